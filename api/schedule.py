"""Which instruments the reading schedule wants today, and which are overdue."""

from datetime import datetime, time, timedelta
from typing import Literal

from pipeline.model import clock
from pipeline.model.records import Record
from pipeline.store import alarms, overview
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject


class DueReading(Record):
    instrument: str
    section: str | None
    status: Literal["overdue", "due", "later"]
    """By the project's calendar day."""
    due_at: datetime
    read_at: datetime | None


def _hours_by_the_trigger_plan(connection: Connection, project: StoredProject) -> dict[str, float]:
    """The shortest interval that an open alarm asks for, by its instrument or else its section."""
    found: dict[str, float] = {}
    for alarm in alarms.most_pressing(connection, project.id, False, 10_000) if project.settings.trigger_plan else ():
        if alarm.trigger and (hours := alarm.trigger.read_every_hours):
            name = alarm.subject if alarm.subject_kind == "instrument" else alarm.source or alarm.subject
            found[name] = min(hours, found.get(name, hours))
    return found


def reading_schedule(connection: Connection, project: StoredProject, days_ahead: int = 0) -> list[DueReading]:
    """The longest overdue first."""
    midnight = datetime.combine(clock.now().astimezone(project.zone).date(), time.min, project.zone)
    found = []
    end, hurried = midnight + timedelta(days=1 + days_ahead), _hours_by_the_trigger_plan(connection, project)
    for one in overview.due_before(connection, project.id, end, hurried):
        is_today = one.due_at < midnight + timedelta(days=1)
        found.append(
            DueReading(**vars(one), status="overdue" if one.due_at < midnight else "due" if is_today else "later")
        )
    return found
