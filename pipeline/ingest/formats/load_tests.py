"""Load tests as tables: step summaries, timed readings from several gauges, or values already interpreted."""

import re
from collections import defaultdict

import numpy as np

from pipeline.ingest import limits
from pipeline.ingest.conventions import settle_unit
from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.layout import Column, Layout
from pipeline.ingest.numbers import is_number
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile, ParsedTest
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.table import SUMMARY, describe_columns
from pipeline.ingest.units import FORCE_KN
from pipeline.ingest.vocabulary import IGNORED
from pipeline.methods.common import Floats
from pipeline.model.base import Json
from pipeline.model.errors import TooLargeError
from pipeline.model.foundations import TestRecord

CAPACITIES = {"composite_capacity_kpa": "composite", "pile_capacity_kn": "pile", "soil_capacity_kpa": "soil"}
PROPERTIES = ("diameter_m", "plate_width_m", "length_m", "modulus_gpa", "axial_stiffness_kn", "replacement_ratio")
KIND_WORDS = {"composite": "composite|复合", "soil": "soil|桩间土|天然地基|地基土", "pile": "pile|单桩|말뚝"}
LOADS = ("load_kn", "load_kpa", "pressure")
SETTLEMENTS = ("settlement_mm", "movement", "gauge_mm", "head_m")


def recognises(layout: Layout, options: ImportOptions) -> bool:
    if layout.having(*CAPACITIES):
        return True
    marks = layout.having("load_kn", "minutes", "gauge_mm", "test", "test_kind") or options.test_kind
    dated = layout.having("time", "day", "instrument") or any(column.content == "date" for column in layout.columns)
    return bool(layout.having(*LOADS) and layout.having(*SETTLEMENTS) and (marks or not dated))


def _settle_roles(layout: Layout, options: ImportOptions, parsed: ParsedFile) -> None:
    for column in layout.columns:
        if not column.mapped and re.match("paper|printed|computed", column.header, re.I):
            column.means(IGNORED)
        elif column.role in ("movement", "head_m"):
            column.means("settlement_mm")
        elif column.role in LOADS:
            column.means("load_kn" if (column.meaning.unit or options.load_unit) in FORCE_KN else "load_kpa")
        elif column.role == "instrument" and not layout.having("test"):
            column.means("test")
    if layout.having(*CAPACITIES):
        return
    if not any(column.meaning.unit for column in layout.having(*LOADS)) and not options.load_unit:
        parsed.log.stop("The load has no unit. Which is it?", option="load_unit", choices=("kN", "kPa", "t", "kip"))
    for roles in (("load_kn", "load_kpa"), ("settlement_mm",), ("minutes",)):
        # Totals before steps, a force before the pressure derived from it, a mean before single gauges.
        ranked = sorted(
            layout.having(*roles),
            key=lambda c: (
                not c.mapped,
                c.meaning.is_step,
                c.role != roles[0],
                not c.meaning.is_total,
                not SUMMARY.search(c.header),
            ),
        )
        gauges = [
            column
            for column in ranked
            if roles == ("settlement_mm",) and re.search(r"\d", column.header) and not column.meaning.is_step
        ]
        if len(gauges) > 1 and len(gauges) == len(ranked):
            for column in gauges:
                column.means("gauge_mm")
        else:
            for column in ranked[1:]:
                column.means(IGNORED)


def read(sheet: Sheet, layout: Layout, options: ImportOptions, parsed: ParsedFile, name: str) -> None:
    parsed.readings[-1].format = "load test"
    _settle_roles(layout, options, parsed)
    numeric = layout.having(
        "load_kn", "load_kpa", "settlement_mm", "gauge_mm", "tip_mm", "force_kn", "minutes", *CAPACITIES, *PROPERTIES
    )
    scales = {
        column.index: settle_unit(column, layout, options, parsed) * (60 if column.meaning.unit == "h" else 1)
        for column in numeric
    }
    describe_columns(layout, parsed)
    fields = Fields(parsed, options, sheet.head)
    at = {column.role: column.index for column in reversed(layout.columns)}
    tests: dict[tuple[str, str], list[tuple[int, Row]]] = defaultdict(list)
    site, test, skipped = "", options.instrument or name, []
    for number, row in sheet.numbered():
        if number > limits.MAX_TEST_ROWS:
            raise TooLargeError(f"A file of load tests may have {limits.MAX_TEST_ROWS} rows.")
        if number <= layout.first_row:
            continue
        if not any(is_number(cell(row, column.index)) for column in numeric) or SUMMARY.fullmatch(row[0]):
            skipped.append(number)
            continue
        site, test = cell(row, at.get("site")) or site, cell(row, at.get("test")) or test
        tests[site, test].append((number, row))
    parsed.log.skipped("note", skipped, "not a reading")
    for (site, test), rows in tests.items():
        table = {
            column.index: np.array(
                [
                    fields.number(cell(row, column.index), number, column.label, column.meaning.unit)
                    for number, row in rows
                ]
            )
            * scales[column.index]
            for column in numeric
        }
        settings: Json = {
            role: float(known[0])
            for role in PROPERTIES
            if role in at and len(known := table[at[role]][~np.isnan(table[at[role]])])
        }
        if "plate_width_m" in at and re.search("diam|径", layout.columns[at["plate_width_m"]].header, re.I):
            settings["plate_shape"] = "round"
        numbers = [number for number, _ in rows]
        if layout.having(*CAPACITIES):
            kind, record = _interpreted(layout, table, numbers, parsed)
        else:
            record = _curve(layout, table, numbers, fields)
            kind = _kind(
                cell(rows[0][1], at.get("test_kind")) or f"{layout.title.text} {test}",
                settings,
                record,
                options,
                parsed,
            )
        full_name = f"{site}/{test}" if site else test
        parsed.check_name(full_name)
        parsed.tests.append(
            ParsedTest(full_name, {"kind": kind, **settings, **({"foundation": site} if site else {})}, record)
        )


def _kind(text: str, settings: Json, record: TestRecord, options: ImportOptions, parsed: ParsedFile) -> str:
    named = next((kind for kind, words in KIND_WORDS.items() if re.search(words, text, re.I)), None)
    if options.test_kind or named:
        return options.test_kind or str(named)
    if record.load_unit == "kN" and "plate_width_m" not in settings:
        parsed.log.add(
            "warning",
            "A load in force units with no plate is taken as a pile test.",
            option="test_kind",
            choices=tuple(KIND_WORDS),
        )
        return "pile"
    if "replacement_ratio" not in settings:
        parsed.log.add(
            "question", "Was the plate on soil or on composite ground?", option="test_kind", choices=tuple(KIND_WORDS)
        )
    return "composite"


def _interpreted(
    layout: Layout, table: dict[int, Floats], numbers: list[int], parsed: ParsedFile
) -> tuple[str, TestRecord]:
    if len(numbers) > 1:
        parsed.log.stop("Each row of interpreted values needs a test name of its own.", numbers[1])
    given = {
        role: float(table[column.index][0])
        for role in CAPACITIES
        if (column := layout.first(role)) and not np.isnan(table[column.index][0])
    }
    if not given or min(given.values()) <= 0:
        parsed.log.stop("The row needs a capacity greater than zero.", numbers[0])
    own = next(iter(given))
    if own != "composite_capacity_kpa" and len(given) > 1:
        parsed.log.stop("The row gives pile and soil capacities but no composite capacity.", numbers[0])
    unit = "kN" if own == "pile_capacity_kn" else "kPa"
    return CAPACITIES[own], TestRecord.checked(
        {"load_unit": unit, "characteristic": given.pop(own), "rows": numbers, **given}
    )


def _curve(layout: Layout, table: dict[int, Floats], numbers: list[int], fields: Fields) -> TestRecord:
    def stacked(columns: list[Column]) -> Floats:
        return np.column_stack([table[column.index] for column in columns]) if columns else np.empty((len(numbers), 0))

    log, load_column = fields.parsed.log, layout.having("load_kn", "load_kpa")[0]
    load = table[load_column.index]
    if load_column.meaning.is_step and not load_column.mapped:
        log.stop(
            f'"{load_column.label}" may be each step or the total. If it is the total, map it to {load_column.role}.',
            option="columns",
        )
    if layout.having("minutes"):  # the load is often written on the first row of its step only
        load = load[np.maximum.accumulate(np.where(np.isnan(load), 0, np.arange(len(load))))]
    gauges = stacked(layout.having("gauge_mm"))
    gauges = gauges[:, ~np.isnan(gauges).all(axis=0)]
    if column := layout.first("settlement_mm"):
        settlement = np.cumsum(table[column.index]) if column.meaning.is_step else table[column.index]
    else:
        # Dials seldom start at zero. A row that lacks one gauge would tilt the mean, so it is left out.
        if np.isnan(load[0]) or (load[0] == 0 and np.isnan(gauges[0]).any()):
            log.stop("The first row must give the load and every gauge, since the others count from it.", numbers[0])
        if load[0] > 0:
            log.add(
                "warning", "There is no reading at zero load, so the gauges are taken to start from zero.", numbers[0]
            )
        gauges = gauges - gauges[0] if load[0] == 0 else gauges
        settlement = gauges.mean(axis=1) if gauges.size else np.full(len(load), np.nan)
    keep = ~np.isnan(load + settlement)
    log.skipped("warning", np.array(numbers)[~keep].tolist(), "no load or no settlement")
    if keep.sum() < 2:
        log.stop("A load test needs at least two readings.", numbers[0])
    load, settlement, kept = load[keep], settlement[keep], np.array(numbers)[keep]
    if load.min() < 0:
        log.stop("The load is negative.", int(kept[load.argmin()]))
    if settlement[load.argmax()] < settlement[0]:
        log.add("note", "Settlement is written as negative; its sign is turned.")
        settlement = 0.0 - settlement
    rises = (np.diff(load) >= 0) & (np.diff(settlement) < -max(0.1 * float(np.abs(settlement).max()), 0.5))
    restarts = (load[1:] < load[:-1]) & (settlement[1:] == 0) & (np.arange(1, len(load)) < len(load) - 1)
    if (rises | restarts).any():
        log.stop(
            "The settlement starts again here. If the table holds several tests, add a test column; "
            "else check the value.",
            int(kept[1:][rises | restarts][0]),
        )
    record: Json = {
        "load_unit": "kN" if load_column.role == "load_kn" else "kPa",
        "load": load.tolist(),
        "settlement_mm": settlement.tolist(),
        "rows": kept.tolist(),
    }
    if gauges.size:
        record["gauges_mm"] = [[None if np.isnan(value) else value for value in row] for row in gauges[keep].tolist()]
    forces = layout.having("force_kn")
    for name, columns in (
        ("minutes", layout.having("minutes")),
        ("tip_mm", layout.having("tip_mm")[:1]),
        ("forces_kn", forces),
    ):
        values = stacked(columns)[keep]
        if name == "minutes":
            values = np.nan_to_num(values)
        if np.isnan(values).any():
            log.stop(f"A value of {name} is missing.", int(kept[np.isnan(values).any(axis=1)][0]))
        if columns:
            record[name] = (values if name == "forces_kn" else values[:, 0]).tolist()
    depths = [re.search(r"(\d+(?:\.\d+)?) ?m(?![a-z])", column.header, re.I) for column in forces]
    if not all(depths):
        log.stop("Each column of axial force needs its depth in the header, as in force_4.6m_kn.")
    return TestRecord.checked(
        {**record, **({"force_depths_m": [float(depth[1]) for depth in depths if depth]} if forces else {})}
    )
