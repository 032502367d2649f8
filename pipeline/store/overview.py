"""A project at a glance, from standings alone and with every list bounded."""

from pipeline.model.base import Json
from pipeline.store.database import Connection, rows
from pipeline.store.readings import State


def counts(connection: Connection, project_id: int) -> list[Json]:
    query = "SELECT kind, severity, count(*) FROM standings WHERE project_id = :project GROUP BY kind, severity"
    return rows(connection, query, project=project_id)


def worst_first(connection: Connection, project_id: int, kind: str, limit: int) -> list[Json]:
    query = """SELECT id, name, severity, summary, settings -> 'chainage_m' AS chainage_m FROM (
                   SELECT subject_id, severity, summary FROM standings WHERE project_id = :project AND kind = :kind
                   ORDER BY severity DESC, subject_id DESC LIMIT :limit) AS worst
               JOIN subjects ON subjects.id = subject_id"""
    return sorted(
        rows(connection, query, project=project_id, kind=kind, limit=limit),
        key=lambda row: (-row["severity"], row["id"]),
    )


def positions(connection: Connection, project_id: int, limit: int) -> list[Json]:
    """Where the instruments with the worst status stand: by coordinates, or by chainage and offset."""
    query = """SELECT own.name, severity, own.settings -> 'easting_m' AS easting_m,
                      own.settings -> 'northing_m' AS northing_m, own.settings -> 'offset_m' AS offset_m,
                      (SELECT settings -> 'chainage_m' FROM subjects WHERE id = own.parent_id) AS chainage_m
               FROM (SELECT subject_id, severity FROM standings WHERE project_id = :project AND kind = 'instrument'
                     ORDER BY severity DESC, subject_id DESC LIMIT :limit) AS worst
               JOIN subjects AS own ON own.id = subject_id"""
    return rows(connection, query, project=project_id, limit=limit)


def decided(connection: Connection, project_id: int, decision: str, status: str, limit: int) -> list[str]:
    """Names of the sections whose next_lift or unloading has this status."""
    query = """SELECT name FROM subjects WHERE id IN (
                   SELECT subject_id FROM standings WHERE project_id = :project AND kind = 'section'
                   AND summary -> :decision ->> 'status' = :status ORDER BY subject_id LIMIT :limit) ORDER BY id"""
    return [
        row["name"]
        for row in rows(connection, query, project=project_id, decision=decision, status=status, limit=limit)
    ]


def latest_values(connection: Connection, subject_ids: list[int]) -> dict[int, list[Json]]:
    """What each instrument's series held at their last time."""
    query = f"""SELECT subject_id, quantity, depth_m, value FROM series
                JOIN readings ON series_id = id AND time = last_time
                WHERE subject_id = ANY(:ids) AND state = {State.CURRENT} ORDER BY id, depth_m"""
    found: dict[int, list[Json]] = {}
    for row in rows(connection, query, ids=subject_ids):
        found.setdefault(row["subject_id"], []).append(row)
    return found


def standings(connection: Connection, subject_ids: list[int]) -> dict[int, Json]:
    found = rows(
        connection, "SELECT subject_id, severity, summary FROM standings WHERE subject_id = ANY(:ids)", ids=subject_ids
    )
    return {row["subject_id"]: row for row in found}
