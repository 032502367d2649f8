"""All that is known of a cross-section, from its settings and its instruments together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.instrument.neighbourhood import Neighbourhood
from pipeline.evidence.instrument.sensors.sounding import MeasuredStrength
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.consolidation import PressureDegree
from pipeline.evidence.section.intervals import Interval, Marker, intervals_between
from pipeline.evidence.section.life import Life
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.section.zone import ZoneEvidence
from pipeline.methods.common import WATER_KN_M3, Floats
from pipeline.model.instrument_kinds import Watches

SUCTION_LOST_SHARE = 0.2  # between the membrane and a tip; 70 to 90 % is what usually arrives (recalled)


def _off_centre_m(plate: InstrumentEvidence) -> float:
    """A plate that is known only to be at one side comes after any that is known to be nearer."""
    settings = plate.settings
    return math.inf if settings.offset_m is None and settings.side in ("left", "right") else abs(settings.offset_m or 0)


@dataclass(eq=False)
class SectionEvidence:
    scope: Scope
    members: list[InstrumentEvidence]

    @cached_property
    def centre(self) -> InstrumentEvidence | None:
        """The named plate, else the nearest to the centre line, else the one that has settled most."""
        plates = [plate for plate in active(self.members, Watches.SURFACE) if len(plate.settlement.fitted)]
        if self.scope.section and self.scope.section.centre_plate:
            return next((plate for plate in plates if plate.name == self.scope.section.centre_plate), None)
        return min(
            plates,
            key=lambda plate: (_off_centre_m(plate), -plate.settlement.fitted.values[-1]),
            default=None,
        )

    def plate_for(self, member: InstrumentEvidence) -> InstrumentEvidence | None:
        """The plate that a toe or a tip is compared with: the centre's, or in a zone the nearest."""
        if not self.scope.is_zone:
            return self.centre
        near = [member] if member.watches(Watches.SURFACE) else member.plates_beside
        placed = (one for one in near if one is member or member.distance_m(one) < math.inf)
        return next((one for one in placed if len(one.settlement.fitted)), self.centre)

    @property
    def governing_plates(self) -> list[InstrumentEvidence]:
        """The centre's; in a zone, every one."""
        return active(self.members, Watches.SURFACE) if self.scope.is_zone else [self.centre] if self.centre else []

    @cached_property
    def zone(self) -> ZoneEvidence:
        return ZoneEvidence(self.scope, [one for one in self.members if one.watches(Watches.SURFACE)])

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return self.members[0].neighbourhood if self.members else Neighbourhood(self.scope, [])

    @property
    def load(self) -> Loading | None:
        return self.neighbourhood.load

    @property
    def life(self) -> Life:
        return self.neighbourhood.life

    @cached_property
    def toes(self) -> list[InstrumentEvidence]:
        return [member for member in active(self.members) if member.watches_toe]

    @cached_property
    def intervals(self) -> list[Interval]:
        markers: dict[float, Marker] = {}
        for member in active(self.members, Watches.DEEP_GROUND):
            markers = member.markers | markers
        if self.centre and markers:
            markers.setdefault(0.0, Marker(self.centre.name, self.centre.settlement.fitted))
        return intervals_between(markers, self.scope, self.load)

    def _sunk_kpa(self, piezometer: InstrumentEvidence, days: Floats) -> Floats:
        """A tip that sinks with the ground gains static pressure. It sinks less, the deeper it is."""
        section, depth_m = self.scope.section, piezometer.settings.depth_m
        soft_m = (
            max((section.depths_m(at)[1] for at, layer in enumerate(section.layers) if not layer.drained), default=0)
            if section
            else 0
        )
        if (plate := self.plate_for(piezometer)) is None or not len(surface := plate.settlement.fitted):
            return np.zeros(len(days))
        share = max(1 - depth_m / soft_m, 0) if depth_m and soft_m else 0.5
        return np.asarray(WATER_KN_M3 * share * np.interp(days, surface.days, surface.values) / 1000)

    @cached_property
    def pressure_degrees(self) -> list[PressureDegree]:
        """U by each piezometer, allowing for the sinking of its tip and the suction that does not reach it."""
        found = []
        for piezometer in active(self.members, Watches.PORE_PRESSURE):
            pressure, days = piezometer.pore_pressure, piezometer.pore_pressure.judged.days
            if (load := piezometer.load) and len(days):
                allowed_kpa = self._sunk_kpa(piezometer, days) + SUCTION_LOST_SHARE * load.vacuum_at(days)
                degrees = pressure.consolidation + allowed_kpa / np.maximum(load.at(days), 1)
                found.append(PressureDegree(piezometer.name, piezometer.settings.depth_m, days, degrees))
        return found

    @cached_property
    def soundings(self) -> list[list[MeasuredStrength]]:
        """For each layer, by vane and cone, oldest first."""
        section, by_layer = self.scope.section, []
        for layer in range(len(section.layers)) if section else ():
            found = [
                test
                for member in self.members
                if section and member.gauge.has("vane_kpa", "cone_kpa")
                for test in member.sounding.strengths(*section.depths_m(layer), section.cone_factor, member.is_on_crest)
            ]
            by_layer.append(sorted(found, key=lambda test: test.day))
        return by_layer


class OneInstrument(SectionEvidence):
    """An instrument taken as a section of its own: a plate that also records its toe, or a column of rings."""

    @cached_property
    def centre(self) -> InstrumentEvidence:
        return self.members[0]

    @cached_property
    def intervals(self) -> list[Interval]:
        return intervals_between(self.centre.markers, self.scope, self.load)
