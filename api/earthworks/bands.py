"""The areas between the contours of a grid, cut to a plan of any shape."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from contourpy import FillType, contour_generator

from pipeline.methods.common import Floats

MOST_BANDS = 8


def round_levels(low: float, high: float, least_span: float) -> list[float]:
    """They span `least_span` or more, so that rounding is not drawn as a pattern."""
    from matplotlib.ticker import MaxNLocator  # slow to import, and needed only here

    locator = MaxNLocator(MOST_BANDS - 1, steps=[1, 2, 2.5, 5, 10])
    levels = locator.tick_values(low - 1e-9 * bool(low), max(high, low + least_span))
    return [round(float(level), 9) + 0.0 for level in levels]


def bands(
    plan: shapely.Polygon,
    x_m: Sequence[float] | Floats,
    y_m: Sequence[float] | Floats,
    grid: Floats,
    levels: list[float],
) -> list[shapely.Geometry]:
    """One for each pair of levels. It may be empty."""
    generator, found = contour_generator(x_m, y_m, grid, fill_type=FillType.OuterOffset), []
    for at, (start, end) in enumerate(pairwise(levels)):
        filled: Any = generator.filled(start if at else -np.inf, end)
        ringed = [np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True)]
        area = shapely.union_all([shapely.Polygon(outer, holes).buffer(0) for outer, *holes in ringed])
        found.append(plan.intersection(area))
    return found
