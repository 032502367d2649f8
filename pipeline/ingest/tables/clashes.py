"""Two instruments under one name: their records overlap with other values, or the second starts again from zero."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.messages import Message, describe_rows
from pipeline.ingest.tables.families import Group, Ledger, ledger_of
from pipeline.ingest.tables.readings import Checked, scaled
from pipeline.ingest.tables.shapes import starts_near_zero, zigzag
from pipeline.methods.common import Floats

SMALLEST_ZIGZAG_MM = 5.0
MOST_RUNS = 500
Rows = NDArray[np.intp]


def _runs(span: Rows, ledger: Ledger) -> list[Rows]:
    """One instrument's rows in the file's order, cut where a block ends or the dates turn back."""
    span = span[np.lexsort((ledger.rows[span], ledger.source[span]))]
    steps = np.sign(np.diff(ledger.time_us[span]))
    direction = 1 if steps.sum() >= 0 else -1
    cuts = np.flatnonzero((np.diff(ledger.source[span]) != 0) | (steps == -direction)) + 1
    return [np.sort(run) for run in np.split(span, cuts)] if 0 < len(cuts) < MOST_RUNS else []


def _are_shuffled(runs: Sequence[Rows], ledger: Ledger) -> bool:
    """Rows in no order of time make many short runs in one block, and these say nothing of whose they are."""
    is_one_block = len({ledger.source[run[0]] for run in runs}) == 1
    return is_one_block and len(runs) > 2 and bool(np.median([len(run) for run in runs]) < 3)


def _differ_at_the_same_times(first: Rows, second: Rows, values: Floats, ledger: Ledger) -> bool | None:
    """None if they share no time."""
    _, in_first, in_second = np.intersect1d(ledger.time_us[first], ledger.time_us[second], return_indices=True)
    differing = ~np.isclose(values[first[in_first]], values[second[in_second]])
    return bool(differing.mean() >= 0.5) if len(differing) else None


def _do_not_join(first: Rows, second: Rows, values: Floats, quantity: str) -> bool:
    if min(len(first), len(second)) < 2 or "_step_" in quantity or quantity == "fill_lift_m":
        return False
    together = values[np.sort(np.concatenate([first, second]))]
    is_rough = zigzag(together) > 4 * (zigzag(values[first]) + zigzag(values[second])) + 0.15 * np.ptp(together) > 0
    is_interleaved = max(first[0], second[0]) < min(first[-1], second[-1])
    if not quantity.endswith("_mm"):
        return bool(is_rough and is_interleaved)
    has_two_zeros = all(values[run[0]] == 0 and values[run[1]] != 0 for run in (first, second))
    is_large = is_rough and zigzag(together) >= SMALLEST_ZIGZAG_MM
    restarts = starts_near_zero(values[max(first, second, key=min)])
    alternates = is_interleaved and min(len(first), len(second)) > 2  # a wrong date makes one short run
    return bool((is_interleaved and has_two_zeros) or (is_large and (restarts or alternates)))


def _date_out_of_order(span: Rows, values: Floats, ledger: Ledger, groups: Sequence[Group]) -> Message | None:
    """The values run smoothly down the sheet, and would zigzag if they were put in the order of their dates."""
    as_written = span[np.argsort(ledger.rows[span], kind="stable")]
    is_once_each = len(set(ledger.source[span])) == 1 and bool(np.diff(ledger.time_us[span]).all())
    if not is_once_each or zigzag(values[span]) < max(SMALLEST_ZIGZAG_MM, 8 * zigzag(values[as_written])):
        return None
    steps = np.sign(np.diff(ledger.time_us[as_written]))
    turn = int((steps != np.sign(steps.sum() + 0.5)).argmax())
    rows = ledger.rows[as_written[turn : turn + 2]].tolist()
    text = f"The dates are out of order, though the values go on in turn: {describe_rows(rows)}. Is one a slip?"
    return Message("warning", text, groups[ledger.source[span[0]]].plan.block.sheet.label, rows[0])


def _question(first: int, second: int, ledger: Ledger, groups: Sequence[Group]) -> Message:
    name, row = ledger.names[ledger.codes[first]], int(ledger.rows[second])
    own = [groups[ledger.source[at]] for at in (first, second)]
    here, there = (next(named.heading for named in group.named if named.name == name) or "-" for group in own)
    sheet = own[1].plan.block.sheet.label
    if here != there:
        text = f"{name} has one record under {here} and another under {there}. Are they two instruments?"
        return Message("question", text, sheet, row, None, "same_names", ("apart", "together"))
    text = f"{name} starts again here. If these are another instrument's readings, put its name above them."
    return Message("question", text, sheet, row, None, "same_names", ("together",))


def _clashes(quantity: str, groups: Sequence[Group]) -> Iterator[Message | None]:
    ledger, column = ledger_of(groups), groups[0].columns[0]
    values, has_repeats = ledger.of(column), bool(groups[0].plan.answers.options.repeats)
    for span in ledger.spans(column):
        runs = _runs(span, ledger)
        if runs and (slip := _date_out_of_order(span, values, ledger, groups)):
            yield slip
            continue
        may_restart = not column.is_plain and not _are_shuffled(runs, ledger)
        for first, second in pairwise(runs):
            differ = _differ_at_the_same_times(first, second, values, ledger)
            if differ is None:
                is_two = may_restart and _do_not_join(first, second, values, quantity)
            else:
                is_two = differ and not has_repeats
            question = _question(int(first[0]), int(second[0]), ledger, groups) if is_two else None
            # Under one heading, two values for one time are asked about as that.
            yield question if question and (differ is None or "apart" in question.choices) else None


def doubt_shared_names(members: Sequence[Checked]) -> list[Message]:
    by_quantity: dict[str, list[Group]] = {}
    for group, columns, sign in members:
        column = next((one for one in columns if one.is_used), None)
        lacks_its_date = any(one.option == "time" for one in group.timing.messages)
        if column and not lacks_its_date and group.plan.answers.options.same_names != "together":
            numbers = group.figures.numbers[column.position]
            in_units = {column.position: replace(numbers, values=scaled(column, numbers, sign))}
            figures = replace(group.figures, numbers={**group.figures.numbers, **in_units})
            by_quantity.setdefault(column.role or "", []).append(replace(group, figures=figures, columns=(column,)))
    return [message for quantity, groups in by_quantity.items() for message in _clashes(quantity, groups) if message]
