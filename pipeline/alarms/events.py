"""Record an event and queue its messages, in the transaction that caused it."""

import hashlib
from collections.abc import Callable

from pipeline.alarms.channels import channel_of
from pipeline.alarms.channels.base import AddressError
from pipeline.model.events import AboutProject, AlarmFacts, Fault, News, Payload, Priority, Topic, TrackedAlarm
from pipeline.store import alarms, outbox
from pipeline.store.database import Connection
from pipeline.store.outbox import Addressed, Addressee
from pipeline.store.projects import StoredProject

ENDINGS = ("alarm.cleared", "alarm.closed")
TOPIC_OF_KIND: dict[str, tuple[Topic, Priority]] = {
    "unloading.ready": ("ready", Priority.READY),
    "report": ("report", Priority.REPORT),
    **dict.fromkeys(
        ("permit.requested", "permit.approved", "permit.refused", "permit.expired"), ("ready", Priority.READY)
    ),
    **dict.fromkeys(("approval.requested", "approval.decided"), ("ready", Priority.READY)),
    "permit.exceeded": ("warning", Priority.WARNING),
}


def _addressees(destination: Addressed, priority: Priority) -> list[Addressee]:
    try:
        channel = channel_of(destination.url, destination.secret)
    except AddressError:  # its delivery fails, and shows why
        return [Addressee(destination.id, "", f"{destination.id} ")]
    if address := channel.shared_address:
        return [Addressee(destination.id, "", hashlib.sha256(address.encode()).hexdigest())]
    # A report is slow to write and to send, so it stands in no alarm's way.
    lane = " reports" if priority == Priority.REPORT else ""
    return [Addressee(destination.id, to, f"{destination.id} {to}{lane}") for to in channel.recipients]


def _record(
    connection: Connection,
    project: StoredProject,
    kind: str,
    news: News,
    priority: Priority,
    is_for: Callable[[Addressed, Addressee], object],
) -> int:
    alarms.take_turn(connection)
    about = AboutProject.model_validate(project.settings, from_attributes=True)
    payload = Payload(project=about, **news.given())
    event_id = alarms.add_event(connection, project.id, kind, payload, news.alarm.id if news.alarm else None)
    addressees = [
        addressee
        for destination in outbox.with_addresses(connection, project.id)
        for addressee in _addressees(destination, priority)
        if is_for(destination, addressee)
    ]
    outbox.enqueue(connection, event_id, priority, addressees)
    return event_id


def _priority(kind: str, alarm: AlarmFacts) -> Priority:
    if alarm.rule == "silent":
        return Priority.SILENCE_ENDING if kind in ENDINGS else Priority.SILENCE
    if kind in ENDINGS:
        return Priority.ENDING
    if alarm.level != "action":
        return Priority.WARNING
    return Priority.ACTION_REMINDER if kind == "alarm.reminder" else Priority.ACTION


def _audience(kind: str, alarm: TrackedAlarm) -> set[Topic]:
    """Whoever heard of an alarm also hears that it grew worse, and that it ended."""
    if kind == "alarm.acknowledged":
        return set()
    if kind == "alarm.unanswered":
        return {"escalation"}
    audience: set[Topic] = {"warning", "action"} if alarm.level == "action" else {"warning"}
    return audience | {"escalation"} if alarm.passed_on else audience


def announce(
    connection: Connection,
    project: StoredProject,
    kind: str,
    alarm_id: int,
    context: News | None = None,
    programs_only: bool = False,
) -> None:
    alarm, never_heard = alarms.get(connection, project.id, alarm_id), set[str]()
    if kind not in ("alarm.raised", "alarm.unanswered"):
        outdated = {"alarm.escalated": Priority.WARNING, **dict.fromkeys(ENDINGS, Priority.SILENCE)}.get(kind)
        never_heard = outbox.cancel_outdated(connection, alarm_id, outdated)
    news, audience = News(alarm=AlarmFacts(**alarm.given())).merged(context or News()), _audience(kind, alarm)

    def is_for(destination: Addressed, addressee: Addressee) -> bool:
        is_needless = kind in ENDINGS and addressee.queue in never_heard
        is_needless |= programs_only and destination.channel != "webhook"
        return bool(audience & set(destination.levels)) and not is_needless

    _record(connection, project, kind, news, _priority(kind, alarm), is_for)


def publish(connection: Connection, project: StoredProject, kind: str, news: News) -> None:
    topic, priority = TOPIC_OF_KIND[kind]
    topics = {topic, "ready"} if kind == "permit.exceeded" else {topic}
    _record(connection, project, kind, news, priority, lambda to, _: topics & set(to.levels))


def take_back(connection: Connection, project: StoredProject, kind: str, news: News) -> None:
    """To all who were told of a go-ahead. A permit's suspension is as urgent as an action, and goes where one goes."""
    alarms.take_turn(connection)
    if permit := news.permit:
        told = outbox.take_back(
            connection, project.id, ["permit.requested", "permit.approved"], {"permit": {"id": permit.id}}
        )
        priority, topics = Priority.ACTION, {"ready", "warning", "action"}
    else:
        told = outbox.take_back(connection, project.id, ["unloading.ready"], {"subject": news.subject})
        priority, topics = Priority.WARNING, {"ready"}
    _record(connection, project, kind, news, priority, lambda to, _: to.id in told or topics & set(to.levels))


def send_test(connection: Connection, project: StoredProject, destination_id: int) -> int:
    return _record(connection, project, "test", News(), Priority.TEST, lambda to, _: to.id == destination_id)


def report_fault(connection: Connection, project: StoredProject, fault: Fault, failing_queue: str = "") -> None:
    """To all who take alarms, but for a queue that is itself the fault."""

    def is_for(destination: Addressed, addressee: Addressee) -> bool:
        return addressee.queue != failing_queue and bool({"warning", "action", "escalation"} & set(destination.levels))

    _record(connection, project, f"{fault.kind}.failing", News(fault=fault), Priority.FAULT, is_for)
