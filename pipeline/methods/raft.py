"""Frame, raft and ground together, on springs whose stiffness varies over the plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator

from pipeline.methods.common import Floats, InputError, require, require_between
from pipeline.methods.rafts.effects import Effects, MeshUsed, cautions, effects_of, is_too_thick, mesh_used
from pipeline.methods.rafts.plan import Column, Frame, Point, Raft
from pipeline.methods.rafts.system import System

__all__ = ["Column", "Frame"]  # programs import them from here


@dataclass(frozen=True)
class BetaPoint:
    x_m: float
    y_m: float
    beta: float


@dataclass(frozen=True)
class RaftResponse(Effects):
    # One for each point. A sagging moment is positive.
    settlement_mm: list[float]
    contact_pressure_kpa: list[float]
    moment_x_knm_m: list[float]
    moment_y_knm_m: list[float]
    twisting_knm_m: list[float]
    mesh: MeshUsed
    is_thick: bool
    notes: list[str]


def _beta_at(places_m: Floats, given: Sequence[BetaPoint]) -> Floats:
    if len(given) < 2:
        return np.full(len(places_m), given[0].beta if given else 1.0)
    known_m, betas = np.array([(one.x_m, one.y_m) for one in given]), np.array([one.beta for one in given])
    require(
        len(np.unique(known_m.round(3), axis=0)) == len(given) <= 1000,
        "give up to 1000 values of β, each in its own place",
    )
    return np.asarray(np.clip(RBFInterpolator(known_m, betas, kernel="linear")(places_m), betas.min(), betas.max()))


def raft_on_springs(
    outline_m: list[Point],
    thickness_m: float,
    modulus_gpa: float,
    poisson: float,
    subgrade_kn_m3: float,
    pressure_kpa: float = 0.0,
    columns: tuple[Column, ...] = (),
    points_m: tuple[Point, ...] = (),
    openings_m: tuple[list[Point], ...] = (),
    beta_points: tuple[BetaPoint, ...] = (),
    frame: Frame | None = None,
) -> RaftResponse:
    """Settlement, contact pressure and moments of a raft of any plan on springs k·β, and the load in each column.

    A column's load is the one on fixed bases. The raft's own weight counts only if it is in the pressure. Springs
    take no tension. A frame has beams between neighbouring columns on every floor, and moves load between them.
    Moments are averaged over a radius of the raft's thickness, or of three triangles if that is less.

    Source: Zhang, on the interaction of frame, raft and ground on modified Winkler springs; Morley's plate triangle.
    Valid: for an uncracked raft up to 1.8 m thick and a fifth of the span between columns. Up to 30,000 nodes and
    1000 columns, or 300 under a frame. Springs do not spread load, so neighbouring buildings are not felt.
    Defaults: β is 1. Between `beta_points` it is interpolated, and it stays within their range.
    """
    require_between(1, 1e8, subgrade_kn_m3=subgrade_kn_m3)
    for one in beta_points:
        require_between(0.01, 100, beta=one.beta)
    raft = Raft(outline_m, thickness_m, modulus_gpa, poisson, pressure_kpa, columns, openings_m, frame)
    places_m = np.array(points_m, dtype=float).reshape(-1, 2)
    for at in np.flatnonzero(~raft.holds(places_m)):
        raise InputError(f"point {at + 1} is not on the raft")
    system = System(raft, subgrade_kn_m3 * float(np.mean([one.beta for one in beta_points] or 1)))
    solution = system.solve(subgrade_kn_m3 * _beta_at(system.mesh.nodes_m, beta_points))
    at_points, effects, mesh = system.mesh.interpolation(places_m), effects_of(solution), mesh_used(solution)
    along_x, along_y, twist = (at_points @ solution.moments_knm_m).round(3).T.tolist()
    return RaftResponse(
        settlement_mm=(1000 * at_points @ solution.settlement_m).tolist(),
        contact_pressure_kpa=np.maximum(at_points @ solution.pressure_kpa, 0).tolist(),
        moment_x_knm_m=along_x,
        moment_y_knm_m=along_y,
        twisting_knm_m=twist,
        **vars(effects),
        mesh=mesh,
        is_thick=is_too_thick(raft),
        notes=cautions(raft, effects, mesh),
    )
