"""Each instrument against its own limits: its alarm rules, its silence, and its doubtful readings."""

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.instrument.alarm_rules import heeding_maintenance, own_signals, rate_signals
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.gauge import CLOCK_ERROR_DAYS, FUTURE_GRACE_DAYS
from pipeline.methods.common import Check, Verdict, worst
from pipeline.model import clock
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


def _silence(instrument: InstrumentEvidence) -> tuple[Signal, float | None]:
    """The signal, and the day on which it will change."""
    gauge, allowed, today = instrument.gauge, instrument.silent_after_days, instrument.scope.today
    if allowed is None or not len(gauge.reading_days):
        return Signal.single("silent", today, "ok" if allowed is None else "unknown", None, allowed, "d"), None
    last_day = float(gauge.reading_days[-1])
    deadline = max(last_day, min(instrument.maintenance_end_day or last_day, today)) + allowed
    if last_day + allowed < today <= deadline:  # just back from maintenance
        return Signal.single("silent", today, "unknown", None, allowed, "d"), deadline + 1e-4
    if today <= deadline:
        return Signal.single("silent", last_day, "ok", None, allowed, "d"), last_day + allowed + 1e-4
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
    ahead = [
        float(series.days[at])
        for series in instrument.measures.values()
        for at, flag in series.flags.items()
        if flag == "future"
    ]
    changes = (day - margin for day in ahead for margin in (FUTURE_GRACE_DAYS, CLOCK_ERROR_DAYS))
    return [day for day in changes if day > instrument.scope.today]


def run(case: Case) -> Outcome[MonitoringResult]:
    instrument, scope = case.instrument, case.scope
    signals = own_signals(instrument)
    checks = [signal.check for signal in signals]
    silence, due_day = _silence(instrument)
    if instrument.is_under_maintenance:
        (silence,), due_day = heeding_maintenance([silence], instrument), instrument.maintenance_end_day
        checks.append(Check("in_service", None, None, "unknown"))
    # A gauge whose readings give nothing to judge, such as digits with no calibration, is not "ok".
    readable = any(name not in ("digits", "temperature_c") for name in instrument.measures)
    is_overdue = silence.verdict != "ok" and not silence.is_paused
    if is_overdue or not readable:
        recency = silence.verdict if readable else "unknown"
        checks.append(Check("recent_reading", None, instrument.silent_after_days, recency))
    if doubt := instrument.doubt():
        checks.append(Check("sound_readings", doubt.value_mm, doubt.limit_mm, "unknown"))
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
        notes=[*instrument.gauge.notes, *([doubt.text] if doubt else [])],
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
    summary = Summary(latest=latest, flagged=len(result.flags), overdue=is_overdue)
    if len(instrument.gauge.reading_days):
        summary.read_at = scope.when(instrument.gauge.reading_days[-1])
    if instrument.is_under_maintenance:
        summary.under_maintenance = True
        result.notes.append(instrument.maintenance_words)
    due_day = min(filter(None, (due_day, *_days_when_no_longer_future(instrument))), default=None)
    return Outcome(result, result.status, summary, [*signals, silence], due_day)


ANALYSIS = Analysis("monitoring", 3, ("instrument",), run)
