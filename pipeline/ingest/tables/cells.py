"""A block's body, a chunk of rows at a time. Each distinct cell is parsed once."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.ingest.messages import MAX_MESSAGES, Log, Message, quoted
from pipeline.ingest.numbers import GROUPED, MISHAP, decimal_evidence, parse_numbers
from pipeline.ingest.sheets import Row, clean
from pipeline.ingest.tables.block import DITTO, Block
from pipeline.ingest.tables.plan import Column, Plan
from pipeline.methods.common import Floats

CHUNK_CELLS = 400_000
NUMBER, BLANK, GAP, WORD, FAULT = range(5)  # what a cell holds
Codes = NDArray[np.intp]


@dataclass(frozen=True)
class Chunk:
    numbers: NDArray[np.int32]  # of its rows in the file
    rows: list[Row]
    by_column: list[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.rows)

    def distinct(self, *columns: Column, joiner: str = " ") -> tuple[Codes, list[str]]:
        """Each row's index into the list of distinct cells."""
        blank = ("",) * len(self)
        cells = [self.by_column[one.position] if one.position < len(self.by_column) else blank for one in columns]
        joined = (
            cells[0] if len(cells) == 1 else [joiner.join(parts).strip(joiner) for parts in zip(*cells, strict=True)]
        )
        codes, distinct = pd.factorize(np.array(joined, dtype=object))
        return codes, list(distinct)


def chunks(block: Block) -> Iterator[Chunk]:
    if not block.runs_on:
        rows = [line.cells for line in block.lines]
        yield Chunk(
            np.array([line.number for line in block.lines], np.int32), rows, list(zip_longest(*rows, fillvalue=""))
        )
        return
    number, width = block.lines[0].number, block.headings[-1].position + 1
    stream = islice(block.sheet.rows(), number - 1, None)
    # One spare cell shows rows that overflow; the rest of a very wide row is not needed.
    while rows := [
        row if len(row) <= width + 2 else row[: width + 2] for row in islice(stream, max(CHUNK_CELLS // width, 500))
    ]:
        yield Chunk(np.arange(number, number + len(rows), dtype=np.int32), rows, list(zip_longest(*rows, fillvalue="")))
        number += len(rows)


def fill_down(codes: Codes, cells: list[str], carried: str) -> tuple[Codes, list[str]]:
    """Merged cells leave their text in the first row only. `carried` is the text above this chunk."""
    blank = np.array([cell.strip().casefold() in ("", *DITTO) for cell in cells])[codes]
    source = np.maximum.accumulate(np.where(blank, -1, np.arange(len(codes))))
    return np.where(source < 0, len(cells), codes[source]), [*cells, carried]


@dataclass(frozen=True)
class Numbers:
    """One column, in the file's own unit and sign."""

    values: Floats  # NaN where there is none
    states: NDArray[np.int8]
    causes: dict[int, str]  # of the first words and faults, by row number
    messages: Sequence[Message]  # that matter only if the column is used


def joined_numbers(parts: Sequence[Numbers]) -> Numbers:
    if len(parts) == 1:
        return parts[0]
    return Numbers(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.states for part in parts]),
        {row: cause for part in parts for row, cause in part.causes.items()},
        [message for part in parts for message in part.messages][:MAX_MESSAGES],
    )


def _is_word(cell: str, column: Column) -> bool:
    """Why there is no reading. In the plain layout, which programs write, an unknown word is a fault."""
    if re.search(r"\d", cell) or re.fullmatch(r"[-+]?(nan|inf\w*)", cell, re.I):
        return False
    return bool(MISHAP.search(cell)) or (not column.is_plain and bool(re.search(r"[^\W\d_]{4}|[^\x00-\x7f]{2}", cell)))


class NumberReader:
    """Reads a block's columns of numbers under one decimal mark."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        samples = [cell for column in plan.columns[:50] if column.content == "number" for cell in column.heading.sample]
        self._evidence = decimal_evidence(samples)
        # What the file itself shows outranks an answer given for an earlier file.
        answer = plan.answers.given.decimal or (None if self._evidence else plan.answers.options.decimal)
        self._decimal = {"point": ".", "comma": ",", None: None}[answer]

    def _may_be_grouped(self, column: Column) -> str | None:
        """As 1.034 among 987 and 995 is."""
        if self._decimal or "." in self._evidence:
            return None
        dotted = [cell for cell in column.heading.sample if "." in cell]
        whole = [cell for cell in column.heading.sample if re.fullmatch(r"-?\d{3}", cell)]
        return dotted[0] if whole and dotted and all(map(GROUPED["."].fullmatch, dotted)) else None

    def read(self, chunk: Chunk, column: Column) -> Numbers:
        codes, cells = chunk.distinct(column)
        log = Log(self._plan.block.sheet.label)
        parsed = parse_numbers(cells, self._decimal, self._evidence, column.meaning.unit, self._plan.dialect.nan_is_gap)
        if doubtful := self._may_be_grouped(column) if parsed.undecided is None else cells[parsed.undecided]:
            row = int(chunk.numbers[(codes == cells.index(doubtful)).argmax()]) if doubtful in cells else None
            text = f"{quoted(doubtful)} may hold a decimal mark or a thousands separator. Which is the decimal mark?"
            log.add("question", text, row, column.label, "decimal", ("point", "comma"))
        if parsed.remarked:
            first = int(np.isin(codes, list(parsed.remarked)).argmax())
            text = f"Remarks beside numbers are left out, as in {quoted(cells[codes[first]])}."
            log.add("warning", text, int(chunk.numbers[first]), column.label)
        states, causes = np.full(len(cells), NUMBER, np.int8), dict(parsed.faults)
        for index in np.flatnonzero(np.isnan(parsed.values)).tolist():
            cell = clean(cells[index])
            states[index] = (
                BLANK if not cell else GAP if index not in causes else WORD if _is_word(cell, column) else FAULT
            )
            if states[index] == WORD:
                causes[index] = quoted(cell)
        told = np.flatnonzero(states[codes] >= WORD)[: 4 * MAX_MESSAGES]
        by_row = {int(chunk.numbers[at]): causes[codes[at]] for at in told}
        return Numbers(parsed.values[codes], states[codes], by_row, log.messages)
