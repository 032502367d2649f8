"""Getting readings in: files with their preview, and the level runs in them."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from api.http.access import Id, Paged, ProjectCall, Uploader, Viewer
from api.http.routes.uploads import Submitted, preview_upload
from api.overview import every_section
from api.views.blocks import Table, View, number
from api.views.level_runs import run_panel
from api.views.line import section_table
from api.web.rendering import page, view_of
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.report import ImportReport, Latest
from pipeline.ingest.request import LEVEL_RUN_SIGNATURE
from pipeline.ingest.tables.plan import HELPERS, OTHER
from pipeline.ingest.templates import TEMPLATES
from pipeline.methods.levelling import CLOSURE_MM
from pipeline.model import clock
from pipeline.model.quantities import NAMED_QUANTITIES
from pipeline.store import subjects, uploads
from pipeline.store.paging import Paging

router = APIRouter()
OWN_FIELDS = ("section", "foundation", "diameter_m", "replacement_ratio", "plate_width_m")
COLUMN_ROLES = ("ignore", "instrument", "time", "day", "depth_m", "section", "side", *NAMED_QUANTITIES, *HELPERS, OTHER)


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


def _lacks_only_its_date(report: ImportReport, sent: Submitted) -> bool:
    """A level's own file has none. The page then shows the likeliest, to be changed or confirmed."""
    is_a_levels_own = any(table.format in ("gsi", "dini") for table in report.tables)
    return is_a_levels_own and not sent.options.time and any(one.option == "time" for one in report.questions)


def _likeliest_time(call: ProjectCall, report: ImportReport) -> str:
    named = next(one.choices for one in report.questions if one.option == "time")
    now = clock.now().astimezone(call.project.zone)
    return named[0] if named and named[0] != f"{now:%Y-%m-%d}" else f"{now:%Y-%m-%dT%H:%M}"


@router.get("/projects/{key}/level-runs/{upload_id}")
def level_runs_page(request: Request, call: Viewer, upload_id: Id) -> Response:
    with call.transaction() as connection:
        upload = uploads.get(connection, call.project.id, upload_id)
    panels = [run_panel(view_of(request, call.project), run) for run in upload.report.level_runs]
    return page(request, "level_runs.html", call.project, upload=upload, panels=panels)


@router.get("/projects/{key}/uploads/{upload_id}/verdicts")
def verdicts_fragment(request: Request, call: Viewer, upload_id: Id) -> Response:
    """Of the sections that an upload has readings of."""
    with call.transaction() as connection:
        names = uploads.get(connection, call.project.id, upload_id).report.instruments
        read = {one.parent_id for one in subjects.of_kind(connection, call.project.id, "instrument", names)}
        sections = [one for one in every_section(connection, call.project) if one.subject.id in read]
    return page(request, "verdicts.html", call.project, table=section_table(view_of(request, call.project), sections))


@router.post("/projects/{key}/uploads/preview")
def preview_fragment(request: Request, call: Uploader, sent: Submitted) -> Response:
    report = preview_upload(call, sent)
    if is_assumed := _lacks_only_its_date(report, sent):
        sent = replace(
            sent, options=ImportOptions.checked(sent.options.written() | {"time": _likeliest_time(call, report)})
        )
        report = preview_upload(call, sent)
    with call.transaction() as connection:
        sections = [section.name for section in subjects.of_kind(connection, call.project.id, "section")]
        foundations = [one.name for one in subjects.of_kind(connection, call.project.id, "foundation")]
    given = sent.options.written()
    asked = {question.option for question in report.questions}
    fields = given | sent.options.answers
    is_a_run = any(table.signature == LEVEL_RUN_SIGNATURE for table in report.tables)
    shown = (*asked, "answers", "columns", *OWN_FIELDS, *(("time", "order") if is_a_run else ()))
    answered, view = (
        {name: value for name, value in fields.items() if name not in shown},
        view_of(request, call.project),
    )
    return page(
        request,
        "preview.html",
        call.project,
        report=report,
        given=given,
        answered=answered,
        sections=sections,
        foundations=foundations,
        latest=_latest_table(view, report.latest),
        is_a_run=is_a_run,
        is_time_assumed=is_assumed,
        runs=[run_panel(view, run) for run in report.level_runs],
        orders=CLOSURE_MM,
        roles=COLUMN_ROLES,
        in_words=_choice_in_words,
    )
