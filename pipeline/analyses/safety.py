"""Factor of safety today and at each lift, and from it and the movements, the verdict on the next lift."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.case import Analysis, Case, Outcome
from pipeline.analyses.layers import section_loading
from pipeline.analyses.loading import Loading
from pipeline.analyses.stability import assess
from pipeline.analyses.stages import Stages
from pipeline.methods.common import InputError, Verdict, require
from pipeline.methods.embankment import Outline, allowable_lift_m, days_until_safe
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, WARNING
from pipeline.methods.slip_circle import Circle, Lift, Method, Slope, Stratum, critical_circle
from pipeline.model.base import Json
from pipeline.model.site import Section

WAIT_HORIZON_DAYS = 730
SMALLEST_LIFT_M = 0.2
_critical = lru_cache(maxsize=4096)(critical_circle)  # past lifts come out the same at every run


@dataclass(eq=False)
class Embankment:
    section: Section
    outline: Outline
    stages: Stages

    def height_m(self, day: float) -> float:
        return self.stages.load_kpa(day) / self.section.fill.unit_weight_kn_m3

    def slope(self, day: float, added_m: float = 0.0) -> Slope:
        """The fill of that day, with `added_m` more that has not consolidated at all."""
        section, (starts, _, sizes) = self.section, self.stages.ramps
        height_m = self.height_m(day)
        degrees = np.array([self.stages.by_ramp(index, day)[0] for index in range(len(section.layers))])
        tops = np.minimum(np.cumsum(sizes) / section.fill.unit_weight_kn_m3, height_m).round(2)
        # Fill that was later taken off earns nothing.
        standing = np.minimum.accumulate(np.where(starts < day, tops, np.inf)[::-1])[::-1]
        lifts: list[Lift] = []
        for at in np.flatnonzero((sizes > 0) & (starts < day)).tolist():
            if standing[at] > (lifts[-1].top_m if lifts else 0):
                lifts.append(
                    Lift(float(standing[at]), tuple((np.floor(np.clip(degrees[:, at], 0, 1) * 200) / 200).tolist()))
                )
        strata = tuple(
            Stratum(s.thickness_m, s.unit_weight_kn_m3, s.su_kpa or 0.0, s.phi_deg, s.phi_cu_deg or 0.0, s.drained)
            for s in section.layers
        )
        fill = section.fill
        return Slope(
            *self.outline.surface(round(height_m + added_m, 2)),
            strata,
            fill.unit_weight_kn_m3,
            fill.cohesion_kpa,
            fill.phi_deg,
            tuple(lifts),
            section.water_depth_m,
            geotextile_kn_m=section.geotextile_kn_m,
        )

    def circles(self, day: float, added_m: float = 0.0) -> dict[str, Circle]:
        slope = self.slope(day, added_m)
        methods: tuple[Method, ...] = ("lin", "bishop")
        return {method: _critical(slope, method) for method in methods}

    def factor(self, day: float, added_m: float = 0.0) -> float:
        if self.section.slip_method == "lower":
            return min(circle.factor_of_safety for circle in self.circles(day, added_m).values())
        return _critical(self.slope(day, added_m), self.section.slip_method).factor_of_safety


def embankment(case: Case) -> Embankment:
    """Raises InputError with what the section still lacks."""
    section = case.section
    if section is None or section.geometry is None or not section.layers:
        raise InputError("the section needs its geometry and its soil layers")
    for layer in section.layers:
        require(
            layer.su_kpa is not None or (layer.drained and layer.phi_deg),
            f"layer {layer.name} needs su_kpa, or phi_deg if it is drained",
        )
    load = section_loading(case)
    require(load or section.loads, "there is no load record; for bare ground, give a load of 0")
    bare = Loading(np.array([case.today]), np.zeros(1), np.zeros(1), "")
    return Embankment(section, section.geometry, Stages(case, section, load or bare, with_vacuum=False))


def try_lift(case: Case, lift_m: float) -> Json:
    """The factor of safety with this lift placed today, and the first day on which it reaches the required one."""
    bank, required = embankment(case), case.shared_limits.required_factor_of_safety
    factor = bank.factor(case.today, lift_m)
    wait_days = days_until_safe(lambda days: bank.factor(case.today + days, lift_m), required, WAIT_HORIZON_DAYS)
    return {
        "lift_m": lift_m,
        "factor_of_safety": factor,
        "required": required,
        "wait_days": wait_days,
        "earliest": None if wait_days is None else case.when(case.today + wait_days),
    }


def _factors(case: Case) -> Json:
    bank, required, today = embankment(case), case.shared_limits.required_factor_of_safety, case.today
    height_m = bank.height_m(today)
    result: Json = {
        "height_m": height_m,
        "required": required,
        "method": bank.section.slip_method,
        "factor_of_safety": None,
    }
    if height_m >= 0.05:
        slope = bank.slope(today)
        result |= {
            "factor_of_safety": bank.factor(today),
            "circles": bank.circles(today),
            "surface": {"x_m": slope.surface_x_m, "y_m": slope.surface_y_m},
        }
    result["layers"] = [
        {"name": layer.name, "thickness_m": layer.thickness_m, "source": bank.stages.by_ramp(index, today)[1]}
        for index, layer in enumerate(bank.section.layers)
    ]
    result["lifts"] = [
        {"time": case.when(day), "height_m": bank.height_m(day), "factor_of_safety": bank.factor(day)}
        for day, _ in bank.stages.stage_ends
        if bank.height_m(day) >= 0.05
    ]
    room_m = bank.outline.highest_m - height_m - 0.01
    result["allowable_lift_m"] = allowable_lift_m(
        lambda lift_m: bank.factor(today, lift_m), required, min(max(room_m, 0), 12.7)
    )
    if lift_m := bank.section.planned_lift_m:
        result["planned"] = (
            try_lift(case, lift_m)
            if lift_m <= room_m
            else {"lift_m": lift_m, "factor_of_safety": None, "wait_days": None, "earliest": None}
        )
    return result


def _next_lift(movements: Verdict, factors: Json | None, why_not: str | None) -> Json:
    planned = (factors or {}).get("planned")
    if movements in ("warning", "action"):
        answer, reason = "no", "The movements or pressures are past a limit."
    elif factors and (factors["allowable_lift_m"] < SMALLEST_LIFT_M or (planned and planned["wait_days"] != 0)):
        answer, reason = "no", "The lift would take the factor of safety below the required one."
    elif movements == "unknown":
        answer, reason = "unknown", "Some checks of the movements lack the data to run."
    elif factors is None:
        answer, reason = "unknown", why_not or ""
    else:
        answer, reason = "yes", "The movements are within their limits and the factor of safety allows it."
    return {
        "status": answer,
        "reason": reason,
        "allowable_m": factors and factors["allowable_lift_m"],
        "planned_m": planned and planned["lift_m"],
        "earliest": planned and planned["earliest"],
    }


def run(case: Case) -> Outcome | None:
    movements = assess(case).verdict or "unknown"
    try:
        factors = _factors(case)
    except InputError as error:
        reason = f"No factor of safety: {error}."
        next_lift = _next_lift(movements, None, reason)
        return Outcome(
            {"name": case.name, "status": "unknown", "reason": reason, "next_lift": next_lift},
            summary={"next_lift": next_lift},
        )
    factor, required = factors["factor_of_safety"] or np.inf, factors["required"]
    level = ACTION if factor < 1 else WARNING if factor < required else HOLDING if factor < required + 0.02 else CLEAR
    signal = replace(Signal.single("factor_of_safety", case.today, "ok", factor, required), levels=np.array([level]))
    next_lift = _next_lift(movements, factors, None)
    summary = {"next_lift": next_lift, "factor_of_safety": factors["factor_of_safety"], "height_m": factors["height_m"]}
    return Outcome(
        {"name": case.name, "status": signal.verdict, **factors, "next_lift": next_lift},
        signal.verdict,
        summary,
        [signal],
        case.today + 1,
    )


ANALYSIS = Analysis("safety", 1, ("section",), run)
