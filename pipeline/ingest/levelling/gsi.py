"""Leica GSI-8 and GSI-16: lines of words, each with an index, flags, a sign and digits."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pipeline.ingest.levelling.lines import Entry, Line, Sight, SightKind, entries_of
from pipeline.ingest.messages import Log
from pipeline.ingest.units import LENGTH_M
from pipeline.methods.levelling import BookRow

WORD = re.compile(r"(?P<index>\d\d[\d.])[\d.]{2}(?P<unit>[\d.])(?P<sign>[-+])(?P<digits>.{16}(?= |$)|.{8}(?= |$))")
METRES = {"0": 1e-3, "6": 1e-4, "8": 1e-5, "1": 1e-3 * LENGTH_M["ft"], "7": 1e-4 * LENGTH_M["ft"]}  # by unit flag
SIGHTS: dict[str, SightKind] = {"331": "back", "335": "back", "332": "fore", "336": "fore", "333": "intermediate"}
SECOND_SIGHTS = ("335", "336")
OF_A_TOTAL_STATION = ("21", "22", "81", "82")


@dataclass
class _Read:
    sights: list[Sight] = field(default_factory=list)
    levels: list[Entry] = field(default_factory=list)  # those that come before any sight
    each: int = 1

    def as_line(self) -> Line:
        if not self.sights:
            return Line(self.levels)
        return Line(entries_of(self.sights, self.each), self.levels[-1].written_level_m if self.levels else None)


def recognises(start: str) -> bool:
    return bool(re.match(r"\s*\*?(11|41)[\d.]{4}[-+]\S{8}", start))


def _words(text: str, row: int, log: Log) -> dict[str, re.Match[str]]:
    """By index. Only staff readings and a line's sums have one of three digits."""
    found = list(WORD.finditer(text))
    if WORD.sub("", text).strip("* \t\r\n"):
        log.stop("The row is not whole GSI. The file may be damaged or cut short.", row)
    return {word["index"] if word["index"][:2] in ("33", "57") else word["index"][:2]: word for word in found}


def _metres(word: re.Match[str] | None, row: int, log: Log) -> float | None:
    if word is None:
        return None
    if word["unit"] not in METRES or not word["digits"].isdecimal():
        log.stop(f'"{word[0]}" is not a length in a known unit.', row)
    return round(int(word["sign"] + word["digits"]) * METRES[word["unit"]], 7)


def _take(words: dict[str, re.Match[str]], row: int, into: _Read, log: Log) -> None:
    point = words["11"]["digits"].strip().lstrip("0") or "0"
    level_m, index = _metres(words.get("83"), row, log), next((one for one in words if one in SIGHTS), None)
    if index:
        staff_m, distance_m = _metres(words[index], row, log) or 0.0, _metres(words.get("32"), row, log)
        into.sights.append(Sight(SIGHTS[index], point, staff_m, distance_m, row, level_m))
        into.each = 2 if index in SECOND_SIGHTS else into.each
    elif level_m is not None and not into.sights:
        into.levels.append(Entry(row, BookRow(point), level_m))
    elif forward := [one for one in into.sights[-4:] if one.kind != "back" and one.point == point]:
        forward[-1].written_level_m = level_m


def lines_in(texts: Iterable[str], log: Log) -> list[Line]:
    found = [_Read()]
    for row, text in enumerate(texts, 1):
        words = _words(text.rstrip("\r\n"), row, log)
        if words.keys() & set(OF_A_TOTAL_STATION):
            log.stop("This GSI file is a total station's. Export its points as CSV, with their coordinates.", row)
        if "41" in words and "?" in words["41"]["digits"]:
            found.append(_Read())
        elif "11" in words:
            _take(words, row, found[-1], log)
    fewest_levels = 2 if len(found) > 1 else 1  # a line that was begun and given up has only its start
    return [one.as_line() for one in found if one.sights or len(one.levels) >= fewest_levels]
