"""ZBase settlement rods: eleven columns and no header."""

from dataclasses import replace

from pipeline.ingest.formats.loggers import fixed_plan
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.numbers import parse_numbers
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.tables.block import cell_kind
from pipeline.ingest.tables.figures import read_figures
from pipeline.ingest.tables.plan import Dialect
from pipeline.ingest.tables.steps import read_planned
from pipeline.ingest.times import read_time
from pipeline.ingest.vocabulary import Meaning, meaning_of
from pipeline.model.quantities import Mark

# The horizontal shift is the lean of the rod's top, not movement of the ground.
COLUMNS = {
    "id": Meaning("instrument"),
    "date": Meaning("time"),
    "status": Meaning("status"),
    "rod top": Meaning(IGNORED),
    "plate level": Meaning(IGNORED),
    "ground level": Meaning(IGNORED),
    "settlement": Meaning("settlement_mm", "m"),
    "fill": Meaning("fill_height_m", "m"),
    "horizontal shift": Meaning(IGNORED),
    "x": Meaning(IGNORED),
    "y": Meaning(IGNORED),
}
MARKS = {**{int(mark): int(mark) for mark in Mark}, 1: int(Mark.NONE), 8: int(Mark.DESELECTED)}


def _is_rod_row(row: Row) -> bool:
    figures = [cell_kind(cell) for cell in row[2:11]]
    return (
        len(row) >= 11
        and "text" not in figures
        and figures.count("number") >= 7
        and read_time(row[1]) is not None
        and len(row[2].partition(".")[0]) == 1
    )


def _first_row(sheet: Sheet) -> int | None:
    first = next((at for at, row in enumerate(sheet.head[:30]) if _is_rod_row(row)), None)
    if first is None or any(sum(bool(meaning_of(cell).role) for cell in row) >= 3 for row in sheet.head[:first]):
        return None
    rows = [row for row in sheet.head[first:] if _is_rod_row(row)]
    top, plate = (parse_numbers([row[at] for row in rows], None, {"."}).values for at in (3, 4))
    if (top < plate).mean() > 0.2:  # a rod's top is above its plate
        return None
    while first and len(sheet.head[first - 1]) >= 8:  # a faulty first row is an error, not a title
        first -= 1
    return first


def recognises(sheet: Sheet) -> bool:
    return _first_row(sheet) is not None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    rows = [row for row in sheet.head if _is_rod_row(row)]
    dialect = Dialect("zbase", "mdy" if "/" in rows[0][1] else None, "down_positive", marks=MARKS)
    plan = fixed_plan(
        sheet, list(COLUMNS), _first_row(sheet) or 0, list(COLUMNS.values()), request.answers("zbase"), dialect
    )
    places = {}
    for row in reversed(rows):
        x, y = parse_numbers(row[9:11], None, {"."}).values.tolist()
        if abs(x) < 1e9 and abs(y) < 1e9:
            places[row[0]] = {"easting_m": x, "northing_m": y}
    return replace(read_planned([(plan, read_figures(plan))], request), suggested=places)
