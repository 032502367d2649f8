"""Tables with one value a row and its quantity beside it, as softground's own export is."""

from pipeline.ingest.conventions import settle_sign
from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.layout import Layout
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import BlockBuilder, ParsedFile
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.table import describe_columns
from pipeline.ingest.units import LENGTH_M, scale_table, unit_named
from pipeline.ingest.vocabulary import meaning_of
from pipeline.model.quantities import KIND_OF_QUANTITY


def read(sheet: Sheet, layout: Layout, options: ImportOptions, parsed: ParsedFile, name: str) -> None:
    describe_columns(layout, parsed)
    at = {column.role: column.index for column in reversed(layout.columns)}
    depth = layout.first("depth_m")
    depth_metres = LENGTH_M.get((depth.meaning.unit or options.length_unit or "") if depth else "m")
    if depth_metres is None:
        parsed.log.stop("The depth has no unit. Which is it?", option="length_unit", choices=("m", "ft"))
    body = [(number, row) for number, row in sheet.numbered() if number > layout.first_row]
    fields, builder = Fields(parsed, options, sheet.head), BlockBuilder()
    times = fields.times(
        [(number, f"{cell(row, at.get('time'))} {cell(row, at.get('clock'))}".strip()) for number, row in body], "time"
    )
    skipped: dict[str, list[int]] = {}
    for (number, row), time in zip(body, times, strict=True):
        meaning = meaning_of(cell(row, at["quantity"]))
        value = fields.number(cell(row, at["value"]), number, "value")
        if meaning.role not in KIND_OF_QUANTITY or value != value or cell(row, at.get("review")) == "excluded":
            why = (
                "no value, or excluded"
                if meaning.role in KIND_OF_QUANTITY
                else f"{cell(row, at['quantity'])[:40]} is no known quantity"
            )
            skipped.setdefault(why, []).append(number)
            continue
        unit = (
            unit_named(cell(row, at.get("unit")))
            or meaning.unit
            or layout.columns[at["value"]].meaning.unit
            or options.unit
        )
        scales = scale_table(meaning.role)
        if scales and unit not in scales:
            parsed.log.stop(f"The row gives no unit of {meaning.role}.", number, "unit", tuple(scales))
        quantity = (
            meaning.role.replace("_mm", "_step_mm")
            if meaning.is_step and meaning.role in ("settlement_mm", "lateral_mm")
            else meaning.role
        )
        depth_m = abs(fields.number(cell(row, at.get("depth_m")) or "0", number, "depth")) * depth_metres
        if time is not None and depth_m == depth_m:
            value = value**2 / 1000 if unit == "Hz" else value * scales.get(unit or "", 1)
            builder.add(
                cell(row, at["instrument"]) if "instrument" in at else options.instrument or name,
                quantity,
                time,
                depth_m,
                value,
                number,
            )
    for why, numbers in skipped.items():
        parsed.log.skipped("warning", numbers, why)
    first_block = len(parsed.blocks)
    builder.finish(parsed)
    is_own_export = any(column.header == "source_row" for column in layout.columns)
    settle_sign(parsed.blocks[first_block:], options, parsed, "down_positive" if is_own_export else None)
