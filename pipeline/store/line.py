"""A project's sections along the chainage, with what each says of its settlement in service."""

from dataclasses import dataclass

from pipeline.model.places import line_of
from pipeline.model.summary import InService
from pipeline.store.database import Connection, rows_as


@dataclass(frozen=True)
class PlacedSection:
    id: int
    name: str
    chainage_m: float
    service: InService | None


def placed_sections(connection: Connection, project_id: int) -> list[PlacedSection]:
    query = """SELECT id, name, settings -> 'chainage_m' AS chainage_m, summary -> 'service' AS service
               FROM subjects JOIN standings ON subject_id = id
               WHERE standings.project_id = :project AND standings.kind = 'section'
                 AND settings -> 'chainage_m' <> 'null'"""
    return rows_as(PlacedSection, connection, query, project=project_id)


def beside(placed: list[PlacedSection], name: str, chainage_m: float | None) -> list[PlacedSection]:
    """The next one on each side, on the same line."""
    if chainage_m is None:
        return []
    own = sorted((one for one in placed if line_of(one.name) == line_of(name)), key=lambda one: one.chainage_m)
    return [one for one in own if one.chainage_m < chainage_m][-1:] + [
        one for one in own if one.chainage_m > chainage_m
    ][:1]
