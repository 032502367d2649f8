"""Settling structures and their underpinning (Ye Shulin, "The state of underpinning")."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from pipeline.methods.common import Check, Floats, Numbers, at_least, columns, require, require_positive

# From this many years under load: the gain in bearing capacity.
AGEING = ((30, 0.25, 0.35), (20, 0.15, 0.25), (10, 0.10, 0.15))
IN_LINE_SHARE = 0.02  # of their spread along it: marks that stray less from one line are in it. Judgement
NARROW_SHARE = 0.1  # the same, where they also stray less than the next. Judgement
LEAST_WIDTH_M = 2.0  # across less, a sag between the marks would pass for a tilt. Judgement
JACKING_FACTOR = 1.5


@dataclass(frozen=True)
class Tilt:
    tilt: float
    bearing_deg: float  # of the downhill direction, clockwise from north
    differential_mm: float  # the worst between neighbouring marks
    distortion: float  # the worst differential settlement over distance
    worst_pair: tuple[int, int]
    marks_in_line: bool  # then only the tilt along that line is known


def neighbours(points: Floats) -> tuple[list[tuple[int, int]], bool]:
    """Pairs of marks with no other between them, and whether all stand in one line."""
    _, spread, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    is_narrow = len(points) > 2 and spread[1] / math.sqrt(len(points)) < LEAST_WIDTH_M
    if len(points) == 2 or spread[1] < (NARROW_SHARE if is_narrow else IN_LINE_SHARE) * spread[0]:
        return list(pairwise(np.argsort(points @ axes[0]).tolist())), True
    from scipy.spatial import Delaunay  # slow to import, and needed only here

    triangles = Delaunay(points - points.mean(axis=0)).simplices.tolist()
    return sorted({pair for triangle in triangles for pair in combinations(sorted(triangle), 2)}), False


def structure_tilt(easting_m: Numbers, northing_m: Numbers, settlement_mm: Numbers) -> Tilt:
    """The slope of the plane through the marks, and the worst differential settlement between neighbours.

    Source: a least-squares plane. Neighbours are the edges of the marks' Delaunay triangles.
    Valid: for marks zeroed together. Marks in one line give only the tilt along it.
    """
    east, north, settlement = columns(easting_m=easting_m, northing_m=northing_m, settlement_mm=settlement_mm)
    points = np.column_stack([east, north])
    require(
        len(points) >= 2 and len(np.unique(points, axis=0)) == len(points),
        "give two or more marks, each in its own place",
    )
    pairs, in_line = neighbours(points)
    gradient = np.linalg.lstsq(
        points - points.mean(axis=0), (settlement - settlement.mean()) / 1000, rcond=NARROW_SHARE if in_line else None
    )[0]
    first, second = np.array(pairs).T
    differential = np.abs(settlement[first] - settlement[second])
    distortion = differential / 1000 / np.hypot(*(points[first] - points[second]).T)
    bearing = math.degrees(math.atan2(gradient[0], gradient[1])) % 360
    return Tilt(
        math.hypot(*gradient),
        bearing,
        float(differential.max()),
        float(distortion.max()),
        pairs[int(distortion.argmax())],
        in_line,
    )


@dataclass(frozen=True)
class AgedCapacity:
    low_kpa: float
    high_kpa: float


def aged_bearing_capacity(capacity_kpa: float, years: float) -> AgedCapacity:
    """Bearing capacity under an old building. Nothing is gained in under 10 years, and no more after 50.

    Source: Ye Shulin: 10 to 15 % more after 10 years, 15 to 25 % after 20, and 25 to 35 % after 30.
    Valid: as a first estimate for ground that has carried the building throughout; tests on the ground govern.
    """
    require_positive(capacity_kpa=capacity_kpa, years=years)
    low, high = next(((low, high) for start, low, high in AGEING if years >= start), (0.0, 0.0))
    return AgedCapacity(capacity_kpa * (1 + low), capacity_kpa * (1 + high))


def jacked_pile(design_capacity_kn: float, jacking_force_kn: float) -> Check:
    """An underpinning pile is accepted when jacked to 1.5 times its design capacity.

    Source: Ye Shulin, on jacked underpinning piles.
    Valid: for the force at the end of jacking.
    """
    require_positive(design_capacity_kn=design_capacity_kn, jacking_force_kn=jacking_force_kn)
    return at_least("jacking_force_kn", jacking_force_kn, JACKING_FACTOR * design_capacity_kn)
