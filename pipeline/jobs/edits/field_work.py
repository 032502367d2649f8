"""Work on a plate or a stake, with its effect on the record shown before it is saved."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import Literal

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS
from pipeline.evidence.series import Series
from pipeline.jobs.cases import load_case
from pipeline.jobs.edits import editing, housekeeping
from pipeline.methods.common import Floats
from pipeline.model import clock
from pipeline.model.base import Json, Model, Moment, Name
from pipeline.model.errors import ConflictError, RefusalError
from pipeline.model.instrument_kinds import KINDS
from pipeline.model.records import Record, When
from pipeline.model.site import Baseline, BenchmarkLevel, Instrument, RodExtension
from pipeline.model.subjects import spelling_key
from pipeline.store import projects, readings, subjects, uploads
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject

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


class NewLevel(Work, BenchmarkLevel):
    pass


class Undoing(Model):
    instrument: Name
    work: Literal["rod_extensions", "baselines", "levels"]
    time: Moment


SETTING_OF_WORK: dict[type[Work], str] = {Extension: "rod_extensions", Replacement: "baselines", NewLevel: "levels"}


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


def _jump_elsewhere(one: InstrumentEvidence, before: Series, after: Series, day: float) -> str | None:
    """The work mends nothing at its own date, and the record still jumps back at another."""
    falls = np.flatnonzero(np.diff(after.values) * np.sign(after.values[:-1]) < -LEAST_JUMP_MM) + 1
    if not len(falls) or _jump_left(before, day):
        return None
    nearest = after.days[falls[np.abs(after.days[falls] - day).argmin()]]
    return f"The record does not jump at that date, but it does at {one.scope.date(nearest)}. Check the date."


def _outside_its_record(one: InstrumentEvidence, day: float) -> str | None:
    """It is saved all the same."""
    if day > one.scope.today + FUTURE_GRACE_DAYS:
        return "That date is in the future. Check it."
    is_too_early = len(one.gauge.reading_days) and day <= one.gauge.reading_days[0]
    return "That date is not after its first reading, so it changes nothing. Check it." if is_too_early else None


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
    doubt = _jump_left(after, day) or (_jump_elsewhere(one, before, after, day) if time else None)
    is_unproven = doubt or _step_mm(after, day) is None
    if isinstance(work, Extension) and not one.gauge.has("level_m") and is_unproven:
        doubt = ALREADY_ALLOWED_FOR
    if doubt and not (preview or work.anyway):
        raise ConflictError(doubt)
    doubt = doubt or (_outside_its_record(one, day) if time else None)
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


def _with(subject: Subject, work: Extension | Replacement | NewLevel) -> Json:
    """The patch that adds it."""
    setting = SETTING_OF_WORK[type(work)]
    if setting not in KINDS[subject.own_kind].settings:
        raise RefusalError("That cannot be done to this kind of instrument.")
    entry = {name: value for name, value in work.written().items() if name not in Work.model_fields}
    listed = subject.settings.get(setting, [])
    if any(earlier["time"] == entry["time"] for earlier in listed):
        raise ConflictError("One is recorded for that time already. Change it under Settings.")
    return {setting: [*listed, entry]}


def record(
    connection: Connection, project: StoredProject, work: Extension | Replacement, actor: str, preview: bool
) -> Effect:
    projects.take_turn(connection, project.id)
    subject = subjects.get(connection, project.id, "instrument", work.instrument)
    save = partial(editing.patch_subject, connection, project, "instrument", subject.name, _with(subject, work), actor)
    return _tried(connection, project, work, subject.name, work.time, save, preview)


class CorrectedLevel(Record):
    """Of one instrument's latest level that changes."""

    instrument: str
    readings: int
    time: When
    before_m: float
    after_m: float


class BenchmarkEffect(Record):
    instrument: str
    corrections: list[CorrectedLevel]
    is_saved: bool


def _ties(connection: Connection, project: StoredProject, subject: Subject) -> Iterator[tuple[datetime, float, float]]:
    """Each time that a run joined it to another benchmark: by how much it seemed to have risen, and what is allowed."""
    names = {spelling_key(name) for name in (subject.name, *subject.settings.get("aliases", []))}
    for run in (run for upload in uploads.of_level_runs(connection, project.id) for run in upload.report.level_runs):
        for other in (one for one in run.benchmarks if one.name != run.start):
            sign = (spelling_key(other.name) in names) - (spelling_key(run.start) in names)
            if run.time and sign:
                yield run.time, sign * other.difference_mm, other.allowed_mm


def _steady_until(connection: Connection, project: StoredProject, subject: Subject, work: NewLevel) -> datetime | None:
    """The last run that agreed with another benchmark, and would not if this one had moved evenly."""
    checks = Instrument.checked(subject.document).levels
    end = clock.in_zone(work.time, project.zone)
    earlier = [(time, one.level_m) for one in checks if (time := clock.in_zone(one.time, project.zone)) < end]
    if not earlier:
        return None
    start, start_m = max(earlier)
    risen_mm = 1000 * (work.level_m - start_m)
    steady = [
        time
        for time, seemed_mm, allowed_mm in _ties(connection, project, subject)
        if start < time < end
        and abs(seemed_mm) <= allowed_mm < abs(seemed_mm - risen_mm * ((time - start) / (end - start)))
    ]
    return max(steady, default=None)


def record_level(
    connection: Connection, project: StoredProject, work: NewLevel, actor: str, preview: bool
) -> BenchmarkEffect:
    projects.take_turn(connection, project.id)
    subject = subjects.get(connection, project.id, "instrument", work.instrument)
    names = {one.id: one.name for one in subjects.of_kind(connection, project.id, "instrument")}
    before, attempt = readings.levels_of(connection, list(names)), connection.begin_nested()
    if not work.steady_until and (steady_until := _steady_until(connection, project, subject, work)):
        work = work.model_copy(update={"steady_until": steady_until})
    editing.patch_subject(connection, project, "instrument", subject.name, _with(subject, work), actor)
    changed: dict[int, CorrectedLevel] = {}
    for (own_id, time), after_m in readings.levels_of(connection, list(names)).items():
        if after_m != before[own_id, time] and own_id != subject.id:
            count = changed[own_id].readings + 1 if own_id in changed else 1
            changed[own_id] = CorrectedLevel(
                instrument=names[own_id], readings=count, time=time, before_m=before[own_id, time], after_m=after_m
            )
    attempt.rollback() if preview else attempt.commit()
    return BenchmarkEffect(instrument=subject.name, corrections=list(changed.values()), is_saved=not preview)


def undo(connection: Connection, project: StoredProject, undoing: Undoing, actor: str) -> None:
    projects.take_turn(connection, project.id)
    subject, zone = subjects.get(connection, project.id, "instrument", undoing.instrument), project.zone
    listed, time = subject.settings.get(undoing.work, []), clock.in_zone(undoing.time, zone)
    kept = [one for one in listed if clock.in_zone(datetime.fromisoformat(one["time"]), zone) != time]
    if len(kept) == len(listed):
        raise ConflictError("Nothing of that kind is recorded for that time.")
    editing.patch_subject(connection, project, "instrument", subject.name, {undoing.work: kept}, actor)


def merge(connection: Connection, project: StoredProject, work: Merger, actor: str, preview: bool) -> Effect:
    def save() -> None:
        housekeeping.merge(connection, project, work.instrument, work.into, work.on_conflict, actor)

    return _tried(connection, project, work, work.into, None, save, preview)
