"""Record an event and queue its messages, in the transaction that caused it."""

from pipeline.model.base import Json
from pipeline.store import alarms, outbox
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

STREAM_ONLY = ("alarm.acknowledged",)


def announce(connection: Connection, project: StoredProject, kind: str, alarm_id: int) -> None:
    alarm = alarms.get(connection, project.id, alarm_id)
    del alarm["project_id"], alarm["subject_id"]
    publish(connection, project, kind, {"alarm": alarm}, None if kind in STREAM_ONLY else alarm["level"], alarm_id)


def publish(
    connection: Connection,
    project: StoredProject,
    kind: str,
    payload: Json,
    topic: str | None,
    alarm_id: int | None = None,
    only_to: int | None = None,
) -> int:
    """`topic` is what a destination subscribes to: warning, action, ready or report."""
    alarms.take_turn(connection)
    about = project.settings.model_dump(include={"key", "name", "timezone", "simulated"})
    event_id = alarms.add_event(connection, project.id, kind, {"project": about, **payload}, alarm_id)
    # Whoever heard of the warning also hears that it grew worse, and that it ended.
    topics = {topic, "warning"} if topic == "action" else {topic}
    listeners = [
        to["id"]
        for to in outbox.list_destinations(connection, project.id)
        if topics & set(to["levels"]) or to["id"] == only_to
    ]
    outbox.enqueue(connection, event_id, listeners)
    return event_id
