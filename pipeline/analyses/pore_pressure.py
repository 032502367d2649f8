"""A piezometer against the load. A part of `stability`."""

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.evidence.instrument import InstrumentEvidence
from pipeline.evidence.loading import Loading
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.evidence.toe import thinned
from pipeline.methods.consolidation import piezometer_consolidation
from pipeline.methods.rates import UNKNOWN, threshold_levels
from pipeline.model.records import Record, When

MIN_RATIO_LOAD_KPA = 10.0


class PressurePoints(Record):
    time: list[When]
    load_kpa: list[float]
    excess_kpa: list[float]


class PorePressure(Record):
    instrument: str
    reason: str | None = None
    """Why the other fields are missing."""
    ratio: float | None = None
    """Excess pressure over the load of the fill."""
    consolidation: float | None = None
    points: PressurePoints | None = None


def judge_piezometer(piezometer: InstrumentEvidence, load: Loading | None) -> tuple[PorePressure, Signal]:
    name, excess, rule = piezometer.name, piezometer.piezometer.excess_pressure.past, "pore_pressure_ratio"
    bounds = (piezometer.limits.pore_pressure_ratio_warning, piezometer.limits.pore_pressure_ratio_action)
    if load is None or not len(excess):
        signal = Signal.single(rule, piezometer.scope.today, "unknown", None, bounds[0], source=name)
        return PorePressure(
            instrument=name, reason="There is no load record." if len(excess) else NO_USABLE_READINGS
        ), signal
    total_kpa, vacuum_kpa = load.at(excess.days), np.interp(excess.days, load.days, load.vacuum_kpa, left=0)
    fill_kpa = total_kpa - vacuum_kpa
    ratio = np.where(total_kpa >= MIN_RATIO_LOAD_KPA, excess.values / np.maximum(fill_kpa, MIN_RATIO_LOAD_KPA), np.nan)
    signal = Signal(rule, excess.days, threshold_levels(ratio, *bounds), ratio, "", *bounds, name, excess.doubtful)
    consolidation = None
    if signal.levels[-1] != UNKNOWN:
        # Under vacuum the pressure ends that far below the static one.
        consolidation = piezometer_consolidation(float(excess.values[-1] + vacuum_kpa[-1]), float(total_kpa[-1]))
    shown = thinned(excess.days)
    points = PressurePoints(
        time=piezometer.scope.times(excess.days[shown]),
        load_kpa=total_kpa[shown].round(1).tolist(),
        excess_kpa=excess.values[shown].round(1).tolist(),
    )
    return PorePressure(instrument=name, ratio=ratio[-1], consolidation=consolidation, points=points), signal
