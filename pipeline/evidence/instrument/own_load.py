"""The load at one plate's own place, which need not be that on its section's crest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.neighbourhood import Neighbourhood
from pipeline.evidence.instrument.sensors import Sensors
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.section.zone_load import staying_kpa
from pipeline.evidence.series import Series
from pipeline.methods.load_history import SAME_ROUND_DAYS, LoadRecord


@dataclass(eq=False)
class Place:
    sensors: Sensors
    neighbourhood: Neighbourhood

    @cached_property
    def is_on_crest(self) -> bool:
        load, scope = self.neighbourhood.load, self.neighbourhood.scope
        height_m = float(load.fill_kpa.max()) / scope.fill_weight_kn_m3 if load else 0.0
        return self.neighbourhood.is_on_crest(self.sensors.gauge.settings.offset_m, height_m)

    @cached_property
    def _most_kpa(self) -> float | None:
        """The fill that the slope leaves room for here. None with no geometry."""
        scope = self.neighbourhood.scope
        if (outline := scope.section.geometry if scope.section else None) is None:
            return None
        offsets_m, levels_m = np.transpose(outline.corners(outline.highest_m))
        return (
            float(np.interp(self.sensors.gauge.settings.offset_m or 0, offsets_m, levels_m)) * scope.fill_weight_kn_m3
        )

    @property
    def _record(self) -> Series | None:
        own = self.sensors.fill_gauge.load
        return own if len(own) > 1 else None

    def _after_its_record(self, own: Series, whole: Loading, days: np.ndarray) -> tuple[np.ndarray, bool]:
        """It follows the section only where it had been keeping up with it, and as far as the slope allows."""
        last_kpa, section_kpa = float(own.values[-1]), whole.fill_at(days)
        behind_kpa = float(whole.fill_at(own.days[-1:])[0]) - last_kpa
        keeps_up = behind_kpa <= whole.agreement_kpa
        if keeps_up and self.is_on_crest:
            return np.maximum(section_kpa - behind_kpa, 0), True
        return np.minimum(section_kpa, max(last_kpa, (self._most_kpa or 0) * keeps_up)), False

    @cached_property
    def load(self) -> Loading | None:
        """By its own record of the fill, if it has one. Else the section's."""
        if self.neighbourhood.scope.is_zone:
            return self.neighbourhood.zone_loads.at(self.sensors.gauge.name, self.sensors.gauge.settings.coordinates)
        whole, own, name = self.neighbourhood.load, self._record, self.sensors.gauge.name
        if whole is None or whole.fill is None or own is None or len(whole.sources) == 1:
            return whole
        first_read_day = float(self.sensors.gauge.reading_days.min(initial=np.inf))
        starts_level = whole.fill_at(own.days[:1])[0] - own.values[0] <= whole.agreement_kpa
        is_earlier = (whole.fill.days < own.days[0]) & (starts_level or first_read_day < own.days[0])
        later_days = whole.fill.days[whole.fill.days > own.days[-1] + SAME_ROUND_DAYS / 2]
        later_kpa, follows = self._after_its_record(own, whole, later_days)
        fill = LoadRecord(
            np.concatenate([whole.fill.days[is_earlier], own.days, later_days]),
            np.concatenate([np.minimum(whole.fill.load_kpa[is_earlier], own.values[0]), own.values, later_kpa]),
        )
        here = whole.with_fill(fill, whole.source if follows and len(later_days) else name, follows)
        return here if here.load_kpa.max() > 0 else None

    @cached_property
    def felt_load(self) -> Loading | None:
        """For telling rest from loading: the ground here feels a lift beside it too."""
        if self.neighbourhood.scope.is_zone:  # its plates stand too far apart for that
            return self.load
        whole, here = self.neighbourhood.load, self.load
        if whole is None or here is None or here is whole or whole.fill is None or here.fill is None:
            return whole
        if (whole.fill_at(here.fill.days) - here.fill.load_kpa).max() <= whole.agreement_kpa:
            return whole
        days = np.union1d(whole.fill.days, here.fill.days)
        return whole.with_fill(LoadRecord(days, (whole.fill_at(days) + here.fill_at(days)) / 2), here.source, False)

    @cached_property
    def service_kpa(self) -> float | None:
        """The section's service load is the crest's. None where all of today's load stays."""
        scope, here = self.neighbourhood.scope, self.load
        service_kpa = scope.unloading.service_load_kpa
        if here and self.is_on_crest:
            return staying_kpa(scope, here)
        if service_kpa is None or here is None:
            return service_kpa
        if self._record is not None:
            return min(service_kpa, max(self._most_kpa or 0, here.fill_now_kpa))
        keeps_its_fill = self._most_kpa is None or self._most_kpa <= service_kpa  # a surcharge never stood over it
        return max(service_kpa, here.fill_now_kpa) if keeps_its_fill else service_kpa
