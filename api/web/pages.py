"""The project's own pages."""

from dataclasses import replace
from typing import Annotated
from zoneinfo import available_timezones

from fastapi import APIRouter, Query, Request, Response

from api.http.access import AnyCaller, Paged, Viewer
from api.http.routes.reports import list_reports
from api.overview import every_section
from api.reports.gathering import title_of
from api.views.blocks import Panel
from api.views.history import audit_table
from api.views.line import section_table
from api.views.section import comparison_charts
from api.views.shown import load_shown
from api.views.subjects import alarm_table, member_table, panels
from api.web import (
    calculation_pages,
    chart_pages,
    daily_pages,
    earthwork_pages,
    overview_page,
    people_pages,
    permit_pages,
    round_page,
    section_pages,
    set_up_pages,
    subject_page,
)
from api.web.forms import among, but_for, form
from api.web.rendering import may_edit, page, view_of
from api.web.subject_page import parent_names
from pipeline.analyses.registry import Results
from pipeline.analyses.section.stability import StabilityResult
from pipeline.methods.unloading import PRESETS
from pipeline.model.base import Text
from pipeline.model.site import Instrument, Project, Section
from pipeline.model.subjects import SubjectKind
from pipeline.store import alarms, outbox, projects, reports, results, subjects, work
from pipeline.store.paging import Paging
from pipeline.store.projects import StoredAudit

router = APIRouter(include_in_schema=False)
INSTRUMENTS_LISTED = 500
SECTIONS_COMPARED = 6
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
    return page(request, "projects.html", projects=listed, zones=ZONES, presets=PRESETS)


@router.get("/projects/{key}/sections")
def sections_page(request: Request, call: Viewer, compare: Annotated[list[Text] | None, Query()] = None) -> Response:
    view = view_of(request, call.project)
    with call.transaction() as connection:
        sections = every_section(connection, call.project)
        compared = [one.subject for one in sections if not compare or one.subject.name in compare][:SECTIONS_COMPARED]
        latest = results.latest(connection, [section.id for section in compared])
    stabilities = [Results.stored(own.by_analysis).stability for own in latest.values()]
    charts = comparison_charts(view, [result for result in stabilities if isinstance(result, StabilityResult)])
    names = [one.subject.name for one in sections]
    return page(
        request,
        "sections.html",
        call.project,
        table=replace(section_table(view, sections), tick_names=names if may_edit(call) else ()),
        groups=form(view, Section, {}, wanted=but_for("name", "chainage_m", "centre_plate", "outline_m", "predicted")),
        comparison=Panel(view("Side by side"), charts, "compare"),
        names=names,
        compared=[section.name for section in compared],
    )


@router.get("/projects/{key}/instruments")
def instruments_page(request: Request, call: Viewer, paging: Paged, search: Text = "") -> Response:
    view, paging = view_of(request, call.project), replace(paging, limit=INSTRUMENTS_LISTED)
    with call.transaction() as connection:
        found = subjects.listing(connection, call.project.id, "instrument", paging, search=search)
        parents = parent_names(connection, call.project.id, Instrument)
    names = [one.subject.name for one in found.items] if may_edit(call) else []
    own = ("name", "aliases", "easting_m", "northing_m", "baselines", "rod_extensions", "calibrations")
    return page(
        request,
        "instruments.html",
        call.project,
        table=replace(member_table(view, "instrument", found.items), is_sortable=True, tick_names=names),
        search=search,
        next=found.next,
        is_paged=bool(found.next or paging.cursor or search),
        kind_input=form(view, Instrument, {}, wanted=among("kind"))[0].inputs[0],
        groups=form(view, Instrument, {}, names=parents, wanted=but_for(*own)),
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
def reports_page(request: Request, call: Viewer, paging: Paged) -> Response:
    view, project = view_of(request, call.project), call.project
    issued = list_reports(call, replace(paging, limit=25))
    with call.transaction() as connection:
        kept = list(reports.stationery(connection, project.id))
        sections = [one.subject for one in every_section(connection, project)]
        foundations = [one.name for one in subjects.of_kind(connection, project.id, "foundation")]
        structures = [one.name for one in subjects.of_kind(connection, project.id, "structure")]
    schedule, parties = (
        form(view, Project, project.settings.written(), wanted=among(name)) for name in ("report", "reporting")
    )
    listed = [
        (one, view(title_of(one.request)), audit_table(view, [StoredAudit(**vars(entry)) for entry in one.corrections]))
        for one in issued.items
    ]
    return page(
        request,
        "reports.html",
        project,
        schedule=schedule,
        parties=parties,
        issued=listed,
        older=issued.next,
        kept=kept,
        sections=[one.name for one in sections],
        has_zones=any(one.is_zone for one in sections),
        foundations=foundations,
        structures=structures,
    )


@router.get("/projects/{key}/settings")
def settings_page(request: Request, call: Viewer, paging: Paged) -> Response:
    project = call.project
    with call.transaction() as connection:
        recipients = outbox.list_destinations(connection, project.id) if call.caller.is_at_least("admin") else []
        latest = Paging(15)
        deliveries, runs = (
            outbox.listing(connection, project.id, latest),
            work.list_runs(connection, project.id, latest),
        )
        audit = projects.audit_trail(connection, project.id, replace(paging, limit=50))
        failing = outbox.failing_destinations(connection, project.id)
    view = view_of(request, project)
    return page(
        request,
        "settings.html",
        project,
        groups=form(
            view,
            Project,
            project.settings.written(),
            {"limits": project.settings.limits.in_effect()},
            wanted=but_for("key", "report", "reporting", "profiles", "archived", "charts"),
        ),
        recipients=recipients,
        deliveries=deliveries.items,
        runs=runs.items,
        audit=audit_table(view, audit.items),
        older=audit.next,
        failing=failing,
    )


for _module in (
    overview_page,
    chart_pages,
    earthwork_pages,
    daily_pages,
    round_page,
    set_up_pages,
    people_pages,
    calculation_pages,
    section_pages,
    permit_pages,
    subject_page,
):
    router.include_router(_module.router)
