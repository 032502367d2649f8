"""Tables with one value a row and its quantity beside it, as softground's own export is."""

from collections import defaultdict
from math import isnan

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.parsed import BatchBuilder, ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row
from pipeline.ingest.signs import down_positive
from pipeline.ingest.tables.keys import settle_keys
from pipeline.ingest.tables.naming import name_of_block
from pipeline.ingest.tables.plan import Plan, described
from pipeline.ingest.units import LENGTH_M, factor_to, scale_table, unit_named
from pipeline.ingest.vocabulary import meaning_of
from pipeline.model.quantities import STORED_QUANTITIES


def _quantity(text: str) -> str | None:
    """None for what is no reading, as the change of a pressure is."""
    meaning = meaning_of(text)
    if meaning.role in ("settlement_mm", "lateral_mm"):
        return meaning.role.replace("_mm", "_step_mm") if meaning.is_step else meaning.role
    is_a_part = meaning.is_change or (meaning.is_step and meaning.role == "fill_height_m")
    return meaning.role if meaning.role in STORED_QUANTITIES and not is_a_part else None


def read(plan: Plan, request: Request) -> ParsedFile:
    columns = settle_keys(plan.columns, plan.block)
    by_role, fields = (
        {column.role: column for column in reversed(columns)},
        Fields(plan.block.sheet, plan.answers, request),
    )

    def text(row: Row, role: str) -> str:
        return cell(row, by_role[role].position) if role in by_role else ""

    depth_unit = (by_role["depth_m"].meaning.unit or fields.options.length_unit) if "depth_m" in by_role else "m"
    if depth_unit not in LENGTH_M:
        fields.log.stop("The depth has no unit. Which is it?", option="length_unit", choices=("m", "ft"))
    stated = fields.options.time.isoformat() if fields.options.time else " ".join(plan.block.title.survey_dates)
    body, fallback = list(plan.block.all_lines()), name_of_block(plan, request)
    written = [
        (number, f"{text(row, 'time')} {text(row, 'clock')}".strip() if "time" in by_role else stated)
        for number, row in body
    ]
    builder, skipped = BatchBuilder(), defaultdict(list)
    for (number, row), time in zip(body, fields.times(written, "time"), strict=True):
        quantity, value = _quantity(text(row, "quantity")), fields.number(text(row, "value"), number, "value")
        if quantity is None or isnan(value) or text(row, "review") == "excluded":
            skipped[
                "no value, or excluded" if quantity else f"{text(row, 'quantity')[:40]} is no known quantity"
            ].append(number)
            continue
        unit = unit_named(text(row, "unit")) or meaning_of(text(row, "quantity")).unit or by_role["value"].meaning.unit
        if (factor := factor_to(quantity, unit or fields.options.unit)) is None:
            fields.log.stop(f"The row gives no unit of {quantity}.", number, "unit", tuple(scale_table(quantity)))
        depth_m = abs(fields.number(text(row, "depth_m") or "0", number, "depth")) * LENGTH_M[depth_unit]
        name = (
            (text(row, "instrument") or text(row, "section"))
            if by_role.keys() & {"instrument", "section"}
            else fallback
        )
        if time is not None and not isnan(depth_m):
            name = "-".join(filter(None, (name, text(row, "side"))))
            builder.add(name, quantity, time, depth_m, value**2 / 1000 if unit == "Hz" else value * factor, number)
    for why, numbers in skipped.items():
        fields.log.skipped("warning", numbers, why)
    is_own_export = any(column.heading.text == "source_row" for column in columns)
    batches, sign = down_positive(
        builder.batches(), plan.answers, fields.log, "down_positive" if is_own_export else None
    )
    return ParsedFile([fields.reading("table", described(columns, None), sign)], batches, messages=fields.log.messages)
