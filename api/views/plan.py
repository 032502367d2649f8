"""The instruments seen from above: along the line, by their coordinates, or over the site drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

from api.views.blocks import PALETTE, View
from api.views.labels import SYMBOLS
from pipeline.alarms.wording import figure
from pipeline.store.diary import Frame, SiteDrawing
from pipeline.store.overview import Position

WIDTH = 1160
MARGIN = 40
LABEL_ROOM = 80
LINE_HEIGHT = 170
SECTION_ROOM = 22
FEW_INSTRUMENTS = 30
SCALE = ("#fde7a8", "#fbb65c", "#ef7a3c", "#c93a32", "#7a1440")  # light to dark, in grey too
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
class SitePlan:
    width: float
    height: float
    points: list[Point]
    labels: list[Label]
    legends: dict[str, tuple[str, list[tuple[str, str]]]]  # a title, and each colour's words
    picture_id: int | None
    notes: list[str]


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
    return {"settlement_mm": one.settlement_mm, "rate_mm_day": one.rate_mm_day, "to_come_mm": to_come_mm}


def _steps(values: list[float | None]) -> list[float]:
    """The edges of equal bands."""
    known = [value for value in values if value is not None] or [0.0]
    return [min(known) + (max(known) - min(known)) * step / len(SCALE) for step in range(len(SCALE) + 1)]


def _colour(value: float | None, steps: list[float]) -> str:
    return NO_VALUE if value is None else SCALE[sum(value > step for step in steps[1:-1])]


def _labels(placed: list[tuple[Position, Place]]) -> list[Label]:
    """A section's name stands over its instruments. Where there are few, each has its own."""
    labels, is_few = [], len(placed) <= FEW_INSTRUMENTS
    for section, members in groupby(sorted(placed, key=lambda one: one[0].section or ""), lambda one: one[0].section):
        own = list(members)
        if section:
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


def plan(view: View, positions: list[Position], drawing: SiteDrawing | None, limit: int) -> SitePlan | None:
    frames: tuple[Frame, ...] = ("line", "grid")
    frame = max(frames, key=lambda own: sum(place_in(own, one) is not None for one in positions))
    frame = drawing.placement.frame if drawing and drawing.placement else frame
    known = [(one, place) for one in positions if (place := place_in(frame, one))]
    if not known:
        return None
    onto, width, height = _fitted([place for _, place in known], frame)
    notes = [view("Along the chainage, with the left side at the top. Offsets are not to scale.")] * (frame == "line")
    if drawing and drawing.placement:
        width, height, notes = WIDTH, WIDTH * drawing.height / drawing.width, []
        onto = _onto_drawing(drawing, height)
    everywhere = [(one, onto(place)) for one, place in known]
    placed = [(one, at) for one, at in everywhere if 0 <= at[0] <= width and 0 <= at[1] <= height]
    if len(placed) < len(positions):
        notes.append(view("Instruments not shown, having no position on this plan: {}.", len(positions) - len(placed)))
    notes += [view("Only the {} instruments with the worst status are shown.", limit)] * (len(positions) >= limit)
    steps = {name: _steps([_values(one)[name] for one, _ in placed]) for name in _values(positions[0])}
    points = [_point(view, one, at, steps) for one, at in reversed(placed)]  # the worst on top
    picture_id = drawing.id if drawing and drawing.placement else None
    return SitePlan(width, height, points, _labels(placed), _legends(view, steps), picture_id, notes)
