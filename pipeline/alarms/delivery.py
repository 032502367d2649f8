"""Work through the outbox. Each queue is served by a thread of its own, so that none can delay another."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

from pipeline.alarms import send_order
from pipeline.alarms.channels import channel_of
from pipeline.alarms.channels.base import AddressError, Attachment, Channel, DeliveryError, Pace
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.events import report_fault
from pipeline.alarms.messages import notice_of
from pipeline.model.errors import UnavailableError
from pipeline.model.events import Fault, Payload, Priority
from pipeline.model.site import Language
from pipeline.store import alarms, projects, queues
from pipeline.store.database import Connection, Database
from pipeline.store.queues import Pile, Queue, QueuedMessage

logger = logging.getLogger(__name__)
DEADLINE_SECONDS = 15.0
SLOWEST_BYTES_A_SECOND = 50_000
RENEWAL_SECONDS = 2.0
# A queue rests less long than its messages do, so that one message that always fails cannot stop the rest.
LONGEST_REST_SECONDS = 30
LONGEST_ACTION_WAIT_SECONDS = 60
LONGEST_WAIT_SECONDS = 600
GIVE_UP_AFTER = timedelta(days=3)
FAILURES_TO_REPORT = 6
REPORT_AGAIN_AFTER = timedelta(hours=12)
ReportRenderer = Callable[[Payload, Language], Attachment]  # from a report event's payload and a language


@dataclass(frozen=True)
class Errand:
    queue: Queue
    pile: Pile
    messages: list[QueuedMessage]


def _pace_and_storm(pile: Pile) -> tuple[Pace, int]:
    try:
        channel = channel_of(pile.url, pile.secret)
    except AddressError:
        return Channel.pace, Channel.storm
    return channel.pace, channel.storm


def _doubling(failures: int, longest_seconds: int) -> timedelta:
    return timedelta(seconds=min(2 ** min(failures, 20), longest_seconds))


class Courier:
    def __init__(
        self,
        database: Database,
        worker: str,
        public_url: str | None,
        render_report: ReportRenderer | None,
        wake: Callable[[], None],
    ) -> None:
        self.database, self.worker, self.public_url, self.wake = database, worker, public_url, wake
        self._render_report, self._rendering = render_report, threading.Lock()
        self._reports: dict[tuple[int, Language], Attachment] = {}
        self._senders: dict[str, threading.Thread] = {}
        self._renewed = 0.0

    def dispatch(self) -> None:
        """Start a sender for each queue whose turn it is, and keep the leases of those under way."""
        self._senders = {key: sender for key, sender in self._senders.items() if sender.is_alive()}
        with self.database.transaction() as connection:
            self._renew(connection)
            errands = self._errands(connection)
        for errand in errands:
            self._senders[errand.queue.key] = threading.Thread(target=self._run, args=[errand], daemon=True)
            self._senders[errand.queue.key].start()

    def finish(self) -> None:
        """Wait for the senders, for as long as their leases last."""
        deadline = time.monotonic() + queues.LEASE.total_seconds() - RENEWAL_SECONDS
        for sender in self._senders.values():
            sender.join(max(deadline - time.monotonic(), 0))

    def _renew(self, connection: Connection) -> None:
        if self._senders and time.monotonic() - self._renewed > RENEWAL_SECONDS:
            queues.renew(connection, self.worker, list(self._senders))
            self._renewed = time.monotonic()

    def _errands(self, connection: Connection) -> list[Errand]:
        free = {queue.key: queue for queue in queues.lock_free(connection)}
        errands = []
        for pile in queues.piles(connection, list(free)) if free else ():
            pace, storm = _pace_and_storm(pile)
            if pile.queue in free and send_order.may_go(free[pile.queue], pile, pace):
                messages = queues.take(connection, pile, send_order.how_many(pile, storm), self.worker)
                errands.append(Errand(free.pop(pile.queue), pile, messages))
        return [errand for errand in errands if errand.messages]

    def _run(self, errand: Errand) -> None:
        try:
            failure = self._attempt(errand)
            with self.database.transaction() as connection:
                if failure:
                    _record_failure(connection, errand, failure)
                else:
                    queues.record_delivery(connection, errand.pile, [message.id for message in errand.messages])
                queues.release(connection, errand.queue.key, self.worker)
            if failure and errand.pile.priority != Priority.TEST:
                self._complain(errand, failure)
        except UnavailableError as error:  # the lease runs out, and the message goes again
            logger.warning("%s Trying again.", error)
        self.wake()

    def _attempt(self, errand: Errand) -> DeliveryError | None:
        try:
            self._send(errand.pile, errand.messages)
        except DeliveryError as failure:
            return failure
        except AddressError as failure:
            return DeliveryError(f"Add this destination again: {failure}.", is_final=True)
        except TimeoutError:
            return DeliveryError("The receiver did not answer in time.")
        except UnavailableError:
            raise
        except Exception as failure:  # its text may quote the address
            return DeliveryError(f"The message could not be prepared or sent ({type(failure).__name__}).")
        return None

    def _send(self, pile: Pile, messages: list[QueuedMessage]) -> None:
        channel, language = channel_of(pile.url, pile.secret), pile.settings.language
        notice = notice_of(messages, language, self.public_url)
        if pile.priority == Priority.REPORT and channel.takes_attachments:
            notice = replace(notice, attachment=self._report(messages[0], language))
        size_bytes = len(notice.attachment.content) if notice.attachment else 0
        call = TimedCall(DEADLINE_SECONDS + size_bytes / SLOWEST_BYTES_A_SECOND)
        call.run(lambda: channel.send(notice, pile.recipient, call))

    def _report(self, message: QueuedMessage, language: Language) -> Attachment | None:
        """Written once for all its recipients."""
        with self._rendering:
            if self._render_report and (message.event_id, language) not in self._reports:
                self._reports = {key: kept for key, kept in self._reports.items() if key[0] == message.event_id}
                self._reports[message.event_id, language] = self._render_report(message.payload, language)
            return self._reports.get((message.event_id, language))

    def _complain(self, errand: Errand, failure: DeliveryError) -> None:
        if errand.queue.failures + 1 < FAILURES_TO_REPORT and not failure.is_final:
            return
        pile = errand.pile
        name = ", ".join(filter(None, (pile.settings.name, pile.recipient)))
        with self.database.transaction() as connection:
            alarms.take_turn(connection)
            if queues.claim_complaint(connection, pile.queue, REPORT_AGAIN_AFTER):
                project = projects.by_ids(connection, {pile.project_id})[pile.project_id]
                report_fault(connection, project, Fault(kind="destination", name=name, cause=str(failure)), pile.queue)


def _record_failure(connection: Connection, errand: Errand, failure: DeliveryError) -> None:
    queue, priority, ids = errand.queue, errand.pile.priority, [message.id for message in errand.messages]
    logger.warning("Delivery %s failed: %s", max(ids), failure)
    longest_seconds = LONGEST_ACTION_WAIT_SECONDS if priority == Priority.ACTION else LONGEST_WAIT_SECONDS
    wait = _doubling(min(message.attempts for message in errand.messages), longest_seconds)
    is_last = failure.is_final or priority == Priority.TEST
    expired_before = queue.now + timedelta(minutes=1) if is_last else queue.now - GIVE_UP_AFTER
    queues.record_failure(connection, ids, str(failure), wait, expired_before)
    resting = timedelta(0) if is_last else _doubling(queue.failures, LONGEST_REST_SECONDS)
    queues.rest(connection, queue.key, resting, timedelta(seconds=failure.wait_seconds))
