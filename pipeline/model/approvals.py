"""Changes that loosen the watch, and wait for a second person."""

from datetime import datetime
from typing import Literal

from pipeline.model.conditions import has_grown
from pipeline.model.errors import ConflictError
from pipeline.model.records import Record

ApprovalStatus = Literal["waiting", "approved", "refused"]


class Consequence(Record):
    """One thing that a change would do."""

    kind: Literal["setting", "waiver", "alarm", "condition"]
    """It changes a setting, waives a condition, closes an alarm, or eases a condition with no new reading."""
    subject: str
    name: str
    """Of the setting, condition or rule."""
    instrument: str | None = None
    before: object = None
    after: object = None
    loosens: bool = True
    severity: int = 0
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    reason: str | None = None

    def covers(self, now: "Consequence") -> bool:
        """Whether someone who has seen this one has seen that one."""
        names = ("kind", "subject", "name", "instrument", "before", "after")
        seen, then = (abs((one.value or 0) - (one.limit or 0)) for one in (self, now))
        is_worse = now.severity > self.severity or has_grown(seen, then, self.limit)
        return all(getattr(self, name) == getattr(now, name) for name in names) and not is_worse


class ApprovalFacts(Record):
    id: int
    status: ApprovalStatus
    effects: list[Consequence]
    requested_by: str
    requested_at: datetime
    decided_by: str | None
    decided_at: datetime | None
    note: str | None


class Deed(Record):
    """As the history would have it."""

    action: str
    detail: dict[str, object]


class NeedsApprovalError(ConflictError):
    def __init__(self, effects: list[Consequence], deeds: list[Deed]) -> None:
        names = ", ".join(dict.fromkeys(f"{one.subject}: {one.name}" for one in effects[:5] if one.loosens))
        super().__init__(
            f"This loosens the watch ({names}), so it needs an approver. Send it alone, on the dashboard or by API."
        )
        self.effects, self.deeds = effects, deeds
