"""How much more surcharge makes a section ready by a date, by its design as fitted to the centre plate."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pipeline.analyses.instrument.unloading_criteria import JudgedPlate, criteria_of, judge_plate
from pipeline.analyses.section.design import multipliers
from pipeline.analyses.section.safety import TriedLift, try_lift
from pipeline.analyses.section.unloading import SERVICE_LOAD_SHARE
from pipeline.evidence.case import Case
from pipeline.evidence.section.design import SectionDesign, design_of
from pipeline.evidence.section.ground import assumed_creep_left, creep_mm_per_cycle
from pipeline.evidence.series import Series
from pipeline.methods.back_analysis import Multipliers
from pipeline.methods.common import DAYS_PER_MONTH, DAYS_PER_YEAR, Check, Floats, InputError, require
from pipeline.methods.creep import ASSUMED_SHARE
from pipeline.methods.design_curve import loads_on, until_the_end
from pipeline.methods.unloading import Criteria, first_day_met, unloading_checks
from pipeline.model.records import Record, When

STEP_M = 0.05
MOST_ADDED_M = 8.0
AFTER_DAYS = np.geomspace(10, 3 * DAYS_PER_YEAR, 16)
Status = Literal["none_needed", "ready", "settled", "out_of_reach"]
REASONS: dict[Status, str] = {
    "none_needed": "No more is needed: the centre plate is expected to meet every criterion by then.",
    "ready": "With this much more, every criterion is expected to be met by then.",
    "settled": (
        "The settlement that the service load needs is then in, but not every criterion is met: the others are judged "
        "under the whole load. Wait for them, or have the designer waive them."
    ),
    "out_of_reach": "No surcharge that fits on the base would do by then. Choose a later date.",
}


class SurchargeAnswer(Record):
    status: Status
    reason: str
    added_m: float | None = None
    """The least fill with which, by then, the ground has made the required share of its primary settlement under
    the service load, and the residual settlement is within its limit."""
    added_interval_m: tuple[float, float | None] | None = None
    """Over the range of the fitted multipliers. The upper end is null if no height would do."""
    service_load_kpa: float | None = None
    """Today's load, if the section sets none."""
    checks: list[Check] = []
    """The contract's criteria on that date, with the fill added."""
    all_met: When | None = None
    """When they are all expected to be met. Null if not within three years."""
    stability: TriedLift | None = None
    """With all of it placed today. Null where the section lacks what a factor of safety needs."""


class TriedSurcharge(NamedTuple):
    """Rows are the median ground, the slowest and the quickest."""

    days: Floats
    settlement_mm: Floats  # carried on from the last reading
    primary_mm: Floats

    def on(self, day: float) -> Floats:
        return np.array([np.interp(day, self.days, row) for row in self.settlement_mm])


@dataclass(eq=False)
class Trials:
    design: SectionDesign
    fitted: Multipliers
    plate: Series
    criteria: Criteria
    by_day: float
    placed_day: float
    horizon_days: float

    @property
    def service_kpa(self) -> float:
        return self.design.scope.unloading.service_load_kpa or self.design.load.now_kpa

    def _counted_from_the_plate(self, days: Floats, settled_mm: Floats) -> Floats:
        then_mm = [np.interp(self.plate.days[-1], days, row) for row in settled_mm]
        return np.asarray(self.plate.values[-1] - np.array(then_mm))

    def run(self, added_m: float) -> TriedSurcharge:
        (days, fill_kpa, vacuum_kpa), scope = self.design.placed, self.design.scope
        top_kpa = fill_kpa[-1] + added_m * scope.fill_weight_kn_m3
        corner_days = np.append(days, np.maximum([scope.today, self.placed_day], days[-1]))
        asked = np.concatenate(
            [self.by_day - DAYS_PER_MONTH * np.arange(self.criteria.rate_months + 1), self.placed_day + AFTER_DAYS]
        )
        ahead = np.linspace(scope.today, self.by_day, 12)
        corners = corner_days, np.append(fill_kpa, [fill_kpa[-1], top_kpa]), np.append(vacuum_kpa, [vacuum_kpa[-1]] * 2)
        loads = until_the_end(loads_on(np.concatenate([self.plate.days[-1:], ahead, asked]), *corners))
        # The fill's spread with depth stays as it was fitted, so that the past does not change with the trial.
        settled_mm = self.design.settled_mm(self.design.column, loads, self.fitted)
        settled_mm += self._counted_from_the_plate(loads.days, settled_mm)[:, None]
        return TriedSurcharge(loads.days, settled_mm, settled_mm[:, -1])

    @cached_property
    def service_primary_mm(self) -> Floats:
        days, design = self.design.placed[0], self.design
        as_placed = loads_on(self.plate.days[-1:], *design.placed)
        offset_mm = self._counted_from_the_plate(
            as_placed.days, design.settled_mm(design.column, as_placed, self.fitted)
        )
        alone = until_the_end(loads_on(days[:1], days[:1], np.array([self.service_kpa]), np.zeros(1)))
        return np.asarray(design.settled_mm(design.column, alone, self.fitted)[:, -1] + offset_mm)

    def service_final_mm(self, added_m: float, run: TriedSurcharge, row: int) -> float:
        """At the horizon, if the surcharge comes off on the date. Creep counts as the forecast counts it."""
        primary_mm, settled_mm = float(self.service_primary_mm[row]), float(run.on(self.by_day)[row])
        cycles = math.log10(1 + self.horizon_days / max(self.by_day - self.design.load.rest_day, DAYS_PER_MONTH))
        whole_kpa = self.design.load.now_kpa + added_m * self.design.scope.fill_weight_kn_m3
        reached_kpa = whole_kpa * min(settled_mm / float(run.primary_mm[row]), 1)
        if (per_cycle_mm := creep_mm_per_cycle(self.design.section, reached_kpa, self.service_kpa)) is None:
            left = assumed_creep_left(self.design.section, reached_kpa, self.service_kpa)
            per_cycle_mm = left * ASSUMED_SHARE * math.log(10) * max(primary_mm, settled_mm)
        return max(primary_mm, settled_mm) + per_cycle_mm * cycles

    def is_enough(self, added_m: float, row: int) -> bool:
        run, whole_kpa = self.run(added_m), self.design.load.now_kpa + added_m * self.design.scope.fill_weight_kn_m3
        needed_mm = max(
            self.criteria.consolidation * float(self.service_primary_mm[row]),
            self.service_final_mm(added_m, run, row) - self.criteria.residual_mm,
        )
        return bool(run.on(self.by_day)[row] >= needed_mm and whole_kpa >= self.service_kpa - 1e-6)

    def least_m(self, room_m: float, row: int) -> float | None:
        steps = range(int(room_m / STEP_M) + 1)
        found = bisect_left(steps, True, key=lambda step: self.is_enough(step * STEP_M, row))
        return round(found * STEP_M, 2) if found < len(steps) else None

    def judged(self, added_m: float) -> tuple[list[Check], float | None]:
        """The criteria on the date, and the day from which they are all met."""
        run, rest_day = self.run(added_m), self.placed_day if added_m else self.design.load.rest_day
        months_mm = [run.on(self.by_day - month * DAYS_PER_MONTH)[0] for month in range(self.criteria.rate_months + 1)]
        final_mm, primary_mm = self.service_final_mm(added_m, run, 0), float(run.primary_mm[0])
        checks = unloading_checks(
            self.criteria,
            record_days=self.by_day - rest_day,
            consolidation=min(months_mm[0] / primary_mm, 1.0),
            residual_mm=max(final_mm - months_mm[0], 0.0),
            rate_mm_month=float(-np.diff(months_mm).min()),
        )
        shown = (run.days >= max(rest_day, self.plate.days[-1])) & (run.days <= self.placed_day + AFTER_DAYS[-1])
        day = first_day_met(self.criteria, run.days[shown], run.settlement_mm[0, shown], primary_mm, final_mm, rest_day)
        return [check for check in checks if check.name != "correlation"], day


def _stability(case: Case, added_m: float) -> TriedLift | None:
    try:
        return try_lift(case, added_m) if added_m else None
    except InputError:
        return None


def _beside_the_forecast(
    alone: JudgedPlate, added_m: float, checks: list[Check], met_day: float | None
) -> tuple[Status, float | None]:
    """The status, and the day on which all is met. More fill cannot bring the forecast's own date forward."""
    is_residual_met = not any(one.blocks for one in alone.conditions if one.name == "residual_mm")
    if alone.days_met and (is_residual_met or not added_m):
        return "settled", max(alone.days_met[0], (met_day or math.inf) if added_m else 0)
    if any(check.verdict != "ok" for check in checks):
        return "settled", met_day
    return "ready" if added_m else "none_needed", met_day


def surcharge_for(case: Case, by_day: float, placing_days: float) -> SurchargeAnswer:
    """The fill goes on evenly from today, and any vacuum stays on. Raises InputError with what is lacking."""
    scope, centre = case.scope, case.section.centre
    require(by_day > scope.today + placing_days, "the date must be after the surcharge has been placed")
    require(by_day < scope.today + 10 * DAYS_PER_YEAR, "the date must be within ten years")
    if (design := design_of(scope, case.section.load)) is None:
        raise InputError("the section needs a load record, and layers with a modulus_kpa or a compression_index")
    fitted, criteria = multipliers(case, design), criteria_of(scope.unloading)
    assert centre and centre.fitting
    horizon_days = centre.settings.fit.horizon_years * DAYS_PER_YEAR
    trials = Trials(design, fitted, centre.fitting.series, criteria, by_day, scope.today + placing_days, horizon_days)
    alone = judge_plate(centre)
    is_in_time = alone.days_met[0] <= by_day if alone.days_met else not any(one.blocks for one in alone.conditions)
    if is_in_time and design.load.now_kpa >= SERVICE_LOAD_SHARE * trials.service_kpa:
        return SurchargeAnswer(
            status="none_needed", reason=REASONS["none_needed"], added_m=0, service_load_kpa=trials.service_kpa
        )
    outline, height_m = design.section.geometry, float(design.placed[1][-1]) / scope.fill_weight_kn_m3
    room_m = min(outline.highest_m - height_m - 0.01, MOST_ADDED_M) if outline else MOST_ADDED_M
    heights_m = [trials.least_m(room_m, row) for row in range(3)]
    if (added_m := heights_m[0]) is None:
        return SurchargeAnswer(
            status="out_of_reach", reason=REASONS["out_of_reach"], service_load_kpa=trials.service_kpa
        )
    checks, met_day = trials.judged(added_m)
    known_m = [height for height in heights_m if height is not None]
    status, met_day = _beside_the_forecast(alone, added_m, checks, met_day)
    return SurchargeAnswer(
        status=status,
        reason=REASONS[status],
        added_m=added_m,
        added_interval_m=(min(known_m), max(known_m) if len(known_m) == len(heights_m) else None),
        service_load_kpa=trials.service_kpa,
        checks=checks,
        all_met=None if met_day is None or math.isinf(met_day) else scope.when(met_day),
        stability=_stability(case, added_m),
    )
