"""The fastest lifts that keep the required factor of safety. Each goes on as early, and as thick, as that allows."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.analyses.section.ground_today import embankment_of
from pipeline.evidence.case import Case
from pipeline.evidence.section.embankment import LoadCase
from pipeline.methods.common import require
from pipeline.model.base import Model, Name
from pipeline.model.records import Record, When

LONGEST_WAIT_DAYS = 730
MOST_LIFTS = 120
USUAL_LIFT_M = 0.5
ONLY_A_PLAN = "This is a plan, by the factor of safety alone. Each lift still needs the day's verdict."
Thickness = Annotated[float, Field(ge=0.05, le=10)]


class PlanRequest(Model):
    section: Name
    final_height_m: Annotated[float, Field(gt=0, le=200)]
    thickest_lift_m: Thickness | None = None
    """Not set: the section's planned lift, or else 0.5 m."""
    thinnest_lift_m: Thickness = 0.2
    days_between: Annotated[int, Field(ge=1, le=365)] = 1
    """The least, from one lift to the next."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if "thinnest_lift_m" in self.model_fields_set and self.thinnest_lift_m > (self.thickest_lift_m or 10):
            raise ValueError("the thinnest lift cannot be thicker than the thickest")
        return self


class PlannedLift(Record):
    time: When
    lift_m: float
    height_m: float
    factor_of_safety: float
    """On the day that it is placed."""


class FillingPlan(Record):
    status: Literal["ok", "out_of_reach"]
    required: float
    start_height_m: float
    lifts: list[PlannedLift]
    """As far as it gets."""
    finished: When | None
    notes: list[str]


def _notes(case: Case) -> list[str]:
    bank = embankment_of(case.section)
    texts = {
        "design": "{}: the pace of consolidation is the design's, and has not been measured.",
        "unknown": "{}: nothing gives the pace of consolidation, so it gains no strength.",
    }
    gaining = [(at, layer) for at, layer in enumerate(bank.section.layers) if not layer.drained]
    notes = [
        texts[source].format(layer.name)
        for at, layer in gaining
        if layer.gain_angle_deg and (source := bank.consolidation.source(at)) in texts
    ]
    if gaining and not any(layer.gain_angle_deg for _, layer in gaining):
        notes.append("No layer has a phi_cu_deg or a strength_ratio, so waiting gains nothing.")
    return [*notes, *bank.remarks]


def plan_filling(case: Case, asked: PlanRequest) -> FillingPlan:
    bank, required, day = embankment_of(case.section), case.scope.limits.required_factor, case.scope.today
    height_m = start_m = round(bank.height_m(day), 2)
    thickest_m = asked.thickest_lift_m or max(bank.section.planned_lift_m or USUAL_LIFT_M, asked.thinnest_lift_m)
    require(asked.final_height_m > start_m + 0.01, f"the fill is {start_m:.2f} m high already")
    require(asked.final_height_m <= bank.outline.highest_m - 0.01, "a fill of that height does not fit on this base")
    require((asked.final_height_m - start_m) / thickest_m <= MOST_LIFTS, f"that takes more than {MOST_LIFTS} lifts")
    lifts, notes, tried = list[PlannedLift](), _notes(case), LoadCase(day)
    while (left_m := round(asked.final_height_m - height_m, 2)) > 0 and len(lifts) < MOST_LIFTS:
        most_m = min(thickest_m, left_m)
        least_m = min(asked.thinnest_lift_m, most_m)
        if (wait_days := bank.wait_days(tried._replace(added_m=least_m), required, LONGEST_WAIT_DAYS)) is None:
            notes.insert(0, f"Above {height_m:.2f} m, two years of waiting do not bring the required factor.")
            break
        tried, lift_m = tried._replace(day=tried.day + wait_days), most_m
        if bank.searched(tried._replace(added_m=most_m)) < required:
            lift_m = max(bank.thickest_lift_m(tried, required, most_m, [least_m, most_m]), least_m)
        height_m, factor = round(height_m + lift_m, 2), bank.searched(tried._replace(added_m=lift_m))
        lifts.append(
            PlannedLift(time=case.scope.when(tried.day), lift_m=lift_m, height_m=height_m, factor_of_safety=factor)
        )
        tried = LoadCase(tried.day + asked.days_between, planned=(*tried.planned, (tried.day, lift_m)))
    return FillingPlan(
        status="out_of_reach" if left_m > 0 else "ok",
        required=required,
        start_height_m=start_m,
        lifts=lifts,
        finished=None if left_m > 0 else lifts[-1].time,
        notes=[*notes, ONLY_A_PLAN],
    )
