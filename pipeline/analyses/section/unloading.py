"""Whether and when the surcharge may come off: by each plate's criteria, and for a section by all its evidence."""

import numpy as np

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.conditions import Decision, condition, decide, known_if, within_limit
from pipeline.analyses.instrument import freshness
from pipeline.analyses.instrument.headline import UNKNOWN_DEEP_CLAY, headline
from pipeline.analyses.instrument.unloading_criteria import criteria_for_a_plate, criteria_of, judge_plate
from pipeline.analyses.section import coverage, shared_conditions, zone_readiness
from pipeline.analyses.section.safety import AWAITED, factor_signal
from pipeline.analyses.section.watched_rules import watched_rules
from pipeline.analyses.verdict import decide_and_remember, kept_while_not_asked, why_not_asked
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.deep_clay import slow_clay_m
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.section.consolidation import DISAGREEMENT, PressureDegree
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.methods.codes import GENERAL
from pipeline.methods.common import Check, survey_noise
from pipeline.methods.rates import current_rate
from pipeline.methods.unloading import Criteria
from pipeline.model.conditions import MEAN_CRITERIA, Condition, ConditionStatus
from pipeline.model.held_back import HeldBack
from pipeline.model.instrument_kinds import Watches
from pipeline.model.summary import Readiness, Summary, UnloadingDate

READINESS: dict[ConditionStatus, Readiness] = {"met": "ready", "failed": "not_ready", "unknown": "unknown"}
SERVICE_LOAD_SHARE = 0.97  # the fill's thickness is not known more closely. Judgement


class UnloadingVerdict(UnloadingDate):
    reason: str | None = None
    conditions: list[Condition] = []
    notes: list[str] = []
    """On silent instruments that it can do without."""

    @property
    def date(self) -> UnloadingDate:
        return UnloadingDate.model_validate(self.given())


class PlateUnloading(UnloadingVerdict):
    """By this plate alone. In a section, the section's verdict decides."""

    checks: list[Check]
    """The contract's criteria; `warning` means not yet met."""
    service_load_kpa: float | None = None


class NamedPlateUnloading(PlateUnloading):
    name: str


class UnloadingResult(UnloadingVerdict):
    """The `unloading` analysis of a section."""

    name: str
    blocked_by: list[str]
    """The instruments with a condition that is not met."""
    plates: list[NamedPlateUnloading]


def _service_load(plate: InstrumentEvidence, criteria: Criteria) -> list[Condition]:
    """The ground must have carried, for the length of a hold, at least what it will carry for good."""
    load, name = plate.place.load, plate.name if plate.scope.is_zone else None
    if (service_kpa := plate.place.service_kpa) is None:
        return []
    if load is None:
        text = "A service load is set, but there is no load record to compare it with."
        return [condition("service_load", "unknown", text, name, None, service_kpa, "kPa")]
    holds = plate.fitting.holds if plate.fitting else []
    held_kpa = [hold.load_kpa or 0 for hold in holds if hold.end_day - hold.start_day >= criteria.record_days]
    reached_kpa = max([load.now_kpa, *held_kpa])
    status: ConditionStatus = "met" if reached_kpa >= SERVICE_LOAD_SHARE * service_kpa else "failed"
    text = "The load is still under the service load. Raise the fill."
    return [condition("service_load", status, text, name, reached_kpa, service_kpa, "kPa")]


def _deep_clay(section: SectionEvidence) -> list[Condition]:
    """Where the design can say how it settles, the forecast has counted it."""
    if not (thickness_m := slow_clay_m(section.scope.section)) or not (section.centre and section.centre.outlook):
        return []
    is_counted = known_if(section.centre.outlook.deep_clay)
    return [condition("clay_under_drains", is_counted, UNKNOWN_DEEP_CLAY, None, thickness_m, None, "m")]


def _by_the_plate_then(section: SectionEvidence, pressure: PressureDegree) -> float:
    """Its plate's degree of consolidation when this tip was last read."""
    centre = section.plate_for(next(one for one in section.members if one.name == pressure.instrument))
    if centre is None or not (degree := judge_plate(centre).consolidation):
        return 1.0
    settled = centre.settlement.fitted
    return float(degree * np.interp(pressure.days[-1], settled.days, settled.values) / settled.values[-1])


def _piezometers(section: SectionEvidence, criteria: Criteria) -> list[Condition]:
    """A tip in the middle of a layer lags its mean, so it governs only where it clearly disagrees with the plate."""
    found = [
        shared_conditions.known_static_pressure(piezometer)
        for piezometer in active(section.members, Watches.PORE_PRESSURE)
    ]
    for pressure in section.pressure_degrees:
        if np.isnan(degree := float(pressure.consolidation[-1])):
            continue
        least = min(criteria.consolidation, _by_the_plate_then(section, pressure) - DISAGREEMENT)
        status: ConditionStatus = "met" if degree >= least else "failed"
        text = "The pore pressure shows less consolidation than the plate, and governs. Wait, or check the piezometer."
        found.append(condition("piezometer_consolidation", status, text, pressure.instrument, min(degree, 1), least))
    return found


def _alarms(case: Case) -> list[Condition]:
    """Each open stability alarm, and the vacuum. A rule that lacks the data to run is no alarm."""
    has_factor = case.kind == "section" and not case.is_hurried
    rules = [*watched_rules(case), *([(None, signal)] if has_factor and (signal := factor_signal(case)) else [])]
    vacuum = [within_limit(name, signal) for name, signal in rules if signal.rule == "vacuum_loss"]
    raised = [
        within_limit(name, signal, case.section.life.sure_stage)
        for name, signal in rules
        if signal.rule != "vacuum_loss" and (signal.verdict in ("warning", "action") or signal.is_closed)
    ]
    raised += shared_conditions.alarms_left_behind(case)
    raised += [condition("factor_of_safety", "unknown", AWAITED)] * case.is_hurried
    return vacuum + (raised or [condition("stability_alarms", "met", None, None, 0, 0)])


def _shared_conditions(case: Case) -> list[Condition]:
    section, criteria = case.section, criteria_of(case.scope.unloading)
    return [
        *shared_conditions.fresh_readings(section.members, freshness.FRESH_FOR_UNLOADING_DAYS),
        *shared_conditions.without_faults(section, "unloading"),
        *shared_conditions.agreeing_loads(section.load),
        *(one for plate in section.governing_plates for one in _service_load(plate, criteria)),
        *_deep_clay(section),
        *_alarms(case),
    ]


def _not_met_by_waiting(decision: Decision, plates: list[InstrumentEvidence]) -> list[Condition]:
    criteria = [(one.name, one.instrument) for plate in plates for one in judge_plate(plate).conditions]
    criteria += [(name, None) for name in MEAN_CRITERIA]
    return [
        one for one in decision.blocking if (one.name, one.instrument) not in criteria and one.name != "fresh_reading"
    ]


def _verdict(case: Case, decision: Decision, plates: list[InstrumentEvidence]) -> UnloadingVerdict:
    """A date is given only when waiting is all that is needed."""
    verdict = UnloadingVerdict(
        status=READINESS[decision.status], expected=None, earliest=None, latest=None, by_waiver=decision.by_waiver
    )
    verdict.reason, verdict.conditions = decision.reason, decision.conditions
    if others := _not_met_by_waiting(decision, plates):
        verdict.reason = Decision(others).reason
    waiting = [
        judge_plate(plate).days_met
        for plate in plates
        if any(one.instrument == plate.name for one in decision.blocking)
    ]
    if any(one.name in MEAN_CRITERIA for one in decision.blocking):
        waiting.append(zone_readiness.days_mean_is_met(case.section.zone))
    known = [days for days in waiting if days]
    if verdict.status == "not_ready" and not others and known and len(known) == len(waiting):
        verdict.expected, verdict.earliest, verdict.latest = (
            case.scope.when(day) if np.isfinite(day) else None for day in np.max(known, axis=0).tolist()
        )
        if verdict.expected is None:
            verdict.reason = "The criteria are not expected to be met within three years."
    return verdict


def _of_plate(case: Case, plate: InstrumentEvidence, decision: Decision) -> PlateUnloading:
    verdict = _in_its_stage(case, _verdict(case, decision, [plate]))
    return PlateUnloading(**verdict.given(), checks=judge_plate(plate).checks, service_load_kpa=plate.place.service_kpa)


def _decide(case: Case, plates: list[InstrumentEvidence]) -> tuple[Decision, list[str], list[HeldBack]]:
    """With its notes, and what to remember. A plate in a section leaves the remembering to the section."""
    section, is_a_section = case.section, case.kind == "section"
    silent = coverage.done_without(case, "unloading") if is_a_section else {}
    criteria = [one for plate in plates for one in judge_plate(plate).conditions]
    covered = [shared_conditions.plate_under_the_crest(section)] if is_a_section else []
    covered += zone_readiness.of_the_zone(section.zone) if is_a_section and case.scope.is_zone else []
    # A tip that lagged behind the plate did not fall silent while healthy.
    by_pressure = [
        one
        for one in _piezometers(section, criteria_for_a_plate(case.scope))
        if one.status != "unknown" or one.instrument not in silent
    ]
    lagging = {one.instrument for one in by_pressure if one.status == "failed"}
    silent = {name: note for name, note in silent.items() if name not in lagging}
    live = coverage.without(silent, [*criteria, *covered, *_shared_conditions(case), *by_pressure])
    if why_not_asked(case, "unloading"):
        return decide(case, "unloading", live), [], kept_while_not_asked(case, "unloading")
    decision, held_back = decide_and_remember(case, "unloading", live)
    return decision, list(silent.values()), held_back


def _in_its_stage(case: Case, verdict: UnloadingVerdict) -> UnloadingVerdict:
    """A date that the plan gives is kept while the fill still rises."""
    if (reason := why_not_asked(case, "unloading")) is None:
        return verdict.model_copy(update={"applies": True})
    is_planned = bool(case.scope.section and case.scope.section.planned_loads)
    dates = (
        {} if is_planned and case.section.life.is_in("filling") else dict.fromkeys(("expected", "earliest", "latest"))
    )
    return verdict.model_copy(
        update={"status": "unknown", "applies": False, "reason": reason, "by_waiver": False, "conditions": [], **dates}
    )


def plate_unloading(case: Case) -> Outcome[PlateUnloading]:
    """For a plate's own result."""
    decision, _, held_back = _decide(case, [case.instrument])
    result = _of_plate(case, case.instrument, decision)
    return Outcome(
        result,
        due_day=_due_day(case, decision),
        conditions={"unloading": result.conditions} if result.applies else {},
        held_back={} if case.scope.section else {"unloading": held_back},
    )


def _due_day(case: Case, decision: Decision) -> float | None:
    days = (
        decision.waived_until_day,
        shared_conditions.next_change_day(case.section, freshness.FRESH_FOR_UNLOADING_DAYS),
    )
    return min(filter(None, days), default=None)


def _centre_figures(centre: InstrumentEvidence | None) -> Summary:
    if centre is None or centre.outlook is None:
        return Summary()
    fitting = centre.outlook.fitting
    days, values = fitting.series.days, fitting.series.values
    current = None if fitting.load_has_changed or fitting.settings.end else fitting.current
    return Summary(
        centre_plate=centre.name,
        headline=headline(centre.outlook),
        settlement_mm=values[-1],
        rate_mm_day=rate[0] if (rate := current_rate(days, values, survey_noise(days, values))) else None,
        read_at=centre.scope.when(days[-1]),
        forecast_mm=centre.outlook.forecast.final_mm,
        final_mm=current.final_mm if current else None,
        consolidation=current.consolidation if current else None,
    )


def _short_preloading(case: Case) -> list[str]:
    section, load = case.scope.section, case.section.load
    if not (section and section.drains and load) or case.scope.limits.code != "JTG D30":
        return []
    is_short = case.scope.today - load.rest_day < GENERAL["preloading_days"].value
    return ["JTG D30 7.7.6 recommends 6 months of preloading with drains. This hold is shorter."] * is_short


def run(case: Case) -> Outcome[UnloadingResult] | None:
    plates = active(case.instruments, Watches.SURFACE)
    if not plates:
        return None
    stripped = case.section.zone.stripped if case.scope.is_zone else []
    plates = [plate for plate in plates if plate not in stripped]
    decision, notes, held_back = _decide(case, plates)
    notes += _short_preloading(case) if decision.status == "met" else []
    if stripped:
        notes.append(f"The surcharge is off at {', '.join(one.name for one in stripped)}. This verdict is on the rest.")
    verdict, by_plate = _in_its_stage(case, _verdict(case, decision, plates)), []
    for plate in plates:
        own = [one for one in decision.conditions if one.instrument == plate.name] or judge_plate(plate).conditions
        by_plate.append(NamedPlateUnloading(name=plate.name, **_of_plate(case, plate, Decision(own)).given()))
    blocked_by = list(dict.fromkeys(one.instrument for one in verdict.conditions if one.blocks and one.instrument))
    result = UnloadingResult(name=case.name, **verdict.given(), notes=notes, blocked_by=blocked_by, plates=by_plate)
    summary = Summary(unloading=verdict.date, unloading_needs=Decision(verdict.conditions).needs)
    return Outcome(
        result,
        summary=summary.merged(_centre_figures(None if case.scope.is_zone else case.section.centre)),
        due_day=_due_day(case, decision),
        conditions={"unloading": verdict.conditions} if verdict.applies else {},
        held_back={"unloading": held_back},
    )


ANALYSIS = Analysis("unloading", 9, ("section",), run)
