"""Factor of safety of a fill on layered ground by circular slip surfaces, many circles at a time.

The toe is at x = 0 and the original ground at y = 0. The fill lies at negative x and slides towards positive x.
"lin" is the ordinary method of slices with consolidation (Lin, Guo and Zhang, equations 7 to 10).
"bishop" is the simplified method, with the strength gained in undrained layers taken as cohesion.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pipeline.methods.common import WATER_KN_M3, Floats, require, require_between, require_positive

Method = Literal["lin", "bishop"]
CHUNK_CELLS = 25_000  # keeps the working arrays in the processor's cache
MIN_M_ALPHA = 0.2  # below this Bishop's normal force is unreliable (Whitman and Bailey)


@dataclass(frozen=True)
class Stratum:
    """A drained stratum takes friction from all weight above it; an undrained one from the fill only as it drains."""

    thickness_m: float
    unit_weight_kn_m3: float
    cohesion_kpa: float
    phi_deg: float = 0.0
    phi_cu_deg: float = 0.0
    drained: bool = False

    def __post_init__(self) -> None:
        require_positive(thickness_m=self.thickness_m, unit_weight_kn_m3=self.unit_weight_kn_m3)
        require_between(0, math.inf, cohesion_kpa=self.cohesion_kpa)
        require_between(0, 50, phi_deg=self.phi_deg, phi_cu_deg=self.phi_cu_deg)


@dataclass(frozen=True)
class Lift:
    """Fill up to `top_m`, and each stratum's degree of consolidation under it."""

    top_m: float
    consolidation: tuple[float, ...]


@dataclass(frozen=True)
class Slope:
    surface_x_m: tuple[float, ...]
    surface_y_m: tuple[float, ...]
    strata: tuple[Stratum, ...]
    fill_unit_weight_kn_m3: float = 19.0
    fill_cohesion_kpa: float = 0.0
    fill_phi_deg: float = 30.0
    lifts: tuple[Lift, ...] = ()  # fill above the last one is unconsolidated
    water_depth_m: float | None = None
    surcharge_kpa: float = 0.0
    surcharge_from_x_m: float = -1e6
    surcharge_to_x_m: float = 0.0
    geotextile_kn_m: float = 0.0
    fill_moment_factor: float = 0.6  # Lin's η_m
    fill_friction_factor: float = 0.5  # Lin's η

    def __post_init__(self) -> None:
        x, y = self.surface_x_m, self.surface_y_m
        require(2 <= len(x) == len(y) <= 50 and (np.diff(x) > 0).all(), "surface_x_m must rise, with a y for each x")
        require(min(y) >= 0 and x[0] < 0, "the surface must start left of the toe and not dip below the ground")
        require(0 < len(self.strata) <= 50 and len(self.lifts) <= 50, "give 1 to 50 strata and at most 50 lifts")
        require_positive(fill_unit_weight_kn_m3=self.fill_unit_weight_kn_m3)
        require_between(0, 50, fill_phi_deg=self.fill_phi_deg)
        require_between(
            0, 1, fill_moment_factor=self.fill_moment_factor, fill_friction_factor=self.fill_friction_factor
        )
        require_between(0, math.inf, fill_cohesion_kpa=self.fill_cohesion_kpa, water_depth_m=self.water_depth_m)
        require_between(0, math.inf, surcharge_kpa=self.surcharge_kpa, geotextile_kn_m=self.geotextile_kn_m)
        require((np.diff([0, *(lift.top_m for lift in self.lifts)]) > 0).all(), "lifts must rise")
        for lift in self.lifts:
            require(len(lift.consolidation) == len(self.strata), "each lift needs one consolidation per stratum")
            require(all(0 <= value <= 1 for value in lift.consolidation), "consolidation must be between 0 and 1")

    @cached_property
    def boundaries_m(self) -> Floats:
        return np.cumsum([0.0, *(stratum.thickness_m for stratum in self.strata)])

    def height_m(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.surface_x_m, self.surface_y_m))


@dataclass(frozen=True)
class Circle:
    factor_of_safety: float
    centre_x_m: float
    centre_y_m: float
    radius_m: float
    entry_x_m: float
    exit_x_m: float


def factors_of_safety(slope: Slope, circles: Floats, method: Method, slices: int = 50) -> Floats:
    """One factor per row of (centre x, centre y, radius, entry x, exit x); infinite where nothing drives a slip."""
    rows = max(CHUNK_CELLS // slices, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = [_factors(slope, circles[at : at + rows], method, slices) for at in range(0, len(circles), rows)]
    return np.concatenate(parts) if parts else np.empty(0)


def _factors(slope: Slope, circles: Floats, method: Method, slices: int) -> Floats:
    centre_x, centre_y, radius, entry, exit_ = (circles[:, [column]] for column in range(5))
    width = (exit_ - entry) / slices
    edges = entry + width * np.arange(slices + 1)
    x = edges[:, :-1] + width / 2
    sin = (centre_x - x) / radius
    cos = np.sqrt(1 - sin * sin)
    # True arc lengths: width/cos α falls short where the base is steep.
    angles = np.arcsin(np.clip((edges - centre_x) / radius, -1, 1))
    length = radius * (angles[:, 1:] - angles[:, :-1])
    base = centre_y - radius * cos
    height, depth = slope.height_m(x), np.maximum(-base, 0)
    # Material 0 is the fill; stratum i is material i + 1.
    material = np.minimum(slope.boundaries_m.searchsorted(-base), len(slope.strata))
    overburden = np.cumsum([0.0, *(s.thickness_m * s.unit_weight_kn_m3 for s in slope.strata)])
    ground_kpa = np.interp(depth, slope.boundaries_m, overburden)
    fill_kpa = slope.fill_unit_weight_kn_m3 * np.maximum(height - np.maximum(base, 0), 0)
    if slope.surcharge_kpa:
        covered = np.diff(np.clip(edges, slope.surcharge_from_x_m, slope.surcharge_to_x_m))
        fill_kpa += slope.surcharge_kpa * covered / width
    driving = ((ground_kpa + fill_kpa) * sin).sum(axis=1) * width[:, 0]

    moment_factor, friction_factor = (slope.fill_moment_factor, slope.fill_friction_factor)
    if method == "bishop":
        moment_factor = friction_factor = 1.0
    fill_tan = moment_factor * friction_factor * math.tan(math.radians(slope.fill_phi_deg))
    cohesion = np.array([moment_factor * slope.fill_cohesion_kpa, *(s.cohesion_kpa for s in slope.strata)])[material]
    tan = np.array([fill_tan, *(math.tan(math.radians(s.phi_deg)) for s in slope.strata)])[material]
    drained = np.array([1.0, *(s.drained for s in slope.strata)])[material]
    effective_kpa = ground_kpa + drained * fill_kpa
    if slope.water_depth_m is not None:
        effective_kpa = np.maximum(effective_kpa - WATER_KN_M3 * np.maximum(depth - slope.water_depth_m, 0), 0)
    friction_kpa = effective_kpa * tan
    gain_kpa = _gain_kpa(slope, height, material)

    # The fabric lies on the ground and pulls where the circle first crosses it, if that is under the fill.
    crossing = centre_x[:, 0] - np.sqrt(radius[:, 0] ** 2 - centre_y[:, 0] ** 2)
    anchored = (crossing < 0) & (crossing > slope.surface_x_m[0])
    fabric = np.where(anchored, slope.geotextile_kn_m * centre_y[:, 0] / radius[:, 0], 0.0)
    factor = ((cohesion * length + (friction_kpa + gain_kpa) * width * cos).sum(axis=1) + fabric) / driving
    if method == "bishop":
        factor = _bishop(
            (cohesion + gain_kpa) * length * cos + friction_kpa * width, sin * tan, cos, fabric, driving, factor
        )
    return np.where((driving > 1e-6) & (factor >= 0), factor, np.inf)


def _gain_kpa(slope: Slope, height: Floats, material: np.ndarray) -> Floats | float:
    """Σ over lifts of the lift's weight above the slice × its U × tan φcu."""
    gain: Floats | float = 0.0
    below_m = 0.0
    for lift in slope.lifts:
        pairs = zip(slope.strata, lift.consolidation, strict=True)
        per_kpa = np.array([0.0, *(0.0 if s.drained else u * math.tan(math.radians(s.phi_cu_deg)) for s, u in pairs)])
        gain = (
            gain + slope.fill_unit_weight_kn_m3 * np.clip(height - below_m, 0, lift.top_m - below_m) * per_kpa[material]
        )
        below_m = lift.top_m
    return gain


def _bishop(strength: Floats, sin_tan: Floats, cos: Floats, fabric: Floats, driving: Floats, start: Floats) -> Floats:
    factor = np.where(driving > 1e-6, start, np.nan)
    floor = np.minimum(cos, MIN_M_ALPHA)
    for _ in range(50):
        previous = factor
        factor = ((strength / np.maximum(cos + sin_tan / factor[:, None], floor)).sum(axis=1) + fabric) / driving
        if not (np.abs(factor - previous) > 1e-4 * factor).any():
            break
    return np.where(start == 0, 0.0, factor)


def circles_through(slope: Slope, entry_x_m: Floats, exit_x_m: Floats, depth_m: Floats) -> Floats:
    """Rows for `factors_of_safety`: circles that meet the surface at both x and bottom out at that depth.

    NaN where the arc would overhang.
    """
    rise_in, rise_out = slope.height_m(entry_x_m) + depth_m, slope.height_m(exit_x_m) + depth_m
    span = exit_x_m - entry_x_m
    # The centre's distance from the entry solves a quadratic; this root stays finite when both ends are level.
    constant = rise_in * (span**2 + rise_out * (rise_out - rise_in))
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = constant / (rise_in * span + np.sqrt((rise_in * span) ** 2 - (rise_in - rise_out) * constant))
        radius = (offset**2 + rise_in**2) / (2 * rise_in)
    circles = np.column_stack([entry_x_m + offset, radius - depth_m, radius, entry_x_m, exit_x_m])
    circles[~((span > 0) & (offset > 0) & (offset < span) & (radius >= rise_in))] = np.nan
    return circles


def critical_circle(slope: Slope, method: Method = "lin", slices: int = 50) -> Circle:
    """The least safe circle that passes through the ground. Slips within the fill's own face are not searched.

    Source: "lin" is Lin, Guo and Zhang, equations 7 to 10; "bishop" is Bishop's simplified method.
    Valid: for circular slips in plane strain. Where a thin weak layer or a wide berm makes the slip flat, a circle
        overstates the factor by about 20 %.
    Defaults: Lin's reductions of the fill's resistance, 0.6 and 0.5, are those of equation 8. The 50 slices are
        what the reference cases use.
    """
    require_between(10, 500, slices=slices)
    require(max(slope.surface_y_m) > 0 or slope.surcharge_kpa > 0, "there is no fill and no surcharge")
    floor_m = float(slope.boundaries_m[-1])
    size_m = max(slope.surface_y_m) + floor_m
    crest_x = max(x for x, y in zip(slope.surface_x_m, slope.surface_y_m, strict=True) if y == max(slope.surface_y_m))
    # Lin cuts the fill's friction to 30 %, which would fail any fill on a circle that barely enters the ground.
    shallowest_m = min(max(max(slope.surface_y_m) / 2, 1.0) if method == "lin" else 0.3, slope.strata[0].thickness_m)
    low = np.array([max(slope.surface_x_m[0], min(crest_x, 0) - 3 * size_m), 0.0, shallowest_m])
    high = np.array([-0.1, 2.5 * size_m, floor_m])
    # The worst circle usually grazes the bottom of a weak stratum, so those depths are always tried.
    depths = np.union1d(np.linspace(low[2], high[2], 6), slope.boundaries_m[1:])
    spread = np.linspace(0, 1, 12) ** 1.6
    grid = np.stack(np.meshgrid(high[0] + (low[0] - high[0]) * spread, high[1] * spread, depths), -1).reshape(-1, 3)

    def evaluate(points: Floats) -> Floats:
        return factors_of_safety(slope, circles_through(slope, *points.T), method, slices)

    factors = evaluate(grid)
    require(np.isfinite(factors).any(), "no slip circle fits this geometry")
    by_depth = [np.flatnonzero(grid[:, 2] == depth) for depth in depths]
    seeds = sorted((rows[factors[rows].argmin()] for rows in by_depth), key=lambda row: factors[row])[:3]
    points, step = grid[seeds], (high - low) / 10
    stencil = np.stack(np.meshgrid(*[[0.0, -1.0, 1.0]] * 3), -1).reshape(-1, 3)
    for _ in range(12):
        trials = np.clip(points[:, None] + stencil * step, low, high)
        factors = evaluate(trials.reshape(-1, 3)).reshape(len(points), -1)
        points, step = trials[np.arange(len(points)), factors.argmin(axis=1)], step * 0.68
    best = points[[int(factors.min(axis=1).argmin())]]
    return Circle(float(factors.min()), *circles_through(slope, *best.T)[0].tolist())


def given_circle(
    slope: Slope, centre_x_m: float, centre_y_m: float, radius_m: float, method: Method = "lin", slices: int = 50
) -> Circle:
    """The factor of safety of one stated circle.

    Source: "lin" is Lin, Guo and Zhang, equations 7 to 10; "bishop" is Bishop's simplified method.
    Valid: for circular slips in plane strain. Where a thin weak layer or a wide berm makes the slip flat, a circle
        overstates the factor by about 20 %.
    Defaults: Lin's reductions of the fill's resistance, 0.6 and 0.5, are those of equation 8. The 50 slices are
        what the reference cases use.
    """
    require_positive(radius_m=radius_m)
    require_between(10, 500, slices=slices)
    require(radius_m - centre_y_m <= slope.boundaries_m[-1], "the circle goes below the last stratum")
    x = np.linspace(centre_x_m - radius_m, centre_x_m + radius_m, 20001)
    cover = slope.height_m(x) - centre_y_m + np.sqrt(np.maximum(radius_m**2 - (x - centre_x_m) ** 2, 0))
    inside = np.flatnonzero(cover > 0)
    require(len(inside) and cover[0] <= 0 and cover[-1] <= 0, "the circle's lower half must cut the surface twice")
    row = [centre_x_m, centre_y_m, radius_m, float(x[inside[0]]), float(x[inside[-1]])]
    factor = float(factors_of_safety(slope, np.array([row]), method, slices)[0])
    require(math.isfinite(factor), "nothing drives this circle towards the toe")
    return Circle(factor, *row)
