"""The settlement that a design expects under the centre of a fill."""

from dataclasses import dataclass

import numpy as np

from pipeline.methods.column import Column, Loads, centre_stress_share
from pipeline.methods.common import Floats, Numbers, columns, require, require_positive
from pipeline.methods.compression import SoilLayer
from pipeline.methods.consolidation import INSTANT_DAYS
from pipeline.methods.ground import Ground

__all__ = ["DesignCurve", "Ground", "SoilLayer", "centre_stress_share", "design_curve", "loads_on", "until_the_end"]

STEPS = 60
MOST_CORNERS = 20_000
AFTERWARDS_DAYS = np.geomspace(20, 1e8, 28)


@dataclass(frozen=True)
class DesignCurve:
    final_mm: float
    layer_final_mm: tuple[float, ...]
    days: Floats
    settlement_mm: Floats


def loads_on(days: Floats, load_days: Floats, fill_kpa: Floats, vacuum_kpa: Floats) -> Loads:
    """On these days, the loads' own, and enough between to follow the fill as it sinks. The first goes on at once."""
    corners = np.append(
        load_days[0], np.maximum.accumulate(load_days) + INSTANT_DAYS * np.arange(1, len(load_days) + 1)
    )
    between = np.linspace(corners[0], max(float(days.max(initial=0)), float(corners[-1])), STEPS)
    grid = np.unique(np.concatenate([corners, between, days[days > corners[0]]]))
    return Loads(grid, *(np.interp(grid, corners, np.append(0.0, load)) for load in (fill_kpa, vacuum_kpa)))


def until_the_end(loads: Loads) -> Loads:
    """With the last load kept on until consolidation is over."""
    kept = (np.append(load, np.full(len(AFTERWARDS_DAYS), load[-1])) for load in (loads.fill_kpa, loads.vacuum_kpa))
    return Loads(np.append(loads.days, loads.days[-1] + AFTERWARDS_DAYS), *kept)


def curve_of(column: Column, loads: Loads, days: Floats, settlement_factor: float) -> DesignCurve:
    """The final values are under the largest load, kept on."""
    one, factor = np.ones(1), np.array([settlement_factor])
    largest = int((loads.fill_kpa + loads.vacuum_kpa).argmax())
    first_and_largest = [0, max(largest, 1)]
    held = until_the_end(Loads(*(values[first_and_largest] for values in vars(loads).values())))
    finals_mm = np.bincount(column.layer_of_slice, column.settle(held, one, factor).slice_mm[0])
    settled_mm = np.interp(days, loads.days, column.settle(loads, one, factor).settlement_mm[0])
    return DesignCurve(float(finals_mm.sum()), tuple(finals_mm.tolist()), days, settled_mm)


def design_curve(
    days: Numbers,
    load_days: Numbers,
    load_kpa: Numbers,
    ground: Ground,
    crest_half_width_m: float | None = None,
    slope_width_m: float | None = None,
    settlement_factor: float = 1.0,
    vacuum_kpa: Numbers | None = None,
) -> DesignCurve:
    """Primary settlement of layered ground under fill and vacuum. With no widths the fill is infinitely wide.

    Source: layer summation, as in table 4 of Lin, Guo and Zhang, or by Cc and Cr, with Osterberg's stress under the
        centre. The pace is Terzaghi's equation over all the layers, with Hansbo's flow to the drains.
    Valid: for small strains and a constant cv in each layer. Sand is taken to drain freely. It leaves out creep.
        With no days it gives the final settlement alone, which needs no cv.
    Defaults: ψ = 1 applies no empirical correction. Ground swells by a tenth of its compression unless Cr is given.
    """
    require((crest_half_width_m is None) == (slope_width_m is None), "give both widths or neither")
    require_positive(
        crest_half_width_m=crest_half_width_m, slope_width_m=slope_width_m, settlement_factor=settlement_factor
    )
    (t,) = columns(days=days)
    require((np.diff(t) >= 0).all(), "days must not decrease")
    sucked = np.zeros(len(load_kpa)) if vacuum_kpa is None else vacuum_kpa
    when, fill, vacuum = columns(load_days=load_days, load_kpa=load_kpa, vacuum_kpa=sucked)
    require(0 < len(when) <= MOST_CORNERS and (np.diff(when) >= 0).all(), "load_days must not be empty or decrease")
    widths_m = (crest_half_width_m, slope_width_m) if crest_half_width_m and slope_width_m else None
    column = Column(ground if len(t) else ground.at_any_pace(), float((fill + vacuum).max()), widths_m)
    return curve_of(column, loads_on(t, when, fill, vacuum), t, settlement_factor)
