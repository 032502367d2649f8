"""One side of a fill on layered ground, as a slip sees it.

The toe is at x = 0, and the strata lie level from y = 0 down. The fill lies at negative x and slides to positive x.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.methods.common import Floats, require, require_between, require_positive

MOST_POINTS = 300
MOST_STRATA = 50
MOST_LIFTS = 200
MOST_PARTS = 30


@dataclass(frozen=True)
class Stratum:
    """A drained stratum takes friction from all weight above it; an undrained one from the fill only as it drains."""

    thickness_m: float
    unit_weight_kn_m3: float
    cohesion_kpa: float  # at its top
    phi_deg: float = 0.0
    phi_cu_deg: float = 0.0
    drained: bool = False
    su_gradient_kpa_m: float = 0.0
    strength_share: float = 1.0  # scales all of its strength, to try a weaker one

    def __post_init__(self) -> None:
        require_positive(thickness_m=self.thickness_m, unit_weight_kn_m3=self.unit_weight_kn_m3)
        require_between(0, math.inf, cohesion_kpa=self.cohesion_kpa, strength_share=self.strength_share)
        require_between(0, 50, phi_deg=self.phi_deg, phi_cu_deg=self.phi_cu_deg)
        require(
            self.mean_cohesion_kpa >= self.cohesion_kpa / 2, "the strength at a stratum's bottom cannot be negative"
        )

    @property
    def mean_cohesion_kpa(self) -> float:
        return self.cohesion_kpa + self.su_gradient_kpa_m * self.thickness_m / 2


@dataclass(frozen=True)
class Lift:
    """Fill up to `top_m`, and each stratum's degree of consolidation under it."""

    top_m: float
    consolidation: tuple[float, ...]


@dataclass(frozen=True)
class Line:
    """It is level beyond its ends."""

    x_m: tuple[float, ...]
    y_m: tuple[float, ...]

    def __post_init__(self) -> None:
        is_rising = all(left < right for left, right in zip(self.x_m, self.x_m[1:], strict=False))
        require(1 <= len(self.x_m) == len(self.y_m) <= MOST_POINTS and is_rising, "x_m must rise, with a y for each x")

    def at(self, x_m: Floats | float) -> Floats:
        return np.asarray(np.interp(x_m, self.x_m, self.y_m))


LEVEL_GROUND = Line((0.0,), (0.0,))


@dataclass(frozen=True)
class OldFill:
    """The part of the fill that was there before, and each stratum's degree of consolidation under it."""

    surface: Line
    consolidation: tuple[float, ...]


@dataclass(frozen=True)
class Geotextile:
    level_m: float  # where the ground is higher, it lies on the ground
    strength_kn_m: float  # the design tension

    def __post_init__(self) -> None:
        require_between(-100, 200, level_m=self.level_m)
        require_positive(strength_kn_m=self.strength_kn_m)


@dataclass(frozen=True)
class TreatedZone:
    """Columns and soil resist in proportion to their areas, from the surface down to `depth_m`."""

    from_offset_m: float
    to_offset_m: float
    depth_m: float
    replacement_ratio: float
    column_su_kpa: float = 0.0
    column_phi_deg: float = 0.0  # for columns of sand or stone

    def __post_init__(self) -> None:
        require(self.from_offset_m < self.to_offset_m, "a treated zone must run from left to right")
        require_positive(depth_m=self.depth_m)
        require_between(0, 1, replacement_ratio=self.replacement_ratio)
        require_between(0, 2000, column_su_kpa=self.column_su_kpa)
        require_between(0, 50, column_phi_deg=self.column_phi_deg)
        require(self.column_su_kpa or self.column_phi_deg, "give column_su_kpa or column_phi_deg")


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
    ground: Line | None = None  # the original one, if it is not level; the surface follows it beside the fill
    open_water_level_m: float | None = None
    old_fill: OldFill | None = None
    geotextiles: tuple[Geotextile, ...] = ()
    treated_zones: tuple[TreatedZone, ...] = ()  # their offsets are x
    stress_spreads: bool = False  # strength is gained by the elastic stress, and not by the fill above each slice

    def __post_init__(self) -> None:
        x, y = self.surface_x_m, self.surface_y_m
        is_rising = 2 <= len(x) == len(y) <= MOST_POINTS and (np.diff(x) > 0).all()
        require(is_rising, "surface_x_m must rise, with a y for each x")
        is_above = (np.array(y) >= (self.ground or LEVEL_GROUND).at(np.array(x)) - 1e-3).all()
        require(is_above and x[0] < 0, "the surface must start left of the toe and not dip below the ground")
        is_few = 0 < len(self.strata) <= MOST_STRATA and len(self.lifts) <= MOST_LIFTS
        require(is_few, f"give 1 to {MOST_STRATA} strata and at most {MOST_LIFTS} lifts")
        is_few = max(len(self.geotextiles), len(self.treated_zones)) <= MOST_PARTS
        require(is_few, f"give at most {MOST_PARTS} geotextiles and as many zones")
        require(min(y) > -self.boundaries_m[-1], "the ground profile goes below the last layer")
        require_positive(fill_unit_weight_kn_m3=self.fill_unit_weight_kn_m3)
        require_between(0, 50, fill_phi_deg=self.fill_phi_deg)
        require_between(
            0, 1, fill_moment_factor=self.fill_moment_factor, fill_friction_factor=self.fill_friction_factor
        )
        require_between(0, math.inf, fill_cohesion_kpa=self.fill_cohesion_kpa, water_depth_m=self.water_depth_m)
        require_between(0, math.inf, surcharge_kpa=self.surcharge_kpa, geotextile_kn_m=self.geotextile_kn_m)
        require((np.diff([0, *(lift.top_m for lift in self.lifts)]) > 0).all(), "lifts must rise")
        for degrees in (part.consolidation for part in (*self.lifts, self.old_fill) if part):
            require(len(degrees) == len(self.strata), "each lift needs one consolidation per stratum")
            require(all(0 <= value <= 1 for value in degrees), "consolidation must be between 0 and 1")

    @cached_property
    def boundaries_m(self) -> Floats:
        return np.cumsum([0.0, *(stratum.thickness_m for stratum in self.strata)])

    def height_m(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.surface_x_m, self.surface_y_m))

    def fill_m(self, x: Floats) -> Floats:
        """Its thickness."""
        return self.height_m(x) - (self.ground or LEVEL_GROUND).at(x)

    @cached_property
    def fill_span_m(self) -> tuple[float, float]:
        """From toe to toe; of the whole surface where there is no fill."""
        x = np.array(self.surface_x_m)
        filled = np.flatnonzero(self.fill_m(x) > 1e-3)
        first, last = (filled[0] - 1, filled[-1] + 1) if len(filled) else (0, len(x))
        return float(x[max(first, 0)]), float(x[min(last, len(x) - 1)])

    @cached_property
    def crest_m(self) -> tuple[float, float]:
        """x and y of the near edge of the fill's top."""
        far_m, near_m = self.fill_span_m
        points = zip(self.surface_x_m, self.surface_y_m, strict=True)
        top_m, x_m = max((round(y, 6), x) for x, y in points if far_m <= x <= near_m)
        return x_m, top_m
