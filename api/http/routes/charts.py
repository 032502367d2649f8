from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from api.charting import chart_blocks
from api.http.access import Engineer, ProjectCall, Viewer
from api.http.routes.readings import End, Start
from api.http.routes.set_up import WORKBOOK_BODY, Content
from api.http.schemas import Page, download
from api.views.blocks import Chart, View
from pipeline.ingest.options import DateOrder, ImportOptions
from pipeline.ingest.predictions import read_prediction
from pipeline.ingest.request import Request
from pipeline.jobs.edits import editing
from pipeline.model.base import Moment, Name
from pipeline.model.charts import ChartChoice, PredictedPoint, SavedChart
from pipeline.model.errors import NotFoundError, RefusalError
from pipeline.model.language import translator
from pipeline.model.quantities import Measure
from pipeline.model.site import Language
from pipeline.store import projects, subjects

router = APIRouter(tags=["charts"])
Instruments = Annotated[list[Name], Query(description="Repeat it for more.")]


def _require_all(call: ProjectCall, choice: ChartChoice) -> None:
    with call.transaction() as connection:
        found = subjects.instruments_spelt(connection, call.project.id, choice.instruments)
    for name in (name for name in choice.instruments if name not in found):
        raise NotFoundError(f"There is no instrument {name} in this project.")


def _choice(
    call: Viewer,
    instrument: Instruments,
    quantity: Measure | None = None,
    against: Literal["time", "fill"] = "time",
    start: Start = None,
    end: End = None,
) -> ChartChoice:
    given = {"instruments": instrument, "quantity": quantity, "against": against, "start": start, "until": end}
    _require_all(call, choice := ChartChoice.checked(given))
    return choice


@router.get("/projects/{key}/chart.png", response_class=Response)
def get_chart(
    call: Viewer, choice: Annotated[ChartChoice, Depends(_choice)], title: Name | None = None, language: Language = "en"
) -> Response:
    """Any instruments together, against time or against the fill."""
    from api.reports.figures import draw  # slow to import

    project = call.project
    view = View(translator(language), project.zone, project.key)
    heading = " · ".join(
        [title or project.settings.name, *[view("Simulated data. Not for decisions.")] * project.settings.simulated]
    )
    with call.transaction() as connection:
        chart = chart_blocks(view, connection, project, heading, choice)[0]
    if not isinstance(chart, Chart):
        raise RefusalError("These instruments have nothing to draw.")
    return download(draw(chart, {"png"})["png"], f"{title or project.key}.png", "image/png")


@router.get("/projects/{key}/charts")
def list_charts(call: Viewer) -> Page[SavedChart]:
    return Page(items=call.project.settings.charts)


def _keep(call: ProjectCall, name: str, chart: SavedChart | None) -> None:
    with call.transaction() as connection:
        projects.take_turn(connection, call.project.id)
        kept = {one.name: one for one in projects.get(connection, call.project.key).settings.charts}
        if chart is None and name not in kept:
            raise NotFoundError(f"There is no chart {name} in this project.")
        listed = [one.written() for one in (kept | {name: chart}).values() if one]
        editing.patch_project(connection, call.project, {"charts": listed}, call.caller.name)


@router.post("/projects/{key}/charts", status_code=201)
def save_chart(call: Engineer, chart: SavedChart) -> SavedChart:
    """It replaces one of the same name."""
    _require_all(call, chart)
    _keep(call, chart.name, chart)
    return chart


@router.delete("/projects/{key}/charts/{name:path}", status_code=204)
def remove_chart(call: Engineer, name: Name) -> None:
    _keep(call, name, None)


@router.put("/projects/{key}/predicted", openapi_extra=WORKBOOK_BODY)
def upload_prediction(
    call: Engineer,
    content: Content,
    instrument: Name | None = None,
    section: Name | None = None,
    start_date: Annotated[Moment | None, Query(description="Day 0 of a file in elapsed days.")] = None,
    date_order: DateOrder | None = None,
) -> Page[PredictedPoint]:
    """The designer's settlement for a plate or a section, from CSV or Excel. It replaces the setting `predicted`."""
    if (instrument is None) == (section is None):
        raise RefusalError("Name an instrument or a section.")
    options = ImportOptions(start_date=start_date, date_order=date_order)
    points = read_prediction(content, Request("The prediction", options, call.project.settings.timezone))
    with call.transaction() as connection:
        kind: Literal["instrument", "section"] = "instrument" if instrument else "section"
        editing.patch_subject(
            connection, call.project, kind, instrument or section or "", {"predicted": points}, call.caller.name
        )
    return Page(items=list(map(PredictedPoint.checked, points)))
