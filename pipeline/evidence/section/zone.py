"""A zone seen from above: its area, the plates that speak for it, and the ground for which none does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.methods.areas import extent_of, out_of_reach, usual_reach_m
from pipeline.methods.common import Floats

MISSED_SURVEYS = 2.5  # a plate that is further behind the others no longer shows the ground. Judgement
LEAST_BEHIND_DAYS = 14.0  # judgement: a large zone is not read in one round


def places_of(plates: list[InstrumentEvidence]) -> Floats:
    """Of those that have coordinates."""
    return np.array([place for one in plates if (place := one.settings.coordinates)], float).reshape(-1, 2)


@dataclass(eq=False)
class ZoneEvidence:
    scope: Scope
    plates: list[InstrumentEvidence]  # retired ones too, so that retiring one neither shrinks it nor widens the reach

    @property
    def has_outline(self) -> bool:
        return bool(self.scope.section and self.scope.section.outline_m)

    @cached_property
    def area(self) -> shapely.Polygon | None:
        """Until an outline is given, the plates' own extent."""
        if self.scope.section and self.has_outline:
            return shapely.Polygon(self.scope.section.outline_m)
        return extent_of(places_of(self.plates))

    @cached_property
    def reach_m(self) -> float:
        given_m = self.scope.section.plate_reach_m if self.scope.section else None
        return given_m or usual_reach_m(places_of(self.plates))

    @cached_property
    def current(self) -> list[InstrumentEvidence]:
        """The plates that have kept up with the zone's surveys, and whose records are whole."""
        read = [one for one in active(self.plates) if one.fitting and not one.fitting.broken_by]
        last_days = [float(one.settlement.fitted.days[-1]) for one in read]
        latest_day = max(last_days, default=0.0)
        return [
            one
            for one, day in zip(read, last_days, strict=True)
            if latest_day - day <= max(MISSED_SURVEYS * (one.gauge.usual_interval_days or 0), LEAST_BEHIND_DAYS)
        ]

    @cached_property
    def unspoken(self) -> shapely.MultiPolygon | None:
        """None where the area, or the place of every plate, is not known."""
        if self.area is None or not len(places_of(active(self.plates))):
            return None
        return out_of_reach(self.area, places_of(self.current), self.reach_m)
