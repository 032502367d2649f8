"""The instruments and load tests that a file names: found under any spelling, or created."""

from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.report import Conflict
from pipeline.jobs import editing
from pipeline.model.base import Json
from pipeline.model.foundations import TestRecord
from pipeline.model.quantities import LOAD_KINDS
from pipeline.model.subjects import MODELS, SubjectKind, spelling_key
from pipeline.store import subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally

# Readings of the first kind are at home on an instrument of these kinds too.
COMPATIBLE = {
    "plate": ("deep_marker", "side_stake"),
    "deep_marker": ("plate",),
    "side_stake": ("plate",),
    "piezometer": ("vacuum_gauge",),
}


def _create(
    connection: Connection, project: StoredProject, kind: SubjectKind, documents: list[Json], actor: str
) -> dict[str, int]:
    return (
        editing.save_subjects(
            connection, project, kind, [MODELS[kind].checked(document) for document in documents], actor
        )
        if documents
        else {}
    )


def _create_parents(
    connection: Connection,
    project: StoredProject,
    kind: SubjectKind,
    members: list[Json],
    parsed: ParsedFile,
    actor: str,
) -> None:
    names = list(dict.fromkeys(member[kind] for member in members if member.get(kind)))
    known = {parent.name for parent in subjects.of_kind(connection, project.id, kind, names)} if names else set()
    if created := _create(connection, project, kind, [{"name": name} for name in names if name not in known], actor):
        parsed.log.add("note", f"New {kind}s: {', '.join(list(created)[:30])}.")


def resolve_instruments(
    connection: Connection, project: StoredProject, parsed: ParsedFile, actor: str
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Each written name's true name, each true name's id, and the names created."""
    kinds = parsed.kinds()
    known = subjects.instruments_spelt(connection, project.id, kinds)
    true_names = {name: subject.name for name, subject in known.items()}
    for name, subject in known.items():
        stored = subject.own_kind
        if kinds[name] not in (stored, *LOAD_KINDS) and stored not in COMPATIBLE.get(kinds[name], ()):
            text = (
                f"{subject.name} is set up as a {stored}, but these are readings of a {kinds[name]}. "
                "Change its kind, or give these another name."
            )
            parsed.log.add("error", text.replace("_", " "))
    unknown = [name for name in kinds if name not in known]
    gauges = [name for name in unknown if kinds[name] in LOAD_KINDS]
    sections = (
        {section.name for section in subjects.of_kind(connection, project.id, "section", gauges)} if gauges else set()
    )
    new: dict[str, Json] = {}
    for name in unknown:
        document = {"name": name, "kind": kinds[name], **parsed.suggested.get(name, {})}
        if section := parsed.given.section or document.get("section") or (name if name in sections else None):
            document["section"] = section
        elif kinds[name] in LOAD_KINDS:
            parsed.log.add(
                "warning",
                f"{name} is a load record in no section, so no plate will use it until it has one.",
                option="section",
            )
        true_names[name] = new.setdefault(spelling_key(name), document)["name"]
    for name, true_name in true_names.items():
        if name != true_name:
            parsed.log.add("note", f"{name} is read as {true_name}.")
    _create_parents(connection, project, "section", list(new.values()), parsed, actor)
    created = _create(connection, project, "instrument", list(new.values()), actor)
    return (
        true_names,
        {subject.name: subject.id for subject in known.values()} | created,
        [document["name"] for document in new.values()],
    )


def _headline(record: TestRecord) -> float:
    return record.characteristic or record.settlement_mm[-1]


def store_tests(
    connection: Connection, project: StoredProject, parsed: ParsedFile, upload_id: int, tally: Tally, actor: str
) -> list[str]:
    names = [test.name for test in parsed.tests]
    if not names:
        return []
    if len(set(names)) < len(names):
        parsed.log.add("error", "Two sheets hold a load test of the same name.")
        return []
    known = {subject.name: subject for subject in subjects.of_kind(connection, project.id, "load_test", names)}
    ids = {name: subject.id for name, subject in known.items()}
    stored = uploads.current_test_records(connection, list(ids.values()))
    chosen = {"foundation": parsed.given.foundation} if parsed.given.foundation else {}
    documents = []
    for test in parsed.tests:
        # What the engineer has set stands, unless the file is told to replace it.
        own = known[test.name].document if test.name in known else {}
        differing = [
            name for name, value in test.settings.items() if isinstance(value, float) and own.get(name, value) != value
        ]
        tally.conflicting += len(differing)
        tally.conflicts += [
            Conflict(
                instrument=test.name,
                quantity=name,
                time=None,
                row=test.record.rows[0],
                stored=own[name],
                new=test.settings[name],
            )
            for name in differing
        ]
        replaced = {name: test.settings[name] for name in differing if parsed.given.on_conflict == "replace"}
        documents.append({"name": test.name, **test.settings, **chosen, **own, **replaced})
    _create_parents(connection, project, "foundation", documents, parsed, actor)
    ids |= _create(connection, project, "load_test", documents, actor)
    changed = []
    for test in parsed.tests:
        _, old = stored.get(ids[test.name], (None, None))
        if old and old.measured() == test.record.measured():
            tally.duplicates += len(test.record.rows)
        elif old and not test.record.extends(old):
            tally.conflicting += 1
            tally.conflicts.append(
                Conflict(
                    instrument=test.name,
                    quantity="load test",
                    time=None,
                    row=test.record.rows[0],
                    stored=_headline(old),
                    new=_headline(test.record),
                )
            )
            if parsed.given.on_conflict != "replace":
                continue
            changed.append(ids[test.name])
        else:
            tally.added += len(test.record.rows) - len(old.rows if old else [])
            changed.append(ids[test.name])
        uploads.add_test_record(connection, ids[test.name], upload_id, test.record)
    work.mark_stale(connection, changed)
    return names
