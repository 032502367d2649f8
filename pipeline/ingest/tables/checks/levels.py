"""Levels near 3 m that fall are no 3000 mm of settlement."""

import numpy as np

from pipeline.ingest.tables.checks.continuity import continues
from pipeline.ingest.tables.checks.draft import Clues, Draft
from pipeline.ingest.tables.checks.proofs import BY_LEVELS
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.tables.shapes import mostly, resolution, sinks_like_a_level


def _sinks(column: Column, clues: Clues) -> bool:
    """Numbers that are written to a thousandth, as levels are, need the fewest readings to show it."""
    is_fine = resolution(clues.ledger.of(column)) <= 0.001
    fewest = 4 if column.is_plain else 3 - is_fine
    return mostly(clues.ledger.records(column), sinks_like_a_level, fewest)


def _may_be_rebound(column: Column, clues: Clues) -> bool:
    values = clues.ledger.of(column)
    is_small = np.nanmax(np.abs(values), initial=0) < 1000 and resolution(values) > 0.001
    return (is_small and column.meaning.unit == "mm") or continues(column, "settlement_mm", clues)


def _are_stored_levels(column: Column, clues: Clues) -> bool:
    if column.is_plain or resolution(clues.ledger.of(column)) > 0.001:
        return False
    return continues(column, "level_m", clues, "m") and not continues(column, "settlement_mm", clues)


def doubt_levels_as_movement(draft: Draft, clues: Clues) -> Draft:
    for column in draft.having("settlement_mm"):
        if column.is_certain or column.meaning.is_step or draft.having("level_m") or clues.is_by_depth:
            continue
        is_sinking = _sinks(column, clues)
        if is_sinking and len(draft.having("settlement_mm")) > 1:
            if not column.meaning.is_total:
                draft = draft.changed(column.means("level_m", BY_LEVELS, unit=None))
        elif (is_sinking and not _may_be_rebound(column, clues)) or _are_stored_levels(column, clues):
            text = "These numbers stand far from zero and fall, as levels do. Are they levels?"
            is_in_metres = resolution(clues.ledger.of(column)) <= 0.01
            likeliest = column.means("level_m", unit="m" if is_in_metres else column.meaning.unit)
            draft = draft.asked(clues, text, likeliest, ["level (m)" if is_in_metres else "level", "settlement"])
    return draft
