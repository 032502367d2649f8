"""A block: one table's header, rows and title, as found on a sheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from pipeline.ingest.numbers import NO_VALUE, is_number
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.tables.titles import Title
from pipeline.ingest.times import ISO, is_clock, is_date

SAMPLE_ROWS = 300
DITTO = ('"', "''", "”", "〃", "同上", "ditto", "-do-", "상동")
CellKind = Literal["empty", "number", "date", "clock", "text"]


@lru_cache(maxsize=16384)
def cell_kind(cell: str) -> CellKind:
    if NO_VALUE.fullmatch(cell):
        return "empty"
    if is_number(cell):
        return "number"
    return "date" if ISO.fullmatch(cell) or is_date(cell) else "clock" if is_clock(cell) else "text"


class Line(NamedTuple):
    """A row that is not blank."""

    number: int  # in the sheet, from 1
    cells: Row

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def filled(self) -> list[tuple[int, str]]:
        return [(position, cell) for position, cell in enumerate(self.cells) if cell]

    def holding(self, kind: CellKind) -> list[int]:
        return [position for position, cell in self.filled() if cell_kind(cell) == kind]


@dataclass(frozen=True)
class Heading:
    """A column's header, top down, and a sample of its cells."""

    position: int
    parts: tuple[str, ...]
    sample: tuple[str, ...] = ()
    content: CellKind = "number"
    is_merged: bool = False  # its blanks stand for the text above them
    sources: tuple[int, ...] = ()  # the sheet's columns, where they are others than `position`

    @property
    def text(self) -> str:
        return " ".join(self.parts)

    @property
    def numbers(self) -> tuple[int, ...]:
        """Of its columns on the sheet, from 1."""
        return tuple(source + 1 for source in self.sources or (self.position,))

    @property
    def label(self) -> str:
        return self.text or str(self.numbers[0])


def heading_of(position: int, parts: Sequence[str], lines: Sequence[Line]) -> Heading:
    written = [line.at(position) for line in lines[:SAMPLE_ROWS]]
    cells = ["" if cell.casefold() in DITTO else cell for cell in written]
    sample = tuple(filter(None, cells))
    kinds = Counter(kind for cell in sample[:60] if (kind := cell_kind(cell)) != "empty")
    followed = [after for cell, after in pairwise(cells) if cell]
    is_merged = bool(followed) and cells[0] != "" and followed.count("") > len(followed) / 2
    is_merged |= cells != written
    content = kinds.most_common(1)[0][0] if kinds else "empty"
    return Heading(position, tuple(dict.fromkeys(filter(None, parts))), sample, content, is_merged)


@dataclass(frozen=True, eq=False)
class Block:
    sheet: Sheet
    headings: tuple[Heading, ...]
    lines: Sequence[Line]
    title: Title = field(default_factory=Title)
    layout: tuple[str, ...] = ()  # by which its answers are remembered
    header: Sequence[Line] = ()
    runs_on: bool = False  # to the sheet's end, past `lines`
    is_alone: bool = True  # on its sheet
    is_sparse: bool = False  # each line holds one value of a reading, not all
    passed_over: tuple[int, ...] = ()  # rows of figures above its header
    left_out: tuple[str, ...] = ()  # columns that belong to no one date

    def all_lines(self) -> Iterator[Line]:
        yield from self.lines
        if self.runs_on:
            yield from (Line(number, row) for number, row in self.sheet.numbered() if number > self.lines[-1].number)

    @property
    def places(self) -> tuple[str, ...]:
        """The names by which an answer can be given for it alone, the most exact last."""
        corner = self.cell_range.partition(":")[0]
        return (self.sheet.name, f"{self.sheet.name} {corner}") if self.sheet.name else (corner,)

    @property
    def place(self) -> str:
        return self.places[0] if self.is_alone else self.places[-1]

    @cached_property
    def cell_range(self) -> str:
        numbers = [number for heading in self.headings for number in heading.numbers]
        last = "" if self.runs_on else self.lines[-1].number
        return f"{letters_of(min(numbers))}{self.lines[0].number}:{letters_of(max(numbers))}{last}"


def letters_of(number: int) -> str:
    """A column as a spreadsheet names it."""
    rest, letter = divmod(number - 1, 26)
    return f"{letters_of(rest) if rest else ''}{chr(65 + letter)}"
