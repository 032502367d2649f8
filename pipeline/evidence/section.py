"""All that is known of a cross-section, from its settings and its instruments together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.embankment import Embankment
from pipeline.evidence.instrument import InstrumentEvidence, active, shared_load
from pipeline.evidence.instruments.sounding import MeasuredStrength
from pipeline.evidence.intervals import Interval, Marker, intervals_between
from pipeline.evidence.loading import Loading
from pipeline.evidence.scope import Scope
from pipeline.evidence.stages import Stages
from pipeline.evidence.toe import Pairs, pair_with_centre
from pipeline.methods.common import InputError, require
from pipeline.model.site import Section


@dataclass(eq=False)
class SectionEvidence:
    scope: Scope
    members: list[InstrumentEvidence]

    @cached_property
    def centre(self) -> InstrumentEvidence | None:
        """The named plate, else the nearest to the centre line, else the one that has settled most."""
        plates = [plate for plate in active(self.members, "plate") if len(plate.plate.settlement.fitted)]
        if self.scope.section and self.scope.section.centre_plate:
            return next((plate for plate in plates if plate.name == self.scope.section.centre_plate), None)
        return min(
            plates,
            key=lambda plate: (abs(plate.settings.offset_m or 0), -plate.plate.settlement.fitted.values[-1]),
            default=None,
        )

    @cached_property
    def load(self) -> Loading | None:
        return self.centre.load if self.centre else shared_load(self.scope, self.members)

    @cached_property
    def toes(self) -> list[InstrumentEvidence]:
        return [member for member in active(self.members) if member.watches_toe]

    @cached_property
    def pairs(self) -> dict[str, Pairs | None]:
        """By toe instrument. Empty with no centre plate."""
        if self.centre is None or not len(settlement := self.centre.plate.settlement.fitted):
            return {}
        return {toe.name: pair_with_centre(toe, settlement) for toe in self.toes}

    @cached_property
    def intervals(self) -> list[Interval]:
        markers: dict[float, Marker] = {}
        for member in active(self.members, "deep_marker"):
            markers = member.markers | markers
        if self.centre and markers:
            markers.setdefault(0.0, Marker(self.centre.name, self.centre.plate.settlement.fitted))
        return intervals_between(markers, self.scope, self.load)

    def measured_strengths(self, top_m: float, bottom_m: float, cone_factor: float) -> list[MeasuredStrength]:
        """By vane and cone, oldest first."""
        found = [one for member in self.members for one in member.sounding.strengths(top_m, bottom_m, cone_factor)]
        return sorted(found, key=lambda strength: strength.day)

    def _stages(self, section: Section, load: Loading, with_vacuum: bool) -> Stages:
        return Stages(
            self.scope, section, load, with_vacuum, self.centre.fitting if self.centre else None, self.intervals
        )

    @cached_property
    def stages(self) -> Stages | None:
        """Of the whole load, vacuum included. None with no load record."""
        return self._stages(self.scope.section, self.load, True) if self.scope.section and self.load else None

    @cached_property
    def embankment(self) -> Embankment:
        """Raises InputError with what the section still lacks."""
        section = self.scope.section
        if section is None or section.geometry is None or not section.layers:
            raise InputError("the section needs its geometry and its soil layers")
        for layer in section.layers:
            require(
                layer.su_kpa is not None or (layer.drained and layer.phi_deg),
                f"layer {layer.name} needs su_kpa, or phi_deg if it is drained",
            )
        require(self.load or section.loads, "there is no load record; for bare ground, give a load of 0")
        bare = Loading(np.array([self.scope.today]), np.zeros(1), np.zeros(1), "")
        return Embankment(section, section.geometry, self._stages(section, self.load or bare, with_vacuum=False))


class OneInstrument(SectionEvidence):
    """An instrument taken as a section of its own: a plate that also records its toe, or a column of rings."""

    @cached_property
    def centre(self) -> InstrumentEvidence:
        return self.members[0]

    @cached_property
    def intervals(self) -> list[Interval]:
        return intervals_between(self.centre.markers, self.scope, self.load)
