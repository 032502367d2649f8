"""Fit every model to the increments between a plate's readings, and weigh each by how well it explains them.

Older stages count for less, so they guide the time constant and the last stage's size without fixing them. Nothing
is random: the same input gives the same output.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pipeline.methods.common import DAYS_PER_YEAR, Floats, survey_noise
from pipeline.methods.load_path import LoadPath
from pipeline.methods.priors import Calibration, Prior
from pipeline.methods.responses import (
    LAST_TAU_OF_MODEL,
    LATE_SHAPE,
    SHAPE_OF_MODEL,
    TIME_CONSTANTS_DAYS,
    Response,
    Responses,
)

# These were tuned on the real plates.
# Of the last stage's settlement per load, about the earlier ones':
STAGE_SPREAD = 0.8
GUESSED_STAGE_SPREAD = 1.0
MISFIT_BEFORE_HOLD = 0.6  # share of each increment that no model is expected to explain
MISFIT_BY_AGE = 0.1  # added over the length of the hold, so that its latest readings count most
LIFT_LINGERS_DAYS = 12.0  # a younger hold is much the lift's undrained part, which no model has
MISFIT_LASTS_DAYS = 30.0  # a plate that runs fast or slow keeps doing so for this long
WANDER_DAYS = 10.0  # survey error wanders by one reading's noise in this time
STEP_DAYS = 100.0
PRIOR_READINGS = 4.0
LOG_LIKE_ABOVE_MM = 5.0
NEGLIGIBLE_WEIGHT = 1e-4
POSSIBLE_WEIGHT = 0.02
MAX_POINTS = 44
Z_90 = 1.645


@dataclass(frozen=True)
class Band:
    """The median and the 90 % interval on each day."""

    days: Floats
    settlement_mm: Floats
    low_mm: Floats
    high_mm: Floats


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


def _whitening(
    days: Floats, gained_mm: Floats, white_mm2: Floats, noise_mm: float, hold_day: float, misfit: float
) -> Floats:
    """The matrix that turns increments into independent errors of size one."""
    elapsed_days, middles = np.diff(days), (days[1:] + days[:-1]) / 2
    each, total_mm = np.arange(len(middles)), np.append(0, np.cumsum(gained_mm))
    before, after = np.maximum(each - 1, 0), np.minimum(each + 2, len(middles))
    usual_mm = np.abs(total_mm[after] - total_mm[before]) / (days[after] - days[before]) * elapsed_days
    age = (days[-1] - days[1:]) / max(days[-1] - hold_day, 1.0)
    of_the_lift = MISFIT_BEFORE_HOLD * math.exp(-max(days[-1] - hold_day, 0) / LIFT_LINGERS_DAYS)
    has_earlier_stages = hold_day - days[0] > 2 * (days[-1] - hold_day)
    in_hold = np.maximum(misfit + MISFIT_BY_AGE * age**2, of_the_lift * has_earlier_stages)
    misfit_mm = np.where(days[:-1] >= hold_day, in_hold, MISFIT_BEFORE_HOLD) * usual_mm
    covariance = misfit_mm[:, None] * misfit_mm * np.exp(-np.abs(middles[:, None] - middles) / MISFIT_LASTS_DAYS)
    covariance[each, each] += white_mm2[1:] + white_mm2[:-1] + noise_mm**2 * elapsed_days / WANDER_DAYS
    covariance[each[1:], each[:-1]] -= white_mm2[1:-1]  # neighbours share a reading; only the lower half is read
    return np.asarray(lapack.dtrtri(lapack.dpotrf(covariance, lower=1)[0], lower=1)[0].T)


class FittedModels:
    """Settlement = size × all stages + extra × the last one, by least squares for each model."""

    def __init__(self, days: Floats, settlement_mm: Floats, path: LoadPath, calibration: Calibration) -> None:
        self.path, self.days, self.settlement_mm, self.calibration = path, days, settlement_mm, calibration
        self.noise_mm = max(survey_noise(days, settlement_mm), 2e-4 * float(np.ptp(settlement_mm)), 0.05)
        t, s, counts = _thinned(days, settlement_mm, path.hold_day)
        self.points, self.last_day, self._last_mm = len(t), float(t[-1]), float(s[-1])
        white_mm2, response = self.noise_mm**2 / counts, Responses(t, path).as_fitted()
        whiten = _whitening(t, np.diff(s), white_mm2, self.noise_mm, path.hold_day, calibration.misfit)
        self._last_error_mm = white_mm2[-1] * whiten[-1]
        self._gained = np.diff(s) @ whiten
        self._every, self._last = np.diff(response.every_stage) @ whiten, np.diff(response.last_stage) @ whiten
        self._solve(STAGE_SPREAD if path.is_recorded else GUESSED_STAGE_SPREAD)

    def _solve(self, stage_spread: float) -> None:
        y, every, last = self._gained, self._every, self._last
        ee, el, ll = np.vecdot(every, every) + 1e-12, np.vecdot(every, last), np.vecdot(last, last)
        ey, ly = every @ y, last @ y
        pooled = np.maximum(np.abs(ey / ee), 1e-6)
        precision = 1 / (stage_spread * pooled) ** 2  # of the prior on `extra`, about zero
        determinant = np.maximum(ee * (ll + precision) - el * el, ee * precision)
        self.size, self.extra = ((ll + precision) * ey - el * ly) / determinant, (ee * ly - el * ey) / determinant
        squares = np.maximum(y @ y - self.size * ey - self.extra * ly, 0)
        self.scale = (PRIOR_READINGS * 0.5 + squares) / (PRIOR_READINGS + len(y))
        self.size_covariance = self.scale * np.stack([ll + precision, -el, ee]) / determinant
        by_fit = -0.5 * (PRIOR_READINGS + len(y)) * np.log(self.scale)
        rises = (self.size <= 0) | (self.size + self.extra <= 0)
        self.log_evidence = by_fit - 0.5 * np.log(determinant / precision * pooled**2) - 20.0 * rises

    def level_mm(self, weights: Floats) -> float:
        """The last reading less its own error."""
        residual = self._gained - (weights * self.size) @ self._every - (weights * self.extra) @ self._last
        return self._last_mm - float(self._last_error_mm @ residual)


class WeighedModels:
    """The models as one prior weighs them. It can be asked about any days and any future load."""

    def __init__(self, fitted: FittedModels, prior: Prior) -> None:
        self.fitted, self.prior = fitted, prior
        score = prior.after(max(fitted.last_day - fitted.path.hold_day, 0)).log_weights + fitted.log_evidence
        weights = np.exp(score - score.max())
        weights /= weights.sum()
        self.time_constant_days = math.exp(weights @ np.log(TIME_CONSTANTS_DAYS[LAST_TAU_OF_MODEL]))
        self.shapes = np.bincount(np.where(SHAPE_OF_MODEL >= LATE_SHAPE, 1, SHAPE_OF_MODEL), weights)
        self.scale, self.level_mm = float(weights @ fitted.scale), fitted.level_mm(weights)
        self.noise_mm = fitted.noise_mm * math.sqrt(max(self.scale, 0.5))
        self._models = np.flatnonzero(weights > NEGLIGIBLE_WEIGHT)
        self._weights = weights[self._models] / weights[self._models].sum()

    def _gains_mm(self, response: Response) -> Floats:
        """From the first day on: the median and the edges of the 90 % interval, as rows."""
        fitted, models = self.fitted, self._models
        every, last = (stage[:, 1:] - stage[:, :1] for stage in (response.every_stage, response.last_stage))
        gain_mm = fitted.size[models, None] * every + fitted.extra[models, None] * last
        size_variance, cross, extra_variance = fitted.size_covariance[:, models, None]
        variance_mm2 = size_variance * every**2 + 2 * cross * every * last + extra_variance * last**2
        # Averaged on a scale that is logarithmic for large gains, so that intervals lean upward as the errors do.
        z = np.arcsinh(gain_mm / LOG_LIKE_ABOVE_MM)
        mean, within = self._weights @ z, np.minimum(variance_mm2 / (gain_mm**2 + LOG_LIKE_ABOVE_MM**2), 1.0)
        variance = self._weights @ ((z - mean) ** 2 + within) + (fitted.calibration.model_error * np.tanh(mean)) ** 2
        spread = Z_90 * self.prior.band_scale * np.sqrt(variance)
        low, plain = mean - spread, self._weights * (SHAPE_OF_MODEL[models] == 0)
        if plain.sum() > POSSIBLE_WEIGHT:  # while the readings allow a curve with no tail, so does the interval
            low = np.minimum(low, plain @ z / plain.sum())
        return np.asarray(LOG_LIKE_ABOVE_MM * np.sinh([mean, low, mean + spread]))

    def bands(self, days: Floats, path: LoadPath, creep_share: float) -> tuple[Band, Band]:
        """Without further creep and with it, on increasing days. `path` is the fitted one, continued."""
        fitted, ahead_days = self.fitted, np.maximum(days - self.fitted.last_day, 0)
        responses = Responses(fitted.last_day + np.append(0.0, ahead_days), path)
        wander_days, step_mm = np.minimum(ahead_days, DAYS_PER_YEAR), fitted.calibration.step_share * self.level_mm
        strayed_mm2 = self.noise_mm**2 * (1.5 + wander_days / WANDER_DAYS) + step_mm**2 * wander_days / STEP_DAYS
        strayed_mm = Z_90 * self.prior.band_scale * np.sqrt(strayed_mm2)

        def band(share: float) -> Band:
            middle, low, high = self._gains_mm(responses.ahead(self._models, share))
            read_mm = np.interp(days, fitted.days, fitted.settlement_mm)
            level = np.where(days < fitted.last_day, read_mm, self.level_mm + middle)
            return Band(
                days, level, level - np.hypot(middle - low, strayed_mm), level + np.hypot(high - middle, strayed_mm)
            )

        return band(0.0), band(creep_share)
