"""The whole job at once: along the line, across it, and what its verdicts lack."""

from typing import Annotated

from fastapi import APIRouter, Query

from api import line
from api.http.access import Viewer
from api.http.schemas import Page
from api.overview import Lack, every_section, lacks
from api.schedule import DueReading, reading_schedule
from pipeline.model.base import Name
from pipeline.store import subjects

router = APIRouter(tags=["results"])


@router.get("/projects/{key}/along")
def along_the_line(call: Viewer) -> Page[line.Line]:
    """Every section with a chainage, and the differential settlement between neighbours."""
    with call.transaction() as connection:
        return Page(items=line.along(every_section(connection, call.project)))


@router.get("/projects/{key}/across")
def across_the_line(call: Viewer, section: Name) -> line.Line:
    """A section's plates by their offset."""
    with call.transaction() as connection:
        members = subjects.members(connection, [subjects.get(connection, call.project.id, "section", section).id])
        return line.across(list(subjects.standings_of(connection, [member.id for member in members]).values()))


@router.get("/projects/{key}/needs")
def what_verdicts_need(call: Viewer) -> Page[Lack]:
    """What keeps the sections' verdicts unknown."""
    with call.transaction() as connection:
        return Page(items=lacks(every_section(connection, call.project)))


@router.get("/projects/{key}/schedule")
def readings_due(call: Viewer, days_ahead: Annotated[int, Query(ge=0, le=1000)] = 0) -> Page[DueReading]:
    """The instruments of sections that are overdue or due today, by the reading schedule of their stage."""
    with call.transaction() as connection:
        return Page(items=reading_schedule(connection, call.project, days_ahead))
