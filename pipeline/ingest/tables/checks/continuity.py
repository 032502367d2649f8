"""A record goes on from where it stood. It does not restart at zero."""

from pipeline.ingest.tables.checks.draft import Draft, Evidence, Sequel
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.tables.shapes import MOST
from pipeline.ingest.units import factor_to

SMALLEST_TELLING = {"mm": 5.0, "m": 0.3, "kpa": 5.0}  # a stored value nearer zero says nothing of the next
RESTART_SHARE = 0.3
SMALLEST_RESTART_MM = 15.0
NEAR_LEVEL_M = 0.25


def telling_sequels(column: Column, quantity: str, evidence: Evidence) -> list[Sequel]:
    smallest = 0 if quantity == "level_m" else SMALLEST_TELLING.get(quantity.rpartition("_")[2], 0)
    return [sequel for sequel in evidence.sequels(column, quantity) if abs(sequel.stored) >= smallest]


def _goes_on(sequel: Sequel, quantity: str, factor: float) -> bool:
    if quantity == "level_m":
        return abs(factor * sequel.written - sequel.stored) < NEAR_LEVEL_M
    return 0.8 <= abs(factor * sequel.written / sequel.stored) <= 2.5


def continues(column: Column, quantity: str, evidence: Evidence, unit: str | None = None) -> bool:
    """Whether most of its instruments go on from their stored values, with either sign."""
    unit = unit or column.meaning.unit or evidence.title.caption.unit or evidence.title.unit
    factor = (factor_to(quantity, unit) if unit else 1.0) or 0.0
    sequels = telling_sequels(column, quantity, evidence) if factor else []
    return bool(sequels) and sum(_goes_on(sequel, quantity, factor) for sequel in sequels) >= MOST * len(sequels)


def doubt_restarts(draft: Draft, evidence: Evidence) -> Draft:
    """One plate that is back at zero has been replaced, and is flagged later. A whole sheet that is, is misread."""
    for column in draft.having("settlement_mm", "lateral_mm"):
        if column.is_certain or column.is_plain or not (factor := factor_to(column.role or "", column.meaning.unit)):
            continue
        sequels = [one for one in evidence.sequels(column, column.role or "") if abs(one.stored) >= SMALLEST_RESTART_MM]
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
                f"{word} ({unit})" for unit in ("cm", "m") if continues(column, column.role or "", evidence, unit)
            ]
            draft = draft.asked(evidence, text, column, [*other_units, f"{word}_step", word])
    return draft
