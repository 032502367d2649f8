"""A section's fill and ground on any day, as the slip circle sees them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeline.evidence.stages import Stages
from pipeline.methods.embankment import Outline
from pipeline.methods.slip_circle import Circle, Lift, Method, Slope, Stratum, critical_circle
from pipeline.model.site import Layer, Section

_critical = lru_cache(maxsize=4096)(critical_circle)  # past lifts come out the same at every run
DRAINED_FRICTION_DEG = 15.0  # no undrained test on soft clay gives as much


def _friction_deg(layer: Layer) -> float:
    """A drained angle beside an undrained strength would count the same strength twice."""
    return 0.0 if not layer.drained and layer.su_kpa and layer.phi_deg >= DRAINED_FRICTION_DEG else layer.phi_deg


@dataclass(eq=False)
class Embankment:
    section: Section
    outline: Outline
    stages: Stages

    @property
    def remarks(self) -> list[str]:
        ignored = [
            f"{layer.name}: φ = {layer.phi_deg:g}° is a drained angle, and is not added to su. "
            "Clear it, or mark the layer as drained."
            for layer in self.section.layers
            if _friction_deg(layer) != layer.phi_deg
        ]
        return [*self.stages.remarks, *ignored]

    def height_m(self, day: float) -> float:
        return self.stages.load_kpa(day) / self.section.fill.unit_weight_kn_m3

    def slope(self, day: float, added_m: float = 0.0) -> Slope:
        """The fill of that day, with `added_m` more that has not consolidated at all."""
        section, (starts, _, sizes) = self.section, self.stages.ramps
        height_m = self.height_m(day)
        caps = self.stages.strength_caps
        degrees = np.array([cap.gain_share * self.stages.degree(index, day).by_ramp for index, cap in enumerate(caps)])
        tops = np.minimum(np.cumsum(sizes) / section.fill.unit_weight_kn_m3, height_m).round(2)
        # Fill that was later taken off earns nothing.
        standing = np.minimum.accumulate(np.where(starts < day, tops, np.inf)[::-1])[::-1]
        lifts: list[Lift] = []
        for at in np.flatnonzero((sizes > 0) & (starts < day)).tolist():
            if standing[at] > (lifts[-1].top_m if lifts else 0):
                lifts.append(
                    Lift(float(standing[at]), tuple((np.floor(np.clip(degrees[:, at], 0, 1) * 200) / 200).tolist()))
                )
        strata = tuple(
            Stratum(
                layer.thickness_m,
                layer.unit_weight_kn_m3,
                cap.su_kpa,
                _friction_deg(layer),
                layer.gain_angle_deg,
                layer.drained,
            )
            for layer, cap in zip(section.layers, caps, strict=True)
        )
        fill = section.fill
        return Slope(
            *self.outline.surface(round(height_m + added_m, 2)),
            strata,
            fill.unit_weight_kn_m3,
            fill.cohesion_kpa,
            fill.phi_deg,
            tuple(lifts),
            section.water_depth_m,
            geotextile_kn_m=section.geotextile_kn_m,
        )

    def circles(self, day: float, added_m: float = 0.0) -> dict[str, Circle]:
        slope = self.slope(day, added_m)
        methods: tuple[Method, ...] = ("lin", "bishop")
        return {method: _critical(slope, method) for method in methods}

    def factor(self, day: float, added_m: float = 0.0) -> float:
        if self.section.slip_method == "lower":
            return min(circle.factor_of_safety for circle in self.circles(day, added_m).values())
        return _critical(self.slope(day, added_m), self.section.slip_method).factor_of_safety
