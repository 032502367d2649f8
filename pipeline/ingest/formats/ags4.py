"""AGS4: monitoring readings (MONG, MOND) and plate tests (PLTG, PLTT)."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pipeline.ingest.formats.fields import Fields
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Level, NotATableError
from pipeline.ingest.parsed import BatchBuilder, ParsedFile, ParsedTest
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.signs import down_positive
from pipeline.ingest.units import factor_to, scale_table, unit_choices, unit_named, unit_option
from pipeline.ingest.vocabulary import meaning_of
from pipeline.methods.common import WATER_KN_M3
from pipeline.model.base import Json
from pipeline.model.clock import from_microseconds, to_microseconds
from pipeline.model.foundations import TestRecord
from pipeline.model.instrument_kinds import Watches, quantity_shows
from pipeline.model.quantities import NAMED_QUANTITIES

QUANTITIES = {
    "EAST": "easting_m",
    "NRTH": "northing_m",
    "LEV": "level_m",
    "WDEP": "water_depth_m",
    "WHD": "head_m",
    "HEAD": "head_m",
    "PRES": "pore_pressure_kpa",
}
# Codes that softground defines in the ABBR group of its own exports.
OWN_QUANTITIES = {"FILL": "fill_height_m", "LOAD": "load_kpa", "VAC": "vacuum_kpa", "XPRS": "excess_pressure_kpa"}
OWN_PRODUCER = "softground"
VERTICAL_TYPES = ("MSET", "SET", "ETM", "ETR", "PLATE")
TOTAL_PRESSURE_CELLS = "EPC"  # how their types begin
ESCAPED = re.compile(r"\\U([0-9a-f]{8})|\\u([0-9a-f]{4})")
Record = dict[str, str]


@dataclass
class AgsGroup:
    headings: list[str] = field(default_factory=list)
    units: Record = field(default_factory=dict)
    rows: list[tuple[int, Record]] = field(default_factory=list)


def starts_like(text: str) -> bool:
    return bool(re.match(r'\s*"?(GROUP"?[,;\t]|\*\*[A-Z]{4})', text, re.I))


def recognises(sheet: Sheet) -> bool:
    has_groups = sheet.starts_a_row("group$") is not None and sheet.starts_a_row("heading$") is not None
    return has_groups or sheet.starts_a_row(r"\*\*[a-z]{4}$") is not None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    if sheet.starts_a_row(r"\*\*[a-z]{4}$") is not None:
        raise NotATableError("This is an AGS3 file. Only AGS4 is read: export it again as AGS4.")
    fields = Fields(sheet, request.answers("ags4"), request, [["0.5"]])  # AGS4 prescribes the decimal point
    groups: dict[str, AgsGroup] = defaultdict(AgsGroup)
    group = AgsGroup()
    for number, (descriptor, *cells) in sheet.numbered():
        match descriptor.upper():
            case "GROUP":
                group = groups[cells[0].upper() if cells else ""]
            case "HEADING":
                group.headings = [heading.upper() for heading in cells]
            case "UNIT":
                group.units = dict(zip(group.headings, cells, strict=False))
            case "DATA":
                group.rows.append((number, defaultdict(str, zip(group.headings, cells, strict=False))))
            case other if other != "TYPE" and group in (groups["MOND"], groups["PLTT"]):
                fields.log.skipped("warning", [number], "not a DATA row")
    if not groups["MOND"].rows and not groups["PLTT"].rows:
        raise NotATableError("The AGS4 file has no monitoring readings (MOND) and no plate tests (PLTT).")
    monitoring, tests = _read_monitoring(groups, fields), list(_plate_tests(groups, fields))
    return replace(monitoring, tests=tests, messages=fields.log.messages)


def _point(row: Record) -> str:
    return row["LOCA_ID"] if row["MONG_ID"] in ("", row["LOCA_ID"]) else f"{row['LOCA_ID']}/{row['MONG_ID']}"


def _unescaped(name: str) -> str:
    """AGS4 allows only ASCII, so softground's exports write other characters by their numbers."""
    return (
        ESCAPED.sub(lambda found: chr(min(int(found[1] or found[2], 16), 0x10FFFF)), name)
        .encode(errors="replace")
        .decode()
    )


def _stated_sign(convention: str) -> int | None:
    """From MONG's free text: 1 if down is positive, −1 if up is, and None if it does not say."""
    first_clause = re.split("[,;/]", convention.casefold())[0]
    is_up, is_down = re.search(r"\b(up|heave|ris)", first_clause), re.search(r"\b(down|settle)", first_clause)
    if bool(is_up) == bool(is_down):
        return None
    # A bare dash is a minus only where no word gives the sign: in "positive - upwards" it is punctuation.
    is_dash_alone = re.search(r"(^|\s|=)-(\s|$)", first_clause) and not re.search(r"pos|plus|\+", first_clause)
    is_negative = re.search(r"neg|minus|-\s?ve\b", first_clause) or is_dash_alone
    return 1 if bool(is_down) != bool(is_negative) else -1


def _in_unit(text: str, unit: str, quantity: str, fields: Fields, number: int, heading: str) -> float:
    value, option = fields.number(text, number, heading), unit_option(quantity)
    is_missing = scale_table(quantity) and not unit.strip("- ") and not math.isnan(value)
    if is_missing and not (unit := getattr(fields.options, option)):
        fields.log.add("question", "No unit is given. Which is meant?", number, heading, option, unit_choices(quantity))
        return math.nan
    scale = factor_to(quantity, unit_named(unit))
    if scale is None and not math.isnan(value):
        fields.fault(f'"{unit}" is no unit of {quantity}.', number, heading)
    return value * (scale or math.nan)


def _displacement(code: str, point: Record, depths: int, fields: Fields, number: int) -> str:
    """DSPA, DSPB and DSPC are directions that MONG defines."""
    axis, inclination = code[-1], point.get(f"MONG_INC{code[-1]}", "")
    if inclination.lstrip("-").partition(".")[0] == "90" or (
        not inclination and (axis == "C" or point.get("MONG_TYPE", "").upper() in VERTICAL_TYPES)
    ):
        return "settlement_mm"
    if depths > 1:
        return f"cumulative_{axis.lower()}_mm" if axis != "C" else IGNORED
    if not inclination:
        fields.log.stop(
            f"MONG does not say which way {code} points. Map it: {code}=settlement or {code}=lateral.",
            number,
            "columns",
        )
    return "lateral_mm" if axis == "A" else IGNORED


@dataclass
class _Monitoring:
    """What the whole file says, by which each MOND row is read."""

    fields: Fields
    is_own: bool  # written by softground
    points: dict[str, Record]
    depths: dict[str, set[str]]

    def is_mapped(self, code: str) -> bool:
        return code in map(str.upper, self.fields.options.columns)

    def quantity(self, number: int, row: Record) -> str | None:
        name, code = _point(row), row["MOND_TYPE"].upper()
        mapped = {key.upper(): meaning_of(text).role or IGNORED for key, text in self.fields.options.columns.items()}
        quantity = (QUANTITIES | (OWN_QUANTITIES if self.is_own else {}) | mapped).get(code)
        if quantity is None and code in ("DSPA", "DSPB", "DSPC"):
            return _displacement(code, self.points.get(name, {}), len(self.depths[name]), self.fields, number)
        return quantity

    def why_left_out(self, row: Record, quantity: str) -> tuple[Level, str] | None:
        code, kind = row["MOND_TYPE"].upper(), self.points.get(_point(row), {}).get("MONG_TYPE", "").upper()
        if code == "PRES" and not self.is_mapped(code) and kind.startswith(TOTAL_PRESSURE_CELLS):
            return "warning", "a total pressure is no pore pressure"
        if quantity not in NAMED_QUANTITIES:
            return "note", f"type {code[:20]} is not used"
        return None if re.search(r"\d", row["MOND_RDNG"]) else ("warning", f'the reading is "{row["MOND_RDNG"][:20]}"')

    def sign(self, row: Record, quantity: str) -> int | None:
        convention = self.points.get(_point(row), {}).get(f"MONG_RSC{row['MOND_TYPE'].upper()[-1:]}", "")
        return _stated_sign(convention) if quantity == "settlement_mm" and not self.fields.answers.given.sign else None

    def time_us(self, row: Record, time_us: int) -> int:
        if self.is_own and row["MOND_REF"] == "2":  # in the second of an hour that the clocks repeat
            return to_microseconds(from_microseconds(time_us).astimezone(self.fields.answers.zone).replace(fold=1))
        return time_us


def _depths_of_points(group: AgsGroup) -> dict[str, set[str]]:
    depths = defaultdict[str, set[str]](set)
    for _, row in group.rows:
        depths[_point(row)].add(row["MONG_DIS"])
    return depths


def _is_own_export(groups: dict[str, AgsGroup]) -> bool:
    return any(row["TRAN_PROD"] == OWN_PRODUCER for _, row in groups["TRAN"].rows)


def _read_monitoring(groups: dict[str, AgsGroup], fields: Fields) -> ParsedFile:
    group, depths, is_own = groups["MOND"], _depths_of_points(groups["MOND"]), _is_own_export(groups)
    file = _Monitoring(fields, is_own, {_point(row): row for _, row in groups["MONG"].rows}, depths)
    signed, unsigned = BatchBuilder(), BatchBuilder()  # by whether the file states the sign
    skipped, used, tips = defaultdict(list), dict[str, Json](), dict[str, Json]()
    times = fields.times([(number, row["MOND_DTIM"]) for number, row in group.rows], "MOND_DTIM")
    for (number, row), time in zip(group.rows, times, strict=True):
        quantity, code = file.quantity(number, row) or IGNORED, row["MOND_TYPE"].upper()
        if why := file.why_left_out(row, quantity):
            skipped[why].append(number)
            continue
        used.setdefault(code, {"number": len(used) + 1, "header": code, "role": quantity, "unit": row["MOND_UNIT"]})
        value = _in_unit(row["MOND_RDNG"], row["MOND_UNIT"], quantity, fields, number, "MOND_RDNG")
        depth_unit = group.units.get("MONG_DIS") or "m"
        depth_m = abs(_in_unit(row["MONG_DIS"] or "0", depth_unit, "depth_m", fields, number, "MONG_DIS"))
        if quantity == "head_m" and not file.is_mapped(code):  # above the tip, whatever the tip's level
            quantity, value = "pore_pressure_kpa", WATER_KN_M3 * value
        name = _unescaped(_point(row)) if is_own else _point(row)
        if quantity_shows(quantity, Watches.PORE_PRESSURE) and not math.isnan(depth_m):  # each tip is an instrument
            name = name if len(depths[_point(row)]) == 1 else f"{name}/{depth_m:g}m"
            tips[name], depth_m = {"depth_m": depth_m}, 0.0
        if time is not None and not math.isnan(value + depth_m):
            sign = file.sign(row, quantity)
            (signed if sign else unsigned).add(
                name, quantity, file.time_us(row, time), depth_m, 0.0 + (sign or 1) * value, number
            )
    for (level, cause), numbers in skipped.items():
        fields.log.skipped(level, numbers, cause)
    batches, file_sign = down_positive(
        unsigned.batches(), fields.answers, fields.log, "down_positive" if is_own else None
    )
    return ParsedFile(
        [fields.reading("ags4", list(used.values()), file_sign)], batches + signed.batches(), suggested=tips
    )


def _test_name(row: Record) -> str:
    return "/".join(filter(None, (row["LOCA_ID"], row["PLTG_TESN"])))


def _measured(group: AgsGroup, number: int, row: Record, heading: str, quantity: str, fields: Fields) -> float:
    return _in_unit(row[heading], group.units.get(heading, ""), quantity, fields, number, heading)


def _order_in_test(number: int, row: Record, fields: Fields) -> tuple[int, int, float]:
    """Files are often sorted as text, which puts stage 10 before stage 2."""
    cycle, stage = (int(row[heading]) if row[heading].isdecimal() else 0 for heading in ("PLTG_CYC", "PLTT_STG"))
    return cycle, stage, fields.number(row["PLTT_TIME"] or "0", number, "PLTT_TIME")


def _test_record(readings: AgsGroup, rows: list[tuple[int, Record]], fields: Fields) -> dict[str, list[object]]:
    record: dict[str, list[object]] = defaultdict(list)
    for number, row in sorted(rows, key=lambda entry: _order_in_test(entry[0], entry[1], fields)):
        load = _measured(readings, number, row, "PLTT_LOAD", "load_kn", fields)
        gauges = [_measured(readings, number, row, f"PLTT_SET{gauge}", "gauge_mm", fields) for gauge in range(1, 5)]
        read = [gauge for gauge in gauges if not math.isnan(gauge)]
        if math.isnan(load) or not read:
            fields.log.skipped("warning", [number], "no load or no settlement")
            continue
        minutes = fields.number(row["PLTT_TIME"] or "0", number, "PLTT_TIME")
        record["load"].append(load)
        record["settlement_mm"].append(sum(read) / len(read))
        record["minutes"].append(0.0 if math.isnan(minutes) else minutes)
        record["gauges_mm"].append([None if math.isnan(gauge) else gauge for gauge in gauges])
        record["rows"].append(number)
    return record


def _plate_tests(groups: dict[str, AgsGroup], fields: Fields) -> Iterator[ParsedTest]:
    general, readings = groups["PLTG"], groups["PLTT"]
    widths = {_test_name(row): _measured(general, at, row, "PLTG_PDIA", "width_m", fields) for at, row in general.rows}
    tests: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    for number, row in readings.rows:
        tests[_test_name(row)].append((number, row))
    for name, rows in tests.items():
        if len({row["PLTG_DPTH"] for _, row in rows}) > 1:
            fields.log.stop(f"Test {name} stands at two depths. Give each its own PLTG_TESN.", rows[0][0])
        plate = {"plate_shape": "round", "plate_width_m": widths[name]} if widths.get(name, 0) > 0 else {}
        if record := _test_record(readings, rows, fields):
            yield ParsedTest(name, {"kind": fields.options.test_kind or "soil", **plate}, TestRecord.checked(record))
