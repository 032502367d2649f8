"""A structure's tilt and differential settlement, and their rates, from its marks."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.analyses.instrument import freshness
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.instrument.jumps import without_rises
from pipeline.evidence.structure.marks import usable_marks
from pipeline.evidence.structure.rounds import Rounds, survey_rounds
from pipeline.methods.codes import BUILDINGS, GENERAL, PROJECTS_OWN
from pipeline.methods.common import Check, Floats, InputError, Verdict, worst
from pipeline.methods.rates import UNKNOWN, WARNING, rates_per_day, threshold_levels
from pipeline.methods.structures import Tilt, structure_tilt
from pipeline.model.foundations import Structure
from pipeline.model.instrument_kinds import Watches
from pipeline.model.plausible import unmeant, unmeant_value
from pipeline.model.records import Record, Values, When
from pipeline.model.summary import Summary

UNITS = {
    "tilt": "",
    "distortion": "",
    "differential_mm": "mm",
    "tilt_per_day": "1/d",
    "differential_mm_day": "mm/d",
    "mean_settlement_mm": "mm",
}
FEWEST_FOR_A_RATE = 3
SAME_PLACE_M = 2.0  # for a mark that replaces another. Judgement


class TiltHistory(Record):
    time: list[When]
    tilt: list[float]
    distortion: list[float]
    differential_mm: list[float]
    tilt_per_day: Values
    differential_mm_day: Values


class SurveyedMark(Record):
    name: str
    easting_m: float
    northing_m: float
    settlement_mm: float
    """In the latest round."""
    rate_mm_day: float | None
    """The most that it has moved since any reading of the last 100 days, over those days. Null if they are not read."""


class HasSettled(Record):
    status: Literal["yes", "no", "unknown"]
    reason: str
    rate_mm_day: float | None
    """Of the fastest mark."""
    limit_mm_day: float
    source: str


class StructureResult(Record):
    """The `structure` analysis."""

    name: str
    status: Verdict
    tilt: float
    """The slope of the plane through the marks."""
    bearing_deg: float
    """Of the downhill direction, clockwise from north."""
    differential_mm: float
    distortion: float
    """The worst differential settlement between neighbours, over their distance."""
    worst_pair: list[str]
    marks_in_line: bool
    tilt_per_day: float | None
    differential_mm_day: float | None
    checks: list[Check]
    points: TiltHistory
    mean_settlement_mm: float | None = None
    marks: list[SurveyedMark] = []
    left_out: dict[str, str] = {}
    """Why each other mark is not used, by name."""
    sources: dict[str, str] = {}
    """Of each check's limits."""
    settled: HasSettled | None = None


def _history(days: Floats, tilts: list[Tilt], window_days: float) -> dict[str, Floats]:
    """By the name of its limit."""
    tilt, differential_mm = np.array([one.tilt for one in tilts]), np.array([one.differential_mm for one in tilts])
    return {
        "tilt": tilt,
        "distortion": np.array([one.distortion for one in tilts]),
        "differential_mm": differential_mm,
        "tilt_per_day": rates_per_day(days, tilt, window_days),
        "differential_mm_day": rates_per_day(days, differential_mm, window_days),
    }


def _signals(structure: Structure, rounds: Rounds, history: dict[str, Floats]) -> list[Signal]:
    signals = []
    for name, values in history.items():
        warning, action = structure.limits_on(name)
        warning, action = (None if unmeant_value(f"{name}_action", own or 0) else own for own in (warning, action))
        if warning or action:
            levels = threshold_levels(values, warning, action)
            signals.append(
                Signal(name, rounds.days, levels, values, UNITS[name], warning, action, doubtful=rounds.doubtful)
            )
    return signals


def _tilts(marks: list[InstrumentEvidence], rounds: Rounds) -> list[Tilt]:
    east_m = [mark.settings.easting_m or 0.0 for mark in marks]
    north_m = [mark.settings.northing_m or 0.0 for mark in marks]
    return [structure_tilt(east_m, north_m, row) for row in rounds.settlement_mm]


def _doubts(
    structure: Structure,
    signals: list[Signal],
    marks: list[InstrumentEvidence],
    left_out: dict[str, str],
    last_day: float,
) -> list[Check]:
    """What keeps the checks from meaning that all is well."""
    lacking = {
        "limits_set": not signals and not structure.has_raft_limits,
        "settings_are_plausible": any(unmeant(structure.written())),
        "in_service": any(mark.is_under_maintenance for mark in marks),
        "every_mark": any(mark.name in left_out and not mark.is_under_maintenance for mark in marks),
        "recent_reading": any(freshness.is_overdue(mark, last_day) for mark in marks if mark.name not in left_out),
    }
    return [Check(name, None, None, "unknown") for name, is_lacking in lacking.items() if is_lacking]


def _surveyed(mark: InstrumentEvidence, settled_mm: float) -> SurveyedMark:
    read = without_rises(mark.settlement.fitted).daily
    first = int(read.days.searchsorted(read.days[-1] - GENERAL["settled_days"].value, "right")) - 1 if len(read) else -1
    is_covered = first >= 0 and len(read) - first >= FEWEST_FOR_A_RATE
    rate_mm_day = None
    if is_covered:
        moved_mm = max((read.values[-1] - read.values[first:]).tolist(), key=abs)
        rate_mm_day = moved_mm / (read.days[-1] - read.days[first])
    return SurveyedMark(
        name=mark.name,
        easting_m=mark.settings.easting_m or 0.0,
        northing_m=mark.settings.northing_m or 0.0,
        settlement_mm=settled_mm,
        rate_mm_day=rate_mm_day,
    )


def _has_settled(structure: Structure, marks: list[SurveyedMark], is_whole: bool) -> HasSettled:
    rates = {one.name: one.rate_mm_day for one in marks if one.rate_mm_day is not None}
    fastest = max(rates, key=lambda name: abs(rates[name]), default="")
    found = HasSettled(
        status="yes",
        reason="Every mark has been under the limit for 100 days.",
        rate_mm_day=rates.get(fastest),
        limit_mm_day=structure.settled_mm_day,
        source=PROJECTS_OWN if "settled_mm_day" in structure.model_fields_set else GENERAL["settled_mm_day"].source,
    )
    if abs(found.rate_mm_day or 0) > found.limit_mm_day:
        found.status, found.reason = "no", f"{fastest} still moves too fast."
    elif len(rates) < len(marks):
        found.status, found.reason = "unknown", "Each mark needs 3 readings over at least 100 days."
    elif not is_whole:
        found.status, found.reason = "unknown", "A mark is left out, overdue or in doubt."
    return found


def _retired_past_a_limit(case: Case, structure: Structure, marks: list[InstrumentEvidence]) -> list[str]:
    """Retired marks that showed a limit passed in their last round, unless a mark in use stands at their place."""
    places = [place for one in marks if (place := one.settings.coordinates)]
    retired = [
        one
        for one in case.instruments
        if one.settings.retired and one.watches(Watches.SURFACE) and len(one.settlement.past)
        if (place := one.settings.coordinates) and all(math.dist(place, other) > SAME_PLACE_M for other in places)
    ]
    return [one.name for one in retired if _was_past_a_limit(case, structure, [*marks, one])]


def _was_past_a_limit(case: Case, structure: Structure, marks: list[InstrumentEvidence]) -> bool:
    limits = case.scope.limits
    rounds = survey_rounds([mark.settlement.past for mark in marks], limits.pairing_gap_days)
    if not len(rounds.days):
        return False
    history = _history(rounds.days, _tilts(marks, rounds), limits.rate_window_days)
    return any(signal.levels[-1] >= WARNING for signal in _signals(structure, rounds, history))


def _unseen(structure: Structure, retired: list[str], latest: Tilt) -> list[Check]:
    """Where the marks in use leave a part of the movement out of sight."""
    is_half_seen = latest.marks_in_line and "tilt_action" in BUILDINGS.get(structure.preset or "", {})
    lacking = {"retired_marks": bool(retired), "marks_across": is_half_seen}
    return [Check(name, None, None, "unknown") for name, is_lacking in lacking.items() if is_lacking]


def _why_too_few(watched_count: int, left_out: dict[str, str]) -> str:
    whys = [f"{name}: {why}" for name, why in left_out.items()]
    return whys[0] if watched_count > 1 else "Tilt needs two or more marks, each with a position and readings."


def run(case: Case) -> Outcome[StructureResult | Unavailable]:
    watched, limits = active(case.instruments, Watches.SURFACE), case.scope.limits
    marks, left_out = usable_marks(case.scope, case.instruments, {})
    if len(marks) < 2 or not isinstance(case.settings, Structure):
        return unknown(_why_too_few(len(watched), left_out))
    rounds = survey_rounds([mark.settlement.past for mark in marks], limits.pairing_gap_days)
    if not len(rounds.days):
        return unknown("The marks have no readings close enough in time to compare.")
    try:
        tilts = _tilts(marks, rounds)
    except InputError as error:
        return unknown(f"No tilt: {error}.")
    history = _history(rounds.days, tilts, limits.rate_window_days)
    mean_mm, surveyed = (
        rounds.settlement_mm.mean(axis=1),
        list(map(_surveyed, marks, rounds.settlement_mm[-1].tolist())),
    )
    signals = _signals(case.settings, rounds, history | {"mean_settlement_mm": mean_mm})
    doubts = _doubts(case.settings, signals, watched, left_out, float(rounds.days[-1]))
    retired = _retired_past_a_limit(case, case.settings, marks)
    left_out |= dict.fromkeys(retired, "It was retired while the structure was past a limit. Set a new mark there.")
    doubts += _unseen(case.settings, retired, tilts[-1])
    checks = [signal.check for signal in signals] + doubts
    is_whole = not rounds.doubtful[-1] and all(one.name == "limits_set" for one in doubts)
    if left_out:  # the other marks can raise an alarm, but cannot end one
        signals = [
            replace(signal, levels=np.where(signal.levels < WARNING, UNKNOWN, signal.levels)) for signal in signals
        ]
    summary = Summary.model_validate({name: values[-1] for name, values in history.items()})
    result = StructureResult(
        name=case.name,
        status=worst(check.verdict for check in checks),
        **summary.given(),
        bearing_deg=tilts[-1].bearing_deg,
        worst_pair=[marks[at].name for at in tilts[-1].worst_pair],
        marks_in_line=tilts[-1].marks_in_line,
        checks=checks,
        mean_settlement_mm=mean_mm[-1],
        marks=surveyed,
        left_out=left_out,
        sources={signal.rule: case.settings.source_of(signal.rule) for signal in signals},
        settled=_has_settled(case.settings, surveyed, is_whole),
        points=TiltHistory(
            time=case.scope.times(rounds.days), **{name: values.tolist() for name, values in history.items()}
        ),
    )
    return Outcome(result, result.status if checks else None, summary, signals, case.scope.today + 1)


ANALYSIS = Analysis("structure", 3, ("structure",), run)
