"""Columns that are checked together: one instrument's are a group, and groups that are worded alike are a family.

A sheet per day proves little alone. As a family, each day's sheet proves the next.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.ingest.request import Known
from pipeline.ingest.tables.figures import BlockValues
from pipeline.ingest.tables.naming import Named
from pipeline.ingest.tables.plan import SIDE_QUANTITIES, VAGUE, Column, Columns, Plan
from pipeline.ingest.tables.timing import Timing
from pipeline.ingest.times import NO_TIME
from pipeline.ingest.vocabulary import kind_by_name
from pipeline.methods.common import Floats, Mask

MOST_ROWS = 100_000  # of a family, to check it by
MOST_RECORDS = 300
Whose = tuple[str | None, str | None]  # the instrument and the side in a header


@dataclass(frozen=True, eq=False)
class Group:
    plan: Plan
    figures: BlockValues
    timing: Timing
    columns: Columns
    named: Sequence[Named]  # for each of the figures' keys


def columns_by_instrument(plan: Plan, figures: BlockValues) -> dict[Whose, Columns]:
    groups: dict[Whose, list[Column]] = {}
    for column in plan.columns:
        if (column.may_hold_values or column.is_witness) and column.position in figures.numbers:
            groups.setdefault((column.meaning.instrument, column.meaning.side), []).append(column)
    unnamed = groups.pop((None, None), [])
    has_own = any(column.role not in (None, *SIDE_QUANTITIES) and column.may_hold_values for column in unnamed)
    shared = [one for one in unnamed if groups and not has_own and (one.role in SIDE_QUANTITIES or one.is_witness)]
    rest = [column for column in unnamed if column not in shared]
    by_whose = {whose: (*own, *shared) for whose, own in groups.items()}
    return by_whose | ({(None, None): tuple(rest)} if rest else {})


def kind_of(group: Group, known: Mapping[str, Known]) -> tuple[str | None, bool]:
    """The one kind of its instruments, and whether the project says so or only their names."""
    names = {named.name for named in group.named} - {""}
    kinds = {known[name].kind for name in names if name in known}
    if kinds:
        return (kinds.pop(), True) if len(kinds) == 1 else (None, False)
    hinted = {kind_by_name(name.rpartition("/")[2]) for name in names}
    return (hinted.pop() if len(hinted) == 1 else None), False


def is_vague(group: Group) -> bool:
    return any(column.role in VAGUE for column in group.columns)


def _likeness(group: Group, known: Mapping[str, Known]) -> Hashable:
    title, answers = group.plan.block.title, group.plan.answers
    wordings = tuple(
        (one.role, one.wording.casefold(), one.meaning.unit, one.meaning.aspect, one.why) for one in group.columns
    )
    stated = (title.caption, title.unit, title.sign, title.words, bool(group.plan.having("depth_m")))
    options = answers.options.model_dump_json(include={"quantity", "unit", "length_unit", "load_unit", "sign"})
    return wordings, stated, options, kind_of(group, known) if is_vague(group) else None


def families_of(groups: Sequence[Group], known: Mapping[str, Known]) -> list[list[Group]]:
    families: dict[Hashable, list[Group]] = {}
    for group in groups:
        families.setdefault(_likeness(group, known), []).append(group)
    return list(families.values())


@dataclass(frozen=True, eq=False)
class Ledger:
    """A family's numbers as written, by instrument, depth and time. Columns go by the first group's positions."""

    names: list[str]
    codes: NDArray[np.intp]
    depth: Floats
    time_us: NDArray[np.int64]
    rows: NDArray[np.int32]
    source: NDArray[np.intp]  # the index of each row's group
    values: dict[int, Floats]

    @cached_property
    def is_first(self) -> Mask:
        return np.append(True, (np.diff(self.codes) != 0) | (np.diff(self.depth) != 0))[: len(self.codes)]

    def of(self, column: Column) -> Floats:
        return self.values[column.position]

    def before(self, values: Floats) -> Floats:
        """Each row's value at the reading before."""
        return np.where(self.is_first, np.nan, np.roll(values, 1))

    def change(self, values: Floats) -> Floats:
        return values - self.before(values)

    def spans(self, column: Column) -> Iterator[NDArray[np.intp]]:
        """For each instrument and depth, the rows in which the column has a value."""
        starts = np.flatnonzero(self.is_first)
        for span in np.split(np.arange(len(self.codes)), starts[1 : MOST_RECORDS + 1])[:MOST_RECORDS]:
            if len(known := span[~np.isnan(self.of(column)[span])]):
                yield known

    def records(self, column: Column) -> list[Floats]:
        return [self.of(column)[span] for span in self.spans(column)]


def ledger_of(family: Sequence[Group]) -> Ledger:
    code_of: dict[str, int] = {}
    parts, room = [], MOST_ROWS
    for source, group in enumerate(family):
        at = np.flatnonzero(group.timing.time_us[:room] != NO_TIME)
        codes = np.array([code_of.setdefault(named.name, len(code_of)) for named in group.named], np.intp)
        depth = group.plan.first("depth_m")
        depths = np.nan_to_num(np.abs(group.figures.numbers[depth.position].values[at])) if depth else np.zeros(len(at))
        keys = (
            codes[group.figures.codes[at]],
            depths,
            group.timing.time_us[at],
            group.figures.rows[at],
            np.full(len(at), source),
        )
        parts.append((*keys, *(group.figures.numbers[column.position].values[at] for column in group.columns)))
        if (room := room - len(at)) <= 0:
            break
    arrays = [np.concatenate(one) for one in zip(*parts, strict=True)]
    if any(group.plan.block.is_sparse for group in family):
        table = pd.DataFrame(dict(enumerate(arrays))).groupby([0, 1, 2], as_index=False).first()
        arrays = [table[at].to_numpy() for at in range(len(arrays))]
    order = np.lexsort((arrays[2], arrays[1], arrays[0]))
    codes, depths, time_us, rows, sources, *values = (array[order] for array in arrays)
    positions = [column.position for column in family[0].columns]
    return Ledger(list(code_of), codes, depths, time_us, rows, sources, dict(zip(positions, values, strict=True)))
