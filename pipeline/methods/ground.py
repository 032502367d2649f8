"""Layered ground with its drains, and the paths by which its water leaves."""

from dataclasses import dataclass, replace

from pipeline.methods.common import WATER_KN_M3, require, require_between
from pipeline.methods.compression import SoilLayer
from pipeline.methods.consolidation import Drains, decay_per_day


@dataclass(frozen=True)
class Ground:
    layers: tuple[SoilLayer, ...]
    drains: Drains | None = None
    base_drains: bool = False
    water_depth_m: float | None = None  # None: stresses as if it were at the surface, and no fill sinks under it

    def __post_init__(self) -> None:
        require(0 < len(self.layers) <= 50, "give 1 to 50 layers")
        require_between(0, 10_000, water_depth_m=self.water_depth_m or 0)

    def at_any_pace(self) -> "Ground":
        """For the final settlement, which is the same whatever the cv."""
        return replace(self, layers=tuple(replace(one, cv_m2_year=one.cv_m2_year or 1.0) for one in self.layers))

    def top_m(self, index: int) -> float:
        return sum(layer.thickness_m for layer in self.layers[:index])

    def effective_stress_kpa(self, depth_m: float) -> float:
        total_kpa = sum(
            layer.unit_weight_kn_m3 * min(max(depth_m - self.top_m(index), 0), layer.thickness_m)
            for index, layer in enumerate(self.layers)
        )
        return total_kpa - WATER_KN_M3 * max(depth_m - (self.water_depth_m or 0), 0)

    @property
    def drainage_path_m(self) -> float | None:
        """The longest."""
        return max(filter(None, map(self.path_around_m, range(len(self.layers)))), default=None)

    def path_around_m(self, index: int) -> float | None:
        """The drainage path of the clay between the free faces around this layer. None for sand."""
        if self.layers[index].drained:
            return None
        sands = [at for at, layer in enumerate(self.layers) if layer.drained]
        above, below = [at for at in sands if at < index], [at for at in sands if at > index]
        thickness_m = self.top_m(min(below, default=len(self.layers))) - self.top_m(max(above, default=-1) + 1)
        return thickness_m / (2 if below or self.base_drains else 1)

    def decays(self, index: int) -> list[tuple[float, float]] | None:
        """(share of the layer, b per day) for its parts with and without drains. None if it has no cv."""
        layer, path_m = self.layers[index], self.path_around_m(index)
        if path_m is None:
            return [(1.0, 1.0)]  # sand follows the load within days
        if layer.cv_m2_year is None:
            return None
        reach_m = self.drains.length_m - self.top_m(index) if self.drains else 0.0
        drained_share = min(max(reach_m / layer.thickness_m, 0.0), 1.0)
        parts = ((drained_share, self.drains), (1 - drained_share, None))
        return [
            (share, decay_per_day(layer.cv_m2_year, path_m, layer.ch_m2_year, drains))
            for share, drains in parts
            if share
        ]
