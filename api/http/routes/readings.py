import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BeforeValidator, Field, model_validator

from api import exports
from api.ags4 import ags4
from api.http.access import Engineer, ProjectCall, Uploader, Viewer
from api.http.schemas import Page, Reading, UploadReport, disposition, download
from pipeline.ingest.formats.quantity_rows import UNKNOWN_MARK
from pipeline.ingest.glossary import OTHER_THINGS
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.report import ImportReport
from pipeline.ingest.vocabulary import words
from pipeline.jobs.cases import cases_in_batches
from pipeline.jobs.edits import editing
from pipeline.jobs.flagged import ShownReading, flagged_readings
from pipeline.jobs.intake import importing
from pipeline.model import clock
from pipeline.model.base import Model, Moment, Name, Number, Reason
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.instrument_kinds import KINDS, Watches
from pipeline.model.quantities import OTHER_QUANTITY, STORED_QUANTITIES, Review
from pipeline.store import projects, reading_rows, subjects
from pipeline.store.paging import Listing
from pipeline.store.reading_rows import Position, Selection
from pipeline.store.records import ALL_TIME
from pipeline.store.subjects import Subject

router = APIRouter(tags=["readings"])
CSV_COLUMNS = ("instrument", "time", "depth_m", "quantity", "value", "flag", "review", "upload_id", "source_row")
CSV_PAGE = 20_000
MAX_AGS_READINGS = 2_000_000
Start = Annotated[Moment | None, Query(alias="from")]
End = Annotated[Moment | None, Query(alias="until")]


class TypedReading(Model):
    instrument: Name
    quantity: Name | None = None
    """Not set: what the instrument measures. For a toe it is `settlement_mm`, unless readings have their own times."""
    value: Annotated[Number | None, BeforeValidator(lambda sent: None if sent in ("NAN", "NaN") else sent)]
    """Null or "NAN" is no reading."""
    depth_m: Number = 0.0
    """For a profile gauge, the distance."""
    time: Moment | None = None
    """Not set: that of the request."""


class TypedReadings(Model):
    time: Moment | None = None
    readings: Annotated[list[TypedReading], Field(min_length=1, max_length=20_000)]
    on_conflict: Literal["keep", "replace"] | None = None

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.time is None and not all(reading.time for reading in self.readings):
            raise ValueError("give a time, for all the readings or for each")
        return self


class Correction(TypedReading):
    value: Number
    time: Moment
    reason: Reason


class ReviewRequest(Model):
    instrument: Name
    time: Moment
    until: Moment | None = None
    """For a run of readings."""
    quantity: Name | None = None
    """Not set: everything read at that time."""
    depth_m: Number | None = None
    reason: Reason


def _selection(
    call: Viewer, instrument: Name | None = None, quantity: Name | None = None, start: Start = None, end: End = None
) -> Selection:
    with call.transaction() as connection:
        subject_id = subjects.get(connection, call.project.id, "instrument", instrument).id if instrument else None
    zone = call.project.zone
    return Selection(
        call.project.id, subject_id, quantity, start and clock.in_zone(start, zone), end and clock.in_zone(end, zone)
    )


Selected = Annotated[Selection, Depends(_selection)]


def _cursor(position: Position) -> str:
    series_id, time, depth_m, upload_id = position
    return f"{series_id}_{clock.to_microseconds(time)}_{depth_m:.6f}_{upload_id}"


def _position(cursor: str) -> Position:
    try:
        series_id, time_us, depth_m, upload_id = cursor.split("_")
        return int(series_id), clock.from_microseconds(int(time_us)), float(depth_m), int(upload_id)
    except (ValueError, OverflowError):
        raise RefusalError("The cursor is not one that this route gave.") from None


@router.get("/projects/{key}/readings", response_model=Page[Reading])
def list_readings(
    call: Viewer,
    selection: Selected,
    history: Annotated[
        bool, Query(description="Superseded and withdrawn readings too, and deleted instruments'.")
    ] = False,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,9}_-?[0-9]{1,17}_-?[0-9.]{1,12}_[0-9]{1,9}$")] = None,
) -> Listing[ShownReading]:
    """As stored, each with its flag, its upload and its row in that file."""
    with call.transaction() as connection:
        rows = reading_rows.listing(
            connection, replace(selection, with_history=history), limit + 1, _position(cursor) if cursor else None
        )
        items = flagged_readings(connection, rows[:limit])
    return Listing(items, _cursor(rows[limit - 1].position) if len(rows) > limit else None)


@router.get("/projects/{key}/readings.csv", response_class=Response)
def export_readings(call: Viewer, selection: Selected) -> Response:
    """A CSV that can be uploaded again."""

    def pages() -> Iterator[list[list[object]]]:
        after = None
        while True:
            with call.transaction() as connection:
                rows = reading_rows.listing(connection, selection, CSV_PAGE, after)
                items = flagged_readings(connection, rows)
            yield [
                [
                    item.time.astimezone(call.project.zone) if name == "time" else getattr(item, name)
                    for name in CSV_COLUMNS
                ]
                for item in items
            ]
            if len(rows) < CSV_PAGE:
                return
            after = rows[-1].position

    filename = f"{call.project.key}{'-simulated' * call.project.settings.simulated}-readings.csv"
    return StreamingResponse(
        exports.csv_chunks(CSV_COLUMNS, pages()), media_type="text/csv", headers=disposition(filename)
    )


@router.get("/projects/{key}/readings.ags", response_class=Response)
def export_ags4(call: Viewer, section: Name | None = None) -> Response:
    """Monitoring data as AGS4: settlement, lateral movement, profiles, pressures and loads."""
    with call.transaction() as connection:
        chosen = (
            subjects.members(connection, [subjects.get(connection, call.project.id, "section", section).id])
            if section
            else subjects.of_kind(connection, call.project.id, "instrument")
        )
        if reading_rows.count(connection, [subject.id for subject in chosen]) > MAX_AGS_READINGS:
            raise TooLargeError(f"An AGS4 file may hold {MAX_AGS_READINGS} readings. Export one section at a time.")
        content = ags4(call.project.settings, cases_in_batches(connection, chosen, raw=ALL_TIME))
    return download(content, f"{call.project.key}.ags", "text/plain")


def _quantity(reading: TypedReading, instrument: Subject | None, is_pushed: bool = False) -> str:
    if reading.quantity:
        return reading.quantity
    if instrument is None:
        is_no_plate = OTHER_THINGS.search(words(reading.instrument))
        return OTHER_QUANTITY if is_no_plate else "settlement_mm"
    keeps_the_default = instrument.watches(Watches.TOE) and not is_pushed  # as released: a stake may be levelled
    return "settlement_mm" if keeps_the_default else KINDS[instrument.own_kind].quantities[0]


def _store_typed(call: ProjectCall, typed: TypedReadings, name: str, preview: bool = False) -> ImportReport:
    """A reading of an unknown quantity is reported, and the others are stored."""
    with call.transaction() as connection:
        known = subjects.instruments_spelt(connection, call.project.id, {one.instrument for one in typed.readings})
    is_pushed = any(one.time for one in typed.readings)
    quantities = [_quantity(one, known.get(one.instrument), is_pushed) for one in typed.readings]
    if not set(quantities) & set(STORED_QUANTITIES):
        raise RefusalError(f"{quantities[0]} is no quantity. There are: {', '.join(STORED_QUANTITIES)}.")
    times = [clock.in_zone(one.time or typed.time or clock.now(), call.project.zone) for one in typed.readings]
    rows = [
        (
            one.instrument,
            time,
            one.depth_m,
            quantity if quantity in STORED_QUANTITIES else quantity + UNKNOWN_MARK,
            one.value,
        )
        for one, time, quantity in zip(typed.readings, times, quantities, strict=True)
    ]
    file = io.BytesIO(b"".join(exports.csv_chunks(CSV_COLUMNS[:5], [rows])))
    options = ImportOptions(
        sign="down_positive", decimal="point", on_conflict=typed.on_conflict, skip_unknown=is_pushed
    )
    return importing.import_file(
        call.database,
        call.project,
        file,
        f"{name}-{max(times).astimezone(call.project.zone):%Y-%m-%d}.csv",
        options,
        call.caller.name,
        preview,
        granted=call.granted,
    )


@router.post("/projects/{key}/readings", status_code=201, response_model=UploadReport)
def enter_readings(call: Uploader, typed: TypedReadings) -> ImportReport:
    """Readings typed in, or pushed by a logger. They are kept as a small CSV upload like any other."""
    return _store_typed(call, typed, "typed")


@router.post("/projects/{key}/readings/preview", response_model=UploadReport)
def preview_readings(call: Uploader, typed: TypedReadings) -> ImportReport:
    """Each typed value beside the one before, with what was expected of an odd one. Stores nothing."""
    return _store_typed(call, typed, "typed", preview=True)


@router.post("/projects/{key}/readings/correct", status_code=201, response_model=UploadReport)
def correct_reading(call: Engineer, given: Correction) -> ImportReport:
    """The old value stays in the history, and comes back if this upload is withdrawn."""
    time = clock.in_zone(given.time, call.project.zone)
    with call.transaction() as connection:
        instrument = subjects.get(connection, call.project.id, "instrument", given.instrument)
        selection = Selection(call.project.id, instrument.id, _quantity(given, instrument), time, time)
        stored = [row for row in reading_rows.listing(connection, selection, 5000) if row.depth_m == given.depth_m]
    if not stored:
        raise RefusalError(f"{instrument.name} has no reading at that time.")
    report = _store_typed(call, TypedReadings(time=time, readings=[given], on_conflict="replace"), "correction")
    with call.transaction() as connection:
        detail = {**given.written(), "time": time.isoformat(), "was": stored[0].value, "upload": report.id}
        projects.record(connection, call.project.id, call.caller.name, "correct reading", detail)
    return report


def _review(call: ProjectCall, request: ReviewRequest, verdict: Review) -> None:
    start, end = (clock.in_zone(moment, call.project.zone) for moment in (request.time, request.until or request.time))
    with call.transaction() as connection:
        instrument = subjects.get(connection, call.project.id, "instrument", request.instrument)
        selection = Selection(call.project.id, instrument.id, request.quantity, start, end)
        editing.review_readings(
            connection, call.project, instrument, selection, request.depth_m, verdict, request.reason, call.caller.name
        )


@router.post("/projects/{key}/readings/exclude", status_code=204)
def exclude_readings(call: Engineer, request: ReviewRequest) -> None:
    """Leave readings out of every analysis. They stay stored and visible."""
    _review(call, request, Review.EXCLUDED)


@router.post("/projects/{key}/readings/restore", status_code=204)
def restore_readings(call: Engineer, request: ReviewRequest) -> None:
    """Bring excluded readings back, or confirm flagged ones as real."""
    _review(call, request, Review.CONFIRMED)
