"""A vacuum that is lost, told from a pump that stops for a while."""

from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats, Mask, median
from pipeline.methods.cycles import daily_means
from pipeline.methods.trends import runs_of

# Of the level that should be held:
LOST_SHARE = 0.85  # a warning. Judgement
GONE_SHARE = 0.5  # an action. Judgement
LEAST_LEVEL_KPA = 15.0  # less is no level to hold. Judgement
HELD_DAYS = 5.0  # before a level counts as held. Judgement
PUMPING_DOWN_DAYS = 14.0  # allowed for reaching the design value. Judgement
STOPS_ADD_UP_DAYS = 10.0  # tuned on the simulated sites
MOST_STOPPED_SHARE = 0.25  # of that time. Tuned on the simulated sites
FORGIVEN_MULTIPLE = 3  # of the longest stop, for one that is over. Judgement


@dataclass(frozen=True)
class VacuumWatch:
    """For each reading."""

    level_kpa: Floats  # what should be held; zero before there is such a level
    lost: Mask
    stopped: Mask  # low, but only briefly so far
    floor_kpa: Floats | float = 0.0  # the code's, once it is due

    @property
    def least_kpa(self) -> Floats:
        return np.asarray(np.maximum(LOST_SHARE * self.level_kpa, self.floor_kpa * (self.level_kpa > 0)))


def held_level_kpa(days: Floats, vacuum_kpa: Floats) -> Floats:
    """At each reading, the highest that has so far been the median of five days and three readings."""
    mean_days, means_kpa = daily_means(days, vacuum_kpa)
    firsts = np.minimum(mean_days.searchsorted(mean_days - HELD_DAYS), np.arange(len(mean_days)) - 2)
    medians = [median(means_kpa[first : last + 1]) if first >= 0 else 0.0 for last, first in enumerate(firsts.tolist())]
    return np.asarray(np.append(0.0, np.maximum.accumulate(medians))[mean_days.searchsorted(days, "right")])


def _keeps_stopping(days: Floats, low: Mask) -> Mask:
    """Stops that are each short, but add up."""
    firsts = np.minimum(days.searchsorted(days - STOPS_ADD_UP_DAYS), np.maximum(np.arange(len(days)) - 8, 0))
    low_days, stops = np.cumsum(low * np.diff(days, prepend=days[0])), np.cumsum(low & np.diff(low, prepend=False))
    return np.asarray(
        (stops - stops[firsts] >= 3) & (low_days - low_days[firsts] > MOST_STOPPED_SHARE * (days - days[firsts]))
    )


def watch_vacuum(
    days: Floats, vacuum_kpa: Floats, design_kpa: float | None, stop_days: float, floor_kpa: float = 0.0
) -> VacuumWatch:
    """A design vacuum under the code's floor replaces it."""
    level_kpa = held_level_kpa(days, vacuum_kpa)
    level_kpa[level_kpa < LEAST_LEVEL_KPA] = 0
    pumping_from = float(days[level_kpa > 0].min(initial=np.inf))
    is_floor_due = (days >= pumping_from + PUMPING_DOWN_DAYS) | (level_kpa >= floor_kpa)
    floors_kpa = floor_kpa * is_floor_due * (design_kpa is None or design_kpa >= floor_kpa)
    if design_kpa:
        has_reached = np.maximum.accumulate(vacuum_kpa) >= design_kpa
        is_due = has_reached | (days >= pumping_from + PUMPING_DOWN_DAYS)
        level_kpa = np.where(is_due, design_kpa, np.minimum(level_kpa, design_kpa))
    low = vacuum_kpa < np.maximum(LOST_SHARE * level_kpa, floors_kpa)
    lost = np.zeros(len(days), bool)
    for first, end in runs_of(low):
        is_over = end < len(days)
        if not (is_over and days[end - 1] - days[first] <= FORGIVEN_MULTIPLE * stop_days):
            fell_day = (days[max(first - 1, 0)] + days[first]) / 2
            lost[first:end] = days[first:end] - fell_day > stop_days + 1e-6
    flapping = _keeps_stopping(days, low)
    lost |= flapping
    # A loss began with its first low reading, though only time could tell.
    runs = np.cumsum(np.diff(low, prepend=False))
    return VacuumWatch(level_kpa, lost, low & ~np.isin(runs, runs[lost]), floors_kpa)


def as_load_kpa(days: Floats, vacuum_kpa: Floats, stopped: Mask) -> tuple[Floats, Floats]:
    """What the ground feels: one value a day at most, and no short stops."""
    kept = ~stopped if not stopped.all() else stopped
    return daily_means(days, np.interp(days, days[kept], vacuum_kpa[kept]))
