"""An upload from its bytes to its commit: one transaction, and no change at all unless everything is in order."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from pipeline.evidence.gauge import FUTURE_GRACE_DAYS
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.reader import read_file
from pipeline.ingest.report import ImportReport
from pipeline.jobs import editing
from pipeline.jobs.intake_doubts import point_out
from pipeline.jobs.intake_subjects import resolve_instruments, store_tests
from pipeline.model import clock
from pipeline.model.base import CONTROL, Json
from pipeline.model.errors import RefusalError
from pipeline.model.quantities import NewReadings
from pipeline.store import projects, readings, subjects, uploads, work
from pipeline.store.database import Connection, Database
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally
from pipeline.store.uploads import NewUpload

BATCH_READINGS = 250_000
NOT_YET_CREATED = 0  # as a project's id, for a preview


class UploadRefusedError(RefusalError):
    """Carries the whole report. `is_conflict` is set when only differing values stand in the way."""

    def __init__(self, report: ImportReport) -> None:
        super().__init__("\n".join(message.located(report.filename) for message in report.blocking[:10]))
        self.report = report
        self.is_conflict = all(message.option == "on_conflict" for message in report.blocking)


def _parse(
    database: Database, project: StoredProject, file: BinaryIO, filename: str, options: ImportOptions
) -> ParsedFile:
    def kinds_of(names: list[str]) -> set[str]:
        with database.transaction() as connection:
            return subjects.kinds_spelt(connection, project.id, names)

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


def import_file(
    database: Database,
    project: StoredProject,
    file: BinaryIO,
    filename: str,
    options: ImportOptions,
    actor: str,
    preview: bool = False,
    advance: Callable[[int], None] = lambda _: None,
) -> ImportReport:
    """Returns the report. A preview does all the same work and rolls it back; otherwise a refusal raises."""
    filename = CONTROL.sub("?", filename.replace("\\", "/").rpartition("/")[2]).strip()[-200:] or "upload"
    parsed = _parse(database, project, file, filename, options)
    report = ImportReport(parsed.filename, parsed.encoding, parsed.readings)
    if not parsed.log.blocking:
        with database.transaction() as connection:
            projects.take_turn(connection, project.id)
            attempt = connection.begin_nested()
            if preview and project.id == NOT_YET_CREATED:
                project = editing.create_project(connection, project.settings, actor)
            keep = _Intake(connection, project, file, parsed, report, actor).store(advance, preview)
            attempt.commit() if keep else attempt.rollback()
            for reading in parsed.readings if not (preview or parsed.log.blocking) else ():
                if reading.answers:
                    uploads.remember(connection, project.id, reading.signature, reading.answers)
    report.take_messages(parsed.log)
    if report.blocking and not preview:
        raise UploadRefusedError(report)
    return report


@dataclass
class _Intake:
    """One file on its way into the store. Each step fills in its part of the report."""

    connection: Connection
    project: StoredProject
    file: BinaryIO
    parsed: ParsedFile
    report: ImportReport
    actor: str
    tally: Tally = field(default_factory=Tally)

    def store(self, advance: Callable[[int], None], preview: bool) -> bool:
        """Whether the changes are to be kept."""
        upload = self._described()
        same_file = uploads.with_content(self.connection, self.project.id, upload.sha256)
        upload_id = uploads.create(self.connection, upload)
        try:
            true_names, ids, created = resolve_instruments(self.connection, self.project, self.parsed, self.actor)
            tests = store_tests(self.connection, self.project, self.parsed, upload_id, self.tally, self.actor)
        except RefusalError as error:
            self.parsed.log.add("error", str(error))
            return False
        self.report.instruments, self.report.new_instruments, self.report.load_tests = list(ids), created, tests
        self._add_readings(upload_id, _batches(self.parsed.series(true_names), ids), advance)
        self._count()
        point_out(self.connection, self.project, upload_id, self.tally.series_ids, self.report, self.parsed.log)
        if self.parsed.log.blocking or preview:
            return False
        if same_file and not (self.report.added or self.report.replaced):
            self.report.id = same_file[0]
            return False
        if same_file and self.report.added:
            self.parsed.log.add(
                "warning",
                f"The same file was imported before as upload {same_file[0]}, but read differently. "
                "If that was wrong, withdraw it.",
            )
        self._complete(upload_id)
        return True

    def _described(self) -> NewUpload:
        """With the answers that applied, so that the file can be read the same way again."""
        self.file.seek(0)
        sha256 = hashlib.file_digest(self.file, "sha256").hexdigest()  # type: ignore[call-overload]
        has_own_zone = any(reading.format == "worldsensing" for reading in self.parsed.readings)
        applied: Json = {} if has_own_zone else {"timezone": self.project.settings.timezone}
        for reading in self.parsed.readings[:1]:
            applied |= reading.answers
        options = applied | self.parsed.given.written()
        return NewUpload(self.project.id, self.parsed.filename, sha256, self.file.tell(), options, self.actor)

    def _add_readings(
        self, upload_id: int, batches: Iterator[list[tuple[int, NewReadings]]], advance: Callable[[int], None]
    ) -> None:
        first_us, last_us = [], []
        for batch in batches:
            readings.add(self.connection, upload_id, batch, self.parsed.given.on_conflict == "replace", self.tally)
            first_us.append(min(new.time_us[0] for _, new in batch))
            last_us.append(max(new.time_us[-1] for _, new in batch))
            advance(sum(len(new.value) for _, new in batch))
        if not first_us:
            return
        self.report.first_time = clock.from_microseconds(min(first_us))
        self.report.last_time = clock.from_microseconds(max(last_us))
        if clock.to_day(self.report.last_time) > clock.to_day(clock.now()) + FUTURE_GRACE_DAYS:
            self.parsed.log.add(
                "warning",
                "Some readings are dated in the future. They are stored and flagged, and left out of the fits.",
            )

    def _count(self) -> None:
        report, tally = self.report, self.tally
        _report_conflicts(self.project, tally, self.parsed)
        report.added, report.duplicates, report.conflicts = tally.added, tally.duplicates, tally.conflicts
        report.replaced = tally.conflicting if self.parsed.given.on_conflict == "replace" else 0

    def _complete(self, upload_id: int) -> None:
        report = self.report
        report.id = upload_id
        report.take_messages(self.parsed.log)
        uploads.complete(self.connection, upload_id, self.file, report, self.tally.series_ids)
        work.mark_stale(self.connection, self.tally.changed)
        detail = {"upload": upload_id, "filename": report.filename, "added": report.added, "replaced": report.replaced}
        projects.record(self.connection, self.project.id, self.actor, "upload", detail)


def _report_conflicts(project: StoredProject, tally: Tally, parsed: ParsedFile) -> None:
    if not tally.conflicting:
        return
    first = tally.conflicts[0]
    when = f" at {first.time.astimezone(project.zone):%Y-%m-%d %H:%M}" if first.time else ""
    example = f"{first.instrument}{when} is stored as {first.stored:g}, and is {first.new:g} here"
    if parsed.given.on_conflict is None:
        text = f"Values that differ from stored ones: {tally.conflicting}. {example}. Which stand?"
        parsed.log.add("question", text, first.row, first.quantity, "on_conflict", ("keep", "replace"))
    elif parsed.given.on_conflict == "keep":
        parsed.log.add(
            "warning", f"Not imported, as the stored values stand: {tally.conflicting}. {example}.", first.row
        )
