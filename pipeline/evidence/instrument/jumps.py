"""Lasting jumps in a plate's record, which only the load history can tell from the answer to a lift."""

from dataclasses import replace

import numpy as np

from pipeline.evidence.section.loading import RESPONSE_DAYS
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.series import Series
from pipeline.methods import soundness

JUMP_FLAGS = ("knock", "step")
# A jump of more than both spoils the fits. Tuned on the simulated sites.
LARGE_JUMP_SHARE = 0.05  # of the settlement
LARGE_JUMP_SIGMAS = 15.0


def with_jumps_flagged(series: Series, phases: Phases | None, noise_mm: float, confirmed_days: set[float]) -> Series:
    """As a step if it spoils the fits, else as a knock."""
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
            has_lasted = at + 3 <= len(days)  # until then it may be two misreadings
            is_large = phases is not None and abs(jump_mm) > large_mm and has_lasted
            flags[int(series.days.searchsorted(days[at]))] = "step" if is_large else "knock"
    return replace(series, flags=flags | series.flags) if flags else series


def without_jumps(series: Series, since_day: float = -np.inf) -> Series:
    """As if the plate had gone on at its earlier rate: a knock is no change in the ground."""
    days, values = series.days, series.values.copy()
    jumps = sorted(at for at, flag in series.flags.items() if flag in JUMP_FLAGS and at > 1 and days[at] > since_day)
    for at in jumps:
        earlier_mm_day = max((values[at - 1] - values[at - 2]) / (days[at - 1] - days[at - 2]), 0)
        values[at:] += values[at - 1] + earlier_mm_day * (days[at] - days[at - 1]) - values[at]
    return Series(days, values, series.flags) if jumps else series
