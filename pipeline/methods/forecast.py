"""Settlement at any date, from the whole record and the load history."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pipeline.methods.common import (
    DAYS_PER_YEAR,
    Check,
    Floats,
    Numbers,
    at_least,
    at_most,
    columns,
    require,
    require_between,
    require_positive,
    time_series,
)
from pipeline.methods.creep import GIVEN_ERROR, PRIMARY_TIME_CONSTANTS, GivenCreep, assumed_share
from pipeline.methods.load_path import LoadPath, guessed_path, recorded_path
from pipeline.methods.priors import Calibration, first_prior
from pipeline.methods.weighing import Band, FittedModels, WeighedModels

__all__ = [
    "Band",
    "Forecast",
    "Posterior",
    "Projection",
    "Range",
    "fit_forecast",
    "forecast",
    "path_to_fit",
    "project",
    "summarised",
]

MIN_READINGS = 3
MAX_FINAL_WIDTH = 0.7
MIN_PRIMARY_SEEN = 0.4
SURVEY_WIDTH_SIGMAS = 15  # how wide noise and its wander alone make the interval


@dataclass(frozen=True)
class Forecast:
    status: Literal["ok", "refused"]
    reason: str | None = None  # also says why there is no final value
    final_mm: float | None = None
    final_interval_mm: tuple[float, float] | None = None
    at_mm: float | None = None
    at_interval_mm: tuple[float, float] | None = None
    primary_final_mm: float | None = None  # with no further creep
    includes_creep: bool = True
    horizon_years: float | None = None
    time_constant_days: float | None = None
    points: int = 0
    checks: tuple[Check, ...] = ()


class Range(NamedTuple):
    """The median and the 90 % interval."""

    median: float
    low: float
    high: float


def _at(band: Band, day: float) -> Range:
    at = int(band.days.searchsorted(day))
    return Range(float(band.settlement_mm[at]), float(band.low_mm[at]), float(band.high_mm[at]))


@dataclass(frozen=True)
class Projection:
    """What follows from one load path."""

    primary_mm: Range  # with no further creep
    final_mm: Range  # with creep to the horizon
    curve: Band
    at_mm: Range | None = None
    is_by_trend: bool = False  # primary consolidation is over, so a wide interval is no sign of too few readings


def _given_creep(posterior: WeighedModels, path: LoadPath, mm_per_cycle: float) -> GivenCreep:
    """Its clock starts in the middle of the last loading, planned or past."""
    last = int(np.flatnonzero(np.diff(path.load_kpa) > 0.02 * path.load_kpa.max()).max(initial=0))
    began_day, ended_day = path.days[last : last + 2].tolist()
    primary_days = PRIMARY_TIME_CONSTANTS * posterior.time_constant_days
    return GivenCreep(mm_per_cycle, (began_day + ended_day) / 2, ended_day + primary_days)


def project(
    posterior: WeighedModels,
    path: LoadPath,
    horizon_years: float,
    at_day: float | None = None,
    curve_days: Numbers = (),
    creep_mm_per_cycle: float | None = None,
    may_not_creep: bool = False,
) -> Projection:
    """Creep is assumed unless its size is given. `may_not_creep` says that the given size is itself assumed."""
    fitted = posterior.fitted
    horizon_day = max(fitted.last_day, float(path.days[-1])) + horizon_years * DAYS_PER_YEAR
    days = np.unique(np.concatenate([[horizon_day, horizon_day if at_day is None else at_day], curve_days]))
    share = assumed_share(fitted.days, fitted.settlement_mm, path.hold_day, posterior.noise_mm)
    primary, total = posterior.bands(days, path, share)
    if creep_mm_per_cycle is not None:
        crept_mm = _given_creep(posterior, path, creep_mm_per_cycle).gained_mm(fitted.last_day, days)
        middle_mm, doubt_mm = primary.settlement_mm + crept_mm, GIVEN_ERROR * crept_mm
        below_mm, above_mm = primary.settlement_mm - primary.low_mm, primary.high_mm - primary.settlement_mm
        low_mm = primary.low_mm if may_not_creep else middle_mm - np.hypot(below_mm, doubt_mm)
        total = Band(days, middle_mm, low_mm, middle_mm + np.hypot(above_mm, doubt_mm))
    primary_mm, final_mm = _at(primary, horizon_day), _at(total, horizon_day)
    if creep_mm_per_cycle is None:  # months of readings hardly show years of creep, so there may be none
        final_mm = final_mm._replace(low=min(final_mm.low, primary_mm.low))
    curve = Band(*(column[days.searchsorted(curve_days)] for column in vars(total).values()))
    return Projection(
        primary_mm, final_mm, curve, None if at_day is None or at_day < fitted.days[0] else _at(total, at_day)
    )


def _rate_ratio(posterior: WeighedModels) -> float | None:
    """The last third's rate over the middle third's, less what noise could add, within the last hold."""
    days, settlement_mm, hold_day = (
        posterior.fitted.days,
        posterior.fitted.settlement_mm,
        posterior.fitted.path.hold_day,
    )
    if (days >= hold_day).sum() < 6:
        return None
    first, second, third = np.interp(days[-1] - (days[-1] - hold_day) * np.array([2, 1, 0]) / 3, days, settlement_mm)
    allowance_mm = 6 * posterior.noise_mm + 0.01 * float(np.ptp(settlement_mm))
    return float((third - second) / (max(second - first, 0) + allowance_mm))


def summarised(posterior: WeighedModels, ahead: Projection, horizon_years: float, doubt: str | None = None) -> Forecast:
    """With no final value if its checks fail, or the caller has a `doubt`."""
    final, loaded_days = ahead.final_mm, posterior.fitted.last_day - float(posterior.fitted.path.days[0])
    seen = 1 - math.exp(-max(loaded_days, 0) / posterior.time_constant_days)
    width_mm = max(final.high - final.low - SURVEY_WIDTH_SIGMAS * posterior.noise_mm, 0)
    width, enough, misfit, slowing = checks = (
        at_most("final_interval_width", width_mm / max(abs(final.median), 1.0), MAX_FINAL_WIDTH),
        at_least("primary_seen", seen, MIN_PRIMARY_SEEN),
        at_most("misfit", math.sqrt(posterior.scale), 2.0, "warning"),
        at_most("late_to_early_rate", _rate_ratio(posterior), 1.0),
    )
    reason = doubt
    if slowing.verdict == "action":
        reason = "The plate is speeding up under a constant load, so no final value is given. Check stability."
    elif final.median <= 0 or ("action" in (width.verdict, enough.verdict) and not ahead.is_by_trend):
        reason = doubt or "The readings do not yet support a final value. Keep reading."
    return Forecast(
        "ok",
        reason,
        final_mm=None if reason else final.median,
        final_interval_mm=None if reason else (final.low, final.high),
        at_mm=ahead.at_mm.median if ahead.at_mm else None,
        at_interval_mm=(ahead.at_mm.low, ahead.at_mm.high) if ahead.at_mm else None,
        primary_final_mm=None if reason else ahead.primary_mm.median,
        horizon_years=horizon_years,
        time_constant_days=posterior.time_constant_days,
        points=posterior.fitted.points,
        checks=(width, enough, misfit) if slowing.verdict == "unknown" else checks,
    )


def path_to_fit(days: Floats, settlement_mm: Floats, path: LoadPath | None) -> LoadPath | Forecast:
    """The given load path or a guessed one; or the refusal, where there is nothing to fit."""
    if len(days) < MIN_READINGS or days[-1] - days[0] < 3:
        return Forecast("refused", f"The record is too short: {MIN_READINGS} readings over 3 days are needed.")
    if settlement_mm[-1] <= 0:
        return Forecast("refused", "The plate has not settled.")
    path = path or guessed_path(days, settlement_mm)
    if path.days[0] >= days[-1]:
        return Forecast("refused", "No reading has been taken under load yet.")
    return path


class Posterior:
    """One plate's models under the usual prior, to ask about any days and any future load."""

    def __init__(
        self, days: Floats, settlement_mm: Floats, path: LoadPath, design_decay_per_day: float | None = None
    ) -> None:
        fitted = FittedModels(days, settlement_mm, path, Calibration())
        self.weighed = WeighedModels(fitted, first_prior(fitted.calibration, design_decay_per_day))
        self.path, self.days, self.settlement_mm = path, days, settlement_mm
        self.points, self.last_day, self.level_mm = fitted.points, fitted.last_day, self.weighed.level_mm
        self.time_constant_days, self.noise_mm = self.weighed.time_constant_days, self.weighed.noise_mm

    def band(self, days: Floats, path: LoadPath | None = None, creep: bool = True) -> Band:
        """For increasing days. `path` is the fitted one, continued."""
        share = assumed_share(self.days, self.settlement_mm, self.path.hold_day, self.noise_mm)
        return self.weighed.bands(days, path or self.path, share)[creep]

    def summary(
        self, horizon_years: float, at_day: float | None = None, curve_days: Numbers = ()
    ) -> tuple[Forecast, Band]:
        """The forecast, and the band on `curve_days`."""
        ahead = project(self.weighed, self.path, horizon_years, at_day, curve_days)
        return summarised(self.weighed, ahead, horizon_years), ahead.curve


def fit_forecast(
    days: Floats, settlement_mm: Floats, path: LoadPath | None, design_decay_per_day: float | None = None
) -> Posterior | Forecast:
    """The posterior, or the refusal."""
    found = path_to_fit(days, settlement_mm, path)
    return found if isinstance(found, Forecast) else Posterior(days, settlement_mm, found, design_decay_per_day)


def forecast(
    days: Numbers,
    settlement_mm: Numbers,
    load_days: Numbers | None = None,
    load_kpa: Numbers | None = None,
    at_day: float | None = None,
    horizon_years: float = 15.0,
    design_decay_per_day: float | None = None,
) -> Forecast:
    """Settlement on `at_day` and at the horizon, with 90 % intervals. Loads after the last reading are the plan.

    Source: softground's own model, set out in `responses` and `weighing`; no code adopts it.
    Valid: from three readings over three days, during filling as well as at rest. Creep over years is hardly
        visible in months of readings, so it is assumed.
    Defaults: the horizon of 15 years is a pavement's usual design life. The priors were chosen on real plates.
    """
    t, s = time_series(days, settlement_mm)
    require((load_days is None) == (load_kpa is None), "give load_days and load_kpa together")
    require_between(1, 100, horizon_years=horizon_years)
    require_positive(design_decay_per_day=design_decay_per_day)
    path = None
    if load_days is not None and load_kpa is not None:
        when, load = columns(load_days=load_days, load_kpa=load_kpa)
        require(
            len(when) and (np.diff(when) >= 0).all() and load.min() >= 0,
            "load_days must not decrease, nor load_kpa be negative",
        )
        path = recorded_path(t, when, load)
    fitted = fit_forecast(t, s, path, design_decay_per_day)
    return fitted if isinstance(fitted, Forecast) else fitted.summary(horizon_years, at_day)[0]
