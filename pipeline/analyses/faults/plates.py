"""A plate that no longer follows the ground."""

import numpy as np

from pipeline.analyses.faults.periods import present_rest
from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.jumps import (
    JUMP_FLAGS,
    LARGE_JUMP_SHARE,
    SMALL_DROP_SHARE,
    is_small_jump,
    without_jumps,
)
from pipeline.evidence.section.ground import is_soft
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods import soundness
from pipeline.methods.trends import trend

LONG_GAP_DAYS = 15.0  # half of the month over which the codes judge the rate
PACE_BEFORE_GAP_DAYS = 20.0  # judgement: a few surveys
GAP_SIGMAS = 3.0  # a gap that hides less than this and the next is harmless. Tuned on the simulated sites
GAP_LEEWAY_MM = 3.0
GOING_ON_MM = 12.0  # judgement: a millimetre a day
GOING_ON_SIGMAS = 8.0  # judgement
TELLING_LOAD_KPA = 30.0  # no soft ground ignores this much. Judgement: 1.5 m of fill
TELLING_DAYS = 14.0  # once it has been on for this long. Tuned on the simulated sites
MOVED_SIGMAS = 4.0  # less may be noise. Tuned on the simulated sites


def jumped(instrument: InstrumentEvidence, day: float, jump_mm: float) -> Seen:
    date = instrument.scope.date(day)
    return Seen(
        day, f"It jumps at {date}, as if knocked. Give it a new baseline there, or confirm that reading.", jump_mm
    )


def _flagged_latest_first(series: Series, since_day: float, *flags: str) -> list[int]:
    flagged = (at for at, flag in series.flags.items() if flag in flags and series.days[at] > since_day and at)
    return sorted(flagged, reverse=True)


def shape_since(plate: InstrumentEvidence, day: float) -> Series:
    """The record whose shape is judged. A jump has a rule of its own, and one that is confirmed starts it anew."""
    if plate.fitting is None or (plate.fitting.broken_by and plate.fitting.broken_by.flag not in JUMP_FLAGS):
        return EMPTY
    series = plate.fitting.series
    jumped_days = series.days[1:][np.abs(np.diff(series.values)) > soundness.LEAST_KNOCK_MM]
    confirmed_day = max(plate.gauge.confirmed_days.intersection(jumped_days.tolist()), default=-np.inf)
    since_day = -np.inf if plate.fitting.broken_by else present_rest(plate)
    return without_jumps(series, since_day, plate.survey_shifts_mm).daily.since(max(day, confirmed_day))


def broken_record(plate: InstrumentEvidence, _: float) -> Seen | None:
    found = plate.fitting.broken_by if plate.fitting else None
    return Seen(found.day, found.reason) if found else None


def _knock(plate: InstrumentEvidence, series: Series, at: int) -> Seen:
    """The monthly rate allows for an upward jump, so a small one can change no verdict."""
    day, jump_mm = float(series.days[at]), float(series.values[at] - series.values[at - 1])
    if day in plate.survey_shifts_mm and series.flags[at] == "knock":
        text = f"Every plate of its section jumps alike at {plate.scope.date(day)}. Check the benchmark."
        return Seen(day, text, jump_mm, can_change=())
    seen = jumped(plate, day, jump_mm)
    return seen._replace(can_change=()) if is_small_jump(series, at) else seen


def knocked(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    series, broken_by = plate.settlement.fitted, plate.fitting.broken_by if plate.fitting else None
    flagged = _flagged_latest_first(series, since_day, *JUMP_FLAGS)
    found = [_knock(plate, series, at) for at in flagged if not broken_by or series.days[at] != broken_by.day]
    return max(found, key=lambda seen: len(seen.can_change), default=None)


def hidden_gap(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    """A new baseline with no value carries on from the last reading, as if nothing had settled in between."""
    series = plate.settlement.fitted
    days, values, note = series.days, series.values, None
    for at in _flagged_latest_first(series, present_rest(plate), "gap"):
        gap_days = float(days[at] - days[at - 1])
        before = slice(max(min(int(days.searchsorted(days[at - 1] - PACE_BEFORE_GAP_DAYS)), at - 3), 0), at)
        hidden_mm = gap_days * trend(days[before], values[before], 0).slope if at > 1 else np.inf
        spoils_the_rate = gap_days > LONG_GAP_DAYS or hidden_mm > GAP_SIGMAS * plate.settlement_noise_mm + GAP_LEEWAY_MM
        spoils_the_total = hidden_mm > LARGE_JUMP_SHARE * values[-1]
        if (days[at] > since_day and spoils_the_rate) or spoils_the_total:
            text = (
                f"The new baseline at {plate.scope.date(days[at])} hides what settled in the {gap_days:.0f} "
                "days before it. Give the baseline its value, or confirm that reading."
            )
            seen = Seen(float(days[at]), text, hidden_mm if np.isfinite(hidden_mm) else None)
            if gap_days > LONG_GAP_DAYS or hidden_mm > SMALL_DROP_SHARE * values[-1]:
                return seen
            note = note or seen._replace(can_change=())
    return note


def rising(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    resting = shape_since(plate, since_day if plate.load else -np.inf)
    sign = soundness.rising(resting.days, resting.values, plate.settlement_noise_mm) if plate.is_under_fill else None
    if sign is None:
        return None
    text = f"It has been rising since {plate.scope.date(sign.day)}. Check the benchmark, or record the unloading."
    return Seen(sign.day, text, sign.size_mm, sign.allowed_mm)


def _stopped(plate: InstrumentEvidence, sign: soundness.Sign | None) -> Seen | None:
    if sign is None or not plate.is_under_fill:
        return None
    text = (
        f"It stopped around {plate.scope.date(sign.day)}, sooner than its own pace and the load allow. "
        "Check that the rod is free and that the load is still on."
    )
    return Seen(sign.day, text, sign.size_mm, sign.allowed_mm)


def _goes_on(other: InstrumentEvidence, plate: InstrumentEvidence) -> bool:
    """Over this plate's last few surveys."""
    own, series = plate.settlement.fitted, other.settlement.fitted
    if not (len(own) and len(series)):
        return False
    then_mm, now_mm = np.interp(own.days[-1] - np.array([soundness.STOPPED_ALONE_DAYS, 0]), series.days, series.values)
    return bool(now_mm - then_mm > max(GOING_ON_MM, GOING_ON_SIGMAS * other.roughness_mm))


def stalled(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    """What it did under the earlier lifts counts too, unless load has ever come off, or it has since sped up."""
    resting = shape_since(plate, since_day)
    kinks = soundness.dents(resting.days, resting.values, plate.roughness_mm)
    if plate.phases and not plate.phases.lightenings and not kinks:
        record, ramps = shape_since(plate, -np.inf), plate.phases.load.ramps
    else:
        record, ramps = resting.since(kinks[-1].day) if kinks else resting, None
    is_outrun = any(_goes_on(other, plate) for other in plate.plates_beside)
    least_days = soundness.STOPPED_ALONE_DAYS if is_outrun else soundness.STOPPED_DAYS
    return _stopped(plate, soundness.stall(record.days, record.values, plate.roughness_mm, ramps, least_days))


def sudden_stop(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    """Too late in the curve to be a stall."""
    resting = shape_since(plate, since_day)
    sign = soundness.sudden_stop(resting.days, resting.values, plate.roughness_mm) if plate.load else None
    return _stopped(plate, sign) if sign and not stalled(plate, since_day) else None


def unmoved(plate: InstrumentEvidence, _: float) -> Seen | None:
    """Soft ground that is not piled cannot ignore a fill."""
    series, load = plate.settlement.fitted, plate.place.load
    if load is None or not len(series) or not plate.is_under_fill or not is_soft(plate.scope):
        return None
    if plate.fitting and plate.fitting.broken_by:  # its total means nothing
        return None
    first_kpa, later_kpa = load.at(np.array([series.days[0], series.days[-1] - TELLING_DAYS]))
    settled_mm, least_mm = float(series.values[-1] - series.values[0]), MOVED_SIGMAS * plate.settlement_noise_mm
    if later_kpa - first_kpa < TELLING_LOAD_KPA or settled_mm > least_mm:
        return None
    text = "It has not settled under the fill. Check the rod, and the unit of its readings."
    return Seen(float(series.days[0]), text, settled_mm, least_mm)
