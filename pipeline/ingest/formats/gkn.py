"""Geokon's GK-604 survey: lines of a key, a colon and a value, then a table headed FLEVEL."""

import re

import numpy as np

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.formats.surveys import ProbeSurvey, read_surveys
from pipeline.ingest.numbers import figures_of
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.units import LENGTH_M

DIGITS_PER_UNIT = 10_000  # the first line gives the probe's output as 2.0 or 2.5 times sin θ
USUAL_OUTPUT = 2.0
INTERVAL_FT = 2.0  # a probe in feet is read every 2 ft, and one in metres every 0.5 m


def recognises(sheet: Sheet) -> bool:
    return sheet.starts_a_row("flevel") is not None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    fields, rows = Fields(sheet, request.answers("gkn"), request), list(sheet.numbered())
    header = next(at for at, (_, row) in enumerate(rows) if row[0].casefold().startswith("flevel"))
    above = {number: ",".join(row) for number, row in rows[:header]}
    pairs = ((number, *text.partition(":")) for number, text in above.items())
    stated = {key.strip(" #.").upper(): (number, value.strip()) for number, key, _, value in pairs}
    date_row, date = stated.get("DATE") or fields.log.stop('The line "DATE" is missing.')
    body = [(number, [cell(row, at) for at in range(5)]) for number, row in rows[header + 1 :]]
    depths = np.unique(figures_of([row[0] for _, row in body]))
    if len(depths) < 2:
        fields.log.stop("The survey has fewer than two depths.", rows[header][0])
    interval = float(np.median(np.diff(depths)))
    metres = LENGTH_M[fields.options.length_unit or ("ft" if interval == INTERVAL_FT else "m")]
    output = re.search(r"[;,] ?(2\.[05]) ?[;,]", " ".join(above.values()))
    values = {key: value for key, (_, value) in stated.items()}
    survey = ProbeSurvey(
        name=values.get("HOLE NO", ""),
        row=date_row,
        time=f"{date} {values.get('TIME', '')}".strip(),
        probe_constant=DIGITS_PER_UNIT * (float(output[1]) if output else USUAL_OUTPUT),
        interval_m=interval * metres,
        metres_per_depth_unit=metres,
        depth_count=int(count) if (count := values.get("READINGS", "")).isdecimal() else None,
        rows=body,
    )
    return read_surveys("gkn", [survey], fields, "mdy")
