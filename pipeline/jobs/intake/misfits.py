"""Point out, before an upload is committed, what does not fit the project. Nothing is held back for it."""

from collections.abc import Iterable
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.ingest.doubts import likely_slips, odd_readings
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.report import ImportReport, Latest
from pipeline.jobs.intake.project_lookup import site_work_us
from pipeline.model import clock
from pipeline.model.quantities import STORED_QUANTITIES
from pipeline.model.subjects import spelling_key
from pipeline.store import housekeeping, series_ends, subjects, uploads
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.readings import Tally
from pipeline.store.series_ends import Stretch
from pipeline.store.subjects import Subject

DIGITS = {"settlement_mm": 0, "lateral_mm": 0, "level_m": 3}  # of the quantities whose trend is checked
COUNTED_FROM_THE_FIRST = ["level_m", "easting_m", "northing_m", "pore_pressure_kpa"]
FEWEST_REPEATED = 3
MOST_ODD_LISTED = 10  # of one series
MOST_SERIES = 5000  # a larger upload is a transfer of history, and no morning's sheet


def _names(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    unread = set(subjects.instrument_names(connection, project.id)) - set(report.instruments)
    report.likely_slips = likely_slips(report.new_instruments, sorted(unread))
    for name, known in report.likely_slips.items():
        log.add("warning", f"{name} is new, and one letter from {known}, which the file lacks. Is it a mistake?")
    gone = {spelling_key(one.document["name"]) for one in housekeeping.deleted(connection, project.id)}
    for name in (name for name in report.new_instruments if spelling_key(name) in gone):
        log.add("warning", f"{name} was deleted, and starts afresh. To go on with its record, restore it first.")


class Checked(NamedTuple):
    instrument: str
    stretch: Stretch
    odd: dict[int, float]  # what was expected, by index


def _checked(stretch: Stretch, instrument: Subject, zone: tzinfo) -> Checked:
    """Each part between two replacements or extensions has its own zero."""
    days, values, is_new = np.array(stretch.days), np.array(stretch.values), np.array(stretch.rows) > 0
    work_days = np.array(site_work_us(instrument, zone)) / clock.MICROSECONDS_PER_DAY
    edges = sorted({0, *days.searchsorted(work_days - 1e-7).tolist(), len(days)})
    odd: dict[int, float] = {}
    for first, end in pairwise(edges):
        own = odd_readings(stretch.quantity, days[first:end], values[first:end], is_new[first:end])
        odd |= {first + at: expected for at, expected in own.items()}
    return Checked(instrument.name, stretch, odd)


def _checked_readings(
    connection: Connection, project: StoredProject, upload_id: int, tally: Tally, quantities: Iterable[str]
) -> list[Checked]:
    """The upload's readings are already in the transaction."""
    if tally.earliest_written is None or len(tally.series_ids) > MOST_SERIES:
        return []
    found = series_ends.around(connection, upload_id, list(tally.series_ids), list(quantities), tally.earliest_written)
    owners = {one.id: one for one in subjects.by_ids(connection, {one.subject_id for one in found})}
    return sorted(
        (_checked(one, owners[one.subject_id], project.zone) for one in found), key=lambda one: max(one.stretch.rows)
    )


def _values(checked: list[Checked], zone: tzinfo, log: Log) -> None:
    for name, stretch, odd in (one for one in checked if one.stretch.quantity in DIGITS):
        for at, likely in sorted(odd.items()):
            value, expected = f"{stretch.values[at]:g}", f"{round(likely, DIGITS[stretch.quantity]):g}"
            text = f"{name} reads {value}, where its trend gives about {expected}. Is it a mistake?"
            if 0 in stretch.rows[at + 1 :]:
                date = f"{clock.from_day(stretch.days[at], zone):%Y-%m-%d}"
                text = f"{name} reads {value} on {date}, not about {expected}. Is the value or the date a slip?"
            log.add("warning", text, stretch.rows[at], stretch.quantity)


def ask_about_the_zone(
    connection: Connection, upload_id: int, tally: Tally, report: ImportReport, given: ImportOptions, log: Log
) -> None:
    """After a project's zone has changed, a sheet that has grown would be stored all over again."""
    zone = next((table.timezone for table in report.tables if table.timezone), None)
    if zone is None or tally.added < FEWEST_REPEATED:
        return
    earlier, repeated = series_ends.stored_in_another_zone(connection, upload_id, list(tally.series_ids), zone)
    if repeated >= FEWEST_REPEATED:
        text = f"These readings were stored with their times in {earlier}. Read in {zone}, they would be stored twice."
        log.add("warning" if given.timezone else "question", text, option="timezone", choices=(earlier, zone))


def _dates(connection: Connection, project: StoredProject, upload_id: int, series_ids: list[int], log: Log) -> None:
    for first in series_ends.moved_back(connection, upload_id, series_ids, COUNTED_FROM_THE_FIRST):
        date = f"{clock.from_day(first.days[0], project.zone):%Y-%m-%d}"
        text = f"{first.instrument} is dated {date}, before its first reading, and becomes its zero. Is it a mistake?"
        log.add("warning", text, first.row, first.quantity)


def point_out(
    connection: Connection,
    project: StoredProject,
    upload_id: int,
    tally: Tally,
    report: ImportReport,
    log: Log,
    preview: bool,
) -> None:
    """A preview also gets what is new for each instrument."""
    if not 0 < len(tally.series_ids) <= MOST_SERIES:
        return
    if report.new_instruments:
        _names(connection, project, report, log)
    checked = _checked_readings(connection, project, upload_id, tally, STORED_QUANTITIES if preview else DIGITS)
    _values(checked, project.zone, log)
    _dates(connection, project, upload_id, list(tally.series_ids), log)
    report.latest = _what_is_new(checked) if preview else []


def _beside_the_one_before(one: Checked, at: int) -> Latest:
    days, values = one.stretch.days, one.stretch.values
    change = values[at] - values[at - 1] if at else None
    return Latest(
        instrument=one.instrument,
        quantity=one.stretch.quantity,
        time=clock.from_day(days[at]),
        value=values[at],
        previous=values[at - 1] if at else None,
        change=None if change is None else round(change, 6),
        change_per_day=None if change is None else change / (days[at] - days[at - 1]),
        expected=one.odd.get(at),
    )


def _what_is_new(checked: list[Checked]) -> list[Latest]:
    """The newest reading of each series, and every odd one. The odd ones first."""
    found = [
        _beside_the_one_before(one, at)
        for one in checked
        for at in sorted({*list(one.odd)[-MOST_ODD_LISTED:], int(np.flatnonzero(one.stretch.rows)[-1])})
    ]
    return sorted(found, key=lambda one: one.expected is None)


def point_out_turned_signs(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    """A first file's values may have been too small to show its sign."""
    for signature in {table.signature for table in report.tables if table.sign == "down_negative"}:
        if earlier := uploads.read_with_sign(connection, project.id, signature, "down_positive"):
            text = f"Earlier files of this layout were read as positive downward: {', '.join(earlier[:5])}."
            log.add("warning", f"{text} If that was wrong, withdraw them and import them again.")
