"""Holds in records that wander. A change in the load, or a dent, that the settlement does not answer is noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.methods.common import Floats, median, survey_noise
from pipeline.methods.holds import (
    CLEAN_TOLERANCE_KPA,
    Hold,
    depth_under_hull,
    holds_from_load,
    holds_from_settlement,
    start_of_last_level,
)
from pipeline.methods.trends import trend, without_lone_outliers

MOST_WANDER_KPA = 18.0  # nearly 1 m of fill: a larger change is load, whatever the plate does
LEAST_WANDER_SHARE = 0.04  # of the load
OVERSHOOT = 2.0  # the next stray may be larger than any so far
ANSWER_DAYS = 21.0
ANSWER_READINGS = 3
LOOKED_BACK_SHARE = 0.3
DRIFT_READINGS = 5
DRIFT_DAYS = 30.0
FASTER = 1.4
SLOWER = 0.3
ANSWER_SIGMAS = 3.0


def wander_kpa(load_kpa: Floats, tolerance_kpa: float) -> float:
    """How far the survey strays. Fill does not come and go, so the record's falls measure it."""
    if tolerance_kpa <= CLEAN_TOLERANCE_KPA and not _falls_twice(load_kpa):
        return tolerance_kpa
    fallen_kpa = np.maximum.accumulate(load_kpa) - load_kpa
    strayed_kpa = float(fallen_kpa[fallen_kpa <= 1.25 * MOST_WANDER_KPA].max())
    return max(tolerance_kpa, min(max(strayed_kpa, LEAST_WANDER_SHARE * float(load_kpa.max())), MOST_WANDER_KPA))


def _falls_twice(load_kpa: Floats) -> bool:
    """A short record shows that it is surveyed before it has reversed often enough to measure."""
    change_kpa = np.diff(load_kpa)
    return bool(((change_kpa < -0.1) & (change_kpa > -MOST_WANDER_KPA)).sum() >= 2 and (change_kpa != 0).mean() > 0.7)


@dataclass(frozen=True, eq=False)
class Curve:
    days: Floats
    settlement_mm: Floats

    @cached_property
    def noise_mm(self) -> float:
        return max(survey_noise(self.days, self.settlement_mm), 0.5)

    def answers(self, before: Hold, ended_day: float, added_kpa: float | None = None) -> bool:
        """Whether the plate sped up with load put on after this hold, or all but stopped when load came off."""
        days, began = self.days, int(self.days.searchsorted(before.end_day, "right")) - 1
        # Real plates stall and catch up for weeks, so a long hold is judged by a long stretch of it.
        looked_back_days = max(ANSWER_DAYS, LOOKED_BACK_SHARE * (before.end_day - before.start_day))
        first = max(min(int(days.searchsorted(before.end_day - looked_back_days)), began - ANSWER_READINGS), 0)
        if began - first < 1 or began >= len(days) - 1:
            return began < 1  # nothing speaks against load that went on before the plate was read
        last = max(int(days.searchsorted(ended_day + ANSWER_DAYS)), int(days.searchsorted(ended_day)) + ANSWER_READINGS)
        earlier, later = slice(first, began + 1), slice(began + 1, last)
        # A hold is about straight in log time. With no load record a mere dent must do more: outrun its past rate.
        age_days = np.maximum(days[first:last] - before.start_day, 0)
        clock = age_days if added_kpa is None else np.log(age_days + ANSWER_DAYS)
        known, since = clock[: began + 1 - first], clock[began + 1 - first :] - clock[began - first]
        rate, error = trend(known, self.settlement_mm[earlier], self.noise_mm) if np.ptp(known) else (0.0, 0.0)
        level_mm = float(np.mean(self.settlement_mm[earlier] - rate * (known - known[-1])))
        ahead_mm = self.settlement_mm[later] - level_mm - rate * since
        doubt_mm = ANSWER_SIGMAS * np.hypot(1.5 * self.noise_mm, error * since)
        if added_kpa is not None and added_kpa < 0:
            return bool(-ahead_mm[-1] > max(doubt_mm[-1], (1 - SLOWER) * rate * since[-1]))
        is_ahead = ahead_mm > np.maximum(doubt_mm, (FASTER - 1) * rate * since)
        return bool(is_ahead[-1] or is_ahead.mean() > 0.5)

    def began_slowly(self, first: Hold) -> bool:
        """Filling bends the start of a curve the other way, by more than a plate's error wanders."""
        early = slice(0, int(self.days.searchsorted(2 * first.start_day - self.days[0])) + 1)
        settled_mm = without_lone_outliers(self.settlement_mm)[early]
        is_clear = np.ptp(settled_mm) > 50 * self.noise_mm
        return bool(is_clear or depth_under_hull(self.days[early], settled_mm).max() > 5 * self.noise_mm)


def _joined(holds: list[Hold], last_day: float, is_noise: Callable[[Hold, Hold], bool]) -> list[Hold]:
    """Holds that only noise parts become one, and the last runs on to the end if only noise stops it."""
    found: list[Hold] = []
    for hold in holds:
        if found and is_noise(found[-1], hold):
            found[-1] = replace(found[-1], end_day=hold.end_day)
        else:
            found.append(hold)
    if found and found[-1].end_day < last_day and is_noise(found[-1], Hold(last_day, last_day)):
        found[-1] = replace(found[-1], end_day=last_day)
    return found


def holds_from_curve(days: Floats, settlement_mm: Floats) -> list[Hold]:
    """With no load record: between those dents in the curve after which it runs ahead."""
    curve, guessed = Curve(days, settlement_mm), holds_from_settlement(days, settlement_mm)
    found = _joined(guessed, float(days[-1]), lambda earlier, later: not curve.answers(earlier, later.start_day))
    if found and found[0].start_day > days[0] and not curve.began_slowly(found[0]):
        found[0] = replace(found[0], start_day=float(days[0]))
    return found


def _drifting_end(load_days: Floats, load_kpa: Floats, after_day: float, strays_kpa: float) -> list[Hold]:
    """A survey's drift looks like slow filling, but stays within its wander."""
    first = max(start_of_last_level(load_kpa, strays_kpa / 2), int(load_days.searchsorted(after_day, "right")))
    if len(load_days) - first < DRIFT_READINGS or load_days[-1] - load_days[first] < DRIFT_DAYS:
        return []
    began_day = max(after_day, float(load_days[0]))
    return [Hold(float(load_days[first]), float(load_days[-1]), median(load_kpa[first:]), began_day)]


def holds_from_both(curve: Curve, load_days: Floats, load_kpa: Floats, tolerance_kpa: float) -> list[Hold]:
    """By the load record, but through any change within its wander that the plate does not answer."""
    strict, strays_kpa = holds_from_load(load_days, load_kpa, tolerance_kpa), wander_kpa(load_kpa, tolerance_kpa)
    if strays_kpa <= CLEAN_TOLERANCE_KPA:
        return strict
    smooth_kpa, most_kpa = without_lone_outliers(load_kpa), min(OVERSHOOT * strays_kpa, MOST_WANDER_KPA)
    strict += _drifting_end(load_days, load_kpa, strict[-1].end_day if strict else -np.inf, strays_kpa)

    def during(start_day: float, end_day: float) -> Floats:
        return smooth_kpa[load_days.searchsorted(start_day) : load_days.searchsorted(end_day, "right")]

    def is_noise(earlier: Hold, later: Hold) -> bool:
        level_kpa = median(during(earlier.start_day, earlier.end_day))
        added_kpa = median(during(later.start_day, later.end_day)) - level_kpa
        is_small = np.abs(during(earlier.end_day, later.end_day) - level_kpa).max() <= most_kpa
        return bool(is_small) and not curve.answers(earlier, later.start_day, added_kpa)

    found: list[Hold] = []
    for hold in _joined(strict, float(load_days[-1]), is_noise):
        # The weeks after a lift may have wandered too much to be a hold of their own.
        first, level_kpa = int(load_days.searchsorted(hold.start_day)), median(during(hold.start_day, hold.end_day))
        floor = int(load_days.searchsorted(found[-1].end_day, "right")) if found else 0
        earliest = first
        while earliest > floor and abs(smooth_kpa[earliest - 1] - level_kpa) <= strays_kpa:
            earliest -= 1
        start = next((at for at in range(earliest, first) if smooth_kpa[at] >= level_kpa - tolerance_kpa), first)
        found.append(replace(hold, start_day=float(load_days[start]), load_kpa=level_kpa))
    return found
