"""Levels near 3 m that fall are no 3000 mm of settlement."""

import numpy as np

from pipeline.ingest.tables.checks.continuity import continues
from pipeline.ingest.tables.checks.draft import Draft, Evidence
from pipeline.ingest.tables.checks.proofs import BY_LEVELS
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.tables.shapes import mostly, resolution, sinks_like_a_level


def _sinks(column: Column, evidence: Evidence) -> bool:
    """Numbers that are written to a thousandth, as levels are, need the fewest readings to show it."""
    is_fine = resolution(evidence.ledger.of(column)) <= 0.001
    fewest = 4 if column.is_plain else 3 - is_fine
    return mostly(evidence.ledger.records(column), sinks_like_a_level, fewest)


def _may_be_rebound(column: Column, evidence: Evidence) -> bool:
    values = evidence.ledger.of(column)
    is_small = np.nanmax(np.abs(values), initial=0) < 1000 and resolution(values) > 0.001
    return (is_small and column.meaning.unit == "mm") or continues(column, "settlement_mm", evidence)


def _are_stored_levels(column: Column, evidence: Evidence) -> bool:
    if column.is_plain or resolution(evidence.ledger.of(column)) > 0.001:
        return False
    return continues(column, "level_m", evidence, "m") and not continues(column, "settlement_mm", evidence)


def doubt_levels_as_movement(draft: Draft, evidence: Evidence) -> Draft:
    for column in draft.having("settlement_mm"):
        if column.is_certain or column.meaning.is_step or draft.having("level_m") or evidence.is_by_depth:
            continue
        is_sinking = _sinks(column, evidence)
        if is_sinking and len(draft.having("settlement_mm")) > 1:
            if not column.meaning.is_total:
                draft = draft.changed(column.means("level_m", BY_LEVELS, unit=None))
        elif (is_sinking and not _may_be_rebound(column, evidence)) or _are_stored_levels(column, evidence):
            text = "These numbers stand far from zero and fall, as levels do. Are they levels?"
            is_in_metres = resolution(evidence.ledger.of(column)) <= 0.01
            likeliest = column.means("level_m", unit="m" if is_in_metres else column.meaning.unit)
            draft = draft.asked(evidence, text, likeliest, ["level (m)" if is_in_metres else "level", "settlement"])
    return draft
