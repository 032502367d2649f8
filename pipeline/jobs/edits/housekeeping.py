"""Delete, restore and merge. No measured reading is lost, and each step is in the audit trail."""

from typing import Literal

from pipeline.alarms import answers
from pipeline.evidence.checksums import CORRECTING
from pipeline.jobs import permit_life
from pipeline.jobs.edits import editing
from pipeline.model.errors import ConflictError, NotFoundError, RefusalError
from pipeline.model.events import Ending
from pipeline.model.subjects import MODELS, PARENT_KINDS, SubjectKind
from pipeline.store import alarms, housekeeping, line, projects, reading_rows, removal, subjects, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject


def _hold_still(connection: Connection, *affected: Subject) -> None:
    ids = [subject_id for one in affected for subject_id in (one.id, one.parent_id) if subject_id]
    removal.wait_for_workers(connection, ids)
    work.mark_stale(connection, ids)


def _end_alarms(
    connection: Connection, project: StoredProject, subject: Subject, because: Ending, reason: str, actor: str
) -> None:
    """Its own, and its group's that name it. Removing a subject must not be a way round an alarm."""
    stored = alarms.of_subjects(connection, [subject.id, *filter(None, [subject.parent_id])])
    named = [alarm for alarm in stored.get(subject.parent_id or 0, []) if alarm.source == subject.name]
    for alarm in (
        alarm for alarm in (*stored.get(subject.id, []), *named) if alarm.state == "open" or alarm.needs_review
    ):
        if because == "deleted" and alarm.is_grave and not alarm.acknowledged_at:
            raise ConflictError(f"{subject.name} has an alarm that nobody has acknowledged. Deal with that first.")
        if because == "deleted" and alarm.is_grave and subject.parent_kind == "section":
            raise ConflictError(
                f"{subject.name} has an alarm that holds its section back. "
                "Correct its readings, or retire it and close the alarm with a note. Then it can be deleted."
            )
        answers.close_for_good(connection, project, alarm, actor, reason, because)


def delete(
    connection: Connection, project: StoredProject, kind: SubjectKind, name: str, reason: str, actor: str
) -> None:
    """Its members stay, in no group."""
    projects.take_turn(connection, project.id)
    subject = subjects.get(connection, project.id, kind, name)
    _hold_still(connection, subject)
    _end_alarms(connection, project, subject, "deleted", reason, actor)
    permit_life.end_all(connection, project, subject.id, "Its section was deleted.")
    members = [member.name for member in subjects.members(connection, [subject.id])]
    count = reading_rows.count(connection, [subject.id])
    housekeeping.put_away(connection, subject, members)
    beside = line.beside(line.placed_sections(connection, project.id), name, subject.chainage_m)
    work.mark_alone_stale(connection, [one.id for one in beside])
    detail = {"name": name, "reason": reason, "settings": subject.document, "members": members, "readings": count}
    projects.record(connection, project.id, actor, f"delete {kind.replace('_', ' ')}", detail)


def restore(connection: Connection, project: StoredProject, deleted_id: int, actor: str) -> None:
    """With its readings, its group if that is still there, and those of its members that are in no other."""
    projects.take_turn(connection, project.id)
    gone = next((one for one in housekeeping.deleted(connection, project.id) if one.id == deleted_id), None)
    if gone is None:
        raise NotFoundError(f"There is nothing deleted with the number {deleted_id}.")
    name, document = gone.document["name"], dict(gone.document)
    subjects.require_free(connection, project.id, gone.kind, name)
    for kind in (kind for kind in PARENT_KINDS if document.get(kind)):
        if not subjects.of_kind(connection, project.id, kind, [document[kind]]):
            del document[kind]
    housekeeping.bring_back(connection, gone)
    work.mark_stale(connection, subjects.save(connection, project.id, gone.kind, [document]).values())
    projects.record(connection, project.id, actor, f"restore {gone.kind.replace('_', ' ')}", {"name": name})
    member_kind: SubjectKind = "load_test" if gone.kind == "foundation" else "instrument"
    free = [
        one.name for one in subjects.of_kind(connection, project.id, member_kind, gone.members) if not one.parent_id
    ]
    editing.patch_subjects(connection, project, member_kind, free, {gone.kind: name}, actor)


def _require_one_instrument(
    connection: Connection, project: StoredProject, source: Subject, target: Subject, is_settled: bool
) -> None:
    if source.id == target.id or source.own_kind != target.own_kind:
        raise RefusalError("Only two different instruments of one kind can be merged.")
    if found := housekeeping.clashes(connection, source.id, target.id):
        first, when = found[0], f"{found[0].time.astimezone(project.zone):%Y-%m-%d %H:%M}"
        if first.in_one_file:
            raise ConflictError(f"One file gives them different values at {when}, so they are two instruments.")
        if not is_settled:
            raise ConflictError(
                f"Times at which they differ: {len(found)}. At {when}, {source.name} has {first.moved:g} "
                f"and {target.name} has {first.there:g}. Say whose values stand."
            )


def merge(
    connection: Connection,
    project: StoredProject,
    name: str,
    into: str,
    on_conflict: Literal["keep", "replace"] | None,
    actor: str,
) -> None:
    """The first goes, and files that use its name reach the second. `keep` lets the second's values stand."""
    projects.take_turn(connection, project.id)
    source, target = (subjects.get(connection, project.id, "instrument", one) for one in (name, into))
    _require_one_instrument(connection, project, source, target, on_conflict is not None)
    _hold_still(connection, source, target)
    _end_alarms(connection, project, source, "merged", f"Merged into {into}.", actor)
    count = reading_rows.count(connection, [source.id])
    housekeeping.move_into(connection, source.id, target.id, on_conflict == "replace")
    removal.delete_subjects(connection, [source.id])
    document = {**target.document, "aliases": [*target.settings.get("aliases", []), name]}
    for setting in ("aliases", *CORRECTING):  # dated corrections belong to the readings
        if isinstance(brought := source.settings.get(setting), list):
            own = document.get(setting, [])
            document[setting] = [*own, *(entry for entry in brought if entry not in own)]
    editing.save_subjects(connection, project, "instrument", [MODELS["instrument"].checked(document)], actor)
    detail = {"name": name, "into": into, "settings": source.document, "readings": count, "on_conflict": on_conflict}
    projects.record(connection, project.id, actor, "merge instruments", detail)
