"""Pore pressure that the load does not explain: a sign of local yield (after Tavenas and Leroueil, recalled)."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.methods.common import WATER_KN_M3, Floats, median
from pipeline.methods.trends import runs_of

LOOK_BACK_DAYS = 30.0  # judgement
SLOW_LOOK_BACK_DAYS = 120.0  # judgement
WATER_TABLE_MONTH_KPA = 10.0  # judgement: a metre of water
LEAST_LIFT_KPA = 3.0  # 15 cm of fill. Judgement
UNSURE_SHARE = 0.15  # of a lift's weight: its unit weight and thickness are not exact. Judgement
BEARING_FACTOR = 5.14  # Prandtl's 2 + π
FIRST_YIELD_SHARE = 0.6  # of the undrained bearing capacity: where the ground under a strip begins to yield, π/5.14


@dataclass(frozen=True)
class Responses:
    """For each reading, against those of the month before it."""

    rise_kpa: Floats  # the largest under a constant load
    slow_rise_kpa: Floats  # the same, over four months
    ratio: Floats  # Δu/Δq over the loading that it answers most strongly; NaN where there was none
    surplus_kpa: Floats  # Δu − Δq of that loading, less what its weight may be out by
    # the part of `rise_kpa` that came faster than a water table rises
    sudden_rise_kpa: Floats = field(default_factory=lambda: np.empty(0))


def hydrostatic_kpa(depth_m: float, water_depth_m: float) -> float:
    return WATER_KN_M3 * max(depth_m - water_depth_m, 0)


def harmless_excess_kpa(su_kpa: float) -> float:
    """Ground that carries no more than this undrained is still elastic, however high Δu/Δq is."""
    return FIRST_YIELD_SHARE * BEARING_FACTOR * su_kpa


def responses(
    days: Floats,
    pressure_kpa: Floats,
    least_load_kpa: Floats,
    most_load_kpa: Floats,
    fill_kpa: tuple[Floats, Floats] | None = None,
) -> Responses:
    """The loads are the least that a reading may have felt so far, and the most. `fill_kpa` is the same of the fill
    alone: a vacuum that began meanwhile may not have reached the tip, so it offsets no lift."""
    elapsed = days[:, None] - days
    follows = np.eye(len(days), k=-1, dtype=bool)
    compared = follows | ((elapsed > 0) & (elapsed <= LOOK_BACK_DAYS))
    risen_kpa = pressure_kpa[:, None] - pressure_kpa
    added_kpa = np.maximum(most_load_kpa[:, None] - least_load_kpa, 0)
    if fill_kpa:
        added_kpa = np.maximum(added_kpa, fill_kpa[1][:, None] - fill_kpa[0])
    is_lift = added_kpa >= LEAST_LIFT_KPA
    rise_kpa = np.where(compared & ~is_lift, risen_kpa - added_kpa, 0).max(axis=1, initial=0)
    beyond_kpa = risen_kpa - added_kpa - WATER_TABLE_MONTH_KPA * elapsed / LOOK_BACK_DAYS
    sudden_rise_kpa = np.where(compared & ~is_lift, beyond_kpa, 0).max(axis=1, initial=0)
    long_compared = (elapsed > 0) & (elapsed <= SLOW_LOOK_BACK_DAYS)
    slow_rise_kpa = np.where(long_compared & ~is_lift, risen_kpa - added_kpa, 0).max(axis=1, initial=0)
    surplus_kpa = np.where(compared & is_lift, risen_kpa - (1 + UNSURE_SHARE) * added_kpa, -np.inf)
    ratio = np.where(np.isfinite(surplus_kpa), risen_kpa / np.maximum(added_kpa, LEAST_LIFT_KPA), -np.inf)
    rows = np.arange(len(days))
    strongest = np.where(surplus_kpa.max(axis=1) > 0, surplus_kpa.argmax(axis=1), ratio.argmax(axis=1))
    found = ratio[rows, strongest]
    return Responses(
        rise_kpa,
        slow_rise_kpa,
        np.where(np.isfinite(found), np.maximum(found, 0), np.nan),
        surplus_kpa[rows, strongest],
        sudden_rise_kpa,
    )


def usual_swing_kpa(rise_kpa: Floats, least_kpa: float) -> float:
    """Of rises that came and went three times or more, as a tide does when it is read once a day."""
    runs = runs_of(rise_kpa > least_kpa)
    peaks_kpa = [float(rise_kpa[first:end].max()) for first, end in runs if end < len(rise_kpa)]
    return median(np.array(peaks_kpa)) if len(peaks_kpa) >= 3 else 0.0
