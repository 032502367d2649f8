"""Alarms, and what an event tells of them."""

from datetime import datetime
from enum import IntEnum
from typing import Any, Literal

from pydantic import model_validator

from pipeline.model.approvals import ApprovalFacts
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.permits import PermitFacts, Unpermitted
from pipeline.model.records import Record
from pipeline.model.reports import Period
from pipeline.model.site import Language, ReportFormat
from pipeline.model.stages import Stage
from pipeline.model.subjects import SubjectKind
from pipeline.model.triggers import NOT_OF_THE_GROUND, AlarmLevel, PlannedResponse, Trigger, response_to

AlarmState = Literal["open", "cleared"]
Topic = Literal["warning", "action", "escalation", "ready", "report"]  # what a destination subscribes to
Ending = Literal["recovered", "corrected", "limit_changed", "retired", "superseded", "merged", "deleted", "closed"]


class Priority(IntEnum):
    """The order in which waiting messages go. A digest holds messages of one priority."""

    ACTION = 0
    TEST = 1
    ACTION_REMINDER = 2
    WARNING = 3
    FAULT = 4
    ENDING = 5
    READY = 6
    SILENCE = 7
    SILENCE_ENDING = 8
    REPORT = 9


class Answer(Record):
    """One acknowledgement."""

    time: datetime
    by: str
    """Who was signed in."""
    on_behalf_of: str | None = None
    note: str
    level: AlarmLevel | None = None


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
    ended_because: Ending | None = None
    needs_review: bool = False
    paused: bool = False
    stage: Stage | None = None
    """Of its section, when it was last judged. Null where that is not known for sure."""
    acknowledgements: list[Answer] = []
    """All of them, the lapsed ones too."""
    trigger: PlannedResponse | None = None
    """What the project's trigger plan says of it."""

    @property
    def is_grave(self) -> bool:
        """It is of the ground, and holds verdicts back."""
        return self.level != "watch" and self.rule not in NOT_OF_THE_GROUND


class StoredAlarm(AlarmFacts):
    project_id: int
    subject_id: int

    @model_validator(mode="before")
    @classmethod
    def _in_todays_words(cls, row: Any) -> Any:
        if not isinstance(row, dict):
            return row
        plan = [Trigger.model_validate(one) for one in row.get("trigger_plan") or []]
        planned = {"trigger": response_to(plan, row["rule"], row["level"])} if plan else {}
        return row | (row.get("keyed_detail") or {}) | planned


class Basis(Record):
    """Checksums of what an alarm was judged on. They tell later whether its readings or its limits were changed."""

    limits: int = 0
    readings: list[tuple[int, int]] = []  # for each instrument: a time in microseconds, and all up to it


class TrackedAlarm(StoredAlarm):
    basis: Basis | None
    acknowledged_value: float | None
    passed_on: bool
    told_value: float | None
    peak_value: float | None
    peak_limit: float | None


class Fault(Record):
    """Something that keeps alarms from being raised or heard."""

    kind: Literal["destination", "file", "backup"]
    name: str
    cause: str


class AboutProject(Record):
    key: str
    name: str
    timezone: str
    simulated: bool


class News(Record):
    """What happened. Each kind of event gives its own fields."""

    alarm: AlarmFacts | None = None
    # The verdict that the news bears on
    stage: Stage | None = None
    verdict: VerdictName | None = None
    conditions: list[Condition] = []
    # Ready to unload
    subject: str = ""
    subject_kind: SubjectKind | None = None
    fault: Fault | None = None
    permit: PermitFacts | None = None
    unpermitted: list[Unpermitted] = []
    approval: ApprovalFacts | None = None
    # A scheduled report
    start: datetime | None = None
    period: Period | None = None
    format: ReportFormat = "html"
    summary: dict[Language, str] = {}


class Payload(News):
    project: AboutProject
