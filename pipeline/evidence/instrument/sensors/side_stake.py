"""A side stake: outward movement from offsets, increments or coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge, summed, usable
from pipeline.evidence.series import Series
from pipeline.methods import instruments
from pipeline.model.instrument_kinds import Watches


@dataclass(eq=False)
class SideStake:
    gauge: Gauge

    @cached_property
    def lateral(self) -> Series:
        sign = -1 if self.gauge.settings.outward_is_negative else 1
        sources = []
        for quantity in ("lateral_mm", "lateral_step_mm"):
            if len(readings := self.gauge.at_depth(quantity, None)):
                values = summed(readings) if quantity == "lateral_step_mm" else readings["value"]
                sources.append(self.gauge.series(readings, sign * values, is_movement=True))
        if self.gauge.has("easting_m") and self.gauge.has("northing_m") and self.gauge.watches(Watches.TOE_POINT):
            east, north = (
                readings[usable(readings)]
                for readings in (self.gauge.at_depth("easting_m", None), self.gauge.at_depth("northing_m", None))
            )
            _, in_east, in_north = np.intersect1d(east["time_us"], north["time_us"], return_indices=True)
            if self.gauge.settings.outward_bearing_deg is not None:
                moved = instruments.outward_movement(
                    east["value"][in_east], north["value"][in_north], self.gauge.settings.outward_bearing_deg
                )
                sources.append(self.gauge.series(east[in_east], moved, is_movement=True))
            elif not sources:
                self.gauge.note("Set outward_bearing_deg to turn this stake's coordinates into lateral movement.")
        return self.gauge.latest_source(sources, "lateral movement")
