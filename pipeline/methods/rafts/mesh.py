"""Triangles over a plan, finer at the columns and the inner corners, where the moments gather."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import Delaunay, KDTree
from shapely.geometry.polygon import orient

from pipeline.methods.common import Floats, InputError

Indices = NDArray[np.intp]
# Within this share of a focus's reach, the triangles are this many times smaller.
REFINEMENTS = ((1.0, 2), (0.45, 4), (0.14, 8))
# The fewer the foci, the more mesh sizes each reaches:
FOCUS_NODES = 3000
LEAST_REACH = 1.5
GREATEST_REACH = 7.0
NODES_PER_REACH = sum(0.75 * math.pi * (share * times) ** 2 for share, times in REFINEMENTS) / (math.sqrt(3) / 2)
CLEARANCE = 0.45  # of the local size, which a node keeps from an edge or a column
INNER_CORNER = math.sin(math.radians(40))
MOST_SPLITS = 14
ROW_HEIGHT = math.sqrt(3) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes_m: Floats
    triangles: Indices
    size_m: float
    reach_m: float  # of the finer triangles about each focus

    @cached_property
    def triangle_areas_m2(self) -> Floats:
        first, second, third = self.nodes_m[self.triangles].transpose(1, 0, 2)
        return np.abs(_cross(second - first, third - first)) / 2

    @cached_property
    def node_areas_m2(self) -> Floats:
        """A third of each triangle goes to each of its corners."""
        return np.bincount(self.triangles.ravel(), np.repeat(self.triangle_areas_m2 / 3, 3)).astype(float)

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.polygons(self.nodes_m[self.triangles]))

    def interpolation(self, places_m: Floats) -> sparse.csr_array:
        """The matrix that takes values at the nodes to these places. Just off the edge, it goes on in a plane."""
        corners = self.triangles[self._index.nearest(shapely.points(places_m))] if len(places_m) else self.triangles[:0]
        spokes = self.nodes_m[corners] - places_m[:, None]
        opposite = _cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1))
        weights = opposite / opposite.sum(axis=1, keepdims=True)
        rows = np.repeat(np.arange(len(places_m)), 3)
        return sparse.csr_array((weights.ravel(), (rows, corners.ravel())), shape=(len(places_m), len(self.nodes_m)))


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _rings(plan: shapely.Polygon) -> list[Floats]:
    """Closed, with the raft on their left."""
    oriented = orient(plan)
    return [np.array(ring.coords) for ring in (oriented.exterior, *oriented.interiors)]


def _inner_corners(plan: shapely.Polygon) -> Floats:
    found = []
    for ring in _rings(plan):
        leaving = np.diff(ring, axis=0) / np.hypot(*np.diff(ring, axis=0).T)[:, None]
        found.append(ring[:-1][_cross(np.roll(leaving, 1, axis=0), leaving) < -INNER_CORNER])
    return np.concatenate(found)


class _Sizes:
    """How large the triangles should be, from place to place."""

    def __init__(self, foci_m: Floats, size_m: float, reach_m: float) -> None:
        self.foci_m, self.size_m, self.reach_m, self._index = foci_m, size_m, reach_m, KDTree(foci_m)

    def at(self, places_m: Floats) -> Floats:
        distance_m, wanted_m = self._index.query(places_m)[0], np.full(len(places_m), self.size_m)
        for share, times in REFINEMENTS:
            wanted_m[distance_m < share * self.reach_m] = self.size_m / times
        return wanted_m


def _lattice(plan: shapely.Polygon, sizes: _Sizes) -> Floats:
    """Equilateral triangles, and about each focus the finer ones that nest in them."""
    finest = REFINEMENTS[-1][1]
    step_m, centre_m = sizes.size_m / finest, np.array(plan.centroid.coords[0])
    basis_m = step_m * np.array([[1, 0], [0.5, ROW_HEIGHT]])
    to_steps = np.linalg.inv(basis_m)

    def block(low: Floats, high: Floats, stride: int) -> Indices:
        spans = [np.arange(start // stride, end // stride + 2) * stride for start, end in zip(low, high, strict=True)]
        return np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2).astype(np.intp)

    edge = (np.array(plan.exterior.coords) - centre_m) @ to_steps
    blocks = [block(edge.min(axis=0), edge.max(axis=0), finest)]
    for share, times in REFINEMENTS:
        margin, stride = share * sizes.reach_m / step_m / ROW_HEIGHT, finest // times
        near = [block(focus - margin, focus + margin, stride) for focus in (sizes.foci_m - centre_m) @ to_steps]
        blocks += [one[sizes.at(centre_m + one @ basis_m) <= stride * step_m] for one in near]
    places_m = centre_m + np.unique(np.concatenate(blocks), axis=0) @ basis_m
    return np.asarray(places_m[shapely.contains_xy(plan, *places_m.T)])


def _halved(edges_m: Floats, which: NDArray[np.bool_]) -> Floats:
    starts, ends = edges_m[which, 0], edges_m[which, 1]
    middles = (starts + ends) / 2
    return np.concatenate([edges_m[~which], np.stack([starts, middles], axis=1), np.stack([middles, ends], axis=1)])


def _edges(plan: shapely.Polygon, sizes: _Sizes) -> Floats:
    """The boundary in pieces, each a start and an end."""
    rings = _rings(plan.segmentize(sizes.size_m))
    edges_m = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    for _ in REFINEMENTS:
        lengths_m = np.hypot(*(edges_m[:, 1] - edges_m[:, 0]).T)
        edges_m = _halved(edges_m, lengths_m > 1.2 * sizes.at(edges_m.mean(axis=1)))
    return edges_m


def _inner_nodes(plan: shapely.Polygon, sizes: _Sizes, columns_m: Floats) -> Floats:
    def clear_of_the_edge(places_m: Floats) -> Floats:
        inside_m: Floats = shapely.distance(plan.boundary, shapely.points(places_m))
        return places_m[inside_m > CLEARANCE * sizes.at(places_m)]

    lattice_m, columns_m = clear_of_the_edge(_lattice(plan, sizes)), clear_of_the_edge(columns_m)
    clearance_m = CLEARANCE * sizes.size_m / REFINEMENTS[-1][1]
    twins = [second for _, second in KDTree(columns_m).query_pairs(clearance_m)]
    columns_m = np.delete(columns_m, twins, axis=0)
    return np.concatenate([columns_m, lattice_m[KDTree(columns_m).query(lattice_m)[0] > clearance_m]])


def _reach(foci: int) -> float:
    return min(max(math.sqrt(FOCUS_NODES / NODES_PER_REACH / max(foci, 1)), LEAST_REACH), GREATEST_REACH)


def node_count(plan: shapely.Polygon, columns: int, size_m: float) -> float:
    """Roughly, without making the mesh."""
    plain, foci = plan.area / (ROW_HEIGHT * size_m**2) + plan.length / size_m / 2, columns + len(_inner_corners(plan))
    return float(plain + foci * NODES_PER_REACH * _reach(foci) ** 2)


def mesh_of(plan: shapely.Polygon, columns_m: Floats, size_m: float, reach_m: float | None = None) -> Mesh:
    """Delaunay triangles. A piece of the boundary that is no side of one is halved until it is."""
    foci_m = np.concatenate([columns_m, _inner_corners(plan)])
    sizes = _Sizes(foci_m, size_m, reach_m or _reach(len(foci_m)) * size_m)
    edges_m, inner_m = _edges(plan, sizes), _inner_nodes(plan, sizes, columns_m)
    far_m = np.array(plan.envelope.buffer(plan.length, join_style="mitre").exterior.coords[:-1])  # no slivers then
    for _ in range(MOST_SPLITS):
        rim_m, ends = np.unique(edges_m.reshape(-1, 2), axis=0, return_inverse=True)
        nodes_m = np.concatenate([rim_m, inner_m, far_m])
        triangles = Delaunay(nodes_m - far_m.mean(axis=0)).simplices.astype(np.intp)
        sides = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1)) @ (len(nodes_m), 1)
        missing = ~np.isin(np.sort(ends.reshape(-1, 2)) @ (len(nodes_m), 1), sides)
        if not missing.any():
            inside = triangles[shapely.contains_xy(plan, *nodes_m[triangles].mean(axis=1).T)]
            used, renumbered = np.unique(inside, return_inverse=True)
            return Mesh(nodes_m[used], np.sort(renumbered.reshape(-1, 3)), size_m, sizes.reach_m)
        edges_m = _halved(edges_m, missing)
    raise InputError("the plan has a sliver that cannot be meshed; blunt its sharpest corner")
