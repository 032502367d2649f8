"""Settle each column's role in a table of readings, from its header, its content and its neighbours."""

import re
from collections import Counter
from itertools import pairwise

from pipeline.ingest.layout import NO_TABLE, Column, Layout
from pipeline.ingest.messages import NotATableError
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.times import SERIAL_RANGE, read_time
from pipeline.ingest.units import LENGTH_M
from pipeline.ingest.vocabulary import IGNORED, meaning_of, movement_named, speaks_of_increments
from pipeline.model.quantities import KIND_OF_QUANTITY, LOAD_QUANTITIES

QUANTITY_CHOICES = ("settlement", "lateral", "level", "pore_pressure", "vacuum", "head", "fill_height")
QUANTITY_OF_KIND = {
    "plate": "settlement_mm",
    "deep_marker": "settlement_mm",
    "side_stake": "lateral_mm",
    "piezometer": "pore_pressure_kpa",
    "vacuum_gauge": "vacuum_kpa",
}
PLATE_NAME = re.compile(r"(sp|sm|s|cj|cjb|zb)[-_ #]?\d|plate|zakbaak", re.I)
SIDE_QUANTITIES = (*LOAD_QUANTITIES, "vacuum_kpa", "temperature_c", "barometer_kpa", "probe_constant")
# Where the first is given, the second adds nothing.
REDUNDANT = {
    "settlement_mm": "settlement_step_mm",
    "lateral_mm": "lateral_step_mm",
    "cumulative_a_mm": "incremental_a_mm",
    "cumulative_b_mm": "incremental_b_mm",
}


def value_columns(layout: Layout) -> list[Column]:
    return [column for column in layout.columns if column.role in KIND_OF_QUANTITY]


def settle_roles(layout: Layout, options: ImportOptions, parsed: ParsedFile, context: str) -> None:
    """`context` is the title, sheet name and file name together."""
    _settle_keys(layout)
    if not layout.having("time", "day") and not (layout.title.date or options.time):
        if layout.having("depth_m", "instrument") and (value_columns(layout) or layout.having("movement")):
            parsed.log.stop("The file gives no date. When were these readings taken?", option="time")
        raise NotATableError(NO_TABLE)
    for column in layout.having("time"):
        if column.content == "number" and not any(map(read_time, column.sample)):
            text = f'"{column.label}" holds numbers, not dates. If they are elapsed days, map it to day.'
            parsed.log.stop(text, option="columns")
    if layout.having("quantity") and layout.having("value"):
        return
    _settle_unnamed(layout, options, parsed, context)
    for column in layout.having("movement", "settlement_mm", "lateral_mm", "pressure", "value"):
        _settle_movement(column, layout, options, parsed, context)
    _drop_redundant(layout, parsed)
    if not value_columns(layout):
        if not layout.having(None) or all(column.content != "number" for column in layout.having(None)):
            raise NotATableError(NO_TABLE)
        ask_for_mapping(layout, parsed)


def ask_for_mapping(layout: Layout, parsed: ParsedFile) -> None:
    unknown = ", ".join(column.label for column in layout.having(None) if column.content in ("number", "empty"))
    example = 'such as {"3": "settlement_mm"} or --column 3=settlement_mm'
    parsed.log.stop(
        f"The file does not say what these columns hold: {unknown[:300]}. Map them, {example}.", option="columns"
    )


def _counts_rows(column: Column) -> bool:
    sample = column.sample
    return (
        len(sample) > 2
        and all(cell.isdecimal() for cell in sample)
        and sample[0] in ("0", "1")
        and all(int(b) - int(a) == 1 for a, b in pairwise(sample))
    )


def _settle_keys(layout: Layout) -> None:
    free = [column for column in layout.columns if not column.mapped]
    for column in free:
        if column.content == "clock" and column.role in ("time", None):
            column.means("clock")
        elif column.role == "row_number" and column.content == "text" and not layout.having("instrument"):
            column.means("instrument")
        elif column.role == "day" and column.content == "date":
            column.means("time")
    for column in layout.having("time"):
        has_better = any(other.content == "date" or other.role == "day" for other in layout.columns)
        if column.content == "number" and not any(map(read_time, column.sample[:20])) and has_better:
            column.means(IGNORED)
    if not layout.having("time"):
        dated = [
            column
            for column in free
            if column.role != IGNORED
            and (column.content == "date" or (column.index < 2 and not column.role and _holds_serials(column)))
        ]
        if dated:
            dated[0].means("time", instrument=None)
    for extra in layout.having("time")[1:]:
        extra.means(IGNORED)
    unnamed = [column for column in free if not column.header and column.role is None]
    numeric = [column for column in unnamed if column.content == "number"]
    timed = bool(layout.having("time", "day"))
    if numeric and numeric[0].index == 0 and _counts_rows(numeric[0]) and (timed or len(numeric) > 2):
        numeric.pop(0).means("row_number")
    if not layout.header_row:
        texts = [column for column in unnamed if column.content == "text"]
        if texts and numeric and texts[0].index < numeric[-1].index:
            texts[0].means("instrument")
        if not timed and len(numeric) >= 2:
            numeric[0].means("day")
    if not layout.having("instrument") and (stand_in := layout.first("section", "test")):
        stand_in.means("instrument" if stand_in.role == "test" else "section")
    named = layout.having("instrument")
    for extra in sorted(
        named, key=lambda column: (not column.mapped, column.header.casefold() in ("id", "name", "station", "桩号"))
    )[1:]:
        extra.means(IGNORED)


def _holds_serials(column: Column) -> bool:
    cells = column.sample[:20]
    return bool(cells) and all(
        read_time(cell)
        and re.fullmatch(r"\d{5}([.,]\d+)?|\d{8}", cell)
        and (len(cell) == 8 or int(cell[:5]) > SERIAL_RANGE[0])
        for cell in cells
    )


def _settle_unnamed(layout: Layout, options: ImportOptions, parsed: ParsedFile, context: str) -> None:
    """Columns of numbers whose header is an instrument's name, or is missing."""
    unknown = [
        column
        for column in layout.having(None)
        if column.content == "number" or (column.content == "empty" and column.header)
    ]
    measured = [column for column in value_columns(layout) if column.role not in SIDE_QUANTITIES]
    measured += layout.having("movement", "pressure", "value")
    if not unknown or measured or any(column.mapped and column.role in KIND_OF_QUANTITY for column in layout.columns):
        return
    if not layout.header_row:
        if len(unknown) > 1:
            ask_for_mapping(layout, parsed)
        if not options.quantity:
            parsed.log.add(
                "warning", "The file has no header; its column of numbers is taken as settlement.", option="quantity"
            )
        _give(unknown[0], options.quantity or "settlement", parsed)
        return
    if layout.having("instrument"):
        if len(unknown) == 1 and options.quantity:
            _give(unknown[0], options.quantity, parsed)
        elif not value_columns(layout) or any(column.meaning.unit in ("mm", "cm") for column in unknown):
            ask_for_mapping(layout, parsed)
        return
    names = [column.meaning.instrument or "" for column in unknown]
    known = {QUANTITY_OF_KIND.get(kind) for kind in parsed.kinds_of(names)}
    lengths = all(column.meaning.unit in (None, *LENGTH_M) for column in unknown)
    quantity = options.quantity or (movement_named(context) if lengths else None)
    quantity = quantity or (known.pop() if len(known) == 1 else None)
    if not quantity and lengths and all(PLATE_NAME.match(name) for name in names):
        quantity = "settlement"
        parsed.log.add(
            "warning", "The columns are named like plates, so they are taken as settlement.", option="quantity"
        )
    if not all(names) or (len(unknown) == 1 and not re.search(r"\d", names[0]) and not options.quantity):
        ask_for_mapping(layout, parsed)
    if not quantity:
        parsed.log.stop(
            f"What do the columns {', '.join(names[:5])} hold?", option="quantity", choices=QUANTITY_CHOICES
        )
    numbered = [bool(re.search(r"\d", name)) for name in names]
    for column, is_numbered in zip(unknown, numbered, strict=True):
        if is_numbered or not any(numbered):  # "Mean" beside SP-1 and SP-2 is no plate
            _give(column, quantity, parsed)


def _give(column: Column, quantity: str, parsed: ParsedFile) -> None:
    meaning = meaning_of(
        re.sub(r"_(mm|m|kpa)$", "", quantity)
        if quantity in QUANTITY_OF_KIND.values() and quantity != parsed.given.quantity
        else quantity
    )
    if meaning.role not in KIND_OF_QUANTITY:
        parsed.log.stop(f'"{quantity}" is no known quantity.', option="quantity", choices=QUANTITY_CHOICES)
    column.means(meaning.role, unit=column.meaning.unit or meaning.unit)


def _settle_movement(column: Column, layout: Layout, options: ImportOptions, parsed: ParsedFile, context: str) -> None:
    """Vague headers: "displacement", "this", "total", "pressure", "value"."""
    role, meaning = column.role, column.meaning
    by_depth = bool(layout.having("depth_m"))
    if role in ("movement", "pressure", "value"):
        siblings = {other.role for other in layout.having("settlement_mm", "lateral_mm")}
        if options.quantity:
            _give(column, options.quantity, parsed)
            role = column.role
        elif role == "pressure" and re.search("piezo|pore|孔|간극", context, re.I):
            role = "pore_pressure_kpa"
        elif (
            role != "pressure"
            and len(siblings) == 1
            and (meaning.is_step or meaning.is_total)
            and not re.search("位移|disp", column.header, re.I)
        ):
            role = siblings.pop()
        elif role != "pressure" and not siblings and (named := movement_named(context)):
            role = named
        elif role == "movement" and by_depth and not siblings:
            role = "lateral_mm"
        elif (
            role == "movement"
            and not siblings
            and re.search("本次|累计", column.header)
            and "位移" not in column.header
            and layout.having("level_m")
        ):
            role = "settlement_mm"
        elif role == "value" and siblings:
            role = None
        else:
            parsed.log.stop(
                f'What does the column "{column.label}" hold?',
                option="columns" if siblings else "quantity",
                choices=QUANTITY_CHOICES,
            )
    is_step = meaning.is_step or (
        not meaning.is_total
        and not column.mapped
        and not meaning_of(column.header).role
        and speaks_of_increments(layout.title.text)
    )
    if role == "lateral_mm" and by_depth:
        # "This time" at a depth is change since the last survey, not the increment over one interval.
        over_time = is_step and not re.search("incr", column.header, re.I)
        role = IGNORED if over_time else f"{'incremental' if is_step else 'cumulative'}_{meaning.axis or 'a'}_mm"
    elif role in ("settlement_mm", "lateral_mm") and is_step:
        role = role.replace("_mm", "_step_mm")
    column.means(role)


def _drop_redundant(layout: Layout, parsed: ParsedFile) -> None:
    columns = value_columns(layout)
    if layout.having("instrument") and max(Counter(column.role for column in columns).values(), default=0) == 1:
        for column in columns:
            column.means(column.role, instrument=None)
    groups: dict[tuple[str | None, str | None], list[Column]] = {}
    for column in columns:
        groups.setdefault((column.meaning.instrument, column.role), []).append(column)
    for (instrument, role), group in groups.items():
        if any(REDUNDANT.get(other or "") == role and name == instrument for name, other in groups):
            preferred: list[Column] = []
        elif len(group) > 1 and all(column.mapped for column in group) and not layout.having("instrument"):
            for column in group:
                column.means(role, instrument=column.label)
            continue
        else:
            preferred = [column for column in group if column.mapped] or [
                column for column in group if column.meaning.is_total
            ]
            preferred = preferred or [column for column in group if not column.meaning.is_step] or group
            preferred = [column for column in preferred if column.content != "empty"] or preferred[:1]
        if len(preferred) > 1:
            labels = " and ".join(f"{column.index + 1} ({column.header})" for column in preferred[:4])
            parsed.log.stop(f"Columns {labels} all look like {role}. Map all but one to ignore.", option="columns")
        if preferred and preferred[0].meaning.is_step and role in LOAD_QUANTITIES and not preferred[0].mapped:
            parsed.log.stop(
                f'"{preferred[0].label}" looks like each lift, not the total. Map it to {role} or ignore.',
                option="columns",
            )
        for column in group:
            if column not in preferred:
                column.means(IGNORED)
