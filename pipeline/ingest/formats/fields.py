"""Single cells of the small instrument formats, read with the same care as a table's."""

import math
from collections.abc import Iterable

from pipeline.ingest.conventions import settle_date_order
from pipeline.ingest.messages import quoted
from pipeline.ingest.numbers import decimal_evidence, parse_numbers
from pipeline.ingest.options import DateOrder, ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.sheets import Row
from pipeline.ingest.table import LARGEST_OTHER
from pipeline.ingest.times import NO_TIME, parse_times


def cell(row: Row, index: int | None) -> str:
    return row[index] if index is not None and index < len(row) else ""


class Fields:
    def __init__(self, parsed: ParsedFile, options: ImportOptions, sample: Iterable[Row] = ()) -> None:
        self.parsed, self.options = parsed, options
        self._evidence = decimal_evidence([text for row in sample for text in row])

    def fault(self, text: str, row: int | None, column: str | None) -> None:
        skip = self.options.skip_bad_rows
        self.parsed.log.add("warning" if skip else "error", f"Not imported: {text}" if skip else text, row, column)

    def number(self, text: str, row: int | None, column: str, unit: str | None = None) -> float:
        """NaN for a gap, and for a fault, which is logged."""
        decimal = {"point": ".", "comma": ",", None: None}[self.options.decimal]
        read = parse_numbers([text], decimal, self._evidence, unit)
        if read.undecided is not None:
            question = f"Is the mark in {quoted(text)} the decimal mark?"
            self.parsed.log.add("question", question, row, column, "decimal", ("point", "comma"))
        if read.faults or abs(read.values[0]) > LARGEST_OTHER:
            self.fault(read.faults.get(0, f"{quoted(text)} is too large."), row, column)
            return math.nan
        return float(read.values[0])

    def required(self, text: str, row: int | None, column: str) -> float:
        value = abs(self.number(text, row, column))
        if not value > 0:
            self.parsed.log.stop(f"The {column} is missing or zero.", row)
        return value

    def times(self, cells: list[tuple[int, str]], column: str, usual: DateOrder | None = None) -> list[int | None]:
        """UTC microseconds for each (row, text), under one date order."""
        if not cells:
            return []
        by_order, _ = parse_times(
            [text for _, text in cells], self.parsed.zone(self.options), self.parsed.serial_offset_days
        )
        times = settle_date_order(by_order, self.options, self.parsed, cells[0], usual).tolist()
        for (row, text), time in zip(cells, times, strict=True):
            if time == NO_TIME:
                self.fault(f"{quoted(text)} is not a date." if text else "The date is missing.", row, column)
        return [None if time == NO_TIME else time for time in times]
