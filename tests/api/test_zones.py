"""Zones: their outlines, verdicts, contours and volumes. All sites are simulated."""

import io
import json
import re

import ezdxf
import numpy as np
import pytest
import shapely
from pytest import approx

from tests.sites import moment, person, resting, upload_section
from tests.support import Site, table
from tests.zones import OUTLINE_M, PLACES, readings, register, with_zone

EAST_M = [[150, 0], [300, 0], [300, 100], [150, 100]]
CONTRACT = {"consolidation_by": "asaoka", "rate_mm_day": 2, "rate_days": 14, "residual_mm": 900}


def unmet(result):
    return {(one["name"], one["instrument"]) for one in result["conditions"] if one["status"] != "met"}


def features(site, **query):
    return site.get("/plan.geojson", **query)["features"]


def test_a_register_makes_a_zone_whose_plates_extent_serves(site):
    site.upload(register().replace("Zone", "分区"))
    site.upload(readings())
    zone = site.result("zone", "A")
    assert (zone["outline_is_given"], zone["area_m2"]) == (False, 100 * 50) and "extent of the plates" in zone["notes"][
        0
    ]
    assert site.result("unloading", "A")["status"] == "ready"


def test_a_roads_register_keeps_its_sections_whatever_its_zone_column_says(site):
    report = site.upload("Instrument,Type,Zone,Chainage\nSP1,Plate,North,K1+200\n")
    assert [one["name"] for one in site.items("/sections")] == ["K1+200"] and "Zone" in report["warnings"][0]["text"]


def test_volumes_and_their_working(site):
    with_zone(site, unloading={"surcharge_m": 1.5})
    zone, (listed,) = site.result("zone", "A"), site.get("/volumes")["zones"]
    assert zone["lost_volume_m3"] == approx(15 * 1150 * -np.expm1(-6), rel=0.002) == listed["lost_volume_m3"]
    assert zone["surcharge_volume_m3"] == approx(1.5 * 15_000) and listed["unloading"]["status"] == "ready"
    assert zone["lost_volume_m3"] < zone["final_volume_m3"] < zone["final_volume_interval_m3"][1]
    printed = site.get("/report", kind="volumes").text
    rows = [re.findall(r">([-\d.]+)</td>", row) for row in printed.split("<tr>") if re.search(r"<td ?>P\d", row)]
    redone_m3 = sum(float(area_m2) * float(settled_mm) / 1000 for _, area_m2, settled_mm, *_ in rows)
    assert len(rows) == 6 and redone_m3 == approx(zone["lost_volume_m3"], rel=1e-3)


def test_a_road_between_its_sections(site):
    days = np.arange(0, 70, 7.0)
    for name, final_mm in (("K1+000", 300), ("K1+100", 600)):
        geometry = {"base_width_m": 40, "side_slope": 2}
        site.post("/sections", name=name, geometry=geometry, unloading={"service_load_kpa": 19 * 3})
        site.upload(table(f"{name}-C", days, settlement_mm=final_mm * days / 63, fill_height_m=4 + 0 * days))
    (stretch,) = site.settle().get("/volumes")["stretches"]
    assert stretch["lost_volume_m3"] == approx(100 * 2 / 3 * 40 * 0.45, rel=0.01)
    assert stretch["surcharge_volume_m3"] == approx(100 * (28 + 24) / 2, rel=0.01)


def test_every_plate_or_the_mean_with_a_limit_on_the_worst(site):
    with_zone(site, slow=["P2"], unloading=CONTRACT)
    result = site.result("unloading", "A")
    assert unmet(result) == {("primary_consolidation", "P2")} and result["expected"]
    checks = {one["name"]: one["value"] for one in result["plates"][1]["checks"]}
    assert checks["primary_consolidation"] == approx(-np.expm1(-420 / 260), abs=0.01) and "rate_mm_month" not in checks
    assert checks["rate_mm_day"] == approx(1150 / 260 * np.exp(-413 / 260), abs=0.1)
    for worst, mean, expected in ((0.75, 0.9, set()), (0.85, 0.9, {"primary"}), (0.75, 0.98, {"mean"})):
        site.patch("/sections/A", unloading={"zone_rule": "mean", "worst_consolidation": worst, "consolidation": mean})
        assert {name.partition("_")[0] for name, _ in unmet(site.result("unloading", "A"))} == expected


def test_retiring_the_slow_plate_earns_no_green(site):
    with_zone(site, slow=["P2"]).settle().patch("/instruments/P2", retired=True)
    assert site.result("unloading", "A")["status"] == "not_ready"


def test_ground_that_no_plate_speaks_for_is_shown_and_is_not_ready(site):
    with_zone(site, outline_m=[[0, 0], [300, 0], [300, 100], [0, 100]])
    assert unmet(site.result("unloading", "A")) == {("zone_covered", None)}
    zone = site.result("zone", "A")
    assert zone["unspoken_m2"] == approx(100 * (300 - 125 - 60), rel=0.02) and min(zone["unspoken_path_m"])[0] > 180
    drawn = shapely.union_all([shapely.geometry.shape(one["geometry"]) for one in features(site, layer="contours")])
    assert drawn.area == approx(30_000 - zone["unspoken_m2"], rel=0.01)


def test_a_lift_rests_on_the_edges_and_says_so_where_there_is_none(site):
    def lift():
        return site.result("safety", "Z")["next_lift"]

    site.upload(register("Z"))
    site.upload(readings(140))
    site.patch("/sections/Z", final_height_m=9, planned_lift_m=0.4)
    assert (lift()["status"], lift()["permitted_m"], lift()["no_edge_watched"]) == ("yes", 0.4, True)
    site.patch("/sections/Z", 422, edges=["A"])
    edge = resting()
    upload_section(site, edge).patch("/sections/Z", edges=["A"])
    assert lift()["status"] == "yes" and "no_edge_watched" not in lift()
    last_mm = edge.instruments["ST"].values["lateral_mm"][-1]
    site.upload(f"instrument,time,lateral_mm\nST,{moment(0.02)},{last_mm + 90:.1f}\n")
    assert unmet(lift()) == {("edge_section", "A")} and site.result("stability", "Z")["status"] in ("warning", "action")
    site.patch("/sections/A", name="East")
    assert unmet(lift()) == {("edge_section", "East")}
    site.patch("/sections/Z", edges=[])
    assert lift()["status"] == "no" and "taken off" in lift()["reason"]


def test_a_road_section_is_not_made_green_by_calling_it_a_zone(site):
    upload_section(site, resting()).patch("/sections/A", planned_lift_m=6)
    assert site.result("safety", "A")["next_lift"]["status"] == "no"
    site.patch("/sections/A", is_zone=True, geometry=None)
    assert site.result("safety", "A")["next_lift"]["status"] == "no"


@pytest.fixture(scope="module")
def yard(service):
    return with_zone(Site(service.http)).settle()


@pytest.mark.parametrize("quantity", ["settlement_mm", "rate_mm_day", "consolidation", "to_come_mm", "fill_m"])
@pytest.mark.parametrize("day", [None, -210, 100])
def test_contours_fill_their_zone_and_no_more(yard, quantity, day):
    found = features(yard, layer="contours", quantity=quantity, **({"on": moment(day)[:10]} if day else {}))
    drawn = shapely.union_all([shapely.geometry.shape(one["geometry"]) for one in found])
    assert drawn.symmetric_difference(shapely.Polygon(OUTLINE_M)).area < 1 and found[0]["properties"]["error"] >= 0


def test_a_contour_lies_where_its_value_was_on_that_day(yard):
    for band in features(yard, layer="contours", on=moment(-350)[:10]):
        east_m = shapely.geometry.shape(band["geometry"]).centroid.x
        assert band["properties"]["low"] - 3 <= (1000 + 2 * east_m) * -np.expm1(-1) <= band["properties"]["high"] + 3


def test_plates_in_one_line_give_a_volume_and_no_contours(site):
    line = {name: (easting_m, 50) for name, (easting_m, _) in list(PLACES.items())[:3]}
    site.post("/sections", name="A", outline_m="0, 0\n150, 0\n150 100\nD\t0\t100")
    site.upload(register(places=line))
    site.upload(readings(places=line))
    assert site.result("zone", "A")["lost_volume_m3"] == approx(15 * 1150, rel=0.01)
    assert {one["properties"]["kind"] for one in features(site)} == {"zone", "plate"}


def drawing(scale=1, swapped=False):
    document, text = ezdxf.new(), io.StringIO()
    space = document.modelspace()
    space.add_lwpolyline([(-50, -50), (900, -50), (900, 900), (-50, 900)], close=True, dxfattribs={"layer": "FRAME"})
    for name, corners in (("Zone A", OUTLINE_M), ("B", EAST_M)):
        scaled = scale * np.array(corners)[:, :: -1 if swapped else 1] + (0, 1000 * swapped)
        space.add_lwpolyline(scaled.tolist(), close=True, dxfattribs={"layer": "ZONES"})
        space.add_text(name, dxfattribs={"insert": scaled.mean(axis=0).tolist()})
    document.write(text)
    return text.getvalue()


def geojson(*outlines):
    listed = [
        {
            "type": "Feature",
            "properties": {"Name": name},
            "geometry": {"type": "Polygon", "coordinates": [[*own, own[0]]]},
        }
        for name, own in zip("AB", outlines, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize(
    "content", [drawing(), drawing(1000), geojson(OUTLINE_M, EAST_M)], ids=["dxf", "mm", "geojson"]
)
def test_instruments_fall_into_the_zones_of_a_file(site, content):
    site.upload(register())
    site.post("/instruments", name="Loose", easting_m=200, northing_m=50)
    site.request("POST", "/outlines/preview", content=content)
    assert len(site.items("/sections")) == 1
    found = site.request("PUT", "/outlines", content=content)["items"]
    assert [(one["name"], one["area_m2"], one["instruments"]) for one in found] == [("A", 15_000, 6), ("B", 15_000, 1)]
    assert site.patch("/instruments/P1", easting_m=160)["section"] == "B"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (drawing(swapped=True), "swapped"),
        (geojson([[121.1, 31.1], [121.2, 31.1], [121.2, 31.2]]), "degrees"),
        (geojson(OUTLINE_M, OUTLINE_M), "overlap"),
        ("AC1032\x00", "DWG"),
    ],
    ids=["swapped", "degrees", "overlap", "dwg"],
)
def test_outlines_that_cannot_be_meant(site, content, cause):
    site.post("/instruments", name="SP", easting_m=1020, northing_m=20)
    assert cause in site.request("PUT", "/outlines", 422, content=content)["detail"]


def test_an_outline_survives_the_workbook(yard):
    workbook = yard.get("/site.xlsx").content
    assert yard.request("POST", "/site.xlsx/preview", content=workbook)["items"] == []


@pytest.mark.parametrize(
    ("asked", "words"), [({}, "Verdicts by zone"), ({"kind": "unloading", "section": "A"}, "Every plate")]
)
def test_reports_suit_a_job_with_no_chainage(yard, asked, words):
    text = yard.get("/report", **asked).text
    assert words in text and "hainage" not in text


def fill_at(site, names, height_m):
    site.upload(
        "instrument,time,fill_height_m\n" + "".join(f"{name},{moment(0.03)},{height_m[name]}\n" for name in names)
    )


def test_a_zone_that_is_stripped_in_parts_is_judged_on_what_is_left(site):
    with_zone(site, slow=["P6"], unloading={"surcharge_m": 1.5})
    stripped_m = {name: 2.5 + at / 2 for at, name in enumerate(PLACES)}
    fill_at(site, ["P1", "P4"], stripped_m)
    verdict = site.result("unloading", "A")
    assert (verdict["applies"], verdict["status"], verdict["blocked_by"]) == (True, "not_ready", ["P6"])
    assert "off at P1, P4" in verdict["notes"][-1]
    fill_at(site, ["P2", "P3", "P5", "P6"], stripped_m)
    assert not site.result("unloading", "A")["applies"]


def test_ground_that_has_not_carried_the_fill_that_stays_is_not_ready(site):
    with_zone(site, final_height_m=5.25, unloading={"surcharge_m": 1})
    assert unmet(site.result("unloading", "A")) == {("service_load", "P1")}  # 4 m, where 4.25 m will stay


def test_a_plate_that_comes_late_does_not_cut_the_volume(site):
    before_m3 = with_zone(site).result("zone", "A")["lost_volume_m3"]
    site.upload(register(places={"P7": (50, 50)}))
    site.upload(table("P7", [0, 7, 14], settlement_mm=[0, 0.3, 0.6]))
    zone = site.result("zone", "A")
    assert zone["lost_volume_m3"] == approx(before_m3, rel=0.003) and "came late" in " ".join(zone["notes"])


def test_the_same_ground_is_not_in_two_zones(site):
    site.post("/sections", name="A", outline_m=OUTLINE_M)
    assert "overlap" in str(site.post("/sections", 422, name="B", outline_m=[[x + 75, y] for x, y in OUTLINE_M]))


def test_thiessens_areas_on_a_grid_are_its_cells(site):
    assert [one["nearest_area_m2"] for one in with_zone(site).result("zone", "A")["plates"]] == approx([2500] * 6)


def test_a_thick_lift_on_part_of_a_zone_is_pointed_out(service, site):
    with_zone(site, 140, final_height_m=9, planned_lift_m=0.3).settle()
    permit = site.post("/permits", 201, section="A", kind="lift")
    person(service, site, "approver").post(f"/permits/{permit['id']}/approve")
    fill_at(site, ["P1", "P3", "P6"], {"P1": 4.3, "P3": 5.9, "P6": 7.3})
    (told,) = site.settle().get("/sections/A")["summary"]["unpermitted"]
    assert told["text"].startswith("P3") and "beyond the 5.30 m" in told["text"]
