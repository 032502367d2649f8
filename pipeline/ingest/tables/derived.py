"""Quantities that a sheet gives only in parts: heights from lifts, totals from steps, extensions from levels."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pipeline.ingest.messages import Log
from pipeline.ingest.parsed import Batch
from pipeline.ingest.request import Request, StoredValue
from pipeline.ingest.tables.plan import HELPERS
from pipeline.methods.common import Floats, Mask

MINUTE_US = 60_000_000
ROD_PIECE_M = (0.2, 6.0)
LIFTS_SUMMED = "The lifts are summed to the fill's height, from the height stored before them or from zero."
STEPS_SUMMED = "The steps are added to the totals that are stored before them."
TOTAL_OF_STEP = {"settlement_step_mm": "settlement_mm", "lateral_step_mm": "lateral_mm", "fill_lift_m": "fill_height_m"}


def _rows(batch: Batch, chosen: Mask, values: dict[str, Floats], later_us: int = 0) -> Batch:
    depth_m = None if batch.depth_m is None else batch.depth_m[chosen]
    own = {quantity: one[chosen] for quantity, one in values.items()}
    return Batch(batch.names, batch.codes[chosen], batch.time_us[chosen] + later_us, batch.rows[chosen], own, depth_m)


def _with_extensions(batch: Batch) -> list[Batch]:
    """A rod is read, made longer and read again. The extension counts from a minute after the first reading."""
    values, nothing = dict(batch.values), np.full(len(batch.rows), np.nan)
    level, after = values.get("level_m", nothing), values.get("level_after_extension_m", nothing)
    before = values.get("level_before_extension_m", nothing)
    before = np.where(np.isnan(before), level, before)
    is_extended = ~np.isnan(after - before) & ~np.isclose(after, before)
    values["level_m"] = np.where(is_extended | np.isnan(level), np.where(np.isnan(before), after, before), level)
    return [
        replace(batch, values=values),
        _rows(batch, is_extended, {"rod_extension_m": (after - before).round(9)}, MINUTE_US),
    ]


def _with_rereadings(batch: Batch, log: Log) -> list[Batch]:
    """Two levels for one time, the second a piece of rod higher, and the next reading going on from that."""
    level = batch.values["level_m"]
    order = np.lexsort((batch.rows, batch.time_us, batch.codes))
    order = order[~np.isnan(level[order])]
    first, second = order[:-1], order[1:]
    rise_m = level[second] - level[first]
    is_twice = (batch.codes[first] == batch.codes[second]) & (batch.time_us[first] == batch.time_us[second])
    goes_on = np.append(
        (batch.codes[order[2:]] == batch.codes[second[:-1]]) & (np.abs(rise_m[1:]) < rise_m[:-1] / 2), False
    )
    found = is_twice & goes_on[: len(first)] & (rise_m >= ROD_PIECE_M[0]) & (rise_m <= ROD_PIECE_M[1])
    if not found.any():
        return [batch]
    extension_m, is_reread = np.full(len(level), np.nan), np.zeros(len(level), bool)
    extension_m[second[found]], is_reread[second[found]] = rise_m[found].round(9), True
    log.add(
        "warning", "A second, higher level at one time is taken as the rod made longer.", int(batch.rows[is_reread][0])
    )
    rest = replace(batch, values={**batch.values, "level_m": np.where(is_reread, np.nan, level)})
    return [rest, _rows(batch, is_reread, {"rod_extension_m": extension_m}, MINUTE_US)]


def _stored_before(batches: list[Batch], quantity: str, request: Request) -> Mapping[str, Mapping[str, StoredValue]]:
    """What each instrument had stored before the file's first value of this quantity."""
    first_us: dict[str, int] = {}
    for batch in batches:
        known = np.flatnonzero(~np.isnan(batch.values[quantity]))
        known = known[np.argsort(batch.time_us[known], kind="stable")]
        for code, at in zip(*np.unique(batch.codes[known], return_index=True), strict=True):
            name = batch.names[code]
            first_us[name] = min(first_us.get(name, 2**62), int(batch.time_us[known[at]]) - 1)
    return request.history(first_us)


def _summed(batches: list[Batch], step: str, request: Request, log: Log) -> list[Batch]:
    """Lifts always become heights. Steps of movement become totals only where the project holds totals."""
    total, own = TOTAL_OF_STEP[step], [batch for batch in batches if step in batch.values and batch.depth_m is None]
    stored = _stored_before(own, step, request) if own else {}
    running = {name: last[total].value for name, last in stored.items() if total in last and step not in last}
    if not own or (step != "fill_lift_m" and not running):
        return batches
    entries = sorted(
        (int(batch.time_us[at]), index, int(at))
        for index, batch in enumerate(own)
        for at in np.flatnonzero(~np.isnan(batch.values[step]))
    )
    results = [{step: batch.values[step].copy(), total: np.full(len(batch.rows), np.nan)} for batch in own]
    for _, index, at in entries:
        name = own[index].names[own[index].codes[at]]
        if name in running or step == "fill_lift_m":
            running[name] = round(running.get(name, 0.0) + float(results[index][step][at]), 9)
            results[index][step][at], results[index][total][at] = np.nan, running[name]
    if step == "fill_lift_m":
        log.add("warning", LIFTS_SUMMED)
    else:
        log.add("note", STEPS_SUMMED)
    changed = {
        id(batch): replace(batch, values=batch.values | result) for batch, result in zip(own, results, strict=True)
    }
    return [changed.get(id(batch), batch) for batch in batches]


def _from_initial_levels(batches: list[Batch], request: Request) -> list[Batch]:
    """Settlement counts from the first level stored. Where that would not be the initial one, it is worked out here."""
    own = [batch for batch in batches if {"initial_level_m", "level_m"} <= batch.values.keys()]
    stored = _stored_before(own, "level_m", request) if own else {}
    settled_mm = {
        id(batch): (1000 * (_per_instrument(batch, "initial_level_m") - batch.values["level_m"])).round(6)
        for batch in own
    }
    has_zero = {name for name, last in stored.items() if "level_m" in last and "settlement_mm" not in last}
    has_zero |= {batch.names[code] for batch in own for code in batch.codes[settled_mm[id(batch)] == 0]}
    derived = []
    for batch in own:
        needs_it = np.array([name not in has_zero or "settlement_mm" in stored.get(name, {}) for name in batch.names])
        derived.append(_rows(batch, needs_it[batch.codes], {"settlement_mm": settled_mm[id(batch)]}))
    return [*batches, *derived]


def _per_instrument(batch: Batch, quantity: str) -> Floats:
    """A value that is written once for an instrument holds in all its rows."""
    values, once = batch.values[quantity], np.full(len(batch.names), np.nan)
    once[batch.codes[~np.isnan(values)]] = values[~np.isnan(values)]
    return np.where(np.isnan(values), once[batch.codes], values)


def _with_totals(batch: Batch) -> Batch:
    values = dict(batch.values)
    for step in values.keys() & {"settlement_step_mm", "lateral_step_mm"}:
        values[TOTAL_OF_STEP[step]] = (np.nan_to_num(values["previous_total_mm"]) + values.pop(step)).round(9)
    return replace(batch, values=values)


def stored_quantities(batches: list[Batch], request: Request, log: Log) -> list[Batch]:
    """All a file's batches, with only the quantities that can be stored."""
    whole: list[Batch] = []
    for batch in batches:
        batch = _with_totals(batch) if "previous_total_mm" in batch.values else batch
        if "level_after_extension_m" in batch.values:
            whole += _with_extensions(batch)
        elif (
            "level_m" in batch.values
            and batch.depth_m is None
            and not request.given.repeats
            and "rod_extension_m" not in batch.values
        ):
            whole += _with_rereadings(batch, log)
        else:
            whole.append(batch)
    for step in TOTAL_OF_STEP:
        whole = _summed(whole, step, request, log)
    whole = _from_initial_levels(whole, request)
    return [
        replace(batch, values={name: one for name, one in batch.values.items() if name not in HELPERS})
        for batch in whole
    ]
