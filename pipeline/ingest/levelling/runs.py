"""From a file's lines to readings: each line is dated, tied to the benchmarks, reduced and checked."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pipeline.ingest.formats.fields import Fields
from pipeline.ingest.levelling.lines import Line
from pipeline.ingest.levelling.points import BENCHMARK, OPTION, Points, identified
from pipeline.ingest.messages import Log
from pipeline.ingest.parsed import Batch, DatedRun, ParsedFile
from pipeline.ingest.request import LEVEL_RUN, LEVEL_RUN_SIGNATURE, Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.times import dates_in, read_time
from pipeline.methods.common import InputError
from pipeline.methods.levelling import KnownLevel, LevelRun, level_run
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.quantities import Mark
from pipeline.model.subjects import spelling_key

REDUCED_ALIKE_MM = 1.5  # a book is kept to the millimetre
SIGHTED_ALIKE_MM = 6.0  # twice the 3 mm that JTG/T D31-02 8.7.4 allows a plate's level
IN_DISPUTE = "disagreed with another benchmark"


class _Level(NamedTuple):
    level_m: float
    row: int
    mark: Mark


def fields_of(sheet: Sheet, request: Request) -> Fields:
    """The answers on points add up from file to file, so they are kept apart from the others."""
    signature = LEVEL_RUN_SIGNATURE
    others = {name: value for name, value in request.remembered.get(signature, {}).items() if name != "answers"}
    answers = replace(request, remembered={signature: others}).answers(LEVEL_RUN).within(sheet.name or "")
    return Fields(sheet, answers, request)


def _answers_on_points(fields: Fields) -> dict[str, str]:
    earlier = fields.request.remembered.get(fields.answers.signature, {}).get("answers", {})
    return {key: value for key, value in (earlier | fields.request.given.answers).items() if key.startswith(OPTION)}


def _times_us(lines: list[Line], fields: Fields) -> list[int | None]:
    """The answer dates a whole file of one date, and any line that has none."""
    answer, dated = fields.options.time, [line.date for line in lines if line.date]
    if answer and len({text for _, text in dated}) < 2 and not fields.sheet.label:
        dated = []
    written = dict(zip(dated, fields.times(dated, "date"), strict=True))
    answered_us = clock.to_microseconds(clock.in_zone(answer, fields.answers.zone)) if answer else None
    needs_a_date = fields.request.is_for_a_project or not all(line.is_a_run for line in lines)
    if not answer and len(dated) < len(lines) and needs_a_date:
        named = (read_time(one[0]) for one in dates_in(fields.request.filename))
        choices = tuple(dict.fromkeys(f"{at:%Y-%m-%d}" for one in named if one for at in one.by_order.values()))
        option = f"time@{fields.sheet.label}" if fields.sheet.label else "time"
        fields.log.add(
            "question", "The file gives no date. When were these readings taken?", None, None, option, choices
        )
    return [written.get(line.date, answered_us) if line.date else answered_us for line in lines]


def _in_one_spelling(lines: list[Line]) -> list[Line]:
    """So that a run from BM1 closes on bm-1. A remark in brackets is no part of a name."""
    first: dict[str, str] = {}

    def spelt(written: str) -> str:
        name = re.sub(r"(?<=\S) *\([^)]*\)$", "", written)
        return first.setdefault(spelling_key(name), name)

    return [
        replace(
            line,
            entries=[one._replace(booked=replace(one.booked, point=spelt(one.booked.point))) for one in line.entries],
        )
        for line in lines
    ]


@dataclass
class _Survey:
    """What the lines of one file have given so far."""

    points: Points
    fields: Fields
    runs: list[DatedRun] = field(default_factory=list)
    levels: dict[tuple[str, int | None], list[_Level]] = field(default_factory=lambda: defaultdict(list))
    new_benchmarks: dict[str, tuple[int | None, float]] = field(default_factory=dict)

    def benchmark_level_m(self, name: str, time_us: int | None) -> float | None:
        known = self.points.known.get(self.points.stored_as(name)) or self.points.known.get(name)
        if not self.points.is_a_benchmark(name) or not (known and known.levels):
            return self.new_benchmarks[name][1] if name in self.new_benchmarks else None
        times_us, levels_m = np.transpose(known.levels)
        return round(float(np.interp(times_us[-1] if time_us is None else time_us, times_us, levels_m)), 6)

    def _benchmarks_of(self, line: Line, time_us: int | None) -> dict[str, float]:
        each = {one.booked.point: self.benchmark_level_m(one.booked.point, time_us) for one in line.entries}
        return {name: level_m for name, level_m in each.items() if level_m is not None}

    def _ties(self, line: Line, time_us: int | None) -> tuple[dict[str, float], Mark]:
        """Known levels: the benchmarks', else an earlier line's, whose doubt this one shares; else the file's own."""
        start, row, known = line.entries[0].booked.point, line.entries[0].row, self._benchmarks_of(line, time_us)
        ends, as_written = (start, line.entries[-1].booked.point), {start: line.start_level_m or 0.0}
        as_written = ({} if line.end_level_m is None else {ends[1]: line.end_level_m}) | as_written
        if not (self.fields.request.is_for_a_project or self.points.known):
            return as_written, Mark.NONE
        if start in known and line.start_level_m and 1000 * abs(line.start_level_m - known[start]) > REDUCED_ALIKE_MM:
            text = (
                f"The file gives {start} as {line.start_level_m:.4f} m. Its level here, {known[start]:.4f} m, is used."
            )
            self.fields.log.add("warning", text, row)
        if known:
            return known, Mark.NONE
        earlier = {name: found[-1] for name in ends if name and (found := self.levels.get((name, time_us)))}
        if earlier:
            return {name: one.level_m for name, one in earlier.items()}, max(one.mark for one in earlier.values())
        if (
            not self.points.is_a_benchmark(start)
            and self.fields.request.is_for_a_project
            and not self.fields.log.blocking
        ):
            self.fields.log.add("error", "The run meets no benchmark. Add its first point as one.", row)
        return as_written, Mark.NONE

    def _keep(self, name: str, time_us: int | None, level: _Level) -> None:
        self.levels[name, time_us].append(level)
        if self.points.is_a_benchmark(name) and self.benchmark_level_m(name, time_us) is None:
            self.new_benchmarks[name] = (time_us, level.level_m)

    def take_list(self, line: Line, time_us: int | None) -> None:
        """Levels with no staff readings are moved onto the benchmark, if they hold one."""
        listed = [(one, one.written_level_m) for one in line.entries if one.written_level_m is not None]
        known = self._benchmarks_of(line, time_us)
        shift_m = next((known[one.booked.point] - level_m for one, level_m in listed if one.booked.point in known), 0)
        text = "The file gives levels and no backsights, so their closure cannot be checked."
        self.fields.log.add("warning", text, line.entries[0].row)
        for one, level_m in listed:
            self._keep(one.booked.point, time_us, _Level(round(level_m + shift_m, 6), one.row, Mark.NONE))

    def _is_disputed(self, run: LevelRun, time_us: int | None, row: int) -> bool:
        """No other benchmark agrees with its start; or it sights none, and its start was at odds the last time."""
        if not self.points.is_a_benchmark(run.start):
            return False
        if others := [one for one in run.benchmarks if one.name != run.start and self.points.is_a_benchmark(one.name)]:
            return all(abs(one.difference_mm) > one.allowed_mm for one in others)
        if earlier := [found[-1] for (name, _), found in self.levels.items() if name == run.start]:
            is_disputed = earlier[-1].mark == Mark.BENCHMARKS_DISAGREE
        else:
            is_disputed = time_us is not None and self.fields.request.is_disputed(
                self.points.stored_as(run.start), time_us
            )
        if is_disputed:
            text = (
                f"{run.start} disagreed with another benchmark, so these levels are flagged. "
                "Join the two again, or give the one that moved its new level."
            )
            self.fields.log.add("warning", text, row)
        return is_disputed

    def take_run(self, line: Line, time_us: int | None) -> None:
        (known, inherited), log, start = self._ties(line, time_us), self.fields.log, line.entries[0]
        ties, order = [KnownLevel(*one) for one in known.items()], self.fields.options.order or "third"
        try:
            run = level_run([one.booked for one in line.entries], ties, order)
        except InputError as error:
            cause = re.sub(r"row (\d+)", lambda row: f"row {line.entries[int(row[1]) - 1].row}", str(error))
            log.stop(f"The run cannot be reduced: {cause}.", start.row)
        _check_the_written_levels(run, line, log)
        run = replace(run, points=[replace(one, row=line.entries[one.row - 1].row) for one in run.points])
        _tell_of_its_closure(run, start.row, log)
        disagreeing = {one.name for one in run.benchmarks if abs(one.difference_mm) > one.allowed_mm} - {run.start}
        inherited = Mark.BENCHMARKS_DISAGREE if self._is_disputed(run, time_us, start.row) else inherited
        self._keep(
            run.start, time_us, _Level(run.start_level_m, start.row, inherited if run.start in known else _doubt(run))
        )
        for one in run.points:
            if one.name in disagreeing and self.points.is_a_benchmark(one.name):
                self._keep(one.name, time_us, _Level(one.level_m, one.row, Mark.BENCHMARKS_DISAGREE))
            elif one.name != run.start:
                doubt = _doubt(run) if one.is_checked else max(_doubt(run), Mark.RUN_LEFT_OPEN)
                self._keep(one.name, time_us, _Level(one.adjusted_m, one.row, doubt or inherited))
        time = None if time_us is None else clock.from_microseconds(time_us)
        self.runs.append(DatedRun(**vars(run), time=time, sheet=self.fields.sheet.label))

    def batch(self) -> Batch:
        """A point that was sighted twice gets the mean of its best sights."""
        stored = []
        for (name, time_us), found in self.levels.items():
            best = [one for one in found if one.mark == min(own.mark for own in found)]
            if name in self.points.kinds and time_us is not None:
                levels_m = [one.level_m for one in best]
                mark = _mark_of_several(name, best, self.points, self.fields.log)
                stored.append((self.points.stored_as(name), time_us, best[0].row, round(fmean(levels_m), 6), mark))
        names, times_us, rows, values, marks = zip(*stored, strict=True) if stored else ((),) * 5
        columns = (np.arange(len(names), dtype=np.int32), np.array(times_us, np.int64), np.array(rows, np.int32))
        return Batch(list(names), *columns, {"level_m": np.array(values, float)}, None, np.array(marks, np.int16))

    def settings(self) -> dict[str, Json]:
        """Of its new instruments."""
        found: dict[str, Json] = {
            self.points.stored_as(name): {"kind": kind} for name, kind in self.points.kinds.items()
        }
        for name, (time_us, level_m) in self.new_benchmarks.items():
            levels = [{"time": clock.from_microseconds(time_us or 0).isoformat(), "level_m": level_m}]
            found[self.points.stored_as(name)] = {"kind": BENCHMARK, "levels": levels}
            if self.fields.request.is_for_a_project:
                self.fields.log.add("warning", f"{name} has no level yet, and is taken to be at {level_m:.4f} m.")
        return found


def _doubt(run: LevelRun) -> Mark:
    return {"closed": Mark.NONE, "not_closed": Mark.RUN_NOT_CLOSED, "open": Mark.RUN_LEFT_OPEN}[run.status]


def _mark_of_several(name: str, found: list[_Level], points: Points, log: Log) -> Mark:
    spread_mm = 1000 * float(np.ptp([one.level_m for one in found]))
    if spread_mm <= SIGHTED_ALIKE_MM or points.is_a_benchmark(name):
        return found[0].mark
    text = f"{name} is sighted more than once, at levels {spread_mm:.0f} mm apart. Their mean is stored, and flagged."
    log.add("warning", text, found[-1].row)
    return Mark.RUN_NOT_CLOSED


def _check_the_written_levels(run: LevelRun, line: Line, log: Log) -> None:
    """They may be on another datum, and may have been adjusted."""
    if line.start_level_m is None:
        return
    for one in run.points:
        written_m = line.entries[one.row - 1].written_level_m
        own_m = one.level_m - run.start_level_m + line.start_level_m
        if written_m is not None and 1000 * abs(own_m - written_m) > REDUCED_ALIKE_MM + abs(one.correction_mm):
            text = f"The file gives {one.name} as {written_m:.4f} m, and its staff readings give {own_m:.4f} m."
            log.add("warning", text, line.entries[one.row - 1].row)
            break


def _tell_of_its_closure(run: LevelRun, row: int, log: Log) -> None:
    warnings = []
    if run.status == "open":
        warnings.append(f"The run from {run.start} ends on no benchmark. Its levels are flagged, and support no green.")
    elif loose := [one.name for one in run.points if not one.is_checked and one.name]:
        warnings.append(f"No closure checks these points, so they are flagged: {', '.join(loose[:20])}.")
    for one in (one for one in run.benchmarks if abs(one.difference_mm) > one.allowed_mm):
        by = f"{one.difference_mm:+.1f} mm, where {one.allowed_mm:.1f} mm is allowed"
        if one.name != run.start:
            warnings.append(f"The benchmarks {run.start} and {one.name} disagree by {by}. One may have moved.")
        if one.name in (run.start, run.end):
            warnings.append(
                f"The run from {run.start} does not close on {one.name}: it is out by {by}. "
                "Its levels are flagged, and support no green."
            )
    for text in warnings:
        log.add("warning", text, row)


def readings_of(format_name: str, lines: list[Line], fields: Fields) -> ParsedFile:
    lines, answers = _in_one_spelling([line for line in lines if line.entries]), _answers_on_points(fields)
    if not lines or fields.log.of("error"):
        fields.log.stop("The file holds no readings." if not lines else "A run with a bad row cannot be reduced.")
    by_point = {key.removeprefix(OPTION): value for key, value in answers.items()}
    times_us, survey = (
        _times_us(lines, fields),
        _Survey(identified(lines, by_point, fields.request, fields.log), fields),
    )
    for line, time_us in zip(lines, times_us, strict=True):
        survey.take_run(line, time_us) if line.is_a_run else survey.take_list(line, time_us)
    reading = fields.reading(format_name, [])
    reading = replace(reading, answers=reading.answers | ({"answers": answers} if answers else {}))
    batch, settings = survey.batch(), survey.settings()
    return ParsedFile(
        [reading],
        [batch] if batch.names else [],
        suggested=settings,
        messages=fields.log.messages,
        level_runs=survey.runs,
    )
