import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pipeline.methods import settlement
from pipeline.methods.common import InputError
from pipeline.methods.holds import fill_thickness_m, holds_from_load, holds_from_settlement
from tests.support import exponential

DAYS = np.arange(0.0, 211, 5)
FITS = (settlement.asaoka, settlement.hyperbolic, settlement.three_point, settlement.hoshino)


@given(st.floats(100, 7000), st.floats(40, 200))
def test_asaoka_and_three_point_recover_an_exponential(final_mm, time_constant):
    curve = exponential(DAYS, final_mm, time_constant)
    for fit in (settlement.asaoka(DAYS, curve, at_day=400), settlement.three_point(DAYS, curve, at_day=400)):
        assert fit.final_mm == approx(final_mm, rel=1e-6)
        assert fit.at_mm == approx(exponential(400, final_mm, time_constant), rel=1e-6)


def test_second_order_asaoka_recovers_two_exponentials():
    def curve(days):
        return exponential(days, 300, 15) + exponential(days, 500, 120)

    fit = settlement.asaoka(DAYS, curve(DAYS), 15, at_day=300, order=2)
    assert (fit.final_mm, fit.at_mm) == approx((800, curve(300)))


def test_hyperbola_and_hoshino_recover_their_own_curves():
    hyperbola = 100 + DAYS / (0.1 + DAYS / 600)
    assert settlement.hyperbolic(DAYS, hyperbola).final_mm == approx(700)
    assert settlement.hyperbolic(DAYS, hyperbola, at_day=540).at_mm == approx(640)
    assert settlement.hyperbolic(DAYS, hyperbola, tan_factor=0.82).final_mm == approx(100 + 0.82 * 600)
    assert settlement.hoshino(DAYS, 100 + 600 * np.sqrt(DAYS / (80 + DAYS))).final_mm == approx(700)


def test_lins_check_values():
    assert settlement.hyperbolic_two_point(50, 500, 150, 750).final_mm == approx(1000)
    assert settlement.degree_of_consolidation(420, [480, 440]) == approx(0.91, abs=0.005)
    assert settlement.degree_of_consolidation(142.5, [153]) == approx(0.93, abs=0.005)
    assert settlement.hyperbolic_two_point(50, 100, 150, 300).status == "refused"


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(
    ("days", "curve", "cause"),
    [
        (DAYS, 10 * 1.12 ** (DAYS / 10), "not clearly slowing"),
        (DAYS, 3 * DAYS, "not clearly slowing"),
        (DAYS, 500 + 0 * DAYS, "too little"),
        (DAYS, -exponential(DAYS), "too little"),
        (DAYS[:3], exponential(DAYS[:3]), "too short"),
    ],
)
def test_a_curve_with_no_final_value_is_refused(fit, days, curve, cause):
    answer = fit(days, curve)
    assert (answer.status, answer.final_mm) == ("refused", None)
    assert cause in answer.reason


def test_the_default_step_avoids_the_bias_of_short_steps():
    days, random = np.arange(181.0), np.random.default_rng(0)
    curves = [exponential(days, 1000, 196) + random.normal(0, 5, len(days)) for _ in range(100)]  # U reaches 60 %
    default = [fit.final_mm for curve in curves if (fit := settlement.asaoka(days, curve)).final_mm]
    daily = [fit.final_mm for curve in curves if (fit := settlement.asaoka(days, curve, 1)).final_mm]
    assert len(default) == 100 and np.median(default) == approx(1000, rel=0.03)
    assert np.median(daily) < 950


def test_asaoka_reports_other_steps_and_refuses_one_finer_than_the_readings():
    assert len(settlement.asaoka(DAYS, exponential(DAYS)).final_by_step) == 2
    assert "finer" in settlement.asaoka(DAYS, exponential(DAYS), 1).reason
    with pytest.raises(InputError, match="increase"):
        settlement.asaoka([0, 2, 1], [0, 1, 2])


@pytest.mark.parametrize("wobble_kpa", [0, 0.8])
def test_holds_survive_survey_noise_and_end_at_removal(wobble_kpa):
    load = np.interp(DAYS, [0, 20, 80, 100, 160, 165], [0, 60, 60, 100, 100, 80])
    holds = holds_from_load(DAYS, load + np.random.default_rng(1).normal(0, wobble_kpa, len(DAYS)))
    assert [(hold.start_day, hold.end_day) for hold in holds] == [(20, 80), (100, 160), (165, 210)]


def test_slow_steady_filling_is_no_hold_and_one_misread_level_does_not_end_one():
    days = np.arange(100.0)
    assert holds_from_load(days, 0.15 * days) == []
    load = np.where(days == 50, 80.0, 60.0)
    assert [(hold.start_day, hold.end_day) for hold in holds_from_load(days, load)] == [(0, 99)]


def test_holds_are_guessed_from_the_curve():
    curve = exponential(DAYS, 300, 30) + exponential(np.maximum(DAYS - 100, 0), 400, 30)
    first, second = holds_from_settlement(DAYS, curve)
    assert (first.start_day, first.end_day, second.end_day) == (0, 100, 210)
    assert 100 <= second.start_day <= 110


def test_a_fill_surface_that_sinks_with_the_plate_is_constant_load():
    settled = exponential(DAYS)
    assert fill_thickness_m(4 - settled / 1000, settled) == approx(4)
    assert fill_thickness_m(4 + 0 * DAYS, settled) == approx(4)


@pytest.mark.parametrize("readings", [30, 200, 1000])
def test_noise_alone_seldom_splits_a_guessed_hold(readings):
    days, random = np.linspace(0, 200, readings), np.random.default_rng(0)
    guesses = [
        holds_from_settlement(days, exponential(days, 400, 80) + random.normal(0, 2, readings)) for _ in range(100)
    ]
    assert sum(len(holds) == 1 and holds[0].end_day == 200 for holds in guesses) >= 90
