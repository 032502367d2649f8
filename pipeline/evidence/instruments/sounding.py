"""A vane or cone: undrained strength over depth, on the days that it was tested."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.evidence.gauge import Gauge, days_of, usable

SoundingKind = Literal["vane", "cone"]


@dataclass(frozen=True)
class MeasuredStrength:
    day: float
    instrument: str
    kind: SoundingKind
    su_kpa: float
    is_on_crest: bool  # beside the fill, no gain is to be expected


@dataclass(eq=False)
class Sounding:
    gauge: Gauge

    def strengths(self, top_m: float, bottom_m: float, cone_factor: float, is_on_crest: bool) -> list[MeasuredStrength]:
        """Each test's mean between two depths."""
        found = []
        divisors: dict[SoundingKind, float] = {"vane": 1.0, "cone": cone_factor}
        for kind, divisor in divisors.items():
            if not self.gauge.has(f"{kind}_kpa"):
                continue
            readings = self.gauge.readings[f"{kind}_kpa"]
            depths_m = readings["depth_m"]
            if not depths_m.any():
                depths_m = np.full(len(readings), self.gauge.settings.depth_m or -1.0)
            inside = readings[usable(readings) & (depths_m > top_m) & (depths_m <= bottom_m)]
            for day in np.unique(days_of(inside)).tolist():
                mean_kpa = float(inside["value"][days_of(inside) == day].mean())
                found.append(MeasuredStrength(day, self.gauge.name, kind, mean_kpa / divisor, is_on_crest))
        return found
