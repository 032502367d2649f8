"""Limits cite their source, and a corrected default says that it changed. The sites are simulated."""

import numpy as np
import pytest
from pytest import approx

from api import defaults_table
from pipeline.methods.unloading import PRESETS
from pipeline.methods.vacuum import watch_vacuum
from tests.sites import resting, upload_section
from tests.support import ROOT


def conditions(site):
    return {one["name"]: one for one in site.result("safety", "A")["next_lift"]["conditions"]}


def test_the_manuals_defaults_are_the_tables():
    assert (ROOT / "docs" / "codes.md").read_text("utf-8").endswith(defaults_table.tables())


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("highway", (0.9, 300, 5)),
        ("highway_abutment", (0.9, 100, 5)),
        ("railway_ballastless", (0.75, 15, None)),
        ("highway_d30_culvert", (0, 200, 5)),
        ("highway_class2", (0, 500, 5)),
        ("highway_class2_abutment", (0, 200, 5)),
    ],
)
def test_presets(preset, expected):
    own = PRESETS[preset]
    assert (own.consolidation, own.residual_mm, own.rate_mm_month) == expected


def test_a_condition_cites_its_clause_or_says_whose_limit_it_is(site):
    upload_section(site, resting()).patch("", limits={"code": "JTG D30", "lateral_mm_day": 4})
    found = conditions(site)
    assert (found["settlement_rate"]["source"], found["lateral_rate"]["source"]) == (
        "JTG D30-2015 7.7.13",
        "the project's own",
    )
    assert (found["factor_with_lift"]["limit"], found["factor_with_lift"]["source"]) == (
        1.3,
        "JTG D30-2015 table 7.7.1-1",
    )
    assert "Settlement rate: JTG D30-2015 7.7.13" in site.get("/report").text


def test_a_lift_that_passed_at_the_earlier_default_says_why_it_fails(site):
    upload_section(site, resting())
    assert conditions(site)["factor_with_lift"]["source"] == "softground's own"
    for lift_m in np.arange(0.3, 6, 0.15).round(2).tolist():
        site.patch("/sections/A", planned_lift_m=lift_m)
        if (factor := conditions(site)["factor_with_lift"]["value"]) < 1.3:
            break
    assert factor > 1.2
    site.patch("", limits={"code": "JTG D30"})
    assert "earlier releases asked for 1.2" in conditions(site)["factor_with_lift"]["settled_by"]
    site.patch("", limits={"required_factor_of_safety": 1.2})
    assert conditions(site)["factor_with_lift"]["status"] == "met"


@pytest.mark.parametrize(
    ("held_kpa", "design_kpa", "is_lost"), [(66, None, True), (66, 80, True), (72, 80, False), (60, 60, False)]
)
def test_a_vacuum_must_reach_the_codes_floor(held_kpa, design_kpa, is_lost):
    days = np.arange(60.0)
    assert watch_vacuum(days, np.minimum(20 * days, held_kpa), design_kpa, 1, floor_kpa=70).lost[-1] == is_lost


@pytest.mark.parametrize(
    ("route", "given", "meant"),
    [
        ("/load-tests", {"kind": "pile", "diameter_m": 600}, "0.6"),
        ("/load-tests", {"kind": "pile", "diameter_m": 60}, "0.6"),
        ("/sections", {"fill": {"unit_weight_kn_m3": 1.9}}, "19"),
        ("/structures", {"tilt_action": 500}, "0.002"),
        ("/sections", {"layers": [{"name": "Clay", "thickness_m": 5, "modulus_kpa": 2.5}]}, "2500"),
    ],
)
def test_a_setting_that_cannot_be_meant(site, route, given, meant):
    assert f"It is probably {meant}" in site.post(route, 422, name="A", **given)["detail"]


def test_a_calculation_on_a_pile_in_millimetres_or_with_negative_settlements(service):
    given = {"load_kn": list(range(200, 2001, 200)), "settlement_mm": [-1, -2, -3, -4.5, -6, -8, -10, -13, -48, -90]}
    refused = service.http.post("/calculations/pile-test", json=given | {"diameter_m": 600})
    assert "It is probably 0.6" in refused.json()["detail"]
    found = service.http.post("/calculations/pile-test", json=given | {"diameter_m": 0.6}).json()
    assert found["characteristic"]["value"] == approx(800)
