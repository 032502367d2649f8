"""The one load history of a section, or of a plate that stands alone: fill, surcharge and vacuum."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from pipeline.evidence.scope import Scope
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.common import Floats
from pipeline.methods.consolidation import load_ramps
from pipeline.methods.holds import load_tolerance_kpa, start_of_last_level
from pipeline.methods.load_history import SAME_ROUND_DAYS, LoadRecord, difference_kpa, reconciled
from pipeline.methods.load_path import recorded_path
from pipeline.methods.thinning import evenly_spread
from pipeline.methods.trends import runs_of
from pipeline.model.site import LoadPoint

INSTANT_DAYS = 1e-4
WRITTEN_HISTORY = "the section's load history"
VACUUM_WANDERS_KPA = 12.0  # a running vacuum strays this far. Tuned on the simulated sites
STRAYS_LAST_DAYS = 10.0  # a load that strays for longer has changed. Tuned on the simulated sites
LEAST_VACUUM_KPA = 10.0  # under this the pumps count as off. Judgement: an eighth of the usual 80 kPa
RESPONSE_DAYS = 2.0  # the ground takes this long to answer a change of load. Tuned on the simulated sites
AGREE_WITHIN_M = 0.3  # between two records of the fill. Judgement: one layer
AGREE_WITHIN_SHARE = 0.08  # of the highest fill. Judgement: what a record that ignores the settlement misses
Ramps = tuple[Floats, Floats, Floats]  # the start, end and size in kPa of each change of load
NO_RAMPS: Ramps = (np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class FillSource:
    name: str
    record: LoadRecord
    on_crest: bool = True  # on the slope, less fill is no disagreement
    is_active: bool = True
    # How much earlier an instrument may have been read and still belong to the survey that found a lift.
    round_days: float = 0.0


class Disagreement(NamedTuple):
    names: tuple[str, str]
    difference_kpa: float
    allowed_kpa: float


@dataclass(frozen=True, eq=False)
class Loading:
    days: Floats
    fill_kpa: Floats
    vacuum_kpa: Floats
    source: str
    scope: Scope
    sources: list[FillSource] = field(default_factory=list)
    fill: LoadRecord | None = None  # on its own days
    vacuum_began_unseen: bool = False
    takes_the_plan: bool = True  # False for a place that the section's planned loads do not describe

    @cached_property
    def load_kpa(self) -> Floats:
        return self.fill_kpa + self.vacuum_kpa

    def at(self, days: Floats) -> Floats:
        """Nothing before the record starts; its last value after it ends."""
        return np.asarray(np.interp(days, self.days, self.load_kpa, left=0))

    def fill_at(self, days: Floats) -> Floats:
        return np.asarray(np.interp(days, self.days, self.fill_kpa, left=0))

    def vacuum_at(self, days: Floats) -> Floats:
        return np.asarray(np.interp(days, self.days, self.vacuum_kpa, left=0))

    @cached_property
    def now_kpa(self) -> float:
        return float(self.at(np.array([self.now_day]))[0])

    @cached_property
    def fill_now_kpa(self) -> float:
        return float(self.fill_at(np.array([self.now_day]))[0])

    @cached_property
    def now_day(self) -> float:
        """Today; or the latest reading, where a clock that runs ahead has put it a few hours later."""
        return max([self.scope.today, *(float(s.record.days[-1]) for s in self.sources if not s.record.is_polyline)])

    @cached_property
    def fill_tolerance_kpa(self) -> float:
        return load_tolerance_kpa(self.fill.load_kpa) if self.fill else 0.0

    @cached_property
    def vacuum_tolerance_kpa(self) -> float:
        return 0.1 * float(self.vacuum_kpa.max())

    @cached_property
    def tolerance_kpa(self) -> float:
        """How far fill and vacuum together may stray while the load counts as constant."""
        return self.fill_tolerance_kpa + self.vacuum_tolerance_kpa

    def fill_bounds_kpa(self, days: Floats) -> tuple[Floats, Floats]:
        """A lift went on at some time between the two entries that show it, even in a written history."""
        if self.fill is None:
            return np.zeros(len(days)), np.zeros(len(days))
        return LoadRecord(self.fill.days, self.fill.load_kpa).bounds_kpa(days)

    @cached_property
    def _fill_rest_days(self) -> dict[float, float]:
        return {}

    def _fill_rest_day(self, day: float) -> float:
        if self.fill is None:
            return -np.inf
        day = min(day, float(self.fill.days[-1]) + 1)  # every later day has the same answer
        if day not in self._fill_rest_days:
            self._fill_rest_days[day] = _rest_day(self.fill.days, self.fill.load_kpa, day, self.fill_tolerance_kpa)
        return self._fill_rest_days[day]

    def _vacuum_rest_day(self, day: float) -> float:
        return _rest_day(self.days, self.vacuum_kpa, day, VACUUM_WANDERS_KPA) if self.vacuum_kpa.any() else -np.inf

    def rest_day_before(self, day: float) -> float:
        """Since when the load had been as it was on that day."""
        return max(self._fill_rest_day(day), self._vacuum_rest_day(day), float(self.days[0]))

    @cached_property
    def rest_day(self) -> float:
        """The end of the last change of load."""
        return self.rest_day_before(self.now_day)

    @cached_property
    def fresh_from_day(self) -> float:
        """A reading from this day on has seen the present load, or belongs to the survey that found it."""
        fill_day, leeways = self._fill_rest_day(self.now_day), []
        for source in self.sources:
            at = int(source.record.days.searchsorted(fill_day))
            if at < len(source.record.days) and source.record.days[at] == fill_day:
                since_previous = fill_day - source.record.days[at - 1] if at else np.inf
                leeways.append(min(source.round_days, since_previous / 2))
        vacuum_day = self._vacuum_rest_day(self.now_day) - SAME_ROUND_DAYS
        return max(fill_day - min(leeways, default=0.0), vacuum_day) - INSTANT_DAYS * 10

    @cached_property
    def was_last_lightened(self) -> bool:
        earlier = self.days < self.rest_day
        return bool(earlier.any() and self.load_kpa[earlier][-3:].max() > self.now_kpa + self.fill_tolerance_kpa)

    @cached_property
    def vacuum_periods(self) -> list[tuple[float, float]]:
        """The first and last day of each, so far. A gauge that was first read under vacuum has missed its start."""
        is_past = self.days <= self.now_day
        vacuum_kpa = np.append(self.vacuum_kpa[is_past], self.vacuum_at(np.array([self.now_day])))
        days = np.concatenate([self.days[:1], self.days[is_past], [self.now_day, np.inf]])
        periods = [(float(days[first]), float(days[end + 1])) for first, end in runs_of(vacuum_kpa >= LEAST_VACUUM_KPA)]
        return [(-np.inf, periods[0][1]), *periods[1:]] if periods and self.vacuum_began_unseen else periods

    @property
    def vacuum_end_day(self) -> float:
        """Minus infinity if there has been none, and infinity while it is on."""
        return self.vacuum_periods[-1][1] if self.vacuum_periods else -np.inf

    @cached_property
    def next_change_day(self) -> float | None:
        """When a written history that runs ahead of today next moves."""
        ahead = np.flatnonzero((self.days > self.now_day) & (self.load_kpa != self.now_kpa))
        return max(float(self.days[max(ahead[0] - 1, 0)]), self.now_day) + 1 / 24 if len(ahead) else None

    @cached_property
    def agreement_kpa(self) -> float:
        """Two records of the fill that are no further apart say the same."""
        return max(AGREE_WITHIN_M * self.scope.fill_weight_kn_m3, AGREE_WITHIN_SHARE * float(self.fill_kpa.max()))

    def with_fill(self, fill: LoadRecord, source: str, takes_the_plan: bool) -> "Loading":
        """Under the same vacuum."""
        days = np.union1d(fill.days, self.days) if self.vacuum_kpa.any() else fill.days
        fill_kpa = np.interp(days, fill.days, fill.load_kpa, left=0)
        return replace(
            self,
            days=days,
            fill_kpa=fill_kpa,
            vacuum_kpa=self.vacuum_at(days),
            fill=fill,
            source=source,
            takes_the_plan=takes_the_plan,
        )

    @cached_property
    def disagreement(self) -> Disagreement | None:
        """The widest between two active records of the crest. None where there are not two."""
        active = [source for source in self.sources if source.is_active]
        found = [
            Disagreement((one.name, other.name), difference_kpa(one.record, other.record), self.agreement_kpa)
            for one, other in combinations(active, 2)
            if one.on_crest and other.on_crest
        ]
        return max(found, key=lambda pair: pair.difference_kpa, default=None)

    def _ramps(self, load_kpa: Floats) -> Ramps:
        days = np.append(self.days[self.days < self.now_day], self.now_day)
        path = recorded_path(days, days, np.interp(days, self.days, load_kpa, left=0))
        if path is None:
            return NO_RAMPS
        # What has been recorded is on the ground today, whatever the clock that dated it.
        starts, ends, sizes = load_ramps(path.days, path.load_kpa)
        ends = np.minimum(ends, self.scope.today)
        return np.minimum(starts, ends - INSTANT_DAYS), ends, sizes

    @cached_property
    def ramps(self) -> Ramps:
        """Up to today, without survey wobble."""
        return self._ramps(self.load_kpa)

    @cached_property
    def fill_ramps(self) -> Ramps:
        return self._ramps(self.fill_kpa) if self.vacuum_kpa.any() else self.ramps


def _rest_day(days: Floats, load_kpa: Floats, day: float, tolerance_kpa: float) -> float:
    earlier = days < day
    if not earlier.any():
        return float(days[0]) if days[0] == day else -np.inf
    if day <= days[-1]:
        days, load_kpa = np.append(days[earlier], day), np.append(load_kpa[earlier], np.interp(day, days, load_kpa))
    first = start_of_last_level(load_kpa, tolerance_kpa)
    # Two corners of a written history that are weeks apart are a load, and no misreading.
    strays = np.abs(load_kpa[first:] - load_kpa[-1]) > 2 * tolerance_kpa
    lasting = np.flatnonzero(strays[:-1] & strays[1:] & (np.diff(days[first:]) > STRAYS_LAST_DAYS))
    return float(days[first + lasting[-1] + 2 if len(lasting) else first])


def noise_under(load: Loading | None, series: Series, usual: float) -> float:
    if load is None:
        return series.noise(np.zeros(len(series)), 0, usual)
    return series.noise(load.at(series.days), load.tolerance_kpa, usual)


def corners(scope: Scope, points: list[LoadPoint]) -> tuple[Series, Series]:
    """The fill and the vacuum of a written history. A corner that names only one leaves the other running."""
    if not points:
        return EMPTY, EMPTY
    repeats = np.cumsum([0, *(a.time == b.time for a, b in pairwise(points))])
    days = np.array([scope.day(point.time) for point in points]) + INSTANT_DAYS * repeats
    weight_kn_m3 = scope.fill_weight_kn_m3
    fill = np.array(
        [point.load_kpa if point.fill_height_m is None else point.fill_height_m * weight_kn_m3 for point in points],
        dtype=float,
    )
    vacuum = np.array([point.vacuum_kpa if "vacuum_kpa" in point.model_fields_set else np.nan for point in points])
    has_fill, has_vacuum = ~np.isnan(fill), ~np.isnan(vacuum)
    return Series(days[has_fill], fill[has_fill]), Series(days[has_vacuum], vacuum[has_vacuum])


def _mean_vacuum_kpa(days: Floats, vacuums: list[Series]) -> Floats:
    """The mean of the gauges installed by each day."""
    if not vacuums:
        return np.zeros(len(days))
    each = np.array([np.interp(days, series.days, series.values, left=np.nan) for series in vacuums])
    return np.asarray(np.nansum(each, axis=0) / np.maximum((~np.isnan(each)).sum(axis=0), 1))


def _governing(sources: list[FillSource]) -> str:
    """The name of the record that shows the most fill, and of equal ones the latest."""
    return max(sources, key=lambda source: (round(float(source.record.load_kpa[-1])), source.record.days[-1])).name


def load_history(
    scope: Scope, read: list[FillSource], vacuums: list[Series], with_written_fill: bool = True
) -> Loading | None:
    """From every record of the fill, and the vacuum gauges or else the written vacuum. None with no load at all."""
    written_fill, written_vacuum = corners(scope, scope.section.loads if scope.section else [])
    written = FillSource(WRITTEN_HISTORY, LoadRecord(written_fill.days, written_fill.values, is_polyline=True))
    sources = [*read, written] if len(written_fill) and with_written_fill else read
    name = _governing(sources) if sources else "vacuum readings" if vacuums else WRITTEN_HISTORY
    began_unseen = bool(vacuums and min(vacuums, key=lambda gauge: gauge.days[0]).values[0] >= LEAST_VACUUM_KPA)
    vacuums = vacuums or ([written_vacuum] if len(written_vacuum) else [])
    if not sources and not vacuums:
        return None
    fill = reconciled([source.record for source in sources]) if sources else None
    days = np.unique(np.concatenate([record.days for record in (fill, *vacuums) if record is not None]))
    fill_kpa = np.interp(days, fill.days, fill.load_kpa, left=0) if fill else np.zeros(len(days))
    found = Loading(days, fill_kpa, _mean_vacuum_kpa(days, vacuums), name, scope, sources, fill, began_unseen)
    return found if found.load_kpa.max() > 0 else None


def planned_parts(scope: Scope, placed: Loading, after_day: float = -np.inf) -> tuple[Floats, Floats, Floats]:
    """The plan's corners, from today on: days, fill and vacuum."""
    if not (scope.section and scope.section.planned_loads and placed.takes_the_plan):
        return np.empty(0), np.empty(0), np.empty(0)
    now, plans = max(after_day, float(placed.days[-1]), scope.today), corners(scope, scope.section.planned_loads)
    ahead = np.unique(np.concatenate([[now], *(plan.days[plan.days > now] for plan in plans)]))
    fill_kpa, vacuum_kpa = (
        np.interp(ahead, np.append(now, plan.days[plan.days > now]), np.append(current, plan.values[plan.days > now]))
        for plan, current in zip(plans, (placed.fill_kpa[-1], placed.vacuum_kpa[-1]), strict=True)
    )
    return ahead, fill_kpa, vacuum_kpa


def planned(scope: Scope, placed: Loading, after_day: float) -> tuple[Floats, Floats]:
    """Corners of the total load after a day: what has been placed since, then the plan."""
    later = np.flatnonzero(placed.days > after_day)
    later = later[evenly_spread(len(later), 20)] if len(later) > 20 else later
    ahead, fill_kpa, vacuum_kpa = planned_parts(scope, placed, after_day)
    return np.append(placed.days[later], ahead), np.append(placed.load_kpa[later], fill_kpa + vacuum_kpa)
