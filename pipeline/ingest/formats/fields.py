"""Single cells of the small formats, read with the same care as a table's."""

import math
from collections.abc import Iterable, Sequence

from pipeline.ingest.clocks import in_utc, settle_date_order
from pipeline.ingest.messages import Log, quoted
from pipeline.ingest.numbers import LARGEST_OTHER, decimal_evidence, parse_numbers
from pipeline.ingest.options import DateOrder
from pipeline.ingest.parsed import LayoutRead, reading_of
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.times import NO_TIME, parse_times
from pipeline.model.base import Json


def cell(row: Row, index: int | None) -> str:
    return row[index] if index is not None and index < len(row) else ""


class Fields:
    """Reads one sheet's cells, and keeps what there is to say of them in `log`."""

    def __init__(self, sheet: Sheet, answers: Answers, request: Request, sample: Iterable[Row] | None = None) -> None:
        self.sheet, self.answers, self.options, self.request = sheet, answers, answers.options, request
        self.log = Log(sheet.label, answers.notes(sheet.label))
        self._evidence = decimal_evidence([text for row in (sheet.head if sample is None else sample) for text in row])
        self._date_order: DateOrder | None = None

    def reading(self, format_name: str, columns: list[Json], sign: str | None = None) -> LayoutRead:
        return reading_of(format_name, self.answers, self.sheet.label, columns, sign, self._date_order)

    def fault(self, text: str, row: int | None, column: str | None) -> None:
        self.log.bad_row(text, row, column, self.options.skip_bad_rows)

    def number(self, text: str, row: int | None, column: str, unit: str | None = None) -> float:
        """NaN for a gap, and for a fault, which is logged."""
        decimal = {"point": ".", "comma": ",", None: None}[self.options.decimal]
        read = parse_numbers([text], decimal, self._evidence, unit)
        if read.undecided is not None:
            question = f"Is the mark in {quoted(text)} the decimal mark?"
            self.log.add("question", question, row, column, "decimal", ("point", "comma"))
        if read.faults or abs(read.values[0]) > LARGEST_OTHER:
            self.fault(read.faults.get(0, f"{quoted(text)} is too large."), row, column)
            return math.nan
        return float(read.values[0])

    def required(self, text: str, row: int | None, column: str) -> float:
        value = abs(self.number(text, row, column))
        if not value > 0:
            self.log.stop(f"The {column} is missing or zero.", row)
        return value

    def times(self, cells: Sequence[tuple[int, str]], column: str, usual: DateOrder | None = None) -> list[int | None]:
        """UTC microseconds for each (row, text), under one date order."""
        if not cells:
            return []
        written = parse_times([text for _, text in cells], self.sheet.serial_offset_days)
        order = settle_date_order(
            written, self.answers, self.log, cells[0], [usual] if usual else [], filename=self.request.filename
        )
        self._date_order = None if self.log.of("question") else order
        times = in_utc(written.by_order[order or "dmy"], written.is_utc, self.answers, self.log)[0].tolist()
        for (row, text), time in zip(cells, times, strict=True):
            if time == NO_TIME:
                self.fault(f"{quoted(text)} is not a date." if text else "The date is missing.", row, column)
        return [None if time == NO_TIME else time for time in times]
