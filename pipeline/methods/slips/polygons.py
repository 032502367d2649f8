"""Slips of any shape that is concave upward, by Spencer's method. A trial is its corners, from entry to exit."""

import math

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.slips.circles import FIRST_THETA
from pipeline.methods.slips.compiling import compiled
from pipeline.methods.slips.equilibrium import spencer
from pipeline.methods.slips.slices import MOST_SLICES, SLICE, cut, level_at
from pipeline.methods.slips.tables import Records, Tables

STEEPEST_ENTRY = math.tan(math.radians(72))
STEEPEST_EXIT = math.tan(math.radians(48))
NARROWEST_M = 0.02
MOST_SWEEPS = 80
WORTHWHILE = 3e-4
SIDEWAYS, UPWARD, WITH_THOSE_BEFORE, WITH_THOSE_AFTER, WITH_THE_NEXT = range(5)


@compiled
def _handicap(ground: Floats, corners: Floats) -> float:
    """Over 1 if it turns from falling to rising more tightly than Prandtl's fan, whose centre is at the surface.

    Slices feel no shear within the mass, so a sharp V would bear 4·su where the truth is 5.14·su. The search
    multiplies the factor by this, and so keeps away from such shapes.
    """
    lowest, tightness = 1, 0.0
    while lowest < len(corners) - 1 and corners[lowest + 1, 1] < corners[lowest, 1]:
        lowest += 1
    radius_m = max(min(level_at(ground, corners[lowest, 0]), corners[-1, 1]) - corners[lowest, 1], NARROWEST_M)
    for falling in range(lowest):
        across_m, down_m = corners[falling + 1, 0] - corners[falling, 0], corners[falling, 1] - corners[falling + 1, 1]
        sin_down = down_m / math.sqrt(across_m**2 + down_m**2)
        for rising in range(lowest, len(corners) - 1):
            across_m, up_m = corners[rising + 1, 0] - corners[rising, 0], corners[rising + 1, 1] - corners[rising, 1]
            sin_up = up_m / math.sqrt(across_m**2 + up_m**2)
            between_m = corners[rising, 0] - corners[falling + 1, 0]
            tightness = max(tightness, 2 * min(sin_down, sin_up) - between_m / radius_m)
    return 1 + tightness / 2


@compiled
def _made_admissible(tables: Tables, corners: Floats, bounds: Floats) -> bool:
    """Put its ends on the surface and lower any hump. False if it is still no way for soil to slide."""
    last, surface = len(corners) - 1, tables.surface
    if not (bounds[0, 0] <= corners[0, 0] <= bounds[1, 0] and bounds[0, 1] <= corners[last, 0] <= bounds[1, 1]):
        return False
    for at in range(1, last + 1):
        if corners[at, 0] - corners[at - 1, 0] < NARROWEST_M:
            return False
        corners[at, 1] = max(corners[at, 1], -bounds[1, 2])
    corners[0, 1], corners[last, 1] = level_at(surface, corners[0, 0]), level_at(surface, corners[last, 0])
    for at in range(last):
        gradient = math.inf
        for later in range(at + 1, last + 1):
            gradient = min(gradient, (corners[later, 1] - corners[at, 1]) / (corners[later, 0] - corners[at, 0]))
        if not -STEEPEST_ENTRY <= gradient <= STEEPEST_EXIT:
            return False
        corners[at + 1, 1] = corners[at, 1] + gradient * (corners[at + 1, 0] - corners[at, 0])
    return True


@compiled
def _solve(
    tables: Tables,
    corners: Floats,
    pieces: int,
    path: Floats,
    slices: Records,
    least_depth_m: float,
    start: tuple[float, float],
) -> tuple[float, float]:
    points, span_m = 1, corners[-1, 0] - corners[0, 0]
    path[0, 0], path[0, 1] = corners[0, 0], corners[0, 1]
    for at in range(1, len(corners)):
        across_m, up_m = corners[at, 0] - corners[at - 1, 0], corners[at, 1] - corners[at - 1, 1]
        parts = int(pieces * across_m / span_m) + 1
        for part in range(1, parts + 1):
            path[points, 0] = corners[at - 1, 0] + across_m * part / parts
            path[points, 1] = corners[at - 1, 1] + up_m * part / parts
            points += 1
    count = cut(tables, path, points, slices, least_depth_m)
    if count == 0:
        return math.inf, start[1]
    found = spencer(slices, count, start[0], start[1], False)
    # Side forces that tilt backwards hang on tension in the fill, and a search would chase them.
    return found if found[0] < math.inf and found[1] >= 0 else spencer(slices, count, start[0], 0.0, True)


@compiled
def factors(
    tables: Tables, trials: Floats, bounds: Floats, pieces: int, least_depth_m: float, guess: float, is_seeding: bool
) -> Floats:
    """The trials are made admissible in place."""
    path, slices, found = np.empty((MOST_SLICES, 2)), np.empty(MOST_SLICES, SLICE), np.empty(len(trials))
    for at in range(len(trials)):
        found[at] = math.inf
        if _made_admissible(tables, trials[at], bounds):
            found[at] = _solve(tables, trials[at], pieces, path, slices, least_depth_m, (guess, FIRST_THETA))[0]
            found[at] *= _handicap(tables.ground, trials[at]) if is_seeding else 1.0
    return found


@compiled
def _move(corners: Floats, moved: Floats, corner: int, kind: int, length_m: float) -> bool:
    """False for a move that would repeat another, or lift an end off the surface."""
    last = len(corners) - 1
    if (kind != SIDEWAYS and corner in (0, last)) or (kind == WITH_THE_NEXT and corner == last - 1):
        return False
    first = 0 if kind == WITH_THOSE_BEFORE else corner
    final = last if kind == WITH_THOSE_AFTER else corner + (kind == WITH_THE_NEXT)
    for at in range(last + 1):
        moved[at, 0], moved[at, 1] = corners[at, 0], corners[at, 1]
        if first <= at <= final:
            is_vertical = kind in (UPWARD, WITH_THE_NEXT)
            moved[at, int(is_vertical)] += length_m / 2 if is_vertical else length_m
    return True


@compiled
def refine(
    tables: Tables,
    corners: Floats,
    bounds: Floats,
    steps_m: tuple[float, float],
    pieces: int,
    least_depth_m: float,
    guess: float,
) -> float:
    """Move the corners, in place, for as long as the factor falls, with steps from the first size to the last.

    Source: the moves of single corners are after Celestino and Duncan, Simplified search for non-circular slip
    surfaces. Those of several together let a long flat base stretch.
    """
    path, slices, moved = np.empty((MOST_SLICES, 2)), np.empty(MOST_SLICES, SLICE), np.empty_like(corners)
    if not _made_admissible(tables, corners, bounds):
        return math.inf
    best, step_m = _solve(tables, corners, pieces, path, slices, least_depth_m, (guess, FIRST_THETA)), steps_m[0]
    score = best[0] * _handicap(tables.ground, corners)
    for _ in range(MOST_SWEEPS if score < math.inf else 0):
        before = score
        for move in range(10 * len(corners)):
            corner, kind, length_m = move // 10, move % 10 // 2, step_m if move % 2 else -step_m
            while _move(corners, moved, corner, kind, length_m) and _made_admissible(tables, moved, bounds):
                found = _solve(tables, moved, pieces, path, slices, least_depth_m, best)
                own_score = found[0] * _handicap(tables.ground, moved)
                if not own_score < score * (1 - 1e-6):
                    break
                best, score = found, own_score
                for at in range(len(corners)):
                    corners[at, 0], corners[at, 1] = moved[at, 0], moved[at, 1]
        if score > before * (1 - 10 * WORTHWHILE * (step_m > steps_m[1]) - WORTHWHILE):
            step_m /= 2
        if step_m < steps_m[1] / 2:
            break
    return score
