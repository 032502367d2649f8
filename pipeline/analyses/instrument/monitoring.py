"""Each instrument against its own limits: its alarm rules, its silence, and its doubtful readings."""

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.faults.rules import FoundFault, faults_of, notes_on, published
from pipeline.analyses.instrument import freshness, schedule
from pipeline.analyses.instrument.alarm_rules import heeding_maintenance, own_signals, rate_signals
from pipeline.analyses.instrument.prediction import prediction_signals
from pipeline.analyses.section.pore_pressure import water_table_note
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.gauge import CLOCK_ERROR_DAYS, FUTURE_GRACE_DAYS
from pipeline.methods.common import Check, Verdict, worst
from pipeline.model.records import Record, Values, When
from pipeline.model.summary import Summary

GIVEN_UP = "It is no longer read, and this stage does not need it."
FLAGS_LISTED = 50
POINTS_PUBLISHED = 60


class LatestValue(Record):
    time: When
    value: float
    """In the unit that the quantity's name ends in, or the instrument's own."""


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
    faults: list[FoundFault] = []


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


def _summary(
    instrument: InstrumentEvidence, result: MonitoringResult, is_overdue: bool, due_day: float | None
) -> Summary:
    latest = {name: entry.value for name, entry in result.latest.items()}
    summary = Summary(latest=latest, flagged=len(result.flags), overdue=is_overdue)
    if len(instrument.gauge.reading_days):
        summary.read_at = instrument.scope.when(instrument.gauge.reading_days[-1])
    if instrument.is_under_maintenance:
        summary.under_maintenance = True
    elif due_day is not None:
        summary.due_at = instrument.scope.when(due_day)
    return summary


def run(case: Case) -> Outcome[MonitoringResult]:
    instrument, scope = case.instrument, case.scope
    signals = [*own_signals(instrument), *heeding_maintenance(prediction_signals(instrument), instrument)]
    checks = [signal.check for signal in signals]
    silence, due_day = freshness.silence(instrument)
    if instrument.is_under_maintenance:
        (silence,), due_day = heeding_maintenance([silence], instrument), instrument.maintenance_end_day
        checks.append(Check("in_service", None, None, "unknown"))
    # A gauge whose readings give nothing to judge, such as digits with no calibration, is not "ok".
    readable = any(name not in ("digits", "temperature_c") for name in instrument.measures)
    is_given_up = freshness.is_overdue(instrument) and schedule.has_done_its_job(instrument)
    is_unread = freshness.is_overdue(instrument) and not is_given_up
    is_overdue = (silence.verdict != "ok" or is_unread) and not silence.is_paused
    if is_overdue or not readable:
        recency: Verdict = "warning" if readable and silence.verdict == "warning" else "unknown"
        checks.append(Check("recent_reading", None, freshness.silent_after_days(instrument), recency))
    findings = faults_of(instrument)
    checks += [Check(one.rule.condition, one.seen.value, one.seen.limit, "unknown") for one in findings]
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
        notes=[*instrument.gauge.notes, *(one.seen.text for one in findings), *notes_on(instrument)],
        faults=published(instrument),
        rates={
            signal.rule: RateHistory(
                limit=signal.limit_at(-1, "action") or 0,
                time=scope.times(signal.days[-POINTS_PUBLISHED:]),
                mm_day=signal.values[-POINTS_PUBLISHED:].round(2).tolist(),
            )
            for signal in rate_signals(instrument)
        },
    )
    result.notes += [instrument.maintenance_words] * instrument.is_under_maintenance + [GIVEN_UP] * is_given_up
    result.notes += water_table_note(instrument)
    summary = _summary(instrument, result, is_overdue, None if is_given_up else schedule.due_day(instrument))
    changes = (due_day, freshness.next_change_day([instrument]), *_days_when_no_longer_future(instrument))
    due_day = min(filter(None, changes), default=None)
    return Outcome(result, result.status, summary, [*signals, silence], due_day)


ANALYSIS = Analysis("monitoring", 5, ("instrument",), run)
