"""What a project's older plates have shown, for its younger ones."""

from pipeline.model.summary import MOST_TEACHERS, Experience
from pipeline.store.database import Connection, notify, rows, run
from pipeline.store.work import STALE_CHANNEL

PLATES = "FROM subjects JOIN standings ON standings.subject_id = subjects.id WHERE standings.project_id = :project"


def of_project(connection: Connection, project_id: int) -> dict[str, Experience]:
    """By plate, the first created first."""
    query = f"""SELECT name, summary -> 'experience' AS experience {PLATES}
                AND summary -> 'experience' <> 'null' ORDER BY subject_id LIMIT :most"""
    found = rows(connection, query, project=project_id, most=MOST_TEACHERS)
    return {row["name"]: Experience.model_validate(row["experience"]) for row in found}


def mark_learners_stale(connection: Connection, project_id: int) -> None:
    """Young plates and their sections; and any that another worker may be analysing for the first time."""
    query = f"""WITH learners AS (
                    SELECT subjects.id, parent_id {PLATES} AND subjects.kind = 'instrument'
                    AND (summary ->> 'is_young' = 'true' OR coalesce(summary -> 'latest', '{{}}') = '{{}}'))
                INSERT INTO stale (subject_id, urgent)
                SELECT id, false FROM learners
                UNION SELECT parent_id, false FROM learners WHERE parent_id IS NOT NULL"""
    if run(connection, query, project=project_id):
        notify(connection, STALE_CHANNEL)
