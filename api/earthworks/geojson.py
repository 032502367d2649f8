"""Plates, zones and contours as GeoJSON. Coordinates are the site's own easting and northing, in metres."""

from itertools import pairwise

import shapely

from api.earthworks.contours import Contours
from pipeline.analyses.section.zone import ZoneResult
from pipeline.methods.areas import polygons_of
from pipeline.model.base import Json
from pipeline.model.instrument_kinds import Watches
from pipeline.store.subjects import Standing

ZONE_FIGURES = {
    "area_m2",
    "outline_is_given",
    "unspoken_m2",
    "lost_volume_m3",
    "final_volume_m3",
    "surcharge_volume_m3",
}
PLATE_FIGURES = {
    "read_at",
    "settlement_mm",
    "missed_mm",
    "rate_mm_day",
    "consolidation",
    "final_mm",
    "to_come_mm",
    "fill_m",
}


def _feature(geometry: shapely.Geometry, **properties: object) -> Json:
    return {"type": "Feature", "geometry": shapely.geometry.mapping(geometry), "properties": properties}


def zone_features(zones: list[ZoneResult]) -> list[Json]:
    return [
        _feature(
            polygons_of(shapely.Polygon(zone.outline_m))[0],
            kind="zone",
            name=zone.name,
            **zone.model_dump(include=ZONE_FIGURES),
        )
        for zone in zones
        if zone.outline_m
    ]


def plate_features(zones: list[ZoneResult], others: list[Standing]) -> list[Json]:
    """`others` are instruments outside the zones, with today's figures."""
    found = []
    for section, plate in ((zone.name, plate) for zone in zones for plate in zone.plates):
        if None not in (place := (plate.easting_m, plate.northing_m)):
            figures = plate.model_dump(mode="json", include=PLATE_FIGURES)
            found.append(_feature(shapely.Point(place), kind="plate", name=plate.name, section=section, **figures))
    for other in (one for one in others if one.subject.watches(Watches.SURFACE)):
        subject, facts = other.subject, other.summary
        if None not in (place := (subject.settings.get("easting_m"), subject.settings.get("northing_m"))):
            figures = facts.model_dump(mode="json", include={"read_at", "settlement_mm", "rate_mm_day"})
            figures |= facts.headline.model_dump(include={"consolidation", "final_mm"}) if facts.headline else {}
            named = {"kind": "plate", "name": subject.name, "section": subject.parent_name}
            found.append(_feature(shapely.Point(place), **named, **figures, to_come_mm=facts.residual_mm))
    return found


def contour_features(found: Contours) -> list[Json]:
    return [
        _feature(
            shapely.MultiPolygon(parts),
            kind="contour",
            section=own.zone.name,
            quantity=found.quantity,
            low=low,
            high=high,
            error=own.error,
        )
        for own in found.zones
        for area, (low, high) in zip(own.areas or [], pairwise(found.levels), strict=False)
        if (parts := polygons_of(area))
    ]
