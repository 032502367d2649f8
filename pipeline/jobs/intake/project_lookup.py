"""What a project holds, as the reader of a file may ask for it."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from pipeline.ingest.request import Known, StoredValue
from pipeline.model.base import CONTROL
from pipeline.store import series_ends, subjects
from pipeline.store.database import Connection
from pipeline.store.subjects import Subject


@dataclass(frozen=True)
class ProjectLookup:
    connect: Callable[[], AbstractContextManager[Connection]]
    project_id: int

    def _spelt(self, connection: Connection, names: list[str]) -> dict[str, Subject]:
        usable = [name for name in names if not CONTROL.search(name)]
        return subjects.instruments_spelt(connection, self.project_id, usable)

    def known(self, names: list[str]) -> dict[str, Known]:
        with self.connect() as connection:
            found = self._spelt(connection, names)
        return {name: Known(subject.own_kind, subject.document.get("section")) for name, subject in found.items()}

    def history(self, until_us: Mapping[str, int]) -> dict[str, dict[str, StoredValue]]:
        with self.connect() as connection:
            found = self._spelt(connection, list(until_us))
            last = series_ends.up_to(connection, {subject.id: until_us[name] for name, subject in found.items()})
        return {name: last[subject.id] for name, subject in found.items() if subject.id in last}
