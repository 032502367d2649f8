"""What an engineer reads off a solved raft."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.rafts.mesh import Mesh
from pipeline.methods.rafts.plan import Raft
from pipeline.methods.rafts.plate import principal_moments
from pipeline.methods.rafts.system import Solution

# For thin-plate theory: by Zhang, and against the span between columns:
THICKEST_M = 1.8
THICKEST_PER_SPAN = 0.2
COARSE_SETTLEMENT = 0.05
COARSE_MOMENT = 0.15
# Beyond these, a unit has probably slipped:
STIFFEST_GPA = 1000
GREATEST_LIKELY_MM = 1000
SLIGHT_LOAD = 0.05  # of the greatest: a column that carries less has no telling gain in per cent
TOO_THICK = (
    "The raft is too thick for thin-plate theory. Its shear is left out, so it will bend somewhat more than this."
)
TOO_COARSE = "The result still changes with the mesh. Take its peaks as approximate."


@dataclass(frozen=True)
class Peak:
    value: float
    x_m: float
    y_m: float


@dataclass(frozen=True)
class ColumnLoad:
    name: str
    x_m: float
    y_m: float
    settlement_mm: float
    fixed_base_kn: float
    load_kn: float
    gain_percent: float | None


@dataclass(frozen=True)
class MeshUsed:
    size_m: float  # smaller at the columns and the inner corners
    nodes: int
    triangles: int
    # What going from twice this size to this one changed, of the greatest value. A finer one changes it less.
    settlement_change_percent: float
    moment_change_percent: float


@dataclass(frozen=True)
class Effects:
    greatest_settlement_mm: Peak
    least_settlement_mm: Peak
    greatest_pressure_kpa: Peak
    sagging_knm_m: Peak
    hogging_knm_m: Peak
    columns: list[ColumnLoad]
    total_load_kn: float
    total_reaction_kn: float
    lifted_percent: float  # of the area


def gains_percent(raft: Raft, loads_kn: Floats) -> Floats:
    """NaN for a column with next to no load of its own."""
    fixed_kn = raft.column_loads_kn
    return 100 * (loads_kn / np.where(fixed_kn > SLIGHT_LOAD * fixed_kn.max(initial=0), fixed_kn, np.nan) - 1)


def greatest_moment_knm_m(moments_knm_m: Floats) -> float:
    return float(np.max(principal_moments(moments_knm_m)))


def peak_of(mesh: Mesh, at_nodes: Floats, sign: int = 1) -> Peak:
    at = int(np.argmax(sign * at_nodes))
    return Peak(float(at_nodes[at]), *mesh.nodes_m[at].round(2).tolist())


def effects_of(solution: Solution) -> Effects:
    system, settlement_mm = solution.system, 1000 * solution.settlement_m
    raft, areas_m2 = system.raft, system.mesh.node_areas_m2
    peak = partial(peak_of, system.mesh)
    settled_mm, loads_kn = system.at_columns @ settlement_mm, solution.column_loads_kn
    gains = [None if np.isnan(gain) else gain for gain in gains_percent(raft, loads_kn).tolist()]
    columns = [
        ColumnLoad(
            raft.column_names[at], one.x_m, one.y_m, float(settled_mm[at]), one.load_kn, float(loads_kn[at]), gains[at]
        )
        for at, one in enumerate(raft.columns)
    ]
    sagging, hogging = principal_moments(solution.moments_knm_m)
    return Effects(
        greatest_settlement_mm=peak(settlement_mm),
        least_settlement_mm=peak(settlement_mm, -1),
        greatest_pressure_kpa=peak(solution.pressure_kpa),
        sagging_knm_m=peak(sagging.round(3)),
        hogging_knm_m=peak(hogging.round(3)),
        columns=columns,
        total_load_kn=raft.load_kn,
        total_reaction_kn=float(solution.reactions_kn.sum()),
        lifted_percent=float(100 * areas_m2[settlement_mm < 0].sum() / areas_m2.sum()),
    )


def mesh_used(solution: Solution) -> MeshUsed:
    mesh, coarse = solution.system.mesh, solution.on_coarser_mesh
    moved_m = coarse.settlement_m - mesh.interpolation(coarse.system.mesh.nodes_m) @ solution.settlement_m
    settlement_change = np.abs(moved_m[coarse.settlement_m > 0]).max() / solution.settlement_m.max()
    moment, coarse_moment = (greatest_moment_knm_m(one.moments_knm_m) for one in (solution, coarse))
    moment_change = abs(moment - coarse_moment) / max(moment, 1.0)  # an even pressure leaves only rounding
    changes = (round(100 * float(change), 2) for change in (settlement_change, moment_change))
    return MeshUsed(round(mesh.size_m, 3), len(mesh.nodes_m), len(mesh.triangles), *changes)


def is_too_thick(raft: Raft) -> bool:
    places_m = raft.column_places_m
    spans_m = [float(np.hypot(*(places_m[first] - places_m[second]))) for first, second in raft.neighbouring_columns]
    return raft.thickness_m > min(THICKEST_M, THICKEST_PER_SPAN * float(np.median(spans_m or [raft.span_m])))


def cautions(raft: Raft, effects: Effects, mesh: MeshUsed) -> list[str]:
    notes = [TOO_THICK] * is_too_thick(raft)
    if mesh.settlement_change_percent > 100 * COARSE_SETTLEMENT or mesh.moment_change_percent > 100 * COARSE_MOMENT:
        notes.append(TOO_COARSE)
    if effects.lifted_percent >= 0.5:
        notes.append(f"{effects.lifted_percent:.0f} % of the raft lifts off. Is its own weight in the pressure?")
    if raft.modulus_gpa > STIFFEST_GPA:
        notes.append("The modulus is far above any material's. It is in GPa, and concrete has about 30.")
    if effects.greatest_settlement_mm.value > GREATEST_LIKELY_MM:
        notes.append("It settles by over a metre. Check the units: k is in kN/m³, and is usually in the thousands.")
    return notes
