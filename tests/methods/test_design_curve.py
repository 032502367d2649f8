import math

import numpy as np
import pytest
from pytest import approx

from pipeline.methods.common import InputError
from pipeline.methods.consolidation import Drains
from pipeline.methods.creep import share_after_surcharge
from pipeline.methods.design_curve import Ground, SoilLayer, design_curve

YEAR = 365.25
SAND = SoilLayer(1, drained=True)


def terzaghi(time_factor):
    modes = math.pi * (np.arange(200) + 0.5)
    return 1 - np.exp(-np.outer(time_factor, modes**2)) @ (2 / modes**2)


def degrees(days, ground, **options):
    curve = design_curve(days, [0], [100], ground, **options)
    return curve.settlement_mm / curve.final_mm


def test_schiffman_and_steins_four_layers():
    given = zip((10, 20, 30, 20), (0.0411, 0.1918, 0.0548, 0.0686), (3.07e-3, 1.95e-3, 9.74e-4, 1.95e-3), strict=True)
    layers = tuple(SoilLayer(thickness, 1 / mv, cv * YEAR) for thickness, cv, mv in given)
    assert degrees([740, 2930, 7195], Ground(layers, base_drains=True)) == approx([0.252, 0.507, 0.758], abs=0.002)


def test_a_sand_layer_drains_the_clay_on_both_its_sides():
    years, clay = np.array([0.02, 0.3, 1, 3]), SoilLayer(6, 1500, 2)
    expected = (terzaghi(2 * years / 3**2) + terzaghi(2 * years / 6**2)) / 2
    assert degrees(years * YEAR, Ground((clay, SAND, clay))) == approx(expected, abs=0.004)


def test_full_drains_follow_carrillo_and_short_ones_leave_the_clay_below_behind():
    years, clay = np.array([0.1, 0.3, 1, 2]), (SoilLayer(20, 1500, 1, 3),)
    radial = 8 * 3 / (Drains(1.5, 20).resistance * 1.575**2)
    full = 1 - (1 - terzaghi(years / 400)) * np.exp(-radial * years)
    assert degrees(years * YEAR, Ground(clay, Drains(1.5, 20))) == approx(full, abs=0.004)
    # Once the drained half is done, the other half drains upward into it, a little later than into a free face.
    (short,) = degrees([5 * YEAR], Ground(clay, Drains(1.5, 10)))
    assert 0.5 + 0.35 * terzaghi([5 / 100])[0] < short < 0.5 + 0.5 * terzaghi([5 / 100])[0]


def test_fill_that_sinks_under_the_water_table_loses_weight():
    def final_mm(water_depth_m):
        return design_curve([1], [0], [100], Ground((SoilLayer(10, 1000, 2),), water_depth_m=water_depth_m)).final_mm

    assert (final_mm(0), final_mm(10)) == approx((1000 / (1 + 9.81 * 10 / 1000), 1000), rel=0.005)


def test_vacuum_acts_as_a_load_but_fades_towards_a_draining_base():
    def final_mm(**ground):
        return design_curve([1], [0], [0], Ground((SoilLayer(10, 1000, 2),), **ground), vacuum_kpa=[80]).final_mm

    assert (final_mm(drains=Drains(1, 10)), final_mm(base_drains=True)) == approx((800, 400), rel=0.005)


def test_cc_cr_and_preconsolidation_match_the_textbook_sum_and_unloading_swells_by_cr():
    crust = SoilLayer(5, drained=True, unit_weight_kn_m3=20)
    indices = {"compression_index": 0.6, "recompression_index": 0.08, "void_ratio": 1.4, "preconsolidation_kpa": 130}
    clay = SoilLayer(0.5, cv_m2_year=5, unit_weight_kn_m3=16, **indices)
    curve = design_curve([999, 2000], [0, 1000, 1000], [100, 100, 40], Ground((crust, clay), water_depth_m=50))
    loaded_mm = 500 / 2.4 * (0.08 * math.log10(130 / 104) + 0.6 * math.log10(204 / 130))
    assert curve.settlement_mm == approx([loaded_mm, loaded_mm - 500 / 2.4 * 0.08 * math.log10(204 / 144)], rel=0.002)


def test_creep_falls_with_the_surcharge_that_came_off():
    shares = share_after_surcharge(np.array([100, 110, 140, 300.0]), np.full(4, 100.0))
    assert shares == approx([1, 0.77, 0.12, 0.1], abs=0.005)


def test_cc_needs_a_void_ratio():
    with pytest.raises(InputError, match="void_ratio"):
        SoilLayer(5, compression_index=0.5)
