"""Factor of safety today and at each lift, and from it and the movements, the verdict on the next lift."""

from dataclasses import replace
from typing import Literal

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.stability import assess
from pipeline.evidence.case import Case
from pipeline.evidence.stages import Source
from pipeline.methods.common import InputError, Verdict
from pipeline.methods.embankment import allowable_lift_m, days_until_safe
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, WARNING
from pipeline.methods.slip_circle import Circle
from pipeline.model.records import Record, When
from pipeline.model.summary import NextLift, Summary

WAIT_HORIZON_DAYS = 730
SMALLEST_LIFT_M = 0.2
THINNEST_FILL_M = 0.05
LARGEST_LIFT_M = 12.7
CLEARING_MARGIN = 0.02


class TriedLift(Record):
    lift_m: float
    factor_of_safety: float | None
    """With the lift placed today. Null if it does not fit on the base."""
    required: float | None = None
    wait_days: int | None
    """Null if the required factor is not reached within two years."""
    earliest: When | None


class PastLift(Record):
    time: When
    height_m: float
    factor_of_safety: float


class Surface(Record):
    """From the far toe to the near one, at x = 0."""

    x_m: list[float]
    y_m: list[float]


class SlipLayer(Record):
    name: str
    thickness_m: float
    source: Source
    """Of its consolidation."""


class Factors(Record):
    height_m: float
    required: float
    method: str
    factor_of_safety: float | None
    """Today's. Null for bare ground."""
    circles: dict[str, Circle] = {}
    """The critical one by each method."""
    surface: Surface | None = None
    layers: list[SlipLayer]
    lifts: list[PastLift]
    allowable_lift_m: float
    planned: TriedLift | None = None


class SafetyResult(Factors):
    """The `safety` analysis of a section."""

    name: str
    status: Verdict
    next_lift: NextLift


class NoFactorResult(Record):
    """The `safety` analysis of a section that lacks what a factor of safety needs."""

    name: str
    status: Literal["unknown"]
    reason: str
    next_lift: NextLift


def try_lift(case: Case, lift_m: float) -> TriedLift:
    """The factor of safety with this lift placed today, and the first day on which it reaches the required one."""
    bank, required, today = case.section.embankment, case.scope.limits.required_factor_of_safety, case.scope.today
    factor = bank.factor(today, lift_m)
    wait_days = days_until_safe(lambda days: bank.factor(today + days, lift_m), required, WAIT_HORIZON_DAYS)
    earliest = None if wait_days is None else case.scope.when(today + wait_days)
    return TriedLift(lift_m=lift_m, factor_of_safety=factor, required=required, wait_days=wait_days, earliest=earliest)


def _factors(case: Case) -> Factors:
    bank, required, today = case.section.embankment, case.scope.limits.required_factor_of_safety, case.scope.today
    height_m = bank.height_m(today)
    has_fill, room_m = height_m >= THINNEST_FILL_M, bank.outline.highest_m - height_m - 0.01
    factors = Factors(
        height_m=height_m,
        required=required,
        method=bank.section.slip_method,
        factor_of_safety=bank.factor(today) if has_fill else None,
        layers=[
            SlipLayer(name=layer.name, thickness_m=layer.thickness_m, source=bank.stages.by_ramp(index, today)[1])
            for index, layer in enumerate(bank.section.layers)
        ],
        lifts=[
            PastLift(time=case.scope.when(day), height_m=bank.height_m(day), factor_of_safety=bank.factor(day))
            for day, _ in bank.stages.stage_ends
            if bank.height_m(day) >= THINNEST_FILL_M
        ],
        allowable_lift_m=allowable_lift_m(
            lambda lift_m: bank.factor(today, lift_m), required, min(max(room_m, 0), LARGEST_LIFT_M)
        ),
    )
    if has_fill:
        slope = bank.slope(today)
        factors.circles = bank.circles(today)
        factors.surface = Surface(x_m=list(slope.surface_x_m), y_m=list(slope.surface_y_m))
    if lift_m := bank.section.planned_lift_m:
        too_high = TriedLift(lift_m=lift_m, factor_of_safety=None, wait_days=None, earliest=None)
        factors.planned = try_lift(case, lift_m) if lift_m <= room_m else too_high
    return factors


def _next_lift(movements: Verdict, factors: Factors | None, why_not: str = "") -> NextLift:
    planned = factors and factors.planned
    answer: Literal["yes", "no", "unknown"]
    if movements in ("warning", "action"):
        answer, reason = "no", "The movements or pressures are past a limit."
    elif factors and (factors.allowable_lift_m < SMALLEST_LIFT_M or (planned and planned.wait_days != 0)):
        answer, reason = "no", "The lift would take the factor of safety below the required one."
    elif movements == "unknown":
        answer, reason = "unknown", "Some checks of the movements lack the data to run."
    elif factors is None:
        answer, reason = "unknown", why_not
    else:
        answer, reason = "yes", "The movements are within their limits and the factor of safety allows it."
    return NextLift(
        status=answer,
        reason=reason,
        allowable_m=factors.allowable_lift_m if factors else None,
        planned_m=planned.lift_m if planned else None,
        earliest=planned.earliest if planned else None,
    )


def _signal(factors: Factors, today: float) -> Signal:
    factor = factors.factor_of_safety or np.inf
    steps = ((1, ACTION), (factors.required, WARNING), (factors.required + CLEARING_MARGIN, HOLDING))
    level = next((level for below, level in steps if factor < below), CLEAR)
    return replace(Signal.single("factor_of_safety", today, "ok", factor, factors.required), levels=np.array([level]))


def run(case: Case) -> Outcome[SafetyResult | NoFactorResult]:
    movements = assess(case).result.status
    try:
        factors = _factors(case)
    except InputError as error:
        reason = f"No factor of safety: {error}."
        next_lift = _next_lift(movements, None, reason)
        lacking = NoFactorResult(name=case.name, status="unknown", reason=reason, next_lift=next_lift)
        return Outcome(lacking, summary=Summary(next_lift=next_lift))
    signal, next_lift = _signal(factors, case.scope.today), _next_lift(movements, factors)
    result = SafetyResult(name=case.name, status=signal.verdict, **factors.given(), next_lift=next_lift)
    summary = Summary(next_lift=next_lift, factor_of_safety=factors.factor_of_safety, height_m=factors.height_m)
    return Outcome(result, signal.verdict, summary, [signal], case.scope.today + 1)


ANALYSIS = Analysis("safety", 1, ("section",), run)
