"""Signs that an instrument no longer follows the ground. Each must be several times the noise to count."""

import math
import statistics
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pipeline.methods.common import Floats, Mask, chord_offsets, median
from pipeline.methods.holds import depth_under_hull
from pipeline.methods.thinning import evenly_spread
from pipeline.methods.trends import runs_of, trend, without_lone_outliers

# Every value here was tuned on the simulated sites and the real plates. A sign must pass all of its limits.
LEAST_KNOCK_MM = 10.0
KNOCK_SIGMAS = 8.0
KNOCK_READINGS = 4  # on each side of a jump, to show that it lasts
LEAST_RISE_MM = 5.0
RISE_SIGMAS = 4.0
RISE_SHARE = 0.003  # of the settlement
RISE_DAYS = (20, 40, 80, 160)  # the stretches that are looked at
LAG_DAYS = 3.0  # a fast plate may fall this far behind its curve. Tuned on the simulated lives
LEAST_DENT_MM = 6.0
DENT_SIGMAS = 4.0
DENT_SHARE = 0.015  # of the settlement
PACE_DAYS = 14.0  # real plates stall and catch up within this time, so a pace is taken over at least as long
LATEST_DAYS = 7.0  # over which the latest rate is taken
ABSORBED_SHARE = 0.3  # of the most that the rate rose: with less left, the ground has taken up the cause
ABSORBED_DAYS = 21.0  # sooner, it may be only the undrained part of a lift that is over
LEAST_STALL_MM = 6.0  # of settlement that is missing
STALL_SIGMAS = 5.0
STALL_SHARE = 0.3  # a plate that makes less of what is due has stalled
DEAD_STOP_SHARE = 0.08  # the same, with no load record
STALL_TIME_CONSTANTS_DAYS = np.geomspace(4, 1000, 20)  # the paces that are tried
STALL_POINTS = 90  # a longer record is thinned
STOPPED_MM_DAY = 0.17  # the codes' 5 mm a month: a faster plate can earn no "ready"
STOPPED_SIGMAS = 2.0
STOPPED_DAYS = 25.0  # with no lift meanwhile, a shorter pause is common on real plates
STOPPED_ALONE_DAYS = 12.0  # the same, while the plate beside it goes on
FEWEST_BEFORE_STALL = 5  # readings, to know its pace
TELLING_KPA = 8.0  # a lift that a free plate must answer
TELLING_SHARE = 0.1  # of the whole load
TELLING_DAYS = 7.0  # within this time
FLAT_DAYS = 30.0  # a sudden stop has lasted this long
SUDDEN_STOP_SIGMAS = 3.5
EARLY_SHARE = 0.15  # of a rest: it may still hold the end of the last lift, so its shape is left out
HARMLESS_SHARE = 0.05  # of the settlement: less that is missing hardly moves the degree of consolidation
WANDER_DAYS = 60.0  # a survey's error wanders by one reading's noise in this time
COPY_CHANCE = 1e-5  # a run of repeats that is less likely is a copy
STOPPED_COPY_CHANCE = 1e-2  # the same, where a moving record stands still
FEWEST_COPIES = 3
FEWEST_FOR_COPIES = 8  # readings, to know the scatter
LEAST_SCATTER = 0.15  # in mm or kPa; a steadier record may truly repeat
LEAST_DUE_CHANGE = 8.0  # in mm or kPa, that the repeats hide


class Sign(NamedTuple):
    day: float  # when it began
    size_mm: float
    allowed_mm: float


def _wandered_mm(noise_mm: float, elapsed_days: float) -> float:
    return noise_mm * math.sqrt(1 + elapsed_days / WANDER_DAYS)


def knocks(days: Floats, settlement_mm: Floats, noise_mm: float, steady: Mask, unloaded: Mask) -> dict[int, float]:
    """Lasting jumps in mm, by the reading that first shows them. Negative is upward.

    For each interval, `steady` says that the load was constant around it, and `unloaded` that some came off.
    """
    change_mm, elapsed = np.diff(settlement_mm), np.diff(days)
    if len(change_mm) < 3:
        return {}
    rate = change_mm / elapsed
    before, after = np.append(rate[1], rate[:-1]), np.append(rate[1:], rate[-2])
    slowest_mm, fastest_mm = np.minimum(before, after) * elapsed, np.maximum(before, after) * elapsed
    allowed_mm = max(KNOCK_SIGMAS * noise_mm, LEAST_KNOCK_MM)
    expected_mm = np.where(steady, np.maximum(slowest_mm, 0), 0)
    upward = ~unloaded & (expected_mm - change_mm > np.maximum(allowed_mm, 1.5 * expected_mm))
    downward = steady & (change_mm > np.maximum(fastest_mm + allowed_mm, 4 * fastest_mm))
    downward[[0, -1]] = False  # with nothing on one side, it is simply a fast rate
    jumps_mm = {at + 1: float(change_mm[at] - expected_mm[at]) for at in np.flatnonzero(upward | downward).tolist()}
    return {
        at: mm for at, mm in jumps_mm.items() if _lasting_mm(days, settlement_mm, at, np.sign(mm)) > 0.8 * allowed_mm
    }


def _lasting_mm(days: Floats, settlement_mm: Floats, at: int, direction: float) -> float:
    """How far most of the next readings stand off most of the last, less the local rate. A misreading comes back."""
    before, after = slice(max(at - KNOCK_READINGS, 0), at), slice(at, at + KNOCK_READINGS)
    rates = [
        (late_mm - early_mm) / (late_day - early_day)
        for side in (before, after)
        for (early_day, early_mm), (late_day, late_mm) in combinations(
            zip(days[side], settlement_mm[side], strict=True), 2
        )
    ]
    level_mm = direction * (settlement_mm - max(median(np.array(rates)), 0) * (days - days[at]))
    return float(statistics.median_low(level_mm[after]) - statistics.median_high(level_mm[before]))


def _without_misreadings(settlement_mm: Floats) -> Floats:
    """Even two in a row, or one at the start. A run one way is unchanged."""
    cleaned_mm = without_lone_outliers(settlement_mm)
    cleaned_mm[0] = cleaned_mm[:2].min()
    if len(cleaned_mm) >= 5:
        cleaned_mm[2:-2] = np.median(np.lib.stride_tricks.sliding_window_view(settlement_mm, 5), axis=1)
    return cleaned_mm


def rising(days: Floats, settlement_mm: Floats, noise_mm: float) -> Sign | None:
    """Under constant load a plate cannot rise, but its benchmark can sink."""
    allowed_mm = max(LEAST_RISE_MM, RISE_SHARE * float(settlement_mm.max(initial=0)))
    for window_days in RISE_DAYS if len(days) >= 4 else ():
        first = min(int(days.searchsorted(days[-1] - window_days)), len(days) - 4)
        slope, error = trend(days[first:], without_lone_outliers(settlement_mm)[first:], noise_mm)
        risen_mm = -slope * float(days[-1] - days[first])
        if -slope > RISE_SIGMAS * error and risen_mm > max(allowed_mm, 2 * _wandered_mm(noise_mm, window_days)):
            return Sign(float(days[first + int(settlement_mm[first:].argmax())]), risen_mm, allowed_mm)
    return None


def rate_before_mm_day(days: Floats, settlement_mm: Floats, at: int, over_days: float) -> float:
    """Up to one reading, over at least two intervals and these days, as far as the record goes."""
    first = max(min(int(days.searchsorted(days[at] - over_days, "right")) - 1, at - 2), 0)
    return float((settlement_mm[at] - settlement_mm[first]) / (days[at] - days[first]))


def _before_a_stall(days: Floats, settlement_mm: Floats, at: int) -> int:
    """The reading at which a short stall began, if one led up to this reading. Else this one."""
    earliest = max(min(int(days.searchsorted(days[at] - PACE_DAYS)), at - 1), 2)
    for first in range(earliest, at):
        due_mm = rate_before_mm_day(days, settlement_mm, first, PACE_DAYS) * (days[at] - days[first])
        if due_mm > LEAST_STALL_MM and settlement_mm[at] - settlement_mm[first] < STALL_SHARE * due_mm:
            return first
    return at


def ahead_of_its_pace_mm(days: Floats, settlement_mm: Floats, at: int, until: int = -1) -> float:
    """What it has settled since one reading, less what its pace over as long a time before would have given. What it
    makes up after a stall does not count."""
    at = _before_a_stall(days, settlement_mm, at)
    since_days = float(days[until] - days[at])
    pace_mm_day = rate_before_mm_day(days, settlement_mm, at, max(since_days, PACE_DAYS))
    return float(settlement_mm[until] - settlement_mm[at] - max(pace_mm_day, 0) * since_days)


def has_slowed_back(days: Floats, settlement_mm: Floats, at: int) -> bool:
    """It sped up at this reading, and has all but gone back to its earlier pace."""
    pace_mm_day = rate_before_mm_day(days, settlement_mm, at, PACE_DAYS)
    peak_mm_day = float(((settlement_mm[at + 1 :] - settlement_mm[at]) / (days[at + 1 :] - days[at])).max())
    latest_mm_day = rate_before_mm_day(days[at:], settlement_mm[at:], len(days) - 1 - at, LATEST_DAYS)
    left_share = ABSORBED_SHARE if days[-1] - days[at] >= ABSORBED_DAYS else 0.0
    return latest_mm_day - pace_mm_day <= left_share * (peak_mm_day - pace_mm_day)


def dents(days: Floats, settlement_mm: Floats, noise_mm: float) -> list[Sign]:
    """Under constant load the curve only slows. A dent in it is settlement that this load does not explain."""
    if len(days) < 4:
        return []
    depth_mm = depth_under_hull(days, _without_misreadings(settlement_mm))
    allowed_mm = max(
        LEAST_DENT_MM, DENT_SIGMAS * _wandered_mm(noise_mm, days[-1] - days[0]), DENT_SHARE * float(settlement_mm[-1])
    )
    deepest = [first + int(depth_mm[first:end].argmax()) for first, end in runs_of(depth_mm > 0)]
    hull_mm = settlement_mm + depth_mm
    lagged_mm = (np.interp(days + LAG_DAYS, days, hull_mm) - np.interp(days - LAG_DAYS, days, hull_mm)) / 2
    signs = (Sign(float(days[at]), float(depth_mm[at]), max(allowed_mm, float(lagged_mm[at]))) for at in deepest)
    return [sign for sign in signs if sign.size_mm > sign.allowed_mm]


def dent(days: Floats, settlement_mm: Floats, noise_mm: float) -> Sign | None:
    """The deepest."""
    return max(dents(days, settlement_mm, noise_mm), key=lambda sign: sign.size_mm, default=None)


def _consolidated_kpa(days: Floats, starts: Floats, ends: Floats, sizes_kpa: Floats) -> Floats:
    """The part of a load history that has consolidated, for each time constant (rows) and day (columns)."""
    tau = STALL_TIME_CONSTANTS_DAYS[:, None, None]
    placed_days = np.clip(days[:, None], starts, ends) - starts
    rested_days = np.maximum(days[:, None] - ends, 0)
    pending_days = tau * np.exp(-rested_days / tau) * -np.expm1(-placed_days / tau)
    return np.asarray((placed_days - pending_days) @ (sizes_kpa / (ends - starts)))


def _least_to_come_mm(
    response: Floats, settlement_mm: Floats, firsts: np.ndarray, lasts: np.ndarray, noise_mm: float
) -> Floats:
    """For each stretch of readings: the least settlement from its end until now, by any pace that fits it."""

    def summed(values: Floats) -> Floats:
        running = np.cumsum(values, axis=-1)
        return np.asarray(running[..., lasts] - running[..., firsts] + values[..., firsts])

    count, x, y = lasts - firsts + 1, summed(response), summed(settlement_mm)
    sxx = np.maximum(summed(response**2) - x * x / count, 1e-6)
    sxy = summed(response * settlement_mm) - x * y / count
    misfit = summed(settlement_mm**2) - y * y / count - sxy**2 / sxx
    fits_well = misfit <= 1.5 * np.maximum(misfit.min(axis=0), 0) + 4 * noise_mm**2
    to_come_mm = np.maximum(sxy / sxx, 0) * (response[:, -1:] - response[:, lasts])
    return np.asarray(np.where(fits_well, to_come_mm, np.inf).min(axis=0))


def _has_telling_lift(since_days: Floats, last_day: float, ramps: tuple[Floats, Floats, Floats]) -> Mask:
    """Whether, since each day, enough load has gone on for long enough that a free plate must have answered."""
    _, ends, sizes_kpa = ramps
    added_kpa = ((ends > since_days[:, None]) & (ends < last_day - TELLING_DAYS)) @ sizes_kpa
    return np.asarray(added_kpa >= max(TELLING_KPA, TELLING_SHARE * sizes_kpa.sum()))


def _at_the_same_rate_mm(days: Floats, settlement_mm: Floats, firsts: np.ndarray, lasts: np.ndarray) -> Floats:
    rates_mm_day = (settlement_mm[lasts] - settlement_mm[firsts]) / (days[lasts] - days[firsts])
    return np.asarray(rates_mm_day * (days[-1] - days[lasts]))


def stall(
    days: Floats,
    settlement_mm: Floats,
    noise_mm: float,
    ramps: tuple[Floats, Floats, Floats] | None,
    least_days: float = STOPPED_DAYS,
) -> Sign | None:
    """A plate that has all but stopped, where its own earlier pace and the load say that the ground has not.

    `ramps` are the start, end and size of each change of load. Without them the load is taken as placed before
    the first reading, and only a dead stop counts, since the end of a lift slows a plate too.
    """
    share = STALL_SHARE if ramps else DEAD_STOP_SHARE
    ramps = ramps or (days[:1] - 1, days[:1], np.ones(1))
    if len(days) < FEWEST_BEFORE_STALL + 2 or not len(ramps[0]):
        return None
    kept = np.union1d(evenly_spread(len(days), STALL_POINTS), np.arange(len(days))[-8:])
    days, settlement_mm = days[kept], without_lone_outliers(settlement_mm)[kept]
    stops = np.arange(FEWEST_BEFORE_STALL - 1, len(days) - 2)
    since_days = np.maximum(2 * (days[-1] - days[stops]), 60)
    lately = np.minimum(days.searchsorted(days[stops] - since_days), stops - FEWEST_BEFORE_STALL + 1)
    # The undrained part of a lift makes the ground look quick, so a rest of five readings is taken alone.
    rest_starts = days.searchsorted(np.append(-np.inf, ramps[1])[ramps[0].searchsorted(days[stops])])
    lately = np.where(stops - rest_starts >= 4, np.maximum(lately, rest_starts), lately)
    gained_mm = np.maximum(settlement_mm[-2:].mean() - settlement_mm[stops], 0)
    allowed_mm = max(LEAST_STALL_MM, STALL_SIGMAS * noise_mm)
    has_lift = _has_telling_lift(days[stops], float(days[-1]), ramps)
    most_mm = np.where(has_lift, np.inf, _at_the_same_rate_mm(days, settlement_mm, lately, stops))
    # Stiffened clay may answer a late lift with a third of what it gave the first, so there it must not move at all.
    may_have_stopped = (gained_mm < np.where(has_lift, allowed_mm, share * most_mm)) & (most_mm > allowed_mm)
    stopped_days = days[-1] - days[stops]
    is_still = gained_mm <= STOPPED_MM_DAY * stopped_days + STOPPED_SIGMAS * noise_mm
    may_have_stopped &= is_still & (has_lift | (stopped_days >= least_days))
    if not may_have_stopped.any():
        return None
    # The late pace shows creep; only the whole record shows what a new lift should do.
    response, firsts = _consolidated_kpa(days, *ramps), np.where(has_lift, 0, lately)
    expected_mm = np.minimum(_least_to_come_mm(response, settlement_mm, firsts, stops, noise_mm), most_mm)
    has_stopped = may_have_stopped & (gained_mm < share * expected_mm)
    missing_mm = np.where(has_stopped, expected_mm - gained_mm, 0)
    if missing_mm.max() <= allowed_mm:
        return None
    flattest = int(np.where(missing_mm > allowed_mm, expected_mm - 3 * gained_mm, -np.inf).argmax())
    return Sign(float(days[stops[flattest]]), float(missing_mm[flattest]), allowed_mm)


def _cut_off_fits(curves: Floats, settlement_mm: Floats) -> tuple[Floats, Floats]:
    """The misfit and size of each curve (rows), held flat from each reading on (columns). The last is not cut."""
    y, count = settlement_mm - settlement_mm.mean(), len(settlement_mm)
    later = count - 1 - np.arange(count)
    sum_x, sum_xx = curves.cumsum(axis=1) + later * curves, (curves**2).cumsum(axis=1) + later * curves**2
    sum_xy = (curves * y).cumsum(axis=1) - curves * y.cumsum()
    sizes_mm = np.maximum(sum_xy, 0) / np.maximum(sum_xx - sum_x**2 / count, 1e-9)
    return y @ y - sizes_mm * sum_xy, sizes_mm


def sudden_stop(days: Floats, settlement_mm: Floats, noise_mm: float) -> Sign | None:
    """A rest that a curve cut off flat fits clearly better than any exponential. Real ground tails off slower still.

    The doubt ends when that curve, had it gone on, would itself be slow enough to earn a "ready".
    """
    allowed_mm = max(LEAST_STALL_MM, 3 * noise_mm)
    if len(days) < 10 or settlement_mm[-1] - np.interp(days[-1] - FLAT_DAYS, days, settlement_mm) > allowed_mm:
        return None
    first = min(int(days.searchsorted(days[0] + EARLY_SHARE * (days[-1] - days[0]))), len(days) - 10)
    kept = first + evenly_spread(len(days) - first, STALL_POINTS)
    days, settlement_mm, stops = days[kept], without_lone_outliers(settlement_mm)[kept], np.arange(3, len(kept) - 4)
    curves = -np.expm1((days[0] - days) / np.geomspace(2, 1000, 80)[:, None])
    misfits_mm2, sizes_mm = _cut_off_fits(curves, settlement_mm)
    smooth_mm2, cut_mm2, sizes_mm = misfits_mm2[:, -1], misfits_mm2[:, stops], sizes_mm[:, stops]
    curve, stop = np.unravel_index(cut_mm2.argmin(), cut_mm2.shape)
    uncut_mm = sizes_mm[curve, stop] * curves[curve]
    missing_mm = float(uncut_mm[-1] - uncut_mm[stops[stop]])
    scatter_mm2 = max(float(cut_mm2.min()) / (len(days) - 4), (0.6 * noise_mm) ** 2)
    if smooth_mm2.min() - cut_mm2.min() < SUDDEN_STOP_SIGMAS**2 * scatter_mm2 or missing_mm < allowed_mm:
        return None
    uncut_mm_day = rate_before_mm_day(days, uncut_mm, len(days) - 1, 2 * FLAT_DAYS)
    is_harmless = uncut_mm_day < STOPPED_MM_DAY and missing_mm < HARMLESS_SHARE * settlement_mm[-1]
    return None if is_harmless else Sign(float(days[stops[stop]]), missing_mm, allowed_mm)


def too_alike(days: Floats, values: Floats, alike: Mask) -> int | None:
    """Where a last run of `alike` readings starts, if it is too long for chance.

    The chance of one repeat is the record's resolution over its scatter, so a steady, coarsely read gauge passes.
    """
    first = int(np.flatnonzero(~alike).max(initial=-1)) + 1
    repeats = len(values) - first
    if repeats < FEWEST_COPIES or len(values) < FEWEST_FOR_COPIES:
        return None
    earlier = slice(max(first - 16, 0), first) if first >= 5 else slice(-16, None)
    offsets = chord_offsets(days[earlier], values[earlier])
    scatter = 1.4826 * median(np.abs(offsets - median(offsets)))
    is_multiple = (
        step for step in (10, 5, 1, 0.5, 0.1) if np.allclose(values / step, np.round(values / step), 0, 1e-4)
    )
    resolution = next(is_multiple, 0.01)
    if scatter < LEAST_SCATTER:  # too few true readings are left to show it, if it stood still from its first move on
        first_move = abs(values[first - 1] - values[0]) if 1 < first < FEWEST_BEFORE_STALL else 0.0
        is_frozen = values[-1] == values[first] and repeats >= 2 * FEWEST_COPIES
        return first if is_frozen and first_move >= LEAST_DUE_CHANGE * max(resolution, 1) else None
    chance = min(resolution / (2 * scatter), 1.0)
    # A record that was moving and then stands still is suspect already, so it takes less to report it.
    earlier_per_day = trend(days[earlier][-6:], values[earlier][-6:], 0).slope
    due_change = abs(earlier_per_day) * (days[-1] - days[first - 1])
    stopped_dead = values[-1] == values[first] and due_change > max(5 * scatter, LEAST_DUE_CHANGE)
    if scatter < 0.7 * resolution and not stopped_dead:  # it only flickered between two neighbouring values
        return None
    return (
        first if repeats * math.log(chance) < math.log(STOPPED_COPY_CHANCE if stopped_dead else COPY_CHANCE) else None
    )
