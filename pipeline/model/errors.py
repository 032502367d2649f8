"""Refusals that a user can act on. Each message is written for that user."""

from collections.abc import Sequence
from typing import Any


class RefusalError(Exception):
    pass


class NotFoundError(RefusalError):
    pass


class ConflictError(RefusalError):
    pass


class StaleError(RefusalError):
    """The writer has not seen what is there now."""

    def __init__(
        self, text: str, version: str | None = None, changes: Sequence[Any] = (), changed_by: Sequence[str] = ()
    ) -> None:
        super().__init__(text)
        self.version, self.changes, self.changed_by = version, list(changes), list(changed_by)


class ForbiddenError(RefusalError):
    pass


class TooLargeError(RefusalError):
    pass


class UnavailableError(RefusalError):
    """The database cannot be reached or used."""


class DiskFullError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("The database's disk is full, so nothing is stored and no alarm is sent. Make room on it.")
