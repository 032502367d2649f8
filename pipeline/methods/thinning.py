"""Fewer points for a chart, without losing a peak."""

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Floats


def keep_extremes(values: Floats, max_points: int) -> NDArray[np.intp]:
    """Indices of the first and last point, and of the lowest and highest in each of equal runs between."""
    if len(values) <= max_points:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), max((max_points - 2) // 2, 1) + 1).astype(int)
    starts, sizes = edges[:-1], np.diff(edges)
    kept = [np.array([0, len(values) - 1])]
    for extreme in (np.minimum, np.maximum):
        matches = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), sizes))
        kept.append(matches[matches.searchsorted(starts)])
    return np.unique(np.concatenate(kept))


def evenly_spread(length: int, most: int) -> np.ndarray:
    """At most `most` indices into a sequence, with its first and its last."""
    return np.unique(np.linspace(0, length - 1, most).round().astype(int))
