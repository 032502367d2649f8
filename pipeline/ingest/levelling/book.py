"""A level book kept in a sheet: a row for each point, or for each set-up, with its staff readings."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.levelling import runs
from pipeline.ingest.levelling.lines import Entry, Line
from pipeline.ingest.numbers import figures_of, is_number
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.tables.titles import read_title
from pipeline.ingest.times import dates_in, is_date
from pipeline.ingest.units import LENGTH_M, split_unit, unit_named
from pipeline.ingest.vocabulary import meaning_of, words
from pipeline.methods.levelling import LONGEST_STAFF_M, BookRow

_BACK = r"back ?sights?|\bb ?s\b|^back\b|后视|後視|후시"
_FORE = r"fore ?sights?|\bf ?s\b|^fore\b|前视|前視|전시"
_DISTANCE = r"dist|length|距"
_NAME = r"\b(point|station|stn|name|no|id)\b|点[号名]?$|點[號名]?$"
# The first that fits gives a column its role.
HEADERS = {
    "distance": _DISTANCE,
    "from": rf"^from$|^(?=.*({_BACK}))(?=.*({_NAME}))",
    "to": rf"^to$|^(?=.*({_FORE}))(?=.*({_NAME}))",
    "intermediate": r"inter|\bi ?s\b|\bi ?f ?s\b|side ?shot|中视|中視|间视|中间|中間",
    "back": _BACK,
    "fore": _FORE,
    "unused": r"collim|\bh ?(i|pc|oc|c)\b|instrument|视线|仪器高|rise|fall|高差"
    r"|adjust|correct|改正|平差|调整|settl|沉降",
    "level": r"level|elev|\br ?l\b|height|高程|标高|標高",
    "remark": r"remark|descr|note|备注",
}
SUMS = re.compile(r"^[σ∑]|check|misclos|检核|校核|闭合差|计算", re.I)
SEARCHED_ROWS = 30


@dataclass(frozen=True)
class _Layout:
    rows: list[Row]  # of its header
    last_row: int
    columns: dict[str, list[int]]  # by role
    units: dict[int, str | None]

    def text(self, row: Row, role: str) -> str:
        return next(filter(None, (cell(row, at) for at in self.columns.get(role, []))), "")


def _role(header: str) -> str | None:
    plain = words(split_unit(header)[0])
    if meaning_of(header).role == "time":
        return "date"
    if role := next((role for role, pattern in HEADERS.items() if re.search(pattern, plain)), None):
        return role
    is_a_set_up = re.search("测站|測站|set ?up", plain)
    return (
        "point" if not is_a_set_up and (meaning_of(header).role in ("instrument", "place") or plain == "stn") else None
    )


def _layout_at(head: list[Row], at: int, depth: int) -> _Layout | None:
    rows = head[at : at + depth]
    if any(is_number(text) or dates_in(text) for row in rows for text in row):
        return None
    columns, units = dict[str, list[int]](), {}
    for position, parts in enumerate(zip_longest(*rows, fillvalue="")):
        lowest = next((part for part in reversed(parts) if part and not unit_named(part)), "")
        units[position] = next(filter(None, (unit_named(part) or split_unit(part)[1] for part in parts)), None)
        if role := _role(" ".join(filter(None, parts))) or _role(lowest):
            columns.setdefault(role, []).append(position)
    is_named = columns.keys() & {"point", "remark"} or {"from", "to"} <= columns.keys()
    return _Layout(rows, at + depth, columns, units) if is_named and {"back", "fore"} <= columns.keys() else None


def _layout(sheet: Sheet) -> _Layout | None:
    """A plate's own record may list both sights in every row. A run begins with a backsight alone."""
    heading = [at for at, row in enumerate(sheet.head[:SEARCHED_ROWS]) if re.search(_BACK, words(" , ".join(row[:30])))]
    tried = (_layout_at(sheet.head, max(at - up, 0), depth) for at in heading for up, depth in ((0, 2), (1, 2), (0, 1)))
    found = [one for one in tried if one and len(one.columns["back"]) == len(one.columns["fore"]) == 1]
    layout = max(found, key=lambda one: len(one.columns), default=None)
    if layout is None or "from" in layout.columns:
        return layout
    sights = ((layout.text(row, "back"), layout.text(row, "fore")) for row in sheet.head[layout.last_row :])
    first = next((pair for pair in sights if any(map(is_number, pair))), None)
    return layout if first and not (is_number(first[1]) and figures_of([first[1]]).any()) else None


def recognises(sheet: Sheet) -> bool:
    return _layout(sheet) is not None


class _Reader:
    def __init__(self, layout: _Layout, fields: Fields, body: list[tuple[int, Row]]) -> None:
        self.layout, self.fields = layout, fields
        staff = figures_of([layout.text(row, role) for _, row in body for role in ("back", "fore")])
        is_in_mm = len(staff) and sorted(abs(staff))[len(staff) // 2] > 20 * LONGEST_STAFF_M
        stated = layout.units[layout.columns["back"][0]] or fields.options.length_unit
        self.staff_unit = stated if stated in LENGTH_M else "mm" if is_in_mm else "m"
        self.has_zeros_for_blanks = bool((staff == 0).sum() > 1)

    def length_m(self, row: Row, number: int, role: str, usual_unit: str) -> float | None:
        """The sum of the role's columns; but of levels, the first."""
        found = []
        for at in self.layout.columns.get(role, [])[: None if role == "distance" else 1]:
            unit = self.layout.units[at] or usual_unit
            value = self.fields.number(cell(row, at), number, role, unit)
            found += [] if math.isnan(value) else [value * LENGTH_M.get(unit, 1)]
        return round(sum(found), 7) if found else None

    def entries(self, row: Row, number: int) -> list[Entry]:
        back_m, between_m, fore_m = (
            self.length_m(row, number, role, self.staff_unit) for role in ("back", "intermediate", "fore")
        )
        if self.has_zeros_for_blanks:
            back_m, between_m, fore_m = back_m or None, between_m or None, fore_m or None
        other_unit = "ft" if self.staff_unit == "ft" else "m"
        level_m, distance_m = (self.length_m(row, number, role, other_unit) for role in ("level", "distance"))
        if "from" in self.layout.columns:
            back = Entry(number, BookRow(self.layout.text(row, "from"), back_m))
            fore = Entry(number, BookRow(self.layout.text(row, "to"), None, between_m, fore_m, distance_m), level_m)
            return [back] * (back_m is not None) + [fore] * (fore_m is not None or between_m is not None)
        name = self.layout.text(row, "point" if "point" in self.layout.columns else "remark")
        return [Entry(number, BookRow(name, back_m, between_m, fore_m, distance_m), level_m)]


def _is_a_sight(row: Row, layout: _Layout) -> bool:
    named = [text for text in row[: layout.columns["back"][0] + 1] if text and not is_number(text)]
    has_figure = any(re.search(r"\d", layout.text(row, role)) for role in ("back", "intermediate", "fore"))
    is_a_sum = any(SUMS.search(text) or SUMMARY.fullmatch(text.rstrip(":")) for text in named)
    is_prose = not any(is_number(layout.text(row, role)) for role in ("back", "intermediate", "fore", "level"))
    return has_figure and not is_a_sum and not (is_prose and len(list(filter(None, row))) < 2)


def _is_the_sum(entry: Entry, line: Line) -> bool:
    """A row of totals with no word beside it."""
    backs_m = [one.booked.backsight_m for one in line.entries if one.booked.backsight_m is not None]
    is_unnamed = not entry.booked.point and entry.booked.foresight_m is not None
    return is_unnamed and math.isclose(entry.booked.backsight_m or 0, sum(backs_m), abs_tol=1e-6)


def _starts_a_line(booked: BookRow, line: Line | None) -> bool:
    """A backsight alone, on another point than one that was just sighted."""
    if booked.backsight_m is None or booked.foresight_m is not None or booked.intermediate_m is not None:
        return False
    if line is None or not line.entries:
        return True
    last = line.entries[-1].booked
    has_closed = booked.point == last.point == line.entries[0].booked.point
    return has_closed or last.backsight_m is not None or booked.point not in ("", last.point)


def _with_set_up_lengths(line: Line) -> Line:
    """One column of distances that only grows is the distance from the start."""
    along = [one.booked.distance_m for one in line.entries if one.booked.distance_m is not None]
    if len(along) < 3 or along[0] != 0 or any(later < earlier for earlier, later in pairwise(along)):
        return line
    entries, reached_m = [], 0.0
    for one in line.entries:
        is_an_end = one.booked.foresight_m is not None and one.booked.distance_m is not None
        length_m = (one.booked.distance_m or 0) - reached_m if is_an_end else None
        reached_m += length_m or 0
        entries.append(one._replace(booked=replace(one.booked, distance_m=length_m)))
    return replace(line, entries=entries)


def _date_in(rows: list[Row], number: int) -> tuple[int, str] | None:
    dates = read_title(rows).survey_dates
    return (number, dates[0]) if len(dates) == 1 else None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    layout, fields = _layout(sheet), runs.fields_of(sheet, request)
    assert layout
    body = [(number, row) for number, row in sheet.numbered() if number > layout.last_row and row not in layout.rows]
    reader, lines, others = _Reader(layout, fields, body), list[Line](), []
    title = sheet.head[: layout.last_row - len(layout.rows)]
    date, is_new_date = _date_in(title, 1) or _date_in([[sheet.name or ""]], 1), False
    for number, row in body:
        if not _is_a_sight(row, layout):
            others.append(number)
            own = _date_in([row], number)
            date, is_new_date = own or date, is_new_date or bool(own)
            continue
        if is_date(written := layout.text(row, "date")) or written.isdecimal():
            date, is_new_date = (number, written), date is None or written != date[1]
        for entry in reader.entries(row, number):
            if _starts_a_line(entry.booked, None if is_new_date or not lines else lines[-1]) or not lines:
                lines.append(Line([], entry.written_level_m, None, date))
            lines[-1].entries += [] if _is_the_sum(entry, lines[-1]) else [entry]
            is_new_date = False
    fields.log.skipped("note", others, "not a reading")
    return runs.readings_of("level book", list(map(_with_set_up_lengths, lines)), fields)
