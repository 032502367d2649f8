"""Is it safe to keep filling? Each instrument's rates, each toe against the centre, and pore pressure against load."""

from dataclasses import dataclass

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.analyses.monitoring import rate_signals, threshold_signals
from pipeline.analyses.pore_pressure import PorePressure, judge_piezometer
from pipeline.analyses.toes import PairedToe, UnpairedToe, judge_toe
from pipeline.evidence.case import Case
from pipeline.evidence.instrument import InstrumentEvidence, active
from pipeline.methods.common import Check, Verdict, worst
from pipeline.model.records import Record
from pipeline.model.summary import Summary

OVERDUE = Check("recent_reading", None, None, "unknown")


@dataclass(frozen=True)
class InstrumentCheck(Check):
    instrument: str | None


class StabilityResult(Record):
    """The `stability` analysis of a section, or of a plate in no section that also records its toe."""

    name: str
    status: Verdict
    centre_plate: str | None
    code: str
    checks: list[InstrumentCheck]
    toes: list[PairedToe | UnpairedToe]
    piezometers: list[PorePressure]
    notes: list[str]


def of_instrument(name: str | None, checks: list[Check]) -> list[InstrumentCheck]:
    return [InstrumentCheck(check.name, check.value, check.limit, check.verdict, name) for check in checks]


def _with_recency(member: InstrumentEvidence, signal: Signal) -> list[Check]:
    return [signal.check, OVERDUE] if member.is_overdue(float(signal.days[-1])) else [signal.check]


def _own_checks(member: InstrumentEvidence) -> list[Check]:
    checks = []
    for signal in rate_signals(member):  # a toe's recency is judged with its pairs
        checks += [signal.check] if member.watches_toe else _with_recency(member, signal)
    return checks + [signal.check for signal in threshold_signals(member)]


def _next_deadline(members: list[InstrumentEvidence], today: float) -> float | None:
    deadlines = [
        float(member.gauge.reading_days[-1]) + member.silent_after_days
        for member in members
        if len(member.gauge.reading_days) and member.silent_after_days
    ]
    return min((day + 1e-4 for day in deadlines if day >= today), default=None)


@once
def assess(case: Case) -> Outcome[StabilityResult]:
    section, members = case.section, active(case.section.members)
    checks, signals, toes, piezometers, notes = [], [], [], [], []
    for member in members:
        checks += of_instrument(member.name, _own_checks(member))
        if member.kind == "piezometer":
            pressure, signal = judge_piezometer(member, section.load)
            piezometers.append(pressure)
            signals.append(signal)
            checks += of_instrument(member.name, _with_recency(member, signal))
    for toe in section.toes if section.pairs else ():
        judged = judge_toe(toe, section.pairs[toe.name], section.load)
        toes.append(judged.published)
        signals += judged.signals
        checks += of_instrument(toe.name, judged.checks)
    if not toes:
        notes.append("Stability needs a centre plate and a side stake or inclinometer, each with readings.")
        checks.append(InstrumentCheck("tominaga", None, None, "unknown", None))
    elif len(toes) == 1 or {toe.side for toe in toes} in ({"left"}, {"right"}):
        notes.append("Only one toe has an instrument; the other is not judged.")
    result = StabilityResult(
        name=case.name,
        status=worst(check.verdict for check in checks),
        centre_plate=section.centre.name if section.centre else None,
        code=case.scope.limits.code,
        checks=checks,
        toes=toes,
        piezometers=piezometers,
        notes=notes,
    )
    summary = Summary(stability=result.status)
    if case.kind == "section":
        moved_mm = [float(past.values[-1]) for toe in section.toes if len(past := toe.measure("lateral_mm").past)]
        summary.lateral_mm = max(moved_mm, key=abs, default=None)
    return Outcome(result, result.status, summary, signals, _next_deadline(members, case.scope.today))


def run(case: Case) -> Outcome[StabilityResult] | None:
    """A plate in no section that also records its toe is judged under its own name."""
    if case.kind == "instrument" and (
        case.scope.section or case.instrument.kind != "plate" or not case.instrument.watches_toe
    ):
        return None
    return assess(case)


ANALYSIS = Analysis("stability", 1, ("section", "instrument"), run)
