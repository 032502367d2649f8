import numpy as np
import pytest
from pytest import approx

from benchmarks.forecast import simulated_trials
from pipeline.analyses.instrument.backtest import score
from pipeline.methods.forecast import forecast
from pipeline.methods.unloading import PRESETS, first_day_met, worst_monthly_rate
from tests.support import exponential

DAYS = np.arange(0.0, 241, 4)
CURVE = exponential(DAYS, 1000, 70)


def test_it_recovers_a_plain_exponential_and_repeats_itself():
    answer = forecast(DAYS, CURVE, at_day=400)
    assert answer.at_mm == approx(exponential(400, 1000, 70), rel=0.015)
    assert answer.final_interval_mm[0] < 1000 < answer.final_interval_mm[1]
    assert answer.primary_final_mm == approx(1000, rel=0.02)
    assert answer == forecast(DAYS, CURVE, at_day=400)


def test_a_planned_lift_adds_settlement_and_a_removal_stops_it():
    def at(load_kpa):
        return forecast(DAYS[:30], CURVE[:30], [0, 120, 125], [60, 60, load_kpa], at_day=600).at_mm

    assert at(60) == approx(1000, rel=0.08)
    assert 1.2 * at(60) < at(90) < 1.5 * at(60)  # stiffening: less than in proportion
    assert at(20) == approx(exponential(122, 1000, 70), rel=0.04)


def test_it_answers_during_filling():
    def ramp(days):
        return 10 * (days - 70 * -np.expm1(-days / 70))

    answer = forecast(DAYS[:20], ramp(DAYS[:20]), [0, 100], [0, 80], at_day=100)
    assert answer.at_interval_mm[0] < ramp(100) < answer.at_interval_mm[1]


@pytest.mark.parametrize(
    ("curve", "cause"), [(3 * DAYS[:12], "do not yet support"), (5 * 1.12 ** np.arange(30), "speeding up")]
)
def test_no_final_value_where_the_readings_cannot_support_one(curve, cause):
    answer = forecast(DAYS[: len(curve)], curve, [0], [50], at_day=130)
    assert (answer.final_mm, answer.at_mm > curve[-1]) == (None, True)
    assert cause in answer.reason


def test_on_simulated_ground_it_answers_with_honest_intervals_and_less_error():
    trials = simulated_trials(40, seed=11, with_load=True)
    rows = {row.method: row for row in score(trials) if row.cut is None}
    refusals = [trial.methods["forecast"].reason for trial in trials if trial.methods["forecast"].at_mm is None]
    assert len(refusals) <= 2 and all("Exclude or confirm it" in reason for reason in refusals)  # a simulated blunder
    assert 0.8 <= rows["forecast"].coverage <= 0.99
    assert all(rows[method].forecast_error_on_same < rows[method].mean_error for method in ("asaoka", "hyperbolic"))


def test_the_unloading_day_matches_the_closed_form():
    days = np.arange(0.0, 900)
    # A month's settlement falls to 5 mm when 1000·e^(−t/70)·(1 − e^(−30/70)) = 5, t being that month's start.
    expected = 70 * np.log(200 * -np.expm1(-30 / 70)) + 60
    assert first_day_met(PRESETS["highway"], days, exponential(days, 1000, 70), 1000, 1000, 0) == approx(
        expected, abs=2
    )
    assert first_day_met(PRESETS["railway_ballastless"], days, exponential(days, 1000, 70), 1000, 1000, 0) == approx(
        70 * np.log(1000 / 15), abs=1
    )


def test_a_monthly_rate_needs_its_months():
    assert worst_monthly_rate(DAYS, 0.2 * DAYS, 2) == approx(6)
    assert worst_monthly_rate(DAYS[:10], 0.2 * DAYS[:10], 2) is None
