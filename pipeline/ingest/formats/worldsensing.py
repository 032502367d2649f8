"""Worldsensing exports: key and value lines with the time zone, then columns named value-node-channel."""

import re
from dataclasses import replace

from pipeline.ingest.formats.fields import cell
from pipeline.ingest.formats.loggers import fixed_plan, read_channels
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.tables.plan import Dialect
from pipeline.ingest.vocabulary import Meaning

HEADER = r"date[-_ ]and[-_ ]time$"
CHANNEL = re.compile(r"([a-z]+)-(\d+)-(.+)", re.I)
VALUES = {
    "freqsqindigit": ("digits", "digits"),
    "freqinhz": ("digits", "Hz"),
    "tempincelsius": ("temperature_c", "°C"),
    "atmpressure": ("barometer_kpa", "mbar"),
}


def recognises(sheet: Sheet) -> bool:
    at = sheet.starts_a_row(HEADER)
    return at is not None and any(CHANNEL.fullmatch(header) for header in sheet.head[at])


def read(sheet: Sheet, request: Request) -> ParsedFile:
    header_at = sheet.starts_a_row(HEADER) or 0
    headers = sheet.head[header_at]
    answers = request.answers("worldsensing", *headers)
    if (
        not request.given.timezone
        and (zone_at := sheet.starts_a_row("time ?zone")) is not None
        and (zone := cell(sheet.head[zone_at], 1))
    ):
        others = {name: value for name, value in answers.options.written().items() if name != "timezone"}
        own_zone = ImportOptions.checked({"timezone": zone}).timezone or ""
        answers = replace(answers, options=ImportOptions.checked(others), project_zone=own_zone)
    meanings = [Meaning("time")]
    for header in headers[1:]:
        value, node, channel = match.groups() if (match := CHANNEL.fullmatch(header)) else ("", "", header)
        role, unit = VALUES.get(value.casefold(), (None, None))
        if unit == "Hz" and f"freqsqindigit-{node}-{channel}".casefold() in map(str.casefold, headers):
            role = IGNORED
        meanings.append(Meaning(role, unit, None if role == "barometer_kpa" else f"{node}-{channel}".strip("-")))
    plan = fixed_plan(sheet, headers, header_at + 1, meanings, answers, Dialect("worldsensing", nan_is_gap=True))
    return read_channels(plan, request)
