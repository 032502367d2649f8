import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response

from api import exports, flat
from api.charting import span_of
from api.flat import SeriesRow, StatusRow
from api.http.access import ProjectCall, Viewer
from api.http.routes.readings import End, Start
from api.http.schemas import TimeSeries, download, json_reply
from pipeline.jobs.cases import cases_in_batches, load_case
from pipeline.methods.thinning import keep_extremes
from pipeline.model import clock
from pipeline.model.base import Json, Name
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import OTHER_QUANTITY, Measure
from pipeline.model.records import Record
from pipeline.store import changes, reports, subjects
from pipeline.store.records import ALL_TIME

router = APIRouter(tags=["dashboards"])
MOST_ROWS = 500_000
MOST_INSTRUMENTS = 500
RATE_LOOK_BACK_DAYS = 16  # before the first row, so that it too has a rate from readings as they are
SINCE = "The `cursor` of an earlier answer, which is also in its header X-Cursor. Only what has changed is given."


class StatusTable(Record):
    items: list[StatusRow]
    cursor: str


class SeriesTable(Record):
    items: list[SeriesRow]
    cursor: str
    whole: list[str]
    """After a cursor: the instruments whose series are given whole, since an edit may have changed any part."""


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: list[Json]
    cursor: str
    more: Json

    def as_json(self) -> Response:
        reply = json_reply({"items": self.rows, "cursor": self.cursor, **self.more})
        reply.headers["X-Cursor"] = self.cursor
        return reply

    def as_csv(self, call: ProjectCall, name: str) -> Response:
        content = b"".join(exports.csv_chunks(self.columns, [[list(row.values()) for row in self.rows]]))
        filename = f"{call.project.key}{'-simulated' * call.project.settings.simulated}-{name}.csv"
        reply = download(content, filename, "text/csv")
        reply.headers["X-Cursor"] = self.cursor
        return reply


def _status(
    call: Viewer,
    kind: Literal["section", "instrument", "structure", "foundation", "load_test"] | None = None,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}:[0-9]{1,18}:([0-9]{1,18},?)*$", max_length=4000, description=SINCE)
    ] = None,
) -> Table:
    with call.database.snapshot() as connection:
        found = changes.standings(connection, call.project.id, kind, cursor)
    rows = [flat.status_row(row, call.project.settings.simulated) for row in found.rows]
    return Table(flat.STATUS_COLUMNS, rows, found.cursor, {})


@router.get("/projects/{key}/status", response_model=StatusTable)
def get_status(table: Annotated[Table, Depends(_status)]) -> Response:
    """One row for each subject, with its stage, verdicts and headline figures."""
    return table.as_json()


@router.get("/projects/{key}/status.csv", response_class=Response)
def export_status(call: Viewer, table: Annotated[Table, Depends(_status)]) -> Response:
    return table.as_csv(call, "status")


def _series(
    call: Viewer,
    instrument: Annotated[list[Name] | None, Query(description="Repeat it for more.")] = None,
    section: Annotated[Name | None, Query(description="All its instruments.")] = None,
    quantity: Annotated[Measure | None, Query(description="Not set: each instrument's own.")] = None,
    start: Start = None,
    end: End = None,
    max_points: Annotated[int | None, Query(ge=4, le=20_000, description="Of each series. The extremes stay.")] = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description=SINCE)] = None,
) -> Table:
    project, rows = call.project, list[Json]()
    with call.database.snapshot() as connection:
        named = [
            subjects.get(connection, project.id, "instrument", name)
            for name in (instrument or [])[: MOST_INSTRUMENTS + 1]
        ]
        named += (
            subjects.members(connection, [subjects.get(connection, project.id, "section", section).id])
            if section
            else []
        )
        wanted = {one.id: one for one in named}
        if not (instrument or section) or len(wanted) > MOST_INSTRUMENTS:
            raise RefusalError(f"Name a section, or up to {MOST_INSTRUMENTS} instruments.")
        since = (
            changes.first_changed_days(connection, project.id, list(wanted), int(cursor))
            if cursor
            else dict.fromkeys(wanted, -math.inf)
        )
        chosen, (first_day, last_day) = (
            [one for one in wanted.values() if one.id in since],
            span_of(project, start, end),
        )
        raw = (max(first_day, min(since.values(), default=0)) - RATE_LOOK_BACK_DAYS, last_day)
        for one, case in zip(chosen, cases_in_batches(connection, chosen, 10, raw), strict=True):
            span, own = (max(first_day, since[one.id]), last_day), case.instrument
            rows += [
                dict(zip(flat.SERIES_COLUMNS, row, strict=True))
                for row in flat.series_rows(own, quantity or own.main_measure, span, max_points)
            ]
            if len(rows) > MOST_ROWS:
                raise TooLargeError(f"That is over {MOST_ROWS} rows. Give max_points, or a shorter time.")
        whole = [one.name for one in chosen if cursor and since[one.id] == -math.inf]
        return Table(flat.SERIES_COLUMNS, rows, str(reports.last_audit_id(connection, project.id)), {"whole": whole})


@router.get("/projects/{key}/series.json", response_model=SeriesTable)
def get_several_series(table: Annotated[Table, Depends(_series)]) -> Response:
    """Several series at once, with their rates, one row for each reading."""
    return table.as_json()


@router.get("/projects/{key}/series.csv", response_class=Response)
def export_series(call: Viewer, table: Annotated[Table, Depends(_series)]) -> Response:
    return table.as_csv(call, "series")


@router.get("/projects/{key}/series", response_model=TimeSeries)
def get_series(
    request: Request,
    call: Viewer,
    instrument: Annotated[Name, Query(description="One. For several, use series.json or series.csv.")],
    quantity: Measure | None = None,
    start: Start = None,
    end: End = None,
    max_points: Annotated[int, Query(ge=4, le=20_000)] = 1000,
) -> Response:
    """After baselines and calibrations, and without excluded readings. Thinning keeps the extremes."""
    if len(set(request.query_params.getlist("instrument"))) > 1:
        raise RefusalError("This route gives one instrument. For several, use series.json or series.csv.")
    span = [
        clock.to_day(time, call.project.zone) if time else edge
        for time, edge in zip((start, end), ALL_TIME, strict=True)
    ]
    with call.transaction() as connection:
        subject = subjects.get(connection, call.project.id, "instrument", instrument)
        own = load_case(connection, subject, (span[0], span[1])).instrument
    measure = quantity or (OTHER_QUANTITY if subject.watches(Watches.OTHER) else "settlement_mm")
    series = own.measure(measure)
    inside = np.flatnonzero((series.days >= span[0]) & (series.days <= span[1]))
    shown = inside[keep_extremes(series.values[inside], max_points)].tolist()
    points = [
        {"time": own.scope.when(series.days[at]), "value": series.values[at], "flag": series.flags.get(at)}
        for at in shown
    ]
    described = {"instrument": instrument, "quantity": measure, "unit": own.settings.unit_of(measure)}
    return json_reply(described | {"total": len(inside), "points": points})
