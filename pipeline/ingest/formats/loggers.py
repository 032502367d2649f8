"""What logger files share: one row per time, one column per channel."""

from pipeline.ingest.layout import Column, Layout, apply_mapping
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.roles import SIDE_QUANTITIES, ask_for_mapping, value_columns
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.table import Dialect, TableReader, describe_columns
from pipeline.ingest.vocabulary import IGNORED, Meaning


def read_channels(
    sheet: Sheet, header_at: int, first_row: int, meanings: list[Meaning], options: ImportOptions, parsed: ParsedFile
) -> None:
    body = sheet.head[first_row:]
    columns = [
        Column(at, header, meaning, "number", [row[at] for row in body if at < len(row) and row[at]])
        for at, (header, meaning) in enumerate(zip(sheet.head[header_at], meanings, strict=True))
    ]
    layout = Layout(columns, first_row, header_row=sheet.head[header_at])
    apply_mapping(layout, options.columns, parsed.log)
    sensors = {
        column.meaning.instrument
        for column in value_columns(layout)
        if column.role not in SIDE_QUANTITIES or column.role == "vacuum_kpa" or column.mapped
    }
    if not sensors:
        describe_columns(layout, parsed)
        ask_for_mapping(layout, parsed)
    seen = set()
    for column in value_columns(layout):
        if column.meaning.instrument not in (*sensors, None):
            column.means(None)  # a thermistor that belongs to no known sensor
        elif (column.meaning.instrument, column.role) in seen:
            column.means(IGNORED)
        seen.add((column.meaning.instrument, column.role))
    TableReader(sheet, layout, options, parsed, parsed.stem, Dialect(nan_is_gap=True)).read()
