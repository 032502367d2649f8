"""The conditions that filling and unloading share: fresh readings, sound instruments, and a load that is known."""

from pipeline.analyses.conditions import condition, known_if
from pipeline.analyses.faults.rule import SOUND_READINGS, Finding
from pipeline.analyses.faults.rules import faults_of
from pipeline.analyses.instrument import freshness
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.loading import Loading
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import OTHER_QUANTITY


def fresh_readings(members: list[InstrumentEvidence], most_days: float) -> list[Condition]:
    """One for each instrument that every survey should read."""
    found = []
    for member in active(members):
        if member.is_under_maintenance:
            found.append(condition("in_service", "unknown", member.maintenance_words, member.name))
        elif fresh := freshness.for_a_verdict(member, most_days):
            status = known_if(not fresh.lacking)
            unit = "d" if fresh.allowed_days else ""
            found.append(
                condition("fresh_reading", status, fresh.lacking, member.name, fresh.age_days, fresh.allowed_days, unit)
            )
    return found


def next_change_day(section: SectionEvidence, most_days: float) -> float | None:
    days = (
        freshness.next_change_day(section.members, most_days),
        section.load.next_change_day if section.load else None,
    )
    return min(filter(None, (*days, section.life.next_change_day)), default=None)


def as_condition(finding: Finding, scope: Scope) -> Condition:
    seen, name = finding.seen, finding.rule.condition
    instrument = None if name == "load_record" else finding.instrument  # that one is the section's
    found = condition(name, "unknown", seen.text, instrument, seen.value, seen.limit, seen.unit)
    found.fault, found.since = finding.rule.name, scope.when(seen.day)
    return found


def without_faults(section: SectionEvidence, verdict: VerdictName) -> list[Condition]:
    """One for each fault that holds this verdict back, and one that is met for each instrument with none."""
    found = []
    for member in active(section.members):
        if not any(last.day is not None for last in member.last_readings):
            continue
        unmet = [as_condition(one, member.scope) for one in faults_of(member) if verdict in one.holds_back]
        names = {one.name for one in unmet}
        met = [SOUND_READINGS] + ["load_explains_settlement"] * bool(member.watches(Watches.SURFACE) and member.load)
        found += [condition(name, "met", None, member.name) for name in met if not names & {name, SOUND_READINGS}]
        found += unmet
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


HOLD_NOTHING_BACK = ("silent", "analysis_failing", "grade_change", "service_settlement", "off_prediction")


def alarms_left_behind(case: Case) -> list[Condition]:
    """An alarm that an instrument left when it was retired, moved or put under maintenance wants a review."""
    members = active(case.section.members, Watches.ANYTHING | Watches.OTHER)
    present = {member.name for member in members if not member.is_under_maintenance}
    remembered = {
        (held.condition.name, held.condition.instrument)
        for records in case.held_back.values()
        for one in records
        for held in one.conditions
    }
    serviced = {member.name for member in members} - present
    text = "It was retired, moved or put under maintenance with this alarm open. Find the cause, then close it."
    found = []
    for alarm in case.open_alarms:
        name = alarm.subject if alarm.subject_kind == "instrument" else alarm.source
        is_left = name not in present and (name in serviced or (alarm.rule, name) not in remembered)
        is_of_another_kind = alarm.source.split(" ")[0] == OTHER_QUANTITY and alarm.level != "action"
        if name and is_left and alarm.rule not in HOLD_NOTHING_BACK and not is_of_another_kind:
            found.append(condition(alarm.rule, "failed", text, name, alarm.value, alarm.limit, alarm.unit))
            found[-1].needs_action = alarm.level == "action"
    return found


def plate_under_the_crest(section: SectionEvidence) -> Condition:
    centre = section.centre
    if section.scope.is_zone:
        return condition("zone_plate", known_if(centre), "The zone has no plate with readings.")
    lacking = "There is no centre plate with readings. Install one, or put it in this section."
    if centre:
        lacking = f"The nearest plate to the centre, {centre.name}, is on the slope. Install one under the crest."
    # With no geometry nothing says where the crest is.
    is_central = centre and (centre.is_on_crest or not (section.scope.section and section.scope.section.geometry))
    return condition("centre_plate", known_if(is_central), lacking)
