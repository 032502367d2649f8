"""Destinations, and the messages waiting for them."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import func, select

from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.model.events import Priority, Topic
from pipeline.model.records import dumps
from pipeline.model.site import Language
from pipeline.store.database import Connection, notify, rows, run, scalar, scalars
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import destinations, events, outbox

OUTBOX_CHANNEL = "softground_outbox"
DeliveryState = Literal["pending", "delivered", "failed", "cancelled"]


@dataclass(frozen=True)
class DestinationSettings:
    name: str
    channel: str
    levels: list[Topic]
    language: Language


@dataclass(frozen=True)
class StoredDestination(DestinationSettings):
    id: int


@dataclass(frozen=True)
class Addressed(StoredDestination):
    url: str = field(repr=False)
    secret: str | None = field(repr=False)


class Addressee(NamedTuple):
    destination_id: int
    recipient: str
    queue: str


@dataclass(frozen=True)
class StoredDelivery:
    id: int
    destination: str
    recipient: str
    event: str
    alarm_id: int | None
    state: DeliveryState
    attempts: int
    created_at: datetime
    next_attempt_at: datetime
    delivered_at: datetime | None
    last_error: str | None


def add_destination(
    connection: Connection, project_id: int, settings: DestinationSettings, url: str, secret: str | None
) -> int:
    statement = destinations.insert().values(project_id=project_id, settings=settings, url=url, secret=secret)
    return int(scalar(connection, statement.returning(destinations.c.id)))


def list_destinations(connection: Connection, project_id: int) -> list[StoredDestination]:
    """Never with the address or the secret."""
    query = "SELECT id, settings FROM destinations WHERE project_id = :project AND removed_at IS NULL ORDER BY id"
    return [StoredDestination(id=row["id"], **row["settings"]) for row in rows(connection, query, project=project_id)]


def with_addresses(connection: Connection, project_id: int) -> list[Addressed]:
    query = """SELECT id, settings, url, secret FROM destinations
               WHERE project_id = :project AND removed_at IS NULL ORDER BY id"""
    return [Addressed(**row.pop("settings"), **row) for row in rows(connection, query, project=project_id)]


def get_destination(connection: Connection, project_id: int, destination_id: int) -> StoredDestination:
    for destination in list_destinations(connection, project_id):
        if destination.id == destination_id:
            return destination
    raise NotFoundError(f"There is no destination {destination_id} in this project.")


def change_destination(connection: Connection, destination_id: int, **values: object) -> None:
    run(connection, destinations.update().where(destinations.c.id == destination_id).values(**values))


def remove_destination(connection: Connection, destination_id: int) -> None:
    change_destination(connection, destination_id, removed_at=func.now(), url="", secret=None)
    waiting = (outbox.c.destination_id == destination_id, outbox.c.state.in_(["pending", "failed"]))
    run(connection, outbox.update().where(*waiting).values(state="cancelled"))


def enqueue(connection: Connection, event_id: int, priority: Priority, addressees: list[Addressee]) -> None:
    if not addressees:
        return
    keys = sorted({to.queue for to in addressees})
    run(connection, "INSERT INTO queues (key) SELECT unnest(CAST(:keys AS text[])) ON CONFLICT DO NOTHING", keys=keys)
    messages = [{"event_id": event_id, "priority": int(priority), **to._asdict()} for to in addressees]
    run(connection, outbox.insert().values(messages))
    notify(connection, OUTBOX_CHANNEL)


def cancel_outdated(connection: Connection, alarm_id: int, priority: Priority | None) -> set[str]:
    """An alarm's waiting reminders, and its messages of one priority. Returns the queues that never heard of it."""
    query = """UPDATE outbox SET state = 'cancelled', last_error = 'It was outdated before it left.' FROM (
                   SELECT outbox.id, kind FROM outbox JOIN events ON events.id = event_id
                   WHERE state = 'pending' AND alarm_id = :alarm AND (kind = 'alarm.reminder' OR priority = :priority)
                   FOR UPDATE OF outbox SKIP LOCKED) AS outdated
               WHERE outbox.id = outdated.id RETURNING queue, kind, (
                   SELECT held_until > now() FROM queues WHERE key = queue) AS may_be_leaving"""
    cancelled = rows(connection, query, alarm=alarm_id, priority=-1 if priority is None else int(priority))
    return {row["queue"] for row in cancelled if row["kind"] == "alarm.raised" and not row["may_be_leaving"]}


def failing_destinations(connection: Connection, project_id: int) -> dict[int, str]:
    """The error of each whose latest attempt, to any of its recipients, failed."""
    query = """SELECT * FROM (
                   SELECT DISTINCT ON (destination_id, recipient) destination_id, state, last_error
                   FROM outbox JOIN destinations ON destinations.id = destination_id
                   WHERE project_id = :project AND attempts > 0 AND state <> 'cancelled'
                   ORDER BY destination_id, recipient, outbox.id DESC) AS latest WHERE state <> 'delivered'"""
    return {row["destination_id"]: row["last_error"] for row in rows(connection, query, project=project_id)}


def retry(connection: Connection, project_id: int, delivery_id: int) -> None:
    query = """UPDATE outbox SET state = 'pending', next_attempt_at = now() FROM events
               WHERE outbox.id = :id AND events.id = event_id AND project_id = :project
                 AND state IN ('pending', 'failed') RETURNING queue"""
    if not (keys := scalars(connection, query, id=delivery_id, project=project_id)):
        raise NotFoundError(f"There is no undelivered message {delivery_id} in this project.")
    run(connection, "UPDATE queues SET resting_until = now() WHERE key = :key", key=keys[0])
    notify(connection, OUTBOX_CHANNEL)


def listing(
    connection: Connection, project_id: int, paging: Paging, state: str | None = None
) -> Listing[StoredDelivery]:
    name = destinations.c.settings["name"].astext.label("destination")
    query = select(outbox, events.c.kind.label("event"), events.c.alarm_id, events.c.created_at, name)
    query = query.join_from(outbox, events).join(destinations, destinations.c.id == outbox.c.destination_id)
    query = query.where(events.c.project_id == project_id)
    return page(
        StoredDelivery, connection, query.where(outbox.c.state == state) if state else query, outbox.c.id, paging
    )


def count_troubled(connection: Connection, project_id: int) -> int:
    query = """SELECT count(*) AS troubled FROM outbox JOIN events ON events.id = event_id
               WHERE project_id = :project AND state IN ('pending', 'failed') AND attempts > 0"""
    return int(scalar(connection, query, project=project_id))


def claim_report(connection: Connection, project_id: int, scheduled_at: datetime) -> bool:
    """True for exactly one caller per scheduled time."""
    query = """UPDATE projects SET reported_at = :at WHERE id = :project AND coalesce(reported_at, created_at) < :at"""
    return bool(run(connection, query, at=scheduled_at, project=project_id))


def take_back(connection: Connection, project_id: int, kinds: list[str], about: Json) -> set[int]:
    """Cancel the waiting messages of these events, which hold `about`. Returns every destination that they were for."""
    query = """WITH sent AS (SELECT outbox.id, destination_id FROM outbox JOIN events ON events.id = event_id
                             WHERE project_id = :project AND kind = ANY(:kinds) AND payload @> CAST(:about AS jsonb)),
                    waiting AS (SELECT id FROM outbox WHERE id IN (SELECT id FROM sent) AND state = 'pending'
                                FOR UPDATE SKIP LOCKED),
                    cancelled AS (UPDATE outbox SET state = 'cancelled', last_error = 'It was outdated before it left.'
                                  WHERE id IN (SELECT id FROM waiting))
               SELECT DISTINCT destination_id FROM sent"""
    return set(scalars(connection, query, project=project_id, kinds=kinds, about=dumps(about).decode()))
