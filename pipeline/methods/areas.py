"""The outline of a zone, and the ground that its plates speak for. Places are easting and northing, in metres."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from pipeline.methods.common import Floats, require

Corner = tuple[float, float]
SMALLEST_AREA_M2 = 10.0  # a smaller outline is in degrees or kilometres. Judgement
LARGEST_AREA_M2 = 1e8  # a larger one is in millimetres. Judgement
REACH_SPACINGS = 1.25  # takes in a strip of one spacing round the outermost plates. Judgement
LEAST_REACH_M = 40.0  # judgement
MOST_REACH_M = 80.0  # the corner of a cell of a 100 m grid is 71 m from its plate. Judgement
LONE_REACH_M = 50.0  # judgement
SLIVER_SHARE = 0.25  # of the reach squared: a smaller gap does not count. Judgement
IN_LINE_M = 2.0  # places that stray less from one line are in it. Judgement
IN_LINE_SHARE = 0.02  # of their spread along it. Judgement


def checked_outline(corners: Sequence[Corner]) -> list[Corner]:
    """Without repeated corners, as the last one of a closed line is."""
    distinct = [one for at, one in enumerate(corners) if not at or one != corners[at - 1]]
    distinct = distinct[:-1] if len(distinct) > 1 and distinct[0] == distinct[-1] else distinct
    require(len(distinct) >= 3, "an outline needs at least 3 corners")
    area = shapely.Polygon(distinct)
    require(area.is_valid, "the outline crosses itself. Give its corners in order, round the zone")
    is_likely = SMALLEST_AREA_M2 <= area.area <= LARGEST_AREA_M2
    require(is_likely, f"the outline holds {area.area:.3g} m². Give its corners in metres, on the instruments' grid")
    return distinct


def holds(outline_m: Sequence[Corner], place: Corner) -> bool:
    """On its edge too."""
    return bool(shapely.Polygon(outline_m).intersects(shapely.Point(place)))


def are_in_one_line(places: Floats) -> bool:
    if len(places) < 3:
        return True
    along_m, across_m = np.linalg.svd(places - places.mean(axis=0), compute_uv=False) / np.sqrt(len(places))
    return bool(across_m < max(IN_LINE_M, IN_LINE_SHARE * along_m))


def extent_of(places: Floats) -> shapely.Polygon | None:
    return None if are_in_one_line(places) else shapely.MultiPoint(places).convex_hull


def distances_m(some: Floats, others: Floats) -> Floats:
    """A row for each of the first."""
    return np.asarray(np.linalg.norm(some[:, None] - others[None], axis=2))


def usual_reach_m(places: Floats) -> float:
    """The designer's spacing of the plates says how much the ground is thought to vary."""
    if len(places) < 2:
        return LONE_REACH_M
    spacing_m = np.median(np.sort(distances_m(places, places), axis=1)[:, 1])
    return float(np.clip(REACH_SPACINGS * spacing_m, LEAST_REACH_M, MOST_REACH_M).round())


def out_of_reach(area: shapely.Polygon, places: Floats, reach_m: float) -> shapely.MultiPolygon:
    if not len(places):
        return shapely.MultiPolygon([area])
    gaps = shapely.get_parts(area.difference(shapely.MultiPoint(places).buffer(reach_m)))
    return shapely.MultiPolygon([gap for gap in gaps if gap.area > SLIVER_SHARE * reach_m**2])


def polygons_of(area: shapely.Geometry) -> list[shapely.Polygon]:
    """With outer rings anticlockwise, and holes clockwise."""
    return [orient(part) for part in shapely.get_parts(area) if part.geom_type == "Polygon" and not part.is_empty]


def one_path(area: shapely.Geometry) -> list[Corner]:
    """Every ring, reached from one point and left by the same line, so that holes stay open when it is filled."""
    rings = [list(ring.coords) for part in polygons_of(area) for ring in (part.exterior, *part.interiors)]
    return [(round(x, 2), round(y, 2)) for ring in rings for x, y in (*ring, rings[0][0])]


def nearest_areas_m2(area: shapely.Polygon, places: Floats) -> Floats:
    """Thiessen's polygons. Plates at one place share theirs."""
    distinct, own, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    if len(distinct) == 1:
        return np.full(len(places), area.area / len(places))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(distinct), extend_to=area))
    holding = [cells[shapely.distance(cells, shapely.Point(place)).argmin()] for place in distinct]
    return np.asarray((shapely.area(shapely.intersection(holding, area)) / counts)[own.ravel()])
