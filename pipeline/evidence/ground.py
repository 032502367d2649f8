"""A section's soil as the design curve sees it."""

import numpy as np

from pipeline.evidence.loading import Loading, planned
from pipeline.evidence.scope import Scope
from pipeline.methods.common import InputError
from pipeline.methods.design_curve import DesignCurve, Ground, SoilLayer, design_curve
from pipeline.methods.thinning import evenly_spread
from pipeline.model.site import Section


def ground_of(section: Section | None) -> Ground | None:
    if section is None or not section.layers:
        return None
    layers = (
        SoilLayer(layer.thickness_m, layer.modulus_kpa, layer.cv_m2_year, layer.ch_m2_year, layer.drained)
        for layer in section.layers
    )
    return Ground(tuple(layers), section.drains, section.base_drains)


def main_layer(ground: Ground) -> int:
    """The soft layer that compresses most, or failing moduli, the thickest."""

    def weight(index: int) -> tuple[bool, float]:
        layer = ground.layers[index]
        return not layer.drained, layer.thickness_m / (layer.modulus_kpa or 1e6)

    return max(range(len(ground.layers)), key=weight)


def design_decay_per_day(section: Section | None) -> float | None:
    ground = ground_of(section)
    parts = ground.decays(main_layer(ground)) if ground and ground.drainage_path_m else None
    return max(parts)[1] if parts else None


def design_settlement(scope: Scope, load: Loading | None, until_day: float) -> DesignCurve | InputError | None:
    """The design curve under the centre. None where the section gives no moduli; the error if they do not do."""
    section, ground = scope.section, ground_of(scope.section)
    if section is None or ground is None or load is None or not any(layer.modulus_kpa for layer in ground.layers):
        return None
    ahead_days, ahead_kpa = planned(scope, load, float(load.days[-1]))
    keep = evenly_spread(len(load.days), 300)
    load_days, load_kpa = np.append(load.days[keep], ahead_days), np.append(load.load_kpa[keep], ahead_kpa)
    crest_m = slope_m = None
    if section.geometry and load.fill_kpa.max() > 0 and not load.vacuum_kpa.any():
        height_m = min(float(load.fill_kpa.max()) / scope.fill_weight_kn_m3, section.geometry.highest_m)
        crest_m, slope_m = section.geometry.crest_half_width_m(height_m), section.geometry.side_slope * height_m
    days = np.linspace(load_days[0], max(until_day, load_days[-1]), 80)
    try:
        return design_curve(days, load_days, load_kpa, ground, crest_m, slope_m, section.settlement_factor)
    except InputError as error:
        return error
