"""The instruments seen from above: along the line, by their coordinates, or over the site drawing."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import shapely

from api.views.blocks import PALETTE, View
from api.views.labels import SYMBOLS
from api.views.stage import answer_cell, stage_cell
from pipeline.alarms.wording import figure
from pipeline.methods.areas import extent_of
from pipeline.store.diary import Frame, SiteDrawing
from pipeline.store.overview import Position
from pipeline.store.subjects import Standing

PLAN_POINTS = 1000
WIDTH = 1160
MARGIN = 40
LABEL_ROOM = 80
LINE_HEIGHT = 170
SECTION_ROOM = 22
FEW_INSTRUMENTS = 30
SCALE = ("#fde7a8", "#fbb65c", "#ef7a3c", "#c93a32", "#7a1440")  # light to dark, in grey too
COLOURED_BY = ("settlement_mm", "rate_mm_day", "to_come_mm")
LEAST_ROOM_M = 100.0
NO_VALUE = "#ffffff"
NOMINAL_OFFSET_M = {"left": -10.0, "centre": 0.0, "right": 10.0}
Place = tuple[float, float]


@dataclass(frozen=True)
class Point:
    name: str
    href: str
    x: float
    y: float
    status: str
    words: str
    colours: dict[str, str]  # by what the plan is coloured


@dataclass(frozen=True)
class Label:
    text: str
    x: float
    y: float
    is_upright: bool


@dataclass(frozen=True)
class Area:
    """A zone, in the colour of its verdict."""

    name: str
    href: str
    corners: str  # as SVG lists them
    middle: Place
    colour: str
    words: str
    is_guessed: bool  # it is the extent of its plates


@dataclass(frozen=True)
class SitePlan:
    width: float
    height: float
    points: list[Point]
    labels: list[Label]
    legends: dict[str, tuple[str, list[tuple[str, str]]]]  # a title, and each colour's words
    picture_id: int | None
    notes: list[str]
    areas: list[Area]
    to_ground: list[float]  # easting and northing at the top left, and their change for a step right, then down


def place_in(frame: Frame, one: Position) -> Place | None:
    """Rightwards and upwards, in metres. Looking up the chainage, left is up."""
    if frame == "grid":
        return None if one.easting_m is None or one.northing_m is None else (one.easting_m, one.northing_m)
    offset_m = NOMINAL_OFFSET_M.get(one.side or "") if one.offset_m is None else one.offset_m
    return None if one.chainage_m is None or offset_m is None else (one.chainage_m, -offset_m)


def _onto_drawing(drawing: SiteDrawing, height: float) -> Callable[[Place], Place]:
    """As complex numbers, a turn and a change of scale are one multiplication."""
    anchors = drawing.placement.anchors if drawing.placement else ()
    ground, paper = (
        [complex(one.across_m, -one.up_m) for one in anchors],
        [complex(one.x * WIDTH, one.y * height) for one in anchors],
    )
    turn_and_scale = (paper[1] - paper[0]) / (ground[1] - ground[0])

    def onto(place: Place) -> Place:
        point = paper[0] + (complex(place[0], -place[1]) - ground[0]) * turn_and_scale
        return point.real, point.imag

    return onto


def _fitted(places: list[Place], frame: Frame) -> tuple[Callable[[Place], Place], float, float]:
    """With the plan's width and height. Along the line, offsets are stretched so that they can be told apart."""
    (left, right), (bottom, top) = ((min(axis), max(axis)) for axis in zip(*places, strict=True))
    long_m, broad_m = max(right - left, 1), max(top - bottom, 1)
    width = max(WIDTH, SECTION_ROOM * len({x for x, _ in places})) if frame == "line" else WIDTH
    x_scale, y_scale = (width - 2 * MARGIN) / long_m, LINE_HEIGHT / broad_m
    if frame == "grid":
        x_scale = y_scale = min(x_scale, 500 / broad_m)
    inset = (width - x_scale * (right - left)) / 2

    def onto(place: Place) -> Place:
        return inset + (place[0] - left) * x_scale, LABEL_ROOM + (top - place[1]) * y_scale

    return onto, width, LABEL_ROOM + y_scale * (top - bottom) + MARGIN / 2


def _values(one: Position) -> dict[str, float | None]:
    to_come_mm = None if one.final_mm is None or one.settlement_mm is None else max(one.final_mm - one.settlement_mm, 0)
    return dict(zip(COLOURED_BY, (one.settlement_mm, one.rate_mm_day, to_come_mm), strict=True))


def _steps(values: list[float | None]) -> list[float]:
    """The edges of equal bands."""
    known = [value for value in values if value is not None] or [0.0]
    return [min(known) + (max(known) - min(known)) * step / len(SCALE) for step in range(len(SCALE) + 1)]


def _colour(value: float | None, steps: list[float]) -> str:
    return NO_VALUE if value is None else SCALE[sum(value > step for step in steps[1:-1])]


def _labels(placed: list[tuple[Position, Place]], zones: Container[str]) -> list[Label]:
    """A section's name stands over its instruments. Where there are few, each has its own."""
    labels, is_few = [], len(placed) <= FEW_INSTRUMENTS
    for section, members in groupby(sorted(placed, key=lambda one: one[0].section or ""), lambda one: one[0].section):
        own = list(members)
        if section and section not in zones:
            x, y = min((at for _, at in own), key=lambda at: at[1])
            labels.append(Label(section, x + 4, y - 12, True))
        labels += [Label(one.name, at[0] + 9, at[1] + 4, False) for one, at in own if is_few or not section]
    return labels


def _point(view: View, one: Position, at: Place, steps: dict[str, list[float]]) -> Point:
    values = {name: value for name, value in _values(one).items() if value is not None}
    figures = [f"{view.label(name)}: {figure(value)}" for name, value in values.items()]
    colours = {"status": PALETTE[one.status], **{name: _colour(values.get(name), steps[name]) for name in steps}}
    words = "\n".join([f"{one.name}: {view.status(one.status).text}", *figures])
    href = view.link("instrument", one.name)
    return Point(one.name, href, round(at[0], 1), round(at[1], 1), one.status, words, colours)


def _legends(view: View, steps: dict[str, list[float]]) -> dict[str, tuple[str, list[tuple[str, str]]]]:
    statuses = ("ok", "unknown", "warning", "action")
    legends = {
        "status": (view("Status"), [(PALETTE[one], f"{SYMBOLS[one]} {view.status(one).text}") for one in statuses])
    }
    for name, edges in steps.items():
        bands = [
            (colour, view("{} to {}", figure(edges[at]), figure(edges[at + 1]))) for at, colour in enumerate(SCALE)
        ]
        legends[name] = view.label(name), [*bands, (NO_VALUE, view("No value"))]
    return legends


def _outline_of(zone: Standing, positions: list[Position]) -> list[Place]:
    if given := zone.subject.settings.get("outline_m"):
        return [(easting_m, northing_m) for easting_m, northing_m in given]
    own = [place for one in positions if one.section == zone.subject.name and (place := place_in("grid", one))]
    extent = extent_of(np.array(own).reshape(-1, 2))
    return list(extent.exterior.coords) if extent else []


def _area(view: View, zone: Standing, corners: list[Place]) -> Area:
    name, href = zone.subject.name, view.link("section", zone.subject.name)
    verdict, stage = answer_cell(view, zone.summary, href), stage_cell(view, zone.summary)
    status = zone.summary.stability if zone.summary.stability in ("warning", "action") else verdict.status or "unknown"
    return Area(
        f"{SYMBOLS[status]} {name}",
        href,
        corners=" ".join(f"{x:.1f},{y:.1f}" for x, y in corners),
        middle=shapely.Polygon(corners).point_on_surface().coords[0],
        colour=PALETTE.get(status, PALETTE["blue"]),
        words=f"{name}: {stage.text}, {verdict.text}",
        is_guessed=not zone.subject.settings.get("outline_m"),
    )


def _to_ground(onto: Callable[[Place], Place]) -> list[float]:
    origin = np.array(onto((0, 0)))
    inverse = np.linalg.inv(np.transpose([onto((1e6, 0)) - origin, onto((0, 1e6)) - origin]) / 1e6)
    return [*(inverse @ -origin).tolist(), *inverse.T.ravel().tolist()]


def _with_room(places: list[Place], share: float) -> list[Place]:
    low, high = np.min(places, axis=0), np.max(places, axis=0)
    room_m = share * max(*(high - low), LEAST_ROOM_M)
    return [*places, tuple(low - room_m), tuple(high + room_m)] if share else places


def _frame_of(positions: list[Position], drawing: SiteDrawing | None, has_zones: bool) -> Frame:
    frames: tuple[Frame, ...] = ("line", "grid")
    if drawing and drawing.placement:
        return drawing.placement.frame
    return (
        "grid" if has_zones else max(frames, key=lambda own: sum(place_in(own, one) is not None for one in positions))
    )


def _notes(view: View, frame: Frame | None, count: int, shown: int, limit: int) -> list[str]:
    notes = [view("Along the chainage, with the left side at the top. Offsets are not to scale.")] * (frame == "line")
    if shown < count:
        notes.append(view("Instruments not shown, having no position on this plan: {}.", count - shown))
    return notes + [view("Only the {} instruments with the worst status are shown.", limit)] * (count >= limit)


def _outlines(zones: Sequence[Standing], positions: list[Position]) -> list[tuple[Standing, list[Place]]]:
    return [(zone, corners) for zone in zones if (corners := _outline_of(zone, positions))]


def _within(drawn: list[tuple[Position, Place]], width: float, height: float) -> list[tuple[Position, Place]]:
    return [(one, (x, y)) for one, (x, y) in drawn if 0 <= x <= width and 0 <= y <= height]


def plan(
    view: View,
    positions: list[Position],
    drawing: SiteDrawing | None,
    limit: int,
    zones: Sequence[Standing] = (),
    room_share: float = 0.0,
) -> SitePlan | None:
    """`room_share` leaves room round it, to draw an outline in."""
    outlines = _outlines(zones, positions)
    frame, laid = _frame_of(positions, drawing, bool(outlines)), drawing if drawing and drawing.placement else None
    outlines = outlines if frame == "grid" else []
    known = [(one, place) for one in positions if (place := place_in(frame, one))]
    if not (places := [place for _, place in known] + [corner for _, corners in outlines for corner in corners]):
        return None
    onto, width, height = _fitted(_with_room(places, room_share), frame)
    if laid:
        width, height = WIDTH, WIDTH * laid.height / laid.width
        onto = _onto_drawing(laid, height)
    placed = _within([(one, onto(place)) for one, place in known], width, height)
    steps = {name: _steps([_values(one)[name] for one, _ in placed]) for name in COLOURED_BY}
    return SitePlan(
        width,
        height,
        points=[_point(view, one, at, steps) for one, at in reversed(placed)],  # the worst on top
        labels=_labels(placed, {zone.subject.name for zone, _ in outlines}),
        legends=_legends(view, steps),
        picture_id=laid.id if laid else None,
        notes=_notes(view, None if laid else frame, len(positions), len(placed), limit),
        areas=[_area(view, zone, list(map(onto, corners))) for zone, corners in outlines],
        to_ground=_to_ground(onto) if frame == "grid" else [],
    )
