"""Connections, transactions and migrations."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, Self, TypeVar, cast

import psycopg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from pydantic import TypeAdapter
from sqlalchemy import URL, Connection, Engine, Executable, create_engine, event, exc, make_url, text

from pipeline.model.base import Json
from pipeline.model.errors import DiskFullError, UnavailableError
from pipeline.model.records import dumps
from pipeline.model.settings import Settings
from pipeline.store import sentences
from pipeline.store.embedded import USER, EmbeddedServer, default_data_dir

__all__ = [
    "Connection",
    "Database",
    "Lock",
    "Row",
    "driver",
    "is_disk_full",
    "is_usable",
    "lock",
    "notify",
    "one",
    "rows",
    "rows_as",
    "run",
    "scalar",
    "scalars",
]

Row = TypeVar("Row")
# Each end notices within half a minute that the other's machine has gone, and its locks go with it.
KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
SESSION_SETTINGS = {
    "timezone": "UTC",
    "jit": "off",  # compiling a plan costs more than any of these short queries takes
    "idle_in_transaction_session_timeout": "30min",  # a very large file is read inside its transaction
    **{f"tcp_{name}": str(value) for name, value in KEEPALIVES.items()},
}


class Lock(IntEnum):
    """Namespaces of advisory locks."""

    MIGRATION = 0x50F701
    PROJECT = 0x50F702
    EVENTS = 0x50F703
    SWEEP = 0x50F704
    REPORT = 0x50F705


def run(connection: Connection, statement: str | Executable, **parameters: Any) -> int:
    """Execute, and return the number of rows touched."""
    return connection.execute(text(statement) if isinstance(statement, str) else statement, parameters).rowcount


def rows(connection: Connection, statement: str | Executable, **parameters: Any) -> list[Json]:
    result = connection.execute(text(statement) if isinstance(statement, str) else statement, parameters)
    names = list(result.keys())
    return [dict(zip(names, row, strict=True)) for row in result.all()]


def rows_as(kind: type[Row], connection: Connection, statement: str | Executable, **parameters: Any) -> list[Row]:
    """Each row as a record or dataclass, with its JSON columns typed too. Columns that it lacks are left out."""
    return list(_reader(kind).validate_python(rows(connection, statement, **parameters)))  # type: ignore[arg-type]


@cache
def _reader(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(list[kind])


def scalars(connection: Connection, statement: str | Executable, **parameters: Any) -> list[Any]:
    """The first column."""
    return list(connection.scalars(text(statement) if isinstance(statement, str) else statement, parameters))


def scalar(connection: Connection, statement: str | Executable, **parameters: Any) -> Any:
    return scalars(connection, statement, **parameters)[0]


def one(connection: Connection, statement: str | Executable, **parameters: Any) -> Json | None:
    return next(iter(rows(connection, statement, **parameters)), None)


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection inside the same transaction, for COPY and binary results."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


def is_usable(connection: Connection) -> bool:
    """False once the connection is lost or its transaction has failed for good."""
    return (
        not connection.invalidated
        and driver(connection).info.transaction_status == psycopg.pq.TransactionStatus.INTRANS
    )


def is_disk_full(error: BaseException) -> bool:
    return isinstance(getattr(error, "orig", error), psycopg.errors.DiskFull)


def lock(connection: Connection, namespace: Lock, key: int = 0) -> None:
    """Held until the transaction ends."""
    run(connection, "SELECT pg_advisory_xact_lock(:namespace, :key)", namespace=int(namespace), key=key)


def notify(connection: Connection, channel: str) -> None:
    run(connection, "SELECT pg_notify(:channel, '')", channel=channel)


class Database:
    def __init__(self, settings: Settings) -> None:
        self.server: EmbeddedServer | None = None
        self._signature, self._ran_out_of_room = "softground", False
        if settings.database_url:
            try:
                url = make_url(settings.database_url.get_secret_value())
            except (exc.ArgumentError, ValueError):
                url = URL.create("unreadable")
            if url.get_backend_name() not in ("postgres", "postgresql"):
                raise UnavailableError("SOFTGROUND_DATABASE_URL must look like postgresql://user:password@host/name.")
        else:
            self.server = EmbeddedServer(settings.data_dir or default_data_dir())
            self.server.attach()
            url = URL.create("postgresql", USER, self.server.password, "127.0.0.1", database="postgres")
        try:
            self.engine = self._engine(url)
        except (exc.ArgumentError, ValueError, TypeError):
            raise UnavailableError("Check SOFTGROUND_DATABASE_URL: its host, port or options cannot be read.") from None
        event.listen(self.engine, "do_connect", self._find_server)
        event.listen(self.engine, "connect", self._configure)

    @staticmethod
    def _engine(url: URL) -> Engine:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_size=8,
            max_overflow=8,
            pool_pre_ping=True,
            hide_parameters=True,
            json_serializer=dumps,
            json_deserializer=sentences.loads,
            connect_args={"connect_timeout": 10, "client_encoding": "utf8", "prepare_threshold": None, **KEEPALIVES},
        )

    def _find_server(self, _dialect: object, _record: object, _arguments: object, parameters: Json) -> None:
        if self.server:
            parameters["port"] = self.server.attach()  # restarts a server that has died

    def _configure(self, connection: psycopg.Connection[Any], _record: object) -> None:
        settings = {**SESSION_SETTINGS, "application_name": self._signature}
        query = "SELECT set_config(name, value, false) FROM unnest(%s::text[], %s::text[]) AS given(name, value)"
        connection.execute(query, [list(settings), list(settings.values())])
        connection.commit()

    def sign(self, worker: str) -> None:
        """Mark every connection as this worker's, so that another can end them if it freezes."""
        self._signature = f"softground {hashlib.md5(worker.encode(), usedforsecurity=False).hexdigest()}"
        self.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.dispose()
        if self.server:
            self.server.detach()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        try:
            with self.engine.begin() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, psycopg.Error) as error:
            if (explained := self._explained(getattr(error, "orig", None) or error)) is None:
                raise
            raise explained from error

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """For reading much that must agree, while uploads go on."""
        with self.transaction() as connection:
            run(connection, "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield connection

    def _explained(self, error: BaseException) -> UnavailableError | None:
        """None for a fault of the program's own."""
        cause = (str(error).splitlines() or [""])[0]
        if is_disk_full(error) or "No space left" in cause:
            self._ran_out_of_room = True
            return DiskFullError()
        if isinstance(error, psycopg.errors.InsufficientPrivilege | psycopg.errors.InvalidSchemaName):
            return UnavailableError(
                f"The database user may not do this: {cause}. Make it the database's owner, "
                "or grant it CREATE on the schema and all rights on the tables."
            )
        if isinstance(error, psycopg.ProgrammingError) and error.sqlstate is None and "connect" in cause:
            return UnavailableError(f"Check SOFTGROUND_DATABASE_URL: {cause}.")
        unavailable = (
            psycopg.OperationalError,
            psycopg.InterfaceError,
            psycopg.errors.IdleInTransactionSessionTimeout,
            psycopg.errors.ReadOnlySqlTransaction,
            exc.TimeoutError,
        )
        return UnavailableError(f"The database is not available: {cause}") if isinstance(error, unavailable) else None

    def require_room(self) -> None:
        """Reading still works on a full disk. After a write has failed, a trial write says when that is over."""
        if self.server and self.server.is_out_of_room:
            raise DiskFullError
        with self.transaction() as connection:
            run(connection, "SELECT 1")
            if self._ran_out_of_room:
                trial = (
                    "CREATE TEMP TABLE room ON COMMIT DROP AS SELECT repeat('x', 1000) FROM generate_series(1, 4000)"
                )
                run(connection, trial)
        self._ran_out_of_room = False

    def migrate(self) -> None:
        with self.transaction() as connection:
            migrate(connection)

    def listen(self, channels: list[str], wake: Callable[[str], None], stop: threading.Event) -> None:
        """Call `wake` for each notification until told to stop, and once for each channel on connecting."""
        with self.transaction() as connection:
            listener = driver(connection)
            try:
                for channel in channels:
                    listener.execute(psycopg.sql.SQL("LISTEN {}").format(psycopg.sql.Identifier(channel)))
                listener.commit()
                for channel in channels:
                    wake(channel)
                while not stop.is_set():
                    for notification in listener.notifies(timeout=0.3):
                        wake(notification.channel)
            finally:
                connection.invalidate()  # a listening connection must not go back to the pool
                connection.rollback()


def _alembic(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def _require_known(connection: Connection, revision: str | None) -> None:
    known = {script.revision for script in ScriptDirectory.from_config(_alembic(connection)).walk_revisions()}
    if revision not in (None, "head", *known):
        raise UnavailableError(
            f"These data were written by a newer softground (schema {revision}) and are left untouched. "
            "Upgrade the program."
        )


def known_revision(connection: Connection) -> str | None:
    """The schema's revision; None for an empty database. Refuses one that is newer than this program."""
    revision = MigrationContext.configure(connection).get_current_revision()
    _require_known(connection, revision)
    return revision


def migrate(connection: Connection, target: str = "head") -> None:
    """Bring the schema up to `target`. Processes that start together take turns."""
    lock(connection, Lock.MIGRATION)
    known_revision(connection)
    _require_known(connection, target)
    command.upgrade(_alembic(connection), target)
