"""A block's figures as they are written: each row's time, whose it is, and every number that may matter."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.ingest import limits
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import MAX_MESSAGES, Log, Message, quoted
from pipeline.ingest.numbers import PLAIN
from pipeline.ingest.sheets import clean, trimmed
from pipeline.ingest.tables.cells import WORD, Chunk, Codes, NumberReader, Numbers, chunks, fill_down, joined_numbers
from pipeline.ingest.tables.keys import HALF_DAYS, NAMING_ROLES
from pipeline.ingest.tables.plan import Column, Plan
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.tables.time_of_day import DOTTED, as_a_clock
from pipeline.ingest.tables.titles import read_title
from pipeline.ingest.times import YEARLESS, WrittenTimes, joined_times, parse_times
from pipeline.ingest.vocabulary import is_identifier, meaning_of
from pipeline.methods.common import Mask
from pipeline.model.errors import TooLargeError
from pipeline.model.places import written_chainage


class RowKey(NamedTuple):
    """What a row's own cells say of whose it is. Blank where they say nothing."""

    section: str = ""
    instrument: str = ""
    side: str = ""
    ring: str = ""


@dataclass(frozen=True)
class BlockValues:
    rows: NDArray[np.int32]
    keys: list[RowKey]
    codes: NDArray[np.int32]  # each row's index into `keys`
    written: WrittenTimes | None  # None where no column gives a date
    example_date: tuple[int, str]
    numbers: Mapping[int, Numbers]  # by column
    faults: Mapping[int, tuple[str | None, str]]  # of a row's keys: column and cause, by row number
    messages: Sequence[Message]
    has_other_tables: bool  # further down than the finding of blocks looked


def date_columns(plan: Plan) -> tuple[list[Column], str]:
    """With what joins their cells."""
    if plan.having("time"):
        return plan.having("time") + plan.having("clock")[:1], " "
    parts = [column for role in ("year", "month", "day") if (column := plan.first(role))]
    return (parts, "-") if len(parts) == 3 else ([], "")


def _tidy_key(cell: str, column: Column) -> str:
    cell = clean(cell)
    if column.meaning.axis == "chainage" and PLAIN.fullmatch(cell) and 0 <= float(cell) < 1e7:
        return written_chainage(float(cell) * (1000 if "km" in column.heading.text.casefold() else 1))
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell)  # point 12, saved as a number


class _Reader:
    """Holds what must be carried from one chunk to the next."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.log, self.number_reader = plan, Log(plan.block.sheet.label), NumberReader(plan)
        self.dated, self.joiner = date_columns(plan)
        self.values = [column for column in plan.columns if column.may_hold_values]
        if plan.block.runs_on and any(column.is_used for column in self.values):  # the others would only cost time
            self.values = [column for column in self.values if column.role or column.meaning.instrument]
        self.others = [column for column in plan.columns if column.is_witness] + [
            column for role in ("depth_m", "day", "status") if (column := plan.first(role))
        ]
        self.naming = plan.having(*NAMING_ROLES)
        self.carried: dict[int, str] = {}
        self.keys: dict[RowKey, int] = {}
        self.faults: dict[int, tuple[str | None, str]] = {}
        self.strays: list[int] = []
        self.example_date = (plan.block.lines[0].number, "")
        self.first_break: int | None = None

    def _merged(self, column: Column, codes: Codes, cells: list[str]) -> tuple[Codes, list[str]]:
        if not column.heading.is_merged:
            return codes, cells
        self.log.add("note", "Blank cells take the text above them, as in merged cells.", column=column.label)
        codes, cells = fill_down(codes, cells, self.carried.get(column.position, ""))
        self.carried[column.position] = cells[codes[-1]]
        return codes, cells

    def _row_keys(self, chunk: Chunk) -> tuple[Codes, list[RowKey]]:
        codes, keys = np.zeros(len(chunk), np.intp), [RowKey()]
        for column in self.naming:
            own, cells = self._merged(column, *chunk.distinct(column))
            cells, role = [_tidy_key(cell, column) for cell in cells], column.role or ""
            codes, pairs = pd.factorize(codes * len(cells) + own)
            earlier = ((keys[pair // len(cells)], cells[pair % len(cells)]) for pair in pairs.tolist())
            keys = [key._replace(**{role: "/".join(filter(None, (getattr(key, role), cell)))}) for key, cell in earlier]
        return codes, keys

    def _with_a_clock(self, chunk: Chunk) -> Chunk:
        clock = self.dated[-1]
        if clock.role != "clock" or clock.content != "number" or clock.position >= len(chunk.by_column):
            return chunk
        by_column = list(chunk.by_column)
        by_column[clock.position] = tuple(
            as_a_clock(cell, clock.meaning.unit or DOTTED) for cell in by_column[clock.position]
        )
        example = next(filter(None, clock.heading.sample), "")
        text = f"This is taken as the time of day: {example} is {as_a_clock(example, clock.meaning.unit or DOTTED)}."
        self.log.add("note", text, column=clock.label)
        return replace(chunk, by_column=by_column)

    def _times(self, chunk: Chunk, measured: Mask) -> tuple[WrittenTimes, dict[int, str]]:
        codes, cells = self._with_a_clock(chunk).distinct(*self.dated, joiner=self.joiner)
        if len(self.dated) == 1 and (self.naming or self.plan.having("depth_m")):
            codes, cells = self._merged(self.dated[0], codes, cells)
        if self.dated[-1].role == "clock" and self.dated[-1].content == "text":
            self.log.add("warning", "Morning is taken as 08:00, and afternoon as 16:00.", column=self.dated[-1].label)
            parts = (cell.rpartition(" ") for cell in cells)
            cells = [f"{date} {HALF_DAYS.get(half.casefold(), half)}" for date, _, half in parts]
        written = parse_times(cells, self.plan.block.sheet.serial_offset_days).at(codes)
        is_timed = written.is_valid
        if not self.example_date[1] and is_timed.any():
            self.example_date = (int(chunk.numbers[is_timed.argmax()]), cells[codes[is_timed.argmax()]])
        return written, {at: cells[codes[at]].strip() for at in np.flatnonzero(measured & ~is_timed).tolist()}

    def _is_no_reading(self, chunk: Chunk, at: int, is_measured: bool) -> bool:
        """Of a row with no time: a title, a footer or a summary, rather than a reading that lacks its date."""
        row, number = trimmed(chunk.rows[at]), int(chunk.numbers[at])
        keys = [row[one.position] for one in self.dated or self.plan.having("day") if one.position < len(row)]
        is_of_places = any(meaning_of(key).role in ("depth_m", "chainage") for key in keys)
        is_aside = is_of_places or any(map(SUMMARY.search, row[:3]))
        if is_measured and (any(re.search(r"\d", key) for key in keys) or not is_aside):
            return False
        self.strays += [number] * bool(row)
        if row and self.plan.block.runs_on and self.first_break is None and self._begins_a_table(row):
            self.first_break = number
        return True

    def _begins_a_table(self, row: list[str]) -> bool:
        if any(
            [cell.casefold() for cell in row] == [cell.casefold() for cell in line.cells]
            for line in self.plan.block.header
        ):
            return False
        title, roles = read_title([row]), [cell for cell in row if meaning_of(cell).role not in (None, IGNORED)]
        return bool(
            title.name
            or title.loose_names
            or title.section
            or title.side
            or title.caption.unit
            or len(roles) > 1
            or (title.dates and not self.dated)
        )

    def _overflows(self, chunk: Chunk, keep: Mask) -> None:
        """A number past the header's end means that a comma inside a number has shifted the row."""
        block = self.plan.block
        width = max((column.position + 1 for column in self.plan.columns if column.heading.parts), default=0)
        is_text_with_commas = block.sheet.separator in (",", None) and block.sheet.name is None
        if is_text_with_commas and block.header and not block.headings[-1].sources and len(chunk.by_column) > width:
            cause = "The row has more numbers than the header has columns; a separator may have split a number."
            for at, cell in enumerate(chunk.by_column[width]):
                if cell and keep[at] and cell.strip().replace(".", "").isdecimal():
                    self.faults[int(chunk.numbers[at])] = (str(width + 1), cause)

    def _missing_names(self, chunk: Chunk, keys: Sequence[RowKey], codes: np.ndarray, is_reading: Mask) -> None:
        if needed := self.plan.first("instrument") or next(iter(self.naming), None):
            is_nameless = np.array([not getattr(key, needed.role or "") for key in keys])[codes]
            for number in chunk.numbers[is_reading & is_nameless].tolist():
                self.faults.setdefault(number, (needed.label, "The instrument's name is missing."))

    def read(self, chunk: Chunk) -> BlockValues:
        numbers = {column.position: self.number_reader.read(chunk, column) for column in self.values + self.others}
        measured = np.zeros(len(chunk), bool)
        for column in self.values:
            measured |= ~np.isnan(numbers[column.position].values)
        codes, keys = self._row_keys(chunk)
        names = [key.instrument or key.section or key.side or key.ring for key in keys]
        written, undated = None, dict[int, str]()
        if self.dated:
            written, undated = self._times(chunk, measured)
            is_timed = written.is_valid
        elif day := self.plan.first("day"):
            is_timed = ~np.isnan(numbers[day.position].values)
        else:
            has_words = np.any([numbers[column.position].states >= WORD for column in self.values], axis=0)
            is_timed = _readings_under_one_date(chunk, measured, has_words, names, codes)
        is_timed &= ~np.array([_is_summary(name) for name in names])[codes]
        keep = is_timed.copy()
        for at in np.flatnonzero(~is_timed).tolist():
            keep[at] = not self._is_no_reading(chunk, at, bool(measured[at]) and not _is_summary(names[codes[at]]))
            if keep[at] and at in undated:
                self.faults[int(chunk.numbers[at])] = (self.dated[0].label, _no_date(undated[at]))
        self._missing_names(chunk, keys, codes, keep & measured)
        self._overflows(chunk, keep)
        known = np.array([self.keys.setdefault(key, len(self.keys)) for key in keys], np.int32)
        part = BlockValues(chunk.numbers, [], known[codes], written, self.example_date, numbers, {}, (), False)
        return part if keep.all() else _only(part, keep)


def _readings_under_one_date(
    chunk: Chunk, measured: Mask, has_words: Mask, names: Sequence[str], codes: np.ndarray
) -> Mask:
    """The title dates every row, so a reading is known by its number or by its name."""
    is_named = np.array([is_identifier(name) for name in names])[codes]
    is_summary = np.array([bool(row and _is_summary(row[0])) for row in chunk.rows])
    return np.asarray((measured | (has_words & is_named)) & ~is_summary)


def _is_summary(name: str) -> bool:
    return bool(SUMMARY.search(name)) and not re.search(r"\d", name) and len(name) < 30


def _no_date(cell: str) -> str:
    if YEARLESS.fullmatch(cell):
        return f"{quoted(cell)} has no year. Write the dates in full."
    return f"{quoted(cell)} is not a date." if cell else "The date is missing."


def _only(part: BlockValues, keep: Mask) -> BlockValues:
    numbers = {at: replace(one, values=one.values[keep], states=one.states[keep]) for at, one in part.numbers.items()}
    written = part.written and part.written.at(keep)
    return replace(part, rows=part.rows[keep], codes=part.codes[keep], written=written, numbers=numbers)


def read_figures(plan: Plan) -> BlockValues:
    reader, parts, count = _Reader(plan), [], 0
    for chunk in chunks(plan.block):
        parts.append(reader.read(chunk))
        count += len(parts[-1].rows) * len(reader.values)
        if count > limits.MAX_VALUES:
            raise TooLargeError(f"The file holds over {limits.MAX_VALUES} values. Split it.")
        if len(reader.faults) > 1000 * MAX_MESSAGES and not plan.answers.options.skip_bad_rows:
            break  # it will be refused, and the rest would only fill the memory
    rows, codes = np.concatenate([part.rows for part in parts]), np.concatenate([part.codes for part in parts])
    has_rows = np.bincount(codes, minlength=len(reader.keys)) > 0  # a footer's words are no one's key
    reader.log.skipped("note", list(dict.fromkeys(reader.strays)), "not a reading")
    return BlockValues(
        rows,
        [key for key, is_read in zip(reader.keys, has_rows, strict=True) if is_read],
        codes if has_rows.all() else (np.cumsum(has_rows, dtype=np.int32) - 1)[codes],
        joined_times([part.written for part in parts if part.written]) if reader.dated else None,
        reader.example_date,
        {position: joined_numbers([part.numbers[position] for part in parts]) for position in parts[0].numbers},
        reader.faults,
        reader.log.messages,
        reader.first_break is not None and len(rows) > 0 and reader.first_break < rows[-1],
    )
