"""Secondary compression: from the layers' Cα where it is given, and else assumed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.trends import trend

# Of the primary settlement, for each e-fold of time; 9 % for each tenfold. That is Mesri's Cα/Cc = 0.04 for inorganic
# clay (recalled), under a load that takes the stress to e times what it was.
ASSUMED_SHARE = 0.04
PRIMARY_TIME_CONSTANTS = 3.0  # primary consolidation ends at U = 95 %
GIVEN_ERROR = 0.4  # of creep by a laboratory's Cα, at 90 %
LEAST_REDUCED_SHARE = 0.1
FEWEST_LATE_READINGS = 5
FEWEST_TREND_READINGS = 3  # judgement: three quarterly surveys
STOPPED_SIGMAS = 3.0  # judgement
SHORTEST_TREND_DAYS = 150.0  # judgement: over less, swelling and noise hide the creep


@dataclass(frozen=True)
class GivenCreep:
    """Σ Cα·H/(1 + e0) for each tenfold of the time since loading, from the end of primary consolidation on."""

    mm_per_cycle: float
    loaded_day: float
    start_day: float

    def gained_mm(self, from_day: float, days: Floats) -> Floats:
        start_age_days = max(from_day, self.start_day) - self.loaded_day
        return np.asarray(self.mm_per_cycle * np.log10(np.maximum((days - self.loaded_day) / start_age_days, 1)))


def share_after_surcharge(reached_kpa: Floats, service_kpa: Floats) -> Floats:
    """Cα after a surcharge over Cα without one, from the effective stress that it reached and the one that stays.

    Ladd's line, recalled and not checked against the paper: 1.85 − 1.08·log10 of the excess in per cent.
    The pause before creep starts again is left out, which errs on the safe side.
    """
    excess_percent = np.maximum(100 * (reached_kpa / service_kpa - 1), 1e-3)
    return np.asarray(np.clip(1.85 - 1.08 * np.log10(excess_percent), LEAST_REDUCED_SHARE, 1))


def assumed_share(days: Floats, settlement_mm: Floats, loaded_day: float, noise_mm: float) -> float:
    """The usual share, or less once the plate has been slower than that for the later half of its hold."""
    late = days >= (loaded_day + days[-1]) / 2
    if late.sum() < FEWEST_LATE_READINGS or days[late][0] <= loaded_day:
        return ASSUMED_SHARE
    slope, error = trend(np.log(days[late] - loaded_day), settlement_mm[late], noise_mm)
    most_mm = max(slope, 0) + 2 * math.hypot(error, noise_mm)
    return min(most_mm / float(settlement_mm[-1]), ASSUMED_SHARE)


def has_stopped(days: Floats, settlement_mm: Floats, noise_mm: float) -> bool:
    """Over the last two thirds of a rest, it has moved no more than its noise can."""
    late = days >= days[0] + (days[-1] - days[0]) / 3 if len(days) else np.zeros(0, bool)
    if late.sum() < FEWEST_TREND_READINGS:
        return False
    return bool(trend(days[late], settlement_mm[late], 0).slope * np.ptp(days[late]) <= STOPPED_SIGMAS * noise_mm)


def gains_by_late_trend_mm(
    days: Floats, settlement_mm: Floats, loaded_day: float, noise_mm: float, later_days: Floats
) -> Floats | None:
    """What a long rest after unloading will add by each later day: rows are the median and the edges of 90 %.

    The trend is that of the last two thirds of the rest. The median carries it on against the logarithm of the time
    since loading, the low edge against that since the rest began, and the high edge in a straight line, as creep that
    a surcharge has delayed may go. None with too few readings.
    """
    late = days >= days[0] + (days[-1] - days[0]) / 3 if len(days) else np.zeros(0, bool)
    if late.sum() < FEWEST_TREND_READINGS or days[-1] - days[late][0] < SHORTEST_TREND_DAYS:
        return None

    def carried_on(clock: Callable[[Floats], Floats], sigmas: float) -> Floats:
        slope, error = trend(clock(days[late]), settlement_mm[late], noise_mm)
        return max(slope + sigmas * error, 0) * (clock(np.maximum(later_days, days[-1])) - clock(days[-1:]))

    median_mm = carried_on(lambda at: np.log(at - min(loaded_day, days[0])), 0)
    low_mm, high_mm = carried_on(lambda at: np.log(at - days[0]), -2), carried_on(lambda at: at, 2)
    return np.array([median_mm, np.minimum(low_mm, median_mm), np.maximum(high_mm, median_mm)])
