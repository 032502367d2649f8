"""Which stale subjects a worker takes next: those past a limit first, and projects in turn."""

from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.methods.rates import ACTION
from pipeline.store.database import Connection, notify, rows, run, scalars
from pipeline.store.summaries import FEWEST_READINGS
from pipeline.store.work import STALE_CHANNEL, Claim, Memory

JUST_IN_SECONDS = 3  # an upload this new goes ahead of the backlog
OVERDUE_SECONDS = 60  # and one that has waited this long goes ahead of that
LOGGER_WEIGHT = 4  # a logger counts as this many subjects in a batch. Measured on the benchmark's site
WAITING = "stale JOIN standings USING (subject_id)"


@dataclass(frozen=True)
class Batch:
    claims: dict[int, Claim]  # in the order in which to take them
    last_mark: int  # of all that were waiting


def _take(connection: Connection, which: str, order: str, limit: int, **parameters: object) -> Batch:
    """Lock the subjects, and note their marks. One that arrives during the run is not among them."""
    query = f"""SELECT standings.subject_id, digests, failures FROM {WAITING}
                WHERE {which} ORDER BY {order} LIMIT :limit FOR UPDATE OF standings SKIP LOCKED"""
    found = {row["subject_id"]: row for row in rows(connection, query, limit=limit, **parameters)}
    if not found:
        return Batch({}, 0)
    noting = """SELECT subject_id, array_agg(id) AS marks, (SELECT max(id) FROM stale) AS last FROM stale
                WHERE subject_id = ANY(:ids) GROUP BY subject_id"""
    noted = {row["subject_id"]: row for row in rows(connection, noting, ids=list(found))}
    claims = {
        own: Claim(row["failures"], Memory.from_column(row["digests"]), frozenset(noted[own]["marks"]))
        for own, row in found.items()
        if own in noted  # else another worker has just finished it
    }
    return Batch(claims, max((row["last"] for row in noted.values()), default=0))


def _within_weight(connection: Connection, batch: Batch, limit: int) -> Batch:
    """A group is not split, since its members share their evidence."""
    query = """SELECT id, coalesce(parent_id, id) AS own_group,
                      EXISTS (SELECT FROM series WHERE subject_id = subjects.id AND readings > :many) AS is_logged
               FROM subjects WHERE id = ANY(:ids)"""
    facts = {row["id"]: row for row in rows(connection, query, ids=list(batch.claims), many=FEWEST_READINGS)}
    groups, weight, kept = set(), 0, {}
    for own, claim in batch.claims.items():
        if weight < limit or facts[own]["own_group"] in groups:
            kept[own], weight = claim, weight + (LOGGER_WEIGHT if facts[own]["is_logged"] else 1)
            groups.add(facts[own]["own_group"])
    return Batch(kept, batch.last_mark)


def claim(connection: Connection, urgent: bool, limit: int) -> Batch:
    """Of one project."""
    in_turn = f"""SELECT project_id, max(level) AS level FROM {WAITING} WHERE urgent = :urgent AND NOT deferred
                  GROUP BY project_id ORDER BY max(level) = {ACTION} DESC,
                      (SELECT max(id) FROM runs WHERE runs.project_id = standings.project_id) NULLS FIRST, project_id"""
    newest_first = f"""since < now() - interval '{OVERDUE_SECONDS} s' DESC,
                       greatest(since, now() - interval '{JUST_IN_SECONDS} s') DESC, stale.id"""
    which = "project_id = :project AND urgent = :urgent AND NOT deferred AND level = :level"
    for row in rows(connection, in_turn, urgent=urgent):
        for level in dict.fromkeys((row["level"], 0)):
            given = {"project": row["project_id"], "urgent": urgent, "level": level}
            if (batch := _take(connection, which, newest_first if urgent else "stale.id", limit, **given)).claims:
                return _within_weight(connection, batch, limit)
    return Batch({}, 0)


def claim_deferred(connection: Connection, limit: int) -> Batch:
    """Only once the first runs that were queued before it, and are as urgent, are over."""
    first_waiting = """coalesce((SELECT min(own.id) FROM stale AS own WHERE NOT own.deferred {}
                                 AND EXISTS (SELECT FROM standings WHERE subject_id = own.subject_id)), stale.id)"""
    ahead = f"CASE WHEN urgent THEN {first_waiting.format('AND own.urgent')} ELSE {first_waiting.format('')} END"
    return _take(connection, f"deferred AND stale.id <= {ahead}", "stale.id", limit)


def has_newer(connection: Connection, last_mark: int) -> bool:
    query = "SELECT 1 FROM stale WHERE id > :last AND (urgent OR unscreened) AND NOT deferred LIMIT 1"
    return bool(rows(connection, query, last=last_mark))


def release(connection: Connection, done: Iterable[Claim]) -> None:
    """Take their marks away. Other lanes may have passed these subjects over while they were locked."""
    run(connection, "DELETE FROM stale WHERE id = ANY(:marks)", marks=[mark for one in done for mark in one.marks])
    notify(connection, STALE_CHANNEL)


def to_screen(connection: Connection, fewest_waiting: int, limit: int) -> list[int]:
    """The instruments with new readings, the newest first. None while the queue is too short for order to matter."""
    query = """UPDATE stale SET unscreened = false WHERE id IN (
                   SELECT id FROM stale WHERE unscreened AND EXISTS (SELECT FROM stale OFFSET :fewest)
                   AND since = (SELECT max(since) FROM stale WHERE unscreened)
                   ORDER BY id LIMIT :limit FOR UPDATE SKIP LOCKED) RETURNING subject_id"""
    return scalars(connection, query, fewest=fewest_waiting, limit=limit)


def promote(connection: Connection, subject_id: int, level: int) -> None:
    """Ahead of the queue, with those of its group that wait too."""
    query = """INSERT INTO stale (subject_id, urgent, level) SELECT id, true, :level FROM subjects
               WHERE (SELECT coalesce(parent_id, id) FROM subjects WHERE id = :own) IN (id, parent_id)
                 AND id IN (SELECT subject_id FROM stale) ORDER BY id = :own DESC, parent_id IS NULL, id"""
    run(connection, query, own=subject_id, level=level)


def has_more_to_screen(connection: Connection, project_id: int) -> bool:
    query = f"SELECT 1 FROM {WAITING} WHERE unscreened AND project_id = :project LIMIT 1"
    return bool(rows(connection, query, project=project_id))
