"""Flat tables, and the recipe for pandas. The site is simulated."""

import io
import re

import pandas as pd
import pytest
from pytest import approx

from api.flat import SERIES_COLUMNS, STATUS_COLUMNS, status_row
from tests.sites import moment, resting, upload_section
from tests.support import ADMIN_TOKEN, ROOT, table

MANUAL = (ROOT / "docs" / "dashboards.md").read_text("utf-8")


@pytest.fixture
def road(site):
    site.upload(table("=B1", [0, 2, 4], until=5, settlement_mm=[0, 6, 10]), section="B")
    return upload_section(site, resting()).settle()


def test_the_status_table_has_the_pages_figures_in_both_forms(road):
    summary, (row, _) = road.get("/sections/A")["summary"], road.get("/status", kind="section")["items"]
    assert (row["name"], row["stage"], row["next_lift"]) == ("A", summary["stage"], "yes")
    assert (row["settlement_mm"], row["final_mm"]) == (summary["settlement_mm"], summary["headline"]["final_mm"])
    read = pd.read_csv(io.BytesIO(road.get("/status.csv").content)).set_index("name")
    assert read.final_mm["A"] == approx(row["final_mm"]) and (read.value["'=B1"], read.unit["'=B1"]) == (10, "mm")
    assert all(f"`{name}`" in MANUAL for name in (*STATUS_COLUMNS, *SERIES_COLUMNS))


def test_no_green_stands_while_something_new_waits():
    stored = dict.fromkeys(STATUS_COLUMNS) | {"kind": "section", "severity": 0, "is_stale": True}
    row = status_row(stored | {"next_lift": "yes", "permitted_m": 0.3, "unloading": "not_ready"}, False)
    assert [row[name] for name in ("status", "next_lift", "permitted_m", "unloading")] == [
        "unknown",
        "unknown",
        None,
        "not_ready",
    ]


def test_only_what_has_changed(road):
    def series(cursor):
        found = road.get("/series.json", instrument=["=B1", "SP"], cursor=cursor)
        return [(one["value"], one["rate_per_day"]) for one in found["items"] if one["instrument"] == "=B1"], found

    status, first = road.get("/status"), road.get("/series.json", instrument="SP")
    assert road.get("/status", cursor=status["cursor"])["items"] == series(first["cursor"])[1]["items"] == []
    road.upload(table("=B1", [5], settlement_mm=[11]))
    assert {one["name"] for one in road.settle().get("/status", cursor=status["cursor"])["items"]} == {"B", "=B1"}
    values, second = series(first["cursor"])
    assert values == [(11, approx(1))] and len(second["items"]) == 1
    road.post("/readings/exclude", instrument="=B1", time=moment(-3.5), until=moment(-2.5), reason="Knocked")
    values, third = series(second["cursor"])
    assert values == [(0, None), (10, approx(2.5)), (11, approx(1))] and "=B1" in third["whole"]
    road.request("GET", "/status", 422, params={"cursor": "9:5:"})


def test_the_route_for_one_series_does_not_choose_between_two(road):
    assert "series.csv" in road.request("GET", "/series", 422, params={"instrument": ["SP", "ST"]})["detail"]


def test_the_recipe_for_pandas(service, road):
    recipe, made = re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], {}
    recipe = recipe.replace("https://softground.example", service.url).replace("ring-road", road.key)
    exec(recipe.replace("TOKEN", ADMIN_TOKEN).replace("SP-1", "SP").replace("SS-1", "ST"), made)
    assert list(made["sections"].name) == ["A", "B"] and set(made["series"].instrument) == {"SP", "ST"}
    assert made["series"].query("instrument == 'SP'").value.tolist() == approx(road.values("SP"))
