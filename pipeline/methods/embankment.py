"""The outline of a symmetric embankment, and the lift that it can take."""

from collections.abc import Callable
from dataclasses import dataclass

from pipeline.methods.common import require, require_positive

LIFT_PRECISION_M = 0.05


@dataclass(frozen=True)
class Outline:
    base_width_m: float  # toe to toe, berms included
    side_slope: float  # horizontal per vertical
    berm_width_m: float = 0.0
    berm_height_m: float = 0.0

    def __post_init__(self) -> None:
        require_positive(base_width_m=self.base_width_m, side_slope=self.side_slope)
        require(min(self.berm_width_m, self.berm_height_m) >= 0, "a berm's size cannot be negative")
        require((self.berm_width_m > 0) == (self.berm_height_m > 0), "a berm needs both its width and its height")
        require(self.highest_m > self.berm_height_m, "the berms are wider than the base allows")

    @property
    def highest_m(self) -> float:
        """The height at which the crest is 0.2 m wide."""
        return (self.base_width_m / 2 - self.berm_width_m - 0.1) / self.side_slope

    def crest_half_width_m(self, height_m: float) -> float:
        berm_m = self.berm_width_m if height_m > self.berm_height_m else 0.0
        return self.base_width_m / 2 - berm_m - self.side_slope * height_m

    def surface(self, height_m: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """x and y from the far toe to the near one, at x = 0."""
        require(0 < height_m <= self.highest_m, f"a fill {height_m:.2f} m high does not fit on this base")
        near = [(0.0, 0.0)]
        inset_m = 0.0
        if 0 < self.berm_height_m < height_m:
            edge_m = self.berm_height_m * self.side_slope
            near += [(-edge_m, self.berm_height_m), (-edge_m - self.berm_width_m, self.berm_height_m)]
            inset_m = self.berm_width_m
        near.append((-inset_m - height_m * self.side_slope, height_m))
        points = [(-self.base_width_m - x, y) for x, y in near] + near[::-1]
        return tuple(x for x, _ in points), tuple(y for _, y in points)


def allowable_lift_m(factor_with_lift: Callable[[float], float], required: float, largest_m: float) -> float:
    """The thickest lift, rounded down to 5 cm, that keeps the required factor."""
    safe, unsafe = 0, int(largest_m / LIFT_PRECISION_M) + 1
    while unsafe - safe > 1:
        middle = (safe + unsafe) // 2
        safe, unsafe = (middle, unsafe) if factor_with_lift(middle * LIFT_PRECISION_M) >= required else (safe, middle)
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
