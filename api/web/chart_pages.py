"""The page on which any instruments are charted together."""

from collections import defaultdict
from typing import Annotated, Literal, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from api.charting import chart_blocks, named
from api.http.access import Viewer
from api.web.rendering import page, view_of
from pipeline.model.base import Name, Text
from pipeline.model.charts import ChartChoice
from pipeline.model.errors import NotFoundError
from pipeline.model.quantities import Measure
from pipeline.store import subjects

router = APIRouter()


def query_of(choice: ChartChoice) -> str:
    """As the routes for its picture and its numbers take it."""
    given = {"instrument": choice.instruments, "quantity": choice.quantity, "from": choice.start, "until": choice.until}
    return urlencode({name: value for name, value in given.items() if value}, doseq=True)


@router.get("/projects/{key}/charts")
def charts_page(
    request: Request,
    call: Viewer,
    instrument: Annotated[list[Name] | None, Query()] = None,
    quantity: Measure | Literal[""] = "",
    against: Literal["time", "fill"] = "time",
    start: Annotated[Text, Query(alias="from")] = "",
    until: Text = "",
    saved: Name | None = None,
) -> Response:
    view, kept = view_of(request, call.project), {one.name: one for one in call.project.settings.charts}
    if saved and saved not in kept:
        raise NotFoundError(f"There is no chart {saved} in this project.")
    given = {"instruments": instrument, "quantity": quantity, "against": against, "start": start, "until": until}
    asked = ChartChoice.checked({name: value for name, value in given.items() if value}) if instrument else None
    choice, groups = kept[saved] if saved else asked, defaultdict(list)
    with call.transaction() as connection:
        if choice and (found := named(connection, call.project.id, choice.instruments)):  # some may be renamed
            choice = choice.model_copy(update={"instruments": [one.name for one in found]})
        for one in subjects.of_kind(connection, call.project.id, "instrument"):
            groups[one.parent_name or view("In no section")].append(one.name)
        blocks = chart_blocks(view, connection, call.project, saved or view("Chart"), choice) if choice else []
    return page(
        request,
        "charts.html",
        call.project,
        choice=choice,
        query=query_of(choice) if choice else "",
        saved=kept.get(saved or ""),
        kept=list(kept),
        groups=groups,
        blocks=blocks,
        measures=get_args(Measure),
    )
