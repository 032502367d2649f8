"""A piezometer that no longer reads the ground's water."""

import numpy as np

from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.pore_pressure import WATER_TABLE_ERROR_KPA
from pipeline.evidence.section.ground import is_soft
from pipeline.evidence.section.loading import Loading

FEWEST_READINGS = 3  # judgement: two cannot tell a misreading from a fault
FASTER_MULTIPLE = 2.0  # a fall this much faster than any before it is sudden. Tuned on the simulated sites
QUICK_FILL_KPA = 20.0  # judgement: a metre of fill
QUICK_FILL_DAYS = 30.0  # in this time, soft clay cannot drain it all. Tuned on the simulated sites
LEAST_ANSWER_KPA = 2.0  # judgement: a tenth of that fill
ANSWERED_SHARE = 0.25  # of each layer's weight. Tuned on the simulated lives
ANSWER_SIGMAS = 6.0  # the range of a still gauge's readings. Tuned on the simulated sites


def too_low(piezometer: InstrumentEvidence, _: float) -> Seen | None:
    """Only vacuum and unloading take the pressure under the static one."""
    pressure, load = piezometer.pore_pressure, piezometer.load
    excess = pressure.judged
    if load is None or len(excess) < FEWEST_READINGS or pressure.static_source == "unknown":
        return None
    taken_off_kpa = float(load.fill_kpa.max() - load.fill_kpa[-1])
    is_low = excess.values < -(pressure.most_suction_kpa(load) + taken_off_kpa + WATER_TABLE_ERROR_KPA)
    if not is_low[-1]:
        return None
    first = np.flatnonzero(~is_low).max(initial=-1) + 1
    text = "It reads far under the static pressure. Check its cable, or give it a new static pressure."
    return Seen(float(excess.days[first]), text)


def sudden_drop(piezometer: InstrumentEvidence, since_day: float) -> Seen | None:
    """Pressure dissipates fastest just after a lift, and not all at once after a rest."""
    resting, gauge = piezometer.pore_pressure.judged.since(since_day), piezometer.gauge
    if len(resting) <= FEWEST_READINGS:
        return None
    days, fallen_kpa, elapsed_days = resting.days, -np.diff(resting.values), np.diff(resting.days)
    # A new static pressure, or a confirmed reading, settles the falls up to its own interval and no later one.
    explained_days = [*gauge.confirmed_days, *(gauge.day(one.time) for one in gauge.settings.pressure_baselines)]
    explained = set(days.searchsorted(np.array(explained_days) - 1e-7).tolist())
    day, fastest_kpa_day = None, None
    for at, (fall_kpa, span_days) in enumerate(zip(fallen_kpa.tolist(), elapsed_days.tolist(), strict=True), 1):
        if at in explained:
            day = None
        elif (
            fastest_kpa_day is not None
            and fall_kpa > WATER_TABLE_ERROR_KPA + FASTER_MULTIPLE * fastest_kpa_day * span_days
        ):
            day = float(days[at])
        else:
            fastest_kpa_day = max(fastest_kpa_day or 0, fall_kpa / span_days)
    if day is None:
        return None
    text = f"Its pressure drops all at once at {piezometer.scope.date(day)}. Check its cable, or confirm that reading."
    return Seen(day, text)


def _is_in_soft_clay(piezometer: InstrumentEvidence) -> bool:
    section, depth_m = piezometer.scope.section, piezometer.settings.depth_m
    if not (section and depth_m and is_soft(piezometer.scope)):
        return False
    tip = next((layer for at, layer in enumerate(section.layers) if depth_m <= section.depths_m(at)[1]), None)
    return tip is not None and not tip.drained


def _answers_each_layer(piezometer: InstrumentEvidence, load: Loading, since_day: float) -> bool:
    """Near a drain the pressure is a sawtooth, which passes for noise."""
    read = piezometer.pore_pressure.excess.past.since(since_day)
    added_kpa = np.diff(load.fill_at(read.days))
    is_layer = added_kpa > load.fill_tolerance_kpa
    return bool(is_layer.any() and np.median(np.diff(read.values)[is_layer] / added_kpa[is_layer]) > ANSWERED_SHARE)


def unmoved(piezometer: InstrumentEvidence, since_day: float) -> Seen | None:
    """In soft clay, a quick run of lifts must show."""
    excess, load = piezometer.pore_pressure.judged.since(since_day), piezometer.load
    if load is None or len(excess) < FEWEST_READINGS or not _is_in_soft_clay(piezometer):
        return None
    before, fill_kpa = excess.days.searchsorted(excess.days - QUICK_FILL_DAYS), load.fill_at(excess.days)
    is_well_read = np.arange(len(excess)) - before >= FEWEST_READINGS
    quick = np.flatnonzero((fill_kpa - fill_kpa[before] >= QUICK_FILL_KPA) & is_well_read)
    if not len(quick):
        return None
    first, still_kpa = before[quick[-1]], ANSWER_SIGMAS * piezometer.pore_pressure.noise_kpa
    if np.ptp(excess.values[first:]) > max(still_kpa, LEAST_ANSWER_KPA) or _answers_each_layer(
        piezometer, load, float(excess.days[first])
    ):
        return None
    return Seen(float(excess.days[first]), "It did not respond to the last lifts. Check it, or retire it.")
