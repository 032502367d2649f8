"""Closing alarms, the schedule, a road in service, and its hand-over. All readings are invented."""

import numpy as np
from pytest import approx

from tests.sites import moment
from tests.support import Site, client, table

DAYS = np.arange(0, 731, 30.0)


def in_service(site, name, chainage_m, settled_mm, **service):
    """Paved two years ago, when 500 mm had come."""
    stages = [{"time": moment(-720), "stage": "service"}]
    loads = [{"time": moment(day), "fill_height_m": height_m} for day, height_m in ((-1200, 0), (-1100, 3))]
    site.post("/sections", name=name, chainage_m=chainage_m, stages=stages, loads=loads, service=service)
    site.post("/instruments", name=f"SP-{name}", section=name, offset_m=0)
    days = np.arange(-1200, 1, 30.0)
    crept = np.log(np.maximum(days + 1150, 430) / 430) / np.log(1150 / 430)
    wobble = 0.3 * (-1) ** np.arange(len(days)) * (days > -1200)
    read_mm = 500 * -np.expm1(-(((days + 1200) / 130) ** 1.3)) + settled_mm * crept + wobble
    site.upload(table(f"SP-{name}", days, settlement_mm=read_mm))


def open_alarms(site):
    return {(one["subject"], one["rule"], one["source"], one["level"]) for one in site.alarms(state="open")}


def test_settlement_since_paving_is_held_against_its_allowance(site):
    in_service(site, "A", 0, 30, allowance_mm=300)
    result = site.result("service", "A")
    assert (result["status"], result["settled_mm"], result["allowance_used_up"]) == ("ok", approx(30, abs=3), None)
    # The same creep gives 30 × ln(5909/430) / ln(1150/430) = 80 mm in 15 years.
    assert result["expected_interval_mm"][0] < 80 < result["expected_interval_mm"][1] and not open_alarms(site)
    site.patch("/sections/A", service={"allowance_mm": 40})
    assert site.result("service", "A")["allowance_used_up"] > moment(0)
    assert open_alarms(site) == {("A", "service_forecast", "SP-A", "warning")}
    site.patch("/sections/A", service={"allowance_mm": 20})
    assert site.result("service", "A")["allowance_used_up"] < moment(0)
    assert ("A", "service_settlement", "SP-A", "action") in open_alarms(site)
    for edit in ({"stages": [{"time": moment(-30), "stage": "service"}]}, {"service": None}):
        site.patch("/sections/A", **edit)
        assert site.result("service", "A")["status"] == "action"


def test_the_change_of_grade_is_judged_to_a_neighbour_and_to_a_bridge(site):
    in_service(site, "A", 100, 20)
    in_service(site, "B", 150, 70, bridge_chainage_m=160)
    to_a, to_the_bridge = site.result("service", "B")["grades"]
    assert (to_a["change_percent"], to_the_bridge["change_percent"]) == approx((0.1, 0.7), abs=0.03)
    assert site.result("service", "A")["grades"][0]["change_percent"] == approx(to_a["change_percent"])
    assert {alarm for alarm in open_alarms(site) if alarm[3] == "action"} == {("B", "grade_change", "bridge", "action")}


def test_the_hand_over_report_holds_the_whole_record(site):
    in_service(site, "A", 0, 30, allowance_mm=20)
    waived = {"subject": "A", "verdict": "service", "condition": "service_settlement", "instrument": "SP-A"}
    site.settle().post("/waivers", **waived, reason="Overlay agreed")
    report = site.settle().get("/report", kind="handover").text
    parts = ("In service", "Fill placed", "Settlement since paving", "Overlay agreed", "Predicted against what came")
    assert [part for part in parts if part not in report] == []


def test_an_admin_closes_an_alarm_until_new_readings_raise_it_again(service, site):
    site.upload(table("SP-1", np.arange(6.0), until=6, settlement_mm=[0, 1, 2, 3, 33, 63]))
    (alarm,) = site.alarms(state="open")
    token = service.http.post("/tokens", json={"name": site.key, "role": "engineer", "projects": [site.key]}).json()
    Site(client(service.url, token["token"]), site.key).post(f"/alarms/{alarm['id']}/close", 409, note="A lorry")
    site.post(f"/alarms/{alarm['id']}/close", note="A lorry stood on it")
    site.post("/recompute")
    assert site.alarms(state="open") == [] and site.result("monitoring", "SP-1")["status"] == "unknown"
    site.upload(table("SP-1", [6.0], settlement_mm=[93]))
    assert [(one["level"], one["id"] != alarm["id"]) for one in site.alarms(state="open")] == [("action", True)]


def test_an_episode_that_is_over_shows_its_peak(site):
    settled_mm = np.cumsum([0, 1, 1, 1, 40, 20, 9, 1, 1, 1])
    for count in range(5, 11):
        site.upload(table("SP-1", np.arange(float(count)), until=9, settlement_mm=settled_mm[:count]))
        site.settle()
    assert [(one["state"], one["value"]) for one in site.alarms() if one["rule"] != "silent"] == [("cleared", 40)]


def test_the_schedule_says_what_is_due_and_what_is_overdue(site):
    loads = [{"time": moment(day), "fill_height_m": height_m} for day, height_m in ((-300, 0), (-250, 3))]
    site.post("/sections", name="A", final_height_m=3, loads=loads)
    for name, days_ago in (("Late", 20), ("Fresh", 2)):
        site.post("/instruments", name=name, section="A")
        site.upload(table(name, DAYS[:9], until=DAYS[8] + days_ago, settlement_mm=(3 + days_ago) * DAYS[:9] ** 0.5))
    assert [(one["instrument"], one["status"]) for one in site.settle().items("/schedule")] == [("Late", "overdue")]
    assert [one["status"] for one in site.items("/schedule", days_ahead=20)] == ["overdue", "later"]
