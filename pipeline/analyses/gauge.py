"""An instrument's readings turned into what the engineer judges: settlement, lateral movement, pressure."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from pipeline.methods import instruments
from pipeline.methods.common import WATER_KN_M3, Floats, Mask, median
from pipeline.methods.quality import flag_readings
from pipeline.model import clock
from pipeline.model.quantities import (
    DOUBTFUL_MARKS,
    READING,
    SETTLEMENT_QUANTITIES,
    UNUSABLE_MARKS,
    Mark,
    Readings,
    Review,
)
from pipeline.model.site import Instrument

FUTURE_GRACE_DAYS = 1.0  # a wrong time zone is no reason to distrust a reading
LEFT_OUT_OF_FITS = ("spike", "future")
NO_READINGS: Readings = np.empty(0, READING)


@dataclass(frozen=True)
class Series:
    """One quantity over time, without excluded readings."""

    days: Floats
    values: Floats
    flags: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def doubtful(self) -> Mask:
        mask = np.zeros(len(self), bool)
        mask[list(self.flags)] = True
        return mask

    def _without(self, dropped: list[int]) -> "Series":
        if not dropped:
            return self
        kept = np.delete(np.arange(len(self)), dropped)
        flags = {int(kept.searchsorted(at)): flag for at, flag in self.flags.items() if at not in set(dropped)}
        return Series(self.days[kept], self.values[kept], flags)

    @cached_property
    def fitted(self) -> "Series":
        """Without lone outliers and future dates."""
        return self._without(
            [
                at
                for at, flag in self.flags.items()
                if flag in LEFT_OUT_OF_FITS or (flag == "unit_slip" and self._is_lone(at))
            ]
        )

    def _is_lone(self, at: int) -> bool:
        return (
            0 < at < len(self) - 1
            and abs(self.values[at + 1] - self.values[at - 1]) < abs(self.values[at] - self.values[at - 1]) / 2
        )

    @cached_property
    def past(self) -> "Series":
        return self._without([at for at, flag in self.flags.items() if flag == "future"])


EMPTY = Series(np.empty(0), np.empty(0))


def days_of(readings: Readings) -> Floats:
    return np.asarray(readings["time_us"] / clock.MICROSECONDS_PER_DAY)


def usable(readings: Readings) -> Mask:
    review, marks = readings["review"], readings["mark"]
    mask: Mask = review != Review.EXCLUDED.value
    return mask & (~np.isin(marks, UNUSABLE_MARKS) | (review == Review.CONFIRMED.value)) if marks.any() else mask


@dataclass(eq=False)
class Gauge:
    settings: Instrument
    readings: dict[str, Readings]
    today: float
    zone: tzinfo = UTC
    received_at: datetime | None = None
    upload_ids: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    memo: dict[object, object] = field(default_factory=dict)  # work that a gauge's and its section's analyses share

    @property
    def name(self) -> str:
        return self.settings.name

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
        recent = self.reading_days[-9:]
        return median(recent[1:] - recent[:-1]) if len(recent) > 1 else None

    def depths(self, *quantities: str) -> list[float]:
        found = [self.readings[quantity]["depth_m"] for quantity in quantities if self.has(quantity)]
        return sorted({depth for depths in found for depth in (np.unique(depths).tolist() if depths.any() else [0.0])})

    def _at(self, quantity: str, depth_m: float | None) -> Readings:
        """With no depth given, the shallowest."""
        readings = self.readings.get(quantity, NO_READINGS)
        depths = readings["depth_m"]
        return readings[depths == (depths.min() if depth_m is None else depth_m)] if depths.any() else readings

    def _series(self, readings: Readings, values: Floats, is_movement: bool = False) -> Series:
        keep = usable(readings) & np.isfinite(values)
        if not keep.all():
            readings, values = readings[keep], values[keep]
        days = days_of(readings)
        flags: dict[int, str] = {}
        if is_movement and len(days):
            values = self._rebased(days, values)
            flags = flag_readings(days, values)
        if readings["mark"].any():
            flags |= {
                int(at): Mark(readings["mark"][at]).name.lower()
                for at in np.flatnonzero(np.isin(readings["mark"], DOUBTFUL_MARKS))
            }
        flags = {at: flag for at, flag in flags.items() if readings["review"][at] != Review.CONFIRMED}
        flags |= dict.fromkeys(
            range(int(days.searchsorted(self.today + FUTURE_GRACE_DAYS, side="right")), len(days)), "future"
        )
        return Series(days, np.ascontiguousarray(values), flags)

    def raw(self, quantity: str, depth_m: float | None = None) -> Series:
        readings = self._at(quantity, depth_m)
        return self._series(readings, readings["value"]) if len(readings) else EMPTY

    def _rebased(self, days: Floats, values: Floats) -> Floats:
        for baseline in sorted(self.settings.baselines, key=lambda baseline: self.day(baseline.time)):
            first = int(days.searchsorted(self.day(baseline.time)))
            if first < len(days):
                carried = float(values[first - 1]) if first else 0.0
                target = carried if baseline.value_mm is None else baseline.value_mm
                values = np.concatenate([values[:first], values[first:] - values[first] + target])
        return values

    def _latest_source(self, sources: list[Series], what: str) -> Series:
        """Files may give one thing in several forms. They are never spliced: their zeros may differ."""
        sources = [series for series in sources if len(series)]
        chosen = max(sources, key=lambda series: series.days[-1], default=EMPTY)
        if any(series is not chosen and not np.isin(series.days, chosen.days).all() for series in sources):
            self.note(f"The {what} is stored in two forms for different dates; only the form read last is used.")
        return chosen

    def settlement_at(self, depth_m: float | None) -> Series:
        sources = []
        for quantity in SETTLEMENT_QUANTITIES:
            if len(readings := self._at(quantity, depth_m)):
                days, values = days_of(readings), readings["value"]
                added_m = np.zeros(len(days))
                for extension in self.settings.rod_extensions:
                    added_m += extension.length_m * (days >= self.day(extension.time))
                if quantity == "level_m":
                    first = int(usable(readings).argmax())
                    settlement = instruments.settlement_from_levels(
                        values, self._with_rod_readings(days, values, added_m)
                    )
                    settlement = settlement - settlement[first]
                else:
                    settlement = (np.cumsum(values) if quantity == "settlement_step_mm" else values) + 1000 * added_m
                sources.append(self._series(readings, settlement, is_movement=True))
        return self._latest_source(sources, "settlement")

    def _with_rod_readings(self, days: Floats, level_m: Floats, added_m: Floats) -> Floats:
        """A file may give each extension once, or the running total, or a level that needs neither."""
        candidates = [added_m]
        for quantity in ("rod_length_m", "rod_extension_m"):
            if len(rod := self.raw(quantity)):
                latest = rod.days.searchsorted(days, side="right")
                start = rod.values[0] if quantity == "rod_length_m" else 0.0
                candidates += [
                    np.append(start, totals)[latest] + base
                    for totals in (rod.values, np.cumsum(rod.values))
                    for base in (added_m, 0)
                ]
        return min(candidates, key=lambda rod_m: float(np.abs(np.diff(level_m - rod_m)).sum()))

    @cached_property
    def settlement(self) -> Series:
        return self.settlement_at(None)

    @cached_property
    def stake_lateral(self) -> Series:
        sign = -1 if self.settings.outward_is_negative else 1
        sources = []
        for quantity in ("lateral_mm", "lateral_step_mm"):
            if len(readings := self._at(quantity, None)):
                values = np.cumsum(readings["value"]) if quantity == "lateral_step_mm" else readings["value"]
                sources.append(self._series(readings, sign * values, is_movement=True))
        if self.has("easting_m") and self.has("northing_m") and self.settings.kind == "side_stake":
            east, north = (
                readings[usable(readings)] for readings in (self._at("easting_m", None), self._at("northing_m", None))
            )
            _, in_east, in_north = np.intersect1d(east["time_us"], north["time_us"], return_indices=True)
            if self.settings.outward_bearing_deg is not None:
                moved = instruments.outward_movement(
                    east["value"][in_east], north["value"][in_north], self.settings.outward_bearing_deg
                )
                sources.append(self._series(east[in_east], moved, is_movement=True))
            elif not sources:
                self.note("Set outward_bearing_deg to turn this stake's coordinates into lateral movement.")
        return self._latest_source(sources, "lateral movement")

    @cached_property
    def wire_pressure(self) -> Series:
        """Each reading takes the latest calibration dated at or before it."""
        readings = self._at("digits", None)
        days, pressure = days_of(readings), np.full(len(readings), np.nan)
        warmth, air = self.raw("temperature_c"), self.raw("barometer_kpa")
        for given in sorted(self.settings.calibrations, key=lambda calibration: self.day(calibration.time)):
            since = days >= self.day(given.time)
            if (given.kpa_per_c and not len(warmth)) or (given.zero_barometer_kpa and not len(air)):
                self.note("The calibration corrects for temperature or air pressure, but there are no such readings.")
            warming = (
                np.interp(days[since], warmth.days, warmth.values) - given.zero_temperature_c if len(warmth) else 0.0
            )
            pressure[since] = instruments.vibrating_wire_kpa(
                readings["value"][since],
                given.zero_digits,
                given.kpa_per_digit,
                given.kpa_per_digit_squared,
                warming,
                given.kpa_per_c,
            )
            if given.zero_barometer_kpa and len(air):
                pressure[since] -= np.interp(days[since], air.days, air.values) - given.zero_barometer_kpa
        if np.isnan(pressure).any():
            self.note("Some digits have no calibration dated before them, so they give no pressure.")
        return self._series(readings, pressure)

    @cached_property
    def pore_pressure(self) -> Series:
        sources = [self.raw("pore_pressure_kpa"), self.wire_pressure if self.settings.kind == "piezometer" else EMPTY]
        # Head is a pressure head unless the tip's level is given.
        head, water = self.raw("head_m"), self.raw("water_depth_m")
        sources.append(Series(head.days, WATER_KN_M3 * (head.values - (self.settings.tip_level_m or 0)), head.flags))
        if len(head) and self.settings.tip_level_m is None:
            self.note("No tip_level_m is set, so the head is taken as measured from the tip.")
        if self.settings.depth_m is not None:
            sources.append(Series(water.days, WATER_KN_M3 * (self.settings.depth_m - water.values), water.flags))
        return self._latest_source(sources, "pore pressure")

    @cached_property
    def excess_pressure(self) -> Series:
        """Over the dated static pressures; before any of those, over the first reading."""
        total = self.pore_pressure
        static = np.full(len(total), total.values[0] if len(total) else 0.0)
        for baseline in sorted(self.settings.pressure_baselines, key=lambda baseline: self.day(baseline.time)):
            static[total.days >= self.day(baseline.time)] = baseline.static_kpa
        return self._latest_source(
            [self.raw("excess_pressure_kpa"), Series(total.days, total.values - static, total.flags)], "excess pressure"
        )

    @cached_property
    def vacuum(self) -> Series:
        sources = [self.raw("vacuum_kpa")]
        if self.settings.kind == "vacuum_gauge":
            sources += [
                Series(s.days, np.maximum(-s.values, 0), s.flags)
                for s in (self.wire_pressure, self.raw("pore_pressure_kpa"))
            ]
        return self._latest_source(sources, "vacuum")
