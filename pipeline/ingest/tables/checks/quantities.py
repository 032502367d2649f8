"""What a column holds when its header does not say: from the answers, the title, the project or the numbers."""

import re
from dataclasses import replace

import numpy as np

from pipeline.ingest.glossary import IGNORED, OTHER_THINGS, QUANTITY_OF_KIND
from pipeline.ingest.messages import MAX_MESSAGES, Log
from pipeline.ingest.tables.checks.continuity import continues
from pipeline.ingest.tables.checks.draft import ASKED, Clues, Draft, is_bare
from pipeline.ingest.tables.checks.proofs import BY_LEVELS, MOST_PROVING_COLUMNS, level_proof
from pipeline.ingest.tables.plan import (
    BY_ANSWER,
    BY_HEADER,
    NOT_UNDERSTOOD,
    OTHER,
    SIDE_QUANTITIES,
    VAGUE,
    Column,
    having,
)
from pipeline.ingest.tables.shapes import grows, mostly, resolution, sinks_like_a_level, starts_near_zero
from pipeline.ingest.units import LENGTH_M, PRESSURE_KPA, factor_to, scale_table
from pipeline.ingest.vocabulary import kind_named, meaning_of, quantities_named, words
from pipeline.model.clock import MICROSECONDS_PER_DAY
from pipeline.model.instrument_kinds import KIND_OF_QUANTITY, Watches, watches
from pipeline.model.quantities import NAMED_QUANTITIES, OTHER_QUANTITY

MOVEMENTS = ("settlement_mm", "lateral_mm")
CHOICES = {
    "settlement_mm": "settlement",
    "lateral_mm": "lateral",
    "level_m": "level",
    "fill_height_m": "fill_height",
    "settlement_step_mm": "settlement_step",
    "pore_pressure_kpa": "pore_pressure",
    "vacuum_kpa": "vacuum",
    "head_m": "head",
    "load_kpa": "load",
}
PROFILE_CHOICES = ("lateral_cumulative", "lateral_incremental", "settlement")
BY_TITLE = "The title says so, and the numbers agree."
BY_PROJECT = "It continues what the project holds for these instruments."
BY_NAMES = "The instruments are named like plates, and the numbers agree."
DISPLACEMENT = re.compile("位移|disp|변위", re.I)  # may be up and down, or sideways
LARGEST_STEP_OF_LEVEL_M = 0.3  # at the usual reading
HIGHEST_FILL_M = 25.0  # up to this, a fill with no unit makes sense in metres only
WIDEST_READING_INTERVAL = 2.0  # of an inclinometer, in metres or feet


def _unit(column: Column, clues: Clues) -> str | None:
    title = clues.title
    return column.meaning.unit or title.caption.unit or title.unit or clues.answers.options.unit


def _suits(quantity: str, unit: str | None) -> bool:
    """Pressures in metres of water are left to those who say so."""
    if not scale_table(quantity) and unit in (*LENGTH_M, *PRESSURE_KPA):
        return False
    return unit is None or (
        factor_to(quantity, unit) is not None and not (quantity.endswith("_kpa") and unit in LENGTH_M)
    )


def _likeliest_first(column: Column, draft: Draft, clues: Clues) -> list[str]:
    unit, records = _unit(column, clues), clues.ledger.records(column)
    values, hints = clues.ledger.of(column), []
    if len(draft.columns) <= MOST_PROVING_COLUMNS and level_proof(column, draft.columns, clues.ledger):
        hints.append("settlement_mm")
    if unit in (None, "m", "ft") and mostly(records, sinks_like_a_level, 2):
        hints.append("level_m")
    if unit == "m" and resolution(values) >= 0.01 and mostly(records, lambda one: grows(one) and one.max() >= 0.3, 2):
        hints.append("fill_height_m")
    hints += [*clues.title.caption.quantities, QUANTITY_OF_KIND.get(clues.kind or "", "")]
    hints += quantities_named(clues.request.stem)
    ordered = [quantity for quantity in dict.fromkeys([*hints, *CHOICES]) if quantity in CHOICES]
    suited = [quantity for quantity in ordered if _suits(quantity, column.meaning.unit)] or ordered
    if column.role == "pressure" and not {"vacuum_kpa", "load_kpa"} & set(hints):
        return list(dict.fromkeys(["pore_pressure_kpa", *suited]))
    return suited


def _is_no_reading(column: Column, clues: Clues) -> bool:
    """It never changes, or it counts the rows or the days."""
    values, days = clues.ledger.of(column), clues.ledger.time_us / MICROSECONDS_PER_DAY
    steps, gaps_days = clues.ledger.change(values), clues.ledger.change(days)
    known = ~np.isnan(steps)
    is_so = (steps[known] == 0, steps[known] == 1, np.abs(steps - gaps_days)[known] < 0.5)
    may_count = column.meaning.unit not in (*LENGTH_M, *PRESSURE_KPA)
    return bool(known.sum() > 1 and (is_so[0].all() or (may_count and (is_so[1].all() or is_so[2].all()))))


def _choices(quantities: list[str], column: Column, clues: Clues) -> list[str]:
    choices = [CHOICES[quantity] for quantity in quantities]
    if column.meaning.is_step and choices[0] in ("settlement", "lateral"):
        choices = list(dict.fromkeys([f"{choices[0]}_step", *choices]))
    if not _is_no_reading(column, clues) or is_bare(column):
        return choices
    return [IGNORED, *["depth_m"] * (column.meaning.unit == "m"), *choices]


def _ask(column: Column, draft: Draft, clues: Clues) -> Draft:
    quantities = _likeliest_first(column, draft, clues)
    choices = _choices(quantities, column, clues)
    if clues.is_by_depth and quantities[0] in MOVEMENTS:
        quantities, choices = ["lateral_mm"], list(PROFILE_CHOICES)
    if clues.answers.options.skip_unknown:
        return _leave_out(column, draft, clues).changed(column.means(IGNORED, NOT_UNDERSTOOD))
    if not clues.is_by_depth:
        choices = (
            [OTHER, *choices]
            if OTHER_THINGS.search(words(" ".join([column.label, *clues.ledger.names[:5]])))
            else [*choices, OTHER]
        )
    if is_bare(column):
        names = ", ".join(name for name in clues.ledger.names[:5] if name)
        text = f"What do the numbers of {names} hold?"
    else:
        text = f'What does the column "{column.wording or column.label}" hold?'
    return draft.asked(clues, text, column.means(quantities[0]), choices)


def _as_answered(column: Column, clues: Clues) -> Column:
    answer = clues.answers.options.quantity or ""
    if answer in (OTHER, OTHER_QUANTITY):
        return column.means(OTHER, BY_ANSWER, aspect="")
    meaning = meaning_of(answer)
    if meaning.role not in NAMED_QUANTITIES:
        Log().stop(f'"{answer}" is no known quantity.', option="quantity", choices=tuple(CHOICES.values()))
    aspect = meaning.aspect or column.meaning.aspect
    # Where the header has a word of its own, such as "this", the answer settles the quantity and no more.
    why = BY_ANSWER if is_bare(column) or not aspect or meaning.aspect else BY_HEADER
    unit = (meaning.unit if "(" in answer else None) or column.meaning.unit or meaning.unit
    return column.means(meaning.role, why, unit=unit, aspect=aspect)


def _is_a_part(column: Column) -> bool:
    """Its header is only a word such as "this" or "total"."""
    return bool(column.meaning.aspect) and not DISPLACEMENT.search(column.wording)


def _part_of(stated: set[str | None], column: Column, draft: Draft) -> Column | None:
    movements, unit = stated & set(MOVEMENTS), column.meaning.unit
    if len(movements) == 1 and unit not in PRESSURE_KPA:
        return column.means(movements.pop())
    if stated == {"level_m"} and unit in (None, "mm", "cm") and column.role == "movement":
        return column.means("settlement_mm")
    is_of_a_vacuum = draft.having("vacuum_kpa") and unit in PRESSURE_KPA
    if not movements and (stated - {"easting_m", "northing_m"} or is_of_a_vacuum):
        return column.means(IGNORED, "It follows from the readings beside it.")
    return None


def _compared_movement(clues: Clues) -> str | None:
    """Of a column "Measured", beside "Predicted settlement"."""
    left_out = clues.family[0].plan.having(IGNORED)
    compared = {name for one in left_out if not one.is_witness for name in quantities_named(one.heading.text)}
    return compared.pop() if len(compared) == 1 and compared <= set(MOVEMENTS) else None


def _by_its_neighbours(column: Column, draft: Draft, clues: Clues) -> Column | None:
    """The words "this", "total" and "change" are of the quantity that stands beside them."""
    stated = {one.role for one in draft.columns if one.is_used and one.role not in SIDE_QUANTITIES}
    may_follow_levels = "level_m" in stated and column.role != "pressure"
    if may_follow_levels and level_proof(column.means("settlement_mm"), draft.columns, clues.ledger):
        return column.means("settlement_mm", BY_LEVELS)
    if column.role == "value" and not stated and (compared := _compared_movement(clues)):
        return column.means(compared)
    if _is_a_part(column) and (found := _part_of(stated, column, draft)):
        return found
    return column.means(None) if column.role == "value" and stated & set(MOVEMENTS) else None


def _looks_like_levels(column: Column, clues: Clues) -> bool:
    records = clues.ledger.records(column)
    return mostly(records, sinks_like_a_level, 2) or not mostly(records, starts_near_zero, 1)


def _named_in_the_title(column: Column, clues: Clues) -> list[str]:
    """The title's quantities that suit the column's unit and words."""
    unit = _unit(column, clues)
    named = [quantity for quantity in clues.title.caption.quantities if _suits(quantity, unit)]
    if column.role in ("movement", "pressure") and not column.meaning.aspect:
        named = [quantity for quantity in named if (quantity in MOVEMENTS) == (column.role == "movement")]
    if len(named) > 1 and unit in ("mm", "cm"):
        named = [quantity for quantity in named if quantity in MOVEMENTS]
    if set(named) == {"settlement_mm", "level_m"}:
        return ["level_m" if _looks_like_levels(column, clues) else "settlement_mm"]
    return named


def _is_for_other_instruments(quantity: str, clues: Clues) -> bool:
    """These are named like another kind, and the title need not mean them."""
    usual = QUANTITY_OF_KIND.get(clues.kind or "")
    if not usual or KIND_OF_QUANTITY[usual] is KIND_OF_QUANTITY[quantity] or quantity in SIDE_QUANTITIES:
        return False
    return not clues.title.caption.unit or watches(clues.kind, Watches.PORE_PRESSURE) or _has_company(clues)


def _numbers_suit(quantity: str, column: Column, clues: Clues) -> bool:
    unit, records = _unit(column, clues), clues.ledger.records(column)
    if quantity in MOVEMENTS:
        is_clear = unit in ("mm", "cm") or not _looks_like_levels(column, clues) or clues.is_by_depth
        return is_clear or continues(column, quantity, clues)
    if quantity == "level_m":
        largest_step = LARGEST_STEP_OF_LEVEL_M * (1000 if unit == "mm" else 1)
        return not mostly(records, lambda one: np.median(np.abs(np.diff(one))) > largest_step, 2)
    if quantity == "fill_height_m":
        is_no_fill = (clues.ledger.of(column) > HIGHEST_FILL_M).any() or mostly(records, sinks_like_a_level, 3)
        return not (unit in (None, "m") and is_no_fill)
    return bool(unit)


def _by_title(column: Column, clues: Clues) -> str | None:
    """Only where a unit goes with the word, and the numbers suit both."""
    named = _named_in_the_title(column, clues)
    if len(named) != 1 or _is_for_other_instruments(named[0], clues):
        return None
    return named[0] if _numbers_suit(named[0], column, clues) else None


def _has_company(clues: Clues) -> bool:
    """Other instruments stand in the same block, under other words or kinds of name."""
    plan = clues.family[0].plan
    own = {column.position for group in clues.family if group.plan is plan for column in group.columns}
    return any(
        column.may_hold_values and column.meaning.instrument and column.position not in own for column in plan.columns
    )


def _by_project(column: Column, clues: Clues) -> str | None:
    if not clues.is_kind_known:
        return None
    unit, usual = _unit(column, clues), QUANTITY_OF_KIND.get(clues.kind or "")
    continued = [quantity for quantity in CHOICES if _suits(quantity, unit) and continues(column, quantity, clues)]
    if len(continued) == 1 and unit not in ("mm", "cm"):
        return continued[0]
    is_plain = (
        unit in ("mm", "cm")
        or (usual not in MOVEMENTS and unit is not None)
        or mostly(clues.ledger.records(column), starts_near_zero, 2)
    )
    return usual if usual and _suits(usual, unit) and is_plain and not clues.title.caption.quantities else None


def _is_profile(clues: Clues) -> bool:
    steps = np.diff(np.unique(clues.ledger.depth))
    return (
        len(steps) > 0
        and float(np.median(steps)) <= WIDEST_READING_INTERVAL
        and not watches(clues.kind, Watches.DEEP_GROUND)
    )


def _are_headed_as_stakes(clues: Clues) -> bool:
    names = clues.family[0].plan.first("instrument")
    return bool(names and watches(kind_named(names.heading.text), Watches.TOE_POINT))


def _by_custom(column: Column, draft: Draft, clues: Clues) -> Draft | None:
    """A few layouts mean one thing nearly always. They are taken so, with a warning, if nothing speaks against it."""
    is_length = _unit(column, clues) in (None, *LENGTH_M)
    is_part = column.role == "movement" and _is_a_part(column)
    if clues.title.caption.quantities or not is_length:
        return None
    if column.role == "movement" and _are_headed_as_stakes(clues):
        return draft.changed(column.means("lateral_mm", BY_HEADER))
    if column.role is not None and not is_part:
        return None
    return _by_usual_layout(column, is_part, draft, clues)


def _by_usual_layout(column: Column, is_part: bool, draft: Draft, clues: Clues) -> Draft | None:
    unit, records = _unit(column, clues), clues.ledger.records(column)
    if clues.is_by_depth and is_bare(column) and _is_profile(clues):
        text = "The table is taken as an inclinometer's cumulative displacement."
        return draft.changed(column.means("lateral_mm", BY_HEADER)).told(clues, "warning", text, option="quantity")
    if clues.is_by_depth:
        return None
    if not clues.family[0].plan.block.header and len(draft.columns) == 1:
        text = "The file has no header; its column of numbers is taken as settlement."
        return draft.changed(column.means("settlement_mm")).told(clues, "warning", text, option="quantity")
    is_against = set(quantities_named(clues.request.stem)) - {"settlement_mm"} or (
        unit not in ("mm", "cm") and not mostly(records, starts_near_zero, 1)
    )
    if (is_bare(column) or is_part) and watches(clues.kind, Watches.SURFACE) and not is_against:
        text = "The instruments are named like plates, so their numbers are taken as settlement."
        return draft.changed(column.means("settlement_mm", BY_NAMES)).told(clues, "warning", text, option="quantity")
    return None


def _may_be_the_reading(column: Column, understood: list[Column]) -> bool:
    """A length, where all that is understood is some change."""
    is_a_length = column.meaning.unit in ("mm", "cm") and not column.says_whose
    return is_a_length and bool(understood) and all(one.role in VAGUE and one.meaning.is_change for one in understood)


def _may_be_left(column: Column, clues: Clues) -> bool:
    """A column that is not understood, beside readings that are. Several that are named like instruments are not."""
    plan = clues.family[0].plan
    understood = [one for one in plan.columns if one.is_used or (one.role in VAGUE and one.role)]
    if _may_be_the_reading(column, understood):
        return False
    has_readings = any(one.role not in SIDE_QUANTITIES or one.is_certain for one in understood)
    named = sum(one.says_whose for one in plan.having(None))
    if column.says_whose:
        return has_readings and (not is_bare(column) or (named == 1 and clues.kind is None))
    is_load_record = bool(understood and plan.having("instrument")) and column.meaning.unit not in ("mm", "cm")
    return not is_bare(column) and (has_readings or is_load_record or named > 0)


def _has_rival(clues: Clues) -> bool:
    """Another column already says that it holds readings."""
    return any(one.is_used and one.role not in SIDE_QUANTITIES for one in clues.family[0].plan.columns)


def _answer_beats_the_title(clues: Clues) -> bool:
    """It was given for this very table, or the title is no surer than a remembered answer."""
    answers = clues.answers
    if answers.given.quantity:
        return clues.is_whole_file
    return answers.signature in clues.request.remembered or not clues.title.caption.unit


def _by_what_is_said(column: Column, draft: Draft, clues: Clues) -> Draft | None:
    """In an answer, or in the title."""
    caption = clues.title.caption
    may_take_title = (column.role or is_bare(column) or column.meaning.instrument) and not _has_rival(clues)
    titled = _by_title(column, clues) if may_take_title else None
    if clues.answers.options.quantity and (not titled or _answer_beats_the_title(clues)):
        return replace(draft.changed(_as_answered(column, clues)), used_quantity=True)
    if caption.aspect == "rate" and not column.meaning.aspect and not _is_movement_in_its_own_words(column):
        return draft.changed(column.means(IGNORED, aspect="rate", witness_of="movement"))
    return draft.changed(column.means(titled, BY_TITLE, unit=column.meaning.unit or caption.unit)) if titled else None


def _leave_out(column: Column, draft: Draft, clues: Clues) -> Draft:
    choices = _choices(_likeliest_first(column, draft, clues), column, clues)
    return draft.told(clues, "warning", "This column is not understood and not imported.", column, "columns", choices)


def _name(column: Column, draft: Draft, clues: Clues) -> Draft:
    if column.role and (found := _by_its_neighbours(column, draft, clues)):
        return draft.changed(found)
    if column.role is None and _may_be_left(column, clues):
        return _leave_out(column, draft, clues)
    if len(draft.messages) > MAX_MESSAGES and any(one.level == "question" for one in draft.messages):
        return draft.changed(column.means(IGNORED, ASKED))  # no more can be shown; it is asked in the next round
    if column.role is None and len(having(clues.family[0].columns, None)) > 1:
        return _ask(column, draft, clues)
    if said := _by_what_is_said(column, draft, clues):
        return said
    if (column.role or is_bare(column)) and (stored := _by_project(column, clues)):
        return draft.changed(column.means(stored, BY_PROJECT))
    if clues.is_by_depth and column.role == "movement" and column.meaning.aspect and not _has_rival(clues):
        return draft.changed(column.means("lateral_mm"))
    return _by_custom(column, draft, clues) or _ask(column, draft, clues)


def _is_movement_in_its_own_words(column: Column) -> bool:
    return column.role == "movement" and column.meaning.unit in LENGTH_M


def name_vague_columns(draft: Draft, clues: Clues) -> Draft:
    # Plain ones first: "this" and "total" then follow them.
    for column in sorted(
        draft.having(*VAGUE), key=lambda one: (one.role is None, bool(one.meaning.aspect), not one.meaning.is_total)
    ):
        if np.isnan(clues.ledger.of(column)).all() and not is_bare(column) and column.role is None:
            continue
        draft = _name(column, draft, clues)
    rates = [one for one in draft.columns if one.role == IGNORED and one.meaning.aspect == "rate"]
    if (
        rates
        and not any(one.is_used for one in draft.columns)
        and not any(one.is_used for one in clues.family[0].plan.columns)
    ):
        text = "These are rates, not readings. Upload the settlement or the levels from which they were worked out."
        return draft.told(clues, "error" if clues.is_whole_file else "warning", text, rates[0])
    return draft
