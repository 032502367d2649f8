"""The alarm rules that one instrument answers for. Its own analysis raises them; its section's verdicts heed them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import once
from pipeline.analyses.faults.periods import rest_without_swelling
from pipeline.analyses.faults.rules import is_reversed
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.jumps import without_jumps
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import LEAST_VACUUM_KPA, RESPONSE_DAYS
from pipeline.evidence.section.phases import BLANKET_KPA
from pipeline.evidence.series import Series
from pipeline.methods import acceleration, soundness
from pipeline.methods.common import SEVERITY, Mask, Verdict
from pipeline.methods.rates import (
    ACTION,
    CLEAR,
    HOLDING,
    MIN_WINDOW_SHARE,
    UNKNOWN,
    WARNING,
    rate_levels,
    rates_per_day,
    threshold_levels,
)
from pipeline.methods.trends import without_lone_outliers
from pipeline.methods.vacuum import GONE_SHARE, LOST_SHARE
from pipeline.model.instrument_kinds import Watches
from pipeline.model.limits import Threshold

SLOWEST_WARNED_SHARE = 0.1  # of the rate limit: slower is not worth a warning. Judgement
WANDER_SHARE = 0.02  # of the settlement. Tuned on the real plates
WANDER_SIGMAS = 2.0  # tuned on the real plates
ACCELERATION_MEMORY_DAYS = 14.0  # a warning outlasts a lift by this long. Judgement


def _doubtful_rates(series: Series, window_days: float) -> Mask:
    """A rate is doubtful if a flagged reading lies in its window."""
    start = np.maximum(series.days.searchsorted(series.days - MIN_WINDOW_SHARE * window_days, side="right") - 1, 0)
    flagged = np.append(0, np.cumsum(series.doubtful))
    return np.asarray(flagged[1:] > flagged[start])


def _with_future(series: Series, judge: Callable[[Series], Signal]) -> Signal:
    """Future-dated readings count only while they are past a limit, so that a typo cannot mask today's."""
    if series.past is series:
        return judge(series)
    everything, past = judge(series), judge(series.past) if len(series.past) else None
    return everything if past is None or (everything.levels[-1] >= WARNING and past.levels[-1] < WARNING) else past


def _worst(signals: list[Signal]) -> Signal:
    return max(signals, key=lambda signal: (SEVERITY[signal.verdict], signal.check.value or 0))


def _rate(instrument: InstrumentEvidence, rule: str, limit: float, series: Series) -> Signal:
    if not len(series):
        return Signal.single(rule, instrument.scope.today, "unknown", None, limit, "mm/d")
    window_days, noise_mm = (
        instrument.limits.rate_window_days,
        instrument.limits.survey_noise_mm or series.rate_noise_mm,
    )
    rates, levels = rate_levels(series.days, series.steady.values, limit, window_days, noise_mm)
    doubtful = _doubtful_rates(series, window_days) if series.flags else None
    return Signal(rule, series.days, levels, rates, "mm/d", limit, limit, doubtful=doubtful)


def _settlement_rate(instrument: InstrumentEvidence, series: Series) -> Signal:
    """Vacuum alone shears nothing, so the code's limit does not apply under it. The engineer's own limit does."""
    signal, load = (
        _rate(instrument, "settlement_rate", instrument.rate_limits.settlement_mm_day, series),
        instrument.load,
    )
    if instrument.limits.settlement_mm_day or not len(series):
        return signal
    if instrument.neighbourhood.awaits_vacuum and (load is None or load.fill_kpa.max() <= BLANKET_KPA):
        detail = "Under vacuum alone this rate is harmless. Upload the vacuum readings."
        return replace(signal, levels=np.minimum(signal.levels, WARNING), detail=detail)
    if load is None or not load.vacuum_periods:
        return signal
    vacuum_kpa = np.maximum(load.vacuum_at(series.days), load.vacuum_at(series.days + 1))
    is_alone = (vacuum_kpa >= LEAST_VACUUM_KPA) & (load.fill_at(series.days) <= BLANKET_KPA)
    signal = replace(signal, levels=np.where(is_alone & (signal.levels != UNKNOWN), CLEAR, signal.levels))
    return replace(signal, applies=False) if is_alone[-1] else signal


def _outward_movements(toe: InstrumentEvidence) -> list[Series]:
    """A stake's; or a casing's at each depth that may be moving out fastest, whatever its top does."""
    if toe.watches(Watches.TOE_PROFILE):
        return toe.inclinometer.fastest(either_way=is_reversed(toe))
    return [toe.stake.lateral.negated if is_reversed(toe) else toe.stake.lateral]


def _settlements(plate: InstrumentEvidence) -> list[Series]:
    """A plate's; or a profile gauge's at each point that is still read, since a shoulder may slip alone."""
    main = plate.settlement
    return [main, *(series for series in plate.plate.across.values() if series.days[-1] > main.days[-1] - 0.5)]


@once
def rate_signals(instrument: InstrumentEvidence) -> list[Signal]:
    signals = []
    if instrument.watches(Watches.SETTLEMENT):
        judge = partial(_settlement_rate, instrument)
        signals.append(_worst([_with_future(series.relevelled, judge) for series in _settlements(instrument)]))
    if instrument.watches_toe:
        judge = partial(_rate, instrument, "lateral_rate", instrument.rate_limits.lateral_mm_day)
        signals.append(_worst([_with_future(series, judge) for series in _outward_movements(instrument)]))
    return signals


def _under_one_load(instrument: InstrumentEvidence, daily: Series) -> Series:
    """The readings of the present rest. Until it has enough, those of the one before: a lift ends no warning."""
    load = instrument.load
    if load is None or not len(daily):
        return daily.since(np.inf)
    rest_day = load.rest_day_before(float(daily.days[-1]))
    resting, earlier = daily.since(rest_day + RESPONSE_DAYS), int(daily.days.searchsorted(rest_day))
    if len(resting) >= acceleration.FEWEST_READINGS or not earlier:
        return resting
    last_day = float(daily.days[earlier - 1])
    if daily.days[-1] - last_day > ACCELERATION_MEMORY_DAYS:
        return resting
    return Series(daily.days[:earlier], daily.values[:earlier]).since(load.rest_day_before(last_day) + RESPONSE_DAYS)


def _is_a_plates_wander(plate: InstrumentEvidence, found: acceleration.Acceleration) -> bool:
    """Real plates stall, step and answer late. Failing ground is loaded, leaves its earlier pace behind in more than
    one survey, and does not slow."""
    record = without_jumps(plate.settlement.fitted, shifts_mm=plate.survey_shifts_mm).daily
    days, settled_mm, at = record.days, record.values, int(record.days.searchsorted(found.since_day))
    if plate.load is None or plate.load.fill_now_kpa <= BLANKET_KPA or at > len(days) - 3:
        return True
    ahead_mm, noise_mm = soundness.ahead_of_its_pace_mm(days, settled_mm, at), WANDER_SIGMAS * plate.roughness_mm
    before_mm = soundness.ahead_of_its_pace_mm(days, settled_mm, at, until=-2)
    is_slowing = settled_mm[-1] - settled_mm[-2] + noise_mm < found.recent_mm_day * (days[-1] - days[-2])
    return bool(is_slowing or before_mm < noise_mm or ahead_mm < max(WANDER_SHARE * settled_mm[-1], 2 * noise_mm))


def _acceleration(instrument: InstrumentEvidence, rule: str, limit_mm_day: float, series: Series) -> Signal:
    gaps = {at: flag for at, flag in series.fitted.flags.items() if flag == "gap"}
    bridged = without_jumps(replace(series.fitted, flags=gaps)) if gaps else series.fitted
    day, resting = float(series.fitted.days[-1]), _under_one_load(instrument, bridged.daily)
    is_a_plate = series is instrument.settlement
    noise_mm = instrument.roughness_mm if is_a_plate else instrument.noise_mm(series)
    moved_mm = without_lone_outliers(resting.values)
    found = acceleration.speeding_up(resting.days, moved_mm, noise_mm, SLOWEST_WARNED_SHARE * limit_mm_day)
    is_over = found is not None and acceleration.has_slowed_again(resting.days, moved_mm, noise_mm, found)
    is_over |= found is not None and is_a_plate and _is_a_plates_wander(instrument, found)
    if found is None or is_over or found.sigmas < acceleration.LIKELY_SIGMAS:
        return Signal.single(rule, day, "ok", None, None, "mm/d")
    allowed_mm_day = max(acceleration.LEAST_RATIO * found.earlier_mm_day, SLOWEST_WARNED_SHARE * limit_mm_day)
    signal = Signal.single(rule, day, "warning", found.recent_mm_day, allowed_mm_day, "mm/d")
    if found.sigmas < acceleration.SURE_SIGMAS:
        return replace(signal, levels=np.array([HOLDING]), applies=False)
    since = resting.days >= found.since_day - 1.5 * (resting.days[-1] - found.since_day)
    detail = "It has sped up under constant load. No failure date can be estimated yet."
    is_gaining = acceleration.is_still_gaining(resting.days, moved_mm, found.since_day)
    if is_gaining and (failure := acceleration.failure_day(resting.days[since], moved_mm[since], noise_mm)):
        date = instrument.scope.date(failure)
        detail = f"It is speeding up under constant load. The inverse of its rate points to failure around {date}."
    return replace(signal, detail=detail, doubtful=series.fitted.doubtful[-1:])


def _accelerations(instrument: InstrumentEvidence) -> list[Signal]:
    """Only a load record can say that the load is constant."""
    signals, limits = [], instrument.rate_limits
    if instrument.load and instrument.watches(Watches.SURFACE) and len(instrument.settlement.fitted):
        # A rebound slows, and settlement then starts again.
        if rest_without_swelling(instrument) <= instrument.load.rest_day:
            signals.append(
                _acceleration(instrument, "settlement_acceleration", limits.settlement_mm_day, instrument.settlement)
            )
        else:
            signals.append(Signal.single("settlement_acceleration", instrument.scope.today, "ok", None, None, "mm/d"))
    movements = (
        [series for series in _outward_movements(instrument) if len(series.fitted)] if instrument.watches_toe else []
    )
    if instrument.load and movements:
        judge = partial(_acceleration, instrument, "lateral_acceleration", limits.lateral_mm_day)
        signals.append(_worst([judge(series) for series in movements]))
    return signals


def _threshold(instrument: InstrumentEvidence, limit: Threshold, series: Series) -> Signal:
    on_rate, window_days = limit.on == "rate", instrument.limits.rate_window_days
    source = limit.quantity + (" (low)" if limit.direction == "below" else "")
    rule, unit = f"{limit.on}_limit", instrument.settings.unit_of(limit.quantity) + ("/d" if on_rate else "")
    if not len(series):
        return Signal.single(rule, instrument.scope.today, "unknown", None, limit.warning, unit, source)
    values = rates_per_day(series.days, series.steady.values, window_days) if on_rate else series.values
    levels = threshold_levels(values, limit.warning, limit.action, limit.direction == "below")
    doubtful = _doubtful_rates(series, window_days) if on_rate else series.doubtful
    return Signal(rule, series.days, levels, values, unit, limit.warning, limit.action, source, doubtful)


def _blocked_casing(instrument: InstrumentEvidence) -> list[Signal]:
    """Once may be the operator. Twice, the casing has probably sheared."""
    casing = instrument.inclinometer
    if not instrument.watches(Watches.TOE_PROFILE) or not len(casing.days):
        return []
    whole, blocked = casing.survey(-1), casing.blocked
    bottom_m = float(whole.depth_m[-1])
    if not blocked:
        return [Signal.single("casing_blocked", whole.day, "ok", bottom_m, bottom_m, "m")]
    verdict: Verdict = "action" if len(blocked) > 1 else "warning"
    return [Signal.single("casing_blocked", blocked[-1].day, verdict, blocked[-1].reached_m, bottom_m, "m")]


def _vacuum_loss(instrument: InstrumentEvidence) -> list[Signal]:
    read = instrument.vacuum_gauge.vacuum.past
    if not len(read):
        return []
    watch = instrument.vacuum_gauge.watch
    levels = np.where(watch.lost, np.where(read.values < GONE_SHARE * watch.level_kpa, ACTION, WARNING), CLEAR)
    levels[watch.stopped] = UNKNOWN
    detail = "The vacuum is low, perhaps only for a pump stop. Read it again." if watch.stopped[-1] else None
    if watch.lost[-1] and read.values[-1] >= watch.least_kpa[-1]:
        detail = "The pumps keep stopping, for over a quarter of the time. Keep them running."
    elif watch.lost[-1] and read.values[-1] >= LOST_SHARE * watch.level_kpa[-1]:
        detail = "JTG D30 requires 70 kPa, which earlier releases did not ask for. Check the pumps and the membrane."
    limits = (watch.least_kpa, GONE_SHARE * watch.level_kpa)
    return [
        Signal(
            "vacuum_loss",
            read.days,
            levels,
            read.values,
            "kPa",
            *limits,
            detail=detail,
            applies=bool(watch.level_kpa[-1]),
        )
    ]


def heeding_maintenance(signals: list[Signal], *instruments: InstrumentEvidence) -> list[Signal]:
    """Rules are not judged while an instrument that they rest on is being worked on."""
    for one in instruments:
        signals = [signal.during_maintenance(one.maintenance_days, one.scope.today) for signal in signals]
    return signals


def heeding_closures(
    signals: list[Signal], subject: str, scope: Scope, read_by: list[InstrumentEvidence]
) -> list[Signal]:
    last_upload_id = max((upload_id for one in read_by for upload_id in one.gauge.upload_ids), default=0)
    return [one.after_closing(scope.closures.get((subject, one.rule, one.source)), last_upload_id) for one in signals]


@once
def threshold_signals(instrument: InstrumentEvidence) -> list[Signal]:
    series_of = {"value": instrument.with_extremes, "rate": instrument.measure}
    return [
        _with_future(series_of[limit.on](limit.quantity), partial(_threshold, instrument, limit))
        for limit in instrument.settings.thresholds
    ]


@once
def own_signals(instrument: InstrumentEvidence) -> list[Signal]:
    signals = [
        *rate_signals(instrument),
        *threshold_signals(instrument),
        *_accelerations(instrument),
        *_blocked_casing(instrument),
        *_vacuum_loss(instrument),
    ]
    return heeding_closures(heeding_maintenance(signals, instrument), instrument.name, instrument.scope, [instrument])
