"""What real plates do, and what must still be caught. All readings are invented, one a week."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.simulated_sites import Ground, Judged, SimulatedSite, Survey, Truth
from pipeline.analyses.faults.rules import faults_of, notes_on
from pipeline.analyses.instrument.alarm_rules import own_signals
from pipeline.analyses.instrument.backtest import backtest_plate
from pipeline.analyses.section.pore_pressure import water_table_note
from pipeline.methods.quality import flag_readings
from pipeline.methods.rates import assumed_noise_mm
from pipeline.methods.unloading import PRESETS, judged_monthly_rate
from tests.analyses.faults.test_rules import new_plate, section_of
from tests.support import case_of, evidence, exponential, gauge

SLOWS = [0, 91, 152, 193, 218, 237, 247, 256, 260, 264, 265, 267]
ENDS = [*SLOWS, 268, 268, 270, 270, 271, 272, 272, 273]


def verdicts_held(**described):
    return {one.rule.name: one.holds_back for one in faults_of(section_of(**described).instruments[0])}


def raised(plate):
    return {one.rule for one in own_signals(plate) if one.verdict in ("warning", "action")}


def test_a_plate_that_stalls_and_catches_up_is_not_doubted():
    readings = [0, 45, 86, 122, 154, 157, 206, 231, 251]
    for count in range(6, 10):
        (plate,) = section_of(SP=readings[:count]).instruments
        assert not faults_of(plate) and not raised(plate), count


def test_a_plate_that_slows_to_a_millimetre_a_day_has_not_stopped():
    assert verdicts_held(SP=[0, 150, 291, 420, 541, 652, 755, 765, 773, 782, 789, 797]) == {}


@pytest.mark.parametrize("seed", range(4))
def test_a_plate_that_tails_off_after_many_layers_has_not_stopped(seed):
    days = np.append(np.arange(0, 170, 3.0), np.arange(175, 600, 7.0))
    read_mm = sum(exponential(np.maximum(days - day, 0), 80, 60) for day in range(1, 70, 7))
    read_mm += np.random.default_rng(seed).normal(0, 0.7, len(days))
    fill_m = sum(0.3 * (days > day) for day in range(1, 70, 7))
    for count in range(70, len(days), 6):
        assert not faults_of(evidence("P", days[:count], settlement_mm=read_mm[:count], fill_height_m=fill_m[:count]))


@pytest.mark.parametrize(("neighbour", "faults"), [([246, 262], {"stalled_plate"}), ([228, 227], set())])
def test_a_plate_that_stops_while_its_neighbour_goes_on_is_doubted_sooner(neighbour, faults):
    beside = [0, 48, 96, 137, 172, 202, 227, *neighbour]
    assert set(verdicts_held(SP=[0, 61, 119, 172, 214, 253, 283, 284, 283], SP2=beside)) == faults


def test_a_late_answer_to_a_recorded_lift_is_no_sign_of_more_fill():
    answers_late = [*SLOWS[:8], 260, 263, 265, 320, 365, 398]
    assert verdicts_held(SP=answers_late, fill=[(0, 0), (1, 3), (7, 3), (7.1, 4.5)]) == {}
    assert "unexplained_settlement" in verdicts_held(SP=answers_late)


@pytest.mark.parametrize(("error_mm", "has_a_final"), [(0, True), (-25, False)])
def test_a_flagged_last_reading_sets_no_final_value(error_mm, has_a_final):
    (plate,) = section_of(SP=[*ENDS[:-1], ENDS[-1] + error_mm]).instruments
    assert (plate.outlook.forecast.final_mm is not None) == has_a_final


def test_a_doubt_ends_when_the_ground_has_taken_it_up():
    sped_up = [*SLOWS[:8], 300, 331, 347, 355, 359, 361, 363, 363]
    assert verdicts_held(SP=sped_up[:10]) == {"unexplained_settlement": ("next_lift", "unloading")}
    assert verdicts_held(SP=sped_up) == {"unexplained_settlement": ("next_lift",)}  # it may have been a layer
    assert verdicts_held(SP=[mm + 1500 * (at > 0) for at, mm in enumerate(sped_up)]) == {}


@pytest.mark.parametrize(("total_mm", "is_a_note"), [(3000, True), (0, False)])
def test_a_knock_is_judged_against_the_whole_settlement(total_mm, is_a_note):
    knocked = [mm + total_mm * (at > 0) - 19 * (at > 16) for at, mm in enumerate(ENDS)]
    (plate,) = section_of(SP=knocked).instruments
    assert (bool(notes_on(plate)), bool(faults_of(plate))) == (is_a_note, not is_a_note)


@pytest.mark.parametrize(("neighbours_step_mm", "faults"), [(-19, set()), (0, {"knocked_plate"})])
def test_a_step_that_every_plate_shares_is_the_benchmarks(neighbours_step_mm, faults):
    stepped = np.arange(20) > 16
    neighbour = np.round(0.8 * np.array(ENDS)) + neighbours_step_mm * stepped
    assert set(verdicts_held(SP=ENDS - 19 * stepped, SP2=neighbour)) == faults


def test_the_gap_before_a_new_plate_is_no_rate_of_zero():
    readings = [0, 52, 103, 153, 200, 247, 292, 336, 378, 0, 40, 77]
    (plate,) = section_of(SP=readings, settings=new_plate(9)).instruments
    assert not raised(plate) and "unexplained_settlement" not in {one.rule.name for one in faults_of(plate)}


@pytest.mark.parametrize(
    ("rises_kpa", "over_days", "warns"),
    [((9, 8), 28, False), ((9, 0), 28, True), ((25, 24), 28, True), ((9, 8), 8, True)],
)
def test_a_slow_rise_that_all_tips_share_is_the_water_table(rises_kpa, over_days, warns):
    site = SimulatedSite(Truth(Ground(), ((-430, 0), (-380, 3))), Survey(every_days=4))
    read_kpa, risen = site.instruments["PZ"].values["pore_pressure_kpa"], np.clip(site.days / over_days + 1, 0, 1)
    site.add("PZ2", "piezometer", depth_m=4, pore_pressure_kpa=site.as_read(read_kpa - 20, 0.1) + rises_kpa[1] * risen)
    read_kpa += rises_kpa[0] * risen
    judged = Judged(site)
    assert ("pore_pressure_rise" in judged.unmet("next_lift")) == warns
    assert any(map(water_table_note, judged.case.instruments)) == (not warns)


def test_a_monthly_rate_is_lost_only_beyond_the_noise():
    days = np.arange(0, 91, 15.0)
    steady_mm = 0.08 * days  # 2.4 mm a month

    def rate(last_error_mm):
        return judged_monthly_rate(days, steady_mm + last_error_mm * (days == 90), PRESETS["highway"], noise_mm=1.3)

    assert rate(4) < 5 and rate(9) == approx(11.4)


def test_a_run_of_the_wrong_mark_is_left_out_as_one():
    days = np.arange(0, 84, 7.0)
    assert flag_readings(days, np.array(SLOWS) + 900 * ((days > 30) & (days < 60))) == dict.fromkeys(
        range(5, 9), "spike"
    )


def test_a_blunder_in_a_level_is_no_slip_of_the_unit():
    settled_mm = np.array(SLOWS, float)
    settled_mm[8] *= 10
    days = np.arange(0, 84, 7.0)
    assert evidence("P", days, settlement_mm=settled_mm).settlement.flags == {8: "unit_slip"}
    assert evidence("P", days, level_m=40 - settled_mm / 1000).settlement.flags == {8: "spike"}


def test_a_drop_after_a_long_gap_is_flagged_and_sets_no_final_value():
    days = np.append(np.arange(0, 600, 12.0), 1250)
    read_mm = exponential(days, 150, 200) + np.random.default_rng(0).normal(0, 12, len(days)) + 1200 * (days > 600)
    plate = evidence("P", days, settlement_mm=read_mm)
    assert plate.settlement.flags == {50: "step"} and plate.outlook.forecast.final_mm is None


@pytest.mark.parametrize(("lift_m", "flags"), [(2.5, {}), (0, {8: "step"})])
def test_a_jump_on_the_day_of_a_lift_is_no_fault(lift_m, flags):
    days, is_later = np.arange(0, 84, 7.0), np.arange(12) >= 8
    plate = evidence("P", days, settlement_mm=SLOWS + 220 * is_later, fill_height_m=3 + lift_m * is_later)
    assert plate.settlement.flags == flags


def test_noise_of_any_size_is_estimated_but_jerks_are_not_noise():
    days, random = np.arange(60.0), np.random.default_rng(1)
    assert assumed_noise_mm(days, random.normal(0, 80, 60)) == approx(80, rel=0.25)
    assert assumed_noise_mm(days, np.cumsum(random.choice((0.5, 40), 60))) == 5


def test_the_band_holds_a_slow_answer_to_the_last_lift():
    days, random = np.arange(0, 380, 4.0), np.random.default_rng(2)
    quick_mm = sum(exponential(np.maximum(days - day, 0), 450, 14) for day in (8, 80, 160))
    settled_mm = quick_mm + exponential(np.maximum(days - 300, 0), 260, 170) + random.normal(0, 1.5, len(days))
    fill_m = sum(3.0 * (days > day) for day in (8, 80, 160)) + 2.0 * (days > 300)
    trials = backtest_plate(case_of(gauge("P", days, settlement_mm=settled_mm, fill_height_m=fill_m)))
    assert sum(low < trial.measured_mm < high for trial in trials for low, high in [trial.interval_mm]) >= 2


def test_years_of_steady_creep_are_in_the_band():
    days, random = np.arange(0, 2400, 21.0), np.random.default_rng(3)
    settled_mm = 500 * np.log1p(days / 2000) + random.normal(0, 10, len(days))
    trials = backtest_plate(case_of(gauge("P", days, settlement_mm=settled_mm)))
    assert [low < trial.measured_mm < high for trial in trials for low, high in [trial.interval_mm]] == [True] * 3
