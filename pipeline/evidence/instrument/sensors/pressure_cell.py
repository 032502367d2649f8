"""A pair of pressure cells, on a pile's head and on the soil beside it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge
from pipeline.methods.common import Floats
from pipeline.methods.stability import interpolate_within

MIN_PRESSURE_KPA = 2.0  # below this a ratio is only noise. Judgement


@dataclass(frozen=True)
class PairedPressures:
    days: Floats
    pile_kpa: Floats
    soil_kpa: Floats


@dataclass(eq=False)
class PressureCells:
    gauge: Gauge
    pairing_gap_days: float

    @cached_property
    def loaded(self) -> PairedPressures | None:
        """The readings at which both carry load. None unless both have been read."""
        pile, soil = self.gauge.raw("pile_pressure_kpa").past, self.gauge.raw("soil_pressure_kpa").past
        if not len(pile) or not len(soil):
            return None
        soil_kpa = interpolate_within(pile.days, soil.days, soil.values, self.pairing_gap_days)
        carrying = np.flatnonzero((soil_kpa >= MIN_PRESSURE_KPA) & (pile.values > 0))
        return PairedPressures(pile.days[carrying], pile.values[carrying], soil_kpa[carrying])
