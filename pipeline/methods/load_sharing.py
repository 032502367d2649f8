"""How piles and soil share a load (Zhou, Ye and Han, on small bored piles)."""

import math
from dataclasses import dataclass

from pipeline.methods.common import Numbers, require, require_between, require_positive
from pipeline.methods.load_curve import loading_envelope
from pipeline.methods.replacement import pile_area_m2

RELATIVE_SETTLEMENTS = (0.002, 0.004, 0.006, 0.008, 0.010, 0.012, 0.014)


@dataclass(frozen=True)
class Sharing:
    stress_ratio: float  # n
    soil_share: float  # ξ
    relative_settlement: float | None = None


def load_sharing(
    composite_load_kn: float,
    pile_load_kn: float,
    plate_area_m2: float,
    diameter_m: float,
    relative_settlement: float | None = None,
) -> Sharing:
    """From a composite and a single-pile load at equal relative settlement.

    Source: Zhou, Ye and Han, equation 1: the composite load is the pile's plus the soil's. n is the ratio of their
        stresses, and ξ the soil's share.
    Valid: for one pile under the plate, taken to behave there as it does alone.
    """
    require_positive(pile_load_kn=pile_load_kn, diameter_m=diameter_m)
    require(composite_load_kn > pile_load_kn, "the composite load must exceed the pile's")
    require(plate_area_m2 > pile_area_m2(diameter_m), "the plate must be larger than the pile")
    soil_kn, pile_m2 = composite_load_kn - pile_load_kn, pile_area_m2(diameter_m)
    return Sharing(
        pile_load_kn / pile_m2 / (soil_kn / (plate_area_m2 - pile_m2)), soil_kn / composite_load_kn, relative_settlement
    )


def sharing_from_tests(
    composite_load_kn: Numbers,
    composite_settlement_mm: Numbers,
    pile_load_kn: Numbers,
    pile_settlement_mm: Numbers,
    plate_area_m2: float,
    diameter_m: float,
) -> list[Sharing]:
    """At each s/b' = s/d that both curves reach, b' being the plate's equal-area diameter.

    Source: Zhou, Ye and Han, equation 1: the composite load is the pile's plus the soil's.
    Valid: for one pile under the plate, at relative settlements from 0.002 to 0.014. Neither curve is extrapolated.
    """
    require_positive(plate_area_m2=plate_area_m2, diameter_m=diameter_m)
    composite, pile = (
        loading_envelope(composite_load_kn, composite_settlement_mm),
        loading_envelope(pile_load_kn, pile_settlement_mm),
    )
    found = []
    for relative in RELATIVE_SETTLEMENTS:
        reach_mm = 1000 * relative * (1 - 1e-9)
        total_kn, pile_kn = (
            composite.load_at(reach_mm * math.sqrt(4 * plate_area_m2 / math.pi)),
            pile.load_at(reach_mm * diameter_m),
        )
        if total_kn and pile_kn and total_kn > pile_kn:
            found.append(load_sharing(total_kn, pile_kn, plate_area_m2, diameter_m, relative))
    return found


def sharing_from_cells(pile_pressure_kpa: float, soil_pressure_kpa: float, replacement_ratio: float) -> Sharing:
    """From pressure cells on a pile head and on the soil beside it.

    Source: equilibrium of one cell of the layout: ξ = (1 − m)/(1 + m·(n − 1)).
    Valid: where each pressure cell reads the mean stress of its part.
    """
    require_positive(pile_pressure_kpa=pile_pressure_kpa, soil_pressure_kpa=soil_pressure_kpa)
    require(0 < replacement_ratio < 1, "replacement_ratio must be between 0 and 1")
    stress_ratio = pile_pressure_kpa / soil_pressure_kpa
    return Sharing(stress_ratio, (1 - replacement_ratio) / (1 + replacement_ratio * (stress_ratio - 1)))


def cap_capacity_kn(piles: int, pile_capacity_kn: float, soil_share: float) -> float:
    """Piles × pile capacity/(1 − ξ).

    Source: Zhou, Ye and Han, from the soil's share ξ of their equation 1.
    Valid: for friction piles under a cap that stays in contact with the ground. It counts no group effect.
    """
    require_positive(piles=piles, pile_capacity_kn=pile_capacity_kn)
    require_between(0, 0.9, soil_share=soil_share)
    return piles * pile_capacity_kn / (1 - soil_share)
