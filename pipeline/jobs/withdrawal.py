"""Undo an upload, leaving the project as if it had never come. The file itself and the audit trail stay."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.alarms import lifecycle
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.reader import read_file
from pipeline.model.errors import ConflictError
from pipeline.model.quantities import NewReadings, kind_for
from pipeline.store import alarms, projects, readings, removal, subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Entry, Place
from pipeline.store.subjects import Subject
from pipeline.store.uploads import StoredUpload


@dataclass
class _Replay:
    """What each vacated place would hold, had the standing uploads come alone and in their order.

    The latest file stands, unless it was told to keep what was stored; of such files the earliest does.
    """

    connection: Connection
    project: StoredProject
    vacated: dict[int, set[tuple[int, float]]]  # times and depths, by series

    def winners(self, withdrawn: StoredUpload) -> dict[Place, Entry]:
        found: dict[Place, Entry] = {}
        for upload in uploads.that_overlap(self.connection, withdrawn):
            if not any(self.vacated.values()):
                break
            for place, entry in list(self._entries(upload)):
                found[place] = entry
                if upload.options.get("on_conflict") != "keep":
                    self.vacated[place.series_id].discard(place[1:])
        return found

    def _entries(self, upload: StoredUpload) -> Iterator[tuple[Place, Entry]]:
        series_ids = [series_id for series_id in upload.series_ids if self.vacated.get(series_id)]
        if not series_ids:
            return
        for place, entry in readings.of_upload(self.connection, upload.id, series_ids):
            if place[1:] in self.vacated[place.series_id]:
                yield place, entry
        # What repeated a stored value, or gave way to one, is only in the file.
        for series_id, new in (
            self._read_again(upload, series_ids) if upload.report.duplicates or upload.report.conflicts else ()
        ):
            wanted = self.vacated[series_id]
            for at in np.flatnonzero(np.isin(new.time_us, [time_us for time_us, _ in wanted])).tolist():
                if (key := (int(new.time_us[at]), float(new.depth_m[at]))) in wanted:
                    yield (
                        Place(series_id, *key),
                        Entry(upload.id, int(new.row[at]), float(new.value[at]), int(new.mark[at])),
                    )

    def _read_again(self, upload: StoredUpload, series_ids: list[int]) -> Iterator[tuple[int, NewReadings]]:
        kinds_of = partial(subjects.kinds_spelt, self.connection, self.project.id)
        answers = {table.signature: table.answers for table in upload.report.tables}
        options = ImportOptions.checked(upload.options)
        with tempfile.TemporaryFile() as file:
            file.writelines(uploads.content(self.connection, upload.id))
            parsed = read_file(file, ParsedFile(upload.filename, options, remembered=answers, kinds_of=kinds_of))
        if parsed.log.blocking:
            return
        known = subjects.instruments_spelt(self.connection, self.project.id, parsed.kinds())
        ids, series = {one.name: one.id for one in known.values()}, readings.series_ids(self.connection, series_ids)
        for new in parsed.series({name: one.name for name, one in known.items()}):
            if series_id := series.get((ids[new.instrument], new.quantity)):
                yield series_id, new


def _restore_answers(connection: Connection, project: StoredProject, upload: StoredUpload) -> None:
    """Answers that led to a wrong import must not be applied to the next file unasked."""
    signatures = [table.signature for table in upload.report.tables]
    uploads.forget(connection, project.id, signatures)
    for signature in dict.fromkeys(signatures):
        if answers := uploads.latest_answers(connection, project.id, signature):
            uploads.remember(connection, project.id, signature, answers)


def _remove(connection: Connection, project: StoredProject, gone: list[Subject], actor: str) -> None:
    ids = [subject.id for subject in gone]
    for stored in alarms.of_subjects(connection, ids).values():
        for alarm in (alarm for alarm in stored if alarm.state == "open"):
            lifecycle.close_for_good(connection, project, alarm, actor, "Its upload was withdrawn.")
    work.mark_stale(connection, ids)  # for what read them
    removal.delete_subjects(connection, ids)


def _undo_creations(connection: Connection, project: StoredProject, touched: set[int], actor: str) -> list[str]:
    """Remove what only withdrawn uploads made and use. Whatever a person has since edited stays."""
    made, removed = removal.made_by_withdrawn_uploads(connection, project.id), []
    candidates = subjects.by_ids(connection, touched)
    parents = subjects.by_ids(connection, {subject.parent_id for subject in candidates if subject.parent_id})
    groups = [[subject for subject in group if (subject.kind, subject.name) in made] for group in (candidates, parents)]
    # All at once, and before any alarm is closed: a worker takes the same two locks in this order.
    removal.wait_for_workers(connection, [subject.id for own in groups for subject in own])
    for own in groups:
        unused = removal.unused(connection, [subject.id for subject in own])
        _remove(connection, project, [subject for subject in own if subject.id in unused], actor)
        _mend_kinds(connection, project, [one for one in own if one.id not in unused and one.kind == "instrument"])
        removed += [subject.name for subject in own if subject.id in unused]
    return removed


def _mend_kinds(connection: Connection, project: StoredProject, staying: list[Subject]) -> None:
    """An instrument that other files also feed becomes what their readings make it."""
    stored, changed = readings.load(connection, [subject.id for subject in staying]), []
    for subject in staying:
        left = {quantity: rows for quantity, rows in stored[subject.id].by_quantity.items() if len(rows)}
        kind = kind_for(left, any(rows["depth_m"].any() for rows in left.values())) if left else subject.own_kind
        changed += [{**subject.document, "kind": kind}] if kind != subject.own_kind else []
    subjects.save(connection, project.id, "instrument", changed)


def withdraw(connection: Connection, project: StoredProject, upload_id: int, reason: str, actor: str) -> None:
    projects.take_turn(connection, project.id)
    upload = uploads.get(connection, project.id, upload_id)
    if upload.withdrawn_at:
        raise ConflictError(f"Upload {upload_id} is already withdrawn.")
    uploads.mark_withdrawn(connection, upload_id)
    _restore_answers(connection, project, upload)
    # With no other upload of these series, there is nothing to replay, however large this one is.
    is_alone = not uploads.that_overlap(connection, upload)
    vacated = {} if is_alone else readings.places_held(connection, upload_id, upload.series_ids)
    readings.hide(connection, upload_id, upload.series_ids)
    readings.restore(connection, _Replay(connection, project, vacated).winners(upload))
    touched = readings.recount(connection, upload.series_ids) | set(uploads.tests_of(connection, upload_id))
    work.mark_stale(connection, touched)
    removed = _undo_creations(connection, project, touched, actor)
    detail = {"upload": upload_id, "filename": upload.filename, "reason": reason}
    projects.record(
        connection, project.id, actor, "withdraw upload", detail | ({"removed": removed} if removed else {})
    )
