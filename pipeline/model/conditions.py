"""What a verdict is made of: conditions, each met, failed or unknown, and an engineer's waiver of one."""

from datetime import datetime
from typing import Literal

from pipeline.model.records import Record, When

VerdictName = Literal["next_lift", "unloading", "acceptance", "service"]
# What a plate must meet before unloading. One that fails only needs more time.
PLATE_CRITERIA = ("primary_consolidation", "residual_mm", "record_days", "rate_mm_month", "rate_mm_day", "correlation")
MEAN_CRITERIA = tuple(
    f"mean_{name}" for name in ("primary_consolidation", "residual_mm", "rate_mm_month", "rate_mm_day")
)
EDGE = "edge_section"  # this condition's `instrument` is a section
ConditionStatus = Literal["met", "failed", "unknown"]
# Of the shortfall that was accepted, and of the limit:
WORSE_MULTIPLE = 1.5  # judgement
WORSE_SHARE = 0.05  # judgement


def has_grown(accepted: float, shortfall: float, limit: float | None) -> bool:
    """Whether a value is so much further past its limit that a waiver or an acknowledgement no longer covers it."""
    return shortfall > WORSE_MULTIPLE * accepted + WORSE_SHARE * abs(limit or 0)


class WaiverNote(Record):
    id: int
    actor: str
    reason: str
    created_at: datetime
    until: datetime | None
    """Null: until the load next changes."""


class Condition(Record):
    name: str
    instrument: str | None
    status: ConditionStatus
    value: float | None
    limit: float | None
    unit: str
    settled_by: str | None
    """What is wrong or missing, and what would settle it. Null when it is met."""
    source: str | None = None
    """Of its limit: a code's clause, "the project's own" or "softground's own"."""
    needs_action: bool = False
    """It has failed at the level of an action alarm."""
    fault: str | None = None
    """The name of the fault rule that keeps it from being met."""
    since: When | None = None
    """When that fault began."""
    left_standing: bool = False
    """What it rested on was taken away. Its value is the last that was known."""
    alarm_closed: bool = False
    """Its alarm was closed by hand, and nothing has been read since."""
    waiver: WaiverNote | None = None

    @property
    def severity(self) -> int:
        return ("met", "unknown", "failed").index(self.status) + self.needs_action

    @property
    def shortfall(self) -> float | None:
        return None if self.value is None or self.limit is None else abs(self.value - self.limit)

    @property
    def blocks(self) -> bool:
        return self.status != "met" and self.waiver is None


class StoredWaiver(WaiverNote):
    subject_id: int
    subject: str
    subject_kind: str
    verdict: VerdictName
    condition: str
    instrument: str | None
    severity: int
    """Of the condition when it was waived. A waiver does not cover one that has since grown worse."""
    shortfall: float | None
    """How far its value then was from its limit."""
    load_kpa: float | None
    """When it was given."""
    revoked_at: datetime | None
    revoked_by: str | None
    faults: list[str] | None = None
    """The fault rules that it covers. Null for an old waiver, which covers those that began before it."""
    read_until: datetime | None = None
    """The latest reading when it was given. It covers no fault that begins later."""
