"""The day's readings, typed on a phone."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from fastapi import APIRouter, Request, Response

from api.http.access import Uploader
from api.overview import every_section
from api.schedule import reading_schedule
from api.views.plan import NOMINAL_OFFSET_M
from api.web.rendering import page, view_of
from api.web.static_files import OWN_FILES
from pipeline.ingest.doubts import likely_next
from pipeline.jobs.intake.project_lookup import site_work_us
from pipeline.model import clock
from pipeline.model.instrument_kinds import KINDS
from pipeline.model.quantities import STORED_QUANTITIES
from pipeline.store import series_ends, subjects
from pipeline.store.series_ends import Recent
from pipeline.store.subjects import Subject

router = APIRouter()
LOOSE_AT_A_STOP = 12


class EntryField(NamedTuple):
    quantity: str
    depth_m: float
    last: float | None = None
    likely: tuple[float, float] | None = None  # what is expected now, and how far from it a value may be


class EntryRow(NamedTuple):
    id: int
    name: str
    fields: list[EntryField]
    due: str | None  # its status by the reading schedule


def _entry_field(stored: Recent, today: float, zero_day: float) -> EntryField:
    """Readings from before a replacement or an extension say nothing of the next."""
    days, values = np.array(stored.days), np.array(stored.values)
    likely = likely_next(stored.quantity, days[days >= zero_day], values[days >= zero_day], today)
    return EntryField(stored.quantity, stored.depth_m, stored.values[-1] if stored.values else None, likely)


def _across(instrument: Subject) -> tuple[float, int]:
    """The order in which a surveyor walks a section."""
    side_m = NOMINAL_OFFSET_M.get(instrument.settings.get("side", ""), math.inf)
    offset_m = instrument.settings.get("offset_m")
    return side_m if offset_m is None else offset_m, instrument.id


@router.get("/projects/{key}/enter")
def entry_page(request: Request, call: Uploader) -> Response:
    """The whole round is on one page, so that going from section to section needs no connection."""
    with call.transaction() as connection:
        listed = subjects.of_kind(connection, call.project.id, "instrument")
        read = [one for one in listed if KINDS[one.own_kind].typed_in and not one.settings.get("retired")]
        recent = series_ends.recent(connection, [one.id for one in read])
        sections = every_section(connection, call.project)
        due = {one.instrument: one.status for one in reading_schedule(connection, call.project)}
    today, fields = clock.to_day(clock.now()), defaultdict(list)
    work_us = {one.id: site_work_us(one, call.project.zone) for one in read}
    zero_days = {own: max(times_us, default=0) / clock.MICROSECONDS_PER_DAY for own, times_us in work_us.items()}
    for stored in sorted(recent, key=lambda one: STORED_QUANTITIES.index(one.quantity)):
        fields[stored.subject_id].append(_entry_field(stored, today, zero_days[stored.subject_id]))
    stops: dict[str, list[EntryRow]] = {section.subject.name: [] for section in sections}
    loose = 0
    for one in sorted(read, key=_across):
        usual = [EntryField(quantity, 0.0) for quantity in KINDS[one.own_kind].typed_in]
        stop = one.parent_name or f"{view_of(request)('In no section')} {loose // LOOSE_AT_A_STOP + 1}"
        loose += one.parent_name is None
        stops.setdefault(stop, []).append(EntryRow(one.id, one.name, fields[one.id] or usual, due.get(one.name)))
    with_rows = {name: rows for name, rows in stops.items() if rows}
    return page(request, "enter.html", call.project, stops=with_rows, files=OWN_FILES)
