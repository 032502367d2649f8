"""A piezometer against the load: its share, its answer to each lift, and a rise at rest. A part of `stability`."""

from dataclasses import replace

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import once
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.instrument.pore_pressure import LEAST_LOAD_KPA, StaticSource
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods.common import Floats
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.pore_pressure import (
    UNSURE_SHARE,
    WATER_TABLE_MONTH_KPA,
    Responses,
    harmless_excess_kpa,
    usual_swing_kpa,
)
from pipeline.methods.rates import ACTION, CLEAR, HOLDING, WARNING, threshold_levels
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When

ASSUMED_SU_KPA = 15.0  # soft clay, for a section that gives no strength. Judgement
LEAST_SURPLUS_KPA = 2.0  # over what a lift weighs. Tuned on the simulated sites
SURE_SIGMAS = 6.0  # tuned on the simulated sites
ALIKE_SHARE = 0.5  # of the largest rise, that every tip must show. Judgement
WATER_TABLE_SEASON_KPA = 20.0  # judgement
RISE_ACTION_MULTIPLE = 3  # of the warning limit. Judgement


class PressurePoints(Record):
    time: list[When]
    load_kpa: list[float]
    excess_kpa: list[float]


class PorePressure(Record):
    instrument: str
    reason: str | None = None
    """Why the other fields are missing."""
    static_source: StaticSource | None = None
    """Where the pressure with no load comes from."""
    ratio: float | None = None
    """Excess pressure over the load of the fill."""
    consolidation: float | None = None
    lift_response: float | None = None
    """Δu/Δq under the last month's filling. Up to 1 is normal."""
    points: PressurePoints | None = None


@once
def _own_responses(piezometer: InstrumentEvidence) -> Responses:
    assert piezometer.load
    vacuums = [one.vacuum_gauge.vacuum.past for one in piezometer.neighbourhood.sensors]
    return piezometer.pore_pressure.responses(piezometer.load, [vacuum for vacuum in vacuums if len(vacuum)])


def _shared_rise_kpa(own_kpa: Floats, others_kpa: list[Floats], most_kpa: float) -> Floats:
    """The water table lifts every tip alike. Yielding clay lifts one far more than another."""
    least_kpa, largest_kpa = np.min([own_kpa, *others_kpa], axis=0), np.max([own_kpa, *others_kpa], axis=0)
    return np.where(least_kpa >= ALIKE_SHARE * largest_kpa, np.minimum(least_kpa, most_kpa), 0)


@once
def responses_of(piezometer: InstrumentEvidence) -> Responses:
    """Without the rise that all the section's tips share, if it is slow enough for the water table."""
    own, days = _own_responses(piezometer), piezometer.pore_pressure.judged.days
    tips = active(piezometer.together, Watches.PORE_PRESSURE) if piezometer.scope.section else []
    others = [
        (tip.pore_pressure.judged.days, tip) for tip in tips if tip is not piezometer and len(tip.pore_pressure.judged)
    ]
    if not others:
        return own

    is_slow = own.sudden_rise_kpa <= max(LEAST_SURPLUS_KPA, SURE_SIGMAS * piezometer.pore_pressure.noise_kpa)

    def unshared_kpa(name: str, most_kpa: float) -> Floats:
        others_kpa = [
            np.interp(days, read_days, getattr(_own_responses(tip), name)) * (days <= read_days[-1] + SAME_ROUND_DAYS)
            for read_days, tip in others
        ]
        return np.asarray(getattr(own, name) - is_slow * _shared_rise_kpa(getattr(own, name), others_kpa, most_kpa))

    return replace(
        own,
        rise_kpa=unshared_kpa("rise_kpa", WATER_TABLE_MONTH_KPA),
        slow_rise_kpa=unshared_kpa("slow_rise_kpa", WATER_TABLE_SEASON_KPA),
    )


def water_table_note(piezometer: InstrumentEvidence) -> list[str]:
    """Of a rise that would warn if the other tips did not share it."""
    if not (piezometer.watches(Watches.PORE_PRESSURE) and piezometer.load and len(piezometer.pore_pressure.judged)):
        return []
    risen_kpa, unshared_kpa = _own_responses(piezometer).rise_kpa[-1], responses_of(piezometer).rise_kpa[-1]
    text = f"Every tip rose slowly and alike, this one by {risen_kpa:.0f} kPa. That is taken for the water table."
    return [text] * bool(unshared_kpa <= piezometer.limits.pore_pressure_rise_kpa < risen_kpa)


def margin_kpa(piezometer: InstrumentEvidence, load: Loading) -> float:
    """What the gauge's noise, its usual swings and the survey of the fill could add."""
    swing_kpa = usual_swing_kpa(responses_of(piezometer).rise_kpa, 0.8 * piezometer.limits.pore_pressure_rise_kpa)
    return (
        max(LEAST_SURPLUS_KPA, SURE_SIGMAS * piezometer.pore_pressure.noise_kpa, 1.2 * swing_kpa)
        + load.fill_tolerance_kpa
    )


def _ratio_signal(piezometer: InstrumentEvidence, load: Loading) -> Signal:
    """Early lifts go wholly into the water, so the usual limit waits until the excess could yield the ground."""
    excess, limits, section = piezometer.pore_pressure.judged, piezometer.limits, piezometer.scope.section
    bounds = (limits.pore_pressure_ratio_warning, limits.pore_pressure_ratio_action)
    fill_kpa = load.fill_at(excess.days)
    ratio = excess.values / np.maximum(fill_kpa, LEAST_LOAD_KPA)
    levels = threshold_levels(ratio, *bounds)
    ratio[load.at(excess.days) < LEAST_LOAD_KPA] = np.nan

    strengths = [one.mean_su_kpa for one in (section.layers if section else []) if one.mean_su_kpa and not one.drained]
    harmless_kpa = harmless_excess_kpa(min(strengths, default=ASSUMED_SU_KPA))
    is_own_limit = "pore_pressure_ratio_warning" in limits.model_fields_set
    applies = ~np.isnan(ratio) & (is_own_limit | (excess.values > harmless_kpa))
    most_kpa = np.maximum(load.fill_bounds_kpa(excess.days)[1], LEAST_LOAD_KPA)
    is_surely_over = excess.values > (bounds[1] + UNSURE_SHARE) * most_kpa + margin_kpa(piezometer, load)
    if "pore_pressure_ratio_action" in limits.model_fields_set:
        is_surely_over = (levels == ACTION) & ~np.isnan(ratio)
    levels = np.where(is_surely_over, ACTION, np.where(applies, np.minimum(levels, WARNING), CLEAR))
    judged = bool(applies[-1] or is_surely_over[-1])
    return Signal(
        "pore_pressure_ratio", excess.days, levels, ratio, "", *bounds, piezometer.name, excess.doubtful, applies=judged
    )


def _yield_signals(piezometer: InstrumentEvidence, load: Loading) -> tuple[Signal, Signal]:
    """The response to lifts, and the rise under constant load."""
    excess, allowed_kpa, name = piezometer.pore_pressure.judged, margin_kpa(piezometer, load), piezometer.name
    found = responses_of(piezometer)
    levels = np.select(
        [found.surplus_kpa > allowed_kpa, found.surplus_kpa > allowed_kpa / 2], [WARNING, HOLDING], CLEAR
    )
    response = Signal("pore_pressure_response", excess.days, levels, found.ratio, "", 1.0, None, name, excess.doubtful)
    if levels[-1] < WARNING and found.ratio[-1] > 1:  # over 1, but by no more than the errors allow
        response = replace(response, applies=False)
    warning_kpa = max(piezometer.limits.pore_pressure_rise_kpa, allowed_kpa)
    bounds = (warning_kpa, RISE_ACTION_MULTIPLE * warning_kpa)
    rise_kpa = np.where(
        found.slow_rise_kpa > 2 * warning_kpa, np.maximum(found.slow_rise_kpa, found.rise_kpa), found.rise_kpa
    )
    levels = threshold_levels(rise_kpa, *bounds)
    return response, Signal("pore_pressure_rise", excess.days, levels, rise_kpa, "kPa", *bounds, name, excess.doubtful)


def judge_piezometer(piezometer: InstrumentEvidence) -> tuple[PorePressure, list[Signal]]:
    name, evidence, load = piezometer.name, piezometer.pore_pressure, piezometer.load
    excess, limit = evidence.judged, piezometer.limits.pore_pressure_ratio_warning
    if load is None or not len(excess):
        reason = "There is no load record." if len(excess) else NO_USABLE_READINGS
        is_bare = len(excess) and piezometer.neighbourhood.has_load_record
        signal = Signal.single(
            "pore_pressure_ratio", piezometer.scope.today, "ok" if is_bare else "unknown", None, limit, source=name
        )
        return PorePressure(instrument=name, reason=reason), [replace(signal, detail=reason)]
    ratio, (response, rise) = _ratio_signal(piezometer, load), _yield_signals(piezometer, load)
    consolidation = float(evidence.consolidation[-1])
    published = PorePressure(
        instrument=name,
        static_source=evidence.static_source,
        ratio=None if evidence.static_source == "unknown" else ratio.check.value,
        consolidation=None if np.isnan(consolidation) else consolidation,
        lift_response=response.check.value,
        points=PressurePoints(
            time=piezometer.scope.times(excess.days),
            load_kpa=load.at(excess.days).round(1).tolist(),
            excess_kpa=excess.values.round(1).tolist(),
        ),
    )
    return published, [ratio, response, rise]
