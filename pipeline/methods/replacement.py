"""Area replacement ratio: pile area in a repeating cell over the cell's area (Dai Qingli, 2015)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from pipeline.methods.common import require, require_positive

Pattern = Literal["equilateral", "square", "rectangle", "isosceles", "parallelogram", "trapezoid_1", "trapezoid_2"]


def pile_area_m2(diameter_m: float) -> float:
    return math.pi * diameter_m**2 / 4


def replacement_ratio(
    pattern: Pattern, diameter_m: float, spacing_m: float, row_spacing_m: float | None = None
) -> float:
    """For a regular layout. `row_spacing_m` is at right angles to the rows; equilateral and square need none.

    Source: Dai Qingli (2015): πd²/(4·s1·s2), and πd²/(6·s1·s2) for the second trapezoid. The equilateral ratio is
        0.907·d²/s²; the paper's 1.05 is a misprint.
    Valid: for a large field of equal piles. Under a strip or pad use `footing_ratios`.
    """
    require_positive(diameter_m=diameter_m, spacing_m=spacing_m, row_spacing_m=row_spacing_m)
    implied = {"equilateral": spacing_m * math.sqrt(3) / 2, "square": spacing_m}.get(pattern)
    require(
        (implied is None) != (row_spacing_m is None),
        "row_spacing_m is for, and only for, layouts other than equilateral and square",
    )
    cell_m2 = spacing_m * (implied or row_spacing_m or 0) * (1.5 if pattern == "trapezoid_2" else 1)
    ratio = pile_area_m2(diameter_m) / cell_m2
    require(spacing_m >= diameter_m and ratio < 0.91, "the piles overlap")
    return ratio


@dataclass(frozen=True)
class PileCount:
    diameter_m: float
    count: float  # a pile that the footing's edge halves counts 0.5


def footing_ratios(footing_area_m2: float, piles: list[PileCount]) -> list[float]:
    """One ratio per pile type, under a pad, a length of strip or any repeating cell.

    Source: Dai Qingli (2015): the piles' area over the footing's own.
    Valid: where the footing alone loads the ground. A pile on its edge counts in part.
    """
    require_positive(footing_area_m2=footing_area_m2)
    for pile in piles:
        require_positive(diameter_m=pile.diameter_m, count=pile.count)
    ratios = [pile.count * pile_area_m2(pile.diameter_m) / footing_area_m2 for pile in piles]
    require(ratios and sum(ratios) < 1, "give at least one pile type, and no more piles than fit")
    return ratios


@dataclass(frozen=True)
class BuiltPile:
    x_m: float
    y_m: float
    diameter_m: float
    kind: str = "pile"


def as_built_ratios(footprint_m: list[tuple[float, float]], piles: list[BuiltPile]) -> dict[str, float]:
    """One ratio per kind of pile. Piles on the footprint's edge count in part, and overlaps within a kind once.

    Source: Dai Qingli's (2015) definition, applied to surveyed positions.
    Valid: for any simple outline. Overlaps between different kinds count for both.
    """
    require(len(footprint_m) >= 3 and piles, "give at least three corners and one pile")
    footprint = shapely.Polygon(footprint_m)
    require(footprint.is_valid and footprint.area > 0, "the footprint's outline crosses itself or has no area")
    require_positive(diameter_m=min(pile.diameter_m for pile in piles))
    sides = 64
    equal_area = math.sqrt(2 * math.pi / (sides * math.sin(2 * math.pi / sides)))  # a polygon stands for the circle
    by_kind: dict[str, list[tuple[float, float, float]]] = {}
    for pile in piles:
        by_kind.setdefault(pile.kind, []).append((pile.x_m, pile.y_m, pile.diameter_m / 2 * equal_area))
    ratios = {}
    for kind, circles in by_kind.items():
        table = np.array(circles)
        discs = shapely.buffer(shapely.points(table[:, :2]), table[:, 2], quad_segs=sides // 4)
        ratios[kind] = float(shapely.union_all(discs).intersection(footprint).area / footprint.area)
    return ratios
