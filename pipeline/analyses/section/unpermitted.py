"""Fill that went on or came off with no permit, or beyond one, where permits are in use."""

from datetime import time

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.section.phases import Phases, Step
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.model import clock
from pipeline.model.permits import StoredPermit, Unpermitted

ROUNDING_M = 0.01
LIFT_LEEWAY_M = 0.05  # a layer is not placed more closely. Judgement
SURVEY_LEEWAY_DAYS = 0.25  # a reading may bear the time at which its round began. Judgement


def leeway_kpa(case: Case) -> float:
    load = case.section.load
    return max(LIFT_LEEWAY_M * case.scope.fill_weight_kn_m3, load.fill_tolerance_kpa / 2 if load else 0)


def _base_m(case: Case, permit: StoredPermit, step: Step, place: Phases | None) -> float:
    """The height on which it was granted: the section's, or in a zone that of the place."""
    if place is None or permit.decided_at is None:
        return permit.evidence.height_m if permit.evidence else 0.0
    days, fill_kpa = place.fill
    known_kpa = fill_kpa[(days <= clock.to_day(permit.decided_at)) & (days < step.end_day)]
    return float(known_kpa[-1] if len(known_kpa) else step.from_kpa) / case.scope.fill_weight_kn_m3


def _was_for(case: Case, permit: StoredPermit, step: Step, base_m: float) -> bool:
    """It was granted on the fill that the change began from, or on part of it, and had not ended."""
    if permit.evidence is None or permit.decided_at is None:
        return False
    ended_at = permit.ended_at if permit.status == "suspended" else permit.expires_at
    was_in_force = permit.status == "used" and step.start_day <= clock.to_day(permit.expires_at)
    was_in_force |= step.end_day <= clock.to_day(ended_at or permit.expires_at)
    has_only_a_date = clock.from_day(step.end_day, case.scope.zone).time() == time.min
    is_after = step.end_day >= clock.to_day(permit.decided_at) - (1 if has_only_a_date else SURVEY_LEEWAY_DAYS)
    weight_kn_m3 = case.scope.fill_weight_kn_m3
    if step.to_kpa < step.from_kpa:
        return was_in_force and is_after and permit.kind == "unloading"
    base_kpa, top_kpa = (weight_kn_m3 * (base_m + own_m) for own_m in (0, permit.lift_m or 0))
    is_its_lift = step.to_kpa > base_kpa + leeway_kpa(case) and step.from_kpa < top_kpa - leeway_kpa(case)
    return was_in_force and is_after and permit.kind == "lift" and is_its_lift


def _judged(case: Case, step: Step, name: str | None = None) -> Unpermitted | None:
    """`name` is that of a place in a zone."""
    scope, place = case.scope, case.section.neighbourhood.zone_loads.phases[name] if name else None
    bases_m = [(one, _base_m(case, one, step, place)) for one in case.permits]
    tops_m = {one.number: base_m + (one.lift_m or 0) for one, base_m in bases_m if _was_for(case, one, step, base_m)}
    from_m, to_m = (round(kpa / scope.fill_weight_kn_m3, 2) for kpa in (step.from_kpa, step.to_kpa))
    number, date = max(tops_m, key=lambda one: tops_m[one], default=None), scope.date(step.end_day)
    if not tops_m:
        text = f"On {date} the fill went from {from_m:.2f} to {to_m:.2f} m, with no permit."
    elif to_m > from_m and step.to_kpa > tops_m[number] * scope.fill_weight_kn_m3 + leeway_kpa(case):
        text = f"On {date} the fill went to {to_m:.2f} m, beyond the {tops_m[number]:.2f} m of permit {number}."
    else:
        return None
    text = f"{name}: {text}" if name else text
    return Unpermitted(time=scope.when(step.end_day), from_m=from_m, to_m=to_m, permit=number, text=text)


def _place_by_place(case: Case, first: StoredPermit | None, since_day: float) -> list[Unpermitted]:
    """Fill crosses a zone as a front, which its mean hides. The largest change of each day is told."""
    places, load = case.section.neighbourhood.zone_loads.phases, case.section.load
    then_m = (
        float(load.fill_at(np.array([since_day + SAME_ROUND_DAYS]))[0]) / case.scope.fill_weight_kn_m3 if load else 0
    )
    if first and first.evidence and then_m > first.evidence.height_m + ROUNDING_M:  # it had not seen that round
        since_day -= SURVEY_LEEWAY_DAYS
    steps = [
        (step, name) for name, own in places.items() for step in (*own.lifts, *own.removals) if step.end_day > since_day
    ]
    steps.sort(key=lambda one: abs(one[0].to_kpa - one[0].from_kpa))
    by_date = {case.scope.date(step.end_day): found for step, name in steps if (found := _judged(case, step, name))}
    return [by_date[date] for date in sorted(by_date)]


def unpermitted(case: Case) -> list[Unpermitted]:
    phases = case.section.life.phases
    if case.permits_since is None or phases is None:
        return []
    if case.scope.is_zone and case.section.neighbourhood.zone_loads.phases:
        return _place_by_place(case, next(iter(case.permits), None), clock.to_day(case.permits_since))
    since_day, first = clock.to_day(case.permits_since) - SURVEY_LEEWAY_DAYS, next(iter(case.permits), None)
    steps = [one for one in sorted((*phases.lifts, *phases.removals)) if one.end_day >= since_day]
    if first and first.evidence and first.decided_at == case.permits_since:  # what it saw came before permits
        seen_kpa = first.evidence.height_m * case.scope.fill_weight_kn_m3 + leeway_kpa(case)
        was_seen = [
            one
            for one in steps
            if one.end_day <= since_day + SURVEY_LEEWAY_DAYS and one.from_kpa < one.to_kpa <= seen_kpa
        ]
        steps = [one for one in steps if one not in was_seen]
    return [found for step in steps if (found := _judged(case, step))]
