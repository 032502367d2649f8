"""A time of day that is written as a number, and a midnight that ends its day."""

import re

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.numbers import figures_of
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.times import NO_TIME, Microseconds
from pipeline.model.clock import MICROSECONDS_PER_DAY

# How a number gives the time, as its column's unit
DOTTED = "h.mm"
RUN_TOGETHER = "hhmm"
HOURS = "h"
SHARE_OF_A_DAY = "d"
STRAY_ROW_SHARE = 0.02  # out of order in a file that is otherwise in order; by judgement


def clock_written_as(column: Column) -> str | None:
    """For numbers under "Time", beside a date. None where they are no time of day, as a count of days is not."""
    cells, values = column.heading.sample, figures_of(column.heading.sample)
    if column.meaning.unit or not len(values) or values.min() < 0:
        return None
    has_minutes = bool(((values % 1 * 100).round(6) < 60).all() and np.allclose(values, values.round(2)))
    is_padded = all(re.fullmatch(r"\d{1,2}[.,]\d\d", cell) for cell in cells)
    if not is_padded and len(values) > 2 and (np.diff(values) > 0).all() and values[0] <= 1:
        return None
    if values.max() < 1 and not is_padded:
        return SHARE_OF_A_DAY
    if values.max() <= 24:
        return DOTTED if has_minutes else HOURS
    is_run_together = (values % 1 == 0).all() and (values % 100 < 60).all() and 600 <= values.max() <= 2400
    return RUN_TOGETHER if is_run_together else None


def as_a_clock(cell: str, written_as: str) -> str:
    """A cell that is no number stays as it is."""
    if not re.fullmatch(r"\s*\d+([.,]\d+)?\s*", cell):
        return cell
    value = float(cell.replace(",", ".")) / (100 if written_as == RUN_TOGETHER else 1)
    if written_as in (DOTTED, RUN_TOGETHER):
        return f"{int(value)}:{round(value % 1 * 100):02}"
    hour, minute = divmod(round(value * (60 if written_as == HOURS else 1440)), 60)
    return f"{hour}:{minute:02}"


def with_days_ended(wall_us: Microseconds, codes: NDArray[np.int32]) -> Microseconds | None:
    """Some loggers write 24:00 as 0:00 of the day that ends. It then follows that day's evening, and nothing of that
    day follows it. None if no row is so, or if the rows are in no order, so that their order shows nothing."""
    is_midnight = (wall_us % MICROSECONDS_PER_DAY == 0) & (wall_us != NO_TIME)
    if is_midnight.all() or not is_midnight.any():
        return None
    order = np.argsort(codes, kind="stable")
    steps = np.diff(wall_us[order])
    order = order[::-1] if (steps < 0).sum() > (steps > 0).sum() else order  # newest first
    time_us, is_same = wall_us[order], codes[order][1:] == codes[order][:-1]
    day = time_us // MICROSECONDS_PER_DAY
    follows_its_day = np.append(False, is_same & (day[1:] == day[:-1]) & (time_us[1:] < time_us[:-1]))
    is_its_last = np.append(~is_same | (day[1:] > day[:-1]), True)
    late = order[is_midnight[order] & follows_its_day & is_its_last]
    ended_us = wall_us.copy()
    ended_us[late] += MICROSECONDS_PER_DAY
    steps_back = (is_same & (np.diff(ended_us[order]) < 0)).sum()
    return ended_us if len(late) and steps_back <= STRAY_ROW_SHARE * len(order) else None
