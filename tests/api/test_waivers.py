from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth
from tests.sites import upload_section, with_a_silent_piezometer
from tests.support import Site, client, eventually, table

SILENT = {"subject": "A", "verdict": "next_lift", "condition": "fresh_reading", "instrument": "PZ"}
REASON = "<b>Cable cut</b>; its neighbour is calm"


def next_lift(site):
    verdict = site.result("safety", "A")["next_lift"]
    return verdict["status"], verdict["by_waiver"]


def test_a_waiver_turns_the_verdict_green_and_says_who_gave_it(service, site):
    upload_section(site, with_a_silent_piezometer())
    assert next_lift(site) == ("unknown", False)
    engineer, viewer = (
        service.http.post("/tokens", json={"name": f"{role} {site.key}", "role": role, "projects": [site.key]}).json()
        for role in ("engineer", "viewer")
    )
    Site(client(service.url, viewer["token"]), site.key).post("/waivers", 403, **SILENT, reason=REASON)
    given = Site(client(service.url, engineer["token"]), site.key).post("/waivers", **SILENT, reason=REASON)
    assert next_lift(site) == ("yes", True)
    (waived,) = (one for one in site.result("safety", "A")["next_lift"]["conditions"] if one.get("waiver"))
    assert (waived["status"], waived["waiver"]["actor"]) == ("unknown", engineer["name"])
    assert [entry["actor"] for entry in site.items("/audit") if entry["action"] == "waive condition"] == [
        engineer["name"]
    ]
    report = site.get("/report").text
    assert "by waiver" in report and engineer["name"] in report and "&lt;b&gt;Cable cut" in report
    assert engineer["name"] not in site.get("/report", until=datetime.now(UTC).date() - timedelta(days=3)).text

    site.post(f"/waivers/{given['id']}/revoke", reason="Mended tomorrow")
    assert next_lift(site) == ("unknown", False)
    site.post(f"/waivers/{given['id']}/revoke", 409, reason="Again")


def test_a_waiver_ends_with_the_next_load_change_even_one_written_down_late(site):
    upload_section(site, with_a_silent_piezometer())
    site.post("/waivers", **SILENT, reason=REASON)
    site.upload(table("SP", [-0.5, 0], fill_height_m=[3, 3.3]), on_conflict="replace")
    conditions = site.result("safety", "A")["next_lift"]["conditions"]
    assert not any(one.get("waiver") for one in conditions) and next_lift(site)[0] != "yes"


def test_a_waiver_ends_at_its_time_with_no_upload(site):
    upload_section(site, with_a_silent_piezometer()).settle()
    site.post("/waivers", **SILENT, reason=REASON, until=(datetime.now(UTC) + timedelta(seconds=6)).isoformat())
    eventually(lambda: datetime.now(UTC) > datetime.fromisoformat(site.items("/waivers")[0]["until"]))
    eventually(lambda: next_lift(site) == ("unknown", False))


def test_a_waiver_covers_one_condition_and_not_a_worse_state_of_it(site):
    upload_section(site, with_a_silent_piezometer())
    refused = site.post("/waivers", 409, **SILENT | {"instrument": "ST"}, reason=REASON)
    assert "fresh_reading of PZ" in str(refused)
    site.post("/waivers", 422, **SILENT, reason=REASON, until="2020-01-01")
    site.post("/waivers", **SILENT, reason=REASON)
    site.patch("/sections/A", planned_lift_m=2.0, limits={"required_factor_of_safety": 2})
    site.post("/waivers", subject="A", verdict="next_lift", condition="factor_with_lift", reason="Berm in place")
    site.patch("/sections/A", planned_lift_m=7.0)
    listed = {one["name"]: one for one in site.result("safety", "A")["next_lift"]["conditions"]}
    assert listed["factor_with_lift"]["value"] < 1 and not listed["factor_with_lift"].get("waiver")


def test_an_alarms_message_lists_the_conditions_that_are_not_met(site, receiver):
    site.post("/destinations", name="Office", url=receiver.url, secret="not a real secret")
    simulated = with_a_silent_piezometer()
    simulated.instruments["ST"].values["lateral_mm"][-2:] += (20, 45)
    upload_section(site, simulated)
    sent = eventually(lambda: [one for one in receiver.messages if one.get("alarm", {}).get("rule") == "tominaga"])[0]
    unmet = {(one["name"], one["instrument"]) for one in sent["conditions"] if one["status"] != "met"}
    assert {("lateral_rate", "ST"), ("fresh_reading", "PZ")} <= unmet and "✗ Lateral" in sent["text"]


def test_a_waiver_does_not_stretch_to_a_much_larger_shortfall(site):
    upload_section(site, with_a_silent_piezometer())
    site.patch("/sections/A", unloading={"service_load_kpa": 65})
    site.post("/waivers", subject="A", verdict="unloading", condition="service_load", reason="A lighter pavement")
    for service_kpa, is_waived in ((66, True), (120, False)):
        site.patch("/sections/A", unloading={"service_load_kpa": service_kpa})
        (short,) = (one for one in site.result("unloading", "A")["conditions"] if one["name"] == "service_load")
        assert bool(short.get("waiver")) == is_waived


@pytest.mark.parametrize("retired_before_the_upload", [False, True])
def test_retiring_an_alarming_instrument_gives_no_green_until_someone_answers_for_it(site, retired_before_the_upload):
    simulated = SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey(toes=("stake", "casing")))
    simulated.instruments["IN"].values["cumulative_a_mm"][-2:, :5] += [[20], [45]]
    simulated.instruments["IN"].settings["retired"] = retired_before_the_upload
    upload_section(site, simulated).settle()
    if not retired_before_the_upload:
        site.patch("/instruments/IN", retired=True)
    assert next_lift(site) == ("no", False)
    assert "lateral_rate" in {
        one["name"] for one in site.result("unloading", "A")["conditions"] if one["instrument"] == "IN"
    }
    for alarm in site.get("/overview")["to_review"]:
        site.post(f"/alarms/{alarm['id']}/close", note="A digger hit the casing")
    for one in site.result("safety", "A")["next_lift"]["conditions"]:
        if one.get("left_standing"):  # closing its alarm says nothing of the ground
            site.post("/waivers", **SILENT | {"condition": one["name"], "instrument": "IN"}, reason=REASON)
    assert next_lift(site) == ("yes", not retired_before_the_upload)
