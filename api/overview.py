"""A project at a glance. Its cost does not grow with the number of readings, and its lists are bounded."""

import math

from api.line import along_the_line
from pipeline.methods.common import Verdict
from pipeline.model.conditions import VerdictName
from pipeline.model.events import StoredAlarm
from pipeline.model.records import Record
from pipeline.model.summary import Need, Summary
from pipeline.store import alarms, outbox, subjects, work
from pipeline.store import overview as queries
from pipeline.store.alarms import OpenCounts
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

ALARMS_SHOWN = 6
SECTIONS_SHOWN = 30
NAMES_SHOWN = 12
NO_PLATE = "There is no centre plate with readings. Install one, or put it in this section."


class SectionStanding(Record):
    name: str
    status: Verdict
    chainage_m: float | None
    summary: Summary


class Lack(Record):
    """One thing that keeps a verdict unknown, with all the sections that lack it."""

    text: str
    verdicts: list[VerdictName]
    sections: list[str]
    instruments: list[str]


def lacks(sections: list[subjects.Standing]) -> list[Lack]:
    """The commonest first."""
    found: dict[str, Lack] = {}
    for section in sections:
        facts = section.summary
        by_verdict: dict[VerdictName, list[Need]] = {"next_lift": facts.lift_needs, "unloading": facts.unloading_needs}
        if facts.next_lift and facts.unloading is None and facts.stage in (None, "holding"):
            by_verdict["unloading"] = [Need(text=NO_PLATE, instrument=None)]
        for verdict, need in ((verdict, need) for verdict, needs in by_verdict.items() for need in needs):
            lack = found.setdefault(need.text, Lack(text=need.text, verdicts=[], sections=[], instruments=[]))
            lack.verdicts += [verdict] * (verdict not in lack.verdicts)
            lack.sections += [section.subject.name] * (lack.sections[-1:] != [section.subject.name])
            lack.instruments += [need.instrument] if need.instrument and need.instrument not in lack.instruments else []
    return sorted(found.values(), key=lambda lack: -len(lack.sections))


def every_section(connection: Connection, project: StoredProject) -> list[subjects.Standing]:
    return along_the_line(subjects.worst_first(connection, project.id, "section"))


def sections_between(
    connection: Connection, project: StoredProject, names: list[str], from_m: float | None, to_m: float | None
) -> list[subjects.Subject]:
    """Those named, and those in the range if one is given. In order along the line."""
    for name in names:
        subjects.get(connection, project.id, "section", name)
    has_range = from_m is not None or to_m is not None
    low_m, high_m = -math.inf if from_m is None else from_m, math.inf if to_m is None else to_m
    every = [one.subject for one in every_section(connection, project)]
    inside = [one for one in every if has_range and one.chainage_m is not None and low_m <= one.chainage_m <= high_m]
    return [one for one in every if one.name in names or one in inside]


class Overview(Record):
    simulated: bool
    counts: dict[str, dict[Verdict, int]]
    """By kind of subject and status."""
    open_alarms: OpenCounts
    alarms: list[StoredAlarm]
    to_review: list[StoredAlarm]
    """Ended, and still wanting an acknowledgement."""
    silent: list[str]
    may_take_lift: list[str]
    ready_to_unload: list[str]
    by_waiver: dict[VerdictName, list[str]]
    """Those of the two lists above that are there by waiver."""
    plates_ready_to_unload: list[str] = []
    """Those in no section."""
    sections: list[SectionStanding]
    """The 30 with the worst status. `counts` says how many there are."""
    undelivered: int
    recomputing: bool
    workers: int


def section_standing(standing: subjects.Standing) -> SectionStanding:
    subject = standing.subject
    return SectionStanding(
        name=subject.name, status=standing.status, chainage_m=subject.chainage_m, summary=standing.summary
    )


def overview(connection: Connection, project: StoredProject) -> Overview:
    counts: dict[str, dict[Verdict, int]] = {}
    for row in queries.counts(connection, project.id):
        counts.setdefault(row.kind, {})[row.status] = row.count
    counts.pop("site", None)
    green: dict[VerdictName, dict[str, bool]] = {
        "next_lift": queries.decided(connection, project.id, "next_lift", "yes", NAMES_SHOWN),
        "unloading": queries.decided(connection, project.id, "unloading", "ready", NAMES_SHOWN),
    }
    return Overview(
        simulated=project.settings.simulated,
        counts=counts,
        open_alarms=alarms.count_open(connection, project.id),
        alarms=alarms.most_pressing(connection, project.id, False, ALARMS_SHOWN),
        to_review=alarms.awaiting_review(connection, project.id, ALARMS_SHOWN),
        silent=queries.unread(connection, project.id)[:NAMES_SHOWN],
        may_take_lift=list(green["next_lift"]),
        ready_to_unload=list(green["unloading"]),
        plates_ready_to_unload=list(queries.ready_plates(connection, project.id))[:NAMES_SHOWN],
        by_waiver={verdict: [name for name, waived in found.items() if waived] for verdict, found in green.items()},
        sections=list(map(section_standing, subjects.worst_first(connection, project.id, "section", SECTIONS_SHOWN))),
        undelivered=outbox.count_troubled(connection, project.id),
        recomputing=work.has_pending(connection, project.id),
        workers=work.live_workers(connection),
    )
