"""Recognise a file by its content and read it."""

from contextlib import suppress
from typing import BinaryIO, Protocol

from pipeline.ingest import limits
from pipeline.ingest.formats import ags4, dux, generic, rst, sisgeo, toa5, worldsensing, zbase
from pipeline.ingest.messages import FileRefusedError, NotATableError, describe_rows
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.sheets import Sheet, TextFile
from pipeline.ingest.workbooks import SIGNATURES, read_workbook
from pipeline.model.errors import RefusalError, TooLargeError


class Format(Protocol):
    def recognises(self, sheet: Sheet) -> bool: ...

    def read(self, sheet: Sheet, parsed: ParsedFile) -> None: ...


FORMATS: tuple[Format, ...] = (ags4, toa5, worldsensing, rst, dux, zbase)


def read_file(file: BinaryIO, parsed: ParsedFile) -> ParsedFile:
    """Fill `parsed`. Whatever stands in the way is in its log; only a file over a limit raises."""
    try:
        _read(file, parsed)
        if not parsed.log.blocking and not parsed.tests and not parsed.kinds():
            parsed.log.add("error", "The file holds no readings.")
    except TooLargeError as error:
        raise TooLargeError(f"{parsed.filename}: {error}") from None
    except FileRefusedError:
        pass
    except RefusalError as error:
        parsed.log.add("error", str(error))
    parsed.log.sheet = None
    return parsed


def _whole(file: BinaryIO) -> bytes:
    file.seek(0)
    content = file.read(limits.MAX_WHOLE_FILE_BYTES + 1)
    if len(content) > limits.MAX_WHOLE_FILE_BYTES:
        raise TooLargeError(
            f"Workbooks, XML and AGS4 may be {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB at most. Use CSV."
        )
    return content


def _read(file: BinaryIO, parsed: ParsedFile) -> None:
    file.seek(0)
    if file.read(4) in SIGNATURES:
        _read_sheets(read_workbook(_whole(file)), parsed)
        return
    text = TextFile(file, parsed.given.encoding, parsed.log)
    parsed.encoding = text.encoding
    if not text.start.strip():
        raise NotATableError("The file is empty.")
    if sisgeo.recognises(text.start):
        _whole(file)
        sisgeo.read("".join(text.lines()), parsed)
        return
    if ags4.starts_like(text.start):
        _whole(file)
        text.encoding = "utf-8" if not parsed.given.encoding and text.encoding.startswith("cp125") else text.encoding
        text.lenient = True
    _read_sheets([text.sheet()], parsed)


def _without_hidden_rows(sheet: Sheet, parsed: ParsedFile) -> Sheet:
    if parsed.given.take_hidden or not sheet.hidden_rows:
        return sheet
    if numbers := [number for number, _ in sheet.numbered() if number in sheet.hidden_rows]:
        parsed.log.add("warning", f"Not imported, hidden: {describe_rows(numbers)}.", numbers[0], option="take_hidden")
    return sheet.as_shown()


def _read_sheets(sheets: list[Sheet], parsed: ParsedFile) -> None:
    if (wanted := parsed.given.sheet) and sheets[0].name is not None:
        names = tuple(sheet.name or "" for sheet in sheets)
        if wanted not in names:
            parsed.log.stop(f"There is no sheet {wanted}.", option="sheet", choices=names[:30])
    filled = [sheet for sheet in sheets if any(sheet.head)]
    if hidden := [sheet for sheet in filled if sheet.is_hidden and not (wanted or parsed.given.take_hidden)]:
        names = tuple(sheet.name or "" for sheet in hidden)
        parsed.log.add(
            "warning", f"These sheets are hidden and are not imported: {', '.join(names)}.", option="take_hidden"
        )
        filled = [sheet for sheet in filled if sheet not in hidden]
    several = len(filled) > 1
    passed_over: dict[str | None, str] = {}
    chosen = [sheet for sheet in filled if not wanted or sheet.name in (wanted, None)]
    for sheet in chosen:
        parsed.log.sheet = sheet.name if several else None
        read_so_far, parsed.serial_offset_days = len(parsed.readings), sheet.serial_offset_days
        sheet = _without_hidden_rows(sheet, parsed)
        try:
            with suppress(FileRefusedError):  # the other sheets may have questions too
                known = next((candidate for candidate in FORMATS if candidate.recognises(sheet)), None)
                known.read(sheet, parsed) if known else generic.read(sheet, parsed, several)
        except NotATableError as error:
            passed_over[sheet.name] = str(error)
            del parsed.readings[read_so_far:]
    parsed.log.sheet = None
    if len(passed_over) == len(chosen):
        raise NotATableError(next(iter(passed_over.values()), "The first rows of the file are empty."))
    if passed_over:
        parsed.log.add(
            "warning",
            f"These sheets hold no table of readings and are not imported: {', '.join(map(str, passed_over))}.",
        )
