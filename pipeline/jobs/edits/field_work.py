"""Work on a plate or a stake, with its effect on the record shown before it is saved."""

from collections.abc import Callable
from datetime import datetime
from typing import Literal

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.jobs.cases import load_case
from pipeline.jobs.edits import editing, housekeeping
from pipeline.methods.common import Floats
from pipeline.model.base import Model, Name
from pipeline.model.errors import ConflictError, RefusalError
from pipeline.model.instrument_kinds import KINDS
from pipeline.model.records import Record, When
from pipeline.model.site import Baseline, RodExtension
from pipeline.store import projects, subjects
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

READINGS_AROUND = 3
LEAST_JUMP_MM = 50.0
ALREADY_ALLOWED_FOR = (
    "This plate's files give its settlement, not the level of its rod, and such a sheet usually allows for the "
    "extension already. Recording it here too would add the rod's length to the settlement."
)


class Work(Model):
    instrument: Name
    anyway: bool = False
    """Save it in spite of a doubt."""


class Extension(Work, RodExtension):
    pass


class Replacement(Work, Baseline):
    pass


class Merger(Work):
    into: Name
    on_conflict: Literal["keep", "replace"] | None = None
    """Where both have a value at one time: `keep` the second's, or `replace` it by the first's."""


class EffectRow(Record):
    time: When
    before_mm: float | None
    after_mm: float | None


class Effect(Record):
    instrument: str
    quantity: str
    rows: list[EffectRow]
    """The readings around the work, and the latest."""
    doubt: str | None
    is_saved: bool


def _movement(one: InstrumentEvidence) -> Series:
    return one.measure(one.kind.main_series[0])


def _step_mm(series: Series, day: float) -> float | None:
    """From the last reading before a day to the first on or after it."""
    at = int(series.days.searchsorted(day))
    return float(series.values[at] - series.values[at - 1]) if 0 < at < len(series) else None


def _rows(one: InstrumentEvidence, before: Series, after: Series, day: float) -> list[EffectRow]:
    at = int(after.days.searchsorted(day))
    days = {*after.days[max(at - READINGS_AROUND, 0) : at + READINGS_AROUND].tolist(), *after.days[-1:].tolist()}
    old, new = (dict(zip(series.days.tolist(), series.values.tolist(), strict=True)) for series in (before, after))
    return [EffectRow(time=one.scope.when(own), before_mm=old.get(own), after_mm=new[own]) for own in sorted(days)]


def _jump_left(after: Series, day: float) -> str | None:
    step_mm, at = _step_mm(after, day), int(after.days.searchsorted(day))
    earlier = slice(max(at - 6, 0), at)
    if step_mm is None:
        return None
    rates = np.abs(np.diff(after.values[earlier]) / np.diff(after.days[earlier]))
    usual_mm = float(rates.max(initial=0)) * float(after.days[at] - after.days[at - 1])
    if abs(step_mm) <= LEAST_JUMP_MM + 3 * usual_mm:
        return None
    return f"The record would then jump by {step_mm:.0f} mm at that date. Check the date and the figure."


def _tried(
    connection: Connection,
    project: StoredProject,
    work: Work,
    name: str,
    time: datetime | None,
    change: Callable[[], object],
    preview: bool,
) -> Effect:
    def look() -> InstrumentEvidence:
        return load_case(connection, subjects.get(connection, project.id, "instrument", name)).instrument

    one, attempt = look(), connection.begin_nested()
    change()
    before, after = _movement(one), _movement(look())
    gained = np.setdiff1d(after.days, before.days)
    day = one.scope.day(time) if time else _first_join(before, gained)
    doubt = _jump_left(after, day)
    is_unproven = doubt or _step_mm(after, day) is None
    if isinstance(work, Extension) and not one.gauge.has("level_m") and is_unproven:
        doubt = ALREADY_ALLOWED_FOR
    if doubt and not (preview or work.anyway):
        raise ConflictError(doubt)
    attempt.rollback() if preview else attempt.commit()
    quantity = one.kind.main_series[0]
    return Effect(
        instrument=name, quantity=quantity, rows=_rows(one, before, after, day), doubt=doubt, is_saved=not preview
    )


def _first_join(before: Series, gained: Floats) -> float:
    """Where the two records first meet."""
    if not len(gained) or not len(before):
        return np.inf
    return float(max(gained[0], before.days[0]))


def record(
    connection: Connection, project: StoredProject, work: Extension | Replacement, actor: str, preview: bool
) -> Effect:
    projects.take_turn(connection, project.id)
    subject = subjects.get(connection, project.id, "instrument", work.instrument)
    setting = "rod_extensions" if isinstance(work, Extension) else "baselines"
    if setting not in KINDS[subject.own_kind].settings:
        raise RefusalError("That cannot be done to this kind of instrument.")
    entry = {name: value for name, value in work.written().items() if name not in Work.model_fields}
    listed = subject.settings.get(setting, [])
    if any(earlier["time"] == entry["time"] for earlier in listed):
        raise ConflictError("One is recorded for that time already. Change it under Settings.")

    def save() -> None:
        editing.patch_subject(connection, project, "instrument", subject.name, {setting: [*listed, entry]}, actor)

    return _tried(connection, project, work, subject.name, work.time, save, preview)


def merge(connection: Connection, project: StoredProject, work: Merger, actor: str, preview: bool) -> Effect:
    def save() -> None:
        housekeeping.merge(connection, project, work.instrument, work.into, work.on_conflict, actor)

    return _tried(connection, project, work, work.into, None, save, preview)
