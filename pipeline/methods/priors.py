"""What the forecast expects of a plate before it has seen it: from real plates, the design, and its neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.responses import SHAPE_OF_MODEL, TAU_OF_MODEL, TIME_CONSTANTS_DAYS

TAILS = 5  # Student's degrees of freedom, so that clear readings can overrule the prior
USUAL_SHAPES = (0.02, 0.55, 0.43)  # tuned on the real plates
LATE_SHAPE_WEIGHT = 0.2  # tuned on the real plates
PROMPT_SHAPE_WEIGHT = 0.05  # judgement
AGE_SHARE = 0.7  # of the hold so far: ground that has gone on for long is slow. Tuned on the real plates
# Vacuum comes with close drains and acts evenly over depth, so it is quick and has little tail. No real plate under
# vacuum was at hand: these are from the usual 90 % in about three months.
VACUUM_TIME_CONSTANT_DAYS = 40.0
VACUUM_SHAPES = (0.3, 0.55, 0.15)
DESIGN_SPREAD = 0.8
NEIGHBOUR_SPREAD = 0.25  # the least by which the plates of one site differ
BAND_PRIOR_TRIALS = 3
BAND_SCALES = (0.85, 2.5)


@dataclass(frozen=True)
class Calibration:
    """The constants that `scripts/benchmark forecast` chooses on real plates."""

    time_constant_days: float = 110.0
    time_constant_spread: float = 0.6  # of its logarithm
    misfit: float = 0.1  # the share by which a real plate's rate strays from any smooth curve
    model_error: float = 0.15  # of the settlement still to come
    step_share: float = 0.008  # of the settlement: how far a plate steps and wanders in a hundred days


@dataclass(frozen=True)
class Lesson:
    """What a plate that has run its course tells of its site."""

    time_constant_days: float
    shapes: tuple[float, ...]  # the weight of each
    miss_sigmas: float  # of its own forecast from half way through its hold


@dataclass(frozen=True)
class Prior:
    time_constant_days: float
    spread: float
    shapes: tuple[float, ...]
    band_scale: float = 1.0

    @property
    def log_weights(self) -> Floats:
        """Of each model."""
        sigmas = np.log(TIME_CONSTANTS_DAYS[TAU_OF_MODEL] / self.time_constant_days) / self.spread
        return np.asarray(
            np.log([*self.shapes, LATE_SHAPE_WEIGHT, PROMPT_SHAPE_WEIGHT])[SHAPE_OF_MODEL]
            - (TAILS + 1) / 2 * np.log1p(sigmas**2 / TAILS)
        )

    def after(self, held_days: float) -> "Prior":
        return replace(self, time_constant_days=math.hypot(self.time_constant_days, AGE_SHARE * held_days))

    def taught(self, lessons: Sequence[Lesson]) -> "Prior":
        """It counts as one plate among those that teach it."""
        logs = np.log([self.time_constant_days, *(lesson.time_constant_days for lesson in lessons)])
        variance = (self.spread**2 + float(((logs[1:] - logs.mean()) ** 2).sum())) / len(logs)
        misses = sum(lesson.miss_sigmas**2 for lesson in lessons)
        return replace(
            self,
            time_constant_days=math.exp(logs.mean()),
            spread=max(math.sqrt(variance), NEIGHBOUR_SPREAD),
            shapes=tuple(np.mean([self.shapes, *(lesson.shapes for lesson in lessons)], axis=0)),
            band_scale=float(
                np.clip(math.sqrt((BAND_PRIOR_TRIALS + misses) / (BAND_PRIOR_TRIALS + len(lessons))), *BAND_SCALES)
            ),
        )


def first_prior(calibration: Calibration, design_decay_per_day: float | None = None, vacuum: bool = False) -> Prior:
    shapes = VACUUM_SHAPES if vacuum else USUAL_SHAPES
    if design_decay_per_day:
        return Prior(1 / design_decay_per_day, DESIGN_SPREAD, shapes)
    usual_days = VACUUM_TIME_CONSTANT_DAYS if vacuum else calibration.time_constant_days
    return Prior(usual_days, calibration.time_constant_spread, shapes)
