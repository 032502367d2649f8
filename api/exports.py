"""Readings and results as CSV and AGS4."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from pipeline.analyses.case import Case
from pipeline.analyses.inclinometer import casing
from pipeline.analyses.measures import measure
from pipeline.ingest.formats.ags4 import OWN_PRODUCER
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.quantities import SETTLEMENT_QUANTITIES
from pipeline.model.site import Project

# measure: AGS4 type, unit, description
AGS_TYPES = {
    "settlement_mm": ("DSPC", "mm", "Displacement C"),
    "lateral_mm": ("DSPA", "mm", "Displacement A"),
    "cumulative_b_mm": ("DSPB", "mm", "Displacement B"),
    "pore_pressure_kpa": ("PRES", "kPa", "Pressure"),
    "head_m": ("WHD", "m", "Head of water"),
    "water_depth_m": ("WDEP", "m", "Depth to water"),
    "excess_pressure_kpa": ("XPRS", "kPa", "Excess pore pressure"),
    "vacuum_kpa": ("VAC", "kPa", "Vacuum"),
    "fill_height_m": ("FILL", "m", "Thickness of fill"),
    "load_kpa": ("LOAD", "kPa", "Applied load"),
}
AGS_TIME = "yyyy-mm-ddThh:mm:ss"


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula. The importer takes it off again."""
    if isinstance(cell, datetime):
        return cell.isoformat()
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@'\t\r\n＝＋－＠") else cell


def csv_chunks(header: Sequence[str], pages: Iterable[Iterable[Sequence[object]]]) -> Iterator[bytes]:
    yield ("\ufeff" + ",".join(header) + "\r\n").encode()  # Excel needs the mark to read UTF-8
    for rows in pages:
        text = io.StringIO()
        csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
        yield text.getvalue().encode()


def _monitored(case: Case) -> Iterator[tuple[str, float, float, float]]:
    """Measure, day, depth and value."""
    gauge = case.gauge
    if gauge.settings.kind == "inclinometer":
        found = casing(case, gauge)
        for day, survey in zip(found.largest.days.tolist(), found.surveys, strict=True):
            for name, column in (("lateral_mm", "cumulative_a_mm"), ("cumulative_b_mm", "cumulative_b_mm")):
                yield from (
                    (name, day, depth, value)
                    for depth, value in zip(survey["depth_m"], survey.get(column, ()), strict=False)
                )
        return
    tip_m = gauge.settings.depth_m or 0.0
    found_series = [
        ("settlement_mm", depth or tip_m, gauge.settlement_at(depth)) for depth in gauge.depths(*SETTLEMENT_QUANTITIES)
    ]
    # What can be derived again from another exported series is left out.
    derived = {
        "settlement_mm",
        "cumulative_b_mm",
        *(() if gauge.has("excess_pressure_kpa") else ("excess_pressure_kpa",)),
    }
    derived |= (
        {"pore_pressure_kpa"} if gauge.has("head_m", "water_depth_m") and not gauge.has("pore_pressure_kpa") else set()
    )
    found_series += [(name, tip_m, measure(case, gauge, name)) for name in AGS_TYPES if name not in derived]
    for name, depth_m, series in found_series:
        yield from (
            (name, day, depth_m, value) for day, value in zip(series.days.tolist(), series.values.tolist(), strict=True)
        )


def ags4(project: Project, cases: Iterable[Case]) -> bytes:
    """Monitoring data as AGS 4.1, in the project's time zone. Settlement is positive down."""
    readings, points = [], {}
    for case in cases:
        for name, day, depth_m, value in _monitored(case):
            key = (case.name, case.name, f"{depth_m:.2f}")
            points[key] = (*key, "0", "0", "90", "Away from the fill", "Downward")
            code, unit, _ = AGS_TYPES[name]
            readings.append(
                (*key, f"{clock.from_day(day, case.zone):%Y-%m-%dT%H:%M:%S}", code, "1", f"{value:.4f}", unit)
            )
    keys = [("LOCA_ID", "", "ID"), ("MONG_ID", "", "X"), ("MONG_DIS", "m", "2DP")]
    description = (
        f"{'Simulated monitoring' if project.simulated else 'Monitoring'} data; times are in {project.timezone}"
    )
    transfer = {
        "ISNO": "1",
        "DATE": f"{clock.now():%Y-%m-%d}",
        "PROD": OWN_PRODUCER,
        "STAT": "Draft",
        "DESC": description,
        "AGS": "4.1",
        "RECV": "Not stated",
        "DLIM": "|",
        "RCON": "+",
    }
    types = {
        "ID": "Unique identifier",
        "X": "Text",
        "XN": "Text or number",
        "DT": "Date and time",
        "PA": "Abbreviation",
        "PU": "Unit",
        "0DP": "No decimals",
        "2DP": "Two decimals",
    }
    units = {
        "m": "metre",
        "mm": "millimetre",
        "kPa": "kilopascal",
        "deg": "degree",
        "yyyy-mm-dd": "date",
        AGS_TIME: "date and time",
    }
    groups: Json = {
        "PROJ": ([("PROJ_ID", "", "ID"), ("PROJ_NAME", "", "X")], [(project.key, project.name)]),
        "TRAN": (
            [(f"TRAN_{name}", *(("yyyy-mm-dd", "DT") if name == "DATE" else ("", "X"))) for name in transfer],
            [tuple(transfer.values())],
        ),
        "TYPE": ([("TYPE_TYPE", "", "X"), ("TYPE_DESC", "", "X")], types.items()),
        "UNIT": ([("UNIT_UNIT", "", "X"), ("UNIT_DESC", "", "X")], units.items()),
        "ABBR": (
            [("ABBR_HDNG", "", "X"), ("ABBR_CODE", "", "X"), ("ABBR_DESC", "", "X")],
            [("MOND_TYPE", code, text) for code, _, text in AGS_TYPES.values()],
        ),
        "LOCA": (keys[:1], list(dict.fromkeys(key[:1] for key in points))),
        "MONG": (
            [
                *keys,
                *((f"MONG_INC{axis}", "deg", "0DP") for axis in "ABC"),
                ("MONG_RSCA", "", "X"),
                ("MONG_RSCC", "", "X"),
            ],
            points.values(),
        ),
        "MOND": (
            [
                *keys,
                ("MOND_DTIM", AGS_TIME, "DT"),
                ("MOND_TYPE", "", "PA"),
                ("MOND_REF", "", "X"),
                ("MOND_RDNG", "", "XN"),
                ("MOND_UNIT", "", "PU"),
            ],
            readings,
        ),
    }
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for name, (columns, rows) in groups.items():
        if rows:
            writer.writerow(["GROUP", name])
            writer.writerows(
                [label, *cells]
                for label, cells in zip(("HEADING", "UNIT", "TYPE"), zip(*columns, strict=True), strict=True)
            )
            named = {"PROJ": 2, "LOCA": 1, "MONG": 2, "MOND": 2}.get(name, 0)
            writer.writerows(["DATA", *map(as_text, row[:named]), *row[named:]] for row in rows)
            text.write("\r\n")
    return text.getvalue().encode()
