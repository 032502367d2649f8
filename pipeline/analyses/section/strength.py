"""Strength gain per layer and stage, beside the vane and cone checks."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.analyses.section.ground_today import consolidation_of
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.sensors.sounding import SoundingKind
from pipeline.evidence.section.consolidation import LayerConsolidation, Source
from pipeline.methods.strength import StrengthGain, strength_gain
from pipeline.model.records import Record, When
from pipeline.model.site import Layer


class PredictedStrength(Record):
    time: When
    load_kpa: float
    consolidation: float | None
    source: Source
    """Of the consolidation."""
    ratio_method_kpa: float | None
    effective_stress_method_kpa: float | None


class FieldStrength(PredictedStrength):
    """A sounding's mean over the layer, beside the prediction for its date."""

    instrument: str
    kind: SoundingKind
    su_kpa: float


class LayerStrength(Record):
    name: str
    top_m: float
    bottom_m: float
    initial_kpa: float
    stages: list[PredictedStrength]
    field_checks: list[FieldStrength]


class StrengthSettings(Record):
    reduction: float
    cone_factor: float


class StrengthResult(Record):
    """The `strength` analysis of a section."""

    name: str
    status: Literal["ok"]
    layers: list[LayerStrength]
    settings: StrengthSettings
    notes: list[str] = []
    """Where one instrument overrules another."""


def _gains_strength(layer: Layer) -> bool:
    has_a_method = layer.strength_ratio is not None or layer.phi_cu_deg is not None
    return layer.su_kpa is not None and not layer.drained and has_a_method


def _predicted(stages: LayerConsolidation, index: int, day: float) -> PredictedStrength:
    layer, load_kpa = stages.section.layers[index], max(stages.load_kpa(day), 0.0)
    consolidation, source = stages.mean(index, day) if load_kpa else (0.0, "design")
    gain = StrengthGain(None, None)
    if consolidation is not None:
        gain = strength_gain(
            layer.mean_su_kpa,
            load_kpa,
            consolidation,
            layer.strength_ratio,
            layer.phi_cu_deg,
            stages.section.strength_reduction,
        )
    return PredictedStrength(
        time=stages.scope.when(day),
        load_kpa=load_kpa,
        consolidation=consolidation,
        source=source,
        ratio_method_kpa=gain.ratio_method_kpa,
        effective_stress_method_kpa=gain.effective_stress_method_kpa,
    )


def _layer(stages: LayerConsolidation, index: int) -> LayerStrength:
    layer, (top_m, bottom_m) = stages.section.layers[index], stages.section.depths_m(index)
    return LayerStrength(
        name=layer.name,
        top_m=top_m,
        bottom_m=bottom_m,
        initial_kpa=layer.mean_su_kpa,
        stages=[_predicted(stages, index, until) for _, until in stages.stage_ends],
        field_checks=[
            FieldStrength(
                instrument=test.instrument,
                kind=test.kind,
                su_kpa=test.su_kpa,
                **_predicted(stages, index, test.day).given(),
            )
            for test in stages.soundings[index]
        ],
    )


def run(case: Case) -> Outcome[StrengthResult | Unavailable] | None:
    section = case.scope.section
    gaining = [at for at, layer in enumerate(section.layers if section else []) if _gains_strength(layer)]
    if section is None or not gaining:
        return None
    if (stages := consolidation_of(case.section)) is None:
        return unknown("There is no load record.", None)
    result = StrengthResult(
        name=case.name,
        status="ok",
        layers=[_layer(stages, index) for index in gaining],
        settings=StrengthSettings(reduction=section.strength_reduction, cone_factor=section.cone_factor),
        notes=stages.remarks,
    )
    return Outcome(result, due_day=case.scope.today + 1)


ANALYSIS = Analysis("strength", 3, ("section",), run, can_wait=True)
