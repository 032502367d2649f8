"""A structure's tilt and differential settlement, and their rates, from its marks."""

from dataclasses import replace

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.analyses.instrument import freshness
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.structure.rounds import Rounds, survey_rounds
from pipeline.methods.common import Check, Floats, InputError, Verdict, worst
from pipeline.methods.rates import UNKNOWN, WARNING, rates_per_day, threshold_levels
from pipeline.methods.structures import Tilt, structure_tilt
from pipeline.model.foundations import Structure
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, Values, When
from pipeline.model.summary import Summary

UNITS = {"tilt": "", "distortion": "", "differential_mm": "mm", "tilt_per_day": "1/d", "differential_mm_day": "mm/d"}


class TiltHistory(Record):
    time: list[When]
    tilt: list[float]
    distortion: list[float]
    differential_mm: list[float]
    tilt_per_day: Values
    differential_mm_day: Values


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


def _is_usable(mark: InstrumentEvidence) -> bool:
    return None not in (mark.settings.easting_m, mark.settings.northing_m) and len(mark.settlement.past) > 0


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
    structure: Structure, signals: list[Signal], marks: list[InstrumentEvidence], last_day: float
) -> list[Check]:
    """What keeps the checks from meaning that all is well."""
    lacking = {
        "limits_set": not signals and not structure.has_raft_limits,
        "in_service": any(mark.is_under_maintenance for mark in marks),
        "recent_reading": any(freshness.is_overdue(mark, last_day) for mark in marks if not mark.is_under_maintenance),
    }
    return [Check(name, None, None, "unknown") for name, is_lacking in lacking.items() if is_lacking]


def run(case: Case) -> Outcome[StructureResult | Unavailable]:
    watched, limits = active(case.instruments, Watches.SURFACE), case.scope.limits
    marks = [mark for mark in watched if not mark.is_under_maintenance]
    if len(marks) < 2 or not all(map(_is_usable, marks)) or not isinstance(case.settings, Structure):
        return unknown("Tilt needs two or more marks, each with a position and readings.")
    rounds = survey_rounds([mark.settlement.past for mark in marks], limits.pairing_gap_days)
    if not len(rounds.days):
        return unknown("The marks have no readings close enough in time to compare.")
    try:
        tilts = _tilts(marks, rounds)
    except InputError as error:
        return unknown(f"No tilt: {error}.")
    history = _history(rounds.days, tilts, limits.rate_window_days)
    signals = _signals(case.settings, rounds, history)
    checks = [signal.check for signal in signals] + _doubts(case.settings, signals, watched, float(rounds.days[-1]))
    if len(marks) < len(watched):  # the other marks can raise an alarm, but cannot end one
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
        points=TiltHistory(
            time=case.scope.times(rounds.days), **{name: values.tolist() for name, values in history.items()}
        ),
    )
    return Outcome(result, result.status if checks else None, summary, signals, case.scope.today + 1)


ANALYSIS = Analysis("structure", 1, ("structure",), run)
