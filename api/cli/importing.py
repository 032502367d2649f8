"""Commands that put files into a project."""

import getpass
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from api.cli.console import errors, open_database, out, print_table, progress
from api.cli.files import AsJson, print_json
from api.cli.options import with_import_options
from api.logs import configure_logging
from pipeline.ingest.options import ImportOptions
from pipeline.model.base import CONTROL
from pipeline.model.errors import NotFoundError, RefusalError, UnavailableError
from pipeline.model.events import Fault
from pipeline.model.settings import Settings
from pipeline.model.site import Project

if TYPE_CHECKING:
    from pipeline.ingest.report import ImportReport
    from pipeline.store.database import Database
    from pipeline.store.projects import StoredProject


def actor() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"


def _project(database: "Database", key: str, create_in: str | None = None, preview: bool = False) -> "StoredProject":
    from pipeline.jobs.edits.editing import create_project
    from pipeline.jobs.intake.importing import NOT_YET_CREATED
    from pipeline.store import projects

    with database.transaction() as connection:
        if found := projects.find(connection, key):
            return found
        if create_in is None:
            raise NotFoundError(
                f"There is no project {key}. Add --create --timezone ZONE to make it, or apply a site file."
            )
        new = Project.checked({"key": key, "name": key, "timezone": create_in})
        return projects.StoredProject(NOT_YET_CREATED, new) if preview else create_project(connection, new, actor())


def recompute_if_no_worker(database: "Database") -> None:
    from pipeline.jobs.recompute import recompute_all
    from pipeline.store import work

    with database.transaction() as connection:
        stale = 0 if work.live_workers(connection) else work.pending(connection)
    if stale:
        with progress("Analysing", stale) as advance:
            recompute_all(database, advance=advance)


def print_report(report: "ImportReport", preview: bool = False) -> None:
    for table in report.tables if preview else ():
        how = {"sheet": table.sheet, "cells": " ".join(table.blocks), "format": table.format, "sign": table.sign}
        how |= {"date order": table.date_order, "timezone": table.timezone}
        facts = ", ".join(f"{name} {value}" for name, value in how.items() if value)
        out.print(f"{report.filename}: {facts}")
        print_table(
            None,
            ("Column", "Header", "Read as", "Unit", "Instrument", "Why"),
            [
                [column.get(name) for name in ("number", "header", "role", "unit", "instrument", "why")]
                for column in table.columns
            ],
        )
    for message in (*report.blocking, *report.warnings, *report.notes):
        errors.print(f"{message.level}: {message.located(report.filename)}")
    new = (
        f" New instruments: {', '.join(report.new_instruments[:20])}{' …' * (len(report.new_instruments) > 20)}"
        if report.new_instruments
        else ""
    )
    if not report.blocking:
        out.print(
            f"{report.filename}: {report.added} values {'to add' if preview else 'added'}, "
            f"{report.duplicates} stored already, {report.replaced} replaced.{new}"
        )


@with_import_options(storing=True)
def import_files(
    project: str,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, or folders of them.")],
    options: ImportOptions,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show how the files would be read, and store nothing.")
    ] = False,
    create: Annotated[
        bool, typer.Option("--create", help="Create the project if it is missing, in the zone of --timezone.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Import files, each in its own transaction. Exits with 1 if any is refused."""
    from pipeline.jobs.intake import importing

    paths = [
        found
        for path in files
        for found in (
            sorted(p for p in path.iterdir() if p.is_file() and p.name[0] not in ".~") if path.is_dir() else [path]
        )
    ]
    reports, refused = [], 0
    with open_database() as database:
        stored = _project(database, project, (options.timezone or "UTC") if create else None, preview)
        for count, path in enumerate(paths, 1):
            try:
                with path.open("rb") as file, progress(f"Importing file {count} of {len(paths)}", None) as advance:
                    report = importing.import_file(
                        database, stored, file, path.name, options, actor(), preview, advance
                    )
            except importing.UploadRefusedError as error:
                report = error.report
            except UnavailableError:
                raise
            except (RefusalError, OSError) as error:
                errors.print(f"error: {path}: {error.strerror}." if isinstance(error, OSError) else f"error: {error}")
                refused += 1
                continue
            refused += bool(report.blocking)
            reports.append(report)
            if not as_json:
                print_report(report, preview)
        if as_json:
            print_json({"items": reports})
        recompute_if_no_worker(database)
    if refused:
        raise RefusalError(
            f"{refused} of {len(paths)} files {'would be' if preview else 'were'} refused; nothing of them is stored."
        )


@with_import_options(storing=True)
def watch(
    project: str,
    folder: Annotated[Path, typer.Argument(exists=True, file_okay=False)],
    options: ImportOptions,
    quiet_seconds: Annotated[float, typer.Option(min=0, help="How long a new file must stay unchanged.")] = 5.0,
) -> None:
    """Import each file in a folder as it appears or grows, until stopped. Files are left where they are."""
    from pipeline.alarms.events import report_fault
    from pipeline.jobs.intake import importing
    from pipeline.jobs.intake.watching import FolderWatch

    settings = Settings()
    configure_logging(settings)
    with open_database() as database:
        _project(database, project)

        def take(file: BinaryIO, name: str) -> None:
            given = options.model_copy(update={"skip_unknown": True})
            stored = _project(database, project)
            print_report(importing.import_file(database, stored, file, name, given, actor(), is_unattended=True))
            recompute_if_no_worker(database)

        def complain(name: str, cause: str) -> None:
            stored = _project(database, project)
            with database.transaction() as connection:
                report_fault(connection, stored, Fault(kind="file", name=name, cause=CONTROL.sub("?", cause)[:500]))

        folder_watch = FolderWatch(folder, take, quiet_seconds, settings.max_upload_mb * 2**20, complain)
        out.print(f"Watching {folder}. Ctrl+C stops.")
        while True:
            folder_watch.scan()
            time.sleep(min(max(quiet_seconds / 2, 0.1), 2))
