"""Campbell Scientific TOA5: station, names, units and processing, then rows."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

from pipeline.ingest.formats.fields import cell
from pipeline.ingest.formats.loggers import fixed_plan, read_channels
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Log
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet
from pipeline.ingest.tables.plan import Dialect
from pipeline.ingest.times import read_time
from pipeline.ingest.vocabulary import Meaning, meaning_of
from pipeline.model.quantities import NAMED_QUANTITIES

# Processing that describes an interval's scatter or extremes, and is no reading.
STATISTICS = ("std", "max", "min", "tmx", "tmn", "smm", "cov", "hst")
OVER_RANGE = ("7999", "-7999", "6999", "-6999")  # the largest two-byte numbers, which stand for an overflow


def recognises(sheet: Sheet) -> bool:
    return sheet.starts_a_row("toa5$") is not None


def read(sheet: Sheet, request: Request) -> ParsedFile:
    top = sheet.starts_a_row("toa5$") or 0
    filled = [at for at, row in enumerate(sheet.head) if row and at > top]
    first_row = next((at for at in filled if any(read_time(text) for text in sheet.head[at][:1])), None)
    if first_row is None or first_row == filled[0]:
        Log().stop("The TOA5 file has no line of names, or no readings.")
    station, names = cell(sheet.head[top], 1), sheet.head[filled[0]]
    units = sheet.head[filled[1]] if filled[1] < first_row else []
    answers = request.answers("toa5", station, *names)
    meanings = [Meaning("time")]
    processing = sheet.head[filled[2]] if len(filled) > 2 and filled[2] < first_row else []
    for name, unit, process in list(zip_longest(names, units, processing, fillvalue=""))[1 : len(names)]:
        meaning = meaning_of(f"{name} ({unit})" if unit else name)
        role = meaning.role if meaning.role in (*NAMED_QUANTITIES, IGNORED) else None
        role = IGNORED if process.casefold() in STATISTICS else role
        meanings.append(replace(meaning, role=role, instrument=f"{station}-{name}".strip("-")))
    first_row = min(first_row, filled[min(2, len(filled) - 1)] + 1)
    plan = fixed_plan(_without_overflows(sheet), names, first_row, meanings, answers, Dialect("toa5", nan_is_gap=True))
    return read_channels(plan, request)


def _without_overflows(sheet: Sheet) -> Sheet:
    def rows() -> Iterator[Row]:
        for row in sheet.rows():
            yield ["NAN" if text in OVER_RANGE else text for text in row] if "999" in "".join(row) else row

    return replace(sheet, rows=rows)
