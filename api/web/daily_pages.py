"""Getting readings in: files with their preview, and the day's readings typed by hand."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from fastapi import APIRouter, Request, Response

from api.http.access import Paged, Uploader, Viewer
from api.http.routes.uploads import Submitted, preview_upload
from api.overview import every_section
from api.schedule import reading_schedule
from api.views.blocks import Table, View, number
from api.views.plan import NOMINAL_OFFSET_M
from api.web.rendering import page, view_of
from pipeline.ingest.doubts import likely_next
from pipeline.ingest.report import Latest
from pipeline.ingest.tables.plan import HELPERS
from pipeline.ingest.templates import TEMPLATES
from pipeline.model import clock
from pipeline.model.instrument_kinds import KINDS
from pipeline.model.quantities import STORED_QUANTITIES
from pipeline.store import series_ends, subjects, uploads
from pipeline.store.paging import Paging
from pipeline.store.series_ends import Recent
from pipeline.store.subjects import Subject

router = APIRouter()
LOOSE_AT_A_STOP = 12
OWN_FIELDS = ("section", "foundation", "diameter_m", "replacement_ratio", "plate_width_m")
COLUMN_ROLES = ("ignore", "instrument", "time", "day", "depth_m", "section", "side", *STORED_QUANTITIES, *HELPERS)


class EntryField(NamedTuple):
    quantity: str
    depth_m: float
    last: float | None = None
    likely: tuple[float, float] | None = None  # what is expected now, and how far from it a value may be


class EntryRow(NamedTuple):
    name: str
    fields: list[EntryField]
    due: str | None  # its status by the reading schedule


@router.get("/projects/{key}/upload")
def upload_page(request: Request, call: Viewer, paging: Paged) -> Response:
    with call.transaction() as connection:
        found = uploads.listing(connection, call.project.id, Paging(20, paging.cursor))
    return page(request, "upload.html", call.project, uploads=found.items, next=found.next, templates=TEMPLATES)


def _latest_table(view: View, latest: list[Latest]) -> Table:
    rows = []
    for one in latest:
        digits = 3 if one.quantity.endswith("_m") else 1
        odd = (
            ""
            if one.expected is None
            else view.status("doubtful", view("About {} was expected.", f"{one.expected:.{digits}f}"))
        )
        figures = [number(value, digits) for value in (one.previous, one.value, one.change)]
        rows.append(
            [
                one.instrument,
                *figures,
                number(one.change_per_day, digits + 1),
                odd,
                view.label(one.quantity),
                view.time(one.time),
            ]
        )
    header = [view("Instrument"), view("Previous"), view("Now"), view("Change"), view("Per day"), view("Remarks")]
    return Table([*header, view("Quantity"), view("Time")], rows, is_sortable=True)


def _choice_in_words(view: View, choice: str) -> str:
    """A choice may add a unit or an instrument to its meaning: "level (m)", "settlement@North"."""
    meaning, _, instrument = choice.partition("@")
    name, bracket, unit = meaning.partition(" (")
    return f"{view.label(name)}{bracket}{unit}{': ' * bool(instrument)}{instrument}"


@router.post("/projects/{key}/uploads/preview")
def preview_fragment(request: Request, call: Uploader, sent: Submitted) -> Response:
    report = preview_upload(call, sent)
    with call.transaction() as connection:
        sections = [section.name for section in subjects.of_kind(connection, call.project.id, "section")]
        foundations = [one.name for one in subjects.of_kind(connection, call.project.id, "foundation")]
    given = sent.options.written()
    asked = {question.option for question in report.questions}
    fields = given | sent.options.answers
    answered = {
        name: value for name, value in fields.items() if name not in (*asked, "answers", "columns", *OWN_FIELDS)
    }
    return page(
        request,
        "preview.html",
        call.project,
        report=report,
        given=given,
        answered=answered,
        sections=sections,
        foundations=foundations,
        latest=_latest_table(view_of(request, call.project), report.latest),
        roles=COLUMN_ROLES,
        in_words=_choice_in_words,
    )


def _entry_field(stored: Recent, today: float) -> EntryField:
    likely = likely_next(stored.quantity, np.array(stored.days), np.array(stored.values), today)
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
    for stored in sorted(recent, key=lambda one: COLUMN_ROLES.index(one.quantity)):
        fields[stored.subject_id].append(_entry_field(stored, today))
    stops: dict[str, list[EntryRow]] = {section.subject.name: [] for section in sections}
    loose = 0
    for one in sorted(read, key=_across):
        usual = [EntryField(quantity, 0.0) for quantity in KINDS[one.own_kind].typed_in]
        stop = one.parent_name or f"{view_of(request)('In no section')} {loose // LOOSE_AT_A_STOP + 1}"
        loose += one.parent_name is None
        stops.setdefault(stop, []).append(EntryRow(one.name, fields[one.id] or usual, due.get(one.name)))
    return page(request, "enter.html", call.project, stops={name: rows for name, rows in stops.items() if rows})
