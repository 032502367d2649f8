"""Lifts of fill, longer rods, changes of a reading, and columns that say the same thing twice."""

import re
from itertools import combinations

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.tables.checks.draft import Clues, Draft
from pipeline.ingest.tables.checks.proofs import witnesses
from pipeline.ingest.tables.checks.quantities import CHOICES
from pipeline.ingest.tables.plan import BY_CELLS, SIDE_QUANTITIES, Column
from pipeline.ingest.tables.shapes import mostly
from pipeline.ingest.units import LENGTH_M, split_unit
from pipeline.methods.common import Floats

HIGHEST_SURCHARGE_M = 15.0  # larger numbers are more likely kPa
THICKEST_LIFT_M = 1.0
FOLLOWS = "It follows from the readings beside it."
SUMMED = "These are the lifts, which are summed to the fill's height."
# Where the first is given, the second adds nothing.
REDUNDANT = {
    "settlement_mm": "settlement_step_mm",
    "lateral_mm": "lateral_step_mm",
    "cumulative_a_mm": "incremental_a_mm",
    "cumulative_b_mm": "incremental_b_mm",
    "fill_height_m": "fill_lift_m",
}


def _is_like_lifts(record_m: Floats) -> bool:
    return bool(record_m.max() <= THICKEST_LIFT_M and (np.diff(record_m) < -0.1 * record_m.max()).any())


def _is_like_heights(record_m: Floats) -> bool:
    return bool(record_m.max() > THICKEST_LIFT_M and record_m[-1] > record_m[0] and (np.diff(record_m) > -0.1).all())


def _height_or_lifts(column: Column, draft: Draft, clues: Clues) -> Draft:
    records_m = [LENGTH_M.get(column.meaning.unit or "m", 1) * one for one in clues.ledger.records(column)]
    aspect, is_like_lifts = column.meaning.aspect, mostly(records_m, _is_like_lifts, 3)
    if (aspect == "step" and not mostly(records_m, _is_like_heights, 3)) or (aspect == "this" and is_like_lifts):
        return draft.changed(column.means("fill_lift_m", SUMMED))
    is_thin = all(record_m.max() <= THICKEST_LIFT_M for record_m in records_m)
    if aspect == "step" or (aspect == "this" and is_thin) or (not aspect and is_like_lifts):
        choices = ["fill_lift", "fill_height"][:: 1 if is_thin else -1]
        text = "Is this the fill's whole height, or the thickness of each lift?"
        return draft.asked(clues, text, column.means("fill_lift_m") if is_thin else column, choices)
    return draft


def _height_or_pressure(column: Column, draft: Draft, clues: Clues) -> Draft:
    if column.meaning.is_step:
        text = "This looks like each step of the load. It can be imported only if it is the total."
        return draft.asked(clues, text, column, ["load"])
    has_unit = column.meaning.unit or clues.answers.options.load_unit
    if has_unit or not re.search("surcharge|堆载", column.wording, re.I):
        return draft
    is_low = not (clues.ledger.of(column) > HIGHEST_SURCHARGE_M).any()
    text = "Is the surcharge a height of fill or a pressure?"
    likeliest = column.means("fill_height_m", unit="m") if is_low else column.means("load_kpa", unit="kPa")
    return draft.asked(clues, text, likeliest, ["fill_height_m", "load_kpa"][:: 1 if is_low else -1])


def tell_heights_from_lifts(draft: Draft, clues: Clues) -> Draft:
    fills = draft.having("fill_height_m")
    for column in fills:
        if column.is_certain or column.is_plain or len(fills) > 1:
            draft = draft.changed(column.means("fill_lift_m") if column.meaning.is_step else column)
        else:
            draft = _height_or_lifts(column, draft, clues)
    loads = draft.having("load_kpa")
    return _height_or_pressure(loads[0], draft, clues) if len(loads) == 1 and not loads[0].is_certain else draft


def _holds_new_levels(column: Column, level: Column, clues: Clues) -> bool:
    """The next level goes on from this column's value, not from the last level plus it."""
    ledger = clues.ledger
    before, written, after = ledger.before(ledger.of(level)), ledger.before(ledger.of(column)), ledger.of(level)
    known = ~np.isnan(before + written + after) & (written != 0)
    is_level = np.abs(after - written) < np.minimum(np.abs(after - before - written), np.abs(after - before)) / 2
    return bool(known.any() and is_level[known].all())


def settle_rod_extensions(draft: Draft, clues: Clues) -> Draft:
    levels = [column for column in draft.having("level_m") if not column.meaning.is_change]
    plain = [column for column in levels if column.meaning.aspect not in ("before", "after")]
    for column in levels:
        if (column.meaning.aspect == "after" and len(levels) > 1) or (column.meaning.aspect == "before" and plain):
            draft = draft.changed(column.means(f"level_{column.meaning.aspect}_extension_m"))
    for column in draft.having("rod_extension_m"):
        if plain and not column.is_certain and _holds_new_levels(column, plain[0], clues):
            draft = draft.changed(column.means("level_after_extension_m", "The next level goes on from it."))
    initial = witnesses(draft.columns, "initial", "level_m")
    if (
        initial
        and plain
        and not draft.having("settlement_mm", "rod_extension_m", "rod_length_m", "level_after_extension_m")
    ):
        why = "Settlement counts from it."
        draft = draft.changed(
            initial[0].means("initial_level_m", why, unit=initial[0].meaning.unit or plain[0].meaning.unit)
        )
    return draft


def leave_out_changes(draft: Draft, clues: Clues) -> Draft:
    """The change of a pressure or a level is not that pressure or level."""
    for column in draft.columns:
        role = column.role or ""
        is_reading = (
            column.is_used
            and not role.endswith("_mm")
            and role not in ("fill_lift_m", "fill_height_m", "load_kpa", "rod_extension_m")
        )
        if not is_reading or not column.meaning.is_change or column.is_certain:
            continue
        if any(
            one.is_used and not one.meaning.is_change and (one.role == role or one.role not in SIDE_QUANTITIES)
            for one in draft.columns
        ):
            draft = draft.changed(column.means(IGNORED, FOLLOWS))
        elif role == "level_m":
            choices = ["settlement_step", "settlement"][:: -1 if column.meaning.is_total else 1]
            draft = draft.asked(
                clues,
                "This is a change of level. Is it the step or the total?",
                column.means(f"{choices[0]}_mm"),
                choices,
            )
        else:
            choices = [*["excess_pressure"] * (role == "pore_pressure_kpa"), role.rpartition("_")[0] or role]
            draft = draft.asked(
                clues, "This looks like a change, not the reading itself. What does it hold?", column, choices
            )
    return draft


def _has_values(column: Column, clues: Clues) -> bool:
    return not np.isnan(clues.ledger.of(column)).all()


def _disagree(columns: list[Column], clues: Clues) -> bool:
    """Two columns have other values in one row. Columns that fill each other's blanks are one."""
    for first, second in combinations(columns, 2):
        a, b = (LENGTH_M.get(one.meaning.unit or "", 1) * clues.ledger.of(one) for one in (first, second))
        if (~np.isclose(a, b, atol=5e-4 * (first.meaning.unit != second.meaning.unit)) & ~np.isnan(a + b)).any():
            return True
    return False


def _own_words(column: Column, columns: list[Column]) -> str:
    words = [split_unit(one.heading.text)[0].split() for one in (column, *columns)]
    own = [word for word in words[0] if not all(word in other for other in words)]
    return " ".join(own) or f"{' '.join(words[0])} {column.heading.numbers[0]}"


def _total_or_steps(total: str, step: str, draft: Draft, clues: Clues) -> Draft:
    """Steps are left out where the total is given at most of them; an empty total is left out beside steps."""
    totals = [clues.ledger.of(column) for column in draft.having(total)]
    for column in draft.having(step):
        has_step = ~np.isnan(clues.ledger.of(column))
        if totals and np.isnan(totals[0][has_step]).sum() <= has_step.sum() / 2:
            draft = draft.changed(column.means(IGNORED, FOLLOWS, witness_of=total, aspect="step"))
    empty = [one for one in draft.having(total) if not _has_values(one, clues)] if draft.having(step) else []
    return draft.changed(*(one.means(IGNORED, BY_CELLS) for one in empty))


def _best_of_twins(role: str | None, draft: Draft, clues: Clues) -> list[Column]:
    """Those that the user named, else those headed as totals, else all."""
    twins = draft.having(role)
    named = [one for one in twins if one.is_certain]
    kept = named or [one for one in twins if one.meaning.is_total and _has_values(one, clues)] or twins
    return [] if role == "level_m" and len(kept) > 1 and draft.having("settlement_mm") else kept


def _ask_whose(column: Column, twins: list[Column], draft: Draft, clues: Clues) -> Draft:
    word = CHOICES.get(column.role or "", column.role)
    others = ["ground_level"] if column.role == "level_m" else ["settlement", "lateral"]
    choices = [f"{word}@{_own_words(column, twins)}", *(choice for choice in others if choice != word)]
    text = "Several columns seem to hold the same quantity. Is each another instrument's?"
    return draft.asked(clues, text, column, choices)


def keep_one_of_each(draft: Draft, clues: Clues) -> Draft:
    for total, step in REDUNDANT.items():
        draft = _total_or_steps(total, step, draft, clues)
    for role in dict.fromkeys(column.role for column in draft.columns if column.is_used):
        kept = _best_of_twins(role, draft, clues)
        spare = [one for one in draft.having(role) if one not in kept]
        draft = draft.changed(*(one.means(IGNORED, "Another column gives the same quantity.") for one in spare))
        for column in kept if _disagree(kept, clues) else ():
            draft = _ask_whose(column, kept, draft, clues)
    return draft
