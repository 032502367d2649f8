"""Circular slips. A trial is its entry's x, its exit's x and the depth of its lowest point."""

import math

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.slips.compiling import compiled
from pipeline.methods.slips.equilibrium import about_a_centre, spencer
from pipeline.methods.slips.slices import MOST_SLICES, SLICE, cut, level_at
from pipeline.methods.slips.tables import Records, Tables

LIN, BISHOP, SPENCER = 0, 1, 2
FIRST_THETA = 0.08
# Each of the three alone, the ends together and apart, and the whole circle larger.
MOVES = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [-1, 1, 0], [-1, 1, 1]])
HALVINGS = 7
MOST_SWEEPS = 40


@compiled
def through(surface: Floats, entry_m: float, exit_m: float, depth_m: float) -> tuple[float, float, float]:
    """Centre and radius. NaN where the arc would overhang."""
    rise_in, rise_out = level_at(surface, entry_m) + depth_m, level_at(surface, exit_m) + depth_m
    span = exit_m - entry_m
    # The centre's distance from the entry solves a quadratic; this root stays finite when both ends are level.
    constant = rise_in * (span**2 + rise_out * (rise_out - rise_in))
    offset = constant / (rise_in * span + np.sqrt((rise_in * span) ** 2 - (rise_in - rise_out) * constant))
    radius = (offset**2 + rise_in**2) / (2 * rise_in)
    if not (0 < offset < span and radius >= max(rise_in, rise_out) and min(rise_in, rise_out) > 0):
        return math.nan, math.nan, math.nan
    return entry_m + offset, radius - depth_m, radius


@compiled
def _factor(
    tables: Tables,
    circle: tuple[float, float, float, float, float],
    method: int,
    path: Floats,
    slices: Records,
    least_depth_m: float,
) -> float:
    centre_x, centre_y, radius, entry_m, exit_m = circle
    if not radius > 0:
        return math.inf
    first = math.asin(max((entry_m - centre_x) / radius, -1.0))
    step = (math.asin(min((exit_m - centre_x) / radius, 1.0)) - first) / (len(path) - 1)
    sin, cos, sin_step, cos_step = math.sin(first), math.cos(first), math.sin(step), math.cos(step)
    for at in range(len(path)):
        path[at, 0], path[at, 1] = centre_x + radius * sin, centre_y - radius * cos
        sin, cos = sin * cos_step + cos * sin_step, cos * cos_step - sin * sin_step
    count = cut(tables, path, len(path), slices, least_depth_m)
    if count == 0:
        return math.inf
    factor = about_a_centre(slices, count, centre_x, centre_y, method != LIN)
    if method == SPENCER and 0 < factor < math.inf:
        balanced = spencer(slices, count, factor, FIRST_THETA, False)[0]
        return balanced if balanced < math.inf else factor  # a circle must not escape for want of a root
    return factor


@compiled
def factors(tables: Tables, circles: Floats, method: int, pieces: int, least_depth_m: float) -> Floats:
    """For rows of centre x, centre y, radius, entry x and exit x."""
    path, slices, found = np.empty((pieces + 1, 2)), np.empty(MOST_SLICES, SLICE), np.empty(len(circles))
    for at in range(len(circles)):
        circle = (circles[at, 0], circles[at, 1], circles[at, 2], circles[at, 3], circles[at, 4])
        found[at] = _factor(tables, circle, method, path, slices, least_depth_m)
    return found


@compiled
def circles_of(surface: Floats, trials: Floats) -> Floats:
    circles = np.empty((len(trials), 5))
    for at in range(len(trials)):
        circles[at, 0], circles[at, 1], circles[at, 2] = through(surface, trials[at, 0], trials[at, 1], trials[at, 2])
        circles[at, 3], circles[at, 4] = trials[at, 0], trials[at, 1]
    return circles


@compiled
def refine(
    tables: Tables, trial: Floats, bounds: Floats, step_m: float, method: int, pieces: int, least_depth_m: float
) -> float:
    """Move the trial, in place, for as long as its factor falls, and then with smaller steps."""
    path, slices, moved = np.empty((pieces + 1, 2)), np.empty(MOST_SLICES, SLICE), np.empty(3)
    best, halvings = math.inf, 0
    for sweep in range(MOST_SWEEPS):
        before = best
        for move in range(2 * len(MOVES) if sweep else 1):
            for axis in range(3):
                length_m = step_m * (1 if move % 2 else -1) * (0.5 if axis == 2 else 1.0) * (sweep > 0)
                wanted_m = trial[axis] + length_m * MOVES[move // 2, axis]
                moved[axis] = min(max(wanted_m, bounds[0, axis]), bounds[1, axis])
            centre_x, centre_y, radius = through(tables.surface, moved[0], moved[1], moved[2])
            circle = (centre_x, centre_y, radius, moved[0], moved[1])
            factor = _factor(tables, circle, method, path, slices, least_depth_m)
            if factor < best:
                best, trial[0], trial[1], trial[2] = factor, moved[0], moved[1], moved[2]
        if not best < before * (1 - 2e-4):
            step_m, halvings = step_m / 2, halvings + 1
        if halvings == HALVINGS:
            break
    return best
