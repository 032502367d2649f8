"""Consolidation of a column of layered ground under the centre of a fill.

Water flows up and down between thin slices, and sideways into the drains as Hansbo has it. The equations are linear
in the pore pressure, so they split into modes that are stepped through time exactly. Each layer keeps its cv, and its
secant compressibility under the largest load sets how freely it passes water; strain follows the soil's own law.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh_tridiagonal

from pipeline.methods.common import DAYS_PER_YEAR, WATER_KN_M3, Floats, require
from pipeline.methods.compression import Compression
from pipeline.methods.ground import Ground

SLICES = 48
FEWEST_SLICES = 8
STIFF_PER_KPA = 1e-5  # for a layer that is said not to compress
TIGHT_CV_M2_YEAR = 1e-3  # and if it has no cv either, it holds the water in
SAND_PER_DAY = 1e3


def centre_stress_share(depth_m: float, crest_half_width_m: float, slope_width_m: float) -> float:
    """Vertical stress under the centre of a long embankment, over its surface load (Osterberg)."""
    outer = math.atan2(crest_half_width_m + slope_width_m, depth_m)
    inner = math.atan2(crest_half_width_m, depth_m)
    return 2 / math.pi * (outer + crest_half_width_m / slope_width_m * (outer - inner))


@dataclass(frozen=True)
class Loads:
    """On increasing days, with straight lines between. Both are zero on the first."""

    days: Floats
    fill_kpa: Floats
    vacuum_kpa: Floats


@dataclass(frozen=True)
class History:
    """For each trial (rows)."""

    settlement_mm: Floats  # by day
    under_drains_mm: Floats  # the part of it from below their foot
    slice_mm: Floats  # by slice, on the last day


def _edges_m(ground: Ground) -> Floats:
    """Thin near each boundary, where the pressure changes fastest. The drains' foot is a boundary too."""
    breaks_m = [ground.top_m(index) for index in range(len(ground.layers) + 1)]
    if ground.drains and min(abs(ground.drains.length_m - depth_m) for depth_m in breaks_m) > 0.01:
        breaks_m = sorted([*breaks_m, min(ground.drains.length_m, breaks_m[-1])])
    edges_m = [np.zeros(1)]
    for top_m, bottom_m in pairwise(dict.fromkeys(breaks_m)):
        count = max(round(SLICES * (bottom_m - top_m) / breaks_m[-1]), FEWEST_SLICES if len(breaks_m) < 20 else 4)
        edges_m.append(top_m + (bottom_m - top_m) * (1 - np.cos(np.pi * np.arange(1, count + 1) / count)) / 2)
    return np.concatenate(edges_m)


class Column:
    def __init__(self, ground: Ground, largest_kpa: float, widths_m: tuple[float, float] | None = None) -> None:
        """`widths_m` are half the crest's and a slope's. With none, the fill is infinitely wide."""
        require(any(layer.compresses for layer in ground.layers), "no layer has a modulus_kpa or a compression_index")
        for index, layer in enumerate(ground.layers):
            has_pace = layer.drained or layer.cv_m2_year or not layer.compresses
            require(has_pace, f"layer {index + 1} has a modulus but no cv_m2_year")
        self.ground, edges_m = ground, _edges_m(ground)
        self.thickness_m, depths_m = np.diff(edges_m), (edges_m[1:] + edges_m[:-1]) / 2
        self.layer_of_slice = np.cumsum([layer.thickness_m for layer in ground.layers]).searchsorted(depths_m)
        self._layers = [ground.layers[index] for index in self.layer_of_slice]
        self.compression = Compression(self._layers, np.array([ground.effective_stress_kpa(z) for z in depths_m]))
        self.stress_share = np.array([centre_stress_share(z, *widths_m) if widths_m else 1.0 for z in depths_m])
        self._is_sand = np.array([layer.drained for layer in self._layers])
        water_depth_m = np.inf if ground.water_depth_m is None else ground.water_depth_m
        self._is_under_water = np.clip((edges_m[1:] - water_depth_m) / self.thickness_m, 0, 1)[:, None]
        self._has_drains = depths_m < (ground.drains.length_m if ground.drains else 0)
        added_kpa = max(largest_kpa, 1.0) * self.stress_share
        by_layer = [
            np.bincount(self.layer_of_slice, values * self.thickness_m)
            for values in (self.compression.strain(added_kpa, added_kpa), added_kpa)
        ]
        self._per_kpa = np.maximum(by_layer[0] / by_layer[1], STIFF_PER_KPA)[self.layer_of_slice]
        self._known_modes: dict[tuple[float, ...], list[Floats]] = {}

    def _modes(self, pace: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Each mode's decay per day; matrices to and from the modes; and the pressure that a unit vacuum ends in.

        `pace` multiplies ch where there are drains, and else cv.
        """
        drains, storage = self.ground.drains, self._per_kpa * self.thickness_m
        cv = np.array([layer.cv_m2_year or TIGHT_CV_M2_YEAR for layer in self._layers]) / DAYS_PER_YEAR
        ch = np.array([layer.ch_m2_year or 0 for layer in self._layers]) / DAYS_PER_YEAR
        half_resistance = self.thickness_m / (2 * cv * (1 if drains else pace) * self._per_kpa)
        half_resistance[self._is_sand] = 1e-3 * half_resistance[~self._is_sand].min(initial=1e3)
        between = 1 / (half_resistance[1:] + half_resistance[:-1])
        between[self._is_sand[1:] & self._is_sand[:-1]] = 0
        sideways = np.zeros(len(storage))
        if drains:
            sideways = self._has_drains * 8 * pace * np.where(ch > 0, ch, cv) / (drains.resistance * drains.cell_m**2)
        outflow = np.where(self._is_sand, SAND_PER_DAY * storage.max(), sideways * storage)
        # The vacuum reaches the surface, the drains and the sand that they or the surface touch.
        sucked = outflow * (self._has_drains | np.logical_and.accumulate(self._is_sand))
        outflow[0], sucked[0] = outflow[0] + 1 / half_resistance[0], sucked[0] + 1 / half_resistance[0]
        outflow[-1] += self.ground.base_drains / half_resistance[-1]
        root, own = np.sqrt(storage), outflow + np.append(between, 0) + np.append(0, between)
        diagonal, beside = own / storage, -between / (root[1:] * root[:-1])
        require(np.isfinite(np.append(diagonal, beside)).all(), "the layers' figures are too far apart to solve")
        decays, shapes = eigh_tridiagonal(diagonal, beside)
        decays, to_modes, from_modes = np.maximum(decays, 1e-12), shapes.T * root, shapes / root[:, None]
        return decays, to_modes, from_modes, from_modes @ (to_modes @ (sucked / storage) / decays)

    def settle(self, loads: Loads, paces: Floats, compressibilities: Floats) -> History:
        """One trial for each pair of multipliers."""
        if (key := tuple(paces.tolist())) not in self._known_modes:
            self._known_modes[key] = [np.array(part) for part in zip(*map(self._modes, key), strict=True)]
        decays, to_modes, from_modes, sucked = self._known_modes[key]
        by_fill, by_vacuum = to_modes @ self.stress_share, (to_modes @ sucked[..., None])[..., 0]
        mm_per_strain = 1000 * compressibilities[:, None] * self.thickness_m
        folds = np.diff(loads.days)[:, None, None] * decays
        gone = -np.expm1(-folds)  # in each step: of what was pending, and then what is left of a load placed over it
        kept, left, has_vacuum = 1 - gone, gone / folds, loads.vacuum_kpa.any()
        pending = most_kpa = np.zeros_like(decays)
        slices_mm, fill_kpa = np.zeros((len(loads.days), *decays.shape)), np.zeros((len(paces), 1))
        for at in range(1, len(loads.days)):
            sunk_mm = slices_mm[at - 1] @ self._is_under_water
            was_kpa, fill_kpa = fill_kpa, _buoyed_kpa(float(loads.fill_kpa[at]), sunk_mm)
            placed, ending_kpa = (fill_kpa - was_kpa) * by_fill, fill_kpa * self.stress_share
            if has_vacuum:
                placed += (loads.vacuum_kpa[at] - loads.vacuum_kpa[at - 1]) * by_vacuum
                ending_kpa += loads.vacuum_kpa[at] * sucked
            pending = pending * kept[at - 1] + placed * left[at - 1]
            added_kpa = ending_kpa - (from_modes @ pending[..., None])[..., 0]
            most_kpa = np.maximum(most_kpa, added_kpa)
            slices_mm[at] = mm_per_strain * self.compression.strain(added_kpa, most_kpa)
        return History(slices_mm.sum(axis=2).T, (slices_mm @ ~self._has_drains).T, slices_mm[-1])


def _buoyed_kpa(fill_kpa: float, sunk_mm: Floats) -> Floats:
    """What sinks under the water table loses weight, be it fill or the crust."""
    return np.asarray(np.maximum(fill_kpa - WATER_KN_M3 * np.maximum(sunk_mm, 0) / 1000, fill_kpa / 3))
