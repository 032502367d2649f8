"""Recognise a file by its content and read it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

from pipeline.ingest import limits
from pipeline.ingest.formats import ags4, dux, gkn, hand_kept, rst, sisgeo, toa5, worldsensing, zbase
from pipeline.ingest.levelling import book, dini, gsi, runs
from pipeline.ingest.messages import FileRefusedError, Log, Message, NotATableError, describe_rows
from pipeline.ingest.parsed import ParsedFile, joined
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Sheet, TextFile
from pipeline.ingest.workbooks import SIGNATURES, read_workbook
from pipeline.model.base import CONTROL, MAX_NAME_LENGTH
from pipeline.model.errors import RefusalError, TooLargeError

FORMATS: Sequence[tuple[Callable[[Sheet], bool], Callable[[Sheet, Request], ParsedFile]]] = [
    (module.recognises, module.read) for module in (ags4, toa5, worldsensing, rst, dux, gkn, zbase, book)
]
WORKING = re.compile(
    r"\b(calc\w*|working|chart|graph|plot|asaoka|hyperbol\w*|fit(ting)?|forecast|prediction|analysis)s?\b"
    r"|曲线|图$|图表|拟合|预测|推算|双曲线|浅岗|^计算|그래프|계산|분석",
    re.I,
)


def read_file(file: BinaryIO, request: Request) -> ParsedFile:
    """Whatever stands in the way is among the messages; only a file over a limit raises."""
    try:
        parsed = _read(file, request)
        return joined([parsed, ParsedFile(messages=list(_last_checks(parsed)))])
    except TooLargeError as error:
        raise TooLargeError(f"{request.filename}: {error}") from None
    except FileRefusedError as error:
        return ParsedFile(messages=error.messages)
    except RefusalError as error:
        return ParsedFile(messages=[Message("error", CONTROL.sub("?", str(error)))])


def _last_checks(parsed: ParsedFile) -> Iterator[Message]:
    names = [*parsed.kinds(), *(test.name for test in parsed.tests), *(one["name"] for one in parsed.listed)]
    if len(names) > limits.MAX_INSTRUMENTS:
        raise TooLargeError(f"The file names over {limits.MAX_INSTRUMENTS} instruments.")
    if not (names or parsed.level_runs or parsed.blocking):
        yield Message("error", "The file holds no readings.")
    for name in names:
        if len(name) > MAX_NAME_LENGTH or CONTROL.search(name) or not name.strip("./ "):
            shown = CONTROL.sub("?", name[:40])
            yield Message("error", f'"{shown}" cannot be a name: it is blank, too long, or holds control characters.')
            return


def _whole(file: BinaryIO) -> bytes:
    file.seek(0)
    content = file.read(limits.MAX_WHOLE_FILE_BYTES + 1)
    if len(content) > limits.MAX_WHOLE_FILE_BYTES:
        raise TooLargeError(
            f"Workbooks, XML and AGS4 may be {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB at most. Use CSV."
        )
    return content


def _read(file: BinaryIO, request: Request) -> ParsedFile:
    file.seek(0)
    if file.read(4) in SIGNATURES:
        sheets, messages = _chosen(read_workbook(_whole(file)), request)
        return joined([ParsedFile(messages=messages), _read_sheets(sheets, request)])
    text = TextFile(file, request.given.encoding)
    decoded = ParsedFile(messages=text.messages, encoding=text.encoding)
    if not text.start.strip():
        raise NotATableError("The file is empty.")
    if sisgeo.recognises(text.start):
        _whole(file)
        return joined([decoded, sisgeo.read("".join(text.lines()), request)])
    for name, module in (("gsi", gsi), ("dini", dini)):
        if module.recognises(text.start):
            _whole(file)
            fields = runs.fields_of(Sheet(None, lambda: iter(())), request)
            return joined([decoded, runs.readings_of(name, module.lines_in(text.lines(), fields.log), fields)])
    if ags4.starts_like(text.start):
        _whole(file)
        text.encoding = "utf-8" if not request.given.encoding and text.encoding.startswith("cp125") else text.encoding
        text.lenient = True
    return joined([decoded, _read_sheets([text.sheet()], request)])


def _without_hidden_rows(sheet: Sheet, log: Log) -> Sheet:
    numbers = [at for at, _ in sheet.numbered() if at in sheet.hidden_rows] if sheet.hidden_rows else []
    if not numbers:
        return sheet
    log.sheet = sheet.label
    log.add("warning", f"Not imported, hidden: {describe_rows(numbers)}.", numbers[0], option="take_hidden")
    return sheet.as_shown()


def _without_hidden_sheets(sheets: list[Sheet], log: Log) -> list[Sheet]:
    if hidden := [sheet.name or "" for sheet in sheets if sheet.is_hidden]:
        listed = ", ".join(hidden)
        log.add("warning", f"These sheets are hidden and are not imported: {listed}.", option="take_hidden")
    return [sheet for sheet in sheets if not sheet.is_hidden]


def _chosen(sheets: list[Sheet], request: Request) -> tuple[list[Sheet], list[Message]]:
    """The sheets and rows of a workbook that are to be read, and a word on the others."""
    wanted, takes_hidden, log = request.given.sheet, request.given.take_hidden, Log()
    if wanted and wanted not in (names := tuple(sheet.name or "" for sheet in sheets)):
        log.stop(f"There is no sheet {wanted}.", option="sheet", choices=names[:30])
    filled = [sheet for sheet in sheets if any(sheet.head)]
    if any(sheet.head[0][:1] in (["instrument//name"], ["section//name"]) for sheet in filled):
        raise NotATableError("This is the site workbook. Apply it under Set-up, on the Workbook tab.")
    shown = filled if wanted or takes_hidden else _without_hidden_sheets(filled, log)
    chosen = [replace(sheet, is_one_of_several=len(shown) > 1) for sheet in shown if wanted in (None, sheet.name)]
    return chosen if takes_hidden else [_without_hidden_rows(sheet, log) for sheet in chosen], log.messages


def _read_sheets(sheets: list[Sheet], request: Request) -> ParsedFile:
    if not sheets:
        raise NotATableError("The first rows of the file are empty.")
    parts, others = [], []
    for sheet in sheets:
        read = next((read for recognises, read in FORMATS if recognises(sheet)), None)
        try:
            parts.append(read(sheet, request)) if read else others.append(sheet)
        except FileRefusedError as error:  # the other sheets may have questions too
            parts.append(ParsedFile(messages=[replace(message, sheet=sheet.label) for message in error.messages]))
    working = [sheet for sheet in others if WORKING.search(sheet.name or "")]
    if 0 < len(working) < len(sheets):
        rest = hand_kept.read([sheet for sheet in others if sheet not in working], request, may_be_empty=True)
        if parts or rest.readings:
            text = (
                f"These sheets look like working, and are not imported: {', '.join(one.name or '' for one in working)}."
            )
            return joined([*parts, rest, ParsedFile(messages=[Message("warning", text, option="sheet")])])
    return joined([*parts, hand_kept.read(others, request, may_be_empty=bool(parts))])
