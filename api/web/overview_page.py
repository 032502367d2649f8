"""A project's first page: what needs a person today, and then the whole job."""

from collections import Counter
from typing import Any

from fastapi import APIRouter, Request, Response

from api.http.access import Viewer
from api.overview import every_section, lacks, overview
from api.schedule import reading_schedule
from api.views import line
from api.views.blocks import Notes, Panel, View
from api.views.plan import PLAN_POINTS, plan
from api.views.subjects import member_table
from api.views.zones import zone_table
from api.web.rendering import page, view_of
from pipeline.methods.common import SEVERITY
from pipeline.model.stages import STAGE_TITLES
from pipeline.model.subjects import SubjectKind
from pipeline.store import diary, subjects
from pipeline.store.overview import count_awaiting, positions, ready_plates, unread
from pipeline.store.subjects import Standing

router = APIRouter()
SECTIONS_LISTED = 200
OTHERS_LISTED = 12
OTHER_KINDS: dict[SubjectKind, str] = {"foundation": "Foundations", "structure": "Structures"}


def _section_panel(view: View, sections: list[Standing]) -> Panel:
    """The worst first, and otherwise along the line."""
    listed = sorted(sections, key=lambda one: -SEVERITY[one.status])[:SECTIONS_LISTED]
    rest = view("These are the {} with the worst status, of {}. The Sections page has all.", len(listed), len(sections))
    return Panel(view("Sections"), [line.section_table(view, listed), Notes([rest] * (len(listed) < len(sections)))])


def _worst_panel(view: View, title: str, kind: str, listed: list[Standing], total: int) -> Panel:
    rest = view("These are the {} with the worst status, of {}.", len(listed), total)
    return Panel(title, [member_table(view, kind, listed), Notes([rest] * (len(listed) < total))])


def _in_service(sections: list[Standing]) -> dict[str, Any]:
    statuses = {one.subject.name: one.summary.service.status for one in sections if one.summary.service}
    return {
        "in_service": len(statuses),
        "past_allowance": [name for name, status in statuses.items() if status in ("warning", "action")],
        "unjudged_in_service": sum(status == "unknown" for status in statuses.values()),
    }


def _by_verdict(sections: list[Standing]) -> dict[str, Any]:
    """Names, each with whether it is there by waiver."""
    facts = {one.subject.name: one.summary for one in sections}
    lifts = {name: own.next_lift for name, own in facts.items() if own.next_lift}
    unloadings = {name: own.unloading for name, own in facts.items() if own.unloading}
    stages = Counter(own.stage for own in facts.values())
    return {
        "stages": {title: stages[stage] for stage, title in STAGE_TITLES.items() if stages[stage]},
        "no_fill": [name for name, lift in lifts.items() if lift.status == "no"],
        "may_fill": {name: lift.by_waiver for name, lift in lifts.items() if lift.status == "yes"},
        "no_edge": [name for name, lift in lifts.items() if lift.status == "yes" and lift.no_edge_watched],
        "ready": {name: own.by_waiver for name, own in unloadings.items() if own.status == "ready"},
        **_in_service(sections),
    }


@router.get("/projects/{key}")
def project_page(request: Request, call: Viewer) -> Response:
    view, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        state, sections = overview(connection, project), every_section(connection, project)
        zones, cross_sections = ([one for one in sections if one.subject.is_zone == own] for own in (True, False))
        placed, drawing = positions(connection, project.id, PLAN_POINTS), diary.drawing(connection, project.id)
        loose = [] if sections else subjects.worst_first(connection, project.id, "instrument", OTHERS_LISTED)
        others = {kind: subjects.worst_first(connection, project.id, kind, OTHERS_LISTED) for kind in OTHER_KINDS}
        due, silent = reading_schedule(connection, project), unread(connection, project.id)
        plates_ready, awaiting = ready_plates(connection, project.id), count_awaiting(connection, project.id)
    totals = {kind: sum(state.counts.get(kind, {}).values()) for kind in ("instrument", *OTHER_KINDS)}
    panels = [Panel(view("Zones"), [zone_table(view, zones)], "zones")] if zones else []
    panels += [_section_panel(view, cross_sections)] if cross_sections else []
    panels += [_worst_panel(view, view("Instruments"), "instrument", loose, totals["instrument"])] if loose else []
    panels += [
        _worst_panel(view, view(OTHER_KINDS[kind]), kind, own, totals[kind]) for kind, own in others.items() if own
    ]
    return page(
        request,
        "overview.html",
        project,
        state=state,
        instruments=totals["instrument"],
        **_by_verdict(sections),
        plates_ready=plates_ready,
        awaiting=awaiting,
        silent=silent,
        due=line.due_table(view, due),
        due_counts=Counter(one.status for one in due),
        has_sections=bool(sections),
        has_zones=bool(zones),
        strip=line.strip(view, [] if zones and not line.along_blocks(view, cross_sections) else cross_sections),
        lacks=line.lack_table(view, lacks(sections)),
        has_profile=bool(project.settings.profiles),
        panels=panels,
        plan=plan(view, placed, drawing, PLAN_POINTS, zones),
        along=Panel(view("Along the line"), line.along_blocks(view, cross_sections), "along"),
    )
