"""A record goes on from where it stood. It does not restart at zero."""

import numpy as np

from pipeline.ingest.tables.checks.draft import Clues, Draft, Sequel
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.tables.shapes import MOST
from pipeline.ingest.units import factor_to

SMALLEST_TELLING = {"mm": 5.0, "m": 0.3, "kpa": 5.0}  # a stored value nearer zero says nothing of the next
RESTART_SHARE = 0.3
SMALLEST_RESTART_MM = 15.0
NEAR_LEVEL_M = 0.25
SHORTEST_ROD_M = 0.2
MOST_POINTED_OUT = 10


def telling_sequels(column: Column, quantity: str, clues: Clues) -> list[Sequel]:
    smallest = 0 if quantity == "level_m" else SMALLEST_TELLING.get(quantity.rpartition("_")[2], 0)
    return [sequel for sequel in clues.sequels(column, quantity) if abs(sequel.stored) >= smallest]


def _goes_on(sequel: Sequel, quantity: str, factor: float) -> bool:
    if quantity == "level_m":
        return abs(factor * sequel.written - sequel.stored) < NEAR_LEVEL_M
    return 0.8 <= abs(factor * sequel.written / sequel.stored) <= 2.5


def continues(column: Column, quantity: str, clues: Clues, unit: str | None = None) -> bool:
    """Whether most of its instruments go on from their stored values, with either sign."""
    unit = unit or column.meaning.unit or clues.title.caption.unit or clues.title.unit
    factor = (factor_to(quantity, unit) if unit else 1.0) or 0.0
    sequels = telling_sequels(column, quantity, clues) if factor else []
    return bool(sequels) and sum(_goes_on(sequel, quantity, factor) for sequel in sequels) >= MOST * len(sequels)


def doubt_restarts(draft: Draft, clues: Clues) -> Draft:
    """One plate that is back at zero has been replaced, and is flagged later. A whole sheet that is, is misread."""
    for column in draft.having("settlement_mm", "lateral_mm"):
        if column.is_certain or column.is_plain or not (factor := factor_to(column.role or "", column.meaning.unit)):
            continue
        sequels = [one for one in clues.sequels(column, column.role or "") if abs(one.stored) >= SMALLEST_RESTART_MM]
        fallen = [
            one for one in sequels if one.is_later and abs(factor * one.written) < RESTART_SHARE * abs(one.stored)
        ]
        if len(fallen) >= max(MOST * len(sequels), 2 if column.meaning.is_total else 1):
            word = (column.role or "").removesuffix("_mm")
            text = (
                f"The stored readings stand at about {abs(fallen[0].stored):.0f} mm, and these start again near zero. "
                "Are they the steps since the last reading? If they count from a new zero, set a baseline."
            )
            other_units = [
                f"{word} ({unit})" for unit in ("cm", "m") if continues(column, column.role or "", clues, unit)
            ]
            draft = draft.asked(clues, text, column, [f"{word}_step", *other_units, word])
    return draft


def point_out_first_levels(draft: Draft, clues: Clues) -> Draft:
    levels = draft.having("level_m")
    if not levels or draft.having("settlement_mm", "settlement_step_mm", "initial_level_m"):
        return draft
    times_us = set(clues.ledger.time_us.tolist())
    for name, last in clues.stored.items():
        if "settlement_mm" in last and "level_m" not in last and last["settlement_mm"].time_us not in times_us:
            text = (
                f"{name} has totals and no levels so far, so what it settled since its last total is not known. "
                "Add its level on that date, or its initial level."
            )
            draft = draft.told(clues, "warning", text, levels[0])
    return draft


def point_out_jumps(draft: Draft, clues: Clues) -> Draft:
    """A longer rod or a new plate that the sheet mentions in a remark at most."""
    ledger = clues.ledger
    if clues.is_by_depth or draft.having("rod_extension_m", "rod_length_m", "level_after_extension_m"):
        return draft
    for column in (one for one in draft.having("settlement_mm") or draft.having("level_m") if not one.is_plain):
        values = ledger.of(column) * (factor_to(column.role or "", column.meaning.unit) or np.nan)
        before, is_later = ledger.before(values), ledger.change(ledger.time_us.astype(float)) > 0
        if column.role == "level_m":
            jumps, text = (
                values - before > SHORTEST_ROD_M,
                "The level rises here. If its rod was made longer, give the extension.",
            )
        else:
            jumps = (np.abs(before) >= 2 * SMALLEST_RESTART_MM) & (np.abs(values) < RESTART_SHARE / 3 * np.abs(before))
            text = "The settlement falls back to near zero here. If it was replaced, set a baseline."
        for at in np.flatnonzero(jumps & is_later)[:MOST_POINTED_OUT]:
            row, source = int(ledger.rows[at]), int(ledger.source[at])
            draft = draft.told(clues, "warning", text, column, row=row, source=source)
    return draft
