import math

import numpy as np
import pytest
from pytest import approx

from api.demo.published_tests import PAN_FORCES_KN, PAN_HEAD_MM, PAN_LOADS_KN
from pipeline.methods.load_curve import group_value, loading_envelope
from pipeline.methods.load_transfer import ShaftLayer, TransferCurve, back_analyse, pile_response
from pipeline.methods.pile_tests import jgj106_ultimate, pile_capacity
from pipeline.methods.plate_tests import deformation_modulus_kpa, plate_capacity

LOADS = [200, 400, 600, 800, 1000]
PAN_FRICTION = {
    0.92: TransferCurve(a2=64.48, b2=10.75),
    1.4: TransferCurve(a2=103.68, b2=11.52),
    4.6: TransferCurve(a2=144, b2=13.09),
    9.2: TransferCurve(104.5, 2.323, a5=5.138, b5=1 / 3, a6=-7.339, b6=1 / 0.9),
    14.6: TransferCurve(92.9, 2.323, a5=7.26, b5=1 / 2, a6=-10.76, b6=1),
    24.5: TransferCurve(121.4, 1.278, a5=21.26, b5=1 / 2, a6=-85.3, b6=2),
    26.6: TransferCurve(172.69, 1.439, a5=52.93, b5=1 / 1.6, a6=-159.67, b6=2.5),
}
PAN_TIP = TransferCurve(1055, 2.344, a5=170.51, b5=1 / 1.5, a6=-700.23, b6=2)


def test_the_envelope_leaves_out_cycles_and_readings_inside_a_step():
    curve = loading_envelope([0, 100, 100, 200, 200, 0, 200, 300, 0], [0, 1, 1.2, 2, 2.5, 1, 2.8, 5, 3])
    assert (curve.load.tolist(), curve.settlement_mm.tolist()) == ([0, 100, 200, 300], [0, 1.2, 2.5, 5])


@pytest.mark.parametrize(
    ("settlement", "diameter", "ultimate", "rule", "lower_bound"),
    [
        ([2, 4, 7, 11, 60], 0.4, 800, "steep drop", False),
        ([5, 12, 22, 35, 55], 0.4, 850, "40 mm", False),
        ([5, 12, 22, 35, 55], 1.0, 950, "0.05 D", False),
        ([1, 2, 4, 6, 9], 0.4, 1000, "largest load", True),
    ],
)
def test_jgj_106(settlement, diameter, ultimate, rule, lower_bound):
    found = pile_capacity(LOADS, settlement, diameter)
    assert (found.ultimate.value, found.characteristic.value) == approx((ultimate, ultimate / 2))
    assert rule in found.ultimate.rule and found.characteristic.lower_bound == lower_bound


def test_a_step_that_is_not_stable_in_a_day_ends_the_test():
    found = pile_capacity([200, 400, 600, 600, 600], [2, 4, 6, 14, 15], minutes=[120, 120, 5, 1380, 1440])
    assert (found.ultimate.value, found.ultimate.rule) == (400, "step before one not stable in 24 h")


def test_a_plunge_at_the_last_step_is_no_lower_bound():
    found = pile_capacity([100, 200, 300, 400, 500, 600], [1, 2.1, 3.4, 5, 7, 33]).ultimate
    assert (found.value, found.lower_bound) == (500, False)


def test_a_stiff_first_step_is_no_plunge():
    found = pile_capacity(range(500, 4001, 500), [0.05, 2, 4.4, 7, 10, 13.5, 17.5, 22]).ultimate
    assert (found.value, found.lower_bound) == (4000, True)


@pytest.mark.parametrize("zero_mm", [-5, 0, 25])
def test_a_dials_zero_comes_off(zero_mm):
    found = pile_capacity([0, 200, 400, 600, 800], zero_mm + np.array([0, 6, 16, 30, 50])).ultimate
    assert (found.value, found.rule) == (approx(700), "load at 40 mm")


def test_chin_and_decourt_find_a_hyperbolas_asymptote_and_hansen_his_own_curve():
    s = np.array([1.0, 2, 4, 8, 14, 22, 30])
    found = pile_capacity(s / (0.005 + s / 1200), s)
    assert (found.chin.value, found.decourt.value) == approx((1200, 1200)) and found.chin.extrapolated
    assert pile_capacity(np.sqrt(s) / (1e-4 * s + 4e-3), s).hansen.value == approx(1 / (2 * math.sqrt(4e-7)))


def test_a_straight_curve_is_not_extrapolated_and_davisson_needs_its_inputs():
    found = pile_capacity(LOADS, [1, 2, 3, 4, 5.02])
    assert {pick.status for pick in (found.chin, found.decourt, found.hansen, found.davisson)} == {"refused"}


def test_davisson():
    # The line is s = 0.01·Q + 8.8 and the last step s = 11 + 0.095·(Q − 800).
    assert pile_capacity(LOADS, [2, 4, 7, 11, 30], 0.6, 10, 1e6).davisson.value == approx(73.8 / 0.085)


@pytest.mark.parametrize(
    ("settlement", "options", "value", "rule"),
    [
        ([2, 4, 6, 10, 15, 21, 28, 36], {}, 150, "proportional limit"),
        ([2, 4, 6, 8, 11, 70], {}, 125, "half the ultimate"),
        ([3, 7, 12, 18, 25, 33, 42, 52], {}, 130, "pressure at s/b = 0.01"),
        (
            [3, 7, 12, 18, 25, 33, 42, 52],
            {"composite": True, "relative_settlement": 0.006, "width_m": 3},
            150,
            "pressure at s/b = 0.006",
        ),
        ([0.3, 0.7, 1.2, 1.8], {}, 100, "half the largest load"),
    ],
)
def test_plate_rules(settlement, options, value, rule):
    found = plate_capacity(
        50.0 * np.arange(1, len(settlement) + 1), settlement, **{"width_m": 1, **options}
    ).characteristic
    assert (found.value, found.rule, found.lower_bound) == (approx(value), rule, "largest" in rule)


def test_modulus_and_groups():
    assert deformation_modulus_kpa(200, 10, 0.8, "round", 0.3) == approx(0.785 * 0.91 * 200 * 80)
    assert group_value([90, 100, 110]).value == 100
    assert group_value([90, 100, 110], small_pile_group=True).value == group_value([90, 110]).value == 90
    assert group_value([80, 100, 120]).status == "refused"


@pytest.mark.parametrize(
    ("tip_mm", "modulus", "load_kn", "head_mm"),
    [(0.23, 26, 1351.9, 0.968), (1.02, 27, 5533.5, 4.481), (19.31, 28, 9119.4, 25.291)],
)
def test_pans_functions(tip_mm, modulus, load_kn, head_mm):
    response = pile_response(
        [ShaftLayer(depth, 1.1, modulus, curve) for depth, curve in PAN_FRICTION.items()], PAN_TIP, [tip_mm]
    )
    assert (response.head_kn[0], response.head_mm[0]) == approx((load_kn, head_mm), rel=1e-3)


def test_pans_functions_are_within_5_percent_of_his_twelve_steps():
    tips = (0.23, 0.33, 0.43, 0.54, 0.67, 0.82, 1.02, 1.28, 1.70, 2.47, 5.38, 19.31)
    heads = (1.01, 1.53, 2.08, 2.65, 3.19, 3.84, 4.56, 5.35, 6.15, 7.45, 11.08, 25.33)
    for load, tip, head in zip(PAN_LOADS_KN, tips, heads, strict=True):
        modulus = 26 if load <= 3850 else 27 if load <= 6650 else 28
        response = pile_response(
            [ShaftLayer(depth, 1.1, modulus, curve) for depth, curve in PAN_FRICTION.items()], PAN_TIP, [tip]
        )
        assert (response.head_kn[0], response.head_mm[0]) == approx((load, head), rel=0.05)


def test_curves_fitted_to_pans_measurements_reproduce_his_test():
    forces = np.array(list(PAN_FORCES_KN.values())).T
    fitted = back_analyse(
        PAN_LOADS_KN, PAN_HEAD_MM, forces.tolist(), [ShaftLayer(depth, 1.1, 27) for depth in PAN_FORCES_KN]
    )
    assert fitted.predicted_head_mm[:10] == approx(PAN_HEAD_MM[:10], rel=0.10)
    assert fitted.predicted_forces_kn[6] == approx(tuple(forces[6]), abs=0.03 * PAN_LOADS_KN[6])


@pytest.mark.parametrize(("tail_mm", "ultimate_kn"), [((0.5, 0.6), 500), ((2, 6), 400)])
def test_a_step_whose_s_log_t_curve_bends_down(tail_mm, ultimate_kn):
    in_a_step_mm = [[0, 0.2, 0.4, 0.5, 0.6]] * 4 + [[0, 0.2, 0.4, *tail_mm]]
    settled_mm = [2 * step + 2 + gained for step, own in enumerate(in_a_step_mm) for gained in own]
    curve = loading_envelope(np.repeat([100, 200, 300, 400, 500], 5), settled_mm, [5, 15, 45, 90, 120] * 5)
    assert jgj106_ultimate(curve).value == ultimate_kn
