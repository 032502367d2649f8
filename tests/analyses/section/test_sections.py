import math
from dataclasses import replace

import numpy as np
from pytest import approx

from benchmarks import alarms
from pipeline.analyses.section import layers, safety, stability, strength, unloading
from pipeline.analyses.section.ground_today import embankment_of
from pipeline.analyses.structure import tilt
from pipeline.methods.rates import ACTION
from pipeline.model.foundations import Structure
from tests.support import case_of, exponential, gauge, on_day

DAYS = np.arange(0.0, 121, 2)
CURVE = exponential(DAYS, 400, 60)
MUD = {"name": "Mud", "thickness_m": 6, "su_kpa": 15, "phi_cu_deg": 16, "strength_ratio": 0.24, "cv_m2_year": 4}
BANK = {"geometry": {"base_width_m": 40, "side_slope": 2}, "layers": [MUD], "drains": {"spacing_m": 1.5, "length_m": 6}}


def plate(name="P", days=DAYS, **settings):
    return gauge(name, days, settings, settlement_mm=exponential(days, 400, 60), load_kpa=np.full(len(days), 50))


def stake(name, lateral, days=DAYS, **settings):
    return gauge(name, days, {"kind": "side_stake", **settings}, lateral_mm=lateral)


def section(*gauges, today=None, **settings):
    return case_of(*gauges, section=settings, kind="section", today=today)


def test_both_toes_are_judged():
    outcome = stability.run(
        section(
            plate(),
            stake("L", 0.1 * CURVE, offset_m=-9),
            stake("R", 0.1 * CURVE + 2 * np.maximum(DAYS - 100, 0), offset_m=9),
        )
    )
    assert [(toe.side, toe.tominaga.status) for toe in outcome.result.toes] == [
        ("left", "ok"),
        ("right", "action"),
    ]
    assert outcome.verdict == "action"


def test_missing_old_or_reversed_toe_readings_are_never_safe():
    for toes in ([], [stake("L", 0.1 * CURVE[:30], DAYS[:30])], [stake("L", -0.1 * CURVE)]):
        case = section(plate(), *toes, **BANK)
        assert (stability.run(case).verdict, safety.run(case).summary.next_lift.status) == ("unknown", "unknown")


def test_an_instruments_own_limit_stops_the_next_lift():
    calm, limited = (
        section(plate(), stake("L", 0.1 * CURVE, thresholds=limits), **BANK)
        for limits in ([], [{"quantity": "lateral_mm", "action": 20}])
    )
    assert [safety.run(case).summary.next_lift.status for case in (calm, limited)] == ["yes", "no"]


def test_pore_pressure_against_load():
    settings = {"kind": "piezometer", "limits": {"pore_pressure_ratio_warning": 0.6}}
    piezometer = gauge("Z", [-1, 120], settings, pore_pressure_kpa=[30, 65])
    result = stability.run(section(plate(), piezometer)).result
    assert (result.piezometers[0].ratio, result.piezometers[0].consolidation, result.status) == (
        approx(0.7),
        approx(0.3),
        "warning",
    )


def test_the_allowed_lift_and_the_earliest_date_just_meet_the_required_factor():
    days = DAYS[:16]
    first = safety.run(section(plate(days=days), **BANK)).result.allowable_lift_m
    case = section(plate(days=days), **BANK, planned_lift_m=first + 0.3)
    bank, wait = embankment_of(case.section), safety.run(case).result.planned.wait_days
    assert bank.factor(30, first) >= 1.2 > bank.factor(30, first + 0.05)
    assert bank.factor(30 + wait, first + 0.3) >= 1.2 > bank.factor(29 + wait, first + 0.3)


def test_a_layer_with_no_strength_gives_no_factor():
    assert (
        "needs su_kpa"
        in safety.run(section(plate(), **{**BANK, "layers": [{"name": "Peat", "thickness_m": 3}]})).result.reason
    )


def test_layers_and_strength_use_the_markers():
    marker = gauge("D", DAYS, {"kind": "deep_marker", "depth_m": 6}, settlement_mm=CURVE / 4)
    case = section(plate(), marker, gauge("V", [120], {"kind": "vane"}, depth_m=3, vane_kpa=[26]), **BANK)
    (layer,) = layers.run(case).result.layers
    assert (layer.top_m, layer.bottom_m, layer.asaoka.final_mm) == approx((0, 6, 300), rel=1e-3)
    (mud,) = strength.run(case).result.layers
    assert (mud.stages[-1].source, mud.stages[-1].ratio_method_kpa) == (
        "measured",
        approx(15 + 0.24 * 50 * layer.consolidation),
    )
    assert mud.field_checks[0].su_kpa == 26


def test_strength_falls_back_on_the_design_curve():
    case = section(
        gauge("P", [60], settlement_mm=[90]), layers=[MUD], loads=[{"time": on_day(0), "load_kpa": 50}], today=600
    )
    stage = strength.run(case).result.layers[0].stages[-1]
    assert (stage.source, stage.consolidation) == (
        "design",
        approx(1 - 8 / math.pi**2 * math.exp(-(math.pi**2) * 4 * 600 / 365.25 / 144), abs=0.002),
    )


def test_unloading_waits_for_every_plate():
    long = np.arange(0.0, 401, 5)
    assert unloading.run(section(plate(days=long))).result.status == "ready"
    blocked = unloading.run(section(plate(days=long), gauge("Q", [400], settlement_mm=[3]))).result
    assert (blocked.status, blocked.blocked_by) == ("not_ready", ["Q"])
    assert unloading.run(section(plate(days=long), today=500)).result.status == "unknown"


def test_the_expected_date_brackets_the_true_one():
    waiting = unloading.run(section(plate(days=np.arange(0.0, 201, 4)))).result
    true_day = 60 * math.log(80 * -math.expm1(-0.5)) + 60  # two months of at most 5 mm
    assert waiting.status == "not_ready" and waiting.earliest <= waiting.expected <= waiting.latest
    assert waiting.earliest < on_day(true_day + 5) and on_day(true_day) < waiting.latest


def test_a_lighter_service_load_leaves_less_residual_settlement():
    def residual(**limits):
        return unloading.run(section(plate(), unloading=limits)).result.plates[0].checks[1].value

    assert 0 < residual(service_load_kpa=25) < residual() < residual(service_load_kpa=70)


def test_yes_silo_alarms():
    marks = [
        gauge(name, [0, 5], {"easting_m": x, "northing_m": y}, settlement_mm=[2.7 * x, 14 * x])
        for name, x, y in (("A", 0, 0), ("B", 10, 0), ("C", 0, 10))
    ]
    outcome = tilt.run(replace(case_of(*marks, kind="structure"), settings=Structure(name="Silo", tilt_action=0.005)))
    assert (outcome.verdict, outcome.result.tilt, outcome.result.tilt_per_day) == (
        "action",
        approx(0.014),
        approx(0.00226),
    )


def test_simulated_failures_are_flagged_in_time_and_stable_fills_are_not():
    stable, leads = alarms.run(3, seed=9)
    assert all(ACTION not in first for first in stable) and all(lead[ACTION] > 0 for lead in leads)
