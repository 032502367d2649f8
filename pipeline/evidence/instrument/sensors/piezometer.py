"""A piezometer: pore pressure from pressures, heads, water depths or vibrating-wire digits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge, days_of
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods import instruments
from pipeline.methods.common import WATER_KN_M3
from pipeline.model.instrument_kinds import Watches


@dataclass(eq=False)
class Piezometer:
    gauge: Gauge

    @cached_property
    def wire_pressure(self) -> Series:
        """Each reading takes the latest calibration dated at or before it."""
        readings = self.gauge.at_depth("digits", None)
        days, pressure = days_of(readings), np.full(len(readings), np.nan)
        warmth, air = self.gauge.raw("temperature_c"), self.gauge.raw("barometer_kpa")
        for given in sorted(self.gauge.settings.calibrations, key=lambda calibration: self.gauge.day(calibration.time)):
            since = days >= self.gauge.day(given.time)
            if (given.kpa_per_c and not len(warmth)) or (given.zero_barometer_kpa and not len(air)):
                self.gauge.note(
                    "The calibration corrects for temperature or air pressure, but there are no such readings."
                )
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
            self.gauge.note("Some digits have no calibration dated before them, so they give no pressure.")
        return self.gauge.series(readings, pressure)

    @cached_property
    def pore_pressure(self) -> Series:
        sources = [
            self.gauge.raw("pore_pressure_kpa"),
            self.wire_pressure if self.gauge.watches(Watches.PORE_PRESSURE) else EMPTY,
        ]
        # Head is a pressure head unless the tip's level is given.
        head, water = self.gauge.raw("head_m"), self.gauge.raw("water_depth_m")
        sources.append(
            Series(head.days, WATER_KN_M3 * (head.values - (self.gauge.settings.tip_level_m or 0)), head.flags)
        )
        if len(head) and self.gauge.settings.tip_level_m is None:
            self.gauge.note("No tip_level_m is set, so the head is taken as measured from the tip.")
        if self.gauge.settings.depth_m is not None:
            sources.append(Series(water.days, WATER_KN_M3 * (self.gauge.settings.depth_m - water.values), water.flags))
        return self.gauge.latest_source(sources, "pore pressure")

    def excess_over(self, static_kpa: float) -> Series:
        """Over the dated static pressures; before any of those, over this one."""
        total = self.pore_pressure
        static = np.full(len(total), static_kpa)
        for baseline in sorted(
            self.gauge.settings.pressure_baselines, key=lambda baseline: self.gauge.day(baseline.time)
        ):
            static[total.days >= self.gauge.day(baseline.time)] = baseline.static_kpa
        return self.gauge.latest_source(
            [self.gauge.raw("excess_pressure_kpa"), Series(total.days, total.values - static, total.flags)],
            "excess pressure",
        )
