"""What a run knows beside its signals: what was judged before, and what has changed since."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pipeline.alarms.signals import Episode, Signal
from pipeline.methods.rates import UNKNOWN
from pipeline.model.events import Basis, News
from pipeline.store.projects import StoredProject
from pipeline.store.work import Judged

SAME_MOMENT_DAYS = 1e-7
RECENT_DAYS = 2.0  # in a first import, an episode that ended before this is old history. Judgement
GRACE_DAYS = 1.0  # a reading no further ahead has a wrong time zone, not a wrong date. Judgement


class Checksums(Protocol):
    """The readings and limits that a subject is judged on."""

    def basis(self, until_day: float) -> Basis: ...
    def limits_differ(self, basis: Basis) -> bool: ...
    def readings_differ(self, basis: Basis) -> bool: ...


@dataclass(frozen=True)
class RunContext:
    project: StoredProject
    subject_id: int
    today: float
    checksums: Checksums | None = None
    context: News = field(default_factory=News)  # for the message of an alarm that is raised or grows worse
    judged: dict[str, Judged] = field(default_factory=dict)
    has_new_upload: bool = False
    is_retired: bool = False
    retired_sources: frozenset[str] = frozenset()
    paused_sources: frozenset[str] = frozenset()

    def basis(self, until_day: float) -> Basis:
        return self.checksums.basis(until_day) if self.checksums else Basis()

    def judged_day(self, signal: Signal) -> float:
        known = self.judged.get(signal.name)
        return known.last_day + SAME_MOMENT_DAYS if known else self.today - RECENT_DAYS

    def is_news(self, signal: Signal, episode: Episode) -> bool:
        """Whether an episode that is over came with new readings, and not with old history or a new limit."""
        known = self.judged.get(signal.name)
        if known and episode.last_raised_day > self.judged_day(signal):
            return True
        if not self.has_new_upload:
            return False
        if episode.last_raised_day > self.today - RECENT_DAYS:
            return True
        if known is None or episode.start_day < known.first_day:
            return False
        in_span = (signal.days >= known.first_day - SAME_MOMENT_DAYS) & (signal.days <= self.judged_day(signal))
        return int(in_span.sum()) > known.observations  # a late file has filled a gap

    def judged_after(self, signals: list[Signal]) -> dict[str, Judged]:
        """A rule that says nothing in this run keeps what it had judged."""
        judged = dict(self.judged)
        for signal in signals:
            days = signal.days[signal.days <= self.today + GRACE_DAYS]
            says_something = bool(np.any(signal.levels != UNKNOWN))
            if len(days) and says_something and signal.rule != "silent":
                judged[signal.name] = Judged(float(days[0]), float(days[-1]), len(days))
        return judged
