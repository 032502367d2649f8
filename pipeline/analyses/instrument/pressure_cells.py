"""Pile-soil stress ratio from a pair of pressure cells."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.evidence.case import Case
from pipeline.methods.load_sharing import sharing_from_cells
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When

POINTS_PUBLISHED = 200


class StressRatios(Record):
    time: list[When]
    stress_ratio: list[float]


class CellSharingResult(Record):
    """The `load_sharing` analysis of a pair of pressure cells."""

    name: str
    status: Literal["ok"]
    stress_ratio: float
    """n: the pile's stress over the soil's."""
    soil_share: float | None
    """Of the load. Needs the instrument's `replacement_ratio`."""
    points: StressRatios


def run(case: Case) -> Outcome[CellSharingResult | Unavailable] | None:
    if not case.instrument.watches(Watches.EARTH_PRESSURE):
        return None
    loaded, ratio = case.instrument.cells.loaded, case.instrument.settings.replacement_ratio
    if loaded is None:
        return unknown("The stress ratio needs pile and soil pressures under one instrument's name.", None)
    if not len(loaded.days):
        return unknown("The cells carry too little load for a ratio.", None)
    stress_ratio = (loaded.pile_kpa / loaded.soil_kpa)[-POINTS_PUBLISHED:]
    return Outcome(
        CellSharingResult(
            name=case.name,
            status="ok",
            stress_ratio=stress_ratio[-1],
            soil_share=sharing_from_cells(loaded.pile_kpa[-1], loaded.soil_kpa[-1], ratio).soil_share
            if ratio
            else None,
            points=StressRatios(
                time=case.scope.times(loaded.days[-POINTS_PUBLISHED:]), stress_ratio=stress_ratio.tolist()
            ),
        )
    )


ANALYSIS = Analysis("load_sharing", 1, ("instrument",), run)
