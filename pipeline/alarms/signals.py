"""A rule's verdict on each observation, and the episodes in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Check, Floats, Mask, Verdict
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, UNKNOWN, WARNING, Levels
from pipeline.model.held_back import Closure
from pipeline.model.triggers import AlarmLevel

LEVEL_OF_VERDICT: dict[Verdict, int] = {"unknown": UNKNOWN, "ok": CLEAR, "warning": WARNING, "action": ACTION}
VERDICT_OF_LEVEL: dict[int, Verdict] = {
    HOLDING: "ok",
    **{level: verdict for verdict, level in LEVEL_OF_VERDICT.items()},
}
LEVEL_OF_ALARM: dict[AlarmLevel, int] = {"watch": WARNING, "warning": WARNING, "action": ACTION}
MAX_EPISODES = 50
NEARING_RULES = ("settlement_rate", "lateral_rate", "tominaga")  # they warn before their one limit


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
    last_raised_day: float  # when it was last past any limit

    @property
    def gravity(self) -> tuple[bool, float]:
        return self.level == "action", shortfall(self.value, self.limit)


def shortfall(value: float | None, limit: float | None) -> float:
    return 0.0 if value is None or limit is None else abs(value - limit)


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
    is_paused: bool = False  # an instrument that it rests on is under maintenance
    is_closed: bool = False  # its alarm was closed by hand, and nothing has been read since
    is_watch: bool = False  # its warnings are of the trigger plan's third level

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

    def during_maintenance(self, span: tuple[float, float] | None, today: float) -> "Signal":
        """While it lasts nothing is judged. Afterwards, what was read during it neither raises nor clears."""
        if span is None or today < span[0]:
            return self
        if today >= span[1]:
            return replace(self, levels=np.where((self.days >= span[0]) & (self.days < span[1]), UNKNOWN, self.levels))
        unknown, detail = np.full_like(self.levels, UNKNOWN), "It is not judged during maintenance."
        return replace(self, levels=unknown, detail=detail, is_paused=True)

    def after_closing(self, closure: Closure | None, last_upload_id: int) -> "Signal":
        """What had been read when its alarm was closed neither raises nor clears."""
        if closure is None:
            return self
        is_old = (self.days <= closure.day + 1e-6) | (last_upload_id <= closure.upload_id)
        closed = replace(self, levels=np.where(is_old, UNKNOWN, self.levels))
        if not is_old[-1]:
            return closed
        return replace(closed, detail="Its alarm was closed by hand. Read it again.", is_closed=True)

    @property
    def name(self) -> str:
        return f"{self.rule} {self.source}" + " watch" * self.is_watch

    @property
    def is_assessable(self) -> bool:
        return bool(len(self.levels) and self.trusted_levels[-1] != UNKNOWN)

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

    def limit_at(self, index: int, verdict: Verdict | AlarmLevel) -> float | None:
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

    def _worst(self, indices: NDArray[np.intp], level: AlarmLevel) -> int:
        """The latest of those furthest past the limit."""
        limits = [limit for limit in (self.warning_limit, self.action_limit) if limit is not None] or [np.nan]
        past_limit = (self.values - limits[-1 if level == "action" else 0])[indices]
        # A rate warns short of its limit too, and one that is far short is not its worst.
        beyond = (
            np.nan_to_num(past_limit, nan=-np.inf) if self.rule in NEARING_RULES else np.nan_to_num(np.abs(past_limit))
        )
        return int(indices[np.flatnonzero(beyond == beyond.max())[-1]])

    def episodes(self, judged_day: float = np.inf) -> list[Episode]:
        """The latest ones, in order. Each runs from a warning to the next clear observation.

        One that is over stands for its worst value. One that lasts stands for its worst since `judged_day`, or else
        for its latest.
        """
        raised = np.flatnonzero(self.levels >= WARNING)
        if not len(raised):
            return []
        clear = np.flatnonzero(self.trusted_levels == CLEAR)
        next_clear = clear.searchsorted(raised)
        episodes = []
        runs = np.split(raised, np.flatnonzero(np.diff(next_clear)) + 1)
        # However many follow it, a passing that nobody has judged must not drop out.
        unjudged = [members for members in runs[:-MAX_EPISODES] if self.days[members[-1]] > judged_day]
        highest = sorted(unjudged, key=lambda members: self.levels[members].max())[-1:]
        for members in (*highest, *runs[-MAX_EPISODES:]):
            level = int(self.levels[members].max())
            at_peak = members[self.levels[members] == level]
            sure = at_peak if self.doubtful is None else at_peak[~self.doubtful[at_peak]]
            after = int(clear.searchsorted(members[0]))
            reached: AlarmLevel = "action" if level == ACTION else "watch" if self.is_watch else "warning"
            telling = sure if len(sure) else at_peak
            open_to_choice = telling if after < len(clear) else telling[self.days[telling] > judged_day]
            last = self._worst(open_to_choice, reached) if len(open_to_choice) else int(telling[-1])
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
                    float(self.days[members[-1]]),
                )
            )
        return episodes
