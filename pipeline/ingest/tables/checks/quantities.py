"""What a column holds when its header does not say: from the answers, the title, the project or the numbers."""

import re
from dataclasses import replace

import numpy as np

from pipeline.ingest.glossary import IGNORED, QUANTITY_OF_KIND
from pipeline.ingest.messages import Log
from pipeline.ingest.tables.checks.continuity import continues
from pipeline.ingest.tables.checks.draft import Draft, Evidence, is_bare
from pipeline.ingest.tables.checks.proofs import BY_LEVELS, level_proof
from pipeline.ingest.tables.plan import BY_ANSWER, BY_HEADER, SIDE_QUANTITIES, VAGUE, Column
from pipeline.ingest.tables.shapes import grows, mostly, resolution, sinks_like_a_level, starts_near_zero
from pipeline.ingest.units import LENGTH_M, PRESSURE_KPA, factor_to
from pipeline.ingest.vocabulary import meaning_of, quantities_named
from pipeline.model.instrument_kinds import KIND_OF_QUANTITY, Watches, watches
from pipeline.model.quantities import STORED_QUANTITIES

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


def _unit(column: Column, evidence: Evidence) -> str | None:
    title = evidence.title
    return column.meaning.unit or title.caption.unit or title.unit or evidence.answers.options.unit


def _suits(quantity: str, unit: str | None) -> bool:
    """Pressures in metres of water are left to those who say so."""
    return unit is None or (
        factor_to(quantity, unit) is not None and not (quantity.endswith("_kpa") and unit in LENGTH_M)
    )


def _likeliest_first(column: Column, draft: Draft, evidence: Evidence) -> list[str]:
    unit, records = _unit(column, evidence), evidence.ledger.records(column)
    values, hints = evidence.ledger.of(column), []
    if level_proof(column, draft.columns, evidence.ledger):
        hints.append("settlement_mm")
    if unit in (None, "m", "ft") and mostly(records, sinks_like_a_level, 2):
        hints.append("level_m")
    if unit == "m" and resolution(values) >= 0.01 and mostly(records, lambda one: grows(one) and one.max() >= 0.3, 2):
        hints.append("fill_height_m")
    hints += [*evidence.title.caption.quantities, QUANTITY_OF_KIND.get(evidence.kind or "", "")]
    hints += quantities_named(evidence.request.stem)
    if column.role == "pressure":
        hints.append("pore_pressure_kpa")
    ordered = [quantity for quantity in dict.fromkeys([*hints, *CHOICES]) if quantity in CHOICES]
    return [quantity for quantity in ordered if _suits(quantity, column.meaning.unit)] or ordered


def _ask(column: Column, draft: Draft, evidence: Evidence) -> Draft:
    quantities = _likeliest_first(column, draft, evidence)
    choices = [CHOICES[quantity] for quantity in quantities]
    if evidence.is_by_depth and quantities[0] in MOVEMENTS:
        quantities, choices = ["lateral_mm"], list(PROFILE_CHOICES)
    if is_bare(column):
        names = ", ".join(name for name in evidence.ledger.names[:5] if name)
        text = f"What do the numbers of {names} hold?"
    else:
        text = f'What does the column "{column.wording or column.label}" hold?'
    return draft.asked(evidence, text, column.means(quantities[0]), choices)


def _as_answered(column: Column, evidence: Evidence) -> Column:
    answer = evidence.answers.options.quantity or ""
    meaning = meaning_of(answer)
    if meaning.role not in STORED_QUANTITIES:
        Log().stop(f'"{answer}" is no known quantity.', option="quantity", choices=tuple(CHOICES.values()))
    aspect = meaning.aspect or column.meaning.aspect
    # Where the header has a word of its own, such as "this", the answer settles the quantity and no more.
    why = BY_ANSWER if is_bare(column) or not aspect or meaning.aspect else BY_HEADER
    unit = (meaning.unit if "(" in answer else None) or column.meaning.unit or meaning.unit
    return column.means(meaning.role, why, unit=unit, aspect=aspect)


def _by_its_neighbours(column: Column, draft: Draft, evidence: Evidence) -> Column | None:
    """The words "this", "total" and "change" are of the quantity that stands beside them."""
    stated = {one.role for one in draft.columns if one.is_used and one.role not in SIDE_QUANTITIES}
    movements, meaning = stated & set(MOVEMENTS), column.meaning
    is_part = bool(meaning.aspect) and not DISPLACEMENT.search(column.wording)
    if (
        "level_m" in stated
        and column.role != "pressure"
        and level_proof(column.means("settlement_mm"), draft.columns, evidence.ledger)
    ):
        return column.means("settlement_mm", BY_LEVELS)
    left_out = evidence.family[0].plan.having(IGNORED)
    compared = {name for one in left_out if not one.is_witness for name in quantities_named(one.heading.text)}
    if column.role == "value" and not stated and len(compared) == 1 and compared <= set(MOVEMENTS):
        return column.means(compared.pop())  # "Measured", beside "Predicted settlement"
    if is_part and len(movements) == 1 and meaning.unit not in PRESSURE_KPA:
        return column.means(movements.pop())
    if is_part and stated == {"level_m"} and meaning.unit in (None, "mm", "cm") and column.role == "movement":
        return column.means("settlement_mm")
    if (
        is_part
        and (stated - {"easting_m", "northing_m"} or (draft.having("vacuum_kpa") and meaning.unit in PRESSURE_KPA))
        and not movements
    ):
        return column.means(IGNORED, "It follows from the readings beside it.")
    return column.means(None) if column.role == "value" and movements else None


def _by_title(column: Column, evidence: Evidence) -> str | None:
    """Only where a unit goes with the word, and the numbers suit both."""
    caption, unit, records = evidence.title.caption, _unit(column, evidence), evidence.ledger.records(column)
    named = [quantity for quantity in caption.quantities if _suits(quantity, unit)]
    if column.role in ("movement", "pressure") and not column.meaning.aspect:
        named = [quantity for quantity in named if (quantity in MOVEMENTS) == (column.role == "movement")]
    if len(named) > 1 and unit in ("mm", "cm"):
        named = [quantity for quantity in named if quantity in MOVEMENTS]
    is_level = mostly(records, sinks_like_a_level, 2) or not mostly(records, starts_near_zero, 1)
    if set(named) == {"settlement_mm", "level_m"}:
        named = ["level_m" if is_level else "settlement_mm"]
    if len(named) != 1:
        return None
    (quantity,) = named
    usual = QUANTITY_OF_KIND.get(evidence.kind or "")
    is_other_kind = usual and KIND_OF_QUANTITY[usual] != KIND_OF_QUANTITY[quantity] and quantity not in SIDE_QUANTITIES
    if is_other_kind and (not caption.unit or watches(evidence.kind, Watches.PORE_PRESSURE) or _has_company(evidence)):
        return None
    if quantity in MOVEMENTS:
        is_clear = unit in ("mm", "cm") or not is_level or evidence.is_by_depth or continues(column, quantity, evidence)
        return quantity if is_clear else None
    if quantity == "level_m":
        largest_step = LARGEST_STEP_OF_LEVEL_M * (1000 if unit == "mm" else 1)
        return None if mostly(records, lambda one: np.median(np.abs(np.diff(one))) > largest_step, 2) else quantity
    if quantity == "fill_height_m":
        is_no_fill = (evidence.ledger.of(column) > HIGHEST_FILL_M).any() or mostly(records, sinks_like_a_level, 3)
        return None if unit in (None, "m") and is_no_fill else quantity
    return quantity if unit else None


def _has_company(evidence: Evidence) -> bool:
    """Other instruments stand in the same block, under other words or kinds of name."""
    plan = evidence.family[0].plan
    own = {column.position for group in evidence.family if group.plan is plan for column in group.columns}
    return any(
        column.may_hold_values and column.meaning.instrument and column.position not in own for column in plan.columns
    )


def _by_project(column: Column, evidence: Evidence) -> str | None:
    if not evidence.is_kind_known:
        return None
    unit, usual = _unit(column, evidence), QUANTITY_OF_KIND.get(evidence.kind or "")
    continued = [quantity for quantity in CHOICES if _suits(quantity, unit) and continues(column, quantity, evidence)]
    if len(continued) == 1 and unit not in ("mm", "cm"):
        return continued[0]
    is_plain = (
        unit in ("mm", "cm")
        or (usual not in MOVEMENTS and unit is not None)
        or mostly(evidence.ledger.records(column), starts_near_zero, 2)
    )
    return usual if usual and _suits(usual, unit) and is_plain and not evidence.title.caption.quantities else None


def _is_profile(evidence: Evidence) -> bool:
    steps = np.diff(np.unique(evidence.ledger.depth))
    return (
        len(steps) > 0
        and float(np.median(steps)) <= WIDEST_READING_INTERVAL
        and not watches(evidence.kind, Watches.DEEP_GROUND)
    )


def _by_custom(column: Column, draft: Draft, evidence: Evidence) -> Draft | None:
    """A few layouts mean one thing nearly always. They are taken so, with a warning, if nothing speaks against it."""
    unit, records = _unit(column, evidence), evidence.ledger.records(column)
    is_length = unit in (None, *LENGTH_M)
    is_part = column.role == "movement" and bool(column.meaning.aspect) and not DISPLACEMENT.search(column.wording)
    if evidence.title.caption.quantities or not is_length or (column.role is not None and not is_part):
        return None
    if evidence.is_by_depth and is_bare(column) and _is_profile(evidence):
        text = "The table is taken as an inclinometer's cumulative displacement."
        return draft.changed(column.means("lateral_mm", BY_HEADER)).told(evidence, "warning", text, option="quantity")
    if evidence.is_by_depth:
        return None
    if not evidence.family[0].plan.block.header and len(draft.columns) == 1:
        text = "The file has no header; its column of numbers is taken as settlement."
        return draft.changed(column.means("settlement_mm")).told(evidence, "warning", text, option="quantity")
    is_against = set(quantities_named(evidence.request.stem)) - {"settlement_mm"} or (
        unit not in ("mm", "cm") and not mostly(records, starts_near_zero, 1)
    )
    if (is_bare(column) or is_part) and watches(evidence.kind, Watches.SURFACE) and not is_against:
        text = "The instruments are named like plates, so their numbers are taken as settlement."
        return draft.changed(column.means("settlement_mm", BY_NAMES)).told(evidence, "warning", text, option="quantity")
    return None


def _may_be_left(column: Column, evidence: Evidence) -> bool:
    """A column that is not understood, beside readings that are. Several that are named like instruments are not."""
    plan = evidence.family[0].plan
    understood = [one for one in plan.columns if one.is_used or (one.role in VAGUE and one.role)]
    has_readings = any(one.role not in SIDE_QUANTITIES or one.is_certain for one in understood)
    is_a_length = column.meaning.unit in ("mm", "cm") and not (column.meaning.instrument or column.meaning.side)
    if is_a_length and understood and all(one.role in VAGUE and one.meaning.is_change for one in understood):
        return False  # it may be the reading of which the others are the change
    if column.meaning.instrument or column.meaning.side:
        named = [one for one in plan.having(None) if one.meaning.instrument or one.meaning.side]
        return has_readings and (not is_bare(column) or (len(named) == 1 and evidence.kind is None))
    if is_bare(column):
        return False
    is_load_record = bool(understood and plan.having("instrument")) and column.meaning.unit not in ("mm", "cm")
    return (
        has_readings or is_load_record or any(one.meaning.instrument or one.meaning.side for one in plan.having(None))
    )


def _name(column: Column, draft: Draft, evidence: Evidence) -> Draft:
    if found := _by_its_neighbours(column, draft, evidence) if column.role else None:
        return draft.changed(found)
    if column.role is None and _may_be_left(column, evidence):
        choices = [CHOICES[quantity] for quantity in _likeliest_first(column, draft, evidence)]
        return draft.told(
            evidence, "warning", "This column is not understood and not imported.", column, "columns", choices
        )
    unknown = [one for one in evidence.family[0].columns if one.role is None]
    if column.role is None and len(unknown) > 1:
        return _ask(column, draft, evidence)
    answers, plan = evidence.answers, evidence.family[0].plan
    has_rival = any(one.is_used and one.role not in SIDE_QUANTITIES for one in plan.columns)
    may_take_title = (column.role or is_bare(column) or column.meaning.instrument) and not has_rival
    titled = _by_title(column, evidence) if may_take_title else None
    is_for_this = evidence.is_whole_file if answers.given.quantity else answers.signature in evidence.request.remembered
    if answers.options.quantity and (
        not titled or is_for_this or not (answers.given.quantity or evidence.title.caption.unit)
    ):
        return replace(draft.changed(_as_answered(column, evidence)), used_quantity=True)
    if (
        evidence.title.caption.aspect == "rate"
        and not column.meaning.aspect
        and not _is_movement_in_its_own_words(column)
    ):
        return draft.changed(column.means(IGNORED, aspect="rate", witness_of="movement"))
    if titled:
        unit = column.meaning.unit or evidence.title.caption.unit
        return draft.changed(column.means(titled, BY_TITLE, unit=unit))
    if stored := _by_project(column, evidence) if column.role or is_bare(column) else None:
        return draft.changed(column.means(stored, BY_PROJECT))
    if evidence.is_by_depth and column.role == "movement" and column.meaning.aspect and not has_rival:
        return draft.changed(column.means("lateral_mm"))
    return _by_custom(column, draft, evidence) or _ask(column, draft, evidence)


def _is_movement_in_its_own_words(column: Column) -> bool:
    return column.role == "movement" and column.meaning.unit in LENGTH_M


def name_vague_columns(draft: Draft, evidence: Evidence) -> Draft:
    # Plain ones first: "this" and "total" then follow them.
    for column in sorted(
        draft.having(*VAGUE), key=lambda one: (one.role is None, bool(one.meaning.aspect), not one.meaning.is_total)
    ):
        if np.isnan(evidence.ledger.of(column)).all() and not is_bare(column) and column.role is None:
            continue
        draft = _name(column, draft, evidence)
    rates = [one for one in draft.columns if one.role == IGNORED and one.meaning.aspect == "rate"]
    if (
        rates
        and not any(one.is_used for one in draft.columns)
        and not any(one.is_used for one in evidence.family[0].plan.columns)
    ):
        text = "These are rates, not readings. Upload the settlement or the levels from which they were worked out."
        return draft.told(evidence, "error" if evidence.is_whole_file else "warning", text, rates[0])
    return draft
