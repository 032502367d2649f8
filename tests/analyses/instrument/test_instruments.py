"""From raw readings to measures, and the wiring of each instrument's analyses."""

import numpy as np
import pytest
from pytest import approx

from pipeline.analyses.instrument import backtest, inclinometer, monitoring, pressure_cells, settlement
from pipeline.ingest.options import ImportOptions
from pipeline.jobs.intake.offline import Files, cases_of
from pipeline.model.quantities import Mark, Review
from tests.support import case_of, evidence, exponential, gauge, on_day, parse

DAYS = np.arange(0.0, 301, 5)
LOAD = np.interp(DAYS, [0, 10, 100, 110], [0, 50, 50, 90])
TWO_STAGES = exponential(np.maximum(DAYS - 5, 0), 400, 50) + exponential(np.maximum(DAYS - 105, 0), 300, 50)


def analysed(*gauges, **options):
    return settlement.run(case_of(*gauges, **options)).result


def test_every_hold_is_fitted_and_gives_the_field_ch():
    drains = {"spacing_m": 1.4, "length_m": 20, "diameter_m": 0.07}
    result = analysed(gauge("P", DAYS, settlement_mm=TWO_STAGES, load_kpa=LOAD), section={"drains": drains})
    assert [hold.asaoka.final_mm for hold in result.holds] == approx([400, 700], rel=0.003)
    assert result.field_coefficients.ch_m2_year == approx(365.25 / 50 * 2.302 * 1.47**2 / 8, rel=0.01)
    assert not result.holds_guessed and analysed(gauge("P", DAYS, settlement_mm=TWO_STAGES)).holds_guessed


@pytest.mark.parametrize("source", ["gauge", "vacuum", "history"])
def test_the_load_may_come_from_the_section(source):
    history = [{"time": on_day(day), "load_kpa": load} for day, load in ((0, 0), (10, 50), (100, 50), (110, 90))]
    others = {
        "gauge": [gauge("F", DAYS, {"kind": "fill_gauge"}, fill_height_m=LOAD / 19)],
        "vacuum": [gauge("V", DAYS, {"kind": "vacuum_gauge"}, vacuum_kpa=LOAD)],
    }
    result = analysed(
        gauge("P", DAYS, settlement_mm=TWO_STAGES),
        *others.get(source, []),
        section={"loads": history if source == "history" else []},
    )
    assert (result.window.start, result.window.load_kpa) == (on_day(110), approx(90))


def test_a_changing_load_is_refused_also_in_the_engineers_window():
    rising = analysed(gauge("P", DAYS[:23], settlement_mm=TWO_STAGES[:23], load_kpa=LOAD[:23]))
    assert "load is changing" in rising.asaoka.reason and rising.holds[0].asaoka.status == "ok"
    assert rising.forecast.status == "ok" and rising.consolidation is None
    straddling = analysed(gauge("P", DAYS, {"fit": {"start": on_day(50)}}, settlement_mm=TWO_STAGES, load_kpa=LOAD))
    assert "load is changing" in straddling.hyperbolic.reason


def test_a_spike_is_left_out_but_an_unrecorded_rod_extension_stops_the_fits():
    assert analysed(gauge("P", DAYS, settlement_mm=exponential(DAYS) + 150 * (DAYS == 150))).asaoka.final_mm == approx(
        800, rel=0.003
    )
    levels = 2 - exponential(DAYS) / 1000 + 1.0 * (DAYS >= 150)
    assert "rod extension" in analysed(gauge("P", DAYS, level_m=levels)).forecast.reason
    recorded = {"rod_extensions": [{"time": on_day(149), "length_m": 1}]}
    assert analysed(gauge("P", DAYS, recorded, level_m=levels)).asaoka.final_mm == approx(800, rel=0.003)


@pytest.mark.parametrize(
    "rod", [{"rod_extension_m": [0, 1, 0, 1]}, {"rod_extension_m": [0, 1, 1, 2]}, {"rod_length_m": [2, 3, 3, 4]}]
)
def test_rod_columns(rod):
    assert evidence("P", range(4), level_m=[5, 5.99, 5.98, 6.97], **rod).plate.settlement.values == approx(
        [0, 10, 20, 30]
    )


def test_a_replaced_plate_continues_and_increments_add_up():
    assert evidence(
        "P", range(4), {"baselines": [{"time": on_day(2), "value_mm": 125}]}, settlement_mm=[100, 120, 0, 7]
    ).plate.settlement.values == approx([100, 120, 125, 132])
    assert evidence("P", range(3), settlement_step_mm=[0, 5, 3]).plate.settlement.values == approx([0, 5, 8])


def test_fictional_and_future_readings_are_not_used():
    plate = evidence("P", [0, 1, 2, 400], today=2, settlement_mm=[0, 1, 99, 3])
    plate.gauge.readings["settlement_mm"]["mark"][2] = Mark.FICTIONAL
    assert (plate.plate.settlement.fitted.values.tolist(), plate.plate.settlement.flags) == ([0, 1], {2: "future"})


def test_fill_from_ground_levels_includes_what_has_sunk():
    assert evidence(
        "P", range(3), settlement_mm=[0, 100, 200], ground_level_m=[1, 2.9, 2.8]
    ).fill_gauge.height.values == approx([0, 2, 2])


def test_stake_coordinates_are_projected_outward_and_unknown_without_a_bearing():
    coordinates = {"easting_m": [100, 100.03], "northing_m": [50, 50.04]}
    assert evidence(
        "S", [0, 9], {"kind": "side_stake", "outward_bearing_deg": 270}, **coordinates
    ).stake.lateral.values == approx([0, -30])
    assert monitoring.run(case_of(gauge("S", [0, 9], {"kind": "side_stake"}, **coordinates))).verdict == "unknown"


def test_calibrations_hold_from_their_dates():
    calibrations = [
        {"time": on_day(1), "kpa_per_digit": -0.1, "zero_digits": 9000, "kpa_per_c": 0.5},
        {"time": on_day(2), "kpa_per_digit": -0.2, "zero_digits": 9000},
    ]
    wire = evidence(
        "Z", range(3), {"kind": "piezometer", "calibrations": calibrations}, digits=[8500] * 3, temperature_c=[22] * 3
    )
    assert wire.piezometer.pore_pressure.values == approx([51, 100]) and "no calibration" in wire.gauge.notes[0]
    assert evidence(
        "Z", [0], {"kind": "piezometer", "tip_level_m": -5}, head_m=[1]
    ).piezometer.pore_pressure.values == approx([58.86])


def test_pressure_cells_give_the_stress_ratio():
    cells = gauge(
        "C",
        [0, 1],
        {"kind": "pressure_cell", "replacement_ratio": 0.1},
        pile_pressure_kpa=[0, 1000],
        soil_pressure_kpa=[0, 100],
    )
    result = pressure_cells.run(case_of(cells)).result
    assert (result.stress_ratio, result.soil_share) == approx((10, 90 / 190))


def surveys(*offsets, skip=None, **casing):
    """One survey a day; each offset is (A, B) in mm at depths 0.5 to 2 m."""
    rows = [
        f"I,2025-03-0{day},{(at + 1) / 2},{50 * a + 3},{3 - 50 * a},{50 * b},{-50 * b},25000"
        for day, (a_mm, b_mm) in enumerate(offsets, 1)
        for at, (a, b) in enumerate(zip(a_mm, b_mm, strict=True))
        if (day, at) != skip
    ]
    parsed = parse("\n".join(["instrument,time,depth_m,a0,a180,b0,b180,probe_constant", *rows])).whole
    (case,), _ = cases_of(Files("surveys", parsed, ImportOptions(), []), {"casing": casing})
    return inclinometer.run(case).result


def test_inclinometer_profiles():
    base, moved = ([1, 1, 1, 1], [0] * 4), ([0.5, 5.5, 1.5, 1.5], [2, 0, 0, 0])
    result = surveys(base, moved)
    assert result.surveys[1].cumulative_a_mm == approx([5, 5.5, 1, 0.5])
    assert (result.largest_mm, result.largest_depth_m, result.rate_mm_day) == approx((5.5, 1, 5.5))
    assert surveys(base, moved, stable_below_m=1.5).surveys[1].cumulative_a_mm == approx([3, 4, 0, 0])
    assert surveys(base, moved, toe_angle_deg=90).surveys[1].cumulative_toe_mm == approx([-2, 0, 0, 0], abs=1e-6)
    assert surveys(base, moved, base, base_survey="2025-03-02").largest_mm == approx(-5.5)


def test_a_survey_that_misses_the_bottom_is_not_summed():
    result = surveys(([1] * 4, [0] * 4), ([2] * 4, [0] * 4), skip=(2, 3))
    assert result.status == "unknown" and "from the bottom" in result.refused[0].reason


def test_a_back_test_sees_nothing_after_its_cut():
    def trial(tail):
        plate = gauge(
            "P",
            DAYS,
            settlement_mm=TWO_STAGES + tail * np.maximum(DAYS - 210, 0),
            load_kpa=LOAD + tail * 20 * (DAYS > 250),
        )
        plate.readings["settlement_mm"]["review"][20] = Review.CONFIRMED * tail
        return {
            name: method.at_mm
            for name, method in backtest.backtest_plate(case_of(plate), (0.5,), hold_day=110)[0].methods.items()
        }

    assert trial(0) == trial(1) and trial(0)["asaoka"] == approx(TWO_STAGES[-1], rel=0.002)


def test_a_surveyed_fill_that_wanders_is_one_hold_unless_the_plate_answers():
    days, random = np.arange(0.0, 301, 6), np.random.default_rng(5)
    surveyed_m = 5 + np.interp(days, [0, 90, 110, 150, 170, 200, 206], [0, 0, 0.4, 0.4, -0.1, -0.1, 0.3])
    surveyed_m += random.normal(0, 0.03, len(days))
    for answer_mm, start_day in ((0, 0), (150, 210)):
        settled_mm = exponential(days, 1500, 90) + exponential(np.maximum(days - 203, 0), answer_mm, 60)
        plate = evidence("P", days, settlement_mm=settled_mm + random.normal(0, 2, len(days)), fill_height_m=surveyed_m)
        assert plate.fitting.current.hold.start_day == approx(start_day, abs=6)
