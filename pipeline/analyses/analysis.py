"""What an analysis is, and the form of what it publishes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Generic, Literal, TypeVar
from weakref import WeakKeyDictionary

from pipeline.alarms.signals import Signal
from pipeline.evidence.case import Case
from pipeline.methods.common import Verdict
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.held_back import HeldBack
from pipeline.model.records import Record
from pipeline.model.subjects import SubjectKind
from pipeline.model.summary import Summary

Published = TypeVar("Published", bound=Record, covariant=True)
Evidence = TypeVar("Evidence")
Judgement = TypeVar("Judgement")


class Unavailable(Record):
    """In place of any result: the analysis lacks its data, no longer applies, or failed."""

    status: Literal["unknown"]
    reason: str


@dataclass(frozen=True)
class Outcome(Generic[Published]):
    result: Published
    verdict: Verdict | None = None  # its part in the subject's status; None for what only informs
    summary: Summary = field(default_factory=Summary)
    signals: list[Signal] = field(default_factory=list)
    due_day: float | None = None  # when time alone will change the result
    conditions: dict[VerdictName, list[Condition]] = field(default_factory=dict)  # of its verdicts, for messages
    held_back: dict[VerdictName, list[HeldBack]] = field(default_factory=dict)  # for its verdicts' next run


@dataclass(frozen=True)
class Analysis:
    name: str
    version: int  # raise it when the result for the same input changes; the sweep then recomputes
    kinds: tuple[SubjectKind, ...]
    run: Callable[[Case], Outcome[Record] | None]  # None where there is nothing to analyse
    can_wait: bool = False  # no alarm or verdict rests on it, so a hurried run leaves it for the second


def unknown(reason: str, verdict: Verdict | None = "unknown") -> Outcome[Unavailable]:
    return Outcome(Unavailable(status="unknown", reason=reason), verdict)


def once(judge: Callable[[Evidence], Judgement]) -> Callable[[Evidence], Judgement]:
    """For a judgement that several analyses rest on. It lives as long as its evidence, and must not refer to it."""
    known: WeakKeyDictionary[Evidence, Judgement] = WeakKeyDictionary()

    @wraps(judge)
    def judged(evidence: Evidence) -> Judgement:
        if evidence not in known:
            known[evidence] = judge(evidence)
        return known[evidence]

    return judged
