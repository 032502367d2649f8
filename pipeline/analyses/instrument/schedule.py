"""How often an instrument is to be read in its section's stage, and when its job is done."""

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.model.instrument_kinds import Watches

# JTG/T D31-02, 8.7.5 and 8.7.10
ABOVE_LIMITING_HEIGHT_DAYS = 1.0
PAUSE_DAYS = 3.0
HOLD_DAYS = ((30, 3.0), (90, 7.0))  # up to this day of the hold, this interval
LATE_HOLD_DAYS = 15.0
TOE_AT_REST_DAYS = 30.0  # once the pause is longer than this, this interval
USUAL_SCHEDULE_DAYS = {"filling_days": PAUSE_DAYS, "holding_days": HOLD_DAYS[0][1]}  # the shortest that a blank gives
DRAINED_SHARE = 0.8  # a tip that has shown this degree of consolidation has done its job in a hold. Judgement


def has_done_its_job(instrument: InstrumentEvidence) -> bool:
    """The stage no longer needs it."""
    life, load = instrument.life, instrument.load
    if instrument.scope.section is None or load is None:
        return False
    if instrument.watches(Watches.VACUUM):
        return -float("inf") < load.vacuum_end_day < float("inf")
    if instrument.watches(Watches.TOE):
        return life.is_in("holding", "unloaded", "service") and not life.needs_a_toe(life.asked_lift_m)
    if instrument.watches(Watches.PORE_PRESSURE) and life.is_in("holding"):
        pressure = instrument.pore_pressure
        is_of_this_hold = len(pressure.judged) and pressure.judged.days[-1] > load.rest_day
        return bool(is_of_this_hold and pressure.consolidation[-1] >= DRAINED_SHARE)
    is_in_the_ground = instrument.watches(Watches.PORE_PRESSURE | Watches.DEEP_GROUND)
    return is_in_the_ground and life.is_in("unloaded", "service") and not life.needs_a_toe(life.asked_lift_m)


def _by_the_code_days(instrument: InstrumentEvidence, rested_days: float) -> float:
    life, section = instrument.life, instrument.scope.section
    is_high = bool(section and section.limiting_height_m and life.height_m >= section.limiting_height_m)
    if instrument.watches(Watches.TOE):
        if rested_days > TOE_AT_REST_DAYS:
            return TOE_AT_REST_DAYS
        return ABOVE_LIMITING_HEIGHT_DAYS if is_high else PAUSE_DAYS
    if life.now and life.now.stage == "holding":
        return next((days for until, days in HOLD_DAYS if rested_days < until), LATE_HOLD_DAYS)
    return ABOVE_LIMITING_HEIGHT_DAYS if is_high and rested_days < PAUSE_DAYS else PAUSE_DAYS


def interval_days(instrument: InstrumentEvidence) -> float | None:
    """After its last reading. None where no schedule applies."""
    section, period, load = instrument.scope.section, instrument.life.now, instrument.load
    if section is None or period is None or instrument.settings.retired or not instrument.kind.main_series:
        return None
    if given_days := getattr(section.schedule, f"{period.stage}_days"):
        return float(given_days)
    last_day = float(instrument.gauge.reading_days.max(initial=period.since_day))
    return _by_the_code_days(instrument, last_day - load.rest_day if load else 0.0)


def due_day(instrument: InstrumentEvidence) -> float | None:
    """A change of load makes a reading due at once. None too for one that has never been read."""
    read_days = [last.day for last in instrument.last_readings if last.day is not None]
    if not read_days or (days := interval_days(instrument)) is None:
        return None
    load, last_day = instrument.load, min(read_days)
    return min(last_day + days, load.rest_day) if load and last_day < load.fresh_from_day else last_day + days
