import math

import numpy as np
import pytest
from pytest import approx

from pipeline.methods.consolidation import Drains, decay_per_day, field_coefficients, staged_consolidation
from pipeline.methods.design_curve import Ground, SoilLayer, centre_stress_share, design_curve
from pipeline.methods.strength import strength_gain

CV_M2_YEAR = 1.8e-7 * 86400 * 365.25
DRAINS = Drains(1.4, 20, diameter_m=0.07)
STAGES = ([0, 10, 30, 40], [0, 60, 60, 100])


def test_the_worked_drain_example():
    assert DRAINS.resistance == approx(2.302, abs=0.001)
    assert decay_per_day(CV_M2_YEAR, 20, drains=DRAINS) == approx(0.02511, abs=2e-5)
    assert staged_consolidation([120], *STAGES, 0.02511) == approx([0.934], abs=0.001)


def test_smear_and_well_resistance_add_their_terms():
    real = Drains(1.4, 20, diameter_m=0.07, smear_ratio=2, permeability_ratio=5, kh_m_s=1e-9, discharge_m3_year=100)
    assert real.resistance - DRAINS.resistance == approx(4 * math.log(2) + math.pi**2 * 400 * 0.0315576 / 400)


def test_a_load_just_placed_has_not_consolidated():
    assert staged_consolidation([-1, 0], [0], [50], 0.02) == approx([0, 0], abs=1e-3)


def test_field_coefficients_invert_the_worked_example():
    assert field_coefficients(0.02511, 20, DRAINS, CV_M2_YEAR).ch_m2_year == approx(CV_M2_YEAR, rel=1e-3)
    assert field_coefficients(math.pi**2 * 2 / (4 * 25) / 365.25, 5).cv_m2_year == approx(2)


def test_the_design_curve_is_layer_summation_at_about_the_codes_pace():
    curve = design_curve([120], *STAGES, Ground((SoilLayer(20, 2000, CV_M2_YEAR),), DRAINS))
    # The code's one-term series counts 19 % at once, so it runs a little ahead of the full solution.
    assert curve.final_mm == approx(1000) and 919 < curve.settlement_mm[0] < 934


def test_centre_stress_matches_a_sum_of_line_loads():
    x = np.linspace(-15, 15, 30001)
    line_loads = np.interp(x, [-15, -6, 6, 15], [0, 1, 1, 0]) * 2 * 7**3 / (math.pi * (x**2 + 49) ** 2)
    assert centre_stress_share(7, 6, 9) == approx(np.trapezoid(line_loads, x), rel=1e-5)


@pytest.mark.parametrize(
    ("initial", "phi", "ratio", "load", "degree", "by_ratio", "by_stress"),
    [
        (15, 16, 0.24, 59.4, 0.93, 28.26, 26.21),
        (15, 16, 0.24, 107, 0.93, 38.88, 37.00),
        (30, 18, None, 59.4, 0.91, None, 40.43),
        (30, 18, None, 107, 0.94, None, 53.28),
    ],
)
def test_ligangs_six_strengths(initial, phi, ratio, load, degree, by_ratio, by_stress):
    gain = strength_gain(initial, load, degree, ratio, phi)
    assert (gain.ratio_method_kpa, gain.effective_stress_method_kpa) == approx((by_ratio, by_stress), abs=0.006)
