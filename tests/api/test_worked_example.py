"""The manual's worked example, against the papers' figures."""

import pytest
import yaml
from pytest import approx

from api.calculations import CALCULATIONS
from tests.api.test_foundations import EXACT_BETAS
from tests.support import ROOT

EXAMPLE = ROOT / "docs" / "example"
PAGE = (ROOT / "docs" / "worked-example.md").read_text("utf-8")


def test_ligangs_final_settlement(site):
    document = yaml.safe_load((EXAMPLE / "ligang.yaml").read_text("utf-8"))
    document["project"]["key"] = site.key
    site.request("PUT", "/site", content=yaml.safe_dump(document), headers={"Content-Type": "application/yaml"})
    final_mm = site.result("design", "Trial")["final_mm"]
    under_a_wide_fill_mm = sum(
        107_000 * one["thickness_m"] / one["modulus_kpa"] for one in document["sections"][0]["layers"]
    )
    assert 420 < final_mm < under_a_wide_fill_mm and f"| {final_mm:.0f} |" in PAGE


@pytest.mark.parametrize(
    ("given", "printed_kpa"),
    [
        ((15, 59.4, 0.93, 0.24, 16), [28, 26]),
        ((15, 107, 0.93, 0.24, 16), [39, 37]),
        ((30, 59.4, 0.91, None, 18), [40]),
        ((30, 107, 0.94, None, 18), [53]),
    ],
)
def test_ligangs_table_6(given, printed_kpa):
    names = ("initial_kpa", "load_kpa", "consolidation", "ratio", "phi_cu_deg")
    found = [own for own in CALCULATIONS["strength-gain"].run(dict(zip(names, given, strict=True))).values() if own]
    assert found == approx(printed_kpa, abs=0.5) and all(f"{own:.1f}" in PAGE for own in found)


@pytest.mark.parametrize("name", ["one-lift", "two-lifts"])
def test_ligangs_factors_are_those_in_the_manual(name):
    given = yaml.safe_load((EXAMPLE / f"ligang-{name}.json").read_text("utf-8"))
    factor = CALCULATIONS["critical-circle"].run(given)["factor_of_safety"]
    assert 0.78 < factor < 1.21 and f"| {factor:.2f} |" in PAGE  # the range of an independent search


def test_hes_table_9_as_it_is_printed(site):
    site.upload((EXAMPLE / "he-table-9.csv").read_bytes())
    result = site.result("beta", site.key)
    assert sorted(test["beta"] for test in result["tests"]) == approx(sorted(EXACT_BETAS), abs=1e-3)


def test_hes_table_6_gives_lower_bounds(site):
    header = "测点,桩号,桩长 /m,桩径 /mm,面积置换率 /%,单桩承载力标准值 /kN,"
    header += "桩间土承载力标准值 /kPa,复合地基承载力标准值 /kPa"
    site.upload(f"{header}\n1,828,5.0,400,11.88,,,>280\n3,478,5.0,400,11.88,220,145,>280\n")
    picks = [one["result"]["characteristic"] for one in site.settle().items("/results", analysis="load_test")]
    assert [(pick["value"], pick["lower_bound"]) for pick in picks] == [(280, True)] * 2
