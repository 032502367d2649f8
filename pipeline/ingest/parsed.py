"""A file once it is read: its readings, its load tests, and how they were understood."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest import limits
from pipeline.ingest.messages import Log, Message, describe_rows
from pipeline.ingest.options import REMEMBERED, ImportOptions
from pipeline.methods.common import Floats
from pipeline.model.base import CONTROL, MAX_NAME_LENGTH, Json
from pipeline.model.errors import TooLargeError
from pipeline.model.foundations import TestRecord
from pipeline.model.quantities import LOAD_QUANTITIES, InstrumentKind, NewReadings, kind_for


@dataclass
class Block:
    """Rows of readings. Row i belongs to `names[codes[i]]`; a value of NaN is no reading."""

    names: list[str]
    codes: NDArray[np.int32]
    time_us: NDArray[np.int64]
    rows: NDArray[np.int32]
    values: dict[str, Floats]
    depth_m: Floats | None = None
    marks: NDArray[np.int16] | None = None


@dataclass(frozen=True)
class ParsedTest:
    name: str
    settings: Json
    record: TestRecord


@dataclass
class Reading:
    """How one sheet was read, for the preview."""

    format: str
    signature: str
    sheet: str | None = None
    columns: list[Json] = field(default_factory=list)
    sign: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    answers: Json = field(default_factory=dict)


@dataclass
class ParsedFile:
    filename: str
    given: ImportOptions
    project_zone: str = "UTC"
    remembered: Mapping[str, Json] = field(default_factory=dict)
    kinds_of: Callable[[list[str]], set[str]] = lambda _: set()  # of the named instruments that exist already
    log: Log = field(default_factory=Log)
    encoding: str | None = None
    readings: list[Reading] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    tests: list[ParsedTest] = field(default_factory=list)
    suggested: dict[str, Json] = field(default_factory=dict)  # settings that the file gives for new instruments
    in_elapsed_days: bool = False
    serial_offset_days: int = 0  # of the sheet being read
    remarks: list[tuple[Message, str]] = field(default_factory=list)  # with their file, where several are merged

    @property
    def stem(self) -> str:
        return PurePath(self.filename).stem or "unnamed"

    def begin(self, format_name: str, *layout: str) -> tuple[Reading, ImportOptions]:
        """Start on one layout. Earlier answers for it apply where none are given now."""
        signature = hashlib.sha256("\n".join((format_name, *layout)).casefold().encode()).hexdigest()[:24]
        given = self.given.written()
        recalled = {name: value for name, value in self.remembered.get(signature, {}).items() if name not in given}
        if recalled:
            answers = ", ".join(f"{name} = {value}" for name, value in recalled.items())
            self.log.add("note", f"Earlier answers for this layout apply: {answers}.")
        answers_now = {name: value for name, value in {**recalled, **given}.items() if name in REMEMBERED}
        self.readings.append(Reading(format_name, signature, self.log.sheet, answers=answers_now))
        return self.readings[-1], ImportOptions.checked({**recalled, **given})

    def zone(self, options: ImportOptions) -> ZoneInfo:
        self.readings[-1].timezone = options.timezone or self.project_zone
        return ZoneInfo(options.timezone or self.project_zone)

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        if len(block.names) > limits.MAX_INSTRUMENTS:
            raise TooLargeError(f"The file names over {limits.MAX_INSTRUMENTS} instruments.")
        for name in block.names:
            self.check_name(name)

    def check_name(self, name: str) -> None:
        if len(name) > MAX_NAME_LENGTH or CONTROL.search(name) or not name.strip("./ "):
            self.log.stop(f'"{name[:40]}" cannot be a name: it is blank, too long, or holds control characters.')

    def kinds(self) -> dict[str, InstrumentKind]:
        """Each instrument that has a reading, and what its readings make it."""
        quantities: dict[str, set[str]] = {}
        by_depth: set[str] = set()
        for block in self.blocks:
            for quantity, values in block.values.items():
                for code in np.flatnonzero(np.bincount(block.codes[~np.isnan(values)])):
                    quantities.setdefault(block.names[code], set()).add(quantity)
            if block.depth_m is not None:
                by_depth.update(block.names[code] for code in np.unique(block.codes[block.depth_m != 0]))
        return {name: kind_for(found, name in by_depth) for name, found in quantities.items()}

    def series(self, true_names: Mapping[str, str]) -> Iterator[NewReadings]:
        """Sorted readings without repeats. A repeat with another value is asked about in the log."""
        places: dict[str, list[tuple[Block, NDArray[np.intp]]]] = {}
        for block in self.blocks:
            order = np.argsort(block.codes, kind="stable")
            ends = np.cumsum(np.bincount(block.codes, minlength=len(block.names)))
            for name, indices in zip(block.names, np.split(order, ends[:-1]), strict=True):
                if name in true_names:
                    places.setdefault(true_names[name], []).append((block, indices))
        repeated: dict[str, set[int]] = {}
        for name, parts in places.items():
            for quantity in dict.fromkeys(quantity for block, _ in parts for quantity in block.values):
                picked = [_pick(block, quantity, indices) for block, indices in parts if quantity in block.values]
                columns = [np.concatenate(column) for column in zip(*picked, strict=True)]
                if len(columns[0]):
                    yield NewReadings(name, quantity, *self._once_each(name, quantity, columns, repeated))
        for why, rows in repeated.items():
            self.log.add("warning", f"{why}: {describe_rows(sorted(rows))}.", min(rows))

    def _once_each(
        self, name: str, quantity: str, columns: list[np.ndarray], repeated: dict[str, set[int]]
    ) -> list[np.ndarray]:
        if (columns[0][1:] > columns[0][:-1]).all():
            return columns
        order = np.lexsort((columns[1], columns[0]))
        time, depth, value, _, row = columns = [column[order] for column in columns]
        again = (time[1:] == time[:-1]) & (depth[1:] == depth[:-1])
        differs = again & ~np.isclose(value[1:], value[:-1], rtol=1e-12, atol=1e-6)
        # Two loads at one time are a lift placed between them; the later one stands.
        if differs.any() and not self.given.repeats and quantity not in LOAD_QUANTITIES:
            at = int(differs.argmax())
            text = (
                f"{name} has two values for one time: {value[at]:g} in row {row[at]} and {value[at + 1]:g} in row "
                f"{row[at + 1]}. Which stands?"
            )
            self.log.add("question", text, int(row[at + 1]), quantity, "repeats", ("first", "last"))
        keep = np.append(True, ~again) if self.given.repeats == "first" else np.append(~again, True)
        if again.any():
            why = (
                "Left out for another value at the same time"
                if differs.any()
                else "Repeated in the file and taken once"
            )
            repeated.setdefault(why, set()).update(row[~keep].tolist())
        return [column[keep] for column in columns]


def _pick(block: Block, quantity: str, indices: NDArray[np.intp]) -> tuple[np.ndarray, ...]:
    at = indices[~np.isnan(block.values[quantity][indices])]
    depth = np.zeros(len(at)) if block.depth_m is None else block.depth_m[at]
    marks = np.zeros(len(at), np.int16) if block.marks is None else block.marks[at]
    return block.time_us[at], depth, block.values[quantity][at], marks, block.rows[at]


class BlockBuilder:
    """Collects readings one at a time, for the small instrument formats."""

    def __init__(self) -> None:
        self._by_quantity: dict[str, list[tuple[str, int, float, float, int]]] = {}

    def add(self, name: str, quantity: str, time_us: int, depth_m: float, value: float, row: int) -> None:
        self._by_quantity.setdefault(quantity, []).append((name, time_us, round(depth_m, 4), value, row))

    def finish(self, parsed: ParsedFile) -> None:
        for quantity, entries in self._by_quantity.items():
            names, times, depths, values, rows = zip(*entries, strict=True)
            codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
            coded = np.array([codes[name] for name in names], np.int32)
            parsed.add(
                Block(
                    list(codes),
                    coded,
                    np.array(times, np.int64),
                    np.array(rows, np.int32),
                    {quantity: np.array(values)},
                    np.array(depths),
                )
            )
