"""Deleting, restoring and merging subjects. A deleted one keeps its readings, under the kind `deleted`."""

from dataclasses import dataclass
from datetime import datetime

from pipeline.model.base import Json
from pipeline.model.records import Record, dumps
from pipeline.model.subjects import SubjectKind
from pipeline.store.database import Connection, rows_as, run, scalars
from pipeline.store.packed import State
from pipeline.store.readings import recount
from pipeline.store.subjects import Subject

# The readings of :source, each with the one that :target has at the same place.
TWINS = """series AS own JOIN series AS kept USING (quantity)
           JOIN readings AS moved ON moved.series_id = own.id
           JOIN readings AS there ON (there.series_id, there.time, there.depth_m) = (kept.id, moved.time, moved.depth_m)
           WHERE own.subject_id = :source AND kept.subject_id = :target"""
BOTH_CURRENT = f"moved.state = {State.CURRENT} AND there.state = {State.CURRENT}"
DIFFER = "abs(moved.value - there.value) > 1e-6"


class Deleted(Record):
    id: int
    kind: SubjectKind
    document: Json
    """Its settings."""
    members: list[str]
    readings: int


@dataclass(frozen=True)
class Clash:
    time: datetime
    moved: float
    there: float
    in_one_file: bool


def put_away(connection: Connection, subject: Subject, members: list[str]) -> None:
    query = "SELECT digests -> 'held_back' FROM standings WHERE subject_id = :id"
    held_back = next(iter(scalars(connection, query, id=subject.id)), None)  # for a section of its name to take over
    for table in ("results", "spellings", "stale", "standings"):
        run(connection, f"DELETE FROM {table} WHERE subject_id = :id", id=subject.id)
    run(connection, "UPDATE subjects SET parent_id = NULL WHERE parent_id = :id", id=subject.id)
    revoke = """UPDATE waivers SET revoked_at = now(), revoked_by = actor
                WHERE :id IN (subject_id, instrument_id) AND revoked_at IS NULL"""
    run(connection, revoke, id=subject.id)
    kept = dumps(
        {"kind": subject.kind, "document": subject.document, "members": members, "held_back": held_back}
    ).decode()
    query = """UPDATE subjects SET kind = 'deleted', name = name || ' #' || id, parent_id = NULL,
                   settings = CAST(:kept AS jsonb) WHERE id = :id"""
    run(connection, query, id=subject.id, kept=kept)


def deleted(connection: Connection, project_id: int) -> list[Deleted]:
    query = """SELECT id, settings ->> 'kind' AS kind, settings -> 'document' AS document,
                      settings -> 'members' AS members,
                      (SELECT coalesce(sum(readings), 0) FROM series WHERE subject_id = subjects.id) AS readings
               FROM subjects WHERE project_id = :project AND kind = 'deleted' ORDER BY id DESC"""
    return rows_as(Deleted, connection, query, project=project_id)


def bring_back(connection: Connection, gone: Deleted) -> None:
    """Bare; its settings are saved over it."""
    query = """WITH kept AS (SELECT CASE WHEN jsonb_typeof(settings -> 'held_back') = 'object'
                                 THEN jsonb_build_object('held_back', settings -> 'held_back') ELSE '{}' END
                             FROM subjects WHERE id = :id),
                    back AS (UPDATE subjects SET kind = :kind, name = :name, settings = '{"description": "-"}'
                             WHERE id = :id RETURNING id, project_id, kind)
               INSERT INTO standings (subject_id, project_id, kind, digests) SELECT * FROM back, kept"""
    run(connection, query, id=gone.id, kind=gone.kind, name=gone.document["name"])


def clashes(connection: Connection, source_id: int, target_id: int) -> list[Clash]:
    """Where the two have different values at one time."""
    query = f"""SELECT moved.time, moved.value AS moved, there.value AS there,
                       moved.upload_id = there.upload_id AS in_one_file FROM {TWINS} AND {DIFFER}
                  AND ({BOTH_CURRENT} OR moved.upload_id = there.upload_id) ORDER BY in_one_file DESC, moved.time"""
    return rows_as(Clash, connection, query, source=source_id, target=target_id)


def move_into(connection: Connection, source_id: int, target_id: int, source_stands: bool) -> None:
    """All readings, notes and alarms. Where both have a value, the one that gives way stays in the history."""
    ids, loser = {"source": source_id, "target": target_id}, "there" if source_stands else "moved"
    key = "(series_id, time, depth_m, upload_id)"
    place = "{0}.series_id, {0}.time, {0}.depth_m, {0}.upload_id"
    pairs = "SELECT own.id AS old, kept.id AS new FROM series AS own JOIN series AS kept USING (quantity)"
    pairs = f"({pairs} WHERE own.subject_id = :source AND kept.subject_id = :target) AS pairs"
    for statement in (
        # One file's same value under both names is one reading.
        f"DELETE FROM readings WHERE {key} IN (SELECT {place.format('moved')} FROM {TWINS} "
        "AND moved.upload_id = there.upload_id)",
        f"UPDATE readings SET state = {State.SUPERSEDED} WHERE {key} IN "
        f"(SELECT {place.format(loser)} FROM {TWINS} AND {BOTH_CURRENT})",
        f"UPDATE readings SET series_id = new FROM {pairs} WHERE series_id = old",
        f"""UPDATE uploads SET series_ids = ARRAY(
                SELECT DISTINCT coalesce(new, id) FROM unnest(series_ids) AS listed(id) LEFT JOIN {pairs} ON old = id)
            WHERE series_ids && ARRAY(SELECT old FROM {pairs})""",
        f"DELETE FROM series WHERE id IN (SELECT old FROM {pairs})",
        *(
            f"UPDATE {table} SET subject_id = :target WHERE subject_id = :source"
            for table in ("series", "notes", "certificates", "alarms")
        ),
        "UPDATE waivers SET revoked_at = coalesce(revoked_at, now()), revoked_by = coalesce(revoked_by, actor), "
        "subject_id = CASE subject_id WHEN :source THEN :target ELSE subject_id END, "
        "instrument_id = CASE instrument_id WHEN :source THEN :target ELSE instrument_id END "
        "WHERE :source IN (subject_id, instrument_id)",
    ):
        run(connection, statement, **ids)
    recount(connection, scalars(connection, "SELECT id FROM series WHERE subject_id = :target", target=target_id))
