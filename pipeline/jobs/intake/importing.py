"""An upload from its bytes to its commit: one transaction, and no change at all unless everything is in order."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.reader import read_file
from pipeline.ingest.report import ImportReport
from pipeline.ingest.request import LEVEL_RUN_SIGNATURE, Request
from pipeline.ingest.series import series_of
from pipeline.jobs.edits import editing
from pipeline.jobs.edits.approving import Granted, require_approval
from pipeline.jobs.intake.misfits import ask_about_the_zone, point_out, point_out_turned_signs
from pipeline.jobs.intake.named_subjects import Subjects, resolve_instruments, store_tests
from pipeline.jobs.intake.project_lookup import ProjectLookup
from pipeline.jobs.intake.register import store_register
from pipeline.jobs.intake.rereading import sum_again
from pipeline.methods.levelling import CLOSURE_MM
from pipeline.model import clock
from pipeline.model.base import CONTROL, Json
from pipeline.model.errors import ForbiddenError, RefusalError
from pipeline.model.instrument_kinds import Watches, watches
from pipeline.model.quantities import NewReadings
from pipeline.store import projects, readings, uploads, work
from pipeline.store.database import Connection, Database
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally
from pipeline.store.uploads import NewUpload

BATCH_READINGS = 250_000
CONFLICTS_IN_THE_TRAIL = 8
NOT_YET_CREATED = 0  # as a project's id, for a preview


class UploadRefusedError(RefusalError):
    """Carries the whole report. `is_conflict` is set when only differing values stand in the way."""

    def __init__(self, report: ImportReport) -> None:
        super().__init__("\n".join(message.located(report.filename) for message in report.blocking[:10]))
        self.report = report
        self.is_conflict = all(message.option == "on_conflict" for message in report.blocking)


def _parse(
    connect: Callable[[], AbstractContextManager[Connection]],
    project: StoredProject,
    file: BinaryIO,
    filename: str,
    options: ImportOptions,
) -> ParsedFile:
    with connect() as connection:
        remembered = uploads.remembered(connection, project.id)
    lookup, zone = ProjectLookup(connect, project.id, project.zone), project.settings.timezone
    request = Request(filename, options, zone, remembered, lookup.known, lookup.history, True, lookup.is_disputed)
    parsed = read_file(file, request)
    has_only_loads = all(watches(kind, Watches.FILL) for kind in parsed.kinds().values())
    if options.skip_unknown and has_only_loads:  # the channel that was left out is the reading itself, so ask
        return read_file(file, replace(request, given=options.model_copy(update={"skip_unknown": False})))
    return parsed


def _report_on(filename: str, parsed: ParsedFile) -> tuple[ImportReport, Log]:
    report, log = ImportReport(filename, parsed.encoding, list(parsed.readings)), Log(None, list(parsed.messages))
    report.level_runs = list(parsed.level_runs)
    if parsed.in_elapsed_days:
        log.add("question", "The file counts days. Which date is day 0?", option="start_date")
    return report, log


def _batches(series: Iterable[NewReadings], ids: dict[str, int]) -> Iterator[list[tuple[int, NewReadings]]]:
    batch, size = [], 0
    for new in series:
        for start in range(0, len(new.value), BATCH_READINGS):
            part = slice(start, start + BATCH_READINGS)
            columns = (new.time_us[part], new.depth_m[part], new.value[part], new.mark[part], new.row[part])
            batch.append((ids[new.instrument], NewReadings(new.instrument, new.quantity, *columns)))
            size += len(new.value[part])
            if size >= BATCH_READINGS:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def plain_filename(sent: str) -> str:
    return CONTROL.sub("?", sent.replace("\\", "/").rpartition("/")[2]).strip()[-200:] or "upload"


def import_file(
    database: Database,
    project: StoredProject,
    file: BinaryIO,
    filename: str,
    options: ImportOptions,
    actor: str,
    preview: bool = False,
    advance: Callable[[int], None] = lambda _: None,
    granted: Granted | None = None,
    may_set_up: bool = True,
    is_unattended: bool = False,
) -> ImportReport:
    """Returns the report. A preview does all the same work and rolls it back; otherwise a refusal raises.

    Unattended, a value that differs from a stored one does not hold back the file's new readings.
    """
    project.require_open()
    filename = plain_filename(filename)
    parsed = _parse(database.transaction, project, file, filename, options)
    if parsed.listed and not may_set_up:
        raise ForbiddenError("This file sets instruments up, which needs the engineer role.")
    report, log = _report_on(filename, parsed)
    if not log.blocking:
        with database.transaction() as connection:
            projects.take_turn(connection, project.id)
            if any(reading.signature == LEVEL_RUN_SIGNATURE for reading in parsed.readings):
                file.seek(0)  # a benchmark may have been given a new level meanwhile
                parsed = _parse(lambda: nullcontext(connection), project, file, filename, options)
                report, log = _report_on(filename, parsed)
            attempt = connection.begin_nested()
            if preview and project.id == NOT_YET_CREATED:
                project = editing.create_project(connection, project.settings, actor)
            intake = _Intake(connection, project, file, parsed, options, report, log, actor, is_unattended)
            keep = intake.store(advance, preview)
            attempt.commit() if keep else attempt.rollback()
            require_approval(database, connection, project, granted)
            for reading in parsed.readings if not (preview or log.blocking) else ():
                if reading.answers:
                    uploads.remember(connection, project.id, reading.signature, reading.answers)
    report.take_messages(log)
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
    given: ImportOptions
    report: ImportReport
    log: Log
    actor: str
    is_unattended: bool
    tally: Tally = field(default_factory=Tally)

    def store(self, advance: Callable[[int], None], preview: bool) -> bool:
        """Whether the changes are to be kept."""
        upload = self._described()
        same_file = uploads.with_content(self.connection, self.project.id, upload.sha256)
        upload_id = uploads.create(self.connection, upload)
        into = Subjects(self.connection, self.project, self.given, self.log, self.actor)
        try:
            listed, newly_listed, is_set_up = store_register(into, self.parsed.listed, self.tally)
            true_names, ids, created = resolve_instruments(into, self.parsed)
            self.report.load_tests = store_tests(into, self.parsed, upload_id, self.tally)
        except RefusalError as error:
            self.log.add("error", str(error))
            return False
        self.report.instruments = list(dict.fromkeys([*listed, *ids]))
        self.report.new_instruments = newly_listed + created
        every_name = {name: true_names.get(name, name) for name in self.parsed.kinds()}
        read = series_of(self.parsed.batches, every_name, self.given.repeats, self.log)
        series = (new for new in read if new.instrument in true_names.values()) if every_name != true_names else read
        self._add_readings(upload_id, _batches(series, ids), advance)
        self._count()
        point_out(self.connection, self.project, upload_id, self.tally, self.report, self.log, preview)
        ask_about_the_zone(self.connection, upload_id, self.tally, self.report, self.given, self.log)
        point_out_turned_signs(self.connection, self.project, self.report, self.log)
        if self.log.blocking or preview:
            return False
        if same_file and not (self.report.added or self.report.replaced or is_set_up):
            self.report.id = same_file[0]
            return False
        if same_file and self.report.added:
            self.log.add(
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
        if len({reading.signature for reading in self.parsed.readings}) == 1:
            applied |= self.parsed.readings[0].answers
        options = applied | self.given.written()
        return NewUpload(self.project.id, self.report.filename, sha256, self.file.tell(), options, self.actor)

    def _add_readings(
        self, upload_id: int, batches: Iterator[list[tuple[int, NewReadings]]], advance: Callable[[int], None]
    ) -> None:
        first_us, last_us = [], []
        for batch in batches:
            readings.add(self.connection, upload_id, batch, self.given.on_conflict == "replace", self.tally)
            first_us.append(min(new.time_us[0] for _, new in batch))
            last_us.append(max(new.time_us[-1] for _, new in batch))
            advance(sum(len(new.value) for _, new in batch))
        if not first_us:
            return
        self.report.first_time = clock.from_microseconds(min(first_us))
        self.report.last_time = clock.from_microseconds(max(last_us))
        if clock.to_day(self.report.last_time) > clock.to_day(clock.now()) + FUTURE_GRACE_DAYS:
            self.log.add(
                "warning",
                "Some readings are dated in the future. They are stored and flagged, and left out of the fits.",
            )

    def _count(self) -> None:
        report, tally = self.report, self.tally
        is_levelled_again = bool(report.level_runs) and all(run.status == "closed" for run in report.level_runs)
        standing = self.given.on_conflict or ("keep" if self.is_unattended and tally.added else None)
        _report_conflicts(self.project, tally, standing, self.log, is_levelled_again)
        report.added, report.duplicates, report.conflicts = tally.added, tally.duplicates, tally.conflicts
        report.replaced = tally.conflicting if self.given.on_conflict == "replace" else 0

    def _complete(self, upload_id: int) -> None:
        report = self.report
        report.id = upload_id
        report.take_messages(self.log)
        uploads.complete(self.connection, upload_id, self.file, report, self.tally.series_ids)
        work.mark_stale(self.connection, self.tally.changed, has_new_readings=True)
        sum_again(self.connection, self.project.id, list(self.tally.series_ids), report.first_time)
        detail = {"upload": upload_id, "filename": report.filename, "added": report.added, "replaced": report.replaced}
        since = {"earliest_written": self.tally.earliest_written}
        detail |= {"replaced_values": report.conflicts[:CONFLICTS_IN_THE_TRAIL]} if report.replaced else {}
        projects.record(self.connection, self.project.id, self.actor, "upload", detail | since | self._looser_order())

    def _looser_order(self) -> Json:
        remembered = uploads.remembered(self.connection, self.project.id) if self.given.order else {}
        before = remembered.get(LEVEL_RUN_SIGNATURE, {}).get("order", "third")
        is_looser = self.report.level_runs and self.given.order and CLOSURE_MM[self.given.order] > CLOSURE_MM[before]
        return {"order": {"before": before, "after": self.given.order}} if is_looser else {}


def _report_conflicts(
    project: StoredProject, tally: Tally, standing: str | None, log: Log, is_likely_right: bool
) -> None:
    if not tally.conflicting:
        return
    first = tally.conflicts[0]
    when = f" at {first.time.astimezone(project.zone):%Y-%m-%d %H:%M}" if first.time else ""
    example = f"{first.instrument}{when} is stored as {first.stored:g}, and is {first.new:g} here"
    if standing is None:
        text = f"Values that differ from stored ones: {tally.conflicting}. {example}. Which stand?"
        log.add(
            "question",
            text,
            first.row,
            first.quantity,
            "on_conflict",
            ("replace", "keep") if is_likely_right else ("keep", "replace"),
        )
    elif standing == "keep":
        log.add("warning", f"Not imported, as the stored values stand: {tally.conflicting}. {example}.", first.row)
