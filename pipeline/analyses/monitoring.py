"""Each instrument against its own limits: rates, thresholds, silence and flagged readings."""

from collections.abc import Callable

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.case import Analysis, Case, Outcome
from pipeline.analyses.gauge import FUTURE_GRACE_DAYS, Gauge, Series
from pipeline.analyses.inclinometer import casing
from pipeline.analyses.loading import loading
from pipeline.analyses.measures import measure, measures
from pipeline.methods.common import Check, Mask, worst
from pipeline.methods.rates import MIN_WINDOW_SHARE, WARNING, rate_levels, rates_per_day, threshold_levels
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.limits import Threshold
from pipeline.model.quantities import unit_of

INWARD_MM = 20.0
HISTORY_DAYS = 14.0  # readings this overdue on arrival are history, not a live instrument gone quiet
FLAGS_LISTED = 50
POINTS_PUBLISHED = 60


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


def faces_inward(case: Case, gauge: Gauge, lateral: Series) -> bool:
    """Only vacuum draws a toe in. Without one, the instrument's sign is probably the wrong way round."""
    if not len(lateral) or lateral.values[-1] > -INWARD_MM:
        return False
    load = loading(case, None)
    return (load is None or not load.vacuum_kpa.any()) and not gauge.has("vacuum_kpa")


def rate_signals(case: Case, gauge: Gauge) -> list[Signal]:
    if isinstance(known := gauge.memo.get("rates"), list):
        return known
    limits, allowed, kind = case.limits(gauge), case.rate_limits(gauge), gauge.settings.kind
    watched = []
    if kind in ("plate", "deep_marker"):
        watched.append(("settlement_rate", gauge.settlement, allowed.settlement_mm_day))
    if kind in ("side_stake", "inclinometer") or gauge.has("lateral_mm", "lateral_step_mm"):
        lateral = casing(case, gauge).fastest if kind == "inclinometer" else gauge.stake_lateral
        if faces_inward(case, gauge, lateral):
            gauge.note("The toe seems to move towards the fill. If outward is negative here, set outward_is_negative.")
            lateral = Series(lateral.days, -lateral.values, lateral.flags)
        watched.append(("lateral_rate", lateral, allowed.lateral_mm_day))
    signals = []
    for rule, series, limit in watched:

        def judge(series: Series, rule: str = rule, limit: float = limit) -> Signal:
            if not len(series):
                return Signal.single(rule, case.today, "unknown", None, limit, "mm/d")
            rates, levels = rate_levels(
                series.days, series.values, limit, limits.rate_window_days, limits.survey_noise_mm
            )
            return Signal(
                rule,
                series.days,
                levels,
                rates,
                "mm/d",
                limit,
                limit,
                doubtful=_doubtful_rates(series, limits.rate_window_days) if series.flags else None,
            )

        signals.append(_with_future(series, judge))
    gauge.memo["rates"] = signals
    return signals


def threshold_signals(case: Case, gauge: Gauge) -> list[Signal]:
    signals, window_days = [], case.limits(gauge).rate_window_days
    for limit in gauge.settings.thresholds:

        def judge(series: Series, limit: Threshold = limit) -> Signal:
            on_rate, source = limit.on == "rate", limit.quantity + (" (low)" if limit.direction == "below" else "")
            rule, unit = f"{limit.on}_limit", unit_of(limit.quantity) + ("/d" if on_rate else "")
            if not len(series):
                return Signal.single(rule, case.today, "unknown", None, limit.warning, unit, source)
            values = rates_per_day(series.days, series.values, window_days) if on_rate else series.values
            levels = threshold_levels(values, limit.warning, limit.action, limit.direction == "below")
            doubtful = _doubtful_rates(series, window_days) if on_rate else series.doubtful
            return Signal(rule, series.days, levels, values, unit, limit.warning, limit.action, source, doubtful)

        signals.append(_with_future(measure(case, gauge, limit.quantity), judge))
    return signals


def check_of(signal: Signal) -> Check:
    value = float(signal.values[-1]) if len(signal.values) and np.isfinite(signal.values[-1]) else None
    name = f"{signal.rule} {signal.source}" if signal.rule.endswith("_limit") else signal.rule
    # The limit that it has passed, or the first that it would.
    limits = [limit for limit in (signal.warning_limit, signal.action_limit) if limit is not None]
    limit = limits[-1 if signal.verdict == "action" else 0] if limits else None
    return Check(name, value, float(limit[-1]) if isinstance(limit, np.ndarray) else limit, signal.verdict)


def _silence(case: Case, gauge: Gauge) -> tuple[Signal, float | None]:
    """The signal, and the day on which it will change."""
    allowed, days = case.silent_after_days(gauge), gauge.reading_days
    if allowed is None or not len(days):
        return Signal.single("silent", case.today, "ok" if allowed is None else "unknown", None, allowed, "d"), None
    deadline = float(days[-1]) + allowed
    if case.today <= deadline:
        return Signal.single("silent", float(days[-1]), "ok", None, allowed, "d"), deadline + 1e-4
    was_live = gauge.received_at is not None and clock.to_day(gauge.received_at) < deadline + HISTORY_DAYS
    if not was_live and not case.limits(gauge).silent_after_days:
        return Signal.single("silent", deadline, "unknown", None, allowed, "d"), None
    return Signal.single(
        "silent", deadline, "warning", round(case.today - float(days[-1]), 1), allowed, "d"
    ), case.today + 1


def run(case: Case) -> Outcome | None:
    gauge = case.gauge
    signals = [*rate_signals(case, gauge), *threshold_signals(case, gauge)]
    checks = [check_of(signal) for signal in signals]
    silence, due_day = _silence(case, gauge)
    found = measures(case, gauge)
    # A gauge whose readings give nothing to judge, such as digits with no calibration, is not "ok".
    readable = any(name not in ("digits", "temperature_c") for name in found)
    if silence.verdict != "ok" or not readable:
        checks.append(
            Check("recent_reading", None, case.silent_after_days(gauge), silence.verdict if readable else "unknown")
        )
    flags = [
        {"quantity": name, "time": case.when(series.days[at]), "value": float(series.values[at]), "flag": flag}
        for name, series in found.items()
        for at, flag in sorted(series.flags.items())[-FLAGS_LISTED:]
    ]
    future = [
        float(series.days[at]) - FUTURE_GRACE_DAYS
        for series in found.values()
        for at, flag in series.flags.items()
        if flag == "future"
    ]
    latest = {
        name: {"time": case.when(past.days[-1]), "value": float(past.values[-1])}
        for name, series in found.items()
        if len(past := series.past)
    }
    verdict = worst(["ok", *(check.verdict for check in checks)])
    result: Json = {
        "name": gauge.name,
        "status": verdict,
        "checks": checks,
        "latest": latest,
        "flags": flags,
        "notes": gauge.notes,
    }
    result["rates"] = {
        signal.rule: {
            "limit": signal.action_limit,
            "time": [case.when(day) for day in signal.days[-POINTS_PUBLISHED:].tolist()],
            "mm_day": signal.values[-POINTS_PUBLISHED:].round(2),
        }
        for signal in rate_signals(case, gauge)
    }
    summary = {
        "latest": {name: entry["value"] for name, entry in latest.items()},
        "flagged": len(flags),
        "overdue": silence.verdict != "ok",
    }
    due_day = min(filter(None, (due_day, *future)), default=None)
    return Outcome(result, verdict, summary, [*signals, silence], due_day)


ANALYSIS = Analysis("monitoring", 1, ("instrument",), run)
