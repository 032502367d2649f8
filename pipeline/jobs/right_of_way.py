"""Threads share one interpreter, so reports and sweeps pause while new readings are stored and judged."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pipeline.model.errors import UnavailableError

LONGEST_PAUSE_SECONDS = 0.5  # at one step, so that slow work still gets on
REPORTS_AT_ONCE = 2  # a short one need not wait for a long one
MOST_REPORTS = 24  # with those that wait. Each holds one of the server's 40 threads

_changed = threading.Condition()
_hurrying: set[object] = set()
_is_slow = ContextVar("is_slow", default=False)
_writing, _asked_for = threading.Semaphore(REPORTS_AT_ONCE), threading.Semaphore(MOST_REPORTS)


@contextmanager
def in_a_hurry() -> Iterator[None]:
    _hurrying.add(own := object())
    try:
        yield
    finally:
        with _changed:
            _hurrying.remove(own)
            _changed.notify_all()


@contextmanager
def at_leisure() -> Iterator[None]:
    before = _is_slow.set(True)
    try:
        yield
    finally:
        _is_slow.reset(before)


def give_way() -> None:
    """Between two steps. Only work that is at leisure waits."""
    if _is_slow.get():
        with _changed:
            _changed.wait_for(lambda: not _hurrying, LONGEST_PAUSE_SECONDS)


@contextmanager
def turn_for_a_report() -> Iterator[None]:
    if not _asked_for.acquire(blocking=False):
        raise UnavailableError("Too many reports are being written. Try again in a minute.")
    try:
        with _writing, at_leisure():
            yield
            gc.collect()  # its evidence refers to itself, and so would keep its readings long after
    finally:
        _asked_for.release()
