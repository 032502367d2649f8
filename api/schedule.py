"""Which instruments the reading schedule wants today, and which are overdue."""

from datetime import datetime, time, timedelta
from typing import Literal

from pipeline.model import clock
from pipeline.model.records import Record
from pipeline.store import overview
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject


class DueReading(Record):
    instrument: str
    section: str | None
    status: Literal["overdue", "due", "later"]
    """By the project's calendar day."""
    due_at: datetime
    read_at: datetime | None


def reading_schedule(connection: Connection, project: StoredProject, days_ahead: int = 0) -> list[DueReading]:
    """The longest overdue first."""
    midnight = datetime.combine(clock.now().astimezone(project.zone).date(), time.min, project.zone)
    found = []
    for one in overview.due_before(connection, project.id, midnight + timedelta(days=1 + days_ahead)):
        is_today = one.due_at < midnight + timedelta(days=1)
        found.append(
            DueReading(**vars(one), status="overdue" if one.due_at < midnight else "due" if is_today else "later")
        )
    return found
