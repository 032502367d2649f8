"""Rates of movement per day elapsed, and their verdict against a limit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.codes import rate_limit
from pipeline.methods.common import Floats, Numbers, chord_offsets, fit_line, median, require_positive, time_series

USUAL_NOISE_MM = 2.0  # JTG/T D31-02 8.7.4 allows 2 to 3 mm on a plate
MOST_NOISE_MM = 5.0  # without readings that go back and forth. Judgement
FEWEST_REVERSALS = 2  # judgement
REVERSED_SHARE = 0.2  # of the changes. Judgement
REVERSAL_MULTIPLE = 2.0  # the noise may be this much more than the usual change against the trend. Judgement
MIN_WINDOW_SHARE = 0.8  # daily rounds are not 24 hours apart to the minute. Judgement
WARNING_SHARE = 0.8  # of the limit. Judgement
CLEAR_SHARE = 0.7  # of the limit, under which an alarm clears. Judgement
NOISE_SHARE = 0.18  # of the limit, that a rate's own error may reach. Tuned on the simulated failures
ACTION_SIGMAS = 3.5  # tuned on the simulated failures
LOOK_BACK = (1, 2, 4, 8)  # windows over which a small excess can add up to a certain one. Judgement

# Levels of a series of observations. HOLDING is inside the limit, but not by enough to clear an alarm.
UNKNOWN, CLEAR, HOLDING, WARNING, ACTION = -1, 0, 1, 2, 3
Levels = NDArray[np.int64]


@dataclass(frozen=True)
class RateLimits:
    settlement_mm_day: float
    lateral_mm_day: float


def code_limits(code: str, has_drains: bool) -> RateLimits:
    return RateLimits(*(rate_limit(code, name, has_drains).value for name in ("settlement_mm_day", "lateral_mm_day")))


def assumed_noise_mm(days: Floats, values_mm: Floats) -> float:
    """The record's own scatter, leaning on the usual 2 mm while the record is short.

    Over 5 mm it counts only as far as the readings go back and forth: ground that moves in jerks goes one way, and
    must not silence its own alarm.
    """
    if len(values_mm) < 5:
        return USUAL_NOISE_MM
    offsets = np.abs(chord_offsets(days, values_mm))
    typical = offsets[offsets <= 6 * median(offsets)]
    variance = (float(typical @ typical) + 4 * USUAL_NOISE_MM**2) / (len(typical) + 4)
    if variance <= MOST_NOISE_MM**2:
        return float(variance**0.5)
    change_mm = np.diff(values_mm)
    against_mm = min(change_mm[change_mm > 0], -change_mm[change_mm < 0], key=len)
    if len(against_mm) < max(FEWEST_REVERSALS, REVERSED_SHARE * len(change_mm)):
        return MOST_NOISE_MM
    return float(np.clip(REVERSAL_MULTIPLE * median(against_mm), MOST_NOISE_MM, np.sqrt(np.mean(typical**2))))


def _window_starts(days: Floats, window_days: float) -> NDArray[np.intp]:
    """A whole window earlier where there is such a reading, so that a daily cycle cancels; else nearly one."""
    nearly = days.searchsorted(days - window_days * MIN_WINDOW_SHARE, side="right") - 1
    whole = days.searchsorted(days - window_days + 1e-6, side="right") - 1
    return np.where((whole >= 0) & (days - days[whole] <= 1.1 * window_days), whole, nearly)


def rates_per_day(days: Floats, values: Floats, window_days: float = 1.0) -> Floats:
    """The rate at each reading since the latest one about a window earlier. NaN where there is none."""
    start = _window_starts(days, window_days)
    return np.asarray((values - values[start]) / np.where(start >= 0, days - days[start], np.nan))


def current_rate(days: Floats, values_mm: Floats, noise_mm: float) -> tuple[float, float] | None:
    """The rate in mm/d and the days it spans: the shortest stretch in which the movement stands clear of the noise."""
    if len(days) < 2:
        return None
    for window_days in (1, 3, 7, 14, 30, 60):
        first = max(min(int(days.searchsorted(days[-1] - window_days)), len(days) - 2), 0)
        rate, span_days = fit_line(days[first:], values_mm[first:]).slope, float(days[-1] - days[first])
        if abs(rate) * span_days > 12 * noise_mm and span_days >= MIN_WINDOW_SHARE:
            break
    return rate, span_days


def rate_levels(
    days: Numbers, values_mm: Numbers, limit_mm_day: float, window_days: float = 1.0, noise_mm: float | None = None
) -> tuple[Floats, Levels]:
    """Rate and level at each reading.

    The window is stretched until survey noise is a small part of the limit; a shorter one counts if surely high.
    Action: over the limit by more than noise explains. Warning: over it within the noise, or surely over 80 % of it.
    """
    require_positive(limit_mm_day=limit_mm_day, window_days=window_days)
    t, s = time_series(days, values_mm)
    difference_noise_mm = 2**0.5 * (assumed_noise_mm(t, s) if noise_mm is None else noise_mm)
    margin_mm, steady_days = ACTION_SIGMAS * difference_noise_mm, difference_noise_mm / (NOISE_SHARE * limit_mm_day)
    rate = latest = rates_per_day(t, s, window_days)
    if steady_days > window_days:
        steady = rates_per_day(t, s, steady_days)
        rate = np.where(np.isnan(steady) & ~np.isnan(latest), (s - s[0]) / np.maximum(t - t[0], 1e-9), steady)
    levels = np.where(np.isnan(rate), UNKNOWN, np.where(rate < CLEAR_SHARE * limit_mm_day, CLEAR, HOLDING))
    levels[rate > limit_mm_day] = WARNING
    for windows in LOOK_BACK if (latest > WARNING_SHARE * limit_mm_day).any() else ():
        start = _window_starts(t, window_days * windows)
        sure_mm, elapsed = np.where(start >= 0, s - s[start] - margin_mm, -np.inf), t - t[start]
        for level, limit in ((WARNING, WARNING_SHARE * limit_mm_day), (ACTION, limit_mm_day)):
            raised = (latest > limit) & (sure_mm > limit * elapsed)
            levels[raised] = np.maximum(levels[raised], level)
            rate = np.where(raised, np.fmax(rate, latest), rate)
    # One quiet reading may be noise; the window before it must be quiet too.
    levels[(levels == CLEAR) & (levels[np.maximum(_window_starts(t, window_days), 0)] >= WARNING)] = HOLDING
    # Readings too close for a rate still alarm when they have already moved more than a window allows.
    sudden = np.isnan(rate) & (s - s[0] > limit_mm_day * window_days + margin_mm)
    rate[sudden], levels[sudden] = (s - s[0])[sudden] / window_days, ACTION
    return rate, levels


def threshold_levels(values: Floats, warning: float | None, action: float | None, below: bool = False) -> Levels:
    """Levels against fixed limits. An alarm holds until the value is 5 % inside the first limit."""
    sign = -1 if below else 1
    limits = [(level, sign * limit) for level, limit in ((WARNING, warning), (ACTION, action)) if limit is not None]
    first = min(limit for _, limit in limits)
    levels = np.where(sign * values > first - 0.05 * abs(first), HOLDING, CLEAR)
    for level, limit in limits:
        levels[sign * values > limit] = level
    levels[np.isnan(values)] = UNKNOWN
    return levels
