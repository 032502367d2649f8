"""Each fault rule fires on a short record, and not on one that only just misses. All readings are invented."""

import numpy as np
import pytest

from benchmarks.simulated_sites import DAY_ZERO, time_of
from benchmarks.support import simulated_case, simulated_gauge
from pipeline.analyses.faults.rules import FAULT_RULES, faults_of
from pipeline.model.quantities import Mark
from pipeline.model.site import Instrument, Section

KINDS = {"SP": "plate", "ST": "side_stake", "PZ": "piezometer", "BM": "benchmark"}
QUANTITIES = {"SP": "settlement_mm", "ST": "lateral_mm", "PZ": "pore_pressure_kpa", "BM": "level_m"}
SOFT_CLAY = [{"name": "Clay", "thickness_m": 10, "su_kpa": 18}]
# One survey a week. A fill is given as (week, height in m) corners, and a vacuum as (week, kPa).
ONE_LIFT = [(0, 0), (1, 3)]
FOUR_LIFTS = [(0, 0), (1, 1), (5, 1), (11, 4)]
OLD_VACUUM = [(-45, 0), (-44, 80), (-40, 80), (-39.9, 0)]
LATE_VACUUM = [(0, 0), (1, 80), (12, 80)]

# week     0   1    2    3    4    5    6    7    8    9   10   11
SETTLES = [0, 61, 119, 172, 214, 253, 283, 312, 333, 355, 369, 385]
FOLLOWS = [0, 7, 15, 20, 27, 29, 35, 36, 41, 41, 45, 45]
DRAINS = [50, 98, 92.3, 85.6, 81.4, 76.3, 73.5, 69.2, 67.4, 64.1, 62.9, 60.3]


def section_of(fill=ONE_LIFT, vacuum=(), column=None, settings=None, marks=None, **readings):
    """Readings by the name of their instrument, with None for a missed survey. `column` is the fill beside SP."""
    gauges, today = [], DAY_ZERO + 7 * (max(map(len, readings.values())) - 1)
    for name, values in readings.items():
        values = np.array(values, float)
        days = DAY_ZERO + 7.0 * np.flatnonzero(~np.isnan(values))
        gauge = simulated_gauge(name, KINDS[name[:2]], days, **{QUANTITIES[name[:2]]: values[~np.isnan(values)]})
        if column and name == "SP":
            gauge.readings |= simulated_gauge(name, "plate", days[: len(column)], fill_height_m=column).readings
        if name in (marks or {}):
            gauge.readings["level_m"]["mark"] = marks[name]
        own = {"name": name, "kind": KINDS[name[:2]], "depth_m": 5 if name == "PZ" else None}
        gauge.settings, gauge.today = Instrument(**own, **(settings or {}).get(name, {})), today
        gauges.append(gauge)
    loads = [{"time": time_of(7 * week), "fill_height_m": height_m} for week, height_m in ([] if column else fill)]
    loads += [{"time": time_of(7 * week), "vacuum_kpa": kpa} for week, kpa in vacuum]
    section = Section(name="A", layers=SOFT_CLAY, loads=sorted(loads, key=lambda corner: corner["time"]))
    return simulated_case("section", gauges, today, section)


def site(**described):
    return described


def found_in(described):
    return {finding.rule.name for one in section_of(**described).instruments for finding in faults_of(one)}


def new_plate(week):
    return {"SP": {"baselines": [{"time": time_of(7 * week)}]}}


# rule: a site on which it fires, and a near miss
EXAMPLES = {
    "reversed_sign": (
        site(ST=[0, -4, -8, -10, -14, -15, -18, -18, -21, -21, -23, -23]),
        site(ST=[0, -3, -6, -7, -11, -11, -14, -14, -17, -16, -19, -18]),
    ),
    "repeated_readings": (
        site(ST=[0, 7.2, 15.1, 20.4, 27.3, 29.6, 35.2, 35.2, 35.2, 35.2, 35.2, 35.2]),
        site(ST=[0, 7.2, 15.1, 20.4, 27.3, 29.6, 35.2, 36.1, 41.4, 41.4, 41.4]),
    ),
    "copied_readings": (
        site(SP=SETTLES, SP2=[0, 55, 107, 160, 202, 241, 271, 300, 321, 343, 357, 373]),
        site(SP=SETTLES, SP2=[0, 55, 107, 160, 203, 240, 272, 299, 322, 343, 357, 373]),
    ),
    "scattered_readings": (
        site(ST=[0, 64, -31, 58, 12, 95, -8, 71, 30, 102, 5, 66]),
        site(ST=[0, 19, 8, 27, 21, 38, 26, 44, 35, 51, 38, 49]),
    ),
    "broken_record": (
        site(SP=[0, 61, 119, 172, 214, 253, 283, 312, 33.3, 35.5, 36.9, 38.5]),
        site(SP=[0, 61, 119, 172, 214, 253, 283, 312, 33.3, 355, 369, 385]),  # one slip is left out of the fits
    ),
    "knocked_plate": (
        site(SP=[0, 91, 152, 193, 218, 237, 247, 256, 260, 244, 245, 247]),
        site(SP=[0, 91, 152, 193, 218, 237, 247, 256, 260, 259, 260, 262]),
    ),
    "hidden_gap": (
        site(SP=[0, 61, 119, 172, 214, 253, None, None, 0, 22, 36, 52], settings=new_plate(8)),
        site(SP=[0, 120, 170, 189, 197, 199, 201, 200, 202, 0, 1, 0], settings=new_plate(9)),
    ),
    "rising_plate": (
        site(SP=[0, 120, 170, 189, 197, 199, 198, 196, 193, 191, 188, 186]),
        site(SP=[0, 120, 170, 189, 197, 199, 201, 200, 200, 198, 199, 198]),
    ),
    "stalled_plate": (
        site(SP=[0, 61, 119, 172, 214, 253, 283, 284, 283, 285, 284, 285]),
        site(SP=[0, 61, 119, 172, 214, 253, 283, 306, 323, 336, 345, 352]),
    ),
    "sudden_stop": (
        site(SP=[0, 22, 40, 54, 66, 77, 84, 90, 97, 100, 105, 107, 109, 109, 110, 108, 109, 110, 109]),
        site(SP=[0, 22, 40, 54, 66, 77, 84, 90, 97, 100, 105, 107, 109, 111, 114, 113, 115, 117, 117]),
    ),
    "unmoved_plate": (
        site(SP=[0, 1, 0, -1, 1, 0, 2, 0, 1, -1, 1, 1]),
        site(SP=[0, 3, 4, 5, 8, 8, 11, 10, 12, 11, 13, 14]),
    ),
    "knocked_stake": (
        site(ST=[0, 7, 15, 20, 27, 29, 35, 36, 16, 16, 20, 20]),
        site(ST=[0, 7, 15, 20, 27, 29, 35, 36, 33, 33, 37, 37]),
    ),
    "unmoved_toe": (
        site(fill=[(0, 0), (1, 1), (5, 1), (6, 4)], SP=[0, 21, 39, 58, 70, 83, 150, 215, 268, 314, 350, 381],
             ST=[0, 3, 4, 7, 8, 10, 10.4, 9.8, 10.3, 9.9, 10.5, 10.1]),
        site(fill=[(0, 0), (1, 1), (5, 1), (6, 4)], SP=[0, 21, 39, 58, 70, 83, 150, 215, 268, 314, 350, 381],
             ST=[0, 3, 4, 7, 8, 10, 12.4, 13.8, 16.3, 16.9, 18.5, 19.1]),
    ),
    "low_pressure": (
        site(PZ=[50, 98, 88.3, 78.6, 70.4, 62.3, 55.5, 49.2, 44.4, 39.1, 35.9, 32.3]),
        site(PZ=[50, 98, 88.3, 78.6, 70.4, 62.3, 55.5, 49.2, 44.4, 41.1, 38.9, 37.3]),
    ),
    "pressure_drop": (
        site(PZ=[50, 98, 96.3, 93.6, 92.4, 89.3, 88.5, 86.2, 60.4, 58.1, 57.9, 55.3]),
        site(PZ=[50, 98, 96.3, 93.6, 92.4, 89.3, 88.5, 86.2, 70.4, 68.1, 67.9, 65.3]),
    ),
    "unmoved_piezometer": (
        site(fill=FOUR_LIFTS, PZ=[50, 66, 62.1, 58.4, 56.2, 54.3, 54.1, 54.5, 53.9, 54.4, 54.0, 54.3]),
        site(fill=FOUR_LIFTS, PZ=[50, 66, 62.1, 58.4, 56.2, 54.3, 56.1, 58.5, 59.9, 62.4, 64.0, 66.3]),
    ),
    "benchmarks_disagree": (
        site(BM=[12.5, 12.501, 12.488], marks={"BM": [0, 0, Mark.BENCHMARKS_DISAGREE]}),
        site(BM=[12.5, 12.488, 12.501], marks={"BM": [0, Mark.BENCHMARKS_DISAGREE, 0]}),
    ),
    "unexplained_settlement": (
        site(SP=[0, 91, 152, 193, 218, 237, 247, 256, 278, 301, 317, 330]),
        site(SP=[0, 91, 152, 193, 218, 237, 247, 256, 263, 271, 276, 281]),
    ),
    "unexplained_pressure": (
        site(PZ=[50, 98, 93.3, 88.6, 84.7, 80.9, 77.8, 97.3, 92.5, 88.2, 84.1, 80.6, 77.3, 74.5, 71.8]),
        site(PZ=[50, 98, 93.3, 88.6, 84.7, 80.9, 77.8, 91.3, 86.9, 82.7, 79.1, 75.9, 73.3, 70.4, 68.4]),
    ),
    "unfinished_load_record": (
        site(column=[0, 0.5, 1, 1.5, 2], SP=[0, 9, 29, 58, 92, 131, 168, 209, 247, 289, 328, 370]),
        site(column=[0, 0.5, 1, 1.5, 2], SP=[0, 9, 29, 58, 92, 125, 152, 176, 194, 211, 223, 234]),
    ),
}  # fmt: skip


def test_a_healthy_section_has_no_fault():
    assert found_in(site(SP=SETTLES, ST=FOLLOWS, PZ=DRAINS)) == set()


@pytest.mark.parametrize("rule", [rule.name for rule in FAULT_RULES])
def test_each_rule_fires_and_spares_its_near_miss(rule):
    fires, near_miss = EXAMPLES[rule]
    assert rule in found_in(fires)
    assert found_in(near_miss) == set()


@pytest.mark.parametrize(
    "rule", ["reversed_sign", "knocked_stake", "unmoved_toe", "pressure_drop", "unexplained_pressure", "low_pressure"]
)
def test_a_vacuum_that_ended_long_ago_switches_no_rule_off(rule):
    fires = EXAMPLES[rule][0]
    if rule == "low_pressure":  # a tenth of the suction may be left
        fires = site(PZ=[*fires["PZ"], 29.5, 26.2])
    assert rule in found_in(fires | {"vacuum": OLD_VACUUM})


@pytest.mark.parametrize("rule", ["reversed_sign", "knocked_stake", "low_pressure", "pressure_drop"])
def test_a_running_vacuum_draws_the_toe_in_and_the_pressure_down(rule):
    assert rule not in found_in(EXAMPLES[rule][0] | {"vacuum": LATE_VACUUM})


def test_what_a_toe_moved_under_a_vacuum_is_not_held_against_it_later():
    drawn_in = [0, -18, -41, -55, -66, -70, -66, -65, -62, -62, -59, -60, -57, -57]
    assert found_in(site(ST=drawn_in, vacuum=[(0, 0), (0.5, 80), (4, 80), (4.1, 0)])) == set()


def test_a_static_pressure_excuses_a_drop_in_its_own_interval_alone():
    unread_then_dropped = [50, 98, 96.3, None, None, None, None, 86.2, 84.4, 58.1, 57.9, 55.3]

    def with_static_pressure_at(week):
        static = {"PZ": {"pressure_baselines": [{"time": time_of(7 * week), "static_kpa": 50}]}}
        return found_in(site(PZ=unread_then_dropped, settings=static))

    assert with_static_pressure_at(6) == {"pressure_drop"} and with_static_pressure_at(9) == set()


def test_one_knock_is_one_fault_and_hides_no_other():
    knocked = EXAMPLES["knocked_plate"][0]
    assert found_in(knocked) == {"knocked_plate"}
    assert found_in(site(SP=[*knocked["SP"], 246, 243, 241, 238, 236, 233])) >= {"knocked_plate", "rising_plate"}


def test_an_old_knock_holds_back_the_lift_but_not_the_unloading():
    later = [248, 247, 249, 248, 250, 249, 249, 251, 250, 250, 251, 250, 252]
    (plate,) = section_of(SP=[*EXAMPLES["knocked_plate"][0]["SP"], *later]).instruments
    assert [(one.rule.name, one.holds_back) for one in faults_of(plate)] == [("knocked_plate", ("next_lift",))]
