"""A project at a glance, from standings alone and with every list bounded."""

from dataclasses import dataclass
from datetime import datetime
from typing import cast

from sqlalchemy import func, select

from pipeline.methods.common import SEVERITY, Verdict
from pipeline.model.instrument_kinds import Watches, kinds_watching
from pipeline.model.records import dumps
from pipeline.store.database import Connection, rows, rows_as, scalar, scalars
from pipeline.store.tables import approvals, permits

VERDICTS = {rank: cast("Verdict", verdict) for verdict, rank in SEVERITY.items()}


@dataclass(frozen=True)
class Ranked:
    severity: int

    @property
    def status(self) -> Verdict:
        return VERDICTS[self.severity]


@dataclass(frozen=True)
class StatusCount(Ranked):
    kind: str
    count: int


@dataclass(frozen=True)
class Position(Ranked):
    name: str
    section: str | None
    side: str | None
    settlement_mm: float | None
    rate_mm_day: float | None
    final_mm: float | None
    easting_m: float | None
    northing_m: float | None
    offset_m: float | None
    chainage_m: float | None


def counts(connection: Connection, project_id: int) -> list[StatusCount]:
    query = "SELECT kind, severity, count(*) FROM standings WHERE project_id = :project GROUP BY kind, severity"
    return rows_as(StatusCount, connection, query, project=project_id)


def positions(connection: Connection, project_id: int, limit: int) -> list[Position]:
    """Where the instruments with the worst status stand: by coordinates, or by chainage and offset."""
    query = """SELECT own.name, severity, own.settings -> 'easting_m' AS easting_m, own.settings -> 'side' AS side,
                      own.settings -> 'northing_m' AS northing_m, own.settings -> 'offset_m' AS offset_m,
                      parent.name AS section, parent.settings -> 'chainage_m' AS chainage_m,
                      summary -> 'settlement_mm' AS settlement_mm, summary -> 'rate_mm_day' AS rate_mm_day,
                      summary #> '{headline,final_mm}' AS final_mm
               FROM (SELECT subject_id, severity, summary FROM standings
                     WHERE project_id = :project AND kind = 'instrument'
                     ORDER BY severity DESC, subject_id DESC LIMIT :limit) AS worst
               JOIN subjects AS own ON own.id = subject_id LEFT JOIN subjects AS parent ON parent.id = own.parent_id
               WHERE NOT own.settings @> '{"retired": true}' AND (coalesce(own.settings ->> 'kind', '') <> ALL(:fill)
                     OR own.settings ?| ARRAY['offset_m', 'easting_m'])"""
    return rows_as(Position, connection, query, project=project_id, limit=limit, fill=kinds_watching(Watches.FILL))


def decided(connection: Connection, project_id: int, decision: str, status: str, limit: int) -> dict[str, bool]:
    """The sections whose next_lift or unloading has this status, and whether by waiver."""
    query = """SELECT name, summary -> :decision ->> 'by_waiver' = 'true' AS by_waiver FROM (
                   SELECT subject_id, summary FROM standings WHERE project_id = :project AND kind = 'section'
                   AND summary -> :decision ->> 'status' = :status
                   AND NOT EXISTS (SELECT FROM stale WHERE stale.subject_id = standings.subject_id)
                   ORDER BY subject_id LIMIT :limit) AS found
               JOIN subjects ON id = subject_id ORDER BY id"""
    found = rows(connection, query, project=project_id, decision=decision, status=status, limit=limit)
    return {row["name"]: bool(row["by_waiver"]) for row in found}


@dataclass(frozen=True)
class Scheduled:
    instrument: str
    section: str | None
    due_at: datetime
    read_at: datetime | None


def due_before(connection: Connection, project_id: int, end: datetime, hours: dict[str, float]) -> list[Scheduled]:
    """`hours` are shorter intervals, by the name of an instrument or its section."""
    query = """SELECT * FROM (
                   SELECT own.name AS instrument, parent.name AS section, summary ->> 'read_at' AS read_at, least(
                       CAST(summary ->> 'due_at' AS timestamptz),
                       CAST(summary ->> 'read_at' AS timestamptz) + interval '1 hour' * least(
                           CAST(hurried ->> own.name AS float), CAST(hurried ->> parent.name AS float))) AS due_at
                   FROM CAST(:hours AS jsonb) AS hurried, standings JOIN subjects AS own ON own.id = subject_id
                   LEFT JOIN subjects AS parent ON parent.id = own.parent_id
                   WHERE standings.project_id = :project AND standings.kind = 'instrument'
                     AND NOT own.settings @> '{"retired": true}') AS scheduled
               WHERE due_at < :end ORDER BY due_at, instrument"""
    return rows_as(Scheduled, connection, query, project=project_id, end=end, hours=dumps(hours).decode())


def unread(connection: Connection, project_id: int) -> list[str]:
    """The instruments whose readings are too old, whether or not that has raised an alarm."""
    query = """SELECT name FROM standings JOIN subjects ON id = subject_id
               WHERE standings.project_id = :project AND standings.kind = 'instrument'
                 AND summary ->> 'overdue' = 'true' AND summary ? 'read_at' ORDER BY severity DESC, id"""
    return scalars(connection, query, project=project_id)


def ready_plates(connection: Connection, project_id: int) -> dict[str, bool]:
    """Those in no section, and whether by waiver."""
    query = """SELECT name, summary #>> '{unloading,by_waiver}' = 'true' AS by_waiver
               FROM standings JOIN subjects ON id = subject_id
               WHERE standings.project_id = :project AND standings.kind = 'instrument' AND parent_id IS NULL
                 AND summary #>> '{unloading,status}' = 'ready'
                 AND NOT EXISTS (SELECT FROM stale WHERE stale.subject_id = standings.subject_id) ORDER BY id"""
    return {row["name"]: bool(row["by_waiver"]) for row in rows(connection, query, project=project_id)}


def count_awaiting(connection: Connection, project_id: int) -> int:
    """Permits and changes that wait for an approver."""
    counted = (
        select(func.count()).where(table.c.project_id == project_id, table.c.status == status)
        for table, status in ((permits, "requested"), (approvals, "waiting"))
    )
    return sum(scalar(connection, query) for query in counted)
