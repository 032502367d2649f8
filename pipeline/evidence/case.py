"""A subject with all its evidence: what an analysis may read. It does not know the database."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from pipeline.evidence.foundation.facts import FoundationEvidence
from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.evidence.instrument.facts import InstrumentEvidence, gather
from pipeline.evidence.instrument.gauge import Gauge, days_of
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.facts import OneInstrument, SectionEvidence
from pipeline.model.conditions import StoredWaiver, VerdictName
from pipeline.model.events import AlarmFacts
from pipeline.model.foundations import Foundation, Structure
from pipeline.model.held_back import HeldBack
from pipeline.model.permits import StoredPermit
from pipeline.model.subjects import SubjectKind
from pipeline.model.summary import InService


class Neighbour(NamedTuple):
    name: str
    chainage_m: float
    service: InService | None


@dataclass(eq=False)
class Case:
    kind: SubjectKind
    name: str
    scope: Scope
    # An instrument comes first, then those of its section that it depends on. A group lists its members.
    instruments: list[InstrumentEvidence] = field(default_factory=list)
    tests: list[LoadTestEvidence] = field(default_factory=list)
    settings: Structure | Foundation | None = None  # of a subject of those kinds
    waivers: list[StoredWaiver] = field(default_factory=list)  # all that it has had
    open_alarms: list[AlarmFacts] = field(default_factory=list)  # of a section or structure and its members
    held_back: dict[VerdictName, list[HeldBack]] = field(default_factory=dict)  # as its last run left them
    neighbours: list[Neighbour] = field(default_factory=list)  # of a section, along its line
    edges: dict[str, "Case"] = field(default_factory=dict)  # of a zone, by name: those of its list that exist
    permits: list[StoredPermit] = field(default_factory=list)  # all that a section has been granted
    permits_since: datetime | None = None  # since when they have been in use on the project
    is_hurried: bool = False  # its alarms are wanted now; the search for slips, or a raft, follows in a second run

    @property
    def instrument(self) -> InstrumentEvidence:
        return self.instruments[0]

    @property
    def has_slow_work(self) -> bool:
        if isinstance(self.settings, Structure):
            return self.settings.raft is not None
        section = self.scope.section
        has_slopes = self.kind == "section" and bool(section and section.geometry and section.layers)
        return has_slopes or any(edge.has_slow_work for edge in self.edges.values())

    @cached_property
    def section(self) -> SectionEvidence:
        if self.kind == "instrument":
            return OneInstrument(self.scope, self.instruments[:1])
        return SectionEvidence(self.scope, self.instruments)

    @cached_property
    def foundations(self) -> list[FoundationEvidence]:
        """The subject itself, or for the whole site each one that has tests."""
        if isinstance(self.settings, Foundation):
            return [FoundationEvidence(self.settings, self.tests)]
        by_name: dict[str, FoundationEvidence] = {}
        for test in self.tests:
            if test.foundation:
                by_name.setdefault(test.foundation.name, FoundationEvidence(test.foundation, [])).tests.append(test)
        return list(by_name.values())

    @property
    def gauges(self) -> list[Gauge]:
        return [instrument.gauge for instrument in self.instruments]

    @property
    def upload_ids(self) -> list[int]:
        of_tests = {test.upload_id for test in self.tests if test.upload_id}
        return sorted(of_tests.union(*(gauge.upload_ids for gauge in self.gauges)))

    def rebuilt(self, scope: Scope, changed: Callable[[Gauge], Gauge] = lambda gauge: gauge) -> "Case":
        beside = [one for own in self.instruments[:1] for one in own.together if one not in self.instruments]
        gathered = gather(scope, [changed(one.gauge) for one in (*self.instruments, *beside)])
        return replace(self, scope=scope, instruments=gathered[: len(self.instruments)])

    def asked_for(self, day: float | None) -> "Case":
        """With predictions of the settlement on that day."""
        return self.rebuilt(replace(self.scope, at_day=day))

    def as_of(self, day: float) -> "Case":
        """As it stood on a day: no later reading, load or plan, and nothing derived from them."""

        def then(gauge: Gauge) -> Gauge:
            readings, extreme = (
                {quantity: rows[days_of(rows) <= day + 1e-7] for quantity, rows in own.items()}
                for own in (gauge.readings, gauge.extreme)
            )
            return Gauge(gauge.settings, readings, day, gauge.zone, subject_id=gauge.subject_id, extreme=extreme)

        section = self.scope.section
        if section:
            placed = [point for point in section.loads if self.scope.day(point.time) <= day]
            section = section.model_copy(update={"loads": placed, "planned_loads": []})
        held_back = {
            verdict: [one for one in held if one.is_left_standing and one.footing.day <= day]
            for verdict, held in self.held_back.items()
        }
        edges = {name: edge.as_of(day) for name, edge in self.edges.items()}
        earlier = replace(self, open_alarms=[], held_back=held_back, neighbours=[], edges=edges)
        return earlier.rebuilt(replace(self.scope, today=day, section=section, experience={}, closures={}), then)
