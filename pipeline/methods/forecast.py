"""Settlement at any date, from the whole record and the load history.

Each load change settles as  (1−s)·(1−e^(−t/τ)) + s·(1−e^(−t/4τ)) + c·ln(1+t/τ):  consolidation, slower
layers, and creep. Every combination of τ, s and c on a grid is fitted to the increments between readings
and weighed by how well it explains them. Older stages count for less, so they guide the time constant and
the last stage's size without fixing them. Nothing is random: the same input gives the same output.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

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
    survey_noise,
    time_series,
)
from pipeline.methods.load_path import LoadPath, guessed_path, recorded_path

SLOW_SHIFT = 4  # grid steps from τ to 4τ
TIME_CONSTANTS_DAYS = 3.0 * 4.0 ** (np.arange(23) / SLOW_SHIFT)
FITTED = len(TIME_CONSTANTS_DAYS) - SLOW_SHIFT
SLOW_SHARES, SLOW_PRIOR = np.array([0.0, 0.3, 0.6]), np.array([0.25, 0.4, 0.35])
CREEP_SHARES, CREEP_PRIOR = np.array([0.0, 0.05, 0.15]), np.array([0.25, 0.5, 0.25])
USUAL_TIME_CONSTANT_DAYS, TIME_CONSTANT_SPREAD = 75.0, 0.9  # log-normal
DESIGN_SPREAD = 0.8
STIFFENING_KPA = 40.0  # settlement grows with ln(1 + q/this)
REBOUND_SHARE = 0.05
STAGE_SPREAD, GUESSED_STAGE_SPREAD = 0.4, 1.0  # of the last stage's settlement per load, about the earlier ones'
MISFIT_IN_HOLD, MISFIT_BEFORE = 0.06, 0.8  # share of each increment that the model is not expected to explain
MISFIT_BY_AGE = 0.2  # added over the length of the hold, so that its latest readings count most
WANDER_DAYS = 30.0  # survey error wanders by one reading's noise in this time
MODEL_ERROR = 0.15  # of the settlement still to come
PRIOR_READINGS = 4.0
LOG_LIKE_ABOVE_MM = 5.0
NEGLIGIBLE_WEIGHT = 1e-5
MAX_POINTS = 44
MIN_READINGS = 3
MAX_FINAL_WIDTH = 0.7
MIN_PRIMARY_SEEN = 0.4
Z_90 = 1.645
# Rows of weights on (fast, slow, creep), one per shape.
SHAPES = np.array([[1 - slow, slow, creep] for slow in SLOW_SHARES for creep in CREEP_SHARES])
SHAPE_PRIOR = np.log(np.outer(SLOW_PRIOR, CREEP_PRIOR).ravel())


@dataclass(frozen=True)
class Band:
    """The median and the 90 % interval on each day."""

    days: Floats
    settlement_mm: Floats
    low_mm: Floats
    high_mm: Floats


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


def _kernels(days: Floats, path: LoadPath, creep_until: float = math.inf) -> tuple[Floats, NDArray[np.intp] | None]:
    """Fast, slow and creep response as (part, τ, stage, day), the stages being the earlier ones and all.

    Where load comes off, the days are merged with the path's corners, and their indices are returned too.
    """
    stress = np.log1p(path.load_kpa / STIFFENING_KPA) if path.is_recorded else path.load_kpa
    starts = path.days[:-1]
    slopes = np.zeros((2, len(starts) + 2))
    slopes[1, 1:-1] = rates = (stress[1:] - stress[:-1]) / (path.days[1:] - starts)
    slopes[0, 1:-1] = rates * ((starts < path.last_stage_day) | ((starts >= path.known_until_day) & (rates >= 0)))
    bends = slopes[:, 1:] - slopes[:, :-1]  # a polyline is a sum of ramps that start at its corners
    unloads = rates.min() < 0
    grid = np.union1d(days, path.days) if unloads else days
    tau = TIME_CONSTANTS_DAYS[:, None, None]
    age = np.maximum(grid - path.days[:, None], 0)
    primary = bends @ (age + tau * np.expm1(-age / tau))
    if creep_until < grid[-1]:
        age = np.maximum(np.minimum(grid, creep_until) - path.days[:, None], 0)
    creep = bends @ ((tau[:FITTED] + age) * np.log1p(age / tau[:FITTED]) - age)
    return np.array([primary[:FITTED], primary[SLOW_SHIFT:], creep]), grid.searchsorted(days) if unloads else None


def _responses(
    days: Floats, path: LoadPath, models: NDArray[np.intp] | slice, creep_until: float = math.inf
) -> tuple[Floats, Floats]:
    """Settlement per unit size of all stages, and of the last alone, as (model, day) arrays."""
    parts, wanted = _kernels(days, path, creep_until)
    response = (SHAPES @ parts.reshape(3, -1)).reshape(-1, 2, parts.shape[-1])[models]
    if wanted is not None:
        # Ground that is unloaded keeps nearly all of its settlement.
        reached = np.maximum.accumulate(response, axis=2)
        response = (reached + REBOUND_SHARE * (response - reached))[..., wanted]
    return response[:, 1], response[:, 1] - response[:, 0]


def _thinned(days: Floats, values: Floats, hold_day: float) -> tuple[Floats, Floats, Floats]:
    """Means of neighbouring readings, with their counts. The last hold gets most of the points."""
    if len(days) <= MAX_POINTS:
        return days, values, np.ones(len(days))
    split = min(int(days.searchsorted(hold_day)), len(days) - 1)
    in_hold = min(len(days) - split, MAX_POINTS * 2 // 3 if split else MAX_POINTS)
    before = np.linspace(0, split, MAX_POINTS - in_hold, endpoint=False)
    # The last bins are the shortest, so that the forecast starts from the latest level.
    after = len(days) - 1 - (len(days) - 1 - split) * np.linspace(1, 0, in_hold) ** 1.2
    starts = np.unique(np.concatenate([before, after]).round().astype(int))
    # A mean over a long, curved stretch would be biased: take at most five readings around each start.
    counts = np.minimum(np.diff(starts, append=len(days)), 5)
    sum_days, sum_values = (np.concatenate([[0], np.cumsum(column - column[0])]) for column in (days, values))
    ends = starts + counts
    return (
        days[0] + (sum_days[ends] - sum_days[starts]) / counts,
        values[0] + (sum_values[ends] - sum_values[starts]) / counts,
        counts.astype(float),
    )


class Posterior:
    """The weighed models, fitted once and then asked about any days and any future load."""

    def __init__(
        self, days: Floats, settlement_mm: Floats, path: LoadPath, design_decay_per_day: float | None = None
    ) -> None:
        self.path, self.days, self.settlement_mm = path, days, settlement_mm
        noise_mm = max(survey_noise(days, settlement_mm), 2e-4 * float(np.ptp(settlement_mm)), 0.05)
        t, s, counts = _thinned(days, settlement_mm, path.hold_day)
        self.points, self.last_day = len(t), float(t[-1])
        gained, elapsed = s[1:] - s[:-1], t[1:] - t[:-1]
        rate = np.abs(gained) / elapsed
        padded = np.concatenate([rate[:1], rate, rate[-1:]])
        usual_gain = (padded[:-2] + padded[1:-1] + padded[2:]) / 3 * elapsed
        age = (t[-1] - t[1:]) / max(t[-1] - path.hold_day, 1.0)
        in_hold = MISFIT_IN_HOLD + MISFIT_BY_AGE * age**2
        misfit = np.where(t[:-1] >= path.hold_day, in_hold, MISFIT_BEFORE) * usual_gain
        white = noise_mm**2 / counts
        # Neighbouring increments share a reading, so their covariance is tridiagonal.
        variances = white[1:] + white[:-1] + noise_mm**2 * elapsed / WANDER_DAYS + misfit**2
        factor = lapack.dpbtrf(np.array([variances, -white[1:]]), lower=1)[0]
        whiten = lapack.dtbtrs(factor, np.eye(len(gained)), uplo="L")[0].T

        every, last = _responses(t, path, slice(None))
        y, x_all, x_last = (
            gained @ whiten,
            (every[:, 1:] - every[:, :-1]) @ whiten,
            (last[:, 1:] - last[:, :-1]) @ whiten,
        )
        # Settlement = size × all stages + extra × the last one, with a prior on `extra` about zero.
        aa, al, ll = np.vecdot(x_all, x_all) + 1e-12, np.vecdot(x_all, x_last), np.vecdot(x_last, x_last)
        ay, ly = x_all @ y, x_last @ y
        pooled = np.maximum(np.abs(ay / aa), 1e-6)
        precision = 1 / ((STAGE_SPREAD if path.is_recorded else GUESSED_STAGE_SPREAD) * pooled) ** 2
        determinant = np.maximum(aa * (ll + precision) - al * al, aa * precision)
        self.size, self.extra = ((ll + precision) * ay - al * ly) / determinant, (aa * ly - al * ay) / determinant
        misfit_squares = np.maximum(y @ y - self.size * ay - self.extra * ly, 0)
        scale = (PRIOR_READINGS * 0.5 + misfit_squares) / (PRIOR_READINGS + len(y))
        self.size_covariance = scale * np.stack([ll + precision, -al, aa]) / determinant

        log_tau = np.log(TIME_CONSTANTS_DAYS[:FITTED])
        centre, spread = USUAL_TIME_CONSTANT_DAYS, TIME_CONSTANT_SPREAD
        if design_decay_per_day:
            centre, spread = 1 / design_decay_per_day, DESIGN_SPREAD
        prior = (SHAPE_PRIOR[:, None] - 0.5 * ((log_tau - math.log(centre)) / spread) ** 2).ravel()
        evidence = -0.5 * (PRIOR_READINGS + len(y)) * np.log(scale) - 0.5 * np.log(determinant / precision * pooled**2)
        score = prior + evidence - 20.0 * ((self.size <= 0) | (self.size + self.extra <= 0))
        self.weights = np.exp(score - score.max())
        self.weights /= self.weights.sum()
        self.time_constant_days = math.exp(self.weights @ np.tile(log_tau, len(SHAPES)))
        self.scale = float(self.weights @ scale)
        self.noise_mm = noise_mm * math.sqrt(max(self.scale, 0.5))
        # Take the last reading's own error out of the level that predictions start from.
        residual = y - (self.weights * self.size) @ x_all - (self.weights * self.extra) @ x_last
        self.level_mm = float(s[-1] - white[-1] * (whiten[-1] @ residual))
        self.models = kept = np.flatnonzero(self.weights > NEGLIGIBLE_WEIGHT)
        self.size, self.extra, self.size_covariance = self.size[kept], self.extra[kept], self.size_covariance[:, kept]
        self.weights = self.weights[kept] / self.weights[kept].sum()

    def band(self, days: Floats, path: LoadPath | None = None, creep: bool = True) -> Band:
        """For increasing days. `path` is the fitted one, continued."""
        grid = np.concatenate([[self.last_day], np.maximum(days, self.last_day)])
        every, last = _responses(grid, path or self.path, self.models, math.inf if creep else self.last_day)
        both, last = every[:, 1:] - every[:, :1], last[:, 1:] - last[:, :1]
        gain = self.size[:, None] * both + self.extra[:, None] * last
        size_var, cross, extra_var = self.size_covariance[:, :, None]
        variance = size_var * both**2 + 2 * cross * both * last + extra_var * last**2
        # Averaged on a scale that is logarithmic for large gains, so that intervals lean upward as the errors do.
        z = np.arcsinh(gain / LOG_LIKE_ABOVE_MM)
        mean = self.weights @ z
        within = np.minimum(variance / (gain**2 + LOG_LIKE_ABOVE_MM**2), 1.0)
        spread = Z_90 * np.sqrt(self.weights @ ((z - mean) ** 2 + within) + (MODEL_ERROR * np.tanh(mean)) ** 2)
        middle, low, high = LOG_LIKE_ABOVE_MM * np.sinh([mean, mean - spread, mean + spread])
        survey = Z_90 * self.noise_mm * np.sqrt(1.5 + np.minimum(grid[1:] - self.last_day, DAYS_PER_YEAR) / WANDER_DAYS)
        level = np.where(days < self.last_day, np.interp(days, self.days, self.settlement_mm), self.level_mm + middle)
        return Band(days, level, level - np.hypot(middle - low, survey), level + np.hypot(high - middle, survey))

    def summary(
        self, horizon_years: float, at_day: float | None = None, curve_days: Numbers = ()
    ) -> tuple[Forecast, Band]:
        """The forecast, and the band on `curve_days`, which one pass over the models gives together."""
        horizon_day = max(self.last_day, float(self.path.days[-1])) + horizon_years * DAYS_PER_YEAR
        days = np.sort(np.concatenate([[horizon_day, horizon_day if at_day is None else at_day], curve_days]))
        band, final, on_curve = self.band(days), int(days.searchsorted(horizon_day)), days.searchsorted(curve_days)
        curve = Band(*(column[on_curve] for column in vars(band).values()))
        final_mm, low_mm, high_mm = (float(column[final]) for column in (band.settlement_mm, band.low_mm, band.high_mm))
        primary = self.band(days[final:][:1], creep=False)
        # A record of months hardly shows years of creep, so the interval always reaches down to none.
        primary_mm, low_mm = float(primary.settlement_mm[0]), min(low_mm, float(primary.low_mm[0]))
        seen = 1 - math.exp(-max(self.last_day - float(self.path.days[0]), 0) / self.time_constant_days)
        checks = (
            at_most("final_interval_width", (high_mm - low_mm) / max(abs(final_mm), 1.0), MAX_FINAL_WIDTH),
            at_least("primary_seen", seen, MIN_PRIMARY_SEEN),
            at_most("misfit", math.sqrt(self.scale), 2.0, "warning"),
            at_most("late_to_early_rate", self._rate_ratio(), 1.0),
        )
        reason = None
        if checks[3].verdict == "action":
            reason = "The plate is speeding up under a constant load, so no final value is given. Check stability."
        elif "action" in (checks[0].verdict, checks[1].verdict) or final_mm <= 0:
            reason = "The readings do not yet support a final value."
        at = None if at_day is None or at_day < self.days[0] else int(days.searchsorted(at_day))
        published = Forecast(
            "ok",
            reason,
            None if reason else final_mm,
            None if reason else (low_mm, high_mm),
            None if at is None else float(band.settlement_mm[at]),
            None if at is None else (float(band.low_mm[at]), float(band.high_mm[at])),
            None if reason else primary_mm,
            True,
            horizon_years,
            self.time_constant_days,
            self.points,
            checks[:3] if checks[3].verdict == "unknown" else checks,
        )
        return published, curve

    def _rate_ratio(self) -> float | None:
        """The last third's rate over the middle third's, less what noise could add, within the last hold."""
        span = self.last_day - self.path.hold_day
        if (self.days >= self.path.hold_day).sum() < 6:
            return None
        first, second, third = np.interp(self.last_day - span * np.array([2, 1, 0]) / 3, self.days, self.settlement_mm)
        allowance = 6 * self.noise_mm + 0.01 * float(np.ptp(self.settlement_mm))
        return float((third - second) / (max(second - first, 0) + allowance))


def fit_forecast(
    days: Floats, settlement_mm: Floats, path: LoadPath | None, design_decay_per_day: float | None = None
) -> Posterior | Forecast:
    """The posterior, or the refusal."""
    if len(days) < MIN_READINGS or days[-1] - days[0] < 3:
        return Forecast("refused", f"The record is too short: {MIN_READINGS} readings over 3 days are needed.")
    if settlement_mm[-1] <= 0:
        return Forecast("refused", "The plate has not settled.")
    path = path or guessed_path(days, settlement_mm)
    if path.days[0] >= days[-1]:
        return Forecast("refused", "No reading has been taken under load yet.")
    return Posterior(days, settlement_mm, path, design_decay_per_day)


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

    Source: softground's own model, set out at the top of this module; no code adopts it.
    Valid: from three readings over three days, during filling as well as at rest. Creep over years is hardly
        visible in months of readings, so that part rests on the prior.
    Defaults: the horizon of 15 years is a pavement's usual design life. The priors were chosen on simulated plates.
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
