"""The settlement that a section's design expects under its centre."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.evidence.ground import design_settlement
from pipeline.methods.common import InputError
from pipeline.model.records import Record, When

DAYS_AHEAD = 180


class DesignResult(Record):
    """The `design` analysis of a section."""

    name: str
    plate: str | None
    """The centre plate, to compare it with."""
    status: Literal["ok", "refused"]
    reason: str | None = None
    final_mm: float | None = None
    layer_final_mm: list[float] = []
    time: list[When] = []
    settlement_mm: list[float] = []


def run(case: Case) -> Outcome[DesignResult] | None:
    load, centre = case.section.load, case.section.centre
    if load is None:
        return None
    last_day = max(float(load.days[-1]), float(centre.settlement.fitted.days[-1]) if centre else 0.0)
    curve, plate = design_settlement(case.scope, load, last_day + DAYS_AHEAD), centre.name if centre else None
    if curve is None:
        return None
    if isinstance(curve, InputError):
        return Outcome(DesignResult(name=case.name, plate=plate, status="refused", reason=f"No design curve: {curve}."))
    return Outcome(
        DesignResult(
            name=case.name,
            plate=plate,
            status="ok",
            final_mm=curve.final_mm,
            layer_final_mm=list(curve.layer_final_mm),
            time=case.scope.times(curve.days),
            settlement_mm=curve.settlement_mm.round(1).tolist(),
        )
    )


ANALYSIS = Analysis("design", 2, ("section",), run)
