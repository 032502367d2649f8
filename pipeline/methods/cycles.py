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


def _fitted_cycles(days: Floats, swing: Floats) -> tuple[Floats, Floats] | None:
    """The size of each wave, and what they leave of the swing. None where the readings cannot show them."""
    if len(days) < FEWEST_POINTS or np.ptp(days) < FEWEST_DAYS or median(np.diff(days)) > LOGGED_EVERY_DAYS:
        return None
    reach = 3 * median(np.abs(swing))  # a real jump must not be taken for a wave
    waves, known = _waves(days), np.clip(swing, -reach, reach)
    sizes = np.linalg.solve(waves.T @ waves + DAMPING * len(known) * np.eye(waves.shape[1]), waves.T @ known)
    return np.asarray(sizes, float), known - waves @ sizes


def without_cycles(days: Floats, values: Floats) -> tuple[Floats, float]:
    """The values less their cycles, and the scatter within a day that remains.

    The cycles are fitted and subtracted, not averaged away, so a sudden movement shows at once and in full.
    """
    if len(days) < FEWEST_POINTS or (gaps := np.diff(days)).min() > LOGGED_EVERY_DAYS:
        return values, 0.0
    # A point that stands alone may be a day's mean, which has no cycles.
    logged = np.flatnonzero(np.minimum(np.append(gaps, 0), np.append(gaps[0], gaps)) <= LOGGED_EVERY_DAYS)
    swing, steady, remains = _about_the_daily_mean(days, values - values[0]), values.copy(), []
    known = logged[~np.isnan(swing[logged])]
    blocks_back = ((days[-1] - days[logged]) // BLOCK_DAYS).astype(int)
    for back in np.unique(blocks_back).tolist():
        block, first_day = logged[blocks_back == back], max(days[-1] - (back + 1) * BLOCK_DAYS, days[0])
        for wider_days in (0, 2 * FEWEST_DAYS):
            around = known[np.abs(days[known] - first_day - BLOCK_DAYS / 2) <= BLOCK_DAYS / 2 + wider_days + 1e-9]
            if fitted := _fitted_cycles(days[around], swing[around]):
                steady[block] -= _waves(days[block]) @ fitted[0]
                remains.append(fitted[1])
                break
    return steady, float(np.concatenate(remains).std()) if remains else 0.0


def daily_means(days: Floats, values: Floats) -> tuple[Floats, Floats]:
    """One point a day where there are more, counted back from the last reading."""
    if len(days) < 3 or (median(np.diff(days)) > 0.6 and not is_logged(days)):
        return days, values
    firsts = np.flatnonzero(np.diff(np.floor(days[-1] - days + 1e-6), prepend=np.inf))
    counts = np.diff(firsts, append=len(days))
    return np.add.reduceat(days, firsts) / counts, np.add.reduceat(values, firsts) / counts
