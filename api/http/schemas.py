"""The shapes of replies."""

from datetime import datetime
from typing import Annotated, Generic, Literal, TypeVar, Union, get_args
from urllib.parse import quote

import orjson
from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from pipeline.analyses.registry import Results
from pipeline.ingest.messages import Message
from pipeline.ingest.parsed import DatedRun
from pipeline.ingest.report import Conflict, Latest
from pipeline.methods.common import Verdict
from pipeline.model.base import Json
from pipeline.model.events import Answer, Ending
from pipeline.model.records import dumps
from pipeline.model.summary import Summary
from pipeline.model.triggers import AlarmLevel, PlannedResponse
from pipeline.store.subjects import CountedStanding
from pipeline.store.work import Failure

Item = TypeVar("Item")
AS_STORED = PlainSerializer(lambda record: orjson.loads(dumps(record)))


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, from_attributes=True)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(None, description="Pass it as `cursor` for the following page.")


def json_reply(document: object, status: int = 200) -> Response:
    """For documents that must come back exactly as stored."""
    return Response(dumps(document), status, media_type="application/json")


def download(content: bytes, filename: str, media_type: str, inline: bool = False) -> Response:
    return Response(content, media_type=media_type, headers=disposition(filename, inline))


def disposition(filename: str, inline: bool = False) -> dict[str, str]:
    return {
        "Content-Disposition": f"{'inline' if inline else 'attachment'}; filename*=UTF-8''{quote(filename, safe='')}"
    }


class Standing(Reply):
    """A subject's settings as written, and how it stands."""

    model_config = ConfigDict(extra="allow")
    name: str = Field(examples=["SP-1"])
    status: Verdict
    summary: Summary = Field(examples=[{"settlement_mm": 1747.0, "final_mm": 1925.0, "consolidation": 0.91}])
    readings: int = Field(examples=[47])
    last_reading: datetime | None


def standing(described: CountedStanding) -> Standing:
    subject = described.subject
    settings = {"kind": subject.own_kind, **subject.document} if subject.kind == "instrument" else subject.document
    return Standing(
        **settings,
        status=described.status,
        summary=described.summary,
        readings=described.readings,
        last_reading=described.last_reading,
    )


class TableRead(Reply):
    format: str = Field(examples=["zbase"])
    sheet: str | None
    columns: list[Json]
    sign: str | None
    date_order: str | None
    timezone: str | None
    answers: Json
    blocks: list[str] = Field([], examples=[["A3:D40"]])
    """The first cell ranges that were read this way."""


class UploadReport(Reply):
    id: int | None
    """Null for a preview. A file that adds nothing to its earlier self keeps that upload's id."""
    filename: str = Field(examples=["plates.csv"])
    encoding: str | None
    tables: list[TableRead]
    added: int = Field(examples=[94])
    """Values, so a row with settlement and fill counts twice."""
    duplicates: int
    replaced: int
    conflicts: list[Annotated[Conflict, AS_STORED]]
    instruments: list[str]
    new_instruments: list[str] = Field(examples=[["SP-1"]])
    load_tests: list[str]
    first_time: datetime | None
    last_time: datetime | None
    errors: list[Message]
    questions: list[Message]
    warnings: list[Message]
    notes: list[Message]
    latest: list[Latest] = []
    """In a preview: what is new for each instrument."""
    level_runs: list[DatedRun] = []
    """Each with its reduction, by the benchmarks' levels as they are now."""
    likely_slips: dict[str, str] = {}
    """New names, each with the known one that it is one letter from."""


class BatchEntry(Reply):
    filename: str
    status: int
    detail: str | None = None
    report: UploadReport | None = None


class Upload(Reply):
    id: int
    filename: str
    sha256: str
    size_bytes: int
    options: Json
    actor: str
    created_at: datetime
    withdrawn_at: datetime | None
    report: UploadReport


class Reading(Reply):
    instrument: str = Field(examples=["SP-1"])
    quantity: str = Field(examples=["settlement_mm"])
    time: datetime
    depth_m: float
    value: float
    flag: str | None
    review: Literal["none", "excluded", "confirmed"]
    state: Literal["current", "superseded", "withdrawn"]
    upload_id: int
    source_row: int


class TimeSeries(Reply):
    instrument: str
    quantity: str
    unit: str
    total: int
    """Points in the range before thinning."""
    points: list[Json] = Field(examples=[[{"time": "2025-03-01T08:00:00+08:00", "value": 12.0, "flag": None}]])


RESULT_TYPES = tuple(
    dict.fromkeys(
        kind for field in Results.model_fields.values() for kind in get_args(field.annotation) if kind is not type(None)
    )
)


class Result(Reply):
    id: int
    subject: str
    subject_kind: str
    analysis: str = Field(examples=["settlement"])
    version: int
    computed_at: datetime
    uploads: list[int]
    """The uploads whose readings it used."""
    result: Union[RESULT_TYPES]  # type: ignore[valid-type]  # noqa: UP007
    """Each type's description names its analysis."""


class Run(Reply):
    id: int
    trigger: Literal["change", "sweep"]
    worker: str
    started_at: datetime
    finished_at: datetime
    subjects: int
    failures: list[Failure]


class Jobs(Reply):
    stale: int
    workers: int


class Alarm(Reply):
    id: int
    subject: str = Field(examples=["SP-1"])
    subject_kind: str
    group: str | None
    """The subject's section, structure or foundation."""
    rule: str = Field(examples=["settlement_rate"])
    source: str
    level: AlarmLevel
    """The highest reached in this episode. `watch` occurs only where the trigger plan has that level."""
    state: Literal["open", "cleared"]
    message: str
    value: float | None
    limit: float | None
    unit: str
    unconfirmed: bool
    assessable: bool
    historical: bool
    started_at: datetime
    observed_at: datetime
    ended_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
    detail: str | None = None
    """Such as the date of failure that the inverse of a rate points to."""
    ended_because: Ending | None = None
    needs_review: bool = False
    """It has ended, and still wants an acknowledgement: an action that nobody saw, or a retired instrument's."""
    paused: bool = False
    """Its instrument is under maintenance."""
    acknowledgements: list[Answer] = []
    trigger: PlannedResponse | None = None


class Event(Reply):
    id: int
    kind: str = Field(examples=["alarm.raised"])
    created_at: datetime
    payload: Json


class Delivery(Reply):
    id: int
    destination: str
    recipient: str
    """Of an email; otherwise empty."""
    event: str
    alarm_id: int | None
    state: Literal["pending", "delivered", "failed", "cancelled"]
    attempts: int
    created_at: datetime
    next_attempt_at: datetime
    delivered_at: datetime | None
    last_error: str | None


class AuditEntry(Reply):
    id: int
    time: datetime
    actor: str
    action: str
    detail: Json
