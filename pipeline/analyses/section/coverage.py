"""A verdict needs the ground covered, and not every instrument alive. Which silent ones it can do without."""

import numpy as np

from pipeline.analyses.faults.rules import faults_of
from pipeline.analyses.instrument import freshness, schedule
from pipeline.analyses.section.watched_rules import watched_rules
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.instrument_kinds import Watches

COMPARED_DAYS = 60.0  # the two months of the criteria for unloading
SAME_SHARE = 1.05  # a plate within this of the centre's settlement is no worse. Judgement
SAME_SIGMAS = 3.0  # judgement
FRESH_DAYS: dict[VerdictName | None, float] = {
    "next_lift": freshness.FRESH_FOR_A_LIFT_DAYS,
    "unloading": freshness.FRESH_FOR_UNLOADING_DAYS,
    None: np.inf,  # for stability
}


def is_covered_by_the_centre(plate: InstrumentEvidence, centre: InstrumentEvidence | None) -> bool:
    """When it was last read, it had settled no more than the centre plate, and no faster."""
    own = plate.settlement.fitted
    if centre is None or centre is plate or not len(governing := centre.settlement.fitted):
        return False
    if not len(own):
        return True
    days = np.array([own.days[0], max(own.days[-1] - COMPARED_DAYS, own.days[0]), own.days[-1]])
    own_mm, centre_mm = (np.interp(days, series.days, series.values) for series in (own, governing))
    leeway_mm = SAME_SIGMAS * np.hypot(plate.settlement_noise_mm, centre.settlement_noise_mm)
    return bool((own_mm[-1] - own_mm[:2] <= SAME_SHARE * (centre_mm[-1] - centre_mm[:2]) + leeway_mm).all())


def _is_alive(member: InstrumentEvidence, verdict: VerdictName | None) -> bool:
    fresh = freshness.for_a_verdict(member, FRESH_DAYS[verdict])
    return fresh is not None and not fresh.lacking and not member.is_under_maintenance and not faults_of(member)


def _covers(other: InstrumentEvidence, member: InstrumentEvidence, case: Case) -> bool:
    if member.watches(Watches.SETTLEMENT):
        is_no_worse = member.watches(Watches.DEEP_GROUND) or is_covered_by_the_centre(member, other)
        if case.scope.is_zone:
            is_near = other.watches(Watches.SURFACE) and member.distance_m(other) <= case.section.zone.reach_m
            return is_near and is_no_worse
        return other is case.section.centre and is_no_worse
    if member.watches(Watches.TOE):
        return other.watches_toe and other.settings.known_side == member.settings.known_side
    return other.kind is member.kind


def _is_needless(member: InstrumentEvidence, verdict: VerdictName | None) -> bool:
    """Unloading rests on the plates. A lift needs a toe only above what the ground has carried."""
    life = member.life
    for_a_lift = verdict == "next_lift" or (verdict is None and "next_lift" in life.asked)
    if member.watches(Watches.TOE):
        return verdict == "unloading" or not life.needs_a_toe(life.asked_lift_m * for_a_lift)
    if member.watches(Watches.PORE_PRESSURE | Watches.EARTH_PRESSURE) and not for_a_lift:
        return verdict == "unloading" or not life.needs_a_toe()
    return schedule.has_done_its_job(member)


def done_without(case: Case, verdict: VerdictName | None) -> dict[str, str]:
    """Those that fell silent while healthy, and whose job is done or covered: a note on each, by name."""
    members, notes = active(case.section.members), {}
    alarming = {name for name, one in watched_rules(case) if one.verdict in ("warning", "action") or one.is_closed}
    for member in members if case.scope.section else ():
        fresh = freshness.for_a_verdict(member, FRESH_DAYS[verdict])
        if not (fresh and fresh.is_unread) or member.is_under_maintenance or member.name in alarming:
            continue
        if any(verdict in (None, *finding.holds_back) for finding in faults_of(member)):
            continue
        others = (one for one in members if one is not member and _covers(one, member, case))
        if _is_needless(member, verdict):
            notes[member.name] = f"{member.name} has no recent reading, and is not needed for this."
        elif other := next((one for one in others if _is_alive(one, verdict)), None):
            notes[member.name] = f"{member.name} has no recent reading. {other.name} covers its place."
    return notes


def without(names: dict[str, str], conditions: list[Condition]) -> list[Condition]:
    return [one for one in conditions if one.instrument not in names]
