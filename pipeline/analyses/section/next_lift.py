"""The conditions for placing the next lift. A part of `safety`."""

from pipeline.analyses.conditions import condition, known_if, within_limit, without_doubt
from pipeline.analyses.section import shared_conditions
from pipeline.analyses.section.pore_pressure import past_rise
from pipeline.analyses.section.stability import watched_rules
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import active
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.toe import unmoved_toe
from pipeline.model.conditions import Condition


def _instrumented(section: SectionEvidence) -> list[Condition]:
    centre = section.centre
    lacking = "There is no centre plate with readings. Install one, or put it in this section."
    if centre:
        lacking = f"The nearest plate to the centre, {centre.name}, is on the slope. Install one under the crest."
    # With no geometry nothing says where the crest is, and there is no green in any case.
    is_central = centre and (centre.is_on_crest or not (section.scope.section and section.scope.section.geometry))
    return [
        condition("centre_plate", known_if(is_central), lacking),
        condition(
            "toe_instrument",
            known_if(section.toes),
            "There is no side stake or inclinometer. Install one, or put it in this section.",
        ),
    ]


def _recorded_height(section: SectionEvidence) -> Condition:
    """A plate on the slope does not see the top of the fill."""
    sources = [source for source in section.load.sources if source.is_active] if section.load else []
    text = (
        "There is no record of the fill. Upload one, or write the section's loads; for bare ground, give a load of 0."
    )
    if sources:
        text = "Only plates on the slope record the fill. Record its height at the centre."
    is_known = any(source.on_crest for source in sources) if sources else section.neighbourhood.has_load_record
    if (
        is_known
        and section.centre
        and section.centre.soundness
        and (doubt := section.centre.soundness.unfinished_record)
    ):
        return condition("load_record", "unknown", doubt.text)
    is_vacuum_alone = section.load is not None and not section.load.sources
    return condition("load_record", known_if(is_known or is_vacuum_alone), text)


def _unless_unmoved(section: SectionEvidence, sound: Condition) -> Condition:
    """A toe that ignored the last lifts will ignore the next. That does not bear on unloading."""
    pairs = section.pairs.get(sound.instrument or "")
    if sound.name != "sound_readings" or sound.status != "met" or pairs is None:
        return sound
    return without_doubt(sound.name, sound.instrument or "", unmoved_toe(pairs, section.load))


def _unexplained_pressures(section: SectionEvidence) -> list[Condition]:
    """The alarm clears as the pressure falls, but the fill that raised it would still be there."""
    found = []
    for piezometer in active(section.members, "piezometer"):
        if rise := past_rise(piezometer):
            text = (
                f"The pressure rose by more than the recorded load explains around {section.scope.date(rise.day)}. "
                "Survey the fill and record it."
            )
            found.append(condition("load_explains_pressure", "unknown", text, piezometer.name, rise.kpa, None, "kPa"))
    return found


def evidence_for_a_lift(case: Case) -> list[Condition]:
    """Every condition but the factor of safety."""
    section = case.section
    return [
        *shared_conditions.fresh_readings(section.members, shared_conditions.FRESH_FOR_A_LIFT_DAYS),
        *_instrumented(section),
        _recorded_height(section),
        *shared_conditions.agreeing_loads(section.load),
        *(_unless_unmoved(section, one) for one in shared_conditions.sound_readings(section)),
        *map(shared_conditions.known_static_pressure, active(section.members, "piezometer")),
        *(within_limit(name, signal) for name, signal in watched_rules(case)),
        *shared_conditions.alarms_left_behind(case),
        *_unexplained_pressures(section),
    ]
