"""Is it safe to keep filling? Each instrument's rates, each toe against the centre, and pore pressure against load."""

from dataclasses import dataclass

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.analyses.conditions import Decision, condition, within_limit
from pipeline.analyses.faults.rules import FoundFault, faults_of, published
from pipeline.analyses.instrument import freshness
from pipeline.analyses.instrument.alarm_rules import heeding_maintenance, own_signals
from pipeline.analyses.section.pore_pressure import PorePressure, judge_piezometer
from pipeline.analyses.section.shared_conditions import as_condition
from pipeline.analyses.section.toes import JudgedToe, PairedToe, UnpairedToe, judge_toe
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import active
from pipeline.methods.common import Check, Verdict, worst
from pipeline.model.conditions import Condition
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record
from pipeline.model.summary import Summary


@dataclass(frozen=True)
class InstrumentCheck(Check):
    instrument: str | None


CHECK_NAMES: dict[str | None, str] = {"reversed_sign": "outward_sign"}  # where a check is not named as its condition
NOT_INSTRUMENTED = "Stability needs a centre plate and a side stake or inclinometer, each with readings."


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
    reason: str | None = None
    """Why it is not `ok`: the worst check, and what would settle it."""
    faults: list[FoundFault] = []


def of_instrument(name: str | None, checks: list[Check]) -> list[InstrumentCheck]:
    return [InstrumentCheck(check.name, check.value, check.limit, check.verdict, name) for check in checks]


@once
def _piezometers(case: Case) -> list[tuple[PorePressure, list[Signal]]]:
    return [judge_piezometer(piezometer) for piezometer in active(case.section.members, Watches.PORE_PRESSURE)]


@once
def _toes(case: Case) -> list[JudgedToe]:
    centre = case.section.centre
    settlement = centre.settlement.fitted if centre else None
    return [judge_toe(toe, settlement) for toe in case.section.toes] if settlement else []


def _section_signals(case: Case) -> list[Signal]:
    """Those that need two instruments, or the load. Each names its instrument as its source."""
    section, found = case.section, []
    for piezometer, (_, signals) in zip(
        active(section.members, Watches.PORE_PRESSURE), _piezometers(case), strict=True
    ):
        found += heeding_maintenance(signals, piezometer)
    for toe, judged in zip(section.toes, _toes(case), strict=False):
        found += heeding_maintenance(judged.signals, toe, *filter(None, [section.centre]))
    return found


def watched_rules(case: Case) -> list[tuple[str | None, Signal]]:
    """Every stability rule, with the instrument that it is judged on."""
    own = [(member.name, signal) for member in active(case.section.members) for signal in own_signals(member)]
    return [*own, *((signal.source, signal) for signal in _section_signals(case))]


def _doubts(case: Case) -> list[Condition]:
    """What keeps an instrument's checks from meaning that all is well."""
    found = []
    for member in active(case.section.members):
        if member.is_under_maintenance:
            found.append(condition("in_service", "unknown", member.maintenance_words, member.name))
        elif freshness.is_overdue(member):
            found.append(condition("recent_reading", "unknown", freshness.TOO_OLD, member.name))
        found += [as_condition(finding, member.scope) for finding in faults_of(member)]
    return found


@once
def assess(case: Case) -> Outcome[StabilityResult]:
    section, members = case.section, active(case.section.members)
    rules, doubts = watched_rules(case), _doubts(case)
    toes, notes = [toe.published for toe in _toes(case)], []
    if not toes:
        notes.append(NOT_INSTRUMENTED)
        doubts.append(condition("tominaga", "unknown", NOT_INSTRUMENTED))
    elif len(toes) == 1 or {toe.side for toe in toes} in ({"left"}, {"right"}):
        notes.append("Only one toe has an instrument; the other is not judged.")
    checks = [check for name, signal in rules for check in of_instrument(name, [signal.check])]
    checks += [
        InstrumentCheck(CHECK_NAMES.get(one.fault, one.name), None, None, "unknown", one.instrument) for one in doubts
    ]
    result = StabilityResult(
        name=case.name,
        status=worst(check.verdict for check in checks),
        centre_plate=section.centre.name if section.centre else None,
        code=case.scope.limits.code,
        checks=checks,
        toes=toes,
        piezometers=[published for published, _ in _piezometers(case)],
        notes=notes,
        reason=Decision([*doubts, *(within_limit(name, signal) for name, signal in rules)]).reason,
        faults=[fault for member in members for fault in published(member)],
    )
    summary = Summary(stability=result.status, stability_reason=result.reason)
    if case.kind == "section":
        moved_mm = [float(past.values[-1]) for toe in section.toes if len(past := toe.measure("lateral_mm").past)]
        summary.lateral_mm = max(moved_mm, key=abs, default=None)
    return Outcome(result, result.status, summary, _section_signals(case), freshness.next_change_day(members))


def run(case: Case) -> Outcome[StabilityResult] | None:
    """A plate in no section that also records its toe is judged under its own name."""
    if case.kind == "instrument" and (
        case.scope.section or not case.instrument.watches(Watches.SURFACE) or not case.instrument.watches_toe
    ):
        return None
    return assess(case)


ANALYSIS = Analysis("stability", 3, ("section", "instrument"), run)
