"""The conditions that filling and unloading share: fresh readings, sound instruments, and a load that is known."""

import numpy as np

from pipeline.analyses.conditions import condition, known_if, without_doubt
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.instrument.last_reading import LastReading, overdue_after_days
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.loading import Loading
from pipeline.model.conditions import Condition

FRESH_FOR_A_LIFT_DAYS, FRESH_FOR_UNLOADING_DAYS = 14.0, 45.0


def _allowed_age_days(member: InstrumentEvidence, last: LastReading, most_days: float) -> float:
    """Turning the silence alarm off does not make an old reading fresh."""
    usual_days = member.limits.silent_after_days or overdue_after_days(last.usual_interval_days)
    return member.limits.fresh_days or min(usual_days, most_days)


def _freshness(member: InstrumentEvidence, last: LastReading, most_days: float) -> Condition:
    if last.day is None:
        return condition("fresh_reading", "unknown", "It has no usable reading. Read it, or retire it.", member.name)
    scope, load, allowed_days = member.scope, member.load, _allowed_age_days(member, last, most_days)
    age_days, lacking = max(scope.today - last.day, 0), None
    if load and last.day < load.fresh_from_day:
        lacking = f"It has not been read since the load changed on {scope.date(load.rest_day)}. Read it."
    elif last.day < (member.maintenance_end_day or last.day) <= scope.today:
        lacking = "It has not been read since its maintenance. Read it."
    elif scope.is_live and age_days > allowed_days:
        lacking = "Its last reading is too old to decide on. Read it, or retire it."
    elif not last.is_usable:
        lacking = "Its latest survey is flagged, excluded or incomplete. Read it again, or confirm that reading."
    # In whole days, so that the passing of time alone stores no new result.
    shown_days = float(int(age_days)) if scope.is_live else None
    return condition(
        "fresh_reading", known_if(not lacking), lacking, member.name, shown_days, round(allowed_days, 1), "d"
    )


def fresh_readings(members: list[InstrumentEvidence], most_days: float) -> list[Condition]:
    """One for each instrument that every survey should read: by its stalest series, where it has several."""
    found = []
    for member in active(members):
        if member.is_under_maintenance:
            found.append(condition("in_service", "unknown", member.maintenance_words, member.name))
        elif each := [_freshness(member, last, most_days) for last in member.last_readings]:
            found.append(max(each, key=lambda one: one.severity))
    return found


def next_change_day(section: SectionEvidence, most_days: float) -> float | None:
    """When a reading will grow too old, or a written load will change, with no upload to say so."""
    days = [
        last.day + _allowed_age_days(member, last, most_days) + 1e-4
        for member in active(section.members)
        for last in member.last_readings
        if last.day is not None
    ]
    days += filter(None, (member.maintenance_end_day for member in section.members))
    days += [section.load.next_change_day] if section.load and section.load.next_change_day else []
    return min((day for day in days if day > section.scope.today), default=None)


def sound_readings(section: SectionEvidence, since_day: float = -np.inf) -> list[Condition]:
    found = []
    for member in active(section.members):
        if not any(last.day is not None for last in member.last_readings):
            continue
        doubt = section.doubt(member, since_day)
        found.append(without_doubt("sound_readings", member.name, doubt))
        if member.soundness and member.load and not doubt:  # a fault makes a dent too
            found.append(
                without_doubt("load_explains_settlement", member.name, member.soundness.unexplained(since_day))
            )
    return found


def agreeing_loads(load: Loading | None) -> list[Condition]:
    if load is None or (widest := load.disagreement) is None:
        return []
    one, other = widest.names
    text = f"The fill by {one} differs from that by {other}. Correct one, or give a plate on the slope its offset."
    status = known_if(widest.difference_kpa <= widest.allowed_kpa)
    return [condition("load_records_agree", status, text, None, widest.difference_kpa, widest.allowed_kpa, "kPa")]


def known_static_pressure(piezometer: InstrumentEvidence) -> Condition:
    text = "It was first read under load. Give its depth and the section's water depth, or its static pressure."
    return condition(
        "static_pressure", known_if(piezometer.pore_pressure.static_source != "unknown"), text, piezometer.name
    )


def alarms_left_behind(case: Case) -> list[Condition]:
    """Retiring, moving or servicing an instrument does not undo what it showed."""
    present = {member.name for member in active(case.section.members) if not member.is_under_maintenance}
    text = "It was retired, moved or put under maintenance with this alarm open. Find the cause, then close it."
    found = []
    for alarm in case.open_alarms:
        name = alarm.subject if alarm.subject_kind == "instrument" else alarm.source
        if name and name not in present and alarm.rule not in ("silent", "analysis_failing"):
            found.append(condition(alarm.rule, "failed", text, name, alarm.value, alarm.limit, alarm.unit))
            found[-1].needs_action = alarm.level == "action"
    return found
