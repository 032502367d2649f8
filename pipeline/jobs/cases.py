"""Load what a batch of subjects needs, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain

from pipeline.evidence.case import Case, Neighbour
from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.evidence.instrument.facts import InstrumentEvidence, gather
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.scope import Scope
from pipeline.jobs.right_of_way import give_way
from pipeline.model import clock
from pipeline.model.foundations import Foundation, LoadTest, Structure
from pipeline.model.instrument_kinds import Watches
from pipeline.model.site import Instrument, Section
from pipeline.model.subjects import SubjectKind
from pipeline.store import (
    alarms,
    experience,
    line,
    permits,
    projects,
    readings,
    records,
    subjects,
    uploads,
    waivers,
    work,
)
from pipeline.store.database import Connection
from pipeline.store.records import ALL_TIME, InstrumentReadings, Span
from pipeline.store.subjects import Subject
from pipeline.store.summaries import RAW_DAYS


def _ids_of(some: Iterable[Subject], *kinds: SubjectKind) -> list[int]:
    return [subject.id for subject in some if subject.kind in kinds]


def _related(connection: Connection, wanted: list[Subject]) -> list[Subject]:
    """Their parents, their members and their parents' members; for the site, every foundation and test."""
    parent_ids = {subject.parent_id for subject in wanted if subject.parent_id}
    group_ids = set(_ids_of(wanted, "section", "structure", "foundation"))
    related = subjects.by_ids(connection, parent_ids - group_ids) if parent_ids - group_ids else []
    related += subjects.members(connection, parent_ids | group_ids) if parent_ids | group_ids else []
    for site in (subject for subject in wanted if subject.kind == "site"):
        related += subjects.of_kind(connection, site.project_id, "foundation")
        related += subjects.of_kind(connection, site.project_id, "load_test")
    return related


def _edges_of(connection: Connection, zone: Subject) -> list[Subject]:
    names = zone.settings.get("edges") if zone.is_zone else None
    named = subjects.of_kind(connection, zone.project_id, "section", names) if names else []
    return [one for one in named if not one.is_zone]


def _projects_of(listed: Iterable[Subject], kind: str) -> set[int]:
    return {subject.project_id for subject in listed if subject.kind == kind}


class CaseLoader:
    def __init__(
        self, connection: Connection, wanted: list[Subject], also: Sequence[Subject] = (), raw: Span | None = None
    ) -> None:
        """Of those in `also`, only the projects are loaded. Over the days of `raw`, no reading is summarised."""
        self.today = clock.to_day(clock.now())
        self._edges = {subject.id: _edges_of(connection, subject) for subject in wanted}
        wanted = list({one.id: one for one in chain(wanted, *self._edges.values())}.values())
        self.projects = projects.by_ids(connection, {subject.project_id for subject in (*wanted, *also)})
        self.experience = {own: experience.of_project(connection, own) for own in {one.project_id for one in wanted}}
        self._subjects = {subject.id: subject for subject in (*wanted, *_related(connection, wanted))}
        self._members: dict[int | None, list[Subject]] = defaultdict(list)
        for subject in sorted(self._subjects.values(), key=lambda subject: subject.id):
            self._members[subject.parent_id].append(subject)
        in_sections = [subject.id for subject in self._subjects.values() if subject.parent_kind == "section"]
        self._recording_load = readings.recording_load(connection, in_sections) if in_sections else set()
        self._waivers = waivers.of_subjects(
            connection, list(filter(None, chain.from_iterable((one.id, one.parent_id) for one in wanted)))
        )
        self._held_back = work.held_back(connection, [subject.id for subject in wanted if not subject.parent_id])
        self._closed = alarms.closures(connection, list(self._subjects))
        with_sections = _projects_of(wanted, "section")
        self.placed = {project_id: line.placed_sections(connection, project_id) for project_id in with_sections}
        self._permits_since = permits.first_granted(connection, list(with_sections))
        self._permits = permits.of_sections(connection, _ids_of(wanted, "section") if self._permits_since else [])
        watched_ids = _ids_of(wanted, "section", "structure")
        self._open_alarms = alarms.open_in_sections(connection, watched_ids) if watched_ids else {}
        needed = {one.id: one for subject in wanted for one in (*self._needs(subject), *self._compared_with(subject))}
        self._readings = records.load(connection, _ids_of(needed.values(), "instrument"), summarised=raw != ALL_TIME)
        self._expand_summaries(connection, needed, raw)
        self._records = uploads.current_test_records(connection, _ids_of(needed.values(), "load_test"))
        self._needed = needed.keys()
        # Subjects of one batch share their evidence, so that each fact is computed once.
        self._scopes: dict[int, Scope] = {}
        self._instruments: dict[int, InstrumentEvidence] = {}
        self._tests: dict[int, LoadTestEvidence] = {}

    def _expand_summaries(self, connection: Connection, needed: dict[int, Subject], raw: Span | None) -> None:
        for subject_id, stored in self._readings.items():
            if stored.averaged_days:
                for span in filter(None, [raw, *self._round_its_zeros(needed[subject_id])]):
                    records.expand(connection, subject_id, stored, span)

    def _round_its_zeros(self, instrument: Subject) -> list[Span]:
        """A new baseline or base survey is tied to one reading."""
        settings, zone = instrument.settings, self.projects[instrument.project_id].zone
        times = [settings.get("casing", {}).get("base_survey"), *(one["time"] for one in settings.get("baselines", []))]
        days = [clock.to_day(datetime.fromisoformat(time), zone) for time in times if time]
        return [(day - 1, day + 1) for day in days]

    def _compared_with(self, subject: Subject) -> list[Subject]:
        """What the fault rules hold an instrument against: its section's plates, and the others of its kind."""
        beside = self._members[subject.parent_id] if subject.parent_kind == "section" else []
        return [one for one in beside if one.watches(Watches.SURFACE) or one.own_kind == subject.own_kind]

    def _needs(self, subject: Subject) -> list[Subject]:
        if subject.kind == "site":
            return [
                test
                for test in self._subjects.values()
                if test.kind == "load_test" and test.project_id == subject.project_id
            ]
        if subject.kind == "instrument" and subject.parent_kind == "section":
            top_stake = subject.settings.get("casing", {}).get("top_stake")
            siblings = self._members[subject.parent_id]
            return [
                subject,
                *(
                    s
                    for s in siblings
                    if s.id != subject.id
                    and (s.watches(Watches.LOAD) or s.id in self._recording_load or s.name == top_stake)
                ),
            ]
        return [subject] if subject.kind in ("instrument", "load_test") else self._members[subject.id]

    def _scope(self, subject: Subject) -> Scope:
        group = self._subjects[subject.parent_id or subject.id]
        if group.id not in self._scopes:
            project = self.projects[group.project_id]
            is_section = group.kind == "section"
            section = Section.model_validate(project.settings.with_profiles(group.document)) if is_section else None
            names = {one.id: one.name for one in (group, *self._members[group.id])}
            closures = {
                (names[one.subject_id], one.rule + " watch" * (one.level == "watch"), one.source): one.closure
                for one in self._closed
                if one.subject_id in names
            }
            self._scopes[group.id] = Scope(
                project.settings,
                self.today,
                project.zone,
                section,
                experience=self.experience[project.id],
                closures=closures,
            )
        return self._scopes[group.id]

    def _gauge(self, subject: Subject) -> Gauge:
        stored, zone = self._readings.get(subject.id, InstrumentReadings()), self._scope(subject).zone
        settings = Instrument.model_validate(subject.document)
        gauge = Gauge(settings, stored.by_quantity, self.today, zone, stored.received_at, stored.upload_ids)
        gauge.newest_upload_ends = stored.newest_upload[1] if stored.newest_upload else None
        gauge.subject_id, gauge.extreme, gauge.averaged_days = subject.id, stored.extreme, stored.averaged_days
        return gauge

    def _instrument(self, subject: Subject) -> InstrumentEvidence:
        if subject.id not in self._instruments:
            together = [subject]
            if subject.parent_kind == "section":
                together = [member for member in self._members[subject.parent_id] if member.id in self._needed]
            evidence = gather(self._scope(subject), [self._gauge(member) for member in together])
            self._instruments |= {member.id: own for member, own in zip(together, evidence, strict=True)}
        return self._instruments[subject.id]

    def _test(self, subject: Subject) -> LoadTestEvidence:
        if subject.id not in self._tests:
            upload_id, record = self._records.get(subject.id, (None, None))
            parent = self._subjects[subject.parent_id] if subject.parent_id else None
            foundation = Foundation.model_validate(parent.document) if parent else None
            settings = LoadTest.model_validate(subject.document)
            self._tests[subject.id] = LoadTestEvidence(settings, record, foundation, upload_id)
        return self._tests[subject.id]

    def case(self, subject: Subject) -> Case:
        needed = self._needs(subject)
        case = Case(
            subject.kind,
            subject.name,
            self._scope(subject),
            [self._instrument(member) for member in needed if member.kind == "instrument"],
            [self._test(member) for member in needed if member.kind == "load_test"],
            waivers=[waiver for waiver in self._waivers if waiver.subject_id in (subject.id, subject.parent_id)],
            open_alarms=list(self._open_alarms.get(subject.id, [])),
            held_back=self._held_back.get(subject.id, {}),
        )
        if subject.kind == "section":
            beside = line.beside(self.placed[subject.project_id], subject.name, subject.chainage_m)
            case.neighbours = [Neighbour(one.name, one.chainage_m, one.service) for one in beside]
            case.edges = {edge.name: self.case(edge) for edge in self._edges.get(subject.id, [])}
            case.permits = [one for one in self._permits if one.subject_id == subject.id and one.evidence]
            case.permits_since = self._permits_since.get(subject.project_id)
        elif subject.kind == "structure":
            case.settings = Structure.model_validate(subject.document)
        elif subject.kind == "foundation":
            case.settings = Foundation.model_validate(subject.document)
        return case


def as_analysed_on(day: float) -> Span:
    """The days that were not yet summarised then."""
    return day - RAW_DAYS, day


def load_case(connection: Connection, subject: Subject, raw: Span | None = None) -> Case:
    return CaseLoader(connection, [subject], raw=raw).case(subject)


def cases_in_batches(
    connection: Connection, wanted: list[Subject], size: int = 100, raw: Span | None = None
) -> Iterator[Case]:
    for start in range(0, len(wanted), size):
        some = wanted[start : start + size]
        batch = CaseLoader(connection, some, raw=raw)
        for subject in some:
            give_way()
            yield batch.case(subject)
