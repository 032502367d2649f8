"""A table's body, a chunk of rows at a time. Each distinct cell is parsed once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.ingest.layout import Column, Layout
from pipeline.ingest.messages import quoted
from pipeline.ingest.numbers import GROUPED, decimal_evidence, parse_numbers
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.sheets import Row, Sheet, clean
from pipeline.methods.common import Floats, Mask

CHUNK_CELLS = 400_000
SENTINELS = (-99999.0, -9999.0, -7999.0, 9999.0, 99999.0)  # loggers write these for "no reading"


@dataclass
class Chunk:
    first_number: int  # of its first row in the file, from 1
    rows: list[Row]
    by_column: list[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.rows)

    def distinct(self, *columns: Column, joiner: str = " ") -> tuple[NDArray[np.intp], list[str]]:
        """Each row's index into the list of distinct cells."""
        cells = [
            self.by_column[column.index] if column.index < len(self.by_column) else ("",) * len(self)
            for column in columns
        ]
        joined = (
            cells[0] if len(cells) == 1 else [joiner.join(parts).strip(joiner) for parts in zip(*cells, strict=True)]
        )
        codes, distinct = pd.factorize(np.array(joined, dtype=object))
        return codes, list(distinct)

    def texts(self, *columns: Column, joiner: str = " ") -> tuple[NDArray[np.intp], list[str]]:
        codes, distinct = self.distinct(*columns, joiner=joiner)
        return codes, [clean(cell) for cell in distinct]


def chunks(sheet: Sheet, layout: Layout) -> Iterator[Chunk]:
    rows = islice(sheet.rows(), layout.first_row, None)
    width, number = len(layout.columns), layout.first_row + 1
    # One spare cell shows rows that overflow; the rest of a very wide row is not needed.
    while batch := [
        row if len(row) <= width + 2 else row[: width + 2] for row in islice(rows, max(CHUNK_CELLS // width, 500))
    ]:
        yield Chunk(number, batch, list(zip_longest(*batch, fillvalue="")))
        number += len(batch)


@dataclass
class Numbers:
    values: Floats
    faults: dict[int, str]  # by index in the chunk
    written: Mask  # the cell is not blank


class NumberReader:
    """Reads a sheet's columns of numbers under one decimal mark."""

    def __init__(
        self, sheet: Sheet, layout: Layout, options: ImportOptions, parsed: ParsedFile, nan_is_gap: bool = False
    ) -> None:
        self._log, self._nan_is_gap = parsed.log, nan_is_gap
        samples = [cell for column in layout.columns[:50] if column.content == "number" for cell in column.sample]
        self._evidence = decimal_evidence(samples)
        # What the file itself shows outranks an answer given for an earlier file.
        answer = parsed.given.decimal or (None if self._evidence else options.decimal)
        self._decimal = {"point": ".", "comma": ",", None: None}[answer]
        for column in layout.columns:
            dotted = [cell for cell in column.sample if "." in cell]
            whole = [cell for cell in column.sample if cell.lstrip("-").isdecimal() and len(cell.lstrip("-")) == 3]
            if (
                not answer
                and "." not in self._evidence
                and whole
                and dotted
                and all(map(GROUPED["."].fullmatch, dotted))
            ):
                self._ask(dotted[0], None, column)

    def _ask(self, cell: str, row: int | None, column: Column) -> None:
        text = f"{quoted(cell)} may hold a decimal mark or a thousands separator. Which is the decimal mark?"
        self._log.add("question", text, row, column.label, "decimal", ("point", "comma"))

    def read(self, chunk: Chunk, column: Column) -> Numbers:
        codes, cells = chunk.distinct(column)
        parsed = parse_numbers(cells, self._decimal, self._evidence, column.meaning.unit, self._nan_is_gap)
        if parsed.undecided is not None:
            self._ask(cells[parsed.undecided], chunk.first_number + int((codes == parsed.undecided).argmax()), column)
        if parsed.remarked:
            first = int(np.isin(codes, list(parsed.remarked)).argmax())
            text = f"Remarks beside numbers are left out, as in {quoted(cells[codes[first]])}."
            self._log.add("warning", text, chunk.first_number + first, column.label)
        if (column.role or "").endswith(("_mm", "_m", "_kpa", "_c")) and column.role not in (
            "easting_m",
            "northing_m",
            "cone_kpa",
        ):
            parsed.values[np.isin(parsed.values, SENTINELS)] = np.nan
        written = np.ones(len(cells), bool)
        for index in np.flatnonzero(np.isnan(parsed.values)):
            written[index] = bool(clean(cells[index]))
        faulty: list[int] = np.flatnonzero(np.isin(codes, list(parsed.faults))).tolist() if parsed.faults else []
        return Numbers(parsed.values[codes], {int(at): parsed.faults[codes[at]] for at in faulty}, written[codes])


def fill_down(codes: NDArray[np.intp], cells: list[str], carried: str) -> tuple[NDArray[np.intp], list[str]]:
    """Merged cells leave their text in the first row only. `carried` is the text above this chunk."""
    blank = np.array([not cell.strip() for cell in cells])[codes]
    source = np.maximum.accumulate(np.where(blank, -1, np.arange(len(codes))))
    return np.where(source < 0, len(cells), codes[source]), [*cells, carried]


def is_merged(column: Column, sheet: Sheet, layout: Layout) -> bool:
    """Blanks stand for merged cells when the column never repeats a text on the next row."""
    cells = [row[column.index] if column.index < len(row) else "" for row in sheet.head[layout.first_row :] if row]
    followed = [after for cell, after in pairwise(cells) if cell]
    return bool(followed) and cells[0] != "" and followed.count("") > len(followed) / 2
