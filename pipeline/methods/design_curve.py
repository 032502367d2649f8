"""The design's settlement: layer summation for its size, staged consolidation for its pace."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats, Numbers, columns, require, require_positive
from pipeline.methods.consolidation import Drains, decay_per_day, load_ramps, ramp_consolidation


@dataclass(frozen=True)
class SoilLayer:
    thickness_m: float
    modulus_kpa: float | None = None  # constrained modulus Es; None for a layer that does not compress
    cv_m2_year: float | None = None
    ch_m2_year: float | None = None
    drained: bool = False

    def __post_init__(self) -> None:
        require_positive(thickness_m=self.thickness_m, modulus_kpa=self.modulus_kpa)
        require_positive(cv_m2_year=self.cv_m2_year, ch_m2_year=self.ch_m2_year)


@dataclass(frozen=True)
class Ground:
    layers: tuple[SoilLayer, ...]
    drains: Drains | None = None
    base_drains: bool = False

    def __post_init__(self) -> None:
        require(0 < len(self.layers) <= 50, "give 1 to 50 layers")

    def top_m(self, index: int) -> float:
        return sum(layer.thickness_m for layer in self.layers[:index])

    @property
    def drainage_path_m(self) -> float | None:
        soft_m = sum(layer.thickness_m for layer in self.layers if not layer.drained)
        return soft_m / (2 if self.base_drains else 1) or None

    def decays(self, index: int) -> list[tuple[float, float]] | None:
        """(share of the layer, b per day) for its parts with and without drains. None if it has no cv."""
        layer, path_m = self.layers[index], self.drainage_path_m
        if layer.drained or path_m is None:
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


def centre_stress_share(depth_m: float, crest_half_width_m: float, slope_width_m: float) -> float:
    """Vertical stress under the centre of a long embankment, over its surface load (Osterberg)."""
    outer = math.atan2(crest_half_width_m + slope_width_m, depth_m)
    inner = math.atan2(crest_half_width_m, depth_m)
    return 2 / math.pi * (outer + crest_half_width_m / slope_width_m * (outer - inner))


@dataclass(frozen=True)
class DesignCurve:
    final_mm: float
    layer_final_mm: tuple[float, ...]
    days: Floats
    settlement_mm: Floats


def design_curve(
    days: Numbers,
    load_days: Numbers,
    load_kpa: Numbers,
    ground: Ground,
    crest_half_width_m: float | None = None,
    slope_width_m: float | None = None,
    settlement_factor: float = 1.0,
) -> DesignCurve:
    """S = ψ·Σ Δσ·H/Es under the largest load. With no widths the fill is infinitely wide. Rebound is ignored.

    Source: layer summation, as in table 4 of Lin, Guo and Zhang, with Osterberg's stress under the centre and
        `staged_consolidation` for the pace.
    Valid: for moduli that hold over the whole range of stress. It leaves out creep.
    Defaults: ψ = 1 applies no empirical correction.
    """
    require((crest_half_width_m is None) == (slope_width_m is None), "give both widths or neither")
    require_positive(
        crest_half_width_m=crest_half_width_m, slope_width_m=slope_width_m, settlement_factor=settlement_factor
    )
    require(any(layer.modulus_kpa for layer in ground.layers), "no layer has a modulus_kpa")
    (t,) = columns(days=days)
    require((np.diff(t) >= 0).all(), "days must not decrease")
    starts, ends, sizes = load_ramps(load_days, load_kpa)
    finals, settlement = [], np.zeros(len(t))
    for index, layer in enumerate(ground.layers):
        share = 1.0
        if crest_half_width_m and slope_width_m:
            depths = ground.top_m(index) + layer.thickness_m * np.array([0.1, 0.3, 0.5, 0.7, 0.9])
            share = float(np.mean([centre_stress_share(z, crest_half_width_m, slope_width_m) for z in depths]))
        mm_per_kpa = (
            1000 * settlement_factor * share * layer.thickness_m / layer.modulus_kpa if layer.modulus_kpa else 0.0
        )
        finals.append(mm_per_kpa * float(max(load_kpa)))
        decays = ground.decays(index) if mm_per_kpa else []
        require(decays is not None, f"layer {index + 1} has a modulus but no cv_m2_year")
        for part, decay in decays or ():
            settlement += part * mm_per_kpa * (ramp_consolidation(t, starts, ends, decay) @ sizes)
    return DesignCurve(sum(finals), tuple(finals), t, np.maximum.accumulate(settlement))
