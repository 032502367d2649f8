"""An instrument's stored readings, and the steps that every kind takes to make a series of them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.common import Floats, Mask, median
from pipeline.methods.quality import flag_readings
from pipeline.model import clock
from pipeline.model.instrument_kinds import KINDS, Kind, Watches
from pipeline.model.quantities import DOUBTFUL_MARKS, READING, UNUSABLE_MARKS, Mark, Readings, Review
from pipeline.model.site import Instrument

FUTURE_GRACE_DAYS = 1.0  # a wrong time zone is no reason to distrust a reading. Judgement
CLOCK_ERROR_DAYS = 1 / 24  # summer time
NO_READINGS: Readings = np.empty(0, READING)


def days_of(readings: Readings) -> Floats:
    return np.asarray(readings["time_us"] / clock.MICROSECONDS_PER_DAY)


def usable(readings: Readings) -> Mask:
    review, marks = readings["review"], readings["mark"]
    mask: Mask = review != Review.EXCLUDED.value
    return mask & (~np.isin(marks, UNUSABLE_MARKS) | (review == Review.CONFIRMED.value)) if marks.any() else mask


def usual_interval_days(days: Floats) -> float | None:
    """The median of the last eight; or the last two, once both are longer."""
    intervals = np.diff(days[-9:])
    return max(median(intervals), float(intervals[-2:].min())) if len(intervals) else None


def summed(steps: Readings) -> Floats:
    """The running total, without the steps that an engineer has excluded."""
    return np.cumsum(np.where(steps["review"] == Review.EXCLUDED.value, 0, steps["value"]))


@dataclass(eq=False)
class Gauge:
    settings: Instrument
    readings: dict[str, Readings]
    today: float
    zone: tzinfo = UTC
    received_at: datetime | None = None
    upload_ids: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    newest_upload_ends: datetime | None = None
    subject_id: int | None = None
    averaged_days: set[int] = field(default_factory=set)  # of a logger: its readings hold only a mean for each
    extreme: dict[str, Readings] = field(default_factory=dict)  # the same readings, with those days' extremes

    @property
    def key(self) -> str:
        """It outlasts a change of name."""
        return self.name if self.subject_id is None else str(self.subject_id)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def kind(self) -> Kind:
        return KINDS[self.settings.kind]

    def watches(self, what: Watches) -> bool:
        return self.kind.watches in what

    def has(self, *quantities: str) -> bool:
        return any(len(self.readings.get(quantity, NO_READINGS)) for quantity in quantities)

    def day(self, moment: datetime) -> float:
        return clock.to_day(moment, self.zone)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @cached_property
    def reading_days(self) -> Floats:
        """Every time at which something usable was read, up to now."""
        days = [days_of(readings)[usable(readings)] for readings in self.readings.values()]
        merged = np.sort(np.concatenate(days)) if days else np.empty(0)
        merged = merged[np.append(True, merged[1:] > merged[:-1])[: len(merged)]]
        return np.asarray(merged[merged <= self.today + FUTURE_GRACE_DAYS])

    @cached_property
    def usual_interval_days(self) -> float | None:
        return usual_interval_days(self.reading_days)

    def depths(self, *quantities: str) -> list[float]:
        found = [self.readings[quantity]["depth_m"] for quantity in quantities if self.has(quantity)]
        return sorted({depth for depths in found for depth in (np.unique(depths).tolist() if depths.any() else [0.0])})

    def at_depth(self, quantity: str, depth_m: float | None) -> Readings:
        """With no depth given, the shallowest."""
        readings = self.readings.get(quantity, NO_READINGS)
        depths = readings["depth_m"]
        return readings[depths == (depths.min() if depth_m is None else depth_m)] if depths.any() else readings

    def series(self, readings: Readings, values: Floats, is_movement: bool = False) -> Series:
        keep = usable(readings) & np.isfinite(values)
        if not keep.all():
            readings, values = readings[keep], values[keep]
        days = days_of(readings)
        flags: dict[int, str] = {}
        if is_movement and len(days):
            is_as_typed = bool(abs(values[-1]) == abs(readings["value"][-1]))
            values = self._rebased(days, values)
            flags = self._gaps(days) | flag_readings(days, values, may_be_scaled=is_as_typed)
        if readings["mark"].any():
            flags |= {
                int(at): Mark(readings["mark"][at]).name.lower()
                for at in np.flatnonzero(np.isin(readings["mark"], DOUBTFUL_MARKS))
            }
        flags = {at: flag for at, flag in flags.items() if readings["review"][at] != Review.CONFIRMED}
        flags |= dict.fromkeys(range(self._first_in_the_future(days), len(days)), "future")
        return Series(days, np.ascontiguousarray(values), flags)

    def _first_in_the_future(self, days: Floats) -> int:
        """A wrong zone puts every reading a little ahead. One that is ahead alone has a wrong time."""
        ahead = int(days.searchsorted(self.today + CLOCK_ERROR_DAYS, side="right"))
        if ahead == len(days):
            return ahead
        is_overtaken = self.newest_upload_ends and self.day(self.newest_upload_ends) <= self.today + CLOCK_ERROR_DAYS
        intervals = np.diff(days[max(ahead - 9, 0) : ahead + 1])
        is_apart = (
            len(intervals) > 2 and intervals[-1] > max(3 * median(intervals[:-1]), 0.25) and ahead == len(days) - 1
        )
        return (
            ahead if is_overtaken or is_apart else int(days.searchsorted(self.today + FUTURE_GRACE_DAYS, side="right"))
        )

    def raw(self, quantity: str, depth_m: float | None = None) -> Series:
        readings = self.at_depth(quantity, depth_m)
        return self.series(readings, readings["value"]) if len(readings) else EMPTY

    @cached_property
    def confirmed_days(self) -> set[float]:
        confirmed = [readings[readings["review"] == Review.CONFIRMED.value] for readings in self.readings.values()]
        return {day for readings in confirmed for day in days_of(readings).tolist()}

    def _gaps(self, days: Floats) -> dict[int, str]:
        """The first reading on a new baseline that has no value: what moved since the one before is lost."""
        firsts = [
            int(days.searchsorted(self.day(given.time))) for given in self.settings.baselines if given.value_mm is None
        ]
        return {at: "gap" for at in firsts if 0 < at < len(days) and days[at] - days[at - 1] > 0.5}

    def _rebased(self, days: Floats, values: Floats) -> Floats:
        for baseline in sorted(self.settings.baselines, key=lambda baseline: self.day(baseline.time)):
            first = int(days.searchsorted(self.day(baseline.time)))
            if first < len(days):
                carried = float(values[first - 1]) if first else 0.0
                target = carried if baseline.value_mm is None else baseline.value_mm
                values = np.concatenate([values[:first], values[first:] - values[first] + target])
        return values

    def latest_source(self, sources: list[Series], what: str) -> Series:
        """Files may give one thing in several forms. They are never spliced: their zeros may differ."""
        sources = [series for series in sources if len(series)]
        chosen = max(sources, key=lambda series: series.days[-1], default=EMPTY)
        if any(series is not chosen and not np.isin(series.days, chosen.days).all() for series in sources):
            self.note(f"The {what} is stored in two forms for different dates; only the form read last is used.")
        return chosen
