import json

import numpy as np
from pytest import approx

from tests.support import Site, exponential, softground, table

DAYS = np.arange(0, 201, 5)


def test_analyze_and_backtest_need_no_database(tmp_path):
    file = tmp_path / "沉降 [1].txt"
    file.write_text("".join(f"{day}\t{value / 10:.4f}\n" for day, value in zip(DAYS, exponential(DAYS), strict=True)))
    unusable = {"database_url": "none"}
    asked = softground("analyze", file, **unusable)
    assert (asked.returncode, asked.stdout) == (1, "") and "--unit" in asked.stderr
    (plate,) = json.loads(
        softground(
            "analyze",
            file,
            "--json",
            "--unit",
            "cm",
            "--from",
            20,
            "--until",
            150,
            "--at",
            300,
            "--step",
            10,
            **unusable,
        ).stdout
    )["plates"]
    assert (plate["name"], plate["readings"], plate["settlement_mm"]) == (
        "沉降 [1]",
        31,
        approx(exponential(150), abs=0.01),
    )
    assert (plate["asaoka"]["final_mm"], plate["asaoka"]["at_mm"]) == approx((800, exponential(300)), rel=1e-4)
    assert plate["forecast"]["at_interval_mm"][0] < exponential(300) < plate["forecast"]["at_interval_mm"][1]
    refused = softground("analyze", file, "--unit", "cm", "--until", 10, **unusable)
    assert refused.returncode == 0 and "too short" in refused.stdout
    assert "Hyperbolic" in softground("backtest", file, "--unit", "cm", **unusable).stdout


def test_calc():
    example = softground("calc", "beta", "--example").stdout
    assert json.loads(softground("calc", "beta", stdin=example).stdout)["beta"] == approx(0.9246, abs=1e-4)
    refused = softground("calc", "beta", stdin='{"diameter_m": 0.4}')
    assert (refused.returncode, refused.stdout) == (1, "") and "replacement_ratio" in refused.stderr


def test_a_preview_of_a_project_that_is_to_be_created_leaves_nothing(service, tmp_path):
    (file := tmp_path / "plates.csv").write_text(table("SP-1", DAYS, settlement_mm=exponential(DAYS)))
    shown = softground("import", "not-yet", file, "--create", "--preview", database_url=service.database_url)
    assert shown.returncode == 0 and "41 values" in shown.stdout
    assert service.http.get("/projects/not-yet").status_code == 404


def test_import_stores_the_good_files_and_a_running_worker_picks_them_up(service, tmp_path):
    (tmp_path / "good.csv").write_text(table("SP-1", DAYS, settlement_mm=exponential(DAYS)))
    (tmp_path / "bad.csv").write_text("date,settlement_mm\n2025-03-01,x1\n2025-03-02,1\n")
    imported = softground("import", "by-command", tmp_path, "--create", database_url=service.database_url)
    assert imported.returncode == 1 and "bad.csv, row 2" in imported.stderr and "41 values added" in imported.stdout
    site = Site(service.http, "by-command")
    assert site.result("settlement", "SP-1")["asaoka"]["final_mm"] == approx(800, rel=0.002)
    assert {row["method"]: row["refused"] for row in site.get("/backtest")["summary"]}["forecast"] == 0


def test_the_demo_says_it_is_simulated_and_its_fast_section_alarms(demo):
    site = Site(demo.http, "demo")
    assert "Simulated" in demo.output and site.get("")["simulated"]
    assert site.result("settlement", "SP-1")["asaoka"]["final_mm"] == approx(460, rel=0.01)
    alarms = site.alarms(state="open")
    assert {alarm["group"] or alarm["subject"] for alarm in alarms} == {"K0+300"}
    assert {"settlement_rate", "lateral_rate", "tominaga", "factor_of_safety"} <= {alarm["rule"] for alarm in alarms}
    assert all(run["failures"] == [] for run in site.items("/runs"))
