"""A worker: APScheduler is its clock, PostgreSQL wakes it, and any number can share one database."""

import gc
import logging
import os
import secrets
import socket
import sys
import threading
from collections.abc import Callable
from datetime import UTC
from functools import partial
from typing import Self

from apscheduler.schedulers.background import BackgroundScheduler

from pipeline.alarms import answers
from pipeline.alarms.delivery import Courier, ReportRenderer
from pipeline.analyses.registry import VERSIONS
from pipeline.jobs import permit_life
from pipeline.jobs.daily_backup import DailyBackup
from pipeline.jobs.recompute import KeptCases, finish_batch, recompute_batch
from pipeline.jobs.report_schedule import queue_due_reports
from pipeline.jobs.right_of_way import at_leisure, give_way, in_a_hurry
from pipeline.jobs.screening import screen
from pipeline.model import clock
from pipeline.model.errors import UnavailableError
from pipeline.model.settings import Settings
from pipeline.store import projects, results, summaries, work
from pipeline.store.database import Connection, Database
from pipeline.store.outbox import OUTBOX_CHANNEL
from pipeline.store.work import STALE_CHANNEL

logger = logging.getLogger(__name__)
POLL_SECONDS = 1
PULSE_SECONDS = 4
DISPATCH_SECONDS = 0.25
SWITCH_SECONDS = 0.001  # an alarm waits this long for the interpreter after each of its queries
SLIP_THREADS = 2  # the search for slips runs outside the interpreter, so each can have a core


class Worker:
    def __init__(self, database: Database, settings: Settings, render_report: ReportRenderer | None = None) -> None:
        self.database, self.settings = database, settings
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self._stop = threading.Event()
        self._kept = KeptCases()
        database.sign(self.name)
        mail_waits = threading.Event()
        self._courier = Courier(database, self.name, settings.public_url, render_report, mail_waits.set)
        self._lanes: list[tuple[str, threading.Event, Callable[[], object], float]] = [
            (STALE_CHANNEL, threading.Event(), self._urgent, POLL_SECONDS),
            (STALE_CHANNEL, threading.Event(), self._background, POLL_SECONDS),
            *((STALE_CHANNEL, threading.Event(), self._second_run, POLL_SECONDS) for _ in range(SLIP_THREADS)),
            (OUTBOX_CHANNEL, mail_waits, self._courier.dispatch, DISPATCH_SECONDS),
        ]
        self._threads = [threading.Thread(target=self._work, args=lane[1:], daemon=True) for lane in self._lanes]
        self._threads.append(threading.Thread(target=self._listen, daemon=True))
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})

    def __enter__(self) -> Self:
        sys.setswitchinterval(SWITCH_SECONDS)
        gc.freeze()  # else each full collection walks through every library, and stops all threads meanwhile
        self._in_transaction(self._pulse)
        for thread in self._threads:
            thread.start()
        every = partial(self._scheduler.add_job, trigger="interval", next_run_time=clock.now())
        every(self._in_transaction, args=[self._pulse], seconds=PULSE_SECONDS)
        every(self._in_transaction, args=[work.mark_due], seconds=PULSE_SECONDS)
        every(self._in_transaction, args=[answers.chase], seconds=PULSE_SECONDS)
        every(self._in_transaction, args=[permit_life.expire], seconds=PULSE_SECONDS)
        every(self._in_transaction, args=[queue_due_reports], minutes=1)
        every(self._guarded, args=[self._sweep], minutes=self.settings.sweep_minutes)
        every(self._in_transaction, args=[self._relieve_frozen], seconds=PULSE_SECONDS)
        if self.database.server and self.settings.backups_kept:
            folder = self.settings.backup_dir or self.database.server.folder / "backups"
            every(self._guarded, args=[DailyBackup(self.database, folder, self.settings.backups_kept).run], minutes=1)
        self._scheduler.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Finish what is in hand, and take no more."""
        self._stop.set()
        self._scheduler.shutdown()
        self._wake()
        for thread in self._threads:
            thread.join(30)
        self._courier.finish()
        self._in_transaction(lambda connection: work.sign_off(connection, self.name))

    def _urgent(self) -> int:
        with in_a_hurry():
            return screen(self.database) or recompute_batch(self.database, True, self.name, kept=self._kept)

    def _background(self) -> int:
        with at_leisure():
            give_way()
            return recompute_batch(self.database, False, self.name, kept=self._kept)

    def _second_run(self) -> int:
        with at_leisure():
            give_way()
            return finish_batch(self.database, self.name, self._kept)

    def _sweep(self) -> None:
        with self.database.transaction() as connection:
            lacking = summaries.lacking(connection)
        for subject_id, project_id in lacking.items():
            with self.database.transaction() as connection:
                projects.take_turn(connection, project_id)
                summaries.renew(connection, [subject_id])
        self._in_transaction(sweep)

    def _pulse(self, connection: Connection) -> None:
        work.beat(connection, self.name)

    def _relieve_frozen(self, connection: Connection) -> None:
        for name in work.end_frozen_sessions(connection, self.name):
            logger.warning("The worker %s has stopped answering. Its work is taken over.", name)

    def _wake(self, channel: str | None = None) -> None:
        for listens_to, woken, *_ in self._lanes:
            if channel in (None, listens_to):
                woken.set()

    def _in_transaction(self, job: Callable[[Connection], object]) -> None:
        def step() -> None:
            with self.database.transaction() as connection:
                job(connection)

        self._guarded(step)

    def _guarded(self, step: Callable[[], object]) -> bool:
        """Whether the step did something. No error ends a worker."""
        try:
            return bool(step())
        except UnavailableError as error:
            logger.warning("%s Trying again.", error)
        except Exception:
            logger.exception("A job failed")
        self._stop.wait(POLL_SECONDS)
        return False

    def _work(self, woken: threading.Event, step: Callable[[], object], poll_seconds: float) -> None:
        while not self._stop.is_set():
            woken.wait(poll_seconds)  # polling finds retries that have come due, and a dead worker's claims
            woken.clear()
            while not self._stop.is_set() and self._guarded(step):
                pass

    def _listen(self) -> None:
        while not self._stop.is_set():
            self._guarded(lambda: self.database.listen([STALE_CHANNEL, OUTBOX_CHANNEL], self._wake, self._stop))


def sweep(connection: Connection) -> None:
    """Recompute what an upgrade outdated, and keep the history within its bounds."""
    work.mark_due(connection, VERSIONS)
    results.prune(connection)
    work.prune_runs(connection)
