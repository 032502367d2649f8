"""A structure's marks, brought together round by round."""

from dataclasses import dataclass

import numpy as np

from pipeline.evidence.series import Series
from pipeline.methods.common import Floats, Mask
from pipeline.methods.stability import interpolate_within

ROUNDS_KEPT = 200
ROUND_DAYS = 0.25  # marks read this close together belong to one round. Judgement


@dataclass(frozen=True)
class Rounds:
    days: Floats
    settlement_mm: Floats  # a row for each round, a column for each mark
    doubtful: Mask


def survey_rounds(marks: list[Series], pairing_gap_days: float) -> Rounds:
    """The latest rounds in which every mark has a value."""
    times = np.unique(np.concatenate([mark.days for mark in marks]))
    is_logged = np.ptp(times) / len(times) <= ROUND_DAYS / len(marks)
    days = times[len(marks) - 1 :: len(marks)] if is_logged else times[np.diff(times, append=np.inf) > ROUND_DAYS]
    columns = []
    for mark in marks:
        own_days = np.where(days - mark.days[-1] <= ROUND_DAYS, np.minimum(days, mark.days[-1]), days)
        columns.append(interpolate_within(own_days, mark.days, mark.values, pairing_gap_days))
    table = np.array(columns).T
    complete = np.flatnonzero(~np.isnan(table).any(axis=1))[-ROUNDS_KEPT:]
    doubtful = np.any([np.interp(days[complete], mark.days, mark.doubtful) > 0 for mark in marks], axis=0)
    return Rounds(days[complete], table[complete], doubtful)
