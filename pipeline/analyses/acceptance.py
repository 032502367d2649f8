"""Whether a composite foundation meets its design, and the remedies if it does not."""

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.evidence.case import Case
from pipeline.methods import composite
from pipeline.methods.common import Check, InputError, Verdict
from pipeline.model.records import Record
from pipeline.model.summary import Summary


class FoundationAcceptance(Record):
    """The `acceptance` analysis of a foundation."""

    name: str
    status: Verdict
    corrected_capacity_kpa: float
    """fspa."""
    required_pile_capacity_kn: float
    """Ra'."""
    replacement_ratio: float
    required_column_strength_kpa: float
    checks: list[Check]
    remedy: composite.Remedy | None
    notes: list[str]


def _signal(check: Check, today: float) -> Signal:
    unit = "kN" if check.name.endswith("kn") else "kPa"
    return Signal.single("acceptance", today, check.verdict, check.value, check.limit, unit, check.name)


def run(case: Case) -> Outcome[FoundationAcceptance | Unavailable] | None:
    (evidence,) = case.foundations
    foundation, pile, soil = evidence.settings, evidence.groups["pile"], evidence.groups["soil"]
    if foundation.design is None:
        return None
    try:
        if foundation.diameter_m is None:
            raise InputError("set the foundation's diameter_m")
        found = composite.acceptance(
            **foundation.design.model_dump(),
            diameter_m=foundation.diameter_m,
            pile_factor=foundation.pile_factor,
            soil_factor=foundation.soil_factor,
            replacement_ratio=foundation.replacement_ratio,
            tested_pile_kn=pile.value,
            tested_soil_kpa=soil.value,
        )
    except InputError as error:
        return unknown(f"No acceptance: {error}.")
    notes = [pick.reason for pick in (pile, soil) if pick.reason]
    if any(
        pick.lower_bound and check.verdict == "action" for pick, check in zip((pile, soil), found.checks, strict=False)
    ):
        notes.append("A test stopped before failure and below the required load. A test to a higher load may pass.")
    result = FoundationAcceptance(name=case.name, **vars(found), notes=notes)
    signals = [_signal(check, case.scope.today) for check in found.checks]
    return Outcome(result, found.status, Summary(acceptance=found.status), signals)


ANALYSIS = Analysis("acceptance", 1, ("foundation",), run)
