"""Tables with one value a row and its quantity beside it, as softground's own export is."""

from collections import defaultdict
from dataclasses import dataclass
from math import isnan

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.parsed import BatchBuilder, ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row
from pipeline.ingest.signs import down_positive
from pipeline.ingest.tables.keys import settle_keys
from pipeline.ingest.tables.naming import name_of_block
from pipeline.ingest.tables.plan import Column, Plan, described
from pipeline.ingest.units import LENGTH_M, factor_to, scale_table, unit_named
from pipeline.ingest.vocabulary import meaning_of
from pipeline.model.instrument_kinds import READ_ACROSS, Watches, watches
from pipeline.model.quantities import NAMED_QUANTITIES, OTHER_QUANTITY

UNKNOWN_MARK = " (?)"  # after a name that is not to be guessed at


def _quantity(text: str) -> str | None:
    """None for what is no reading, as the change of a pressure is."""
    meaning = meaning_of(text)
    if text == OTHER_QUANTITY or text.endswith(UNKNOWN_MARK):
        return text if text == OTHER_QUANTITY else None
    if meaning.role in ("settlement_mm", "lateral_mm"):
        return meaning.role.replace("_mm", "_step_mm") if meaning.is_step else meaning.role
    is_a_part = meaning.is_change or (meaning.is_step and meaning.role == "fill_height_m")
    return meaning.role if meaning.role in NAMED_QUANTITIES and not is_a_part else None


@dataclass(frozen=True)
class _Table:
    by_role: dict[str | None, Column]
    fields: Fields

    def text(self, row: Row, role: str) -> str:
        return cell(row, self.by_role[role].position) if role in self.by_role else ""

    def metres_per_depth_unit(self) -> float:
        depth = self.by_role.get("depth_m")
        unit = (depth.meaning.unit or self.fields.options.length_unit) if depth else "m"
        if unit not in LENGTH_M:
            self.fields.log.stop("The depth has no unit. Which is it?", option="length_unit", choices=("m", "ft"))
        return LENGTH_M[unit]

    def written_time(self, row: Row, of_the_title: str) -> str:
        if "time" in self.by_role:
            return f"{self.text(row, 'time')} {self.text(row, 'clock')}".strip()
        return self.fields.options.time.isoformat() if self.fields.options.time else of_the_title

    def in_stored_unit(self, row: Row, number: int, quantity: str, value: float) -> float:
        in_row = unit_named(self.text(row, "unit")) or meaning_of(self.text(row, "quantity")).unit
        unit = in_row or self.by_role["value"].meaning.unit
        if (factor := factor_to(quantity, unit or self.fields.options.unit)) is None:
            self.fields.log.stop(f"The row gives no unit of {quantity}.", number, "unit", tuple(scale_table(quantity)))
        return value**2 / 1000 if unit == "Hz" else value * factor

    def name(self, row: Row, fallback: str) -> str:
        is_named = self.by_role.keys() & {"instrument", "section"}
        name = (self.text(row, "instrument") or self.text(row, "section")) if is_named else fallback
        return "-".join(filter(None, (name, self.text(row, "side"))))


def _profile_gauges_and_others(request: Request, names: set[str]) -> tuple[set[str], set[str]]:
    known = request.known(list(names))
    across = {name for name, one in known.items() if one.kind == READ_ACROSS}
    return across, {name for name, one in known.items() if watches(one.kind, Watches.OTHER)}


def read(plan: Plan, request: Request) -> ParsedFile:
    columns, fields = settle_keys(plan.columns, plan.block), Fields(plan.block.sheet, plan.answers, request)
    table = _Table({column.role: column for column in reversed(columns)}, fields)
    metres, body, fallback = table.metres_per_depth_unit(), list(plan.block.all_lines()), name_of_block(plan, request)
    title_date = " ".join(plan.block.title.survey_dates)
    times = fields.times([(number, table.written_time(row, title_date)) for number, row in body], "time")
    builder, skipped = BatchBuilder(), defaultdict(list)
    across, others = _profile_gauges_and_others(request, {table.name(row, fallback) for _, row in body})
    for (number, row), time in zip(body, times, strict=True):
        written, value = table.text(row, "quantity"), fields.number(table.text(row, "value"), number, "value")
        name = table.name(row, fallback)
        if (quantity := _quantity(written) or (OTHER_QUANTITY if name in others else None)) is None:
            skipped[f"{written.removesuffix(UNKNOWN_MARK)[:40]} is no known quantity"].append(number)
        elif isnan(value) or table.text(row, "review") == "excluded":
            skipped["no value, or excluded"].append(number)
        else:
            value = table.in_stored_unit(row, number, quantity, value)
            depth_m = fields.number(table.text(row, "depth_m") or "0", number, "depth") * metres
            if time is not None and not isnan(depth_m):
                builder.add(name, quantity, time, depth_m if name in across else abs(depth_m), value, number)
    for why, numbers in skipped.items():
        fields.log.skipped("warning", numbers, why)
    is_own_export = any(column.heading.text == "source_row" for column in columns)
    batches, sign = down_positive(
        builder.batches(), plan.answers, fields.log, "down_positive" if is_own_export else None
    )
    return ParsedFile([fields.reading("table", described(columns, None), sign)], batches, messages=fields.log.messages)
