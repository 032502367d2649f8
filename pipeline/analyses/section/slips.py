"""Today's slips as they are drawn, and how far the factor hangs on the weakest layer. A part of `safety`."""

import math
from typing import Literal

import numpy as np

from pipeline.evidence.section.embankment import METHODS, SIGNS, Embankment, Found, LoadCase, Side, least
from pipeline.methods.slip_circle import Circle, Method, Polygon
from pipeline.model.records import Record

WEAKER_SHARE = 0.8
SHARES_TRIED = (0.02, 5.0)
CLOSE_ENOUGH = 0.004  # to a factor of 1


class Slip(Record):
    method: Method
    shape: Literal["circle", "non_circular"]
    side: Side
    factor_of_safety: float
    offset_m: list[float]
    level_m: list[float]


class Sensitivity(Record):
    """A share scales the layer's whole strength, with what it has gained."""

    layer: str
    """The weakest that the critical slip passes through."""
    su_kpa: float | None
    """Its mean before filling. Null for a drained layer."""
    factor_if_weaker: float
    """With 20 % less."""
    share_at_failure: float | None
    """The share at which the factor is 1. Null if none from 2 % to 500 % makes it so."""
    su_at_failure_kpa: float | None
    telling_layer: str | None = None
    """Another layer, on which the factor hangs more than on the weakest."""
    factor_if_that_is_weaker: float | None = None


def _drawn(bank: Embankment, found: Found, slip: Circle | Polygon) -> Slip:
    x_m, y_m = slip.path_m.T
    return Slip(
        method=found.method,
        shape="circle" if isinstance(slip, Circle) else "non_circular",
        side=found.side,
        factor_of_safety=slip.factor_of_safety,
        offset_m=(SIGNS[found.side] * (x_m + bank.toe_m(found.side))).round(2).tolist(),
        level_m=y_m.round(2).tolist(),
    )


def slips_on(bank: Embankment, day: float) -> list[Slip]:
    """The least safe of each method and shape, on whichever side it is."""
    found = bank.search(LoadCase(day), METHODS)
    drawn = [_drawn(bank, one, slip) for one in found for slip in (one.slips.non_circular, one.slips.circle) if slip]
    by_kind = {(one.method, one.shape): one for one in drawn}
    for one in drawn:
        by_kind[one.method, one.shape] = min(by_kind[one.method, one.shape], one, key=_right_if_equal)
    return list(by_kind.values())


def _right_if_equal(slip: Slip) -> tuple[float, bool]:
    return slip.factor_of_safety, slip.side == "left"


def _mean_su_kpa(bank: Embankment, layer: int) -> float:
    own = [one for one, owner in zip(bank.strata, bank.layer_of_stratum, strict=True) if owner == layer]
    return float(np.average([one.mean_cohesion_kpa for one in own], weights=[one.thickness_m for one in own]))


def _layers_passed(bank: Embankment, slip: Circle | Polygon) -> list[int]:
    """The weakest first."""
    layers, deepest_m = bank.section.layers, -slip.path_m[:, 1].min() - 0.01
    reached = [0, *(at for at in range(1, len(layers)) if bank.section.depths_m(at)[0] < deepest_m)]
    return sorted(reached, key=lambda at: (layers[at].drained, _mean_su_kpa(bank, at)))


def _between(known: dict[float, float]) -> float | None:
    """Where the searches scatter too much to close in on it."""
    shares, factors = zip(*sorted(known.items()), strict=True)
    return (
        round(float(np.interp(1, np.maximum.accumulate(factors), shares)), 2)
        if min(factors) < 1 < max(factors)
        else None
    )


def _share_at_failure(bank: Embankment, day: float, layer: int, known: dict[float, float]) -> float | None:
    """By secants through the two nearest factors. Estimates lead the way, and a search has the last word."""
    for _ in range(16):
        (one, at_one), (other, at_other) = sorted(known.items(), key=lambda entry: abs(entry[1] - 1))[:2]
        slope = (at_one - at_other) / (one - other)
        wanted = one + (1 - at_one) / slope if slope > 1e-3 else math.copysign(math.inf, 1 - at_one)
        low = max((share for share, factor in known.items() if factor < 1), default=SHARES_TRIED[0])
        high = min((share for share, factor in known.items() if factor > 1), default=SHARES_TRIED[1])
        share = round(min(max(wanted, low), high), 3)
        if share in known and share not in SHARES_TRIED and abs(known[share] - 1) > CLOSE_ENOUGH:
            share = round((low + high) / 2, 3)
        tried = LoadCase(day, weakened=(layer, share))
        factor = bank.estimated(tried)
        is_beyond = (share == SHARES_TRIED[0] and factor > 1) or (share == SHARES_TRIED[1] and factor < 1)
        if is_beyond or abs(factor - 1) <= CLOSE_ENOUGH:
            estimate, factor = factor, bank.searched(tried)
            if abs(factor - 1) <= 2 * CLOSE_ENOUGH:
                return share
            if is_beyond and (factor > 1) == (estimate > 1):
                return None
            known = dict(list(known.items())[:2])  # the estimates followed the wrong slip
        known[share] = factor
    return _between(known)


def sensitivity_on(bank: Embankment, day: float) -> Sensitivity:
    slips, layers = least(bank.search(LoadCase(day))).slips, bank.section.layers
    (layer, *others), factor = _layers_passed(bank, slips.critical), slips.factor_of_safety

    def if_weaker(own: int) -> float:
        return min(bank.searched(LoadCase(day, weakened=(own, WEAKER_SHARE))), factor)  # two searches differ a little

    weaker = if_weaker(layer)
    share = _share_at_failure(bank, day, layer, {1.0: factor, WEAKER_SHARE: weaker})
    su_kpa = None if layers[layer].drained else _mean_su_kpa(bank, layer)
    found = Sensitivity(
        layer=layers[layer].name,
        su_kpa=su_kpa,
        factor_if_weaker=weaker,
        share_at_failure=share,
        su_at_failure_kpa=None if share is None or su_kpa is None else share * su_kpa,
    )
    if others and weaker > factor * (1 + WEAKER_SHARE) / 2:  # it gives under half of the resistance
        lowest, telling = min((if_weaker(other), other) for other in others)
        if lowest < weaker - 0.01:
            found.telling_layer, found.factor_if_that_is_weaker = layers[telling].name, lowest
    return found
