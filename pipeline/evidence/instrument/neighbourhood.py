"""What the instruments of one section share: their readings, and the one load history made from them all."""

from dataclasses import dataclass
from functools import cached_property

from pipeline.evidence.instrument.sensors import Sensors
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.life import Life
from pipeline.evidence.section.loading import FillSource, Loading, corners, load_history
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.section.zone_load import ZoneLoads
from pipeline.evidence.series import Series
from pipeline.methods.load_history import SAME_ROUND_DAYS, LoadRecord
from pipeline.model.instrument_kinds import Watches

FILL_LOG_ROUND_DAYS = 1 / 6  # a fill log may be written up after the morning's survey. Judgement
CREST_LEEWAY_M = 0.5  # the error of a plate's offset. Judgement
NEAR_CENTRE_M = 3.0  # under any crest. Judgement


@dataclass(eq=False)
class Neighbourhood:
    scope: Scope
    sensors: list[Sensors]

    @cached_property
    def _recording(self) -> dict[str, Sensors]:
        return {one.gauge.name: one for one in self.sensors if len(one.fill_gauge.load)}

    @cached_property
    def _sources(self) -> list[FillSource]:
        written, _ = corners(self.scope, self.scope.section.loads if self.scope.section else [])
        fills = (written, *(one.fill_gauge.load for one in self._recording.values()))
        height_m = max(float(fill.values.max(initial=0)) for fill in fills) / self.scope.fill_weight_kn_m3
        return [
            FillSource(
                name,
                LoadRecord(one.fill_gauge.load.days, one.fill_gauge.load.values),
                self.is_on_crest(one.gauge.settings.offset_m, height_m),
                not one.gauge.settings.retired,
                FILL_LOG_ROUND_DAYS if one.gauge.watches(Watches.FILL) else SAME_ROUND_DAYS,
            )
            for name, one in self._recording.items()
        ]

    @cached_property
    def _vacuums(self) -> list[Series]:
        gauged = [one for one in self.sensors if len(one.vacuum_gauge.as_load)]
        return [one.vacuum_gauge.as_load for one in [one for one in gauged if not one.gauge.settings.retired] or gauged]

    @cached_property
    def zone_loads(self) -> ZoneLoads:
        """A fill gauge with no coordinates speaks for the whole zone."""
        gauges = {name: one.gauge for name, one in self._recording.items()}
        places = {name: place for name, gauge in gauges.items() if (place := gauge.settings.coordinates)}
        general = {name for name, gauge in gauges.items() if gauge.watches(Watches.FILL) and name not in places}
        return ZoneLoads(
            self.scope,
            local=[one for one in self._sources if one.name not in general],
            places=places,
            general=[one for one in self._sources if one.name in general],
            vacuums=self._vacuums,
        )

    @cached_property
    def load(self) -> Loading | None:
        return self.zone_loads.mean if self.scope.is_zone else load_history(self.scope, self._sources, self._vacuums)

    @cached_property
    def phases(self) -> Phases | None:
        return Phases(self.load) if self.load else None

    @cached_property
    def life(self) -> Life:
        if not self.scope.is_zone:
            return Life(self.scope, self.phases)
        held = self.zone_loads.before_stripping
        return Life(self.scope, Phases(held) if held else self.phases, self.zone_loads.thickest_kpa)

    @property
    def has_load_record(self) -> bool:
        """Even one that shows bare ground."""
        return bool(self.scope.section and self.scope.section.loads) or any(
            len(one.fill_gauge.load) for one in self.sensors
        )

    @property
    def awaits_vacuum(self) -> bool:
        """It is meant to have one, and none is recorded yet. The plate's file may simply have come first."""
        has_gauge = any(one.gauge.watches(Watches.VACUUM) and not one.gauge.settings.retired for one in self.sensors)
        is_meant = has_gauge or bool(self.scope.section and self.scope.section.design_vacuum_kpa)
        is_read = any(len(one.vacuum_gauge.vacuum) for one in self.sensors)
        return is_meant and not is_read and not (self.load and self.load.vacuum_kpa.any())

    def is_on_crest(self, offset_m: float | None, height_m: float) -> bool:
        """With no geometry, only the middle is known to be."""
        if self.scope.is_zone:
            return True
        outline = self.scope.section.geometry if self.scope.section else None
        if outline is None:
            return abs(offset_m or 0) <= NEAR_CENTRE_M
        left_m, right_m = outline.crest_m(height_m)
        is_near = abs((offset_m or 0) - (left_m + right_m) / 2) <= NEAR_CENTRE_M
        return is_near or left_m - CREST_LEEWAY_M <= (offset_m or 0) <= right_m + CREST_LEEWAY_M
