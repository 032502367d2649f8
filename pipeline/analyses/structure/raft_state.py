"""A raft fitted to one set of settlements, today's or the final ones. A part of `raft`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.structure.raft_marks import MarkSettlements
from pipeline.methods.common import Floats
from pipeline.methods.rafts.effects import ColumnLoad, Peak, effects_of, gains_percent, greatest_moment_knm_m, peak_of
from pipeline.methods.rafts.ground_fit import Marks, fit_ground
from pipeline.methods.rafts.plate import principal_moments
from pipeline.methods.rafts.system import Solution
from pipeline.methods.structures import Tilt, neighbours, structure_tilt
from pipeline.model.rafts import Slab
from pipeline.model.records import Record, Values

FEWEST_FOR_BETA = 6  # marks, to fit ground that varies. Judgement
MODEL_ERROR = 0.01  # of the mean settlement: what springs cannot follow. Judgement
# A mark is missed if it is out by more than both:
MISFIT_SIGMAS = 3.0  # judgement
MISFIT_SHARE = 0.05  # of the settlement. Judgement
UNSEEN_SPREAD = 0.2  # of ln β: where there is no mark, even ground may hide this much. Judgement
DRAWS = 100
MAP_CELLS = 56


class Estimate(Record):
    value: float
    interval: tuple[float, float]
    """90 %, from the errors of the marks and the other grounds that fit them. Loads and stiffnesses count as exact."""


class MarkFit(Record):
    name: str
    x_m: float
    y_m: float
    settlement_mm: float
    """Measured, or in the final state its forecast."""
    fitted_mm: float
    misfit_mm: float
    allowed_mm: float
    beta: float


class Maps(Record):
    """A row for each y. Null is off the raft."""

    x_m: list[float]
    y_m: list[float]
    settlement_mm: list[Values]
    beta: list[Values]
    pressure_kpa: list[Values]
    sagging_knm_m: list[Values]
    hogging_knm_m: list[Values]


class RaftState(Record):
    subgrade_kn_m3: float
    """k, the mean over the plan."""
    is_uniform: bool
    """The marks are too few, or too nearly in one line, to give β."""
    least_beta: Peak
    greatest_beta: Peak
    marks: list[MarkFit]
    tilt: Estimate
    """Of the plane through the marks."""
    bearing_deg: float
    distortion: Estimate
    """The worst between neighbouring marks, or between neighbouring columns on the fitted raft."""
    moment_knm_m: Estimate
    column_gain_percent: Estimate | None
    """The greatest. Null without a frame."""
    greatest_settlement_mm: Peak
    least_settlement_mm: Peak
    greatest_pressure_kpa: Peak
    sagging_knm_m: Peak
    hogging_knm_m: Peak
    columns: list[ColumnLoad]
    total_load_kn: float
    total_reaction_kn: float
    lifted_percent: float
    maps: Maps


def _maps(solution: Solution, beta: Floats) -> Maps:
    raft, mesh = solution.system.raft, solution.system.mesh
    west, south, east, north = raft.plan.bounds
    step_m = max(east - west, north - south) / MAP_CELLS
    x_m, y_m = (
        np.linspace(low, high, max(round((high - low) / step_m), 8) + 1) for low, high in ((west, east), (south, north))
    )
    places_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
    on_raft = raft.holds(places_m)
    at_places = mesh.interpolation(places_m[on_raft])

    def grid(at_nodes: Floats, digits: int) -> list[Values]:
        values = np.full(len(places_m), None)
        values[on_raft] = (at_places @ at_nodes).round(digits)
        return list(values.reshape(len(y_m), -1).tolist())

    sagging, hogging = principal_moments(solution.moments_knm_m)
    return Maps(
        x_m=x_m.round(3).tolist(),
        y_m=y_m.round(3).tolist(),
        settlement_mm=grid(1000 * solution.settlement_m, 2),
        beta=grid(beta, 3),
        pressure_kpa=grid(solution.pressure_kpa, 1),
        sagging_knm_m=grid(sagging, 1),
        hogging_knm_m=grid(hogging, 1),
    )


@dataclass(eq=False)
class Fitted:
    start: Solution
    survey: MarkSettlements
    slab: Slab
    shapes: Floats

    def __post_init__(self) -> None:
        survey, self.system = self.survey, self.start.system
        self.places_m = self.slab.in_plan(survey.surveyed_m)
        self.marks_in_line = neighbours(self.places_m)[1]
        self.is_uniform = len(survey.marks) < FEWEST_FOR_BETA or self.marks_in_line
        noise_mm = np.hypot(survey.own_error_mm, MODEL_ERROR * survey.settlement_mm.mean())
        marks = Marks(self.places_m, survey.settlement_mm, noise_mm)
        self.ground, self._spread = fit_ground(self.start, marks, self.shapes, not self.is_uniform)
        self.allowed_mm = np.maximum(MISFIT_SIGMAS * noise_mm, MISFIT_SHARE * survey.settlement_mm.mean())
        self.effects = effects_of(self.ground.solution)

    def _tilt(self, settlement_mm: Floats) -> Tilt:
        return structure_tilt(self.survey.surveyed_m[:, 0], self.survey.surveyed_m[:, 1], settlement_mm)

    def _measures(self, settlement_mm: Floats, movement: Floats) -> tuple[float, float, float, float]:
        """Tilt, distortion, the greatest moment and the greatest gain."""
        system, raft, tilt = self.system, self.system.raft, self._tilt(settlement_mm)
        settlement_m = movement[: system.nodes]
        first, second = np.array(raft.neighbouring_columns, dtype=int).reshape(-1, 2).T
        bases_m, spans_m = system.at_columns @ settlement_m, raft.column_places_m[first] - raft.column_places_m[second]
        distortion = (np.abs(bases_m[first] - bases_m[second]) / np.hypot(*spans_m.T)).max(initial=tilt.distortion)
        gain_percent = np.nanmax(gains_percent(raft, system.column_loads_kn(settlement_m)), initial=0)
        return tilt.tilt, distortion, greatest_moment_knm_m(system.plate.moments_knm_m(movement)), gain_percent

    def _estimates(self) -> list[Estimate]:
        survey, solution, random = self.survey, self.ground.solution, np.random.default_rng(0)  # the same every run
        shared, own = random.standard_normal(DRAWS), random.standard_normal((DRAWS, len(survey.marks)))
        settlements_mm = survey.settlement_mm + np.outer(shared, survey.shared_error_mm) + own * survey.own_error_mm
        movements = self.ground.other_movements(
            max(self._spread, UNSEEN_SPREAD), random.standard_normal((self.shapes.shape[1] + 1, DRAWS))
        )
        softer = shared * survey.shared_error_mm.mean() / survey.settlement_mm.mean()
        movements += np.outer(solution.response(solution.reactions_kn), softer)
        drawn = [self._measures(*draw) for draw in zip(settlements_mm, movements.T, strict=True)]
        best, (lows, highs) = (
            self._measures(survey.settlement_mm, solution.movement),
            np.percentile(drawn, [5, 95], axis=0),
        )
        return [
            Estimate(value=value, interval=(min(low, value), max(high, value)))
            for value, low, high in zip(best, lows, highs, strict=True)
        ]

    def _mark_fits(self) -> list[MarkFit]:
        ground, betas = self.ground, self.system.mesh.interpolation(self.places_m) @ self.ground.beta
        return [
            MarkFit(
                name=mark.name,
                x_m=round(self.places_m[at, 0], 3),
                y_m=round(self.places_m[at, 1], 3),
                settlement_mm=self.survey.given_mm[at],
                fitted_mm=ground.fitted_mm[at],
                misfit_mm=self.survey.given_mm[at] - ground.fitted_mm[at],
                allowed_mm=self.allowed_mm[at],
                beta=betas[at],
            )
            for at, mark in enumerate(self.survey.marks)
        ]

    @cached_property
    def state(self) -> RaftState:
        (tilt, distortion, moment, gain), beta = self._estimates(), self.ground.beta
        return RaftState(
            subgrade_kn_m3=self.ground.subgrade_kn_m3,
            is_uniform=self.is_uniform,
            least_beta=peak_of(self.system.mesh, beta, -1),
            greatest_beta=peak_of(self.system.mesh, beta),
            marks=self._mark_fits(),
            tilt=tilt,
            bearing_deg=self._tilt(self.survey.settlement_mm).bearing_deg,
            distortion=distortion,
            moment_knm_m=moment,
            column_gain_percent=gain if self.system.raft.frame else None,
            **vars(self.effects),
            maps=_maps(self.ground.solution, beta),
        )
