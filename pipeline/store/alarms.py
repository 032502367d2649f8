"""Alarms and the events of their lives."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, TypedDict

from sqlalchemy import Select, func, or_, select

from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.model.events import AlarmState, Answer, Basis, Ending, Payload, StoredAlarm, TrackedAlarm
from pipeline.model.held_back import Closure
from pipeline.model.stages import Stage
from pipeline.model.triggers import AlarmLevel
from pipeline.store import sentences
from pipeline.store.database import Connection, Lock, lock, rows, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.subjects import parents
from pipeline.store.tables import alarms, events, projects, subjects


class AlarmValues(TypedDict, total=False):
    """The columns that change in an alarm's life."""

    level: AlarmLevel
    state: AlarmState
    started_at: datetime
    observed_at: datetime
    ended_at: datetime
    value: float | None
    limit: float | None
    unconfirmed: bool
    assessable: bool
    historical: bool
    notified_at: datetime
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
    detail: str | None
    ended_because: Ending
    needs_review: bool
    paused: bool
    basis: Basis
    acknowledged_value: float | None
    unanswered_since: datetime | None
    passed_on: bool
    acknowledgements: list[Answer]
    stage: Stage | None
    closure: Closure
    told_value: float | None
    peak_value: float | None
    peak_limit: float | None


class AlarmKey(NamedTuple):
    project_id: int
    subject_id: int
    rule: str
    source: str
    unit: str


@dataclass(frozen=True)
class OpenCounts:
    action: int
    warning: int
    silent: int
    watch: int = 0

    @property
    def total(self) -> int:
        return self.action + self.warning + self.silent + self.watch


@dataclass(frozen=True)
class Closed:
    subject_id: int
    rule: str
    source: str
    level: AlarmLevel
    closure: Closure


@dataclass(frozen=True)
class DueAlarm:
    id: int
    project_id: int


@dataclass(frozen=True)
class StoredEvent:
    id: int
    kind: str
    created_at: datetime
    payload: Json  # passed on as stored


def take_turn(connection: Connection) -> None:
    """Take before changing an alarm or adding an event. Events then commit in id order, so a stream can resume."""
    # Every alarm waits for this lock, so a process that freezes with it must lose it.
    run(connection, "SET LOCAL idle_in_transaction_session_timeout = '40s'")
    lock(connection, Lock.EVENTS)


def _described() -> Select[Any]:
    names = (subjects.c.name.label("subject"), subjects.c.kind.label("subject_kind"), parents.c.name.label("group"))
    plan = select(projects.c.settings["trigger_plan"]).where(projects.c.id == alarms.c.project_id).scalar_subquery()
    query = (
        select(alarms, *names, plan.label("trigger_plan"))
        .join_from(alarms, subjects)
        .outerjoin(parents, subjects.c.parent_id == parents.c.id)
    )
    return query.where(subjects.c.kind != "deleted")


def of_subjects(connection: Connection, subject_ids: list[int]) -> dict[int, list[TrackedAlarm]]:
    found: dict[int, list[TrackedAlarm]] = {}
    query = _described().where(alarms.c.subject_id == func.any(subject_ids)).order_by(alarms.c.id)
    for alarm in rows_as(TrackedAlarm, connection, query):
        found.setdefault(alarm.subject_id, []).append(alarm)
    return found


def open_in_sections(connection: Connection, section_ids: list[int]) -> dict[int, list[StoredAlarm]]:
    """Their own and their members', with those that a retirement ended and nobody has reviewed."""
    section_id, found = func.coalesce(subjects.c.parent_id, subjects.c.id), dict[int, list[StoredAlarm]]()
    query = _described().add_columns(section_id.label("section_id")).where(section_id == func.any(section_ids))
    left_behind = alarms.c.needs_review & (alarms.c.ended_because == "retired")
    query = query.where((alarms.c.state == "open") | left_behind, alarms.c.level != "watch")  # that holds nothing back
    for row in rows(connection, query.order_by(alarms.c.id)):
        found.setdefault(row["section_id"], []).append(StoredAlarm.model_validate(row))
    return found


def closures(connection: Connection, subject_ids: list[int]) -> list[Closed]:
    """Of the alarms that were closed by hand, the latest last."""
    query = select(alarms).where(alarms.c.subject_id == func.any(subject_ids), alarms.c.closure.is_not(None))
    return rows_as(Closed, connection, query.order_by(alarms.c.id))


def _columns(values: AlarmValues) -> Json:
    keyed = {"keyed_detail": sentences.as_column({"detail": values["detail"]})} if "detail" in values else {}
    return {**values, **keyed}


def create(connection: Connection, key: AlarmKey, values: AlarmValues) -> int:
    return int(scalar(connection, alarms.insert().values(**key._asdict(), **_columns(values)).returning(alarms.c.id)))


def change(connection: Connection, alarm_id: int, values: AlarmValues) -> None:
    run(connection, alarms.update().where(alarms.c.id == alarm_id).values(**_columns(values)))


def get(connection: Connection, project_id: int, alarm_id: int) -> TrackedAlarm:
    query = _described().where(alarms.c.project_id == project_id, alarms.c.id == alarm_id)
    for alarm in rows_as(TrackedAlarm, connection, query):
        return alarm
    raise NotFoundError(f"There is no alarm {alarm_id} in this project.")


def listing(
    connection: Connection,
    project_id: int,
    paging: Paging,
    state: str | None = None,
    subject: str | None = None,
    during: tuple[datetime, datetime] | None = None,
) -> Listing[StoredAlarm]:
    query = _described().where(alarms.c.project_id == project_id)
    if state:
        query = query.where(alarms.c.state == state)
    if subject:
        query = query.where(or_(subjects.c.name == subject, parents.c.name == subject))
    if during:
        query = query.where(alarms.c.started_at <= during[1], func.coalesce(alarms.c.ended_at, during[1]) >= during[0])
    return page(StoredAlarm, connection, query, alarms.c.id, paging)


def most_pressing(connection: Connection, project_id: int, silence: bool, limit: int) -> list[StoredAlarm]:
    """Open alarms: action before warning, unacknowledged first."""
    query = _described().where(alarms.c.project_id == project_id, alarms.c.state == "open")
    query = query.where(alarms.c.rule == "silent" if silence else alarms.c.rule != "silent")
    order = (alarms.c.level, alarms.c.acknowledged_at.is_not(None), alarms.c.id.desc())
    return rows_as(StoredAlarm, connection, query.order_by(*order).limit(limit))


def awaiting_review(connection: Connection, project_id: int, limit: int) -> list[StoredAlarm]:
    query = _described().where(alarms.c.project_id == project_id, alarms.c.needs_review)
    return rows_as(StoredAlarm, connection, query.order_by(alarms.c.level, alarms.c.id.desc()).limit(limit))


def rename_source(connection: Connection, project_id: int, subject_kind: str, old: str, new: str) -> None:
    """In the alarms of the sections, or the foundations, that name a member."""
    query = """UPDATE alarms SET source = :new FROM subjects
               WHERE subjects.id = subject_id AND kind = :kind AND alarms.project_id = :project AND source = :old
                 AND NOT (state = 'open' AND EXISTS (
                     SELECT FROM alarms AS other WHERE (other.subject_id, other.rule, other.source, other.state)
                                                     = (alarms.subject_id, alarms.rule, :new, 'open')))"""
    run(connection, query, project=project_id, kind=subject_kind, old=old, new=new)


def count_open(connection: Connection, project_id: int) -> OpenCounts:
    query = """SELECT count(*) FILTER (WHERE level = 'action') AS action,
                      count(*) FILTER (WHERE level = 'warning' AND rule <> 'silent') AS warning,
                      count(*) FILTER (WHERE rule = 'silent') AS silent,
                      count(*) FILTER (WHERE level = 'watch') AS watch
               FROM alarms WHERE project_id = :project AND state = 'open'"""
    return rows_as(OpenCounts, connection, query, project=project_id)[0]


def due_for_reminder(connection: Connection, default_hours: float, warning_multiple: int) -> list[DueAlarm]:
    query = """SELECT alarms.id, project_id FROM alarms JOIN projects ON projects.id = project_id
               WHERE state = 'open' AND acknowledged_at IS NULL AND NOT paused AND NOT settings @> '{"archived": true}'
                 AND level <> 'watch' AND extract(epoch FROM now() - notified_at) / 3600
                     >= coalesce(CAST(settings ->> 'reminder_hours' AS float), :hours)
                        * CASE level WHEN 'action' THEN 1 ELSE :multiple END
               ORDER BY alarms.id LIMIT 1000"""
    return rows_as(DueAlarm, connection, query, hours=default_hours, multiple=warning_multiple)


def unanswered(connection: Connection, default_minutes: float) -> list[DueAlarm]:
    """Action alarms whose time is up, in projects that have a second list."""
    query = """SELECT alarms.id, project_id FROM alarms JOIN projects ON projects.id = project_id
               WHERE unanswered_since IS NOT NULL AND NOT paused AND unanswered_since > now() - interval '1 week'
                 AND NOT settings @> '{"archived": true}'
                 AND extract(epoch FROM now() - unanswered_since) / 60
                     >= coalesce(CAST(settings ->> 'escalate_after_minutes' AS float), :minutes)
                 AND EXISTS (SELECT FROM destinations WHERE destinations.project_id = projects.id
                             AND removed_at IS NULL AND destinations.settings -> 'levels' ? 'escalation')
               ORDER BY alarms.id LIMIT 1000"""
    return rows_as(DueAlarm, connection, query, minutes=default_minutes)


def add_event(connection: Connection, project_id: int, kind: str, payload: Payload, alarm_id: int | None = None) -> int:
    statement = events.insert().values(
        project_id=project_id, kind=kind, payload=sentences.as_column(payload), alarm_id=alarm_id
    )
    return int(scalar(connection, statement.returning(events.c.id)))


def list_events(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredEvent]:
    return page(
        StoredEvent,
        connection,
        select(events).where(events.c.project_id == project_id),
        events.c.id,
        paging,
        newest_first=False,
    )


def last_event_id(connection: Connection, project_id: int) -> int:
    query = "SELECT coalesce(max(id), 0) AS id FROM events WHERE project_id = :project"
    return int(scalar(connection, query, project=project_id))
