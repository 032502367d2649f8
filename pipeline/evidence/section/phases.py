"""What kind of loading the ground is under on each day, and the most that it has carried."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.evidence.section.loading import Loading
from pipeline.methods.common import Floats, Mask
from pipeline.methods.trends import without_lone_outliers

Phase = Literal["loading", "vacuum", "fill_under_vacuum", "rebound", "reloading"]
BLANKET_KPA = 25.0  # a drainage blanket under the membrane is no fill. Judgement
CARRIED_DAYS = 30  # a load counts as carried after this. JTG/T D31-02 8.7.10 then reads toes only monthly
REBOUND_DAYS = 30.0  # the ground moves back quickly for this long after load comes off. Judgement
SWELLING_DAYS = 365.0  # and slowly for this long. Tuned on the simulated lives
LEAST_REMOVAL_M = 0.3  # less may be trimming, or the error of a survey. Judgement
REMOVAL_PAUSE_DAYS = 20.0  # a slower fall is the fill sinking with the ground. Judgement


class Step(NamedTuple):
    """A change of the fill that is larger than the wobble of its record."""

    start_day: float
    end_day: float
    from_kpa: float
    to_kpa: float


def _carried_kpa(daily_kpa: Floats) -> Floats:
    padded = np.append(np.zeros(CARRIED_DAYS), daily_kpa)
    return np.maximum.accumulate(sliding_window_view(padded, CARRIED_DAYS + 1).min(axis=1))


@dataclass(eq=False)
class Phases:
    load: Loading

    @cached_property
    def fill(self) -> tuple[Floats, Floats]:
        """Days and kPa up to now, without lone misreadings."""
        load = self.load
        if load.fill is None:
            return np.array([load.now_day]), np.zeros(1)
        is_written = any(source.record.is_polyline for source in load.sources)
        fill_kpa, is_past = load.fill.load_kpa, load.fill.days <= load.now_day
        fill_kpa = fill_kpa if is_written else without_lone_outliers(fill_kpa)
        return np.append(load.fill.days[is_past], load.now_day), np.append(fill_kpa[is_past], load.fill_now_kpa)

    @cached_property
    def _steps(self) -> list[Step]:
        days, fill_kpa = self.fill
        steps, level_kpa = [], float(fill_kpa[0])
        for at in (np.flatnonzero(np.diff(fill_kpa)) + 1).tolist():
            if abs(fill_kpa[at] - level_kpa) > self.load.fill_tolerance_kpa:
                steps.append(Step(float(days[at - 1]), float(days[at]), level_kpa, float(fill_kpa[at])))
                level_kpa = float(fill_kpa[at])
        return steps

    @cached_property
    def lifts(self) -> list[Step]:
        return [step for step in self._steps if step.to_kpa > step.from_kpa]

    @cached_property
    def removals(self) -> list[Step]:
        """Each unbroken run of fill coming off."""
        runs: list[Step] = []
        for step in (step for step in self._steps if step.to_kpa < step.from_kpa):
            if runs and runs[-1].to_kpa == step.from_kpa and step.end_day - runs[-1].end_day <= REMOVAL_PAUSE_DAYS:
                runs[-1] = runs[-1]._replace(end_day=step.end_day, to_kpa=step.to_kpa)
            else:
                runs.append(step)
        least_kpa = max(LEAST_REMOVAL_M * self.load.scope.fill_weight_kn_m3 - 0.01, 2 * self.load.fill_tolerance_kpa)
        return [run for run in runs if run.from_kpa - run.to_kpa >= least_kpa]

    @cached_property
    def lightenings(self) -> list[tuple[float, float]]:
        """The first and last day of each time that fill came off or a vacuum ended."""
        ends = [(end_day - 1, end_day) for _, end_day in self.load.vacuum_periods if end_day < np.inf]
        return sorted([*ends, *((run.start_day, run.end_day) for run in self.removals)])

    @property
    def last_lightened_day(self) -> float:
        return max((end_day for _, end_day in self.lightenings), default=-np.inf)

    @cached_property
    def _days(self) -> Floats:
        """Daily, up to now. Nothing changes long after the record ends."""
        last_day = min(self.load.now_day, float(self.load.days[-1]) + SWELLING_DAYS)
        return last_day - np.arange(max(int(last_day - self.load.days[0]), 0) + 1.0, -1, -1)

    @cached_property
    def _carried_fill_kpa(self) -> Floats:
        return _carried_kpa(self.load.fill_at(self._days))

    @property
    def carried_fill_kpa(self) -> float:
        """The most fill that has stood for a month. A vacuum shears nothing, so it proves nothing of the toe."""
        return float(self._carried_fill_kpa[-1])

    def _margin_kpa(self) -> float:
        return 2 * self.load.fill_tolerance_kpa

    def has_carried_more_fill(self, days: Floats) -> Mask:
        carried_kpa = np.interp(days, self._days, self._carried_fill_kpa)
        return np.asarray(self.load.fill_at(days) < carried_kpa - self._margin_kpa())

    def is_in_rebound(self, days: Floats) -> Mask:
        within = [(days > first_day) & (days <= last_day + REBOUND_DAYS) for first_day, last_day in self.lightenings]
        return np.asarray(np.any([np.zeros(len(days), bool), *within], axis=0))

    @cached_property
    def starts(self) -> list[tuple[float, Phase]]:
        """Each phase so far, with the day on which it began."""
        days, load = self._days, self.load
        has_vacuum = np.zeros(len(days), bool)
        for first_day, last_day in load.vacuum_periods:
            has_vacuum |= (days > first_day) & (days < last_day)
        has_been_lightened = days > min((first_day for first_day, _ in self.lightenings), default=np.inf)
        is_lighter = has_been_lightened & (load.at(days) < _carried_kpa(load.at(days)) - self._margin_kpa())
        phases: dict[Phase, Mask] = {
            "fill_under_vacuum": has_vacuum & (np.maximum.accumulate(load.fill_at(days)) > BLANKET_KPA),
            "vacuum": has_vacuum,
            "rebound": self.is_in_rebound(days),
            "reloading": is_lighter,
            "loading": np.ones(len(days), bool),
        }
        names, each_day = list(phases), np.argmax(list(phases.values()), axis=0)
        firsts = np.flatnonzero(np.diff(each_day, prepend=-1)).tolist()
        return [(float(days[max(at - 1, 0)]), names[each_day[at]]) for at in firsts]

    @property
    def is_recovering(self) -> bool:
        """It has lately been lightened, or is under less than it has carried. It is then stiff, and may swell."""
        return self.starts[-1][1] in ("rebound", "reloading")

    @property
    def recovered_day(self) -> float:
        """Since when it has not been."""
        after = [
            day
            for (_, before), (day, _) in zip(self.starts, self.starts[1:], strict=False)
            if before in ("rebound", "reloading")
        ]
        return np.inf if self.is_recovering else max(after, default=-np.inf)
