"""Where in its life a section is: by its load record and its final height, or as the engineer has written."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import LEAST_VACUUM_KPA, corners
from pipeline.evidence.section.phases import Phases, Step
from pipeline.model.conditions import VerdictName
from pipeline.model.stages import Stage

AT_ITS_HEIGHT_M = 0.05  # the last lift need not be exact. Judgement
SMALLEST_LIFT_M = 0.2  # the thinnest layer that is placed. Judgement
RESTING_DAYS = 14.0  # with no final height, a longer pause may be the hold. Judgement
HELD_DAYS = 60.0  # fill that comes off sooner was no surcharge: the two months of JTG D30 7.7.15
PAVEMENT_M = 0.5  # a pavement may stand this much above the old surcharge. Judgement
PAVED_DAYS = 90.0  # with no layer for this long, the paving is over. Judgement
UNPAVED_DAYS = 365.0  # the same, with no layer at all. Judgement
WINTER_DAYS = 240.0  # the same, while the service load has not been reached. Judgement
THICKEST_LAYER_M = 0.45  # of pavement, between two surveys. Judgement
THICKEST_PAVEMENT_M = 0.85  # more than this on a held fill is a surcharge. Judgement
SWITCHED_OFF_WITHIN_DAYS = 10.0  # between a written end of the vacuum and the gauges'. Judgement
ASKED: dict[Stage, tuple[VerdictName, ...]] = {
    "filling": ("next_lift",),
    "holding": ("unloading",),
    "unloaded": ("next_lift",),
    "service": (),
}


class Period(NamedTuple):
    stage: Stage
    since_day: float
    is_written: bool = False
    is_guessed: bool = False  # a rest with no final height: it may be a pause between lifts


@dataclass(eq=False)
class Life:
    scope: Scope
    phases: Phases | None  # None with no load
    thickest_kpa: float = 0.0  # of a zone's fill today, where its load is the mean

    @cached_property
    def _final_kpa(self) -> float | None:
        height_m = self.scope.section.final_height_m if self.scope.section else None
        return height_m and height_m * self.scope.fill_weight_kn_m3

    def _day_at(self, phases: Phases, least_kpa: float, after_day: float) -> float:
        """The first day on which the fill had reached this. Infinity if it has not."""
        days, fill_kpa = phases.fill
        near_kpa = max(AT_ITS_HEIGHT_M * self.scope.fill_weight_kn_m3, phases.load.fill_tolerance_kpa / 4)
        return float(days[(days >= after_day) & (fill_kpa >= least_kpa - near_kpa)].min(initial=np.inf))

    def _has_surcharge(self, phases: Phases, fill_kpa: float) -> bool:
        service_kpa = self.scope.unloading.service_load_kpa
        return service_kpa is not None and fill_kpa > service_kpa + phases.load.agreement_kpa

    def _vacuum_ends(self, phases: Phases) -> list[Step]:
        """Those that were meant. A pump that fails ends no stage."""
        section, load, found = self.scope.section, phases.load, []
        histories = (section.loads, section.planned_loads) if section else ()
        written = [corners(self.scope, points)[1] for points in histories]
        off_days = np.concatenate([[], *(vacuum.days[vacuum.values == 0] for vacuum in written)])
        for _, end_day in load.vacuum_periods:
            last_on_day = float(load.days[(load.days < end_day) & (load.vacuum_kpa >= LEAST_VACUUM_KPA)].max(initial=0))
            fill_kpa = float(load.fill_at(np.array([last_on_day]))[0])
            if (np.abs(off_days - end_day) <= SWITCHED_OFF_WITHIN_DAYS).any():
                found.append(Step(last_on_day, end_day, fill_kpa, fill_kpa))
        return found

    def _paving_with_no_surcharge(self, phases: Phases, reached_day: float) -> Step | None:
        """Thin layers on a fill that has been held at its final height, and of which none comes off."""
        layers, weight_kn_m3 = (
            [one for one in phases.lifts if one.end_day > reached_day + HELD_DAYS],
            self.scope.fill_weight_kn_m3,
        )
        if not layers or any(one.end_day > reached_day for one in phases.removals):
            return None
        first = layers[0]
        is_thin = first.to_kpa - first.from_kpa <= THICKEST_LAYER_M * weight_kn_m3
        is_a_pavement = is_thin and layers[-1].to_kpa - first.from_kpa <= THICKEST_PAVEMENT_M * weight_kn_m3
        if not is_a_pavement or not self._was_held(phases, first) or self._has_surcharge(phases, layers[-1].to_kpa):
            return None
        return Step(first.start_day, first.start_day, first.from_kpa, first.from_kpa)

    def _was_held(self, phases: Phases, removal: Step) -> bool:
        last_lift_day = max(
            (lift.end_day for lift in phases.lifts if lift.end_day <= removal.start_day), default=phases.fill[0][0]
        )
        return bool(removal.start_day - last_lift_day >= HELD_DAYS)

    def _next_unloading(self, phases: Phases, after_day: float, reached_day: float) -> Step | None:
        """It leaves no surcharge on, or is under way. Short of a final height, only fill that was held was one."""
        needed_day = reached_day if self._final_kpa else -np.inf
        found = [one for one in phases.removals if one.start_day >= needed_day or self._was_held(phases, one)]
        found += [one for one in self._vacuum_ends(phases) if one.start_day >= needed_day]
        under_way = [one for one in phases.removals[-1:] if self.scope.today - one.end_day < RESTING_DAYS]
        found = [one for one in found if one in under_way or not self._has_surcharge(phases, one.to_kpa)]
        return min((one for one in found if one.start_day >= after_day), default=None)

    def _refilled_day(self, phases: Phases, unloading: Step) -> float:
        """When the fill went back on, as no pavement does."""
        is_for_good = unloading.from_kpa == unloading.to_kpa or self._was_held(phases, unloading)
        pavement_kpa = (PAVEMENT_M + 2 * AT_ITS_HEIGHT_M) * self.scope.fill_weight_kn_m3
        limit_kpa = unloading.from_kpa + pavement_kpa * is_for_good
        service_kpa = self.scope.unloading.service_load_kpa or 0
        if is_for_good and self._final_kpa:
            limit_kpa = max(limit_kpa, service_kpa + pavement_kpa)
        return self._day_at(phases, limit_kpa, unloading.end_day + 1e-3)

    def _paved_day(self, phases: Phases, unloading: Step) -> float:
        """When the last layer went on, once it is plain that no more will. Else infinity. A later overlay changes
        nothing."""
        service_kpa, last_day, wait_days = self.scope.unloading.service_load_kpa, unloading.end_day, UNPAVED_DAYS
        near_kpa = AT_ITS_HEIGHT_M * self.scope.fill_weight_kn_m3
        for step in sorted(one for one in (*phases.lifts, *phases.removals) if one.end_day > unloading.end_day):
            if step.start_day - last_day >= wait_days:
                return last_day
            last_day, wait_days = step.end_day, PAVED_DAYS
            if step.to_kpa < step.from_kpa:
                wait_days = UNPAVED_DAYS
            elif service_kpa and step.to_kpa < service_kpa - near_kpa:
                wait_days = WINTER_DAYS
            elif service_kpa and step.from_kpa < service_kpa - near_kpa:
                return last_day
        return last_day if self.scope.today - last_day >= wait_days else np.inf

    def _may_be_full(self, phases: Phases) -> bool:
        """It has no final height, or is short of it by less than a layer."""
        short_kpa = (self._final_kpa or 0) - max(phases.load.fill_now_kpa, self.thickest_kpa)
        return short_kpa < (SMALLEST_LIFT_M - AT_ITS_HEIGHT_M) * self.scope.fill_weight_kn_m3

    def _by_the_load(self, phases: Phases) -> list[Period]:
        periods, day = [], float(phases.load.days[0])
        while day < np.inf:
            reached_day = self._day_at(phases, self._final_kpa, day) if self._final_kpa else np.inf
            paving = self._paving_with_no_surcharge(phases, reached_day)
            unloading = paving or self._next_unloading(phases, day, reached_day)
            rest_day = phases.load.rest_day_before(unloading.start_day) if unloading else phases.load.rest_day
            end_day = unloading.start_day if unloading else self.scope.today
            periods.append(Period("filling", day))
            if reached_day <= (unloading.start_day if unloading else phases.load.now_day):
                periods.append(Period("holding", reached_day))
            elif (unloading or self._may_be_full(phases)) and end_day - rest_day >= RESTING_DAYS:
                periods.append(Period("holding", max(rest_day, day), is_guessed=unloading is None))
            if unloading is None:
                break
            periods.append(Period("unloaded", unloading.start_day))
            day = np.inf if paving else self._refilled_day(phases, unloading)
            if day == np.inf and (paved_day := self._paved_day(phases, unloading)) < np.inf:
                periods.append(Period("service", paved_day))
        return periods

    @cached_property
    def _written(self) -> list[Period]:
        stages = self.scope.section.stages if self.scope.section else []
        return sorted(
            (Period(one.stage, self.scope.day(one.time), True) for one in stages), key=lambda one: one.since_day
        )

    @cached_property
    def periods(self) -> list[Period]:
        """So far. A written stage lasts until the next, but a written filling or hold ends when fill comes off."""
        found = derived = self._by_the_load(self.phases) if self.phases else []
        for written in (one for one in self._written if one.since_day <= self.scope.today):
            later = [one for one in derived if one.since_day > written.since_day]
            unloaded = next((at for at, one in enumerate(later) if one.stage == "unloaded"), len(later))
            sequel = later[unloaded:] if written.stage in ("filling", "holding") else []
            found = [*(one for one in found if one.since_day < written.since_day), written, *sequel]
        return [one for at, one in enumerate(found) if not at or one.stage != found[at - 1].stage or one.is_written]

    @property
    def now(self) -> Period | None:
        return self.periods[-1] if self.periods else None

    @property
    def sure_stage(self) -> Stage | None:
        return None if self.now is None or self.now.is_guessed else self.now.stage

    def is_in(self, *stages: Stage) -> bool:
        return self.sure_stage in stages

    @property
    def asked(self) -> tuple[VerdictName, ...]:
        """The verdicts that apply. Where the stage is not known for sure, both do."""
        return ("next_lift", "unloading") if self.now is None or self.now.is_guessed else ASKED[self.now.stage]

    @property
    def next_change_day(self) -> float | None:
        """When the passing of time alone may bring another stage."""
        days = [one.since_day for one in self._written]
        if self.phases:
            days += [self.phases.load.rest_day + wait for wait in (RESTING_DAYS, PAVED_DAYS, WINTER_DAYS, UNPAVED_DAYS)]
        return min((day + 1e-4 for day in days if day > self.scope.today), default=None)

    @property
    def height_m(self) -> float:
        return self.phases.load.fill_now_kpa / self.scope.fill_weight_kn_m3 if self.phases else 0.0

    @property
    def room_m(self) -> float | None:
        """Up to the final height, or to the top of a pavement above it. None where there is no final height."""
        if self._final_kpa is None:
            return None
        room_m = self._final_kpa / self.scope.fill_weight_kn_m3 - self.height_m
        is_above = room_m < AT_ITS_HEIGHT_M and self.is_in("unloaded")
        return max(round(room_m + THICKEST_PAVEMENT_M * is_above, 2), 0.0)

    @property
    def is_paving(self) -> bool:
        """A hold has ended, and not merely a vacuum before the fill."""
        if not self.is_in("unloaded") or self.phases is None:
            return False
        follows_a_hold = len(self.periods) > 1 and self.periods[-2].stage == "holding"
        is_after_a_vacuum = bool(self.phases.load.vacuum_periods) and not self.phases.removals and not self._final_kpa
        return self.periods[-1].is_written or (follows_a_hold and not is_after_a_vacuum)

    @property
    def asked_lift_m(self) -> float:
        """The lift on which the verdict is given: the planned one, cut by the final height. 0 where none is asked."""
        planned_m = self.scope.section.planned_lift_m if self.scope.section else None
        lift_m = planned_m or SMALLEST_LIFT_M
        return min(lift_m, lift_m if self.room_m is None else self.room_m) if "next_lift" in self.asked else 0.0

    def needs_a_toe(self, lift_m: float = 0.0) -> bool:
        """The fill, with this lift, is above both what the ground has carried and the limiting height."""
        if self.scope.is_zone:
            return False
        limiting_m = self.scope.section.limiting_height_m if self.scope.section else None
        if self.phases is None:
            return not (limiting_m and lift_m and lift_m <= limiting_m)
        carried_m = self.phases.carried_fill_kpa / self.scope.fill_weight_kn_m3
        wobble_m = 0.0 if lift_m else 2 * self.phases.load.fill_tolerance_kpa / self.scope.fill_weight_kn_m3
        return self.height_m + lift_m > max(carried_m + wobble_m, limiting_m or 0) + 0.005
