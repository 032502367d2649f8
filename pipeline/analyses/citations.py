"""Where each condition's limit comes from."""

from pipeline.evidence.case import Case
from pipeline.evidence.scope import Scope
from pipeline.methods.codes import CODES, GENERAL, OWN, PROJECTS_OWN, UNLOADING, rate_limit
from pipeline.model.conditions import Condition
from pipeline.model.foundations import Foundation
from pipeline.model.limits import Limits

RATES = {"settlement_rate": "settlement_mm_day", "lateral_rate": "lateral_mm_day"}
# The settings that give a rule its limit. The first is cited
SETTINGS_OF_RULE = {
    "tominaga": ("tominaga_ceiling", "tominaga_margin", "tominaga_alpha1"),
    "matsuo": ("matsuo_warning", "matsuo_action"),
    "pore_pressure_ratio": ("pore_pressure_ratio_warning", "pore_pressure_ratio_action"),
    "pore_pressure_rise": ("pore_pressure_rise_kpa",),
    "fresh_reading": ("fresh_days",),
}
CRITERION_OF = {
    **{name: name for name in ("residual_mm", "record_days", "rate_mm_month", "rate_mm_day", "correlation")},
    **dict.fromkeys(("primary_consolidation", "piezometer_consolidation"), "consolidation"),
    **dict.fromkeys(("service_settlement", "service_forecast"), "residual_mm"),
}
GIVEN_BY_THE_PROJECT = (
    *("value_limit", "rate_limit", "lateral_ratio", "failure_load", "service_load", "final_height"),
    *("pile_capacity_kn", "soil_capacity_kpa", "composite_capacity_kpa", "design_capacity_kpa"),
)
FACTORS = ("factor_of_safety", "factor_with_lift")
EARLIER_FACTOR = CODES["JGJ 79"]["required_factor_of_safety"].value


def source_of_limit(limits: Limits, name: str, has_drains: bool = False) -> str:
    """Of a rate, or of the factor of safety, by the name of its setting."""
    if name in limits.model_fields_set and getattr(limits, name) is not None:
        return PROJECTS_OWN
    return rate_limit(limits.code, name, has_drains).source


def _of_a_criterion(scope: Scope, one: Condition, setting: str) -> str:
    cited = UNLOADING[scope.unloading.preset].get(setting)
    if cited and cited.value == one.limit and getattr(scope.unloading, setting) is None:
        return cited.source
    return OWN if one.name == "piezometer_consolidation" else PROJECTS_OWN


def _of_the_vacuum(scope: Scope, one: Condition) -> str:
    least = CODES[scope.limits.code].get("least_vacuum_kpa")
    return least.source if least and least.value == one.limit else OWN


def _of_a_grade(scope: Scope) -> str:
    if scope.section and scope.section.service.grade_change_percent:
        return PROJECTS_OWN
    return GENERAL[
        "track_grade_percent" if scope.unloading.preset == "railway_ballastless" else "road_grade_percent"
    ].source


def _of_a_foundation(foundation: Foundation, rule: str) -> str:
    if rule.endswith("_tests") and "required_tests" not in foundation.model_fields_set:
        return GENERAL["required_tests"].source
    return "JGJ 79-2012 7.1.6" if rule == "column_strength_kpa" else PROJECTS_OWN


def _source(case: Case, one: Condition) -> str:
    scope, rule = case.scope, one.name.partition(" ")[0].removeprefix("mean_")
    limits = next((own.limits for own in case.instruments if own.name == one.instrument), scope.limits)
    if isinstance(case.settings, Foundation):
        return _of_a_foundation(case.settings, rule)
    if rule in (*RATES, *FACTORS):
        has_drains = bool(scope.section and scope.section.drains)
        return source_of_limit(limits, RATES.get(rule, "required_factor_of_safety"), has_drains)
    if rule in CRITERION_OF:
        return _of_a_criterion(scope, one, CRITERION_OF[rule])
    if rule == "vacuum_loss":
        return _of_the_vacuum(scope, one)
    if rule.startswith("grade_"):
        return _of_a_grade(scope)
    settings = SETTINGS_OF_RULE.get(rule, ("",))
    if rule in GIVEN_BY_THE_PROJECT or limits.model_fields_set.intersection(settings):
        return PROJECTS_OWN
    return GENERAL[settings[0]].source if settings[0] in GENERAL else OWN


def _with_the_change_told(one: Condition) -> Condition:
    """Where an earlier release, with its one default for every code, would have let it pass."""
    if (
        one.name in FACTORS
        and one.status == "failed"
        and one.source != PROJECTS_OWN
        and (one.value or 0) >= EARLIER_FACTOR
    ):
        one.settled_by = (
            f"JTG D30 requires a factor of safety of {one.limit:g}; earlier releases asked for {EARLIER_FACTOR:g}. "
            "Wait, plan a thinner lift, or set the factor that the contract gives."
        )
    return one


def cited(case: Case, conditions: list[Condition]) -> list[Condition]:
    return [
        one
        if one.limit is None or one.left_standing
        else _with_the_change_told(one.model_copy(update={"source": _source(case, one)}))
        for one in conditions
    ]
