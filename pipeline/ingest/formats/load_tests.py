"""Load tests as tables: step summaries, timed readings from several gauges, or values already interpreted."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.ingest import limits
from pipeline.ingest.formats.fields import Fields
from pipeline.ingest.formats.load_test_columns import CAPACITIES, NUMERIC, PROPERTIES, plan_tests
from pipeline.ingest.messages import Log
from pipeline.ingest.numbers import figures_of, is_number, unit_in_cells
from pipeline.ingest.parsed import ParsedFile, ParsedTest
from pipeline.ingest.request import Request
from pipeline.ingest.tables.block import Line
from pipeline.ingest.tables.naming import name_of_block
from pipeline.ingest.tables.plan import Column, Plan, described
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.units import factor_to
from pipeline.methods.common import Floats
from pipeline.model.base import Json
from pipeline.model.errors import TooLargeError
from pipeline.model.foundations import TestRecord
from pipeline.model.plausible import LEAST_IN_MILLIMETRES, unmeant_value

KIND_WORDS = {"composite": "composite|复合", "soil": "soil|桩间土|天然地基|地基土", "pile": "pile|单桩|말뚝"}
STUCK_SHARE = 0.05  # of the gauge that moved most in the last third of the loading. Judgement
LEAST_TELLING_MM = 1.0  # under this, a head that tilts may leave one gauge still. Judgement
AT_LEAST = re.compile(r"^(>=?|≥|＞) ?")
Table = dict[int, Floats]  # one test's numbers in stored units, by column


def _text(line: Line, plan: Plan, role: str) -> str:
    return line.at(column.position) if (column := plan.first(role)) else ""


def _figure(line: Line, column: Column) -> str:
    """A capacity may be printed as a lower bound, or in brackets."""
    text = line.at(column.position)
    if column.role == "replacement_ratio":
        return text.rstrip("% ")
    return AT_LEAST.sub("", text).strip("()（）") if column.role in CAPACITIES else text


def _as_meant(column: Column, value: float, log: Log) -> float:
    """Printed tables give a diameter in mm under a header in m, and a ratio under one in per cent."""
    is_in_per_cent = "%" in column.heading.text or any("%" in text for text in column.heading.sample)
    if column.role == "replacement_ratio" and is_in_per_cent and value >= 1:
        return round(value / 100, 9)
    wrong = unmeant_value(column.role or "", value)
    is_sure = not (column.role or "").endswith("_m") or value >= LEAST_IN_MILLIMETRES  # else saving refuses it
    meant = wrong.likely if wrong and wrong.likely and is_sure else value
    if meant != value or (column.role == "replacement_ratio" and is_in_per_cent):
        log.add("warning", f"{value:g} cannot be in the header's unit. It is taken as {meant:g}.", column=column.label)
    return round(meant, 9)


def _lines_by_test(plan: Plan, name: str, log: Log) -> dict[tuple[str, str], list[Line]]:
    """By foundation and test, which are often written on their first row only."""
    tests, site, skipped = defaultdict(list), "", []
    for line in plan.block.all_lines():
        if line.number > limits.MAX_TEST_ROWS:
            raise TooLargeError(f"A file of load tests may have {limits.MAX_TEST_ROWS} rows.")
        site, telling = _text(line, plan, "site") or site, plan.having(*CAPACITIES) or plan.having(*NUMERIC)
        if not any(is_number(_figure(line, one)) for one in telling) or SUMMARY.fullmatch(line.cells[0]):
            skipped.append(line.number)
            continue
        name = _text(line, plan, "test") or name
        tests[site, name].append(line)
    log.skipped("note", skipped, "not a reading")
    return tests


def _table(plan: Plan, lines: list[Line], fields: Fields) -> Table:
    table = {}
    for column in plan.having(*NUMERIC):
        unit = column.meaning.unit
        written = [fields.number(_figure(line, column), line.number, column.label, unit) for line in lines]
        table[column.position] = np.array(written) * (60 if unit == "h" else factor_to(column.role or "", unit) or 1)
    return table


def _settings(plan: Plan, table: Table, log: Log) -> Json:
    """From the title, where a size must carry its unit, and from the columns."""
    settings: Json = {}
    for role, text in plan.block.title.facts.items():
        if role in PROPERTIES and (factor := factor_to(role, unit_in_cells([text]))):
            settings[role] = round(float(figures_of([text])[0]) * factor, 9)
    for column in plan.having(*PROPERTIES):
        if len(known := table[column.position][~np.isnan(table[column.position])]):
            settings[column.role or ""] = _as_meant(column, float(known[0]), log)
    width = plan.first("plate_width_m")
    if "plate_width_m" in settings and re.search("diam|径", width.label if width else plan.block.title.text, re.I):
        settings["plate_shape"] = "round"
    return settings


def read(plan: Plan, request: Request) -> ParsedFile:
    plan, fields = plan_tests(plan), Fields(plan.block.sheet, plan.answers, request)
    fields.log.extend(plan.messages)
    shown = described(plan.columns, None)
    reading = replace(fields.reading("load test", shown), blocks=[plan.block.cell_range])
    settlements, tests = plan.having("settlement_mm"), []
    for (site, name), lines in _lines_by_test(plan, name_of_block(plan, request), fields.log).items():
        table, numbers = _table(plan, lines, fields), [line.number for line in lines]
        settings = _settings(plan, table, fields.log)
        for column in settlements or list[Column | None]([None]):
            own_name = column.meaning.instrument if column and len(settlements) > 1 else name
            if plan.having(*CAPACITIES):
                kind, record = _interpreted(plan, table, lines, fields.log)
            else:
                record = _curve(plan, column, table, numbers, fields.log)
                said = _text(lines[0], plan, "test_kind") or f"{plan.block.title.text} {own_name}"
                kind = _kind(said, settings, record, fields)
            belongs = {"foundation": site} if site else {}
            tests.append(
                ParsedTest(
                    f"{site}/{own_name}" if site else own_name or name, {"kind": kind, **settings, **belongs}, record
                )
            )
    return ParsedFile([reading], tests=tests, messages=fields.log.messages)


def _kind(text: str, settings: Json, record: TestRecord, fields: Fields) -> str:
    named = next((kind for kind, words in KIND_WORDS.items() if re.search(words, text, re.I)), None)
    if fields.options.test_kind or named:
        return fields.options.test_kind or str(named)
    if record.load_unit == "kN" and "plate_width_m" not in settings and fields.options.plate_width_m:
        text = "The load is a force, and a plate's width is given. What was tested?"
        fields.log.add("question", text, option="test_kind", choices=tuple(KIND_WORDS))
        return "composite"
    if record.load_unit == "kN" and "plate_width_m" not in settings:
        text = "A load in force units with no plate is taken as a pile test."
        fields.log.add("warning", text, option="test_kind", choices=tuple(KIND_WORDS))
        return "pile"
    if "replacement_ratio" not in settings:
        text = "Was the plate on soil or on composite ground?"
        fields.log.add("question", text, option="test_kind", choices=tuple(KIND_WORDS))
    return "composite"


def _interpreted(plan: Plan, table: Table, lines: list[Line], log: Log) -> tuple[str, TestRecord]:
    numbers = [line.number for line in lines]
    if len(numbers) > 1:
        log.stop("Each row of interpreted values needs a test name of its own.", numbers[1])
    given = {
        role: float(table[column.position][0])
        for role in CAPACITIES
        if (column := plan.first(role)) and not np.isnan(table[column.position][0])
    }
    if not given or min(given.values()) <= 0:
        log.stop("The row needs a capacity greater than zero.", numbers[0])
    own = next(iter(given))
    if own != "composite_capacity_kpa" and len(given) > 1:
        log.stop("The row gives pile and soil capacities but no composite capacity.", numbers[0])
    unit = "kN" if own == "pile_capacity_kn" else "kPa"
    bound = {"lower_bound": True} if AT_LEAST.match(_text(lines[0], plan, own)) else {}
    return CAPACITIES[own], TestRecord.checked(
        {"load_unit": unit, "characteristic": given.pop(own), "rows": numbers, **given, **bound}
    )


def _stacked(table: Table, columns: list[Column], count: int) -> Floats:
    return np.column_stack([table[column.position] for column in columns]) if columns else np.empty((count, 0))


def _loads(plan: Plan, table: Table, log: Log) -> Floats:
    column = plan.having("load_kn", "load_kpa")[0]
    load = table[column.position]
    if column.meaning.is_step and not column.is_certain:
        text = f'"{column.label}" may be each step or the total. If it is the total, map it to {column.role}.'
        log.stop(text, option="columns")
    if plan.having("minutes"):  # the load is often written on the first row of its step only
        load = load[np.maximum.accumulate(np.where(np.isnan(load), 0, np.arange(len(load))))]
    return load


def _from_zero(gauges: Floats, load: Floats, first_row: int, log: Log) -> Floats:
    """Dials seldom start at zero."""
    if np.isnan(load[0]) or (load[0] == 0 and np.isnan(gauges[0]).any()):
        log.stop("The first row must give the load and every gauge, since the others count from it.", first_row)
    if load[0] > 0:
        log.add("warning", "There is no reading at zero load, so the gauges are taken to start from zero.", first_row)
    return gauges - gauges[0] if load[0] == 0 else gauges


def _minutes_in_step(column: Column, minutes: Floats, load: Floats, log: Log) -> Floats:
    """A clock that runs through the whole test never goes back at a new load, and each step adds a step's time."""
    is_new_step = np.append(True, np.diff(load) != 0)
    ends = minutes[np.append(is_new_step[1:], True)]
    is_rising = bool((np.diff(minutes) >= 0).all()) and len(ends[ends > 0]) >= 3
    adds_steps = is_rising and (not is_new_step.all() or bool((np.diff(ends[ends > 0]) >= ends[ends > 0][0] / 2).all()))
    if not (is_rising and column.meaning.is_total) and (not adds_steps or column.meaning.is_step or column.is_certain):
        return minutes
    log.add("note", "The minutes run on through the test; each step's own are worked out.", column=column.label)
    step_starts: Floats = np.append(0.0, ends[:-1])[np.cumsum(is_new_step) - 1]
    return minutes - step_starts


def _require_one_test(load: Floats, settlement: Floats, rows: np.ndarray, log: Log) -> None:
    rises = (np.diff(load) >= 0) & (np.diff(settlement) < -max(0.1 * float(np.abs(settlement).max()), 0.5))
    restarts = (load[1:] < load[:-1]) & (settlement[1:] == 0) & (np.arange(1, len(load)) < len(load) - 1)
    if (rises | restarts).any():
        log.stop(
            "The settlement starts again here. If the table holds several tests, add a test column; "
            "else check the value.",
            int(rows[1:][rises | restarts][0]),
        )


def _instrumented(plan: Plan, table: Table, keep: np.ndarray, rows: np.ndarray, log: Log) -> Json:
    """The tip's settlement and the axial forces."""
    record: Json = {}
    forces = plan.having("force_kn")
    for name, columns in (("tip_mm", plan.having("tip_mm")[:1]), ("forces_kn", forces)):
        values = _stacked(table, columns, len(keep))[keep]
        if np.isnan(values).any():
            log.stop(f"A value of {name} is missing.", int(rows[np.isnan(values).any(axis=1)][0]))
        if columns:
            record[name] = (values if name == "forces_kn" else values[:, 0]).tolist()
    depths = [re.search(r"(\d+(?:\.\d+)?) ?m(?![a-z])", column.label, re.I) for column in forces]
    if not all(depths):
        log.stop("Each column of axial force needs its depth in the header, as in force_4.6m_kn.")
    return record | ({"force_depths_m": [float(depth[1]) for depth in depths if depth]} if forces else {})


def _mean_of(gauges_mm: Floats, load: Floats, log: Log) -> Floats:
    """A gauge that is stuck, or runs the other way, would hide a failure in the mean."""
    whole = np.flatnonzero(~np.isnan(gauges_mm.sum(axis=1) + load))
    if not len(whole):
        return np.asarray(gauges_mm.mean(axis=1))
    loading_mm = gauges_mm[whole[: load[whole].argmax() + 1]]
    late_mm = loading_mm[-1] - loading_mm[(len(loading_mm) - 1) * 2 // 3]  # a gauge may stick part-way
    most_mm = float(np.abs(late_mm).max())
    is_stuck = np.abs(late_mm) < STUCK_SHARE * most_mm
    signs = np.sign(late_mm[~is_stuck])
    if most_mm < LEAST_TELLING_MM or not (is_stuck.any() or np.ptp(signs)):
        return np.asarray(gauges_mm.mean(axis=1))
    if is_stuck.any():
        log.add("warning", "A gauge hardly moved, and is left out of the mean. Check it.")
    if np.ptp(signs):
        log.add("warning", "The gauges run opposite ways. Each is taken as moving down.")
    return np.asarray((gauges_mm[:, ~is_stuck] * signs).mean(axis=1))


def _curve(plan: Plan, column: Column | None, table: Table, numbers: list[int], log: Log) -> TestRecord:
    load, gauges = _loads(plan, table, log), _stacked(table, plan.having("gauge_mm"), len(numbers))
    gauges = gauges[:, ~np.isnan(gauges).all(axis=0)]
    if column:
        settlement = np.cumsum(table[column.position]) if column.meaning.is_step else table[column.position]
    else:  # a row that lacks one gauge would tilt the mean, so it is left out
        gauges = _from_zero(gauges, load, numbers[0], log)
        settlement = _mean_of(gauges, load, log) if gauges.size else np.full(len(load), np.nan)
    keep = ~np.isnan(load + settlement)
    log.skipped("warning", np.array(numbers)[~keep].tolist(), "no load or no settlement")
    if keep.sum() < 2:
        log.stop("A load test needs at least two readings.", numbers[0])
    load, settlement, rows = load[keep], settlement[keep], np.array(numbers)[keep]
    if load.min() < 0:
        log.stop("The load is negative.", int(rows[load.argmin()]))
    if settlement[load.argmax()] < settlement[0] or (load.argmax() == 0 and settlement[0] < 0):
        log.add("note", "Settlement is written as negative; its sign is turned.")
        settlement = 0.0 - settlement
    _require_one_test(load, settlement, rows, log)
    record: Json = {
        "load_unit": "kN" if plan.having("load_kn") else "kPa",
        "load": load.tolist(),
        "settlement_mm": settlement.tolist(),
        "rows": rows.tolist(),
    }
    if gauges.size:
        record["gauges_mm"] = [[None if np.isnan(value) else value for value in row] for row in gauges[keep].tolist()]
    if minutes := plan.first("minutes"):
        record["minutes"] = _minutes_in_step(minutes, np.nan_to_num(table[minutes.position][keep]), load, log).tolist()
    return TestRecord.checked(record | _instrumented(plan, table, keep, rows, log))


def _is_unloading_of(first: TestRecord, second: TestRecord) -> bool:
    falls = bool((np.diff([first.load[-1], *second.load]) <= 0).all())
    return falls and first.written().keys() == second.written().keys() and not first.forces_kn


def with_unloading(tests: Sequence[ParsedTest]) -> list[ParsedTest]:
    """A test's unloading may stand in a table of its own, beside or below the loading."""
    whole: list[ParsedTest] = []
    for test in tests:
        if whole and whole[-1].name == test.name and _is_unloading_of(whole[-1].record, test.record):
            loading, unloading = whole[-1].record.written(), test.record.written()
            both = {name: part + unloading[name] if isinstance(part, list) else part for name, part in loading.items()}
            whole[-1] = replace(whole[-1], record=TestRecord.checked(both))
        else:
            whole.append(test)
    return whole
