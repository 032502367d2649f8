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

NOT_SETTINGS = ("name", "row", "chainage_m", "is_in_a_zone")


def _once_each(listed: Sequence[Json], log: Log) -> list[Json]:
    first: dict[str, Json] = {}
    for entry in listed:
        earlier = first.setdefault(spelling_key(entry["name"]), entry)
        if {**earlier, "row": 0} != {**entry, "row": 0}:
            text = f"{entry['name']} is listed in row {earlier['row']} too. Give each instrument a name of its own."
            log.add("error", text, entry["row"])
    return list(first.values())


def _ask_which_stands(name: str, old: object, new: object, row: int, given: ImportOptions, log: Log) -> None:
    if given.on_conflict is None:
        text = f"{name} is set up with {old}, and is listed with {new}. Which stands?".replace("_", " ")
        log.add("question", text, row, None, "on_conflict", ("keep", "replace"))


def _merged(entry: Json, stored: Json, given: ImportOptions, tally: Tally, log: Log) -> Json:
    """What is set stands, unless the file is told to replace it."""
    settings = {key: value for key, value in entry.items() if key not in NOT_SETTINGS}
    for own, other in (("structure", "section"), ("section", "structure")):
        if stored.get(own):
            settings.pop(other, None)
    if stored.get("levels"):  # later ones come from its checks
        settings.pop("levels", None)
    if "installation" in settings:
        parts = (stored.get("installation", {}), settings.pop("installation"))
        stored = stored | {
            "installation": parts[0] | parts[1] if given.on_conflict == "replace" else parts[1] | parts[0]
        }
        for name in (name for name, value in parts[1].items() if parts[0].get(name, value) != value):
            _ask_which_stands(stored["name"], parts[0][name], parts[1][name], entry["row"], given, log)
    for key in (key for key, value in settings.items() if stored.get(key, value) != value):
        old, new = stored[key], settings[key]
        if isinstance(new, float):
            tally.conflicting += 1
            tally.conflicts.append(
                Conflict(instrument=stored["name"], quantity=key, time=None, row=entry["row"], stored=old, new=new)
            )
        else:
            _ask_which_stands(stored["name"], old, new, entry["row"], given, log)
    return stored | settings if given.on_conflict == "replace" else settings | stored


def _create_zones(into: Subjects, names: list[str]) -> None:
    """A section of that name becomes one, unless it is plainly a cross-section."""
    sections = subjects.of_kind(into.connection, into.project.id, "section") if names else []
    there, wanted = {spelling_key(one.name): one for one in sections}, {spelling_key(name): name for name in names}
    into.create_parents(
        "section", [{"name": name, "is_zone": True} for key, name in wanted.items() if key not in there]
    )
    plain = [one for key, one in there.items() if key in wanted and not one.is_zone]
    marked = [one.document | {"is_zone": True} for one in plain if not one.settings.keys() & {"geometry", "chainage_m"}]
    into.create("section", marked)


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
    named = list(dict.fromkeys(one["structure"] for one in documents if one.get("structure")))
    there = {one.name for one in subjects.of_kind(into.connection, into.project.id, "structure", named)}
    into.create_parents("structure", [{"name": name} for name in named if name not in there])
    _create_zones(into, [entry["section"] for entry in entries if entry.get("is_in_a_zone")])
    changed = into.create("instrument", into.in_sections(documents, chainages_m))
    return (
        [one["name"] for one in documents],
        [entry["name"] for entry in entries if entry["name"] not in known],
        bool(changed),
    )
