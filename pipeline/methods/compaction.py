"""Depth of dynamic compaction (Wang Chenghua's review). Q is the tamper's weight and H its drop."""

import math
from dataclasses import dataclass

from pipeline.methods.common import require, require_between, require_positive

# From 40 sites; four in five lay in this range:
MEAN_ALPHA = 0.579
USUAL_ALPHA = (0.40, 0.70)
EFFICIENCY = 0.67
SHAPE_FACTOR = 0.79


@dataclass(frozen=True)
class CompactionDepth:
    depth_m: float
    usual_range_m: tuple[float, float]
    alpha: float


def compaction_depth(
    weight_kn: float, drop_m: float, alpha: float | None = None, measured_depth_m: float | None = None
) -> CompactionDepth:
    """h = α·√(Q·H/10). With a measured depth, α is back-calculated.

    Source: Wang Chenghua, equation 2: Menard's formula with a correction factor.
    Valid: as a first estimate; it takes no account of the soil or of the tamper's size.
    Defaults: α = 0.579 is the mean of the paper's 40 sites, four in five of which lay between 0.40 and 0.70.
    """
    require_positive(weight_kn=weight_kn, drop_m=drop_m, alpha=alpha, measured_depth_m=measured_depth_m)
    require(alpha is None or measured_depth_m is None, "give alpha or measured_depth_m, not both")
    root = math.sqrt(weight_kn * drop_m / 10)
    alpha = measured_depth_m / root if measured_depth_m else alpha or MEAN_ALPHA
    return CompactionDepth(alpha * root, (USUAL_ALPHA[0] * root, USUAL_ALPHA[1] * root), alpha)


def impact_pressure_kpa(
    weight_kn: float, drop_m: float, area_m2: float, crater_m: float, efficiency: float = EFFICIENCY
) -> float:
    """p = 2ηQH/(A·Δh), from the crater of one blow.

    Source: Wang Chenghua, equation 4.
    Valid: for a single blow, taking the impact as a static pressure.
    Defaults: η = 0.67 is the efficiency that the paper advises with its equation 7.
    """
    require_positive(weight_kn=weight_kn, drop_m=drop_m, area_m2=area_m2, crater_m=crater_m)
    require_between(0.1, 1, efficiency=efficiency)
    return 2 * efficiency * weight_kn * drop_m / (area_m2 * crater_m)


@dataclass(frozen=True)
class QuasiStatic:
    pressure_kpa: float
    depth_m: float


def quasi_static_depth(
    weight_kn: float,
    drop_m: float,
    diameter_m: float,
    modulus_kpa: float,
    modulus_ratio: float,
    unit_weight_kn_m3: float,
    poisson: float = 0.35,
) -> QuasiStatic:
    """For uniform ground above water. `modulus_ratio` is k = Ed/(E0 − Ed) from a plate test, about 1/7 to 1.

    Source: Wang Chenghua, equations 7, 8 and 10. Equation 7 is used with D³; the D⁵ of the scanned paper fails on
        units.
    Valid: for a round tamper, and depths over twice its diameter.
    Defaults: η = 0.67 and ω = 0.79 are the paper's; μ = 0.35 is usual for silty clay.
    """
    require_positive(weight_kn=weight_kn, drop_m=drop_m, diameter_m=diameter_m, modulus_kpa=modulus_kpa)
    require_positive(modulus_ratio=modulus_ratio, unit_weight_kn_m3=unit_weight_kn_m3)
    require_between(0, 0.5, poisson=poisson)
    energy = 4 * EFFICIENCY * modulus_ratio * modulus_kpa * weight_kn * drop_m
    pressure = math.sqrt(energy / (math.pi * (1 - poisson**2) * SHAPE_FACTOR * diameter_m**3))
    return QuasiStatic(pressure, 0.135 * pressure / (0.2 * unit_weight_kn_m3 + 0.024 * pressure / diameter_m))
