"""The conditions for placing the next lift. A part of `safety`."""

from pipeline.analyses import trust
from pipeline.analyses.conditions import condition, known_if, within_limit
from pipeline.analyses.stability import watched_rules
from pipeline.evidence.case import Case
from pipeline.evidence.instrument import active
from pipeline.evidence.section import SectionEvidence
from pipeline.model.conditions import Condition


def _instrumented(section: SectionEvidence) -> list[Condition]:
    centre = section.centre
    lacking = "Stability needs a centre plate with readings."
    if centre:
        lacking = f"The nearest plate to the centre, {centre.name}, is on the slope. Install one under the crest."
    # With no geometry nothing says where the crest is, and there is no green in any case.
    is_central = centre and (centre.is_on_crest or not (section.scope.section and section.scope.section.geometry))
    return [
        condition("centre_plate", known_if(is_central), lacking),
        condition("toe_instrument", known_if(section.toes), "Stability needs a side stake or an inclinometer."),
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
    return [
        *trust.fresh_readings(section.members, trust.FRESH_FOR_A_LIFT_DAYS),
        *_instrumented(section),
        _recorded_height(section),
        *trust.agreeing_loads(section.load),
        *trust.sound_readings(section),
        *map(trust.known_static_pressure, active(section.members, "piezometer")),
        *(within_limit(name, signal) for name, signal in watched_rules(case)),
    ]
