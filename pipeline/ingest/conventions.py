"""A table's units, sign and date order: taken from the file where it says, asked where it does not."""

import re
from collections.abc import Sequence

import numpy as np

from pipeline.ingest.layout import Column, Layout, unit_in_cells
from pipeline.ingest.numbers import parse_numbers
from pipeline.ingest.options import DateOrder, ImportOptions
from pipeline.ingest.parsed import Block, ParsedFile
from pipeline.ingest.times import NO_TIME, Microseconds, possible_orders
from pipeline.ingest.units import scale_table
from pipeline.ingest.vocabulary import IGNORED
from pipeline.model.clock import MICROSECONDS_PER_DAY, from_microseconds

# Up to these, a column with no unit makes sense in metres only.
SURELY_METRES = {"fill_height_m": 25.0, "depth_m": 150.0}
SETTLEMENT_TREND_MM = 20.0
SIGN_NOISE_MM = 3.0
SIGNS = ("down_positive", "down_negative")


def settle_unit(column: Column, layout: Layout, options: ImportOptions, parsed: ParsedFile) -> float:
    """Fix the column's unit and return the factor to the stored one."""
    quantity = column.role or ""
    table = scale_table(quantity)
    if not table:
        return 1.0
    is_movement = quantity.endswith("_mm")
    has_movement = any((other.role or "").endswith("_mm") for other in layout.columns)
    option = "unit" if is_movement else "length_unit" if quantity.endswith("_m") else "load_unit"
    unit = column.meaning.unit or unit_in_cells(column) or (layout.title.unit if is_movement else None)
    if unit and is_movement and parsed.given.unit not in (None, unit):
        parsed.log.add(
            "note", f"The file gives this column in {unit}; the unit option does not apply.", column=column.label
        )
    unit = unit or getattr(options, option)
    if (
        not unit
        and quantity in SURELY_METRES
        and not (np.abs(parse_numbers(column.sample, None, set()).values) > SURELY_METRES[quantity]).any()
    ):
        parsed.log.add(
            "warning",
            "No unit is given; by their size these values are taken as metres.",
            column=column.label,
            option=option,
        )
        unit = "m"
    if not unit and option == "length_unit" and not has_movement:
        unit = options.unit or layout.title.unit
    if (
        not unit
        and has_movement
        and quantity in ("level_m", "easting_m", "northing_m", "rod_length_m", "rod_extension_m")
    ):
        column.means(IGNORED)  # the movement column already says what these would
        return 1.0
    if not unit:
        choices = tuple(choice for choice in ("mm", "cm", "m", "kPa", "MPa", "kN", "t", "kip") if choice in table)
        parsed.log.add(
            "question", "No unit is given. Which is it?", column=column.label, option=option, choices=choices
        )
    elif unit not in table:
        parsed.log.add(
            "question",
            f"{unit} is no unit of {quantity}. Say what the column holds.",
            column=column.label,
            option="columns",
        )
    column.means(quantity, unit=unit)
    return table.get(unit or "", 1.0)


def settle_date_order(
    by_order: dict[DateOrder, Microseconds],
    options: ImportOptions,
    parsed: ParsedFile,
    example: tuple[int, str],
    usual: DateOrder | None = None,
    elapsed_days: np.ndarray | None = None,
) -> Microseconds:
    """`usual` is the order that the format prescribes; `example` is a row and its date, for the question."""
    orders = possible_orders(by_order)
    if all(np.array_equal(times, by_order["dmy"]) for times in by_order.values()):
        return by_order["dmy"]
    if len(orders) > 1 and elapsed_days is not None:
        orders = [order for order in orders if _keeps_pace(by_order[order], elapsed_days)] or orders
    if parsed.given.date_order and (by_order[parsed.given.date_order] != NO_TIME).any():
        orders = [parsed.given.date_order]
    elif len(orders) > 1 and (hint := options.date_order or usual) in orders:
        orders = [hint]
    elif len(orders) > 1 and len(named := [order for order in orders if _in_filename(by_order[order], parsed)]) == 1:
        parsed.log.add("note", f"The dates could be read two ways; the file's name agrees with {named[0]}.")
        orders = named
    if len(orders) > 1:
        text = f'Dates such as "{example[1]}" can be read in more than one order. Which is meant?'
        parsed.log.add("question", text, example[0], option="date_order", choices=tuple(orders))
    else:
        parsed.readings[-1].date_order = orders[0]
    return by_order[orders[0]]


def _keeps_pace(times: Microseconds, elapsed_days: np.ndarray) -> bool:
    both = (times != NO_TIME) & ~np.isnan(elapsed_days)
    return bool(both.sum() > 2 and np.ptp(times[both] / MICROSECONDS_PER_DAY - elapsed_days[both]) < 2)


def _in_filename(times: Microseconds, parsed: ParsedFile) -> bool:
    valid = times[times != NO_TIME]
    last = from_microseconds(valid.max()).astimezone(parsed.zone(parsed.given))
    return bool(np.ptp(valid) < MICROSECONDS_PER_DAY and re.search(rf"{last:%Y[-_.]?%m[-_.]?%d}", parsed.filename))


def settle_sign(blocks: Sequence[Block], options: ImportOptions, parsed: ParsedFile, usual: str | None = None) -> None:
    """Make settlement positive down. A clear trend decides; a file too short to show one is asked about."""
    arrays = [
        (block, quantity)
        for block in blocks
        for quantity in ("settlement_mm", "settlement_step_mm")
        if quantity in block.values
    ]
    if not arrays:
        return
    trend_mm, level_mm, longest, lowest_mm = 0.0, 0.0, 0, 0.0
    for block, quantity in arrays:
        known = np.flatnonzero(~np.isnan(block.values[quantity][:2_000_000]))
        known = known[np.lexsort((block.time_us[known], block.codes[known]))]
        for values in np.split(block.values[quantity][known], np.flatnonzero(np.diff(block.codes[known])) + 1):
            if len(values):
                totals = np.cumsum(values) if quantity == "settlement_step_mm" else values
                third = max(len(totals) // 3, 1)
                trend_mm += float(np.sort(totals[-third:])[third // 2] - np.sort(totals[:third])[third // 2])
                level_mm += float(np.sort(totals)[len(totals) // 2] + totals[-1]) / 2
                longest, lowest_mm = max(longest, len(totals)), min(lowest_mm, float(totals.min()))
    shown = None
    if (
        longest >= 3
        and abs(level_mm) >= SETTLEMENT_TREND_MM / 2
        and trend_mm * level_mm > 0
        and abs(trend_mm) >= SETTLEMENT_TREND_MM / 4
    ):
        shown = SIGNS[trend_mm < 0]
    sign = parsed.given.sign or options.sign or shown or usual
    doubtful = level_mm < 0 and lowest_mm <= -SIGN_NOISE_MM
    if not parsed.given.sign and ((shown and shown != sign) or (sign is None and doubtful)):
        parsed.log.add(
            "question", "Is settlement written as positive or as negative in this file?", option="sign", choices=SIGNS
        )
    elif shown == "down_negative" and not options.sign:
        parsed.log.add(
            "warning",
            "The values fall with time, so settlement is taken as negative downward. If this is heave, say so.",
            option="sign",
            choices=SIGNS,
        )
    parsed.readings[-1].sign = sign or "down_positive"
    if sign == "down_negative":
        for block, quantity in arrays:
            block.values[quantity] = 0.0 - block.values[quantity]
