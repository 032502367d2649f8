"""A line of levels as a file gives it, and how a digital level's sights make up its set-ups."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal, NamedTuple

from pipeline.methods.levelling import BookRow

SightKind = Literal["back", "fore", "intermediate"]


class Entry(NamedTuple):
    row: int  # in the file
    booked: BookRow
    written_level_m: float | None = None  # as the level or the surveyor reduced it


@dataclass
class Line:
    entries: list[Entry] = field(default_factory=list)  # with no staff readings, it is a list of levels
    start_level_m: float | None = None
    end_level_m: float | None = None  # that the surveyor gave for its last point
    date: tuple[int, str] | None = None  # its row and text

    @property
    def is_a_run(self) -> bool:
        return any(one.booked.backsight_m is not None for one in self.entries)


@dataclass
class Sight:
    kind: SightKind
    point: str
    staff_m: float
    distance_m: float | None
    row: int
    written_level_m: float | None = None


def _begins_a_set_up(sight: Sight, set_up: list[Sight], each: int) -> bool:
    """A sight of the same point again, before the set-up is whole, is that sight repeated."""
    backs, fores = ([one for one in set_up if one.kind == kind] for kind in ("back", "fore"))
    if sight.kind == "intermediate" or not (backs and fores):
        return False
    if sight.kind == "fore":
        return sight.point != fores[-1].point
    return len(backs) >= each or sight.point != backs[-1].point


def _entry(sights: list[Sight]) -> Entry:
    """The mean of one set-up's sights of one staff."""
    last, staff_m = sights[-1], fmean(one.staff_m for one in sights)
    distances_m = [one.distance_m for one in sights if one.distance_m is not None]
    booked = BookRow(
        point=last.point,
        backsight_m=staff_m if last.kind == "back" else None,
        intermediate_m=staff_m if last.kind == "intermediate" else None,
        foresight_m=staff_m if last.kind == "fore" else None,
        distance_m=fmean(distances_m) if distances_m else None,
    )
    return Entry(sights[0].row, booked, last.written_level_m)


def entries_of(sights: list[Sight], each: int) -> list[Entry]:
    """`each` is how often the method reads each staff: 1 for BF, 2 for BFFB."""
    set_ups: list[list[Sight]] = []
    for sight in sights:
        if not set_ups or _begins_a_set_up(sight, set_ups[-1], each):
            set_ups.append([])
        set_ups[-1].append(sight)
    entries = []
    for set_up in set_ups:
        backs, fores = ([one for one in set_up if one.kind == kind][-each:] for kind in ("back", "fore"))
        forward = [_entry([one]) for one in set_up if one.kind == "intermediate"] + ([_entry(fores)] if fores else [])
        entries += [*([_entry(backs)] if backs else []), *sorted(forward, key=lambda one: one.row)]
    return entries
