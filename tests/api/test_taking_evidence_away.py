"""No run of edits that takes evidence away turns a no into a plain green. All sections are simulated."""

import os

import numpy as np
import pytest

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth
from tests.sites import describe_section, moment, upload_section
from tests.support import table

TRIALS = int(os.environ.get("SOFTGROUND_EDIT_TRIALS", "16"))
RESTING, FINISHED = ((-130, 0), (-80, 3)), ((-420, 0), (-370, 3))


def with_twins(fill_m, ground=None):
    """A calm second stake on the far side, a shallow tip, and a plate on the slope that has all but stopped."""
    site = SimulatedSite(Truth(ground or Ground(), fill_m), Survey(every_days=4))
    quick = Truth(Ground(mm_per_kpa=2, ch_m2_year=15), fill_m)
    site.add("SP2", "plate", offset_m=20, settlement_mm=site.as_read(quick.settlement_mm(site.days)))
    site.add("ST2", "side_stake", offset_m=-24, lateral_mm=site.as_read(site.truth.lateral_mm(site.days)))
    site.add("PZ2", "piezometer", depth_m=2, pore_pressure_kpa=site.as_read(10 + quick.excess_kpa(site.days), 0.3))
    return site


def sliding_toe():
    site = with_twins(RESTING)
    site.instruments["ST"].values["lateral_mm"] += 8 * np.maximum(site.days + 12, 0)
    return site, "next_lift", "ST"


def knocked_stake():
    site = with_twins(RESTING)
    site.instruments["ST"].values["lateral_mm"] -= 30 * (site.days > -30)
    return site, "next_lift", "ST"


def rising_pressure():
    site = with_twins(RESTING)
    site.instruments["PZ"].values["pore_pressure_kpa"] += 2 * np.maximum(site.days + 12, 0)
    return site, "next_lift", "PZ"


def weak_vane():
    site, depths_m = with_twins(((-130, 0), (-80, 3.4))), np.arange(2.0, 11)
    vane = site.add("FV", "vane", offset_m=0, vane_kpa=np.full((1, len(depths_m)), 11.0))
    vane.days, vane.depths_m = np.array([-2.0]), depths_m
    return site, "next_lift", "FV"


def racing_plate():
    site = with_twins(RESTING)
    site.instruments["SP"].values["settlement_mm"] += 25 * np.maximum(site.days + 8, 0)
    return site, "next_lift", "SP"


def still_settling():
    return with_twins(FINISHED, Ground(ch_m2_year=1, cv_m2_year=1)), "unloading", "SP"


def pressure_stays():
    site = with_twins(FINISHED)
    site.instruments["PZ"].values["pore_pressure_kpa"] += np.interp(site.days, (-420, -370), (0, 25))
    return site, "unloading", "PZ"


def heavier_service_load():
    site = with_twins(FINISHED)
    site.section["unloading"] = {"service_load_kpa": 80}
    return site, "unloading", "SP"


UNSAFE = (
    sliding_toe,
    knocked_stake,
    rising_pressure,
    weak_vane,
    racing_plate,
    still_settling,
    pressure_stays,
    heavier_service_load,
)


def edits_of(name, random):
    """Each is a method, a path and a body."""
    own, since = f"/instruments/{name}", moment(-random.choice((1, 5, 13, 35, 200)))
    mended = {"instrument": name, "anyway": True}
    return [
        ("PATCH", own, {"retired": True}),
        ("DELETE", own, None),
        ("PATCH", own, {"section": random.choice(["B", None])}),
        ("PATCH", own, {"kind": "deep_marker", "depth_m": 1}),
        ("PATCH", own, {"name": f"{name} old", "retired": True}),
        ("PATCH", own, {"offset_m": None, "depth_m": None}),
        ("PATCH", own, {"offset_m": 21, "depth_m": 12.5}),
        ("PATCH", own, {"maintenance": {"until": moment(9), "reason": "Cable"}}),
        ("PATCH", own, {"baselines": [{"time": moment(-0.5)}]}),
        ("PATCH", own, {"baselines": [{"time": moment(day)} for day in (-8.5, -4.5, -0.5)]}),
        ("PATCH", own, {"pressure_baselines": [{"time": moment(-0.5), "static_kpa": 75}]}),
        ("POST", "/merges", mended | {"into": f"{name}2", "on_conflict": "keep"}),
        ("POST", "/replacements", mended | {"time": moment(-0.5)}),
        ("POST", "/readings/exclude", {"instrument": name, "time": since, "until": moment(1), "reason": "Wrong"}),
        ("PATCH", "/sections/A", {"unloading": None}),
        ("PATCH", "/sections/A", {random.choice(["drains", "water_depth_m", "geometry"]): None}),
        ("PATCH", "/sections/A", {"stages": [{"time": moment(-1), "stage": "service"}]}),
        ("PATCH", "/sections/A", {"stages": []}),
    ]


def verdict_of(site, verdict):
    return site.result("safety", "A")["next_lift"] if verdict == "next_lift" else site.result("unloading", "A")


def is_green(site, verdict):
    return verdict_of(site, verdict)["status"] in ("yes", "ready")


@pytest.mark.parametrize("seed", range(TRIALS))
def test_no_run_of_edits_earns_a_green(site, seed):
    random, (simulated, verdict, culprit) = np.random.default_rng(seed), UNSAFE[seed % len(UNSAFE)]()
    upload_section(site, simulated).post("/sections", name="B")
    assert not is_green(site, verdict)
    done = []
    for _ in range(4):
        edits = edits_of(culprit if random.random() < 0.8 else random.choice(list(simulated.instruments)), random)
        method, path, body = edits[random.integers(len(edits))]
        status = site.http.request(method, f"/projects/{site.key}{path}", json=body).status_code
        done.append((method, path, body, status))
        assert status < 500, done
        for alarm in site.settle().get("/overview")["to_review"]:
            site.post(f"/alarms/{alarm['id']}/acknowledge", note="Seen")
        assert not is_green(site, verdict), done


def standing(site, verdict):
    conditions = verdict_of(site, verdict)["conditions"]
    return {(one["name"], one["instrument"]) for one in conditions if one.get("left_standing")}


def test_the_twins_alone_would_be_green(site):
    upload_section(site, with_twins(FINISHED))
    assert is_green(site, "next_lift") and is_green(site, "unloading")
    site.patch("/instruments/PZ", retired=True)  # it held nothing back
    assert is_green(site, "next_lift") and is_green(site, "unloading")


def test_a_condition_stands_until_its_place_is_read_again(site):
    simulated = pressure_stays()[0]
    upload_section(site, simulated).settle().patch("/instruments/PZ", retired=True)
    assert standing(site, "unloading") == {("piezometer_consolidation", "PZ")}
    site.upload(table("PZ2", [0.02], until=0, pore_pressure_kpa=[10]))  # at 2 m, and not at 6 m
    assert not is_green(site, "unloading")
    site.post("/instruments", name="PZ3", kind="piezometer", section="A", depth_m=6)
    site.upload(table("PZ3", [0.01, 0.02, 0.03], until=0, pore_pressure_kpa=[52, 52.3, 52.1]))
    assert is_green(site, "unloading") and not verdict_of(site, "unloading")["by_waiver"]


def test_a_condition_that_was_left_standing_can_be_waived(site):
    upload_section(site, weak_vane()[0]).settle().request("DELETE", "/instruments/FV")
    assert ("factor_with_lift", None) in standing(site, "next_lift")
    site.post("/waivers", subject="A", verdict="next_lift", condition="factor_with_lift", reason="The vane was bent")
    assert is_green(site, "next_lift") and verdict_of(site, "next_lift")["by_waiver"]


def test_a_slip_that_later_readings_bear_out_is_corrected_with_no_waiver(site):
    simulated = with_twins(RESTING)
    lateral_mm = simulated.instruments["ST"].values["lateral_mm"]
    lateral_mm[-2] += 100
    upload_section(site, simulated).settle()
    time = moment(simulated.days[-2])
    site.post(
        "/readings/correct",
        instrument="ST",
        quantity="lateral_mm",
        time=time,
        value=lateral_mm[-2] - 100,
        reason="Typed",
    )
    assert is_green(site, "next_lift") and not standing(site, "next_lift")


def test_a_condition_outlasts_its_closed_alarm_and_its_rebuilt_section(site):
    simulated = sliding_toe()[0]
    for alarm in upload_section(site, simulated).alarms(state="open"):
        site.post(f"/alarms/{alarm['id']}/close", note="Seen")
    site.settle().request("DELETE", "/instruments/ST")
    assert ("lateral_rate", "ST") in standing(site, "next_lift")
    site.request("DELETE", "/sections/A")
    del simulated.instruments["ST"]
    describe_section(site, simulated)
    assert ("lateral_rate", "ST") in standing(site, "next_lift")
    site.patch("/instruments/ST2", offset_m=24)  # it is only said to be there
    site.settle().upload(
        table("ST2", [0.02], until=0, lateral_mm=simulated.instruments["ST2"].values["lateral_mm"][-1:])
    )
    assert ("lateral_rate", "ST") in standing(site, "next_lift")
