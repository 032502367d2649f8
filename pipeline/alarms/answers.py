"""What people do about an alarm, and what happens when nobody does."""

from collections.abc import Callable

from pipeline.alarms.events import announce
from pipeline.alarms.signals import shortfall
from pipeline.model import clock
from pipeline.model.conditions import has_grown
from pipeline.model.errors import ConflictError
from pipeline.model.events import Answer, Ending, StoredAlarm
from pipeline.model.held_back import Closure
from pipeline.model.site import Project
from pipeline.model.triggers import AlarmLevel
from pipeline.store import alarms, projects, work
from pipeline.store.alarms import AlarmValues, DueAlarm
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

WARNING_REMINDER_MULTIPLE = 6


def require_as_seen(
    connection: Connection, project: StoredProject, alarm_id: int, level: AlarmLevel | None, value: float | None
) -> None:
    """An alarm may grow worse while its page is open."""
    alarms.take_turn(connection)
    alarm = alarms.get(connection, project.id, alarm_id)
    seen, now = shortfall(value, alarm.limit), shortfall(alarm.value, alarm.limit)
    is_worse = value is not None and alarm.rule != "silent" and has_grown(seen, now, alarm.limit)
    if is_worse or (level, alarm.level) == ("warning", "action"):
        raise ConflictError("This alarm has grown worse since you saw it. Reload the page, and look again.")


def can_no_longer_clear(alarm: StoredAlarm) -> bool:
    return (alarm.state == "open" and not alarm.assessable) or alarm.needs_review or alarm.ended_because == "retired"


def _answered(alarm: StoredAlarm, name: str, note: str, on_behalf_of: str | None = None) -> AlarmValues:
    answer = Answer(time=clock.now(), by=name, note=note, level=alarm.level)
    if on_behalf_of not in (None, name):
        answer.on_behalf_of = on_behalf_of
    values = AlarmValues(acknowledged_at=answer.time, acknowledged_by=name, note=note, needs_review=False)
    return values | {"acknowledgements": [*alarm.acknowledgements, answer], "unanswered_since": None}


def acknowledge(
    connection: Connection,
    project: StoredProject,
    alarm_id: int,
    name: str,
    note: str,
    closure: Closure | None = None,
    on_behalf_of: str | None = None,
) -> None:
    """Stop the reminders. With a `closure` an open alarm also ends, until later readings raise it again."""
    alarms.take_turn(connection)
    alarm = alarms.get(connection, project.id, alarm_id)
    values = _answered(alarm, name, note, on_behalf_of) | {"acknowledged_value": alarm.value}
    is_closing = closure is not None and alarm.state == "open"
    if closure and is_closing:
        ended_at = max(clock.now(), alarm.observed_at)
        values |= {"state": "cleared", "ended_at": ended_at, "ended_because": "closed", "paused": False}
        values |= {"closure": closure} if alarm.assessable else {}
    if closure or alarm.needs_review:
        work.mark_stale(connection, [alarm.subject_id])  # it may have held a verdict back
    alarms.change(connection, alarm.id, values)
    announce(connection, project, "alarm.closed" if is_closing else "alarm.acknowledged", alarm.id)


def close_for_good(
    connection: Connection, project: StoredProject, alarm: StoredAlarm, name: str, note: str, because: Ending
) -> None:
    """Its subject is about to go. Whoever was alarmed is told."""
    alarms.take_turn(connection)
    values = _answered(alarm, name, note)
    if alarm.state == "open":
        values |= {"state": "cleared", "ended_at": max(clock.now(), alarm.observed_at), "ended_because": because}
    alarms.change(connection, alarm.id, values)
    announce(connection, project, "alarm.closed" if alarm.state == "open" else "alarm.acknowledged", alarm.id)


def _tell_due(connection: Connection, find: Callable[[], list[DueAlarm]], kind: str, values: AlarmValues) -> None:
    if not find():
        return
    alarms.take_turn(connection)
    due = find()  # another worker may have been first
    owners = projects.by_ids(connection, {alarm.project_id for alarm in due})
    for alarm in due:
        alarms.change(connection, alarm.id, values)
        announce(connection, owners[alarm.project_id], kind, alarm.id)


def chase(connection: Connection) -> None:
    """Pass unanswered actions on to the second list, and remind the first."""
    minutes, hours = (Project.model_fields[name].default for name in ("escalate_after_minutes", "reminder_hours"))
    passed_on = AlarmValues(passed_on=True, unanswered_since=None)
    _tell_due(connection, lambda: alarms.unanswered(connection, minutes), "alarm.unanswered", passed_on)
    _tell_due(
        connection,
        lambda: alarms.due_for_reminder(connection, hours, WARNING_REMINDER_MULTIPLE),
        "alarm.reminder",
        {"notified_at": clock.now()},
    )
