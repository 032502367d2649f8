"""Compression and consolidation of the ground between settlement markers."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.instrument.settlement import HoldFits, hold_fits
from pipeline.evidence.case import Case
from pipeline.evidence.section.intervals import Interval
from pipeline.methods.thinning import evenly_spread
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When

POINTS_PUBLISHED = 120


class CompressionCurve(Record):
    time: list[When]
    compression_mm: list[float]


class LayerCompression(HoldFits):
    """The ground between two markers, with the fits of its latest hold."""

    top_m: float
    bottom_m: float
    markers: tuple[str, str]
    compression_mm: float
    holds: list[HoldFits]
    curve: CompressionCurve


class LayersResult(Record):
    """The `layers` analysis of a section, or of a deep marker with several rings."""

    name: str
    status: Literal["ok"]
    layers: list[LayerCompression]


def _layer(interval: Interval) -> LayerCompression:
    fitting, scope, series = interval.fitting, interval.fitting.scope, interval.fitting.series
    shown = evenly_spread(len(series), POINTS_PUBLISHED)
    return LayerCompression(
        top_m=interval.top_m,
        bottom_m=interval.bottom_m,
        markers=interval.markers,
        compression_mm=series.values[-1],
        **hold_fits(scope, fitting.current).given(),
        holds=[hold_fits(scope, hold) for hold in fitting.each],
        curve=CompressionCurve(
            time=scope.times(series.days[shown]), compression_mm=series.values[shown].round(1).tolist()
        ),
    )


def run(case: Case) -> Outcome[LayersResult] | None:
    if case.kind == "instrument" and not case.instrument.watches(Watches.DEEP_GROUND):
        return None
    layers = [_layer(interval) for interval in case.section.intervals]
    return Outcome(LayersResult(name=case.name, status="ok", layers=layers)) if layers else None


ANALYSIS = Analysis("layers", 2, ("section", "instrument"), run)
