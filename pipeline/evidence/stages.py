"""A section's stages of loading, and how far each layer has consolidated under each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pipeline.evidence.fitting import Fitting
from pipeline.evidence.ground import ground_of
from pipeline.evidence.intervals import Interval
from pipeline.evidence.loading import Loading
from pipeline.evidence.scope import Scope
from pipeline.methods.common import Floats
from pipeline.methods.consolidation import load_ramps, ramp_consolidation
from pipeline.methods.load_path import recorded_path
from pipeline.model.site import Section

Source = Literal["measured", "measured_rate", "design", "unknown"]
MIN_COVER = 0.7


@dataclass(eq=False)
class Stages:
    scope: Scope
    section: Section
    load: Loading
    with_vacuum: bool
    centre: Fitting | None
    intervals: list[Interval]

    @cached_property
    def ramps(self) -> tuple[Floats, Floats, Floats]:
        """Start, end and size of each change of load up to today, without survey wobble."""
        load_kpa = self.load.load_kpa if self.with_vacuum else self.load.fill_kpa
        days = np.append(self.load.days[self.load.days < self.scope.today], self.scope.today)
        path = recorded_path(days, days, np.interp(days, self.load.days, load_kpa, left=0))
        return load_ramps(path.days, path.load_kpa) if path else (np.empty(0), np.empty(0), np.empty(0))

    @cached_property
    def stage_ends(self) -> list[tuple[float, float]]:
        """For each stage, the day its filling ended and the day the next began."""
        starts, ends, sizes = self.ramps
        rising = np.flatnonzero(sizes > 0).tolist()
        nexts = [float(starts[at + 1]) if at + 1 < len(starts) else self.scope.today for at in rising]
        stages = [
            (float(ends[at]), until)
            for at, until in zip(rising, nexts, strict=True)
            if until - ends[at] > 1 or at == rising[-1]
        ]
        return stages[-8:]

    def load_kpa(self, day: float) -> float:
        starts, ends, sizes = self.ramps
        return float(np.clip((day - starts) / (ends - starts), 0, 1) @ sizes)

    @cached_property
    def _fittings(self) -> list[Fitting | None]:
        """For each layer, the markers around it; failing those, the centre plate if it speaks for this layer."""
        reach_m = self.section.drains.length_m if self.section.drains else np.inf
        found, top_m = [], 0.0
        for layer in self.section.layers:
            bottom_m = top_m + layer.thickness_m
            around = (
                i.fitting
                for i in self.intervals
                if min(i.bottom_m, bottom_m) - max(i.top_m, top_m) >= MIN_COVER * layer.thickness_m
            )
            # Below the drains the ground lags far behind what the surface shows.
            found.append(next(around, self.centre if reach_m >= top_m + MIN_COVER * layer.thickness_m else None))
            top_m = bottom_m
        return found

    def measured(self, layer: int, day: float) -> float | None:
        """S/S∞ of the hold that lasted until about this day."""
        fitting = self._fittings[layer]
        for fitted in reversed(fitting.each if fitting else []):
            same_load = abs(self.load_kpa(fitted.hold.end_day - 1e-3) - self.load_kpa(day)) <= 0.05 * self.load_kpa(day)
            if (
                fitted.hold.start_day < day
                and fitted.hold.end_day <= day + 3
                and same_load
                and fitted.consolidation is not None
            ):
                return fitted.consolidation
        return None

    def _decays(self, layer: int) -> tuple[list[tuple[float, float]], Source]:
        fitting, ground = self._fittings[layer], ground_of(self.section)
        rates = [
            rate
            for hold in (fitting.each if fitting else [])
            if (rate := hold.fits.asaoka.parameters.get("decay_per_day"))
        ]
        if rates and not self.section.layers[layer].drained:
            return [(1.0, rates[-1])], "measured_rate"
        parts = ground.decays(layer) if ground else None
        return (parts, "design") if parts else ([], "unknown")

    def by_ramp(self, layer: int, day: float) -> tuple[Floats, Source]:
        """U under each change of load; zero where nothing is known."""
        starts, ends, sizes = self.ramps
        decays, source = self._decays(layer)
        degrees = np.zeros(len(starts))
        for share, decay in decays:
            degrees += share * ramp_consolidation(np.array([day]), starts, ends, decay)[0]
        # The curve may not claim more for today than the plates show.
        shown = self.measured(layer, min(day, self.scope.today))
        if shown is not None and (claimed := float(degrees @ sizes)) > 0 and day <= self.scope.today:
            degrees *= min(1.0, shown * self.load_kpa(day) / claimed)
        return degrees, source

    def mean(self, layer: int, day: float) -> tuple[float | None, Source]:
        """U of the whole load on that day."""
        if (shown := self.measured(layer, day)) is not None:
            return shown, "measured"
        degrees, source = self.by_ramp(layer, day)
        load_kpa = self.load_kpa(day)
        return (
            None if source == "unknown" or load_kpa <= 0 else float(np.clip(degrees @ self.ramps[2] / load_kpa, 0, 1))
        ), source
