"""Outlines from a file become zones. The instruments that they hold prove their names, axes and unit."""

import re
from collections import Counter
from dataclasses import replace

import shapely

from pipeline.ingest.outlines import Shape
from pipeline.jobs.edits import editing
from pipeline.methods.areas import LARGEST_AREA_M2, Corner, holds
from pipeline.model.errors import RefusalError
from pipeline.model.records import Record
from pipeline.model.site import Section
from pipeline.model.subjects import spelling_key
from pipeline.store import projects, subjects
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject

ZONE_WORD = re.compile(r"^(zone|area|分区)\W*|区$", re.I)


class OutlinedZone(Record):
    name: str
    is_new: bool
    outline_m: list[Corner]
    area_m2: float
    instruments: int


def _bare(name: str) -> str:
    return spelling_key(ZONE_WORD.sub("", name) or name)


def _on_the_grid(shapes: list[Shape], places: list[Corner]) -> list[Shape]:
    """A drawing's own word on its unit is often wrong, so it is not asked."""

    def holds_some(tried: list[Shape], points: list[Corner]) -> bool:
        return any(len(one.corners) > 2 and holds(one.corners, point) for one in tried for point in points)

    from_mm = [replace(one, corners=[(x / 1000, y / 1000) for x, y in one.corners]) for one in shapes]
    is_huge = any(len(one.corners) > 2 and shapely.Polygon(one.corners).area > LARGEST_AREA_M2 for one in shapes)
    if not places or (holds_some(shapes, places) and not is_huge):
        return shapes
    if holds_some(from_mm, places):
        return from_mm
    if holds_some(shapes, [(north, east) for east, north in places]):
        raise RefusalError(
            "The outlines fit the instruments only with easting and northing swapped. Correct one of them."
        )
    if all(abs(x) <= 180 and abs(y) <= 90 for one in shapes for x, y in one.corners) and max(map(max, places)) > 1000:
        raise RefusalError("The outlines seem to be in degrees. Export them in metres, on the instruments' grid.")
    return shapes


def _name_of(shape: Shape, zones: list[Subject], instruments: dict[Corner, Subject], number: int) -> str:
    """A zone that is there already, by its name or by holding most of its instruments; else the file's name for it."""
    known = {_bare(zone.name): zone.name for zone in zones}
    if named := next((known[_bare(name)] for name in shape.names if _bare(name) in known), None):
        return named
    inside = [one for place, one in instruments.items() if len(shape.corners) > 2 and holds(shape.corners, place)]
    held, members = (Counter(one.parent_name for one in some) for some in (inside, instruments.values()))
    most_held = [zone.name for zone in zones if 2 * held[zone.name] > members[zone.name]]
    if len(most_held) == 1:
        return most_held[0]
    taken = {spelling_key(name) for one in inside for name in (one.name, *one.settings.get("aliases", []))}
    return next((name for name in shape.names if spelling_key(name) not in taken), f"Zone {number}")


def _outlined(name: str, shape: Shape, section: Subject | None) -> Section:
    if section and not section.is_zone and section.settings.keys() & {"geometry", "chainage_m"}:
        raise RefusalError(f"{name} is a cross-section. Give the outline another name.")
    try:
        return Section.checked({**(section.document if section else {"name": name}), "outline_m": shape.corners})
    except RefusalError as error:
        raise RefusalError(f"{name}: {error}") from None


def store_outlines(
    connection: Connection, project: StoredProject, shapes: list[Shape], actor: str
) -> list[OutlinedZone]:
    projects.take_turn(connection, project.id)
    sections = {one.name: one for one in subjects.of_kind(connection, project.id, "section")}
    instruments = {
        (one.settings["easting_m"], one.settings["northing_m"]): one
        for one in subjects.of_kind(connection, project.id, "instrument")
        if None not in (one.settings.get("easting_m"), one.settings.get("northing_m"))
    }
    shapes, zones = _on_the_grid(shapes, list(instruments)), [one for one in sections.values() if one.is_zone]
    names = [_name_of(shape, zones, instruments, number) for number, shape in enumerate(shapes, len(zones) + 1)]
    for name in (name for name, count in Counter(names).items() if count > 1):
        raise RefusalError(f"Two outlines are called {name}. Give each a name of its own.")
    outlined = [_outlined(name, shape, sections.get(name)) for name, shape in zip(names, shapes, strict=True)]
    editing.save_subjects(connection, project, "section", [*outlined], actor)
    members = Counter(one.parent_name for one in subjects.of_kind(connection, project.id, "instrument"))
    return [
        OutlinedZone(
            name=zone.name,
            is_new=zone.name not in sections,
            outline_m=zone.outline_m,
            area_m2=shapely.Polygon(zone.outline_m).area,
            instruments=members[zone.name],
        )
        for zone in outlined
    ]
