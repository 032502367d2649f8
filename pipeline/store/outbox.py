"""Destinations, and the messages waiting for them."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from sqlalchemy import func, select

from pipeline.model.base import Json
from pipeline.model.errors import NotFoundError
from pipeline.model.events import Payload, Topic
from pipeline.model.site import Language
from pipeline.store.database import Connection, notify, rows, rows_as, run, scalar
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
class QueuedMessage:
    id: int
    attempts: int
    event_id: int
    kind: str
    payload: Payload
    created_at: datetime
    url: str = field(repr=False)
    secret: str | None = field(repr=False)
    settings: DestinationSettings


@dataclass(frozen=True)
class StoredDelivery:
    id: int
    destination: str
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


def enqueue(connection: Connection, event_id: int, destination_ids: list[int]) -> None:
    if destination_ids:
        run(
            connection, outbox.insert().values([{"event_id": event_id, "destination_id": to} for to in destination_ids])
        )
        notify(connection, OUTBOX_CHANNEL)


def claim(connection: Connection) -> QueuedMessage | None:
    """Lock one due message and its destination, so that a receiver that hangs ties up one sender only.

    Messages about one alarm reach a destination in order, and alarms go before reports.
    """
    due = rows_as(
        QueuedMessage,
        connection,
        """SELECT outbox.id, attempts, event_id, kind, payload, created_at, url, secret, settings
           FROM outbox JOIN events ON events.id = event_id JOIN destinations ON destinations.id = destination_id
           WHERE state = 'pending' AND next_attempt_at <= now() AND NOT EXISTS (
               SELECT FROM outbox AS earlier JOIN events AS cause ON cause.id = earlier.event_id
               WHERE earlier.destination_id = outbox.destination_id AND earlier.state = 'pending'
                 AND earlier.id < outbox.id AND cause.alarm_id = events.alarm_id)
           ORDER BY attempts > 0, alarm_id IS NULL, outbox.id LIMIT 1
           FOR NO KEY UPDATE OF destinations, outbox SKIP LOCKED""",
    )
    return due[0] if due else None


def record_attempt(connection: Connection, delivery_id: int, error: str | None, retry_at: datetime | None) -> None:
    values: Json = {"state": "delivered", "delivered_at": func.now()}
    if error:
        values = {"last_error": error, **({"next_attempt_at": retry_at} if retry_at else {"state": "failed"})}
    run(connection, outbox.update().where(outbox.c.id == delivery_id).values(attempts=outbox.c.attempts + 1, **values))


def retry(connection: Connection, project_id: int, delivery_id: int) -> None:
    query = """UPDATE outbox SET state = 'pending', next_attempt_at = now() FROM events
               WHERE outbox.id = :id AND events.id = event_id AND project_id = :project
                 AND state IN ('pending', 'failed')"""
    if not run(connection, query, id=delivery_id, project=project_id):
        raise NotFoundError(f"There is no undelivered message {delivery_id} in this project.")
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
