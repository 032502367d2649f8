"""An upload from its bytes to its commit: one transaction, and no change at all unless everything is in order."""

import hashlib
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import BinaryIO

from pipeline.analyses.gauge import FUTURE_GRACE_DAYS
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.reader import read_file
from pipeline.jobs.intake_subjects import resolve_instruments, store_tests
from pipeline.model import clock
from pipeline.model.base import CONTROL, Json
from pipeline.model.errors import ConflictError, RefusalError
from pipeline.model.quantities import NewReadings
from pipeline.store import projects, readings, subjects, uploads, work
from pipeline.store.database import Connection, Database
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally

BATCH_READINGS = 250_000


class UploadRefusedError(RefusalError):
    """Carries the whole report. `is_conflict` is set when only differing values stand in the way."""

    def __init__(self, report: Json, log: Log) -> None:
        super().__init__("\n".join(message.located(report["filename"]) for message in log.blocking[:10]))
        self.report = report
        self.is_conflict = all(message.option == "on_conflict" for message in log.blocking)


def _parse(
    database: Database, project: StoredProject, file: BinaryIO, filename: str, options: ImportOptions
) -> ParsedFile:
    def kinds_of(names: list[str]) -> set[str]:
        with database.transaction() as connection:
            known = subjects.instruments_spelt(connection, project.id, [CONTROL.sub("", name) for name in names])
        return {subject.settings.get("kind", "plate") for subject in known.values()}

    with database.transaction() as connection:
        remembered = uploads.remembered(connection, project.id)
    parsed = read_file(file, ParsedFile(filename, options, project.settings.timezone, remembered, kinds_of))
    if parsed.in_elapsed_days:
        parsed.log.add("question", "The file counts days. Which date is day 0?", option="start_date")
    return parsed


def _batches(series: Iterable[NewReadings], ids: dict[str, int]) -> Iterator[list[tuple[int, NewReadings]]]:
    batch, size = [], 0
    for new in series:
        for start in range(0, len(new.value), BATCH_READINGS):
            part = slice(start, start + BATCH_READINGS)
            batch.append(
                (
                    ids[new.instrument],
                    NewReadings(
                        new.instrument,
                        new.quantity,
                        new.time_us[part],
                        new.depth_m[part],
                        new.value[part],
                        new.mark[part],
                        new.row[part],
                    ),
                )
            )
            size += len(new.value[part])
            if size >= BATCH_READINGS:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _report(parsed: ParsedFile, counts: Json) -> Json:
    messages = {
        f"{level}s": [asdict(message) for message in parsed.log.of(level)]
        for level in ("error", "question", "warning", "note")
    }
    return {
        "filename": parsed.filename,
        "encoding": parsed.encoding,
        "tables": [asdict(reading) for reading in parsed.readings],
        **counts,
        **messages,
    }


def import_file(
    database: Database,
    project: StoredProject,
    file: BinaryIO,
    filename: str,
    options: ImportOptions,
    actor: str,
    preview: bool = False,
    advance: Callable[[int], None] = lambda _: None,
) -> Json:
    """Returns the report. A preview does all the same work and rolls it back; otherwise a refusal raises."""
    filename = CONTROL.sub("?", filename.replace("\\", "/").rpartition("/")[2]).strip()[-200:] or "upload"
    parsed = _parse(database, project, file, filename, options)
    counts: Json = {
        "id": None,
        "added": 0,
        "duplicates": 0,
        "replaced": 0,
        "conflicts": [],
        "instruments": [],
        "new_instruments": [],
        "load_tests": [],
        "first_time": None,
        "last_time": None,
    }
    if not parsed.log.blocking:
        with database.transaction() as connection:
            projects.take_turn(connection, project.id)
            attempt = connection.begin_nested()
            keep = _store(connection, project, file, parsed, counts, actor, advance, preview)
            attempt.commit() if keep else attempt.rollback()
            for reading in parsed.readings if not (preview or parsed.log.blocking) else ():
                if reading.answers:
                    uploads.remember(connection, project.id, reading.signature, reading.answers)
    report = _report(parsed, counts)
    if parsed.log.blocking and not preview:
        raise UploadRefusedError(report, parsed.log)
    return report


def _store(
    connection: Connection,
    project: StoredProject,
    file: BinaryIO,
    parsed: ParsedFile,
    counts: Json,
    actor: str,
    advance: Callable[[int], None],
    preview: bool,
) -> bool:
    """Fills `counts`, and returns whether the changes are to be kept."""
    options, log, tally = parsed.given, parsed.log, Tally()
    file.seek(0)
    sha256 = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    same_file = uploads.with_content(connection, project.id, sha256)
    # With the answers that applied, so that the file can be read the same way again.
    applied = (
        {"timezone": project.settings.timezone} if all(r.format != "worldsensing" for r in parsed.readings) else {}
    )
    for reading in parsed.readings[:1]:
        applied |= reading.answers
    upload_id = uploads.create(
        connection,
        project_id=project.id,
        filename=parsed.filename,
        sha256=sha256,
        size_bytes=file.tell(),
        options=applied | options.written(),
        actor=actor,
    )
    try:
        true_names, ids, created = resolve_instruments(connection, project, parsed, actor)
        counts["load_tests"] = store_tests(connection, project, parsed, upload_id, tally, actor)
    except RefusalError as error:
        log.add("error", str(error))
        return False
    first_us, last_us = [], []
    for batch in _batches(parsed.series(true_names), ids):
        readings.add(connection, upload_id, batch, options.on_conflict == "replace", tally)
        first_us.append(min(new.time_us[0] for _, new in batch))
        last_us.append(max(new.time_us[-1] for _, new in batch))
        advance(sum(len(new.value) for _, new in batch))
    if first_us:
        counts |= {
            "first_time": clock.from_microseconds(min(first_us)),
            "last_time": clock.from_microseconds(max(last_us)),
        }
        if clock.to_day(counts["last_time"]) > clock.to_day(clock.now()) + FUTURE_GRACE_DAYS:
            log.add(
                "warning",
                "Some readings are dated in the future. They are stored and flagged, and left out of the fits.",
            )
    _report_conflicts(project, tally, parsed)
    counts |= {
        "added": tally.added,
        "duplicates": tally.duplicates,
        "conflicts": tally.conflicts,
        "instruments": list(ids),
        "new_instruments": created,
    }
    counts["replaced"] = tally.conflicting if options.on_conflict == "replace" else 0
    if log.blocking or preview:
        return False
    if same_file and not (tally.added or counts["replaced"]):
        counts["id"] = same_file[0]
        return False
    if same_file and tally.added:
        log.add(
            "warning",
            f"The same file was imported before as upload {same_file[0]}, but read differently. "
            "If that was wrong, withdraw it.",
        )
    counts["id"] = upload_id
    uploads.complete(connection, upload_id, file, _report(parsed, counts), tally.series_ids)
    work.mark_stale(connection, tally.changed)
    projects.record(
        connection,
        project.id,
        actor,
        "upload",
        {"upload": upload_id, "filename": parsed.filename, "added": tally.added, "replaced": counts["replaced"]},
    )
    return True


def _report_conflicts(project: StoredProject, tally: Tally, parsed: ParsedFile) -> None:
    if not tally.conflicting:
        return
    first = tally.conflicts[0]
    when = f" at {first['time'].astimezone(project.zone):%Y-%m-%d %H:%M}" if first["time"] else ""
    example = f"{first['instrument']}{when} is stored as {first['stored']:g}, and is {first['new']:g} here"
    if parsed.given.on_conflict is None:
        text = f"Values that differ from stored ones: {tally.conflicting}. {example}. Which stand?"
        parsed.log.add("question", text, first["row"], first["quantity"], "on_conflict", ("keep", "replace"))
    elif parsed.given.on_conflict == "keep":
        parsed.log.add(
            "warning", f"Not imported, as the stored values stand: {tally.conflicting}. {example}.", first["row"]
        )


def withdraw(connection: Connection, project: StoredProject, upload_id: int, reason: str, actor: str) -> None:
    """Hide what an upload brought. What it replaced comes back, and so does what a later file also holds."""
    projects.take_turn(connection, project.id)
    upload = uploads.get(connection, project.id, upload_id)
    if upload["withdrawn_at"]:
        raise ConflictError(f"Upload {upload_id} is already withdrawn.")
    uploads.mark_withdrawn(connection, upload_id)
    # Answers that led to a wrong import must not be applied to the next file unasked.
    uploads.forget(connection, project.id, [table["signature"] for table in upload["report"]["tables"]])
    tally = Tally(changed=readings.withdraw(connection, upload_id, upload["series_ids"]))
    for later in uploads.that_repeated(connection, upload):
        if not readings.count_orphaned(connection, upload_id, upload["series_ids"]):
            break
        with tempfile.TemporaryFile() as file:
            file.writelines(uploads.content(connection, later["id"]))
            parsed = read_file(file, ParsedFile(later["filename"], ImportOptions.checked(later["options"])))
        if not parsed.log.blocking:
            known = subjects.instruments_spelt(connection, project.id, parsed.kinds())
            names = {name: subject.name for name, subject in known.items() if subject.id in tally.changed}
            for batch in _batches(parsed.series(names), {subject.name: subject.id for subject in known.values()}):
                readings.add(connection, later["id"], batch, False, tally)
    readings.inherit_reviews(connection, upload_id, upload["series_ids"])
    work.mark_stale(connection, [*tally.changed, *uploads.tests_of(connection, upload_id)])
    projects.record(
        connection,
        project.id,
        actor,
        "withdraw upload",
        {"upload": upload_id, "filename": upload["filename"], "reason": reason},
    )
