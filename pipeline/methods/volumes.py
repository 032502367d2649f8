"""The volume by which the ground has settled: under a zone, and across a road. It is fill that must be paid for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from pipeline.methods.areas import nearest_areas_m2, out_of_reach
from pipeline.methods.common import Floats
from pipeline.methods.surfaces import Surface
from pipeline.methods.weighing import Z_90

SAMPLES = 2500  # of the surface, over a zone
MOST_SAMPLES_A_SIDE = 600
UNSEEN_SHARE = 0.25  # of the mean: the scatter of ground that too few plates show. Judgement
FEWEST_FOR_A_SCATTER = 3
TOE_SHARE = 0.3  # of the nearest plate's settlement: the most that an unread toe has. Judgement
SAME_OFFSET_M = 2.0  # judgement
OVERSHOOT = 1.15  # of the largest settlement read: the most that the curve may give between plates. Judgement


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PlateAreas:
    """What each plate stands for. A volume is the sum of each area times its plate's value."""

    areas_m2: Floats  # under the smooth surface
    nearest_m2: Floats  # the ground that is nearer to it than to any other: Thiessen's polygon
    error_share: float  # one standard error of a volume, from the ground between and beyond the plates

    def volume_m3(self, depths_m: Floats) -> float:
        return float(self.areas_m2 @ depths_m)

    def estimate_m3(self, depths_m: Floats, low_m: Floats, high_m: Floats) -> Estimate:
        """With its 90 % range. The plates' own ranges are taken to err together, as forecasts do."""
        middle, low, high = map(self.volume_m3, (depths_m, low_m, high_m))
        between_m3 = Z_90 * self.error_share * middle
        return Estimate(
            middle,
            max(middle - math.hypot(middle - low, between_m3), 0),
            middle + math.hypot(high - middle, between_m3),
        )


def _samples(area: shapely.Polygon) -> Floats:
    """The middles of equal cells."""
    west, south, east, north = area.bounds
    step_m, axes = math.sqrt(area.area / SAMPLES), []
    for low_m, high_m in ((west, east), (south, north)):
        count = min(math.ceil((high_m - low_m) / step_m), MOST_SAMPLES_A_SIDE)
        axes.append(low_m + (np.arange(count) + 0.5) * (high_m - low_m) / count)
    x_m, y_m = np.meshgrid(*axes)
    inside = shapely.contains_xy(area, x_m, y_m)
    return np.column_stack([x_m[inside], y_m[inside]]) if inside.any() else np.array(area.centroid.coords)


def _mean_of(settled_mm: Floats) -> float:
    return max(float(np.abs(settled_mm).mean()), 1.0)


def plate_areas(area: shapely.Polygon, settlement: Surface) -> PlateAreas:
    samples, count, mean_mm = _samples(area), len(settlement.values), _mean_of(settlement.values)
    shares = settlement.shares_at(samples).mean(axis=0)
    missed_share = (settlement.error or 0) / mean_mm if count >= FEWEST_FOR_A_SCATTER else UNSEEN_SHARE
    between = missed_share * float(np.linalg.norm(shares))  # the plates' errors partly cancel
    unseen_share = out_of_reach(area, settlement.places, settlement.reach_m).area / area.area
    beyond = unseen_share * max(UNSEEN_SHARE, float(settlement.values.std()) / mean_mm)
    return PlateAreas(area.area * shares, nearest_areas_m2(area, settlement.places), math.hypot(between, beyond))


def equal_areas(area_m2: float, settled_mm: Floats) -> PlateAreas:
    """For plates whose places are not known."""
    count = len(settled_mm)
    scatter = float(settled_mm.std(ddof=1)) / _mean_of(settled_mm) if count >= FEWEST_FOR_A_SCATTER else UNSEEN_SHARE
    return PlateAreas(np.full(count, area_m2 / count), np.full(count, area_m2 / count), scatter / math.sqrt(count))


def _merged(offsets_m: Floats, settled_mm: Floats) -> tuple[Floats, Floats]:
    order = offsets_m.argsort()
    group = np.append(0, np.cumsum(np.diff(offsets_m[order]) > SAME_OFFSET_M))
    across_m, sunk_mm = (np.bincount(group, own[order]) / np.bincount(group) for own in (offsets_m, settled_mm))
    return across_m, sunk_mm


def trough_m2(offsets_m: Floats, settled_mm: Floats, toes_m: tuple[float, float]) -> Estimate:
    """The area under a smooth curve through the plates, with no settlement at a toe that has no plate. For one plate
    on the centre line that is the usual two thirds of the base times its settlement.

    The range runs from straight lines between the same points to a curve whose toes have settled too.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and needed only here

    across_m, sunk_mm = _merged(offsets_m, settled_mm)
    left = [toes_m[0]] if across_m[0] > toes_m[0] + SAME_OFFSET_M else []
    right = [toes_m[1]] if across_m[-1] < toes_m[1] - SAME_OFFSET_M else []
    nodes_m, base_m = np.concatenate([left, across_m, right]), np.linspace(*toes_m, 201)

    def with_toes_mm(share: float) -> Floats:
        return np.concatenate([[share * sunk_mm[0]] * len(left), sunk_mm, [share * sunk_mm[-1]] * len(right)])

    def under_a_curve_m2(share: float) -> float:
        curve_mm = CubicSpline(nodes_m, with_toes_mm(share))(base_m)
        bounded_mm = np.clip(curve_mm, min(float(sunk_mm.min()), 0), OVERSHOOT * max(float(sunk_mm.max()), 0))
        return float(np.trapezoid(bounded_mm, base_m)) / 1000

    straight_m2 = float(np.trapezoid(np.interp(base_m, nodes_m, with_toes_mm(0)), base_m)) / 1000
    found = (under_a_curve_m2(0), straight_m2, under_a_curve_m2(TOE_SHARE))
    return Estimate(found[0], min(found), max(found))
