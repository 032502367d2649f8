"""Load what a batch of subjects needs, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pipeline.analyses.case import Case, StoredTest
from pipeline.analyses.gauge import Gauge
from pipeline.model import clock
from pipeline.model.foundations import Foundation, LoadTest
from pipeline.model.quantities import LOAD_KINDS
from pipeline.model.site import Instrument
from pipeline.model.subjects import MODELS
from pipeline.store import projects, readings, subjects, uploads
from pipeline.store.database import Connection
from pipeline.store.subjects import Subject


class Batch:
    def __init__(self, connection: Connection, wanted: list[Subject]) -> None:
        self.today = clock.to_day(clock.now())
        self.projects = projects.by_ids(connection, {subject.project_id for subject in wanted})
        self._subjects = {subject.id: subject for subject in wanted}
        parent_ids = {subject.parent_id for subject in wanted if subject.parent_id}
        group_ids = {subject.id for subject in wanted if subject.kind not in ("instrument", "load_test", "site")}
        related = subjects.by_ids(connection, parent_ids - group_ids) if parent_ids - group_ids else []
        related += subjects.members(connection, parent_ids | group_ids) if parent_ids | group_ids else []
        for site in (subject for subject in wanted if subject.kind == "site"):
            related += subjects.of_kind(connection, site.project_id, "foundation") + subjects.of_kind(
                connection, site.project_id, "load_test"
            )
        self._subjects |= {subject.id: subject for subject in related}
        self._members: dict[int | None, list[Subject]] = defaultdict(list)
        for subject in sorted(self._subjects.values(), key=lambda subject: subject.id):
            self._members[subject.parent_id].append(subject)
        needed = {needed.id: needed for subject in wanted for needed in self._needs(subject)}
        self._readings = readings.load(
            connection, [at for at, subject in needed.items() if subject.kind == "instrument"]
        )
        self._records = uploads.current_test_records(
            connection, [at for at, subject in needed.items() if subject.kind == "load_test"]
        )
        self._built: dict[int, Any] = {}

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
                    if s.id != subject.id and (s.settings.get("kind") in LOAD_KINDS or s.name == top_stake)
                ),
            ]
        return [subject] if subject.kind in ("instrument", "load_test") else self._members[subject.id]

    def _build(self, subject: Subject) -> Any:
        """A group's settings, an instrument's Gauge or a test's StoredTest; one object for the whole batch."""
        if subject.id not in self._built:
            built: Any = MODELS[subject.kind].model_validate(subject.document)
            if isinstance(built, Instrument):
                stored = self._readings.get(subject.id, readings.InstrumentReadings())
                built = Gauge(
                    built,
                    stored.by_quantity,
                    self.today,
                    self.projects[subject.project_id].zone,
                    stored.received_at,
                    stored.upload_ids,
                )
            elif isinstance(built, LoadTest):
                upload_id, record = self._records.get(subject.id, (None, None))
                foundation: Foundation | None = (
                    self._build(self._subjects[subject.parent_id]) if subject.parent_id else None
                )
                built = StoredTest(built, record, foundation, upload_id)
            self._built[subject.id] = built
        return self._built[subject.id]

    def case(self, subject: Subject) -> Case:
        project = self.projects[subject.project_id]
        case = Case(subject.kind, subject.name, project.settings, self.today, project.zone)
        group = self._subjects[subject.parent_id] if subject.parent_id else subject
        if group.kind in ("section", "structure", "foundation"):
            setattr(case, group.kind, self._build(group))
        for needed in self._needs(subject):
            (case.gauges if needed.kind == "instrument" else case.tests).append(self._build(needed))
        return case


def load_case(connection: Connection, subject: Subject) -> Case:
    return Batch(connection, [subject]).case(subject)


def cases_in_batches(connection: Connection, wanted: list[Subject], size: int = 100) -> Iterator[Case]:
    for start in range(0, len(wanted), size):
        some = wanted[start : start + size]
        yield from map(Batch(connection, some).case, some)
