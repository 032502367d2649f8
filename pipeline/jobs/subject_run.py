"""What one run finds of one subject: its results, its summary and the signals for its alarms."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pipeline.alarms.run_context import RunContext
from pipeline.alarms.signals import Signal
from pipeline.alarms.third_level import third_level
from pipeline.analyses.analysis import Analysis, Outcome, unknown
from pipeline.analyses.registry import VERSIONS
from pipeline.evidence.case import Case
from pipeline.evidence.checksums import CaseChecksums
from pipeline.methods.common import Verdict, worst
from pipeline.model import clock
from pipeline.model.base import CONTROL
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.events import News
from pipeline.model.held_back import HeldBack
from pipeline.model.permits import Unpermitted
from pipeline.model.records import Record, dumps
from pipeline.model.stages import Stage
from pipeline.model.summary import Summary
from pipeline.store.projects import StoredProject
from pipeline.store.results import NewResult
from pipeline.store.subjects import Subject
from pipeline.store.work import Claim, Failure, Memory, NewStanding

logger = logging.getLogger(__name__)
FAILURES_TO_ALARM = 3
FAILED = "The analysis failed. See the job runs for the error."


@dataclass
class SubjectRun:
    subject: Subject
    before: Claim
    now: datetime
    case: Case | None = None
    results: list[NewResult] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    summary: Summary = field(default_factory=Summary)
    verdicts: list[Verdict] = field(default_factory=list)
    due_days: list[float] = field(default_factory=list)
    rule_signals: list[Signal] = field(default_factory=list)
    conditions: dict[VerdictName, list[Condition]] = field(default_factory=dict)
    held_back: dict[VerdictName, list[HeldBack]] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    def add(self, name: str, version: int, outcome: Outcome[Record], upload_ids: list[int]) -> None:
        """A result is stored only if something in it has changed."""
        text = dumps(outcome.result)
        digest = hashlib.sha1(b"%d%s%s" % (version, dumps(upload_ids), text), usedforsecurity=False).hexdigest()[:16]
        self.digests[name] = digest
        if digest != self.before.memory.digests.get(name):
            subject = self.subject
            self.results.append(NewResult(subject.project_id, subject.id, name, version, self.now, upload_ids, text))
        self.summary = self.summary.merged(outcome.summary)
        self.conditions |= outcome.conditions
        self.held_back |= outcome.held_back
        self.rule_signals += outcome.signals
        self.verdicts += [outcome.verdict] if outcome.verdict else []
        self.due_days += [outcome.due_day] if outcome.due_day else []

    def fail(self, name: str, error: Exception) -> None:
        logger.error("%s failed for %s %s", name, self.subject.kind, self.subject.id, exc_info=error)
        self.failures.append(
            Failure(self.subject.name, name, CONTROL.sub("?", f"{type(error).__name__}: {error}")[:300])
        )

    def news_of(self, *verdicts: VerdictName) -> News:
        """The conditions of the first of these verdicts that the subject has."""
        found = (News(verdict=name, conditions=self.conditions[name]) for name in verdicts if name in self.conditions)
        return next(found, News()).merged(News(stage=self.stage) if self.stage else News())

    @property
    def stage(self) -> Stage | None:
        """Of the section that it is, or is in."""
        is_known = self.case and self.case.scope.section and not self.failures
        return self.case.section.life.sure_stage if self.case and is_known else None

    @property
    def for_neighbours(self) -> list[float | None]:
        if self.subject.kind != "section":
            return []
        service = self.summary.service
        figures = (service.settled_mm, service.expected_mm) if service else ()
        return [self.subject.chainage_m, *(figure and round(figure, 1) for figure in figures)]

    @property
    def unpermitted(self) -> list[Unpermitted]:
        return self.summary.unpermitted or []

    @property
    def failures_in_a_row(self) -> int:
        return self.before.failures + 1 if self.failures else 0

    @property
    def signals(self) -> list[Signal]:
        count = self.failures_in_a_row
        plan = self.case.scope.project.trigger_plan if self.case else []
        judged = [*self.rule_signals, *third_level(self.rule_signals, plan)]
        if not count and not self.before.failures:
            return self._heeding_closures(judged)
        state: Verdict = "warning" if count >= FAILURES_TO_ALARM else "unknown"
        failing = Signal.single(
            "analysis_failing", clock.to_day(self.now), state if count else "ok", count, FAILURES_TO_ALARM
        )
        return self._heeding_closures([*judged, failing])

    def _heeding_closures(self, signals: list[Signal]) -> list[Signal]:
        closures, name = self.case.scope.closures if self.case else {}, self.subject.name
        return [
            one.after_closing(closures.get((name, one.rule + " watch" * one.is_watch, one.source)), self.last_upload)
            for one in signals
        ]

    @property
    def last_upload(self) -> int:
        return max([self.before.memory.last_upload, *(self.case.upload_ids if self.case else [])])

    def run_context(self, project: StoredProject) -> RunContext:
        members = self.case.instruments if self.case and self.subject.kind == "section" else []
        return RunContext(
            project,
            self.subject.id,
            clock.to_day(self.now),
            CaseChecksums(self.case) if self.case else None,
            self.news_of("next_lift", "unloading", "service", "acceptance"),
            self.before.memory.judged,
            has_new_upload=self.last_upload > self.before.memory.last_upload,
            is_retired=bool(self.subject.settings.get("retired")),
            retired_sources=frozenset(member.name for member in members if member.settings.retired),
            paused_sources=frozenset(member.name for member in members if member.is_under_maintenance),
        )

    def standing(self, told_ready: bool, run_context: RunContext) -> NewStanding:
        due_at = clock.from_day(min(self.due_days)) if self.due_days else None
        if count := self.failures_in_a_row:
            due_at = self.now + timedelta(seconds=min(2 ** min(count, 12), 3600))
        last_upload = self.before.memory.last_upload if self.failures else self.last_upload
        judged, held_back = run_context.judged_after(self.signals), self.before.memory.held_back | self.held_back
        memory = Memory(
            self.digests,
            VERSIONS,
            told_ready,
            judged,
            last_upload,
            told_unpermitted=[str(one.time) for one in self.unpermitted]
            if self.case
            else self.before.memory.told_unpermitted,
            held_back={str(name): own for name, own in held_back.items() if own},
            told_neighbours=self.for_neighbours,
        )
        return NewStanding(self.subject.id, worst(self.verdicts), self.summary, memory, count, due_at)


def analyse(
    case_of: Callable[[Subject], Case], subject: Subject, before: Claim, analyses: Sequence[Analysis], now: datetime
) -> SubjectRun:
    found, case, upload_ids = SubjectRun(subject, before, now), None, []
    for analysis in (analysis for analysis in analyses if subject.kind in analysis.kinds):
        try:
            if case is None:
                case = found.case = case_of(subject)
                upload_ids = case.upload_ids
            if case.is_hurried and analysis.can_wait:
                found.digests |= {name: kept for name, kept in before.memory.digests.items() if name == analysis.name}
                continue
            outcome = analysis.run(case)
            if outcome is None and analysis.name in before.memory.digests:
                outcome = unknown("This analysis no longer applies.", None)
            if outcome:
                found.add(analysis.name, analysis.version, outcome, upload_ids)
        except Exception as error:
            found.fail(analysis.name, error)
            found.add(analysis.name, analysis.version, unknown(FAILED), upload_ids)
    return found
