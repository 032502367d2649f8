"""A rule's verdict on each observation, and the episodes in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.methods.common import Check, Floats, Mask, Verdict
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, UNKNOWN, WARNING, Levels
from pipeline.model.events import AlarmLevel

LEVEL_OF_VERDICT: dict[Verdict, int] = {"unknown": UNKNOWN, "ok": CLEAR, "warning": WARNING, "action": ACTION}
VERDICT_OF_LEVEL: dict[int, Verdict] = {
    HOLDING: "ok",
    **{level: verdict for verdict, level in LEVEL_OF_VERDICT.items()},
}
MAX_EPISODES = 50


@dataclass(frozen=True)
class Episode:
    start_day: float
    end_day: float | None  # None while it lasts
    level: AlarmLevel  # the highest reached
    observed_day: float  # when that level was last seen
    value: float | None
    limit: float | None
    unconfirmed: bool
    detail: str | None


@dataclass(frozen=True)
class Signal:
    rule: str
    days: Floats
    levels: Levels
    values: Floats
    unit: str
    warning_limit: float | Floats | None
    action_limit: float | Floats | None
    source: str = ""  # the instrument or test, where a subject has several
    doubtful: Mask | None = None  # such an observation can raise an alarm but not clear one
    detail: str | None = None  # a sentence on the latest observation
    applies: bool = True  # False where the latest observation is not held to the limits, so that none is shown

    @classmethod
    def single(
        cls,
        rule: str,
        day: float,
        verdict: Verdict,
        value: float | None,
        limit: float | None,
        unit: str = "",
        source: str = "",
    ) -> "Signal":
        levels, values = np.array([LEVEL_OF_VERDICT[verdict]]), np.array([value], dtype=float)
        return cls(rule, np.array([day]), levels, values, unit, limit, limit, source)

    def ended(self) -> "Signal":
        """With a last observation that says nothing, as no more will come."""

        def longer(column: Any, last: float | None = None) -> Any:
            is_column = isinstance(column, np.ndarray) and len(column)
            return np.append(column, column[-1] if last is None else last) if is_column else column

        grown = {
            name: longer(getattr(self, name))
            for name in ("days", "values", "warning_limit", "action_limit", "doubtful")
        }
        return replace(self, levels=longer(self.levels, UNKNOWN), **grown)

    @property
    def trusted_levels(self) -> Levels:
        return (
            self.levels
            if self.doubtful is None
            else np.where(self.doubtful & (self.levels < WARNING), UNKNOWN, self.levels)
        )

    @property
    def is_clear(self) -> bool:
        """The latest observation that says anything says all is well."""
        known = self.trusted_levels[self.trusted_levels != UNKNOWN]
        return bool(len(known) and known[-1] == CLEAR)

    @cached_property
    def verdict(self) -> Verdict:
        """Of the latest observation. An episode that has not ended keeps it at warning or above."""
        latest = VERDICT_OF_LEVEL[int(self.trusted_levels[-1])] if len(self.levels) else "unknown"
        lasting = [episode for episode in self.episodes() if episode.end_day is None]
        return "warning" if lasting and latest in ("ok", "unknown") else latest

    def limit_at(self, index: int, verdict: Verdict) -> float | None:
        """The limit that an observation has passed, or the first that it would."""
        limits = [limit for limit in (self.warning_limit, self.action_limit) if limit is not None]
        limit = limits[-1 if verdict == "action" else 0] if limits else None
        return float(limit[index]) if isinstance(limit, np.ndarray) else limit

    @property
    def check(self) -> Check:
        value = float(self.values[-1]) if len(self.values) and np.isfinite(self.values[-1]) else None
        name = f"{self.rule} {self.source}" if self.rule.endswith("_limit") else self.rule
        return Check(
            name, value, self.limit_at(-1, self.verdict) if self.applies or self.verdict != "ok" else None, self.verdict
        )

    def episodes(self) -> list[Episode]:
        """The latest ones, in order. Each runs from a warning to the next clear observation."""
        raised = np.flatnonzero(self.levels >= WARNING)
        if not len(raised):
            return []
        clear = np.flatnonzero(self.trusted_levels == CLEAR)
        next_clear = clear.searchsorted(raised)
        episodes = []
        for members in np.split(raised, np.flatnonzero(np.diff(next_clear)) + 1)[-MAX_EPISODES:]:
            level = int(self.levels[members].max())
            at_peak = members[self.levels[members] == level]
            sure = at_peak if self.doubtful is None else at_peak[~self.doubtful[at_peak]]
            last = int(sure[-1] if len(sure) else at_peak[-1])
            after = int(clear.searchsorted(members[0]))
            reached: AlarmLevel = "action" if level == ACTION else "warning"
            episodes.append(
                Episode(
                    float(self.days[members[0]]),
                    float(self.days[clear[after]]) if after < len(clear) else None,
                    reached,
                    float(self.days[last]),
                    float(self.values[last]) if np.isfinite(self.values[last]) else None,
                    self.limit_at(last, reached),
                    not len(sure),
                    self.detail if last == len(self.levels) - 1 else None,
                )
            )
        return episodes
