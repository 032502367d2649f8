"""Uploaded files, and what each project remembers about their layouts."""

import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from sqlalchemy import DateTime, cast, func, or_, select
from sqlalchemy.dialects.postgresql import insert

from pipeline.ingest.report import ImportReport
from pipeline.ingest.request import LEVEL_RUN_SIGNATURE
from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.model.foundations import TestRecord
from pipeline.store import sentences
from pipeline.store.database import Connection, one, rows, rows_as, run, scalar, scalars
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import layouts, test_records, upload_chunks, uploads

CHUNK_BYTES = 8 * 2**20
PART_BYTES = 2**18  # as stored
NAMESAKES_TRIED = 50  # several loggers may send files of one name


@dataclass(frozen=True)
class Part:
    """Chunks that follow each other in a file."""

    upload_ids: list[int]
    positions: list[int]


@dataclass(frozen=True)
class NewUpload:
    project_id: int
    filename: str
    sha256: str
    size_bytes: int
    options: Json
    actor: str


@dataclass(frozen=True)
class StoredUpload(NewUpload):
    id: int
    report: ImportReport
    series_ids: list[int]
    created_at: datetime
    withdrawn_at: datetime | None


def create(connection: Connection, upload: NewUpload) -> int:
    return int(scalar(connection, uploads.insert().values(**vars(upload)).returning(uploads.c.id)))


def _continued(connection: Connection, upload_id: int, file: BinaryIO) -> int | None:
    """An earlier upload of that name with which this file begins. The file is left at the end of that part."""
    query = """SELECT earlier.id, earlier.sha256, earlier.size_bytes FROM uploads AS own, LATERAL (
                   SELECT * FROM uploads WHERE (project_id, filename) = (own.project_id, own.filename) AND id < own.id
                   ORDER BY id DESC LIMIT :few) AS earlier
               WHERE own.id = :upload AND earlier.size_bytes <= own.size_bytes ORDER BY earlier.size_bytes"""
    digest, found, size_bytes = hashlib.sha256(), None, 0
    file.seek(0)
    for earlier in rows(connection, query, upload=upload_id, few=NAMESAKES_TRIED):
        while part := file.read(min(CHUNK_BYTES, earlier["size_bytes"] - file.tell())):
            digest.update(part)
        if digest.hexdigest() == earlier["sha256"]:
            found, size_bytes = earlier["id"], earlier["size_bytes"]
    file.seek(size_bytes)
    return found


def complete(
    connection: Connection, upload_id: int, file: BinaryIO, report: ImportReport, series_ids: set[int]
) -> None:
    continues_id = _continued(connection, upload_id, file)
    values = {"report": sentences.as_column(report), "series_ids": sorted(series_ids), "continues_id": continues_id}
    run(connection, uploads.update().where(uploads.c.id == upload_id).values(values))
    for position, part in enumerate(iter(lambda: file.read(CHUNK_BYTES), b"")):
        run(
            connection,
            upload_chunks.insert().values(upload_id=upload_id, position=position, deflated=zlib.compress(part, 1)),
        )


def set_report(connection: Connection, upload_id: int, report: ImportReport) -> None:
    run(connection, uploads.update().where(uploads.c.id == upload_id).values(report=sentences.as_column(report)))


def of_level_runs(connection: Connection, project_id: int) -> list[StoredUpload]:
    """The standing ones."""
    query = select(uploads).where(uploads.c.project_id == project_id, uploads.c.withdrawn_at.is_(None))
    is_a_run = uploads.c.report.contains({"tables": [{"signature": LEVEL_RUN_SIGNATURE}]})
    return rows_as(StoredUpload, connection, query.where(is_a_run).order_by(uploads.c.id))


def parts_of(connection: Connection, upload_id: int) -> list[Part]:
    """From the start of its file. Small chunks are taken together."""
    query = """WITH RECURSIVE chain AS (
                   SELECT id, continues_id FROM uploads WHERE id = :upload UNION ALL
                   SELECT uploads.id, uploads.continues_id FROM uploads JOIN chain ON uploads.id = chain.continues_id)
               SELECT array_agg(upload_id) AS upload_ids, array_agg(position) AS positions FROM (
                   SELECT upload_id, position, sum(length(deflated)) OVER (ORDER BY upload_id, position) AS bytes
                   FROM chain JOIN upload_chunks ON upload_id = id) AS counted
               GROUP BY bytes / :size ORDER BY bytes / :size"""
    return rows_as(Part, connection, query, upload=upload_id, size=PART_BYTES)


def read_part(connection: Connection, part: Part) -> bytes:
    query = """SELECT deflated FROM unnest(CAST(:ids AS int[]), CAST(:positions AS int[])) AS own(upload_id, position)
               JOIN upload_chunks USING (upload_id, position) ORDER BY upload_id, position"""
    return b"".join(map(zlib.decompress, scalars(connection, query, ids=part.upload_ids, positions=part.positions)))


def content(connection: Connection, upload_id: int) -> Iterator[bytes]:
    return (read_part(connection, part) for part in parts_of(connection, upload_id))


def get(connection: Connection, project_id: int, upload_id: int) -> StoredUpload:
    query = select(uploads).where(uploads.c.project_id == project_id, uploads.c.id == upload_id)
    for upload in rows_as(StoredUpload, connection, query):
        return upload
    raise NotFoundError(f"There is no upload {upload_id} in this project.")


def with_level_runs(connection: Connection, upload_ids: list[int]) -> set[int]:
    query = "SELECT id FROM uploads WHERE id = ANY(:ids) AND report -> 'level_runs' <> '[]'"
    return set(scalars(connection, query, ids=upload_ids))


def filenames(connection: Connection, upload_ids: list[int]) -> dict[int, str]:
    found = rows(connection, "SELECT id, filename FROM uploads WHERE id = ANY(:ids)", ids=upload_ids)
    return {row["id"]: row["filename"] for row in found}


def with_content(connection: Connection, project_id: int, sha256: str) -> list[int]:
    query = select(uploads.c.id).where(uploads.c.project_id == project_id, uploads.c.sha256 == sha256)
    return scalars(connection, query.where(uploads.c.withdrawn_at.is_(None)).order_by(uploads.c.id))


def listing(connection: Connection, project_id: int, paging: Paging) -> Listing[StoredUpload]:
    return page(
        StoredUpload, connection, select(uploads).where(uploads.c.project_id == project_id), uploads.c.id, paging
    )


def mark_withdrawn(connection: Connection, upload_id: int) -> None:
    run(connection, uploads.update().where(uploads.c.id == upload_id).values(withdrawn_at=func.now()))


def that_overlap(connection: Connection, upload: StoredUpload) -> list[StoredUpload]:
    """The other standing uploads of its series and times, newest first."""
    query = select(uploads).where(
        uploads.c.project_id == upload.project_id,
        uploads.c.id != upload.id,
        uploads.c.withdrawn_at.is_(None),
        uploads.c.series_ids.overlap(upload.series_ids),
        cast(uploads.c.report["first_time"].astext, DateTime(timezone=True)) <= (upload.report.last_time or func.now()),
        cast(uploads.c.report["last_time"].astext, DateTime(timezone=True)) >= (upload.report.first_time or func.now()),
    )
    return rows_as(StoredUpload, connection, query.order_by(uploads.c.id.desc()))


def that_said(
    connection: Connection, project_id: int, texts: list[str], series_ids: list[int], after: datetime
) -> list[StoredUpload]:
    """The standing uploads of these series that go on after a time and gave one of these remarks, earliest first."""
    begins = cast(uploads.c.report["first_time"].astext, DateTime(timezone=True))
    remarks = [{level: [{"text": text}]} for level in ("warnings", "notes") for text in texts]
    query = select(uploads).where(
        uploads.c.project_id == project_id,
        uploads.c.withdrawn_at.is_(None),
        cast(uploads.c.report["last_time"].astext, DateTime(timezone=True)) > after,
        or_(*(uploads.c.report.contains(remark) for remark in remarks)),
        uploads.c.series_ids.overlap(series_ids),
    )
    return rows_as(StoredUpload, connection, query.order_by(begins, uploads.c.id))


def latest_answers(connection: Connection, project_id: int, signature: str) -> Json | None:
    """Those with which a standing upload of this layout was last read."""
    query = """SELECT layout -> 'answers' AS answers FROM uploads, jsonb_array_elements(report -> 'tables') AS layout
               WHERE project_id = :project AND withdrawn_at IS NULL AND layout ->> 'signature' = :signature
                 AND layout -> 'answers' <> '{}' ORDER BY uploads.id DESC LIMIT 1"""
    row = one(connection, query, project=project_id, signature=signature)
    return row["answers"] if row else None


def read_with_sign(connection: Connection, project_id: int, signature: str, sign: str) -> list[str]:
    """The standing uploads in which this layout was read with this sign."""
    query = """SELECT filename FROM uploads WHERE project_id = :project AND withdrawn_at IS NULL
               AND report -> 'tables' @> jsonb_build_array(
                   jsonb_build_object('signature', CAST(:signature AS text), 'sign', CAST(:sign AS text)))
               ORDER BY id"""
    return scalars(connection, query, project=project_id, signature=signature, sign=sign)


def remembered(connection: Connection, project_id: int) -> dict[str, Json]:
    found = rows(connection, select(layouts).where(layouts.c.project_id == project_id))
    return {row["signature"]: row["answers"] for row in found}


def remember(connection: Connection, project_id: int, signature: str, answers: Json) -> None:
    statement = insert(layouts).values(project_id=project_id, signature=signature, answers=answers)
    run(connection, statement.on_conflict_do_update(index_elements=layouts.primary_key, set_={"answers": answers}))


def forget(connection: Connection, project_id: int, signatures: list[str]) -> int:
    return run(
        connection, layouts.delete().where(layouts.c.project_id == project_id, layouts.c.signature.in_(signatures))
    )


def add_test_record(connection: Connection, subject_id: int, upload_id: int, record: TestRecord) -> None:
    run(connection, test_records.insert().values(subject_id=subject_id, upload_id=upload_id, record=record.written()))


def current_test_records(connection: Connection, subject_ids: list[int]) -> dict[int, tuple[int, TestRecord]]:
    """Each test's upload and record: the latest that has not been withdrawn."""
    query = """SELECT DISTINCT ON (subject_id) subject_id, upload_id, record
               FROM test_records JOIN uploads ON uploads.id = upload_id
               WHERE subject_id = ANY(:ids) AND withdrawn_at IS NULL ORDER BY subject_id, upload_id DESC"""
    found = rows(connection, query, ids=subject_ids) if subject_ids else []
    return {row["subject_id"]: (row["upload_id"], TestRecord.model_validate(row["record"])) for row in found}


def tests_of(connection: Connection, upload_id: int) -> list[int]:
    query = select(test_records.c.subject_id).where(test_records.c.upload_id == upload_id)
    return scalars(connection, query)
