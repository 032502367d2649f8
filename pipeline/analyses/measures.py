"""Every series that can be charted, exported or given a limit, by name."""

from typing import get_args

from pipeline.analyses.case import Case
from pipeline.analyses.gauge import EMPTY, Gauge, Series
from pipeline.analyses.inclinometer import casing
from pipeline.analyses.loading import fill_height
from pipeline.model.quantities import Measure


def measure(case: Case, gauge: Gauge, name: str) -> Series:
    match name:
        case "settlement_mm":
            return gauge.settlement
        case "lateral_mm":
            return casing(case, gauge).largest if gauge.settings.kind == "inclinometer" else gauge.stake_lateral
        case "pore_pressure_kpa":
            return gauge.pore_pressure if gauge.settings.kind == "piezometer" else gauge.raw(name)
        case "excess_pressure_kpa":
            return gauge.excess_pressure if gauge.settings.kind == "piezometer" else gauge.raw(name)
        case "vacuum_kpa":
            return gauge.vacuum
        case "fill_height_m":
            return fill_height(gauge) if gauge.has("fill_height_m", "ground_level_m") else EMPTY
    return gauge.raw(name)


def measures(case: Case, gauge: Gauge) -> dict[str, Series]:
    return {name: series for name in get_args(Measure) if len(series := measure(case, gauge, name))}
