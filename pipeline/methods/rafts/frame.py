"""A space frame with rigid joints, condensed onto its column bases."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from pipeline.methods.common import Floats
from pipeline.methods.rafts.plan import KPA_PER_GPA, Frame

# Zhang's stiffness ratio stops rising here: the higher storeys are built on a raft that has already bent.
STOREYS_THAT_COUNT = 15
POISSON = 0.2
FREEDOMS = 6  # of a joint: along x, y and z (up), and turning about each
# A base's six movements, from the raft's settlement there and its slopes along x and y
FROM_RAFT = np.array([[0, 0, 0], [0, 0, 0], [-1.0, 0, 0], [0, 0, -1], [0, 1, 0], [0, 0, 0]])


def _bending(length_m: float, rigidity_knm2: float, sign: int) -> Floats:
    """Of a beam's deflection and turning at each end."""
    pattern = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    lever = np.array([1, sign * length_m, 1, sign * length_m])
    return np.asarray(rigidity_knm2 / length_m**3 * pattern * np.outer(lever, lever))


def _member(span_m: Floats, width_m: float, depth_m: float, modulus_kpa: float) -> Floats:
    """The stiffness of a rectangular bar, level or upright, in the frame's axes."""
    length_m, (thin_m, thick_m) = float(np.linalg.norm(span_m)), sorted((width_m, depth_m))
    torsion_m4 = thick_m * thin_m**3 * (1 / 3 - 0.21 * thin_m / thick_m * (1 - (thin_m / thick_m) ** 4 / 12))
    spring, own = np.array([[1, -1], [-1, 1]]) / length_m, np.zeros((12, 12))
    for freedoms, stiffness in (
        ([0, 6], modulus_kpa * width_m * depth_m * spring),
        ([3, 9], modulus_kpa / (2 + 2 * POISSON) * torsion_m4 * spring),
        ([1, 5, 7, 11], _bending(length_m, modulus_kpa * depth_m * width_m**3 / 12, 1)),
        ([2, 4, 8, 10], _bending(length_m, modulus_kpa * width_m * depth_m**3 / 12, -1)),
    ):
        own[np.ix_(freedoms, freedoms)] = stiffness
    along = span_m / length_m
    through_depth = np.array([1.0, 0, 0]) if along[2] else np.array([0, 0, 1.0])
    turning = np.kron(np.eye(4), np.array([along, np.cross(through_depth, along), through_depth]))
    return np.asarray(turning.T @ own @ turning)


def _storey(frame: Frame, places_m: Floats, beams: list[tuple[int, int]]) -> Floats:
    """Its columns and the beams on them. The joints at their feet come first, then those at their heads."""
    count, modulus_kpa = len(places_m), KPA_PER_GPA * frame.modulus_gpa
    column = _member(np.array([0, 0, frame.storey_height_m]), frame.column_width_m, frame.column_width_m, modulus_kpa)
    members = [((at, at + count), column) for at in range(count)]
    for first, second in beams:
        span_m = np.append(places_m[second] - places_m[first], 0)
        beam = _member(span_m, frame.beam_width_m, frame.beam_depth_m, modulus_kpa)
        members.append(((first + count, second + count), beam))
    storey = np.zeros((2 * FREEDOMS * count, 2 * FREEDOMS * count))
    for ends, stiffness in members:
        freedoms = np.concatenate([FREEDOMS * joint + np.arange(FREEDOMS) for joint in ends])
        storey[np.ix_(freedoms, freedoms)] += stiffness
    return storey


def base_stiffness(frame: Frame, places_m: Floats, beams: list[tuple[int, int]]) -> Floats:
    """Against each base's settlement and its two slopes, in that order. The raft holds the bases sideways."""
    storey, floor = _storey(frame, places_m, beams), FREEDOMS * len(places_m)
    feet, coupling, heads = storey[:floor, :floor], storey[floor:, :floor], storey[floor:, floor:]
    condensed = np.zeros((floor, floor))
    for _ in range(min(frame.storeys, STOREYS_THAT_COUNT)):  # from the roof down, each storey onto its feet
        relief = solve_triangular(cholesky(heads + condensed, lower=True), coupling, lower=True)
        condensed = feet - relief.T @ relief
    from_raft = np.kron(np.eye(len(places_m)), FROM_RAFT)
    return np.asarray(from_raft.T @ condensed @ from_raft)
