"""The project's own pages."""

from typing import Annotated
from zoneinfo import available_timezones

from fastapi import APIRouter, Query, Request, Response

from api.http.access import AnyCaller, Paged, Viewer
from api.http.schemas import VERDICTS, standing
from api.overview import overview, standings
from api.views.blocks import Block, Chart, Panel, Trace, View
from api.views.section import chainage_chart, comparison_charts, verdict_table
from api.views.subjects import alarm_table, load_shown, member_table, panels
from api.web import daily_pages, subject_page
from api.web.forms import form
from api.web.rendering import page, view_of
from pipeline.model.base import Json, Text
from pipeline.model.site import Instrument, Project
from pipeline.model.subjects import SubjectKind
from pipeline.store import alarms, outbox, projects, results, subjects, work
from pipeline.store import overview as queries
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
        found = projects.listing(connection, call.caller.projects, Paging(500))["items"]
        listed = [(project.settings, alarms.count_open(connection, project.id)) for project in found]
    return page(request, "projects.html", projects=listed, zones=ZONES)


def _plan(_: View, points: list[Json], total: int) -> Chart | None:
    """By coordinates, or by chainage and offset: whichever places more instruments."""
    frames = [
        [p for p in points if p[x] is not None and p[y] is not None]
        for x, y in (("chainage_m", "offset_m"), ("easting_m", "northing_m"))
    ]
    placed = max(frames, key=len)
    x, y = ("chainage_m", "offset_m") if placed is frames[0] else ("easting_m", "northing_m")
    traces = []
    for severity, status in VERDICTS.items():
        if same := [point for point in placed if point["severity"] == severity]:
            names = [point["name"] for point in same]
            traces.append(
                Trace(
                    _.status(status).text,
                    [p[x] for p in same],
                    [p[y] for p in same],
                    status,
                    status,
                    labels=names,
                    links=[_.link("instrument", name) for name in names],
                )
            )
    title = _("Plan") if len(placed) == total else _("Plan, {} of {} instruments", len(placed), total)
    return Chart(title, _.label(x), _.label(y), traces, true_shape=x == "easting_m") if placed else None


@router.get("/projects/{key}")
def project_page(request: Request, call: Viewer) -> Response:
    _, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        state = overview(connection, project)
        points = queries.positions(connection, project.id, PLAN_POINTS)
        loose = (
            []
            if state["sections"]
            else subjects.listing(connection, project.id, "instrument", Paging(INSTRUMENTS_SHOWN))["items"]
        )
        foundations = (
            standings(connection, project.id, "foundation", INSTRUMENTS_SHOWN)
            if "foundation" in state["counts"]
            else []
        )
    instruments, sections = (sum(state["counts"].get(kind, {}).values()) for kind in ("instrument", "section"))
    charts: list[Block] = [
        chart for chart in (_plan(_, points, instruments), chainage_chart(_, state["sections"])) if chart
    ]
    title = (
        _("Sections")
        if sections == len(state["sections"])
        else _("Sections: the {} with the worst status, of {}", len(state["sections"]), sections)
    )
    shown = [Panel(title, [verdict_table(_, state["sections"])])] * bool(sections)
    shown += [Panel(_("Instruments"), [member_table(_, "instrument", [standing(item) for item in loose])])] * bool(
        loose
    )
    shown += [Panel(_("Foundations"), [member_table(_, "foundation", foundations)])] * bool(foundations)
    return page(
        request,
        "overview.html",
        project,
        state=state,
        panels=shown + [Panel(_("Site"), charts)] * bool(charts),
        instruments=instruments,
        sections=sections,
    )


@router.get("/projects/{key}/sections")
def sections_page(
    request: Request, call: Viewer, paging: Paged, compare: Annotated[list[Text] | None, Query()] = None
) -> Response:
    _ = view_of(request, call.project)
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "section", paging)
        compared = [item["subject"] for item in found["items"] if not compare or item["subject"].name in compare][
            :SECTIONS_COMPARED
        ]
        latest = results.latest(connection, [section.id for section in compared])
    entries = [{"chainage_m": None, **standing(item)} for item in found["items"]]
    charts = comparison_charts(_, [own["stability"]["result"] for own in latest.values() if "stability" in own])
    charts += [chart] if (chart := chainage_chart(_, entries)) else []
    shown = [Panel(_("Sections"), [verdict_table(_, entries)])] * bool(entries)
    return page(
        request,
        "sections.html",
        call.project,
        panels=shown,
        comparison=Panel(_("Side by side"), charts),
        names=[entry["name"] for entry in entries],
        compared=[section.name for section in compared],
        next=found["next"],
    )


@router.get("/projects/{key}/instruments")
def instruments_page(request: Request, call: Viewer, paging: Paged, search: Text = "") -> Response:
    _ = view_of(request, call.project)
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "instrument", paging, search=search)
    table = member_table(_, "instrument", [standing(item) for item in found["items"]])
    return page(
        request,
        "instruments.html",
        call.project,
        table=table,
        search=search,
        next=found["next"],
        groups=form(_, Instrument, {}, only=("name", "kind")),
    )


@router.get("/projects/{key}/foundations")
def foundations_page(request: Request, call: Viewer) -> Response:
    _ = view_of(request, call.project)
    with call.transaction() as connection:
        shown = panels(
            _, load_shown(connection, [subjects.get(connection, call.project.id, "site", call.project.key)])[0], []
        )
        for kind, title in FOUNDATION_LISTS.items():
            if items := subjects.listing(connection, call.project.id, kind, Paging(2000))["items"]:
                shown.append(Panel(_(title), [member_table(_, kind, [standing(item) for item in items])]))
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
    history = alarm_table(view_of(request, call.project), past["items"])
    return page(
        request,
        "alarms.html",
        call.project,
        alarms=lasting,
        total=sum(counts.values()),
        history=history,
        next=past["next"],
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
        logs = {
            name: listing(connection, project.id, Paging(15))["items"]
            for name, listing in (
                ("deliveries", outbox.listing),
                ("runs", work.list_runs),
                ("audit", projects.audit_trail),
            )
        }
    edited = tuple(name for name in Project.model_fields if name not in ("key", "report"))
    return page(
        request,
        "settings.html",
        project,
        groups=form(view_of(request, project), Project, project.settings.written(), only=edited),
        recipients=recipients,
        **logs,
    )


router.include_router(daily_pages.router)
router.include_router(subject_page.router)
