"""A toe's movement paired with the settlement of the centre."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.evidence.instrument import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.methods.common import Floats, Mask
from pipeline.methods.rates import assumed_noise_mm
from pipeline.methods.stability import interpolate_within

MAX_PAIRS = 300


@dataclass(frozen=True)
class Pairs:
    days: Floats
    settlement_mm: Floats
    lateral_mm: Floats  # outward, even where the instrument faces inward
    doubtful: Mask
    noise_mm: float
    faces_inward: bool


def thinned(days: Floats) -> NDArray[np.intp]:
    """At most one reading every six hours, and the older ones more sparsely; always the latest."""
    last_of_each = np.flatnonzero(np.diff(np.floor(days * 4), append=np.inf))
    older, recent = last_of_each[: -MAX_PAIRS // 2], last_of_each[-MAX_PAIRS // 2 :]
    stride = 2 * len(older) // MAX_PAIRS + 1 if len(older) > MAX_PAIRS // 2 else 1
    return np.concatenate([older[::stride], recent])


def pair_with_centre(toe: InstrumentEvidence, centre: Series) -> Pairs | None:
    """None if the two were never read close enough in time."""
    lateral = toe.measure("lateral_mm").past
    settled_mm = interpolate_within(lateral.days, centre.days, centre.values, toe.limits.pairing_gap_days)
    is_spike = np.array([lateral.flags.get(at) == "spike" for at in range(len(lateral))], bool)
    paired = np.flatnonzero(~np.isnan(settled_mm) & ~is_spike)
    if not len(paired):
        return None
    paired = paired[thinned(lateral.days[paired])]
    days, inward = lateral.days[paired], toe.faces_inward(lateral)
    return Pairs(
        days,
        settled_mm[paired],
        lateral.values[paired] * (-1 if inward else 1),
        lateral.doubtful[paired] | (np.interp(days, centre.days, centre.doubtful) > 0),
        toe.limits.survey_noise_mm or assumed_noise_mm(lateral.days, lateral.values),
        inward,
    )
