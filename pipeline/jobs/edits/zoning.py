"""An instrument falls into the zone that holds it."""

from itertools import combinations

import shapely

from pipeline.model.base import Json
from pipeline.model.errors import RefusalError
from pipeline.model.instrument_kinds import DEFAULT_KIND, Watches, watches
from pipeline.store import subjects
from pipeline.store.database import Connection

OVERLAP_SHARE = 0.02  # of the smaller zone: less is careless drawing. Judgement
Outlines = dict[str, shapely.Polygon]


def outlines_of(connection: Connection, project_id: int) -> Outlines:
    sections = subjects.of_kind(connection, project_id, "section")
    return {one.name: shapely.Polygon(corners) for one in sections if (corners := one.settings.get("outline_m"))}


def has_a_place(instrument: Json) -> bool:
    return instrument.get("easting_m") is not None and instrument.get("northing_m") is not None


def in_its_zone(instrument: Json, outlines: Outlines) -> Json:
    """One that is in no group, or in a zone whose outline does not hold it. On a common border, the smaller."""
    own, is_watching = instrument.get("section"), watches(instrument.get("kind", DEFAULT_KIND), Watches.ANYTHING)
    if not (is_watching and has_a_place(instrument)) or instrument.get("structure") or (own and own not in outlines):
        return instrument
    place = shapely.Point(instrument["easting_m"], instrument["northing_m"])
    holding = [name for name, area in outlines.items() if area.intersects(place)]
    if not holding or own in holding:
        return instrument
    return instrument | {"section": min(holding, key=lambda name: outlines[name].area)}


def require_apart(outlines: Outlines) -> None:
    """Else the same ground would be counted twice, and have two verdicts."""
    for (name, area), (other_name, other) in combinations(outlines.items(), 2):
        if area.intersection(other).area > OVERLAP_SHARE * min(area.area, other.area):
            raise RefusalError(f"The outlines of {name} and {other_name} overlap. Make one of them smaller first.")
