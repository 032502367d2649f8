"""Rows across a table that name the instrument, the section or the date of the readings under them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Log
from pipeline.ingest.numbers import figures_of
from pipeline.ingest.tables.block import Block, Line
from pipeline.ingest.tables.rows import lacks_only_values
from pipeline.ingest.tables.titles import OTHER, PLAIN, Title, read_title
from pipeline.ingest.times import YEARLESS, read_time
from pipeline.ingest.vocabulary import is_identifier, meaning_of, quantities_named

PART_OF_A_DATE = re.compile(rf"(?<![\d.])\d{{1,2}}[/.]\d{{1,2}}(?![\d.]| ?[a-z])|{YEARLESS.pattern}", re.I)
STAGE = re.compile(r"^(un|re)?loading|^cycle|^[加卸][载荷]|^回弹", re.I)  # of one load test
RESTART_SHARE = 0.25


def _position(block: Block, *roles: str) -> int | None:
    return next((one.position for one in block.headings if one.parts and meaning_of(one.parts[-1]).role in roles), None)


def _time_position(block: Block) -> int | None:
    dated = (one for one in block.headings if one.content == "date" and meaning_of(one.text).role != IGNORED)
    return next((one.position for one in dated), _position(block, "time", "day"))


def _order_of(line: Line, position: int) -> list[float]:
    """The line's time under each order of day and month."""
    if written := read_time(line.at(position)):
        return [(moment - moment.min).total_seconds() for moment in written.by_order.values()]
    return list(figures_of([line.at(position)]))


def _keys_start_again(block: Block, before: Sequence[Line], after: Sequence[Line]) -> bool:
    time, name = _time_position(block), _position(block, "instrument", "depth_m")
    if time is None or name is not None:
        keys = [position for position in (time, name) if position is not None]
        seen = {tuple(map(line.at, keys)) for line in before}
        return bool(keys) and any(tuple(map(line.at, keys)) in seen for line in after)
    first, last, following = (_order_of(line, time) for line in (before[0], before[-1], after[0]))
    return bool(last and following) and all(
        (c - b) * (b - a or 1) <= 0 for a, b, c in zip(first, last, following, strict=False)
    )


def _values_start_again(before: Sequence[Line], after: Sequence[Line]) -> bool:
    shared = set(before[-1].holding("number")) & set(after[0].holding("number"))
    pairs = (figures_of([before[-1].at(position), after[0].at(position)]) for position in shared)
    return any(abs(pair[1]) < RESTART_SHARE * abs(pair[0]) for pair in pairs if len(pair) == 2)


def _says_whose(title: Title) -> bool:
    return bool(title.name or title.loose_names or title.section or title.side)


def _is_more_than_a_remark(own: Title, gap: Sequence[Line]) -> bool:
    """It plainly gives a name, a date or a section."""
    is_labelled = any(":" in cell or meaning_of(cell).role for line in gap for cell in line.cells[:-1] or line.cells)
    has_name = bool(own.name and is_labelled) or any(is_identifier(cell) for line in gap for _, cell in line.filled())
    is_a_section = bool(own.section) and own.words <= {"section", "断面"}
    return has_name or own.date_rank > OTHER or is_a_section


def _with_its_date_in_doubt(own: Title, above: Title) -> Title:
    """A remark with a date in it, or a new survey: the user is asked."""
    dates = tuple((OTHER, date) for _, date in (*own.dates, *above.dates))
    return replace(replace(own, dates=dates).over(above), dates=dates)


def _lone_text_as_a_band(own: Title, text: str) -> Title:
    """Above readings that start again, it says what they are, or else whose."""
    says_what = quantities_named(text) or own.caption.aspect
    return own if says_what else Title(own.text, loose_names=(text,))


def _as_band(block: Block, gap: Sequence[Line], above: Title, starts_again: bool) -> Title | None:
    """What the rows say of the readings below. None for a remark."""
    own = read_title([line.cells for line in gap], next(iter(above.survey_dates), None))
    if _time_position(block) is not None:
        own = replace(own, dates=())
    if STAGE.search(own.text) and not own.name:
        return None
    is_remark = bool(own.words) and not starts_again and not own.caption.unit
    if own.date_rank == PLAIN and is_remark and own.words - above.words:
        return _with_its_date_in_doubt(own, above)
    if starts_again and own.lone_text and not (_says_whose(own) or own.dates):
        return _lone_text_as_a_band(own, own.lone_text).over(above)
    if is_remark and not _is_more_than_a_remark(own, gap):
        return None
    return own.over(above) if _says_whose(own) or own.date_rank > OTHER or own.caption.quantities else None


def _check(block: Block, gap: Sequence[Line], band: Title | None) -> None:
    log, row = Log(block.sheet.label), gap[0].number
    if band and len(band.loose_names) > 1:
        log.stop("The row names several instruments, but not which columns are whose. Repeat the header under it.", row)
    texts = [cell for line in gap for cell in line.cells]
    is_undated = (
        _time_position(block) is None and not read_title([texts], next(iter(block.title.survey_dates), None)).dates
    )
    if is_undated and block.title.dates and any(len(cell) < 30 and PART_OF_A_DATE.search(cell) for cell in texts):
        log.stop("The row may give another date for the rows below. Write it in full, as in 2025-04-16.", row)


def banded(block: Block, reading_rows: set[int]) -> Iterator[Block]:
    """One block for each band. Other rows stay in their block, to be reported as no readings."""
    model = next(line for line in block.lines if line.number in reading_rows)
    runs = [
        (is_body, list(lines))
        for is_body, lines in groupby(
            block.lines, lambda line: line.number in reading_rows or lacks_only_values(line, model)
        )
    ]
    gaps = [at for at, (is_body, _) in enumerate(runs[:-1]) if not is_body]
    restarts = set()
    for at in filter(None, gaps):
        before, after = runs[at - 1][1], runs[at + 1][1]
        if _keys_start_again(block, before, after) or (0 in gaps and _values_start_again(before, after)):
            restarts.add(at)
    title, lines = block.title, list[Line]()
    for at, (_, run) in enumerate(runs):
        band = _as_band(block, run, title, at in restarts or (at == 0 and bool(restarts))) if at in gaps else None
        if at in gaps:
            _check(block, run, band)
        if band is None:
            lines += run
            continue
        if lines:
            yield replace(block, title=title, lines=lines)
        title, lines = band, []
    yield replace(block, title=title, lines=lines)
