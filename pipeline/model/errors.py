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
