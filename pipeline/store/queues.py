"""The queues of waiting messages, and the leases by which workers share them. No lock is held while sending."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pipeline.model.events import Payload, Priority
from pipeline.store.database import Connection, rows_as, run
from pipeline.store.outbox import DestinationSettings

LEASE = timedelta(seconds=10)
# An alarm's messages keep their order, except that an action overtakes.
DUE = """state = 'pending' AND next_attempt_at <= now() AND (priority = 0 OR alarm_id IS NULL OR NOT EXISTS (
             SELECT FROM outbox AS earlier JOIN events AS cause ON cause.id = earlier.event_id
             WHERE earlier.queue = outbox.queue AND earlier.state = 'pending' AND earlier.id < outbox.id
               AND earlier.destination_id = outbox.destination_id AND cause.alarm_id = events.alarm_id
               AND (earlier.priority <> outbox.priority OR earlier.next_attempt_at > now())))"""


@dataclass(frozen=True)
class Queue:
    key: str
    now: datetime  # by the database's clock, which all workers share
    resting_until: datetime
    attempted_at: list[datetime]
    silences_at: list[datetime]
    failures: int


@dataclass(frozen=True)
class Pile:
    """The due messages of one priority for one destination."""

    queue: str
    destination_id: int
    project_id: int
    recipient: str
    priority: Priority
    count: int
    has_untried: bool
    oldest: datetime
    newest: datetime
    unanalysed: int  # of the project's subjects, counted up to a few
    settings: DestinationSettings
    url: str = field(repr=False)
    secret: str | None = field(repr=False)


@dataclass(frozen=True)
class QueuedMessage:
    id: int
    attempts: int
    event_id: int
    kind: str
    payload: Payload
    created_at: datetime
    is_open_again: bool  # a newer alarm on the same thing


def lock_free(connection: Connection) -> list[Queue]:
    """Those with something due, that no worker holds and no service has blocked."""
    query = """SELECT *, now() FROM queues WHERE held_until <= now() AND blocked_until <= now()
               AND key IN (SELECT queue FROM outbox WHERE state = 'pending' AND next_attempt_at <= now())
               FOR NO KEY UPDATE SKIP LOCKED"""
    return rows_as(Queue, connection, query)


def piles(connection: Connection, keys: list[str]) -> list[Pile]:
    """The most urgent first."""
    query = f"""SELECT due.*, project_id, settings, url, secret, (
                    SELECT count(*) FROM (SELECT FROM stale JOIN subjects ON subjects.id = subject_id
                                          WHERE subjects.project_id = destinations.project_id LIMIT 20) AS few
                ) AS unanalysed FROM (
                    SELECT queue, destination_id, recipient, priority, count(*), min(attempts) = 0 AS has_untried,
                           min(created_at) AS oldest, max(created_at) AS newest
                    FROM outbox JOIN events ON events.id = event_id WHERE queue = ANY(:keys) AND {DUE}
                    GROUP BY queue, destination_id, recipient, priority
                ) AS due JOIN destinations ON destinations.id = destination_id ORDER BY priority, oldest"""
    return rows_as(Pile, connection, query, keys=keys)


def take(connection: Connection, pile: Pile, limit: int, holder: str) -> list[QueuedMessage]:
    """Lease the pile's queue, and count the attempt against its pace."""
    lease = """UPDATE queues SET holder = :holder, held_until = now() + :lease,
                   attempted_at = attempted_at[cardinality(attempted_at) - 99:] || now() WHERE key = :key"""
    run(connection, lease, holder=holder, lease=LEASE, key=pile.queue)
    query = f"""SELECT outbox.id, attempts, event_id, kind, payload, created_at, EXISTS (
                    SELECT FROM alarms AS own JOIN alarms AS newer USING (subject_id, rule, source)
                    WHERE own.id = alarm_id AND newer.id > own.id AND newer.state = 'open') AS is_open_again
                FROM outbox JOIN events ON events.id = event_id
                WHERE queue = :queue AND destination_id = :destination AND priority = :priority AND {DUE}
                ORDER BY attempts > 0 AND priority = 0, outbox.id LIMIT :limit"""
    values = {"queue": pile.queue, "destination": pile.destination_id, "priority": int(pile.priority), "limit": limit}
    return rows_as(QueuedMessage, connection, query, **values)


def renew(connection: Connection, holder: str, keys: list[str]) -> None:
    query = """UPDATE queues SET held_until = now() + :lease WHERE key IN (
                   SELECT key FROM queues WHERE key = ANY(:keys) AND holder = :holder FOR NO KEY UPDATE SKIP LOCKED)"""
    run(connection, query, lease=LEASE, keys=keys, holder=holder)


def record_delivery(connection: Connection, pile: Pile, ids: list[int]) -> None:
    """The receiver is back, so what waits for it need wait no longer."""
    delivered = (
        "UPDATE outbox SET state = 'delivered', delivered_at = now(), attempts = attempts + 1 WHERE id = ANY(:ids)"
    )
    run(connection, delivered, ids=ids)
    hastened = """UPDATE outbox SET next_attempt_at = now() WHERE id IN (
                      SELECT id FROM outbox WHERE queue = :key AND state = 'pending' AND next_attempt_at > now()
                      FOR UPDATE SKIP LOCKED)"""
    run(connection, hastened, key=pile.queue)
    healthy = """UPDATE queues SET failures = 0, resting_until = now(), silences_at = CASE
                     WHEN :is_silence AND NOT now() - interval '5 seconds' < ANY(silences_at)
                     THEN silences_at[cardinality(silences_at) - 9:] || now() ELSE silences_at END WHERE key = :key"""
    run(
        connection,
        healthy,
        key=pile.queue,
        is_silence=pile.priority >= Priority.SILENCE and pile.priority != Priority.REPORT,
    )


def record_failure(
    connection: Connection, ids: list[int], error: str, wait: timedelta, expired_before: datetime
) -> None:
    """Messages older than `expired_before` are given up."""
    query = """UPDATE outbox SET attempts = attempts + 1, last_error = :error, next_attempt_at = now() + :wait,
                   state = CASE WHEN created_at < :expired THEN 'failed' ELSE state END
               FROM events WHERE events.id = event_id AND outbox.id = ANY(:ids) AND state = 'pending'"""
    run(connection, query, ids=ids, error=error, wait=wait, expired=expired_before)


def rest(connection: Connection, key: str, resting: timedelta, blocked: timedelta) -> None:
    """After a failure. A new action may still try a resting queue; nothing tries a blocked one."""
    query = """UPDATE queues SET failures = failures + 1, resting_until = now() + :resting,
                   blocked_until = now() + :blocked WHERE key = :key"""
    run(connection, query, key=key, resting=resting, blocked=blocked)


def release(connection: Connection, key: str, holder: str) -> None:
    """The pace counts from when the call ended, since the service counts from when it arrived."""
    query = """UPDATE queues SET holder = NULL, held_until = now(), attempted_at[cardinality(attempted_at)] = now()
               WHERE key = :key AND holder = :holder"""
    run(connection, query, key=key, holder=holder)


def claim_complaint(connection: Connection, key: str, at_most_every: timedelta) -> bool:
    query = """UPDATE queues SET reported_at = now()
               WHERE key = :key AND (reported_at IS NULL OR reported_at < now() - :interval)"""
    return bool(run(connection, query, key=key, interval=at_most_every))
