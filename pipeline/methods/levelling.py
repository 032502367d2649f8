"""A level run reduced from its staff readings, checked and adjusted."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from pipeline.methods.common import InputError

Order = Literal["second", "third", "fourth"]
# Times the root of the length in km. JTG/T D31-02 8.7.4 names the orders; the closures were seen in an excerpt.
CLOSURE_MM: dict[Order, float] = {"second": 4.0, "third": 12.0, "fourth": 20.0}
SET_UP_M = 100.0  # where no distances are booked: two sights of 50 m. Judgement
LONGEST_STAFF_M = 7.5  # a longer reading is in another unit


@dataclass(frozen=True)
class BookRow:
    """A change point has its foresight and then its backsight on one row."""

    point: str = ""
    backsight_m: float | None = None
    intermediate_m: float | None = None
    foresight_m: float | None = None
    distance_m: float | None = None  # of the backsight and foresight on this row


@dataclass(frozen=True)
class KnownLevel:
    point: str
    level_m: float


@dataclass(frozen=True)
class LevelledPoint:
    name: str
    row: int  # of the book, from 1
    set_up: int  # from 1
    sight: Literal["intermediate", "foresight"]
    staff_m: float
    level_m: float  # before adjustment
    backsight_m: float | None = None  # where the run goes on from it
    correction_mm: float = 0.0
    adjusted_m: float = 0.0
    is_checked: bool = False  # by a closure that follows it


@dataclass(frozen=True)
class BenchmarkCheck:
    name: str
    known_m: float
    difference_mm: float  # as levelled, less its known level
    allowed_mm: float


@dataclass(frozen=True)
class LevelRun:
    status: Literal["closed", "not_closed", "open"]
    start: str
    start_level_m: float
    start_backsight_m: float
    end: str | None  # on which it closes
    misclosure_mm: float | None
    allowed_mm: float | None
    order: Order
    length_km: float
    set_ups: int
    points: list[LevelledPoint]
    benchmarks: list[BenchmarkCheck]  # each that it sights


def _from_its_start(rows: list[BookRow]) -> list[LevelledPoint]:
    """With the start at 0. A backsight is on the point that it names, or else on the last one sighted."""
    points, collimation_m, set_up = list[LevelledPoint](), 0.0, 0
    for number, row in enumerate(rows, 1):
        if any(abs(one or 0) > LONGEST_STAFF_M for one in (row.backsight_m, row.intermediate_m, row.foresight_m)):
            raise InputError(f"row {number} has a staff reading of over {LONGEST_STAFF_M} m")
        if row.intermediate_m is not None and row.foresight_m is not None:
            raise InputError(f"row {number} has both an intermediate sight and a foresight")
        if (staff_m := row.intermediate_m if row.foresight_m is None else row.foresight_m) is not None:
            sight: Literal["intermediate", "foresight"] = "intermediate" if row.foresight_m is None else "foresight"
            points.append(LevelledPoint(row.point, number, set_up, sight, staff_m, collimation_m - staff_m))
        if row.backsight_m is not None:
            if set_up:
                at = _carried_from(points, row.point if staff_m is None else "", number)
                points[at] = replace(points[at], backsight_m=row.backsight_m)
            collimation_m, set_up = (points[at].level_m if set_up else 0.0) + row.backsight_m, set_up + 1
    return points


def _carried_from(points: list[LevelledPoint], name: str, number: int) -> int:
    for at in reversed(range(len(points))):
        if not name or points[at].name == name:
            return at
    raise InputError(f"the backsight in row {number} is on a point that has no level yet")


def _lengths_km(rows: list[BookRow]) -> list[float]:
    """From the start to the end of each set-up."""
    each_m: list[float] = []
    for row in rows:
        sights = (row.foresight_m is not None) + (row.backsight_m is not None)
        if row.foresight_m is not None:
            each_m[-1] += (row.distance_m or 0) / sights
        if row.backsight_m is not None:
            each_m.append((row.distance_m or 0) / sights)
    each_m = each_m if any(each_m) else [SET_UP_M] * len(each_m)
    return [sum(each_m[: count + 1]) / 1000 for count in range(len(each_m))]


def _start_level_m(start: str, points: list[LevelledPoint], known: dict[str, float]) -> float:
    """A run that starts elsewhere is tied to the first benchmark that it meets."""
    if start in known:
        return known[start]
    return next((known[one.name] - one.level_m for one in points if one.name in known), 0.0)


def _opening_backsight_m(rows: list[BookRow]) -> float:
    first = rows[0] if rows else BookRow()
    if first.backsight_m is None or first.foresight_m is not None or first.intermediate_m is not None:
        raise InputError("the first row must have a backsight and no other reading")
    if any((row.distance_m or 0) < 0 for row in rows):
        raise InputError("a distance is negative")
    return first.backsight_m


def level_run(rows: list[BookRow], benchmarks: list[KnownLevel] | None = None, order: Order = "third") -> LevelRun:
    """Reduce a level run by the height of collimation, check its misclosure, and distribute it by distance.

    Source: any text on surveying. The closures are 4, 12 and 20 mm times the root of the length in km, for the
    second, third and fourth order of JTG/T D31-02 8.7.4.
    Valid: for one run, which starts with a backsight. It closes on its own start or on a second benchmark.
    Defaults: the third order, which that code asks for plates. With no distances, each set-up counts as 100 m.
    """
    backsight_m, first = _opening_backsight_m(rows), rows[0]
    known = {one.point: one.level_m for one in benchmarks or [] if one.point}
    relative, lengths_km = _from_its_start(rows), _lengths_km(rows)
    start_m = _start_level_m(first.point, relative, known)
    points = [replace(one, level_m=round(start_m + one.level_m, 6)) for one in relative]
    tie = None if first.point in known else next((one for one in points if one.name in known), None)
    known |= {first.point: start_m} if first.point else {}
    sighted = [one for one in points if one.name in known and one is not tie]
    checks = [
        BenchmarkCheck(
            name=one.name,
            known_m=known[one.name],
            difference_mm=round(1000 * (one.level_m - known[one.name]), 3),
            allowed_mm=round(CLOSURE_MM[order] * math.sqrt(lengths_km[one.set_up - 1]), 3),
        )
        for one in sighted
    ]
    closing = _closing(sighted)
    return LevelRun(
        status=_status(checks, closing, first.point),
        start=first.point,
        start_level_m=round(start_m, 6),
        start_backsight_m=backsight_m,
        end=None if closing is None else checks[closing].name,
        misclosure_mm=None if closing is None else checks[closing].difference_mm,
        allowed_mm=None if closing is None else checks[closing].allowed_mm,
        order=order,
        length_km=round(lengths_km[-1 if closing is None else sighted[closing].set_up - 1], 6),
        set_ups=len(lengths_km),
        points=_adjusted(
            points, lengths_km, None if closing is None else (sighted[closing], checks[closing]), tie, first.point
        ),
        benchmarks=checks,
    )


def _closing(sighted: list[LevelledPoint]) -> int | None:
    """The last sight of a known point; of those from one set-up, the foresight."""
    ranks = [(one.set_up, one.sight == "foresight", at) for at, one in enumerate(sighted)]
    return max(ranks)[-1] if ranks else None


def _status(checks: list[BenchmarkCheck], closing: int | None, start: str) -> Literal["closed", "not_closed", "open"]:
    """Each return to its own start must close too. A benchmark on the way may itself have moved."""
    if closing is None:
        return "open"
    telling = [one for at, one in enumerate(checks) if at == closing or one.name == start]
    return "not_closed" if any(abs(one.difference_mm) > one.allowed_mm for one in telling) else "closed"


def _adjusted(
    points: list[LevelledPoint],
    lengths_km: list[float],
    closing: tuple[LevelledPoint, BenchmarkCheck] | None,
    tie: LevelledPoint | None,
    start: str,
) -> list[LevelledPoint]:
    """A misclosure beyond what is allowed is a blunder somewhere, so it is not spread."""
    if closing is None:
        return [replace(one, adjusted_m=one.level_m) for one in points]
    (end, check), adjusted = closing, []
    is_a_line, is_spread = end.name != start, abs(check.difference_mm) <= check.allowed_mm
    tied_km = lengths_km[tie.set_up - 1] if tie else 0.0
    first_set_up = tie.set_up if tie and is_a_line else 1  # what comes before a line's first benchmark hangs loose
    closed_km = lengths_km[end.set_up - 1] - tied_km * is_a_line
    for one in points:
        along_km = lengths_km[min(one.set_up, end.set_up) - 1] - tied_km
        correction_mm = -check.difference_mm * is_spread * along_km / (closed_km or 1)
        adjusted_m = round(one.level_m + correction_mm / 1000, 6)
        is_checked = first_set_up <= one.set_up <= end.set_up
        adjusted.append(
            replace(one, correction_mm=round(correction_mm, 3) + 0.0, adjusted_m=adjusted_m, is_checked=is_checked)
        )
    return adjusted
