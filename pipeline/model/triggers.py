"""The contract's trigger plan: its own words for each rule and level, and a third level below the warning."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pipeline.model.base import Model, Name, Text
from pipeline.model.records import Record

AlarmLevel = Literal["watch", "warning", "action"]
Rule = Literal[
    "settlement_rate",
    "lateral_rate",
    "settlement_acceleration",
    "lateral_acceleration",
    "casing_blocked",
    "tominaga",
    "matsuo",
    "lateral_ratio",
    "failure_load",
    "pore_pressure_ratio",
    "pore_pressure_response",
    "pore_pressure_rise",
    "vacuum_loss",
    "factor_of_safety",
    "service_settlement",
    "service_forecast",
    "grade_change",
    "grade_forecast",
    "value_limit",
    "rate_limit",
    "off_prediction",
    "silent",
    "analysis_failing",
    "beta",
    "acceptance",
    "tilt",
    "tilt_per_day",
    "distortion",
    "differential_mm",
    "differential_mm_day",
    "mean_settlement_mm",
    "final_tilt",
    "final_distortion",
    "moment_knm_m",
    "column_gain_percent",
]
# Where a third level names no rule. The others are near their limits in normal work.
WATCHED_BY_DEFAULT = ("settlement_rate", "lateral_rate", "value_limit", "rate_limit")
NOT_OF_THE_GROUND = ("silent", "analysis_failing")
NO_THIRD_LEVEL = (
    *NOT_OF_THE_GROUND,
    "beta",
    "acceptance",
    "casing_blocked",
    "settlement_acceleration",
    "lateral_acceleration",
)


class Trigger(Model):
    rule: Rule | None = None
    """Not set: every rule that has no row of its own."""
    level: AlarmLevel
    name: Name | None = None
    """The contract's name for this level."""
    what_to_do: Text | None = None
    who: Name | None = None
    read_every_hours: Annotated[float, Field(ge=0.1, le=2400)] | None = None
    """Until the alarm clears."""
    share_of_limit: Annotated[float, Field(ge=0.1, lt=1)] | None = None
    """For the third level alone: it begins at this share of the warning limit."""

    @model_validator(mode="after")
    def _third_level(self) -> Self:
        if (self.level == "watch") != (self.share_of_limit is not None):
            raise ValueError("give share_of_limit for the level watch, and for no other")
        if self.level == "watch" and self.rule in NO_THIRD_LEVEL:
            raise ValueError(f"{self.rule} has no value that could near a limit")
        return self


def _each_once(plan: list[Trigger]) -> list[Trigger]:
    if len({(one.rule, one.level) for one in plan}) < len(plan):
        raise ValueError("two rows have the same rule and level")
    return plan


TriggerPlan = Annotated[list[Trigger], Field(max_length=150), AfterValidator(_each_once)]


class PlannedResponse(Record):
    """What the trigger plan says of one alarm."""

    name: str | None = None
    what_to_do: str | None = None
    who: str | None = None
    read_every_hours: float | None = None
    share_of_limit: float | None = None


def response_to(plan: list[Trigger], rule: str, level: str) -> PlannedResponse | None:
    """A rule's own row, with the blanks filled from the row for every rule."""
    takes_the_general = rule in WATCHED_BY_DEFAULT if level == "watch" else rule not in NOT_OF_THE_GROUND
    rows = {one.rule: one for one in plan if one.level == level}
    own = next((one for name, one in rows.items() if name == rule), None)
    found = [one for one in (rows.get(None) if own or takes_the_general else None, own) if one]
    given = {name: value for one in found for name in PlannedResponse.model_fields if (value := getattr(one, name))}
    return PlannedResponse(**given) if found else None
