"""A permit from its request to its end. All sections are simulated."""

from datetime import UTC, datetime

import pytest

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth
from tests.sites import later_readings, moment, person, resting, upload_section, with_a_silent_piezometer
from tests.support import eventually


@pytest.fixture
def people(service, site):
    return person(service, site, "engineer"), person(service, site, "approver")


def granted(site, people, kind="lift", **asked):
    engineer, approver = people
    permit = engineer.post("/permits", 201, section="A", kind=kind, **asked)
    return approver.post(f"/permits/{permit['id']}/approve", note="<i>Go ahead</i>")


def status(site, permit):
    return site.settle().get(f"/permits/{permit['id']}")["status"]


def events(receiver, kind):
    return [one for one in receiver.messages if one["event"] == kind]


def test_an_approver_grants_it_and_its_evidence_never_changes(site, people):
    simulated, (engineer, approver) = resting(), people
    upload_section(site, simulated)
    asked = engineer.post("/permits", 201, section="A", kind="lift", note="Layer 11")
    assert (asked["status"], asked["number"]) == ("requested", None)
    engineer.post(f"/permits/{asked['id']}/approve", 403)
    permit = approver.post(f"/permits/{asked['id']}/approve", note="<i>Go ahead</i>")
    assert (permit["status"], permit["number"], permit["lift_m"]) == ("approved", "P001", 0.3)
    assert (permit["decided_by"], permit["evidence"]["height_m"]) == (approver.name, 3)
    approver.post(f"/permits/{asked['id']}/approve", 409)
    printed = [site.get(f"/permits/{permit['id']}/file", language=language).text for language in ("en", "zh")]
    assert "Permit to place a lift" in printed[0] and "填筑许可" in printed[1] and "&lt;i&gt;Go ahead" in printed[0]

    site.upload(later_readings(simulated, "SP", "settlement_mm", 0.1))
    assert site.settle().get(f"/permits/{permit['id']}") == permit
    assert site.get(f"/permits/{permit['id']}/file").text == printed[0]
    assert "P001" in site.get("/report").text and site.items("/reports") == []


def test_it_needs_a_green_verdict_from_the_readings_as_they_are_now(site, people):
    upload_section(site, with_a_silent_piezometer())
    engineer, approver = people
    for kind in ("lift", "unloading"):
        asked = engineer.post("/permits", section="A", kind=kind)
        assert "needs a green verdict" in approver.post(f"/permits/{asked['id']}/approve", 409)["detail"]
    refused = approver.post(f"/permits/{asked['id']}/refuse", reason="Read the piezometer")
    assert (refused["status"], refused["number"]) == ("refused", None)


def test_it_is_not_granted_on_readings_that_the_approver_has_not_seen(site, people):
    simulated, (engineer, approver) = resting(), people
    upload_section(site, simulated)
    address = f"/permits/{engineer.post('/permits', section='A', kind='lift')['id']}"
    seen = approver.http.get(f"/projects/{site.key}{address}").headers["ETag"]
    site.upload(later_readings(simulated, "SP", "settlement_mm", 0.1))
    approver.request("POST", f"{address}/approve", 412, headers={"If-Match": seen})
    seen = approver.http.get(f"/projects/{site.key}{address}").headers["ETag"]
    approver.request("POST", f"{address}/approve", 200, headers={"If-Match": seen})


def test_a_thicker_lift_than_todays_is_not_granted(site, people):
    upload_section(site, resting())
    asked = people[0].post("/permits", section="A", kind="lift", lift_m=0.8)
    assert "0.30 m at most" in people[1].post(f"/permits/{asked['id']}/approve", 409)["detail"]


def test_it_is_suspended_when_its_verdict_stops_being_green_and_stays_so(site, people, receiver):
    site.post("/destinations", name="Foreman", url=receiver.url, secret="not a real secret", levels=["ready"])
    simulated = resting()
    upload_section(site, simulated)
    permit = granted(site, people)
    eventually(lambda: events(receiver, "permit.approved"))
    slid = site.upload(later_readings(simulated, "ST", "lateral_mm", 30, 60))
    assert status(site, permit) == "suspended"
    (told,) = eventually(lambda: events(receiver, "permit.suspended"))
    assert told["permit"]["number"] == "P001" and "Stop the work" in told["text"]
    assert "No longer in force" in site.get(f"/permits/{permit['id']}/file").text
    site.post(f"/uploads/{slid['id']}/withdraw", reason="Another stake")
    assert status(site, permit) == "suspended"


def test_it_expires_with_no_upload(site, people):
    upload_section(site, resting()).patch("", permits={"lift_hours": 0.001})
    permit = granted(site, people)
    eventually(lambda: status(site, permit) == "expired", 120)


@pytest.mark.parametrize(("height_m", "pointed_out"), [(3.3, None), (3.7, "beyond the 3.30 m of permit P001")])
def test_the_lift_uses_it_up_and_more_is_pointed_out(site, people, height_m, pointed_out):
    upload_section(site, resting())
    permit = granted(site, people)
    site.upload(f"instrument,time,fill_height_m\nSP,{moment(0.03)},{height_m}\n")
    assert status(site, permit) == "used"
    found = [one["text"] for one in site.get("/sections/A")["summary"].get("unpermitted") or []]
    assert [pointed_out in text for text in found] == [True] * bool(pointed_out)


def test_one_that_is_partly_used_can_still_be_suspended(site, people):
    simulated = resting()
    upload_section(site, simulated).patch("", trigger_plan=[{"level": "action", "what_to_do": "Take the lift off"}])
    permit = granted(site, people)
    site.upload(f"instrument,time,fill_height_m\nSP,{moment(0.005)},3.1\n")
    assert status(site, permit) == "approved"
    site.upload(later_readings(simulated, "ST", "lateral_mm", 30, 60))
    assert status(site, permit) == "suspended" and "Take the lift off." in site.items("/permits")[0]["reason"]


def test_fill_with_no_permit_is_pointed_out_only_where_permits_are_in_use(site, people, receiver):
    site.post("/destinations", name="Office", url=receiver.url, secret="not a real secret")
    upload_section(site, resting()).settle()
    assert not site.get("/sections/A")["summary"].get("unpermitted")
    permit = granted(site, people)
    people[0].post(f"/permits/{permit['id']}/refuse", reason="Rain")
    site.upload(f"instrument,time,fill_height_m\nSP,{datetime.now(UTC).isoformat()},3.3\n")
    (told,) = eventually(lambda: events(receiver, "permit.exceeded"))
    assert "from 3.00 to 3.30 m, with no permit" in told["text"] and "with no permit" in site.get("/report").text


def test_unloading_is_permitted_and_ready_is_taken_back(site, people, receiver):
    site.post("/destinations", name="Foreman", url=receiver.url, secret="not a real secret", levels=["ready"])
    upload_section(site, SimulatedSite(Truth(Ground(), ((-520, 0), (-470, 3))), Survey(every_days=4)))
    eventually(lambda: events(receiver, "unloading.ready"))
    permit = granted(site, people, "unloading")
    site.patch("/sections/A", unloading={"service_load_kpa": 90})
    assert status(site, permit) == "suspended"
    assert "no longer ready" in eventually(lambda: events(receiver, "unloading.withdrawn"))[0]["title"]


def test_one_request_covers_a_range_of_sections(site, people):
    for name in ("K1+000", "K1+050", "K1+100"):
        site.post("/sections", name=name, chainage_m=name)
    people[0].post("/permits", section="K1+000", kind="lift")
    made = people[0].post("/permits/batch", kind="lift", from_m="K1+000", to_m="K1+060")["items"]
    assert [one["section"] for one in made] == ["K1+050"] and len(site.items("/permits", status="requested")) == 2
