"""A file as sheets of text cells. Text files are streamed, so their size does not set the memory used."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import BinaryIO

from pipeline.ingest import limits
from pipeline.ingest.decoding import detect_encoding
from pipeline.ingest.messages import Log, NotATableError
from pipeline.ingest.units import tidy
from pipeline.model.errors import RefusalError, TooLargeError

HEAD_ROWS = 300
SNIFF_BYTES = 256 * 1024
SEPARATORS = ("\t", ";", ",", "|", "，")
Row = list[str]


@dataclass(frozen=True)
class Sheet:
    name: str | None
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()  # numbered from 1
    serial_offset_days: int = 0  # to add to a date that is written as a bare number
    is_one_of_several: bool = False

    @property
    def label(self) -> str | None:
        """Its name, where a message needs it."""
        return self.name if self.is_one_of_several else None

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, tidied and without trailing blanks."""
        head = []
        for row in islice(self.rows(), HEAD_ROWS):
            cells = trimmed(row)
            if len(cells) > limits.MAX_COLUMNS:
                raise TooLargeError(f"A row has {len(cells)} columns; the limit is {limits.MAX_COLUMNS}.")
            head.append(cells)
        return head

    def as_shown(self) -> "Sheet":
        """With its hidden rows blank, so that the others keep their numbers."""

        def rows() -> Iterator[Row]:
            return ([""] * len(row) if number in self.hidden_rows else row for number, row in enumerate(self.rows(), 1))

        return replace(self, rows=rows)

    def numbered(self) -> Iterator[tuple[int, Row]]:
        """Each row that is not blank, tidied, with its number."""
        return ((number, cells) for number, row in enumerate(self.rows(), 1) if (cells := trimmed(row)))

    def starts_a_row(self, pattern: str) -> int | None:
        """The index of the first of the head's rows whose first cell matches."""
        return next((at for at, row in enumerate(self.head) if row and re.match(pattern, row[0], re.I)), None)


def clean(cell: str) -> str:
    """Tidy, and without the wrappers that make a spreadsheet keep a cell as text."""
    cell = tidy(cell)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return cell[1:-1].strip()
    return cell.removeprefix("'")


def trimmed(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return [clean(cell) for cell in row[:end]]


class TextFile:
    def __init__(self, file: BinaryIO, encoding: str | None) -> None:
        self._file, log = file, Log()
        file.seek(0)
        start = file.read(SNIFF_BYTES)
        self.encoding = encoding or detect_encoding(start, self._foreign_lines(), log)
        self.messages = log.messages
        try:
            self.start = start.decode(self.encoding, "ignore").lstrip("\ufeff")
        except (LookupError, ValueError):
            raise RefusalError(
                f"{self.encoding} is not a text encoding; try utf-8, gb18030, cp949 or cp1252."
            ) from None
        self.lenient = False  # for formats whose files are known to mix encodings

    def _foreign_lines(self) -> bytes:
        self._file.seek(0)
        while block := self._file.read(2**22) + self._file.readline(limits.MAX_LINE_CHARACTERS):
            if not block.isascii():
                return b"\n".join(islice((line for line in block.splitlines() if not line.isascii()), 2000))
        return b""

    def lines(self) -> Iterator[str]:
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, self.encoding, "surrogateescape", newline="")
        try:
            for number, line in enumerate(iter(lambda: text.readline(limits.MAX_LINE_CHARACTERS), ""), 1):
                if not line.isascii() or "\0" in line or "\x1a" in line:
                    line = self._checked(line, number)
                if len(line) >= limits.MAX_LINE_CHARACTERS or number > limits.MAX_ROWS:
                    raise TooLargeError(
                        f"The limits are {limits.MAX_ROWS} rows, and {limits.MAX_LINE_CHARACTERS} characters in a row."
                    )
                yield line
        except UnicodeError:
            Log().stop(f"The file is not whole {self.encoding} text.", option="encoding")
        finally:
            if not self._file.closed:
                text.detach()

    def _checked(self, line: str, number: int) -> str:
        if "\0" in line:
            Log().stop("The row holds a NUL character: the file is damaged or half written.", number)
        if re.search("[\udc80-\udcff]", line):
            if not self.lenient:
                Log().stop(f"The row is not {self.encoding} text. Which encoding is it?", number, "encoding")
            line = line.encode(self.encoding, "surrogateescape").decode("cp1252", "replace")
        return line.replace("\ufeff", "").replace("\x1a", "")

    def sheet(self) -> Sheet:
        if re.match(r"\s*(<|\{\s*\"|\[\s*[\[{])", self.start):
            raise NotATableError("This is markup or JSON, not a table of readings. Save it as CSV or xlsx.")
        separator = _separator(self.start)

        def rows() -> Iterator[Row]:
            if separator is None:
                yield from map(_split_on_spaces, self.lines())
                return
            reader = csv.reader(self.lines(), delimiter=separator, skipinitialspace=True)
            last_line = 0
            try:
                for row in reader:
                    # An unclosed quote would swallow the rows after it without a word.
                    if reader.line_num > last_line + 1 and any(_swallows_rows(cell, separator) for cell in row):
                        Log().stop("A quotation mark opens here and is not closed.", last_line + 1)
                    last_line = reader.line_num
                    yield row
            except csv.Error:
                Log().stop("A cell is too long, or a quotation mark is not closed.", last_line + 1)

        return Sheet(None, rows, separator)


def _swallows_rows(cell: str, separator: str) -> bool:
    return any(separator in line and len(re.findall(r"\d+", line)) >= 2 for line in cell.splitlines()[1:])


def _separator(text: str) -> str | None:
    """The one that cuts most lines into the same number of cells. None means runs of spaces."""
    if declared := re.match(r'"?sep=(.)', text, re.I):
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "0", line) for line in text.splitlines()[:HEAD_ROWS]]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    scores = {}
    for separator in SEPARATORS:
        counts = Counter(count for line in lines if (count := line.count(separator)))
        scores[separator] = (max(counts.values(), default=0) + counts.total()) / 2
    best = max(scores.values())
    if best < len(lines) / 4 or best == 0:
        return None

    def share_of_figures(separator: str) -> float:
        cells = [cell for line in lines for cell in line.split(separator) if cell.strip()]
        return sum(bool(re.fullmatch(r"\s*[-+]?\d[^,;|\t]*,?\d*\s*", cell)) for cell in cells) / max(len(cells), 1)

    # Decimal commas cut as evenly as any separator, but leave other separators inside the cells.
    separator = max((separator for separator in SEPARATORS if scores[separator] >= 0.6 * best), key=share_of_figures)
    # Space-separated with decimal commas: "24 0,591", but not "2 Jan 2021,5".
    spaced = [
        line
        for line in lines
        if re.fullmatch(r"\s*(\S+\s+)+-?\d+,\d+\s*", line) and not re.search(r"\D,|,\D|(:\d\d|(19|20)\d\d),", line)
    ]
    return None if separator == "," and len(spaced) > len(lines) / 2 else separator


def _split_on_spaces(line: str) -> Row:
    """A time of day stays with its date, and a bracketed unit with its header."""
    return re.findall(r'"[^"]*"|\S+(?:\s\d{1,2}:\d\d\S*(?:\s[AaPp][Mm]\b)?|\s[(\[][^)\]]*[)\]])?', line)
