"""Trimble DiNi M5: rows of fields between bars."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pipeline.ingest.levelling.lines import Entry, Line, Sight, SightKind, entries_of
from pipeline.ingest.messages import Log
from pipeline.ingest.units import LENGTH_M
from pipeline.methods.levelling import BookRow

VALUE = re.compile(r"\s*(?P<code>[A-Za-z]{1,2})\s+(?P<number>[-+]?\d+\.?\d*)\s*(?P<unit>m|ft|in)\s*")
SIGHTS: dict[str, SightKind] = {"Rb": "back", "Rf": "fore", "Rz": "intermediate"}
SIGHTS |= {"Lr": "back", "Lv": "fore", "Lz": "intermediate"}  # German
START = re.compile(r"(?:start-line|zugbeginn|start-zug)\s+(?:a?(?P<method>[BFRV]{2,4})\s+)?(?P<number>\d*)", re.I)
CONTINUES = re.compile(r"(?:cont-line|zugfortsetzung|weiter-zug)\D*(?P<number>\d*)", re.I)
REJECTED = "#####"
POINT = slice(4, 12)  # of the third field
FIELDS = 6


@dataclass
class _Read:
    number: str = ""
    each: int = 1
    sights: list[Sight] = field(default_factory=list)
    start_level_m: float | None = None
    end_level_m: float | None = None

    def as_line(self) -> Line:
        if any(one.kind == "back" for one in self.sights):
            return Line(entries_of(self.sights, self.each), self.start_level_m, self.end_level_m)
        return Line([Entry(one.row, BookRow(one.point), one.written_level_m) for one in self.sights])


def recognises(start: str) -> bool:
    return bool(re.match(r"\s*For[ _]M5 ?\|", start))


def _point(text: str) -> str:
    is_in_its_columns = text[POINT].strip() and text[POINT.stop : POINT.stop + 1] in (" ", "")
    return text[POINT].strip() if is_in_its_columns else next(iter(text[3:].split()), "")


def _values_m(cells: list[str], row: int, log: Log) -> dict[str, float]:
    values = {}
    for cell in filter(str.strip, cells):
        if found := VALUE.fullmatch(cell):
            values[found["code"]] = float(found["number"]) * LENGTH_M[found["unit"]]
        elif cell.split()[0] in (*SIGHTS, "Z"):
            log.stop(f'"{" ".join(cell.split())}" is not a length in a known unit.', row)
    return values


def _take(point: str, values: dict[str, float], row: int, into: _Read) -> None:
    code = next((one for one in values if one in SIGHTS), None)
    if code:
        distance_m = values.get("HD", values.get("E"))
        into.sights.append(Sight(SIGHTS[code], point, values[code], distance_m, row, values.get("Z")))
    elif "dz" in values:
        into.end_level_m = values.get("Z")
    elif not into.sights:
        into.start_level_m = values.get("Z", into.start_level_m)
    elif "Z" in values and (forward := [one for one in into.sights[-4:] if (one.kind, one.point) == ("fore", point)]):
        forward[-1].written_level_m = values["Z"]


def lines_in(texts: Iterable[str], log: Log) -> list[Line]:
    current = _Read()
    found = [current]
    for row, text in ((row, text) for row, text in enumerate(texts, 1) if text.strip()):
        cells = text.split("|")
        if len(cells) <= FIELDS:
            log.stop("The row is not whole M5. The file may be damaged or cut short.", row)
        if start := START.search(cells[2]):
            found.append(current := _Read(start["number"], max(len(start["method"] or "") // 2, 1)))
        elif reopened := CONTINUES.search(cells[2]):
            current = next((one for one in reversed(found) if one.number == reopened["number"]), current)
            current.end_level_m = None
        elif cells[2].startswith(("KD1", "PI1")) and REJECTED not in cells[2]:
            _take(_point(cells[2]), _values_m(cells[3:FIELDS], row, log), row, current)
    return [one.as_line() for one in found]
