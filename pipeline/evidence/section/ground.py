"""A section's soil as the methods see it."""

from dataclasses import fields

import numpy as np

from pipeline.evidence.scope import Scope
from pipeline.methods.compression import LEAST_STRESS_KPA, SoilLayer
from pipeline.methods.creep import share_after_surcharge
from pipeline.methods.ground import Ground
from pipeline.model.site import Section

SOFT_KPA = 40.0  # the upper limit of soft clay in BS 5930 (recalled)

USUAL_STRESS_KPA = 50.0  # effective, 7 m down in soft clay; for ground that is not described. Judgement
SOIL_FIELDS = [field.name for field in fields(SoilLayer)]


def ground_of(section: Section | None) -> Ground | None:
    if section is None or not section.layers:
        return None
    layers = (SoilLayer(**{name: getattr(layer, name) for name in SOIL_FIELDS}) for layer in section.layers)
    water_depth_m = section.water_depth_m if "water_depth_m" in section.model_fields_set else None
    return Ground(tuple(layers), section.drains, section.base_drains, water_depth_m)


def main_layer(ground: Ground) -> int:
    """The soft layer that compresses most, or failing moduli, the thickest."""

    def weight(index: int) -> tuple[bool, float]:
        layer, modulus_kpa = ground.layers[index], ground.layers[index].modulus_kpa or 1e6
        if layer.compression_index and layer.void_ratio:  # the tangent modulus, as a usual fill would find it
            stress_kpa = ground.effective_stress_kpa(ground.top_m(index) + layer.thickness_m / 2) + 30
            modulus_kpa = 2.3 * (1 + layer.void_ratio) * stress_kpa / layer.compression_index
        return not layer.drained, layer.thickness_m / modulus_kpa

    return max(range(len(ground.layers)), key=weight)


def design_decay_per_day(section: Section | None) -> float | None:
    if (ground := ground_of(section)) is None or ground.layers[main := main_layer(ground)].drained:
        return None
    parts = ground.decays(main)
    return max(parts)[1] if parts else None


def has_creep_index(section: Section | None) -> bool:
    return section is not None and any(layer.creep_index is not None for layer in section.layers)


def creep_mm_per_cycle(section: Section | None, reached_kpa: float, staying_kpa: float) -> float | None:
    """Σ Cα·H/(1 + e0), less where the ground has consolidated under more load than stays. None with no Cα."""
    if section is None or not has_creep_index(section):
        return None
    ground, total_mm = ground_of(section), 0.0
    for index, layer in enumerate(section.layers):
        if ground and layer.creep_index and layer.void_ratio:
            depths_m = ground.top_m(index) + layer.thickness_m * np.array([0.1, 0.3, 0.5, 0.7, 0.9])
            initial_kpa = np.maximum([ground.effective_stress_kpa(depth_m) for depth_m in depths_m], LEAST_STRESS_KPA)
            share = float(share_after_surcharge(initial_kpa + reached_kpa, initial_kpa + staying_kpa).mean())
            total_mm += 1000 * share * layer.thickness_m * layer.creep_index / (1 + layer.void_ratio)
    return total_mm


def assumed_creep_left(section: Section | None, reached_kpa: float, staying_kpa: float) -> float:
    """The share of it that a surcharge leaves, in the middle of the main layer."""
    initial_kpa = USUAL_STRESS_KPA
    if ground := ground_of(section):
        main = main_layer(ground)
        initial_kpa = max(
            ground.effective_stress_kpa(ground.top_m(main) + ground.layers[main].thickness_m / 2), LEAST_STRESS_KPA
        )
    return float(share_after_surcharge(np.array(initial_kpa + reached_kpa), np.array(initial_kpa + staying_kpa)))


def is_soft(scope: Scope) -> bool:
    """Known to be soft, and not piled."""
    layers = scope.section.layers if scope.section else []
    has_soft = any(not layer.drained and layer.su_kpa is not None and layer.su_kpa < SOFT_KPA for layer in layers)
    return has_soft and scope.unloading.preset != "railway_ballastless"
