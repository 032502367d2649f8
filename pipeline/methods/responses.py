"""The curves from which the forecast chooses.

Each change of load settles as  (1−s)·(1−e^(−t/τ)) + s·(1−e^(−t/4τ)) + c·ln(1+t/τ):  consolidation, slower layers,
and creep. A model is one time constant τ and one shape (s, c) from the grids below.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Floats
from pipeline.methods.creep import ASSUMED_SHARE
from pipeline.methods.load_path import LoadPath

SLOW_SHIFT = 4  # grid steps from τ to 4τ
_GRID_DAYS = 3.0 * 4.0 ** (np.arange(23) / SLOW_SHIFT)
# Weights on consolidation, slower layers and creep: a plain exponential, and two curves with a tail.
_PLAIN, _TAIL, _LONG_TAIL = (1.0, 0.0, 0.0), (0.7, 0.3, ASSUMED_SHARE), (0.4, 0.6, ASSUMED_SHARE)
SHAPES = np.array([_PLAIN, _TAIL, _LONG_TAIL, _TAIL, _TAIL])
# In two of them the last stage goes its own way.
LATE_SHAPE = 3  # it is slow, however quick the earlier ones were
PROMPT_SHAPE = 4  # most of it comes at once, however slow they were
PROMPT_SHARE = 0.6  # judgement
PROMPT_TAU = 1  # on the grid: 4 days. Judgement
LATE_TAU = 11  # on the grid: 136 days. Tuned on the real plates
TIME_CONSTANTS_DAYS = _GRID_DAYS[:-SLOW_SHIFT]
SHAPE_OF_MODEL, TAU_OF_MODEL = np.divmod(np.arange(len(SHAPES) * len(TIME_CONSTANTS_DAYS)), len(TIME_CONSTANTS_DAYS))
LAST_TAU_OF_MODEL = np.where(SHAPE_OF_MODEL == LATE_SHAPE, np.maximum(TAU_OF_MODEL, LATE_TAU), TAU_OF_MODEL)
STIFFENING_KPA = 60.0  # settlement grows with ln(1 + q/this). Tuned on the real plates
REBOUND_SHARE = 0.05
LATE_CREEP_DAYS = 300.0
Models = NDArray[np.intp] | slice


@dataclass(frozen=True)
class Response:
    """Settlement per unit size, as (model, day) arrays."""

    every_stage: Floats
    last_stage: Floats


class Responses:
    """Of every model to one load path, on some increasing days."""

    def __init__(self, days: Floats, path: LoadPath) -> None:
        stress = np.log1p(path.load_kpa / STIFFENING_KPA) if path.is_recorded else path.load_kpa
        starts, rates = path.days[:-1], np.diff(stress) / np.diff(path.days)
        is_last_stage = (starts >= path.last_stage_day) & ((starts < path.known_until_day) | (rates < 0))
        slopes = np.zeros((2, len(starts) + 2))
        slopes[0, 1:-1], slopes[1, 1:-1] = rates * ~is_last_stage, rates
        self._bends = slopes[:, 1:] - slopes[:, :-1]  # a polyline is a sum of ramps that start at its corners
        self._corner_days, self._unloads = path.days[:, None], bool(rates.min() < 0)
        self._grid = np.union1d(days, path.days) if self._unloads else days
        self._days = days
        tau, age = _GRID_DAYS[:, None, None], np.maximum(self._grid - self._corner_days, 0)
        self._consolidation = self._bends @ (age + tau * np.expm1(-age / tau))
        self._creep = self._crept(self._grid)

    def _crept(self, days: Floats) -> Floats:
        tau, age = TIME_CONSTANTS_DAYS[:, None, None], np.maximum(days - self._corner_days, 0)
        return np.asarray(self._bends @ ((tau + age) * np.log1p(age / tau) - age))

    def _of(self, models: Models, creep: Floats) -> Response:
        shapes, taus = SHAPES[SHAPE_OF_MODEL[models]][:, :, None, None], TAU_OF_MODEL[models]
        response = shapes[:, 0] * self._consolidation[taus] + shapes[:, 1] * self._consolidation[taus + SLOW_SHIFT]
        is_late = SHAPE_OF_MODEL[models] == LATE_SHAPE
        slow = self._consolidation[LAST_TAU_OF_MODEL[models][is_late]]
        response[is_late, 1] = response[is_late, 0] + slow[:, 1] - slow[:, 0]
        is_prompt, prompt = SHAPE_OF_MODEL[models] == PROMPT_SHAPE, self._consolidation[PROMPT_TAU]
        last_stage = response[is_prompt, 1] - response[is_prompt, 0]
        response[is_prompt, 1] += PROMPT_SHARE * (prompt[1] - prompt[0] - last_stage)
        response += creep
        if self._unloads:  # ground that is unloaded keeps nearly all of its settlement
            reached = np.maximum.accumulate(response, axis=2)
            response = (reached + REBOUND_SHARE * (response - reached))[..., self._grid.searchsorted(self._days)]
        return Response(response[:, 1], response[:, 1] - response[:, 0])

    def as_fitted(self) -> Response:
        return self._of(slice(None), SHAPES[SHAPE_OF_MODEL, 2, None, None] * self._creep[TAU_OF_MODEL])

    def ahead(self, models: Models, creep_share: float) -> Response:
        """With the fitted creep up to the first day, and `creep_share` of further creep whatever the shape.

        So the long term does not hang on which shape fits best. A shape that has shown no creep takes it up late.
        """
        creep, own_share = self._creep[TAU_OF_MODEL[models]], SHAPES[SHAPE_OF_MODEL[models], 2, None, None]
        elapsed_days = np.maximum(self._grid - self._days[0], 0)
        further = (creep - creep[..., self._grid.searchsorted(self._days[:1])]) * (elapsed_days > 0)
        taken_up = np.where(own_share > 0, 1, elapsed_days / (elapsed_days + LATE_CREEP_DAYS))
        return self._of(models, own_share * (creep - further) + creep_share * taken_up * further)
