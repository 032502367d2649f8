"""Factor of safety today and at each lift, and from it and the movements, the verdict on the next lift."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.conditions import Decision, condition
from pipeline.analyses.instrument import freshness
from pipeline.analyses.instrument.alarm_rules import heeding_closures
from pipeline.analyses.section import shared_conditions, stability
from pipeline.analyses.section.drawing import SectionDrawing, drawing_of
from pipeline.analyses.section.edges import NO_EDGE, JudgedEdge, has_no_edge, judged_edges
from pipeline.analyses.section.ground_today import embankment_of
from pipeline.analyses.section.next_lift import evidence_for_a_lift
from pipeline.analyses.section.slips import Sensitivity, Slip, sensitivity_on, slips_on
from pipeline.analyses.verdict import decide_and_remember, kept_while_not_asked, why_not_asked
from pipeline.evidence.case import Case
from pipeline.evidence.section.consolidation import Source
from pipeline.evidence.section.embankment import THINNEST_FILL_M, LoadCase, Side, least
from pipeline.evidence.section.life import AT_ITS_HEIGHT_M, SMALLEST_LIFT_M
from pipeline.methods.common import InputError, Verdict, worst
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, WARNING
from pipeline.methods.slip_circle import Circle
from pipeline.model.conditions import EDGE, Condition, ConditionStatus
from pipeline.model.held_back import HeldBack
from pipeline.model.records import Record, When
from pipeline.model.summary import NextLift, Summary

WAIT_HORIZON_DAYS = 730  # no contract waits longer for a lift. Judgement
LARGEST_LIFT_M = 12.7  # where the search ends
USUAL_LAYER_M = 0.3  # where no lift is planned: the thickest loose layer of JTG/T 3610 (recalled)
CLEARING_MARGIN = 0.02  # two searches differ by less. Judgement
AWAITED = "The factor of safety is being worked out for the new readings."
ALL_MET = "Every condition is met."
NO_SLOPE = "A zone has no slope of its own. Its edge sections have the factors of safety."
FACTOR_IS_LOW = "The factor of safety is below the required one already. Place no more fill."
ANSWERS: dict[ConditionStatus, Literal["yes", "no", "unknown"]] = {"met": "yes", "failed": "no", "unknown": "unknown"}


class TriedLift(Record):
    lift_m: float
    factor_of_safety: float | None
    """With the lift placed today. Null if it does not fit on the base."""
    required: float | None = None
    wait_days: int | None
    """Null if the required factor is not reached within two years."""
    earliest: When | None
    reason: str | None = None
    """What holds any lift back today, whatever its factor. No date is then given."""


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
    """What governs the strength that it has gained."""


class LoadSource(Record):
    """One record of the fill, at its last entry. The highest governs."""

    name: str
    time: When
    height_m: float


class Factors(Record):
    height_m: float
    required: float
    method: str
    factor_of_safety: float | None
    """Today's, by the method that governs, on the less safe side. Null for bare ground."""
    side: Side | None = None
    by_side: dict[Side, float] = {}
    slips: list[Slip] = []
    """The least safe of each method and shape."""
    bearing: float | None = None
    """Of a reinforced fill, as one rigid footing. The factor is no more than this."""
    sensitivity: Sensitivity | None = None
    drawing: SectionDrawing | None = None
    circles: dict[str, Circle] = {}
    """The critical one by each method on that side, with x running outward from its toe."""
    surface: Surface | None = None
    layers: list[SlipLayer]
    lifts: list[PastLift]
    allowable_lift_m: float
    planned: TriedLift | None = None
    notes: list[str] = []
    """Where one instrument overrules another, or a setting is not used."""
    load_sources: list[LoadSource] = []


class LiftVerdict(NextLift):
    conditions: list[Condition] = []
    notes: list[str] = []
    """On silent instruments that it can do without."""


class SafetyResult(Factors):
    """The `safety` analysis of a section."""

    name: str
    status: Verdict
    next_lift: LiftVerdict


class NoFactorResult(Record):
    """The `safety` analysis of a section that lacks what a factor of safety needs."""

    name: str
    status: Literal["unknown"]
    reason: str
    next_lift: LiftVerdict


def try_lift(case: Case, lift_m: float) -> TriedLift:
    """The factor of safety with this lift placed today, and the first day on which it reaches the required one."""
    bank, required, today = embankment_of(case.section), case.scope.limits.required_factor, case.scope.today
    factor = bank.factor(today, lift_m)
    wait_days = bank.wait_days(LoadCase(today, lift_m), required, WAIT_HORIZON_DAYS)
    earliest = None if wait_days is None else case.scope.when(today + wait_days)
    return TriedLift(lift_m=lift_m, factor_of_safety=factor, required=required, wait_days=wait_days, earliest=earliest)


def _load_sources(case: Case) -> list[LoadSource]:
    scope, load = case.scope, case.section.load
    return [
        LoadSource(
            name=one.name,
            time=scope.when(one.record.days[-1]),
            height_m=one.record.load_kpa[-1] / scope.fill_weight_kn_m3,
        )
        for one in (load.sources if load else [])
    ]


def _factors(case: Case) -> Factors:
    bank, required, today = embankment_of(case.section), case.scope.limits.required_factor, case.scope.today
    height_m = bank.height_m(today)
    has_fill, room_m = bank.has_fill(today), bank.outline.highest_m - height_m - 0.01
    factors = Factors(
        height_m=height_m,
        required=required,
        method=bank.section.slip_method,
        factor_of_safety=bank.factor(today) if has_fill else None,
        layers=[
            SlipLayer(name=layer.name, thickness_m=layer.thickness_m, source=bank.consolidation.source(index))
            for index, layer in enumerate(bank.section.layers)
        ],
        notes=bank.remarks,
        load_sources=_load_sources(case),
        lifts=[
            PastLift(time=case.scope.when(day), height_m=bank.height_m(day), factor_of_safety=bank.factor(day))
            for day, _ in bank.consolidation.stage_ends
            if bank.height_m(day) >= THINNEST_FILL_M
        ],
        allowable_lift_m=0.0,
    )
    if has_fill:
        found = bank.search(LoadCase(today))
        factors.side, factors.bearing = least(found).side, least(found).slips.bearing
        factors.by_side = {
            one.side: least([own for own in found if own.side == one.side]).slips.factor_of_safety for one in found
        }
        slope = bank.slope_of(LoadCase(today), factors.side)
        factors.circles, factors.slips = bank.circles(today), slips_on(bank, today)
        factors.surface = Surface(x_m=list(slope.surface_x_m), y_m=list(slope.surface_y_m))
        factors.drawing, factors.sensitivity = (
            drawing_of(bank.shape, max(round(height_m, 2), THINNEST_FILL_M)),
            sensitivity_on(bank, today),
        )
    next_m, most_m = case.section.life.asked_lift_m or SMALLEST_LIFT_M, min(max(room_m, 0), LARGEST_LIFT_M)
    tried_m = [0.0] * has_fill + [next_m] * (next_m <= room_m)
    factors.allowable_lift_m = bank.thickest_lift_m(LoadCase(today), required, most_m, tried_m)
    if bank.section.planned_lift_m and (lift_m := case.section.life.asked_lift_m):
        too_high = TriedLift(lift_m=lift_m, factor_of_safety=None, wait_days=None, earliest=None)
        factors.planned = try_lift(case, lift_m) if lift_m <= room_m else too_high
    return factors


def _factor_with_lift(case: Case, factors: Factors) -> Condition:
    """With the lift that is asked about."""
    bank, today, lift_m = embankment_of(case.section), case.scope.today, case.section.life.asked_lift_m
    if factors.height_m + lift_m > bank.outline.highest_m - 0.01:
        return condition(
            "factor_with_lift", "failed", "The lift does not fit on the base.", None, None, factors.required
        )
    factor = bank.factor(today, lift_m)
    text = "The lift would take the factor of safety below the required one. Wait, or plan a thinner lift."
    if (factors.factor_of_safety or np.inf) < factors.required:
        text = FACTOR_IS_LOW
    found = condition(
        "factor_with_lift", "met" if factor >= factors.required else "failed", text, None, factor, factors.required
    )
    if factor < 1:
        found.needs_action = True
    return found


def factor_signal(case: Case) -> Signal | None:
    """Of today's fill. None where the section lacks what a factor needs."""
    today, required = case.scope.today, case.scope.limits.required_factor
    try:
        bank = embankment_of(case.section)
        factor = bank.factor(today) if bank.has_fill(today) else np.inf
    except InputError:
        return None
    steps = ((1, ACTION), (required, WARNING), (required + CLEARING_MARGIN, HOLDING))
    level = next((level for below, level in steps if factor < below), CLEAR)
    signal = replace(Signal.single("factor_of_safety", today, "ok", factor, required), levels=np.array([level]))
    return heeding_closures([signal], case.name, case.scope, case.instruments)[0]


def _stability_with(case: Case, by_factor: Verdict) -> Summary:
    """Quiet instruments do not make a bank with a low factor stable."""
    is_low = by_factor in ("warning", "action")
    by_readings = stability.assess(case).result.status
    if not is_low or by_readings == "action":
        return Summary()
    return Summary(stability=worst([by_factor, by_readings]), stability_reason=FACTOR_IS_LOW)


def _has_no_slope(case: Case) -> bool:
    return case.scope.is_zone and not (case.scope.section and case.scope.section.geometry)


def _permitted_m(case: Case, decision: Decision, factors: Factors | None, by_edges: Sequence[JudgedEdge]) -> float:
    """Where only its thickness holds the planned lift back, a thinner one may still go on."""
    life, section = case.section.life, case.scope.section
    edges_m = {one.condition.instrument: one.lift.permitted_m for one in by_edges if one.lift and one.lift.permitted_m}
    too_thick = {("factor_with_lift", None), *((EDGE, name) for name in edges_m)}
    if any((one.name, one.instrument) not in too_thick or one.left_standing for one in decision.blocking):
        return 0.0
    allowable_m = factors.allowable_lift_m if factors else np.inf if _has_no_slope(case) and not case.is_hurried else 0
    if decision.blocking:
        own_m = min(allowable_m, life.asked_lift_m) if allowable_m >= SMALLEST_LIFT_M else 0.0
    elif section and section.planned_lift_m:
        own_m = life.asked_lift_m
    else:
        own_m = max(min(allowable_m, USUAL_LAYER_M, np.inf if life.room_m is None else life.room_m), life.asked_lift_m)
    return min([own_m, *edges_m.values()])


def _with_lift(case: Case, factors: Factors | None, why_none: str) -> list[Condition]:
    life, required = case.section.life, case.scope.limits.required_factor
    if life.room_m is not None and life.room_m < AT_ITS_HEIGHT_M:
        text = "The fill is at its final height. Raise that, or write the next stage."
        return [condition("final_height", "failed", text, None, life.height_m, life.height_m + life.room_m, "m")]
    if _has_no_slope(case) and not case.is_hurried:
        return []
    if factors is None:
        return [condition("factor_with_lift", "unknown", why_none, None, None, required)]
    return [_factor_with_lift(case, factors)]


def _why_yes(case: Case, decision: Decision) -> str:
    if decision.by_waiver:
        return "A condition is waived; all the others are met."
    return "Inside the zone every condition is met, but no edge is watched." if has_no_edge(case) else ALL_MET


def judge_lift(
    case: Case, factors: Factors | None, why_none: str, by_edges: Sequence[JudgedEdge] = ()
) -> tuple[LiftVerdict, Decision, list[HeldBack]]:
    """`why_none` says why there are no factors."""
    planned = factors.planned if factors else None
    verdict = LiftVerdict(
        status="unknown",
        reason=why_not_asked(case, "next_lift") or "",
        allowable_m=factors.allowable_lift_m if factors else None,
        planned_m=case.scope.section.planned_lift_m if planned and case.scope.section else None,
        earliest=planned.earliest if planned else None,
        by_waiver=False,
        applies="next_lift" in case.section.life.asked,
        permitted_m=0.0,
        conditions=[],
    )
    if not verdict.applies:
        return verdict, Decision([]), kept_while_not_asked(case, "next_lift")
    with_lift, (others, notes) = _with_lift(case, factors, why_none), evidence_for_a_lift(case)
    others += [edge.condition for edge in by_edges]
    decision, held_back = decide_and_remember(case, "next_lift", [*with_lift, *others])
    if case.is_hurried:  # a waiver of an unknown factor was not given for this
        decision = Decision([*with_lift, *decision.conditions[1:]])
    verdict.status, verdict.reason = ANSWERS[decision.status], decision.reason or _why_yes(case, decision)
    verdict.by_waiver, verdict.conditions, verdict.notes = decision.by_waiver, decision.conditions, notes
    verdict.permitted_m = _permitted_m(case, decision, factors, by_edges)
    if has_no_edge(case):
        verdict.no_edge_watched, verdict.notes = True, [NO_EDGE, *notes]
    elif factors is None:
        allowed_m = [edge.lift.allowable_m for edge in by_edges if edge.lift and edge.lift.allowable_m is not None]
        verdict.allowable_m = min(allowed_m, default=None)
    return verdict, decision, held_back


def trial_lift(case: Case, lift_m: float) -> TriedLift:
    """With no date while anything but the factor of safety has failed."""
    tried, (others, _) = try_lift(case, lift_m), evidence_for_a_lift(case)
    decision = Decision(
        [one for one in decide_and_remember(case, "next_lift", others)[0].conditions if one.status == "failed"]
    )
    return (
        tried.model_copy(update={"wait_days": None, "earliest": None, "reason": decision.reason})
        if decision.blocking
        else tried
    )


def run(case: Case) -> Outcome[SafetyResult | NoFactorResult]:
    factors, reason, signal = None, AWAITED, None if case.is_hurried else factor_signal(case)
    try:
        factors = None if case.is_hurried else _factors(case)
    except InputError as error:
        reason = NO_SLOPE if _has_no_slope(case) else f"No factor of safety: {error}."
    by_edges = judged_edges(case, run, stability.assess)
    verdict, decision, held_back = judge_lift(case, factors, reason, by_edges)
    summary = Summary(next_lift=NextLift.model_validate(verdict.given()), lift_needs=decision.needs)
    changes = (
        case.scope.today + 1,
        decision.waived_until_day,
        *(edge.due_day for edge in by_edges),
        shared_conditions.next_change_day(case.section, freshness.FRESH_FOR_A_LIFT_DAYS),
    )
    result: SafetyResult | NoFactorResult
    status: Verdict | None = None
    if factors and signal:
        result = SafetyResult(name=case.name, status=signal.verdict, **factors.given(), next_lift=verdict)
        status, summary.factor_of_safety, summary.height_m = signal.verdict, factors.factor_of_safety, factors.height_m
    else:
        result = NoFactorResult(name=case.name, status="unknown", reason=reason, next_lift=verdict)
        if case.is_hurried:
            status = worst(
                "action" if alarm.level == "action" else "warning"
                for alarm in case.open_alarms
                if alarm.rule == "factor_of_safety"
            )
    return Outcome(
        result,
        status,
        summary.merged(_stability_with(case, status or "unknown")),
        [signal] if factors and signal else [],
        min(filter(None, changes)),
        {"next_lift": decision.conditions} if verdict.applies else {},
        {"next_lift": held_back},
    )


ANALYSIS = Analysis("safety", 7, ("section",), run)
