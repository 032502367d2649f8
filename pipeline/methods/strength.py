"""Gain in undrained strength under a consolidating load (Lin, Guo and Zhang, equations 4 to 6)."""

import math
from dataclasses import dataclass

from pipeline.methods.common import require, require_between, require_positive


@dataclass(frozen=True)
class StrengthGain:
    ratio_method_kpa: float | None
    effective_stress_method_kpa: float | None


def strength_gain(
    initial_kpa: float,
    load_kpa: float,
    consolidation: float,
    ratio: float | None = None,
    phi_cu_deg: float | None = None,
    reduction: float = 0.85,
) -> StrengthGain:
    """su = su0 + (cu/p)·Δp·U, and su = η·(su0 + Δp·U·tan φcu). Δp is the surface load: true under a wide fill.

    Source: Lin, Guo and Zhang, equation 4 for the ratio method, and equations 5 and 6 for the effective-stress
        method.
    Valid: for normally consolidated clay under the middle of the fill. Towards the toe the gain is smaller.
    Defaults: the reduction η = 0.85 is the paper's.
    """
    require(ratio is not None or phi_cu_deg is not None, "give ratio or phi_cu_deg, or both")
    require_between(0, math.inf, initial_kpa=initial_kpa, load_kpa=load_kpa)
    require_between(0, 1, consolidation=consolidation, ratio=ratio, reduction=reduction)
    require_between(0, 50, phi_cu_deg=phi_cu_deg)
    require_positive(reduction=reduction)
    gained_kpa = load_kpa * consolidation
    return StrengthGain(
        None if ratio is None else initial_kpa + ratio * gained_kpa,
        None if phi_cu_deg is None else reduction * (initial_kpa + gained_kpa * math.tan(math.radians(phi_cu_deg))),
    )
