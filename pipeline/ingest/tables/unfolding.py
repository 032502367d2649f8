"""Step 1, continued: a block with dates or depths across the top, or quantities down the side, as a plain one.

Each line keeps its row number, so that every reading still points at its row in the file.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pipeline.ingest import limits
from pipeline.ingest.glossary import IGNORED, QUANTITY_OF_KIND
from pipeline.ingest.numbers import figures_of, is_number
from pipeline.ingest.tables.block import Block, Heading, Line, cell_kind, heading_of
from pipeline.ingest.tables.headers import KEY_ROLES
from pipeline.ingest.tables.plan import VAGUE
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.times import SERIAL_RANGE, YEARLESS, dates_in, in_year, is_date, read_time
from pipeline.ingest.units import split_unit
from pipeline.ingest.vocabulary import is_identifier, is_unit, kind_named, meaning_of, words
from pipeline.model.errors import TooLargeError
from pipeline.model.instrument_kinds import Watches, watches
from pipeline.model.quantities import NAMED_QUANTITIES

MOST_VALUES = limits.MAX_SHEET_CELLS // 5
DEEPEST_M = 150.0
RING_AT_A_DEPTH = re.compile(r"(?:\bring|\bmagnet|环).{0,8}?[(@ ](-?[\d.]+ ?m)\)?$", re.I)


class _Across(NamedTuple):
    """A column whose header holds a date, a day or a depth."""

    heading: Heading
    key: str
    rest: tuple[str, ...]


def _dated(heading: Heading, near: str | None) -> _Across | None:
    for at, part in enumerate(heading.parts):
        is_serial = part.isdecimal() and read_time(part) and int(part) > SERIAL_RANGE[0]
        if is_date(part) or is_serial:
            date, rest = part, ""
        elif len(found := dates_in(part)) in (1, 2):  # a period ends on its last date
            date, rest = found[-1][0], f"{part[: found[0].start()]} {part[found[-1].end() :]}"
        elif (yearless := YEARLESS.search(part)) and (known := read_time(near or "")):
            date, rest = in_year(yearless[0], min(known.by_order.values())) or "", part.replace(yearless[0], " ")
        else:
            continue
        rest = re.sub(r"\(\s*\)|\b(on|at)\s*$|^[^:]*(date|日期|측정일)\s*:", "", rest, flags=re.I).strip(" :-")
        others = (*heading.parts[:at], rest, *heading.parts[at + 1 :])
        return _Across(heading, date, tuple(part for part in others if part and not _counts(part)))
    return None


def _counts(part: str) -> bool:
    """A survey's number, or the word for what stands across."""
    is_count = re.fullmatch(r"第.{1,4}[次期](观测)?|(survey|round|reading|no\.?) ?\d+|\d+ ?(회차?|차)", part, re.I)
    return bool(is_count) or is_number(part) or meaning_of(part).role in ("time", "depth_m", "day")


def _numbered(heading: Heading) -> _Across | None:
    for at, part in enumerate(heading.parts):
        figure = re.fullmatch(r"(?:(?:depth|深度|심도) ?)?(-?[\d.,]+ ?(?:m|ft)?)", part, re.I)
        figure = figure or RING_AT_A_DEPTH.search(part)
        if figure and is_number(figure[1]):
            rest = (*heading.parts[:at], *heading.parts[at + 1 :])
            return _Across(heading, figure[1], tuple(part for part in rest if not _counts(part)))
    return None


def _are_numbers_of_points(block: Block, across: Sequence[_Across]) -> bool:
    """Whole numbers that are too large for depths, or that count up where no profile is to be expected."""
    if not all(one.key.isdecimal() for one in across):
        return False
    values, corner = (
        figures_of([one.key for one in across]),
        " ".join(cell for line in block.header for cell in line.cells),
    )
    is_profile = block.title.caption.quantities in ((), ("lateral_mm",)) and "stake" not in corner.casefold()
    is_of_stakes = watches(kind_named(block.title.text), Watches.TOE_POINT)
    is_counted = bool((np.diff(values) == 1).all())
    return values.max() > DEEPEST_M or (
        is_counted and (not is_profile or is_of_stakes or any(one.rest for one in across))
    )


def _what_numbers_are(block: Block, across: Sequence[_Across], fixed: Sequence[Heading]) -> str | None:
    """The header for depths or for days. None where the numbers are those of points."""
    headed_as_time = [one for one in fixed if meaning_of(one.text).role in ("time", "day")]
    contents = {one.content for one in fixed}
    if "date" not in contents and not any(one.content == "number" for one in headed_as_time):
        is_undated = not block.title.survey_dates and "text" in contents
        return "day" if is_undated or headed_as_time else None
    depth = next((cell for line in block.header for cell in line.cells if re.search("depth|深|심도", cell, re.I)), "")
    if not depth and _are_numbers_of_points(block, across):
        return None
    unit = split_unit(depth)[1]
    return f"Depth ({unit})" if unit else "Depth"


def _axis(block: Block) -> tuple[str, list[_Across]]:
    """What stands across the top, as a header, and the columns under it."""
    values = [heading for heading in block.headings if heading.content != "date"]
    is_dated = any(one.content == "date" and meaning_of(one.text).role != IGNORED for one in block.headings)
    near = next((date for _, date in block.title.dates), block.title.mid_year)
    dated = [] if is_dated else [one for heading in values if (one := _dated(heading, near))]
    if any(meaning_of(" ".join(one.rest)).role != IGNORED for one in dated):
        return "Date", dated
    numbered = [one for heading in values if (one := _numbered(heading))]
    fixed = [heading for heading in block.headings if heading not in [one.heading for one in numbered]]
    what = _what_numbers_are(block, numbered, fixed) if len(numbered) > 1 else None
    return (what, numbered) if what else ("", [])


def _quantity_in(cell: str) -> tuple[str, str]:
    """A row's label as its instrument's name and its quantity's header. Either may be blank."""
    meaning = meaning_of(cell)
    if is_unit(cell):
        return "", f"({cell.strip('()')})"
    is_likelier_a_name = re.search(r"^(toe|north|east|[a-z])$", words(cell))
    if meaning.role in (*NAMED_QUANTITIES, "movement", "day", IGNORED) and not is_likelier_a_name:
        name = meaning.instrument or ""
        return name, cell.replace(name, "").strip(" -_") if name else cell
    if not meaning.instrument and (quantity := QUANTITY_OF_KIND.get(kind_named(cell) or "")) and len(cell) < 20:
        return "", quantity.rpartition("_")[0].replace("_", " ")
    return cell, ""


def _labels(block: Block, values: Sequence[Heading]) -> list[Heading]:
    """Columns that say in each row what its values are. Under a header that names a quantity, they only add to it."""
    is_vague = all(meaning_of(one.text).role in (*VAGUE, IGNORED) for one in values)
    found = []
    for heading in block.headings:
        if heading.content != "text" or meaning_of(heading.text).role == IGNORED or heading in values:
            continue
        cells = {cell for cell in heading.sample if not SUMMARY.fullmatch(cell)}
        said = {cell: quantity for cell in cells if (quantity := _quantity_in(cell)[1])}
        only_adds = all(meaning_of(quantity).role in (*VAGUE, IGNORED) for quantity in said.values())
        # IN and T are units elsewhere, and names under "Instrument".
        are_names = meaning_of(heading.text).role == "instrument" and (not is_vague or all(map(is_unit, said)))
        are_labels = bool(said) and all(cell in said or is_identifier(cell) for cell in cells)
        if are_labels and not are_names and (is_vague or only_adds):
            found.append(heading)
    return found


def _filled_down(lines: Sequence[Line], heading: Heading) -> list[str]:
    cells, above = [], ""
    for line in lines:
        above = line.at(heading.position) or (above if heading.is_merged else "")
        cells.append(above)
    return cells


def _sums_to_its_total(block: Block, across: Sequence[_Across], others: Sequence[Heading]) -> bool:
    """A last column that is the sum of each row shows the others to be steps."""
    totals = [heading for heading in others if meaning_of(heading.text).is_total or SUMMARY.search(heading.text)]
    rows = [
        figures_of([*(line.at(one.heading.position) for one in across), line.at(totals[0].position)])
        for line in block.lines
        if totals
    ]
    rows = [row for row in rows if len(row) > 2 and not np.isclose(row[-1], row[-2])]
    return bool(rows) and all(np.isclose(row[:-1].sum(), row[-1], rtol=0.01) for row in rows)


def needs_unfolding(block: Block) -> bool:
    return unfolded(replace(block, lines=block.lines[:1])).headings is not block.headings


def _measured_beside(block: Block, across: Sequence[_Across]) -> list[Heading]:
    """The columns of values that are not among those that run across."""
    folded = [one.heading for one in across]
    return [
        heading
        for heading in block.headings
        if heading not in folded
        and heading.content == "number"
        and (meaning := meaning_of(heading.text)).role not in KEY_ROLES
        and meaning.aspect != "initial"
        and (heading.parts or not across)
    ]


def _is_of_another_format(block: Block, across: Sequence[_Across]) -> bool:
    """One quantity a row, or a load test."""
    roles = {meaning_of(heading.text).role for heading in block.headings}
    return bool(({"quantity", "value"} <= roles and not across) or roles & {"test", "load_kn"})


def _joining(across: Sequence[_Across], measured: Sequence[Heading]) -> list[_Across]:
    """With one survey, the columns that give no date are of that survey too."""
    read_on = {one.key for one in across if meaning_of(" ".join(one.rest)).role != IGNORED}
    return [_Across(heading, next(iter(read_on), ""), heading.parts) for heading in measured if len(read_on) <= 1]


def unfolded(block: Block) -> Block:
    axis, across = _axis(block)
    folded, measured = [one.heading for one in across], _measured_beside(block, across)
    labels = _labels(block, [replace(one.heading, parts=one.rest) for one in across] or measured)
    if not (across or (labels and measured)) or _is_of_another_format(block, across):
        return block
    if _sums_to_its_total(block, across, measured):
        across = [one._replace(rest=(*one.rest, "increment")) for one in across]
    joining = _joining(across, measured)
    across = [*across, *joining]
    fixed = [heading for heading in block.headings if heading not in (*folded, *measured)]
    headings, lines = _long_form(block, axis, across, fixed, labels)
    if not any(len(line.cells) > len(fixed) + 1 for line in lines):
        return block
    is_plain_matrix = axis and not labels and not any(one.rest for one in across)
    layout = (
        _matrix_layout(block, axis, folded[0]) if is_plain_matrix else ("unfolded", *map(attrgetter("text"), headings))
    )
    left_out = () if joining else tuple(map(attrgetter("label"), measured))
    return replace(block, headings=headings, lines=lines, layout=layout, is_sparse=bool(labels), left_out=left_out)


def _matrix_layout(block: Block, axis: str | None, first: Heading) -> tuple[str, ...]:
    """Without its dates or depths, which differ from file to file."""
    return ("matrix", "dates" if axis == "Date" else "depths", *block.header[-1].cells[: first.position])


def _long_form(
    block: Block, axis: str, across: Sequence[_Across], fixed: Sequence[Heading], labels: Sequence[Heading]
) -> tuple[tuple[Heading, ...], list[Line]]:
    """The fixed columns, then what stood across, then one column for each thing that was measured."""
    if len(block.lines) * len(across) > MOST_VALUES:
        raise TooLargeError(f"A table with dates or depths across may hold {MOST_VALUES} values.")
    by_key: dict[str, list[_Across]] = {}
    for one in across:
        by_key.setdefault(one.key, []).append(one)
    rows = _labelled_rows(block, fixed, labels)
    places: dict[tuple[tuple[str, ...], int], int] = {}  # by header and, for its repeats, their count
    sources: dict[int, set[int]] = {}
    lines = []
    for line, keys, label in rows:
        has_number = any(cell_kind(line.at(one.heading.position)) == "number" for one in across)
        if not has_number and not any(map(is_identifier, keys)):
            remark = " ".join(filter(None, line.cells))[:200]
            lines.append(Line(line.number, keys if any(map(is_date, keys)) else [remark]))
            continue
        for key, columns in by_key.items():
            cells, seen = dict(enumerate([*keys, key])), list[tuple[str, ...]]()
            for one in columns:
                seen.append(parts := (*one.rest, *label))
                position = len(fixed) + 1 + places.setdefault((parts, seen.count(parts)), len(places))
                cells[position] = line.at(one.heading.position)
                sources.setdefault(position, set()).add(one.heading.position)
            lines.append(Line(line.number, [cells.get(position, "") for position in range(max(cells) + 1)]))
    readings = [line for line in lines if len(line.cells) > len(fixed) + 1]
    headings = _fixed_headings(fixed, axis, labels, readings)
    headings.append(replace(heading_of(len(fixed), [axis], readings), sources=(across[0].heading.position,)))
    for (parts, _), offset in places.items():
        position = len(fixed) + 1 + offset
        own = [line for line in readings if line.at(position)]
        headings.append(
            replace(heading_of(position, parts, own), sources=tuple(sorted(sources[position])), is_merged=False)
        )
    return tuple(one for one in headings if one.sample or one.position > len(fixed)), lines


def _fixed_headings(
    fixed: Sequence[Heading], axis: str, labels: Sequence[Heading], readings: Sequence[Line]
) -> list[Heading]:
    """Beside dates across the top, the first column of text names the instruments, whatever its header."""
    headings = []
    for at, heading in enumerate(fixed):
        own = heading_of(at, _corner(heading, axis, heading in labels), readings)
        headings.append(replace(own, sources=(heading.position,), is_merged=False))
    texts = [one for one in headings if one.content == "text" and meaning_of(one.text).role != IGNORED]
    are_unknown = bool(texts) and all(meaning_of(one.text).role is None for one in texts)
    has_other_keys = any(one.content == "date" or meaning_of(one.text).role == "depth_m" for one in headings)
    if axis and are_unknown and not has_other_keys:
        headings[texts[0].position] = replace(texts[0], parts=("Instrument",))
    return headings


def _corner(heading: Heading, axis: str, is_label: bool) -> tuple[str, ...]:
    """The corner cell often names both directions, or the other one. Its column's cells then say what they are."""
    role = meaning_of(heading.text).role
    if not axis or role in ("row_number", IGNORED, "section", "chainage", "place"):
        return heading.parts
    if heading.content == "text" and (
        is_label or role in ("time", "day", "depth_m", "movement", *NAMED_QUANTITIES) or not heading.parts
    ):
        return ("Instrument",)
    if heading.content == "date":
        return ("Date",)
    if axis == "Date" and heading.content == "number" and (role == "time" or not heading.parts):
        unit = split_unit(heading.text)[1]
        return (f"Depth ({unit})" if unit else "Depth",)
    return heading.parts


def _labelled_rows(
    block: Block, fixed: Sequence[Heading], labels: Sequence[Heading]
) -> list[tuple[Line, list[str], tuple[str, ...]]]:
    """Each line with its fixed cells and its label. A row that names no instrument, as the fill's, is everyone's."""
    columns = [_filled_down(block.lines, heading) for heading in fixed]
    naming = [
        at
        for at, heading in enumerate(fixed)
        if heading in labels and any(map(is_identifier, (_quantity_in(cell)[0] for cell in heading.sample)))
    ]
    rows = []
    for line, *keys in zip(block.lines, *columns, strict=True):
        label = []
        for at, heading in enumerate(fixed):
            if heading in labels and not (at in naming and SUMMARY.fullmatch(keys[at])):
                keys[at], quantity = _quantity_in(keys[at])
                label += [quantity] * bool(quantity)
        rows.append((line, keys, tuple(label)))
    if not naming:
        return rows
    named = list(
        {tuple(keys): keys for _, keys, _ in rows if keys[naming[0]] and not SUMMARY.search(keys[naming[0]])}.values()
    )
    return [
        (line, own, label) for line, keys, label in rows for own in ([keys] if keys[naming[0]] or not label else named)
    ]
