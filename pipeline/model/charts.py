"""What is drawn beside the readings, and the charts that a project keeps."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pipeline.model.base import Model, Moment, Name
from pipeline.model.quantities import Measure

MOST_CHARTED = 30
MOST_PREDICTED = 2000


class PredictedPoint(Model):
    time: Moment
    settlement_mm: Annotated[float, Field(ge=-5000, le=50_000)]


def _each_time_once(points: list[PredictedPoint]) -> list[PredictedPoint]:
    if len({point.time for point in points}) < len(points):
        raise ValueError("two have the same time")
    return points


Prediction = Annotated[list[PredictedPoint], Field(max_length=MOST_PREDICTED), AfterValidator(_each_time_once)]


class ChartChoice(Model):
    instruments: Annotated[list[Name], Field(min_length=1, max_length=MOST_CHARTED)]
    quantity: Measure | None = None
    """Not set: each instrument's own."""
    against: Literal["time", "fill"] = "time"
    start: Moment | None = None
    until: Moment | None = None


class SavedChart(ChartChoice):
    name: Name
    in_reports: bool = False
    """It is drawn in every monitoring report."""


def _each_name_once(charts: list[SavedChart]) -> list[SavedChart]:
    if len({chart.name for chart in charts}) < len(charts):
        raise ValueError("two have the same name")
    return charts


SavedCharts = Annotated[list[SavedChart], Field(max_length=100), AfterValidator(_each_name_once)]
