"""A section's stages of loading, and how far each layer has consolidated under each. The least favourable governs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pipeline.evidence.instrument.fitting import FittedHold, Fitting
from pipeline.evidence.instrument.sensors.sounding import MeasuredStrength
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.ground import ground_of
from pipeline.evidence.section.intervals import Interval
from pipeline.evidence.section.loading import Ramps
from pipeline.methods.common import Floats
from pipeline.methods.consolidation import ramp_consolidation
from pipeline.methods.slope import MOST_STRATA
from pipeline.model.site import Section

Source = Literal["measured", "measured_rate", "design", "piezometer", "vane", "unknown"]
MIN_COVER = 0.7  # of a layer, that drains or markers must span. Judgement
DISAGREEMENT = 0.1  # in U, or as a share of a strength: less is the scatter of the methods. Judgement
LEAST_TESTABLE_GAIN_KPA = 3.0  # a vane cannot show less. Judgement
LEAST_SHARE_SEEN = 0.4  # of a hold's settlement, before Asaoka is trusted. Judgement
STAGES_KEPT = 8
LEAST_UNDRAINED_M = 2.0  # less clay than this under the drains' foot drains to them. Judgement


class PressureDegree(NamedTuple):
    """U by one piezometer at each of its readings."""

    instrument: str
    depth_m: float | None
    days: Floats
    consolidation: Floats  # NaN where it has none


class Degree(NamedTuple):
    by_ramp: Floats
    source: Source
    remark: str | None = None  # where one instrument overrules another


class StrengthCap(NamedTuple):
    """What the latest sounding leaves of a layer's design strength and of its predicted gain."""

    su_kpa: float
    gain_share: float = 1.0
    remark: str | None = None
    gradient_kpa_m: float = 0.0


@dataclass(eq=False)
class LayerConsolidation:
    scope: Scope
    section: Section
    ramps: Ramps
    centre: Fitting | None  # None too where the plate is not to be trusted
    intervals: list[Interval]
    pressures: list[PressureDegree]
    soundings: list[list[MeasuredStrength]]  # by layer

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
        return stages[-STAGES_KEPT:]

    def split_at_the_drains_foot(self) -> "LayerConsolidation":
        """A slip can pass under the drains, so a layer in which they end must not gain by its mean U."""
        layers, foot_m = self.section.layers, self.section.drains.length_m if self.section.drains else 0.0
        for at, layer in enumerate(layers if len(layers) < MOST_STRATA else ()):
            top_m, bottom_m = self.section.depths_m(at)
            if layer.drained or not top_m + 0.01 < foot_m <= bottom_m - LEAST_UNDRAINED_M:
                continue
            upper = layer.model_copy(update={"thickness_m": foot_m - top_m})
            lower = layer.model_copy(update={"thickness_m": bottom_m - foot_m, "su_kpa": layer.su_at(foot_m - top_m)})
            tests = self.soundings[at]
            own = [
                [one for one in tests if ((one.depth_m or 0) > foot_m) == is_lower] or tests
                for is_lower in (False, True)
            ]
            section = self.section.model_copy(update={"layers": [*layers[:at], upper, lower, *layers[at + 1 :]]})
            return replace(self, section=section, soundings=[*self.soundings[:at], *own, *self.soundings[at + 1 :]])
        return self

    def load_kpa(self, day: float) -> float:
        starts, ends, sizes = self.ramps
        return float(np.clip((day - starts) / (ends - starts), 0, 1) @ sizes)

    def _has_drains(self, layer: int) -> bool:
        top_m, bottom_m = self.section.depths_m(layer)
        return bool(self.section.drains and self.section.drains.length_m >= top_m + MIN_COVER * (bottom_m - top_m))

    def _fitting(self, layer: int) -> Fitting | None:
        """The markers around the layer; failing those, the centre plate if it speaks for this layer."""
        top_m, bottom_m = self.section.depths_m(layer)
        for interval in self.intervals:
            if min(interval.bottom_m, bottom_m) - max(interval.top_m, top_m) >= MIN_COVER * (bottom_m - top_m):
                return interval.fitting
        # Below the drains the ground lags far behind what the surface shows.
        return self.centre if self.section.drains is None or self._has_drains(layer) else None

    def _is_in_range(self, layer: int, fitted: FittedHold) -> bool:
        """With drains the curve is exponential from the start. Without, it first follows a parabola that has no end."""
        asaoka = fitted.fits.asaoka
        seen = next((check.value for check in asaoka.checks if check.name == "share_seen"), None) or 0
        return (
            asaoka.status == "ok" and seen >= LEAST_SHARE_SEEN and (self._has_drains(layer) or fitted.has_left_parabola)
        )

    def _hold_until(self, layer: int, day: float) -> FittedHold | None:
        """The fitted hold that lasted until about this day."""
        fitting = self._fitting(layer)
        for fitted in reversed(fitting.each if fitting else []):
            same_load = abs(self.load_kpa(fitted.hold.end_day - 1e-3) - self.load_kpa(day)) <= 0.05 * self.load_kpa(day)
            if fitted.hold.start_day < day and fitted.hold.end_day <= day + 3 and same_load and fitted.consolidation:
                return fitted
        return None

    def _pace(self, layer: int) -> tuple[list[tuple[float, float]], Source]:
        """Shares of the layer with their decay per day."""
        fitting, ground = self._fitting(layer), ground_of(self.section)
        holds = fitting.each if fitting and not self.section.layers[layer].drained else []
        for fitted in reversed(holds):
            if self._is_in_range(layer, fitted) and (decay := fitted.fits.asaoka.parameters.get("decay_per_day")):
                return [(1.0, decay)], "measured_rate"
        designed = ground.decays(layer) if ground else None
        if not designed:
            return [], "unknown"
        # A plate that hardly slows disproves a fast design, even before any fit applies.
        fastest = min((fitted.fastest_decay_per_day for fitted in holds), default=math.inf)
        is_slower = any(decay > fastest for _, decay in designed)
        return [(share, min(decay, fastest)) for share, decay in designed], "measured_rate" if is_slower else "design"

    @cached_property
    def _paces(self) -> list[tuple[list[tuple[float, float]], Source]]:
        return [self._pace(layer) for layer in range(len(self.section.layers))]

    def _by_pace(self, layer: int, day: float, ramps: Ramps | None = None) -> Floats:
        starts, ends, _ = ramps or self.ramps
        degrees = np.zeros(len(starts))
        for share, decay in self._paces[layer][0]:
            degrees += share * ramp_consolidation(np.array([day]), starts, ends, decay)[0]
        return degrees

    def _share_of_load(self, degrees: Floats, day: float) -> float:
        load_kpa = self.load_kpa(day)
        return float(np.clip(degrees @ self.ramps[2] / load_kpa, 0, 1)) if load_kpa > 0 else 0.0

    def _by_piezometers(self, layer: int, day: float) -> tuple[float, str] | None:
        """The lowest U of those in the layer, each as a share of what the pace gives on the day it was read."""
        (top_m, bottom_m), found = self.section.depths_m(layer), []
        for pressure in self.pressures if not self.section.layers[layer].drained else ():
            at = int(pressure.days.searchsorted(day + 1e-7)) - 1
            if at < 0 or np.isnan(pressure.consolidation[at]) or not top_m <= (pressure.depth_m or top_m) <= bottom_m:
                continue
            read_day, shown = float(pressure.days[at]), max(float(pressure.consolidation[at]), 0.0)
            then, now = (self._share_of_load(self._by_pace(layer, one), one) for one in (read_day, day))
            found.append((shown * now / then if then > 0 else shown, pressure.instrument))
        return min(found, default=None)

    def _mean(self, layer: int, day: float) -> tuple[float | None, Source, str | None]:
        degree, source = self._share_of_load(self._by_pace(layer, day), day), self._paces[layer][1]
        fitted, remark, name = self._hold_until(layer, day), None, self.section.layers[layer].name
        if fitted and fitted.consolidation and self._is_in_range(layer, fitted):
            degree, source = fitted.consolidation, "measured"
        elif fitted and fitted.consolidation:
            # Outside its range a fit overstates U, so it can lower the figure but not raise it.
            degree = min(degree, fitted.consolidation)
            remark = (
                f"{name}: the fits do not apply this early, so no strength is credited from them."
                if degree < 0.9
                else None
            )
        if source == "unknown":
            return None, source, remark
        if (pressure := self._by_piezometers(layer, day)) and pressure[0] < degree:
            if pressure[0] < degree - DISAGREEMENT:
                source = "piezometer"
                remark = (
                    f"{name}: {pressure[1]} shows U = {100 * pressure[0]:.0f} %, not {100 * degree:.0f} %, and governs."
                )
            degree = pressure[0]
        return degree, source, remark

    def mean(self, layer: int, day: float) -> tuple[float | None, Source]:
        """U of the whole load on a day up to today."""
        return self._mean(layer, day)[:2]

    @cached_property
    def _corrections(self) -> dict[tuple[int, float], tuple[float, Source, str | None]]:
        return {}

    def degree(self, layer: int, day: float, ramps: Ramps | None = None) -> Degree:
        """U under each change of load; zero where nothing is known. What instruments take off today stays off.

        `ramps` stands in for the record, to add lifts that are only planned.
        """
        key = (layer, min(day, self.scope.today))
        if key not in self._corrections:
            shown, source, remark = self._mean(*key)
            claimed = self._share_of_load(self._by_pace(*key), key[1])
            share = min(1.0, shown / claimed) if shown is not None and claimed > 0 else 1.0
            self._corrections[key] = share, self._paces[layer][1] if source == "measured" else source, remark
        share, source, remark = self._corrections[key]
        return Degree(share * self._by_pace(layer, day, ramps), source, remark)

    def _strength_cap(self, index: int) -> StrengthCap:
        layer, tests = self.section.layers[index], self.soundings[index]
        as_designed = StrengthCap(layer.su_kpa or 0.0, gradient_kpa_m=layer.su_gradient_kpa_m)
        under_fill = [test for test in tests if test.is_on_crest] or tests
        if layer.drained or not under_fill:
            return as_designed
        latest, top_m = (
            [test for test in under_fill if test.day > under_fill[-1].day - 3],
            self.section.depths_m(index)[0],
        )
        day, measured_kpa = latest[-1].day, float(np.mean([test.su_kpa for test in latest]))
        designed_kpa = float(np.mean([layer.su_at((test.depth_m or top_m) - top_m) for test in latest]))
        consolidated_kpa = float(self.degree(index, day).by_ramp @ self.ramps[2]) if latest[-1].is_on_crest else 0.0
        if (old := self.section.old_embankment) and abs(
            (latest[-1].offset_m or 0) - old.offset_m
        ) < old.crest_width_m / 2:
            old_kpa = old.height_m * self.section.fill.unit_weight_kn_m3  # the new fill stands only above it
            consolidated_kpa = old.consolidation * old_kpa + consolidated_kpa * max(
                1 - old_kpa / max(self.load_kpa(day), 1), 0
            )
        gain_kpa = consolidated_kpa * math.tan(math.radians(layer.gain_angle_deg))
        if measured_kpa >= (1 - DISAGREEMENT) * (designed_kpa + gain_kpa):
            return as_designed
        share = max(measured_kpa - designed_kpa, 0) / gain_kpa if gain_kpa >= LEAST_TESTABLE_GAIN_KPA else 1.0
        remark = (
            f"{layer.name}: {latest[-1].instrument} measured {measured_kpa:.0f} kPa, "
            f"not {designed_kpa + gain_kpa:.0f} kPa, and governs."
        )
        left = max(measured_kpa, 0) / designed_kpa if measured_kpa < designed_kpa > 0 else 1.0
        return StrengthCap(left * as_designed.su_kpa, share, remark, left * as_designed.gradient_kpa_m)

    @cached_property
    def strength_caps(self) -> list[StrengthCap]:
        return [self._strength_cap(index) for index in range(len(self.section.layers))]

    def source(self, layer: int) -> Source:
        """Of the strength that is counted today."""
        return "vane" if self.strength_caps[layer].remark else self.degree(layer, self.scope.today).source

    @property
    def remarks(self) -> list[str]:
        """On today's figures."""
        gaining = [at for at, layer in enumerate(self.section.layers) if not layer.drained]
        found = [self.degree(at, self.scope.today).remark for at in gaining] + [
            cap.remark for cap in self.strength_caps
        ]
        return [remark for remark in found if remark]
