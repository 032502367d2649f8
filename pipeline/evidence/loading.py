"""The load on a plate or a section over time: fill, surcharge and vacuum."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.evidence.scope import Scope
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.common import Floats
from pipeline.methods.thinning import evenly_spread
from pipeline.model.site import LoadPoint

INSTANT_DAYS = 1e-4


@dataclass(frozen=True)
class Loading:
    days: Floats
    fill_kpa: Floats
    vacuum_kpa: Floats
    source: str

    @property
    def load_kpa(self) -> Floats:
        return self.fill_kpa + self.vacuum_kpa

    def at(self, days: Floats) -> Floats:
        """Nothing before the record starts; its last value after it ends."""
        return np.asarray(np.interp(days, self.days, self.load_kpa, left=0))


def corners(scope: Scope, points: list[LoadPoint]) -> tuple[Series, Series]:
    """The fill and the vacuum of a written history. A corner that names only one leaves the other running."""
    days = np.array([scope.day(point.time) for point in points]) + INSTANT_DAYS * np.cumsum(
        [0, *(a.time == b.time for a, b in pairwise(points))]
    )
    fill = np.array(
        [
            point.load_kpa if point.fill_height_m is None else point.fill_height_m * scope.fill_weight_kn_m3
            for point in points
        ],
        dtype=float,
    )
    vacuum = np.array([point.vacuum_kpa if "vacuum_kpa" in point.model_fields_set else np.nan for point in points])
    return Series(days[~np.isnan(fill)], fill[~np.isnan(fill)]), Series(
        days[~np.isnan(vacuum)], vacuum[~np.isnan(vacuum)]
    )


def _with_later_lifts(read: Series, written: Series) -> Series:
    """Lifts written down after the readings stop still count."""
    later = written.days > read.days[-1]
    if not later.any() or (written.values[later] == np.interp(read.days[-1], written.days, written.values)).all():
        return read
    return Series(np.append(read.days, written.days[later]), np.append(read.values, written.values[later]))


def _mean_vacuum_kpa(days: Floats, vacuums: list[Series]) -> Floats:
    """The mean of the gauges installed by each day."""
    if not vacuums:
        return np.zeros(len(days))
    each = np.array([np.interp(days, series.days, series.values, left=np.nan) for series in vacuums])
    return np.asarray(np.nansum(each, axis=0) / np.maximum((~np.isnan(each)).sum(axis=0), 1))


def load_history(scope: Scope, fills: dict[str, Series], vacuums: list[Series]) -> Loading | None:
    """From the fill record that was read last and from the vacuum gauges, else from the section's written history."""
    fill, written_vacuum = (
        corners(scope, scope.section.loads) if scope.section and scope.section.loads else (EMPTY, EMPTY)
    )
    source = "the section's load history"
    if fills:
        source = max(fills, key=lambda name: fills[name].days[-1])
        fill = _with_later_lifts(fills[source], fill)
    if vacuums and not len(fill):
        source = "vacuum readings"
    vacuums = vacuums or ([written_vacuum] if len(written_vacuum) else [])
    if not len(fill) and not vacuums:
        return None
    days = np.unique(np.concatenate([series.days for series in (fill, *vacuums)])) if vacuums else fill.days
    fill_kpa = np.interp(days, fill.days, fill.values, left=0) if len(fill) else np.zeros(len(days))
    found = Loading(days, fill_kpa, _mean_vacuum_kpa(days, vacuums), source)
    return found if found.load_kpa.max() > 0 else None


def planned(scope: Scope, placed: Loading, after_day: float) -> tuple[Floats, Floats]:
    """Corners of the total load after a day: what has been placed since, then the plan."""
    later = placed.days > after_day
    days, load = placed.days[later], placed.load_kpa[later]
    if len(days) > 20:
        keep = evenly_spread(len(days), 20)
        days, load = days[keep], load[keep]
    if not (scope.section and scope.section.planned_loads):
        return days, load
    now = max(after_day, float(placed.days[-1]), scope.today)
    fill, vacuum = corners(scope, scope.section.planned_loads)
    ahead = np.unique(np.concatenate([[now], fill.days[fill.days > now], vacuum.days[vacuum.days > now]]))
    total = np.zeros(len(ahead))
    for plan, current in ((fill, placed.fill_kpa[-1]), (vacuum, placed.vacuum_kpa[-1])):
        total += np.interp(
            ahead, np.append(now, plan.days[plan.days > now]), np.append(current, plan.values[plan.days > now])
        )
    return np.append(days, ahead), np.append(load, total)
