"""Refusals that a user can act on. Each message is written for that user."""


class RefusalError(Exception):
    pass


class NotFoundError(RefusalError):
    pass


class ConflictError(RefusalError):
    pass


class TooLargeError(RefusalError):
    pass


class UnavailableError(RefusalError):
    """The database cannot be reached or used."""


class DiskFullError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("The database's disk is full, so nothing is stored and no alarm is sent. Make room on it.")
