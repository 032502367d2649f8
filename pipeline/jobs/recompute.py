"""Claim stale subjects, analyse them, and write results, alarms and messages in one transaction."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Literal

from pipeline.alarms import lifecycle
from pipeline.alarms.events import publish, take_back
from pipeline.alarms.run_context import RunContext
from pipeline.analyses.analysis import Analysis, unknown
from pipeline.analyses.registry import ANALYSES
from pipeline.analyses.section.safety import AWAITED
from pipeline.evidence.case import Case
from pipeline.evidence.section.life import RESTING_DAYS
from pipeline.jobs import permit_life
from pipeline.jobs.cases import CaseLoader
from pipeline.jobs.right_of_way import give_way
from pipeline.jobs.subject_run import FAILED, SubjectRun, analyse
from pipeline.model import clock
from pipeline.model.errors import UnavailableError
from pipeline.model.events import News, TrackedAlarm
from pipeline.store import alarms, claims, experience, line, permits, projects, results, subjects, work
from pipeline.store.claims import Batch
from pipeline.store.database import Connection, Database, is_disk_full, is_usable
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject
from pipeline.store.work import Claim, Failure, NewRun

logger = logging.getLogger(__name__)
URGENT_BATCH = 20
BACKGROUND_BATCH = 100
SECOND_RUN_BATCH = 8
MOST_KEPT = 400
LOOK_UP_SECONDS = 0.1  # how often a batch looks whether newer readings wait


class KeptCases:
    """The evidence of sections that await their second run, by the mark that asks for it."""

    def __init__(self) -> None:
        self._cases: dict[frozenset[int], Case] = {}
        self._lock = threading.Lock()

    def keep(self, mark: int, case: Case) -> None:
        with self._lock:
            self._cases[frozenset([mark])] = case
            if len(self._cases) > MOST_KEPT:  # another worker has taken some
                del self._cases[next(iter(self._cases))]

    def take(self, claim: Claim) -> Case | None:
        """None if the section has been marked again, since its evidence is then out of date."""
        with self._lock:
            found = [self._cases.pop(frozenset([mark]), None) for mark in claim.marks]
        return found[0] if len(found) == 1 else None


def _has_begun_unloading(found: SubjectRun) -> bool:
    load = found.case.section.load if found.case else None
    return bool(load and load.was_last_lightened and load.scope.today - load.rest_day < RESTING_DAYS)


def _tell_if_ready(connection: Connection, project: StoredProject, found: SubjectRun) -> bool:
    """Whether people now know that it is. They are told once, and again when it is not. A missed survey is no news."""
    subject, status = found.subject, found.summary.unloading and found.summary.unloading.status
    news = News(subject=subject.name, subject_kind=subject.kind).merged(found.news_of("unloading"))
    told = found.before.memory.told_ready and found.stage in (None, "holding", "filling")
    news.conditions = [one for one in news.conditions if one.settled_by != AWAITED]
    against = [one for one in news.conditions if one.blocks and one.name != "fresh_reading"]
    if told and (against or found.stage == "filling"):
        if not _has_begun_unloading(found):
            take_back(connection, project, "unloading.withdrawn", news)
        return False
    if status == "ready" and not told and subject.parent_id is None:
        publish(connection, project, "unloading.ready", news)
        return True
    return told


def _follow_alarms(
    connection: Connection, found: SubjectRun, run_context: RunContext, stored: list[TrackedAlarm]
) -> None:
    """A section knows of an instrument that is out of service only by its alarms, so a change must reach it."""
    subject = found.subject
    before = [(alarm.state, alarm.needs_review) for alarm in stored]
    lifecycle.follow(connection, run_context, found.signals, stored)
    if subject.parent_id and run_context.is_retired:
        after = alarms.of_subjects(connection, [subject.id]).get(subject.id, [])
        if before != [(alarm.state, alarm.needs_review) for alarm in after]:
            work.mark_stale(connection, [subject.parent_id])


def _tell_the_neighbours(connection: Connection, findings: list[SubjectRun]) -> None:
    """A change of grade is judged from both its ends, so sections in service must have seen each other's figures."""
    sections = [found for found in findings if found.subject.kind == "section" and found.case]
    placed = {own: line.placed_sections(connection, own) for own in {found.subject.project_id for found in sections}}
    for found in sections:
        subject, seen = found.subject, found.before.memory.told_neighbours
        if found.for_neighbours != seen:
            old = line.beside(placed[subject.project_id], subject.name, seen[0]) if seen else []
            beside = [*old, *line.beside(placed[subject.project_id], subject.name, subject.chainage_m)]
            work.mark_alone_stale(connection, [one.id for one in beside if one.service or found.summary.service])


def _write(connection: Connection, batch: CaseLoader, findings: list[SubjectRun]) -> None:
    results.add(connection, [result for found in findings for result in found.results])
    stored, standings = alarms.of_subjects(connection, [found.subject.id for found in findings]), []
    section_ids = [found.subject.id for found in findings if found.subject.kind == "section"]
    granted = [one for one in permits.of_sections(connection, section_ids) if one.status == "approved"]
    for found in findings:
        project = batch.projects[found.subject.project_id]
        run_context = found.run_context(project)
        _follow_alarms(connection, found, run_context, stored.get(found.subject.id, []))
        permit_life.follow(connection, project, found, [one for one in granted if one.subject_id == found.subject.id])
        standings.append(found.standing(_tell_if_ready(connection, project, found), run_context))
    work.save_standings(connection, standings)
    _tell_the_neighbours(connection, findings)
    for project_id, known in batch.experience.items():
        if experience.of_project(connection, project_id) != known:
            experience.mark_learners_stale(connection, project_id)


@dataclass
class _Run:
    """One batch. With `kept`, a first run leaves its sections' slips for a second, which takes its evidence over."""

    connection: Connection
    batch: Batch
    urgent: bool
    analyses: Sequence[Analysis]
    kept: KeptCases | None
    is_second: bool = False
    started_at: datetime = field(default_factory=clock.now)
    _looked_up: float = field(default_factory=time.monotonic)

    def _must_make_room(self) -> bool:
        """A worker's batch ends early for newer readings. What it has not reached stays marked."""
        if self.kept is None or time.monotonic() - self._looked_up < LOOK_UP_SECONDS:
            return False
        self._looked_up = time.monotonic()
        return claims.has_newer(self.connection, self.batch.last_mark)

    def _process(self, some: list[Subject]) -> list[SubjectRun]:
        kept, claimed = self.kept, self.batch.claims
        at_hand = {one.id: case for one in some if kept and (case := kept.take(claimed[one.id])) and self.is_second}
        with self.connection.begin_nested():
            batch = CaseLoader(self.connection, [one for one in some if one.id not in at_hand], some)

            def case_of(subject: Subject) -> Case:
                case = at_hand.get(subject.id) or batch.case(subject)
                is_news = self.urgent or max(case.upload_ids, default=0) > claimed[subject.id].memory.last_upload
                case.is_hurried = kept is not None and not self.is_second and is_news and case.has_slow_work
                return case

            findings = []
            for subject in some:
                findings.append(analyse(case_of, subject, claimed[subject.id], self.analyses, self.started_at))
                if not self.is_second and self._must_make_room():
                    break
                give_way()
            _write(self.connection, batch, findings)
            hurried = {one.subject.id: one.case for one in findings if one.case and one.case.is_hurried}
            if kept and hurried:
                for subject_id, mark in work.defer(self.connection, list(hurried), self.urgent).items():
                    kept.keep(mark, hurried[subject_id])
        return findings

    def complete(self, worker: str) -> int:
        connection, claimed = self.connection, self.batch.claims
        if not claimed:
            return 0
        wanted = sorted(subjects.by_ids(connection, claimed), key=lambda one: list(claimed).index(one.id))
        failures: dict[int, list[Failure]] = {}  # of each subject that was reached

        def process(some: list[Subject]) -> None:
            failures.update({found.subject.id: found.failures for found in self._process(some)})

        if _attempt(connection, process, wanted):
            # Something outside an analysis broke. Find whose it is, so that the others go through.
            for subject in wanted:
                if error := _attempt(connection, process, [subject]):
                    failures[subject.id] = _give_up(connection, subject, claimed[subject.id], error, self.started_at)
        claims.release(connection, (claimed[own] for own in failures))
        trigger: Literal["change", "sweep"] = "change" if self.urgent else "sweep"
        for project_id in {subject.project_id for subject in wanted}:
            own = [failures[one.id] for one in wanted if one.project_id == project_id and one.id in failures]
            failed = [failure for listed in own for failure in listed]
            work.record_run(
                connection, NewRun(project_id, trigger, worker, self.started_at, clock.now(), len(own), failed)
            )
        return len(failures)


def recompute_batch(
    database: Database,
    urgent: bool,
    worker: str,
    analyses: Sequence[Analysis] = ANALYSES,
    kept: KeptCases | None = None,
) -> int:
    """Returns how many subjects were analysed."""
    with database.transaction() as connection:
        claimed = claims.claim(connection, urgent, URGENT_BATCH if urgent else BACKGROUND_BATCH)
        return _Run(connection, claimed, urgent, analyses, kept).complete(worker)


def finish_batch(database: Database, worker: str, kept: KeptCases | None = None) -> int:
    """The second run of sections whose alarms have gone ahead."""
    with database.transaction() as connection:
        claimed = claims.claim_deferred(connection, SECOND_RUN_BATCH)
        return _Run(connection, claimed, True, ANALYSES, kept, is_second=True).complete(worker)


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
    found = SubjectRun(subject, before, now)
    found.fail("storage", error)
    for name in before.memory.digests:
        found.add(name, 0, unknown(FAILED), [])
    results.add(connection, found.results)
    run_context = found.run_context(projects.by_ids(connection, {subject.project_id})[subject.project_id])
    work.save_standings(connection, [found.standing(before.memory.told_ready, run_context)])

    def raise_alarm(_: list[Subject]) -> None:
        with connection.begin_nested():
            stored = alarms.of_subjects(connection, [subject.id]).get(subject.id, [])
            lifecycle.follow(connection, run_context, found.signals, stored)

    _attempt(connection, raise_alarm, [])
    return found.failures


def recompute_all(database: Database, worker: str = "command", advance: Callable[[int], None] = lambda _: None) -> None:
    """Work until nothing is left to claim."""
    lanes = (partial(recompute_batch, database, urgent, worker) for urgent in (True, False))
    steps = [*lanes, partial(finish_batch, database, worker)]
    while count := next(filter(None, (step() for step in steps)), 0):
        advance(count)
