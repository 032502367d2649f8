"""The loads of a zone. Its fill has no single height, so each place has a history of its own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import FillSource, Loading, load_history
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.series import Series
from pipeline.methods.areas import Corner
from pipeline.methods.load_history import SAME_ROUND_DAYS, LoadRecord

THE_MEAN = "the mean of the zone's records"
LEAST_SURCHARGE_M = 0.5  # where none is set, less than this coming off one place is trimming. Judgement


def staying_kpa(scope: Scope, load: Loading) -> float | None:
    """The service load; else the fill less the surcharge, but no less than the final height leaves."""
    given, final_m = scope.unloading, scope.section.final_height_m if scope.section else None
    if given.service_load_kpa is not None or not given.surcharge_m:
        return given.service_load_kpa
    top_kpa = max(float(load.fill_kpa.max()), (final_m or 0) * scope.fill_weight_kn_m3)
    return max(top_kpa - given.surcharge_m * scope.fill_weight_kn_m3, 0.0)


def is_stripped(place: Phases) -> bool:
    """Its surcharge has come off."""
    scope = place.load.scope
    if (stays_kpa := staying_kpa(scope, place.load)) is None:
        return any(one.from_kpa - one.to_kpa >= LEAST_SURCHARGE_M * scope.fill_weight_kn_m3 for one in place.removals)
    return any(one.to_kpa <= stays_kpa + place.load.agreement_kpa for one in place.removals)


@dataclass(eq=False)
class ZoneLoads:
    scope: Scope
    local: list[FillSource]  # each of one place, as a plate's own is
    places: dict[str, Corner]  # of those that have coordinates
    general: list[FillSource]  # of the whole zone, as its written history is
    vacuums: list[Series]

    @cached_property
    def _general(self) -> Loading | None:
        return load_history(self.scope, self.general, self.vacuums)

    def _carried_on(self, own: LoadRecord) -> LoadRecord:
        """After its last entry, by what has gone on or come off the whole zone."""
        general, last_day, today = self._general, float(own.days[-1]), self.scope.today
        if general is None or general.fill is None:
            return own
        later_days = np.unique(np.minimum(general.fill.days, max(today, general.now_day)))
        later_days = later_days[later_days > last_day + SAME_ROUND_DAYS / 2]
        added_kpa = general.fill_at(later_days) - general.fill_at(own.days[-1:])
        later_kpa = np.maximum(own.load_kpa[-1] + added_kpa, 0)
        return LoadRecord(np.append(own.days, later_days), np.append(own.load_kpa, later_kpa))

    @cached_property
    def _sources(self) -> dict[str, FillSource]:
        return {one.name: replace(one, record=self._carried_on(one.record)) for one in self.local}

    @cached_property
    def _in_use(self) -> list[FillSource]:
        return [one for one in self._sources.values() if one.is_active] or list(self._sources.values())

    def _under(self, source: FillSource) -> Loading | None:
        return load_history(self.scope, [source], self.vacuums, with_written_fill=False)

    @cached_property
    def mean(self) -> Loading | None:
        return self._mean_of([one.record for one in self._in_use]) if self._in_use else self._general

    def _mean_of(self, records: list[LoadRecord]) -> Loading | None:
        """Before a record begins, its place has no more fill than the others."""
        days = np.unique(np.concatenate([one.days for one in records]))
        days = days[np.append(np.diff(days) > SAME_ROUND_DAYS / 2, True)]  # a round counts at its end
        each_kpa = np.array([np.interp(days, one.days, one.load_kpa, left=np.nan) for one in records])
        earlier_kpa = np.minimum([[one.load_kpa[0]] for one in records], np.nanmean(each_kpa, axis=0))
        mean_kpa = np.where(np.isnan(each_kpa), earlier_kpa, each_kpa).mean(axis=0)
        return self._under(FillSource(THE_MEAN, LoadRecord(days, mean_kpa), round_days=SAME_ROUND_DAYS))

    @property
    def thickest_kpa(self) -> float:
        return max((float(one.record.load_kpa[-1]) for one in self._in_use), default=0.0)

    @cached_property
    def phases(self) -> dict[str, Phases]:
        """Of each place that has a record."""
        return {one.name: Phases(load) for one in self._in_use if (load := self._under(one))}

    @cached_property
    def before_stripping(self) -> Loading | None:
        """The mean as if no fill had come off, while some has and some surcharge is still on. Else None."""
        is_still_on = any(
            one.load.fill_now_kpa > (staying_kpa(self.scope, one.load) or 0) + one.load.agreement_kpa
            for one in self.phases.values()
            if not is_stripped(one)
        )
        lightened = {name for name, one in self.phases.items() if one.removals}
        if not (lightened and is_still_on):
            return None
        held = {
            name: LoadRecord(self.phases[name].fill[0][:-1], np.maximum.accumulate(self.phases[name].fill[1][:-1]))
            for name in lightened
        }
        return self._mean_of([held.get(one.name, one.record) for one in self._in_use])

    def at(self, name: str, place: Corner | None) -> Loading | None:
        """By the instrument's own record; else the nearest one; else that of the whole zone."""
        placed = [one for one in self._in_use if one.name in self.places]
        source = self._sources.get(name)
        if source is None and place and placed:
            source = min(placed, key=lambda one: math.dist(self.places[one.name], place))
        if source is None:
            return self._general if self._general and self._general.fill else self.mean
        found = self._under(source)
        return found and replace(found, takes_the_plan=False)
