"""The daily round's corrections, work on instruments, the diary, people, and tidying up."""

import io

import httpx
import pytest
from PIL import Image

from tests import contract
from tests.support import Site, client, days_ago, table


def series(site, name):
    return [point["value"] for point in site.get("/series", instrument=name)["points"]]


def picture(width=300, height=200, kind="JPEG"):
    Image.new("RGB", (width, height), "tan").save(content := io.BytesIO(), kind)
    return content.getvalue()


def test_a_preview_shows_what_is_new_with_the_odd_first(site):
    for name in ("A", "B"):
        site.upload(table(name, [0, 2, 4, 6], 8, settlement_mm=[480, 482, 484, 486]))
    typed = [{"instrument": "A", "value": 489}, {"instrument": "B", "value": 4865}]
    odd, usual = site.post("/readings/preview", time=str(days_ago(0)), readings=typed)["latest"]
    assert (odd["instrument"], odd["expected"]) == ("B", pytest.approx(488, abs=0.1))
    assert (usual["previous"], usual["change"], usual["expected"]) == (486, 3, None)
    assert usual["change_per_day"] == pytest.approx(1.5, abs=0.05) and len(site.values("A")) == 4


def test_a_correction_supersedes_and_can_be_withdrawn(site):
    site.upload(table("A", range(3), settlement_mm=[0, 20, 4]))
    time = site.items("/readings")[1]["time"]
    fix = site.post("/readings/correct", instrument="A", time=time, value=2, reason="Misread")
    assert site.values("A") == [0, 2, 4] and site.items("/audit")[0]["detail"]["was"] == 20
    site.post(f"/uploads/{fix['id']}/withdraw", reason="It was right")
    assert site.values("A") == [0, 20, 4]
    site.post("/readings/correct", 422, instrument="A", time="2020-01-01", value=2, reason="No such reading")


def test_a_rod_extension_is_shown_first_and_refused_where_the_sheet_allows_for_it(site):
    site.upload(table("Levels", range(4), level_m=[3.000, 2.998, 3.996, 3.994]))
    site.upload(table("Totals", range(4), settlement_mm=[0, 2, 4, 6]))
    work = {"time": str(days_ago(1.5)), "length_m": 1}
    effect = site.post("/rod-extensions?preview=true", instrument="Levels", **work)
    assert [row["after_mm"] for row in effect["rows"]] == pytest.approx([0, 2, 4, 6]) and not effect["doubt"]
    assert series(site, "Levels")[-1] == pytest.approx(-994)
    site.post("/rod-extensions", instrument="Levels", **work)
    assert "allows for" in site.post("/rod-extensions", 409, instrument="Totals", **work)["detail"]
    assert [*series(site, "Levels"), *series(site, "Totals")] == pytest.approx([0, 2, 4, 6] * 2)


def test_a_replaced_plate_continues_the_record(site):
    site.upload(table("A", range(5), settlement_mm=[200, 202, 204, 0, 2]))
    site.post("/replacements", instrument="A", time=str(days_ago(1.5)), value_mm=206)
    assert series(site, "A") == [200, 202, 204, 206, 208]


def test_merging_loses_no_reading_and_later_files_and_withdrawals_follow(site):
    site.upload(table("SP-10", [0, 1, 2], 5, settlement_mm=[0, 2, 4]))
    slip = site.upload(table("SP-1O", [2, 3], 5, settlement_mm=[5, 6], fill_height_m=[1, 1]))
    assert "whose values" in site.post("/merges", 409, instrument="SP-1O", into="SP-10")["detail"]
    site.post("/merges?preview=true", instrument="SP-1O", into="SP-10", on_conflict="keep")
    assert len(site.settle().items("/instruments")) == 2
    site.post("/merges", instrument="SP-1O", into="SP-10", on_conflict="replace")
    site.upload(table("SP-1O", [5], settlement_mm=[9]))
    assert [one["name"] for one in site.settle().items("/instruments")] == ["SP-10"]
    assert (site.values("SP-10"), len(site.items("/readings", history=True))) == ([0, 2, 5, 6, 9], 8)
    site.post(f"/uploads/{slip['id']}/withdraw", reason="Another site")
    assert (site.values("SP-10"), site.values("SP-10", "fill_height_m")) == ([0, 2, 4, 9], [])


def test_two_instruments_of_one_file_are_not_merged(site):
    contract.set_up(site, 1)
    refusal = site.post("/merges", 409, instrument="K12+000-L", into="K12+000-C", on_conflict="keep")
    assert "two instruments" in refusal["detail"]


def test_what_is_deleted_keeps_its_readings_and_comes_back(site, service):
    contract.set_up(site, 2).settle()
    before = site.values("K12+000-C")
    site.post("/notes", text="Hit by a lorry", subject="K12+000-C")
    site.request("DELETE", "/instruments/K12+000-C", params={"reason": "Never installed"})
    site.request("DELETE", "/sections/K12+050")
    site.post("/recompute")
    assert [one["name"] for one in site.settle().items("/sections")] == ["K12+000"]
    assert "section" not in site.get("/instruments/K12+050-C")
    assert not any("K12+000-C" in one["instrument"] for one in site.items("/readings"))
    for path in ("", "/diary", "/set-up", "/settings", "/alarms", "/section/K12+000"):
        assert site.http.get(f"{service.url}/projects/{site.key}{path}").status_code == 200
    for gone in site.items("/deleted"):
        site.post(f"/deleted/{gone['id']}/restore")
    assert site.settle().values("K12+000-C") == before and site.get("/instruments/K12+050-C")["section"] == "K12+050"
    assert site.get("/sections/K12+000")["summary"]["centre_plate"] == "K12+000-C"


def test_deleting_is_no_way_round_an_alarm_and_its_upload_can_still_be_withdrawn(site):
    first = site.upload(table("A", range(5), settlement_mm=[0, 2, 4, 34, 70]))
    site.upload(table("A", range(5), settlement_mm=[0, 2, 4, 34, 70]), "again.csv", date_order="ymd")
    site.settle().request("DELETE", "/instruments/A", 409)
    site.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge")
    site.request("DELETE", "/instruments/A")
    site.post(f"/uploads/{first['id']}/withdraw", reason="Wrong site")
    assert site.alarms() == [] and site.items("/events")[-1]["payload"]["alarm"]["ended_because"] == "deleted"


def test_an_archived_project_is_read_and_not_changed(site):
    site.upload(table("A", range(3), settlement_mm=[0, 1, 2]))
    site.post("/archive")
    site.upload(table("B", range(3), settlement_mm=[0, 1, 2]), expect=409)
    site.patch("/instruments/A", 409, retired=True)
    site.request("PUT", "/site", 409, content=f"project: {{key: {site.key}, name: Other}}")
    assert site.values("A") == [0, 1, 2]
    site.post("/reopen")
    site.patch("/instruments/A", retired=True)


def test_a_note_keeps_its_photos_as_pictures_and_nothing_else(site, service):
    contract.set_up(site, 1, with_readings=False)
    form = {"data": {"text": "Crack", "subject": "K12+000", "time": "2026-03-01"}}
    site.request("POST", "/notes", 422, files={"photo": ("x.jpg", b"<script>")}, **form)
    note = site.request("POST", "/notes", files={"photo": ("x.jpg", picture(4000, 3000) + b"<script>")}, **form)
    photo = site.get(f"/pictures/{note['photos'][0]}").content
    assert Image.open(io.BytesIO(photo)).size == (2000, 1500) and b"<script>" not in photo
    Site(service.http).request("GET", f"/pictures/{note['photos'][0]}", 404)
    site.post("/notes", text="Rain")
    assert [one["text"] for one in site.items("/notes", subject="K12+000-C")] == ["Rain"]
    site.request("DELETE", f"/notes/{note['id']}")
    assert len(site.items("/notes")) == 1


def test_the_plan_lies_over_a_turned_drawing(site, service):
    contract.set_up(site, 3, with_readings=False).request("PUT", "/drawing", content=picture(1160, 1160, "PNG"))
    ends = [{"instrument": "K12+000-C", "x": 0.5, "y": 0.9}, {"instrument": "K12+100-C", "x": 0.5, "y": 0.1}]
    site.request("PUT", "/drawing/placement", json={"first": ends[0], "second": ends[1]})
    page = site.http.get(f"{service.url}/projects/{site.key}").text
    # The line runs up the sheet, 100 m in 928 pixels, so 13 m to its left is 120.6 pixels left of the middle.
    assert '%2B050-L" tabindex="-1" transform="translate(459.4 580.0)"' in page


def test_an_invitation_works_once_and_its_role_can_be_changed(site, service):
    asked = {"name": "Li", "role": "viewer", "projects": [site.key]}
    invitation = service.http.post("/invitations", json=asked).json()
    with httpx.Client(trust_env=False) as visitor:
        assert visitor.get(invitation["link"]).status_code == 200  # as a chat program's preview does
        welcome = visitor.post(invitation["link"]).text
        assert visitor.get(f"{service.url}/projects/{site.key}").status_code == 200
        assert visitor.post(invitation["link"]).status_code == 401
    own = Site(client(service.url, welcome[welcome.index("sg_") :].partition('"')[0]), site.key)
    own.post("/notes", 403, text="Rain")
    service.http.put(f"/tokens/{invitation['person']['id']}", json=asked | {"role": "engineer"}).raise_for_status()
    assert own.post("/notes", text="Rain")["actor"] == "Li"
    assert own.http.post(f"/tokens/{invitation['person']['id']}/invitation").status_code == 403
    assert [entry["action"] for entry in site.items("/audit")[1:3]] == ["edit person", "add person"]


def test_a_replacement_or_a_slip_does_not_blunt_the_next_query(site):
    site.upload(table("A", range(6), 6, settlement_mm=[504, 505, 506, 507, 508, 0]))
    site.upload(table("B", range(6), 6, settlement_mm=[415, 416, 417, 4180, 419, 420]))
    typed = [{"instrument": "A", "value": 509}, {"instrument": "B", "value": 621}]
    latest = site.post("/readings/preview", time=str(days_ago(0)), readings=typed)["latest"]
    assert [one["expected"] for one in latest] == pytest.approx([1, 421], abs=0.2)


def test_deleting_a_moving_stake_does_not_clear_its_section(site):
    site.upload(table("ST", range(5), lateral_mm=[0, 1, 15, 40, 65]), section="A")
    for alarm in site.alarms():
        site.post(f"/alarms/{alarm['id']}/acknowledge")
    assert "holds its section back" in site.request("DELETE", "/instruments/ST", 409)["detail"]
    site.patch("/instruments/ST", retired=True)
    for alarm in site.alarms():
        site.post(f"/alarms/{alarm['id']}/close", note="Hit by a lorry")
    site.request("DELETE", "/instruments/ST")
    assert "was deleted" in str(site.upload(table("ST", [0], lateral_mm=[90])))


def test_a_low_factor_of_safety_shows_under_stability(site):
    soft = {**contract.PROFILE, "layers": [{"name": "Mud", "thickness_m": 8, "su_kpa": 7}]}
    contract.set_up(site, 1).post("/profiles", **soft)
    summary = site.settle().get("/sections/K12+000")["summary"]
    assert summary["stability"] == "action" and "below the required one already" in summary["next_lift"]["reason"]
