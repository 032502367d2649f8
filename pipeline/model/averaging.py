"""What is kept at hand of a logger's old readings: the mean and the extremes of a calm day, and all of any other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Mask
from pipeline.model.clock import MICROSECONDS_PER_DAY
from pipeline.model.quantities import READING, Readings, unit_of

BLOCK_DAYS = 8  # summarised together. Stored summaries depend on it
FEWEST_A_DAY = 8  # a sparser day is kept as it is. Judgement
LONGEST_GAP_US = MICROSECONDS_PER_DAY // 6  # a longer one would leave the tide in the mean. Judgement
JUMP_MULTIPLE = 8.0  # of the mean change between readings: 6 standard deviations of plain noise
LEAST_JUMPS = {"mm": 4.0, "m": 0.004, "kPa": 2.0, "°C": 1.0}  # a gauge's last digit is no jump. Judgement
KEPT_TOGETHER_DAYS = 3  # round a jump: enough to tell the tide from it
NEVER_AVERAGED = ("settlement_step_mm", "lateral_step_mm", "rod_extension_m", "rod_length_m", "vane_kpa", "cone_kpa")
Times = NDArray[np.int64]


@dataclass(frozen=True)
class Summary:
    """Of one series over one block."""

    steady: Readings  # with a mean for each calm day
    extreme: Readings  # with each calm day's highest and lowest readings
    averaged_days: Times


def day_numbers(readings: Readings) -> Times:
    return np.asarray(readings["time_us"] // MICROSECONDS_PER_DAY)


def _by_depth(readings: Readings) -> list[Readings]:
    return [readings[readings["depth_m"] == depth_m] for depth_m in np.unique(readings["depth_m"])]


def _is_logged(quantity: str, readings: Readings) -> bool:
    days = np.unique(readings["time_us"]) // MICROSECONDS_PER_DAY
    return quantity not in NEVER_AVERAGED and np.unique(days, return_counts=True)[1].max() >= FEWEST_A_DAY


def _is_read_all_day(times_us: Times, day: int) -> bool:
    edges_us = np.concatenate([[day * MICROSECONDS_PER_DAY], times_us, [(day + 1) * MICROSECONDS_PER_DAY]])
    return len(times_us) >= FEWEST_A_DAY and np.diff(edges_us).max() <= LONGEST_GAP_US


def _eventful(quantity: str, channel: Readings, days: Times) -> Mask:
    """The days with a gap, a jump, or a reading that the file or an engineer has marked."""
    own_days, changes = day_numbers(channel), np.abs(np.diff(channel["value"]))
    usual = changes.sum() / max(len(changes), 1)
    is_telling = np.append(False, changes > max(JUMP_MULTIPLE * usual, LEAST_JUMPS.get(unit_of(quantity), 0)))
    is_telling |= (channel["mark"] != 0) | (channel["review"] != 0)
    is_whole = [_is_read_all_day(channel["time_us"][own_days == day], day) for day in days.tolist()]
    return np.asarray(np.isin(days, own_days[is_telling]) | ~np.array(is_whole))


def _calm_days(logged: dict[str, Readings], block: int, first_days: list[int]) -> Times:
    days = block * BLOCK_DAYS + np.arange(BLOCK_DAYS)
    is_eventful, is_calm = np.isin(days, first_days), np.ones(BLOCK_DAYS, bool)  # a first reading is a zero
    for quantity, readings in logged.items():
        for channel in _by_depth(readings):
            is_eventful |= _eventful(quantity, channel, days)
    for at in np.flatnonzero(is_eventful).tolist():
        first = min(max(at - KEPT_TOGETHER_DAYS // 2, 0), BLOCK_DAYS - KEPT_TOGETHER_DAYS)
        is_calm[first : first + KEPT_TOGETHER_DAYS] = False
    return days[is_calm]


def _middle_us(readings: Readings) -> int:
    """Half a second off, so that no reading has that time."""
    first_us, second_us = int(readings["time_us"][0]), 1_000_000
    return (first_us + int((readings["time_us"] - first_us).mean())) // second_us * second_us + second_us // 2


def _means(readings: Readings, middles_us: dict[int, int]) -> Readings:
    rows = [
        (middle_us, channel["depth_m"][0], channel["value"][day_numbers(channel) == day].mean().round(9), 0, 0)
        for channel in _by_depth(readings)
        for day, middle_us in middles_us.items()
    ]
    return np.array(rows, READING)


def _times_of_extremes(calm: Readings) -> list[int]:
    """Of each day. Of a string of sensors, each one's over the block, since each time brings a whole survey."""
    channels, days = _by_depth(calm), day_numbers(calm)
    parts = channels if len(channels) > 1 else [calm[days == day] for day in np.unique(days)]
    return [int(part["time_us"][at]) for part in parts for at in (part["value"].argmin(), part["value"].argmax())]


def _joined(*parts: Readings) -> Readings:
    return np.sort(np.concatenate(parts), order=["time_us", "depth_m"])


def summarised(by_quantity: dict[str, Readings], block: int, first_days: list[int]) -> dict[str, Summary]:
    """One instrument's readings of one block. All its quantities keep the same times, since they are used together."""
    logged = {quantity: readings for quantity, readings in by_quantity.items() if _is_logged(quantity, readings)}
    found = {quantity: Summary(readings, readings, np.empty(0, np.int64)) for quantity, readings in by_quantity.items()}
    if not logged or not len(calm_days := _calm_days(logged, block, first_days)):
        return found
    calm = {quantity: readings[np.isin(day_numbers(readings), calm_days)] for quantity, readings in logged.items()}
    lead = calm[min(calm)]
    middles_us = {day: _middle_us(lead[day_numbers(lead) == day]) for day in calm_days.tolist()}
    extremes_us = [time_us for readings in calm.values() for time_us in _times_of_extremes(readings)]
    for quantity, readings in logged.items():
        kept, means = readings[~np.isin(day_numbers(readings), calm_days)], _means(calm[quantity], middles_us)
        extremes = calm[quantity][np.isin(calm[quantity]["time_us"], extremes_us)]
        between = means[~np.isin(day_numbers(means), day_numbers(extremes))]
        found[quantity] = Summary(_joined(kept, means), _joined(kept, extremes, between), calm_days)
    return found
