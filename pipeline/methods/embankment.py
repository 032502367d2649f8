"""The outline of an embankment, and the lift that it can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.methods.common import require, require_between, require_positive

LIFT_PRECISION_M = 0.05
NARROWEST_CREST_M = 0.2
GUESSES = 6  # and then it halves


class Side(NamedTuple):
    toe_m: float  # from the centre line
    slope: float
    berm_width_m: float
    berm_height_m: float

    def corners(self, height_m: float) -> list[tuple[float, float]]:
        """From the toe up to the crest: the distance from the centre line, and the level."""
        if not 0 < self.berm_height_m < height_m:
            return [(self.toe_m, 0.0), (self.toe_m - self.slope * height_m, height_m)]
        edge_m, crest_m = self.toe_m - self.slope * self.berm_height_m, self.toe_m - self.slope * height_m
        berm = [(edge_m, self.berm_height_m), (edge_m - self.berm_width_m, self.berm_height_m)]
        return [(self.toe_m, 0.0), *berm, (crest_m - self.berm_width_m, height_m)]


@dataclass(frozen=True)
class Outline:
    """The left side is like the right, but for what is given of it."""

    base_width_m: float  # toe to toe, berms included, at the level of the ground on the centre line
    side_slope: float  # horizontal per vertical
    berm_width_m: float = 0.0
    berm_height_m: float = 0.0
    left_side_slope: float | None = None
    left_berm_width_m: float | None = None  # 0 for none
    left_berm_height_m: float | None = None
    left_toe_m: float | None = None  # from the centre line; not set: half the base

    def __post_init__(self) -> None:
        require_positive(base_width_m=self.base_width_m, side_slope=self.side_slope)
        require_positive(left_side_slope=self.left_side_slope, left_toe_m=self.left_toe_m)
        require(self.right.toe_m > 0, "left_toe_m must be less than the base's width")
        for side in (self.left, self.right):
            require(min(side.berm_width_m, side.berm_height_m) >= 0, "a berm's size cannot be negative")
            require((side.berm_width_m > 0) == (side.berm_height_m > 0), "a berm needs both its width and its height")
            require(self.highest_m > side.berm_height_m, "the berms are wider than the base allows")

    @property
    def left(self) -> Side:
        width_m = self.berm_width_m if self.left_berm_width_m is None else self.left_berm_width_m
        height_m = self.berm_height_m * (width_m > 0) if self.left_berm_height_m is None else self.left_berm_height_m
        width_m *= self.left_berm_width_m is not None or height_m > 0
        return Side(
            self.left_toe_m or self.base_width_m / 2, self.left_side_slope or self.side_slope, width_m, height_m
        )

    @property
    def right(self) -> Side:
        return Side(self.base_width_m - self.left.toe_m, self.side_slope, self.berm_width_m, self.berm_height_m)

    @property
    def highest_m(self) -> float:
        """The height at which the crest is 0.2 m wide."""
        slopes_m = self.base_width_m - self.left.berm_width_m - self.berm_width_m - NARROWEST_CREST_M
        return slopes_m / (self.left.slope + self.side_slope)

    def crest_m(self, height_m: float) -> tuple[float, float]:
        """The offsets of its edges."""
        return -self.left.corners(height_m)[-1][0], self.right.corners(height_m)[-1][0]

    def crest_half_width_m(self, height_m: float) -> float:
        left_m, right_m = self.crest_m(height_m)
        return (right_m - left_m) / 2

    def corners(self, height_m: float) -> list[tuple[float, float]]:
        """Offsets and levels, from left to right."""
        require(0 < height_m <= self.highest_m, f"a fill {height_m:.2f} m high does not fit on this base")
        return [(-distance_m, y) for distance_m, y in self.left.corners(height_m)] + self.right.corners(height_m)[::-1]

    def surface(self, height_m: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """x and y from the left toe to the right one, at x = 0."""
        points = self.corners(height_m)
        return tuple(offset_m - self.right.toe_m for offset_m, _ in points), tuple(y for _, y in points)


@dataclass(frozen=True)
class OldEmbankment:
    """One that is being widened or raised."""

    height_m: float
    crest_width_m: float
    side_slope: float
    offset_m: float = 0.0  # of its middle
    consolidation: float = 1.0  # of the ground under its weight

    def __post_init__(self) -> None:
        require_positive(height_m=self.height_m, crest_width_m=self.crest_width_m, side_slope=self.side_slope)
        require_between(0, 1, consolidation=self.consolidation)

    @property
    def corners(self) -> list[tuple[float, float]]:
        crest_m, toe_m = self.crest_width_m / 2, self.crest_width_m / 2 + self.side_slope * self.height_m
        about_middle = [(-toe_m, 0.0), (-crest_m, self.height_m), (crest_m, self.height_m), (toe_m, 0.0)]
        return [(self.offset_m + x, y) for x, y in about_middle]


def allowable_lift_m(
    factor_with_lift: Callable[[float], float],
    required: float,
    largest_m: float,
    known: Sequence[tuple[float, float]] = (),
) -> float:
    """The thickest lift, rounded down to 5 cm, that keeps the required factor.

    1/F runs nearly straight with the load, so the last two lifts tried, or `known` with their factors, point to it.
    """
    safe, unsafe, tried = 0, int(largest_m / LIFT_PRECISION_M + 1e-9) + 1, list(known)
    while unsafe - safe > 1:
        steps = (safe + unsafe) // 2
        if 2 <= len(tried) < len(known) + GUESSES:
            (one_m, at_one), (other_m, at_other) = ((lift_m, 1 / max(factor, 1e-6)) for lift_m, factor in tried[-2:])
            if (at_other - at_one) * (other_m - one_m) > 0:
                wanted_m = one_m + (1 / required - at_one) * (other_m - one_m) / (at_other - at_one)
                steps = int(min(max(wanted_m / LIFT_PRECISION_M, safe + 1), unsafe - 1))
        tried.append((steps * LIFT_PRECISION_M, factor_with_lift(steps * LIFT_PRECISION_M)))
        safe, unsafe = (steps, unsafe) if tried[-1][1] >= required else (safe, steps)
    return round(safe * LIFT_PRECISION_M, 2)


def days_until_safe(factor_after_days: Callable[[float], float], required: float, horizon_days: int) -> int | None:
    """Whole days to wait for the required factor; None if consolidation does not bring it within the horizon."""
    if factor_after_days(0) >= required:
        return 0
    if factor_after_days(horizon_days) < required:
        return None
    unsafe, safe = 0, horizon_days
    while safe - unsafe > 1:
        middle = (safe + unsafe) // 2
        unsafe, safe = (unsafe, middle) if factor_after_days(middle) >= required else (middle, safe)
    return safe
