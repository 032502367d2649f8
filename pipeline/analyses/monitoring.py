"""Each instrument against its own limits: rates, thresholds, silence and flagged readings."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.evidence.case import Case
from pipeline.evidence.gauge import FUTURE_GRACE_DAYS
from pipeline.evidence.instrument import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.methods.common import Check, Mask, Verdict, worst
from pipeline.methods.rates import MIN_WINDOW_SHARE, WARNING, rate_levels, rates_per_day, threshold_levels
from pipeline.model import clock
from pipeline.model.limits import Threshold
from pipeline.model.quantities import unit_of
from pipeline.model.records import Record, Values, When
from pipeline.model.summary import Summary

HISTORY_DAYS = 14.0  # readings this overdue on arrival are history, not a live instrument gone quiet
FLAGS_LISTED = 50
POINTS_PUBLISHED = 60


class LatestValue(Record):
    time: When
    value: float
    """In the unit that the quantity's name ends in."""


class FlaggedReading(LatestValue):
    quantity: str
    flag: str


class RateHistory(Record):
    limit: float
    """In mm/d."""
    time: list[When]
    mm_day: Values


class MonitoringResult(Record):
    """The `monitoring` analysis of any instrument."""

    name: str
    status: Verdict
    checks: list[Check]
    latest: dict[str, LatestValue]
    """By quantity."""
    flags: list[FlaggedReading]
    notes: list[str]
    rates: dict[str, RateHistory]
    """By rule: `settlement_rate` or `lateral_rate`."""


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


def _rate_signal(instrument: InstrumentEvidence, rule: str, limit: float, series: Series) -> Signal:
    if not len(series):
        return Signal.single(rule, instrument.scope.today, "unknown", None, limit, "mm/d")
    window_days = instrument.limits.rate_window_days
    rates, levels = rate_levels(series.days, series.values, limit, window_days, instrument.limits.survey_noise_mm)
    doubtful = _doubtful_rates(series, window_days) if series.flags else None
    return Signal(rule, series.days, levels, rates, "mm/d", limit, limit, doubtful=doubtful)


@once
def rate_signals(instrument: InstrumentEvidence) -> list[Signal]:
    allowed, watched = instrument.rate_limits, []
    if instrument.kind in ("plate", "deep_marker"):
        watched.append(("settlement_rate", allowed.settlement_mm_day, instrument.plate.settlement))
    if instrument.watches_toe:
        lateral = instrument.inclinometer.fastest if instrument.kind == "inclinometer" else instrument.stake.lateral
        if instrument.faces_inward(lateral):
            instrument.gauge.note(
                "The toe seems to move towards the fill. If outward is negative here, set outward_is_negative."
            )
            lateral = Series(lateral.days, -lateral.values, lateral.flags)
        watched.append(("lateral_rate", allowed.lateral_mm_day, lateral))
    return [_with_future(series, partial(_rate_signal, instrument, rule, limit)) for rule, limit, series in watched]


def _threshold_signal(instrument: InstrumentEvidence, limit: Threshold, series: Series) -> Signal:
    on_rate, window_days = limit.on == "rate", instrument.limits.rate_window_days
    source = limit.quantity + (" (low)" if limit.direction == "below" else "")
    rule, unit = f"{limit.on}_limit", unit_of(limit.quantity) + ("/d" if on_rate else "")
    if not len(series):
        return Signal.single(rule, instrument.scope.today, "unknown", None, limit.warning, unit, source)
    values = rates_per_day(series.days, series.values, window_days) if on_rate else series.values
    levels = threshold_levels(values, limit.warning, limit.action, limit.direction == "below")
    doubtful = _doubtful_rates(series, window_days) if on_rate else series.doubtful
    return Signal(rule, series.days, levels, values, unit, limit.warning, limit.action, source, doubtful)


@once
def threshold_signals(instrument: InstrumentEvidence) -> list[Signal]:
    return [
        _with_future(instrument.measure(limit.quantity), partial(_threshold_signal, instrument, limit))
        for limit in instrument.settings.thresholds
    ]


def _silence(instrument: InstrumentEvidence) -> tuple[Signal, float | None]:
    """The signal, and the day on which it will change."""
    gauge, allowed, today = instrument.gauge, instrument.silent_after_days, instrument.scope.today
    if allowed is None or not len(gauge.reading_days):
        return Signal.single("silent", today, "ok" if allowed is None else "unknown", None, allowed, "d"), None
    last_day = float(gauge.reading_days[-1])
    deadline = last_day + allowed
    if today <= deadline:
        return Signal.single("silent", last_day, "ok", None, allowed, "d"), deadline + 1e-4
    was_live = gauge.received_at is not None and clock.to_day(gauge.received_at) < deadline + HISTORY_DAYS
    if not was_live and not instrument.limits.silent_after_days:
        return Signal.single("silent", deadline, "unknown", None, allowed, "d"), None
    return Signal.single("silent", deadline, "warning", round(today - last_day, 1), allowed, "d"), today + 1


def _flags(instrument: InstrumentEvidence) -> list[FlaggedReading]:
    return [
        FlaggedReading(quantity=name, time=instrument.scope.when(series.days[at]), value=series.values[at], flag=flag)
        for name, series in instrument.measures.items()
        for at, flag in sorted(series.flags.items())[-FLAGS_LISTED:]
    ]


def _days_when_no_longer_future(instrument: InstrumentEvidence) -> list[float]:
    return [
        float(series.days[at]) - FUTURE_GRACE_DAYS
        for series in instrument.measures.values()
        for at, flag in series.flags.items()
        if flag == "future"
    ]


def run(case: Case) -> Outcome[MonitoringResult]:
    instrument, scope = case.instrument, case.scope
    signals = [*rate_signals(instrument), *threshold_signals(instrument)]
    checks = [signal.check for signal in signals]
    silence, due_day = _silence(instrument)
    # A gauge whose readings give nothing to judge, such as digits with no calibration, is not "ok".
    readable = any(name not in ("digits", "temperature_c") for name in instrument.measures)
    if silence.verdict != "ok" or not readable:
        recency = silence.verdict if readable else "unknown"
        checks.append(Check("recent_reading", None, instrument.silent_after_days, recency))
    result = MonitoringResult(
        name=instrument.name,
        status=worst(["ok", *(check.verdict for check in checks)]),
        checks=checks,
        latest={
            name: LatestValue(time=scope.when(past.days[-1]), value=past.values[-1])
            for name, series in instrument.measures.items()
            if len(past := series.past)
        },
        flags=_flags(instrument),
        notes=instrument.gauge.notes,
        rates={
            signal.rule: RateHistory(
                limit=signal.limit_at(-1, "action") or 0,
                time=scope.times(signal.days[-POINTS_PUBLISHED:]),
                mm_day=signal.values[-POINTS_PUBLISHED:].round(2).tolist(),
            )
            for signal in rate_signals(instrument)
        },
    )
    latest = {name: entry.value for name, entry in result.latest.items()}
    summary = Summary(latest=latest, flagged=len(result.flags), overdue=silence.verdict != "ok")
    due_day = min(filter(None, (due_day, *_days_when_no_longer_future(instrument))), default=None)
    return Outcome(result, result.status, summary, [*signals, silence], due_day)


ANALYSIS = Analysis("monitoring", 1, ("instrument",), run)
