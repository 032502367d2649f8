import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pipeline.methods import rates, stability
from pipeline.methods.quality import flag_readings
from pipeline.methods.thinning import keep_extremes

SETTLEMENT = np.arange(0.0, 421, 15)


def test_ligang_is_stable():
    answer = stability.tominaga(SETTLEMENT, np.interp(SETTLEMENT, [0, 227, 420], [0, 16, 42.5]))
    assert (answer.status, answer.alpha1, answer.alpha2) == ("ok", approx(0.0705, abs=1e-3), approx(0.137, abs=1e-3))


@pytest.mark.parametrize(
    ("alpha1", "alpha2", "status"),
    [(0.1, 0.9, "action"), (0.1, 0.65, "action"), (0.4, 0.75, "action"), (0.1, 0.55, "warning"), (0.3, 0.5, "ok")],
)
def test_tominagas_two_limits(alpha1, alpha2, status):
    answer = stability.tominaga(SETTLEMENT, alpha1 * SETTLEMENT + (alpha2 - alpha1) * np.maximum(SETTLEMENT - 270, 0))
    assert (answer.status, answer.alpha1, answer.alpha2) == (status, approx(alpha1), approx(alpha2))


def test_a_toe_that_moves_while_the_centre_stalls_alarms():
    assert stability.tominaga([0, 100, 200, 300, 300, 300, 300], [0, 10, 20, 30, 38, 48, 60]).status == "action"


def test_a_few_millimetres_give_no_slope():
    assert stability.tominaga([0, 1, 2, 3, 3.5], [0, 1, -1, 2, 3]).status == "unknown"


@pytest.mark.parametrize(
    ("load_ratio", "a", "b", "c", "status"),
    [(0.9, 2.80, 0.40, -2.49, "action"), (0.8, 2.94, 4.52, -6.37, "warning"), (0.7, 2.66, 9.63, -9.97, "ok")],
)
def test_a_point_on_matsuos_contour(load_ratio, a, b, c, status):
    settlement_mm = 1000 * a * math.exp(b * 0.09 + c * 0.3)
    answer = stability.matsuo(settlement_mm, 0.3 * settlement_mm)
    assert (answer.load_ratio, answer.status) == (approx(load_ratio), status)


def test_matsuo_is_never_extrapolated_and_its_contours_never_cross():
    assert stability.matsuo(300, 600).status == stability.matsuo(100, 100).status == "unknown"
    for ratio in np.linspace(0, 1.4, 141):
        heights = list(stability.matsuo_contours_m(ratio).values())
        assert heights == sorted(heights, reverse=True)


def test_shibata_finds_the_load_at_which_stiffness_vanishes():
    load = np.arange(0.0, 101, 10)
    assert stability.shibata(load, -100 * np.log(1 - load / 150)).failure_load_kpa == approx(150, rel=0.01)
    assert stability.shibata(load, load).status == "refused"


def test_pairing_neither_extrapolates_nor_bridges_long_gaps():
    paired = stability.interpolate_within(
        np.array([-1.0, 1, 20, 41]), np.array([0.0, 2, 40]), np.array([0.0, 10, 50]), 7
    )
    assert paired == approx([np.nan, 5, np.nan, np.nan], nan_ok=True)


def test_rates_are_per_day_not_per_reading():
    assert rates.rate_levels([0, 7, 14, 21], [0, 49, 98, 147], 10)[1][-1] < rates.WARNING
    assert rates.rate_levels([0, 1, 2, 3, 4], [0, 4, 8, 12, 42], 10)[1][-1] == rates.ACTION


def test_a_loggers_noise_is_no_rate():
    days = np.arange(0, 10, 1 / 144)
    assert (
        rates.rate_levels(days, 2 * days + np.random.default_rng(0).normal(0, 0.5, len(days)), 10)[1].max()
        < rates.WARNING
    )


def test_a_steady_small_excess_adds_up_to_action():
    days = np.arange(30.0)
    assert rates.rate_levels(days, 11.5 * days, 10)[1][-1] == rates.ACTION


@pytest.mark.parametrize(
    ("code", "drains", "limit"),
    [("JGJ 79", True, 15), ("JGJ 79", False, 10), ("JTG D30", True, 10), ("TB 10035", True, 10)],
)
def test_code_limits(code, drains, limit):
    assert rates.code_limits(code, drains) == rates.RateLimits(limit, 5)


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        (lambda s, i: s + 80 * (i == 10), {10: "spike"}),
        (lambda s, i: s - 1000 * (i >= 10), {10: "step"}),
        (lambda s, i: np.where(i >= 10, s / 10, s), {10: "unit_slip"}),
        (lambda s, i: np.where(i == 10, s * 10, s), {10: "unit_slip"}),
    ],
)
def test_flags(change, flags):
    index = np.arange(20)
    assert flag_readings(index, change(200 + 3.0 * index, index)) == flags


@given(st.floats(1.05, 3), st.integers(5, 25))
def test_acceleration_is_never_a_spike(growth, onset):
    index = np.arange(30)
    assert "spike" not in flag_readings(index, 2.0 * index + growth ** np.maximum(index - onset, 0)).values()


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=300), st.integers(4, 50))
def test_thinning_keeps_the_ends_and_the_extremes(values, most):
    kept = np.array(values)[keep_extremes(np.array(values), most)]
    assert len(kept) <= most
    assert (kept[0], kept[-1], kept.min(), kept.max()) == (values[0], values[-1], min(values), max(values))
