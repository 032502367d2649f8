"""Permits."""

from datetime import datetime
from typing import Any, NamedTuple, TypedDict

from sqlalchemy import Select, func, select

from pipeline.model.errors import NotFoundError
from pipeline.model.permits import PermitEvidence, PermitKind, PermitStatus, StoredPermit
from pipeline.store.database import Connection, rows, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import permits, reports, subjects

LIVE = ("requested", "approved")


class NewPermit(NamedTuple):
    project_id: int
    subject_id: int
    kind: PermitKind
    lift_m: float | None
    note: str
    requested_by: str
    token_id: int
    expires_at: datetime


class PermitValues(TypedDict, total=False):
    status: PermitStatus
    lift_m: float | None
    decided_by: str
    decided_at: datetime
    report_id: int
    evidence: PermitEvidence
    expires_at: datetime
    ended_at: datetime
    reason: str | None


def _described() -> Select[Any]:
    name = func.coalesce(subjects.c.settings["document"]["name"].astext, subjects.c.name)  # a deleted one's too
    return (
        select(permits, name.label("section"), reports.c.number)
        .join_from(permits, subjects)
        .outerjoin(reports, reports.c.id == permits.c.report_id)
    )


def create(connection: Connection, new: NewPermit) -> int:
    return int(scalar(connection, permits.insert().values(**new._asdict(), status="requested").returning(permits.c.id)))


def change(connection: Connection, permit_id: int, values: PermitValues) -> None:
    run(connection, permits.update().where(permits.c.id == permit_id).values(**values))


def get(connection: Connection, project_id: int, permit_id: int) -> StoredPermit:
    query = _described().where(permits.c.project_id == project_id, permits.c.id == permit_id)
    for permit in rows_as(StoredPermit, connection, query):
        return permit
    raise NotFoundError(f"There is no permit {permit_id} in this project.")


def listing(
    connection: Connection,
    project_id: int,
    paging: Paging,
    statuses: list[str] | None = None,
    section: str | None = None,
) -> Listing[StoredPermit]:
    query = _described().where(permits.c.project_id == project_id)
    query = query.where(permits.c.status.in_(statuses)) if statuses else query
    query = query.where(subjects.c.name == section) if section else query
    return page(StoredPermit, connection, query, permits.c.id, paging)


def of_sections(connection: Connection, subject_ids: list[int]) -> list[StoredPermit]:
    query = _described().where(permits.c.subject_id == func.any(subject_ids)).order_by(permits.c.id)
    return rows_as(StoredPermit, connection, query) if subject_ids else []


def first_granted(connection: Connection, project_ids: list[int]) -> dict[int, datetime]:
    """Since when permits have been in use, by project."""
    query = """SELECT project_id, min(decided_at) AS since FROM permits
               WHERE project_id = ANY(:ids) AND report_id IS NOT NULL GROUP BY project_id"""
    return {row["project_id"]: row["since"] for row in rows(connection, query, ids=project_ids)} if project_ids else {}


def overdue(connection: Connection) -> list[StoredPermit]:
    query = _described().where(permits.c.status.in_(LIVE), permits.c.expires_at <= func.now())
    return rows_as(StoredPermit, connection, query)
