"""A register's instruments: created, or given the settings that they lack."""

from collections.abc import Sequence

from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.report import Conflict
from pipeline.jobs.intake.named_subjects import Subjects, placed
from pipeline.model.base import Json
from pipeline.model.subjects import spelling_key
from pipeline.store import subjects
from pipeline.store.readings import Tally

NOT_SETTINGS = ("name", "row", "chainage_m")


def _once_each(listed: Sequence[Json], log: Log) -> list[Json]:
    first: dict[str, Json] = {}
    for entry in listed:
        earlier = first.setdefault(spelling_key(entry["name"]), entry)
        if {**earlier, "row": 0} != {**entry, "row": 0}:
            text = f"{entry['name']} is listed in row {earlier['row']} too. Give each instrument a name of its own."
            log.add("error", text, entry["row"])
    return list(first.values())


def _merged(entry: Json, stored: Json, given: ImportOptions, tally: Tally, log: Log) -> Json:
    """What is set stands, unless the file is told to replace it."""
    settings = {key: value for key, value in entry.items() if key not in NOT_SETTINGS}
    if stored.get("structure"):
        settings.pop("section", None)
    for key in (key for key, value in settings.items() if stored.get(key, value) != value):
        old, new = stored[key], settings[key]
        if isinstance(new, float):
            tally.conflicting += 1
            tally.conflicts.append(
                Conflict(instrument=stored["name"], quantity=key, time=None, row=entry["row"], stored=old, new=new)
            )
        elif given.on_conflict is None:
            text = f"{stored['name']} is set up with {old}, and is listed with {new}. Which stands?".replace("_", " ")
            log.add("question", text, entry["row"], None, "on_conflict", ("keep", "replace"))
    return stored | settings if given.on_conflict == "replace" else settings | stored


def store_register(into: Subjects, listed: Sequence[Json], tally: Tally) -> tuple[list[str], list[str], bool]:
    """The true names of all its instruments, the names created, and whether anything changed."""
    if not listed:
        return [], [], False
    entries = _once_each(listed, into.log)
    known = subjects.instruments_spelt(into.connection, into.project.id, [entry["name"] for entry in entries])
    documents, chainages_m = [], dict[str, float]()
    for entry in entries:
        if subject := known.get(entry["name"]):
            documents.append(_merged(entry, subject.document, into.given, tally, into.log))
        else:
            settings = {key: value for key, value in entry.items() if key not in NOT_SETTINGS}
            documents.append(placed(entry["name"], settings, into.given.section))
        if "chainage_m" in entry and "section" in entry:
            chainages_m.setdefault(entry["section"], entry["chainage_m"])
    changed = into.create("instrument", into.in_sections(documents, chainages_m))
    return (
        [one["name"] for one in documents],
        [entry["name"] for entry in entries if entry["name"] not in known],
        bool(changed),
    )
