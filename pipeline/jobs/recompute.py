"""Claim stale subjects, analyse them, and write results, alarms and messages in one transaction."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pipeline.alarms import lifecycle
from pipeline.alarms.events import publish
from pipeline.alarms.occasion import Occasion
from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, unknown
from pipeline.analyses.registry import ANALYSES, VERSIONS
from pipeline.evidence.case import Case
from pipeline.evidence.grounds import CaseGrounds
from pipeline.jobs.cases import Batch
from pipeline.methods.common import Verdict, worst
from pipeline.model import clock
from pipeline.model.base import CONTROL
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.errors import UnavailableError
from pipeline.model.events import News, TrackedAlarm
from pipeline.model.records import Record, dumps
from pipeline.model.summary import Summary
from pipeline.store import alarms, experience, projects, results, subjects, work
from pipeline.store.database import Connection, Database, is_disk_full, is_usable
from pipeline.store.projects import StoredProject
from pipeline.store.results import NewResult
from pipeline.store.subjects import Subject
from pipeline.store.work import Claim, Failure, Memory, NewRun, NewStanding

logger = logging.getLogger(__name__)
URGENT_BATCH, BACKGROUND_BATCH = 20, 100
FAILURES_TO_ALARM = 3
FAILED = "The analysis failed. See the job runs for the error."


@dataclass
class Findings:
    """What one run finds of one subject."""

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
        return next(found, News())

    @property
    def failures_in_a_row(self) -> int:
        return self.before.failures + 1 if self.failures else 0

    @property
    def signals(self) -> list[Signal]:
        count = self.failures_in_a_row
        if not count and not self.before.failures:
            return self.rule_signals
        state: Verdict = "warning" if count >= FAILURES_TO_ALARM else "unknown"
        failing = Signal.single(
            "analysis_failing", clock.to_day(self.now), state if count else "ok", count, FAILURES_TO_ALARM
        )
        return [*self.rule_signals, failing]

    @property
    def last_upload(self) -> int:
        return max([self.before.memory.last_upload, *(self.case.upload_ids if self.case else [])])

    def occasion(self, project: StoredProject) -> Occasion:
        members = self.case.instruments if self.case and self.subject.kind == "section" else []
        return Occasion(
            project,
            self.subject.id,
            clock.to_day(self.now),
            CaseGrounds(self.case) if self.case else None,
            self.news_of("next_lift", "acceptance"),
            self.before.memory.judged,
            has_new_upload=self.last_upload > self.before.memory.last_upload,
            is_retired=bool(self.subject.settings.get("retired")),
            retired_sources=frozenset(member.name for member in members if member.settings.retired),
            paused_sources=frozenset(member.name for member in members if member.is_under_maintenance),
        )

    def standing(self, told_ready: bool, occasion: Occasion) -> NewStanding:
        due_at = clock.from_day(min(self.due_days)) if self.due_days else None
        if count := self.failures_in_a_row:
            due_at = self.now + timedelta(seconds=min(2 ** min(count, 12), 3600))
        last_upload = self.before.memory.last_upload if self.failures else self.last_upload
        memory = Memory(self.digests, VERSIONS, told_ready, occasion.judged_after(self.rule_signals), last_upload)
        return NewStanding(self.subject.id, worst(self.verdicts), self.summary, memory, count, due_at)


def analyse(batch: Batch, subject: Subject, before: Claim, analyses: Sequence[Analysis], now: datetime) -> Findings:
    found, case, upload_ids = Findings(subject, before, now), None, []
    for analysis in (analysis for analysis in analyses if subject.kind in analysis.kinds):
        try:
            if case is None:
                case = found.case = batch.case(subject)
                upload_ids = case.upload_ids
            outcome = analysis.run(case)
            if outcome is None and analysis.name in before.memory.digests:
                outcome = unknown("This analysis no longer applies.", None)
            if outcome:
                found.add(analysis.name, analysis.version, outcome, upload_ids)
        except Exception as error:
            found.fail(analysis.name, error)
            found.add(analysis.name, analysis.version, unknown(FAILED), upload_ids)
    return found


def _tell_if_ready(connection: Connection, project: StoredProject, found: Findings) -> bool:
    """Whether people now know. They are told once until it is plainly not ready; a gap in readings is no news."""
    subject, status = found.subject, found.summary.unloading and found.summary.unloading.status
    told = found.before.memory.told_ready and status != "not_ready"
    if status == "ready" and not told and subject.parent_id is None:
        news = News(subject=subject.name, subject_kind=subject.kind).merged(found.news_of("unloading"))
        publish(connection, project, "unloading.ready", news)
        return True
    return told


def _follow_alarms(connection: Connection, found: Findings, occasion: Occasion, stored: list[TrackedAlarm]) -> None:
    """A section knows of an instrument that is out of service only by its alarms, so a change must reach it."""
    subject = found.subject
    before = [(alarm.state, alarm.needs_review) for alarm in stored]
    lifecycle.follow(connection, occasion, found.signals, stored)
    if subject.parent_id and occasion.is_retired:
        after = alarms.of_subjects(connection, [subject.id]).get(subject.id, [])
        if before != [(alarm.state, alarm.needs_review) for alarm in after]:
            work.mark_stale(connection, [subject.parent_id])


def _write(connection: Connection, batch: Batch, findings: list[Findings]) -> None:
    results.add(connection, [result for found in findings for result in found.results])
    stored, standings = alarms.of_subjects(connection, [found.subject.id for found in findings]), []
    for found in findings:
        project = batch.projects[found.subject.project_id]
        occasion = found.occasion(project)
        _follow_alarms(connection, found, occasion, stored.get(found.subject.id, []))
        standings.append(found.standing(_tell_if_ready(connection, project, found), occasion))
    work.save_standings(connection, standings)
    for project_id, known in batch.experience.items():
        if experience.of_project(connection, project_id) != known:
            experience.mark_learners_stale(connection, project_id)


def recompute_batch(
    database: Database,
    urgent: bool,
    worker: str,
    analyses: Sequence[Analysis] = ANALYSES,
    give_way: Callable[[], None] = lambda: None,
) -> int:
    """Returns how many subjects were claimed. `give_way` is called between subjects."""
    with database.transaction() as connection:
        started_at = clock.now()
        claimed = work.claim(connection, urgent, URGENT_BATCH if urgent else BACKGROUND_BATCH)
        wanted = subjects.by_ids(connection, claimed) if claimed else []
        failures: dict[int, list[Failure]] = {subject.project_id: [] for subject in wanted}

        def process(some: list[Subject]) -> None:
            with connection.begin_nested():
                batch, findings = Batch(connection, some), []
                for subject in some:
                    give_way()
                    findings.append(analyse(batch, subject, claimed[subject.id], analyses, started_at))
                _write(connection, batch, findings)
            for found in findings:
                failures[found.subject.project_id] += found.failures

        if wanted and _attempt(connection, process, wanted):
            # Something outside an analysis broke. Find whose it is, so that the others go through.
            for subject in wanted:
                if error := _attempt(connection, process, [subject]):
                    failures[subject.project_id] += _give_up(
                        connection, subject, claimed[subject.id], error, started_at
                    )
        for project_id, failed in failures.items():
            count = sum(subject.project_id == project_id for subject in wanted)
            finished = NewRun(
                project_id, "change" if urgent else "sweep", worker, started_at, clock.now(), count, failed
            )
            work.record_run(connection, finished)
    return len(claimed)


def _attempt(connection: Connection, process: Callable[[list[Subject]], None], some: list[Subject]) -> Exception | None:
    try:
        process(some)
    except Exception as error:
        if not is_usable(connection):
            raise UnavailableError("The database went away during a run.") from error
        if is_disk_full(error):  # no fault of any subject's
            raise
        return error
    return None


def _give_up(connection: Connection, subject: Subject, before: Claim, error: Exception, now: datetime) -> list[Failure]:
    found = Findings(subject, before, now)
    found.fail("storage", error)
    for name in before.memory.digests:
        found.add(name, 0, unknown(FAILED), [])
    results.add(connection, found.results)
    occasion = found.occasion(projects.by_ids(connection, {subject.project_id})[subject.project_id])
    work.save_standings(connection, [found.standing(before.memory.told_ready, occasion)])

    def raise_alarm(_: list[Subject]) -> None:
        with connection.begin_nested():
            stored = alarms.of_subjects(connection, [subject.id]).get(subject.id, [])
            lifecycle.follow(connection, occasion, found.signals, stored)

    _attempt(connection, raise_alarm, [])
    return found.failures


def recompute_all(database: Database, worker: str = "command", advance: Callable[[int], None] = lambda _: None) -> None:
    """Work until nothing is left to claim."""
    while count := recompute_batch(database, True, worker) or recompute_batch(database, False, worker):
        advance(count)
