"""Compression and consolidation of the ground between settlement markers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.analyses.case import Analysis, Case, Outcome
from pipeline.analyses.fitting import Fitting
from pipeline.analyses.gauge import Gauge, Series
from pipeline.analyses.ground import design_settlement
from pipeline.analyses.loading import Loading, loading
from pipeline.methods.stability import interpolate_within
from pipeline.methods.thinning import evenly_spread
from pipeline.model.quantities import SETTLEMENT_QUANTITIES
from pipeline.model.site import FitSettings

POINTS_PUBLISHED = 120


@dataclass(frozen=True)
class Interval:
    top_m: float
    bottom_m: float
    markers: tuple[str, str]
    fitting: Fitting


def centre_plate(case: Case) -> Gauge | None:
    """The named one, else the nearest to the centre line, else the one that has settled most."""
    plates = [plate for plate in case.active("plate") if len(plate.settlement.fitted)]
    if case.section and case.section.centre_plate:
        return next((plate for plate in plates if plate.name == case.section.centre_plate), None)
    return min(
        plates, key=lambda plate: (abs(plate.settings.offset_m or 0), -plate.settlement.fitted.values[-1]), default=None
    )


def section_loading(case: Case) -> Loading | None:
    return loading(case, centre_plate(case) if case.kind == "section" else case.gauge)


def intervals(case: Case) -> list[Interval]:
    if isinstance(known := case.memo.get("intervals"), list):
        return known
    markers: dict[float, tuple[str, Series]] = {}
    surface = centre_plate(case) if case.kind == "section" else None
    for gauge in case.active("deep_marker") if case.kind == "section" else case.gauges[:1]:
        depths = gauge.depths(*SETTLEMENT_QUANTITIES)
        for depth in depths:
            depth_m = gauge.settings.depth_m if len(depths) == 1 and not depth else depth
            if depth_m is not None and len(series := gauge.settlement_at(depth).fitted):
                markers.setdefault(depth_m, (gauge.name, series))
    if surface and markers:
        markers.setdefault(0.0, (surface.name, surface.settlement.fitted))
    found = []
    for (top_m, (upper_name, upper)), (bottom_m, (lower_name, lower)) in pairwise(sorted(markers.items())):
        compression = (
            interpolate_within(lower.days, upper.days, upper.values, case.shared_limits.pairing_gap_days) - lower.values
        )
        paired = ~np.isnan(compression)
        if paired.any():
            days = lower.days[paired]
            # A jump in either marker is a jump in the layer.
            jumps = {
                min(int(days.searchsorted(s.days[at])), len(days) - 1): "unit_slip" if flag == "unit_slip" else "step"
                for s in (upper, lower)
                for at, flag in s.flags.items()
                if flag in ("step", "unit_slip")
            }
            series = Series(days, compression[paired], {at: flag for at, flag in jumps.items() if at})
            found.append(
                Interval(
                    top_m,
                    bottom_m,
                    (upper_name, lower_name),
                    Fitting(case, series, section_loading(case), FitSettings()),
                )
            )
    case.memo["intervals"] = found
    return found


def run(case: Case) -> Outcome | None:
    if case.kind == "instrument" and case.gauge.settings.kind != "deep_marker":
        return None
    published = []
    for interval in intervals(case):
        series = interval.fitting.series
        shown = evenly_spread(len(series), POINTS_PUBLISHED)
        published.append(
            {
                "top_m": interval.top_m,
                "bottom_m": interval.bottom_m,
                "markers": interval.markers,
                "compression_mm": float(series.values[-1]),
                **interval.fitting.current.published(case),
                "holds": [hold.published(case) for hold in interval.fitting.each],
                "curve": {
                    "time": [case.when(day) for day in series.days[shown].tolist()],
                    "compression_mm": series.values[shown].round(1),
                },
            }
        )
    return Outcome({"name": case.name, "status": "ok", "layers": published}) if published else None


def run_design(case: Case) -> Outcome | None:
    load = section_loading(case)
    plate = centre_plate(case)
    last_day = max(float(load.days[-1]) if load else 0.0, float(plate.settlement.fitted.days[-1]) if plate else 0.0)
    design = design_settlement(case, load, last_day + 180)
    return Outcome({"name": case.name, "plate": plate and plate.name, **design}) if design else None


ANALYSIS = Analysis("layers", 1, ("section", "instrument"), run)
DESIGN_ANALYSIS = Analysis("design", 1, ("section",), run_design)
