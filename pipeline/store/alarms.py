"""Alarms and the events of their lives."""

from datetime import datetime
from typing import Any

from sqlalchemy import Select, func, or_, select

from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.store.database import Connection, Lock, lock, one, rows, run
from pipeline.store.paging import Paging, page
from pipeline.store.subjects import parents
from pipeline.store.tables import alarms, events, subjects


def take_turn(connection: Connection) -> None:
    """Take before changing an alarm or adding an event. Events then commit in id order, so a stream can resume."""
    lock(connection, Lock.EVENTS)


def _described() -> Select[Any]:
    names = (subjects.c.name.label("subject"), subjects.c.kind.label("subject_kind"), parents.c.name.label("group"))
    return select(alarms, *names).join_from(alarms, subjects).outerjoin(parents, subjects.c.parent_id == parents.c.id)


def of_subjects(connection: Connection, subject_ids: list[int]) -> dict[int, list[Json]]:
    found: dict[int, list[Json]] = {}
    for row in rows(connection, "SELECT * FROM alarms WHERE subject_id = ANY(:ids) ORDER BY id", ids=subject_ids):
        found.setdefault(row["subject_id"], []).append(row)
    return found


def create(connection: Connection, values: Json) -> int:
    return int(rows(connection, alarms.insert().values(values).returning(alarms.c.id))[0]["id"])


def change(connection: Connection, alarm_id: int, values: Json) -> None:
    run(connection, alarms.update().where(alarms.c.id == alarm_id).values(values))


def get(connection: Connection, project_id: int, alarm_id: int) -> Json:
    row = one(connection, _described().where(alarms.c.project_id == project_id, alarms.c.id == alarm_id))
    if row is None:
        raise NotFoundError(f"There is no alarm {alarm_id} in this project.")
    return row


def listing(
    connection: Connection,
    project_id: int,
    paging: Paging,
    state: str | None = None,
    subject: str | None = None,
    during: tuple[datetime, datetime] | None = None,
) -> Json:
    query = _described().where(alarms.c.project_id == project_id)
    if state:
        query = query.where(alarms.c.state == state)
    if subject:
        query = query.where(or_(subjects.c.name == subject, parents.c.name == subject))
    if during:
        query = query.where(alarms.c.started_at <= during[1], func.coalesce(alarms.c.ended_at, during[1]) >= during[0])
    return page(connection, query, alarms.c.id, paging)


def most_pressing(connection: Connection, project_id: int, silence: bool, limit: int) -> list[Json]:
    """Open alarms: action before warning, unacknowledged first."""
    query = _described().where(alarms.c.project_id == project_id, alarms.c.state == "open")
    query = query.where(alarms.c.rule == "silent" if silence else alarms.c.rule != "silent")
    order = (alarms.c.level, alarms.c.acknowledged_at.is_not(None), alarms.c.id.desc())
    return rows(connection, query.order_by(*order).limit(limit))


def count_open(connection: Connection, project_id: int) -> Json:
    query = """SELECT count(*) FILTER (WHERE level = 'action') AS action,
                      count(*) FILTER (WHERE level = 'warning' AND rule <> 'silent') AS warning,
                      count(*) FILTER (WHERE rule = 'silent') AS silent
               FROM alarms WHERE project_id = :project AND state = 'open'"""
    return rows(connection, query, project=project_id)[0]


def due_for_reminder(connection: Connection, default_hours: float, warning_multiple: int) -> list[Json]:
    query = """SELECT alarms.id, project_id FROM alarms JOIN projects ON projects.id = project_id
               WHERE state = 'open' AND acknowledged_at IS NULL
                 AND extract(epoch FROM now() - notified_at) / 3600
                     >= coalesce(CAST(settings ->> 'reminder_hours' AS float), :hours)
                        * CASE level WHEN 'action' THEN 1 ELSE :multiple END
               ORDER BY alarms.id LIMIT 200"""
    return rows(connection, query, hours=default_hours, multiple=warning_multiple)


def add_event(connection: Connection, project_id: int, kind: str, payload: Json, alarm_id: int | None = None) -> int:
    statement = events.insert().values(project_id=project_id, kind=kind, payload=payload, alarm_id=alarm_id)
    return int(rows(connection, statement.returning(events.c.id))[0]["id"])


def list_events(connection: Connection, project_id: int, paging: Paging) -> Json:
    return page(
        connection, select(events).where(events.c.project_id == project_id), events.c.id, paging, newest_first=False
    )


def last_event_id(connection: Connection, project_id: int) -> int:
    query = "SELECT coalesce(max(id), 0) AS id FROM events WHERE project_id = :project"
    return int(rows(connection, query, project=project_id)[0]["id"])
