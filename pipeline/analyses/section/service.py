"""A road in service: its settlement since paving against the allowance, and its changes of grade."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.conditions import condition, within_limit
from pipeline.analyses.instrument import freshness
from pipeline.analyses.instrument.alarm_rules import heeding_closures
from pipeline.analyses.instrument.unloading_criteria import criteria_of
from pipeline.analyses.section import coverage, shared_conditions
from pipeline.analyses.section.watched_rules import watched_rules
from pipeline.analyses.verdict import decide_and_remember
from pipeline.evidence.case import Case, Neighbour
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.evidence.series import thinned
from pipeline.methods.codes import GENERAL
from pipeline.methods.common import DAYS_PER_YEAR, Verdict, worst
from pipeline.methods.rates import UNKNOWN, threshold_levels
from pipeline.methods.weighing import Band
from pipeline.model.conditions import Condition
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When
from pipeline.model.site import Section
from pipeline.model.summary import InService, Summary

ROAD_GRADE_PERCENT = GENERAL["road_grade_percent"].value
TRACK_GRADE_PERCENT = GENERAL["track_grade_percent"].value
CURVE_POINTS = 40
BRIDGE = "bridge"
VERDICT_OF_SEVERITY: tuple[Verdict, ...] = ("ok", "unknown", "warning", "action")
LATE_START_DAYS = 45.0  # a plate first read later than this after paving has missed some. Judgement
NOT_READ = "No plate has been read since the road went into service. Read them."
UNSTABLE = "It has an open stability alarm. Find the cause first."
NO_FORECAST = "The readings do not yet say how much more will come. Keep reading."


class GradeChange(Record):
    to: str
    """The neighbouring section, or `bridge`."""
    distance_m: float
    change_percent: float | None
    """Since paving. Null while the neighbour is not in service."""
    expected_percent: float | None
    """At the end of the design life."""
    limit_percent: float
    status: Verdict


class ServiceCurve(Record):
    """Settlement since the stage began."""

    time: list[When]
    settlement_mm: list[float]
    low_mm: list[float] = []
    high_mm: list[float] = []


class ServiceResult(InService):
    """The `service` analysis of a section that is in service."""

    name: str
    reason: str | None
    """Why it is not `ok`."""
    plate: str | None
    read_at: When | None
    design_life_years: float
    expected_interval_mm: tuple[float, float] | None = None
    allowance_used_up: When | None = None
    """When it was, or is expected to be. Null if not within the design life, or with no forecast."""
    allowance_used_up_earliest: When | None = None
    """By the high edge of the 90 % band."""
    grades: list[GradeChange] = []
    conditions: list[Condition] = []
    readings: ServiceCurve | None = None
    forecast: ServiceCurve | None = None
    notes: list[str] = []


class PlateInService(NamedTuple):
    plate: InstrumentEvidence
    days: np.ndarray
    settled_mm: np.ndarray  # since the stage began
    doubtful: np.ndarray
    ahead: Band | None

    @property
    def expected_mm(self) -> float | None:
        return max(float(self.ahead.settlement_mm[-1]), float(self.settled_mm[-1])) if self.ahead else None

    @property
    def has_a_trend(self) -> bool:
        return bool(self.plate.outlook and self.plate.outlook.by_late_trend(self.days[-1:]))

    def day_at(self, settled_mm: float, curve_mm: np.ndarray | None) -> float | None:
        """When the readings, or after them this curve, first reach it."""
        days, values = self.days, self.settled_mm
        if self.ahead and curve_mm is not None:
            days, values = np.append(days, self.ahead.days), np.append(values, curve_mm)
        reached_mm = np.maximum.accumulate(values)
        return float(np.interp(settled_mm, reached_mm, days)) if reached_mm[-1] >= settled_mm else None


def _in_service(plate: InstrumentEvidence, since_day: float, end_day: float) -> PlateInService | None:
    series = plate.settlement.fitted
    if not len(series) or series.days[-1] < since_day:
        return None
    read, start_mm = series.since(since_day), float(np.interp(since_day, series.days, series.values))
    left_days = max(end_day - float(series.days[-1]), 1.0)
    days = series.days[-1] + np.append(0, np.geomspace(left_days / 200, left_days, CURVE_POINTS))
    band = plate.outlook.under_present_load(days) if plate.outlook else None
    ahead = None
    if band:  # what has come does not go back
        low_mm = np.maximum(band.low_mm, band.low_mm[0])
        ahead = Band(days, band.settlement_mm - start_mm, low_mm - start_mm, band.high_mm - start_mm)
    return PlateInService(plate, read.days, read.values - start_mm, read.doubtful, ahead)


def _signals(own: PlateInService, allowance_mm: float) -> list[Signal]:
    """An action for what has come, and a warning for what is expected."""
    name, levels = own.plate.name, threshold_levels(own.settled_mm, None, allowance_mm)
    settled = Signal(
        "service_settlement", own.days, levels, own.settled_mm, "mm", None, allowance_mm, name, own.doubtful
    )
    expected = _expected("service_forecast", float(own.days[-1]), own.expected_mm, allowance_mm, "mm", name)
    return [settled, _unless_too_early(expected, own)]


def _unless_too_early(expected: Signal, own: PlateInService | None) -> Signal:
    """Until the plate shows a trend of its own, assumed creep alone raises no alarm."""
    if expected.verdict != "warning" or own is None or own.ahead is None or own.has_a_trend:
        return expected
    sure_share = float(own.ahead.low_mm[-1]) / max(own.expected_mm or 0, 1)
    if sure_share * (expected.check.value or 0) > (expected.check.limit or 0):
        return expected
    return replace(expected, levels=np.array([UNKNOWN]), detail=NO_FORECAST)


def _expected(rule: str, day: float, value: float | None, limit: float, unit: str, source: str) -> Signal:
    values = np.array([value], dtype=float)
    detail = NO_FORECAST if value is None else None
    return Signal(
        rule, np.array([day]), threshold_levels(values, limit, None), values, unit, limit, None, source, detail=detail
    )


def _beside(section: Section, neighbours: list[Neighbour], own: InService) -> list[tuple[str, float, InService | None]]:
    """On each side the next section, or a bridge that comes first: its name, the signed distance and its figures."""
    if (here_m := section.chainage_m) is None:
        return []
    places = [(one.name, one.chainage_m - here_m, one.service) for one in neighbours]
    if (bridge_m := section.service.bridge_chainage_m) is not None:
        distance_m = math.copysign(max(abs(bridge_m - here_m), section.service.approach_slab_m), bridge_m - here_m)
        is_first = not any(0 < place[1] / (bridge_m - here_m or 1e-9) <= 1 for place in places)
        if is_first:
            abutment = own.model_copy(update={"settled_mm": 0.0, "expected_mm": 0.0})
            places = [*(place for place in places if place[1] * distance_m < 0), (BRIDGE, distance_m, abutment)]
    return sorted(places, key=lambda place: place[1])


def _percent(own_mm: float | None, other_mm: float | None, distance_m: float) -> float | None:
    return None if own_mm is None or other_mm is None else abs(own_mm - other_mm) / abs(distance_m) / 10


def grade_limit_percent(scope: Scope) -> float:
    usual = TRACK_GRADE_PERCENT if scope.unloading.preset == "railway_ballastless" else ROAD_GRADE_PERCENT
    return (scope.section and scope.section.service.grade_change_percent) or usual


def _grades(
    case: Case, section: Section, own: InService, plate: PlateInService | None
) -> tuple[list[GradeChange], list[Signal], list[Signal]]:
    """With all their signals, and those that this section raises. Of two sections, the first along the line does."""
    limit = grade_limit_percent(case.scope)
    day = float(plate.days[-1]) if plate else case.scope.today
    grades, judged, raised = [], [], []
    for name, distance_m, other in _beside(section, case.neighbours, own):
        now = _percent(own.settled_mm, other.settled_mm if other else None, distance_m)
        expected = _percent(own.expected_mm, other.expected_mm if other else None, distance_m)
        values = np.array([now], dtype=float)
        signals = [
            Signal(
                "grade_change", np.array([day]), threshold_levels(values, None, limit), values, "%", None, limit, name
            ),
            _unless_too_early(_expected("grade_forecast", day, expected, limit, "%", name), plate),
        ]
        signals = heeding_closures(signals, case.name, case.scope, case.instruments)
        status = worst(signal.verdict for signal in signals)
        grades.append(
            GradeChange(
                to=name,
                distance_m=abs(distance_m),
                change_percent=now,
                expected_percent=expected,
                limit_percent=limit,
                status=status,
            )
        )
        judged += signals if other else []
        raised += signals if distance_m > 0 or name == BRIDGE else []
    return grades, judged, raised


def _doubts(case: Case, plates: list[PlateInService]) -> tuple[list[Condition], list[str]]:
    section, silent = case.section, coverage.done_without(case, None)
    names = {one.name for one in active(section.members, Watches.SURFACE)}
    own = [
        *shared_conditions.fresh_readings(section.members, math.inf),
        *shared_conditions.without_faults(section, "unloading"),
    ]
    conditions = [shared_conditions.plate_under_the_crest(section), *(one for one in own if one.instrument in names)]
    conditions += [
        condition(signal.rule, "unknown", UNSTABLE, name, signal.check.value, signal.check.limit, signal.unit)
        for name, signal in watched_rules(case)
        if signal.verdict in ("warning", "action") and name not in silent
    ]
    conditions += [] if plates else [condition("fresh_reading", "unknown", NOT_READ)]
    return coverage.without(silent, conditions), [note for name, note in silent.items() if name in names]


def _of_its_plate(result: ServiceResult, case: Case, own: PlateInService, since_day: float) -> None:
    scope, ahead = case.scope, own.ahead
    result.plate, result.read_at = own.plate.name, scope.when(own.days[-1])
    shown = thinned(own.days)
    result.readings = ServiceCurve(
        time=scope.times(own.days[shown]), settlement_mm=own.settled_mm[shown].round(1).tolist()
    )
    days = [
        own.day_at(result.allowance_mm, curve)
        for curve in ((ahead.settlement_mm, ahead.high_mm) if ahead else (None, None))
    ]
    result.allowance_used_up, result.allowance_used_up_earliest = (day and scope.when(day) for day in days)
    if ahead:
        result.expected_interval_mm = (float(ahead.low_mm[-1]), float(ahead.high_mm[-1]))
        middle_mm, low_mm, high_mm = (
            curve.round(1).tolist() for curve in (ahead.settlement_mm, ahead.low_mm, ahead.high_mm)
        )
        result.forecast = ServiceCurve(
            time=scope.times(ahead.days), settlement_mm=middle_mm, low_mm=low_mm, high_mm=high_mm
        )
    if own.plate.settlement.days[0] > since_day + LATE_START_DAYS:
        date = scope.date(own.plate.settlement.days[0])
        result.notes.append(f"{own.plate.name} was first read on {date}. What settled before that is not counted.")


def run(case: Case) -> Outcome[ServiceResult] | None:
    period, section = case.section.life.now, case.scope.section
    if period is None or period.stage != "service" or section is None:
        return None
    allowance_mm = section.service.allowance_mm or criteria_of(case.scope.unloading).residual_mm
    end_day = period.since_day + section.service.design_life_years * DAYS_PER_YEAR
    each = (_in_service(plate, period.since_day, end_day) for plate in active(case.instruments, Watches.SURFACE))
    plates = sorted(filter(None, each), key=lambda one: -one.settled_mm[-1])
    expected_mm = [mm for one in plates if (mm := one.expected_mm) is not None]
    figures = InService(
        status="unknown",
        since=case.scope.when(period.since_day),
        settled_mm=float(plates[0].settled_mm[-1]) if plates else None,
        allowance_mm=allowance_mm,
        expected_mm=max(expected_mm) if plates and plates[0].ahead else None,
    )
    signals = [signal for one in plates for signal in _signals(one, allowance_mm)]
    signals = heeding_closures(signals, case.name, case.scope, case.instruments)
    grades, judged, raised = _grades(case, section, figures, plates[0] if plates else None)
    doubts, notes = _doubts(case, plates)
    live = [*doubts, *(within_limit(one.source, one) for one in signals), *(within_limit(None, one) for one in judged)]
    decision, held_back = decide_and_remember(case, "service", live)
    figures.status = (
        worst(VERDICT_OF_SEVERITY[one.severity] for one in decision.blocking) if decision.blocking else "ok"
    )
    figures.by_waiver = decision.by_waiver
    result = ServiceResult(
        **figures.given(),
        name=case.name,
        reason=decision.reason,
        plate=None,
        read_at=None,
        design_life_years=section.service.design_life_years,
        grades=grades,
        conditions=decision.conditions,
        notes=notes,
    )
    if plates:
        _of_its_plate(result, case, plates[0], period.since_day)
    due_day = min(filter(None, (decision.waived_until_day, freshness.next_change_day(case.instruments))), default=None)
    return Outcome(
        result,
        figures.status,
        Summary(service=figures),
        [*signals, *raised],
        due_day,
        {"service": decision.conditions},
        {"service": held_back},
    )


ANALYSIS = Analysis("service", 1, ("section",), run)
