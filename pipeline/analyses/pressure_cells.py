"""Pile-soil stress ratio from a pair of pressure cells."""

import numpy as np

from pipeline.analyses.case import Analysis, Case, Outcome, unknown
from pipeline.methods.load_sharing import sharing_from_cells
from pipeline.methods.stability import interpolate_within

MIN_PRESSURE_KPA = 2.0  # below this a ratio is only noise
POINTS_PUBLISHED = 200


def run(case: Case) -> Outcome | None:
    gauge = case.gauge
    if gauge.settings.kind != "pressure_cell":
        return None
    pile, soil = gauge.raw("pile_pressure_kpa").past, gauge.raw("soil_pressure_kpa").past
    if not len(pile) or not len(soil):
        return unknown("The stress ratio needs pile and soil pressures under one instrument's name.", None)
    soil_kpa = interpolate_within(pile.days, soil.days, soil.values, case.limits(gauge).pairing_gap_days)
    loaded = np.flatnonzero((soil_kpa >= MIN_PRESSURE_KPA) & (pile.values > 0))[-POINTS_PUBLISHED:]
    if not len(loaded):
        return unknown("The cells carry too little load for a ratio.", None)
    stress_ratio, ratio = pile.values[loaded] / soil_kpa[loaded], gauge.settings.replacement_ratio
    share = sharing_from_cells(pile.values[loaded[-1]], soil_kpa[loaded[-1]], ratio).soil_share if ratio else None
    points = {"time": [case.when(day) for day in pile.days[loaded].tolist()], "stress_ratio": stress_ratio}
    return Outcome(
        {
            "name": gauge.name,
            "status": "ok",
            "stress_ratio": float(stress_ratio[-1]),
            "soil_share": share,
            "points": points,
        }
    )


ANALYSIS = Analysis("load_sharing", 1, ("instrument",), run)
