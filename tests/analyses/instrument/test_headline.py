"""A plate's one answer, its creep, its expected unloading date, and the design fitted to it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pipeline.analyses.instrument import settlement
from pipeline.analyses.section import design, unloading
from pipeline.analyses.section.surcharge import surcharge_for
from pipeline.model.clock import to_day
from tests.support import case_of, exponential, gauge, on_day

CLAY = {"name": "Clay", "thickness_m": 10, "su_kpa": 25, "modulus_kpa": 1000, "cv_m2_year": 1e-3, "ch_m2_year": 3}
DRAINED = {"layers": [CLAY], "drains": {"spacing_m": 1.5, "length_m": 10}}
DESIGN_TAU_DAYS = 365.25 * 1.575**2 * (math.log(1.575 / 0.0662) - 0.744) / (8 * 3)  # Barron, 90 days
WITH_CREEP = {**DRAINED, "layers": [{**CLAY, "void_ratio": 1.5, "creep_index": 0.02}]}


def plate(last_day, final_mm=800, tau_days=60, creep_mm=0, noise_mm=0.5, name="P"):
    """80 kPa placed on day 0, and read every four days."""
    days = np.arange(0.0, last_day + 1, 4)
    true_mm = exponential(days, final_mm, tau_days) + creep_mm * np.log1p(days / tau_days)
    read_mm = true_mm + np.random.default_rng(3).normal(0, noise_mm, 1000)[: len(days)]
    return gauge(name, days, settlement_mm=read_mm, load_kpa=np.full(len(days), 80))


def result(one, **options):
    return settlement.run(case_of(one, **options)).result


def test_the_plate_the_section_and_the_decision_share_one_answer():
    found = result(plate(200), section=DRAINED).headline
    outcome = unloading.run(case_of(plate(200), section=DRAINED, kind="section"))
    (decided,) = (one.value for one in outcome.result.conditions if one.name == "primary_consolidation")
    assert outcome.summary.headline == found and decided == found.consolidation
    assert found.primary_interval_mm[0] < 800 < found.primary_interval_mm[1]
    assert found.consolidation_interval[0] < 1 - math.exp(-200 / 60) < found.consolidation_interval[1]
    assert found.final_mm == approx(found.primary_mm + found.creep_mm)


def test_assumed_creep_says_so_and_does_not_jump():
    results = [result(plate(day, creep_mm=35, noise_mm=2)) for day in range(120, 400, 4)]
    assert all(one.headline.creep_from == "assumed" and "Creep is assumed" in one.notes[-1] for one in results)
    assert np.abs(np.diff([one.headline.creep_mm for one in results])).max() < 0.01 * 800


def test_a_plate_that_has_long_stopped_is_not_given_the_usual_creep():
    assert result(plate(800)).headline.creep_mm < 10


def test_given_creep_follows_c_alpha_and_falls_when_a_surcharge_comes_off():
    found = result(plate(600), section=WITH_CREEP)
    expected_mm = 10_000 * 0.02 / 2.5 * math.log10((600 + 15 * 365.25) / 600)
    assert (found.headline.creep_from, found.headline.creep_mm) == ("layers", approx(expected_mm, rel=0.01))
    lightened = result(plate(600), section={**WITH_CREEP, "unloading": {"service_load_kpa": 55}})
    kept_mm, left_mm = (one.unloading.checks[1].value for one in (found, lightened))
    assert kept_mm == approx(expected_mm, abs=3) and left_mm < 0.5 * expected_mm


def test_rebound_offsets_no_creep_and_assumed_creep_survives_a_surcharge():
    lighter = {"unloading": {"service_load_kpa": 55}}
    given_mm = result(plate(600), section=WITH_CREEP | lighter).unloading.checks[1].value
    assert given_mm > 0.1 * 80 * math.log10((600 + 15 * 365.25) / 600)
    assert result(plate(300, creep_mm=35), section=DRAINED | lighter).unloading.checks[1].value > 0.1 * 0.092 * 800


def test_clay_under_short_drains_keeps_a_plate_that_looks_finished_from_being_ready():
    days, clay = np.arange(0.0, 601, 6), {**CLAY, "thickness_m": 20, "cv_m2_year": 0.3, "ch_m2_year": 6}
    # The drained half gives 800 mm, and the other half drains up into it by Terzaghi's parabola.
    true_mm = exponential(days, 800, DESIGN_TAU_DAYS / 2) + 800 * np.sqrt(4 * 0.3 * days / 365.25 / 100 / math.pi) * 0.7
    read = gauge("P", days, settlement_mm=true_mm, load_kpa=np.full(len(days), 80))
    found = result(read, section={**DRAINED, "layers": [clay]})
    assert found.headline.primary_mm == approx(1600, rel=0.1) and found.unloading.status == "not_ready"
    undescribed = result(read, section={**DRAINED, "layers": [clay | {"modulus_kpa": None}]}).unloading
    assert [one.name for one in undescribed.conditions if one.blocks] == ["clay_under_drains"]


def test_a_written_surcharge_that_came_off_again_is_a_change_of_load():
    corners = [
        {"time": on_day(day), "load_kpa": kpa}
        for day, kpa in ((0, 0), (10, 60), (50, 60), (55, 90), (200, 90), (205, 60))
    ]
    load = case_of(gauge("P", [0, 220], settlement_mm=[0, 500]), section={"loads": corners}).instrument.load
    assert (load.rest_day, load.was_last_lightened) == (205, True)


def test_terzaghis_parabola_gives_no_final_value_and_marks_the_classical_fits():
    days = np.arange(0.0, 241, 4)
    found = result(gauge("P", days, settlement_mm=20 * np.sqrt(days), load_kpa=np.full(len(days), 60)))
    assert found.headline.final_mm is None and "√t" in found.headline.reason
    for fit in (found.asaoka, found.hyperbolic):
        assert ("root_time_bend", "warning") in [(check.name, check.verdict) for check in fit.checks]


def test_a_few_weeks_at_the_end_of_a_long_record_are_not_fitted():
    days = np.arange(0.0, 321, 2)
    settled_mm = exponential(days, 800, 200) + exponential(np.maximum(days - 298, 0), 60, 5)
    found = result(gauge("P", days, settlement_mm=settled_mm, load_kpa=np.where(days < 300, 80, 90)))
    assert (
        found.asaoka.status == "refused" and "too short" in found.asaoka.reason and found.headline.consolidation < 0.9
    )


def test_the_expected_date_holds_still_and_comes_true():
    decisions = {day: result(plate(day, creep_mm=25)).unloading for day in range(200, 480, 4)}
    ready_day = next(day for day, one in decisions.items() if one.status == "ready")
    expected = {day: to_day(one.expected) for day, one in decisions.items() if day < ready_day}
    assert all(then > day for day, then in expected.items())
    late = [then for day, then in expected.items() if day > ready_day - 50]
    assert late == approx([ready_day] * len(late), abs=20)


def test_older_plates_inform_a_young_one():
    older = {name: settlement.run(case_of(plate(160, tau_days=25, name=name))).summary.experience for name in "ABC"}
    alone = case_of(plate(32, tau_days=25, noise_mm=6))
    taught = alone.rebuilt(replace(alone.scope, experience=older))
    errors_mm = [abs(case.asked_for(200).instrument.outlook.forecast.at_mm - 800) for case in (alone, taught)]
    assert errors_mm[1] < 0.5 * errors_mm[0] and settlement.run(taught).result.headline.informed_by == ["A", "B", "C"]


@pytest.mark.parametrize(("compressibility", "pace"), [(1, 1), (1.4, 0.5), (0.6, 2.5)])
def test_the_fitted_design_recovers_known_multipliers(compressibility, pace):
    read = plate(200, 800 * compressibility, DESIGN_TAU_DAYS / pace, noise_mm=2)
    fitted = design.run(case_of(read, section=DRAINED, kind="section")).result.fitted
    assert (fitted.compressibility, fitted.pace, fitted.pace_of) == (
        approx(compressibility, rel=0.03),
        approx(pace, rel=0.05),
        "ch",
    )
    assert fitted.pace_interval[0] < pace < fitted.pace_interval[1]
    assert fitted.compressibility_interval[0] < compressibility < fitted.compressibility_interval[1]


def test_the_surcharge_matches_the_closed_form():
    case = case_of(plate(100, 800, 150), section=DRAINED, kind="section")
    answer = surcharge_for(case, by_day=220, placing_days=0.1)
    added_kpa = 80 * (0.9 - (1 - math.exp(-220 / 150))) / (1 - math.exp(-120 / 150))
    assert (answer.status, answer.added_m) == ("settled", approx(added_kpa / 19, abs=0.2))
    assert answer.added_interval_m[0] <= added_kpa / 19 <= answer.added_interval_m[1]
    assert [surcharge_for(case, day, 1).status for day in (103, 1500)] == ["out_of_reach", "none_needed"]
