"""Step 4: readings from a block whose plan is checked. Every row is imported, reported as left out, or an error."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.ingest.messages import MAX_MESSAGES, Log, Message
from pipeline.ingest.numbers import LARGEST_OTHER, figures_of, unit_in_cells
from pipeline.ingest.parsed import Batch, ParsedFile
from pipeline.ingest.signs import SETTLEMENT_TREND_MM, SIGNED, SIGNS
from pipeline.ingest.tables.cells import BLANK, FAULT, WORD, Numbers
from pipeline.ingest.tables.families import Group
from pipeline.ingest.tables.figures import date_columns
from pipeline.ingest.tables.other_kinds import name_and_unit
from pipeline.ingest.tables.plan import ACROSS, HELPERS, OTHER, SIDE_QUANTITIES, Column, Columns, having
from pipeline.ingest.tables.timing import LONGEST_DAYS
from pipeline.ingest.times import NO_TIME
from pipeline.ingest.units import LENGTH_M, factor_to, unit_choices
from pipeline.methods.common import Floats, Mask
from pipeline.model.base import Json
from pipeline.model.instrument_kinds import KIND_OF_QUANTITY, READ_ACROSS, Watches, quantity_shows
from pipeline.model.quantities import OTHER_QUANTITY

SENTINELS = (-99999.0, -9999.0, -7999.0, 9999.0, 99999.0)  # loggers write these for "no reading"
LARGEST = {"fill_height_m": 200.0, "load_kpa": 1e4, "vacuum_kpa": 110.0, "depth_m": 1000.0, "day": LONGEST_DAYS}
LARGEST_MOVEMENT_MM = 1e7  # wide enough for a slip of the unit to be stored and flagged
SURELY_METRES_DEEP = 150.0
SETS_THE_ZERO = {"settlement_mm", "initial_level_m", "level_after_extension_m", "rod_extension_m", "rod_length_m"}
OCCASIONAL = (*SIDE_QUANTITIES, *HELPERS, "rod_extension_m", "rod_length_m")  # a blank among these is no gap


class Checked(NamedTuple):
    """A group with its columns as the checks left them."""

    group: Group
    columns: Columns
    sign: str | None


def scaled(column: Column, numbers: Numbers, sign: str | None) -> Floats:
    role, values = column.role or "", numbers.values
    if role.endswith(("_mm", "_m", "_kpa", "_c", OTHER)) and role not in ("easting_m", "northing_m", "cone_kpa"):
        values = np.where(np.isin(values, SENTINELS), np.nan, values)
    values = values * (factor_to(role, column.meaning.unit) or 1.0)
    is_turned = sign == "down_negative" and role in (*SIGNED, "previous_total_mm")
    if is_turned or (role == "vacuum_kpa" and np.nansum(values) < 0):
        values = 0.0 - values
    values = values**2 / 1000 if column.meaning.unit == "Hz" else values
    return values.round(9, out=values)


def with_one_sign(members: list[Checked]) -> tuple[list[Checked], list[Message]]:
    """Beside columns that count settlement as negative, small positive values are heave."""

    def is_small(member: Checked) -> bool:
        signed = (one for one in member.columns if one.role in SIGNED)
        values = (scaled(one, member.group.figures.numbers[one.position], None) for one in signed)
        return not any((np.abs(one) > SETTLEMENT_TREND_MM).any() for one in values)

    if not set(SIGNS) <= {one.sign for one in members}:
        return members, []
    turned = [one._replace(sign="down_negative") if one.sign and is_small(one) else one for one in members]
    text = "Other columns count settlement as negative, so the small positive values are taken as heave."
    is_turned = any(new.sign != old.sign for new, old in zip(turned, members, strict=True))
    return turned, [Message("warning", text, members[0].group.plan.block.sheet.label)] * is_turned


class _Faults:
    """The rows that cannot be imported, each told once."""

    def __init__(self, group: Group, log: Log) -> None:
        self.rows, self.log = group.figures.rows, log
        self.may_skip = group.plan.answers.options.skip_bad_rows
        self.found = np.zeros(len(self.rows), bool)

    def add(self, where: Mask, column: str | None, cause: str, causes: dict[int, str] | None = None) -> None:
        for row in self.rows[where & ~self.found][: MAX_MESSAGES + 1].tolist():
            self.log.bad_row((causes or {}).get(row, cause), row, column, self.may_skip)
        self.found |= where

    def of_column(self, column: Column, numbers: Numbers, values: Floats) -> None:
        role = column.role or ""
        self.add(numbers.states == FAULT, column.label, "The cell is not a number.", numbers.causes)
        is_beyond = np.abs(values) > LARGEST.get(role, LARGEST_MOVEMENT_MM if role.endswith("_mm") else LARGEST_OTHER)
        causes = {
            int(self.rows[at]): f'"{numbers.values[at]:g}" is beyond any real {role}; check the value and its unit.'
            for at in np.flatnonzero(is_beyond)[: MAX_MESSAGES + 1]
        }
        self.add(is_beyond, column.label, "", causes)


def _depth_unit(group: Group, column: Column, log: Log) -> str:
    options, values = group.plan.answers.options, group.figures.numbers[column.position].values
    if (unit := column.meaning.unit or options.length_unit) in LENGTH_M:
        return str(unit)
    if (np.abs(values) > SURELY_METRES_DEEP).any():
        log.add(
            "question", "No unit is given. Which is it?", None, column.label, "length_unit", unit_choices("depth_m")
        )
    else:
        text = "No unit is given; by their size these values are taken as metres."
        log.add("warning", text, column=column.label, option="length_unit")
    return "m"


def _depths_m(group: Group, column: Column, measured: Mask, faults: _Faults, log: Log) -> tuple[Floats, Floats]:
    """Each row's depth, and each key's if it has one only. A depth that is written once holds for the rows below."""
    numbers, codes = group.figures.numbers[column.position], group.figures.codes
    depth_m = numbers.values * LENGTH_M[_depth_unit(group, column, log)]
    faults.of_column(column, numbers, depth_m)
    if column.meaning.axis == ACROSS:
        return depth_m.round(4) + 0.0, np.full(len(group.named), np.nan)
    if np.nanmin(depth_m, initial=0) < 0 < np.nanmax(depth_m, initial=0):
        log.add("error", "The depths are partly negative and partly positive. Give them all below the top.")
    by_key = pd.Series(np.abs(depth_m).round(4)).groupby(codes)
    only_m = by_key.max().where(by_key.nunique() == 1).reindex(range(len(group.named))).to_numpy()
    depth_m = by_key.ffill().to_numpy() if column.heading.is_merged else np.abs(depth_m).round(4)
    return np.where(np.isnan(depth_m), only_m[codes], depth_m), only_m


def _report_gaps(column: Column, numbers: Numbers, values: Floats, rows_read: Mask, group: Group, log: Log) -> None:
    rows, codes = group.figures.rows, group.figures.codes
    is_word = numbers.states == WORD
    for at in np.flatnonzero(is_word)[:MAX_MESSAGES]:
        word = numbers.causes.get(int(rows[at]), "a word")
        log.add(
            "warning", f"{group.named[codes[at]].name} has {word} in place of a number.", int(rows[at]), column.label
        )
    may_be_blank = (
        column.role in OCCASIONAL or column.meaning.instrument or column.meaning.side or group.plan.block.is_sparse
    )
    is_gap = rows_read & np.isnan(values) & ~is_word & ((numbers.states != BLANK) if may_be_blank else True)
    log.skipped("warning", np.unique(rows[is_gap]).tolist(), "no value in this column", column.label)


def _marks(group: Group, keep: Mask, log: Log) -> np.ndarray | None:
    status, codes = group.plan.first("status"), group.plan.dialect.marks
    if status is None:
        return None
    statuses = group.figures.numbers[status.position].values[keep]
    for row in group.figures.rows[keep][~np.isin(statuses, list(codes))].tolist():
        log.add("error", "The status is not one of the format's codes.", row, "status")
    return np.array([codes.get(status, 0) for status in statuses], np.int16)


def _key_faults(group: Group, measured: Mask, faults: _Faults) -> None:
    plan, figures = group.plan, group.figures
    for column in dict.fromkeys(column for column, _ in figures.faults.values()):
        causes = {row: cause for row, (label, cause) in figures.faults.items() if label == column}
        faults.add(np.isin(figures.rows, list(causes)) & (measured | (column or "").isdecimal()), column, "", causes)
    dated = date_columns(plan)[0]
    cause = f"The date is not in the order of the others ({group.timing.date_order})."
    faults.add(measured & (group.timing.time_us == NO_TIME), dated[0].label if dated else None, cause)
    if not dated and (day := plan.first("day")):
        numbers = figures.numbers[day.position]
        faults.of_column(day, numbers, numbers.values / (24 if day.meaning.unit == "h" else 1))
        faults.add(measured & np.isnan(numbers.values), day.label, "The cell is empty.")


def _constant(group: Group, fact: str, count: int) -> dict[str, Floats]:
    """A figure from the title, for every row."""
    text = group.plan.block.title.facts.get(fact)
    factor = factor_to(fact, unit_in_cells([text or ""]) or "m")
    return {fact: np.full(count, figures_of([text])[0] * factor)} if text and factor else {}


def _depths_or_tips(
    members: Sequence[Checked], measured: Mask, faults: _Faults, log: Log
) -> tuple[Floats | None, Floats | None]:
    """Each row's depth, and each instrument's tip. A piezometer's depth that is written once is its setting."""
    first = members[0].group
    if (depth := first.plan.first("depth_m")) is None:
        return None, None
    depth_m, only_m = _depths_m(first, depth, measured, faults, log)
    roles = [column.role for one in members for column in one.columns if column.is_used]
    is_tip = bool(roles) and all(quantity_shows(role, Watches.PORE_PRESSURE) for role in roles)
    if is_tip and np.isnan(first.figures.numbers[depth.position].values[measured]).any():
        has_several = np.isnan(only_m[first.figures.codes]) & ~np.isnan(depth_m)
        depth_m = np.where(has_several, depth_m, 0.0)
    faults.add(measured & np.isnan(depth_m), depth.label, "The cell is empty.")
    return depth_m, only_m if is_tip else None


def _report_rows_left_out(group: Group, used: Iterable[int], measured: Mask, faults: _Faults, log: Log) -> None:
    figures = group.figures
    has_words = np.any([figures.numbers[position].states == WORD for position in used], axis=0)
    is_empty = ~measured & ~faults.found & ~has_words
    if group.plan.block.is_sparse:  # a row of steps or rates is there to prove the others
        is_empty &= np.all([np.isnan(numbers.values) for numbers in figures.numbers.values()], axis=0)
    if faults.may_skip:
        log.skipped("warning", np.unique(figures.rows[faults.found]).tolist(), "as asked")
    if is_empty.any():
        log.skipped("warning", np.setdiff1d(figures.rows[is_empty], figures.rows[measured]).tolist(), "no value")


def _is_of_another_kind(column: Column, member: Checked, in_units: dict[int, Floats]) -> Mask:
    """The rows of a stake in a table that also has plates: it fills another kind's column, and never this one."""
    codes, is_blank = member.group.figures.codes, member.group.figures.numbers[column.position].states == BLANK
    kinds = {one.position: KIND_OF_QUANTITY.get(one.role or "") for one in member.columns if one.is_used}
    others = [
        at
        for at, kind in kinds.items()
        if kind and kind is not kinds[column.position] and kind.watches is not Watches.FILL
    ]
    if not others or not is_blank.any():
        return np.zeros(len(codes), bool)
    has_other = np.any([~np.isnan(in_units[at]) for at in others], axis=0)
    return np.asarray(has_other & ~np.isin(codes, codes[~is_blank]))


def _values_of(member: Checked, in_units: dict[int, Floats], keep: Mask, is_alone: bool, log: Log) -> dict[str, Floats]:
    """By quantity, with the title's figures. Columns of one quantity fill each other's blanks."""
    group, values_of = member.group, dict[str, Floats]()
    chosen, count = slice(None) if keep.all() else keep, int(keep.sum())
    for column in (one for one in member.columns if one.is_used):
        expected = keep & ~_is_of_another_kind(column, member, in_units)
        _report_gaps(column, group.figures.numbers[column.position], in_units[column.position], expected, group, log)
        own, role = in_units[column.position][chosen], OTHER_QUANTITY if column.role == OTHER else column.role or ""
        values_of[role] = np.where(np.isnan(values_of[role]), own, values_of[role]) if role in values_of else own
    if "a0" in values_of and "probe_constant" not in values_of:
        values_of |= _constant(group, "probe_constant", count)
    if is_alone and "level_m" in values_of and not values_of.keys() & SETS_THE_ZERO:
        values_of |= _constant(group, "initial_level_m", count)
    return values_of


def _settings_of(member: Checked, tips_m: Floats | None) -> Iterator[tuple[str, Json]]:
    group, shared = member.group, dict[str, object]()
    for column in having(member.columns, OTHER):
        shared |= {"unit": unit} if (unit := name_and_unit(column.heading.text)[1] or column.meaning.unit) else {}
    if any(column.meaning.axis == ACROSS for column in group.plan.having("depth_m")):
        shared["kind"] = READ_ACROSS
    for code, named in enumerate(group.named):
        tip = {} if tips_m is None or np.isnan(tips_m[code]) else {"depth_m": float(tips_m[code])}
        if settings := named.settings | tip | shared:
            yield named.name, settings


def readings_of(members: Sequence[Checked]) -> ParsedFile:
    """The groups are those of one block."""
    first = members[0].group
    figures, log = first.figures, Log(first.plan.block.sheet.label)
    faults, measured = _Faults(first, log), np.zeros(len(figures.rows), bool)
    in_units: dict[int, Floats] = {}
    for _, columns, sign in members:
        for column in (one for one in columns if one.is_used and one.position not in in_units):
            numbers = figures.numbers[column.position]
            in_units[column.position] = values = scaled(column, numbers, sign)
            measured |= ~np.isnan(values) & (column.role not in ("initial_level_m", "previous_total_mm"))
            faults.of_column(column, numbers, values)
            log.extend(numbers.messages)
    if not in_units or not len(figures.rows):
        return ParsedFile(messages=log.messages)
    _key_faults(first, measured, faults)
    depth_m, tips_m = _depths_or_tips(members, measured, faults, log)
    _report_rows_left_out(first, in_units, measured, faults, log)

    keep = measured & ~faults.found
    chosen = slice(None) if keep.all() else keep  # a slice copies nothing
    keys = (figures.codes[chosen], first.timing.time_us[chosen], figures.rows[chosen])
    depth_m, marks = None if depth_m is None else depth_m[chosen], _marks(first, keep, log)
    batches, suggested = [], dict[str, Json]()
    for member in members:
        names = [named.name for named in member.group.named]
        if values_of := _values_of(member, in_units, keep, len(members) == len(names) == 1, log):
            batches.append(Batch(names, *keys, values_of, depth_m, marks))
        suggested |= _settings_of(member, tips_m)
    return ParsedFile(
        batches=batches, suggested=suggested, messages=log.messages, in_elapsed_days=first.timing.in_elapsed_days
    )
