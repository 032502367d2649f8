"""Undo an upload, leaving the project as if it had never come. The file itself and the audit trail stay."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.alarms import answers
from pipeline.ingest.messages import Message
from pipeline.jobs.intake.named_subjects import placed
from pipeline.jobs.intake.rereading import read_again, sum_again
from pipeline.model.errors import ConflictError
from pipeline.model.instrument_kinds import READ_ACROSS, Watches, kind_for
from pipeline.store import alarms, projects, readings, records, removal, subjects, uploads, work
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
        has_repeats = upload.report.duplicates or upload.report.conflicts
        for series_id, new in read_again(self.connection, upload, series_ids) if has_repeats else ():
            wanted = self.vacated[series_id]
            for at in np.flatnonzero(np.isin(new.time_us, [time_us for time_us, _ in wanted])).tolist():
                if (key := (int(new.time_us[at]), float(new.depth_m[at]))) in wanted:
                    yield (
                        Place(series_id, *key),
                        Entry(upload.id, int(new.row[at]), float(new.value[at]), int(new.mark[at])),
                    )


def _restore_answers(connection: Connection, project: StoredProject, upload: StoredUpload) -> None:
    """Answers that led to a wrong import must not be applied to the next file unasked."""
    signatures = [table.signature for table in upload.report.tables]
    uploads.forget(connection, project.id, signatures)
    for signature in dict.fromkeys(signatures):
        if given := uploads.latest_answers(connection, project.id, signature):
            uploads.remember(connection, project.id, signature, given)


def _remove(connection: Connection, project: StoredProject, gone: list[Subject], actor: str) -> None:
    ids = [subject.id for subject in gone]
    for stored in alarms.of_subjects(connection, ids).values():
        for alarm in (alarm for alarm in stored if alarm.state == "open"):
            answers.close_for_good(connection, project, alarm, actor, "Its upload was withdrawn.", "corrected")
    work.mark_stale(connection, ids)  # for what read them
    removal.delete_subjects(connection, ids)


def _undo_creations(connection: Connection, project: StoredProject, touched: set[int], actor: str) -> list[str]:
    """Remove what only withdrawn uploads made and use. Whatever a person has since edited stays."""
    made, removed = removal.made_by_withdrawn_uploads(connection, project.id), []
    candidates = [subject for subject in subjects.by_ids(connection, touched) if subject.kind != "section"]
    parent_ids = {subject.parent_id for subject in candidates if subject.parent_id}
    parents = subjects.by_ids(connection, parent_ids | (touched - {subject.id for subject in candidates}))
    groups = [[subject for subject in group if (subject.kind, subject.name) in made] for group in (candidates, parents)]
    # All at once, and before any alarm is closed: a worker takes the same two locks in this order.
    removal.wait_for_workers(connection, [subject.id for own in groups for subject in own])
    for own in groups:
        removed += _remove_unused(connection, project, own, actor)
    return removed


def _remove_unused(connection: Connection, project: StoredProject, made: list[Subject], actor: str) -> list[str]:
    """Returns their names. One that stays takes its kind from the readings that it has left."""
    ids = [subject.id for subject in made]
    unused = removal.unused(connection, ids)
    gone = [subject for subject in made if subject.id in unused]
    _remove(connection, project, gone, actor)
    settled = unused | removal.in_standing_registers(connection, ids)
    _mend_kinds(connection, project, [one for one in made if one.id not in settled and one.kind == "instrument"])
    return [subject.name for subject in gone]


def _mend_kinds(connection: Connection, project: StoredProject, staying: list[Subject]) -> None:
    """An instrument that other files also feed becomes what their readings make it."""
    stored, changed = records.load(connection, [subject.id for subject in staying]), []
    for subject in staying:
        left = {quantity: rows for quantity, rows in stored[subject.id].by_quantity.items() if len(rows)}
        is_open = left and not subject.watches(Watches.DATUM) and subject.own_kind != READ_ACROSS
        kind = kind_for(left, any(rows["depth_m"].any() for rows in left.values())) if is_open else subject.own_kind
        changed += [{**subject.document, "kind": kind}] if kind != subject.own_kind else []
    subjects.save(connection, project.id, "instrument", changed)


def _undo_register(connection: Connection, project: StoredProject, upload: StoredUpload) -> set[int]:
    """Take back each setting that it made and that no one has changed since. Returns all that it touched."""
    if not any(table.format == "register" for table in upload.report.tables):
        return set()
    before, after = removal.instruments_set_by(connection, upload.id)
    listed = subjects.of_kind(connection, project.id, "instrument", upload.report.instruments)
    still_listed, documents = removal.in_standing_registers(connection, [one.id for one in listed], upload.id), []
    sections = {one.name for one in subjects.of_kind(connection, project.id, "section")}
    for subject in (one for one in listed if one.name in after and one.id not in still_listed):
        by_name = placed(subject.name, {"kind": subject.own_kind}, None)
        old, new = before.get(subject.name, by_name), after[subject.name]
        untouched = {key for key, value in new.items() if subject.document.get(key) == value}
        kept = {key: value for key, value in subject.document.items() if key not in untouched}
        back = {
            key: value for key, value in old.items() if key in untouched and (key != "section" or value in sections)
        }
        documents.append(kept | back)
    parent_ids = {one.parent_id for one in listed if one.parent_id}
    subjects.save(connection, project.id, "instrument", documents)
    return {one.id for one in listed} | parent_ids


def _point_out_corrections(connection: Connection, upload: StoredUpload) -> None:
    if later_ids := readings.corrections_of(connection, upload.id, upload.series_ids):
        names = ", ".join(list(uploads.filenames(connection, later_ids).values())[:5])
        text = f"Some of its values had been replaced, and those still stand. If they are wrong too, withdraw: {names}."
        report = replace(upload.report, warnings=[Message("warning", text), *upload.report.warnings])
        uploads.set_report(connection, upload.id, report)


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
    _point_out_corrections(connection, upload)
    readings.hide(connection, upload_id, upload.series_ids)
    readings.restore(connection, _Replay(connection, vacated).winners(upload))
    touched = readings.recount(connection, upload.series_ids) | set(uploads.tests_of(connection, upload_id))
    sum_again(connection, project.id, upload.series_ids, upload.report.first_time)
    touched |= _undo_register(connection, project, upload)
    work.mark_stale(connection, touched)
    removed = _undo_creations(connection, project, touched, actor)
    detail = {"upload": upload_id, "filename": upload.filename, "reason": reason}
    projects.record(
        connection, project.id, actor, "withdraw upload", detail | ({"removed": removed} if removed else {})
    )
