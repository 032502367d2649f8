"""Daily and tidal cycles in a logger's record. Heat and tide move a gauge by millimetres, and mean nothing."""

import numpy as np

from pipeline.methods.common import Floats, median

# The solar day and its half, and the two main lunar tides, M2 and O1.
PERIODS_DAYS = np.array([1.0, 0.5, 0.5175, 1.0758])
MEAN_OVER_DAYS = 2 * 0.5175  # two tides, and nearly one day
BLOCK_DAYS = 15.0  # from spring tide to spring tide
LOGGED_EVERY_DAYS = 0.26  # a sparser record cannot show the cycles
FEWEST_POINTS = 12
FEWEST_DAYS = 1.5
DAMPING = 0.005  # a short record cannot tell the periods apart


def is_logged(days: Floats) -> bool:
    """Whether the latest readings are a few hours apart at most."""
    return len(days) > 2 and median(np.diff(days[-FEWEST_POINTS:])) <= LOGGED_EVERY_DAYS


def _about_the_daily_mean(days: Floats, values: Floats) -> Floats:
    """NaN within half a day of either end."""
    area = np.append(0.0, np.cumsum(np.diff(days) * (values[1:] + values[:-1]) / 2))
    before, after = (np.interp(days + side * MEAN_OVER_DAYS / 2, days, area, np.nan, np.nan) for side in (-1, 1))
    return np.asarray(values - (after - before) / MEAN_OVER_DAYS)


def _waves(days: Floats) -> Floats:
    angles = 2 * np.pi * days[:, None] / PERIODS_DAYS
    return np.hstack([np.sin(angles), np.cos(angles)])


def without_cycles(days: Floats, values: Floats) -> tuple[Floats, float]:
    """The values less their cycles, and the scatter within a day that remains.

    The cycles are fitted and subtracted, not averaged away, so a sudden movement shows at once and in full.
    """
    if len(days) < FEWEST_POINTS or np.diff(days).min() > LOGGED_EVERY_DAYS:
        return values, 0.0
    swing, steady, remains = _about_the_daily_mean(days, values - values[0]), values.copy(), []
    for end_day in np.arange(days[-1], days[0], -BLOCK_DAYS).tolist():
        block = slice(int(days.searchsorted(end_day - BLOCK_DAYS, "right")), int(days.searchsorted(end_day, "right")))
        fitted_from = max(end_day - BLOCK_DAYS, float(days[0]))
        around = (days >= fitted_from) & (days <= fitted_from + BLOCK_DAYS) & ~np.isnan(swing)
        known_days, known = days[around], swing[around]
        if (
            len(known) < FEWEST_POINTS
            or np.ptp(known_days) < FEWEST_DAYS
            or median(np.diff(known_days)) > LOGGED_EVERY_DAYS
        ):
            continue
        reach = 3 * median(np.abs(known))  # a real jump must not be taken for a wave
        waves, known = _waves(known_days), np.clip(known, -reach, reach)
        sizes = np.linalg.solve(waves.T @ waves + DAMPING * len(known) * np.eye(waves.shape[1]), waves.T @ known)
        steady[block] -= _waves(days[block]) @ sizes
        remains.append(known - waves @ sizes)
    return steady, float(np.concatenate(remains).std()) if remains else 0.0


def daily_means(days: Floats, values: Floats) -> tuple[Floats, Floats]:
    """One point a day where there are more, counted back from the last reading."""
    if len(days) < 3 or median(np.diff(days)) > 0.6:
        return days, values
    firsts = np.flatnonzero(np.diff(np.floor(days[-1] - days + 1e-6), prepend=np.inf))
    counts = np.diff(firsts, append=len(days))
    return np.add.reduceat(days, firsts) / counts, np.add.reduceat(values, firsts) / counts
