"""A slope as arrays, with the strength that it has gained and the pull of its geotextiles worked out beforehand."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline.methods.codes import GENERAL
from pipeline.methods.common import Floats
from pipeline.methods.slope import LEVEL_GROUND, Slope

Records = NDArray[Any]
# Of the grid under the fill: across it, and down each stratum:
CELLS = 80
ROWS = 7
PULL_OUT_SHARE = 2 / 3  # of tan φ, on each face of a geotextile
FAR_M = 1e9


def _record(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in names])


STRATUM = _record(
    "top_m", "bottom_m", "overburden_kpa", "unit_weight_kn_m3", "cohesion_kpa", "gradient_kpa_m", "tan_phi", "drained"
)
ZONE = _record("from_x_m", "to_x_m", "depth_m", "ratio", "cohesion_kpa", "tan_phi")


class Tables(NamedTuple):
    surface: Floats  # rows of x and y
    ground: Floats
    strata: Records
    zones: Records
    gain_kpa: Floats  # by stratum, row and node
    fabric_level_m: Floats
    fabric_kn: Floats  # what each can hold where a slip crosses it, by node
    grid_from_m: float
    grid_step_m: float
    fill_unit_weight_kn_m3: float
    fill_cohesion_kpa: float
    fill_tan_phi: float
    water_level_m: float
    open_water_level_m: float
    surcharge_kpa: float
    surcharge_from_x_m: float
    surcharge_to_x_m: float


def _tan(degrees: float) -> float:
    return math.tan(math.radians(degrees))


def _strata(slope: Slope) -> Records:
    rows, overburden_kpa = [], 0.0
    for one, top_m in zip(slope.strata, slope.boundaries_m.tolist(), strict=False):
        strength = [one.strength_share * part for part in (one.cohesion_kpa, one.su_gradient_kpa_m, _tan(one.phi_deg))]
        rows.append((top_m, top_m + one.thickness_m, overburden_kpa, one.unit_weight_kn_m3, *strength, one.drained))
        overburden_kpa += one.thickness_m * one.unit_weight_kn_m3
    return np.array(rows, STRATUM)


def _consolidated_kpa(slope: Slope, x_m: Floats) -> Floats:
    """For each stratum, Σ over the lifts of each one's weight above x, times its U."""
    below_m, top_m = (slope.ground or LEVEL_GROUND).at(x_m), slope.height_m(x_m)
    parts = [(slope.old_fill.surface.at(x_m), slope.old_fill.consolidation)] if slope.old_fill else []
    parts += [(np.array(lift.top_m), lift.consolidation) for lift in slope.lifts]
    total_m = np.zeros((len(slope.strata), len(x_m)))
    for level_m, degrees in parts:
        reached_m = np.maximum(np.minimum(level_m, top_m), below_m)
        total_m += np.outer(degrees, reached_m - below_m)
        below_m = reached_m
    return slope.fill_unit_weight_kn_m3 * total_m


@lru_cache(maxsize=16)
def _strip_influence(boundaries_m: tuple[float, ...], step_m: float) -> Floats:
    """Vertical stress by stratum, row and node, under a strip one step wide at each node (Boussinesq)."""
    depths_m = np.linspace(boundaries_m[:-1], boundaries_m[1:], ROWS, axis=1)
    angles = np.arctan2((np.arange(-CELLS, CELLS + 2) - 0.5) * step_m, depths_m[..., None])
    by_distance = np.diff(angles + np.sin(2 * angles) / 2) / np.pi
    return np.ascontiguousarray(sliding_window_view(by_distance, CELLS + 1, axis=2)[..., ::-1])


def _gain_kpa(slope: Slope, x_m: Floats, spreads: bool) -> Floats:
    per_kpa = np.array([0.0 if one.drained else one.strength_share * _tan(one.phi_cu_deg) for one in slope.strata])
    at_surface_kpa = per_kpa[:, None] * _consolidated_kpa(slope, x_m)
    if not (spreads and at_surface_kpa.any()):
        return np.repeat(at_surface_kpa[:, None], ROWS, axis=1)
    influence = _strip_influence(tuple(slope.boundaries_m.tolist()), float(x_m[1] - x_m[0]))
    return np.ascontiguousarray((influence @ at_surface_kpa[:, None, :, None])[..., 0])


def _fabric_kn(slope: Slope, x_m: Floats, level_m: float, strength_kn: float) -> Floats:
    """Its strength, or less where it would pull out of the fill on either side of the slip."""
    cover_m = np.maximum(np.minimum(slope.height_m(x_m) - level_m, slope.fill_m(x_m)), 0)
    grip_kpa = 2 * PULL_OUT_SHARE * (slope.fill_unit_weight_kn_m3 * cover_m * _tan(slope.fill_phi_deg))
    grip_kpa += 2 * PULL_OUT_SHARE * slope.fill_cohesion_kpa * (cover_m > 0)
    behind_kn = np.append(0, np.cumsum((grip_kpa[1:] + grip_kpa[:-1]) / 2 * np.diff(x_m)))
    factor = GENERAL["pull_out_factor_in_clay" if slope.fill_cohesion_kpa else "pull_out_factor"].value
    behind_m = np.append(0, np.cumsum((cover_m[1:] + cover_m[:-1] > 0) * np.diff(x_m)))
    is_anchored = np.minimum(behind_m, behind_m[-1] - behind_m) >= GENERAL["least_anchorage_m"].value
    return np.asarray(np.minimum(np.minimum(behind_kn, behind_kn[-1] - behind_kn) / factor, strength_kn) * is_anchored)


def tables_of(slope: Slope, for_lin: bool = False) -> Tables:
    """Lin cuts the fill's resistance, and takes the gain from the fill above each slice."""
    x_m, ground = np.linspace(*slope.fill_span_m, CELLS + 1), slope.ground or LEVEL_GROUND
    fabrics = [(one.level_m, one.strength_kn_m) for one in slope.geotextiles]
    fabrics += [(-FAR_M, slope.geotextile_kn_m)] if slope.geotextile_kn_m else []
    zones = [
        (z.from_offset_m, z.to_offset_m, z.depth_m, z.replacement_ratio, z.column_su_kpa, _tan(z.column_phi_deg))
        for z in slope.treated_zones
    ]
    moment_factor, friction_factor = (slope.fill_moment_factor, slope.fill_friction_factor) if for_lin else (1.0, 1.0)
    return Tables(
        surface=np.array([slope.surface_x_m, slope.surface_y_m], float).T.copy(),
        ground=np.array([ground.x_m, ground.y_m], float).T.copy(),
        strata=_strata(slope),
        zones=np.array(zones, ZONE),
        gain_kpa=_gain_kpa(slope, x_m, slope.stress_spreads and not for_lin),
        fabric_level_m=np.array([level_m for level_m, _ in fabrics], float),
        fabric_kn=np.array([_fabric_kn(slope, x_m, *fabric) for fabric in fabrics]).reshape(-1, CELLS + 1),
        grid_from_m=float(x_m[0]),
        grid_step_m=float(x_m[1] - x_m[0]),
        fill_unit_weight_kn_m3=float(slope.fill_unit_weight_kn_m3),
        fill_cohesion_kpa=float(moment_factor * slope.fill_cohesion_kpa),
        fill_tan_phi=moment_factor * friction_factor * _tan(slope.fill_phi_deg),
        water_level_m=-FAR_M if slope.water_depth_m is None else -float(slope.water_depth_m),
        open_water_level_m=-FAR_M if slope.open_water_level_m is None else float(slope.open_water_level_m),
        surcharge_kpa=float(slope.surcharge_kpa),
        surcharge_from_x_m=float(slope.surcharge_from_x_m),
        surcharge_to_x_m=float(slope.surcharge_to_x_m),
    )
