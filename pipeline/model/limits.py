"""Alarm limits and acceptance criteria. A section's override the project's, and an instrument's the section's."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.methods.codes import CODES, GENERAL
from pipeline.methods.unloading import ConsolidationMethod
from pipeline.model.base import Json, Model, NonNegative, Number, Positive, Share
from pipeline.model.quantities import Measure

UnloadingPreset = Literal[
    "highway",
    "highway_culvert",
    "highway_abutment",
    "highway_d30",
    "highway_d30_culvert",
    "highway_d30_abutment",
    "highway_class2",
    "highway_class2_culvert",
    "highway_class2_abutment",
    "railway_ballastless",
    "railway_ballasted",
    "railway_ballasted_bridge",
    "vacuum",
    "building",
]


class Limits(Model):
    code: Literal["JGJ 79", "JTG D30", "TB 10035"] = "JGJ 79"
    settlement_mm_day: Positive | None = None
    """Replaces the code's limit."""
    lateral_mm_day: Positive | None = None
    rate_window_days: Positive = 1.0
    survey_noise_mm: Positive | None = None
    """Standard deviation of one reading. Estimated from the record when not set."""
    pairing_gap_days: Positive = 7.0
    tominaga_alpha1: NonNegative | None = None
    tominaga_margin: Positive = GENERAL["tominaga_margin"].value
    tominaga_ceiling: Positive = GENERAL["tominaga_ceiling"].value
    matsuo_warning: Annotated[float, Field(ge=0.6, le=1)] = GENERAL["matsuo_warning"].value
    matsuo_action: Annotated[float, Field(ge=0.6, le=1)] = GENERAL["matsuo_action"].value
    lateral_ratio_warning: Positive | None = None
    lateral_ratio_action: Positive | None = None
    failure_load_share: Share | None = None
    """Warn when the load passes this share of Shibata-Sekiguchi's failure load."""
    pore_pressure_ratio_warning: Positive = GENERAL["pore_pressure_ratio_warning"].value
    """Not set: it applies only once the excess pressure could yield the ground."""
    pore_pressure_ratio_action: Positive = GENERAL["pore_pressure_ratio_action"].value
    pore_pressure_rise_kpa: Positive = 5.0
    """Warn when the pressure rises this much in a month of constant load; act at three times as much."""
    pump_stop_hours: Positive = 24.0
    """A vacuum that stays low for longer is lost."""
    fresh_days: Positive | None = None
    """How old a reading may be for a green verdict. Not set: three usual intervals, and at most 14 days for a lift."""
    required_factor_of_safety: Annotated[float, Field(ge=1, le=5)] = CODES["JGJ 79"]["required_factor_of_safety"].value
    """Not set: 1.3 under JTG D30, and else 1.2."""
    predicted_percent: Annotated[float, Field(ge=1, le=500)] | None = None
    """Warn when the settlement is further than this from the designer's prediction. Not set: no warning."""
    predicted_least_mm: Positive = 25.0
    """A smaller difference from the prediction never warns."""
    checksum_scatter_mm: Positive = 0.25
    checksum_shift_mm: Positive = 0.25
    silent_after_days: NonNegative | None = None
    """0 turns the silence alarm off. Not set: three times the usual interval, and at least two days."""

    @property
    def required_factor(self) -> float:
        is_given = "required_factor_of_safety" in self.model_fields_set
        return self.required_factor_of_safety if is_given else CODES[self.code]["required_factor_of_safety"].value

    def in_effect(self) -> Json:
        return self.model_dump() | {"required_factor_of_safety": self.required_factor}


def misordered(limits: Limits) -> str | None:
    """Checked on saving, and not on loading, since stored settings must open."""
    for name in ("matsuo", "lateral_ratio", "pore_pressure_ratio"):
        warning, action = (getattr(limits, f"{name}_{level}") for level in ("warning", "action"))
        if warning and action and warning > action:
            return f"limits.{name}_warning ({warning:g}) must not be above limits.{name}_action ({action:g})."
    return None


class Threshold(Model):
    """A limit on one instrument's value or rate."""

    quantity: Measure
    on: Literal["value", "rate"] = "value"
    direction: Literal["above", "below"] = "above"
    warning: Number | None = None
    action: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.warning is None and self.action is None:
            raise ValueError("give a warning or an action limit")
        if self.warning is not None and self.action is not None:
            beyond = self.warning > self.action if self.direction == "above" else self.warning < self.action
            if beyond:
                raise ValueError("the warning limit must be reached before the action limit")
        return self


class Unloading(Model):
    """When the surcharge may come off. A value given here replaces the preset's."""

    preset: UnloadingPreset = "highway"
    service_load_kpa: Positive | None = None
    """The permanent load. Not set: all of today's load stays."""
    surcharge_m: Annotated[float, Field(gt=0, le=50)] | None = None
    """The thickness that will come off. It serves where no service load is set, as the fill's thickness varies."""
    consolidation: Share | None = None
    consolidation_by: ConsolidationMethod | None = None
    """The method that gives U. Not set: the forecast."""
    residual_mm: Positive | None = None
    rate_mm_month: Positive | None = None
    rate_months: Annotated[int, Field(ge=1, le=12)] | None = None
    rate_mm_day: Annotated[float, Field(gt=0, le=50)] | None = None
    """It replaces the preset's monthly rate."""
    rate_days: Annotated[int, Field(ge=1, le=365)] | None = None
    """Over which the daily rate is taken. Not set: 10."""
    record_days: NonNegative | None = None
    correlation: Share | None = None
    zone_rule: Literal["every_plate", "mean"] = "every_plate"
    """Whether each plate of a zone must meet the criteria, or their mean, with a limit on the worst."""
    worst_consolidation: Share | None = None
    """With the mean: the least U of any plate. Not set: 0.05 under the mean's."""
    worst_multiple: Annotated[float, Field(ge=1, le=5)] = 1.0
    """With the mean: how many times the residual and the rate any one plate may have."""
