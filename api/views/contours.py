"""Filled contours, as plain outlines that pages and print both draw."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from api.earthworks.bands import MOST_BANDS, bands, round_levels
from api.views.blocks import Trace
from pipeline.methods.areas import Corner, one_path
from pipeline.model.records import Values


def path_trace(name: str, path: Sequence[Corner], style: str, colour: str) -> Trace:
    return Trace(name, [x for x, _ in path], [y for _, y in path], style, colour)


def band_traces(areas: Sequence[shapely.Geometry], levels: list[float], shade: str) -> list[Trace]:
    traces = []
    for at, area in enumerate(areas):
        colour = f"{shade}{round(at * (MOST_BANDS - 1) / max(len(areas) - 1, 1))}"
        if path := one_path(area):
            traces.append(path_trace(f"{levels[at]:g} – {levels[at + 1]:g}", path, "zone", colour))
    return traces


def grid_traces(
    plan: shapely.Polygon,
    x_m: Sequence[float],
    y_m: Sequence[float],
    values: list[Values],
    shade: str,
    least_span: float,
) -> list[Trace]:
    grid = np.array(values, dtype=float)
    if np.isnan(grid).all():
        return []
    nearest = distance_transform_edt(np.isnan(grid), return_distances=False, return_indices=True)
    grid = grid[tuple(nearest)]  # carried past the edge, which then cuts it cleanly
    levels = round_levels(grid.min(), grid.max(), least_span)
    return band_traces(bands(plan, x_m, y_m, grid, levels), levels, shade)
