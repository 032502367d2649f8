"""A plate's forecast, under the recorded load and the planned one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.fitting import Fitting
from pipeline.evidence.ground import design_decay_per_day
from pipeline.evidence.loading import planned
from pipeline.evidence.scope import Scope
from pipeline.methods.common import DAYS_PER_YEAR
from pipeline.methods.forecast import Band, Forecast, Posterior, fit_forecast
from pipeline.methods.holds import holds_ending_in
from pipeline.methods.load_path import LoadPath, guessed_path, recorded_path

CURVE_DAYS = np.append(0.0, np.geomspace(5, 3 * DAYS_PER_YEAR, 17))


@dataclass(eq=False)
class Outlook:
    scope: Scope
    fitting: Fitting

    @cached_property
    def path(self) -> LoadPath:
        days, load = self.fitting.series.days, self.fitting.load
        if load is not None:
            past = load.days < days[-1]
            load_days = np.append(load.days[past], days[-1])
            if path := recorded_path(days, load_days, load.at(load_days), self.fitting.holds):
                ahead_days, ahead_kpa = planned(self.scope, load, float(days[-1]))
                changes = np.abs(ahead_kpa - path.load_kpa[-1]) > self.fitting.tolerance_kpa
                return (
                    path.continued(ahead_days, np.where(changes, ahead_kpa, path.load_kpa[-1]))
                    if changes.any()
                    else path
                )
        values, start = self.fitting.series.values, self.fitting.settings.start
        if start is None:
            return guessed_path(days, values, self.fitting.holds if load is None else None)
        return guessed_path(days, values, holds_ending_in(days, values, self.scope.day(start)))

    @cached_property
    def posterior(self) -> Posterior | Forecast:
        series = self.fitting.series
        if self.fitting.fault:
            return Forecast("refused", self.fitting.fault)
        return fit_forecast(
            series.days, series.values, self.path if len(series) > 2 else None, design_decay_per_day(self.scope.section)
        )

    @cached_property
    def _predicted(self) -> tuple[Forecast, Band | None]:
        if isinstance(self.posterior, Forecast):
            return self.posterior, None
        last_day = float(self.fitting.series.days[-1])
        planned_days = self.path.days[self.path.days > last_day + 0.1]
        days = last_day + CURVE_DAYS
        if len(planned_days):
            days = np.unique(np.concatenate([days, planned_days, planned_days[-1] + CURVE_DAYS]).round(3))
        return self.posterior.summary(self.fitting.settings.horizon_years, self.scope.at_day, days)

    @property
    def forecast(self) -> Forecast:
        return self._predicted[0]

    @property
    def curve(self) -> Band | None:
        return self._predicted[1]

    @cached_property
    def service_finals_mm(self) -> tuple[float, float, float] | None:
        """Median, low and high settlement at the horizon under the service load."""
        forecast, posterior, service_kpa = self.forecast, self.posterior, self.scope.unloading.service_load_kpa
        if forecast.final_mm is None or forecast.final_interval_mm is None or isinstance(posterior, Forecast):
            return None
        if service_kpa is None:
            return forecast.final_mm, *forecast.final_interval_mm
        if not self.path.is_recorded:
            return None
        path = self.path.continued(np.array([self.path.known_until_day + 1]), np.array([service_kpa]))
        band = posterior.band(
            np.array([path.known_until_day + self.fitting.settings.horizon_years * DAYS_PER_YEAR]), path
        )
        return float(band.settlement_mm[0]), float(band.low_mm[0]), float(band.high_mm[0])

    @property
    def stays_loaded(self) -> bool:
        """No load is planned to come off."""
        ahead = self.path.days > self.fitting.series.days[-1]
        return bool((self.path.load_kpa[ahead] >= self.path.load_kpa[~ahead][-1:]).all())
