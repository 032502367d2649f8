"""Engineers' waivers. One is revoked or runs out, and is never deleted."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, func, select

from pipeline.model.conditions import StoredWaiver, VerdictName
from pipeline.model.errors import NotFoundError
from pipeline.store.database import Connection, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import subjects, waivers


@dataclass(frozen=True)
class NewWaiver:
    project_id: int
    subject_id: int
    verdict: VerdictName
    condition: str
    instrument_id: int | None
    lost_instrument: str | None  # the name of one that is no longer in the section
    severity: int
    shortfall: float | None
    load_kpa: float | None
    reason: str
    actor: str
    created_at: datetime
    until: datetime | None
    faults: list[str]
    read_until: datetime | None


def _described() -> Select[Any]:
    instruments = subjects.alias("instruments")
    names = (
        subjects.c.name.label("subject"),
        subjects.c.kind.label("subject_kind"),
        func.coalesce(waivers.c.lost_instrument, instruments.c.name).label("instrument"),
    )
    query = select(waivers, *names).join_from(waivers, subjects, waivers.c.subject_id == subjects.c.id)
    return query.outerjoin(instruments, waivers.c.instrument_id == instruments.c.id)


DESCRIBED = _described()


def create(connection: Connection, waiver: NewWaiver) -> int:
    return int(scalar(connection, waivers.insert().values(**vars(waiver)).returning(waivers.c.id)))


def get(connection: Connection, project_id: int, waiver_id: int) -> StoredWaiver:
    query = DESCRIBED.where(waivers.c.project_id == project_id, waivers.c.id == waiver_id)
    for waiver in rows_as(StoredWaiver, connection, query):
        return waiver
    raise NotFoundError(f"There is no waiver {waiver_id} in this project.")


def revoke(connection: Connection, waiver_id: int, actor: str, now: datetime) -> None:
    run(connection, waivers.update().where(waivers.c.id == waiver_id).values(revoked_at=now, revoked_by=actor))


def of_subjects(connection: Connection, subject_ids: list[int]) -> list[StoredWaiver]:
    return rows_as(
        StoredWaiver, connection, DESCRIBED.where(waivers.c.subject_id == func.any(subject_ids)).order_by(waivers.c.id)
    )


def listing(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredWaiver]:
    return page(StoredWaiver, connection, DESCRIBED.where(waivers.c.project_id == project_id), waivers.c.id, paging)
