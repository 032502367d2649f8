"""A plate's forecast, and from it whether and when the surcharge may come off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.analyses.case import Case
from pipeline.analyses.fitting import Fitting, plate_fitting
from pipeline.analyses.gauge import Gauge
from pipeline.analyses.ground import design_decay_per_day
from pipeline.analyses.loading import planned
from pipeline.methods.common import DAYS_PER_YEAR, Check
from pipeline.methods.forecast import Band, Forecast, Posterior, fit_forecast
from pipeline.methods.holds import holds_ending_in
from pipeline.methods.load_path import LoadPath, guessed_path, recorded_path
from pipeline.methods.unloading import PRESETS, Criteria, first_day_met, unloading_checks, worst_monthly_rate
from pipeline.model.base import Json

CURVE_DAYS = np.append(0.0, np.geomspace(5, 3 * DAYS_PER_YEAR, 17))


@dataclass(eq=False)
class Outlook:
    case: Case
    plate: Gauge
    fitting: Fitting

    @cached_property
    def path(self) -> LoadPath:
        days, load = self.fitting.series.days, self.fitting.load
        if load is not None:
            past = load.days < days[-1]
            load_days = np.append(load.days[past], days[-1])
            if path := recorded_path(days, load_days, load.at(load_days), self.fitting.holds):
                ahead_days, ahead_kpa = planned(self.case, load, float(days[-1]))
                changes = np.abs(ahead_kpa - path.load_kpa[-1]) > self.fitting.tolerance_kpa
                return (
                    path.continued(ahead_days, np.where(changes, ahead_kpa, path.load_kpa[-1]))
                    if changes.any()
                    else path
                )
        values, start = self.fitting.series.values, self.fitting.settings.start
        if start is None:
            return guessed_path(days, values, self.fitting.holds if load is None else None)
        return guessed_path(days, values, holds_ending_in(days, values, self.case.day(start)))

    @cached_property
    def posterior(self) -> Posterior | Forecast:
        series = self.fitting.series
        if self.fitting.fault:
            return Forecast("refused", self.fitting.fault)
        return fit_forecast(
            series.days, series.values, self.path if len(series) > 2 else None, design_decay_per_day(self.case.section)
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
        return self.posterior.summary(self.fitting.settings.horizon_years, self.case.at_day, days)

    @property
    def forecast(self) -> Forecast:
        return self._predicted[0]

    @property
    def curve(self) -> Band | None:
        return self._predicted[1]

    def published(self) -> Json:
        published = (
            {**vars(self.forecast), "load_guessed": not self.path.is_recorded}
            if self.curve
            else dict(vars(self.forecast))
        )
        if curve := self.curve:
            bands = {name: getattr(curve, name).round(1) for name in ("settlement_mm", "low_mm", "high_mm")}
            published["curve"] = {"time": [self.case.when(day) for day in curve.days.tolist()], **bands}
        return published

    @cached_property
    def criteria(self) -> tuple[Criteria, float | None]:
        """And the service load."""
        given = self.case.project.unloading.overridden_by(self.case.section.unloading if self.case.section else None)
        changes = {name: value for name in vars(PRESETS[given.preset]) if (value := getattr(given, name)) is not None}
        return replace(PRESETS[given.preset], **changes), given.service_load_kpa

    def _service_finals_mm(self, service_kpa: float | None) -> tuple[float, ...] | None:
        """Median, low and high settlement at the horizon under the service load."""
        forecast, posterior = self.forecast, self.posterior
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

    @cached_property
    def unloading(self) -> Json:
        (criteria, service_kpa), fitting, series = self.criteria, self.fitting, self.fitting.series
        last_day, settled_mm = float(series.days[-1]), float(series.values[-1])
        resting = bool(fitting.holds) and fitting.holds[-1].end_day == last_day and not fitting.load_has_changed
        hold_day = fitting.holds[-1].start_day if resting else last_day
        in_hold = series.days >= hold_day
        finals, classical = (
            self._service_finals_mm(service_kpa),
            fitting.current if fitting.current.hold.end_day == last_day else None,
        )
        # Of the two estimates of primary settlement the larger governs. The hyperbola overstates it, so it has no say.
        asaoka_mm = classical.fits["asaoka"].final_mm if classical else None
        primary_mm = self.forecast.primary_final_mm and max(self.forecast.primary_final_mm, asaoka_mm or 0)
        correlations = (
            [check.value for check in classical.fits["hyperbolic"].checks if check.name == "correlation"]
            if classical
            else []
        )
        checks = unloading_checks(
            criteria,
            last_day - hold_day,
            min(settled_mm / primary_mm, 1.0) if primary_mm else None,
            max(finals[0] - settled_mm, 0.0) if finals else None,
            worst_monthly_rate(series.days[in_hold], series.values[in_hold], criteria.rate_months),
            correlations[0] if correlations else None,
        )
        reason = None
        if finals is None:
            reason = self.forecast.reason or "A service load is set, but there is no load record to compare it with."
        elif self.case.is_overdue(self.plate, last_day):
            reason = "The last reading is too old to decide on."
            checks.append(Check("reading_age_days", None, self.case.silent_after_days(self.plate), "unknown"))
        verdicts = {check.verdict for check in checks}
        status = (
            "unknown"
            if finals is None
            else "not_ready"
            if "warning" in verdicts
            else "unknown"
            if "unknown" in verdicts
            else "ready"
        )
        dates: list[object] = [None] * 3
        if (
            status == "not_ready"
            and finals
            and primary_mm
            and (curve := self.curve)
            and (
                self.path.load_kpa[self.path.days > last_day] >= self.path.load_kpa[self.path.days <= last_day][-1:]
            ).all()
        ):
            rest_day = max(hold_day, float(self.path.days[-1]) if self.path.days[-1] > last_day + 1 else hold_day)
            middle = curve.settlement_mm - curve.settlement_mm[0]
            found = []
            for final_mm, edge in zip(finals, (curve.settlement_mm, curve.low_mm, curve.high_mm), strict=True):
                # Each edge of the band as a curve of its own, scaled from the median so that survey noise stays out.
                stretch = max((edge[-1] - settled_mm) / max(middle[-1], 1e-6), 0.3)
                day = first_day_met(
                    criteria,
                    curve.days,
                    settled_mm + stretch * middle,
                    settled_mm + stretch * max(primary_mm - settled_mm, 0),
                    final_mm,
                    rest_day,
                )
                found.append(np.inf if day is None else max(day, last_day + 1))
            dates = [self.case.when(day) if np.isfinite(day) else None for day in (found[0], min(found), max(found))]
            reason = reason or (None if dates[0] else "The criteria are not expected to be met within three years.")
        return {
            "status": status,
            "reason": reason,
            "checks": checks,
            "service_load_kpa": service_kpa,
            "expected": dates[0],
            "earliest": dates[1],
            "latest": dates[2],
        }


def plate_outlook(case: Case, plate: Gauge) -> Outlook | None:
    if "outlook" not in plate.memo:
        fitting = plate_fitting(case, plate)
        plate.memo["outlook"] = fitting and Outlook(case, plate, fitting)
    return plate.memo["outlook"]  # type: ignore[return-value]
