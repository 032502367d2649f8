"""Files attached to an instrument's installation record. One that is removed is only hidden."""

from datetime import datetime

from sqlalchemy import func, select

from pipeline.model.errors import NotFoundError
from pipeline.model.records import Record
from pipeline.store.database import Connection, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import certificates, subjects


class Certificate(Record):
    id: int
    instrument: str
    filename: str
    actor: str
    created_at: datetime


def add(connection: Connection, project_id: int, subject_id: int, filename: str, content: bytes, actor: str) -> int:
    values = {"project_id": project_id, "subject_id": subject_id, "filename": filename, "content": content}
    return int(scalar(connection, certificates.insert().values(**values, actor=actor).returning(certificates.c.id)))


def listing(
    connection: Connection, project_id: int, paging: Paging, subject_id: int | None = None, own_id: int | None = None
) -> Listing[Certificate]:
    columns = certificates.c
    query = select(columns.id, columns.filename, columns.actor, columns.created_at, subjects.c.name.label("instrument"))
    query = query.join_from(certificates, subjects).where(
        columns.project_id == project_id, columns.removed_at.is_(None)
    )
    query = query if subject_id is None else query.where(columns.subject_id == subject_id)
    return page(
        Certificate, connection, query if own_id is None else query.where(columns.id == own_id), columns.id, paging
    )


def get(connection: Connection, project_id: int, own_id: int) -> Certificate:
    for found in listing(connection, project_id, Paging(1), own_id=own_id).items:
        return found
    raise NotFoundError(f"There is no certificate {own_id} in this project.")


def content_of(connection: Connection, certificate: Certificate) -> bytes:
    return bytes(scalar(connection, select(certificates.c.content).where(certificates.c.id == certificate.id)))


def remove(connection: Connection, certificate: Certificate) -> None:
    run(connection, certificates.update().where(certificates.c.id == certificate.id).values(removed_at=func.now()))
