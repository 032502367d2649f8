"""Record an event and queue its messages, in the transaction that caused it."""

from pipeline.model.events import AboutProject, AlarmFacts, News, Payload, Topic
from pipeline.store import alarms, outbox
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

STREAM_ONLY = ("alarm.acknowledged",)


def announce(
    connection: Connection, project: StoredProject, kind: str, alarm_id: int, context: News | None = None
) -> None:
    alarm = AlarmFacts(**alarms.get(connection, project.id, alarm_id).given())
    publish(
        connection,
        project,
        kind,
        News(alarm=alarm).merged(context or News()),
        None if kind in STREAM_ONLY else alarm.level,
        alarm_id,
    )


def publish(
    connection: Connection,
    project: StoredProject,
    kind: str,
    news: News,
    topic: Topic | None,
    alarm_id: int | None = None,
    only_to: int | None = None,
) -> int:
    """With no topic it goes to the event stream alone, or `only_to` one destination."""
    alarms.take_turn(connection)
    about = AboutProject.model_validate(project.settings, from_attributes=True)
    event_id = alarms.add_event(connection, project.id, kind, Payload(project=about, **news.given()), alarm_id)
    # Whoever heard of the warning also hears that it grew worse, and that it ended.
    topics = {topic, "warning"} if topic == "action" else {topic}
    listeners = [
        to.id for to in outbox.list_destinations(connection, project.id) if topics & set(to.levels) or to.id == only_to
    ]
    outbox.enqueue(connection, event_id, listeners)
    return event_id
