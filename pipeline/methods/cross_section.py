"""Fills laid on uneven ground, as lines across the section. Offsets are from the centre line; left is negative."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.methods.slope import LEVEL_GROUND, Line

Points = Sequence[tuple[float, float]]
STEP_M = 0.01  # a vertical face is given this much width


def line_through(points: Points) -> Line:
    if not points:
        return LEVEL_GROUND
    x_m = [points[0][0]]
    for x, _ in points[1:]:
        x_m.append(max(x, x_m[-1] + STEP_M))
    return Line(tuple(x_m), tuple(y for _, y in points))


def seen_from(line: Line, sign: int, toe_m: float) -> Line:
    """With x running outward on one side, from its toe. `sign` is -1 for the left."""
    return Line(tuple(round(sign * x - toe_m, 4) + 0.0 for x in line.x_m[::sign]), line.y_m[::sign])


def _down_to(ground: Line, toe: tuple[float, float], above: tuple[float, float]) -> tuple[float, float]:
    """Where the ground has fallen away at a toe, the slope runs on until it first meets it."""
    run_m = (toe[0] - above[0]) / (above[1] - toe[1])  # outward, for each metre down
    lowest_m = toe[1] - min(ground.y_m)
    drops_m = np.unique([0, lowest_m, *(drop for x in ground.x_m if 0 < (drop := (x - toe[0]) / run_m) < lowest_m)])
    gaps_m = toe[1] - drops_m - ground.at(toe[0] + run_m * drops_m)
    if lowest_m <= 0 or gaps_m[0] <= 0:
        return toe
    met = int(np.argmax(gaps_m <= 1e-9))
    drop_m = float(np.interp(0, gaps_m[[met, met - 1]], drops_m[[met, met - 1]]))
    return toe[0] + run_m * drop_m, toe[1] - drop_m


def with_fill(below: Line, ground: Line, corners: Points) -> Line:
    """The surface once a fill with these corners lies on what is there."""
    inner = list(corners[1:-1])
    fill = line_through([_down_to(ground, corners[0], corners[1]), *inner, _down_to(ground, corners[-1], corners[-2])])
    x_m = np.union1d(fill.x_m, below.x_m)
    covered = x_m[(x_m >= fill.x_m[0]) & (x_m <= fill.x_m[-1])]
    thickness_m = fill.at(covered) - below.at(covered)
    meetings_m = [
        x0 + (x1 - x0) * t0 / (t0 - t1)
        for (x0, t0), (x1, t1) in pairwise(zip(covered, thickness_m, strict=True))
        if t0 * t1 < 0
    ]
    x_m = np.unique(np.append(x_m, meetings_m).round(3))
    is_covered = (x_m >= fill.x_m[0]) & (x_m <= fill.x_m[-1])
    y_m = np.maximum(below.at(x_m), np.where(is_covered, fill.at(x_m), -np.inf))
    gradients = np.concatenate([[np.inf], np.diff(y_m) / np.diff(x_m), [np.inf]])
    is_corner = np.abs(np.diff(gradients)) > 1e-6
    return Line(tuple(x_m[is_corner].tolist()), tuple(y_m[is_corner].round(4).tolist()))
