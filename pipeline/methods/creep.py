"""Secondary compression: from the layers' Cα where it is given, and else assumed."""

import math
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
