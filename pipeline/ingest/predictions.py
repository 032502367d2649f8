"""A designer's table of predicted settlement: a column of dates or days, and one of settlement."""

import io
from datetime import datetime, timedelta
from math import isnan

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.messages import FileRefusedError
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet, TextFile
from pipeline.ingest.units import DURATION_DAYS, factor_to, split_unit
from pipeline.ingest.vocabulary import meaning_of, quantities_named
from pipeline.ingest.workbooks import SIGNATURES, read_workbook
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.errors import RefusalError

HEADER_SEARCH_ROWS = 15
NO_TABLE = "The file needs a column of dates or days, and one of settlement with its unit."
LONGEST_DAYS = 40_000


def _header(sheet: Sheet) -> tuple[int, Row, int]:
    """Its row's number, its cells, and the column of the time."""
    for number, row in enumerate(sheet.head[:HEADER_SEARCH_ROWS], 1):
        roles = [meaning_of(text).role for text in row]
        if sum(map(bool, row)) > 1 and (role := next((one for one in ("time", "day") if one in roles), None)):
            return number, row, roles.index(role)
    raise RefusalError(NO_TABLE)


def _settlement_column(header: Row, time_column: int) -> int:
    others = [at for at, text in enumerate(header) if text and at != time_column]
    named = [at for at in others if "settlement_mm" in quantities_named(header[at])] or others
    foreseen = [at for at in named if meaning_of(header[at]).role == "ignore"] or named  # as "Predicted" is
    if len(foreseen) > 1:
        listed = ", ".join(header[at] for at in foreseen)
        raise RefusalError(f"Several columns may be the prediction: {listed}. Leave only one in the file.")
    return foreseen[0]


def _times(cells: list[tuple[int, str]], header: str, fields: Fields) -> list[datetime | None]:
    if (meaning := meaning_of(header)).role == "time":
        return [clock.from_microseconds(at) if at else None for at in fields.times(cells, header)]
    if (start := fields.options.start_date) is None:
        raise RefusalError("The file counts days. Give the date of day 0.")
    days = [fields.number(text, row, header) * DURATION_DAYS.get(meaning.unit or "d", 1) for row, text in cells]
    start = clock.in_zone(start, fields.answers.zone)
    return [start + timedelta(days=day) if abs(day) < LONGEST_DAYS else None for day in days]


def _points(sheet: Sheet, request: Request) -> list[Json]:
    first_row, header, time_column = _header(sheet)
    column, fields = _settlement_column(header, time_column), Fields(sheet, request.answers("prediction"), request)
    if (factor := factor_to("settlement_mm", split_unit(header[column])[1] or fields.options.unit)) is None:
        raise RefusalError(f'"{header[column]}" has no unit. Write it as "{header[column]} (mm)".')
    body = [(number, row) for number, row in sheet.numbered() if number > first_row and cell(row, column)]
    times = _times([(number, cell(row, time_column)) for number, row in body], header[time_column], fields)
    settled_mm = [factor * fields.number(cell(row, column), number, header[column]) for number, row in body]
    if fields.log.blocking:
        raise FileRefusedError(fields.log.blocking)
    known = sorted((time, mm) for time, mm in zip(times, settled_mm, strict=True) if time and not isnan(mm))
    if len(known) < 2:
        raise RefusalError(NO_TABLE)
    sign = -1 if sum(mm for _, mm in known) < 0 else 1  # no design predicts heave throughout
    return [{"time": time.isoformat(), "settlement_mm": round(sign * mm, 3) + 0.0} for time, mm in known]


def read_prediction(content: bytes, request: Request) -> list[Json]:
    """From a CSV file, or a workbook's first sheet."""
    try:
        is_a_workbook = content.startswith(SIGNATURES)
        return _points(
            read_workbook(content)[0] if is_a_workbook else TextFile(io.BytesIO(content), None).sheet(), request
        )
    except FileRefusedError as error:
        raise RefusalError("\n".join(one.located(request.filename) for one in error.messages[:10])) from None
