"""Contours and volumes, and the preview of outlines."""

from datetime import date
from typing import Annotated, get_args

from fastapi import APIRouter, Request, Response
from pydantic import BeforeValidator

from api.earthworks.contours import FROM_THE_FORECAST, Mapped, contours
from api.http.access import Engineer, Viewer
from api.http.routes import earthworks
from api.http.routes.set_up import Content
from api.views.blocks import Block, Notes, Panel, Table, number
from api.views.volumes import ROAD_METHOD, road_working, summary_blocks
from api.views.zones import contour_blocks, mapped_title, outline_traces, plan_chart
from api.web.rendering import page, view_of
from pipeline.model import clock
from pipeline.model.base import Text

router = APIRouter()


@router.get("/projects/{key}/earthworks")
def earthworks_page(
    request: Request,
    call: Viewer,
    quantity: Mapped = "settlement_mm",
    on: Annotated[earthworks.Day, BeforeValidator(lambda written: written or None)] = None,
    zone: Text = "",
) -> Response:
    view, volumes = view_of(request, call.project), earthworks.volumes(call)
    today: date = clock.now().astimezone(call.project.zone).date()
    zones = earthworks.zones_of(call, on, quantity in FROM_THE_FORECAST, zone or None)
    when = view("forecast for {}", on) if on and on > today else str(on or today)
    road: list[Block] = [road_working(view, volumes), Notes([view(ROAD_METHOD)])] if volumes.stretches else []
    return page(
        request,
        "earthworks.html",
        call.project,
        contours=Panel(view("Contours"), contour_blocks(view, contours(zones, quantity), when), "contours"),
        volumes=Panel(view("Volumes"), summary_blocks(view, volumes), "volumes"),
        road=Panel(view("Areas of the sections"), road),
        has_volumes=bool(volumes.zones or volumes.stretches),
        names=[one.name for one in volumes.zones],
        quantities={name: mapped_title(view, name) for name in get_args(Mapped)},
        asked={name: value for name, value in (("quantity", quantity), ("on", on), ("zone", zone)) if value},
    )


@router.post("/projects/{key}/outlines/preview")
def outlines_fragment(request: Request, call: Engineer, content: Content, layer: earthworks.Layer = None) -> Response:
    view, zones = view_of(request, call.project), earthworks.preview_outlines(call, content, layer).items
    rows = [
        [one.name + f" ({view('new')})" * one.is_new, number(one.area_m2), number(one.instruments)] for one in zones
    ]
    table = Table([view("Zone"), view("Area (m²)"), view("Instruments")], rows)
    chart = plan_chart(view, view("Zones"), outline_traces({one.name: one.outline_m for one in zones}))
    return page(request, "effect.html", call.project, blocks=[table, chart], doubt=None, verb=view("Apply"))
