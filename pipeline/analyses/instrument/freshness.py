"""How old an instrument's readings may be. Its status, stability and the verdicts all ask here."""

import math
from dataclasses import dataclass

from pipeline.alarms.signals import Signal
from pipeline.analyses.instrument import schedule
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.last_reading import LastReading
from pipeline.model import clock

MISSED_INTERVALS = 3  # judgement: one missed survey is weather, and three are not
LEAST_ALLOWED_DAYS = 2.0  # judgement: a logger may be out for a weekend
UNKNOWN_INTERVAL_DAYS = 7.0  # judgement: for an instrument that has been read once
BY_HAND_DAYS = 0.8  # judgement: more often than this, it is a logger
LATE_DAYS = 30.0  # judgement: the most by which a scheduled survey may slip
FRESH_FOR_A_LIFT_DAYS = 14.0  # judgement: two weekly surveys
FRESH_FOR_UNLOADING_DAYS = 45.0  # judgement: a monthly survey, two weeks late
HISTORY_DAYS = 14.0  # readings this overdue on arrival are history, not a live instrument gone quiet. Judgement
JUST_AFTER_DAYS = 1e-4
UNUSABLE = "Its latest survey is flagged, excluded or incomplete. Read it again, or confirm that reading."
TOO_OLD = "Its last reading is too old to decide on. Read it, or retire it."


@dataclass(frozen=True)
class Freshness:
    age_days: float | None = None
    allowed_days: float | None = None
    lacking: str | None = None  # why it supports no verdict, and what would settle that
    is_unread: bool = False  # that is all that is wrong


def _usual_wait_days(instrument: InstrumentEvidence, usual_interval_days: float | None) -> float:
    """Once the filling is over, surveys thin out as the schedule says. A logger keeps its own pace."""
    usual_days = usual_interval_days or UNKNOWN_INTERVAL_DAYS
    may_thin_out = usual_days >= BY_HAND_DAYS and instrument.life.is_in("holding", "unloaded", "service")
    scheduled_days = (schedule.interval_days(instrument) or 0) if may_thin_out else 0
    return max(
        MISSED_INTERVALS * usual_days,
        LEAST_ALLOWED_DAYS,
        min(MISSED_INTERVALS * scheduled_days, scheduled_days + LATE_DAYS),
    )


def _allowed_age_days(instrument: InstrumentEvidence, last: LastReading, most_days: float = math.inf) -> float:
    """Turning the silence alarm off does not make an old reading fresh."""
    usual_days = instrument.limits.silent_after_days or _usual_wait_days(instrument, last.usual_interval_days)
    return instrument.limits.fresh_days or min(usual_days, most_days)


def _stale_days(instrument: InstrumentEvidence, most_days: float = math.inf) -> list[float]:
    """When the latest reading of each main series grows too old."""
    if instrument.settings.retired or not instrument.scope.is_live:
        return []
    read = [(last.day, last) for last in instrument.last_readings if last.day is not None]
    return [day + _allowed_age_days(instrument, last, most_days) for day, last in read]


def is_overdue(instrument: InstrumentEvidence, used_day: float = math.inf) -> bool:
    """`used_day` is that of its latest reading that could be used, where that is not its last."""
    unused_days = max(float(instrument.gauge.reading_days.max(initial=-math.inf)) - used_day, 0)
    return instrument.scope.today > min(_stale_days(instrument), default=math.inf) - unused_days


def next_change_day(instruments: list[InstrumentEvidence], most_days: float = math.inf) -> float | None:
    """When a reading will grow too old, or a maintenance, a load or a stage will end, with no upload to say so."""
    days = []
    for one in instruments:
        changes = [*_stale_days(one, most_days), one.maintenance_end_day, one.load and one.load.next_change_day]
        changes.append(one.life.next_change_day if one.scope.is_live else None)
        days += [day + JUST_AFTER_DAYS for day in changes if day and day >= one.scope.today]
    return min(days, default=None)


def _of_series(instrument: InstrumentEvidence, last: LastReading, most_days: float) -> Freshness:
    if last.day is None:
        return Freshness(lacking="It has no usable reading. Read it, or retire it.", is_unread=True)
    scope, load, allowed_days = instrument.scope, instrument.load, _allowed_age_days(instrument, last, most_days)
    age_days, lacking = max(scope.today - last.day, 0), None
    if load and last.day < load.fresh_from_day:
        lacking = f"It has not been read since the load changed on {scope.date(load.rest_day)}. Read it."
    elif last.day < (instrument.maintenance_end_day or last.day) <= scope.today:
        lacking = "It has not been read since its maintenance. Read it."
    elif scope.is_live and age_days > allowed_days:
        lacking = TOO_OLD
    elif not last.is_usable:
        lacking = UNUSABLE
    # In whole days, so that the passing of time alone stores no new result.
    shown_days = float(int(age_days)) if scope.is_live else None
    is_unread = lacking not in (None, UNUSABLE) and (last.is_usable or lacking == TOO_OLD)
    return Freshness(shown_days, round(allowed_days, 1), lacking, is_unread)


def for_a_verdict(instrument: InstrumentEvidence, most_days: float) -> Freshness | None:
    """By its stalest series. None for an instrument that not every survey reads."""
    each = [_of_series(instrument, last, most_days) for last in instrument.last_readings]
    return max(each, key=lambda one: one.lacking is not None, default=None)


def silent_after_days(instrument: InstrumentEvidence) -> float | None:
    """None for an instrument from which no reading is expected."""
    set_days = instrument.limits.silent_after_days
    if instrument.settings.retired or set_days == 0 or not instrument.scope.is_live:
        return None
    if set_days or not instrument.kind.main_series:
        return set_days
    if schedule.has_done_its_job(instrument):
        return None
    return max(_usual_wait_days(instrument, instrument.gauge.usual_interval_days), instrument.limits.fresh_days or 0)


def silence(instrument: InstrumentEvidence) -> tuple[Signal, float | None]:
    """The alarm for an instrument that sends nothing at all, and the day on which it will change."""
    gauge, allowed, today = instrument.gauge, silent_after_days(instrument), instrument.scope.today
    if allowed is None or not len(gauge.reading_days):
        return Signal.single("silent", today, "ok" if allowed is None else "unknown", None, allowed, "d"), None
    last_day = float(gauge.reading_days[-1])
    deadline = max(last_day, min(instrument.maintenance_end_day or last_day, today)) + allowed
    if last_day + allowed < today <= deadline:  # just back from maintenance
        return Signal.single("silent", today, "unknown", None, allowed, "d"), deadline + JUST_AFTER_DAYS
    if today <= deadline:
        return Signal.single("silent", last_day, "ok", None, allowed, "d"), last_day + allowed + JUST_AFTER_DAYS
    was_live = gauge.received_at is not None and clock.to_day(gauge.received_at) < deadline + HISTORY_DAYS
    if not was_live and not instrument.limits.silent_after_days:
        return Signal.single("silent", deadline, "unknown", None, allowed, "d"), None
    return Signal.single("silent", deadline, "warning", round(today - last_day, 1), allowed, "d"), today + 1
