"""Flags on doubtful readings. A flag marks a reading; it never removes one."""

import numpy as np

from pipeline.methods.common import Floats, Numbers, survey_noise, time_series

MIN_SPIKE_MM = 15.0  # judgement
MIN_STEP_MM = 200.0  # rod sections are 0.25 m and longer
UNIT_FACTORS = (10.0, 100.0, 1000.0)
UNIT_MATCH = 0.12  # how near a ratio must be to one of them. Judgement
MISDATED_DAYS = 25.0  # judgement


def flag_readings(days: Numbers, values_mm: Numbers) -> dict[int, str]:
    """Index to "spike", "step" or "unit_slip".

    A spike leaves the curve and comes back, so neither the last reading nor a run that keeps
    moving one way can be one: acceleration is never a spike.
    """
    t, s = time_series(days, values_mm)
    if len(s) < 4:
        return {}
    change = s[1:] - s[:-1]
    threshold = max(8 * survey_noise(t, s), MIN_SPIKE_MM)
    flags: dict[int, str] = {}
    for index in (np.flatnonzero((change[:-1] * change[1:] < 0) & (np.abs(change[:-1]) > threshold)) + 1).tolist():
        excursion = min(abs(change[index - 1]), abs(change[index]))
        if excursion > max(threshold, 0.75 * abs(s[index + 1] - s[index - 1])) and index - 1 not in flags:
            flags[index] = "unit_slip" if _is_scaled(s[index], (s[index - 1] + s[index + 1]) / 2) else "spike"
    kept = np.delete(np.arange(len(s)), list(flags)) if flags else np.arange(len(s))
    for index, flag in _jumps(t[kept], s[kept], threshold).items():
        flags[int(kept[index])] = flag
    return flags


def _jumps(t: Floats, s: Floats, threshold: float) -> dict[int, str]:
    """Lasting jumps that the rates on either side cannot explain."""
    change, elapsed = s[1:] - s[:-1], t[1:] - t[:-1]
    flags = {}
    for index in np.flatnonzero(np.abs(change) > threshold).tolist():
        rates = [abs(change[other]) / elapsed[other] for other in (index - 1, index + 1) if 0 <= other < len(change)]
        if index == 0 or abs(change[index]) < 6 * max(rates) * elapsed[index]:
            continue
        expected = s[index] + change[index - 1] / elapsed[index - 1] * elapsed[index]
        # Before the first lift, some multiple of the noise about zero is bound to match.
        lately = s[max(index - 3, 0) : index + 1] * np.sign(expected)
        was_noise = abs(expected) < MIN_SPIKE_MM and (lately.min() < 0 or np.diff(lately).min() < 0)
        if _is_scaled(s[index + 1], expected) and not was_noise:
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
