import csv
import io

import numpy as np
import pytest
from pytest import approx

from tests.support import ROOT, Site, exponential, table

HEADER = "instrument,time,settlement_mm\n"


def rows(*values, name="SP-1"):
    return HEADER + "".join(f"{name},2025-03-{day:02},{value}\n" for day, value in enumerate(values, 1))


def test_the_same_file_adds_nothing_and_a_growing_one_only_its_new_rows(site):
    first, again, grown = (site.upload(text) for text in (rows(0, 1), rows(0, 1), rows(0, 1, 2)))
    assert (
        first["added"],
        first["new_instruments"],
        again["added"],
        again["id"],
        grown["added"],
        grown["duplicates"],
    ) == (2, ["SP-1"], 0, first["id"], 1, 2)
    assert site.get(f"/uploads/{first['id']}/file").text == rows(0, 1)
    assert site.items("/instruments")[0]["readings"] == 3


def test_a_conflict_is_settled_by_the_user_and_the_old_value_is_kept(site):
    site.upload(rows(0, 1))
    refusal = site.upload(rows(0, 5, 6), expect=409)
    assert (refusal["conflicts"][0]["stored"], refusal["conflicts"][0]["new"], site.values("SP-1")) == (1, 5, [0, 1])
    assert "row 3" in refusal["detail"] and "on_conflict" in refusal["detail"]
    site.upload(rows(0, 5, 6), on_conflict="keep")
    assert site.values("SP-1") == [0, 1, 6]
    correction = site.upload(rows(0, 4), on_conflict="replace")
    assert [(r["value"], r["state"]) for r in site.items("/readings", history=True)][1:3] == [
        (1, "superseded"),
        (4, "current"),
    ]
    site.post(f"/uploads/{correction['id']}/withdraw", reason="Wrong correction")
    assert site.values("SP-1") == [0, 1, 6]


def test_withdrawing_keeps_what_a_later_file_also_holds(site):
    first = site.upload(rows(0, 1) + "SP-2,2025-03-01,7\n")
    second = site.upload(rows(0, 1, 2))
    site.post(f"/uploads/{first['id']}/withdraw", reason="SP-2 is from another site")
    assert site.values("SP-1") == [0, 1, 2] and [one["name"] for one in site.items("/instruments")] == ["SP-1"]
    site.post(f"/uploads/{second['id']}/withdraw", reason="All wrong")
    assert site.items("/instruments") == []
    assert (site.items("/audit")[0]["actor"], site.items("/audit")[0]["detail"]["reason"]) == ("admin", "All wrong")


def test_a_bad_file_and_a_preview_change_nothing(site):
    refusal = site.upload(rows(0, "abc"), "三月.csv", expect=422)
    assert refusal["detail"] == '三月.csv, row 3, column settlement_mm: "abc" is not a number.'
    preview = site.upload(rows(0, 1), route="/uploads/preview", expect=200)
    assert (
        preview["added"],
        preview["new_instruments"],
        preview["tables"][0]["columns"][2]["unit"],
        preview["id"],
    ) == (2, ["SP-1"], "mm", None)
    assert site.items("/instruments") == site.items("/uploads") == []


def test_answers_are_remembered_per_project_and_layout(site, service):
    vague = "point,date,settlement\nA,03/04/2025,{}\n"
    assert {question["option"] for question in site.upload(vague.format(1), expect=422)["questions"]} == {
        "unit",
        "date_order",
    }
    site.upload(vague.format(1), unit="cm", date_order="dmy")
    assert "unit = cm" in site.upload(vague.format(2).replace("03/", "05/"))["notes"][0]["text"]
    assert [(r["time"][:10], r["value"]) for r in site.items("/readings")] == [("2025-04-03", 10), ("2025-04-05", 20)]
    Site(service.http).upload(vague.format(1), expect=422)


def test_elapsed_days_need_a_start_and_naive_times_are_in_the_projects_zone(service):
    site = Site(service.http, timezone="Asia/Shanghai")
    assert site.upload("day,settlement_mm\n0,0\n1.5,4\n", expect=422)["questions"][0]["option"] == "start_date"
    site.upload("day,settlement_mm\n0,0\n1.5,4\n", start_date="2025-03-01")
    assert site.items("/readings")[1]["time"] == "2025-03-02T04:00:00Z"


def test_other_spellings_and_aliases_reach_the_same_instrument(site):
    site.post("/instruments", name="SP-1", aliases=["north plate"])
    site.upload(HEADER + "sp 01,2025-03-01,1\nNorth Plate,2025-03-02,2\n")
    site.patch("/instruments/SP-1", name="K1/A")
    site.upload(HEADER + "SP-1,2025-03-03,3\n")
    assert site.values("K1/A") == [1, 2, 3] and site.get("/instruments/K1%2FA")["readings"] == 3


def test_a_batch_stores_the_good_files_and_says_so(site):
    reply = site.request(
        "POST", "/uploads/batch", 422, files=[("file", ("a.csv", rows(0))), ("file", ("b.csv", "nothing"))]
    )
    assert [item["status"] for item in reply["items"]] == [201, 422] and site.values("SP-1") == [0]


def test_a_load_history_file_and_a_changed_window_recompute_the_plate(site):
    days = np.arange(0, 201, 5)
    site.post("/sections", name="K1")
    site.upload(table("SP-1", days, settlement_mm=exponential(days)), section="K1")
    assert site.result("settlement", "SP-1")["holds_guessed"]
    site.upload(table("K1", [0, 20], 200, load_kpa=[0, 60]).replace("instrument", "section"))
    assert site.result("settlement", "SP-1")["window"]["load_kpa"] == 60
    site.patch("/instruments/SP-1", fit={"step_days": 10})
    assert site.result("settlement", "SP-1")["asaoka"]["parameters"]["beta1"] == approx(np.exp(-0.1), rel=1e-5)
    site.post("/recompute")
    assert len(site.settle().items("/results", analysis="settlement")) == 3  # an unchanged result is not stored again
    assert site.items("/runs")[0]["failures"] == []


def test_the_manuals_site_file_applies_and_round_trips(service):
    site, text = Site(service.http, "ring-road"), (ROOT / "docs" / "site.yaml").read_bytes()
    site.request("PUT", "/site", content=text)
    exported = site.get("/site").content
    site.request("PUT", "/site", content=exported)
    assert site.get("/site").content == exported and site.get("/instruments/SP-1")["section"] == "K1+200"
    assert (
        "spacing: there is no such setting"
        in site.request("PUT", "/site", 422, content=text.replace(b"spacing_m", b"spacing"))["detail"]
    )
    assert all(run["failures"] == [] for run in site.settle().items("/runs"))


def test_exports_keep_names_as_text_and_can_be_read_back(site, service):
    site.upload(rows(0, 1, 2.5, name="=1+1") + "沉降板,2025-03-01,-4\n", sign="down_positive")
    exported = site.get("/readings.csv").content
    assert {row["instrument"] for row in csv.DictReader(io.StringIO(exported.decode("utf-8-sig")))} == {
        "'=1+1",
        "沉降板",
    }
    assert "'=1+1,settlement," in site.settle().get("/results.csv").text
    for content in (exported, site.get("/readings.ags").content):
        copy = Site(service.http)
        copy.upload(content)
        assert (copy.values("=1+1"), copy.values("沉降板")) == ([0, 1, 2.5], [-4])


def test_paging_reaches_everything_once(site):
    site.upload(HEADER + "".join(f"P{n},2025-03-0{day},{n}\n" for n in range(5) for day in (1, 2, 3)))
    for path, count in (("/readings", 15), ("/instruments", 5), ("/results", 10)):
        page = site.settle().get(path, limit=2)
        items = page["items"]
        while page["next"]:
            page = site.get(path, limit=2, cursor=page["next"])
            items += page["items"]
        assert len({str(item) for item in items}) == len(items) == count


def test_series_are_thinned_cached_and_shared_with_the_allowed_origin(site):
    days = np.arange(500)
    site.upload(table("SP-1", days, settlement_mm=0.1 * days + 90 * (days == 123)))
    address = f"/projects/{site.key}/series?instrument=SP-1&max_points=20"
    reply = site.http.get(address, headers={"Origin": "https://grafana.example"})
    assert len(reply.json()["points"]) <= 20 and [
        point["value"] for point in reply.json()["points"] if point["flag"] == "spike"
    ] == approx([102.3])
    assert [reading["value"] for reading in site.items("/readings") if reading["flag"]] == approx([102.3])
    assert reply.headers["access-control-allow-origin"] == "https://grafana.example"
    assert (
        "access-control-allow-origin" not in site.http.get(address, headers={"Origin": "https://other.example"}).headers
    )
    assert site.http.get(address, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_the_ags4_export_is_ascii_with_unique_keys_and_reads_back(service):
    site, copy = (Site(service.http, timezone="Europe/London") for _ in range(2))
    names, twice = ("沉降板1", "+50L", "=SUM(A1)"), ("2025-10-26T01:30:00+01:00", "2025-10-26T01:30:00+00:00")
    site.upload(
        "instrument,time,settlement_mm\n"
        + "".join(f"{name},{time},{mm}\n" for name in names for mm, time in enumerate(twice))
    )
    site.post("/instruments", name="PZ", kind="piezometer", tip_level_m=-8)
    site.upload("instrument,time,head_m\nPZ,2025-10-01,2.5\n")
    exported = site.get("/readings.ags").content
    assert exported.isascii() and b'"+50L"' in exported and b'"=' not in exported and b'"WHD","1","10.5000"' in exported
    copy.upload(exported, "export.ags")
    for name in names:
        assert [one["time"] for one in copy.items("/readings", instrument=name)] == [
            one["time"] for one in site.items("/readings", instrument=name)
        ]
    assert copy.values("PZ", "pore_pressure_kpa") == [pytest.approx(10.5 * 9.81)]


def test_slips_are_pointed_out_in_the_preview_and_stored_all_the_same(site):
    names = ("K1+100-L", "K1+100-C", "K1+200-L")
    history = "".join(f"{name},2025-03-0{day},{3 - 0.004 * day:.3f}\n" for name in names for day in range(1, 7))
    assert site.upload(f"instrument,time,level_m\n{history}")["warnings"] == []
    today = "instrument,time,level_m\nK1+10O-L,2025-03-07,2.972\nK1+100-C,2025-03-07,2.872\nK1+200-L,2024-03-07,2.972\n"
    today += "K1+100-R,2025-03-07,3.0\nK1+300-L,2025-03-07,3.0\n"
    warnings = site.upload(today, route="/uploads/preview", expect=200)["warnings"]
    assert [(one["row"], one["text"].split(",")[0]) for one in warnings] == [
        (None, "K1+10O-L is new"),
        (3, "K1+100-C reads 2.872"),
        (4, "K1+200-L is dated 2024-03-07"),
    ]
    assert site.upload(today)["added"] == 5
