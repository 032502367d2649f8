"""Read a table whose columns are settled. Every row is imported, reported as skipped, or an error."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pipeline.ingest import limits
from pipeline.ingest.cells import Chunk, NumberReader, chunks, fill_down, is_merged
from pipeline.ingest.conventions import settle_date_order, settle_sign, settle_unit
from pipeline.ingest.layout import Column, Layout
from pipeline.ingest.messages import MAX_MESSAGES, FileRefusedError, quoted
from pipeline.ingest.options import DateOrder, ImportOptions
from pipeline.ingest.parsed import Block, ParsedFile
from pipeline.ingest.roles import SIDE_QUANTITIES, value_columns
from pipeline.ingest.sheets import Sheet, trimmed
from pipeline.ingest.times import NO_TIME, ORDERS, parse_times
from pipeline.ingest.titles import read_title
from pipeline.ingest.units import DURATION_DAYS
from pipeline.ingest.vocabulary import IGNORED, meaning_of
from pipeline.methods.common import Mask
from pipeline.model.clock import MICROSECONDS_PER_DAY, in_zone, to_microseconds
from pipeline.model.errors import TooLargeError

SUMMARY = re.compile(
    r"\b(total|sum|mean|average|avg|max\w*|min\w*|count)\b|合计|总计|小计|平均|最大|最小|합계|평균|최대", re.I
)
LARGEST = {"fill_height_m": 200.0, "load_kpa": 1e4, "vacuum_kpa": 110.0, "depth_m": 1000.0, "day": 36_500.0}
LARGEST_MOVEMENT_MM = 1e7  # wide enough for a slip of the unit to be stored and flagged
LARGEST_OTHER = 1e10


@dataclass(frozen=True)
class Dialect:
    """What a format prescribes."""

    date_order: DateOrder | None = None
    sign: str | None = None
    nan_is_gap: bool = False
    marks: dict[int, int] = field(default_factory=dict)  # status codes in the "status" column


class TableReader:
    def __init__(
        self, sheet: Sheet, layout: Layout, options: ImportOptions, parsed: ParsedFile, name: str, dialect: Dialect
    ) -> None:
        self.sheet, self.layout, self.options, self.parsed, self.dialect = sheet, layout, options, parsed, dialect
        self.name, self.log, self.zone = options.instrument or name, parsed.log, parsed.zone(options)
        self.scales = {
            column.index: settle_unit(column, layout, options, parsed)
            for column in value_columns(layout) + layout.having("depth_m")[:1]
        }
        self.values = value_columns(layout)
        self.extras = [column for role in ("depth_m", "day", "status") if (column := layout.first(role))]
        self.name_columns = (layout.having("instrument") or layout.having("section")[:1]) + layout.having("ring")[:1]
        self.time_columns = layout.having("time") + layout.having("clock")[:1]
        self.joiner = " "
        if not layout.having("time") and all(map(layout.having, ("year", "month", "day"))):
            self.time_columns, self.joiner = [layout.having(role)[0] for role in ("year", "month", "day")], "-"
        elif not layout.having("time"):
            self.time_columns = []
        self.numbers = NumberReader(sheet, layout, options, parsed, dialect.nan_is_gap)
        self.names: dict[str, int] = {}
        self.parts: dict[object, list[np.ndarray]] = defaultdict(list)
        self.skipped: dict[tuple[str, str | None], list[int]] = defaultdict(list)
        self.carried: dict[int, str] = defaultdict(str)
        self.example_time = (layout.first_row + 1, "")
        self.count = 0

    def read(self) -> None:
        describe_columns(self.layout, self.parsed)
        for chunk in chunks(self.sheet, self.layout):
            self._read_chunk(chunk)
            if len(self.log.of("error")) > MAX_MESSAGES:
                raise FileRefusedError
        for (why, column), rows in self.skipped.items():
            self.log.skipped("note" if why == "not a reading" else "warning", rows, why, column)
        if self.count:
            self._finish()

    def _fault(self, row: int, column: str | None, text: str) -> None:
        if self.options.skip_bad_rows:
            self.log.add("warning", f"Not imported: {text}", row, column)
            self.skipped["as asked", None].append(row)
        else:
            self.log.add("error", text, row, column)

    def _keys(self, chunk: Chunk, columns: list[Column], joiner: str, may_merge: bool) -> tuple[np.ndarray, list[str]]:
        codes, cells = (
            chunk.distinct(*columns, joiner=joiner)
            if columns == self.time_columns
            else chunk.texts(*columns, joiner=joiner)
        )
        if may_merge and len(columns) == 1 and is_merged(columns[0], self.sheet, self.layout):
            self.log.add("note", "Blank cells take the text above them, as in merged cells.", column=columns[0].label)
            codes, cells = fill_down(codes, cells, self.carried[columns[0].index])
            self.carried[columns[0].index] = cells[codes[-1]]
        return codes, cells

    def _read_chunk(self, chunk: Chunk) -> None:
        numbers = {column.index: self.numbers.read(chunk, column) for column in self.values + self.extras}
        faults: dict[int, tuple[str | None, str]] = {}
        measured = np.zeros(len(chunk), bool)
        for column in self.values:
            measured |= ~np.isnan(numbers[column.index].values)
        for column in self.values + self.extras:
            read = numbers[column.index]
            if column.role == "day" and self.time_columns:
                continue  # the date column is trusted over a count of days
            read.values *= (
                DURATION_DAYS.get(column.meaning.unit or "d", 1)
                if column.role == "day"
                else self.scales.get(column.index, 1)
            )
            largest = LARGEST.get(
                column.role or "", LARGEST_MOVEMENT_MM if (column.role or "").endswith("_mm") else LARGEST_OTHER
            )
            for at in np.flatnonzero(np.abs(read.values) > largest).tolist():
                read.faults[at] = (
                    f"{quoted(chunk.rows[at][column.index])} is beyond any real {column.role}; "
                    "check the value and its unit."
                )
            if column in self.extras:
                for at in np.flatnonzero(measured & np.isnan(read.values)).tolist():
                    read.faults.setdefault(at, "The cell is empty.")
            faults |= {at: (column.label, text) for at, text in read.faults.items()}
        timed = self._times(chunk, numbers, measured, faults)
        codes = self._instruments(chunk, measured, faults)
        self._overflow(chunk, timed, faults)
        keep = timed & measured
        for at in np.flatnonzero(~timed).tolist():
            if self._is_not_a_reading(chunk, at, bool(measured[at])):
                faults.pop(at, None)
        for at, (label, text) in sorted(faults.items()):
            self._fault(chunk.first_number + at, label, text)
            keep[at] = False
            timed[at] = False
        rows = np.arange(chunk.first_number, chunk.first_number + len(chunk), dtype=np.int32)
        self.skipped["no value", None] += rows[timed & ~measured].tolist()
        for column in self.values:
            read = numbers[column.index]
            needed = read.written if column.role in SIDE_QUANTITIES or column.meaning.instrument else True
            self.skipped["no value in this column", column.label] += rows[
                keep & needed & np.isnan(read.values)
            ].tolist()
        for index, read in numbers.items():
            self.parts[index].append(read.values[keep])
        self.parts["rows"].append(rows[keep])
        self.parts["codes"].append(codes[keep].astype(np.int32))
        kept = {id(times): times[keep] for times in self._chunk_times.values()}
        for order, times in self._chunk_times.items():
            self.parts[order].append(kept[id(times)])
        self.count += int(keep.sum())
        if self.count * len(self.values) > limits.MAX_VALUES:
            raise TooLargeError(f"The file holds over {limits.MAX_VALUES} values. Split it.")

    def _times(self, chunk: Chunk, numbers: dict, measured: Mask, faults: dict[int, tuple[str | None, str]]) -> Mask:  # type: ignore[type-arg]
        self._chunk_times: dict[DateOrder, np.ndarray] = {}
        day = self.layout.first("day")
        if not self.time_columns and day:
            return np.asarray(~np.isnan(numbers[day.index].values))
        if self.time_columns:
            several_rows_a_time = bool(self.name_columns or self.layout.having("depth_m"))
            codes, cells = self._keys(chunk, self.time_columns, self.joiner, several_rows_a_time)
        else:
            stated = self.options.time.isoformat() if self.options.time else self.layout.title.date or ""
            codes, cells = np.zeros(len(chunk), int), [stated]
        by_order, shifted = parse_times(cells, self.zone, self.parsed.serial_offset_days)
        if shifted:
            text = (
                f"Some times fall in an hour that clocks in {self.zone.key} skip or repeat. "
                "If the logger keeps one offset all year, give its zone."
            )
            self.log.add("warning", text, option="timezone")
        spread = {id(times): times[codes] for times in by_order.values()}
        self._chunk_times = {order: spread[id(times)] for order, times in by_order.items()}
        timed: Mask = np.any([times != NO_TIME for times in spread.values()], axis=0)
        if not self.example_time[1] and timed.any():
            self.example_time = (chunk.first_number + int(timed.argmax()), cells[codes[timed.argmax()]])
        for at in np.flatnonzero(measured & ~timed).tolist():
            cell = cells[codes[at]].strip()
            cause = f"{quoted(cell)} is not a date." if cell else "The date is missing."
            faults[at] = (self.time_columns[0].label, cause)
        return timed if self.time_columns else timed & measured & ~self._summaries(chunk)

    @staticmethod
    def _summaries(chunk: Chunk) -> Mask:
        return np.array([bool(row and SUMMARY.fullmatch(row[0].strip())) for row in chunk.rows])

    def _instruments(self, chunk: Chunk, measured: Mask, faults: dict[int, tuple[str | None, str]]) -> np.ndarray:
        if not self.name_columns:
            return np.full(len(chunk), self.names.setdefault(self.name, 0))
        codes, cells = self._keys(chunk, self.name_columns, "/", True)
        cells = [re.sub(r"^(\d+)[.,]0$", r"\1", cell) for cell in cells]  # point 12, saved as a number
        if self.name_columns[0].role == "ring":
            cells = [f"{self.name}/{cell}" if cell else "" for cell in cells]
        for at in np.flatnonzero(measured & np.array([not cell for cell in cells])[codes]).tolist():
            faults.setdefault(at, (self.name_columns[0].label, "The instrument's name is missing."))
        if section := self.layout.first("section"):
            section_codes, sections = chunk.texts(section)
            for code, section_code in set(zip(codes[measured].tolist(), section_codes[measured].tolist(), strict=True)):
                suggested = self.parsed.suggested.setdefault(cells[code], {})
                if (
                    sections[section_code]
                    and suggested.setdefault("section", sections[section_code]) != sections[section_code]
                ):
                    self.log.stop(f"{cells[code]} stands in two sections. Give each instrument a name of its own.")
        used = np.bincount(codes[measured], minlength=len(cells)) > 0
        known = (
            self.names.setdefault(cell, len(self.names)) if cell and is_used else 0
            for cell, is_used in zip(cells, used, strict=True)
        )
        return np.fromiter(known, np.int32).take(codes)

    def _overflow(self, chunk: Chunk, timed: Mask, faults: dict[int, tuple[str | None, str]]) -> None:
        """A number past the header's end means that a comma inside a number has shifted the row."""
        width = max(
            (column.index + 1 for column in self.layout.columns if column.header), default=len(self.layout.columns)
        )
        if (
            self.sheet.separator in (",", None)
            and self.sheet.name is None
            and len(chunk.by_column) > width
            and self.layout.header_row
        ):
            for at, cell in enumerate(chunk.by_column[width]):
                if cell and timed[at] and cell.strip().replace(".", "").isdecimal():
                    faults[at] = (
                        str(width + 1),
                        "The row has more numbers than the header has columns; a separator may have split a number.",
                    )

    def _is_not_a_reading(self, chunk: Chunk, at: int, measured: bool) -> bool:
        """Report a row without a time that is a title, a footer or a summary."""
        row, number = trimmed(chunk.rows[at]), chunk.first_number + at
        if not row:
            return True
        keys = [
            row[column.index] for column in self.time_columns or self.layout.having("day") if column.index < len(row)
        ]
        if measured and (
            any(re.search(r"\d", key) for key in keys) or not any(SUMMARY.search(cell) for cell in row[:3])
        ):
            return False
        repeats_header = [cell.casefold() for cell in row] == [cell.casefold() for cell in self.layout.header_row]
        roles = [role for cell in row if (role := meaning_of(cell).role) not in (None, IGNORED)]
        renamed = not self.name_columns and not repeats_header and read_title([row]).name not in (None, self.name)
        if renamed or (
            not repeats_header
            and len(roles) >= 2
            and {"time", "day"} & set(roles)
            and len(row) >= len(self.layout.header_row) > 0
            and not any(":" in cell for cell in row)
        ):
            self.parts["breaks"].append(np.array([number]))
        self.skipped["not a reading", None].append(number)
        return True

    def _take(self, key: object) -> np.ndarray:
        return np.concatenate(self.parts.pop(key))

    def _finish(self) -> None:
        rows, codes = self._take("rows"), self._take("codes")
        for (number,) in self.parts["breaks"]:
            if number < rows[-1]:
                self.log.stop("Another table starts here. Put each table in its own sheet or file.", int(number))
        extras = {column.role: self._take(column.index) for column in self.extras}
        times = self._final_times(rows, extras.get("day"))
        depth = extras.get("depth_m")
        if depth is not None:
            if depth.min() < 0 < depth.max():
                self.log.stop("The depths are partly negative and partly positive. Give them all below the top.")
            depth = np.abs(depth).round(4)
        marks = self._marks(extras["status"], rows) if "status" in extras else None
        by_instrument: dict[str | None, dict[str, np.ndarray]] = defaultdict(dict)
        for column in self.values:
            values = self._take(column.index)
            values[times == NO_TIME] = np.nan
            if column.role == "vacuum_kpa" and np.nansum(values) < 0:
                values = 0.0 - values
            if column.meaning.unit == "Hz":
                values = values**2 / 1000
            by_instrument[column.meaning.instrument][column.role or ""] = values.round(9, out=values)
        # Loads and air pressure in a column of their own belong to every instrument beside them.
        shared = (
            by_instrument.pop(None)
            if len(by_instrument) > 1 and None in by_instrument and set(by_instrument[None]) <= set(SIDE_QUANTITIES)
            else {}
        )
        blocks = []
        for instrument, quantities in by_instrument.items():
            names = list(self.names)
            if instrument and (len(by_instrument) > 1 or not self.options.instrument):
                names = [f"{name}/{instrument}" for name in names] if self.name_columns else [instrument]
            blocks.append(Block(names, codes, times, rows, {**shared, **quantities}, depth, marks))
        settle_sign(blocks, self.options, self.parsed, self.dialect.sign)
        for block in blocks:
            self.parsed.add(block)

    def _final_times(self, rows: np.ndarray, days: np.ndarray | None) -> np.ndarray:
        if days is not None and not self.time_columns:
            start = self.options.start_date
            self.parsed.in_elapsed_days |= start is None
            origin = to_microseconds(in_zone(start, self.zone)) if start else 0
            return np.asarray(origin + (days * MICROSECONDS_PER_DAY).round().astype(np.int64))
        if all(a is b for order in ORDERS for a, b in zip(self.parts[order], self.parts["dmy"], strict=True)):
            times = self._take("dmy")
            self.parts.pop("mdy"), self.parts.pop("ymd")
            return times
        by_order = {order: self._take(order) for order in ORDERS}
        times = settle_date_order(by_order, self.options, self.parsed, self.example_time, self.dialect.date_order, days)
        for row in rows[times == NO_TIME].tolist():
            label = self.time_columns[0].label if self.time_columns else None
            self._fault(
                row, label, f"The date is not in the order of the others ({self.parsed.readings[-1].date_order})."
            )
        return times

    def _marks(self, statuses: np.ndarray, rows: np.ndarray) -> np.ndarray:
        for row in rows[~np.isin(statuses, list(self.dialect.marks))].tolist():
            self.log.add("error", "The status is not one of the format's codes.", row, "status")
        return np.array([self.dialect.marks.get(status, 0) for status in statuses], np.int16)


def describe_columns(layout: Layout, parsed: ParsedFile) -> None:
    shown = [column for column in layout.columns if column.header or column.content != "empty"]
    parsed.readings[-1].columns = [
        {
            "number": c.index + 1,
            "header": c.header,
            "role": c.role or IGNORED,
            "unit": c.meaning.unit,
            "instrument": c.meaning.instrument if c.role else None,
            "sample": c.sample[:3],
        }
        for c in shown
    ]
    if unknown := [column.label for column in shown if column.role is None and column.content == "number"]:
        parsed.log.add(
            "warning",
            f"These columns are not understood and not imported: {', '.join(unknown)[:300]}.",
            option="columns",
        )
