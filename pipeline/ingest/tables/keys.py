"""The columns that say when a row was read, and whose it is. None that could tell instruments apart is dropped."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Message
from pipeline.ingest.numbers import figures_of
from pipeline.ingest.tables.block import Block, Line
from pipeline.ingest.tables.plan import BY_CELLS, Column, Columns, having, with_changed
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.tables.shapes import zigzag
from pipeline.ingest.tables.time_of_day import clock_written_as
from pipeline.ingest.tables.titles import rank_of_date
from pipeline.ingest.times import SERIAL_RANGE, read_time
from pipeline.ingest.vocabulary import is_identifier
from pipeline.model.places import chainage_in, is_chainage, side_named

NAMING_ROLES = ("section", "instrument", "side", "ring")
HALF_DAYS = dict.fromkeys(("am", "a.m.", "morning", "上午", "早", "오전"), "08:00")
HALF_DAYS |= dict.fromkeys(("pm", "p.m.", "afternoon", "下午", "晚", "오후"), "16:00")
USUAL_SHARE = 0.8
TELLS_APART = "Without it, the readings of different instruments would be mixed."


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    cells = [cell for cell in column.heading.sample if not SUMMARY.fullmatch(cell)]
    passed = {cell for cell in set(cells) if test(cell)}
    return bool(cells) and sum(cell in passed for cell in cells) >= USUAL_SHARE * len(cells)


def counts_rows(column: Column) -> bool:
    sample = column.heading.sample
    is_whole = len(sample) > 2 and all(cell.isdecimal() for cell in sample)
    return is_whole and sample[0] in ("0", "1") and all(int(b) - int(a) == 1 for a, b in pairwise(sample))


def _is_serial(cell: str) -> bool:
    is_in_range = re.fullmatch(r"\d{5}([.,]\d+)?|\d{8}", cell) and (len(cell) == 8 or int(cell[:5]) > SERIAL_RANGE[0])
    return bool(is_in_range and read_time(cell))


def _as_a_time(column: Column, columns: Columns) -> Column | None:
    """Where its cells show another kind of time than its header, or none."""
    role, content = column.role, column.content
    is_half_day = content == "text" and _mostly(column, lambda cell: cell.casefold() in HALF_DAYS)
    if role in ("time", None) and (is_half_day or content == "clock"):
        return column.means("clock", BY_CELLS)
    if content == "date" and role == "day":
        return column.means("time", BY_CELLS)
    if role == "time" and content == "number" and not any(map(read_time, column.heading.sample[:20])):
        has_a_date = any(other.content == "date" for other in columns)
        if has_a_date and (written_as := clock_written_as(column)):
            return column.means("clock", BY_CELLS, unit=written_as)
        has_better = has_a_date or bool(having(columns, "day"))
        return column.means(IGNORED, BY_CELLS) if has_better else column
    return None


def _as_a_place(column: Column, columns: Columns) -> Column | None:
    """Where its cells are sides or chainages."""
    role, naming = column.role, ("instrument", "section", "chainage")
    may_be_a_side = role in (None, "place") or (role in naming and len(having(columns, *naming)) > 1)
    if column.content == "text" and may_be_a_side and _mostly(column, side_named):
        return column.means("side", BY_CELLS, instrument=None, side=None)
    if role == "chainage" or (column.content == "text" and role in (None, "place") and _mostly(column, is_chainage)):
        return column.means("section", BY_CELLS if role != "chainage" else None, axis="chainage", instrument=None)
    return None


def _is_a_new_date_each_row(column: Column) -> bool:
    return column.content == "date" and len(set(column.heading.sample)) == len(column.heading.sample) > 2


def _by_content(column: Column, columns: Columns) -> Column:
    if found := _as_a_time(column, columns) or _as_a_place(column, columns):
        return found
    is_numbered = column.role == "instrument" and column.content == "number"
    if is_numbered and counts_rows(column) and any(map(_is_a_new_date_each_row, columns)):
        return column.means("row_number", BY_CELLS)
    if is_numbered and _mostly(column, lambda cell: re.search(r"[.,]\d*[1-9]|^0$", cell)):  # no name has decimals
        has_values = any(other.may_hold_values for other in columns)
        return column if has_values else column.means("value", BY_CELLS)
    return column.means("instrument", BY_CELLS) if column.role == "test" else column


def _one_time_column(columns: Columns) -> Columns:
    timed = having(columns, "time")
    if not timed:
        free = [column for column in columns if not column.is_certain and column.role != IGNORED]
        is_serial = [one for one in free[:2] if not one.role and _mostly(one, _is_serial)]
        timed = [
            column.means("time", BY_CELLS, instrument=None)
            for column in free
            if column.content == "date" or column in is_serial
        ]
    ranked = sorted(timed, key=lambda one: (not one.is_certain, one.content != "date", -rank_of_date(one.heading.text)))
    return with_changed(
        columns, *ranked[:1], *(one.means(IGNORED, "Another column gives the date.") for one in ranked[1:])
    )


def _name_and_day(columns: Columns, unnamed: list[Column], numeric: list[Column]) -> list[Column]:
    """With no header at all, text before the values names the instrument, and the first numbers count days."""
    found, texts = [], [column for column in unnamed if column.content == "text"]
    if texts and texts[0].position < numeric[-1].position:
        found.append(texts[0].means("instrument", BY_CELLS))
    is_before_values = len(numeric) > 1 or any(one.is_certain and one.is_used for one in columns)
    if is_before_values and not having(columns, "time", "day"):
        found.append(numeric[0].means("day", BY_CELLS))
    return found


def _without_headers(columns: Columns, has_header: bool) -> Columns:
    unnamed = [column for column in columns if not column.heading.parts and column.role is None]
    numeric = [column for column in unnamed if column.content == "number"]
    is_timed, changed = bool(having(columns, "time", "day")), []
    if numeric and numeric[0] is columns[0] and counts_rows(numeric[0]) and (is_timed or len(numeric) > 2):
        changed.append(numeric.pop(0).means("row_number", BY_CELLS))
    if numeric and not has_header:
        changed += _name_and_day(columns, unnamed, numeric)
    return with_changed(columns, *changed)


def _one_name_column(columns: Columns, block: Block) -> Columns:
    """Of several, the one that says so most plainly. The others give the section, or are tried again later."""

    def rank(column: Column) -> tuple[bool, ...]:
        is_vague = column.heading.text.casefold() in ("id", "name", "station", "桩号")
        return (not column.is_certain, _mostly(column, is_chainage), is_vague)

    named = sorted(having(columns, "instrument"), key=rank)
    others = [
        one.means("section" if _mostly(one, chainage_in) else "place", BY_CELLS)
        for one in named[1:]
        if not one.is_certain
    ]
    if named:
        return with_changed(columns, *others)
    for column in columns:
        is_named = column.content == "text" and not column.meaning.instrument and _mostly(column, is_identifier)
        is_one_of_many = len(set(column.heading.sample)) > 1 or block.runs_on
        is_free = column.role in (None, "place") and not column.is_certain
        if column.role == "row_number" and column.content == "text":
            return with_changed(columns, column.means("instrument", BY_CELLS))
        if is_free and is_named and (is_one_of_many or not block.title.name):
            return with_changed(columns, column.means("instrument", BY_CELLS))
        if column.role == "place" and is_one_of_many and column.content != "empty":
            return with_changed(columns, column.means("instrument"))
    return columns


def settle_keys(columns: Columns, block: Block) -> Columns:
    columns = tuple(column if column.is_certain else _by_content(column, columns) for column in columns)
    columns = _without_headers(_one_time_column(columns), bool(block.header))
    columns = _one_name_column(columns, block)
    extra = [one.means("place") for role in ("section", "side") for one in having(columns, role)[1:]]
    return with_changed(columns, *extra)


def _keys_of(lines: Sequence[Line], columns: Sequence[Column]) -> list[tuple[str, ...]]:
    keys, above = [], [""] * len(columns)
    for line in lines:
        above = [
            line.at(one.position) or (old if one.heading.is_merged else "")
            for one, old in zip(columns, above, strict=True)
        ]
        keys.append(tuple(above))
    return keys


def _repeats(keys: Sequence[tuple[str, ...]]) -> int:
    return len(keys) - len(set(keys))


def _zigzag(keys: Sequence[tuple[str, ...]], times: Sequence[float], values: Sequence[float]) -> float:
    records = defaultdict(list)
    for key, time, value in zip(keys, times, values, strict=True):
        records[key].append((time, value))
    return sum(zigzag(np.array([value for _, value in sorted(record)])) for record in records.values())


def _untangles(block: Block, columns: Columns, column: Column, lines: Sequence[Line]) -> bool:
    """Split by this column, the readings are each taken once, or run smoothly where they zigzagged."""
    whose, when = having(columns, *NAMING_ROLES, "depth_m"), having(columns, "time", "clock", "day", "year", "month")
    own = _keys_of(lines, [column])
    if len(set(own)) < 2 or ("",) in own or block.is_sparse:
        return False
    repeats = _repeats(_keys_of(lines, [*whose, *when]))
    if repeats >= max(len(lines) / 4, 1):
        is_a_count = column.content == "number" and len(set(own)) == len(own)
        return not is_a_count and _repeats(_keys_of(lines, [*whose, *when, column])) <= repeats / 4
    valued = next(
        (one for one in columns if one.may_hold_values and one is not column and one.content == "number"), None
    )
    if not when or valued is None or min(Counter(own).values()) < 2:
        return False
    return _smooths(column, whose, when, valued, lines)


def _smooths(
    column: Column, whose: Sequence[Column], when: Sequence[Column], valued: Column, lines: Sequence[Line]
) -> bool:
    """Split by this column, each record has a zero of its own, or zigzags far less."""
    times = [
        min(written.by_order.values()).toordinal() if (written := read_time(cell)) else 0.0
        for (cell,) in _keys_of(lines, when[:1])
    ]
    values = figures_of([line.at(valued.position) for line in lines]).tolist()
    if len(values) != len(lines) or not all(times):
        return False
    firsts = {
        key: value
        for _, key, value in sorted(zip(times, _keys_of(lines, [*whose, column]), values, strict=True), reverse=True)
    }
    if len(firsts) > len(set(_keys_of(lines, whose))) and not any(firsts.values()) and values.count(0) == len(firsts):
        return True
    mixed, split = (_zigzag(_keys_of(lines, keys), times, values) for keys in (whose, [*whose, column]))
    return mixed > 4 * split and mixed > 0.2 * float(np.ptp(values)) and not np.isclose(mixed, 0)


def _may_hold_names(column: Column, last_value_position: int) -> bool:
    """A spare column of words, or of whole numbers in front of the values."""
    is_spare = column.role in (None, "place", "row_number", "site") and not column.is_certain
    is_whole = column.content == "number" and all(cell.isdecimal() for cell in column.heading.sample)
    may_number_them = is_whole and column.position < last_value_position and not column.meaning.unit
    return is_spare and not column.meaning.instrument and (column.content == "text" or may_number_them)


def with_telling_columns(columns: Columns, block: Block) -> tuple[Columns, list[Message]]:
    """A column that was not understood, but tells instruments apart, joins their names or is asked about."""
    values = [column.position for column in columns if column.may_hold_values and column.content == "number"]
    lines = [line for line in block.lines[:600] if any(line.at(at) for at in values) and len(line.filled()) > 1]
    for column in columns:
        if not (_may_hold_names(column, max(values, default=0)) and _untangles(block, columns, column, lines)):
            continue
        columns = with_changed(columns, column.means("instrument", TELLS_APART))
        if column.role in ("place", "site") or _mostly(column, is_identifier) or column.heading.text == "编号":
            continue
        text = "This column seems to tell instruments apart. Is it part of their names?"
        choices = ("instrument", "section", *["depth_m"] * (column.content == "number"))
        return columns, [
            Message("question", text, block.sheet.label, None, column.label, "columns", choices, column.label)
        ]
    return columns, []
