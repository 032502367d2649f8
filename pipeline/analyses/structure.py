"""A structure's tilt and differential settlement, and their rates, from its marks."""

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.case import Analysis, Case, Outcome, unknown
from pipeline.analyses.monitoring import check_of
from pipeline.methods.common import Check, InputError, worst
from pipeline.methods.rates import rates_per_day, threshold_levels
from pipeline.methods.stability import interpolate_within
from pipeline.methods.structures import structure_tilt
from pipeline.model.base import Json

SURVEYS_JUDGED = 200
ROUND_DAYS = 0.25  # marks read this close together belong to one round
UNITS = {"tilt": "", "distortion": "", "differential_mm": "mm", "tilt_per_day": "1/d", "differential_mm_day": "mm/d"}


def run(case: Case) -> Outcome | None:
    marks = case.active("plate")
    lacking = [
        mark.name
        for mark in marks
        if mark.settings.easting_m is None or mark.settings.northing_m is None or not len(mark.settlement.past)
    ]
    if len(marks) < 2 or lacking:
        return unknown("Tilt needs two or more marks, each with a position and readings.")
    series = [mark.settlement.past for mark in marks]
    times = np.unique(np.concatenate([one.days for one in series]))
    days = (
        times[np.diff(times, append=np.inf) > ROUND_DAYS]
        if np.ptp(times) / len(times) > ROUND_DAYS / len(marks)
        else times[len(marks) - 1 :: len(marks)]
    )
    gap_days = case.shared_limits.pairing_gap_days
    table = np.array(
        [
            interpolate_within(
                np.where(days - one.days[-1] <= ROUND_DAYS, np.minimum(days, one.days[-1]), days),
                one.days,
                one.values,
                gap_days,
            )
            for one in series
        ]
    ).T
    complete = np.flatnonzero(~np.isnan(table).any(axis=1))[-SURVEYS_JUDGED:]
    if not len(complete):
        return unknown("The marks have no readings close enough in time to compare.")
    days = days[complete]
    east, north = (
        [mark.settings.easting_m or 0.0 for mark in marks],
        [mark.settings.northing_m or 0.0 for mark in marks],
    )
    try:
        tilts = [structure_tilt(east, north, row) for row in table[complete]]
    except InputError as error:
        return unknown(f"No tilt: {error}.")
    history = {
        name: np.array([getattr(tilt, name) for tilt in tilts]) for name in ("tilt", "distortion", "differential_mm")
    }
    window_days = case.shared_limits.rate_window_days
    history |= {
        "tilt_per_day": rates_per_day(days, history["tilt"], window_days),
        "differential_mm_day": rates_per_day(days, history["differential_mm"], window_days),
    }
    doubtful = np.any([np.interp(days, one.days, one.doubtful) > 0 for one in series], axis=0)
    signals = []
    for name, values in history.items():
        warning, action = (getattr(case.structure, f"{name}_{level}") for level in ("warning", "action"))
        if warning or action:
            signals.append(
                Signal(
                    name,
                    days,
                    threshold_levels(values, warning, action),
                    values,
                    UNITS[name],
                    warning,
                    action,
                    doubtful=doubtful,
                )
            )
    checks = [check_of(signal) for signal in signals] or [Check("limits_set", None, None, "unknown")]
    if any(case.is_overdue(mark, float(days[-1])) for mark in marks):
        checks.append(Check("recent_reading", None, None, "unknown"))
    verdict, latest = (
        worst(check.verdict for check in checks),
        {name: float(values[-1]) for name, values in history.items()},
    )
    result: Json = {
        "name": case.name,
        "status": verdict,
        **vars(tilts[-1]),
        **latest,
        "worst_pair": [marks[at].name for at in tilts[-1].worst_pair],
        "checks": checks,
    }
    result["points"] = {"time": [case.when(day) for day in days.tolist()], **history}
    return Outcome(result, verdict, latest, signals, case.today + 1)


ANALYSIS = Analysis("structure", 1, ("structure",), run)
