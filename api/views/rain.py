"""Rain is the one series that is added up: by the day in charts, and over the period in reports."""

from datetime import datetime, time

import numpy as np

from api.views.blocks import Trace, View
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.ingest.glossary import RAIN
from pipeline.model import clock
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import OTHER_QUANTITY
from pipeline.store.records import Span

FEWEST_RISES = 3  # a gauge that has risen so often, and has never fallen, gives running totals. Judgement
READINGS_FOR_THE_INTERVAL = 48


def is_a_rain_gauge(*names_and_description: str) -> bool:
    return any(map(RAIN.search, names_and_description))


def measures_rain(instrument: InstrumentEvidence) -> bool:
    own = instrument.settings
    return instrument.watches(Watches.OTHER) and is_a_rain_gauge(own.name, own.description, *own.aliases)


def rainfall(gauge: InstrumentEvidence) -> Series:
    """What fell before each reading. A summarised day's mean stands for all its readings."""
    read = gauge.measure(OTHER_QUANTITY).past
    changes = np.diff(read.values, prepend=read.values[:1])
    if (changes >= 0).all() and (changes > 0).sum() >= FEWEST_RISES:
        return Series(read.days, changes)
    is_a_mean = np.isin(np.floor(read.days), list(gauge.gauge.averaged_days))
    readings_a_day = 1 / np.median(np.diff(read.days[-READINGS_FOR_THE_INTERVAL:])) if is_a_mean.any() else 1
    return Series(read.days, read.values * np.where(is_a_mean, readings_a_day, 1))


def daily_bars(view: View, gauge: InstrumentEvidence, span: Span) -> Trace | None:
    fallen, by_day = rainfall(gauge), dict[float, float]()
    for day, amount in zip(fallen.days.tolist(), fallen.values.tolist(), strict=True):
        if span[0] <= day <= span[1]:
            midnight = view.day(datetime.combine(clock.from_day(day).astimezone(view.zone), time(), view.zone))
            by_day[midnight] = by_day.get(midnight, 0) + amount
    if not by_day:
        return None
    ends = (min(by_day), max(by_day))
    drawn = [day for day, total in by_day.items() if total or day in ends]
    edges = [edge for day in drawn for edge in (day, day, day + 1, day + 1)]
    heights = [height for day in drawn for height in (0, round(by_day[day], 2), round(by_day[day], 2), 0)]
    return Trace(gauge.name, view.axis(edges), heights, "area")
