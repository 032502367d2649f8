"""Where a sheet's header and data are, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from pipeline.ingest.messages import Log, NotATableError
from pipeline.ingest.numbers import NO_VALUE, WRITTEN, is_number
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.times import is_clock, is_date
from pipeline.ingest.titles import Title, read_title
from pipeline.ingest.units import split_unit, unit_named
from pipeline.ingest.vocabulary import IGNORED, Meaning, meaning_of

HEADER_SEARCH_ROWS = 80
NO_TABLE = "No table of readings was found: it needs a date or day column and a column of numbers."


@dataclass
class Column:
    index: int
    header: str
    meaning: Meaning
    content: str = "number"  # or date, clock, text, empty
    sample: list[str] = field(default_factory=list)
    mapped: bool = False

    @property
    def role(self) -> str | None:
        return self.meaning.role

    @property
    def label(self) -> str:
        return self.header or str(self.index + 1)

    def means(self, role: str | None, **changes: str | None) -> None:
        self.meaning = replace(self.meaning, role=role, **changes)  # type: ignore[arg-type]


@dataclass
class Layout:
    columns: list[Column]
    first_row: int  # index of the first row of data
    title: Title = field(default_factory=Title)
    header_row: Row = field(default_factory=list)

    def having(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)


def cell_kind(cell: str) -> str:
    if NO_VALUE.fullmatch(cell):
        return "empty"
    return "number" if is_number(cell) else "date" if is_date(cell) else "clock" if is_clock(cell) else "text"


def _figures(row: Row) -> int:
    return sum(cell_kind(cell) in ("number", "date") for cell in row)


def is_matrix_header(row: Row) -> bool:
    """A label and then dates, or a date label and then depths."""
    cells = [cell for cell in row if cell]
    kinds = [cell_kind(cell) for cell in cells]
    labels = [meaning_of(cell).role for cell, kind in zip(cells, kinds, strict=True) if kind == "text"]
    if kinds.count("date") >= 1 and "number" not in kinds and kinds[0] != "date":
        return bool({"depth_m", "instrument"} & set(labels)) and not {"time", None} & set(labels[: kinds.index("date")])
    if kinds.count("date") >= 2 and set(kinds) == {"date"}:
        return not row[0]
    return kinds[1:].count("number") >= max(len(cells) - 1, 2) and (
        labels == ["time"] or (not labels and not row[0] and kinds[0] == "number")
    )


def _header_score(row: Row, following: list[Row]) -> int:
    if not any(_figures(later) for later in following[:4]):
        return 0
    if _figures(row):
        if not is_matrix_header(row) or not _figures(following[0]):
            return 0
        dated_rows = any(is_date(cell) for cell in following[0][:2])
        return (
            4
            if dated_rows != any(map(is_date, row))
            and (row[0] or dated_rows == is_number(row[1]))
            and (row[0] or not dated_rows or is_date(following[0][0]))
            else 0
        )
    roles = [
        role
        for cell in row
        if cell and len(cell) < 60 and (role := meaning_of(cell).role) and not re.search(r":\s*\S", cell)
    ]
    return min(len(roles), 3) if len(row) >= 2 else 0


def find_layout(sheet: Sheet) -> Layout:
    filled = [(at, row) for at, row in enumerate(sheet.head) if row and not re.match(r"sep=", row[0], re.I)]
    rows = [row for _, row in filled]
    shapes = [tuple(cell_kind(cell) in ("number", "date") for cell in row[:40]) for row in rows]
    usual = Counter(shape for shape in shapes if sum(shape) >= 2).most_common(1)
    # A header stands above the body, so footers and repeated headers are out of the running.
    body = next(
        (
            at
            for at in range(len(rows) - 1)
            if usual and shapes[at] == shapes[at + 1] == usual[0][0] and not is_matrix_header(rows[at])
        ),
        len(rows),
    )
    scores = [_header_score(row, rows[at + 1 :]) for at, row in enumerate(rows[: min(body, HEADER_SEARCH_ROWS)])]
    width = len(usual[0][0]) if usual else 0
    # Among equals the lowest wins, unless it is a text row inside the data.
    anchors = [at for at, score in enumerate(scores) if score and (score > 1 or len(rows[at]) >= width)]
    anchor = max(
        anchors, key=lambda at: (min(scores[at], 2), scores[at] == 4, rows[at] not in rows[:at], at), default=None
    )
    if anchor is None:
        if not usual:
            raise NotATableError(NO_TABLE if len(rows) != 1 else "The file has a header but no readings.")
        first = shapes.index(usual[0][0])
        while first and _is_body_row(rows[first - 1], rows[first]):
            first -= 1
        named = (
            first > 0
            and sum(map(bool, rows[first - 1])) >= max(sum(usual[0][0]) - 1, 1)
            and len(rows[first - 1]) >= 2
            and not _figures(rows[first - 1])
            and not read_title([rows[first - 1]]).name
        )
        top = bottom = first - 1 if named else first
        bottom += named
    else:
        top, bottom = anchor, anchor + 1
        while bottom < anchor + 3 and not _figures(rows[bottom]) and _continues(rows[bottom], rows[anchor]):
            bottom += 1
    if top < bottom and top > 0 and _is_group_row(rows[top - 1], rows[top]):
        top -= 1
    columns = _columns(rows[top:bottom], [row for row in rows[bottom:] if _figures(row)])
    first_row = filled[bottom - 1][0] + 1 if top < bottom else filled[bottom][0]
    return Layout(
        columns,
        first_row,
        read_title(rows[:top]),
        rows[anchor] if anchor is not None else rows[top] if top < bottom else [],
    )


def _is_body_row(row: Row, model: Row) -> bool:
    """Like the body in its first figure, though it may lack the others."""
    key = next(at for at, cell in enumerate(model) if cell_kind(cell) in ("number", "date"))
    if key >= len(row) or cell_kind(row[key]) != cell_kind(model[key]):
        return _figures(row) >= max(_figures(model) - 1, 2) or (len(row) == len(model) and row[key][:1].isdigit())
    return not any(cell.endswith(":") or (meaning_of(cell).role and cell not in model) for cell in row[:key])


def _continues(row: Row, header: Row) -> bool:
    """A second header row: units, or the parts of a merged cell."""
    cells = [cell for cell in row if cell]
    return any(unit_named(cell) for cell in cells) or (
        len(cells) >= 2 and ("" in header or len(row) > len(header) or all(meaning_of(cell).role for cell in cells))
    )


def _is_group_row(row: Row, header: Row) -> bool:
    if any(cell.endswith(":") or re.search(r":\s*\S", cell) or is_date(cell) for cell in row) or not any(row[1:]):
        return False
    texts = [cell for cell in header if cell]
    fills_a_blank = any(upper and not lower for upper, lower in zip_longest(row, header))
    only_parts = all(unit_named(cell) or meaning_of(cell).role in (None, "time", "day", "movement") for cell in texts)
    return fills_a_blank or len(set(texts)) < len(texts) or (only_parts and (not row[0] or row[0] == header[0]))


def _columns(header_rows: list[Row], body: list[Row]) -> list[Column]:
    columns = []
    carried = ""
    for index in range(max(map(len, header_rows + body), default=0)):
        parts = [row[index] if index < len(row) else "" for row in header_rows]
        if len(parts) > 1:
            # A merged cell keeps its text in its first column only.
            spans = (
                not parts[0]
                and parts[1]
                and not unit_named(parts[1])
                and meaning_of(parts[1]).role not in ("time", "day", "fill_height_m", "load_kpa")
            )
            carried = parts[0] = carried if spans else parts[0]
        sample = [row[index] for row in body if index < len(row) and row[index]]
        parts = list(dict.fromkeys(part for part in parts if part))
        columns.append(Column(index, " ".join(parts), _meaning(parts), _content(sample), sample))
    return columns


def _content(sample: list[str]) -> str:
    kinds = Counter(kind for cell in sample[:60] if (kind := cell_kind(cell)) != "empty")
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _meaning(parts: list[str]) -> Meaning:
    if not parts:
        return Meaning(None)
    each = [meaning_of(part) for part in parts]
    unit = next((meaning.unit for meaning in reversed(each) if meaning.unit), None)
    texts = [split_unit(part)[0] for part, meaning in zip(parts, each, strict=True) if meaning.role]
    whole = each[0] if len(parts) == 1 else meaning_of(" ".join([*texts, f"({unit})" if unit else ""]))
    if any(meaning.role == IGNORED for meaning in each):
        return Meaning(IGNORED)
    role = whole.role or next((meaning.role for meaning in reversed(each) if meaning.role), None)
    unnamed = (split_unit(part)[0] for part, meaning in zip(parts, each, strict=True) if not meaning.role)
    return replace(whole, role=role, unit=unit, instrument=whole.instrument or next(filter(None, unnamed), None))


def apply_mapping(layout: Layout, mapping: dict[str, str], log: Log) -> None:
    """The user's word on columns, by header or by number from 1."""
    for key, value in mapping.items():
        wanted = " ".join(key.split()).casefold()
        named = [column for column in layout.columns if column.header.casefold() == wanted]
        named = named or [column for column in layout.columns if str(column.index + 1) == wanted]
        text, _, instrument = value.partition("@")
        # "settlement_mm (?)" names the quantity but leaves its unit to the file or the options.
        meaning = replace(meaning_of(text.removesuffix("(?)")), **({"unit": None} if text.endswith("(?)") else {}))  # type: ignore[arg-type]
        if meaning.role is None:
            log.stop(
                f'"{value}" is no known meaning. Write it like a header, such as settlement_mm or ignore.',
                option="columns",
            )
        if not named:
            log.add("warning", f'The mapping names a column "{key}" that is not there.')
        for column in named:
            unit = meaning.unit or column.meaning.unit
            column.meaning = replace(meaning, unit=unit, instrument=instrument.strip() or column.meaning.instrument)
            column.mapped = True


def unit_in_cells(column: Column) -> str | None:
    """The unit of a column whose numbers each carry one."""
    units = {unit_named(match[2]) for cell in column.sample if (match := WRITTEN.fullmatch(cell))}
    return units.pop() if len(units) == 1 else None
