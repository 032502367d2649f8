"""The conditions for placing the next lift. A part of `safety`."""

from pipeline.analyses.conditions import condition, known_if, within_limit
from pipeline.analyses.instrument import freshness
from pipeline.analyses.section import shared_conditions
from pipeline.analyses.section.stability import watched_rules
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import active
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.model.conditions import Condition
from pipeline.model.instrument_kinds import Watches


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
    is_vacuum_alone = section.load is not None and not section.load.sources
    return condition("load_record", known_if(is_known or is_vacuum_alone), text)


def evidence_for_a_lift(case: Case) -> list[Condition]:
    """Every condition but the factor of safety."""
    section = case.section
    height, faults = _recorded_height(section), shared_conditions.without_faults(section, "next_lift")
    return [
        *shared_conditions.fresh_readings(section.members, freshness.FRESH_FOR_A_LIFT_DAYS),
        *_instrumented(section),
        *([] if height.status == "met" and any(one.name == height.name for one in faults) else [height]),
        *shared_conditions.agreeing_loads(section.load),
        *faults,
        *map(shared_conditions.known_static_pressure, active(section.members, Watches.PORE_PRESSURE)),
        *(within_limit(name, signal) for name, signal in watched_rules(case)),
        *shared_conditions.alarms_left_behind(case),
    ]
