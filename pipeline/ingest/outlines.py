"""The outlines of zones, from GeoJSON or a DXF drawing."""

import io
import json
import re
from dataclasses import dataclass
from typing import Any

import shapely

from pipeline.methods.areas import SMALLEST_AREA_M2, Corner, holds
from pipeline.model.errors import RefusalError

NAMING = ("name", "zone", "area", "label", "title", "分区", "名称", "id")  # the properties of a feature, in this order
ZONE_LAYER = re.compile(r"zone|area|分区|区域", re.I)
ARC_ERROR_SHARE = 0.001  # of a drawn line's size, by which straight pieces may miss its arcs
MOST_SHAPES = 500
NOT_READ = "The file is neither GeoJSON nor a DXF drawing. Save a DWG drawing as DXF."


@dataclass(frozen=True)
class Shape:
    corners: list[Corner]
    names: tuple[str, ...]  # that it may go by, the likeliest first


def _features(document: Any) -> list[Any]:
    if document["type"] == "FeatureCollection":
        return list(document["features"])
    return [document if document["type"] == "Feature" else {"geometry": document}]


def _of_feature(feature: Any, number: int) -> list[Shape]:
    geometry, properties = feature["geometry"] or {"type": None}, feature.get("properties") or {}
    if properties.get("kind") in ("contour", "unspoken") or geometry["type"] not in ("Polygon", "MultiPolygon"):
        return []
    parts = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    if len(parts) != 1 or len(parts[0]) != 1:
        raise RefusalError(f"Feature {number} has a hole, or several parts. A zone is one piece: split it.")
    given = {str(key).casefold(): value for key, value in properties.items()}
    names = (str(given[key]) for key in NAMING if isinstance(given.get(key), str | int) and given[key] != "")
    return [Shape([(float(corner[0]), float(corner[1])) for corner in parts[0][0]], tuple(names)[:1])]


def _from_geojson(content: bytes) -> list[Shape]:
    try:
        features = enumerate(_features(json.loads(content)), 1)
        return [shape for number, feature in features for shape in _of_feature(feature, number)]
    except RefusalError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        raise RefusalError(NOT_READ) from None


def _closed_lines(space: Any) -> dict[str, list[list[Corner]]]:
    """By layer."""
    from ezdxf.path import make_path

    found: dict[str, list[list[Corner]]] = {}
    for line in space.query("LWPOLYLINE POLYLINE"):
        if line.dxftype() == "POLYLINE" and not (line.is_2d_polyline or line.is_3d_polyline):
            continue
        if (path := make_path(line)).is_closed and len(path) > 1:
            error = ARC_ERROR_SHARE * max((point - path.start).magnitude for point in path.control_vertices())
            corners = [(round(point.x, 3), round(point.y, 3)) for point in path.flattening(error or 1, segments=8)]
            if len(corners) > 3 and shapely.Polygon(corners).area >= SMALLEST_AREA_M2:
                found.setdefault(line.dxf.layer, []).append(corners)
    return found


def _layers(lines: dict[str, list[list[Corner]]], asked: str | None) -> list[str]:
    listed = ", ".join(list(lines)[:20])
    if asked:
        if not (chosen := [layer for layer in lines if layer.casefold() == asked.casefold()]):
            raise RefusalError(f"The layer {asked} has no closed line. These have: {listed}.")
        return chosen
    chosen = list(filter(ZONE_LAYER.search, lines)) or list(lines)
    if len(chosen) > 1 and any(len(lines[layer]) > 1 and not ZONE_LAYER.search(layer) for layer in chosen):
        raise RefusalError(f"Several layers have closed lines. Name the one with the zones: {listed}.")
    return chosen


def _from_dxf(content: bytes, layer: str | None) -> list[Shape]:
    """A closed line is named by the text inside it, or by a layer that it has to itself."""
    from ezdxf import recover  # slow to import, and needed only here

    try:
        space: Any = recover.read(io.BytesIO(content))[0].modelspace()
        lines = _closed_lines(space)
        texts = [(one.plain_text().strip(), one.dxf.insert, one.dxf.layer) for one in space.query("TEXT MTEXT")]
    except Exception:  # a damaged drawing fails in many ways
        raise RefusalError(NOT_READ) from None
    chosen = [(own, corners) for own in _layers(lines, layer) for corners in lines[own]]
    if len(chosen) > MOST_SHAPES:
        raise RefusalError(f"The file has over {MOST_SHAPES} outlines.")
    shapes = []
    for own, corners in chosen:
        inside = [(text, on) for text, at, on in texts if text and holds(corners, (at.x, at.y))]
        names = [text for text, on in sorted(inside, key=lambda one: one[1] != own)]
        shapes.append(Shape(corners, (*names, *[own] * (len(lines[own]) == 1 and own != "0"))))
    return shapes


def read_outlines(content: bytes, layer: str | None = None) -> list[Shape]:
    is_json = content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{")
    if not is_json and b"SECTION" not in content[:5000]:
        raise RefusalError(NOT_READ)
    shapes = _from_geojson(content) if is_json else _from_dxf(content, layer)
    if not shapes:
        raise RefusalError("The file holds no polygon or closed line.")
    if len(shapes) > MOST_SHAPES:
        raise RefusalError(f"The file has over {MOST_SHAPES} outlines.")
    return shapes
