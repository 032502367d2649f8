"""One deadline on a whole call. A socket's own timeout starts again with each byte that trickles in."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress


class TimedCall:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._sockets: list[socket.socket] = []
        self._is_over, self._lock = False, threading.Lock()

    def watch(self, connected: socket.socket) -> None:
        """A twin is kept, since TLS takes the original over."""
        with self._lock:
            if self._is_over:
                raise TimeoutError
            self._sockets.append(connected.dup())

    def run(self, send: Callable[[], None]) -> None:
        """Raises what `send` raises, or TimeoutError. Either way its connections are then cut."""
        outcome: Future[None] = Future()

        def attempt() -> None:
            try:
                send()
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=attempt, daemon=True).start()
        try:
            outcome.result(self.seconds)
        finally:
            with self._lock:
                self._is_over = True
                for twin in self._sockets:
                    with twin, suppress(OSError):
                        twin.shutdown(socket.SHUT_RDWR)
