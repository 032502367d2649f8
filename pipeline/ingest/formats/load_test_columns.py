"""The plan of a load test's table: which columns are tests, which are gauges, and which are totals."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Log, Message
from pipeline.ingest.numbers import figures_of
from pipeline.ingest.tables.keys import counts_rows
from pipeline.ingest.tables.plan import BY_CELLS, Column, Columns, Plan, having, with_changed
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.units import FORCE_KN, LENGTH_M, PRESSURE_KPA, factor_to, scale_table, unit_choices, unit_option
from pipeline.methods.common import Floats

CAPACITIES = {"composite_capacity_kpa": "composite", "pile_capacity_kn": "pile", "soil_capacity_kpa": "soil"}
PROPERTIES = ("diameter_m", "plate_width_m", "length_m", "modulus_gpa", "axial_stiffness_kn", "replacement_ratio")
LOADS = ("load_kn", "load_kpa", "pressure")
SETTLEMENTS = ("settlement_mm", "movement", "gauge_mm", "head_m")
NUMERIC = (
    "load_kn",
    "load_kpa",
    "settlement_mm",
    "gauge_mm",
    "tip_mm",
    "force_kn",
    "minutes",
    *CAPACITIES,
    *PROPERTIES,
)
TEST_NAME = re.compile(r"^(t?p|t|z|zh|sz)[-_ #]?\d|^(pile|test) ?\w{1,3}$|^试?桩", re.I)
GAUGE_NAME = re.compile(r"^(g|dg?|s|lvdt|dial|gauge)[-_ #]?\d$|表|dial|gauge", re.I)
FEWEST_STEPS = 3
GAUGES_AGREE_WITHIN = 0.5  # of their mean; a tilting head stays well inside this


def _named_values(plan: Plan) -> list[Column]:
    return [column for column in plan.having(None) if column.meaning.instrument and column.content == "number"]


def recognises(plan: Plan) -> bool:
    if plan.having(*CAPACITIES):
        return True
    marks = plan.having("load_kn", "minutes", "gauge_mm", "test", "test_kind") or plan.answers.options.test_kind
    is_dated = plan.having("time", "day", "instrument") or any(column.content == "date" for column in plan.columns)
    has_settlement = plan.having(*SETTLEMENTS) or (_named_values(plan) and not is_dated)
    return bool(plan.having(*LOADS) and has_settlement and (marks or not is_dated))


def _rises_then_may_fall(values: Floats) -> bool:
    """As the loads of a test do, and its settlements."""
    peak = int(np.abs(values).argmax())
    return peak >= FEWEST_STEPS and bool((np.diff(np.abs(values[: peak + 1])) >= 0).all())


def asked_of_an_unknown_table(plan: Plan) -> list[Message]:
    """Undated columns that rise together may be a load and its movement. The more even steps are the load's."""
    numbers = {one: figures_of(one.heading.sample) for one in plan.columns if one.content == "number"}
    rising = [one for one, values in numbers.items() if len(values) and _rises_then_may_fall(values)]
    rising = [one for one in rising if one.role in (None, "value", *LOADS, *SETTLEMENTS) and not counts_rows(one)]
    if len(rising) < 2 or not plan.block.header:
        return []

    def unlike_a_load(column: Column) -> tuple[bool, bool, float]:
        steps = np.diff(np.abs(numbers[column]))
        unevenness = float(np.std(steps[steps > 0]) / np.mean(steps[steps > 0])) if (steps > 0).any() else np.inf
        unit = column.meaning.unit
        return column.role not in LOADS and unit not in (*FORCE_KN, *PRESSURE_KPA), unit in LENGTH_M, unevenness

    load, *others = sorted(rising, key=unlike_a_load)
    asked: dict[Column, tuple[str, ...]] = {load: ("load", "settlement")}
    asked |= dict.fromkeys(others, ("settlement", "load"))
    text = "This table has no dates. If it is a load test, what does this column hold?"
    return [
        Message("question", text, plan.block.sheet.label, None, column.label, "columns", choices, column.label)
        for column, choices in asked.items()
        if column.role in (None, "value")
    ]


def _role(column: Column, plan: Plan) -> Column:
    if not column.is_certain and re.match("paper|printed|computed", column.heading.text, re.I):
        return column.means(IGNORED)
    if column.role in ("movement", "head_m") or (column in _named_values(plan) and not plan.having(*SETTLEMENTS)):
        return column.means("settlement_mm")
    if column.role in LOADS:
        return column.means(
            "load_kn" if (column.meaning.unit or plan.answers.options.load_unit) in FORCE_KN else "load_kpa"
        )
    return column.means("test") if column.role == "instrument" and not plan.having("test") else column


def _agree(columns: list[Column]) -> bool:
    moved = [abs(float(np.ptp(figures))) for one in columns if len(figures := figures_of(one.heading.sample))]
    return not moved or float(np.ptp(moved)) <= GAUGES_AGREE_WITHIN * float(np.mean(moved))


def _are_tests(totals: list[Column], names: list[str]) -> bool:
    is_each_a_test = all(
        TEST_NAME.search(one.wording) or TEST_NAME.search(name) for one, name in zip(totals, names, strict=True)
    )
    return is_each_a_test and not any(map(GAUGE_NAME.search, names))


def _are_gauges(totals: list[Column], names: list[str]) -> bool:
    """They are called so; or they are counted from 1, agree with each other, and name no test."""
    if all(re.search("表|dial|gauge|lvdt", name, re.I) for name in names):
        return True
    is_counted = [re.findall(r"\d+", name)[-1] for name in names] == [str(count + 1) for count in range(len(names))]
    is_unnamed = not any(column.meaning.instrument for column in totals)
    return is_counted and _agree(totals) and (is_unnamed or all(map(GAUGE_NAME.search, names)))


def _of_one_test(settlements: list[Column]) -> list[Column]:
    """Without the names in their headers, unless the user gave them."""
    is_named_by_answer = any(column.is_certain and column.meaning.instrument for column in settlements)
    return [] if is_named_by_answer else [column.means(column.role, instrument=None) for column in settlements]


def _gauges_or_tests(columns: Columns, log: Log) -> Columns:
    """Several columns of settlement are the gauges on one head, which are averaged, or several tests."""
    settlements = having(columns, "settlement_mm")
    totals = [column for column in settlements if not column.meaning.is_step and not column.is_certain]
    names = [column.meaning.instrument or column.heading.text for column in totals]
    if len(set(names)) < 2 or not all(re.search(r"\d", name) for name in names):
        return with_changed(columns, *_of_one_test(settlements))
    named = list(zip(totals, names, strict=True))
    if _are_tests(totals, names):
        return with_changed(columns, *(one.means(one.role, instrument=name) for one, name in named))
    for column, name in () if _are_gauges(totals, names) else named:
        choices = (f"settlement@{name}", "gauge_mm (?)")
        text = "Is this a test of its own, or one of several gauges on the same test?"
        log.extend([Message("question", text, log.sheet, None, column.label, "columns", choices, column.label)])
    steps = [column.means(IGNORED) for column in settlements if column.meaning.is_step]
    return with_changed(columns, *steps, *(column.means("gauge_mm", BY_CELLS) for column in totals))


def _best_of_each(columns: Columns) -> Columns:
    """Totals before steps, but a step's own minutes; a force before its pressure; a mean before single gauges."""

    def rank(column: Column) -> tuple[bool, ...]:
        is_step, is_total = column.meaning.is_step, column.meaning.is_total
        is_step, is_total = (is_total, is_step) if column.role == "minutes" else (is_step, is_total)
        return (
            not column.is_certain,
            is_step,
            column.role == "load_kpa",
            not is_total,
            not SUMMARY.search(column.label),
        )

    settlements = having(columns, "settlement_mm")
    rivals = [having(columns, "load_kn", "load_kpa"), having(columns, "minutes")]
    rivals += [
        [one for one in settlements if one.meaning.instrument == name]
        for name in {one.meaning.instrument for one in settlements}
    ]
    return with_changed(columns, *(column.means(IGNORED) for group in rivals for column in sorted(group, key=rank)[1:]))


def _with_unit(column: Column, plan: Plan, log: Log) -> Column:
    quantity, title = column.role or "", plan.block.title
    if quantity not in NUMERIC or not scale_table(quantity):
        return column
    titled = next(
        (unit for unit in (title.unit, title.caption.unit) if unit in LENGTH_M and quantity.endswith("_mm")), None
    )
    unit = column.meaning.unit or titled or getattr(plan.answers.options, unit_option(quantity))
    if unit is None:
        log.add(
            "question",
            "No unit is given. Which is it?",
            None,
            column.label,
            unit_option(quantity),
            unit_choices(quantity),
        )
    elif factor_to(quantity, unit) is None:
        log.add(
            "question", f"{unit} is no unit of {quantity}. Say what the column holds.", None, column.label, "columns"
        )
    return column.means(quantity, unit=unit)


def _with_a_site(columns: Columns) -> Columns:
    """A header that spans two columns of names stands over the site and the test."""
    for first, second in pairwise(columns):
        is_spanned = second.heading.text in ("", first.heading.text) and second.content != "empty"
        if first.role == "test" and is_spanned and not having(columns, "site"):
            return with_changed(columns, first.means("site"), second.means("test"))
    return columns


def plan_tests(plan: Plan) -> Plan:
    log, columns = Log(plan.block.sheet.label), tuple(_role(column, plan) for column in plan.columns)
    columns = _with_a_site(columns)
    if plan.having(*CAPACITIES):
        columns = with_changed(columns, *(one.means(IGNORED) for one in having(columns, *LOADS, *SETTLEMENTS)))
    else:
        if not any(column.meaning.unit for column in having(columns, *LOADS)) and not plan.answers.options.load_unit:
            log.add(
                "question", "The load has no unit. Which is it?", option="load_unit", choices=("kN", "kPa", "t", "kip")
            )
        columns = _best_of_each(_gauges_or_tests(columns, log))
    return replace(plan, columns=tuple(_with_unit(column, plan, log) for column in columns), messages=log.messages)
