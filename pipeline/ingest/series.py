"""A file's readings by instrument and quantity, sorted and without repeats."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.messages import Log, describe_rows
from pipeline.ingest.parsed import Batch
from pipeline.methods.common import Floats, Mask
from pipeline.model.quantities import LOAD_QUANTITIES, NewReadings

FEWEST_FOR_TWO_INSTRUMENTS = 3  # times with two values


class _Columns(NamedTuple):
    time_us: NDArray[np.int64]
    depth_m: Floats
    value: Floats
    mark: NDArray[np.int16]
    row: NDArray[np.int32]

    def where(self, chosen: Mask | NDArray[np.intp]) -> "_Columns":
        return _Columns._make(column[chosen] for column in self)


def series_of(
    batches: Sequence[Batch], true_names: Mapping[str, str], repeats: str | None, log: Log
) -> Iterator[NewReadings]:
    """A repeat with another value is asked about in the log, unless `repeats` says which stands."""
    places: dict[str, list[tuple[Batch, NDArray[np.intp]]]] = {}
    for batch in batches:
        order = np.argsort(batch.codes, kind="stable")
        ends = np.cumsum(np.bincount(batch.codes, minlength=len(batch.names)))
        for name, indices in zip(batch.names, np.split(order, ends[:-1]), strict=True):
            if name in true_names:
                places.setdefault(true_names[name], []).append((batch, indices))
    left_out: dict[str, set[int]] = {}
    for name, parts in places.items():
        for quantity in dict.fromkeys(quantity for batch, _ in parts for quantity in batch.values):
            picked = [_pick(batch, quantity, indices) for batch, indices in parts if quantity in batch.values]
            columns = _Columns._make(np.concatenate(column) for column in zip(*picked, strict=True))
            if not (columns.time_us[1:] > columns.time_us[:-1]).all():
                columns = _once_each(name, quantity, columns, repeats, left_out, log)
            if len(columns.row):
                yield NewReadings(name, quantity, *columns)
    for why, rows in left_out.items():
        log.add("warning", f"{why}: {describe_rows(sorted(rows))}.", min(rows))


def _pick(batch: Batch, quantity: str, indices: NDArray[np.intp]) -> _Columns:
    at = indices[~np.isnan(batch.values[quantity][indices])]
    depth_m = np.zeros(len(at)) if batch.depth_m is None else batch.depth_m[at]
    marks = np.zeros(len(at), np.int16) if batch.marks is None else batch.marks[at]
    return _Columns(batch.time_us[at], depth_m, batch.values[quantity][at], marks, batch.rows[at])


def _once_each(
    name: str, quantity: str, columns: _Columns, repeats: str | None, left_out: dict[str, set[int]], log: Log
) -> _Columns:
    columns = columns.where(np.lexsort((columns.depth_m, columns.time_us)))
    time_us, depth_m, value, _, row = columns
    again = (time_us[1:] == time_us[:-1]) & (depth_m[1:] == depth_m[:-1])
    differs = again & ~np.isclose(value[1:], value[:-1], rtol=1e-12, atol=1e-6)
    # Two loads at one time are a lift placed between them; the later one stands.
    if differs.any() and not repeats and quantity not in LOAD_QUANTITIES:
        at = int(differs.argmax())
        example = f"{value[at]:g} in row {row[at]} and {value[at + 1]:g} in row {row[at + 1]}"
        if differs.sum() >= max(FEWEST_FOR_TWO_INSTRUMENTS, (len(row) - again.sum()) / 2):
            advice = "Give each instrument a name of its own, or each reading its time of day."
            log.add("error", f"{name} has several values for most times: {example}. {advice}", int(row[at + 1]))
        else:
            text = f"{name} has two values for one time: {example}. Which stands?"
            log.add("question", text, int(row[at + 1]), quantity, "repeats", ("first", "last"))
    keep = np.append(True, ~again) if repeats == "first" else np.append(~again, True)
    if again.any():
        why = "Left out for another value at the same time" if differs.any() else "Repeated in the file and taken once"
        left_out.setdefault(why, set()).update(row[~keep].tolist())
    return columns.where(keep)
