"""RST Digital Inclinometer CSV: key and value lines, then readings that are already offsets per interval."""

import re

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.formats.surveys import ProbeSurvey, metres_per, read_surveys
from pipeline.ingest.numbers import is_number
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet

FACE_HEADERS = ("face a+", "face a-", "face b+", "face b-")


def recognises(sheet: Sheet) -> bool:
    return sheet.starts_a_row("rst digital inclinometer") is not None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    fields = Fields(sheet, request.answers("rst"), request)
    rows = list(sheet.numbered())
    header = next((at for at, (_, row) in enumerate(rows) if FACE_HEADERS[0] in map(str.casefold, row)), None)
    if header is None:
        fields.log.stop('The line "Depth, Face A+, Face A-, Face B+, Face B-" is missing.')

    def stated(key: str) -> tuple[int, Row]:
        lines = [
            (number, row)
            for number, row in rows[:header]
            if re.fullmatch(rf"{key} ?(\(.*\))?:?", row[0], re.I) and len(row) > 1
        ]
        return lines[0] if lines else fields.log.stop(f'The line "{key}" is missing.')

    (date_row, date), (interval_row, interval) = stated("Reading Date"), stated("Interval")
    depth_metres, reading_metres = (
        metres_per(row[1], fields, number) for number, row in map(stated, ("Depth Units", "Reading Units"))
    )
    interval_m = depth_metres * fields.required(interval[1], interval_row, "interval")
    # With the interval as the constant, L·(A0 − A180)/(2K) returns the offset as written.
    survey = ProbeSurvey(
        stated("Borehole")[1][1], date_row, " ".join(date[1:3]), interval_m / reading_metres, interval_m, depth_metres
    )
    labels = [label.casefold() for label in rows[header][1]]
    order = [labels.index(label) if label in labels else None for label in ("depth", *FACE_HEADERS)]
    survey.rows = [(number, [cell(row, at) for at in order]) for number, row in rows[header + 1 :]]
    for number, row in rows[:header]:
        if row[0].casefold() == "depth" and len(row) == 3:
            top, bottom = sorted(abs(fields.number(text, number, "Depth")) for text in row[1:])
            depths = [abs(fields.number(cells[0], at, "Depth")) for at, cells in survey.rows if is_number(cells[0])]
            step = interval_m / depth_metres
            if not depths or max(depths) < bottom - step / 2 or min(depths) > top + 1.5 * step:
                fields.log.stop("The rows do not cover the stated depths; the file may be cut short.", number)
    return read_surveys("rst", [survey], fields, "dmy" if "d/m" in date[0].casefold() else "mdy")
