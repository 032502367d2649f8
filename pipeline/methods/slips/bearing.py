"""The most that reinforcement can do: make the fill bear on the ground as one rigid, rough footing."""

import math

import numpy as np

from pipeline.methods.slips.slices import MOST_SLICES, SLICE, cut
from pipeline.methods.slips.tables import tables_of
from pipeline.methods.slope import LEVEL_GROUND, Slope

PIECES = 24
DEPTHS = 12
JUST_M = 0.005


def bearing_factor(slope: Slope) -> float:
    """The least over the depth D that squeezes out from under the base B.

    Source: Rowe and Soderman, Stabilization of very soft soils using high strength geosynthetics, for the idea.
    Mandel and Salençon's Nc of a thin layer is close to 2 + π + (B/D − √2)/2; the last term is the shear on its faces.
    """
    tables, x_m, slices = tables_of(slope), np.linspace(*slope.fill_span_m, PIECES + 1), np.empty(MOST_SLICES, SLICE)
    base_m, ground_m, floor_m = x_m[-1] - x_m[0], (slope.ground or LEVEL_GROUND).at(x_m), slope.boundaries_m[-1]

    def along(depth_m: float) -> tuple[float, float]:
        """The mean strength at that depth under the base, and the mean weight on it."""
        path = np.column_stack([x_m, np.maximum(ground_m - depth_m, JUST_M - floor_m)])
        own = slices[: cut(tables, path, len(path), slices, 0.0)]
        friction_kn = (own["weight_kn"] - own["pore_kpa"] * own["length_m"] * own["cos"]) * own["tan_phi"]
        strength_kn = (own["cohesion_kpa"] + own["gain_kpa"]) * own["length_m"] + friction_kn
        return (strength_kn.sum() / base_m, own["weight_kn"].sum() / base_m) if len(own) else (math.nan, math.nan)

    faces_m = np.concatenate([slope.boundaries_m[:-1] + JUST_M, slope.boundaries_m[1:] - JUST_M])
    deepest_m = min(floor_m - JUST_M, base_m / math.sqrt(2))
    depths_m = np.union1d(np.linspace(JUST_M, deepest_m, DEPTHS), faces_m[faces_m < deepest_m])
    strength_kpa, weight_kpa = np.array([along(depth_m) for depth_m in depths_m]).T
    is_known = ~np.isnan(strength_kpa)  # near the surface it may cross a ditch
    depths_m, strength_kpa = depths_m[is_known], strength_kpa[is_known]
    if len(depths_m) < 2:
        return math.inf
    pressure_kpa = weight_kpa[is_known][0] - slope.strata[0].unit_weight_kn_m3 * depths_m[0]
    mean_kpa = np.cumsum(np.diff(depths_m) * (strength_kpa[1:] + strength_kpa[:-1]) / 2) / (depths_m[1:] - depths_m[0])
    on_faces_kpa = (strength_kpa[0] + strength_kpa[1:]) / 4 * (base_m / depths_m[1:] - math.sqrt(2))
    capacity_kpa = float(np.min((2 + math.pi) * mean_kpa + on_faces_kpa))
    return capacity_kpa / float(pressure_kpa) if pressure_kpa > 0 else math.inf
