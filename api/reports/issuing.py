"""An issued report has a number, and is kept as it was. What changes its readings afterwards is listed beside it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo

from api.reports import FORMATS, rendered, while_gathering
from api.reports.document import Advance
from api.reports.gathering import gather
from pipeline.evidence.checksums import CORRECTING
from pipeline.jobs.right_of_way import turn_for_a_report
from pipeline.model import clock
from pipeline.model.errors import ConflictError
from pipeline.model.reports import ReportRequest
from pipeline.store import projects, reports, work
from pipeline.store.database import Connection, Database
from pipeline.store.projects import StoredAudit, StoredProject
from pipeline.store.reports import NewReport, StoredReport

WAIT_SECONDS = 60
LULL_SECONDS = 10
PAUSE_SECONDS = 0.2
STILL_ANALYSING = "New data are still being analysed. Issue the report when that has finished."


def _wait_for_results(database: Database, project: StoredProject, asked_at: datetime) -> None:
    """Of what came before the request."""
    for _ in range(round(WAIT_SECONDS / PAUSE_SECONDS)):
        with database.transaction() as connection:
            if not work.has_pending(connection, project.id, asked_at):
                return
            if not work.live_workers(connection):
                break
        time.sleep(PAUSE_SECONDS)
    raise ConflictError(STILL_ANALYSING)


@contextmanager
def _settled_snapshot(database: Database, project: StoredProject) -> Iterator[tuple[Connection, bool]]:
    """And whether its results are of its readings. While rows keep coming, there may be no such moment."""
    for tries_left in reversed(range(round(LULL_SECONDS / PAUSE_SECONDS))):
        with database.snapshot() as frozen:
            is_settled = not work.has_pending(frozen, project.id)
            if is_settled or not tries_left:
                yield frozen, is_settled
                return
        time.sleep(PAUSE_SECONDS)


def _ending_by(asked: ReportRequest, time: datetime, zone: tzinfo) -> ReportRequest:
    is_past = asked.until and clock.last_moment(asked.until, zone) < time
    return asked if is_past else asked.model_copy(update={"until": time})


def issue(
    database: Database, project: StoredProject, asked: ReportRequest, actor: str, advance: Advance
) -> StoredReport:
    asked_at = clock.now()
    _wait_for_results(database, project, asked_at)
    with turn_for_a_report(), database.transaction() as connection:
        sequence = reports.next_sequence(connection, project.id)
        number = f"{project.settings.reporting.number_prefix}{sequence:03}"
        with _settled_snapshot(database, project) as (frozen, is_settled):
            # A report on a time that is past works its verdicts out itself.
            dated = asked if is_settled else _ending_by(asked, asked_at, project.zone)
            report = gather(frozen, projects.get(frozen, project.key), dated, True, while_gathering(advance), number)
            used = reports.uploads_behind(frozen, project.id, report.end, report.subjects)
            audit_id = reports.last_audit_id(frozen, project.id)
        new = NewReport(
            project.id, sequence, number, asked, report.start, report.end, used, report.subjects, audit_id, actor, ""
        )
        report_id = reports.add(connection, new, rendered(report, list(FORMATS), advance))
        projects.record(connection, project.id, actor, "issue report", {"name": number, "report": report_id})
        return reports.get(connection, project.id, report_id)


def _reaches_back(report: StoredReport, before: object, after: object, zone: tzinfo) -> bool:
    """Whether a changed setting bears on the report. A dated entry does so from its date on."""
    if not all(isinstance(own, list | None) for own in (before, after)):
        return before != after
    old, new = (own if isinstance(own, list) else [] for own in (before, after))
    changed = [entry for entry in (*old, *new) if entry not in old or entry not in new]
    return any(
        "time" not in entry or clock.in_zone(datetime.fromisoformat(entry["time"]), zone) <= report.ends_at
        for entry in changed
    )


def _names_in(report: StoredReport, entry: StoredAudit, zone: tzinfo) -> list[str]:
    detail = entry.detail
    if entry.action == "edit foundation":
        return []
    if not entry.action.startswith("edit"):
        return [*detail.get("named", []), *(detail[name] for name in ("instrument", "name", "into") if name in detail)]
    old = {one["name"]: one for one in detail["before"]}
    telling = None if entry.action.endswith("test") else CORRECTING
    return [
        one["name"]
        for one in detail["after"]
        if one["name"] in old
        and any(_reaches_back(report, old[one["name"]].get(name), one.get(name), zone) for name in telling or one)
    ]


def _foundations_in(entry: StoredAudit) -> list[str | None]:
    """Those whose tests or design it changed."""
    detail = entry.detail
    edited = [*detail.get("before", []), *detail.get("after", [])] if entry.action.startswith("edit") else []
    named_in = "name" if entry.action == "edit foundation" else "foundation"
    return [*(detail.get("foundations") or []), *(one.get(named_in) for one in edited)]


def corrects(report: StoredReport, entry: StoredAudit, zone: tzinfo) -> bool:
    """Whether a later change reaches back into what the report covers."""
    detail, names = entry.detail, _names_in(report, entry, zone)
    if entry.id <= report.last_audit_id:
        return False
    if entry.action == "withdraw upload":
        return detail["upload"] in report.upload_ids
    if report.request.kind == "foundation" and report.request.foundation in _foundations_in(entry):
        return True
    if not names or (report.subjects is not None and not set(names) & set(report.subjects)):
        return False
    if entry.action == "upload" and not detail.get("earliest_written"):
        return bool(detail.get("tests")) and report.request.kind == "foundation"
    since = detail.get("earliest_written") or detail.get("start")
    return since is None or datetime.fromisoformat(since) <= report.ends_at
