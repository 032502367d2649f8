"""Is it safe to keep filling? Each instrument's rates, each toe against the centre, and pore pressure against load."""

import math
from dataclasses import dataclass

from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.analyses.conditions import Decision, condition, in_the_plans_words, within_limit
from pipeline.analyses.faults.rules import FoundFault, faults_of, published
from pipeline.analyses.instrument import freshness
from pipeline.analyses.left_standing import lost_alarms
from pipeline.analyses.section import coverage, edges
from pipeline.analyses.section.pore_pressure import PorePressure
from pipeline.analyses.section.shared_conditions import as_condition, plate_under_the_crest
from pipeline.analyses.section.toes import PairedToe, UnpairedToe
from pipeline.analyses.section.watched_rules import judged_piezometers, judged_toes, section_signals, watched_rules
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


def _doubts(case: Case) -> list[Condition]:
    """What keeps an instrument's checks from meaning that all is well."""
    found = []
    for member in active(case.section.members):
        if member.is_under_maintenance:
            found.append(condition("in_service", "unknown", member.maintenance_words, member.name))
        elif (fresh := freshness.for_a_verdict(member, math.inf)) and fresh.is_unread:
            found.append(condition("recent_reading", "unknown", fresh.lacking, member.name))
        found += [as_condition(finding, member.scope) for finding in faults_of(member)]
    return found + [one.model_copy(update={"status": "unknown", "needs_action": False}) for one in lost_alarms(case)]


def _on_the_toes(case: Case, toes: list[PairedToe | UnpairedToe]) -> list[str]:
    life = case.section.life
    if case.scope.is_zone:
        return [edges.NO_EDGE] * edges.has_no_edge(case)
    if toes:
        is_one_sided = len(toes) == 1 or {toe.side for toe in toes} in ({"left"}, {"right"})
        return ["Only one toe has an instrument; the other is not judged."] * is_one_sided
    if case.section.centre and life.phases and not life.needs_a_toe(life.asked_lift_m):
        return ["No toe is read. None is needed under the limiting height, or under what the ground has carried."]
    return [NOT_INSTRUMENTED]


def _of_a_zone(case: Case) -> list[Condition]:
    """It is no more stable than its edges."""
    found = [plate_under_the_crest(case.section)]
    for name in edges.names_of(case):
        own = assess(case.edges[name]).result if name in case.edges else None
        found.append(edges.edge_condition(name, own.status if own else "unknown", own.reason if own else edges.MISSING))
    return found


def _verdict_of(one: Condition) -> Verdict:
    return ("ok", "unknown", "warning", "action")[one.severity]


def _largest_movement_mm(case: Case) -> float | None:
    moved_mm = [float(past.values[-1]) for toe in case.section.toes if len(past := toe.measure("lateral_mm").past)]
    return max(moved_mm, key=abs, default=None)


@once
def assess(case: Case) -> Outcome[StabilityResult]:
    section, members = case.section, active(case.section.members)
    silent = coverage.done_without(case, None)
    rules = [(name, signal) for name, signal in watched_rules(case) if name not in silent]
    toes, doubts = [toe.published for toe in judged_toes(case)], coverage.without(silent, _doubts(case))
    notes = [*_on_the_toes(case, [toe for toe in toes if toe.instrument not in silent]), *silent.values()]
    doubts += [condition("tominaga", "unknown", NOT_INSTRUMENTED)] * (NOT_INSTRUMENTED in notes)
    doubts += _of_a_zone(case) if case.scope.is_zone else []
    checks = [check for name, signal in rules for check in of_instrument(name, [signal.check])]
    checks += [
        InstrumentCheck(CHECK_NAMES.get(one.fault, one.name), None, None, _verdict_of(one), one.instrument)
        for one in doubts
    ]
    result = StabilityResult(
        name=case.name,
        status=worst(check.verdict for check in checks),
        centre_plate=section.centre.name if section.centre and not case.scope.is_zone else None,
        code=case.scope.limits.code,
        checks=checks,
        toes=toes,
        piezometers=[published for published, _ in judged_piezometers(case)],
        notes=notes,
        reason=Decision(
            in_the_plans_words(
                case, [*doubts, *(within_limit(name, signal, section.life.sure_stage) for name, signal in rules)]
            )
        ).reason,
        faults=[fault for member in members for fault in published(member)],
    )
    summary = Summary(stability=result.status, stability_reason=result.reason)
    if case.kind == "section":
        summary.lateral_mm = _largest_movement_mm(case)
    watched = [*members, *(one for edge in case.edges.values() for one in active(edge.instruments))]
    return Outcome(result, result.status, summary, section_signals(case), freshness.next_change_day(watched))


def run(case: Case) -> Outcome[StabilityResult] | None:
    """A plate in no section that also records its toe is judged under its own name."""
    if case.kind == "instrument" and (
        case.scope.section or not case.instrument.watches(Watches.SURFACE) or not case.instrument.watches_toe
    ):
        return None
    return assess(case)


ANALYSIS = Analysis("stability", 4, ("section", "instrument"), run)
