"""Is it safe to keep filling? Each instrument's rates, each toe against the centre, and pore pressure against load."""

from dataclasses import dataclass

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.analyses.instrument.alarm_rules import heeding_maintenance, own_signals
from pipeline.analyses.section.pore_pressure import PorePressure, judge_piezometer
from pipeline.analyses.section.toes import JudgedToe, PairedToe, UnpairedToe, judge_toe
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.methods.common import Check, Verdict, worst
from pipeline.model.records import Record
from pipeline.model.summary import Summary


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


@once
def _piezometers(case: Case) -> list[tuple[PorePressure, list[Signal]]]:
    return [judge_piezometer(piezometer) for piezometer in active(case.section.members, "piezometer")]


@once
def _toes(case: Case) -> list[JudgedToe]:
    section = case.section
    return [judge_toe(toe, section.pairs[toe.name], section.load) for toe in section.toes] if section.pairs else []


def _section_signals(case: Case) -> list[Signal]:
    """Those that need two instruments, or the load. Each names its instrument as its source."""
    section, found = case.section, []
    for piezometer, (_, signals) in zip(active(section.members, "piezometer"), _piezometers(case), strict=True):
        found += heeding_maintenance(signals, piezometer)
    for toe, judged in zip(section.toes, _toes(case), strict=False):
        found += heeding_maintenance(judged.signals, toe, *filter(None, [section.centre]))
    return found


def watched_rules(case: Case) -> list[tuple[str | None, Signal]]:
    """Every stability rule, with the instrument that it is judged on."""
    own = [(member.name, signal) for member in active(case.section.members) for signal in own_signals(member)]
    return [*own, *((signal.source, signal) for signal in _section_signals(case))]


def _doubts(case: Case) -> list[InstrumentCheck]:
    """What keeps an instrument's checks from meaning that all is well."""
    found = []
    for member in active(case.section.members):
        if member.is_under_maintenance:
            found.append(InstrumentCheck("in_service", None, None, "unknown", member.name))
        elif any(last.day is not None and member.is_overdue(last.day) for last in member.last_readings):
            found.append(InstrumentCheck("recent_reading", None, None, "unknown", member.name))
        if case.section.doubt(member):
            name = "outward_sign" if member.watches_toe and member.faces_inward else "sound_readings"
            found.append(InstrumentCheck(name, None, None, "unknown", member.name))
    return found


def _next_deadline(members: list[InstrumentEvidence], today: float) -> float | None:
    deadlines = [
        last.day + member.silent_after_days
        for member in members
        for last in member.last_readings
        if last.day is not None and member.silent_after_days
    ]
    deadlines += filter(None, (member.maintenance_end_day for member in members))
    return min((day + 1e-4 for day in deadlines if day >= today), default=None)


@once
def assess(case: Case) -> Outcome[StabilityResult]:
    section, members = case.section, active(case.section.members)
    checks = [check for name, signal in watched_rules(case) for check in of_instrument(name, [signal.check])] + _doubts(
        case
    )
    toes, notes = [toe.published for toe in _toes(case)], []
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
        piezometers=[published for published, _ in _piezometers(case)],
        notes=notes,
    )
    summary = Summary(stability=result.status)
    if case.kind == "section":
        moved_mm = [float(past.values[-1]) for toe in section.toes if len(past := toe.measure("lateral_mm").past)]
        summary.lateral_mm = max(moved_mm, key=abs, default=None)
    return Outcome(result, result.status, summary, _section_signals(case), _next_deadline(members, case.scope.today))


def run(case: Case) -> Outcome[StabilityResult] | None:
    """A plate in no section that also records its toe is judged under its own name."""
    if case.kind == "instrument" and (
        case.scope.section or case.instrument.kind != "plate" or not case.instrument.watches_toe
    ):
        return None
    return assess(case)


ANALYSIS = Analysis("stability", 2, ("section", "instrument"), run)
