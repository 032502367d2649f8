"""Claim stale subjects, analyse them, and write results, alarms and messages in one transaction."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pipeline.alarms import lifecycle
from pipeline.alarms.events import publish
from pipeline.alarms.signals import Signal
from pipeline.analyses.case import Analysis, Outcome, unknown
from pipeline.analyses.registry import ANALYSES, VERSIONS
from pipeline.jobs.cases import Batch
from pipeline.methods.common import SEVERITY, Verdict, worst
from pipeline.model import clock
from pipeline.model.base import CONTROL, Json
from pipeline.model.errors import UnavailableError
from pipeline.store import alarms, projects, results, subjects, work
from pipeline.store.database import Connection, Database, dumps, is_usable
from pipeline.store.results import NewResult
from pipeline.store.subjects import Subject

logger = logging.getLogger(__name__)
URGENT_BATCH, BACKGROUND_BATCH = 20, 100
FAILURES_TO_ALARM = 3
FAILED = "The analysis failed. See the job runs for the error."


@dataclass
class Findings:
    results: list[NewResult] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    failures: list[Json] = field(default_factory=list)
    standing: Json = field(default_factory=dict)


def _failure(subject: Subject, analysis: str, error: Exception) -> Json:
    logger.error("%s failed for %s %s", analysis, subject.kind, subject.id, exc_info=error)
    return {
        "subject": subject.name,
        "analysis": analysis,
        "error": CONTROL.sub("?", f"{type(error).__name__}: {error}")[:300],
    }


def analyse(batch: Batch, subject: Subject, before: Json, analyses: Sequence[Analysis], now: datetime) -> Findings:
    found, digests = Findings(), {"versions": VERSIONS}
    summary: Json = {}
    verdicts: list[Verdict] = []
    due_days, case, upload_ids = [], None, []
    for analysis in (analysis for analysis in analyses if subject.kind in analysis.kinds):
        outcome: Outcome | None
        try:
            if case is None:
                case = batch.case(subject)
                upload_ids = sorted(
                    {at for gauge in case.gauges for at in gauge.upload_ids}
                    | {test.upload_id for test in case.tests if test.upload_id}
                )
            outcome = analysis.run(case)
            if outcome is None and analysis.name in before["digests"]:
                outcome = unknown("This analysis no longer applies.", None)
            text = dumps(outcome.result) if outcome else b""
        except Exception as error:
            found.failures.append(_failure(subject, analysis.name, error))
            outcome = unknown(FAILED)
            text = dumps(outcome.result)
        if outcome is None:
            continue
        digests[analysis.name] = hashlib.sha1(
            b"%d%s%s" % (analysis.version, dumps(upload_ids), text), usedforsecurity=False
        ).hexdigest()[:16]
        if digests[analysis.name] != before["digests"].get(analysis.name):
            found.results.append(
                NewResult(subject.project_id, subject.id, analysis.name, analysis.version, now, upload_ids, text)
            )
        summary |= outcome.summary
        found.signals += outcome.signals
        verdicts += [outcome.verdict] if outcome.verdict else []
        due_days += [outcome.due_day] if outcome.due_day else []
    _conclude(found, subject, before, now, worst(verdicts), clock.from_day(min(due_days)) if due_days else None)
    found.standing |= {"summary": summary, "digests": digests}
    return found


def _conclude(
    found: Findings, subject: Subject, before: Json, now: datetime, verdict: Verdict, due_at: datetime | None
) -> None:
    failures = before["failures"] + 1 if found.failures else 0
    if failures:
        due_at = now + timedelta(seconds=min(2 ** min(failures, 12), 3600))
    if failures or before["failures"]:
        state: Verdict = "ok" if not failures else "warning" if failures >= FAILURES_TO_ALARM else "unknown"
        found.signals.append(Signal.single("analysis_failing", clock.to_day(now), state, failures, FAILURES_TO_ALARM))
    found.standing = {"subject_id": subject.id, "severity": SEVERITY[verdict], "failures": failures, "due_at": due_at}


def _is_ready(summary: Json) -> bool:
    return bool(summary.get("unloading", {}).get("status") == "ready")


def _write(
    connection: Connection, batch: Batch, claimed: dict[int, Json], findings: list[tuple[Subject, Findings]]
) -> None:
    results.add(connection, [result for _, found in findings for result in found.results])
    stored = alarms.of_subjects(connection, list(claimed))
    for subject, found in findings:
        project, before, standing = batch.projects[subject.project_id], claimed[subject.id], found.standing
        lifecycle.follow(connection, project, subject.id, found.signals, stored.get(subject.id, []))
        # Told once, until the subject is plainly not ready again; a gap in the readings is no news.
        told = (
            bool(before["digests"].get("told_ready"))
            and standing["summary"].get("unloading", {}).get("status") != "not_ready"
        )
        if _is_ready(standing["summary"]) and not told and subject.parent_id is None:
            publish(
                connection, project, "unloading.ready", {"subject": subject.name, "subject_kind": subject.kind}, "ready"
            )
            told = True
        standing["digests"]["told_ready"] = told
    work.save_standings(connection, [found.standing for _, found in findings])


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
        failures: dict[int, list[Json]] = {subject.project_id: [] for subject in wanted}

        def process(some: list[Subject]) -> None:
            with connection.begin_nested():
                batch, findings = Batch(connection, some), []
                for subject in some:
                    give_way()
                    findings.append((subject, analyse(batch, subject, claimed[subject.id], analyses, started_at)))
                _write(connection, batch, {subject.id: claimed[subject.id] for subject in some}, findings)
            for subject, found in findings:
                failures[subject.project_id] += found.failures

        if wanted and _attempt(connection, process, wanted):
            # Something outside an analysis broke. Find whose it is, so that the others go through.
            for subject in wanted:
                if error := _attempt(connection, process, [subject]):
                    failures[subject.project_id] += _give_up(
                        connection, subject, claimed[subject.id], error, started_at
                    )
        for project_id, failed in failures.items():
            count = sum(subject.project_id == project_id for subject in wanted)
            trigger = "change" if urgent else "sweep"
            work.record_run(
                connection,
                project_id=project_id,
                trigger=trigger,
                worker=worker,
                started_at=started_at,
                finished_at=clock.now(),
                subjects=count,
                failures=failed,
            )
    return len(claimed)


def _attempt(connection: Connection, process: Callable[[list[Subject]], None], some: list[Subject]) -> Exception | None:
    try:
        process(some)
    except Exception as error:
        if not is_usable(connection):
            raise UnavailableError("The database went away during a run.") from error
        return error
    return None


def _give_up(connection: Connection, subject: Subject, before: Json, error: Exception, now: datetime) -> list[Json]:
    found = Findings(failures=[_failure(subject, "storage", error)])
    _conclude(found, subject, before, now, "unknown", None)
    names = [name for name in before["digests"] if name not in ("versions", "told_ready")]
    results.add(
        connection,
        [NewResult(subject.project_id, subject.id, name, 0, now, [], dumps(unknown(FAILED).result)) for name in names],
    )
    work.save_standings(
        connection, [{**found.standing, "summary": {}, "digests": {**before["digests"], **dict.fromkeys(names, "")}}]
    )

    def raise_alarm(_: list[Subject]) -> None:
        with connection.begin_nested():
            project = projects.by_ids(connection, {subject.project_id})[subject.project_id]
            lifecycle.follow(
                connection,
                project,
                subject.id,
                found.signals,
                alarms.of_subjects(connection, [subject.id]).get(subject.id, []),
            )

    _attempt(connection, raise_alarm, [])
    return found.failures


def recompute_all(database: Database, worker: str = "command", advance: Callable[[int], None] = lambda _: None) -> None:
    """Work until nothing is left to claim."""
    while count := recompute_batch(database, True, worker) or recompute_batch(database, False, worker):
        advance(count)
