"""The settlement that a section's design expects under its centre, and the design fitted to the readings."""

from contextlib import suppress
from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.evidence.case import Case
from pipeline.evidence.section.design import SectionDesign, design_of
from pipeline.methods.back_analysis import Multipliers
from pipeline.methods.common import InputError, require
from pipeline.model.records import Record, When

DAYS_AHEAD = 180
GOOD_MISFIT_SHARE = 0.05  # of the settlement. Judgement


class FittedDesign(Record):
    """The design's compressibility and pace, each times the multiplier that best fits the centre plate."""

    status: Literal["ok", "refused"]
    reason: str | None = None
    """Why it is refused, or what is doubtful."""
    compressibility: float | None = None
    compressibility_interval: tuple[float, float] | None = None
    pace_of: Literal["ch", "cv"] | None = None
    """What `pace` multiplies in every layer: ch where there are drains."""
    pace: float | None = None
    pace_interval: tuple[float, float] | None = None
    misfit_mm: float | None = None
    """Root mean square."""
    settlement_mm: list[float] = []
    """At the design curve's times."""


class DesignResult(Record):
    """The `design` analysis of a section."""

    name: str
    plate: str | None
    """The centre plate, to compare it with."""
    status: Literal["ok", "refused"]
    reason: str | None = None
    """Why it is refused, or why it has a final settlement but no curve."""
    final_mm: float | None = None
    """Primary settlement under the largest load, kept on."""
    layer_final_mm: list[float] = []
    time: list[When] = []
    settlement_mm: list[float] = []
    fitted: FittedDesign | None = None


def multipliers(case: Case, design: SectionDesign) -> Multipliers:
    centre = case.section.centre
    if centre is None or centre.fitting is None:
        raise InputError("there is no centre plate with readings")
    require(centre.is_on_crest, "the centre plate is not under the crest")
    require(not is_in_doubt(centre), "the centre plate's readings are in doubt")
    return design.fitted_to(centre.fitting)


def _fitted(case: Case, design: SectionDesign, until_day: float) -> FittedDesign:
    try:
        found = multipliers(case, design)
    except InputError as error:
        return FittedDesign(status="refused", reason=f"The design is not fitted: {error}.")
    plate = case.section.centre.fitting if case.section.centre else None
    assert plate
    is_poor = found.misfit_mm > GOOD_MISFIT_SHARE * plate.series.values[-1]
    return FittedDesign(
        status="ok",
        reason="No multipliers make the design follow the readings. Check its layers and loads." if is_poor else None,
        compressibility=found.compressibility.median,
        compressibility_interval=found.compressibility[1:],
        pace_of="ch" if design.section.drains else "cv",
        pace=found.pace.median,
        pace_interval=found.pace[1:],
        misfit_mm=found.misfit_mm,
        settlement_mm=design.fitted_curve_mm(found, plate, until_day).round(1).tolist(),
    )


def run(case: Case) -> Outcome[DesignResult] | None:
    if (design := design_of(case.scope, case.section.load)) is None:
        return None
    centre, plate = case.section.centre, case.section.centre.name if case.section.centre else None
    last_day = max(float(design.load.days[-1]), float(centre.settlement.fitted.days[-1]) if centre else 0.0)
    try:
        curve = design.curve(last_day + DAYS_AHEAD)
    except InputError as error:
        result = DesignResult(name=case.name, plate=plate, status="refused", reason=f"No design curve: {error}.")
        with suppress(InputError):
            final = design.final()
            result.status, result.final_mm, result.layer_final_mm = "ok", final.final_mm, list(final.layer_final_mm)
        return Outcome(result)
    return Outcome(
        DesignResult(
            name=case.name,
            plate=plate,
            status="ok",
            final_mm=curve.final_mm,
            layer_final_mm=list(curve.layer_final_mm),
            time=case.scope.times(curve.days),
            settlement_mm=curve.settlement_mm.round(1).tolist(),
            fitted=_fitted(case, design, last_day + DAYS_AHEAD),
        )
    )


ANALYSIS = Analysis("design", 4, ("section",), run, can_wait=True)
