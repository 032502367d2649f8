"""A plate's forecast, under the recorded load and the planned one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.deep_clay import DeepClay, deep_clay
from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.instrument.jumps import without_jumps
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.ground import (
    assumed_creep_left,
    creep_mm_per_cycle,
    design_decay_per_day,
    has_creep_index,
)
from pipeline.evidence.section.loading import planned
from pipeline.evidence.section.phases import Phases
from pipeline.methods.common import DAYS_PER_YEAR, Floats
from pipeline.methods.creep import assumed_share, gains_by_late_trend_mm, has_stopped
from pipeline.methods.forecast import Forecast, Projection, Range, path_to_fit, project, summarised
from pipeline.methods.holds import holds_ending_in
from pipeline.methods.load_path import LoadPath, guessed_path, recorded_path
from pipeline.methods.priors import Lesson, Prior, first_prior
from pipeline.methods.weighing import Z_90, Band, FittedModels, WeighedModels
from pipeline.model.summary import Experience, Treatment

CURVE_DAYS = np.append(0.0, np.geomspace(5, 3 * DAYS_PER_YEAR, 23))
MATURE_TIME_CONSTANTS = 2.0  # an exponential is then 86 % done. Judgement
MATURE_DAYS = 60.0  # judgement
TAIL_STRETCH = 1.5  # the slower layers make the whole take this much longer than τ. Judgement
VACUUM_SHARE = 0.5  # of the load, from which the ground behaves as under vacuum. Judgement
STILL_PARABOLA = "It is too early for a final settlement: the curve is still straight against √t. Keep reading."


@dataclass(eq=False)
class Outlook:
    scope: Scope
    fitting: Fitting
    plate: str | None = None  # None for a marker at depth, which feels only a part of the ground
    service_kpa: float | None = None  # at its place. None where all of today's load stays
    phases: Phases | None = None  # only once the surcharge is off
    noise_mm: float = 1.0

    @cached_property
    def path(self) -> LoadPath:
        days, load = self.fitting.series.days, self.fitting.load
        if load is not None:
            past = load.days < days[-1]
            load_days = np.append(load.days[past], days[-1])
            if path := recorded_path(days, load_days, load.at(load_days), self.fitting.holds):
                ahead_days, ahead_kpa = planned(self.scope, load, float(days[-1]))
                changes = np.abs(ahead_kpa - load.at(days[-1:])) > self.fitting.tolerance_kpa
                ahead_kpa = np.where(changes, ahead_kpa, path.load_kpa[-1])
                return path.continued(ahead_days, ahead_kpa) if changes.any() else path
        values, start = self.fitting.series.values, self.fitting.settings.start
        if start is None:
            return guessed_path(days, values, self.fitting.holds if load is None else None)
        return guessed_path(days, values, holds_ending_in(days, values, self.scope.day(start)))

    @cached_property
    def treatment(self) -> Treatment:
        load = self.fitting.load
        if load and load.vacuum_kpa.max() > VACUUM_SHARE * load.load_kpa.max():
            return "vacuum"
        return "drains" if self.scope.section and self.scope.section.drains else "other"

    @cached_property
    def _first_prior(self) -> Prior:
        return first_prior(self.scope.calibration, design_decay_per_day(self.scope.section), self.treatment == "vacuum")

    @cached_property
    def _own(self) -> WeighedModels | Forecast:
        """From this plate alone."""
        series = self.fitting.series
        if self.fitting.broken_by:
            return Forecast("refused", self.fitting.broken_by.reason)
        if (day := self.fitting.unconfirmed_jump_day) is not None:
            date = self.scope.date(day)
            return Forecast("refused", f"The reading of {date} is flagged as a jump. Exclude or confirm it.")
        path = path_to_fit(series.days, series.values, self.path if len(series) > 2 else None)
        if isinstance(path, Forecast):
            return path
        bridged_mm = without_jumps(series).values  # for its shape; its level is as it was read
        settled_mm = bridged_mm + (series.values[-1] - bridged_mm[-1])
        return WeighedModels(FittedModels(series.days, settled_mm, path, self.scope.calibration), self._first_prior)

    def before(self, readings: int) -> "Outlook":
        """Without its last few readings."""
        series = self.fitting.series
        return replace(self, fitting=replace(self.fitting, series=series.first(len(series) - readings)))

    @cached_property
    def is_young(self) -> bool:
        """Its present load has not been on for long enough to show how it ends."""
        if isinstance(self._own, Forecast):
            return False
        rested_days = self._own.fitted.last_day - self.path.hold_day
        return rested_days < max(MATURE_TIME_CONSTANTS * self._own.time_constant_days, MATURE_DAYS)

    @cached_property
    def teachers(self) -> dict[str, Experience]:
        """The project's plates that inform this one."""
        known = self.scope.experience if self.plate and self.is_young else {}
        return {name: one for name, one in known.items() if name != self.plate and one.treatment == self.treatment}

    @cached_property
    def posterior(self) -> WeighedModels | Forecast:
        if isinstance(self._own, Forecast) or not self.teachers:
            return self._own
        lessons = [Lesson(one.time_constant_days, one.shapes, one.miss_sigmas) for one in self.teachers.values()]
        return WeighedModels(self._own.fitted, self._first_prior.taught(lessons))

    def experience(self) -> Experience | None:
        """What it has to teach. Rounded, so that one more reading seldom changes it."""
        own, (days, values) = self._own, (self.fitting.series.days, self.fitting.series.values)
        known = int(days.searchsorted((self.path.hold_day + days[-1]) / 2))
        if isinstance(own, Forecast) or self.is_young or self.forecast.final_mm is None or known < 5:
            return None
        path = replace(self.path, known_until_day=float(days[known - 1]))
        then = WeighedModels(
            FittedModels(days[:known], values[:known], path, self.scope.calibration), self._first_prior
        )
        if (said := project(then, path, 1, float(days[-1])).at_mm) is None:
            return None
        return Experience(
            treatment=self.treatment,
            time_constant_days=round(math.exp(round(math.log(own.time_constant_days), 1)), 1),
            shapes=tuple(own.shapes.round(1).tolist()),
            miss_sigmas=round(4 * Z_90 * abs(values[-1] - said.median) / (said.high - said.low)) / 2,
        )

    @property
    def is_creep_given(self) -> bool:
        return self.plate is not None and has_creep_index(self.scope.section)

    def _creep_mm_per_cycle(self, posterior: WeighedModels, path: LoadPath) -> float | None:
        """By the layers' Cα, and less where a surcharge comes off. None for assumed creep under a load that stays."""
        peak, staying_kpa = int(path.load_kpa.argmax()), float(path.load_kpa[-1])
        lighter = np.flatnonzero(path.load_kpa[peak:] < 0.95 * path.load_kpa[peak])
        if not (path.is_recorded and len(lighter)):
            return creep_mm_per_cycle(self.scope.section, staying_kpa, staying_kpa) if self.is_creep_given else None
        removed_day = float(path.days[peak + lighter[0] - 1])
        held_days = removed_day - path.days[max(peak - 1, 0) : peak + 1].mean()
        reached_kpa = float(path.load_kpa[peak]) * -math.expm1(
            -held_days / (TAIL_STRETCH * posterior.time_constant_days)
        )
        if self.is_creep_given:
            return creep_mm_per_cycle(self.scope.section, reached_kpa, staying_kpa)
        loaded = slice(0, max(int(self.fitting.series.days.searchsorted(removed_day, "right")), 1))
        days, values = self.fitting.series.days[loaded], np.maximum(self.fitting.series.values[loaded], 1e-3)
        per_cycle_mm = math.log(10) * assumed_share(days, values, path.hold_day, posterior.noise_mm) * float(values[-1])
        return per_cycle_mm * assumed_creep_left(self.scope.section, reached_kpa, staying_kpa)

    @cached_property
    def deep_clay(self) -> DeepClay | None:
        return deep_clay(self.fitting) if self.plate else None

    @cached_property
    def unseen_share(self) -> float:
        """Of the deep clay's settlement, what the plate's own curve does not show."""
        if self.deep_clay is None or isinstance(self.posterior, Forecast):
            return 0.0
        as_it_is = self.path.continued(np.empty(0), np.empty(0))
        primary_mm = project(self.posterior, as_it_is, self.fitting.settings.horizon_years).primary_mm.median
        return self.deep_clay.unseen_share(primary_mm - self.posterior.level_mm)

    def by_late_trend(self, days: Floats) -> Band | None:
        """Long after unloading, or once it has stopped. The models describe ground that is being loaded."""
        if self.phases is None or self.fitting.load_has_changed:
            return None
        load, series = self.phases.load, self.fitting.series
        resting = without_jumps(series).daily.since(load.rest_day)
        if not self.phases.is_recovering and not has_stopped(resting.days, resting.values, self.noise_mm):
            return None
        loaded_day = float(load.days[np.argmax(load.load_kpa >= load.load_kpa.max() / 2)])
        if (gains_mm := gains_by_late_trend_mm(resting.days, resting.values, loaded_day, self.noise_mm, days)) is None:
            return None
        read_mm, scatter_mm = (
            np.interp(days, series.days, series.values),
            Z_90 * self.noise_mm * (days >= series.days[-1]),
        )
        return Band(days, read_mm + gains_mm[0], read_mm + gains_mm[1] - scatter_mm, read_mm + gains_mm[2] + scatter_mm)

    def _projected_by_late_trend(self, path: LoadPath, curve_days: Floats) -> Projection | None:
        last_day, at_day = path.known_until_day, self.scope.at_day
        ahead_kpa = path.load_kpa[path.days >= last_day]
        horizon_day = last_day + self.fitting.settings.horizon_years * DAYS_PER_YEAR
        marks = self.by_late_trend(np.array([last_day, horizon_day, at_day or horizon_day]))
        curve = self.by_late_trend(curve_days)
        if marks is None or curve is None or (len(ahead_kpa) and np.ptp(ahead_kpa) > self.fitting.tolerance_kpa):
            return None
        now, final, asked = map(Range._make, np.transpose([marks.settlement_mm, marks.low_mm, marks.high_mm]).tolist())
        return Projection(now, final, curve, None if at_day is None else asked, is_by_trend=True)

    def under_present_load(self, days: Floats) -> Band | None:
        """On increasing days. None where the readings support no final value."""
        if band := self.by_late_trend(days):
            return band
        if self.kept_on is None or isinstance(self.posterior, Forecast):
            return None
        return self._project(self.posterior, self.path, days).curve

    def final_under(self, load_kpa: float) -> Projection | None:
        """If the load went to this now. None where the readings support no final value."""
        if self.kept_on is None or isinstance(self.posterior, Forecast) or not self.path.is_recorded:
            return None
        path = self.path.continued(np.array([self.path.known_until_day + 1]), np.array([load_kpa]))
        return self._project(self.posterior, path, np.empty(0))

    def _project(
        self, posterior: WeighedModels, path: LoadPath, curve_days: Floats, until_day: float = np.inf
    ) -> Projection:
        if by_trend := self._projected_by_late_trend(path, curve_days):
            return by_trend
        creep = self._creep_mm_per_cycle(posterior, path)
        years, is_assumed = self.fitting.settings.horizon_years, not self.is_creep_given
        ahead = project(posterior, path, years, self.scope.at_day, curve_days, creep, is_assumed)
        if self.deep_clay is None or (load := self.fitting.load) is None:
            return ahead
        staying = self.deep_clay.under(float(path.load_kpa[-1]) / max(load.now_kpa, 1), until_day)
        return staying.added_to(ahead, self.unseen_share, self.scope.at_day)

    @cached_property
    def _as_planned(self) -> Projection | None:
        if isinstance(self.posterior, Forecast):
            return None
        last_day = float(self.fitting.series.days[-1])
        planned_days = self.path.days[self.path.days > last_day + 0.1]
        days = last_day + CURVE_DAYS
        if len(planned_days):
            days = np.unique(np.concatenate([days, planned_days, planned_days[-1] + CURVE_DAYS]).round(3))
        return self._project(self.posterior, self.path, days)

    @cached_property
    def forecast(self) -> Forecast:
        if isinstance(self.posterior, Forecast):
            return self.posterior
        assert self._as_planned
        doubt = STILL_PARABOLA if self.fitting.shows_no_end else None
        return summarised(self.posterior, self._as_planned, self.fitting.settings.horizon_years, doubt)

    @property
    def curve(self) -> Band | None:
        return self._as_planned.curve if self._as_planned else None

    @cached_property
    def kept_on(self) -> Projection | None:
        """The one answer: if nothing that is on, or planned, comes off. None where there is no final value."""
        if self.forecast.final_mm is None or isinstance(self.posterior, Forecast):
            return None
        if self.stays_loaded:
            return self._as_planned
        ahead = self.path.days > max(self.fitting.series.days[-1], self.scope.today)
        load_kpa = self.path.load_kpa.copy()
        load_kpa[ahead] = np.maximum.accumulate(np.maximum(load_kpa[ahead], load_kpa[~ahead][-1]))
        days = self.fitting.series.days[-1] + CURVE_DAYS
        return self._project(self.posterior, replace(self.path, load_kpa=load_kpa), days)

    @cached_property
    def consolidation(self) -> Range | None:
        if self.kept_on is None:
            return None
        settled_mm, (median_mm, low_mm, high_mm) = float(self.fitting.series.values[-1]), self.kept_on.primary_mm
        return Range(*(settled_mm / max(final_mm, settled_mm) for final_mm in (median_mm, high_mm, low_mm)))

    @cached_property
    def service_final_mm(self) -> Range | None:
        """At the horizon, if the load went to the service load now. Rebound is soon over, so it offsets nothing."""
        posterior, service_kpa, path = self.posterior, self.service_kpa, self.path
        if (ahead := self.kept_on) is None or isinstance(posterior, Forecast):
            return None
        if service_kpa is not None and not path.is_recorded:
            return None
        if service_kpa is not None:
            path = path.continued(np.array([path.known_until_day + 1]), np.array([service_kpa]))
        if service_kpa is not None or self.deep_clay:
            horizon_day = path.known_until_day + self.fitting.settings.horizon_years * DAYS_PER_YEAR
            ahead = self._project(posterior, path, np.empty(0), horizon_day)
        rebound_mm = max(posterior.level_mm - ahead.primary_mm.median, 0)
        return Range(*(final_mm + rebound_mm for final_mm in ahead.final_mm))

    @property
    def ends_heavier(self) -> bool:
        """Than it was at the last reading."""
        read_kpa = self.path.load_kpa[self.path.days <= self.path.known_until_day]
        return bool(len(read_kpa) and self.path.load_kpa[-1] > read_kpa[-1])

    @property
    def stays_loaded(self) -> bool:
        """No load is planned to come off."""
        ahead = self.path.days > self.fitting.series.days[-1]
        return bool((np.diff(self.path.load_kpa[-int(ahead.sum()) - 1 :]) >= 0).all())
