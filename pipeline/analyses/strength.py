"""Strength gain per layer and stage, beside the vane and cone checks."""

import numpy as np

from pipeline.analyses.case import Analysis, Case, Outcome, unknown
from pipeline.analyses.gauge import days_of, usable
from pipeline.analyses.layers import section_loading
from pipeline.analyses.stages import Stages
from pipeline.methods.strength import strength_gain
from pipeline.model.base import Json
from pipeline.model.site import Section


def _predicted(stages: Stages, index: int, day: float) -> Json:
    layer, load_kpa = stages.section.layers[index], max(stages.load_kpa(day), 0.0)
    consolidation, source = stages.mean(index, day) if load_kpa else (0.0, "design")
    entry: Json = {
        "time": stages.case.when(day),
        "load_kpa": load_kpa,
        "consolidation": consolidation,
        "source": source,
    }
    if consolidation is None:
        return {**entry, "ratio_method_kpa": None, "effective_stress_method_kpa": None}
    gain = strength_gain(
        layer.su_kpa or 0,
        load_kpa,
        consolidation,
        layer.strength_ratio,
        layer.phi_cu_deg,
        stages.section.strength_reduction,
    )
    return {**entry, **vars(gain)}


def _field_checks(case: Case, section: Section, top_m: float, bottom_m: float) -> list[tuple[float, Json]]:
    """Each sounding's mean over the layer."""
    found = []
    for gauge in case.gauges:
        for quantity, divisor in (("vane_kpa", 1.0), ("cone_kpa", section.cone_factor)):
            if not gauge.has(quantity):
                continue
            readings = gauge.readings[quantity]
            depths = (
                readings["depth_m"]
                if readings["depth_m"].any()
                else np.full(len(readings), gauge.settings.depth_m or -1.0)
            )
            inside = readings[usable(readings) & (depths > top_m) & (depths <= bottom_m)]
            for day in np.unique(days_of(inside)).tolist():
                su_kpa = float(inside["value"][days_of(inside) == day].mean()) / divisor
                found.append((day, {"instrument": gauge.name, "kind": quantity.removesuffix("_kpa"), "su_kpa": su_kpa}))
    return sorted(found, key=lambda entry: entry[0])


def run(case: Case) -> Outcome | None:
    section = case.section
    gaining = [
        at
        for at, layer in enumerate(section.layers if section else [])
        if layer.su_kpa is not None
        and not layer.drained
        and (layer.strength_ratio is not None or layer.phi_cu_deg is not None)
    ]
    if section is None or not gaining:
        return None
    load = section_loading(case)
    if load is None:
        return unknown("There is no load record.", None)
    stages, layers = Stages(case, section, load, with_vacuum=True), []
    for index in gaining:
        layer, top_m = section.layers[index], sum(above.thickness_m for above in section.layers[:index])
        checks = [
            {**check, **_predicted(stages, index, day)}
            for day, check in _field_checks(case, section, top_m, top_m + layer.thickness_m)
        ]
        predictions = [_predicted(stages, index, until) for _, until in stages.stage_ends]
        layers.append(
            {
                "name": layer.name,
                "top_m": top_m,
                "bottom_m": top_m + layer.thickness_m,
                "initial_kpa": layer.su_kpa,
                "stages": predictions,
                "field_checks": checks,
            }
        )
    settings = {"reduction": section.strength_reduction, "cone_factor": section.cone_factor}
    return Outcome({"name": case.name, "status": "ok", "layers": layers, "settings": settings}, due_day=case.today + 1)


ANALYSIS = Analysis("strength", 1, ("section",), run)
