"""Flags on doubtful readings. A flag marks a reading; it never removes one."""

from itertools import pairwise

import numpy as np

from pipeline.methods.common import Floats, Numbers, survey_noise, time_series

MIN_SPIKE_MM = 15.0  # judgement
MIN_STEP_MM = 200.0  # rod sections are 0.25 m and longer
JUMP_MULTIPLE = 6.0  # of the movement beside it. Judgement
RATE_SIGMAS = 3.0  # judgement
LONGEST_RUN = 8  # readings. Judgement
SAME_JUMP_SHARE = 0.35  # the ground moves on meanwhile. Judgement
UNIT_FACTORS = (10.0, 100.0, 1000.0)
UNIT_MATCH = 0.12  # how near a ratio must be to one of them. Judgement
MISDATED_DAYS = 25.0  # judgement


def flag_readings(days: Numbers, values_mm: Numbers, may_be_scaled: bool = True) -> dict[int, str]:
    """Index to "spike", "step" or "unit_slip". A movement that was worked out from levels cannot be scaled.

    A spike leaves the curve and comes back, so neither the last reading nor a run that keeps
    moving one way can be one: acceleration is never a spike.
    """
    t, s = time_series(days, values_mm)
    if len(s) < 4:
        return {}
    change, noise_mm = s[1:] - s[:-1], survey_noise(t, s)
    threshold = max(8 * noise_mm, MIN_SPIKE_MM)
    flags: dict[int, str] = {}
    for index in (np.flatnonzero((change[:-1] * change[1:] < 0) & (np.abs(change[:-1]) > threshold)) + 1).tolist():
        excursion = min(abs(change[index - 1]), abs(change[index]))
        if excursion > max(threshold, 0.75 * abs(s[index + 1] - s[index - 1])) and index - 1 not in flags:
            is_scaled = may_be_scaled and _is_scaled(s[index], (s[index - 1] + s[index + 1]) / 2)
            flags[index] = "unit_slip" if is_scaled else "spike"
    kept = np.delete(np.arange(len(s)), list(flags)) if flags else np.arange(len(s))
    if run := _runs_off_the_curve(s[kept], threshold):
        flags |= dict.fromkeys(kept[run].tolist(), "spike")
        kept = np.delete(kept, run)
    for index, flag in _jumps(t[kept], s[kept], threshold, noise_mm, may_be_scaled).items():
        flags[int(kept[index])] = flag
    return flags


def _runs_off_the_curve(s: Floats, threshold: float) -> list[int]:
    """A few surveys of the wrong mark: a jump away, a run that goes as the curve does, and the same jump back."""
    change, found = np.diff(s), list[int]()
    large = np.flatnonzero(np.abs(change) > threshold).tolist()
    for away, back in pairwise(large):
        found += _run_between(change, away, back) if away not in found else []
    return found


def _run_between(change: Floats, away: int, back: int) -> list[int]:
    if change[away] * change[back] > 0 or not 1 < back - away <= LONGEST_RUN:
        return []
    least_mm = min(abs(change[away]), abs(change[back]))
    beside_mm = np.abs(np.delete(change, [away, back])[max(away - 1, 0) : back])
    is_the_same_jump = abs(change[away] + change[back]) < SAME_JUMP_SHARE * least_mm
    return list(range(away + 1, back + 1)) if is_the_same_jump and least_mm > JUMP_MULTIPLE * beside_mm.max() else []


def _rate_around_mm_day(t: Floats, s: Floats, index: int, noise_mm: float) -> float:
    """The fastest beside one interval. Over a long gap, the scatter of a short interval must not pass for a rate."""
    first = min(int(t.searchsorted(2 * t[index] - t[index + 1])), index - 1)
    beside = [other for other in (index - 1, index + 1) if other + 1 < len(s)]
    rates = [(abs(s[other + 1] - s[other]) - RATE_SIGMAS * noise_mm) / (t[other + 1] - t[other]) for other in beside]
    return float(max(*rates, abs(s[index] - s[first]) / (t[index] - t[first])))


def _jumps(t: Floats, s: Floats, threshold: float, noise_mm: float, may_be_scaled: bool) -> dict[int, str]:
    """Lasting jumps that the rates on either side cannot explain."""
    change, elapsed = s[1:] - s[:-1], t[1:] - t[:-1]
    flags = {}
    for index in np.flatnonzero(np.abs(change) > threshold).tolist():
        if (
            index == 0
            or abs(change[index]) < JUMP_MULTIPLE * _rate_around_mm_day(t, s, index, noise_mm) * elapsed[index]
        ):
            continue
        expected = s[index] + change[index - 1] / elapsed[index - 1] * elapsed[index]
        # Before the first lift, some multiple of the noise about zero is bound to match.
        lately = s[max(index - 3, 0) : index + 1] * np.sign(expected)
        was_noise = abs(expected) < MIN_SPIKE_MM and (lately.min() < 0 or np.diff(lately).min() < 0)
        if may_be_scaled and _is_scaled(s[index + 1], expected) and not was_noise:
            flags[index + 1] = "unit_slip"
        elif abs(change[index]) >= MIN_STEP_MM:
            flags[index + 1] = "step"
    return flags


def _is_scaled(value: float, expected: float) -> bool:
    if value * expected <= 0:
        return False
    ratio = max(value / expected, expected / value)
    # A first lift can well take 5 mm to 50.
    factors = UNIT_FACTORS if abs(expected) >= MIN_SPIKE_MM else UNIT_FACTORS[1:]
    return any(abs(ratio / factor - 1) < UNIT_MATCH for factor in factors)


def starts_out_of_place(days: Floats, settlement_mm: Floats) -> bool:
    """A first reading long before the others, and well down among the later ones, has the wrong date."""
    if len(days) < 4 or settlement_mm[0] - settlement_mm[1:3].max() < 2 * MIN_SPIKE_MM:
        return False
    return bool(days[1] - days[0] > max(MISDATED_DAYS, 3 * np.median(np.diff(days[1:]))))
