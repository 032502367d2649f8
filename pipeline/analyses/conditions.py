"""The rule of every verdict: green needs each condition met, or waived by an engineer."""

import math
from dataclasses import dataclass
from datetime import datetime

from pipeline.alarms.signals import Signal
from pipeline.alarms.wording import RULES, WITH_NO_FILLING, as_a_sentence, what_to_do
from pipeline.analyses.citations import cited
from pipeline.evidence.case import Case
from pipeline.methods.common import Verdict
from pipeline.methods.rates import WARNING
from pipeline.methods.stability import STALLED_SLOPE
from pipeline.model import clock
from pipeline.model.conditions import Condition, ConditionStatus, StoredWaiver, VerdictName, WaiverNote, has_grown
from pipeline.model.plausible import unmeant
from pipeline.model.stages import Stage
from pipeline.model.summary import Need
from pipeline.model.triggers import response_to

STATUS_OF_VERDICT: dict[Verdict, ConditionStatus] = {
    "ok": "met",
    "unknown": "unknown",
    "warning": "failed",
    "action": "failed",
}
SAME_LOAD_KPA = 1.0  # judgement: 5 cm of fill
SAME_MOMENT_DAYS = 1e-4


def condition(
    name: str,
    status: ConditionStatus,
    settled_by: str | None,
    instrument: str | None = None,
    value: float | None = None,
    limit: float | None = None,
    unit: str = "",
) -> Condition:
    """`settled_by` is kept only if it is not met."""
    return Condition(
        name=name,
        instrument=instrument,
        status=status,
        value=value if value is not None and math.isfinite(value) else None,
        limit=limit,
        unit=unit,
        settled_by=None if status == "met" else settled_by,
    )


def known_if(is_known: object) -> ConditionStatus:
    return "met" if is_known else "unknown"


def within_limit(instrument: str | None, signal: Signal, stage: Stage | None = None) -> Condition:
    """An alarm's rule as a condition. It stays failed for as long as the alarm lasts."""
    check = signal.check
    settled_by = signal.detail or "It cannot be judged from the readings so far. Read it again."
    if signal.verdict in ("warning", "action"):
        settled_by = signal.detail or what_to_do(signal.rule, signal.verdict == "action", stage)
        if signal.trusted_levels[-1] < WARNING:
            settled_by = "It is within its limit, but not by enough to clear its alarm. Keep reading."
    value = None if check.name == "tominaga" and check.value == STALLED_SLOPE else check.value
    found = condition(
        check.name, STATUS_OF_VERDICT[check.verdict], settled_by, instrument, value, check.limit, signal.unit
    )
    if signal.verdict == "action":
        found.needs_action = True
    if signal.is_closed:
        found.alarm_closed = True
    return found


@dataclass(frozen=True)
class Decision:
    conditions: list[Condition]

    @property
    def blocking(self) -> list[Condition]:
        """The worst first."""
        return sorted((one for one in self.conditions if one.blocks), key=lambda one: -one.severity)

    @property
    def status(self) -> ConditionStatus:
        return self.blocking[0].status if self.blocking else "met"

    @property
    def by_waiver(self) -> bool:
        return not self.blocking and any(one.waiver for one in self.conditions)

    @property
    def reason(self) -> str | None:
        if not self.blocking:
            return None
        worst = self.blocking[0]
        return f"{worst.instrument}: {worst.settled_by}" if worst.instrument else worst.settled_by

    @property
    def needs(self) -> list[Need]:
        """Everything that keeps it unknown, where nothing has failed."""
        lacking = dict.fromkeys((one.settled_by or "", one.instrument) for one in self.blocking)
        return [Need(text=text, instrument=name) for text, name in lacking] if self.status == "unknown" else []

    @property
    def waived_until_day(self) -> float | None:
        ends = [clock.to_day(one.waiver.until) for one in self.conditions if one.waiver and one.waiver.until]
        return min(ends, default=None)


def is_in_force(waiver: StoredWaiver, case: Case) -> bool:
    today, given_day = case.scope.today, clock.to_day(waiver.created_at)
    ends = [clock.to_day(end) for end in (waiver.until, waiver.revoked_at) if end]
    if not given_day <= today < min(ends, default=math.inf):
        return False
    if waiver.until:
        return True
    load = case.section.load
    if load is None:
        return not waiver.load_kpa
    # A lift that is written down late has an earlier date than the waiver, and ends it all the same.
    tolerance_kpa = max(2 * load.fill_tolerance_kpa, SAME_LOAD_KPA) + load.vacuum_tolerance_kpa
    return load.rest_day <= given_day and abs(load.now_kpa - (waiver.load_kpa or 0)) <= tolerance_kpa


def _has_grown(waived: Condition, waiver: StoredWaiver) -> bool:
    is_measured = waived.status == "failed" and waiver.shortfall is not None
    return is_measured and has_grown(waiver.shortfall or 0, waived.shortfall or 0, waived.limit)


def _is_the_same_fault(waived: Condition, waiver: StoredWaiver, case: Case) -> bool:
    """Not another rule's, nor one that began after the readings that the engineer had seen."""
    if waived.fault is None or waived.since is None:
        return not waiver.faults
    began_day = case.scope.day(waived.since) if isinstance(waived.since, datetime) else waived.since
    seen_day = clock.to_day(waiver.read_until or waiver.created_at)
    return (waiver.faults is None or waived.fault in waiver.faults) and began_day <= seen_day + SAME_MOMENT_DAYS


def in_the_plans_words(case: Case, conditions: list[Condition]) -> list[Condition]:
    """Where the contract's trigger plan says what to do about an alarm."""

    def reworded(one: Condition) -> Condition:
        rule = one.name.partition(" ")[0]
        is_the_usual_advice = rule in RULES and one.settled_by in (*RULES[rule][1:], *WITH_NO_FILLING)
        planned = response_to(case.scope.project.trigger_plan, rule, "action" if one.needs_action else "warning")
        if not (is_the_usual_advice and planned and planned.what_to_do):
            return one
        return one.model_copy(update={"settled_by": as_a_sentence(planned.what_to_do)})

    return list(map(reworded, conditions)) if case.scope.project.trigger_plan else conditions


def _wrong_settings(case: Case) -> list[Condition]:
    """Which an earlier release stored."""
    settings = case.scope.section if case.kind == "section" else case.settings
    wrong = next(unmeant(settings.written()), None) if settings else None
    text = f"The setting {wrong.path} is {wrong.value:g}, which cannot be meant. Correct it." if wrong else None
    return [condition("settings_are_plausible", "unknown", text)] * bool(wrong)


def decide(case: Case, verdict: VerdictName, conditions: list[Condition]) -> Decision:
    in_force = [waiver for waiver in case.waivers if waiver.verdict == verdict and is_in_force(waiver, case)]
    decided = []
    for one in cited(case, in_the_plans_words(case, [*conditions, *_wrong_settings(case)])):
        covering = [
            waiver
            for waiver in in_force
            if (waiver.condition, waiver.instrument) == (one.name, one.instrument)
            and 0 < one.severity <= waiver.severity
            and not _has_grown(one, waiver)
            and _is_the_same_fault(one, waiver, case)
        ]
        decided.append(one.model_copy(update={"waiver": WaiverNote(**covering[-1].given())}) if covering else one)
    return Decision(decided)
