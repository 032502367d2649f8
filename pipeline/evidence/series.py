"""One quantity over time, with the flags on its doubtful readings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Floats, Mask
from pipeline.methods.cycles import FEWEST_DAYS, daily_means, is_logged, without_cycles
from pipeline.methods.rates import MOST_NOISE_MM, USUAL_NOISE_MM, assumed_noise_mm
from pipeline.methods.trends import scatter

NO_USABLE_READINGS = "There are no usable readings."
MAX_THINNED = 300
FEWEST_TO_EVEN = 100  # readings beyond one a day. Judgement
EVENED_AFTER_DAYS = 16.0  # as long as a logger's readings stay out of its summaries
UNCHECKED_LEVELS = ("run_not_closed", "run_left_open")
LEFT_OUT_OF_FITS = ("spike", "future", *UNCHECKED_LEVELS)


@dataclass(frozen=True)
class Series:
    """One quantity over time, without excluded readings."""

    days: Floats
    values: Floats
    flags: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def doubtful(self) -> Mask:
        mask = np.zeros(len(self), bool)
        mask[list(self.flags)] = True
        return mask

    def _without(self, dropped: list[int]) -> "Series":
        if not dropped:
            return self
        kept = np.delete(np.arange(len(self)), dropped)
        gone = set(dropped)
        flags = {int(kept.searchsorted(at)): flag for at, flag in self.flags.items() if at not in gone}
        return Series(self.days[kept], self.values[kept], flags)

    @cached_property
    def fitted(self) -> "Series":
        """Without lone outliers, future dates, and levels from a run that did not close."""
        return self._without(
            [
                at
                for at, flag in self.flags.items()
                if flag in LEFT_OUT_OF_FITS or (flag == "unit_slip" and self._is_lone(at))
            ]
        )

    def _is_lone(self, at: int) -> bool:
        return (
            0 < at < len(self) - 1
            and abs(self.values[at + 1] - self.values[at - 1]) < abs(self.values[at] - self.values[at - 1]) / 2
        )

    @cached_property
    def past(self) -> "Series":
        return self._without([at for at, flag in self.flags.items() if flag == "future"])

    @cached_property
    def relevelled(self) -> "Series":
        """Without the levels from runs that did not close, as far as a sound reading has come after them."""
        last_sound = np.flatnonzero(~self.doubtful).max(initial=0)
        return self._without([at for at, flag in self.flags.items() if flag in UNCHECKED_LEVELS and at < last_sound])

    def since(self, day: float) -> "Series":
        first = int(self.days.searchsorted(day))
        flags = {at - first: flag for at, flag in self.flags.items() if at >= first}
        return Series(self.days[first:], self.values[first:], flags)

    def first(self, count: int) -> "Series":
        return Series(
            self.days[:count], self.values[:count], {at: flag for at, flag in self.flags.items() if at < count}
        )

    @cached_property
    def negated(self) -> "Series":
        return Series(self.days, -self.values, self.flags)

    @cached_property
    def _without_cycles(self) -> tuple[Floats, float]:
        return without_cycles(self.days, self.values)

    @cached_property
    def steady(self) -> "Series":
        """Without a logger's daily and tidal cycles."""
        values = self._without_cycles[0]
        return self if values is self.values else Series(self.days, values, self.flags)

    @property
    def daily_scatter(self) -> float:
        """What a logger still wanders within a day once its cycles are out."""
        return self._without_cycles[1]

    @cached_property
    def daily(self) -> "Series":
        """One steady value a day at most, so that a test of its shape is the same at any logging interval."""
        return Series(*daily_means(self.days, self.steady.values))

    @cached_property
    def evened(self) -> "Series":
        """For fits: a logger's mean for each date, so that its summarised days weigh as much as its latest. The first
        and last readings stand alone, and so do those on both sides of a flag."""
        is_new_date = np.diff(np.floor(self.days), prepend=-np.inf) > 0
        if len(self) - is_new_date.sum() < FEWEST_TO_EVEN or self.days[-1] - self.days[0] < EVENED_AFTER_DAYS:
            return self
        alone = np.array([0, len(self) - 1, *self.flags, *(max(at - 1, 0) for at in self.flags)])
        firsts = np.union1d(np.flatnonzero(is_new_date), [*alone, *(alone[alone < len(self) - 1] + 1)])
        counts = np.diff(firsts, append=len(self))
        days, values = (np.add.reduceat(own, firsts) / counts for own in (self.days, self.steady.values))
        return Series(days, values, {int(firsts.searchsorted(at)): flag for at, flag in self.flags.items()})

    @cached_property
    def rate_noise_mm(self) -> float:
        """Of a movement. Erratic movement must not pass for noise and silence its own alarm."""
        if is_logged(self.days) and self.days[-1] - self.days[0] < 2 * FEWEST_DAYS:  # its cycles are not known yet
            return max(USUAL_NOISE_MM, min(float(self.values.std()), MOST_NOISE_MM))
        return max(assumed_noise_mm(self.days, self.steady.values), min(self.daily_scatter, MOST_NOISE_MM))

    def noise(self, load_kpa: Floats, tolerance_kpa: float, usual: float) -> float:
        """For telling a fault from scatter, given the load at each reading. Unlike a rate's noise, it has no cap."""
        is_calm = np.abs(np.diff(load_kpa)) <= tolerance_kpa
        return max(scatter(self.days, self.steady.values, is_calm, usual), self.daily_scatter)


def thinned(days: Floats) -> NDArray[np.intp]:
    """At most one reading every six hours, and the older ones more sparsely; always the latest."""
    last_of_each = np.flatnonzero(np.diff(np.floor(days * 4), append=np.inf))
    older, recent = last_of_each[: -MAX_THINNED // 2], last_of_each[-MAX_THINNED // 2 :]
    stride = 2 * len(older) // MAX_THINNED + 1 if len(older) > MAX_THINNED // 2 else 1
    return np.concatenate([older[::stride], recent])


EMPTY = Series(np.empty(0), np.empty(0))
