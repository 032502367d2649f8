"""The sums that a sheet carries: total = previous + this, settlement = first level − level, rate = change / days."""

from collections.abc import Iterator, Sequence
from itertools import chain, product
from typing import Literal, NamedTuple

import numpy as np

from pipeline.ingest.tables.families import Ledger
from pipeline.ingest.tables.plan import VAGUE, Column, Columns
from pipeline.ingest.tables.shapes import resolution
from pipeline.methods.common import Floats
from pipeline.model.clock import MICROSECONDS_PER_DAY

FACTORS = tuple(sign * 10.0**power for power in (0, 3, 2, 1, -1, -2, -3) for sign in (1, -1))
AGREEING_SHARE = 0.6  # a longer rod or a slip of the pen breaks a sum now and then
MOST_PROVING_COLUMNS = 20  # of one instrument. Among more, only those beside a column are tried against it
NEAR_COLUMNS = 5
BY_LEVELS = "It agrees with the fall of the levels."
BY_STEPS = "Each total is the one before it plus the step."
BY_RATE = "It agrees with the rate and the days between readings."


class Proof(NamedTuple):
    aspect: Literal["total", "step"]
    witness: Column
    factor: float  # the column's numbers for one of the witness's; against a level, positive if down is positive
    why: str
    misfits: list[int]  # rows of the ledger


def factor_between(
    found: Floats, expected: Floats, found_error: float, expected_error: float | Floats
) -> tuple[float, list[int]] | None:
    """The power of ten, with its sign, by which the two agree within their rounding, and the rows where they do not."""
    for factor in FACTORS:
        allowed = 1.01 * np.maximum(found_error, abs(factor) * expected_error) * np.ones(len(found))
        miss, size = np.abs(found - factor * expected), np.maximum(np.abs(found), np.abs(factor * expected))
        is_exact = (miss <= 1e-6 * size) & (size > 0)
        telling = (size > 3 * allowed) & ~np.isnan(miss) | is_exact
        agrees = telling & (miss <= allowed)
        is_enough = agrees.sum() >= 2 or (agrees.any() and bool((size > 8 * allowed)[agrees].all()))
        if is_enough and agrees.sum() >= AGREEING_SHARE * telling.sum():
            return factor, np.flatnonzero(miss > 2 * allowed).tolist()
    return None


def witnesses(columns: Columns, aspect: str, *about: str | None) -> list[Column]:
    return [
        one for one in columns if one.is_witness and one.meaning.aspect == aspect and one.meaning.witness_of in about
    ]


class _Claim(NamedTuple):
    """What would hold if the column were a total, or a step."""

    aspect: Literal["total", "step"]
    witness: Column
    found: Floats  # the column's side of the sum
    expected: Floats  # the witness's side
    rounding: Floats | float  # of the witness's side
    why: str


def _changes(column: Column, previous: Sequence[Column], ledger: Ledger) -> list[Floats]:
    """Since the row before, and since each column of previous values."""
    own = ledger.of(column)
    return [ledger.change(own), *(own - ledger.of(one) for one in previous)]


def _against_levels(column: Column, changes: list[Floats], columns: Columns, ledger: Ledger) -> Iterator[_Claim]:
    own = ledger.of(column)
    for level in columns:
        may_be_level = level.role == "level_m" or (level.role in VAGUE and not level.meaning.aspect)
        if level is column or not may_be_level or level.meaning.aspect in ("after", "step"):
            continue
        levels, rounding = ledger.of(level), resolution(ledger.of(level))
        falls = [-rise for rise in _changes(level, witnesses(columns, "previous", "level_m", "value"), ledger)]
        for change, fall in product(changes, falls):
            yield _Claim("total", level, change, fall, rounding, BY_LEVELS)
        for initial in witnesses(columns, "initial", "level_m", "value", "movement"):
            yield _Claim("total", level, own, ledger.of(initial) - levels, rounding, BY_LEVELS)
        for fall in falls:
            yield _Claim("step", level, own, fall, rounding, BY_LEVELS)


def _against_steps(column: Column, previous: list[Column], columns: Columns, ledger: Ledger) -> Iterator[_Claim]:
    own = ledger.of(column)
    for other in (one for one in columns if one is not column and one.role == column.role):
        rounding = resolution(ledger.of(other))
        for change in _changes(column, previous, ledger):
            yield _Claim("total", other, change, ledger.of(other), rounding, BY_STEPS)
        for change in _changes(other, previous, ledger):
            yield _Claim("step", other, own, change, rounding, BY_STEPS)
    for one in previous:
        totals = ledger.of(one)
        steps = np.where(ledger.before(totals) == 0, np.nan, ledger.before(own))  # after zero a step is the total too
        yield _Claim("step", one, steps, ledger.change(totals), resolution(totals), BY_STEPS)


def _against_rates(column: Column, changes: list[Floats], columns: Columns, ledger: Ledger) -> Iterator[_Claim]:
    written = [ledger.of(one) for one in columns if one.is_witness and one.meaning.aspect == "interval"]
    intervals_days = [ledger.change(ledger.time_us / MICROSECONDS_PER_DAY), *written]
    for rate, days in product(witnesses(columns, "rate", column.role, *VAGUE), intervals_days):
        moved, rounding = ledger.of(rate) * days, resolution(ledger.of(rate)) * days
        for change in changes:
            yield _Claim("total", rate, change, moved, rounding, BY_RATE)
        yield _Claim("step", rate, ledger.of(column), moved, rounding, BY_RATE)


def proofs_of(column: Column, columns: Columns, ledger: Ledger) -> list[Proof]:
    """Those against levels come first, as they also give the sign."""
    if len(columns) > MOST_PROVING_COLUMNS:
        columns = tuple(sorted(columns, key=lambda one: abs(one.position - column.position))[:NEAR_COLUMNS])
    previous = witnesses(columns, "previous", column.role, *VAGUE)
    changes, rounding = _changes(column, previous, ledger), resolution(ledger.of(column))
    claims = chain(
        () if column.role == "lateral_mm" else _against_levels(column, changes, columns, ledger),
        _against_steps(column, previous, columns, ledger),
        _against_rates(column, changes, columns, ledger),
    )
    proofs = []
    for claim in claims:
        if agreement := factor_between(claim.found, claim.expected, rounding, claim.rounding):
            factor, misfits = agreement
            proofs.append(Proof(claim.aspect, claim.witness, factor, claim.why, misfits))
    return proofs


def level_proof(column: Column, columns: Columns, ledger: Ledger) -> Proof | None:
    """A vague column counts as the level only if it is no mere copy of this one in another unit."""
    found = (proof for proof in proofs_of(column, columns, ledger) if proof.why == BY_LEVELS)
    return next((proof for proof in found if proof.witness.role == "level_m" or proof.factor >= 100), None)
