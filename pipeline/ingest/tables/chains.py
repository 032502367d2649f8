"""Step 1, continued: columns that each have a depth and an axis in their header, as a plain table."""

import re
from dataclasses import replace
from typing import NamedTuple

from pipeline.ingest.glossary import NAME
from pipeline.ingest.tables.block import Block, Heading, Line, heading_of
from pipeline.ingest.units import split_unit
from pipeline.ingest.vocabulary import meaning_of, words

DEPTH = re.compile(r"(?<![a-z\d.])(?:z|d|depth|深度?|@)?[ _=]?-?(\d{1,3}(?:[.,p]\d{1,2})?) ?m(?![a-z/])", re.I)
AXIS = re.compile(r"(?<![a-z\d])([abxy])(?:[ _-]?(?:axis|轴|向))?(?![a-z\d])", re.I)


class _Sensor(NamedTuple):
    heading: Heading
    name: str
    depth: str
    header: str  # of its column in the plain table


def _sensor(heading: Heading) -> _Sensor | None:
    text = heading.text
    if heading.content != "number" or not (depth := DEPTH.search(text)):
        return None
    rest, unit = split_unit(f"{text[: depth.start()]} {text[depth.end() :]}".strip())
    if not (axis := AXIS.search(rest)):
        return None
    rest = f"{rest[: axis.start()]} {rest[axis.end() :]}".replace("_", " ")
    name = NAME.search(rest)
    said = meaning_of(NAME.sub(" ", rest))
    if said.role not in (None, "movement", "lateral_mm") or re.search("tilt|sin|deg", words(rest)):
        return None
    header = f"{'Incremental' if said.is_change else 'Cumulative'} displacement {'A' if axis[1] in 'aAxX' else 'B'}"
    depth_m = depth[1].replace(",", ".").replace("p", ".")
    return _Sensor(heading, name[0] if name else "", depth_m, f"{header} ({unit})" if unit else header)


def sensors_of(block: Block) -> list[_Sensor]:
    """Empty unless there are several depths, and a date for each row."""
    found = [sensor for heading in block.headings if (sensor := _sensor(heading))]
    is_dated = any(heading.content == "date" for heading in block.headings)
    return found if is_dated and len({sensor.depth for sensor in found}) > 1 else []


def _positions_by_place(sensors: list[_Sensor]) -> dict[tuple[str, str], dict[str, int]]:
    """By instrument and depth, the column of each header."""
    places: dict[tuple[str, str], dict[str, int]] = {}
    for sensor in sensors:
        places.setdefault((sensor.name, sensor.depth), {})[sensor.header] = sensor.heading.position
    return places


def unchained(block: Block) -> Block:
    """Each line keeps its row number."""
    if not (sensors := sensors_of(block)):
        return block
    timed = [one for one in block.headings if one.content in ("date", "clock")]
    headers, is_named = list(dict.fromkeys(one.header for one in sensors)), any(one.name for one in sensors)
    places = _positions_by_place(sensors)
    lines = [
        Line(
            line.number,
            [
                *(line.at(one.position) for one in timed),
                *[name] * is_named,
                depth,
                *(line.at(own[header]) if header in own else "" for header in headers),
            ],
        )
        for line in block.lines
        for (name, depth), own in places.items()
    ]
    first = sensors[0].heading.position
    columns: list[tuple[tuple[str, ...], tuple[int, ...]]] = [(one.parts, (one.position,)) for one in timed]
    columns += [((header,), (first,)) for header in (*["Instrument"] * is_named, "Depth (m)")]
    columns += [((own,), tuple(one.heading.position for one in sensors if one.header == own)) for own in headers]
    headings = tuple(
        replace(heading_of(at, parts, lines), sources=sources) for at, (parts, sources) in enumerate(columns)
    )
    used = [*timed, *(one.heading for one in sensors)]
    left_out = tuple(one.label for one in block.headings if one not in used)
    return replace(block, headings=headings, lines=lines, layout=("chain", *headers), left_out=left_out)
