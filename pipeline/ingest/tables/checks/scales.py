"""Each column's unit: as stated, as its sums prove, as answered, or as its size or the stored values show."""

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.tables.checks.continuity import continues, telling_sequels
from pipeline.ingest.tables.checks.draft import ASKED, Clues, Draft
from pipeline.ingest.tables.checks.proofs import BY_LEVELS, proofs_of
from pipeline.ingest.tables.checks.quantities import BY_PROJECT, HIGHEST_FILL_M
from pipeline.ingest.tables.plan import HELPERS, Column
from pipeline.ingest.tables.shapes import resolution
from pipeline.ingest.tables.titles import Title
from pipeline.ingest.units import LENGTH_M, factor_to, scale_table, unit_choices, unit_option

DEEPEST_SETTLEMENT_M = 15.0
BEHIND_A_MOVEMENT = ("level_m", "easting_m", "northing_m", "rod_length_m", "rod_extension_m")


def _proven_unit(column: Column, draft: Draft, clues: Clues) -> tuple[str, str] | None:
    """And why. Levels with no unit are metres where the movement is a hundred or a thousand times their fall."""
    if not (column.role or "").startswith(("settlement", "lateral")) or column.is_certain or column.is_plain:
        return None
    movement = f"{(column.role or '').partition('_')[0]}_mm"

    def as_movement(one: Column) -> Column:
        is_its_step = one.meaning.witness_of == movement and one.meaning.aspect == "step"
        return one.means(movement) if is_its_step or (one.role or "").startswith(movement[:-2]) else one

    columns = tuple(map(as_movement, draft.columns))
    own = next(one for one in columns if one.position == column.position)
    for proof in proofs_of(own, columns, clues.ledger):
        is_surely_metres = proof.why == BY_LEVELS and abs(proof.factor) >= 100
        if witness_m := LENGTH_M.get(proof.witness.meaning.unit or ("m" if is_surely_metres else "")):
            units = [unit for unit, metres in LENGTH_M.items() if np.isclose(metres * abs(proof.factor), witness_m)]
            return (units[0], proof.why) if units else None
    return None


def _stored_unit(column: Column, clues: Clues) -> str | None:
    """In which the numbers go on from the stored ones. A tenth of a total may be a step, so that needs more."""
    quantity = column.role or ""
    units = [
        unit for unit in ("mm", "cm", "m") if factor_to(quantity, unit) and continues(column, quantity, clues, unit)
    ]
    is_sure = units == ["mm"] or column.meaning.is_total or len(telling_sequels(column, quantity, clues)) >= 3
    return units[0] if len(units) == 1 and (is_sure or quantity == "level_m") else None


def _ask_which(column: Column, units: list[str], text: str, draft: Draft, clues: Clues) -> Draft:
    word = (column.role or "").removesuffix("_mm")
    return draft.asked(clues, text, column.means(column.role, unit=units[0]), [f"{word} ({unit})" for unit in units])


def _titled_unit(title: Title) -> str | None:
    is_of_movement = set(title.caption.quantities) <= {"settlement_mm", "lateral_mm"}
    units = (title.unit, title.caption.unit if is_of_movement else None)
    return next((unit for unit in units if unit in LENGTH_M), None)


def _against_the_numbers(column: Column, unit: str | None, draft: Draft, clues: Clues) -> Draft:
    """A unit that nothing proves is held against the numbers' size, and against the stored readings."""
    is_open = not (column.is_certain or column.is_plain)
    usual_size = np.nanmedian(np.abs(np.append(clues.ledger.of(column), 0)))
    if unit == "m" and is_open and usual_size > DEEPEST_SETTLEMENT_M:
        text = "These numbers are too large for metres. Which is their unit?"
        return _ask_which(column, ["mm", "cm", "m"], text, draft, clues)
    stored = None if column.meaning.unit or clues.answers.given.unit else _stored_unit(column, clues)
    if stored and unit is None:
        return draft.changed(column.means(column.role, None if column.is_certain else BY_PROJECT, unit=stored))
    if stored and unit and stored != unit and is_open:
        text = f"In {stored} these numbers go on from the stored ones, and in {unit} they do not. Which is their unit?"
        return _ask_which(column, [stored, unit], text, draft, clues)
    return draft.changed(column.means(column.role, unit=unit))


def _movement(column: Column, draft: Draft, clues: Clues) -> Draft:
    answers, stated = clues.answers, column.meaning.unit
    proven, why = _proven_unit(column, draft, clues) or (None, None)
    if stated and proven and proven != stated:
        text = f"The header says {stated}, but the columns beside it show these numbers to be {proven}. Which is right?"
        return _ask_which(column, [proven, stated], text, draft, clues) if why == BY_LEVELS else draft
    titled = _titled_unit(clues.title)
    answered = answers.given.unit if clues.is_whole_file and not titled else None
    unit = stated or answered or proven or titled or answers.options.unit
    if unit and answers.given.unit not in (None, unit):
        text = f"The file gives this column in {unit}; the unit option does not apply."
        draft = draft.told(clues, "note", text, column)
    if not proven:
        return _against_the_numbers(column, unit, draft, clues)
    is_by_proof = unit == proven and not stated and column.why != ASKED
    return draft.changed(column.means(column.role, why if is_by_proof else None, unit=unit))


def _unit_from_elsewhere(column: Column, quantity: str, clues: Clues) -> str | None:
    """The answer, the title or the stored readings, where no movement stands beside it to claim them."""
    title = clues.title
    answered = clues.answers.options.unit if quantity.endswith("_m") else None
    # A title's mm is for the settlement that was worked out from levels written to a thousandth.
    is_finer = title.unit in ("mm", "cm") and resolution(clues.ledger.of(column)) <= 0.001
    titled = title.unit if factor_to(quantity, title.unit) and not is_finer else None
    return answered or titled or (_stored_unit(column, clues) if quantity == "level_m" else None)


def _other(column: Column, draft: Draft, clues: Clues) -> Draft:
    quantity = HELPERS.get(column.role or "", column.role or "")
    options, values = clues.answers.options, clues.ledger.of(column)
    has_movement = any((one.role or "").endswith("_mm") for one in draft.columns)
    twin = next((one.meaning.unit for one in draft.having(quantity) if one.meaning.unit), None)
    unit = column.meaning.unit or (twin if column.role in HELPERS else None) or getattr(options, unit_option(quantity))
    if not unit and quantity == "fill_height_m" and not (np.abs(values) > HIGHEST_FILL_M).any():
        text = "No unit is given; by their size these values are taken as metres."
        return draft.changed(column.means(column.role, unit="m")).told(clues, "warning", text, column, "length_unit")
    if not unit and not has_movement:
        unit = _unit_from_elsewhere(column, quantity, clues)
    if not unit and has_movement and quantity in BEHIND_A_MOVEMENT:
        return draft.changed(
            column.means(IGNORED, "The movement beside it says what this would.", witness_of=quantity, aspect="")
        )
    return draft.changed(column.means(column.role, unit=unit))


def settle_units(draft: Draft, clues: Clues) -> Draft:
    scaled = [column for column in draft.columns if column.is_used and scale_table(column.role or "")]
    for column in sorted(scaled, key=lambda one: (not (one.role or "").endswith("_mm"), one.role in HELPERS)):
        draft = (_movement if (column.role or "").endswith("_mm") else _other)(column, draft, clues)
    for column in [one for one in draft.columns if one.is_used and scale_table(one.role or "")]:
        quantity, unit = column.role or "", column.meaning.unit
        if unit is None:
            is_fine = quantity.endswith("_m") or (
                quantity.endswith("_mm") and resolution(clues.ledger.of(column)) <= 0.001
            )
            choices = sorted(unit_choices(quantity), key=lambda one: not (is_fine and one == "m"))
            draft = draft.told(
                clues, "question", "No unit is given. Which is it?", column, unit_option(quantity), choices
            )
        elif factor_to(quantity, unit) is None:
            text = f"{unit} is no unit of {quantity}. Say what the column holds."
            draft = draft.told(clues, "question", text, column, "columns")
    return draft
