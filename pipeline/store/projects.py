"""Projects, and the record of who did what in them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from pipeline.model.base import Json
from pipeline.model.errors import ConflictError, NotFoundError
from pipeline.model.site import Project
from pipeline.store.database import Connection, Lock, lock, rows_as, run
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import audit, projects


@dataclass(frozen=True)
class StoredProject:
    id: int
    settings: Project

    @property
    def key(self) -> str:
        return self.settings.key

    def require_open(self) -> None:
        if self.settings.archived:
            raise ConflictError("This project is archived. An admin can reopen it under Settings.")

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)


@dataclass(frozen=True)
class StoredAudit:
    id: int
    time: datetime
    actor: str
    action: str
    detail: Json


def create(connection: Connection, project: Project) -> StoredProject:
    statement = insert(projects).values(key=project.key, settings=project.written())
    for created in rows_as(StoredProject, connection, statement.on_conflict_do_nothing().returning(projects)):
        return created
    raise ConflictError(f"There is already a project {project.key}.")


def replace(connection: Connection, project_id: int, project: Project) -> StoredProject:
    run(connection, projects.update().where(projects.c.id == project_id).values(settings=project.written()))
    return StoredProject(project_id, project)


def find(connection: Connection, key: str) -> StoredProject | None:
    found = rows_as(StoredProject, connection, "SELECT id, settings FROM projects WHERE key = :key", key=key)
    return found[0] if found else None


def get(connection: Connection, key: str) -> StoredProject:
    project = find(connection, key)
    if project is None:
        raise NotFoundError(f"There is no project {key}.")
    return project


def by_ids(connection: Connection, ids: set[int]) -> dict[int, StoredProject]:
    found = rows_as(StoredProject, connection, "SELECT id, settings FROM projects WHERE id = ANY(:ids)", ids=list(ids))
    return {project.id: project for project in found}


def listing(connection: Connection, keys: list[str] | None, paging: Paging) -> Listing[StoredProject]:
    """`keys` of None lists every project."""
    query = select(projects) if keys is None else select(projects).where(projects.c.key.in_(keys))
    return page(StoredProject, connection, query, projects.c.id, paging, newest_first=False)


def take_turn(connection: Connection, project_id: int) -> None:
    """Changes to one project's readings and subjects happen one after another."""
    lock(connection, Lock.PROJECT, project_id)


def record(connection: Connection, project_id: int, actor: str, action: str, detail: Json) -> None:
    run(connection, audit.insert().values(project_id=project_id, actor=actor, action=action, detail=detail))


def audit_trail(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredAudit]:
    return page(StoredAudit, connection, select(audit).where(audit.c.project_id == project_id), audit.c.id, paging)


def own_entries(connection: Connection, project_id: int) -> list[StoredAudit]:
    """Those that this transaction has made: they carry its time."""
    query = """SELECT * FROM (SELECT id, time, actor, action, detail FROM audit WHERE project_id = :project
                              ORDER BY id DESC LIMIT 10000) AS latest WHERE time = now() ORDER BY id"""
    return rows_as(StoredAudit, connection, query, project=project_id)


def latest_edits(connection: Connection, project_id: int, action: str) -> list[StoredAudit]:
    query = """SELECT id, time, actor, action, detail FROM audit WHERE project_id = :project AND action = :action
               ORDER BY id DESC LIMIT 200"""
    return rows_as(StoredAudit, connection, query, project=project_id, action=action)
