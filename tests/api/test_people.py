"""Several people on one project: their roles, and what each has seen."""

import io

import openpyxl
import pytest

from tests.sites import later_readings, moment, person, resting, upload_section
from tests.support import Site, eventually, table

PLAN = [
    {"level": "watch", "share_of_limit": 0.5, "name": "Alert"},
    {"level": "action", "name": "Work suspension", "who": "The resident engineer"},
    {"level": "action", "rule": "settlement_rate", "what_to_do": "Take <b>0.5 m</b> off.", "read_every_hours": 6},
]


def settling(site, mm_day, days=8):
    site.upload(table("SP-1", range(days), settlement_mm=[mm_day * day for day in range(days)]), on_conflict="replace")


def etag(site, path):
    return {"If-Match": site.http.get(f"/projects/{site.key}{path}").headers["ETag"]}


def test_an_uploader_can_only_send_and_type_readings(service, site):
    surveyor = person(service, site, "uploader")
    upload = surveyor.upload(table("SP-1", range(4), settlement_mm=[0, 20, 40, 60]))
    surveyor.post("/readings", 201, time=moment(0.02), readings=[{"instrument": "SP-1", "value": 60.2}])
    surveyor.upload("Instrument,Type,Section\nSP-1,Settlement plate,B\n", expect=403)
    surveyor.patch("/instruments/SP-1", 403, retired=True)
    surveyor.post(f"/uploads/{upload['id']}/withdraw", 403, reason="Wrong")
    surveyor.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge", 403)


def test_an_approver_closes_any_alarm_with_a_reason(service, site):
    settling(site, 20)
    address = f"/alarms/{site.alarms()[0]['id']}/close"
    person(service, site, "engineer").post(address, 409, note="The rod was bent")
    approver = person(service, site, "approver")
    approver.post(address, 409)
    assert approver.post(address, note="The rod was bent")["ended_because"] == "closed"


def test_an_alarm_keeps_every_acknowledgement_under_the_signed_in_name(service, site):
    settling(site, 20)
    first, second = (person(service, site, role) for role in ("engineer", "approver"))
    address = f"/alarms/{site.alarms()[0]['id']}/acknowledge"
    first.post(address, note="Filling stopped")
    kept = second.post(address, note="Agreed", name="The client")["acknowledgements"]
    assert [(one["by"], one["on_behalf_of"], one["note"]) for one in kept] == [
        (first.name, None, "Filling stopped"),
        (second.name, "The client", "Agreed"),
    ]


@pytest.mark.parametrize("path", ["", "/sections/A"])
def test_a_write_from_a_stale_copy_is_refused_with_the_difference(service, site, path):
    site.post("/sections", name="A")
    colleague, seen = person(service, site, "engineer"), etag(site, path)
    colleague.patch(path, limits={"lateral_mm_day": 3})
    refused = site.request("PATCH", path, 412, json={"limits": {"lateral_mm_day": 4}}, headers=seen)
    assert refused["changes"] == [{"setting": "limits.lateral_mm_day", "before": None, "after": 3}]
    assert refused["changed_by"] == [colleague.name]
    site.request("PATCH", path, 200, json={"limits": {"lateral_mm_day": 4}}, headers=etag(site, path))


def test_new_readings_do_not_make_a_copy_of_the_settings_stale(site):
    settling(site, 1)
    seen = etag(site.settle(), "/instruments/SP-1")
    settling(site, 20)
    site.settle().request("PATCH", "/instruments/SP-1", 200, json={"offset_m": 2}, headers=seen)


def test_a_stale_workbook_or_another_projects_changes_nothing(service, site):
    site.post("/sections", name="A", planned_lift_m=0.3)
    book = site.get("/site.xlsx").content
    site.patch("/sections/A", planned_lift_m=0.25)
    assert "planned_lift_m" in str(site.request("PUT", "/site.xlsx", 412, content=book)["changes"])
    seen = site.request("POST", "/site.xlsx/preview", content=book)["version"]
    site.patch("/sections/A", planned_lift_m=0.2)
    site.request("PUT", "/site.xlsx", 412, content=book, headers={"If-Match": seen})
    assert site.get("/sections/A")["planned_lift_m"] == 0.2
    other = Site(service.http)
    other.post("/sections", name="A")
    assert site.key in other.request("PUT", "/site.xlsx", 422, content=book)["detail"]


def test_a_waiver_of_a_warning_does_not_cover_the_action_that_came_meanwhile(site):
    simulated = resting()
    upload_section(site, simulated).upload(later_readings(simulated, "ST", "lateral_mm", 30, 60))
    waiver = {"subject": "A", "verdict": "next_lift", "condition": "lateral_rate", "instrument": "ST"}
    site.post("/waivers", 412, **waiver, reason="A digger", seen_severity=2, seen_value=4.4)


def test_alarms_messages_and_reports_use_the_trigger_plans_words(site, receiver):
    site.patch("", trigger_plan=PLAN)
    site.post("/destinations", name="Office", url=receiver.url, secret="not a real secret")
    settling(site, 6)  # the warning begins at 8 mm/d
    (alarm,) = site.alarms(state="open")
    assert (alarm["level"], alarm["trigger"]["name"]) == ("watch", "Alert")
    assert site.get("/instruments/SP-1")["status"] == "ok"
    settling(site, 20)
    (told,) = eventually(lambda: [one for one in receiver.messages if one.get("alarm", {}).get("level") == "action"])
    for words in ("Work suspension", "Take <b>0.5 m</b> off.", "The resident engineer", "Read every 6"):
        assert words in told["title"] + told["text"]
    assert "Work suspension" in site.get("/report").text
    printed = site.get("/report", kind="trigger_plan").text
    assert "Take &lt;b&gt;0.5 m" in printed and "Alert" in printed
    plan = openpyxl.load_workbook(io.BytesIO(site.get("/site.xlsx").content))
    assert any("Work suspension" in row for sheet in plan for row in sheet.values)


def test_with_no_trigger_plan_there_is_no_third_level(site):
    settling(site, 6)
    assert site.alarms() == []


def test_settings_that_cannot_be_meant_are_refused(site, receiver):
    site.patch("", 422, limits={"matsuo_warning": 0.99, "matsuo_action": 0.9})
    site.patch("", 422, trigger_plan=[{"level": "watch"}])
    site.post("/destinations", 422, name="Nobody", url=receiver.url, secret="not a real secret", levels=[])


def test_asking_twice_for_a_link_makes_one_person(service, site):
    invited = {"name": f"Surveyor {site.key}", "role": "uploader", "projects": [site.key]}
    first, second = (service.http.post("/invitations", json=invited).json() for _ in range(2))
    assert first["link"] != second["link"]
    assert sum(one["name"] == invited["name"] for one in service.http.get("/tokens?limit=1000").json()["items"]) == 1
