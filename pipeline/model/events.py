"""Alarms, and what an event tells of them."""

from datetime import datetime
from typing import Literal

from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.records import Record
from pipeline.model.site import Language, ReportFormat
from pipeline.model.subjects import SubjectKind

AlarmLevel = Literal["warning", "action"]
AlarmState = Literal["open", "cleared"]
Topic = Literal["warning", "action", "ready", "report"]  # what a destination subscribes to


class AlarmFacts(Record):
    id: int
    subject: str
    subject_kind: SubjectKind
    group: str | None
    rule: str
    source: str
    level: AlarmLevel
    state: AlarmState
    started_at: datetime
    observed_at: datetime
    ended_at: datetime | None
    value: float | None
    limit: float | None
    unit: str
    unconfirmed: bool
    assessable: bool
    historical: bool
    created_at: datetime
    notified_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
    detail: str | None = None


class StoredAlarm(AlarmFacts):
    project_id: int
    subject_id: int


class AboutProject(Record):
    key: str
    name: str
    timezone: str
    simulated: bool


class News(Record):
    """What happened. Each kind of event gives its own fields."""

    alarm: AlarmFacts | None = None
    # The verdict that the news bears on
    verdict: VerdictName | None = None
    conditions: list[Condition] = []
    # Ready to unload
    subject: str = ""
    subject_kind: SubjectKind | None = None
    # A scheduled report
    start: datetime | None = None
    format: ReportFormat = "html"
    summary: dict[Language, str] = {}


class Payload(News):
    project: AboutProject
