"""Filled contours over a plan of any shape, as plain outlines that pages and print both draw."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from scipy.ndimage import distance_transform_edt
from shapely.geometry.polygon import orient

from api.views.blocks import Trace
from pipeline.model.records import Values

SHADES = 8


def _one_path(area: shapely.Geometry) -> list[tuple[float, ...]]:
    """Every ring, reached from one point and left by the same line, so that holes stay open when it is filled."""
    parts = [orient(part) for part in shapely.get_parts(area) if part.geom_type == "Polygon" and not part.is_empty]
    rings = [list(ring.coords) for part in parts for ring in (part.exterior, *part.interiors)]
    return [corner for ring in rings for corner in (*ring, rings[0][0])]


def zones(
    plan: shapely.Polygon,
    x_m: Sequence[float],
    y_m: Sequence[float],
    values: list[Values],
    shade: str,
    least_span: float,
) -> list[Trace]:
    """One for each band of values. They span `least_span` or more, so that rounding is not drawn as a pattern."""
    from matplotlib.ticker import MaxNLocator  # slow to import, and needed only here

    grid = np.array(values, dtype=float)
    if np.isnan(grid).all():
        return []
    nearest = distance_transform_edt(np.isnan(grid), return_distances=False, return_indices=True)
    grid = grid[tuple(nearest)]  # carried past the edge, which then cuts it cleanly
    low, high = grid.min() - 1e-9 * bool(grid.min()), max(grid.max(), grid.min() + least_span)
    levels = MaxNLocator(SHADES - 1, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    generator, traces = contour_generator(x_m, y_m, grid, fill_type=FillType.OuterOffset), []
    for at, (start, end) in enumerate(pairwise(levels)):
        bands: Any = generator.filled(start if at else -np.inf, end)
        ringed = [np.split(points, offsets[1:-1]) for points, offsets in zip(*bands, strict=True)]
        area = shapely.union_all([shapely.Polygon(outer, holes).buffer(0) for outer, *holes in ringed])
        if path := _one_path(plan.intersection(area)):
            along, across = np.round(path, 2).T.tolist()
            colour = f"{shade}{round(at * (SHADES - 1) / max(len(levels) - 2, 1))}"
            traces.append(Trace(f"{start + 0:g} – {end:g}", along, across, "zone", colour))
    return traces
