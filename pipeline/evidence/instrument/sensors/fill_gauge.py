"""A record of the fill, alone or in a column beside a plate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.instrument.sensors.plate import Plate
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.holds import fill_thickness_m
from pipeline.model.quantities import LOAD_QUANTITIES


@dataclass(eq=False)
class FillGauge:
    gauge: Gauge
    plate: Plate  # its own settlement, if it has any
    unit_weight_kn_m3: float

    @cached_property
    def height(self) -> Series:
        """Thickness of fill in metres, from heights or from ground levels."""
        height, ground = self.gauge.raw("fill_height_m").past, self.gauge.raw("ground_level_m").past
        read = height if len(height) and (not len(ground) or height.days[-1] >= ground.days[-1]) else ground
        if not len(read):
            return EMPTY
        settled = self.plate.settlement.fitted
        sunk_mm = np.interp(read.days, settled.days, settled.values) if len(settled) else np.zeros(len(read))
        if read is height:
            return Series(read.days, np.maximum(fill_thickness_m(read.values, sunk_mm), 0))
        original_m = self.gauge.settings.ground_level_m
        if original_m is None:
            original_m = read.values[0] + sunk_mm[0] / 1000
        return Series(read.days, np.maximum(read.values - original_m + sunk_mm / 1000, 0))

    @cached_property
    def load(self) -> Series:
        """In kPa, from whichever of load and height was read last."""
        if not self.gauge.has(*LOAD_QUANTITIES):
            return EMPTY
        load, height = self.gauge.raw("load_kpa").past, self.height
        if len(load) and (not len(height) or load.days[-1] >= height.days[-1]):
            return Series(load.days, np.maximum(load.values, 0))
        return Series(height.days, height.values * self.unit_weight_kn_m3)
