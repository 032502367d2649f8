"""Load transfer along a pile: EA·s'' = perimeter·f(s) (Pan Shisheng, "Static load transfer in piles")."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from pipeline.methods.common import Floats, Numbers, columns, require, require_positive
from pipeline.methods.replacement import pile_area_m2

STEPS_PER_LAYER = 12


@dataclass(frozen=True)
class TransferCurve:
    """f = a1·s/(b1+s) + a2·s/(b2+s²) + a3·s/(b3+s)² + a4·(1−e^(−b4·s)) + a5·s·e^(−b5·s) + a6·s·e^(−b6·s); mm, kPa."""

    a1: float = 0.0
    b1: float = 1.0
    a2: float = 0.0
    b2: float = 1.0
    a3: float = 0.0
    b3: float = 1.0
    a4: float = 0.0
    b4: float = 1.0
    a5: float = 0.0
    b5: float = 1.0
    a6: float = 0.0
    b6: float = 1.0

    def __post_init__(self) -> None:
        require_positive(b1=self.b1, b2=self.b2, b3=self.b3, b4=self.b4, b5=self.b5, b6=self.b6)

    def stress_kpa(self, movement_mm: Floats) -> Floats:
        s = np.maximum(movement_mm, 0)
        rational = self.a1 * s / (self.b1 + s) + self.a2 * s / (self.b2 + s * s) + self.a3 * s / (self.b3 + s) ** 2
        humps = self.a5 * s * np.exp(-self.b5 * s) + self.a6 * s * np.exp(-self.b6 * s)
        return np.asarray(rational - self.a4 * np.expm1(-self.b4 * s) + humps)


@dataclass(frozen=True)
class ShaftLayer:
    bottom_m: float
    diameter_m: float
    modulus_gpa: float
    friction: TransferCurve = TransferCurve()

    def __post_init__(self) -> None:
        require_positive(bottom_m=self.bottom_m, diameter_m=self.diameter_m, modulus_gpa=self.modulus_gpa)

    @property
    def mm_per_kn_m(self) -> float:
        return 1e-3 / (self.modulus_gpa * pile_area_m2(self.diameter_m))


@dataclass(frozen=True)
class PileResponse:
    """One entry per tip movement. Forces are at the bottom of each layer, from the top down."""

    tip_mm: Floats
    head_mm: Floats
    head_kn: Floats
    forces_kn: Floats


def _thicknesses_m(layers: list[ShaftLayer]) -> Floats:
    thickness = np.diff([0.0, *(layer.bottom_m for layer in layers)])
    require(0 < len(layers) <= 50 and thickness.min() > 0, "give 1 to 50 layers, from the top down")
    return thickness


def pile_response(layers: list[ShaftLayer], tip: TransferCurve, tip_mm: Numbers) -> PileResponse:
    """Assume each tip movement and integrate up the shaft, layer by layer (Runge-Kutta).

    Source: Pan Shisheng, equation 4, integrated numerically, with the paper's family of transfer curves.
    Valid: for an elastic pile under rising axial load. Each layer's friction depends only on its own movement.
    """
    thicknesses = _thicknesses_m(layers)
    (movement,) = columns(tip_mm=tip_mm)
    require(len(movement) and movement.min() >= 0, "tip_mm must not be empty or negative")
    state = np.array([movement, tip.stress_kpa(movement) * pile_area_m2(layers[-1].diameter_m)])
    forces = []
    for layer, thickness_m in zip(layers[::-1], thicknesses[::-1], strict=True):

        def gradient(at: Floats, layer: ShaftLayer = layer) -> Floats:
            return np.array([at[1] * layer.mm_per_kn_m, math.pi * layer.diameter_m * layer.friction.stress_kpa(at[0])])

        forces.append(state[1])
        step = thickness_m / STEPS_PER_LAYER
        for _ in range(STEPS_PER_LAYER):
            k1 = gradient(state)
            k2 = gradient(state + step / 2 * k1)
            k3 = gradient(state + step / 2 * k2)
            state = state + step / 6 * (k1 + 2 * k2 + 2 * k3 + gradient(state + step * k3))
    return PileResponse(movement, state[0], state[1], np.array(forces[::-1]).T)


def fit_transfer_curve(movement_mm: Floats, stress_kpa: Floats) -> TransferCurve:
    """Pan's hyperbola, with as many of his two correction terms as the points can bear."""
    s, weights = np.maximum(movement_mm, 0), 1 / (np.abs(stress_kpa) + 0.3 * np.abs(stress_kpa).max() + 1e-9)
    reach_mm = max(float(s.max()), 0.01)
    probe, lengths = np.geomspace(reach_mm * 1e-4, reach_mm * 3, 60), reach_mm * np.geomspace(0.01, 3, 14)
    best, best_error = TransferCurve(), math.inf
    for b1, decay_mm, terms in product(lengths, lengths[:9], range(1, 1 + min(max(len(s) // 3, 1), 3))):
        basis = np.column_stack([s / (b1 + s), s * np.exp(-s / decay_mm), s * np.exp(-3 * s / decay_mm)])[:, :terms]
        sizes = np.linalg.lstsq(basis * weights[:, None], stress_kpa * weights, rcond=1e-6)[0]
        a1, a5, a6 = [*sizes.tolist(), 0.0, 0.0][:3]
        error = float(np.sum(((basis @ sizes - stress_kpa) * weights) ** 2)) * 1.3**terms
        if error < best_error:
            curve = TransferCurve(a1, float(b1), a5=a5, b5=1 / float(decay_mm), a6=a6, b6=3 / float(decay_mm))
            shape = curve.stress_kpa(probe)
            # No suction, and no hump between the points that the measurements do not show.
            if shape.min() >= 0 and shape[probe <= reach_mm].max() <= 1.15 * stress_kpa.max():
                best, best_error = curve, error
    return best


@dataclass(frozen=True)
class MeasuredCurve:
    top_m: float
    bottom_m: float
    movement_mm: Floats
    stress_kpa: Floats
    fitted: TransferCurve


@dataclass(frozen=True)
class BackAnalysis:
    shaft: tuple[MeasuredCurve, ...]
    tip: MeasuredCurve
    load_kn: Floats
    measured_head_mm: Floats
    predicted_head_mm: tuple[float | None, ...]  # None where the fitted pile cannot carry the load
    predicted_forces_kn: tuple[tuple[float, ...] | None, ...]
    curve_head_mm: Floats
    curve_load_kn: Floats


def back_analyse(
    load_kn: Numbers, head_mm: Numbers, forces_kn: list[list[float]], layers: list[ShaftLayer]
) -> BackAnalysis:
    """Friction curves from an instrumented test, and the test predicted from them.

    `forces_kn` has a row per load and a column per layer: the force at its bottom. The last layer ends at the tip.

    Source: Pan Shisheng, equation 1: friction is the fall in force over the shaft's area. Movement is the head's
        settlement less the shortening above.
    Valid: within the movements that the test reached. Residual forces from installation are ignored.
    """
    thickness = _thicknesses_m(layers)
    load, head = columns(load_kn=load_kn, head_mm=head_mm)
    require(3 <= len(load) <= 200 and load[0] > 0 and (np.diff(load) > 0).all(), "give 3 to 200 rising loads")
    require(
        len(forces_kn) == len(load) and {len(row) for row in forces_kn} == {len(layers)},
        "forces_kn needs a row per load and a column per layer",
    )
    force = np.column_stack([load, np.array(forces_kn)])
    shortening = (force[:, :-1] + force[:, 1:]) / 2 * thickness * [layer.mm_per_kn_m for layer in layers]
    movement = head[:, None] - np.cumsum(np.column_stack([np.zeros(len(load)), shortening]), axis=1)
    require(movement[-1, -1] > 0, "the pile shortens by more than its head settles; check the modulus")
    shaft_m2 = math.pi * thickness * [layer.diameter_m for layer in layers]
    shaft, fitted_layers, top = [], [], 0
    for bottom in range(1, len(layers) + 1):
        friction = (force[:, top] - force[:, bottom]) / shaft_m2[top:bottom].sum()
        if (friction <= 0).mean() > 0.2 and bottom < len(layers):
            continue  # a force difference lost in the gauges' noise: join this layer to the next
        moved = (movement[:, top] + movement[:, bottom]) / 2
        curve = fit_transfer_curve(moved, friction)
        shaft.append(
            MeasuredCurve(layers[top - 1].bottom_m if top else 0.0, layers[bottom - 1].bottom_m, moved, friction, curve)
        )
        fitted_layers += [
            ShaftLayer(layer.bottom_m, layer.diameter_m, layer.modulus_gpa, curve) for layer in layers[top:bottom]
        ]
        top = bottom
    bearing, length_m = force[:, -1] / pile_area_m2(layers[-1].diameter_m), layers[-1].bottom_m
    tip = MeasuredCurve(length_m, length_m, movement[:, -1], bearing, fit_transfer_curve(movement[:, -1], bearing))
    response = pile_response(fitted_layers, tip.fitted, np.append(0.0, movement[-1, -1] * np.geomspace(1e-4, 1.5, 120)))
    carried = np.maximum.accumulate(response.head_kn)
    heads = tuple(float(np.interp(q, carried, response.head_mm)) if q <= carried[-1] else None for q in load)
    forces = tuple(
        tuple(float(np.interp(q, carried, column)) for column in response.forces_kn.T) if q <= carried[-1] else None
        for q in load
    )
    return BackAnalysis(tuple(shaft), tip, load, head, heads, forces, response.head_mm[::3], response.head_kn[::3])
