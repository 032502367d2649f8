"""A thin plate in Morley's triangles. Its unknowns are the settlement of each node, then the slope across each side."""

from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.spatial import KDTree
from skfem.helpers import dd, ddot, trace

from pipeline.methods.common import Floats
from pipeline.methods.rafts.mesh import Mesh


class BendingPlate:
    def __init__(self, mesh: Mesh, rigidity_knm: float, poisson: float, averaged_over_m: float) -> None:
        self.mesh, self.rigidity_knm, self.poisson, self.averaged_over_m = mesh, rigidity_knm, poisson, averaged_over_m
        centred_m = mesh.nodes_m - mesh.nodes_m.mean(axis=0)  # a survey grid's coordinates would cost precision
        triangles = skfem.MeshTri(np.ascontiguousarray(centred_m.T), np.ascontiguousarray(mesh.triangles.T))
        centroid = (np.full((2, 1), 1 / 3), np.array([0.5]))  # the curvature is constant in each triangle
        self._basis = skfem.Basis(triangles, skfem.ElementTriMorley(), quadrature=centroid)
        self.unknowns = int(self._basis.N)

    def stiffness(self) -> sparse.csr_array:
        def work(trial: Any, test: Any, _: Any) -> Any:
            bending = (1 - self.poisson) * ddot(dd(trial), dd(test))
            return self.rigidity_knm * (bending + self.poisson * trace(dd(trial)) * trace(dd(test)))

        return sparse.csr_array(skfem.BilinearForm(work).assemble(self._basis))

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """From triangles to nodes. Theory makes the moment infinite under a point; a real slab spreads it."""
        mesh, shape = self.mesh, (len(self.mesh.nodes_m), len(self.mesh.triangles))
        centres = KDTree(mesh.nodes_m[mesh.triangles].mean(axis=1))
        near = KDTree(mesh.nodes_m).sparse_distance_matrix(centres, self.averaged_over_m, output_type="ndarray")
        within = sparse.csr_array((1 - (near["v"] / self.averaged_over_m) ** 2, (near["i"], near["j"])), shape=shape)
        owners = np.repeat(np.arange(shape[1]), 3)
        touching = sparse.csr_array((np.full(len(owners), 0.5), (mesh.triangles.ravel(), owners)), shape=shape)
        weights = within.maximum(touching) @ sparse.diags_array(mesh.triangle_areas_m2)
        return sparse.diags_array(1 / weights.sum(axis=1)) @ weights

    def moments_knm_m(self, movement: Floats) -> Floats:
        """Mx, My and Mxy at each node. Sagging, with tension in the bottom face, is positive."""
        shapes = zip(self._basis.basis, self._basis.element_dofs, strict=True)
        curvature = np.sum([shape.hess[..., 0] * movement[unknowns] for (shape,), unknowns in shapes], axis=0)
        along_x, along_y, twist = curvature[0, 0], curvature[1, 1], curvature[0, 1]
        moments = (along_x + self.poisson * along_y, along_y + self.poisson * along_x, (1 - self.poisson) * twist)
        return np.asarray(self._averaging @ (-self.rigidity_knm * np.column_stack(moments)))


def principal_moments(moments_knm_m: Floats) -> tuple[Floats, Floats]:
    """The greatest sagging and hogging moments in any direction, both as positive numbers."""
    along_x, along_y, twist = moments_knm_m.T
    mean, radius = (along_x + along_y) / 2, np.hypot((along_x - along_y) / 2, twist)
    return np.maximum(mean + radius, 0), np.maximum(radius - mean, 0)
