"""The list of fault rules, and what they find in an instrument. Every status and verdict reads these findings."""

import math

from pipeline.analyses.analysis import once
from pipeline.analyses.faults import benchmarks, copies, load_record, periods, piezometers, plates, scatter, toes
from pipeline.analyses.faults.rule import SOUND_READINGS, FaultRule, Finding
from pipeline.analyses.instrument.unloading_criteria import criteria_of
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.methods.common import DAYS_PER_MONTH
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When

LOOK_BACK_MULTIPLE = 1.5  # of the months that the criteria for unloading look at. Judgement

# A plate's file may hold its toe's movement too, so the rules for toes also apply to what watches settlement.
FAULT_RULES = (
    FaultRule(
        name="reversed_sign",
        title="Reversed sign",
        applies_to=Watches.TOE | Watches.SETTLEMENT,
        period=periods.whole_record,
        detect=toes.reversed_sign,
    ),
    FaultRule(
        name="repeated_readings",
        title="Repeated readings",
        applies_to=Watches.ANYTHING,
        period=periods.whole_record,
        detect=copies.repeated,
    ),
    FaultRule(
        name="copied_readings",
        title="Copied from another instrument",
        applies_to=Watches.SETTLEMENT | Watches.TOE_POINT | Watches.PORE_PRESSURE,
        period=periods.whole_record,
        detect=copies.copied,
    ),
    FaultRule(
        name="scattered_readings",
        title="Scattered readings",
        applies_to=Watches.TOE | Watches.SETTLEMENT,
        period=periods.whole_record,
        detect=scatter.too_scattered,
    ),
    FaultRule(
        name="broken_record",
        title="Break in the record",
        applies_to=Watches.SURFACE,
        period=periods.whole_record,
        detect=plates.broken_record,
    ),
    FaultRule(
        name="knocked_plate",
        title="Knocked plate",
        applies_to=Watches.SURFACE,
        period=periods.present_rest,
        detect=plates.knocked,
        fades=True,
    ),
    FaultRule(
        name="hidden_gap",
        title="Hidden gap",
        applies_to=Watches.SURFACE,
        period=periods.present_rest,
        detect=plates.hidden_gap,
        fades=True,
    ),
    FaultRule(
        name="rising_plate",
        title="Rising plate",
        applies_to=Watches.SURFACE,
        period=periods.rest_without_swelling,
        detect=plates.rising,
    ),
    FaultRule(
        name="stalled_plate",
        title="Stalled plate",
        applies_to=Watches.SURFACE,
        period=periods.rest_after_loading,
        detect=plates.stalled,
    ),
    FaultRule(
        name="sudden_stop",
        title="Sudden stop",
        applies_to=Watches.SURFACE,
        period=periods.rest_after_loading,
        detect=plates.sudden_stop,
    ),
    FaultRule(
        name="unmoved_plate",
        title="Plate that has not moved",
        applies_to=Watches.SURFACE,
        period=periods.whole_record,
        detect=plates.unmoved,
    ),
    FaultRule(
        name="knocked_stake",
        title="Knocked stake",
        applies_to=Watches.TOE_POINT,
        period=periods.rest_without_vacuum,
        detect=toes.knocked_inward,
    ),
    FaultRule(
        name="unmoved_toe",
        title="Toe that has not moved",
        applies_to=Watches.TOE | Watches.SETTLEMENT,
        period=periods.since_the_vacuum,
        detect=toes.unmoved,
        holds_back=("next_lift",),
    ),
    FaultRule(
        name="low_pressure",
        title="Pressure too low",
        applies_to=Watches.PORE_PRESSURE,
        period=periods.whole_record,
        detect=piezometers.too_low,
    ),
    FaultRule(
        name="pressure_drop",
        title="Sudden drop in pressure",
        applies_to=Watches.PORE_PRESSURE,
        period=periods.rest_without_vacuum,
        detect=piezometers.sudden_drop,
    ),
    FaultRule(
        name="unmoved_piezometer",
        title="Piezometer that has not moved",
        applies_to=Watches.PORE_PRESSURE,
        period=periods.since_recovery,
        detect=piezometers.unmoved,
    ),
    FaultRule(
        name="benchmarks_disagree",
        title="Benchmarks disagree",
        applies_to=Watches.DATUM,
        period=periods.whole_record,
        detect=benchmarks.disagrees,
    ),
    FaultRule(
        name="unexplained_settlement",
        title="Unexplained settlement",
        applies_to=Watches.SURFACE,
        period=periods.rest_without_swelling,
        detect=load_record.unexplained_settlement,
        fades=True,
        condition="load_explains_settlement",
    ),
    FaultRule(
        name="unexplained_pressure",
        title="Unexplained pressure",
        applies_to=Watches.PORE_PRESSURE,
        period=periods.rest_without_vacuum,
        detect=load_record.unexplained_pressure,
        holds_back=("next_lift",),
        condition="load_explains_pressure",
    ),
    FaultRule(
        name="unfinished_load_record",
        title="Unfinished record of the fill",
        applies_to=Watches.SURFACE,
        period=periods.whole_record,
        detect=load_record.unfinished_record,
        holds_back=("next_lift",),
        condition="load_record",
    ),
)
FAULT_TITLES = {rule.name: rule.title for rule in FAULT_RULES}


class FoundFault(Record):
    fault: str
    """The rule's name."""
    instrument: str
    since: When
    text: str
    """What was seen, and what would settle it."""
    holds_back: list[str]
    """`next_lift`, `unloading`, or both."""


def _recent_months_start(instrument: InstrumentEvidence) -> float:
    """What happened before has already shown in the readings since."""
    criteria = criteria_of(instrument.scope.unloading)
    looked_at_days = max(criteria.record_days, criteria.rate_months * DAYS_PER_MONTH)
    return float(instrument.gauge.reading_days.max(initial=-math.inf)) - LOOK_BACK_MULTIPLE * looked_at_days


def _apply(rule: FaultRule, instrument: InstrumentEvidence) -> Finding | None:
    if not instrument.watches(rule.applies_to) or (since_day := rule.period(instrument)) == math.inf:
        return None
    seen, holds_back = rule.detect(instrument, since_day), rule.holds_back
    if rule.fades and (recent_day := _recent_months_start(instrument)) > since_day:
        if recent := rule.detect(instrument, recent_day):
            seen = recent
        else:
            holds_back = tuple(verdict for verdict in holds_back if verdict != "unloading")
    if seen is None:
        return None
    holds_back = tuple(verdict for verdict in holds_back if verdict in seen.can_change)
    has_no_lift = (
        instrument.scope.section is None and instrument.watches(Watches.SURFACE) and not instrument.watches_toe
    )
    return Finding(rule, instrument.name, seen, () if has_no_lift and "unloading" not in holds_back else holds_back)


@once
def _findings(instrument: InstrumentEvidence) -> list[Finding]:
    return [finding for rule in FAULT_RULES if (finding := _apply(rule, instrument))]


def faults_of(instrument: InstrumentEvidence) -> list[Finding]:
    return [finding for finding in _findings(instrument) if finding.holds_back]


def notes_on(instrument: InstrumentEvidence) -> list[str]:
    """What was seen, and can change no verdict."""
    return [
        f"{finding.seen.text} This holds no verdict back."
        for finding in _findings(instrument)
        if not finding.holds_back
    ]


def published(instrument: InstrumentEvidence) -> list[FoundFault]:
    return [
        FoundFault(
            fault=finding.rule.name,
            instrument=finding.instrument,
            since=instrument.scope.when(finding.seen.day),
            text=finding.seen.text,
            holds_back=list(finding.holds_back),
        )
        for finding in faults_of(instrument)
    ]


def is_in_doubt(instrument: InstrumentEvidence) -> bool:
    """Its own readings are, and not only the record of the load."""
    return any(finding.rule.condition == SOUND_READINGS for finding in faults_of(instrument))


def is_reversed(toe: InstrumentEvidence) -> bool:
    """It is then judged as if its sign were the other way round, so that it still alarms."""
    return any(finding.rule.detect is toes.reversed_sign for finding in faults_of(toe))
