"""Subjects that withdrawn uploads made, and their removal."""

from pipeline.model.base import Json
from pipeline.store.database import Connection, rows, run, scalars

# In an order that the foreign keys allow. Messages that were sent stay, without their alarm.
DELETIONS = (
    "DELETE FROM readings WHERE series_id IN (SELECT id FROM series WHERE subject_id = ANY(:ids))",
    "UPDATE events SET alarm_id = NULL WHERE alarm_id IN (SELECT id FROM alarms WHERE subject_id = ANY(:ids))",
    *(
        f"DELETE FROM {table} WHERE subject_id = ANY(:ids)"
        for table in ("series", "test_records", "results", "alarms", "spellings", "stale", "standings")
    ),
    "DELETE FROM subjects WHERE id = ANY(:ids)",
)


def made_by_withdrawn_uploads(connection: Connection, project_id: int) -> set[tuple[str, str]]:
    """Kinds and names, of those that no one has edited since.

    An audit entry that an upload wrote carries the upload's own time, as both are the transaction's.
    """
    query = """SELECT action, detail, uploads.id IS NOT NULL AS by_upload, withdrawn_at IS NOT NULL AS is_withdrawn
               FROM audit LEFT JOIN uploads ON (uploads.project_id, uploads.created_at) = (audit.project_id, audit.time)
               WHERE audit.project_id = :project AND action ~ '^(create|edit) ' AND detail ? 'kind' ORDER BY audit.id"""
    made: set[tuple[str, str]] = set()
    for entry in rows(connection, query, project=project_id):
        detail = entry["detail"]
        before, after = (
            {(detail["kind"], one["name"]) for one in detail.get(side, [])} for side in ("before", "after")
        )
        if not entry["by_upload"]:
            made -= after
        elif entry["is_withdrawn"]:
            made |= after - before
        else:
            made -= after - before
    return made


def unused(connection: Connection, subject_ids: list[int]) -> set[int]:
    """Those with no members, waivers, permits, notes or certificates, that no standing upload names."""
    query = """WITH standing AS (
                   SELECT id, series_ids FROM uploads WHERE withdrawn_at IS NULL
                   AND project_id IN (SELECT project_id FROM subjects WHERE id = ANY(:ids)))
               SELECT unnest(CAST(:ids AS int[]))
               EXCEPT SELECT parent_id FROM subjects WHERE parent_id = ANY(:ids)
               EXCEPT SELECT unnest(ARRAY[subject_id, instrument_id]) FROM waivers
               EXCEPT SELECT subject_id FROM certificates EXCEPT SELECT subject_id FROM notes
               EXCEPT SELECT subject_id FROM permits
               EXCEPT SELECT subject_id FROM series WHERE id IN (SELECT unnest(series_ids) FROM standing)
               EXCEPT SELECT subject_id FROM test_records WHERE upload_id IN (SELECT id FROM standing)"""
    found = set(scalars(connection, query, ids=subject_ids)) if subject_ids else set()
    return found - in_standing_registers(connection, list(found))


def in_standing_registers(connection: Connection, subject_ids: list[int], after_upload: int = 0) -> set[int]:
    query = """SELECT subjects.id FROM subjects JOIN uploads USING (project_id)
               WHERE subjects.id = ANY(:ids) AND kind = 'instrument' AND withdrawn_at IS NULL AND uploads.id > :after
                 AND report -> 'tables' @> '[{"format": "register"}]' AND report -> 'instruments' ? name"""
    return set(scalars(connection, query, ids=subject_ids, after=after_upload)) if subject_ids else set()


def instruments_set_by(connection: Connection, upload_id: int) -> tuple[dict[str, Json], dict[str, Json]]:
    """Their settings before and after the upload, by name."""
    query = """SELECT detail FROM audit JOIN uploads ON (uploads.project_id, created_at) = (audit.project_id, time)
               WHERE uploads.id = :upload AND detail ->> 'kind' = 'instrument' ORDER BY audit.id LIMIT 1"""
    details = scalars(connection, query, upload=upload_id)
    before, after = ({one["name"]: one for detail in details for one in detail[side]} for side in ("before", "after"))
    return before, after


def wait_for_workers(connection: Connection, subject_ids: list[int]) -> None:
    """A worker holds a subject's standing while it writes its results and alarms."""
    run(
        connection, "SELECT FROM standings WHERE subject_id = ANY(:ids) ORDER BY subject_id FOR UPDATE", ids=subject_ids
    )


def delete_subjects(connection: Connection, subject_ids: list[int]) -> None:
    for statement in DELETIONS if subject_ids else ():
        run(connection, statement, ids=subject_ids)
