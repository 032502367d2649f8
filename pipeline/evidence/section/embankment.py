"""A section's fill and ground on any day, as a slip sees them, and the least safe slip on either side."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from pipeline.evidence.section.consolidation import LayerConsolidation
from pipeline.evidence.section.loading import Ramps
from pipeline.evidence.section.shape import Shape
from pipeline.methods.common import InputError, require
from pipeline.methods.cross_section import seen_from
from pipeline.methods.embankment import LIFT_PRECISION_M, Outline, allowable_lift_m, days_until_safe
from pipeline.methods.slip_circle import Circle, Method, Slips, bearing_limit, critical_slip, slip_near
from pipeline.methods.slope import Geotextile, Lift, OldFill, Slope, Stratum, TreatedZone
from pipeline.model.site import Layer, Section

Side = Literal["left", "right"]
SIGNS: dict[Side, int] = {"right": 1, "left": -1}
METHODS: tuple[Method, ...] = ("spencer", "bishop", "lin")
# Past lifts, and ground at rest, come out the same each time.
_critical = lru_cache(maxsize=8192)(critical_slip)
_near = lru_cache(maxsize=8192)(slip_near)
FLOODED = "the open water is above the ground: make its level negative, or set stands_in_water"
THINNEST_FILL_M = 0.05  # less counts as bare ground. Judgement
DRAINED_FRICTION_DEG = 15.0  # no undrained test on soft clay gives as much. Judgement


def _friction_deg(layer: Layer) -> float:
    """A drained angle beside an undrained strength would count the same strength twice."""
    return 0.0 if not layer.drained and layer.su_kpa and layer.phi_deg >= DRAINED_FRICTION_DEG else layer.phi_deg


def _weakest_first(zone: TreatedZone) -> tuple[float, ...]:
    """Where zones overlap, the first counts."""
    return zone.replacement_ratio * (zone.column_su_kpa + zone.column_phi_deg), zone.from_offset_m


class LoadCase(NamedTuple):
    """The section on a day, and what is tried on it."""

    day: float
    added_m: float = 0.0  # fill that has not consolidated at all
    planned: tuple[tuple[float, float], ...] = ()  # earlier lifts that are not placed yet: the day, and the thickness
    weakened: tuple[int, float] | None = None  # a layer, and the share of its strength that counts


class Found(NamedTuple):
    side: Side
    method: Method
    slips: Slips


def least(found: list[Found]) -> Found:
    return min(found, key=lambda one: one.slips.factor_of_safety)


@dataclass(eq=False)
class Embankment:
    section: Section
    outline: Outline
    consolidation: LayerConsolidation
    _last: Found | None = None  # the critical slip of the latest search
    _lifts_on: dict[tuple[object, ...], tuple[Lift, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        is_flooded = (self.section.open_water_level_m or 0) > 0
        require(not is_flooded or self.section.stands_in_water, FLOODED)

    @property
    def remarks(self) -> list[str]:
        ignored = [
            f"{layer.name}: φ = {layer.phi_deg:g}° is a drained angle, and is not added to su. "
            "Clear it, or mark the layer as drained."
            for layer in self.section.layers
            if _friction_deg(layer) != layer.phi_deg
        ]
        return list(dict.fromkeys([*self._parts.remarks, *ignored]))

    @cached_property
    def _parts(self) -> LayerConsolidation:
        return self.consolidation.split_at_the_drains_foot()

    @cached_property
    def layer_of_stratum(self) -> list[int]:
        bottoms_m = np.cumsum([layer.thickness_m for layer in self.section.layers])
        return list(bottoms_m.searchsorted(np.cumsum([one.thickness_m for one in self.strata]) - 1e-6).tolist())

    def has_fill(self, day: float) -> bool:
        return self.height_m(day) >= THINNEST_FILL_M or self.section.old_embankment is not None

    def height_m(self, day: float) -> float:
        return self.consolidation.load_kpa(day) / self.section.fill.unit_weight_kn_m3

    @cached_property
    def shape(self) -> Shape:
        return Shape(self.section, self.outline)

    @property
    def governing(self) -> tuple[Method, ...]:
        return ("lin", "bishop") if self.section.slip_method == "lower" else (self.section.slip_method,)

    def toe_m(self, side: Side) -> float:
        return (self.outline.left if side == "left" else self.outline.right).toe_m

    def _ramps(self, planned: tuple[tuple[float, float], ...]) -> Ramps:
        """A planned lift takes a day to place."""
        if not planned:
            return self.consolidation.ramps
        (starts, ends, sizes), (days, lifts_m) = self.consolidation.ramps, np.array(planned).T
        sizes_kpa = lifts_m * self.section.fill.unit_weight_kn_m3
        return np.append(starts, days), np.append(ends, days + 1), np.append(sizes, sizes_kpa)

    def _lifts(self, tried: LoadCase, height_m: float) -> tuple[Lift, ...]:
        ramps, caps = self._ramps(tried.planned), self._parts.strength_caps
        degrees = [cap.gain_share * self._parts.degree(at, tried.day, ramps).by_ramp for at, cap in enumerate(caps)]
        by_ramp = np.floor(np.clip(np.array(degrees).T, 0, 1) * 200) / 200  # in steps, so that searches can be kept
        starts, _, sizes = ramps
        tops = np.minimum(np.cumsum(sizes) / self.section.fill.unit_weight_kn_m3, height_m).round(2)
        # Fill that was later taken off earns nothing.
        standing = np.minimum.accumulate(np.where(starts < tried.day, tops, np.inf)[::-1])[::-1]
        lifts: list[Lift] = []
        for at in np.flatnonzero((sizes > 0) & (starts < tried.day)).tolist():
            if standing[at] > (lifts[-1].top_m if lifts else 0):
                lifts.append(Lift(float(standing[at]), tuple(by_ramp[at].tolist())))
        return tuple(lifts)

    @cached_property
    def strata(self) -> tuple[Stratum, ...]:
        return tuple(
            Stratum(
                layer.thickness_m,
                layer.unit_weight_kn_m3,
                cap.su_kpa,
                _friction_deg(layer),
                layer.gain_angle_deg,
                layer.drained,
                cap.gradient_kpa_m,
            )
            for layer, cap in zip(self._parts.section.layers, self._parts.strength_caps, strict=True)
        )

    def slope_of(self, tried: LoadCase, side: Side) -> Slope:
        section, shape, strata, old = self.section, self.shape, list(self.strata), self.section.old_embankment
        standing_m = self.height_m(tried.day) + sum(lift_m for _, lift_m in tried.planned)
        if (tried.day, tried.planned) not in self._lifts_on:
            self._lifts_on[tried.day, tried.planned] = self._lifts(tried, standing_m)
        for at, layer in enumerate(self.layer_of_stratum):
            if tried.weakened and layer == tried.weakened[0]:
                strata[at] = replace(strata[at], strength_share=tried.weakened[1])
        top_m, sign, toe_m = round(standing_m + tried.added_m, 2), SIGNS[side], self.toe_m(side)
        top_m = max(top_m, THINNEST_FILL_M) if old else top_m
        under_old = tuple(cap.gain_share * old.consolidation for cap in self._parts.strength_caps) if old else ()
        surface = seen_from(shape.surface(top_m), sign, toe_m)
        traffic_from_m, traffic_to_m = sorted(round(sign * edge_m - toe_m, 4) for edge_m in shape.crest_m(top_m))
        zones = sorted((zone.seen_from(sign, toe_m) for zone in section.treated_zones), key=_weakest_first)
        return Slope(
            surface.x_m,
            surface.y_m,
            tuple(strata),
            section.fill.unit_weight_kn_m3,
            section.fill.cohesion_kpa,
            section.fill.phi_deg,
            self._lifts_on[tried.day, tried.planned],
            section.water_depth_m,
            section.traffic_kpa,
            traffic_from_m,
            traffic_to_m,
            section.geotextile_kn_m,
            ground=seen_from(shape.ground, sign, toe_m) if section.ground_profile else None,
            open_water_level_m=section.open_water_level_m,
            old_fill=OldFill(seen_from(shape.before_filling, sign, toe_m), under_old) if old else None,
            geotextiles=tuple(Geotextile(one.level_m, one.strength_kn_m) for one in section.geotextiles),
            treated_zones=tuple(zones),
            stress_spreads=True,
        )

    def slope(self, day: float, added_m: float = 0.0) -> Slope:
        """The right side."""
        return self.slope_of(LoadCase(day, added_m), "right")

    def search(self, tried: LoadCase, methods: tuple[Method, ...] | None = None) -> list[Found]:
        """On each side, by each method."""
        found, slope = [], None
        for side in SIGNS:
            slope = slope if slope and self.shape.is_symmetric else self.slope_of(tried, side)
            for method in methods or self.governing:
                with suppress(InputError):  # nothing slides up a hill
                    found.append(Found(side, method, _critical(slope, method)))
        require(found and all(one.slips.factor_of_safety < math.inf for one in found), "no slip fits this geometry")
        self._last = self._last if methods else least(found)
        return found

    def searched(self, tried: LoadCase) -> float:
        return least(self.search(tried)).slips.factor_of_safety

    def estimated(self, tried: LoadCase) -> float:
        """From the last critical slip. It may be too high, so it only guides: each answer is `searched`."""
        with suppress(InputError):
            if last := self._last:
                slope = self.slope_of(tried, last.side)
                return min(_near(slope, last.method, last.slips.critical).factor_of_safety, bearing_limit(slope))
        return self.searched(tried)

    def circles(self, day: float, added_m: float = 0.0) -> dict[str, Circle]:
        """By each method, on the side that governs."""
        tried = LoadCase(day, added_m)
        side = least(self.search(tried)).side
        return {one.method: one.slips.circle for one in self.search(tried, METHODS) if one.side == side}

    def factor(self, day: float, added_m: float = 0.0) -> float:
        """Two searches differ a little, and that must not make a lift look safer than none."""
        factor = self.searched(LoadCase(day, added_m))
        return min(factor, self.searched(LoadCase(day))) if added_m and self.has_fill(day) else factor

    def thickest_lift_m(self, tried: LoadCase, required: float, most_m: float, tried_m: Sequence[float] = ()) -> float:
        """`tried_m` are lifts that have been searched already, or will be."""
        known = [(lift_m, self.searched(tried._replace(added_m=lift_m))) for lift_m in tried_m]
        while True:
            most_m = min([most_m, *(lift_m - LIFT_PRECISION_M / 2 for lift_m, factor in known if factor < required)])
            lift_m = allowable_lift_m(lambda m: self.estimated(tried._replace(added_m=m)), required, most_m, known)
            if not lift_m or (factor := self.searched(tried._replace(added_m=lift_m))) >= required:
                return lift_m
            known.append((lift_m, factor))

    def wait_days(self, tried: LoadCase, required: float, horizon_days: int) -> int | None:
        """None if consolidation does not bring the required factor within the horizon."""
        waited = 0
        while waited <= horizon_days:
            later = tried._replace(day=tried.day + waited)
            if self.searched(later) >= required:
                return waited
            more = days_until_safe(partial(self._after, later), required, horizon_days - waited)
            if more is None:
                return None
            waited += max(more, 1)
        return None

    def _after(self, tried: LoadCase, days: float) -> float:
        return self.estimated(tried._replace(day=tried.day + days))
