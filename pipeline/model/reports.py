"""What is asked of a report."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field

from pipeline.model.base import Chainage, Model, Moment, Name, Text
from pipeline.model.site import Language

Period = Literal["day", "week", "month"]
ReportKind = Literal["monitoring", "unloading", "foundation", "structure", "handover", "trigger_plan", "volumes"]


class ReportRequest(Model):
    kind: ReportKind = "monitoring"
    language: Language = "en"
    period: Period | None = None
    """It ends at `until`. Not set, and with no `start`: a week."""
    start: Moment | None = None
    until: Moment | None = None
    """A date alone counts to its end. Not set: now."""
    detail: Literal["summary", "full"] = "summary"
    """`full` adds each subject's charts and checks."""
    sections: Annotated[list[Name], Field(max_length=200)] = []
    """For unloading and hand-over: these, and those from `from_m` to `to_m`."""
    from_m: Chainage | None = None
    to_m: Chainage | None = None
    foundation: Name | None = None
    structure: Name | None = None
    remarks: Text = ""


def start_of(period: Period, end: datetime) -> datetime:
    """A month that ends on its last day is that whole calendar month."""
    if period != "month":
        return end - timedelta(days=7 if period == "week" else 1)
    last_of_previous = end.replace(day=1) - timedelta(days=1)
    is_last_day = (end + timedelta(days=1)).day == 1
    return last_of_previous if is_last_day else last_of_previous.replace(day=min(end.day, last_of_previous.day))
