"""What a project holds, as the reader of a file may ask for it."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime, tzinfo

from pipeline.ingest.request import Known, StoredValue
from pipeline.model import clock
from pipeline.model.base import CONTROL, Json
from pipeline.store import series_ends, subjects
from pipeline.store.database import Connection
from pipeline.store.subjects import Subject


def _time_us(entry: Json, zone: tzinfo, name: str = "time") -> int:
    return clock.to_microseconds(clock.in_zone(datetime.fromisoformat(entry[name]), zone))


def site_work_us(instrument: Subject, zone: tzinfo) -> list[int]:
    """When it was replaced, or its rod made longer."""
    work = (*instrument.settings.get("baselines", []), *instrument.settings.get("rod_extensions", []))
    return [_time_us(one, zone) for one in work]


@dataclass(frozen=True)
class ProjectLookup:
    connect: Callable[[], AbstractContextManager[Connection]]
    project_id: int
    zone: tzinfo

    def _spelt(self, connection: Connection, names: list[str]) -> dict[str, Subject]:
        usable = [name for name in names if not CONTROL.search(name)]
        return subjects.instruments_spelt(connection, self.project_id, usable)

    def known(self, names: list[str]) -> dict[str, Known]:
        with self.connect() as connection:
            found = self._spelt(connection, names)
        return {
            name: Known(
                subject.own_kind,
                subject.document.get("section"),
                subject.name,
                self._levels(subject),
                subject.settings.get("unit"),
            )
            for name, subject in found.items()
        }

    def _levels(self, subject: Subject) -> tuple[StoredValue, ...]:
        found: list[StoredValue] = []
        for one in sorted(subject.settings.get("levels", []), key=lambda one: _time_us(one, self.zone)):
            checked = StoredValue(_time_us(one, self.zone), one["level_m"])
            steady_us = _time_us(one, self.zone, "steady_until") if one.get("steady_until") else checked.time_us
            if found and found[-1].time_us < steady_us < checked.time_us:
                found.append(StoredValue(steady_us, found[-1].value))
            found.append(checked)
        return tuple(found)

    def is_disputed(self, benchmark: str, time_us: int) -> bool:
        """Its last level before that time disagreed with another benchmark's, and none has had a new level since."""
        with self.connect() as connection:
            own = self._spelt(connection, [benchmark]).get(benchmark)
            if own is None or (since := series_ends.disputed_since(connection, own.id, time_us)) is None:
                return False
            every = subjects.of_kind(connection, self.project_id, "instrument")
        checks_us = [check.time_us for one in every for check in self._levels(one)[1:]]
        return not any(clock.to_microseconds(since) < check_us <= time_us for check_us in checks_us)

    def history(self, until_us: Mapping[str, int]) -> dict[str, dict[str, StoredValue]]:
        with self.connect() as connection:
            found = self._spelt(connection, list(until_us))
            last = series_ends.up_to(connection, {subject.id: until_us[name] for name, subject in found.items()})
        return {
            name: self._since_its_zero(subject, last[subject.id], until_us[name])
            for name, subject in found.items()
            if subject.id in last
        }

    def _since_its_zero(self, subject: Subject, last: dict[str, StoredValue], until_us: int) -> dict[str, StoredValue]:
        """After a recorded replacement or extension, the values before it say nothing of the next."""
        zero_us = max((one for one in site_work_us(subject, self.zone) if one <= until_us), default=None)
        return {quantity: one for quantity, one in last.items() if zero_us is None or one.time_us >= zero_us}
