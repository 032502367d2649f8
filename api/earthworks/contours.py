"""Contours of one quantity over the zones. Each zone is drawn from its own plates, since it has its own treatment."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import shapely

from api.earthworks.bands import bands, round_levels
from pipeline.analyses.section.zone import ZonePlate, ZoneResult
from pipeline.methods.areas import are_in_one_line, out_of_reach
from pipeline.methods.common import Floats
from pipeline.methods.surfaces import Surface

Mapped = Literal["settlement_mm", "rate_mm_day", "consolidation", "to_come_mm", "fill_m"]
GRID_POINTS = 41  # each way, over a zone
BEYOND_SHARE = 0.25  # of the span of its plates' values, by which a zone's contours may pass them. Judgement


class Scale(NamedTuple):
    least_span: float
    multiple: float = 1.0
    least: float = 0.0
    most: float = np.inf


SCALES: dict[Mapped, Scale] = {
    "settlement_mm": Scale(20, least=-np.inf),
    "rate_mm_day": Scale(0.2, least=-np.inf),
    "consolidation": Scale(4, multiple=100, most=100),
    "to_come_mm": Scale(20),
    "fill_m": Scale(0.4),
}
FROM_THE_FORECAST: tuple[Mapped, ...] = ("consolidation", "to_come_mm")


@dataclass
class ZoneContours:
    zone: ZoneResult
    plates: list[ZonePlate]  # from which it is drawn
    values: Floats
    reason: str | None = None  # why it has none
    error: float | None = None  # the root mean square miss when each plate is left out in turn
    blank: shapely.Geometry | None = None  # out of those plates' reach
    areas: list[shapely.Geometry] | None = None  # one for each pair of levels


@dataclass(frozen=True)
class Contours:
    quantity: Mapped
    levels: list[float]  # U is in per cent
    zones: list[ZoneContours]


def _chosen(zone: ZoneResult, quantity: Mapped) -> tuple[ZoneContours, Floats]:
    placed = [one for one in zone.plates if one.is_current and None not in (one.easting_m, one.northing_m)]
    plates = [one for one in placed if getattr(one, quantity) is not None]
    places = np.array([(one.easting_m, one.northing_m) for one in plates], float).reshape(-1, 2)
    values = [one.counted_mm if quantity == "settlement_mm" else getattr(one, quantity) for one in plates]
    found = ZoneContours(zone, plates, SCALES[quantity].multiple * np.array(values))
    if len(plates) < 3:
        found.reason = "Fewer than 3 plates have coordinates and this figure."
    elif are_in_one_line(places) or not zone.outline_m:
        found.reason = "The plates are in one line, which gives no contours."
    return found, places


def _grid(own: ZoneContours, surface: Surface, scale: Scale) -> tuple[Floats, Floats, Floats]:
    west, south, east, north = shapely.Polygon(own.zone.outline_m).buffer(1).bounds
    x_m, y_m = np.linspace(west, east, GRID_POINTS), np.linspace(south, north, GRID_POINTS)
    grid = surface.at(np.column_stack([axis.ravel() for axis in np.meshgrid(x_m, y_m)])).reshape(len(y_m), -1)
    beyond = BEYOND_SHARE * np.ptp(own.values)
    low, high = max(own.values.min() - beyond, scale.least), min(own.values.max() + beyond, scale.most)
    return x_m, y_m, np.clip(grid, low, high)


def contours(zones: list[ZoneResult], quantity: Mapped) -> Contours:
    scale, found, drawn = SCALES[quantity], [], []
    for own, places in (_chosen(zone, quantity) for zone in zones):
        found.append(own)
        if own.reason is None:
            surface = Surface(places, own.values, own.zone.reach_m)
            own.error = surface.error
            own.blank = out_of_reach(shapely.Polygon(own.zone.outline_m), places, own.zone.reach_m)
            drawn.append((own, _grid(own, surface, scale)))
    if not drawn:
        return Contours(quantity, [], found)
    low, high = min(grid.min() for _, (_, _, grid) in drawn), max(grid.max() for _, (_, _, grid) in drawn)
    levels = round_levels(min(low, scale.most - scale.least_span), high, scale.least_span)
    for own, (x_m, y_m, grid) in drawn:
        own.areas = bands(shapely.Polygon(own.zone.outline_m).difference(own.blank), x_m, y_m, grid, levels)
    return Contours(quantity, levels, found)
