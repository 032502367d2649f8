import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pipeline.methods.embankment import Outline, allowable_lift_m, days_until_safe
from pipeline.methods.slip_circle import Lift, Slope, Stratum, critical_circle, given_circle
from pipeline.methods.slips import compiling

DRY = Slope(
    (-40, -12, 0),
    (6, 6, 0),
    (Stratum(20, 18, 12, 15, drained=True),),
    18,
    12,
    15,
    fill_moment_factor=1,
    fill_friction_factor=1,
)
LIGANG = Slope(
    *Outline(30, 1.5).surface(6.05),
    (Stratum(1.6, 18.2, 30, 0, 18), Stratum(3.5, 18.2, 15, 0, 16), Stratum(4.8, 18.9, 100)),
    107 / 6.05,
)
STRIP = Slope((-10, 0), (0, 0), (Stratum(20, 18, 20),), surcharge_kpa=100, surcharge_from_x_m=-10)


@pytest.mark.parametrize(("method", "expected"), [("lin", 1.5285), ("bishop", 1.6305)])
def test_the_published_dry_slope(method, expected):
    assert given_circle(DRY, 31.7813 - 36, 33.9190 - 24, 11.0275, method).factor_of_safety == approx(expected, rel=1e-3)


@pytest.mark.parametrize("method", ["lin", "bishop"])
def test_a_strip_load_fails_at_5_52_su(method):
    assert critical_circle(STRIP, method).factor_of_safety * 100 / 20 == approx(5.52, rel=3e-3)


def test_ligang_falls_in_the_range_of_an_independent_search():
    """0.78-0.91 in one lift and 1.08-1.21 in two. Lin's 1.1 and 1.6 cannot be reproduced from the paper."""
    for lifts, low, high in (((), 0.78, 0.91), ((Lift(6.05 * 59.4 / 107, (0.91, 0.93, 1)),), 1.08, 1.21)):
        assert low <= critical_circle(replace(LIGANG, lifts=lifts, fill_cohesion_kpa=10)).factor_of_safety <= high


def test_lins_sums_by_hand_with_water_consolidation_and_a_geotextile():
    slope = Slope(
        (-60, -8, 0), (4, 4, 0), (Stratum(10, 18, 12, 5, 16),), 20, 6, 30, (Lift(3, (0.7,)),), 1.0, geotextile_kn_m=50
    )
    circle = given_circle(slope, -4, 7, 12, slices=500)
    x, width = np.linspace(circle.entry_x_m, circle.exit_x_m, 200_001, retstep=True)
    base, top = 7 - np.sqrt(144 - (x + 4) ** 2), np.interp(x, [-8, 0], [4, 0])
    sin, cos, tan = (-4 - x) / 12, (7 - base) / 12, lambda degrees: math.tan(math.radians(degrees))
    ground, fill = 18 * np.maximum(-base, 0), 20 * (top - np.maximum(base, 0))
    in_ground = (
        12 / cos
        + (ground - 9.81 * np.maximum(-base - 1, 0)) * cos * tan(5)
        + 20 * np.minimum(top, 3) * 0.7 * cos * tan(16)
    )
    in_fill = 0.6 * (6 / cos + 0.5 * fill * cos * tan(30))
    resisting = np.where(base < 0, in_ground, in_fill).sum() * width + 50 * 7 / 12
    assert circle.factor_of_safety == approx(resisting / (((ground + fill) * sin).sum() * width), rel=2e-3)


def test_the_search_is_no_worse_than_random_circles():
    random, best = np.random.default_rng(0), critical_circle(LIGANG).factor_of_safety
    for x, y, depth in random.uniform((-9, 6.1, 0.5), (0, 14, 9), (300, 3)):
        assert given_circle(LIGANG, x, y, y + depth).factor_of_safety > best * 0.99


def test_a_berm_helps():
    x, y = Outline(46, 1.5, 8, 2).surface(6.05)
    assert (
        critical_circle(replace(LIGANG, surface_x_m=x, surface_y_m=y)).factor_of_safety
        > 1.1 * critical_circle(LIGANG).factor_of_safety
    )


def test_the_lift_is_rounded_down_and_the_wait_up():
    assert allowable_lift_m(lambda lift: 6 / (4 + lift), 1.21, 5) == 0.95
    assert days_until_safe(lambda days: 1 + days / 101, 1.2, 730) == 21
    assert days_until_safe(lambda days: 1.1, 1.2, 730) is None


def test_a_read_only_install_keeps_its_machine_code_under_the_hash_of_its_source(monkeypatch, tmp_path):
    (tmp_path / "install").write_text("No folder can be made here.")
    monkeypatch.setattr(compiling, "_FOLDER", tmp_path / "install")
    monkeypatch.setattr(compiling.numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiling, "user_cache_dir", lambda _: str(tmp_path / "home"))
    assert compiling._cache_folder.__wrapped__() == str(tmp_path / "home" / compiling._VERSION)
    monkeypatch.setattr(compiling, "user_cache_dir", lambda _: str(tmp_path / "install"))
    assert compiling._cache_folder.__wrapped__() is None
