"""xlsx and xls workbooks as sheets of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.ingest import limits
from pipeline.ingest.messages import NotATableError
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.workbook_parts import WorkbookParts, read_parts
from pipeline.model.errors import TooLargeError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
UNREADABLE = "This is not a workbook that can be read: it is damaged, has a password, or is another kind of file."


def read_workbook(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK"):
        _check_package(content)
    try:
        parts = read_parts(content) if content.startswith(b"PK") else WorkbookParts()
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if len(workbook.sheet_names) > limits.MAX_SHEETS:
            raise TooLargeError(f"The workbook has over {limits.MAX_SHEETS} sheets.")
        grids, cells = {}, 0
        for name in (about.name for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _require_few(cells := cells + last_row * last_column)
            grids[name] = sheet.to_python(skip_empty_area=False)
    except (TooLargeError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the Rust reader reports some damage as a panic, which is no Exception
        raise NotATableError(UNREADABLE) from error
    hidden = {about.name for about in workbook.sheets_metadata if about.visible != SheetVisibleEnum.Visible}
    return [
        Sheet(
            name,
            partial(_text_rows, grid),
            None,
            name in hidden,
            parts.hidden_rows.get(name, frozenset()),
            parts.serial_offset_days,
        )
        for name, grid in grids.items()
    ]


def _require_few(cells: int) -> None:
    if cells > limits.MAX_SHEET_CELLS:
        raise TooLargeError(f"The workbook spans over {limits.MAX_SHEET_CELLS} cells. Save it as CSV.")


def _check_package(content: bytes) -> None:
    """The reader builds each sheet as a full grid, so one far cell costs as much as millions of real ones."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            if sum(entry.file_size for entry in package.infolist()) > limits.MAX_UNPACKED_BYTES:
                raise TooLargeError(
                    f"The workbook unpacks to over {limits.MAX_UNPACKED_BYTES // 2**20} MB. Save it as CSV."
                )
            if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in package.namelist()):
                raise NotATableError("This is an archive or a document, not an xlsx workbook. Upload CSV, xlsx or xls.")
            cells = 0
            for entry in package.infolist():
                last_row, last_column, tail = 0, b"", b""
                with package.open(entry) as part:  # reading to the end also exposes a false size
                    while block := part.read(2**22):
                        if found := FILLED_CELL.findall(tail + block):
                            last_row = max(last_row, *(int(row[:9]) for _, row in found))
                            last_column = max(
                                {last_column, *(column for column, _ in found)}, key=lambda c: (len(c), c)
                            )
                        tail = block[-200:]
                cells += last_row * sum((letter - 64) * 26**place for place, letter in enumerate(last_column[::-1][:4]))
                _require_few(cells)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise NotATableError(UNREADABLE) from error


def _text_rows(grid: Sequence[Sequence[object]]) -> Iterator[Row]:
    return ([_text(cell) for cell in row] for row in grid)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps a stored 1.234 from looking like a thousands separator.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return str(cell)
    return str(cell)
