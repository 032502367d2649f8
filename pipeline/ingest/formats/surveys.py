"""A raw inclinometer survey, whichever readout wrote it."""

import math
from dataclasses import dataclass, field

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.numbers import is_number
from pipeline.ingest.options import DateOrder
from pipeline.ingest.parsed import BatchBuilder, ParsedFile
from pipeline.ingest.sheets import Row
from pipeline.ingest.units import LENGTH_M, unit_named

FACES = ("a0", "a180", "b0", "b180")


@dataclass
class ProbeSurvey:
    name: str
    row: int
    time: str
    probe_constant: float
    interval_m: float
    metres_per_depth_unit: float
    depth_count: int | None = None
    rows: list[tuple[int, Row]] = field(default_factory=list)  # depth, A0, A180, B0, B180


def metres_per(unit: str, fields: Fields, row: int | None) -> float:
    factor = LENGTH_M.get(unit_named(unit) or fields.options.length_unit or "")
    if factor is None:
        fields.log.stop(f'"{unit}" is no known unit of length. Which is meant?', row, "length_unit", ("m", "ft"))
    return factor


def read_surveys(
    format_name: str, surveys: list[ProbeSurvey], fields: Fields, date_order: DateOrder | None = None
) -> ParsedFile:
    builder, log = BatchBuilder(), fields.log
    times = fields.times([(survey.row, survey.time) for survey in surveys], "survey time", date_order)
    for survey, time in zip(surveys, times, strict=True):
        name = survey.name or fields.options.instrument or fields.request.stem
        body = [(number, row) for number, row in survey.rows if sum(map(is_number, row)) >= 2 or is_number(row[0])]
        log.skipped(
            "note", sorted({number for number, _ in survey.rows} - {number for number, _ in body}), "not a reading"
        )
        if survey.depth_count not in (None, len(body)):
            log.stop(
                f"The survey should have {survey.depth_count} depths but has {len(body)}; the file may be cut short.",
                survey.row,
            )
        if time is None:
            continue
        builder.add(name, "probe_constant", time, 0, survey.probe_constant, survey.row)
        builder.add(name, "interval_m", time, 0, survey.interval_m, survey.row)
        for number, row in body:
            depth, *faces = (fields.number(cell(row, at), number, label) for at, label in enumerate(("depth", *FACES)))
            if any(map(math.isnan, (depth, *faces[:2]))):
                fields.fault("The depth or a reading of the A axis is missing.", number, None)
                continue
            for face, value in zip(FACES, faces, strict=True):
                builder.add(name, face, time, abs(depth) * survey.metres_per_depth_unit, value, number)
    columns = [{"number": at, "header": role, "role": role} for at, role in enumerate(("depth_m", *FACES), 1)]
    return ParsedFile([fields.reading(format_name, columns)], builder.batches(), messages=log.messages)
