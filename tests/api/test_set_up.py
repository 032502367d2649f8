"""Profiles, editing together, the site workbook, and the job along its line."""

import io

import openpyxl
import pytest
import yaml

from tests import contract
from tests.releases import example
from tests.releases.test_promises import RELEASES
from tests.support import ROOT, Site


def layers_of(site, section):
    return [(layer["name"], layer["thickness_m"]) for layer in site.result("safety", section).get("layers", [])]


def test_a_section_takes_from_the_shortest_profile_what_it_does_not_set(site):
    contract.set_up(site, 4).settle()
    assert [(need["sections"], "geometry" in need["text"]) for need in site.items("/needs")] == [
        (contract.section_names(4), True)
    ]
    site.post("/profiles", **contract.PROFILE, to_m="K12+100")
    site.post(
        "/profiles",
        name="Channel",
        from_m="K12+050",
        to_m=12050,
        layers=[{"name": "Peat", "thickness_m": 3, "su_kpa": 9}],
    )
    site.patch(
        "/sections/K12+100", layers=[{"name": "Own", "thickness_m": 5, "su_kpa": 30}], geometry={"side_slope": 2}
    )
    assert [layers_of(site, name) for name in contract.section_names(4)] == [
        [("Mud", 8)],
        [("Peat", 3)],
        [("Own", 5)],
        [],
    ]
    assert site.get("/sections/K12+100")["geometry"].items() >= {"base_width_m": 44, "side_slope": 2}.items()
    site.patch("/profiles/Marsh", to_m=None)
    site.request("DELETE", "/profiles/Channel")
    assert [layers_of(site, name)[0][0] for name in contract.section_names(4)] == ["Mud", "Mud", "Own", "Mud"]
    assert site.items("/needs") == []
    site.post("/profiles", 422, **contract.PROFILE)


def test_many_are_edited_together_or_none(site):
    contract.set_up(site, 3, with_readings=False)
    names = contract.section_names(3)
    assert site.patch("/sections", names=names[:2], patch={"planned_lift_m": 0.3})["items"] == names[:2]
    site.patch("/sections", 404, names=[names[2], "K9"], patch={"planned_lift_m": 0.5})
    assert [one.get("planned_lift_m") for one in site.items("/sections")] == [0.3, 0.3, None]


def test_the_line_holds_every_section_and_the_differences_between_them(site):
    (line,) = contract.set_up(site, 8).settle().items("/along")
    true_mm = [contract.centre_mm(at)[-1] for at in range(8)]
    assert [station["settlement_mm"] for station in line["stations"]] == pytest.approx(true_mm, abs=2.5)
    assert line["differentials"][4]["gradient_percent"] == pytest.approx(
        (true_mm[5] - true_mm[4]) / 50_000 * 100, abs=0.007
    )
    assert [one["position_m"] for one in site.get("/across", section="K12+000")["stations"]] == [-13, 0, 13]


UNCHANGED = {"items": [], "left_out": [], "is_outdated": False}


def put_workbook(site, content, expect=None, preview=False):
    return site.request(
        *(("POST", "/site.xlsx/preview") if preview else ("PUT", "/site.xlsx")), expect, content=content
    )


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("file", [ROOT / "docs" / "site.yaml", RELEASES[0] / "site.yaml"], ids=["manual", example.KEY])
def test_a_workbook_carries_a_whole_site_into_another_project(site, service, file, language):
    written = yaml.safe_load(file.read_bytes())
    written["project"] |= {"key": site.key, "profiles": [contract.PROFILE]}
    written["instruments"].append({"name": "=1+1", "aliases": ["a, b", "010"], "retired": False})
    site.request("PUT", "/site", content=yaml.safe_dump(written))
    content, other = site.get("/site.xlsx", language=language).content, Site(service.http)
    assert put_workbook(site, content, preview=True).items() >= UNCHANGED.items()
    put_workbook(other, content)
    assert put_workbook(site, other.get("/site.xlsx").content, preview=True).items() >= UNCHANGED.items()
    assert "Set-up" in site.upload(content, "site.xlsx", expect=422)["detail"]


def test_an_edited_workbook_is_previewed_and_then_applied(site):
    contract.set_up(site, 2, with_readings=False)
    book = openpyxl.load_workbook(io.BytesIO(site.get("/site.xlsx").content))

    def saved():
        book.save(content := io.BytesIO())
        return content.getvalue()

    offset = [cell.value for cell in book["Instrument"][2]].index("Offset (m)") + 1
    book["Instrument"].cell(3, offset, -12.5)
    book["Instrument"].delete_rows(4)
    book["Section"].append(["Abutment", None, "K12+075"])
    book["Section - Layers"].append(["Abutment", "Mud", -3])
    assert put_workbook(site, saved(), 422)["detail"].startswith("Sheet Section - Layers, row 3: thickness_m")
    book["Section - Layers"]["C3"] = 3
    preview = put_workbook(site, saved(), preview=True)
    assert [(one["name"], one["is_new"]) for one in preview["items"]] == [("Abutment", True), ("K12+000-L", False)]
    assert preview["items"][1]["changes"] == [{"setting": "offset_m", "before": -13, "after": -12.5}]
    assert preview["left_out"] == ["K12+000-C"] and len(site.items("/sections")) == 2
    assert put_workbook(site, saved()) == preview
    assert (site.get("/sections/Abutment")["chainage_m"], len(site.items("/instruments"))) == (12075, 10)


def test_a_workbook_from_before_a_change_says_so(site):
    old = contract.set_up(site, 1, with_readings=False).get("/site.xlsx").content
    site.patch("/sections/K12+000", planned_lift_m=0.5)
    assert put_workbook(site, old, preview=True)["is_outdated"]
