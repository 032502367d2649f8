"""Issued reports, a project's stationery, and the progress of a report that is being written."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import select

from pipeline.model.errors import NotFoundError
from pipeline.model.reports import ReportRequest
from pipeline.store.database import Connection, Lock, lock, rows, rows_as, run, scalar, scalars
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.projects import StoredAudit
from pipeline.store.tables import report_files, reports

StationeryName = Literal["logo", "template"]


@dataclass(frozen=True)
class NewReport:
    project_id: int
    sequence: int
    number: str
    request: ReportRequest
    starts_at: datetime | None
    ends_at: datetime
    upload_ids: list[int]
    subjects: list[str] | None  # the instruments and tests that it covers; None for all
    last_audit_id: int
    actor: str
    series: str  # empty for reports


@dataclass(frozen=True)
class StoredReport(NewReport):
    id: int
    issued_at: datetime


def next_sequence(connection: Connection, project_id: int, series: str = "") -> int:
    """It stays this transaction's until that ends."""
    lock(connection, Lock.REPORT, project_id)
    query = "SELECT coalesce(max(sequence), 0) + 1 FROM reports WHERE project_id = :project AND series = :series"
    return int(scalar(connection, query, project=project_id, series=series))


def last_audit_id(connection: Connection, project_id: int) -> int:
    return int(
        scalar(connection, "SELECT coalesce(max(id), 0) FROM audit WHERE project_id = :project", project=project_id)
    )


def uploads_behind(connection: Connection, project_id: int, until: datetime, names: list[str] | None) -> list[int]:
    """The standing uploads that begin by a time, and that name any of these."""
    query = """SELECT id FROM uploads WHERE project_id = :project AND withdrawn_at IS NULL
               AND coalesce(CAST(report ->> 'first_time' AS timestamptz), created_at) <= :until
               AND (CAST(:names AS text[]) IS NULL
                    OR report -> 'instruments' ?| :names OR report -> 'load_tests' ?| :names)
               ORDER BY id"""
    return scalars(connection, query, project=project_id, until=until, names=names)


def add(connection: Connection, new: NewReport, files: dict[str, bytes]) -> int:
    statement = reports.insert().values(**vars(new) | {"request": new.request.written()})
    report_id = int(scalar(connection, statement.returning(reports.c.id)))
    for name, content in files.items():
        run(connection, report_files.insert().values(report_id=report_id, format=name, content=content))
    return report_id


def get(connection: Connection, project_id: int, report_id: int) -> StoredReport:
    query = select(reports).where(reports.c.project_id == project_id, reports.c.id == report_id)
    for report in rows_as(StoredReport, connection, query):
        return report
    raise NotFoundError(f"There is no report {report_id} in this project.")


def file_of(connection: Connection, report: StoredReport, format_name: str) -> bytes:
    query = "SELECT content FROM report_files WHERE report_id = :report AND format = :format"
    for content in scalars(connection, query, report=report.id, format=format_name):
        return bytes(content)
    raise NotFoundError(f"{report.number} was not kept in that format.")


def listing(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredReport]:
    return page(
        StoredReport,
        connection,
        select(reports).where(reports.c.project_id == project_id, reports.c.series == ""),
        reports.c.id,
        paging,
    )


def changes_since(connection: Connection, project_id: int, audit_id: int) -> list[StoredAudit]:
    """Whatever may have altered readings. An upload's entry gains the names that it holds."""
    query = """SELECT audit.id, time, audit.actor, action, detail || CASE WHEN uploads.id IS NULL THEN '{}'
                      ELSE jsonb_build_object('named', (report -> 'instruments') || (report -> 'load_tests'),
                                              'tests', report -> 'load_tests', 'foundations', (
                          SELECT jsonb_agg(DISTINCT above.name)
                          FROM subjects AS test JOIN subjects AS above ON above.id = test.parent_id
                          WHERE test.project_id = uploads.project_id AND test.kind = 'load_test'
                            AND report -> 'load_tests' ? test.name)) END AS detail
               FROM audit LEFT JOIN uploads ON action = 'upload' AND CAST(uploads.id AS text) = detail ->> 'upload'
               WHERE audit.project_id = :project AND audit.id > :after
                 AND (action = 'edit foundation' OR action ~
                      '^(upload$|withdraw|(exclude|restore) reading|merge|(edit|delete) (instrument|load test))')
               ORDER BY audit.id"""
    return rows_as(StoredAudit, connection, query, project=project_id, after=audit_id)


def stationery(connection: Connection, project_id: int) -> dict[StationeryName, bytes]:
    query = "SELECT name, content FROM stationery WHERE project_id = :project"
    return {row["name"]: bytes(row["content"]) for row in rows(connection, query, project=project_id)}


def set_stationery(connection: Connection, project_id: int, name: StationeryName, content: bytes | None) -> None:
    run(
        connection, "DELETE FROM stationery WHERE project_id = :project AND name = :name", project=project_id, name=name
    )
    if content:
        query = "INSERT INTO stationery VALUES (:project, :name, :content)"
        run(connection, query, project=project_id, name=name, content=content)


def set_progress(connection: Connection, project_id: int, name: str, share: float) -> None:
    run(connection, "DELETE FROM progress WHERE updated_at < now() - interval '1 hour'")
    query = """INSERT INTO progress VALUES (:project, :name, :share)
               ON CONFLICT (project_id, name) DO UPDATE SET share = excluded.share, updated_at = now()"""
    run(connection, query, project=project_id, name=name, share=share)


def progress(connection: Connection, project_id: int, name: str) -> float:
    query = "SELECT coalesce(max(share), 0) FROM progress WHERE project_id = :project AND name = :name"
    return float(scalar(connection, query, project=project_id, name=name))
