"""One history of the fill from several records of it."""

from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.trends import without_lone_outliers

SAME_ROUND_DAYS = 1 / 3  # readings this close together belong to one survey. Judgement


@dataclass(frozen=True)
class LoadRecord:
    days: Floats
    load_kpa: Floats
    is_polyline: bool = False  # written corners; else readings, between which the load is not known

    def bounds_kpa(self, days: Floats) -> tuple[Floats, Floats]:
        """The least and the most that it allows on each day: nothing before it starts, its last value after it ends."""
        if self.is_polyline:
            exact = np.interp(days, self.days, self.load_kpa, left=0)
            return exact, exact
        padded = np.concatenate([[0.0], self.load_kpa, self.load_kpa[-1:]])
        before, after = padded[self.days.searchsorted(days, "right")], padded[self.days.searchsorted(days) + 1]
        return np.minimum(before, after), np.maximum(before, after)


def reconciled(records: list[LoadRecord]) -> LoadRecord:
    """On each day, the highest load that any record vouches for.

    A record that has stopped keeps its last value, less whatever the highest of those that go on shows taken off.
    """
    if len(records) == 1:
        return records[0]
    days = np.unique(np.concatenate([record.days for record in records]))
    *stopped, latest = sorted(records, key=lambda record: float(record.days[-1]))
    highest_kpa = latest.bounds_kpa(days)[0]
    for record in reversed(stopped):
        own_kpa, end = record.bounds_kpa(days)[0], int(days.searchsorted(record.days[-1]))
        since_kpa = without_lone_outliers(highest_kpa)[end:]
        own_kpa[end:] -= np.maximum.accumulate(since_kpa) - since_kpa
        highest_kpa = np.maximum(highest_kpa, own_kpa)
    return LoadRecord(days, highest_kpa)


def difference_kpa(one: LoadRecord, other: LoadRecord) -> float:
    """How far apart two records are when both last spoke. One may log a lift some hours before the other."""
    day = min(float(one.days[-1]), float(other.days[-1]))
    if day < max(one.days[0], other.days[0]):
        return 0.0
    around = day + SAME_ROUND_DAYS * np.array([-1.0, 0.0, 1.0])
    (low, high), (other_low, other_high) = one.bounds_kpa(around), other.bounds_kpa(around)
    return max(float(low.min() - other_high.max()), float(other_low.min() - high.max()), 0.0)
