"""Fit a design to a plate's readings by two multipliers: on compressibility, and on ch or cv."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from pipeline.methods.column import Column, Loads
from pipeline.methods.common import Floats
from pipeline.methods.forecast import Range
from pipeline.methods.weighing import Z_90

PACES = np.geomspace(1 / 16, 16, 17)
FINE_STEPS = 10  # between two paces
# Of the logarithms, before any reading:
PACE_SPREAD = 1.0
COMPRESSIBILITY_SPREAD = 0.7
MOST_COMPRESSIBLE = 20.0
INDEPENDENT_READINGS = 6  # a curve's misfit runs in long waves, so more readings than this add little
LEAST_MISFIT_SHARE = 0.004  # of the settlement
PASSES = 3


@dataclass(frozen=True)
class Multipliers:
    compressibility: Range
    pace: Range
    misfit_mm: float
    # Pairs of (pace, compressibility) that fit: the median one, the slowest and the quickest.
    paces: Floats
    compressibilities: Floats


def _scales(shapes_mm: Floats, read_mm: Floats) -> Floats:
    return np.asarray(np.maximum(shapes_mm @ read_mm, 1e-6) / np.maximum(np.vecdot(shapes_mm, shapes_mm), 1e-6))


def fit_multipliers(column: Column, loads: Loads, days: Floats, settlement_mm: Floats, factor: float) -> Multipliers:
    """`days` are among the loads' own, and settlement counts from the first. `factor` is the design's own ψ."""
    read_mm, sizes = settlement_mm - settlement_mm[0], np.ones(len(PACES))
    for _ in range(PASSES):  # fill that sinks further weighs less, so the settlement is not in proportion
        settled_mm = column.settle(loads, PACES, factor * sizes).settlement_mm
        curves_mm = np.array([np.interp(days, loads.days, row) for row in settled_mm])
        curves_mm -= curves_mm[:, :1]
        scales = _scales(curves_mm, read_mm)
        sizes = np.clip(sizes * scales, 1 / MOST_COMPRESSIBLE, MOST_COMPRESSIBLE)
    log_paces = np.linspace(math.log(PACES[0]), math.log(PACES[-1]), FINE_STEPS * (len(PACES) - 1) + 1)
    fine_mm = CubicSpline(np.log(PACES), curves_mm * scales[:, None])(log_paces)
    log_sizes = CubicSpline(np.log(PACES), np.log(sizes))(log_paces)
    misfit_mm2 = ((fine_mm - read_mm) ** 2).mean(axis=1)
    least_mm = LEAST_MISFIT_SHARE * float(np.ptp(read_mm)) + 0.1
    score = -min(len(days) - 1, INDEPENDENT_READINGS) / 2 * np.log(misfit_mm2 + least_mm**2)
    score -= ((log_paces / PACE_SPREAD) ** 2 + (log_sizes / COMPRESSIBILITY_SPREAD) ** 2) / 2
    weights = np.exp(score - score.max())
    chosen = np.interp([0.5, 0.05, 0.95], (np.cumsum(weights) - weights / 2) / weights.sum(), log_paces)
    paces, sizes = np.exp(chosen), np.exp(np.interp(chosen, log_paces, log_sizes))
    misfit_mm = math.sqrt(float(np.interp(chosen[0], log_paces, misfit_mm2)))
    doubt = 1 + Z_90 * (misfit_mm + least_mm) / max(float(np.ptp(read_mm)), 1.0)
    size_range = Range(float(sizes[0]), float(sizes.min()) / doubt, float(sizes.max()) * doubt)
    return Multipliers(size_range, Range(*paces.tolist()), misfit_mm, paces, sizes)
