"""Tables that people lay out themselves: long or wide, with or without a title block."""

from dataclasses import replace

import numpy as np

from pipeline.ingest.formats import load_tests, matrix, quantity_rows
from pipeline.ingest.layout import apply_mapping, find_layout, is_matrix_header
from pipeline.ingest.messages import FileRefusedError
from pipeline.ingest.numbers import parse_numbers
from pipeline.ingest.parsed import Block, ParsedFile
from pipeline.ingest.roles import settle_roles
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.table import Dialect, TableReader, describe_columns
from pipeline.ingest.titles import fallback_name


def read(sheet: Sheet, parsed: ParsedFile, several_sheets: bool) -> None:
    layout = find_layout(sheet)
    name = fallback_name(layout.title, sheet.name, parsed.stem, several_sheets)
    context = f"{layout.title.text} {sheet.name or ''} {parsed.stem}"
    if layout.header_row and is_matrix_header(layout.header_row):
        matrix.read(sheet, layout, parsed, name, context)
        return
    shape = [
        column.header or column.content
        for column in layout.columns
        if column.header or column.content in ("number", "date")
    ]
    _, options = parsed.begin("table", *shape)
    apply_mapping(layout, options.columns, parsed.log)
    if load_tests.recognises(layout, options):
        load_tests.read(sheet, layout, options, parsed, name)
        return
    try:
        settle_roles(layout, options, parsed, context)
    except FileRefusedError:
        describe_columns(layout, parsed)  # whoever answers the question needs to see them
        raise
    if layout.having("quantity") and layout.having("value"):
        quantity_rows.read(sheet, layout, options, parsed, name)
        return
    first_block = len(parsed.blocks)
    TableReader(sheet, layout, options, parsed, name, Dialect()).read()
    if layout.title.probe_constant and layout.having("a0") and not layout.having("probe_constant"):
        constant = parse_numbers([layout.title.probe_constant], None, {"."}).values[0]
        parsed.blocks[first_block:] = [_with_constant(block, constant) for block in parsed.blocks[first_block:]]


def _with_constant(block: Block, constant: float) -> Block:
    return replace(block, values={**block.values, "probe_constant": np.full(len(block.rows), constant)})
