"""Factor of safety of a fill on layered ground, by the method of slices.

"lin" is the ordinary method with consolidation (Lin, Guo and Zhang, equations 7 to 10). "bishop" is the simplified
method and "spencer" the one that balances forces too; both take the strength gained in undrained layers as cohesion.
The compiled loops are imported when first needed, as loading them takes a second.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.methods.common import Floats, require, require_between, require_positive
from pipeline.methods.slope import Lift, Slope, Stratum

__all__ = ["Lift", "Slope", "Stratum"]  # programs import them from here

Method = Literal["lin", "bishop", "spencer"]
SLICES = 50


@dataclass(frozen=True)
class Circle:
    factor_of_safety: float
    centre_x_m: float
    centre_y_m: float
    radius_m: float
    entry_x_m: float
    exit_x_m: float

    @property
    def path_m(self) -> Floats:
        """Rows of x and y along it."""
        ends = (np.array([self.entry_x_m, self.exit_x_m]) - self.centre_x_m) / self.radius_m
        first, last = np.arcsin(np.clip(ends, -1, 1))
        angles = np.linspace(first, last, 25)
        x_m, y_m = self.centre_x_m + self.radius_m * np.sin(angles), self.centre_y_m - self.radius_m * np.cos(angles)
        return np.column_stack([x_m, y_m])


@dataclass(frozen=True)
class Polygon:
    factor_of_safety: float
    x_m: tuple[float, ...]
    y_m: tuple[float, ...]

    @property
    def path_m(self) -> Floats:
        return np.column_stack([self.x_m, self.y_m])


@dataclass(frozen=True)
class Slips:
    """The least safe circle, and by Spencer's method the least safe slip of any other shape."""

    factor_of_safety: float
    circle: Circle
    non_circular: Polygon | None
    bearing: float | None = None  # of a reinforced fill as one rigid footing; the factor is no more than this

    @property
    def critical(self) -> Circle | Polygon:
        is_flat = self.non_circular and self.non_circular.factor_of_safety < self.circle.factor_of_safety
        return self.non_circular if self.non_circular and is_flat else self.circle


def factors_of_safety(slope: Slope, circles: Floats, method: Method, slices: int = SLICES) -> Floats:
    """One factor per row of (centre x, centre y, radius, entry x, exit x); infinite where nothing drives a slip."""
    from pipeline.methods.slips import circles as loops
    from pipeline.methods.slips.search import METHODS
    from pipeline.methods.slips.tables import tables_of

    rows = np.ascontiguousarray(circles, float).reshape(-1, 5)
    return loops.factors(tables_of(slope, method == "lin"), rows, METHODS[method], slices, 0.0)


def circles_through(slope: Slope, entry_x_m: Floats, exit_x_m: Floats, depth_m: Floats) -> Floats:
    """Rows for `factors_of_safety`: circles that meet the surface at both x and bottom out at that depth.

    NaN where the arc would overhang.
    """
    from pipeline.methods.slips.circles import circles_of

    surface = np.column_stack([slope.surface_x_m, slope.surface_y_m]).astype(float)
    circles = circles_of(surface, np.column_stack([entry_x_m, exit_x_m, depth_m]).astype(float))
    circles[np.isnan(circles[:, 0])] = np.nan
    return circles


def critical_circle(slope: Slope, method: Method = "lin", slices: int = 50) -> Circle:
    """The least safe circle that passes through the ground. Slips within the fill's own face are not searched.

    Source: "lin" is Lin, Guo and Zhang, equations 7 to 10; "bishop" and "spencer" are those authors' methods.
    Valid: for circular slips in plane strain. Where a thin weak layer or a wide berm makes the slip flat, a circle
        overstates the factor by about 20 %.
    Defaults: Lin's reductions of the fill's resistance, 0.6 and 0.5, are those of equation 8. The 50 slices are
        what the reference cases use.
    """
    from pipeline.methods.slips.search import Search

    require_between(10, 500, slices=slices)
    search = Search(slope, method)
    factor, circle = search.circle_from(search.circle_seeds(), slices)
    return Circle(factor, *circle.tolist())


def _polygon(factor: float, corners: Floats) -> Polygon | None:
    return Polygon(factor, tuple(corners[:, 0].tolist()), tuple(corners[:, 1].tolist())) if factor < math.inf else None


def bearing_limit(slope: Slope) -> float:
    """Slips would credit a strong geotextile without end, while the clay squeezes out under it. Infinite with none."""
    from pipeline.methods.slips.bearing import bearing_factor

    return bearing_factor(slope) if slope.geotextiles or slope.geotextile_kn_m else math.inf


def critical_slip(slope: Slope, method: Method = "spencer") -> Slips:
    """The least safe slip that passes through the ground. Spencer's method searches circles and other shapes.

    Source: Spencer, A method of analysis of the stability of embankments assuming parallel inter-slice forces.
    Valid: in plane strain, for slips that are concave upward and go 1 m into the ground or to the bottom of a thinner
        soft stratum. There is no tension crack, so give a cohesive fill a cautious strength.
    Defaults: a slip enters at 72° or less and comes out at 48° or less, a little more than Rankine's wedges.
    """
    from pipeline.methods.slips.search import Search

    search = Search(slope, method)
    factor, row = search.circle_from(search.circle_seeds(), SLICES)
    polygon = None
    if method == "spencer" and factor > 0:
        polygon = _polygon(*search.polygon_from(search.polygon_seeds(row, factor), factor, SLICES))
    bearing = bearing_limit(slope)
    least = min(factor, polygon.factor_of_safety if polygon else math.inf, bearing)
    return Slips(least, Circle(factor, *row.tolist()), polygon, bearing if bearing < math.inf else None)


def slip_near(slope: Slope, method: Method, last: Circle | Polygon) -> Circle | Polygon:
    """Starts from the critical slip of a slope much like this one. It is quick, but misses a slip of another kind."""
    from pipeline.methods.slips.search import Search

    search = Search(slope, method)
    found: Circle | Polygon | None
    if isinstance(last, Polygon):
        found = _polygon(*search.polygon_from([last.path_m], last.factor_of_safety, SLICES))
    else:
        seed = np.array([last.entry_x_m, last.exit_x_m, last.radius_m - last.centre_y_m])
        factor, row = search.circle_from([seed], SLICES)
        found = Circle(factor, *row.tolist()) if factor < math.inf else None
    return found or critical_slip(slope, method).critical


def given_circle(
    slope: Slope, centre_x_m: float, centre_y_m: float, radius_m: float, method: Method = "lin", slices: int = 50
) -> Circle:
    """The factor of safety of one stated circle.

    Source: "lin" is Lin, Guo and Zhang, equations 7 to 10; "bishop" and "spencer" are those authors' methods.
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
