"""Capacity of a single pile from a static load test."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.methods.codes import GENERAL
from pipeline.methods.common import Floats, Numbers, fit_line, require, require_positive
from pipeline.methods.load_curve import PLUNGE_MM, Envelope, Pick, loading_envelope, no_pick, require_a_real_test

GRADUAL_LIMIT_MM = GENERAL["pile_settlement_mm"].value
HIGHEST_LOAD_KN = 2e5  # judgement: beyond any rig for a static test
PLUNGE_MULTIPLE = 8.0
MAX_EXTRAPOLATION = 2.0
MIN_CORRELATION = 0.95


def jgj106_ultimate(curve: Envelope, diameter_m: float | None = None, unstable_load: float | None = None) -> Pick:
    """The lowest load that any of JGJ 106's rules gives; failing all, the largest load, as a lower bound."""
    q, s = curve.load, curve.settlement_mm
    if len(q) < 3:
        return no_pick("Fewer than two load steps.")
    limit_mm = 50 * diameter_m if diameter_m and diameter_m >= 0.8 else GRADUAL_LIMIT_MM
    gained = np.diff(s)
    unstable = [at for at in range(1, len(gained)) if curve.unstable[at] and gained[at] > 2 * gained[at - 1]]
    # A finely stepped test plunges without any one step being five times the last.
    plunges = [
        at
        for at in range(1, len(q) - 2)
        if s[-1] - s[at] >= PLUNGE_MM and curve.compliance[at:].min() > PLUNGE_MULTIPLE * curve.secant(at) > 0
    ]
    candidates = {
        "step before one not stable in 24 h": float(q[unstable[0]]) if unstable else None,
        "start of a steep drop": curve.before_steep_drop(GRADUAL_LIMIT_MM),
        "step before one whose s-log t curve bends down": float(q[curve.bends_down.index(True)])
        if any(curve.bends_down)
        else None,
        "start of plunging": float(q[plunges[0]]) if plunges else None,
        "step before the load marked unstable": float(q[q < unstable_load].max()) if unstable_load else None,
        "load at 0.05 D" if limit_mm > GRADUAL_LIMIT_MM else "load at 40 mm": curve.load_at(limit_mm),
        "peak load before plunging": float(q[-1]) if curve.beyond_peak_mm >= PLUNGE_MM else None,
    }
    found = {rule: value for rule, value in candidates.items() if value is not None}
    if not found:
        return Pick("ok", float(q[-1]), "largest load", lower_bound=True)
    rule = min(found, key=found.__getitem__)
    return Pick("ok", found[rule], rule) if found[rule] > 0 else no_pick("The first load step already failed.")


def davisson(
    curve: Envelope, diameter_m: float | None, length_m: float | None, axial_stiffness_kn: float | None
) -> Pick:
    """Where the curve crosses s = QL/(AE) + 3.8 mm + D/120."""
    if not (diameter_m and length_m and axial_stiffness_kn):
        return no_pick("Needs the pile's diameter, length and modulus.")
    gap = curve.settlement_mm - (1000 * curve.load * length_m / axial_stiffness_kn + 3.8 + 1000 * diameter_m / 120)
    crossed = np.flatnonzero(gap >= 0)
    if not len(crossed):
        if gap[-1] + curve.beyond_peak_mm >= 0:
            return Pick("ok", float(curve.load[-1]), "Davisson offset line")
        return no_pick("The curve does not reach the offset line.")
    around = slice(int(crossed[0]) - 1, int(crossed[0]) + 1)
    return Pick("ok", float(np.interp(0, gap[around], curve.load[around])), "Davisson offset line")


def _late_part(curve: Envelope, share: float) -> tuple[Floats, Floats]:
    """Points from `share` of the largest load on, and at least the last three."""
    moving = curve.settlement_mm > 0
    q, s = curve.load[moving], curve.settlement_mm[moving]
    first = max(min(int(q.searchsorted(share * curve.load[-1])), len(q) - 3), 0)
    return q[first:], s[first:]


def _extrapolation(curve: Envelope, x: Floats, y: Floats, rule: str, sign: int) -> Pick:
    """Chin (sign 1) reads 1/slope; Decourt (sign −1) reads where the line meets the load axis."""
    if len(x) < 3:
        return no_pick("Fewer than three points to fit.")
    line = fit_line(x, y)
    if not sign * line.correlation >= MIN_CORRELATION:
        return no_pick("The last points do not lie on the method's straight line.")
    return _bounded(curve, 1 / line.slope if sign > 0 else -line.intercept / line.slope, rule, True)


def _bounded(curve: Envelope, value: float, rule: str, extrapolated: bool) -> Pick:
    largest = float(curve.load[-1])
    if not 0.9 * largest <= value <= MAX_EXTRAPOLATION * largest:
        return no_pick(
            f"The method gives {value / largest:.1f} times the largest load, too far from the test to trust."
        )
    return Pick("ok", value, rule, extrapolated=extrapolated)


def chin(curve: Envelope) -> Pick:
    q, s = _late_part(curve, 0.5)
    return _extrapolation(curve, s, s / q, "Chin: s/Q against s", 1)


def decourt(curve: Envelope) -> Pick:
    q, s = _late_part(curve, 0.5)
    return _extrapolation(curve, q, q / s, "Decourt: Q/s against Q", -1)


def hansen(curve: Envelope) -> Pick:
    """Brinch Hansen's 80 % criterion: √s/Q = C1·s + C2, and Qu = 1/(2√(C1·C2)) at s = C2/C1."""
    q, s = _late_part(curve, 0.9)
    if len(q) < 3:
        return no_pick("Fewer than three points to fit.")
    c2, c1, correlation = fit_line(s, np.sqrt(s) / q)
    if not (c1 > 0 and c2 > 0 and correlation >= 0.9):
        return no_pick("The last points do not lie on the method's straight line.")
    if c2 / c1 / 4 > s[-1]:
        return no_pick("The test stopped short of the method's 80 % point.")
    return _bounded(curve, 1 / (2 * math.sqrt(c1 * c2)), "Hansen 80 %", bool(c2 / c1 > s[-1]))


@dataclass(frozen=True)
class PileCapacity:
    characteristic: Pick  # Ra = Qu/2
    ultimate: Pick
    davisson: Pick
    chin: Pick
    decourt: Pick
    hansen: Pick


def pile_capacity(
    load_kn: Numbers,
    settlement_mm: Numbers,
    diameter_m: float | None = None,
    length_m: float | None = None,
    axial_stiffness_kn: float | None = None,
    minutes: Numbers | None = None,
    unstable_load_kn: float | None = None,
) -> PileCapacity:
    """A pile test by JGJ 106, Davisson, Chin, Decourt and Hansen. Readings are in the order taken.

    Source: JTG/T 3512-2020 5.4.2 and JGJ 106 for Qu and Ra = Qu/2. The other four are as their functions give them,
        from secondary sources.
    Valid: for a static compression test. Chin, Decourt and Hansen extrapolate, and are refused beyond twice the
        largest load.
    Defaults: with no diameter, a gradual curve is read at 40 mm, the code's figure for piles under 800 mm.
    """
    require_positive(
        diameter_m=diameter_m,
        length_m=length_m,
        axial_stiffness_kn=axial_stiffness_kn,
        unstable_load_kn=unstable_load_kn,
    )
    curve = loading_envelope(load_kn, settlement_mm, minutes)
    require_a_real_test(curve)
    require(curve.load[-1] <= HIGHEST_LOAD_KN, "no pile is tested to such a load; check that the unit is kN")
    half = ultimate = jgj106_ultimate(curve, diameter_m, unstable_load_kn)
    if ultimate.value is not None:
        half = Pick("ok", ultimate.value / 2, "half the ultimate", lower_bound=ultimate.lower_bound)
    offset = davisson(curve, diameter_m, length_m, axial_stiffness_kn)
    return PileCapacity(half, ultimate, offset, chin(curve), decourt(curve), hansen(curve))
