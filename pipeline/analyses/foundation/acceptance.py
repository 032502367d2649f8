"""Whether a composite foundation meets its design, and the remedies if it does not."""

from dataclasses import replace

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.analyses.conditions import STATUS_OF_VERDICT, condition, decide, known_if
from pipeline.evidence.case import Case
from pipeline.evidence.foundation.facts import FoundationEvidence
from pipeline.methods import composite
from pipeline.methods.common import Check, InputError, Verdict, at_least
from pipeline.model.conditions import Condition, ConditionStatus
from pipeline.model.foundations import Design, TestKind
from pipeline.model.records import Record
from pipeline.model.summary import Summary

TESTED_BY: dict[str, TestKind] = {
    "pile_capacity_kn": "pile",
    "soil_capacity_kpa": "soil",
    "composite_capacity_kpa": "composite",
}
VERDICT_OF_STATUS: dict[ConditionStatus, Verdict] = {"met": "ok", "unknown": "unknown", "failed": "action"}
UNBONDED_COLUMNS = ("stone", "lime_soil")  # they cannot be tested as single piles
STOPPED_SHORT = "A test stopped before failure and below the required load. A test to a higher load may pass."


class FoundationAcceptance(Record):
    """The `acceptance` analysis of a foundation."""

    name: str
    status: Verdict
    """`ok` is accepted, and `action` failed."""
    by_waiver: bool = False
    conditions: list[Condition] = []
    corrected_capacity_kpa: float
    """fspa."""
    required_pile_capacity_kn: float
    """Ra'."""
    replacement_ratio: float
    required_column_strength_kpa: float
    checks: list[Check]
    remedy: composite.Remedy | None
    notes: list[str]


def _unit(check: Check) -> str:
    return "kN" if check.name.endswith("kn") else "kPa"


def _from_parts(evidence: FoundationEvidence, design: Design) -> composite.Acceptance:
    foundation = evidence.settings
    if foundation.diameter_m is None:
        raise InputError("set the foundation's diameter_m")
    return composite.acceptance(
        **design.model_dump(),
        diameter_m=foundation.diameter_m,
        pile_factor=foundation.pile_factor,
        soil_factor=foundation.soil_factor,
        replacement_ratio=foundation.replacement_ratio,
        tested_pile_kn=evidence.groups["pile"].value,
        tested_soil_kpa=evidence.groups["soil"].value,
    )


def _required_kinds(evidence: FoundationEvidence) -> list[TestKind]:
    """Piles with soil, as Zhou has it; or composite plates, with the piles too where they are bonded, as in JGJ 79."""
    foundation, plates = evidence.settings, len(evidence.done("composite"))
    if plates < foundation.required_tests and plates <= len(evidence.done("soil")):
        return ["pile", "soil"]
    return ["composite"] if foundation.column_type in UNBONDED_COLUMNS else ["pile", "composite"]


def _heeding_each_test(evidence: FoundationEvidence, check: Check) -> Check:
    """Tests that scatter too much give no value, but fail all the same if the best of them does. A test that was
    stopped early has not failed."""
    if check.name not in TESTED_BY:
        return check
    picks = [test.characteristic for test in evidence.done(TESTED_BY[check.name])]
    short = [pick for pick in picks if pick.value is not None and pick.value < (check.limit or 0)]
    has_failed = any(not pick.lower_bound for pick in short)
    if check.verdict == "unknown" and has_failed and len(short) == len(picks):
        return replace(check, value=max(pick.value or 0 for pick in short), verdict="action")
    return replace(check, verdict="unknown") if check.verdict == "action" and not has_failed else check


def _checks(evidence: FoundationEvidence, design: Design, parts: composite.Acceptance) -> list[Check]:
    """Every kind of test that was done counts, whether or not it is required."""
    plates = at_least("composite_capacity_kpa", evidence.groups["composite"].value, design.composite_capacity_kpa)
    return [
        _heeding_each_test(evidence, check)
        for check in (*parts.checks, plates)
        if (kind := TESTED_BY.get(check.name)) is None or kind in _required_kinds(evidence) or evidence.done(kind)
    ]


def _capacity_condition(evidence: FoundationEvidence, check: Check) -> Condition:
    group = evidence.groups[TESTED_BY[check.name]] if check.name in TESTED_BY else None
    settled_by = "It falls short of the design. Call the designer."
    if group and check.verdict == "unknown" and group.reason:
        settled_by = group.reason
    elif group and group.lower_bound:
        settled_by = STOPPED_SHORT
    return condition(
        check.name, STATUS_OF_VERDICT[check.verdict], settled_by, None, check.value, check.limit, _unit(check)
    )


def _enough_tests(evidence: FoundationEvidence, kind: TestKind) -> Condition:
    count, required = len(evidence.done(kind)), evidence.settings.required_tests
    return condition(
        f"{kind}_tests", known_if(count >= required), "There are too few tests. Make more.", None, count, required
    )


def run(case: Case) -> Outcome[FoundationAcceptance | Unavailable] | None:
    (evidence,) = case.foundations
    if (design := evidence.settings.design) is None:
        return None
    try:
        parts = _from_parts(evidence, design)
    except InputError as error:
        return unknown(f"No acceptance: {error}.")
    checks = _checks(evidence, design, parts)
    capacities = [_capacity_condition(evidence, check) for check in checks]
    counts = [_enough_tests(evidence, kind) for kind in _required_kinds(evidence)]
    invalid = [f"{test.settings.name}: {test.not_valid}" for test in evidence.tests if test.not_valid]
    decision = decide(
        case, "acceptance", [*counts, *(condition("valid_test", "unknown", text) for text in invalid[:1]), *capacities]
    )
    notes = [
        one.settled_by
        for one in capacities
        if one.settled_by and (one.status == "unknown" or one.settled_by == STOPPED_SHORT)
    ]
    result = FoundationAcceptance(
        name=case.name,
        status=VERDICT_OF_STATUS[decision.status],
        by_waiver=decision.by_waiver,
        conditions=decision.conditions,
        corrected_capacity_kpa=parts.corrected_capacity_kpa,
        required_pile_capacity_kn=parts.required_pile_capacity_kn,
        replacement_ratio=parts.replacement_ratio,
        required_column_strength_kpa=parts.required_column_strength_kpa,
        checks=checks,
        remedy=parts.remedy,
        notes=list(dict.fromkeys(notes)),
    )
    today = case.scope.today
    signals = [
        Signal.single("acceptance", today, one.verdict, one.value, one.limit, _unit(one), one.name) for one in checks
    ]
    summary = Summary(acceptance=result.status, accepted_by_waiver=result.by_waiver)
    return Outcome(
        result, result.status, summary, signals, decision.waived_until_day, {"acceptance": decision.conditions}
    )


ANALYSIS = Analysis("acceptance", 3, ("foundation",), run)
