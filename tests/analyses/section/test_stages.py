"""A section's stage, its one question, and what that needs. All sections are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks import lives
from benchmarks.simulated_sites import Ground, Judged, SimulatedSite, Survey, Truth, time_of
from pipeline.analyses.instrument import schedule
from pipeline.analyses.section import stage

HELD = ((0, 0), (50, 3), (400, 3))
UNLOADED = (*HELD, (405, 2))
PAVED = (*UNLOADED, (440, 2), (441, 2.3), (455, 2.3), (456, 2.6))
NO_SURCHARGE = (*HELD, (401, 3.25), (430, 3.25), (431, 3.5))


def site_on(day, fill_m, ground=None, survey=None, **section):
    """As it stood on that day of its life."""
    height_m = float(np.interp(day, *np.transpose(fill_m)))
    so_far = tuple((at - day, m) for at, m in (*(corner for corner in fill_m if corner[0] < day), (day, height_m)))
    site = SimulatedSite(Truth(ground or Ground(su_kpa=30), so_far), survey or Survey(every_days=3))
    site.section |= section
    return site


@pytest.mark.parametrize(
    ("day", "fill_m", "section", "expected", "asked"),
    [
        (30, HELD, {}, "filling", ["next_lift"]),
        (55, HELD, {}, "filling", ["next_lift"]),
        (55, HELD, {"final_height_m": 3}, "holding", ["unloading"]),
        (300, HELD, {}, "holding", ["next_lift", "unloading"]),
        (300, HELD, {"final_height_m": 4}, "filling", ["next_lift"]),
        (
            300,
            HELD,
            {"final_height_m": 4, "stages": [{"time": time_of(-9), "stage": "holding"}]},
            "holding",
            ["unloading"],
        ),
        (
            300,
            HELD,
            {"final_height_m": 3, "stages": [{"time": time_of(9), "stage": "service"}]},
            "holding",
            ["unloading"],
        ),
        (420, UNLOADED, {"final_height_m": 3}, "unloaded", ["next_lift"]),
        (450, PAVED, {"unloading": {"service_load_kpa": 19 * 2.6}}, "unloaded", ["next_lift"]),
        (470, PAVED, {"unloading": {"service_load_kpa": 19 * 2.6}}, "service", []),
        (470, PAVED, {}, "unloaded", ["next_lift"]),
        (600, PAVED, {}, "service", []),
        (600, PAVED, {"unloading": {"service_load_kpa": 19 * 2.9}}, "unloaded", ["next_lift"]),
        (450, UNLOADED, {"unloading": {"service_load_kpa": 19}}, "holding", ["next_lift", "unloading"]),
        (910, (*PAVED, (900, 2.6), (901, 2.7)), {}, "service", []),
        (420, NO_SURCHARGE, {"final_height_m": 3}, "unloaded", ["next_lift"]),
        (600, NO_SURCHARGE, {"final_height_m": 3}, "service", []),
        (420, (*HELD, (402, 4.2)), {"final_height_m": 3}, "holding", ["unloading"]),
    ],
)
def test_the_stage_follows_the_load_and_asks_its_own_question(day, fill_m, section, expected, asked):
    judged = Judged(site_on(day, fill_m, **section))
    assert (judged.stage.stage, judged.stage.asked) == (expected, asked)
    for verdict in ("next_lift", "unloading"):
        assert getattr(judged, verdict).applies == (verdict in asked)
        assert verdict in asked or not judged.is_green(verdict)
    assert (judged.service is not None) == (expected == "service")


@pytest.mark.parametrize(
    ("section", "status", "permitted_m"),
    [
        ({"planned_lift_m": 0.4}, "yes", 0.4),
        ({"planned_lift_m": 0.4, "final_height_m": 3.15}, "yes", 0.15),
        ({"planned_lift_m": None}, "yes", 0.3),
        ({"planned_lift_m": 0.4, "final_height_m": 3}, "unknown", 0),
    ],
)
def test_the_lift_that_is_shown_is_todays(section, status, permitted_m):
    lift = Judged(site_on(100, HELD, **section)).next_lift
    assert (lift.status, lift.permitted_m) == (status, approx(permitted_m)) and lift.allowable_m > 1


def test_a_planned_lift_that_is_too_thick_is_cut_by_the_factor_of_safety():
    lift = Judged(site_on(100, HELD, Ground(su_kpa=14), planned_lift_m=3)).next_lift
    assert lift.status == "no" and 0.2 < lift.permitted_m == lift.allowable_m < 3


def test_the_fill_that_must_stay_is_the_finished_level_and_the_settlement():
    """Under 3 m this ground ends at 9 mm/kPa × 57 kPa × 1.08 = 554 mm, so 3 m of fill gives a level of 2.446 m."""
    build = Judged(site_on(390, HELD, finished_level_m=2.446)).stage.build_to
    assert build.thickness_m == approx(3, abs=0.04) and build.to_place_m == approx(0, abs=0.04)
    assert stage.run(Judged(site_on(4, HELD, finished_level_m=2.446)).case).result.build_to.thickness_m is None


@pytest.mark.parametrize(
    ("day", "fill_m", "section", "needs_a_toe"),
    [(100, HELD, {}, True), (100, HELD, {"limiting_height_m": 3.5}, False), (445, PAVED, {}, False)],
)
def test_a_toe_is_needed_only_above_what_was_carried_and_the_limiting_height(day, fill_m, section, needs_a_toe):
    judged = Judged(site_on(day, fill_m, survey=Survey(toes=()), **section))
    assert judged.unmet("next_lift") == ({"toe_instrument"} if needs_a_toe else set())


def test_an_instrument_that_fell_silent_while_healthy_is_a_note():
    site = site_on(390, HELD, final_height_m=3)
    for name in ("ST", "PZ"):
        site.instruments[name].keep(site.days < -100)
    judged = Judged(site)
    assert judged.is_green("unloading") and [note.split()[0] for note in judged.unloading.notes] == ["ST", "PZ"]
    site.instruments["SP"].keep(site.days < -100)
    assert "fresh_reading" in Judged(site).unmet("unloading")


@pytest.mark.parametrize(("offset_m", "is_green"), [(26, True), (-24, False)])
def test_a_silent_stake_is_covered_only_from_its_own_side(offset_m, is_green):
    site = site_on(100, HELD)
    site.add("ST2", "side_stake", offset_m=offset_m, lateral_mm=site.as_read(site.truth.lateral_mm(site.days)))
    site.instruments["ST"].keep(site.days < -30)
    assert Judged(site).is_green("next_lift") == is_green


@pytest.mark.parametrize(
    ("day", "fill_m", "section", "interval_days"),
    [
        (30, HELD, {}, 3),
        (30, HELD, {"limiting_height_m": 1.5}, 1),
        (60, HELD, {}, 3),
        (100, HELD, {}, 7),
        (300, HELD, {}, 15),
        (300, HELD, {"schedule": {"holding_days": 10}}, 10),
        (600, PAVED, {}, 91),
    ],
)
def test_a_plate_is_due_as_the_code_for_roads_says(day, fill_m, section, interval_days):
    plate = Judged(site_on(day, fill_m, final_height_m=3, **section)).case.instruments[0]
    assert schedule.interval_days(plate) == interval_days


def test_a_plate_keeps_its_own_fill_beside_a_higher_one():
    site = site_on(120, HELD, Ground(ch_m2_year=2), geometry=None)
    alone = Judged(site).unloading.plates[0]
    higher = replace(site.truth, fill_m=tuple((day, 1.8 * height_m) for day, height_m in site.truth.fill_m))
    moved_mm = site.as_read(higher.settlement_mm(site.days))
    site.add("SP2", "plate", offset_m=0, settlement_mm=moved_mm, fill_height_m=higher.fill_kpa(site.days) / 19)
    site.instruments["SP"].settings["offset_m"] = 12
    joined = Judged(site).unloading.plates[0]
    assert [check.value for check in joined.checks] == approx([check.value for check in alone.checks], rel=0.01)


def test_paving_waits_while_too_much_settlement_is_to_come():
    too_soon = ((0, 0), (50, 3), (140, 3), (145, 2.6))
    site = site_on(170, too_soon, Ground(su_kpa=30, ch_m2_year=0.8), unloading={"preset": "highway_abutment"})
    assert Judged(site).unmet("next_lift") == {"residual_mm"}


def test_a_road_that_slides_is_not_green_in_service():
    site = site_on(900, PAVED)
    assert Judged(site).is_green("service")
    site.instruments["ST"].values["lateral_mm"] += 8 * np.maximum(site.days + 12, 0)
    assert "lateral_rate" in Judged(site).unmet("service")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sinks", [False, True])
def test_a_noisy_fill_column_is_told_from_one_that_sinks_with_the_ground(seed, sinks):
    site = site_on(300, HELD, survey=Survey(every_days=3, fill_noise_m=0.04, seed=seed))
    site.instruments["SP"].values["fill_height_m"] -= sinks * site.plate_mm / 1000
    assert Judged(site).stage.height_m == approx(3, abs=0.12)


def test_a_toe_that_jumped_and_stopped_clears_on_time_at_rest():
    def tominaga(day):
        site = site_on(day, HELD)
        site.instruments["ST"].values["lateral_mm"] += np.interp(site.days + day, (150, 156), (0, 30))
        return Judged(site).results["stability", "A"].toes[0].status

    assert (tominaga(156), tominaga(198)) == ("action", "ok")


@pytest.mark.parametrize("seed", [0, 1, 3])  # a vacuum before the fill, none, and one under it
def test_a_sample_of_the_simulated_lives(seed):
    surveys = lives.follow(seed, every=5)
    assert {one.stage for one in surveys if one.deserves_green} >= {"filling", "unloaded"}
    assert [one for one in surveys if one.deserves_green and not one.is_green] == []
    assert [one for one in surveys if one.is_unsafe or one.is_out_of_stage or one.action_rules] == []
