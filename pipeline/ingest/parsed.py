"""A file once it is read: its readings, its load tests, and how they were understood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.messages import Log, Message
from pipeline.ingest.request import Answers
from pipeline.methods.common import Floats
from pipeline.methods.levelling import LevelRun
from pipeline.model.base import Json
from pipeline.model.foundations import TestRecord
from pipeline.model.instrument_kinds import InstrumentKind, kind_for


@dataclass(frozen=True)
class Batch:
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


@dataclass(frozen=True)
class DatedRun(LevelRun):
    """Its points' rows are those of the file."""

    time: datetime | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class LayoutRead:
    """How the blocks of one layout on one sheet were read, for the preview."""

    format: str
    signature: str
    sheet: str | None = None
    columns: list[Json] = field(default_factory=list)
    sign: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    answers: Json = field(default_factory=dict)
    blocks: list[str] = field(default_factory=list)  # as cell ranges


def reading_of(
    format_name: str,
    answers: Answers,
    sheet: str | None,
    columns: list[Json],
    sign: str | None = None,
    date_order: str | None = None,
) -> LayoutRead:
    return LayoutRead(
        format_name, answers.signature, sheet, columns, sign, date_order, answers.zone.key, answers.to_remember
    )


@dataclass(frozen=True)
class ParsedFile:
    """Or a part of one: the parts are put together by `joined`."""

    readings: Sequence[LayoutRead] = ()
    batches: Sequence[Batch] = ()
    tests: Sequence[ParsedTest] = ()
    suggested: Mapping[str, Json] = field(default_factory=dict)  # settings that the file gives for new instruments
    listed: Sequence[Json] = ()  # instruments of a register
    messages: Sequence[Message] = ()
    in_elapsed_days: bool = False
    encoding: str | None = None
    level_runs: Sequence[DatedRun] = ()

    def of(self, level: str) -> list[Message]:
        return [message for message in self.messages if message.level == level]

    @property
    def blocking(self) -> list[Message]:
        return self.of("error") + self.of("question")

    def kinds(self) -> dict[str, InstrumentKind]:
        """Each instrument that has a reading, and what its readings make it."""
        quantities: dict[str, set[str]] = {}
        by_depth: set[str] = set()
        for batch in self.batches:
            for quantity, values in batch.values.items():
                for code in np.flatnonzero(np.bincount(batch.codes[~np.isnan(values)])):
                    quantities.setdefault(batch.names[code], set()).add(quantity)
            if batch.depth_m is not None:
                by_depth.update(batch.names[code] for code in np.unique(batch.codes[batch.depth_m != 0]))
        return {name: kind_for(found, name in by_depth) for name, found in quantities.items()}


def joined(parts: Iterable[ParsedFile]) -> ParsedFile:
    parts, log = list(parts), Log()
    log.extend(chain.from_iterable(part.messages for part in parts))
    return ParsedFile(
        [reading for part in parts for reading in part.readings],
        [batch for part in parts for batch in part.batches],
        [test for part in parts for test in part.tests],
        {name: settings for part in parts for name, settings in part.suggested.items()},
        [instrument for part in parts for instrument in part.listed],
        log.messages,
        any(part.in_elapsed_days for part in parts),
        next((part.encoding for part in parts if part.encoding), None),
        [run for part in parts for run in part.level_runs],
    )


class BatchBuilder:
    """Collects readings one at a time, for the small instrument formats."""

    def __init__(self) -> None:
        self._by_quantity: dict[str, list[tuple[str, int, float, float, int]]] = {}

    def add(self, name: str, quantity: str, time_us: int, depth_m: float, value: float, row: int) -> None:
        self._by_quantity.setdefault(quantity, []).append((name, time_us, round(depth_m, 4), value, row))

    def batches(self) -> list[Batch]:
        batches = []
        for quantity, entries in self._by_quantity.items():
            names, times, depths, values, rows = zip(*entries, strict=True)
            code_of = {name: code for code, name in enumerate(dict.fromkeys(names))}
            codes = np.array([code_of[name] for name in names], np.int32)
            time_us, row_numbers = np.array(times, np.int64), np.array(rows, np.int32)
            batches.append(
                Batch(list(code_of), codes, time_us, row_numbers, {quantity: np.array(values)}, np.array(depths))
            )
        return batches
