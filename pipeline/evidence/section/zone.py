"""A zone seen from above: its area, the plates that speak for it, and the ground for which none does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.zone_load import is_stripped
from pipeline.methods.areas import extent_of, out_of_reach, usual_reach_m
from pipeline.methods.common import Floats
from pipeline.methods.surfaces import Surface

MISSED_SURVEYS = 2.5  # a plate that is further behind the others no longer shows the ground. Judgement
LATE_SHARE = 0.5  # of the others' load, with under this share of their settlement: the plate came late. Judgement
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

    @cached_property
    def stripped(self) -> list[InstrumentEvidence]:
        """Those whose surcharge is off, while the rest of the zone still holds."""
        plates = active(self.plates)
        found = [
            one for one in plates if one.life.is_in("unloaded", "service") and one.phases and is_stripped(one.phases)
        ]
        return found if len(found) < len(plates) else []

    @property
    def loaded(self) -> list[InstrumentEvidence]:
        return [one for one in active(self.plates) if one not in self.stripped]

    def missed_mm(self, plate: InstrumentEvidence) -> float:
        """What the ground had settled, by the plates round it, before one was put in on fill that was already there."""
        own, place = plate.settlement.fitted, plate.settings.coordinates
        if not len(own) or place is None:
            return 0.0
        first_day = own.days[:1]
        earlier = [
            (one, series)
            for one in self.plates
            if one.settings.coordinates and len(series := one.settlement.fitted)
            if series.days[0] + LEAST_BEHIND_DAYS < first_day[0] <= series.days[-1] + LEAST_BEHIND_DAYS
        ]
        if not earlier:
            return 0.0
        nearest = min((one for one, _ in earlier), key=plate.distance_m)
        if plate.load and nearest.load and plate.load.at(first_day)[0] < LATE_SHARE * nearest.load.at(first_day)[0]:
            return 0.0  # the fill had not reached it either
        settled_mm = np.array([np.interp(first_day[0], series.days, series.values) for _, series in earlier])
        surface = Surface(places_of([one for one, _ in earlier]), settled_mm, self.reach_m)
        expected_mm, first_mm = float(surface.at(np.array([place], float))[0]), float(own.values[0])
        return max(expected_mm - first_mm, 0.0) if first_mm < LATE_SHARE * expected_mm else 0.0
