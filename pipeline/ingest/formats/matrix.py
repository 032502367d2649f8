"""Tables with dates or depths across the top: processed profiles, and one row per plate.

Each is turned into the long layout and read as that, keeping its own row numbers.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.ingest import limits
from pipeline.ingest.formats.fields import cell
from pipeline.ingest.layout import Column, Layout, cell_kind
from pipeline.ingest.numbers import NO_VALUE
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.roles import PLATE_NAME, QUANTITY_CHOICES
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.table import SUMMARY, Dialect, TableReader
from pipeline.ingest.units import split_unit
from pipeline.ingest.vocabulary import Meaning, meaning_of, movement_named, speaks_of_increments
from pipeline.model.errors import TooLargeError
from pipeline.model.quantities import KIND_OF_QUANTITY


def read(sheet: Sheet, layout: Layout, parsed: ParsedFile, name: str, context: str) -> None:
    header = layout.header_row
    kinds = [cell_kind(text) for text in header]
    dates_across = "date" in kinds
    across = [at for at, kind in enumerate(kinds) if kind == ("date" if dates_across else "number")]
    _, options = parsed.begin("matrix", "dates" if dates_across else "depths", *header[: across[0]])
    keys = [column for column in layout.columns[: across[0]] if column.role in ("instrument", "depth_m", "time")]
    if not keys and across[0]:
        keys = [layout.columns[across[0] - 1]]
        keys[0].means({"date": "time", "number": "depth_m"}.get(keys[0].content, "instrument"))
    by_depth = not dates_across or any(column.role == "depth_m" for column in keys)
    quantity = _quantity(options.quantity, context, by_depth, keys, parsed)

    long_rows: list[Row] = []
    origins: list[tuple[int, int]] = []
    skipped = []
    for number, row in sheet.numbered():
        if number <= layout.first_row:
            continue
        labels = [cell(row, column.index) for column in keys]
        values = [(at, cell(row, at)) for at in across if not NO_VALUE.fullmatch(cell(row, at))]
        if any(map(SUMMARY.search, labels)) or not any(cell_kind(value) == "number" for _, value in values):
            skipped.append(number)
            continue
        long_rows += [[*labels, header[at], value] for at, value in values]
        origins += [(number, at) for at, _ in values]
        if len(long_rows) > limits.MAX_SHEET_CELLS // 5:
            raise TooLargeError(f"A table with dates or depths across may hold {limits.MAX_SHEET_CELLS // 5} values.")
    parsed.log.skipped("note", skipped, "not a reading")

    top = (
        Meaning("time")
        if dates_across
        else Meaning("depth_m", split_unit(header[across[0]])[1] if " " in header[across[0]] else None)
    )
    unit = next(
        (column.meaning.unit for column in layout.columns[across[0] :] if column.meaning.unit and dates_across), None
    )
    named = [
        *((column.header, column.meaning) for column in keys),
        ("heading", top),
        ("values", replace(quantity, unit=quantity.unit or unit)),
    ]
    columns = [
        Column(at, label, replace(meaning, instrument=None), "number", [row[at] for row in long_rows[:300]])
        for at, (label, meaning) in enumerate(named)
    ]

    def rows() -> Iterator[Row]:
        return iter(long_rows)

    first_block, first_message = len(parsed.blocks), len(parsed.log.messages)
    try:
        TableReader(
            Sheet(sheet.name or "", rows), Layout(columns, 0, layout.title), options, parsed, name, Dialect()
        ).read()
    finally:
        for at, message in enumerate(parsed.log.messages[first_message:], first_message):
            if message.row:
                number, index = origins[message.row - 1]
                column = header[index] if message.column == "values" else message.column
                parsed.log.messages[at] = replace(message, row=number, column=column)
    for block in parsed.blocks[first_block:]:
        block.rows = np.array([number for number, _ in origins], np.int32)[block.rows - 1]


def _quantity(answer: str | None, context: str, by_depth: bool, keys: list[Column], parsed: ParsedFile) -> Meaning:
    meaning = meaning_of(answer) if answer else Meaning(movement_named(context))
    if meaning.role is None and not answer:
        names = [] if by_depth else keys[0].sample
        if by_depth:
            meaning = Meaning("lateral_mm")
            parsed.log.add(
                "warning", "The table is taken as an inclinometer's cumulative displacement.", option="quantity"
            )
        elif parsed.kinds_of(names) == {"plate"} or all(PLATE_NAME.match(name) for name in names):
            meaning = Meaning("settlement_mm")
            parsed.log.add(
                "warning", "The rows are named like plates, so they are taken as settlement.", option="quantity"
            )
    if meaning.role not in KIND_OF_QUANTITY:
        parsed.log.stop("What do the numbers in this table hold?", option="quantity", choices=QUANTITY_CHOICES)
    is_step = meaning.is_step or (not answer and speaks_of_increments(context))
    if meaning.role == "lateral_mm" and by_depth:
        axis = (
            "b"
            if any(hint in f" {context.casefold()} " for hint in (" b axis", " b-axis", " axis b", "b向", "b轴"))
            else "a"
        )
        return replace(meaning, role=f"{'incremental' if is_step else 'cumulative'}_{axis}_mm")
    if is_step and meaning.role in ("settlement_mm", "lateral_mm"):
        return replace(meaning, role=meaning.role.replace("_mm", "_step_mm"))
    return meaning
