"""Composite foundations: fspk = λ·m·Ra/Ap + α·β·(1 − m)·fsk.

β follows He, Zhang and Du (2003); the depth correction follows Zhou Zaiyang (2024).
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import (
    Check,
    Numbers,
    Verdict,
    at_least,
    columns,
    require,
    require_between,
    require_positive,
    worst,
)
from pipeline.methods.replacement import pile_area_m2

USUAL_BETA = {
    "cfg": (0.75, 1.0),
    "cfg_in_gravel": (0.75, 1.0),
    "stone": (0.75, 1.2),
    "lime_soil": (0.75, 1.2),
    "mixed": (0.1, 0.9),
}
MAX_REPLACEMENT = math.pi / (2 * math.sqrt(3))  # touching piles


@dataclass(frozen=True)
class PileType:
    diameter_m: float
    replacement_ratio: float
    capacity_kn: float
    factor: float = 1.0  # λ

    def __post_init__(self) -> None:
        require_positive(diameter_m=self.diameter_m, pile_capacity_kn=self.capacity_kn, pile_factor=self.factor)
        require(0 < self.replacement_ratio < 1, "replacement_ratio must be between 0 and 1")

    @property
    def share_kpa(self) -> float:
        return self.factor * self.replacement_ratio * self.capacity_kn / pile_area_m2(self.diameter_m)


def composite_capacity_kpa(
    piles: list[PileType], soil_capacity_kpa: float, beta: float, soil_factor: float = 1.0
) -> float:
    """fspk. Each pile type adds its own term.

    Source: fspk = λ·m·Ra/Ap + α·β·(1 − m)·fsk, as in He, Zhang and Du (2003) and Zhou Zaiyang (2024).
    Valid: for bonded columns under a cushion, before any correction for depth.
    Defaults: λ = α = 1 count the pile and the soil as tested.
    """
    require_positive(soil_capacity_kpa=soil_capacity_kpa, soil_factor=soil_factor)
    require_between(0, 3, beta=beta)
    soil_ratio = 1 - sum(pile.replacement_ratio for pile in piles)
    require(piles and soil_ratio > 0, "give at least one pile type, with ratios that add to less than 1")
    return sum(pile.share_kpa for pile in piles) + soil_factor * beta * soil_ratio * soil_capacity_kpa


@dataclass(frozen=True)
class Beta:
    beta: float
    status: Verdict
    capacity_at_beta_1_kpa: float
    error_at_beta_1: float  # as a share of the measured capacity
    reason: str | None = None


def beta(
    diameter_m: float,
    replacement_ratio: float,
    pile_capacity_kn: float,
    soil_capacity_kpa: float,
    composite_capacity_kpa: float,
    pile_factor: float = 1.0,
    soil_factor: float = 1.0,
    usual_range: tuple[float, float] = USUAL_BETA["cfg"],
) -> Beta:
    """The soil's share β, back-calculated. It is exact: a value outside the usual range is flagged, never clipped.

    Source: He, Zhang and Du (2003): β = (fspk − λ·m·Ra/Ap)/(α·(1 − m)·fsk).
    Valid: where the three capacities come from tests on the same ground. An error in any of them goes wholly into
        β.
    Defaults: λ = α = 1. The usual range of 0.75 to 1.0 is for CFG piles; the paper's nine tests gave 0.91 to 1.01.
    """
    require_positive(
        soil_capacity_kpa=soil_capacity_kpa, composite_capacity_kpa=composite_capacity_kpa, soil_factor=soil_factor
    )
    piles_kpa = PileType(diameter_m, replacement_ratio, pile_capacity_kn, pile_factor).share_kpa
    soil_kpa = soil_factor * (1 - replacement_ratio) * soil_capacity_kpa
    value, (low, high) = (composite_capacity_kpa - piles_kpa) / soil_kpa, usual_range
    reason = None if low <= value <= high else f"β = {value:.3f} is outside the usual {low:g} to {high:g}."
    return Beta(
        value,
        "warning" if reason else "ok",
        piles_kpa + soil_kpa,
        (piles_kpa + soil_kpa) / composite_capacity_kpa - 1,
        reason,
    )


@dataclass(frozen=True)
class BetaSummary:
    count: int
    lowest: float
    highest: float
    mean: float
    suggested: float | None
    basis: str


def summarise_beta(values: Numbers) -> BetaSummary:
    """Range, mean, and for design the mean less one standard deviation, at most 1 and rounded down to 0.01.

    Source: the range and mean are as He, Zhang and Du (2003) report them. The design value is softground's own
        rule.
    Valid: for three tests or more on one type of column.
    """
    (betas,) = columns(values=values)
    require(len(betas), "values must not be empty")
    suggested, basis = None, "Three tests are needed for a design value."
    if len(betas) >= 3:
        cautious = math.floor(100 * min(float(betas.mean() - np.std(betas, ddof=1)), 1.0) + 1e-9) / 100
        suggested, basis = (
            (cautious, "Mean less one standard deviation, at most 1.")
            if cautious > 0
            else (None, "The tests scatter too much for a design value.")
        )
    return BetaSummary(len(betas), float(betas.min()), float(betas.max()), float(betas.mean()), suggested, basis)


@dataclass(frozen=True)
class Remedy:
    pile_capacity_kn: float  # at today's replacement ratio
    replacement_ratio: float | None  # with today's pile; None if even touching piles would not do
    triangle_spacing_m: float | None
    square_spacing_m: float | None


@dataclass(frozen=True)
class Acceptance:
    status: Verdict
    corrected_capacity_kpa: float  # fspa
    required_pile_capacity_kn: float  # Ra'
    replacement_ratio: float
    required_column_strength_kpa: float
    checks: tuple[Check, ...]
    remedy: Remedy | None


@dataclass(frozen=True)
class _Layout:
    """The capacity formula for one design, to be solved for whichever term is wanted."""

    capacity_kpa: float  # fspk
    diameter_m: float
    pile_factor: float  # λ
    soil_share: float  # α·β

    def pile_kpa(self, pile_kn: float) -> float:
        return self.pile_factor * pile_kn / pile_area_m2(self.diameter_m)

    def carries_kpa(self, ratio: float, pile_kn: float, soil_kpa: float) -> float:
        return (
            PileType(self.diameter_m, ratio, pile_kn, self.pile_factor).share_kpa
            + self.soil_share * (1 - ratio) * soil_kpa
        )

    def ratio_needed(self, pile_kn: float, soil_kpa: float) -> float | None:
        soil_term, pile_term = self.soil_share * soil_kpa, self.pile_kpa(pile_kn)
        needed = (self.capacity_kpa - soil_term) / (pile_term - soil_term) if pile_term > soil_term else math.inf
        return needed if 0 < needed <= MAX_REPLACEMENT else None

    def pile_needed_kn(self, ratio: float, soil_kpa: float) -> float:
        return (self.capacity_kpa - self.soil_share * (1 - ratio) * soil_kpa) / ratio / self.pile_kpa(1)

    def remedy(self, ratio: float, pile_kn: float, soil_kpa: float, required_kn: float) -> Remedy:
        """With these piles the ratio is never under today's: a foundation that fails is not mended by fewer."""
        needed = self.ratio_needed(pile_kn, soil_kpa)
        if needed is None:
            return Remedy(required_kn, None, None, None)
        needed = max(needed, ratio)
        square_m = math.sqrt(pile_area_m2(self.diameter_m) / needed)
        return Remedy(
            required_kn,
            needed,
            square_m * math.sqrt(2 / math.sqrt(3)),
            square_m if square_m >= self.diameter_m else None,
        )


def acceptance(
    composite_capacity_kpa: float,
    pile_capacity_kn: float,
    soil_capacity_kpa: float,
    diameter_m: float,
    beta: float,
    depth_m: float = 0.5,
    overburden_kn_m3: float = 18.0,
    pile_factor: float = 1.0,
    soil_factor: float = 1.0,
    replacement_ratio: float | None = None,
    tested_pile_kn: float | None = None,
    tested_soil_kpa: float | None = None,
    column_strength_kpa: float | None = None,
) -> Acceptance:
    """Accept a foundation from its parts: piles against Ra' = Ra·fspa/fspk, soil against fsk.

    The first values are the design's. With no `replacement_ratio`, the one that the design needs is used.

    Source: Zhou Zaiyang (2024): fspa = fspk + γm·(d − 0.5). The column's strength, fcu ≥ 4·λ·Ra/Ap raised for
        depth, is JGJ 79's rule from a secondary source.
    Valid: for bonded columns, where the pile-soil stress ratio stays the same under the corrected load.
    Defaults: a depth of 0.5 m gives no correction; γm = 18 kN/m³ is usual soil above water; λ = α = 1.
    """
    require_positive(
        composite_capacity_kpa=composite_capacity_kpa,
        pile_capacity_kn=pile_capacity_kn,
        soil_capacity_kpa=soil_capacity_kpa,
    )
    require_positive(
        diameter_m=diameter_m,
        beta=beta,
        overburden_kn_m3=overburden_kn_m3,
        pile_factor=pile_factor,
        soil_factor=soil_factor,
    )
    require_positive(
        tested_pile_kn=tested_pile_kn, tested_soil_kpa=tested_soil_kpa, column_strength_kpa=column_strength_kpa
    )
    require_between(0, 100, depth_m=depth_m)
    depth_kpa = overburden_kn_m3 * max(depth_m - 0.5, 0)
    corrected_kpa = composite_capacity_kpa + depth_kpa
    raised = corrected_kpa / composite_capacity_kpa
    layout = _Layout(composite_capacity_kpa, diameter_m, pile_factor, soil_factor * beta)
    ratio = replacement_ratio or layout.ratio_needed(pile_capacity_kn, soil_capacity_kpa) or 0.0
    require(ratio > 0, "no replacement ratio gives this capacity from these piles and this soil")
    designed_kpa = layout.carries_kpa(ratio, pile_capacity_kn, soil_capacity_kpa)
    strength_kpa = 4 * layout.pile_kpa(pile_capacity_kn) * (1 + depth_kpa / corrected_kpa)
    checks = [
        at_least("pile_capacity_kn", tested_pile_kn, round(pile_capacity_kn * raised, 6)),
        at_least("soil_capacity_kpa", tested_soil_kpa, soil_capacity_kpa),
        at_least("design_capacity_kpa", designed_kpa, 0.995 * composite_capacity_kpa),  # ratios are quoted rounded
        *([at_least("column_strength_kpa", column_strength_kpa, strength_kpa)] if column_strength_kpa else []),
    ]
    remedy = None
    if any(check.verdict == "action" for check in checks[:3]):
        soil_kpa = min(tested_soil_kpa or soil_capacity_kpa, soil_capacity_kpa)
        pile_kn = min(tested_pile_kn / raised, pile_capacity_kn) if tested_pile_kn else pile_capacity_kn
        required_kn = raised * max(layout.pile_needed_kn(ratio, soil_kpa), pile_capacity_kn)
        remedy = layout.remedy(ratio, pile_kn, soil_kpa, required_kn)
    return Acceptance(
        worst(check.verdict for check in checks),
        corrected_kpa,
        pile_capacity_kn * raised,
        ratio,
        strength_kpa,
        tuple(checks),
        remedy,
    )
