"""The instruments and load tests that a file names: found under any spelling, or created."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile, ParsedTest
from pipeline.ingest.report import Conflict
from pipeline.jobs.edits import editing
from pipeline.model.base import Json
from pipeline.model.foundations import TestRecord
from pipeline.model.instrument_kinds import KINDS, Watches, kinds_watching, watches
from pipeline.model.places import chainage_in, chainage_m, side_in
from pipeline.model.subjects import MODELS, SubjectKind, spelling_key
from pipeline.store import subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally
from pipeline.store.subjects import Subject


def placed(name: str, settings: Json, section: str | None) -> Json:
    """A new instrument's settings. Its name may give its section and side, as K1+200-L does."""
    by_name = {"section": chainage_in(name), "side": side_in(name)}
    document = {"name": name, **{key: value for key, value in by_name.items() if value}, **settings}
    return document | ({"section": section} if section else {})


@dataclass(frozen=True)
class Subjects:
    """A project's subjects, as one upload adds to them."""

    connection: Connection
    project: StoredProject
    given: ImportOptions
    log: Log
    actor: str

    def create(self, kind: SubjectKind, documents: list[Json]) -> dict[str, int]:
        described = [MODELS[kind].checked(document) for document in documents]
        return editing.save_subjects(self.connection, self.project, kind, described, self.actor) if described else {}

    def create_parents(self, kind: SubjectKind, documents: list[Json]) -> None:
        if created := self.create(kind, documents):
            self.log.add("note", f"New {kind}s: {', '.join(list(created)[:30])}{' …' * (len(created) > 30)}.")

    def in_sections(self, instruments: list[Json], chainages_m: dict[str, float]) -> list[Json]:
        """Each in the section that has its section's name or, failing that, its chainage. Others are created."""
        names = list(dict.fromkeys(one["section"] for one in instruments if one.get("section")))
        sections = subjects.of_kind(self.connection, self.project.id, "section") if names else []
        by_spelling = {spelling_key(one.name): one.name for one in sections}
        true_names, new = {one.name: one.name for one in sections}, []
        for name in (name for name in names if name not in true_names):
            along_m = chainages_m.get(name, chainage_m(name))
            # ZK1+200 and YK1+200 are two carriageways, so a section that is named by a chainage is only itself.
            there = [
                one.name for one in sections if one.chainage_m == along_m is not None and not chainage_in(one.name)
            ]
            is_there = len(there) == 1 and chainage_in(name) and name != self.given.section
            if spelling_key(name) not in by_spelling and not is_there:
                new.append({"name": name} | ({} if along_m is None else {"chainage_m": along_m}))
                by_spelling[spelling_key(name)] = name
            true_names[name] = by_spelling.get(spelling_key(name)) or there[0]
        self.create_parents("section", new)
        return [one | {"section": true_names[one["section"]]} if one.get("section") else one for one in instruments]


def _misfit(subject: Subject, read_as: str) -> str | None:
    stored = subject.own_kind
    beside = () if subject.watches(Watches.OTHER) else kinds_watching(Watches.LOAD)
    if read_as in (stored, *KINDS[stored].also_takes, *beside):
        return None
    text = (
        f"{subject.name} is set up as a {stored}, but these are readings of a {read_as}. "
        "Change its kind, or give these another name."
    )
    return text.replace("_", " ")


def _of_the_right_kind(into: Subjects, parsed: ParsedFile, known: dict[str, Subject]) -> dict[str, str]:
    """True names, by written name. A misfit is an error, unless a logger's other channels can be stored without it."""
    kinds, true_names = parsed.kinds(), {}
    may_skip = into.given.skip_unknown and len(kinds) > 1
    for name, subject in known.items():
        if misfit := _misfit(subject, parsed.suggested.get(name, {}).get("kind", kinds[name])):
            into.log.add("warning" if may_skip else "error", misfit)
        if not (misfit and may_skip):
            true_names[name] = subject.name
    return true_names


def resolve_instruments(into: Subjects, parsed: ParsedFile) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Each written name's true name, each true name's id, and the names created."""
    connection, project, kinds = into.connection, into.project, parsed.kinds()
    known = subjects.instruments_spelt(connection, project.id, kinds)
    true_names = _of_the_right_kind(into, parsed, known)
    unknown = [name for name in kinds if name not in known]
    gauges = [name for name in unknown if watches(kinds[name], Watches.LOAD)]
    sections = (
        {section.name for section in subjects.of_kind(connection, project.id, "section", gauges)} if gauges else set()
    )
    new: dict[str, Json] = {}
    for name in unknown:
        own = {"section": name} if name in sections else {}
        document = placed(name, {"kind": kinds[name], **own, **parsed.suggested.get(name, {})}, into.given.section)
        if watches(kinds[name], Watches.LOAD) and "section" not in document:
            into.log.add(
                "warning",
                f"{name} is a load record in no section, so no plate will use it until it has one.",
                option="section",
            )
        true_names[name] = new.setdefault(spelling_key(name), document)["name"]
    for name, true_name in true_names.items():
        if name != true_name:
            into.log.add("note", f"{name} is read as {true_name}.")
    created = into.create("instrument", into.in_sections(list(new.values()), {}))
    return (
        true_names,
        {subject.name: subject.id for name, subject in known.items() if name in true_names} | created,
        [document["name"] for document in new.values()],
    )


def _headline(record: TestRecord) -> float:
    return record.characteristic or record.settlement_mm[-1]


def _complete_foundations(into: Subjects, names: list[str]) -> None:
    found = subjects.of_kind(into.connection, into.project.id, "foundation", names) if names else []
    layout = into.given.model_dump(include={"diameter_m", "replacement_ratio"}, exclude_none=True)
    there = {one.name for one in found}
    into.create_parents("foundation", [{"name": name, **layout} for name in names if name not in there])
    into.create("foundation", [layout | one.document for one in found] if layout else [])


def _conflict(test: ParsedTest, quantity: str, stored: float, new: float, tally: Tally) -> None:
    tally.conflicting += 1
    row = test.record.rows[0]
    tally.conflicts.append(
        Conflict(instrument=test.name, quantity=quantity, time=None, row=row, stored=stored, new=new)
    )


def _settings_of_test(test: ParsedTest, own: Json, given: ImportOptions, tally: Tally) -> Json:
    """What the engineer has set stands, unless the file is told to replace it."""
    differing = {
        name: value
        for name, value in test.settings.items()
        if isinstance(value, float) and own.get(name, value) != value
    }
    for name, value in differing.items():
        _conflict(test, name, own[name], value, tally)
    replaced = differing if given.on_conflict == "replace" else {}
    is_plate = (own or test.settings).get("kind") != "pile"
    plate = {"plate_width_m": given.plate_width_m} if is_plate and given.plate_width_m else {}
    chosen = {"foundation": given.foundation} if given.foundation else {}
    return {"name": test.name, **plate, **test.settings, **chosen, **own, **replaced}


def _compared(test: ParsedTest, old: TestRecord | None, tally: Tally) -> Literal["same", "conflicting", "new"]:
    if old and old.measured() == test.record.measured():
        tally.duplicates += len(test.record.rows)
        return "same"
    if old and not test.record.extends(old):
        _conflict(test, "load test", _headline(old), _headline(test.record), tally)
        return "conflicting"
    tally.added += len(test.record.rows) - len(old.rows if old else [])
    return "new"


def _apart_from_other_foundations(into: Subjects, tests: Sequence[ParsedTest]) -> Sequence[ParsedTest]:
    """Each foundation may have a P1. Where another has taken a name, the file's tests go by foundation/name."""
    if (own := into.given.foundation) is None:
        return tests
    tried = [name for test in tests for name in (test.name, f"{own}/{test.name}")]
    there = {
        one.name: one.parent_name for one in subjects.of_kind(into.connection, into.project.id, "load_test", tried)
    }

    def is_taken(name: str) -> bool:
        return there.get(name) not in (None, own) or f"{own}/{name}" in there

    return [
        replace(test, name=f"{own}/{test.name}") if is_taken(test.name) and "foundation" not in test.settings else test
        for test in tests
    ]


def store_tests(into: Subjects, parsed: ParsedFile, upload_id: int, tally: Tally) -> list[str]:
    if not parsed.tests:
        return []
    parsed = replace(parsed, tests=_apart_from_other_foundations(into, parsed.tests))
    connection, names = into.connection, [test.name for test in parsed.tests]
    if len(set(names)) < len(names):
        into.log.add("error", "Two tables hold a load test of the same name. Put each name above its table.")
        return []
    known = subjects.of_kind(connection, into.project.id, "load_test", names)
    ids, settings = {one.name: one.id for one in known}, {one.name: one.document for one in known}
    stored = uploads.current_test_records(connection, list(ids.values()))
    documents = [_settings_of_test(test, settings.get(test.name, {}), into.given, tally) for test in parsed.tests]
    wanted = list(dict.fromkeys(document["foundation"] for document in documents if document.get("foundation")))
    _complete_foundations(into, wanted)
    ids |= into.create("load_test", documents)
    changed = []
    for test in parsed.tests:
        _, old = stored.get(ids[test.name], (None, None))
        outcome = _compared(test, old, tally)
        if outcome == "conflicting" and not (into.given.foundation or into.given.on_conflict):
            into.log.add("note", "If these tests are of another foundation, name it, and both sets are kept.")
        if outcome != "conflicting" or into.given.on_conflict == "replace":
            changed += [ids[test.name]] * (outcome != "same")
            uploads.add_test_record(connection, ids[test.name], upload_id, test.record)
    work.mark_stale(connection, changed)
    return names
