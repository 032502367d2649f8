"""Backup and restore: a zip of every table in COPY's binary form, from one snapshot. Needs no pg_dump."""

import os
import zipfile
import zlib
from pathlib import Path

import orjson
from psycopg import DataError, sql
from sqlalchemy import MetaData

from pipeline.model.errors import ConflictError, RefusalError
from pipeline.store.database import (
    Connection,
    Database,
    driver,
    known_revision,
    migrate,
    rows,
    run,
)
from pipeline.store.tables import metadata

MANIFEST = "softground-backup.json"
BLOCK_BYTES = 2**20


def _own_tables(connection: Connection) -> MetaData:
    """As they stand in the database, which may be at an earlier revision."""
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name in metadata.tables)
    return found


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {} (FORMAT binary)").format(sql.Identifier(table), listed, sql.SQL(direction))


def backup(database: Database, path: Path) -> None:
    """The file holds the destinations' secrets, so only its owner may read it."""
    if path.exists():
        raise ConflictError(f"{path} exists already. Choose another name.")
    partial = path.with_name(f"{path.name}.partial")
    try:
        _write(database, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write(database: Database, partial: Path) -> None:
    with database.snapshot() as connection:
        revision = known_revision(connection)
        if revision is None:
            raise RefusalError(
                "This database holds no softground data. Check SOFTGROUND_DATA_DIR or SOFTGROUND_DATABASE_URL."
            )
        tables = {
            str(table.name): list(map(str, table.columns.keys()))
            for table in _own_tables(connection).sorted_tables
            if table.name != "workers"
        }
        with open(
            os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0), 0o600), "wb"
        ) as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(MANIFEST, orjson.dumps({"revision": revision, "tables": tables}))
                for name, columns in tables.items():
                    with (
                        archive.open(name, "w", force_zip64=True) as member,
                        driver(connection).cursor().copy(_copy(name, columns, "TO STDOUT")) as copy,
                    ):
                        block = bytearray()
                        for row in copy:
                            block += row
                            if len(block) > BLOCK_BYTES:
                                member.write(block)
                                block.clear()
                        member.write(block)
            file.flush()
            os.fsync(file.fileno())


def restore(database: Database, path: Path) -> None:
    """Into a database with no projects, all or nothing. An older backup is migrated."""
    try:
        with zipfile.ZipFile(path) as archive, database.transaction() as connection:
            manifest = orjson.loads(archive.read(MANIFEST))
            if known_revision(connection):
                if rows(connection, "SELECT 1 FROM projects LIMIT 1"):
                    raise ConflictError("This database holds projects already. Restore into an empty one.")
                _own_tables(connection).drop_all(connection)
                run(connection, "DROP TABLE alembic_version")
            migrate(connection, manifest["revision"])
            for name, columns in manifest["tables"].items():
                with (
                    archive.open(name) as member,
                    driver(connection).cursor().copy(_copy(name, columns, "FROM STDIN")) as copy,
                ):
                    while block := member.read(BLOCK_BYTES):
                        copy.write(block)
                if "id" in columns:
                    restart = sql.SQL("SELECT setval(pg_get_serial_sequence(%s, 'id'), max(id)) FROM {}")
                    driver(connection).execute(restart.format(sql.Identifier(name)), [name])
            migrate(connection)
            run(connection, "ANALYZE")
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, orjson.JSONDecodeError, DataError):
        raise RefusalError(f"{path} is not a whole softground backup. Nothing was changed.") from None
