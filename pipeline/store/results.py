"""Results and their history."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Select, exists, select

from pipeline.model.base import Json
from pipeline.store import sentences
from pipeline.store.database import Connection, driver, rows, run, scalars
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import results, subjects

RECENT_KEPT = 30
WEEKS_KEPT = 260


class NewResult(NamedTuple):
    project_id: int
    subject_id: int
    analysis: str
    version: int
    computed_at: datetime
    uploads: list[int]
    result: bytes  # JSON text


@dataclass(frozen=True)
class StoredResult:
    id: int
    subject: str
    subject_kind: str
    analysis: str
    version: int
    computed_at: datetime
    uploads: list[int]
    result: Json  # as stored; the analyses know its type


@dataclass
class LatestResults:
    by_analysis: dict[str, Json] = field(default_factory=dict)
    upload_ids: set[int] = field(default_factory=set)


def add(connection: Connection, new: list[NewResult]) -> None:
    if not new:
        return
    with (
        driver(connection)
        .cursor()
        .copy(f"COPY results ({', '.join(NewResult._fields)}) FROM STDIN (FORMAT binary)") as copy
    ):
        copy.set_types(["int4", "int4", "text", "int4", "timestamptz", "int4[]", "bytea"])
        for result in new:
            copy.write_row(result._replace(result=sentences.with_keys(result.result)))


def _query(project_id: int, analysis: str | None, subject_ids: list[int] | None, latest: bool) -> Select[Any]:
    query = select(results, subjects.c.name.label("subject"), subjects.c.kind.label("subject_kind"))
    query = query.join_from(results, subjects)
    if subject_ids is None:
        query = query.where(results.c.project_id == project_id)
    else:
        query = query.where(results.c.subject_id.in_(subject_ids), subjects.c.project_id == project_id)
    if analysis:
        query = query.where(results.c.analysis == analysis)
    if latest:
        later = results.alias()
        same = (later.c.subject_id == results.c.subject_id, later.c.analysis == results.c.analysis)
        query = query.where(~exists().where(*same, later.c.id > results.c.id))
    return query


def listing(
    connection: Connection,
    project_id: int,
    paging: Paging,
    analysis: str | None = None,
    subject: str | None = None,
    latest: bool = False,
) -> Listing[StoredResult]:
    ids = None
    if subject:
        query = "SELECT id FROM subjects WHERE project_id = :project AND kind = ANY(:kinds) AND name = :name"
        kinds = ["site", "section", "structure", "foundation", "instrument", "load_test"]  # lets the index serve
        ids = scalars(connection, query, project=project_id, kinds=kinds, name=subject)
    return page(StoredResult, connection, _query(project_id, analysis, ids, latest), results.c.id, paging)


def latest(connection: Connection, subject_ids: list[int]) -> dict[int, LatestResults]:
    found = {subject_id: LatestResults() for subject_id in subject_ids}
    query = """SELECT * FROM results
               WHERE id IN (SELECT max(id) FROM results WHERE subject_id = ANY(:ids) GROUP BY subject_id, analysis)"""
    for row in rows(connection, query, ids=subject_ids):
        found[row["subject_id"]].by_analysis[row["analysis"]] = row["result"]
        found[row["subject_id"]].upload_ids.update(row["uploads"])
    return found


def prune(connection: Connection) -> int:
    """Per subject and analysis keep the latest 30, and the last of each week for 260 weeks that have one."""
    return run(
        connection,
        """DELETE FROM results WHERE id IN (SELECT id FROM (
               SELECT id, row_number() OVER (PARTITION BY subject_id, analysis ORDER BY id DESC) AS age,
                      row_number() OVER (PARTITION BY subject_id, analysis, week ORDER BY id DESC) AS age_in_week,
                      dense_rank() OVER (PARTITION BY subject_id, analysis ORDER BY week DESC) AS weeks
               FROM (SELECT id, subject_id, analysis, date_trunc('week', computed_at) AS week FROM results) AS dated
           ) AS ranked WHERE age > :recent AND (age_in_week > 1 OR weeks > :weeks))""",
        recent=RECENT_KEPT,
        weeks=WEEKS_KEPT,
    )
