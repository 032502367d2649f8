"""Lasting jumps in a plate's record, which only the load history can tell from the answer to a lift."""

from dataclasses import replace

import numpy as np

from pipeline.evidence.section.loading import RESPONSE_DAYS, Loading
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.series import Series
from pipeline.methods import soundness
from pipeline.methods.common import Floats
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.trends import without_lone_outliers

JUMP_FLAGS = ("knock", "step")
BRIDGED_FLAGS = (*JUMP_FLAGS, "gap")  # the change up to such a reading is not the ground's
# A jump of more than both spoils the fits. Tuned on the simulated sites.
LARGE_JUMP_SHARE = 0.05  # of the settlement
LARGE_JUMP_SIGMAS = 15.0
# A smaller jump is a note. Both are shares of the settlement, tuned on the real plates.
SMALL_DROP_SHARE = 0.03
SMALL_RISE_SHARE = 0.01
LASTING_READINGS = 3  # until a jump has lasted for so many, it may be two misreadings
MOST_MM_PER_KPA = 25.0  # that a lift can settle by the next survey. Judgement: half of its thickness
FEWEST_FOR_A_SHIFT = 5  # readings
SHIFT_SIGMAS = 4.0  # judgement
LEAST_SHIFT_MM = 6.0  # less is a dent in no curve
ALIKE_SHARE = 0.4  # two plates whose steps differ by less than this share have made the same one. Judgement


def _without_steps_of_lifts(series: Series, load: Loading) -> Series:
    def is_explained(at: int) -> bool:
        before_kpa, after_kpa = load.at(series.days[[at - 1, at]] + (-RESPONSE_DAYS, SAME_ROUND_DAYS))
        added_kpa = after_kpa - before_kpa - load.tolerance_kpa
        return bool(0 < series.values[at] - series.values[at - 1] <= MOST_MM_PER_KPA * added_kpa)

    flags = {at: flag for at, flag in series.flags.items() if flag != "step" or not is_explained(at)}
    return series if len(flags) == len(series.flags) else replace(series, flags=flags)


def with_jumps_flagged(series: Series, phases: Phases | None, noise_mm: float, confirmed_days: set[float]) -> Series:
    """As a step if it spoils the fits, else as a knock."""
    series = _without_steps_of_lifts(series, phases.load) if phases else series
    days, values = series.fitted.days, series.fitted.steady.values
    if len(days) < 4:
        return series
    steady, unloaded = np.zeros(len(days) - 1, bool), np.zeros(len(days) - 1, bool)
    if phases:
        load = phases.load
        earlier_days = np.minimum(np.append(days[0], days[:-2]), days[:-1] - RESPONSE_DAYS)
        loads_kpa = np.array([load.at(at) for at in (earlier_days, days[:-1], days[1:], np.append(days[2:], days[-1]))])
        tolerance_kpa = load.tolerance_kpa
        steady = np.ptp(loads_kpa, axis=0) <= tolerance_kpa
        unloaded = loads_kpa[:2].max(axis=0) - loads_kpa[2:].min(axis=0) > 2 * tolerance_kpa
        unloaded |= phases.is_in_rebound(days[:-1])
    large_mm, flags = max(LARGE_JUMP_SHARE * float(np.abs(values).max()), LARGE_JUMP_SIGMAS * noise_mm), {}
    for at, jump_mm in soundness.knocks(days, values, noise_mm, steady, unloaded).items():
        if float(days[at]) not in confirmed_days:
            has_lasted = at + LASTING_READINGS <= len(days)
            is_large = phases is not None and abs(jump_mm) > large_mm and has_lasted
            flags[int(series.days.searchsorted(days[at]))] = "step" if is_large else "knock"
    return replace(series, flags=flags | series.flags) if flags else series


def is_small_jump(series: Series, at: int) -> bool:
    jump_mm = series.values[at] - series.values[at - 1]
    return bool(abs(jump_mm) <= (SMALL_DROP_SHARE if jump_mm > 0 else SMALL_RISE_SHARE) * abs(series.values[at]))


def without_jumps(series: Series, since_day: float = -np.inf, shifts_mm: dict[float, float] | None = None) -> Series:
    """As if the plate had gone on at its earlier rate: a knock is no change in the ground, and a gap no rate of
    zero. Shifts of a whole survey are given by their day."""
    days, values = series.days, series.values.copy()
    jumps = sorted(at for at, flag in series.flags.items() if flag in BRIDGED_FLAGS and at > 1 and days[at] > since_day)
    for day, shift_mm in (shifts_mm or {}).items():
        values[days >= day] -= shift_mm
    for at in jumps:
        earlier_mm_day = max(soundness.rate_before_mm_day(days, values, at - 1, days[at] - days[at - 1]), 0)
        values[at:] += values[at - 1] + earlier_mm_day * (days[at] - days[at - 1]) - values[at]
    return Series(days, values, series.flags) if jumps or shifts_mm else series


def without_rises(series: Series) -> Series:
    """A jump upward, or a gap, would hide settlement from a rate."""
    upward = {at: flag for at, flag in series.flags.items() if at and series.values[at] <= series.values[at - 1]}
    return without_jumps(replace(series, flags=upward)) if upward else series


def _off_its_rate_mm(series: Series) -> Floats:
    """By how much each interval's change lies outside what the rates on either side of it give. 0 at the ends."""
    change_mm, elapsed_days = np.diff(without_lone_outliers(series.values)), np.diff(series.days)
    rates = change_mm / elapsed_days
    beside_mm = np.sort([rates[:-2], rates[2:]], axis=0) * elapsed_days[1:-1]
    return np.concatenate([[0, 0], change_mm[1:-1] - np.clip(change_mm[1:-1], *beside_mm), [0]])


def shared_shifts_mm(own: Series, others: list[Series], noise_mm: float) -> dict[float, float]:
    """Steps that every plate of a survey makes alike, by the day of the reading. They are the benchmark's or the
    weather's, since ground that is loaded goes on settling."""
    others = [other for other in others if len(other) >= FEWEST_FOR_A_SHIFT]
    if len(own) < FEWEST_FOR_A_SHIFT or not others:
        return {}
    own_mm = _off_its_rate_mm(own)
    is_shared = np.abs(own_mm) > max(SHIFT_SIGMAS * noise_mm, LEAST_SHIFT_MM)
    for other in others:
        at = np.minimum(other.days.searchsorted(own.days - SAME_ROUND_DAYS), len(other) - 1)
        is_alike = np.abs(_off_its_rate_mm(other)[at] - own_mm) <= ALIKE_SHARE * np.abs(own_mm)
        is_shared &= is_alike & (np.abs(other.days[at] - own.days) <= SAME_ROUND_DAYS)
    return dict(zip(own.days[is_shared].tolist(), own_mm[is_shared].tolist(), strict=True))
