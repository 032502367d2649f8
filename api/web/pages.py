"""The project's own pages."""

from typing import Annotated
from zoneinfo import available_timezones

from fastapi import APIRouter, Query, Request, Response

from api.http.access import AnyCaller, Paged, Viewer
from api.overview import overview, section_standing
from api.views.blocks import Block, Chart, Panel, Trace, View
from api.views.section import chainage_chart, comparison_charts, verdict_table
from api.views.shown import load_shown
from api.views.subjects import alarm_table, member_table, panels
from api.web import daily_pages, subject_page
from api.web.forms import form
from api.web.rendering import page, view_of
from pipeline.analyses.registry import Results
from pipeline.analyses.stability import StabilityResult
from pipeline.model.base import Text
from pipeline.model.site import Instrument, Project
from pipeline.model.subjects import SubjectKind
from pipeline.store import alarms, outbox, projects, results, subjects, work
from pipeline.store import overview as queries
from pipeline.store.overview import VERDICTS, Position
from pipeline.store.paging import Paging

router = APIRouter(include_in_schema=False)
PLAN_POINTS, INSTRUMENTS_SHOWN, SECTIONS_COMPARED = 200, 12, 6
FOUNDATION_LISTS: dict[SubjectKind, str] = {
    "foundation": "Foundations",
    "load_test": "Load tests",
    "structure": "Structures",
}
ZONES = sorted(zone for zone in available_timezones() if "/" in zone or zone == "UTC")


@router.get("/")
def home(request: Request, call: AnyCaller) -> Response:
    with call.transaction() as connection:
        found = projects.listing(connection, call.caller.projects, Paging(500)).items
        listed = [(project.settings, alarms.count_open(connection, project.id)) for project in found]
    return page(request, "projects.html", projects=listed, zones=ZONES)


def _plan(view: View, points: list[Position], total: int) -> Chart | None:
    """By coordinates, or by chainage and offset: whichever places more instruments."""
    along = [(point, point.chainage_m, point.offset_m) for point in points]
    mapped = [(point, point.easting_m, point.northing_m) for point in points]
    along, mapped = ([place for place in frame if None not in place] for frame in (along, mapped))
    placed, x, y = (
        (mapped, "easting_m", "northing_m") if len(mapped) > len(along) else (along, "chainage_m", "offset_m")
    )
    traces = []
    for status in VERDICTS.values():
        if same := [(point.name, across, up) for point, across, up in placed if point.status == status]:
            names, xs, ys = zip(*same, strict=True)
            links = [view.link("instrument", name) for name in names]
            traces.append(Trace(view.status(status).text, xs, ys, status, status, labels=names, links=links))
    title = view("Plan") if len(placed) == total else view("Plan, {} of {} instruments", len(placed), total)
    return Chart(title, view.label(x), view.label(y), traces, true_shape=x == "easting_m") if placed else None


@router.get("/projects/{key}")
def project_page(request: Request, call: Viewer) -> Response:
    view, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        state = overview(connection, project)
        points = queries.positions(connection, project.id, PLAN_POINTS)
        loose = (
            []
            if state.sections
            else subjects.listing(connection, project.id, "instrument", Paging(INSTRUMENTS_SHOWN)).items
        )
        foundations = (
            subjects.worst_first(connection, project.id, "foundation", INSTRUMENTS_SHOWN)
            if "foundation" in state.counts
            else []
        )
    instruments, sections = (sum(state.counts.get(kind, {}).values()) for kind in ("instrument", "section"))
    charts: list[Block] = [
        chart for chart in (_plan(view, points, instruments), chainage_chart(view, state.sections)) if chart
    ]
    title = (
        view("Sections")
        if sections == len(state.sections)
        else view("Sections: the {} with the worst status, of {}", len(state.sections), sections)
    )
    shown = [Panel(title, [verdict_table(view, state.sections)])] * bool(sections)
    shown += [Panel(view("Instruments"), [member_table(view, "instrument", loose)])] * bool(loose)
    shown += [Panel(view("Foundations"), [member_table(view, "foundation", foundations)])] * bool(foundations)
    return page(
        request,
        "overview.html",
        project,
        state=state,
        panels=shown + [Panel(view("Site"), charts)] * bool(charts),
        instruments=instruments,
        sections=sections,
    )


@router.get("/projects/{key}/sections")
def sections_page(
    request: Request, call: Viewer, paging: Paged, compare: Annotated[list[Text] | None, Query()] = None
) -> Response:
    view = view_of(request, call.project)
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "section", paging)
        compared = [item.subject for item in found.items if not compare or item.subject.name in compare][
            :SECTIONS_COMPARED
        ]
        latest = results.latest(connection, [section.id for section in compared])
    entries = [section_standing(item) for item in found.items]
    stabilities = [Results.stored(own.by_analysis).stability for own in latest.values()]
    charts = comparison_charts(view, [result for result in stabilities if isinstance(result, StabilityResult)])
    charts += [chart] if (chart := chainage_chart(view, entries)) else []
    shown = [Panel(view("Sections"), [verdict_table(view, entries)])] * bool(entries)
    return page(
        request,
        "sections.html",
        call.project,
        panels=shown,
        comparison=Panel(view("Side by side"), charts),
        names=[entry.name for entry in entries],
        compared=[section.name for section in compared],
        next=found.next,
    )


@router.get("/projects/{key}/instruments")
def instruments_page(request: Request, call: Viewer, paging: Paged, search: Text = "") -> Response:
    view = view_of(request, call.project)
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "instrument", paging, search=search)
    table = member_table(view, "instrument", found.items)
    return page(
        request,
        "instruments.html",
        call.project,
        table=table,
        search=search,
        next=found.next,
        groups=form(view, Instrument, {}, only=("name", "kind")),
    )


@router.get("/projects/{key}/foundations")
def foundations_page(request: Request, call: Viewer) -> Response:
    view = view_of(request, call.project)
    with call.transaction() as connection:
        shown = panels(
            view, load_shown(connection, [subjects.get(connection, call.project.id, "site", call.project.key)])[0], []
        )
        for kind, title in FOUNDATION_LISTS.items():
            if items := subjects.listing(connection, call.project.id, kind, Paging(2000)).items:
                shown.append(Panel(view(title), [member_table(view, kind, items)]))
    return page(request, "foundations.html", call.project, panels=shown)


@router.get("/projects/{key}/alarms")
def alarms_page(request: Request, call: Viewer, paging: Paged) -> Response:
    with call.transaction() as connection:
        lasting = [
            alarm
            for silence in (False, True)
            for alarm in alarms.most_pressing(connection, call.project.id, silence, 200)
        ]
        past = alarms.listing(connection, call.project.id, paging, "cleared")
        counts = alarms.count_open(connection, call.project.id)
        to_review = alarms.awaiting_review(connection, call.project.id, 200)
    history = alarm_table(view_of(request, call.project), past.items)
    return page(
        request,
        "alarms.html",
        call.project,
        alarms=lasting,
        to_review=to_review,
        total=counts.total,
        history=history,
        next=past.next,
    )


@router.get("/projects/{key}/reports")
def reports_page(request: Request, call: Viewer) -> Response:
    groups = form(view_of(request, call.project), Project, call.project.settings.written(), only=("report",))
    return page(request, "reports.html", call.project, groups=groups)


@router.get("/projects/{key}/settings")
def settings_page(request: Request, call: Viewer) -> Response:
    project = call.project
    with call.transaction() as connection:
        recipients = outbox.list_destinations(connection, project.id) if call.caller.is_at_least("admin") else []
        latest = Paging(15)
        deliveries, runs = (
            outbox.listing(connection, project.id, latest),
            work.list_runs(connection, project.id, latest),
        )
        audit = projects.audit_trail(connection, project.id, latest)
    edited = tuple(name for name in Project.model_fields if name not in ("key", "report"))
    return page(
        request,
        "settings.html",
        project,
        groups=form(view_of(request, project), Project, project.settings.written(), only=edited),
        recipients=recipients,
        deliveries=deliveries.items,
        runs=runs.items,
        audit=audit.items,
    )


router.include_router(daily_pages.router)
router.include_router(subject_page.router)
