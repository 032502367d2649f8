"""Which of the rows above some readings are their header, and which part of it belongs to which column."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.tables.block import Heading, Line, cell_kind, heading_of
from pipeline.ingest.tables.rows import SUMMARY, is_label, lacks_only_values
from pipeline.ingest.tables.titles import SIGNATURE, has_label, read_title
from pipeline.ingest.times import dates_in, read_time
from pipeline.ingest.units import unit_named
from pipeline.ingest.vocabulary import is_identifier, is_unit, meaning_of, quantities_named
from pipeline.model.quantities import NAMED_QUANTITIES

SEARCHED_ROWS = 12
MOST_HEADER_ROWS = 4
LONGEST_HEADER = 60  # characters; a longer cell is a title or a remark
KEY_ROLES = ("time", "day", "instrument", "section", "chainage", "place", "row_number", "depth_m", "test")
SHARED_ROLES = ("fill_height_m", "ground_level_m", "load_kpa", "vacuum_kpa")


class Body(NamedTuple):
    """The first rows of readings, as far as a header must fit them."""

    first: Line
    filled: set[int]
    dates: set[int]
    values: set[int]  # numbers, other than a count or a day in front


def body_of(lines: Sequence[Line]) -> Body:
    filled = {position for line in lines for position, _ in line.filled()}
    dates, numbers = ({at for line in lines for at in line.holding(kind)} for kind in ("date", "number"))
    keys = dates or {position for position in lines[0].holding("text")[:1] if position < max(numbers)}
    values = {position for position in numbers if position > min(keys or numbers)}
    return Body(lines[0], filled, dates, values or numbers)


def _cell_score(position: int, cell: str, body: Body) -> float:
    """One for a known header over a column that suits it, and a half for a name, date or number over values."""
    if position not in body.filled or cell.endswith(":") or (has_label(cell) and not meaning_of(cell).unit):
        return 0
    role = meaning_of(cell).role if len(cell) < LONGEST_HEADER else None
    if role and role != IGNORED and (position not in body.dates or role in ("time", "day")):
        return 1
    return 0.5 if position in body.values and (is_identifier(cell) or cell_kind(cell) in ("date", "number")) else 0


def _is_a_labelled_name(line: Line, body: Body) -> bool:
    """As "Plate, SP-1" over the dates and the values."""
    cells = line.filled()
    return (
        len(cells) == 2 and is_label(cells[0][1]) and bool(read_title([line.cells]).name) and cells[0][0] in body.dates
    )


def _has_a_colon(line: Line) -> bool:
    return any(cell.endswith(":") for cell in line.cells)


def _score(line: Line, body: Body) -> float:
    """That of its cells, up to three, and one for heading all the values."""
    cells = line.filled()
    if lacks_only_values(line, body.first) or any(SIGNATURE.search(cell) for _, cell in cells):
        return 0
    heads_values = all(line.at(position) for position in body.values) and not _has_a_colon(line)
    if _is_a_labelled_name(line, body) or (len(cells) < 2 and not heads_values):
        return 0
    return min(sum(_cell_score(position, cell, body) for position, cell in cells), 3) + heads_values


def _in_front(line: Line, body: Body) -> list[str]:
    return [cell for position, cell in line.filled() if position < min(body.values)]


def _fills_a_blank(positions: Iterable[int], header: Sequence[Line]) -> bool:
    return any(not any(row.at(position) for row in header) for position in positions)


def _continues(line: Line, above: Sequence[Line], body: Body) -> bool:
    """Units, or the parts of a merged cell."""
    cells = line.filled()
    over_values = [cell for position, cell in cells if position in body.values]
    if not over_values or lacks_only_values(line, body.first) or any(has_label(cell) for _, cell in cells):
        return False
    if any(map(unit_named, over_values)):
        return True
    is_a_pair = len(cells) == 2 and len(over_values) == 1 and is_label(cells[0][1])
    if is_a_pair or any(map(is_identifier, _in_front(line, body))):
        return False  # a band
    is_known = all(meaning_of(cell).role or is_identifier(cell) or cell_kind(cell) == "date" for cell in over_values)
    return _fills_a_blank(body.values, above) or (is_known and len(over_values) >= min(len(body.values), 2))


def _tells_columns_apart(over_values: Sequence[str], below: Sequence[Line], body: Body) -> bool:
    """Several names or dates, over headers that repeat."""
    texts = [" ".join(row.at(position) for row in below).strip() for position in sorted(body.values)]
    are_names = all(not has_label(cell) or read_title([[cell]]).name or dates_in(cell) for cell in over_values)
    return len(over_values) > 1 and len(set(texts)) < len(texts) and are_names


def _names_no_quantity(header: Sequence[Line], body: Body) -> bool:
    roles = [meaning_of(row.at(position)).role for row in header for position in body.values]
    return all(role not in NAMED_QUANTITIES or role in SHARED_ROLES for role in roles)


def _is_a_name_with_its_label(line: Line, below: Sequence[Line], body: Body) -> bool:
    """As "Plate No., SP-1". Its label stands over no names, and the header below says what the values are."""
    cells = line.filled()
    is_over_names = cells[0][0] in body.first.holding("text")
    is_a_pair = len(cells) == 2 and bool(read_title([line.cells]).name)
    return is_a_pair and not is_over_names and not _names_no_quantity(below, body)


def _groups(line: Line, below: Sequence[Line], body: Body) -> bool:
    """Names, dates or a quantity over several of the columns below."""
    over_values = [cell for position, cell in line.filled() if position >= min(body.values)]
    if not over_values or _has_a_colon(line) or _is_a_name_with_its_label(line, below, body):
        return False
    in_front = _in_front(line, body)
    is_key_row = all(
        meaning_of(cell).role in (*KEY_ROLES, "load_kn", IGNORED) and not has_label(cell) for cell in in_front
    )
    if _tells_columns_apart(over_values, below, body):
        return is_key_row or all(map(is_identifier, in_front))
    if not is_key_row or any(map(has_label, line.cells)):
        return False
    if _fills_a_blank(filter(line.at, body.filled), below):
        return True
    is_labelled = len(over_values) == 1 or any(map(is_label, over_values))
    is_pair = is_labelled and bool(in_front) and is_label(in_front[-1]) and in_front[-1] not in below[0].cells
    return _names_no_quantity(below, body) and not is_pair


def find_header(gap: Sequence[Line], body: Body, earlier: Sequence[Line] | None) -> slice | None:
    """Among the rows above `body`. Below an `earlier` table, a row must do more to count than a band or a remark."""
    scored = [(_score(gap[at], body), at) for at in range(max(len(gap) - SEARCHED_ROWS, 0), len(gap))]
    score, anchor = max(scored, default=(0, 0))
    if score < 1:
        return None
    if earlier is not None:
        cells = [cell for cell in gap[anchor].cells if cell]
        is_dated_band = len(cells) == 2 and meaning_of(cells[0]).role == "time" and bool(read_time(cells[1]))
        is_like_earlier = any(row.filled()[0] == gap[anchor].filled()[0] for row in earlier)
        is_a_summary = SUMMARY.search(cells[0]) and not quantities_named(cells[0]) and not is_like_earlier
        if is_dated_band or is_a_summary or (score < 2 and not is_like_earlier):
            return None
    top, bottom = anchor, anchor + 1
    while bottom < min(len(gap), top + MOST_HEADER_ROWS) and _continues(gap[bottom], gap[top:bottom], body):
        bottom += 1
    while top > max(0, bottom - MOST_HEADER_ROWS) and _groups(gap[top - 1], gap[top:bottom], body):
        top -= 1
    return slice(top, bottom)


def _repeating_runs(below: list[str]) -> list[list[int]]:
    """Runs of columns, each of which ends where one of its headers comes again."""
    runs: list[list[int]] = []
    for position, text in enumerate(below):
        if text and below.count(text) > 1 and meaning_of(text).role not in KEY_ROLES:
            if not runs or text in (below[at] for at in runs[-1]):
                runs.append([])
            runs[-1].append(position)
    return runs


def _spread(upper: list[str], below: list[str]) -> list[str]:
    """A merged cell keeps its text in one column only: its first, or the middle one where it was centred by hand."""
    spread, runs = list(upper), _repeating_runs(below)
    labels = [{upper[position] for position in run} - {""} for run in runs]
    if len(runs) > 1 and all(len(own) == 1 for own in labels):
        for run, (label,) in zip(runs, labels, strict=True):
            for position in run:
                spread[position] = label
    carried = ""
    for position, text in enumerate(below):
        role, is_part = meaning_of(text).role, bool(text) and not is_unit(text)
        stands_alone = role in KEY_ROLES or (role in SHARED_ROLES and below.count(text) == 1)
        is_another = (
            role in NAMED_QUANTITIES and meaning_of(carried).role in NAMED_QUANTITIES and below.count(text) == 1
        )
        if spread[position] or not is_part or stands_alone or is_another:
            carried = spread[position] if is_part else ""
        else:
            spread[position] = carried
    return spread


def headings_of(header: Sequence[Line], readings: Sequence[Line]) -> tuple[Heading, ...]:
    width = max(len(line.cells) for line in (*header, *readings))
    rows: list[list[str]] = []
    for line in reversed(header):
        cells = [line.at(position) for position in range(width)]
        below = [" ".join(filter(None, parts)) for parts in zip(*rows, strict=True)]
        rows.insert(0, _spread(cells, below) if rows else cells)
    headings = (heading_of(position, [row[position] for row in rows], readings) for position in range(width))
    return tuple(heading for heading in headings if heading.parts or heading.sample)
