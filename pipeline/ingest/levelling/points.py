"""What each point of a level run is: an instrument, a benchmark, a change point, or a question."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.levelling.lines import Line
from pipeline.ingest.messages import Log
from pipeline.ingest.request import Known, Request
from pipeline.ingest.vocabulary import kind_by_name
from pipeline.model.instrument_kinds import DEFAULT_KIND, KINDS, Watches, kinds_watching, watches
from pipeline.model.places import chainage_in

OPTION = "point@"
(BENCHMARK,) = kinds_watching(Watches.DATUM)
CHANGE_POINT = re.compile(r"((tp|cp|zd|z|v|w|转点?|轉點|turn\w*( point)?|change( point)?)[-_ .#]?\d*)?", re.I)


@dataclass
class Points:
    """By the names that the file writes."""

    answers: Mapping[str, str]
    known: Mapping[str, Known]
    kinds: dict[str, str] = field(default_factory=dict)  # of those that are stored, new ones included

    def stored_as(self, written: str) -> str:
        """One point under any of its spellings."""
        name = self.answers.get(written, DEFAULT_KIND)
        name = written if name in (*KINDS, IGNORED) else name
        return self.known[name].name if name in self.known else name

    def is_a_benchmark(self, written: str) -> bool:
        return watches(self.kinds.get(written), Watches.DATUM)


def _is_named_like_a_plate(name: str) -> bool:
    return watches(kind_by_name(name), Watches.SURFACE) or bool(chainage_in(name))


def _is_a_change_point(name: str, lines: list[Line]) -> bool:
    """The run goes on from it, or it is named like one."""
    if CHANGE_POINT.fullmatch(name):
        return True
    later = (one.booked for line in lines for one in line.entries[1:])
    is_carried = any(one.point == name and one.backsight_m is not None for one in later)
    return is_carried and not _is_named_like_a_plate(name) and kind_by_name(name) != BENCHMARK


def _untied_starts(lines: list[Line], tied: set[str]) -> list[str]:
    """Of the lines that meet no benchmark, and no point of an earlier line."""
    starts, tied = [], set(tied)
    for line in (line for line in lines if line.is_a_run):
        names = {one.booked.point for one in line.entries} - {""}
        if line.entries[0].booked.point not in tied and not any(name in tied for name in names if _may_tie(name)):
            starts.append(line.entries[0].booked.point)
        tied |= names
    return starts


def _may_tie(name: str) -> bool:
    return not CHANGE_POINT.fullmatch(name)


def _likeliest(name: str, is_a_start: bool) -> tuple[str, ...]:
    if is_a_start:
        return (BENCHMARK,)
    return (BENCHMARK, IGNORED, DEFAULT_KIND) if kind_by_name(name) == BENCHMARK else (DEFAULT_KIND, IGNORED, BENCHMARK)


def _take_known(points: Points, names: list[str], log: Log) -> list[str]:
    """Returns the others."""
    others = []
    for name in names:
        answer, own = (
            points.answers.get(name),
            points.known.get(points.answers.get(name, name)) or points.known.get(name),
        )
        if own and ("level_m" in KINDS[own.kind].quantities or DEFAULT_KIND in KINDS[own.kind].also_takes):
            points.kinds[name] = own.kind
        elif own:
            log.add("note", f"{name} is of a kind that has no level, so it is left out.")
        elif answer is None:
            others.append(name)
        elif answer != IGNORED:
            points.kinds[name] = answer if answer in KINDS else DEFAULT_KIND
    return others


def identified(lines: list[Line], answers: Mapping[str, str], request: Request, log: Log) -> Points:
    """In a project's first run, a name that says what it is needs no question."""
    rows = {one.booked.point: one.row for line in reversed(lines) for one in reversed(line.entries)}
    names = sorted(filter(None, rows), key=rows.__getitem__)
    points = Points(answers, request.known([*names, *answers.values()]))
    unknown = _take_known(points, names, log)
    is_first = all(map(points.is_a_benchmark, (name for name in names if name in points.known)))
    with_levels = {name for name in names if (own := points.known.get(points.stored_as(name))) and own.levels}
    starts, passed = _untied_starts(lines, with_levels), []
    for name in unknown:
        choices = _likeliest(name, name in starts)
        says_what = kind_by_name(name) == BENCHMARK if name in starts else _is_named_like_a_plate(name)
        if name not in starts and _is_a_change_point(name, lines):
            passed.append(name)
        elif (is_first and says_what) or not request.is_for_a_project:
            points.kinds[name] = choices[0]
        else:
            text = f"The run starts from {name}, which is no known benchmark. Is it a new one?"
            text = text if name in starts else f"The run sights {name}, which the project does not have. What is it?"
            log.add("question", text, rows[name], option=OPTION + name, choices=choices)
    if passed:
        log.add("note", f"Taken as change points: {', '.join(passed[:30])}{' …' * (len(passed) > 30)}.")
    return points
