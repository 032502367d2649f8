"""The next lift and unloading, on simulated sites whose true state is known."""

import numpy as np
import pytest
from pytest import approx

from benchmarks import verdicts
from benchmarks.simulated_sites import Ground, Judged, SimulatedSite, Survey, Truth, along, time_of

RESTING = ((-130, 0), (-80, 3))
JUST_LIFTED = (*RESTING, (-8, 3), (-3, 3.6))
FINISHED = ((-380, 0), (-330, 3))
SLOW = Ground(drain_spacing_m=2.2, ch_m2_year=3)
VACUUM = ((-120, 0), (-115, 80))
NO_FILL = ((-120, 0), (-119, 0))


def simulated(fill_m=RESTING, ground=None, vacuum_kpa=((0, 0),), **survey):
    return SimulatedSite(Truth(ground or Ground(), fill_m, vacuum_kpa), Survey(**survey))


def shifted(site, name, corners):
    readings = site.instruments[name]
    readings.values[next(iter(readings.values))] += along(readings.days, corners)
    return Judged(site)


def condition(verdict, name):
    return max((one for one in verdict.conditions if one.name == name), key=lambda one: one.severity)


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_a_healthy_site_raises_no_action_alarm_and_an_unsafe_fault_is_never_green(seed):
    trial = verdicts.trial(seed)
    assert not trial.has_action_alarm and not trial.is_missed
    assert not (trial.state == "waiting" and trial.is_green)


def test_green_lists_every_condition_as_met():
    judged = Judged(simulated(toes=("stake", "casing")))
    assert judged.next_lift.status == "yes" and not judged.alarms
    assert {one.status for one in judged.next_lift.conditions} == {"met"}
    fresh = {one.instrument for one in judged.next_lift.conditions if one.name == "fresh_reading"}
    assert fresh == {"SP", "ST", "IN", "PZ"}


@pytest.mark.parametrize("name", ["SP", "ST", "PZ"])
def test_an_instrument_that_has_not_seen_the_last_lift_stops_the_next_until_it_is_retired(name):
    site = simulated(JUST_LIFTED, toes=("stake", "casing"), fill_record="written")
    site.instruments[name].keep(site.days < -3.5)
    stale = condition(Judged(site).next_lift, "fresh_reading")
    assert (stale.instrument, stale.status) == (name, "unknown") and "since the load changed" in stale.settled_by
    site.instruments[name].settings["retired"] = True
    assert Judged(site).unmet("next_lift") == ({"centre_plate"} if name == "SP" else set())


def test_the_highest_record_of_the_fill_governs_and_a_disagreement_is_a_question():
    site = simulated(JUST_LIFTED, fill_record="both")
    site.instruments["SP"].values["fill_height_m"] = along(site.days, RESTING)
    judged = Judged(site)
    assert judged.safety.height_m == approx(3.6) and judged.unmet("next_lift") == {"load_records_agree"}
    assert condition(judged.next_lift, "load_records_agree").value == approx(0.6 * 19, abs=1)


def test_a_plate_on_the_slope_does_not_dispute_the_height():
    site = simulated(fill_record="written")
    slope_mm = site.as_read(0.5 * site.truth.settlement_mm(site.days))
    site.add("SP2", "plate", offset_m=20, settlement_mm=slope_mm, fill_height_m=along(site.days, RESTING).clip(0, 1.5))
    assert Judged(site).next_lift.status == "yes"


def test_settlement_that_the_recorded_load_cannot_explain():
    site = simulated(has_piezometer=False)
    judged = Judged(site.with_truth(told=site.truth, fill_m=(*RESTING, (-20, 3), (-15, 3.8))))
    assert "load_explains_settlement" in judged.unmet("next_lift")


def test_a_knock_is_flagged_and_is_not_taken_for_a_sliding_toe():
    judged = shifted(simulated(), "SP", ((-11, 0), (-10.9, -60)))
    assert "jump" in condition(judged.next_lift, "sound_readings").settled_by
    assert judged.next_lift.status == "unknown" and not judged.action_rules


def test_one_misreading_is_no_knock():
    judged = shifted(simulated(), "SP", ((-21, 0), (-20.5, -14), (-19.5, -14), (-19, 0)))
    assert judged.next_lift.status == "yes"


def test_a_plate_copied_from_its_neighbour():
    site = simulated()
    site.add("SP2", "plate", offset_m=5, settlement_mm=site.instruments["SP"].values["settlement_mm"] - 12)
    assert "exactly as" in condition(Judged(site).next_lift, "sound_readings").settled_by


def test_a_jammed_plate_credits_no_strength_and_is_not_ready():
    jammed = simulated(((-300, 0), (-250, 3)), SLOW, has_piezometer=False)
    true_mm = jammed.truth.settlement_mm(jammed.days)
    jammed.instruments["SP"].values["settlement_mm"] -= np.maximum(true_mm - np.interp(-120, jammed.days, true_mm), 0)
    judged = Judged(jammed)
    assert "stopped" in condition(judged.unloading, "sound_readings").settled_by
    assert judged.safety.layers[1].source == "design"


def test_a_blocked_casing_warns_once_and_then_calls_for_action():
    for surveys, level in ((1, "warning"), (2, "action")):
        site = simulated(toes=("stake", "casing"))
        site.instruments["IN"].values["cumulative_a_mm"][-surveys:, 7:] = np.nan
        judged = Judged(site)
        assert judged.alarms == {("casing_blocked", level)} and condition(judged.next_lift, "casing_blocked").value == 7


def test_the_inverse_velocity_finds_the_day_of_failure_before_the_rate_limit():
    site = simulated(every_days=1, noise_mm=0.3)
    site.instruments["ST"].values["lateral_mm"] += 36 * np.log(52 / (12 - np.maximum(site.days, -40)))  # 3 mm/d today
    judged = Judged(site)
    assert ("lateral_acceleration", "warning") in judged.alarms and "lateral_rate" not in judged.unmet("next_lift")
    said = condition(judged.next_lift, "lateral_acceleration").settled_by
    assert any(f"{time_of(day):%Y-%m-%d}" in said for day in range(9, 17))


def test_pore_pressure_that_rises_at_rest_or_outweighs_a_lift():
    assert shifted(simulated(), "PZ", ((-10, 0), (0, 12))).unmet("next_lift") == {"pore_pressure_rise"}
    assert "pore_pressure_response" in shifted(simulated(JUST_LIFTED), "PZ", ((-8, 0), (-3, 14))).unmet("next_lift")
    assert Judged(simulated(JUST_LIFTED)).next_lift.status == "yes"


def test_a_late_piezometer_takes_its_static_pressure_from_the_water_table_or_asks():
    site = simulated()
    site.instruments["PZ"].keep(site.days > -60)
    (piezometer,) = Judged(site).results["stability", "A"].piezometers
    true_kpa = site.truth.excess_kpa(np.zeros(1))[0] + 9.81 * site.truth.settlement_mm(np.zeros(1))[0] / 2000
    assert (piezometer.static_source, piezometer.ratio) == ("water_table", approx(true_kpa / 57, abs=0.02))
    del site.section["water_depth_m"]
    assert Judged(site).unmet("next_lift") == {"static_pressure"}


def test_the_least_favourable_instrument_governs_the_strength_and_is_named():
    trusted = Judged(simulated()).safety
    pressed = shifted(simulated(), "PZ", ((-130, 0), (-80, 15), (0, 25))).safety
    assert pressed.factor_of_safety < trusted.factor_of_safety and pressed.layers[1].source == "piezometer"
    site = simulated()
    vane = site.add("FV", "vane", offset_m=0, vane_kpa=np.full((1, 5), 22.0))
    vane.days, vane.depths_m = np.array([-1.0]), np.arange(3.0, 8)
    probed = Judged(site).safety
    assert probed.factor_of_safety < pressed.factor_of_safety and "FV measured 22 kPa" in probed.notes[0]


def test_a_record_of_the_fill_that_breaks_off_is_a_question_unless_the_plate_slows():
    for true_fill_m, unmet in ((((-130, 0), (-80, 2)), set()), (((-130, 0), (-5, 5)), {"load_record"})):
        site = simulated(true_fill_m, has_piezometer=False)
        site.instruments["SP"].values["fill_height_m"][site.days > -79] = np.nan
        assert Judged(site).unmet("next_lift") - {"load_explains_settlement"} == unmet


def test_a_pressure_that_unrecorded_fill_raised_still_counts_when_its_alarm_has_cleared():
    site = simulated()
    judged = Judged(site.with_truth(told=site.truth, fill_m=(*RESTING, (-78, 3), (-72, 4.4))))
    assert "load_explains_pressure" in judged.unmet("next_lift")


@pytest.mark.parametrize(("name", "said"), [("PZ", "did not respond"), ("ST", "not moved")])
def test_an_instrument_that_ignored_the_last_lifts(name, said):
    site = simulated(((-130, 0), (-110, 1), (-60, 1), (-40, 3)))
    (values,) = site.instruments[name].values.values()
    values[site.days > -65] = site.as_read(np.full(len(values), values[site.days <= -65][-1]), 0.3)[site.days > -65]
    doubted = condition(Judged(site).next_lift, "sound_readings")
    assert doubted.instrument == name and said in doubted.settled_by


def test_a_cut_cable_is_no_consolidation_and_a_knocked_stake_no_evidence():
    assert "sound_readings" in shifted(simulated(FINISHED), "PZ", ((-6, 0), (-5, -50))).unmet("unloading")
    assert "sound_readings" in shifted(simulated(), "ST", ((-7.5, 0), (-7, -40))).unmet("next_lift")


def test_a_tide_read_once_a_day_is_no_rise():
    site = simulated(every_days=1)
    site.instruments["PZ"].values["pore_pressure_kpa"] += 5 * np.sin(2 * np.pi * np.round(site.days) / 0.5175)
    assert Judged(site).next_lift.status == "yes"


def test_a_fill_that_sinks_with_the_plate_keeps_its_weight():
    site = simulated(FINISHED)
    sunk_m = site.truth.settlement_mm(site.days) / 1000
    site.instruments["SP"].values["fill_height_m"] = np.maximum(along(site.days, FINISHED) - sunk_m, 0)
    assert Judged(site).safety.height_m == approx(3, abs=0.03)


def test_a_strength_ratio_earns_what_the_same_angle_does():
    by_angle, by_ratio = simulated(), simulated()
    by_ratio.section["layers"][1] |= {"phi_cu_deg": None, "strength_ratio": np.tan(np.radians(15))}
    assert Judged(by_ratio).safety.factor_of_safety == approx(Judged(by_angle).safety.factor_of_safety)


def test_fast_settlement_only_warns_while_the_vacuum_file_has_yet_to_come():
    site = simulated(NO_FILL, Ground(mm_per_kpa=18), VACUUM, has_piezometer=False)
    site.instruments["VG"].values.clear()
    assert Judged(site).alarms == {("settlement_rate", "warning")}


def test_short_pump_stops_add_up():
    site = simulated(NO_FILL, vacuum_kpa=VACUUM, every_days=1 / 6, has_piezometer=False)
    site.instruments["VG"].values["vacuum_kpa"][(site.days > -30) & (site.days % 1 > 0.4)] = 10
    assert "vacuum_loss" in Judged(site).unmet("unloading")


def test_a_vacuum_ended_on_purpose_raises_nothing():
    ended = (*VACUUM, (-20, 80), (-19, 0))
    site = simulated(NO_FILL, vacuum_kpa=ended)
    site.section["loads"] = [{"time": time_of(day), "vacuum_kpa": kpa} for day, kpa in ended]
    assert not Judged(site).alarms


def test_a_short_pump_stop_is_no_alarm_and_a_leak_is():
    def under(*later):
        return simulated(NO_FILL, Ground(mm_per_kpa=14), (*VACUUM, *later), every_days=1 / 12, noise_mm=0.3)

    stopped = Judged(under((-30, 80), (-29.95, 5), (-29.6, 5), (-29.55, 80)))
    assert not stopped.alarms and np.diff(under().truth.settlement_mm(np.array([-114, -113]))) > 15
    leaking = Judged(under((-70, 80), (-69, 50)))
    assert ("vacuum_loss", "warning") in leaking.alarms and "vacuum_loss" in leaking.unmet("unloading")


def test_a_vacuum_that_never_reached_its_design_value():
    site = simulated(NO_FILL, vacuum_kpa=((-120, 0), (-115, 60)))
    assert not Judged(site).alarms
    site.section["design_vacuum_kpa"] = 85
    assert Judged(site).alarms == {("vacuum_loss", "warning")}


def test_ready_needs_the_service_load_and_no_open_alarm():
    assert Judged(simulated(FINISHED)).unloading.status == "ready"
    assert "lateral_rate" in shifted(simulated(FINISHED), "ST", ((-6, 0), (0, 50))).unmet("unloading")
    site = simulated(FINISHED)
    site.section["unloading"] = {"service_load_kpa": 70}
    short = condition(Judged(site).unloading, "service_load")
    assert (short.status, short.value, short.limit) == ("failed", approx(57), 70)


def test_piled_ground_is_ready_but_slow_ground_that_has_hardly_begun_is_not():
    piled = simulated(FINISHED, Ground(su_kpa=70, mm_per_kpa=0.15), every_days=7)
    piled.project = {"unloading": {"preset": "railway_ballastless"}}
    assert Judged(piled).unloading.status == "ready"
    slow = simulated(FINISHED, Ground(mm_per_kpa=1.2, drain_spacing_m=None), every_days=7, has_piezometer=False)
    assert slow.truth.consolidation < 0.4 and Judged(slow).unloading.status != "ready"


@pytest.mark.parametrize("seed", range(8))
def test_verdicts_do_not_depend_on_the_logging_interval(seed):
    random = np.random.default_rng(seed)
    fill_m = (RESTING, JUST_LIFTED, FINISHED, (*RESTING, (-12, 3), (-11.5, 3.4)))[seed % 4]
    ground = Ground(su_kpa=random.uniform(20, 30), mm_per_kpa=random.uniform(5, 9))
    slide = ((-6, 0), (0, random.uniform(50, 90) * (seed > 3)))
    found = [
        shifted(simulated(fill_m, ground, every_days=days, noise_mm=0.5, seed=seed), "ST", slide)
        for days in (1 / 24, 1 / 4, 1, 2)
    ]
    assert len({(one.next_lift.status, one.unloading.status, bool(one.action_rules)) for one in found}) == 1
    assert [one.safety.height_m for one in found] == approx([fill_m[-1][1]] * 4, abs=0.02)
    assert [one.safety.factor_of_safety for one in found] == approx([found[0].safety.factor_of_safety] * 4, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_verdicts_do_not_depend_on_the_order_of_instruments_in_a_survey(seed):
    random, found = np.random.default_rng(seed), set()
    for _ in range(3):
        site = verdicts.faulty_site(seed)[1] if seed % 2 else verdicts.healthy_site(seed)[0]
        site.today += 0.1
        for readings in site.instruments.values():
            readings.days = readings.days + random.uniform(0, 0.1)
        site.instruments = {name: site.instruments[name] for name in random.permutation(list(site.instruments))}
        judged = Judged(site)
        found.add((judged.next_lift.status, judged.unloading.status, frozenset(judged.action_rules)))
    assert len(found) == 1
