"""Requests that wait for an approver."""

from typing import Any, NamedTuple

from sqlalchemy import Select, func, select

from pipeline.model.approvals import ApprovalFacts, ApprovalStatus, Consequence, Deed
from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.store.database import Connection, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import approvals


class NewApproval(NamedTuple):
    project_id: int
    requested_by: str
    token_id: int
    effects: list[Consequence]
    deeds: list[Deed]
    request: Json  # its method, path, query and media type
    body: bytes


class StoredApproval(ApprovalFacts):
    token_id: int
    deeds: list[Deed]
    request: Json


def _described(project_id: int) -> Select[Any]:
    return select(*(one for one in approvals.c if one.name != "body")).where(approvals.c.project_id == project_id)


def create(connection: Connection, new: NewApproval) -> int:
    statement = approvals.insert().values(**new._asdict(), status="waiting")
    return int(scalar(connection, statement.returning(approvals.c.id)))


def get(connection: Connection, project_id: int, approval_id: int) -> StoredApproval:
    for found in rows_as(StoredApproval, connection, _described(project_id).where(approvals.c.id == approval_id)):
        return found
    raise NotFoundError(f"There is no request {approval_id} in this project.")


def body_of(connection: Connection, approval_id: int) -> bytes:
    return bytes(scalar(connection, select(approvals.c.body).where(approvals.c.id == approval_id)))


def listing(
    connection: Connection, project_id: int, paging: Paging, status: str | None = None
) -> Listing[StoredApproval]:
    query = _described(project_id)
    return page(
        StoredApproval,
        connection,
        query.where(approvals.c.status == status) if status else query,
        approvals.c.id,
        paging,
    )


def decide(connection: Connection, approval_id: int, status: ApprovalStatus, actor: str, note: str) -> bool:
    """False if someone was first."""
    statement = approvals.update().where(approvals.c.id == approval_id, approvals.c.status == "waiting")
    return bool(run(connection, statement.values(status=status, decided_by=actor, decided_at=func.now(), note=note)))
