"""Getting readings in: files with their preview, and the day's readings typed by hand."""

from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from api.http.access import Engineer, Paged, Viewer
from api.http.routes.uploads import Submitted, preview_upload
from api.views.blocks import View
from api.web.rendering import page
from pipeline.ingest.tables.plan import HELPERS
from pipeline.ingest.templates import TEMPLATES
from pipeline.model import clock
from pipeline.model.base import Text
from pipeline.model.quantities import KIND_OF_QUANTITY
from pipeline.store import overview, subjects, uploads
from pipeline.store.overview import LatestReading
from pipeline.store.paging import Paging

router = APIRouter()
USUAL_QUANTITIES = {
    "plate": ["settlement_mm", "fill_height_m"],
    "deep_marker": ["settlement_mm"],
    "side_stake": ["lateral_mm"],
    "piezometer": ["pore_pressure_kpa"],
    "vacuum_gauge": ["vacuum_kpa"],
    "fill_gauge": ["fill_height_m"],
    "pressure_cell": ["pile_pressure_kpa", "soil_pressure_kpa"],
}
COLUMN_ROLES = ("ignore", "instrument", "time", "day", "depth_m", "section", "side", *KIND_OF_QUANTITY, *HELPERS)


class EntryRow(NamedTuple):
    name: str
    group: str | None
    fields: list[LatestReading]


@router.get("/projects/{key}/upload")
def upload_page(request: Request, call: Viewer, paging: Paged) -> Response:
    with call.transaction() as connection:
        found = uploads.listing(connection, call.project.id, Paging(20, paging.cursor))
    return page(request, "upload.html", call.project, uploads=found.items, next=found.next, templates=TEMPLATES)


def _choice_in_words(view: View, choice: str) -> str:
    """A choice may add a unit or an instrument to its meaning: "level (m)", "settlement@North"."""
    meaning, _, instrument = choice.partition("@")
    name, bracket, unit = meaning.partition(" (")
    return f"{view.label(name)}{bracket}{unit}{': ' * bool(instrument)}{instrument}"


@router.post("/projects/{key}/uploads/preview")
def preview_fragment(request: Request, call: Engineer, sent: Submitted) -> Response:
    report = preview_upload(call, sent)
    with call.transaction() as connection:
        sections = [section.name for section in subjects.of_kind(connection, call.project.id, "section")]
    given = sent.options.written()
    asked = {question.option for question in report.questions}
    fields = given | sent.options.answers
    answered = {name: value for name, value in fields.items() if name not in (*asked, "answers", "columns", "section")}
    return page(
        request,
        "preview.html",
        call.project,
        report=report,
        given=given,
        answered=answered,
        sections=sections,
        roles=COLUMN_ROLES,
        in_words=_choice_in_words,
    )


@router.get("/projects/{key}/enter")
def entry_page(request: Request, call: Engineer, paging: Paged, search: Text = "") -> Response:
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "instrument", paging, search=search)
        ids = [item.subject.id for item in found.items]
        stored = overview.latest_values(connection, ids)
    rows = []
    for subject in (item.subject for item in found.items):
        usual = USUAL_QUANTITIES.get(subject.own_kind)
        if usual and not subject.settings.get("retired"):
            last = stored.get(subject.id) or [LatestReading(subject.id, quantity, 0.0, None) for quantity in usual]
            fields = sorted(last, key=lambda field: COLUMN_ROLES.index(field.quantity))
            rows.append(EntryRow(subject.name, subject.parent_name, fields))
    now = f"{clock.now().astimezone(call.project.zone):%Y-%m-%dT%H:%M}"
    return page(request, "enter.html", call.project, rows=rows, now=now, search=search, next=found.next)
