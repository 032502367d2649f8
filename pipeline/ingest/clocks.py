"""From times as a file writes them to UTC: the order of day and month, and the hours that clocks skip or repeat."""

import re
from collections.abc import Collection
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.ingest.messages import Log
from pipeline.ingest.options import DateOrder
from pipeline.ingest.request import Answers
from pipeline.ingest.times import NO_TIME, ORDERS, Microseconds, WrittenTimes
from pipeline.methods.common import Floats, Mask
from pipeline.model.clock import MICROSECONDS_PER_DAY, from_microseconds, to_microseconds

HOUR_US = 3_600_000_000


def possible_orders(written: WrittenTimes) -> list[DateOrder]:
    """The orders that read the most cells and differ from each other. None where the order makes no difference."""
    by_order = written.by_order
    if all(times is by_order["dmy"] or np.array_equal(times, by_order["dmy"]) for times in by_order.values()):
        return []
    valid = {order: times[times != NO_TIME] for order, times in by_order.items()}
    most = max(map(len, valid.values()))
    orders = [order for order in ORDERS if len(valid[order]) == most]
    if all(np.array_equal(by_order[order], by_order[orders[0]]) for order in orders):
        return orders[:1]
    # With two-digit years, reading the day as the year scatters a record over decades.
    years = {order: float(np.ptp(valid[order])) / 3.156e13 for order in orders}
    return [order for order in orders if years[order] < max(8, 4 * min(years.values()))]


def settle_date_order(
    written: WrittenTimes,
    answers: Answers,
    log: Log,
    example: tuple[int, str],
    usual: Collection[DateOrder] = (),
    elapsed_days: Floats | None = None,
    filename: str = "",
) -> DateOrder | None:
    """`usual` is what the format prescribes or the file's other tables show; `example` is a row and its date."""
    by_order, orders = written.by_order, possible_orders(written)
    if not orders:
        return None
    if len(orders) > 1 and elapsed_days is not None:
        orders = [order for order in orders if _keeps_pace(by_order[order], elapsed_days)] or orders
    if answers.given.date_order and (by_order[answers.given.date_order] != NO_TIME).any():
        return answers.given.date_order
    for hints in (usual if len(usual) == 1 and not answers.options.date_order else (), [answers.options.date_order]):
        orders = [order for order in orders if order in hints] or orders
    if len(orders) > 1 and len(named := [order for order in orders if _in_filename(by_order[order], filename)]) == 1:
        log.add("note", f"The dates could be read two ways; the file's name agrees with {named[0]}.")
        return named[0]
    if len(orders) > 1:
        orders.sort(key=lambda order: np.ptp(by_order[order][by_order[order] != NO_TIME]))
        text = f'Dates such as "{example[1]}" can be read in more than one order. Which is meant?'
        log.add("question", text, example[0], option="date_order", choices=tuple(orders))
    return orders[0]


def _keeps_pace(times: Microseconds, elapsed_days: Floats) -> bool:
    both = (times != NO_TIME) & ~np.isnan(elapsed_days)
    return bool(both.sum() > 2 and np.ptp(times[both] / MICROSECONDS_PER_DAY - elapsed_days[both]) < 2)


def _in_filename(times: Microseconds, filename: str) -> bool:
    """The name spells out, year first, the very day that the file holds."""
    valid = times[times != NO_TIME]
    last = from_microseconds(valid.max())
    return bool(np.ptp(valid) < MICROSECONDS_PER_DAY and re.search(rf"{last:%Y[-_.]?%m[-_.]?%d}", filename))


def _on_the_wall(local_us: int) -> datetime:
    return from_microseconds(local_us).replace(tzinfo=None)


def _offset_us(local_us: int, zone: ZoneInfo, fold: int = 0) -> int:
    wall = _on_the_wall(local_us)
    return local_us - to_microseconds(wall.replace(tzinfo=zone, fold=fold))


def _first_in_a_skipped_hour(local: Microseconds, odd: NDArray[np.intp], zone: ZoneInfo) -> int | None:
    """A logger that writes times which the zone's clocks skip is not following them. A lone date at midnight is not."""
    for moment in sorted(set(local[odd].tolist())):
        is_skipped = _offset_us(moment, zone, 1) > _offset_us(moment, zone)
        if is_skipped and ((local > moment) & (local <= moment + HOUR_US)).any():
            return int(moment)
    return None


def in_utc(
    local: Microseconds, is_utc: Mask, answers: Answers, log: Log, series: NDArray[np.int32] | None = None
) -> tuple[Microseconds, datetime | None]:
    """UTC times, and the time from which the file's clock has kept one offset, if that is so.

    `series` tells the instruments apart, so that each one's second pass through a repeated hour can be found.
    """
    zone = answers.zone
    if zone.key == "UTC":
        return local, None
    on_the_wall = np.where(is_utc, NO_TIME, local) if is_utc.any() else local
    index = pd.DatetimeIndex(on_the_wall.view("datetime64[us]"))
    times: Microseconds = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").asi8.copy()
    odd = np.flatnonzero((times == NO_TIME) & (on_the_wall != NO_TIME))
    latest: dict[tuple[int, int], tuple[int, int]] = {}
    for at, moment in zip(odd.tolist(), local[odd].tolist(), strict=True):
        night = (0 if series is None else int(series[at]), moment // MICROSECONDS_PER_DAY)
        before, fold = latest.get(night, (NO_TIME, 0))
        is_repeated = _offset_us(moment, zone, 1) < _offset_us(moment, zone)
        fold = int(is_repeated and series is not None and (fold or moment <= before))
        times[at], latest[night] = moment - _offset_us(moment, zone, fold), (moment, fold)
    stated = answers.options.fixed_clock_from
    fixed_from = (
        to_microseconds(stated.replace(tzinfo=UTC)) if stated else _first_in_a_skipped_hour(on_the_wall, odd, zone)
    )
    if fixed_from is not None:
        times = np.where(on_the_wall >= fixed_from, on_the_wall - _offset_us(fixed_from, zone), times)
    if fixed_from is not None and not stated:
        when = f"{_on_the_wall(fixed_from):%Y-%m-%d %H:%M}"
        text = f"The logger wrote {when}, which clocks in {zone.key} skip. From then on it is read with no summer time."
        log.add("warning", text, option="fixed_clock_from")
    elif len(odd) and not stated:
        text = (
            f"Some times fall in an hour that clocks in {zone.key} skip or repeat. "
            "If the logger keeps one offset all year, give its zone."
        )
        log.add("warning", text, option="timezone")
    return np.where(is_utc, local, times), None if fixed_from is None else _on_the_wall(fixed_from)
