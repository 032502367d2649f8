"""Readings and results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula. The importer takes it off again."""
    if isinstance(cell, datetime):
        return cell.isoformat()
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@'\t\r\n＝＋－＠") else cell


def csv_chunks(header: Sequence[str], pages: Iterable[Iterable[Sequence[object]]]) -> Iterator[bytes]:
    yield ("\ufeff" + ",".join(header) + "\r\n").encode()  # Excel needs the mark to read UTF-8
    for rows in pages:
        text = io.StringIO()
        csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
        yield text.getvalue().encode()
