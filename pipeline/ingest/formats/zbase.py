"""ZBase settlement rods: eleven columns and no header."""

from pipeline.ingest.layout import Column, Layout, cell_kind
from pipeline.ingest.numbers import parse_numbers
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.table import Dialect, TableReader
from pipeline.ingest.times import read_time
from pipeline.ingest.vocabulary import IGNORED, Meaning, meaning_of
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


def read(sheet: Sheet, parsed: ParsedFile) -> None:
    _, options = parsed.begin("zbase")
    rows = [row for row in sheet.head if _is_rod_row(row)]
    columns = [
        Column(at, header, meaning, "number", [row[at] for row in rows])
        for at, (header, meaning) in enumerate(COLUMNS.items())
    ]
    layout = Layout(columns, _first_row(sheet) or 0, header_row=list(COLUMNS))
    dialect = Dialect("mdy" if "/" in rows[0][1] else None, "down_positive", marks=MARKS)
    TableReader(sheet, layout, options, parsed, parsed.stem, dialect).read()
    for row in reversed(rows):
        x, y = parse_numbers(row[9:11], None, {"."}).values.tolist()
        if abs(x) < 1e9 and abs(y) < 1e9:
            parsed.suggested[row[0]] = {"easting_m": x, "northing_m": y}
