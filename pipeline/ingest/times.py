"""Dates and times as people write them. Where day and month could be either way round, both are kept."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.options import DateOrder
from pipeline.ingest.other_languages import MONTHS_ELSEWHERE, without_accents
from pipeline.ingest.sheets import clean
from pipeline.methods.common import Mask
from pipeline.model.clock import FIRST_YEAR, LAST_YEAR

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
NO_TIME = np.iinfo(np.int64).min
Microseconds = NDArray[np.int64]
SERIAL_RANGE = (20_000, 80_000)  # spreadsheet day numbers from 1954 to 2119
SERIAL_ORIGIN = datetime(1899, 12, 30)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NUMBERS = {
    name: number for number, month in enumerate(MONTHS, 1) for name in (month, *MONTHS_ELSEWHERE[month].split())
}
BUDDHIST_YEARS_AHEAD = 543  # as in Thailand
FIRST_YEAR_OF_ERA = {"令": 2019, "r": 2019, "平": 1989, "h": 1989, "民": 1912}  # Japan's, and Taiwan's
ERA = re.compile(
    r"(?:(?P<name>令和|平成|民[國国]|r|h) ?|(?=1[01]\d[-/.年]))(?P<year>\d{1,3}|元)"
    r"(?=[-/.年] ?\d{1,2}[-/.月] ?\d{1,2}(?!\d))"
)
ISO = re.compile(
    r"(?:19[5-9]|2[01][0-9])[0-9]-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?)?"
)
CLOCK = re.compile(
    r"(?P<before>上午|下午|오전|오후)? ?(?<!\d)(?P<hour>\d{1,2})(?:(?:[:时點点시h] ?)(?P<minute>\d{1,2})[分분]?"
    r"|[时点시])"
    r"(?::? ?(?P<second>(?<=[:分분])\d{1,2}(?:[.,]\d+)?)[秒초]?)? ?(?P<after>[ap]\.?m\b\.?)?"
    r" ?(?P<zone>z\b|(?:utc|gmt)? ?[+-]\d{1,2}(?::?\d\d)?$|utc|gmt)?"
)
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
DATE_IN_TEXT = re.compile(
    r"(?<![\d+])(?<![A-Za-z]-)(?:\d{2,4} ?[年년] ?\d{1,2} ?[月월] ?\d{1,2} ?[日号일]?|\d{4}\. \d{1,2}\. \d{1,2}\.?"
    r"|\d{1,4}([-/.])\d{1,2}\1\d{1,4}|(?:19|20)\d{6}"
    rf"|\d{{1,2}}(?:st|nd|rd|th)?[- ]{_MONTH}[-, ]+\d{{2,4}}|{_MONTH} \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}})(?!\d)"
    r"(?:[ T]\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m\b)?(?:z\b|[+-]\d\d:\d\d)?)?",
    re.I,
)
YEARLESS = re.compile(
    r"(?<![\d年년])(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日号일]?"
    rf"|(?<!\w)(\d{{1,2}})(?:st|nd|rd|th)?[- ]({'|'.join(MONTHS)})[a-z]*"
    rf"|\b({'|'.join(MONTHS)})[a-z]*[- ](\d{{1,2}})(?!\d)",
    re.I,
)
WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(星期|周)[一二三四五六日天]|\([월화수목금토일]\)")


@dataclass(frozen=True)
class Written:
    """One cell's time under each order in which it is valid."""

    by_order: dict[DateOrder, datetime]
    is_utc: bool = False


def is_clock(cell: str) -> bool:
    return bool(CLOCK.fullmatch(cell.casefold()))


def is_date(cell: str) -> bool:
    """Spelt as a date. A bare number is not, though a date column may hold one."""
    return not re.fullmatch(r"[\d]+([.,]\d+)?", cell) and read_time(cell) is not None


def _in_the_usual_form(text: str) -> str:
    """With the year of an era as ours, and a time of day after a date with a colon."""
    if era := ERA.match(text):
        year = FIRST_YEAR_OF_ERA[(era["name"] or "民")[0]] + int(era["year"].replace("元", "1")) - 1
        text = f"{year}{text[era.end() :]}"
    text = re.sub(r"(\d[-/.]\d{1,2}[-/.]\d{1,4} \d{1,2})\.(\d\d)(?:\.(\d\d))?$", _with_colons, text)
    return without_accents(re.sub(r"\bde\b", " ", text))


def _with_colons(clock: re.Match[str]) -> str:
    return ":".join(filter(None, clock.groups()))


@lru_cache(maxsize=8192)
def read_time(cell: str) -> Written | None:
    text = _in_the_usual_form(WEEKDAY.sub(" ", clean(cell).casefold()).strip(" ,"))
    if not 5 <= len(text) <= 60 or not re.search(r"\d", text):
        return None
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?(z)?)?", text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day} {hour or 0}:{minute or 0}:{second or 0}{zone}"
    elif serial := re.fullmatch(r"(\d+(?:[.,]\d+)?)(?: (.+))?", text):
        number = float(serial[1].replace(",", "."))
        if SERIAL_RANGE[0] <= number <= SERIAL_RANGE[1]:
            moment = SERIAL_ORIGIN + timedelta(seconds=_serial_seconds(serial[1]))
            text = f"{moment:%Y-%m-%d} {serial[2] or f'{moment:%H:%M:%S}'}"
        elif not serial[2] and (1e9 <= number < 4e9 or 1e12 <= number < 4e12):
            moment = datetime(1970, 1, 1) + timedelta(seconds=number if number < 4e9 else number / 1000)
            return Written(dict.fromkeys(ORDERS, moment), True)
    since_midnight, is_utc = timedelta(), False
    if clock := CLOCK.search(text):
        if (read := _read_clock(clock)) is None:
            return None
        since_midnight, is_utc = read
        text = f"{text[: clock.start()].removesuffix('t')} {text[clock.end() :]}"
    by_order = {}
    for order, (y, m, d) in _day_parts(text).items():
        with suppress(ValueError):
            if FIRST_YEAR <= y <= LAST_YEAR:
                by_order[order] = datetime(y, m, d) + since_midnight
    return Written(by_order, is_utc) if by_order else None


def _serial_seconds(serial: str) -> int:
    """A serial's last digit is coarser than a second. Take the whole minute when that is what was rounded."""
    seconds = float(serial.replace(",", ".")) * 86400
    precision = 86400 / 10 ** len(re.split("[.,]", f"{serial}.")[1][:12])
    minute = round(seconds / 60) * 60
    return minute if abs(minute - seconds) <= precision / 2 + 1e-3 else round(seconds)


def _read_clock(clock: re.Match[str]) -> tuple[timedelta, bool] | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if half := clock["before"] or clock["after"]:
        afternoon = half[0] in "p下" or half == "오후"
        if hour > 12 and not afternoon:
            return None
        hour = hour % 12 + 12 * afternoon
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        return None
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second)
    if offset := re.search(r"([+-])(\d{1,2}?):?(\d\d)?$", re.sub(r"([+-]\d\d)$", r"\1:00", clock["zone"] or "")):
        if int(offset[2]) > 14:
            return None
        elapsed -= int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return elapsed, bool(clock["zone"])


def _day_parts(text: str) -> dict[DateOrder, tuple[int, int, int]]:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日号년월일]|\bat\b", " ", text))
    named = [part for part in parts if not part.isdecimal()]
    digits = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or re.search(r"[^\w\s./,\\-]", text) or any(len(part) not in (1, 2, 4) for part in digits):
        return {}
    if named:
        month = MONTH_NUMBERS.get(named[0][:4]) or MONTH_NUMBERS.get(named[0][:3])
        if len(named) > 1 or month is None:
            return {}
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return dict.fromkeys(ORDERS, (_year(year), month, int(day)))
    first, middle, last = digits
    if len(first) == 4 or re.search("[年년]", text):
        return dict.fromkeys(ORDERS, (_year(first), int(middle), int(last)))
    found: dict[DateOrder, tuple[int, int, int]] = {}
    if len(last) > 1:
        found = {"dmy": (_year(last), int(middle), int(first)), "mdy": (_year(last), int(first), int(middle))}
    if len(first) == 2 and len(last) < 4:
        found["ymd"] = (_year(first), int(middle), int(last))
    return found


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year - BUDDHIST_YEARS_AHEAD if year >= FIRST_YEAR + BUDDHIST_YEARS_AHEAD else year
    return year + (2000 if year < 70 else 1900)


def _shifted_serial(cell: str, offset_days: int) -> str:
    serial = re.fullmatch(r"(\d{5})((?:[.,]\d+)?(?: .+)?)", cell.strip())
    return f"{int(serial[1]) + offset_days}{serial[2]}" if serial else cell


@dataclass(frozen=True)
class WrittenTimes:
    """Times as on the wall, in microseconds, under each order. Where the order makes no difference, one array."""

    by_order: dict[DateOrder, Microseconds]
    is_utc: Mask  # the cell gave its own offset

    def at(self, indices: NDArray[np.intp] | Mask) -> "WrittenTimes":
        picked = {id(times): times[indices] for times in {id(one): one for one in self.by_order.values()}.values()}
        return WrittenTimes({order: picked[id(times)] for order, times in self.by_order.items()}, self.is_utc[indices])

    @property
    def is_valid(self) -> Mask:
        """Under any order."""
        distinct = {id(times): times for times in self.by_order.values()}.values()
        return np.asarray(np.any([times != NO_TIME for times in distinct], axis=0))


def joined_times(parts: Sequence[WrittenTimes]) -> WrittenTimes:
    is_utc = np.concatenate([part.is_utc for part in parts])
    if all(times is part.by_order["dmy"] for part in parts for times in part.by_order.values()):
        return WrittenTimes(dict.fromkeys(ORDERS, np.concatenate([part.by_order["dmy"] for part in parts])), is_utc)
    return WrittenTimes({order: np.concatenate([part.by_order[order] for part in parts]) for order in ORDERS}, is_utc)


def _swapped(cell: str) -> str:
    return f"{cell[:4]}-{cell[8:10]}-{cell[5:7]}{cell[10:]}"


def _turns(times: Microseconds) -> int:
    steps = np.diff(times[times != NO_TIME])
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _half_converted(cells: Sequence[str], by_order: dict[DateOrder, Microseconds]) -> dict[DateOrder, Microseconds]:
    """A spreadsheet of another country turns 01/03 into 3 January, and leaves 15/03 as text. The text's own order
    then swaps those dates back, and the other order keeps them, so that the user is asked. Else nothing."""
    is_converted = np.array([bool(ISO.fullmatch(cell)) for cell in cells])
    is_read = {order: (by_order[order] != NO_TIME) & ~is_converted for order in ORDERS[:2]}
    own, other = sorted(is_read, key=lambda order: -is_read[order].sum())
    converted = [cell for cell, is_one in zip(cells, is_converted, strict=True) if is_one]
    if not (converted and is_read[own].any()) or is_read[other].any() or any(int(one[8:10]) > 12 for one in converted):
        return {}
    swapped = by_order[own].copy()
    swapped[is_converted] = np.array(list(map(_swapped, converted)), "datetime64[us]").astype(np.int64)
    if _turns(swapped) > _turns(by_order[own]) or np.array_equal(swapped, by_order[own]):
        return {}
    return {own: swapped, other: by_order[own], "ymd": np.full(len(cells), NO_TIME)}


def parse_times(cells: Sequence[str], serial_offset_days: int = 0) -> WrittenTimes:
    if all(not cell or ISO.fullmatch(cell) for cell in cells):
        with suppress(ValueError):
            times = np.array(cells, "datetime64[us]").astype(np.int64)
            return WrittenTimes(dict.fromkeys(ORDERS, times), np.zeros(len(cells), bool))
    written = [read_time(_shifted_serial(cell, serial_offset_days) if serial_offset_days else cell) for cell in cells]
    by_order = {
        order: np.array([time and time.by_order.get(order) for time in written], "datetime64[us]").astype(np.int64)
        for order in ORDERS
    }
    by_order = _half_converted(cells, by_order) or by_order
    if all(np.array_equal(times, by_order["dmy"]) for times in by_order.values()):
        by_order = dict.fromkeys(ORDERS, by_order["dmy"])
    return WrittenTimes(by_order, np.array([bool(time and time.is_utc) for time in written], bool))


def dates_in(text: str) -> list[re.Match[str]]:
    """The whole dates within a longer text."""
    return [match for match in DATE_IN_TEXT.finditer(text) if read_time(match[0])]


def in_year(cell: str, near: datetime) -> str | None:
    """A date such as 4月16日 or 16 Apr, in the year that brings it nearest to `near`."""
    match = YEARLESS.fullmatch(cell)
    if match is None:
        return None
    name = next((part for part in match.groups() if part and not part.isdecimal()), None)
    numbers = [int(part) for part in match.groups() if part and part.isdecimal()]
    month, day = (MONTHS.index(name.casefold()) + 1, numbers[0]) if name else numbers
    dates = []
    for year in (near.year - 1, near.year, near.year + 1):
        with suppress(ValueError):
            dates.append(datetime(year, month, day))
    return f"{min(dates, key=lambda date: abs(date - near)):%Y-%m-%d}" if dates else None
