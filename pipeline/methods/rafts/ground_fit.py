"""The ground that makes a raft settle as its marks have: ln(k·β) as a smooth field, by Gauss and Newton."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from pipeline.methods.common import Floats
from pipeline.methods.rafts.system import Solution, System

SPREADS = np.array([0.05, 0.1, 0.2, 0.4, 0.8])  # of ln β; the marks choose among them
LEVEL_SPREAD = 10.0  # of ln k, which is left to the marks
LEAST_LENGTH = 0.25  # of the raft's span: β changes over no shorter a distance, however many the marks
MOST_STEPS = 12
GREATEST_STEP = 0.7
SETTLED = 0.005
WIDEST = math.log(10)  # no ground under one raft is further than this from its mean


@dataclass(frozen=True, eq=False)
class Marks:
    places_m: Floats
    settlement_mm: Floats
    noise_mm: Floats  # the standard deviation of each, with what the model cannot follow


def smooth_shapes(system: System, marks: int) -> tuple[Floats, float]:
    """A column for each bell-shaped part of ln β, scaled so that their sum has a spread of 1; and its length."""
    raft, nodes_m = system.raft, system.mesh.nodes_m
    length_m = max(LEAST_LENGTH * raft.span_m * min(1, 12 / marks) ** 0.5, math.sqrt(raft.plan.area / marks))
    step_m = length_m / 1.5
    spans = zip(nodes_m.min(axis=0) - step_m, nodes_m.max(axis=0) + 2 * step_m, strict=True)
    centres_m = np.stack(np.meshgrid(*(np.arange(low, high, step_m) for low, high in spans)), axis=-1).reshape(-1, 2)
    bells = np.exp(-((cdist(nodes_m, centres_m[raft.holds(centres_m, length_m)]) / length_m) ** 2))
    return bells / np.linalg.norm(bells, axis=1, keepdims=True), length_m


@dataclass(frozen=True, eq=False)
class GroundFit:
    solution: Solution
    marks: Marks
    shapes: Floats

    @cached_property
    def fitted_mm(self) -> Floats:
        return np.asarray(1000 * self._at_marks @ self.solution.settlement_m)

    @property
    def misfit_mm(self) -> Floats:
        return self.marks.settlement_mm - self.fitted_mm

    @property
    def subgrade_kn_m3(self) -> float:
        """k: the mean over the plan, so that β averages 1."""
        return float(np.average(self.solution.subgrade_kn_m3, weights=self.solution.system.mesh.node_areas_m2))

    @property
    def beta(self) -> Floats:
        return self.solution.subgrade_kn_m3 / self.subgrade_kn_m3

    @cached_property
    def _at_marks(self) -> Floats:
        return np.asarray(self.solution.system.mesh.interpolation(self.marks.places_m).toarray())

    @cached_property
    def _sensitivity(self) -> Floats:
        """Of each mark, in units of its noise, to ln k at each node. By reciprocity one solve serves each mark."""
        influence = self.solution.response(self._at_marks.T)[: self.solution.system.nodes].T
        return np.asarray(-1000 * influence * self.solution.reactions_kn / self.marks.noise_mm[:, None])

    def _parts(self, spread: float) -> Floats:
        return np.column_stack([np.full(len(self.shapes), LEVEL_SPREAD), spread * self.shapes])

    def _unexplained(self, expected: Floats) -> Floats:
        """The misfit, in units of noise, that the expected ln k would leave."""
        change = np.log(self.solution.subgrade_kn_m3) - expected
        return self.misfit_mm / self.marks.noise_mm + self._sensitivity @ change

    def likely_spread(self, expected: Floats) -> float:
        """Small where the expected ground explains the marks, so that noise is not taken for soft spots."""
        misfit, log_odds = self._unexplained(expected), []
        for spread in SPREADS:
            effect = self._sensitivity @ self._parts(spread)
            scatter = effect @ effect.T + np.eye(len(misfit))
            log_odds.append(-(misfit @ np.linalg.solve(scatter, misfit) + np.linalg.slogdet(scatter)[1]) / 2)
        return float(np.average(SPREADS, weights=np.exp(np.array(log_odds) - max(log_odds))))

    def _precision(self, parts: Floats) -> Floats:
        effect = self._sensitivity @ parts
        return np.asarray(effect.T @ effect + np.eye(parts.shape[1]))

    def best_ground(self, expected: Floats, spread: float) -> Floats:
        """ln k at each node, if the raft answered in proportion."""
        parts = self._parts(spread)
        pull = (self._sensitivity @ parts).T @ self._unexplained(expected)
        return expected + parts @ np.linalg.solve(self._precision(parts), pull)

    def other_movements(self, spread: float, normal: Floats) -> Floats:
        """Under other grounds that fit the marks as well: a column for each column of standard normal numbers."""
        parts = self._parts(spread)
        changes = parts @ np.linalg.solve(np.linalg.cholesky(self._precision(parts)).T, normal[: parts.shape[1]])
        return self.solution.movement[:, None] - self.solution.response(self.solution.reactions_kn[:, None] * changes)


def fit_ground(start: Solution, marks: Marks, shapes: Floats, may_vary: bool) -> tuple[GroundFit, float]:
    """And the spread of ln β that the marks call for. β leaves that of `start` only where they ask for it."""
    fit, expected = GroundFit(start, marks, shapes), np.log(start.subgrade_kn_m3)
    last_size, caution = math.inf, 1.0
    for _ in range(MOST_STEPS):  # if it has not settled by then, its misfits show it
        present, spread = np.log(fit.solution.subgrade_kn_m3), fit.likely_spread(expected)
        wanted = fit.best_ground(expected, spread if may_vary else 0)
        step = np.clip(wanted, wanted.mean() - WIDEST, wanted.mean() + WIDEST) - present
        if (size := float(np.abs(step).max())) * caution < SETTLED:
            break
        last_size, caution = size, caution / 2 if size > last_size else caution  # it overshot
        subgrade_kn_m3 = np.exp(present + step * min(caution, GREATEST_STEP / size))
        fit = GroundFit(start.system.solve(subgrade_kn_m3, fit.solution.settlement_m > 0), marks, shapes)
    return fit, spread
