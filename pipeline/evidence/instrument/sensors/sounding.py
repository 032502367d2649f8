"""A vane or cone: undrained strength over depth, on the days that it was tested."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge, days_of, usable

SoundingKind = Literal["vane", "cone"]


@dataclass(frozen=True)
class MeasuredStrength:
    day: float
    instrument: str
    kind: SoundingKind
    su_kpa: float
    is_on_crest: bool  # beside the fill, no gain is to be expected
    depth_m: float | None = None  # the mean of its readings'
    offset_m: float | None = None


@dataclass(eq=False)
class Sounding:
    gauge: Gauge

    def strengths(self, top_m: float, bottom_m: float, cone_factor: float, is_on_crest: bool) -> list[MeasuredStrength]:
        """Each test's mean between two depths."""
        found, offset_m = [], self.gauge.settings.offset_m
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
                own = inside[days_of(inside) == day]
                su_kpa, depth_m = float(own["value"].mean()) / divisor, float(own["depth_m"].mean())
                depth_m = depth_m or self.gauge.settings.depth_m or top_m
                found.append(MeasuredStrength(day, self.gauge.name, kind, su_kpa, is_on_crest, depth_m, offset_m))
        return found
