"""Permits to place a lift or to unload."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from pipeline.model.base import Model
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.records import Record, When

PermitKind = Literal["lift", "unloading"]
PermitStatus = Literal["requested", "approved", "refused", "suspended", "expired", "used"]
VERDICT_OF_KIND: dict[PermitKind, VerdictName] = {"lift": "next_lift", "unloading": "unloading"}


class PermitTerms(Model):
    """How long a permit lasts once it is granted."""

    lift_hours: Annotated[float, Field(ge=0.001, le=720)] = 48.0
    unloading_hours: Annotated[float, Field(ge=0.001, le=2400)] = 336.0


class PermitEvidence(Record):
    """What was known when it was granted. It never changes."""

    height_m: float
    load_kpa: float
    read_at: When | None
    factor_of_safety: float | None
    by_waiver: bool
    conditions: list[Condition]
    uploads: list[int]


class PermitFacts(Record):
    id: int
    section: str
    kind: PermitKind
    status: PermitStatus
    number: str | None
    """Given when it is granted."""
    lift_m: float | None
    """The most that may go on. Until it is granted, what was asked for, if anything."""
    note: str
    requested_by: str
    requested_at: datetime
    decided_by: str | None
    decided_at: datetime | None
    expires_at: datetime
    ended_at: datetime | None
    reason: str | None
    """The approver's remark, or why it was suspended."""


class Permit(PermitFacts):
    evidence: PermitEvidence | None


class StoredPermit(Permit):
    project_id: int
    subject_id: int
    token_id: int
    report_id: int | None


class Unpermitted(Record):
    """A change of the fill that no permit covers."""

    time: When
    from_m: float
    to_m: float
    permit: str | None
    """The number of the one that it went beyond, if any."""
    text: str
