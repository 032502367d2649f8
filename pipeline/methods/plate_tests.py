"""Bearing capacity and modulus from a plate test on soil (GB 50007) or composite ground (JGJ 79)."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.methods.codes import GENERAL
from pipeline.methods.common import Numbers, require_between, require_positive
from pipeline.methods.load_curve import PLUNGE_MM, Envelope, Pick, loading_envelope, no_pick, require_a_real_test
from pipeline.methods.pile_tests import chin, decourt, hansen

Shape = Literal["round", "square"]
SHAPE_FACTOR = {"round": 0.785, "square": 0.886}
# s/b by column type; the stricter end where the code gives a range
RELATIVE_SETTLEMENT = {"cfg": 0.010, "stone": 0.010, "cfg_in_gravel": 0.008, "lime_soil": 0.008, "mixed": 0.006}
CAUTIOUS = "This is more cautious than GB 50007, which would take the proportional limit."
WIDTH_CAP_M = 2.0
STEEP_FROM_RELATIVE_SETTLEMENT = 0.02
STRAIGHT_WITHIN = 0.15
BEND_MULTIPLE = 1.5


def plate_area_m2(width_m: float, shape: Shape) -> float:
    return width_m**2 * (math.pi / 4 if shape == "round" else 1)


def deformation_modulus_kpa(
    pressure_kpa: float, settlement_mm: float, width_m: float, shape: Shape = "square", poisson: float = 0.35
) -> float:
    """E0 = I0·(1 − μ²)·p·d/s.

    Source: Boussinesq's rigid plate on an elastic half-space; I0 is 0.785 for a round plate and 0.886 for a square
        one.
    Valid: on the straight part of a shallow test on uniform ground.
    Defaults: μ = 0.35 is usual for silty clay.
    """
    require_positive(pressure_kpa=pressure_kpa, settlement_mm=settlement_mm, width_m=width_m)
    require_between(0, 0.5, poisson=poisson)
    return SHAPE_FACTOR[shape] * (1 - poisson**2) * pressure_kpa * width_m * 1000 / settlement_mm


def proportional_limit(curve: Envelope) -> float | None:
    """The end of a straight start of three steps or more, if the curve then bends sharply and for good."""
    compliance = curve.compliance
    for at in range(3, len(compliance)):
        straight = curve.settlement_mm[at] / curve.load[at]
        if (
            straight > 0
            and np.abs(compliance[:at] / straight - 1).max() <= STRAIGHT_WITHIN
            and compliance[at:].min() >= BEND_MULTIPLE * straight
        ):
            return float(curve.load[at])
    return None


def _ultimate(curve: Envelope, width_m: float, unstable_kpa: float | None) -> Pick:
    candidates = {
        "step before a steep drop": curve.before_steep_drop(1000 * STEEP_FROM_RELATIVE_SETTLEMENT * width_m),
        "step before one not stable in 24 h": float(curve.load[curve.unstable.index(True)])
        if any(curve.unstable)
        else None,
        "step before the load marked unstable": float(curve.load[curve.load < unstable_kpa].max())
        if unstable_kpa
        else None,
        "peak load before plunging": float(curve.load[-1]) if curve.beyond_peak_mm >= PLUNGE_MM else None,
    }
    found = {rule: value for rule, value in candidates.items() if value is not None}
    if not found:  # reaching s/b = 0.06 ends a test but gives no ultimate load
        return Pick("ok", float(curve.load[-1]), "largest load", lower_bound=True)
    rule = min(found, key=found.__getitem__)
    return Pick("ok", found[rule], rule) if found[rule] > 0 else no_pick("The first load step already failed.")


@dataclass(frozen=True)
class PlateCapacity:
    characteristic: Pick
    ultimate: Pick
    modulus_kpa: float | None
    davisson: Pick
    chin: Pick
    decourt: Pick
    hansen: Pick
    not_valid: str | None = None  # why it is not a test as the code asks for one


def _why_not_valid(curve: Envelope, area_m2: float, has_failed: bool) -> str | None:
    least, fewest = GENERAL["least_plate_m2"], GENERAL["fewest_load_steps"]
    if area_m2 < least.value - 0.005:
        return f"The plate is {area_m2:.2f} m², and {least.clause} asks for {least.value:g} m²."
    if not has_failed and len(curve.rows) < fewest.value:
        return f"The test has {len(curve.rows)} load steps, and {fewest.clause} asks for {fewest.value:g}."
    return None


def plate_capacity(
    pressure_kpa: Numbers,
    settlement_mm: Numbers,
    width_m: float,
    shape: Shape = "square",
    composite: bool = False,
    relative_settlement: float = 0.01,
    poisson: float = 0.35,
    minutes: Numbers | None = None,
    unstable_pressure_kpa: float | None = None,
) -> PlateCapacity:
    """The proportional limit, or else the pressure at s/b; at most half the ultimate or the largest pressure.

    Source: GB 50007 appendix C for soil, and JGJ 79 appendix B for composite ground (recalled, not checked against
        the printed code).
    Valid: for the ground within about two plate widths of the surface. A composite plate's width counts as 2 m at
        most.
    Defaults: s/b = 0.01 is the codes' value for soil, and for stone and CFG columns in clay; μ = 0.35 is usual for
        silty clay.
    """
    require_positive(width_m=width_m, unstable_pressure_kpa=unstable_pressure_kpa)
    require_between(0.004, 0.02, relative_settlement=relative_settlement)
    curve = loading_envelope(pressure_kpa, settlement_mm, minutes)
    require_a_real_test(curve)
    reference_m = min(width_m, WIDTH_CAP_M) if composite else width_m
    characteristic = ultimate = (
        _ultimate(curve, reference_m, unstable_pressure_kpa)
        if len(curve.load) > 2
        else no_pick("Fewer than two load steps.")
    )
    modulus_kpa = None
    if ultimate.value is not None:
        value, rule = proportional_limit(curve), "proportional limit"
        if value is None:
            value, rule = (
                curve.load_at(1000 * relative_settlement * reference_m),
                f"pressure at s/b = {relative_settlement:g}",
            )
        characteristic = Pick("ok", value, rule)
        if value is None or value > ultimate.value / 2:
            is_cautious = ultimate.lower_bound and rule == "proportional limit" and value is not None
            value, rule = ultimate.value / 2, "half the largest load" if ultimate.lower_bound else "half the ultimate"
            characteristic = Pick("ok", value, rule, CAUTIOUS if is_cautious else None, ultimate.lower_bound)
        settled_mm = float(np.interp(value, curve.load, curve.settlement_mm))
        modulus_kpa = deformation_modulus_kpa(value, settled_mm, width_m, shape, poisson) if settled_mm > 0 else None
    not_valid = None if composite else _why_not_valid(curve, plate_area_m2(width_m, shape), not ultimate.lower_bound)
    return PlateCapacity(
        replace(characteristic, reason=not_valid) if not_valid and characteristic.value else characteristic,
        ultimate,
        modulus_kpa,
        no_pick("Applies to piles only."),
        chin(curve),
        decourt(curve),
        hansen(curve),
        not_valid,
    )
