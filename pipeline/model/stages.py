"""The stages of a section's life, and the settings that belong to them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pipeline.model.base import Chainage, Model, Moment, Positive

Stage = Literal["filling", "holding", "unloaded", "service"]
QUESTIONS: dict[Stage, str] = {
    "filling": "May the next lift go on?",
    "holding": "May the surcharge come off?",
    "unloaded": "May the next layer go on?",
    "service": "Is the settlement within its allowance?",
}
STAGE_TITLES: dict[Stage, str] = {
    "filling": "Filling",
    "holding": "Holding",
    "unloaded": "Unloaded",
    "service": "In service",
}
IntervalDays = Annotated[float, Field(ge=0.01, le=1000)]


class WrittenStage(Model):
    time: Moment
    stage: Stage


def _each_time_once(stages: list[WrittenStage]) -> list[WrittenStage]:
    if len({one.time for one in stages}) < len(stages):
        raise ValueError("two stages begin at the same time")
    return stages


WrittenStages = Annotated[list[WrittenStage], Field(max_length=50), AfterValidator(_each_time_once)]


class ReadingSchedule(Model):
    """Days between surveys. What is not set follows JTG/T D31-02."""

    filling_days: IntervalDays | None = None
    """Not set: 3, and 1 above the limiting height. A reading is also due after each layer."""
    holding_days: IntervalDays | None = None
    """Not set: 3 in the first month, 7 in the next two, and then 15."""
    unloaded_days: IntervalDays = 15.0
    service_days: IntervalDays = 91.0


class Service(Model):
    """What the finished road may do."""

    allowance_mm: Positive | None = None
    """Settlement after paving. Not set: the residual settlement of the criteria for unloading."""
    design_life_years: Annotated[float, Field(ge=1, le=100)] = 15.0
    grade_change_percent: Annotated[float, Field(gt=0, le=10)] | None = None
    """To the next section, or to a bridge. Not set: 0.5, or 0.1 for ballastless track."""
    bridge_chainage_m: Chainage | None = None
    """Of an abutment beside this section. It is taken not to settle."""
    approach_slab_m: Annotated[float, Field(ge=1, le=100)] = 8.0
    """The shortest length over which the step at the bridge is spread."""
