"""The statement of volumes, with its working."""

from api.reports.document import Chapter, Sources, chapter, for_print, signatures
from api.reports.period import Period
from api.views.blocks import Notes, Panel, View
from api.views.volumes import ROAD_METHOD, ZONE_METHOD, road_working, summary_blocks, zone_working
from pipeline.analyses.section.zone import ZoneResult
from pipeline.model.errors import RefusalError


def _zone_panel(view: View, zone: ZoneResult) -> Panel:
    corners = "; ".join(f"{easting_m:.2f}, {northing_m:.2f}" for easting_m, northing_m in zone.outline_m)
    places = [f"{one.name} {one.easting_m}, {one.northing_m}" for one in zone.plates if one.easting_m is not None]
    lines = [view("Corners: {}.", corners)] * bool(corners) + [view("Plates: {}.", "; ".join(places))] * bool(places)
    return Panel(f"{view('Zone')} {zone.name}", [*zone_working(view, zone), Notes(lines)])


def write(sources: Sources) -> None:
    view, period = sources.view, Period(sources)
    found = period.earthworks
    if not (found.zones or found.stretches):
        raise RefusalError("Volumes need a zone, or two sections with a chainage, a geometry and a plate.")
    methods = [ZONE_METHOD] * bool(found.zones) + [ROAD_METHOD] * bool(found.stretches)
    sources.report.chapters = [
        chapter(view("Volumes"), *summary_blocks(view, found), Notes(sources.asked.remarks.splitlines(), is_text=True)),
        chapter(view("Methods"), Notes(list(map(view, methods)))),
        signatures(view, view("Prepared by")),
        chapter(view("Areas of the sections"), *([road_working(view, found)] if found.stretches else [])),
        Chapter(view("Working"), for_print([_zone_panel(view, zone) for zone in period.zones]), starts_a_page=True),
    ]
