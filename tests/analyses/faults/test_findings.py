"""An instrument's status, stability, the verdicts and waivers all read the same findings."""

import numpy as np

from benchmarks.simulated_sites import Ground, Judged, SimulatedSite, Survey, Truth, along, time_of
from tests.sites import describe_section, upload_section
from tests.support import table

RESTING = ((-130, 0), (-80, 3))


def simulated(fill_m=RESTING, **survey):
    return SimulatedSite(Truth(Ground(), fill_m), Survey(**survey))


def faults_in(conditions):
    return {(one["fault"], bool(one.get("waiver"))) for one in conditions if one.get("fault")}


def test_a_reversed_stake_that_slides_ten_months_after_a_vacuum_stops_the_filling():
    site = simulated()
    site.section["loads"] = [
        {"time": time_of(day), "vacuum_kpa": kpa} for day, kpa in ((-400, 80), (-300, 80), (-299, 0))
    ]
    site.instruments["ST"].values["lateral_mm"] *= -1
    site.instruments["ST"].values["lateral_mm"] -= along(site.days, ((-6, 0), (0, 48)))
    judged = Judged(site)
    assert judged.next_lift.status == "no" and "lateral_rate" in judged.action_rules


def test_a_dead_stake_shows_in_its_status_and_in_stability_with_the_reason():
    site = simulated(((-130, 0), (-110, 1), (-60, 1), (-40, 3)))
    lateral_mm = site.instruments["ST"].values["lateral_mm"]
    lateral_mm[site.days > -65] = site.as_read(np.full(len(site.days), lateral_mm[site.days <= -65][-1]), 0.3)[
        site.days > -65
    ]
    judged = Judged(site)
    stake, stability = judged.results["monitoring", "ST"], judged.results["stability", "A"]
    assert (stake.status, stability.status, judged.next_lift.status) == ("unknown",) * 3
    assert [one.fault for one in (*stake.faults, *stability.faults)] == ["unmoved_toe"] * 2
    assert stability.reason == judged.next_lift.reason == f"ST: {stake.faults[0].text}"
    assert "sound_readings" not in judged.unmet("unloading")


def test_an_old_reading_is_old_everywhere_even_with_the_silence_alarm_off():
    site = simulated()
    site.today, site.project = 9, {"limits": {"silent_after_days": 0}}
    judged = Judged(site)
    assert {judged.results["monitoring", "SP"].status, judged.results["stability", "A"].status} == {"unknown"}
    assert judged.results["stability", "A"].reason == judged.next_lift.reason and not judged.alarms
    site.project = {"limits": {"silent_after_days": 0, "fresh_days": 10}}
    judged = Judged(site)
    assert (judged.results["stability", "A"].status, judged.next_lift.status) == ("ok", "yes")


def test_a_plate_shows_that_it_is_copied_as_soon_as_its_neighbour_is_uploaded(site):
    made = simulated()
    upload_section(site, made)
    assert site.result("monitoring", "SP")["status"] == "ok"
    made.add("SP2", "plate", offset_m=5)
    describe_section(site, made)
    site.settle().upload(table("SP2", made.days, settlement_mm=made.instruments["SP"].values["settlement_mm"] - 12))
    for name in ("SP", "SP2"):
        shown = site.result("monitoring", name)
        assert (shown["status"], [one["fault"] for one in shown["faults"]]) == ("unknown", ["copied_readings"])
    site.patch("/instruments/SP2", retired=True)
    assert site.result("monitoring", "SP")["status"] == "ok"


def test_a_waiver_covers_neither_another_fault_nor_the_same_one_again(site):
    made = simulated(every_days=1, has_piezometer=False)
    stake, days = made.instruments["ST"], made.days
    whole_mm = stake.values["lateral_mm"] - 15 * (days > -30) - 15 * (days > -8)
    stake.values["lateral_mm"] = whole_mm
    stake.keep(days < -12)
    upload_section(site, made)
    asked = {
        "subject": "A",
        "verdict": "next_lift",
        "condition": "sound_readings",
        "instrument": "ST",
        "reason": "A lorry",
    }
    assert "knocked_stake" in str(site.post("/waivers", 409, **asked, fault="reversed_sign"))
    assert site.post("/waivers", **asked)["faults"] == ["knocked_stake"]

    def faults():
        return faults_in(site.result("safety", "A")["next_lift"]["conditions"])

    assert faults() == {("knocked_stake", True)}
    site.upload(table("ST", days[days > -12], lateral_mm=whole_mm[days > -12]))
    assert faults() == {("knocked_stake", False)}
    site.post("/waivers", **asked, fault="knocked_stake")
    made.add("ST2", "side_stake", offset_m=-24)
    describe_section(site, made)
    site.upload(table("ST2", days[-25:], lateral_mm=whole_mm[-25:] + 3))
    assert {("copied_readings", False), ("knocked_stake", True)} <= faults()
