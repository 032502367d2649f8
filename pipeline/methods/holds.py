"""Find the periods of constant load, from a load record or from the settlement curve."""

from bisect import insort
from dataclasses import dataclass, replace

import numpy as np

from pipeline.methods.common import Floats, Mask, Numbers, fit_line, median, survey_noise, time_series
from pipeline.methods.trends import runs_of

CLEAN_TOLERANCE_KPA = 1.0  # 5 cm of fill, for a record that does not wobble
SURVEYED_TOLERANCE_KPA = 3.0  # 15 cm either side: surveyed fill wobbles by about 0.2 m
SAME_KPA = 1e-3
LEAST_REMOVAL_KPA = 5.0  # judgement: 0.3 m of light fill
REPEATED_SHARE = 0.3  # of its entries: a record that repeats this many is a log of the work. Judgement
MIN_HOLD_READINGS = 3  # judgement
MIN_HOLD_DAYS = 5.0  # judgement
MAX_STRAY_READINGS = 2  # a misread level or a short pump stop does not end a hold
MAX_GUESS_POINTS = 50
UNSEEN_LIFT_DAYS = 14.0  # judgement
SINKING_ERROR = 0.5  # of the settlement between two surveys. Judgement


@dataclass(frozen=True)
class Hold:
    start_day: float
    end_day: float
    load_kpa: float | None = None
    loading_began_day: float | None = None


def _is_in_a_removal(change_kpa: Floats) -> Mask:
    is_removed = np.zeros(len(change_kpa), bool)
    for first, end in runs_of(change_kpa < 0):
        is_removed[first:end] = change_kpa[first:end].sum() <= -LEAST_REMOVAL_KPA
    return is_removed


def load_tolerance_kpa(load_kpa: Floats) -> float:
    """How far a load may stray within a hold. Only reversals count as noise: a lift does not reverse."""
    every_change = load_kpa[1:] - load_kpa[:-1]
    change = every_change[np.abs(every_change) > SAME_KPA]
    reverses = change[1:] * change[:-1] < 0
    if len(change) <= (1 - REPEATED_SHARE) * len(every_change):  # it is not surveyed afresh, so a fall is meant
        is_removed = _is_in_a_removal(change)
        reverses &= ~(is_removed[1:] | is_removed[:-1])
    if reverses.sum() < 3:
        return CLEAN_TOLERANCE_KPA
    wobble = median(np.minimum(np.abs(change[1:]), np.abs(change[:-1]))[reverses])
    return min(max(5 * wobble, SURVEYED_TOLERANCE_KPA), max(5.0, 0.1 * float(load_kpa.max())))


def holds_from_load(days: Numbers, load_kpa: Numbers, tolerance_kpa: float | None = None) -> list[Hold]:
    """Holds in time order. Adding or removing load ends one.

    Source: softground's own rule. A hold is three readings or more, over five days, that stay within the tolerance
        of their median and do not drift.
    Valid: for any record of fill, surcharge or vacuum. Up to two stray readings in a row do not end a hold.
    Defaults: the tolerance is 1 kPa, or 5 cm of fill, for a clean record. For one that wobbles it is five times the
        wobble and at least 3 kPa, since surveyed fill wanders by about 0.2 m.
    """
    t, q = time_series(days, load_kpa)
    tolerance = load_tolerance_kpa(q) if tolerance_kpa is None else tolerance_kpa
    loads: list[float] = q.tolist()
    spans: list[tuple[int, int, float]] = []
    last = len(loads) - 1
    while last > 0:
        first, level = _level_run(loads, last, tolerance)
        first = _after_ramp(loads, first, last, level, tolerance)
        long_enough = last - first + 1 >= MIN_HOLD_READINGS and t[last] - t[first] >= MIN_HOLD_DAYS
        if long_enough and not _drifts(t[first : last + 1], q[first : last + 1], tolerance):
            spans.append((first, last, level))
        last = first - 1
    holds, previous_end = [], float(t[0])
    for first, last, level in reversed(spans):
        holds.append(Hold(float(t[first]), float(t[last]), level, previous_end))
        previous_end = float(t[last])
    return holds


def start_of_last_level(load_kpa: Floats, tolerance_kpa: float) -> int:
    """The index from which the load has stayed at its last value, however briefly."""
    loads: list[float] = load_kpa.tolist()
    first, level = _level_run(loads, len(loads) - 1, tolerance_kpa)
    return _after_ramp(loads, first, len(loads) - 1, level, tolerance_kpa)


def _level_run(loads: list[float], last: int, tolerance: float) -> tuple[int, float]:
    """Walk back from `last` while the load stays near the median of the run."""
    members, first = [loads[last]], last
    for index in range(last - 1, -1, -1):
        if abs(loads[index] - members[len(members) // 2]) <= tolerance:
            insort(members, loads[index])
            first = index
        elif first - index > MAX_STRAY_READINGS:
            break
    return first, members[len(members) // 2]


def _after_ramp(loads: list[float], first: int, last: int, level: float, tolerance: float) -> int:
    """The tail of a ramp lies within the tolerance too: drop it."""
    while 0 < first < last and loads[first - 1] < loads[first] < min(loads[first + 1], level - tolerance / 2):
        first += 1
    return first


def _drifts(days: Floats, load_kpa: Floats, tolerance: float) -> bool:
    """Slow, steady filling fits inside the tolerance for a while, but is no hold."""
    line = fit_line(days, load_kpa)
    return bool(abs(line.slope) * (days[-1] - days[0]) > 0.6 * tolerance and abs(line.correlation) > 0.9)


def holds_from_settlement(days: Numbers, settlement_mm: Numbers) -> list[Hold]:
    """Guess the holds. Under constant load the curve is concave, so a dent in it marks new load."""
    t, s = time_series(days, settlement_mm)
    # A dense record is averaged first: among many readings, noise alone would make dents.
    firsts = np.arange(0, len(t), -(-len(t) // MAX_GUESS_POINTS))
    counts = np.append(firsts[1:], len(t)) - firsts
    tolerance = max(4.5 * survey_noise(t, s) / float(counts[0]) ** 0.25, 0.005 * float(s.max() - s.min()), 1.0)
    mean_t, mean_s = np.add.reduceat(t, firsts) / counts, np.add.reduceat(s, firsts) / counts
    holds: list[Hold] = []
    last, end = len(firsts) - 1, len(t) - 1
    while last > 0:
        began, first = _last_loading(mean_t[: last + 1], mean_s[: last + 1], tolerance)
        start = int(firsts[first] + counts[first] - 1) if first else 0
        if end - start + 1 >= MIN_HOLD_READINGS and t[end] - t[start] >= MIN_HOLD_DAYS:
            holds.append(Hold(float(t[start]), float(t[end]), None, float(t[firsts[began]])))
        last = min(began, last - 1)
        end = int(firsts[last])
    return holds[::-1]


def holds_ending_in(days: Floats, settlement_mm: Floats, start_day: float) -> list[Hold]:
    """The guessed holds, where the last is known to have begun on `start_day`."""
    start_day = min(max(start_day, float(days[0])), float(days[-1]))
    guessed = holds_from_settlement(days, settlement_mm)
    earlier = [hold for hold in guessed if hold.end_day < start_day]
    if len(earlier) < len(guessed) and guessed[len(earlier)].start_day < start_day - UNSEEN_LIFT_DAYS:
        # The curve shows no loading that late, so the lift was a small one.
        earlier.append(replace(guessed[len(earlier)], end_day=start_day - UNSEEN_LIFT_DAYS))
    return [*earlier, Hold(start_day, float(days[-1]), None, earlier[-1].end_day if earlier else float(days[0]))]


def _last_loading(t: Floats, s: Floats, tolerance: float) -> tuple[int, int]:
    """Indices at which the last loading began and ended."""
    began = None
    start = 0
    while True:
        hull = [start + index for index in _upper_hull(t[start:].tolist(), s[start:].tolist())]
        dent = np.interp(t, t[hull], s[hull]) - s
        dent[:start] = 0
        # One low reading is a misreading; a dent must span two, unless it is deep.
        wide = dent.copy()
        wide[1:-1] = np.minimum(dent[1:-1], 2 * np.maximum(dent[:-2], dent[2:]))
        dented = np.flatnonzero((wide > tolerance) | (dent > 4 * tolerance))
        if not len(dented):
            break
        right = next(vertex for vertex in hull if vertex > dented[-1])
        left = hull[hull.index(right) - 1]
        start = left + int(dent[left:right].argmax())
        began = start if began is None or left > began else began
    ended = hull[1] if len(hull) > 1 and (began is not None or dent[: hull[1]].max() > tolerance / 4) else start
    return began or 0, ended


def depth_under_hull(days: Floats, settlement_mm: Floats) -> Floats:
    """How far each reading lies under the lowest curve above them all that only slows."""
    hull = _upper_hull(days.tolist(), settlement_mm.tolist())
    return np.asarray(np.interp(days, days[hull], settlement_mm[hull]) - settlement_mm)


def _upper_hull(x: list[float], y: list[float]) -> list[int]:
    hull: list[int] = []
    for index in range(len(x)):
        while len(hull) > 1:
            a, b = hull[-2], hull[-1]
            if (y[b] - y[a]) * (x[index] - x[a]) >= (y[index] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(index)
    return hull


def _sinks_at_each_survey(rise_m: Floats, sink_m: Floats) -> bool:
    resting = (rise_m < 0.05) & (rise_m > -0.25 - sink_m) & (sink_m > 0)
    if resting.sum() < 4 or sink_m[resting].sum() <= 0.05:
        return False
    shares = -rise_m[resting] / sink_m[resting]
    return bool(median(np.abs(shares - 1)) < SINKING_ERROR)


def _sinks_over_a_rest(fill_height_m: Floats, settlement_m: Floats) -> bool:
    """For sinking that is finer than the survey. Of the rests, the one with the most settlement is tried."""
    order = np.arange(float(len(fill_height_m)))
    tolerance_m = max(0.1, 3 * survey_noise(order, fill_height_m))
    rests = holds_from_load(order * MIN_HOLD_DAYS, fill_height_m + settlement_m, tolerance_m)
    spans = [slice(int(rest.start_day / MIN_HOLD_DAYS), int(rest.end_day / MIN_HOLD_DAYS) + 1) for rest in rests]
    span = max(
        (one for one in spans if one.stop - one.start >= 5), key=lambda one: np.ptp(settlement_m[one]), default=None
    )
    if span is None or np.ptp(settlement_m[span]) <= 0.05:
        return False
    line = fit_line(settlement_m[span], fill_height_m[span])
    return bool(abs(line.slope + 1) < 0.25 and line.correlation < -0.8)


def fill_thickness_m(fill_height_m: Floats, settlement_mm: Floats) -> Floats:
    """Fill recorded as height above the original ground sinks with the plate. Add that back where it shows."""
    settlement_m = settlement_mm / 1000
    if len(fill_height_m) < 5 or (np.diff(fill_height_m) >= 0).all():
        return fill_height_m
    sinks = _sinks_at_each_survey(np.diff(fill_height_m), np.diff(settlement_m))
    return fill_height_m + settlement_m if sinks or _sinks_over_a_rest(fill_height_m, settlement_m) else fill_height_m
