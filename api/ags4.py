"""Monitoring data as AGS 4.1, in the project's time zone. Settlement is positive down."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from api.exports import as_text
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.ingest.formats.ags4 import OWN_PRODUCER
from pipeline.model import clock
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import SETTLEMENT_QUANTITIES
from pipeline.model.site import Project

TIME_UNIT = "yyyy-mm-ddThh:mm:ss"
# measure: AGS4 type, unit, description
MEASURES = {
    "settlement_mm": ("DSPC", "mm", "Displacement C"),
    "lateral_mm": ("DSPA", "mm", "Displacement A"),
    "cumulative_b_mm": ("DSPB", "mm", "Displacement B"),
    "pore_pressure_kpa": ("PRES", "kPa", "Pressure"),
    "head_m": ("WHD", "m", "Head of water above the tip"),
    "water_depth_m": ("WDEP", "m", "Depth to water"),
    "excess_pressure_kpa": ("XPRS", "kPa", "Excess pore pressure"),
    "vacuum_kpa": ("VAC", "kPa", "Vacuum"),
    "fill_height_m": ("FILL", "m", "Thickness of fill"),
    "load_kpa": ("LOAD", "kPa", "Applied load"),
}
TYPES = {
    "ID": "Unique identifier",
    "X": "Text",
    "XN": "Text or number",
    "DT": "Date and time",
    "PA": "Abbreviation",
    "PU": "Unit",
    "0DP": "No decimals",
    "2DP": "Two decimals",
}
UNITS = {
    "m": "metre",
    "mm": "millimetre",
    "kPa": "kilopascal",
    "deg": "degree",
    "yyyy-mm-dd": "date",
    TIME_UNIT: "date and time",
}


class ExportHeading(NamedTuple):
    name: str
    unit: str = ""
    type: str = "X"


class Monitored(NamedTuple):
    measure: str
    day: float
    depth_m: float
    value: float


@dataclass(frozen=True)
class ExportGroup:
    name: str
    headings: list[ExportHeading]
    rows: Sequence[Sequence[str]]
    users_columns: int = 0  # how many, from the left, hold users' text


POINT = [ExportHeading("LOCA_ID", type="ID"), ExportHeading("MONG_ID"), ExportHeading("MONG_DIS", "m", "2DP")]


def _profiles(instrument: InstrumentEvidence) -> Iterator[Monitored]:
    for survey in instrument.inclinometer.surveys:
        for measure, axis in (("lateral_mm", "a"), ("cumulative_b_mm", "b")):
            if axis in survey.incremental_mm:
                for depth_m, value in zip(survey.depth_m, survey.cumulative_mm(axis).round(5), strict=True):
                    yield Monitored(measure, survey.day, depth_m, value)


def _series(instrument: InstrumentEvidence) -> Iterator[Monitored]:
    gauge, tip_m = instrument.gauge, instrument.settings.depth_m or 0.0
    depths = gauge.depths(*SETTLEMENT_QUANTITIES)
    found = [("settlement_mm", depth or tip_m, instrument.plate.settlement_at(depth)) for depth in depths]
    # What can be derived again from another exported series is left out.
    left_out = {"settlement_mm", "cumulative_b_mm"}
    if not gauge.has("excess_pressure_kpa"):
        left_out.add("excess_pressure_kpa")
    if gauge.has("head_m", "water_depth_m") and not gauge.has("pore_pressure_kpa"):
        left_out.add("pore_pressure_kpa")
    found += [(name, tip_m, instrument.measure(name)) for name in MEASURES if name not in left_out]
    for name, depth_m, series in found:
        datum = (instrument.settings.tip_level_m or 0) if name == "head_m" else 0
        for day, value in zip(series.days.tolist(), (series.values - datum).tolist(), strict=True):
            yield Monitored(name, day, depth_m, value)


def _reading_rows(case: Case) -> Iterator[tuple[str, ...]]:
    instrument = case.instrument
    for read in _profiles(instrument) if instrument.watches(Watches.TOE_PROFILE) else _series(instrument):
        code, unit, _ = MEASURES[read.measure]
        moment = clock.from_day(read.day, case.scope.zone)
        # The reference tells apart two readings in an hour that the clocks repeat.
        time, reference = f"{moment:%Y-%m-%dT%H:%M:%S}", str(1 + moment.fold)
        yield case.name, case.name, f"{read.depth_m:.2f}", time, code, reference, f"{read.value:.4f}", unit


def _about(project: Project) -> list[ExportGroup]:
    transfer = {
        ExportHeading("TRAN_ISNO"): "1",
        ExportHeading("TRAN_DATE", "yyyy-mm-dd", "DT"): f"{clock.now():%Y-%m-%d}",
        ExportHeading("TRAN_PROD"): OWN_PRODUCER,
        ExportHeading("TRAN_STAT"): "Draft",
        ExportHeading("TRAN_DESC"): f"{'Simulated monitoring' if project.simulated else 'Monitoring'} data; "
        f"times are in {project.timezone}",
        ExportHeading("TRAN_AGS"): "4.1",
        ExportHeading("TRAN_RECV"): "Not stated",
        ExportHeading("TRAN_DLIM"): "|",
        ExportHeading("TRAN_RCON"): "+",
    }
    abbreviations = [("MOND_TYPE", code, text) for code, _, text in MEASURES.values()]
    return [
        ExportGroup(
            "PROJ", [ExportHeading("PROJ_ID", type="ID"), ExportHeading("PROJ_NAME")], [(project.key, project.name)], 2
        ),
        ExportGroup("TRAN", list(transfer), [list(transfer.values())]),
        ExportGroup("TYPE", [ExportHeading("TYPE_TYPE"), ExportHeading("TYPE_DESC")], list(TYPES.items())),
        ExportGroup("UNIT", [ExportHeading("UNIT_UNIT"), ExportHeading("UNIT_DESC")], list(UNITS.items())),
        ExportGroup(
            "ABBR", [ExportHeading("ABBR_HDNG"), ExportHeading("ABBR_CODE"), ExportHeading("ABBR_DESC")], abbreviations
        ),
    ]


def _monitoring(readings: list[tuple[str, ...]]) -> list[ExportGroup]:
    points = list(dict.fromkeys(row[: len(POINT)] for row in readings))
    axes = [
        *(ExportHeading(f"MONG_INC{axis}", "deg", "0DP") for axis in "ABC"),
        ExportHeading("MONG_RSCA"),
        ExportHeading("MONG_RSCC"),
    ]
    values = [
        ExportHeading("MOND_DTIM", TIME_UNIT, "DT"),
        ExportHeading("MOND_TYPE", type="PA"),
        ExportHeading("MOND_REF"),
        ExportHeading("MOND_RDNG", type="XN"),
        ExportHeading("MOND_UNIT", type="PU"),
    ]
    return [
        ExportGroup("LOCA", POINT[:1], list(dict.fromkeys(point[:1] for point in points)), 1),
        ExportGroup(
            "MONG", POINT + axes, [(*point, "0", "0", "90", "Away from the fill", "Downward") for point in points], 2
        ),
        ExportGroup("MOND", POINT + values, readings, 2),
    ]


def _in_ascii(name: str) -> str:
    """AGS4 allows nothing else. A start that would make a spreadsheet run the name is escaped too; +50L is not."""
    is_formula = as_text(name) != name and not re.fullmatch(r"[+-][\w.+-]*", name)
    return "".join(
        letter
        if " " <= letter <= "~" and letter != "\\" and not (is_formula and at == 0)
        else f"\\u{ord(letter):04x}"
        if ord(letter) < 0x10000
        else f"\\U{ord(letter):08x}"
        for at, letter in enumerate(name)
    )


def _written(group: ExportGroup) -> str:
    text, named = io.StringIO(), group.users_columns
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(["GROUP", group.name])
    for label, cells in zip(("HEADING", "UNIT", "TYPE"), zip(*group.headings, strict=True), strict=True):
        writer.writerow([label, *cells])
    writer.writerows(["DATA", *map(_in_ascii, row[:named]), *row[named:]] for row in group.rows)
    return text.getvalue() + "\r\n"


def ags4(project: Project, cases: Iterable[Case]) -> bytes:
    groups = _about(project) + _monitoring([row for case in cases for row in _reading_rows(case)])
    return "".join(_written(group) for group in groups if group.rows).encode()
