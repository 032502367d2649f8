"""A raft as it is drawn: its outline, its columns and the frame that they carry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from pipeline.methods.common import Floats, InputError, Mask, require, require_between
from pipeline.methods.structures import neighbours

Point = tuple[float, float]
MOST_CORNERS = 500
MOST_COLUMNS = 1000
MOST_FRAMED_COLUMNS = 300
LEAST_SPAN_M = 0.1
GREATEST_SPAN_M = 1000.0
FURTHEST_M = 1e9
ON_THE_EDGE_M = 0.01
SAME_COLUMN_M = 0.2
SQUARE_ENOUGH = math.cos(math.radians(80))  # so that a bay a little out of square gets no diagonal beam
KPA_PER_GPA = 1e6


@dataclass(frozen=True)
class Column:
    x_m: float
    y_m: float
    load_kn: float  # on fixed bases
    name: str = ""


@dataclass(frozen=True)
class Frame:
    storeys: int
    column_width_m: float  # square
    beam_width_m: float
    beam_depth_m: float
    storey_height_m: float = 3.3
    modulus_gpa: float = 30.0

    def __post_init__(self) -> None:
        require_between(1, 200, storeys=self.storeys)
        require_between(
            0.05, 5, column_width_m=self.column_width_m, beam_width_m=self.beam_width_m, beam_depth_m=self.beam_depth_m
        )
        require_between(1, 30, storey_height_m=self.storey_height_m)
        require_between(0.1, 1000, modulus_gpa=self.modulus_gpa)


@dataclass(frozen=True)
class Raft:
    outline_m: Sequence[Point]
    thickness_m: float
    modulus_gpa: float
    poisson: float
    pressure_kpa: float = 0.0
    columns: Sequence[Column] = ()
    openings_m: Sequence[Sequence[Point]] = ()
    frame: Frame | None = None

    def __post_init__(self) -> None:
        require_between(0.01, 100, thickness_m=self.thickness_m)
        require_between(0.001, 1e9, modulus_gpa=self.modulus_gpa)
        require_between(0, 0.5, poisson=self.poisson)
        require_between(0, 1e5, pressure_kpa=self.pressure_kpa)
        most = MOST_FRAMED_COLUMNS if self.frame else MOST_COLUMNS
        require(len(self.columns) <= most, f"the model is too large: it may have {most} columns")
        require(self.frame is None or len(self.columns) >= 2, "a frame needs two or more columns")
        require(LEAST_SPAN_M <= self.span_m <= GREATEST_SPAN_M, "the raft must be 0.1 to 1000 m across; use metres")
        for at in np.flatnonzero(~self.holds(self.column_places_m)):
            raise InputError(f"column {self.column_names[at]} is not on the raft")
        places = shapely.points(self.column_places_m)
        close = shapely.STRtree(places).query(places, "dwithin", SAME_COLUMN_M).T if self.frame else []
        for first, second in (pair for pair in close if pair[0] < pair[1]):
            raise InputError(f"columns {self.column_names[first]} and {self.column_names[second]} are in one place")

    @cached_property
    def plan(self) -> shapely.Polygon:
        rings = [self.outline_m, *self.openings_m]
        require(sum(map(len, rings)) <= MOST_CORNERS, f"the model is too large: it may have {MOST_CORNERS} corners")
        require(min(map(len, rings)) >= 3, "the outline and each opening need three or more corners")
        require(all(np.abs(ring).max() <= FURTHEST_M for ring in rings), "give the corners in metres")
        whole, *openings = map(shapely.Polygon, rings)
        require(
            all(one.is_valid and one.area > 0 for one in (whole, *openings)),
            "give the corners in order round the edge, so that it does not cross itself",
        )
        require(all(whole.intersection(one).area > 0 for one in openings), "an opening is not in the raft")
        plan = whole.difference(shapely.union_all(openings)).simplify(1e-4)
        require(plan.geom_type == "Polygon" and plan.area > 0, "the openings must leave the raft in one piece")
        shapely.prepare(plan)
        return plan

    @cached_property
    def span_m(self) -> float:
        west, south, east, north = self.plan.bounds
        return math.hypot(east - west, north - south)

    @property
    def mean_width_m(self) -> float:
        """That of a strip with the same area and edge."""
        return float(2 * self.plan.area / self.plan.length)

    @cached_property
    def column_places_m(self) -> Floats:
        return np.array([(column.x_m, column.y_m) for column in self.columns], dtype=float).reshape(-1, 2)

    @cached_property
    def column_loads_kn(self) -> Floats:
        return np.array([column.load_kn for column in self.columns], dtype=float)

    @cached_property
    def column_names(self) -> list[str]:
        return [column.name or str(number) for number, column in enumerate(self.columns, 1)]

    @property
    def load_kn(self) -> float:
        return float(self.pressure_kpa * self.plan.area + self.column_loads_kn.sum())

    @property
    def rigidity_knm(self) -> float:
        """D."""
        return KPA_PER_GPA * self.modulus_gpa * self.thickness_m**3 / (12 * (1 - self.poisson**2))

    def holds(self, places_m: Floats, within_m: float = ON_THE_EDGE_M) -> Mask:
        return np.asarray(shapely.distance(self.plan, shapely.points(places_m)) <= within_m)

    @cached_property
    def neighbouring_columns(self) -> list[tuple[int, int]]:
        """Pairs with no column between them or at the corner of their bay, and no yard to cross. Beams join them."""
        places_m, pairs = self.column_places_m, []
        built_on = shapely.Polygon(self.plan.exterior).buffer(SAME_COLUMN_M)
        for first, second in _near_pairs(places_m):
            to_first, to_second = (np.delete(places_m[end] - places_m, [first, second], 0) for end in (first, second))
            lengths = np.hypot(*to_first.T) * np.hypot(*to_second.T)
            is_clear = ((to_first * to_second).sum(axis=1) >= SQUARE_ENOUGH * lengths).all()
            if is_clear and built_on.covers(shapely.LineString(places_m[[first, second]])):
                pairs.append((first, second))
        return pairs


def _near_pairs(places_m: Floats) -> list[tuple[int, int]]:
    pairs = neighbours(places_m)[0] if len(places_m) > 1 else []
    return [(first, second) for first, second in pairs if math.dist(places_m[first], places_m[second]) >= SAME_COLUMN_M]
