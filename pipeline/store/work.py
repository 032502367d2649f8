"""The queue of stale subjects, the record of runs, and the workers' pulse."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import select

from pipeline.methods.common import SEVERITY, Verdict
from pipeline.model.base import Json
from pipeline.model.conditions import VerdictName
from pipeline.model.held_back import HeldBack
from pipeline.model.instrument_kinds import DEFAULT_KIND, Watches, kinds_watching
from pipeline.model.quantities import LOADING_QUANTITIES
from pipeline.model.records import dumps
from pipeline.model.summary import Summary
from pipeline.store import sentences
from pipeline.store.database import Connection, Lock, notify, rows, run, scalar, scalars
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import runs

STALE_CHANNEL = "softground_stale"
URGENT_SUBJECTS = 300  # a larger change queues behind daily uploads
WORKER_TIMEOUT_SECONDS = 20
FROZEN_SECONDS = 30
LATE_SECONDS = 120
MOST_SCREENED = 5000  # a larger upload is a transfer of history
RUNS_KEPT_DAYS = 30


class Judged(NamedTuple):
    """The observations that a rule has seen."""

    first_day: float
    last_day: float
    observations: int


@dataclass(frozen=True)
class Memory:
    """What one run leaves for the next, in the `digests` column."""

    digests: dict[str, str]  # of each analysis's latest result
    versions: str | None = None
    told_ready: bool = False
    judged: dict[str, Judged] = field(default_factory=dict)  # by rule and source
    last_upload: int = 0
    told_unpermitted: list[str] = field(default_factory=list)  # the times of those changes of the fill
    held_back: Json = field(default_factory=dict)  # by verdict
    told_neighbours: list[float | None] = field(default_factory=list)  # its chainage, and its figures in service

    @classmethod
    def from_column(cls, column: Json) -> "Memory":
        digests = dict(column)
        own = {part.name: digests.pop(part.name) for part in fields(cls) if part.name in column}
        own["judged"] = {name: Judged(*span) for name, span in own.get("judged", {}).items()}
        return cls(digests, **own)

    @property
    def column(self) -> Json:
        own = {name: value for name, value in vars(self).items() if name != "digests"}
        return {**self.digests, **own, "judged": {name: list(span) for name, span in self.judged.items()}}


@dataclass(frozen=True)
class Claim:
    failures: int
    memory: Memory
    marks: frozenset[int] = frozenset()


@dataclass(frozen=True)
class NewStanding:
    subject_id: int
    status: Verdict
    summary: Summary
    memory: Memory
    failures: int
    due_at: datetime | None


@dataclass(frozen=True)
class Failure:
    subject: str
    analysis: str
    error: str


@dataclass(frozen=True)
class NewRun:
    project_id: int
    trigger: Literal["change", "sweep"]
    worker: str
    started_at: datetime
    finished_at: datetime
    subjects: int
    failures: list[Failure]


@dataclass(frozen=True)
class StoredRun(NewRun):
    id: int


def mark_stale(connection: Connection, subject_ids: Iterable[int], has_new_readings: bool = False) -> None:
    """Mark subjects and all that reads them: members, parents, the site, and the neighbours and zones judged by them.

    A group stands beside its members in the queue, so that they share work and their alarms come out together.
    """
    ids = list(subject_ids)
    if not ids:
        return
    run(
        connection,
        """WITH named AS (SELECT * FROM subjects WHERE id = ANY(:ids) AND kind <> 'deleted'), affected AS (
               SELECT id FROM named
               UNION SELECT parent_id FROM named WHERE parent_id IS NOT NULL
               UNION SELECT id FROM subjects WHERE parent_id = ANY(:ids)
               UNION SELECT subjects.id FROM subjects JOIN named USING (parent_id)
                   WHERE (SELECT kind FROM subjects WHERE id = named.parent_id) = 'section'
                         AND coalesce(named.settings ->> 'kind', :default)
                             = ANY(CAST(:read_by_all AS text[]) || coalesce(subjects.settings ->> 'kind', :default))
                      OR EXISTS (SELECT FROM series WHERE subject_id = named.id AND quantity = ANY(:loading))
                      OR subjects.settings #>> '{casing,top_stake}' = named.name
               UNION SELECT zone.id FROM subjects AS edge JOIN subjects AS zone USING (project_id)
                   WHERE edge.id IN (SELECT coalesce(parent_id, id) FROM named) AND edge.kind = 'section'
                     AND zone.kind = 'section' AND zone.settings -> 'edges' ? edge.name
               UNION SELECT id FROM subjects WHERE kind = 'site'
                   AND project_id IN (SELECT project_id FROM named WHERE kind IN ('load_test', 'foundation')))
           INSERT INTO stale (subject_id, urgent, unscreened)
           SELECT id, count(*) OVER () <= :few, :is_screened AND id = ANY(:ids) AND kind = 'instrument'
           FROM affected JOIN subjects USING (id)
           ORDER BY bool_or(id = ANY(:ids)) OVER (PARTITION BY coalesce(parent_id, id)) DESC,
                    coalesce(parent_id, id), id = ANY(:ids) DESC, parent_id IS NULL, id""",
        ids=ids,
        default=DEFAULT_KIND,
        read_by_all=kinds_watching(Watches.LOAD | Watches.SURFACE),
        loading=list(LOADING_QUANTITIES),
        few=URGENT_SUBJECTS,
        is_screened=has_new_readings and len(ids) <= MOST_SCREENED,
    )
    notify(connection, STALE_CHANNEL)


def mark_alone_stale(connection: Connection, subject_ids: list[int]) -> None:
    """Without their members."""
    if subject_ids:
        run(
            connection,
            "INSERT INTO stale (subject_id, urgent) SELECT unnest(CAST(:ids AS int[])), true",
            ids=subject_ids,
        )
        notify(connection, STALE_CHANNEL)


def mark_project_stale(connection: Connection, project_id: int) -> int:
    # A section follows its instruments, so that they share work within a batch.
    query = """INSERT INTO stale (subject_id, urgent) SELECT id, false FROM subjects
               WHERE project_id = :project AND kind <> 'deleted' ORDER BY coalesce(parent_id, id), id"""
    notify(connection, STALE_CHANNEL)
    return run(connection, query, project=project_id)


def mark_due(connection: Connection, versions: str | None = None) -> int:
    """Mark subjects whose time has come, and those last analysed by other `versions` of the analyses."""
    if not scalar(connection, "SELECT pg_try_advisory_xact_lock(:key, 0)", key=int(Lock.SWEEP)):
        return 0
    outdated = "OR digests ->> 'versions' IS DISTINCT FROM :versions" if versions else ""
    marked = run(
        connection,
        f"""INSERT INTO stale (subject_id, urgent) SELECT subject_id, false FROM standings
            WHERE (due_at <= now() {outdated})
              AND project_id NOT IN (SELECT id FROM projects WHERE settings @> '{{"archived": true}}')
              AND NOT EXISTS (SELECT FROM stale WHERE stale.subject_id = standings.subject_id) ORDER BY subject_id""",
        versions=versions,
    )
    if marked:
        notify(connection, STALE_CHANNEL)
    return marked


def defer(connection: Connection, subject_ids: list[int], urgent: bool) -> dict[int, int]:
    """Returns each one's new mark."""
    query = """INSERT INTO stale (subject_id, urgent, deferred) SELECT unnest(CAST(:ids AS int[])), :urgent, true
               RETURNING subject_id, id"""
    notify(connection, STALE_CHANNEL)
    return {row["subject_id"]: row["id"] for row in rows(connection, query, ids=subject_ids, urgent=urgent)}


def held_back(connection: Connection, subject_ids: list[int]) -> dict[int, dict[VerdictName, list[HeldBack]]]:
    """A new section takes over from a deleted one of its name."""
    query = """SELECT subject_id, CASE WHEN digests <> '{}' OR own.kind <> 'section' THEN digests -> 'held_back' ELSE (
                   SELECT settings -> 'held_back' FROM subjects WHERE project_id = own.project_id AND kind = 'deleted'
                   AND settings ->> 'kind' = 'section' AND settings -> 'document' ->> 'name' = own.name
                   ORDER BY id DESC LIMIT 1) END AS held
               FROM standings JOIN subjects AS own ON own.id = subject_id WHERE subject_id = ANY(:ids)"""
    return {
        row["subject_id"]: {verdict: list(map(HeldBack.model_validate, own)) for verdict, own in row["held"].items()}
        for row in rows(connection, query, ids=subject_ids)
        if row["held"]
    }


def replace_held_back(connection: Connection, subject_id: int, held: dict[VerdictName, list[HeldBack]]) -> None:
    query = """UPDATE standings SET digests = jsonb_set(digests, '{held_back}', CAST(:held AS jsonb))
               WHERE subject_id = :subject AND digests ? 'held_back'"""
    written = {verdict: [one.model_dump(mode="json") for one in own] for verdict, own in held.items()}
    run(connection, query, subject=subject_id, held=dumps(written).decode())


def save_standings(connection: Connection, standings: list[NewStanding]) -> None:
    changed = [
        {**vars(new), "memory": None, "severity": SEVERITY[new.status], "digests": new.memory.column}
        | {"summary": sentences.as_column(new.summary)}
        for new in standings
    ]
    run(
        connection,
        """UPDATE standings SET (severity, summary, digests, failures, due_at, changed_in)
               = (new.severity, new.summary, new.digests, new.failures, new.due_at,
                  pg_current_xact_id()::text::bigint)
           FROM jsonb_to_recordset(CAST(:rows AS jsonb))
               AS new(subject_id int, severity int, summary jsonb, digests jsonb, failures int, due_at timestamptz)
           WHERE standings.subject_id = new.subject_id""",
        rows=dumps(changed).decode(),
    )


def pending(connection: Connection, project_id: int | None = None) -> int:
    query = """SELECT count(DISTINCT subject_id) AS subjects FROM stale JOIN standings USING (subject_id)
               WHERE CAST(:project AS int) IS NULL OR project_id = :project"""
    return int(scalar(connection, query, project=project_id))


def has_pending(connection: Connection, project_id: int, before: datetime | None = None) -> bool:
    query = """SELECT 1 FROM stale WHERE since <= coalesce(:before, since)
               AND (SELECT project_id FROM standings WHERE subject_id = stale.subject_id) = :project LIMIT 1"""
    return bool(rows(connection, query, project=project_id, before=before))


def is_stale(connection: Connection, subject_id: int) -> bool:
    return bool(rows(connection, "SELECT 1 FROM stale WHERE subject_id = :subject LIMIT 1", subject=subject_id))


def record_run(connection: Connection, finished: NewRun) -> None:
    run(connection, runs.insert().values(**vars(finished)))


def list_runs(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredRun]:
    return page(StoredRun, connection, select(runs).where(runs.c.project_id == project_id), runs.c.id, paging)


def prune_runs(connection: Connection) -> None:
    run(connection, "DELETE FROM runs WHERE finished_at < now() - make_interval(days => :days)", days=RUNS_KEPT_DAYS)
    run(connection, "DELETE FROM stale WHERE subject_id NOT IN (SELECT subject_id FROM standings)")
    run(connection, "DELETE FROM workers WHERE seen_at < now() - interval '1 day'")


def beat(connection: Connection, worker: str) -> None:
    run(connection, "INSERT INTO workers VALUES (:name) ON CONFLICT (name) DO UPDATE SET seen_at = now()", name=worker)


def end_frozen_sessions(connection: Connection, own_name: str) -> list[str]:
    """A worker whose pulse has stopped loses its connections, and with them its locks and claims."""
    query = """SELECT name, pg_terminate_backend(pid) FROM (
                   SELECT name, pid FROM workers JOIN pg_stat_activity ON application_name = 'softground ' || md5(name)
                   WHERE seen_at < now() - make_interval(secs => :frozen) AND name <> :own AND usename = current_user
                   OFFSET 0) AS frozen"""
    return sorted({row["name"] for row in rows(connection, query, frozen=FROZEN_SECONDS, own=own_name)})


def alarms_are_late(connection: Connection) -> bool:
    """New readings, or a change that may bear on an alarm, have waited too long."""
    query = """SELECT 1 FROM stale JOIN standings USING (subject_id)
               WHERE (urgent OR unscreened) AND NOT deferred AND since < now() - make_interval(secs => :late) LIMIT 1"""
    return bool(rows(connection, query, late=LATE_SECONDS))


def sign_off(connection: Connection, worker: str) -> None:
    run(connection, "DELETE FROM workers WHERE name = :name", name=worker)


def live_workers(connection: Connection, name_prefix: str = "") -> int:
    query = """SELECT count(*) AS live FROM workers
               WHERE seen_at > now() - make_interval(secs => :timeout) AND starts_with(name, :prefix)"""
    return int(scalar(connection, query, timeout=WORKER_TIMEOUT_SECONDS, prefix=name_prefix))


def gauges(connection: Connection) -> dict[str, float]:
    """By the name of the metric."""
    return rows(
        connection,
        """SELECT (SELECT count(DISTINCT subject_id) FROM stale) AS stale_subjects,
                  (SELECT coalesce(extract(epoch FROM now() - min(since)), 0) FROM stale) AS oldest_stale_seconds,
                  (SELECT count(*) FROM standings WHERE failures > 0) AS failing_subjects,
                  (SELECT count(*) FROM alarms WHERE state = 'open') AS open_alarms,
                  count(*) FILTER (WHERE state = 'pending') AS pending_deliveries,
                  count(*) FILTER (WHERE state = 'failed') AS failed_deliveries,
                  coalesce(extract(epoch FROM now() - min(created_at) FILTER (WHERE alarm_id IS NOT NULL)), 0)
                      AS oldest_undelivered_alarm_seconds
           FROM outbox JOIN events ON events.id = event_id WHERE state IN ('pending', 'failed')""",
    )[0]


def marked_here(connection: Connection, project_id: int) -> list[int]:
    """The subjects that this transaction has made stale: the marks carry its time."""
    query = """SELECT DISTINCT subject_id FROM stale JOIN subjects ON subjects.id = subject_id
               WHERE since = now() AND project_id = :project"""
    return scalars(connection, query, project=project_id)
