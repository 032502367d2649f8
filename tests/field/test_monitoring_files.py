import json

import numpy as np
import pytest
from pytest import approx

from tests.support import read, softground

MAPPINGS = {
    "Tutorial-3.txt": {"unit": "m", "start_date": "2010-01-01"},
    "campbell-sample-file.dat": {"columns": json.dumps({"VWu_1": "digits", "VWu_2": "digits"})},
    "monitoring.csv": {"columns": json.dumps({"1": "instrument", "2": "easting_m", "3": "northing_m", "4": "level_m"})},
}


@pytest.mark.parametrize(
    ("file", "options", "points", "beta1", "final_mm"),
    [
        ("baec/E790M.csv", ["--from", "2015-06-01", "--step", 14], 13, 0.85807, 1820.4),
        ("baec/E990M.csv", ["--from", "2015-06-01", "--step", 14], 13, 0.87692, 2085.5),
        ("deltares/Tutorial-3.txt", ["--from", 380, "--step", 50, "--unit", "m"], 10, 0.89204, 3564.2),
    ],
)
def test_known_answers(field_data, file, options, points, beta1, final_mm):
    fit = json.loads(softground("analyze", field_data / file, "--json", *options).stdout)["plates"][0]["asaoka"]
    assert (fit["points"], fit["parameters"]["beta1"], fit["final_mm"]) == approx((points, beta1, final_mm), rel=1e-4)


@pytest.mark.parametrize(("name", "asaoka_mm"), [("E790M", 1820.4), ("E990M", 2085.5)])
def test_the_rods_need_no_settings(field_data, site, name, asaoka_mm):
    site.upload((field_data / "baec" / f"{name}.csv").read_bytes())
    result = site.result("settlement", name)
    assert "2015-05-12" <= result["window"]["start"][:10] <= "2015-05-31" and result["readings"] == 47
    assert result["asaoka"]["final_mm"] == approx(asaoka_mm, rel=0.02) and result["hyperbolic"]["status"] == "ok"
    assert 0.85 < result["consolidation"] < 0.97


def test_every_monitoring_file_imports_and_is_analysed(field_data, site):
    files = [
        path
        for pattern in ("baec/*.csv", "deltares/*.txt", "ags/A96*", "loggers/*", "survey/*", "inclinometer/*")
        for path in field_data.glob(pattern)
    ]
    assert len(files) == 10
    for path in files:
        assert site.upload(path.read_bytes(), path.name, **MAPPINGS.get(path.name, {}))["added"]
    assert all(run["failures"] == [] for run in site.settle().items("/runs"))
    assert "AGS3" in site.upload((field_data / "ags" / "F6102.ags").read_bytes(), expect=422)["detail"]
    for kind, path in (("instrument", "/instruments"), ("load_test", "/load-tests")):
        for item in site.items(path):
            site.http.get(site.http.base_url.join(f"/projects/{site.key}/{kind}/{item['name']}")).raise_for_status()


def test_the_inclinometer_against_a_sum_by_hand(field_data):
    files = sorted((field_data / "inclinometer").iterdir())
    tables = [np.loadtxt(path, delimiter=";", skiprows=5) for path in files]
    offsets = [500 * (rows[:, 1] - rows[:, 2]) / (2 * 50_000_000) for rows in tables]
    (casing,) = json.loads(softground("analyze", *files[::-1], "--json").stdout)["inclinometers"]
    assert [survey["time"][:10] for survey in casing["surveys"]] == ["2023-01-11", "2023-02-11", "2023-03-13"]
    assert casing["surveys"][2]["cumulative_a_mm"] == approx(
        [(offsets[2] - offsets[0])[at:].sum() for at in range(38)], abs=1e-4
    )


@pytest.mark.parametrize(
    "file",
    [
        "baec/E790M.csv",
        "inclinometer/VEGA_VI-1_Inclinometer_20230313.csv",
        "loggers/worldsensing-standard-sample-file.csv",
    ],
)
def test_resaved_samples_read_the_same(field_data, file):
    text = (field_data / file).read_text("utf-8")
    separator = ";" if ";" in text else ","
    resaved = [
        text.encode("utf-16"),
        text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        text.replace(separator, "\t").replace("Depth", "DEPTH").replace("Date-and-time", "DATE-AND-TIME"),
        text.replace(separator, ";").replace(".", ","),
        f"沉降观测 第3期\n\n{text}".encode("gb18030"),
    ]
    for content in resaved:
        assert read(content) == read(text)
