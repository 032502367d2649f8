"""Worldsensing exports: key and value lines with the time zone, then columns named value-node-channel."""

import re

from pipeline.ingest.formats.fields import cell
from pipeline.ingest.formats.loggers import read_channels
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.vocabulary import IGNORED, Meaning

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


def read(sheet: Sheet, parsed: ParsedFile) -> None:
    header_at = sheet.starts_a_row(HEADER) or 0
    headers = sheet.head[header_at]
    _, options = parsed.begin("worldsensing", *headers)
    if (
        not parsed.given.timezone
        and (zone_at := sheet.starts_a_row("time ?zone")) is not None
        and (zone := cell(sheet.head[zone_at], 1))
    ):
        options = ImportOptions.checked({**options.written(), "timezone": zone})
    meanings = [Meaning("time")]
    for header in headers[1:]:
        value, node, channel = match.groups() if (match := CHANNEL.fullmatch(header)) else ("", "", header)
        role, unit = VALUES.get(value.casefold(), (None, None))
        if unit == "Hz" and f"freqsqindigit-{node}-{channel}".casefold() in map(str.casefold, headers):
            role = IGNORED
        meanings.append(Meaning(role, unit, None if role == "barometer_kpa" else f"{node}-{channel}".strip("-")))
    read_channels(sheet, header_at, header_at + 1, meanings, options, parsed)
