"""Zones: their outlines from a file, their contours, and the volumes."""

from datetime import date, datetime, time
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from api.earthworks import geojson
from api.earthworks.contours import FROM_THE_FORECAST, Mapped, contours
from api.earthworks.volumes import Earthworks, earthworks
from api.earthworks.zones import zones_on
from api.http.access import Engineer, ProjectCall, Viewer
from api.http.routes.set_up import WORKBOOK_BODY, Content
from api.http.schemas import Page, download
from api.overview import every_section
from pipeline.analyses.section.zone import ZoneResult
from pipeline.ingest.outlines import read_outlines
from pipeline.jobs.intake.outlining import OutlinedZone, store_outlines
from pipeline.model import clock
from pipeline.model.base import Name
from pipeline.model.records import dumps
from pipeline.store import subjects

router = APIRouter(tags=["zones"])
Layer = Annotated[Name | None, Query(description="Of a DXF drawing: the layer that has the zones.")]
Day = Annotated[
    date | None,
    Query(
        ge=date(clock.FIRST_YEAR, 1, 1),
        le=date(clock.LAST_YEAR, 1, 1),
        description="Not set: today. An earlier day is as it was known then; a later one is forecast.",
    ),
]
Layers = Literal["plates", "zones", "contours"]


def _outline(call: ProjectCall, content: bytes, layer: str | None, preview: bool) -> Page[OutlinedZone]:
    shapes = read_outlines(content, layer)
    with call.transaction() as connection:
        attempt = connection.begin_nested()
        found = store_outlines(connection, call.project, shapes, call.caller.name)
        attempt.rollback() if preview else attempt.commit()
    return Page(items=found)


@router.post("/projects/{key}/outlines/preview", openapi_extra=WORKBOOK_BODY)
def preview_outlines(call: Engineer, content: Content, layer: Layer = None) -> Page[OutlinedZone]:
    """What applying them would give. Stores nothing."""
    return _outline(call, content, layer, preview=True)


@router.put("/projects/{key}/outlines", openapi_extra=WORKBOOK_BODY)
def apply_outlines(call: Engineer, content: Content, layer: Layer = None) -> Page[OutlinedZone]:
    """From GeoJSON or DXF, in metres on the instruments' grid. Instruments fall into the zone that holds them."""
    return _outline(call, content, layer, preview=False)


def zones_of(call: ProjectCall, on: date | None, needs_a_forecast: bool, only: str | None = None) -> list[ZoneResult]:
    day = clock.to_day(datetime.combine(on, time.max), call.project.zone) if on else None
    with call.transaction() as connection:
        named = [subjects.get(connection, call.project.id, "section", only)] if only else []
        return zones_on(
            connection, named or subjects.of_kind(connection, call.project.id, "section"), day, needs_a_forecast
        )


@router.get("/projects/{key}/plan.geojson", response_class=Response)
def export_plan(
    call: Viewer,
    layer: Annotated[list[Layers] | None, Query(description="Not set: all three.")] = None,
    quantity: Annotated[Mapped, Query(description="Of the contours. U is in per cent.")] = "settlement_mm",
    on: Day = None,
    zone: Name | None = None,
) -> Response:
    """Each feature's `kind` is plate, zone or contour. Coordinates are the site's easting and northing, in metres."""
    wanted = layer or ["plates", "zones", "contours"]
    zones = zones_of(call, on, "plates" in wanted or quantity in FROM_THE_FORECAST, zone)
    features = geojson.zone_features(zones) if "zones" in wanted else []
    features += geojson.contour_features(contours(zones, quantity)) if "contours" in wanted else []
    if "plates" in wanted:
        with call.transaction() as connection:
            listed = [] if on or zone else subjects.worst_first(connection, call.project.id, "instrument")
        in_zones = {one.name for one in zones}
        features += geojson.plate_features(zones, [one for one in listed if one.subject.parent_name not in in_zones])
    is_simulated = call.project.settings.simulated
    collection = {"type": "FeatureCollection", "simulated": is_simulated, "features": features}
    return download(
        dumps(collection), f"{call.project.key}{'-simulated' * is_simulated}.geojson", "application/geo+json"
    )


@router.get("/projects/{key}/volumes")
def volumes(call: Viewer) -> Earthworks:
    """For each zone, and for each stretch of road between two sections."""
    with call.transaction() as connection:
        sections = every_section(connection, call.project)
        instruments = subjects.worst_first(connection, call.project.id, "instrument")
        zones = zones_on(connection, [one.subject for one in sections])
    return earthworks(call.project.settings, sections, instruments, zones)
