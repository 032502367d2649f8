"""Movement that speeds up under constant load, and the time to failure by inverse velocity (Fukuzono)."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats, Numbers, fit_line, require_positive, time_series
from pipeline.methods.rates import MIN_WINDOW_SHARE
from pipeline.methods.trends import trend

FEWEST_READINGS = 4  # two rates, and one to spare
RECENT_DAYS = (2, 4, 8, 16, 32)  # the stretches that are tried. Judgement
LEAST_RATIO = 1.5  # of the recent rate to the earlier. Tuned on the simulated sites
LEAST_MOVED_MM = 4.0  # twice the error that JTG/T D31-02 8.7.4 allows a survey
SURE_SIGMAS = 4.0  # to warn. Tuned on the simulated sites
LIKELY_SIGMAS = 2.5  # to keep a warning open. Tuned on the simulated sites
SLOWED_SHARE = 0.5  # of the recent rate. Judgement
LEADS = np.geomspace(0.005, 5, 140)  # times to failure that are tried, in lengths of the record


@dataclass(frozen=True)
class Acceleration:
    earlier_mm_day: float
    recent_mm_day: float
    sigmas: float  # by how many of its errors the recent rate is the higher
    since_day: float


def speeding_up(days: Floats, movement_mm: Floats, noise_mm: float, least_mm_day: float) -> Acceleration | None:
    """The clearest rise of a recent stretch's rate over that of the stretch before it.

    The readings are all under one load. None unless some recent rate is over `least_mm_day` and 1.5 times the earlier.
    """
    found, latest_split = [], int(days.searchsorted(days[-1:] - MIN_WINDOW_SHARE, "right").sum()) - 1
    for window_days in RECENT_DAYS if len(days) >= FEWEST_READINGS else ():
        split = min(int(days.searchsorted(days[-1] - 1.1 * window_days)), latest_split)
        first = min(int(days.searchsorted(days[split] - 2.2 * window_days)), split - 2)
        if first < 0:
            continue
        earlier = trend(days[first : split + 1], movement_mm[first : split + 1], noise_mm)
        recent = trend(days[split:], movement_mm[split:], noise_mm)
        # The two stretches share a reading, whose error tilts them opposite ways.
        error = math.sqrt(earlier.error**2 + recent.error**2 + 0.5 * earlier.error * recent.error)
        has_moved = recent.slope * (days[-1] - days[split]) >= LEAST_MOVED_MM
        if has_moved and recent.slope > max(least_mm_day, LEAST_RATIO * earlier.slope):
            sigmas = (recent.slope - max(earlier.slope, 0)) / error
            found.append(Acceleration(earlier.slope, recent.slope, sigmas, float(days[split])))
    return max(found, key=lambda one: one.sigmas, default=None)


def has_slowed_again(days: Floats, movement_mm: Floats, noise_mm: float, found: Acceleration) -> bool:
    """The later half of the fast stretch is surely much slower: it was a jump, and it is over."""
    first = min(int(days.searchsorted((found.since_day + days[-1]) / 2)), len(days) - 2)
    late = trend(days[first:], movement_mm[first:], noise_mm)
    return bool(days[first] > found.since_day and late.slope + 2 * late.error < SLOWED_SHARE * found.recent_mm_day)


def is_still_gaining(days: Floats, movement_mm: Floats, since_day: float) -> bool:
    """A movement that has changed to a faster, steady rate points to no failure date."""
    start_mm, middle_mm, end_mm = np.interp(np.linspace(since_day, days[-1], 3), days, movement_mm)
    return bool((days > since_day).sum() < 3 or end_mm - middle_mm > 1.15 * (middle_mm - start_mm))


def failure_day(days: Numbers, movement_mm: Numbers, noise_mm: float = 1.0) -> float | None:
    """The day on which the inverse of the rate reaches zero; null if it is not falling.

    Source: Fukuzono's method, recalled and not checked against the paper: 1/rate is fitted as a straight line in time.
    Valid: for movement that speeds up under constant load, from when it began to. It is a rough estimate, and
        ground may fail before it.
    Defaults: the line is fitted in its integrated form, movement against ln(time to failure), since rates taken
        from noisy readings scatter too much. A date further off than five times the record's length is not given.
    """
    require_positive(noise_mm=noise_mm)
    t, moved_mm = time_series(days, movement_mm)
    if len(t) < FEWEST_READINGS:
        return None
    tried_days = t[-1] + (t[-1] - t[0]) * LEADS
    fits = [fit_line(-np.log(day - t), moved_mm) for day in tried_days]
    best = int(np.argmax([fit.correlation for fit in fits]))
    spread_mm2 = float(np.var(moved_mm)) * len(t)
    gained_mm2 = spread_mm2 * (fits[best].correlation ** 2 - fit_line(t, moved_mm).correlation ** 2)
    is_curved = gained_mm2 > (LIKELY_SIGMAS * noise_mm) ** 2
    return float(tried_days[best]) if is_curved and fits[best].slope > 0 and best < len(LEADS) - 1 else None
