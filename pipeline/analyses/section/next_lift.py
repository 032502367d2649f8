"""The conditions for placing the next lift. A part of `safety`."""

from pipeline.analyses.conditions import condition, known_if, within_limit
from pipeline.analyses.instrument import freshness
from pipeline.analyses.instrument.unloading_criteria import judge_plate
from pipeline.analyses.section import coverage, shared_conditions
from pipeline.analyses.section.watched_rules import watched_rules
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.methods.common import DAYS_PER_MONTH, DAYS_PER_YEAR
from pipeline.methods.soundness import rate_before_mm_day
from pipeline.model.conditions import Condition
from pipeline.model.instrument_kinds import Watches


def _instrumented(section: SectionEvidence) -> list[Condition]:
    lacking = "There is no side stake or inclinometer. Install one, or put it in this section."
    has_what_it_needs = section.toes or not section.life.needs_a_toe(section.life.asked_lift_m)
    at_the_toe = [] if section.scope.is_zone else [condition("toe_instrument", known_if(has_what_it_needs), lacking)]
    return [shared_conditions.plate_under_the_crest(section), *at_the_toe]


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


def _a_year_at_its_pace_mm(plate: InstrumentEvidence) -> float:
    """Each layer starts a new rest, so there is often no forecast. A slow plate needs none."""
    daily = plate.settlement.fitted.daily
    if len(daily) < 3:
        return 0.0
    return DAYS_PER_YEAR * rate_before_mm_day(daily.days, daily.values, len(daily) - 1, DAYS_PER_MONTH)


def _fit_for_paving(plate: InstrumentEvidence) -> list[Condition]:
    """A surcharge that came off too soon leaves its settlement to the road."""
    for residual in (one for one in judge_plate(plate).conditions if one.name == "residual_mm"):
        if residual.status == "failed":
            text = "Too much settlement is still to come under the road. Wait, or put the surcharge back."
            return [residual.model_copy(update={"settled_by": text})]
        if residual.status == "unknown" and _a_year_at_its_pace_mm(plate) > (residual.limit or 0):
            text = (
                "It still settles fast, and the readings do not yet show how much is to come. Wait, and keep reading."
            )
            return [residual.model_copy(update={"settled_by": text})]
    return []


def evidence_for_a_lift(case: Case) -> tuple[list[Condition], list[str]]:
    """Every condition but the factor of safety; and a note on each silent instrument that the lift can do without."""
    section = case.section
    height, faults = _recorded_height(section), shared_conditions.without_faults(section, "next_lift")
    silent = coverage.done_without(case, "next_lift")
    conditions = [
        *shared_conditions.fresh_readings(section.members, freshness.FRESH_FOR_A_LIFT_DAYS),
        *_instrumented(section),
        *(one for plate in section.governing_plates if section.life.is_paving for one in _fit_for_paving(plate)),
        *([] if height.status == "met" and any(one.name == height.name for one in faults) else [height]),
        *shared_conditions.agreeing_loads(section.load),
        *faults,
        *map(shared_conditions.known_static_pressure, active(section.members, Watches.PORE_PRESSURE)),
        *(within_limit(name, signal) for name, signal in watched_rules(case)),
        *shared_conditions.alarms_left_behind(case),
    ]
    return coverage.without(silent, conditions), list(silent.values())
