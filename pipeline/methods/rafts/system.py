"""Frame, raft and springs as one system of equations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import KDTree

from pipeline.methods.common import Floats, InputError, Mask, require
from pipeline.methods.rafts.frame import base_stiffness
from pipeline.methods.rafts.mesh import Mesh, mesh_of, node_count
from pipeline.methods.rafts.plan import Raft
from pipeline.methods.rafts.plate import BendingPlate

MOST_NODES = 30_000
WANTED_NODES = 12_000
# Triangles for each bending length (D/k)^¼: as many as are wanted, and the fewest that will do
WANTED_PER_LENGTH = 4.0
FEWEST_PER_LENGTH = 1.5
ACROSS_THE_PLAN = 40
ACROSS_THE_WIDTH = 4
RIGID_SPANS = 2.0  # a raft whose bending length is this many spans is rigid; a stiffer one only loses precision
MOST_TRIES = 60
SLOPE_NODES = 7
OVERTURNS = "the raft would overturn: the resultant of its loads is at or beyond its edge"
UNBALANCED = "the stiffnesses differ too widely to be solved together; check them and their units"


def mesh_size_m(raft: Raft, subgrade_kn_m3: float) -> float:
    """Refuses, before any work is done, a model that would be too large."""
    length_m = (raft.rigidity_knm / subgrade_kn_m3) ** 0.25
    by_shape_m = min(math.sqrt(raft.plan.area) / ACROSS_THE_PLAN, raft.mean_width_m / ACROSS_THE_WIDTH)
    size_m = min(length_m / WANTED_PER_LENGTH, by_shape_m)
    coarsest_m = min(length_m / FEWEST_PER_LENGTH, 2 * by_shape_m)
    while node_count(raft.plan, len(raft.columns), size_m) > WANTED_NODES and size_m < coarsest_m:
        size_m = min(1.05 * size_m, coarsest_m)
    nodes = node_count(raft.plan, len(raft.columns), size_m)
    require(
        nodes <= MOST_NODES,
        f"the model is too large: it needs about {nodes:.0f} nodes, and may have {MOST_NODES}; analyse a part of it",
    )
    return float(size_m)


def _factorised(stiffness: sparse.csr_array) -> SuperLU:
    """A stiffness is symmetric and positive, so it needs no pivoting."""
    try:
        return splu(stiffness.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # singular: what is in contact cannot hold it
        raise InputError(OVERTURNS) from None


def require_standing(raft: Raft) -> None:
    require(raft.load_kn > 0, "the raft needs a load: give it a pressure or columns that push down")
    spread_knm = raft.pressure_kpa * raft.plan.area * np.array(raft.plan.centroid.coords[0])
    resultant_m = (spread_knm + raft.column_loads_kn @ raft.column_places_m) / raft.load_kn
    require(raft.plan.convex_hull.buffer(-1e-3 * raft.mean_width_m).contains(shapely.Point(resultant_m)), OVERTURNS)


class System:
    def __init__(self, raft: Raft, subgrade_kn_m3: float, finer: "System | None" = None) -> None:
        """The mesh suits ground of about this stiffness, or is twice as coarse as that of `finer`."""
        require_standing(raft)
        size_m = 2 * finer.mesh.size_m if finer else mesh_size_m(raft, subgrade_kn_m3)
        self.raft = raft
        self.mesh: Mesh = mesh_of(raft.plan, raft.column_places_m, size_m, finer.mesh.reach_m if finer else None)
        rigidity_knm = min(raft.rigidity_knm, subgrade_kn_m3 * (RIGID_SPANS * raft.span_m) ** 4)
        averaged_over_m = finer.plate.averaged_over_m if finer else min(raft.thickness_m, 3 * size_m)
        self.plate: BendingPlate = BendingPlate(self.mesh, rigidity_knm, raft.poisson, averaged_over_m)
        self.nodes, self.typical_kn_m3 = len(self.mesh.nodes_m), subgrade_kn_m3
        self.at_columns = self.mesh.interpolation(raft.column_places_m)
        self.frame_stiffness: Floats | None = finer.frame_stiffness if finer else None
        if raft.frame and not finer:
            self.frame_stiffness = base_stiffness(raft.frame, raft.column_places_m, raft.neighbouring_columns)
        self.loads_kn = raft.pressure_kpa * self.mesh.node_areas_m2 + self.at_columns.T @ raft.column_loads_kn

    @cached_property
    def _bases(self) -> sparse.csr_array:
        """From the nodes to each base's settlement and slopes, by a plane through the nodes under the column."""
        nodes_m, index, rows = self.mesh.nodes_m, KDTree(self.mesh.nodes_m), []
        reach_m = self.raft.frame.column_width_m if self.raft.frame else 0.0
        for at, place_m in enumerate(self.raft.column_places_m):
            under = np.union1d(index.query(place_m, SLOPE_NODES)[1], index.query_ball_point(place_m, reach_m / 2))
            under = under.astype(np.intp)
            slopes = sparse.lil_array((2, self.nodes))
            slopes[:, under] = np.linalg.pinv(nodes_m[under] - nodes_m[under].mean(axis=0))
            rows += [self.at_columns[[at]], slopes]
        return sparse.vstack(rows, format="csr")

    @cached_property
    def _stiffness(self) -> sparse.csr_array:
        if self.frame_stiffness is None:
            return self.plate.stiffness()
        frame = self._bases.T @ sparse.csr_array(self.frame_stiffness) @ self._bases
        frame.resize(self.plate.unknowns, self.plate.unknowns)
        return self.plate.stiffness() + frame

    def padded(self, at_nodes: Floats) -> Floats:
        """With zeros for the plate's slopes."""
        return np.concatenate([at_nodes, np.zeros((self.plate.unknowns - self.nodes, *at_nodes.shape[1:]))])

    def column_loads_kn(self, settlement_m: Floats) -> Floats:
        """A base that sinks more than its neighbours hangs from the frame, and sheds load."""
        if self.frame_stiffness is None:
            return self.raft.column_loads_kn
        return np.asarray(self.raft.column_loads_kn - (self.frame_stiffness @ (self._bases @ settlement_m))[::3])

    def solve(self, subgrade_kn_m3: Floats, in_contact: Mask | None = None) -> "Solution":
        """For k·β at each node. Springs in tension are let go, and others taken up again, until none changes."""
        in_contact = np.ones(self.nodes, bool) if in_contact is None else in_contact
        for _ in range(MOST_TRIES):
            require(in_contact.sum() >= 4, OVERTURNS)
            springs_kn_m = subgrade_kn_m3 * self.mesh.node_areas_m2 * in_contact
            factors = _factorised(self._stiffness + sparse.diags_array(self.padded(springs_kn_m)))
            movement = factors.solve(self.padded(self.loads_kn))
            settlement_m = movement[: self.nodes]
            is_pressed = settlement_m > 0
            wrong_kn = np.abs(subgrade_kn_m3 * self.mesh.node_areas_m2 * settlement_m)[is_pressed != in_contact].sum()
            if wrong_kn < 1e-5 * self.raft.load_kn:
                solution = Solution(self, subgrade_kn_m3, movement, factors)
                require(math.isclose(solution.reactions_kn.sum(), self.raft.load_kn, rel_tol=0.005), UNBALANCED)
                return solution
            in_contact = is_pressed
        raise InputError("the raft finds no rest on its springs; give its own weight in the pressure")


@dataclass(frozen=True, eq=False)
class Solution:
    system: System
    subgrade_kn_m3: Floats  # at each node
    movement: Floats  # all the plate's unknowns
    factors: SuperLU

    @property
    def settlement_m(self) -> Floats:
        return self.movement[: self.system.nodes]

    @property
    def pressure_kpa(self) -> Floats:
        return self.subgrade_kn_m3 * np.maximum(self.settlement_m, 0)

    @property
    def reactions_kn(self) -> Floats:
        return self.pressure_kpa * self.system.mesh.node_areas_m2

    @cached_property
    def moments_knm_m(self) -> Floats:
        return self.system.plate.moments_knm_m(self.movement)

    @cached_property
    def column_loads_kn(self) -> Floats:
        return self.system.column_loads_kn(self.settlement_m)

    def response(self, forces_kn: Floats) -> Floats:
        """The movement that small forces at the nodes would add: a column for each set of them."""
        return np.asarray(self.factors.solve(self.system.padded(forces_kn)))

    @cached_property
    def on_coarser_mesh(self) -> "Solution":
        """The same ground, under triangles twice as large."""
        coarse = System(self.system.raft, self.system.typical_kn_m3, self.system)
        nearest = KDTree(self.system.mesh.nodes_m).query(coarse.mesh.nodes_m)[1]
        return coarse.solve(self.subgrade_kn_m3[nearest], self.settlement_m[nearest] > 0)
