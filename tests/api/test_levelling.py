"""Level runs in a project, with its benchmarks. All readings are invented."""

import json

import numpy as np
import pytest
from pytest import approx

from tests.ingest.test_level_runs import SIGHTS, gsi
from tests.sites import moment, person, resting, upload_section
from tests.support import softground, table


def book(plate_m, benchmark_m=10.0, closing="BM1", out_m=0.0, name="SP"):
    """One set-up, with the level's line of sight 1.5 m above the benchmark's true level."""
    return f"Point,BS,IS,FS\nBM1,1.5,,\n{name},,{benchmark_m + 1.5 - plate_m:.4f},\n{closing},,,{1.5 + out_m:.4f}\n"


def with_benchmarks(site, **levels_m):
    for name, level_m in levels_m.items():
        site.post("/instruments", name=name, kind="benchmark", levels=[{"time": moment(-40), "level_m": level_m}])
    return site


def test_unknown_points_are_asked_about_once_and_change_points_never(site):
    with_benchmarks(site, BM1=20).post("/instruments", name="SP-1")
    run = gsi([*SIGHTS[:2], ("KERB", "between", 1.2), *SIGHTS[2:]], start_m=0)
    asked = site.upload(run, "DAY.GSI", 422)["questions"]
    assert {one["option"]: one["choices"][:1] for one in asked} == {
        "time": [],
        "point@KERB": ["plate"],
        "point@SP-2": ["plate"],
    }
    report = site.upload(run, "DAY.GSI", time=moment(-2), **{"point@KERB": "ignore", "point@SP-2": "plate"})
    assert report["new_instruments"] == ["SP-2"] and report["level_runs"][0]["misclosure_mm"] == approx(2)
    site.upload(run.replace("2113", "2118"), "NEXT.GSI", time=moment(0))
    assert site.values("SP-1", "level_m") == approx([19.311, 19.306])
    assert [one["name"] for one in site.items("/instruments")] == ["BM1", "SP-1", "SP-2"]
    (reading, _) = site.items("/readings", instrument="SP-1")
    assert (
        site.get(f"/uploads/{reading['upload_id']}")["report"]["level_runs"][0]["points"][0]["row"]
        == reading["source_row"]
    )


def test_a_first_run_sets_up_its_benchmark_and_its_plates(site):
    site.upload(gsi(), "DAY.GSI", time=moment(0))
    assert (
        site.get("/instruments/BM1")["levels"][0]["level_m"] == 12.5
        and site.get("/instruments/SP-2")["kind"] == "plate"
    )


def test_a_run_that_does_not_close_supports_no_green(site):
    simulated = resting()
    settled_mm = simulated.instruments["SP"].values.pop("settlement_mm")
    simulated.instruments["SP"].values["level_m"] = (9 - settled_mm / 1000).round(4)
    with_benchmarks(upload_section(site, simulated), BM1=10)
    for hours, out_m, verdict in ((0.2, 0.02, "unknown"), (0.4, 0.0, "yes")):
        site.upload(book(9 - settled_mm[-1] / 1000, out_m=out_m), time=moment(hours / 24))
        assert site.result("safety", "A")["next_lift"]["status"] == verdict
    assert site.items("/readings", instrument="SP", quantity="level_m", limit=1000)[-2]["flag"] == "run_not_closed"


def test_a_benchmark_that_has_sunk_corrects_what_hung_on_it_and_that_can_be_undone(site):
    with_benchmarks(site, BM1=10, BM2=10).post("/instruments", name="SP")
    for day in (-40, -30, -20, -10):  # BM1 sinks 0.4 mm a day and the plate 1 mm
        sunk_m = 0.0004 * (day + 40)
        report = site.upload(book(9 - (day + 40) / 1000, 10 - sunk_m, "BM2", -sunk_m), time=moment(day))
    assert "BM1 and BM2 disagree by +12.0 mm" in report["warnings"][0]["text"]
    assert site.result("monitoring", "BM2")["faults"][0]["fault"] == "benchmarks_disagree"
    as_read = site.values("SP", "level_m")
    checked = {"instrument": "BM1", "time": moment(-10), "level_m": 9.988}
    assert (
        site.post("/benchmark-levels?preview=true", **checked)["corrections"]
        and site.values("SP", "level_m") == as_read
    )
    site.post("/benchmark-levels", **checked)
    assert site.values("SP", "level_m") == approx([9, 8.99, 8.98, 8.97])
    assert (
        site.result("settlement", "SP")["settlement_mm"] == approx(30)
        and site.get("/instruments/BM2")["status"] == "ok"
    )
    assert site.get(f"/uploads/{report['id']}")["report"]["level_runs"][0]["status"] == "closed"
    site.post("/site-work/undo", instrument="BM1", work="levels", time=moment(-10))
    assert site.values("SP", "level_m") == as_read


def test_a_benchmark_that_sank_at_once_leaves_the_runs_that_agreed_alone(site):
    with_benchmarks(site, BM1=10, BM2=10).post("/instruments", name="SP")
    for day, sunk_m in ((-30, 0), (-20, 0), (-10, 0.03)):
        site.upload(book(9 - (day + 40) / 1000, 10 - sunk_m, "BM2", -sunk_m), time=moment(day))
    site.post("/benchmark-levels", instrument="BM1", time=moment(-10), level_m=9.97)
    assert site.values("SP", "level_m") == approx([8.99, 8.98, 8.97])


def test_runs_from_a_benchmark_in_dispute_are_flagged_until_it_is_settled(site):
    def flags():
        return [one["flag"] for one in site.settle().items("/readings", instrument="SP", quantity="level_m")]

    with_benchmarks(site, BM1=10, BM2=10).post("/instruments", name="SP")
    site.upload(book(9, closing="BM2", out_m=0.04), time=moment(-20))
    for day in (-15, -10):
        site.upload(book(9 - (day + 20) / 1000), time=moment(day))
    assert flags() == ["run_not_closed", "benchmarks_disagree", "benchmarks_disagree"]
    site.post("/benchmark-levels", instrument="BM2", time=moment(-20), level_m=9.96)
    assert flags() == [None] * 3


def test_one_engineer_cannot_move_a_benchmark_or_pass_a_failed_run(service, site):
    simulated = resting()
    settled_mm = simulated.instruments["SP"].values.pop("settlement_mm")
    simulated.instruments["SP"].values["level_m"] = (9 - settled_mm / 1000).round(4)
    with_benchmarks(upload_section(site, simulated), BM1=10).patch("", approvals=True)
    engineer, failed = person(service, site, "engineer"), book(9 - settled_mm[-1] / 1000, out_m=0.005)
    engineer.post("/benchmark-levels", 202, instrument="BM1", time=moment(0.1), level_m=10.05)
    engineer.upload(failed, expect=202, time=moment(0.01), order="fourth")
    engineer.upload(failed, time=moment(0.01))
    site.settle()
    engineer.post("/readings/restore", 202, instrument="SP", time=moment(0.01), reason="Near enough")
    assert site.result("safety", "A")["next_lift"]["status"] == "unknown"


def test_a_register_gives_a_benchmark_its_level(site):
    site.upload("Name,Type,Existing GL (mOD),RL (m)\nSP1,Plate,2.15,\nBM1,Benchmark,,10.000\n")
    site.upload(book(9, name="SP1"), time=moment(0))
    assert site.values("SP1", "level_m") == [9] and site.get("/instruments/SP1")["ground_level_m"] == 2.15


def test_analyze_and_a_calculation_need_no_database_and_no_date(tmp_path):
    (file := tmp_path / "DAY.GSI").write_text(gsi())
    (run,) = json.loads(softground("analyze", file, "--json").stdout)["level_runs"]
    assert (run["misclosure_mm"], run["points"][0]["level_m"]) == approx((2, 11.812))
    example = softground("calc", "level-run", "--example").stdout
    assert json.loads(softground("calc", "level-run", stdin=example).stdout)["misclosure_mm"] == approx(2)


def test_levels_between_typed_settlements_are_judged_too(site):
    site.upload(table("SP1", range(10), until=13, settlement_mm=np.arange(10.0)))
    site.upload(table("SP1", [0], settlement_mm=[13]))
    site.upload(table("SP1", [11, 12], until=13, level_m=[0.7005, 0.6405]))
    assert max(one["value"] for one in site.alarms() if one["rule"] == "settlement_rate") == pytest.approx(60, abs=1)


def test_typed_settlements_go_on_from_the_levels_before_them(site):
    site.upload(table("SP1", range(40), until=41, level_m=5 - 0.003 * np.arange(40)))
    site.upload(table("SP1", [40, 41], settlement_mm=[180, 183]))
    assert len(site.get("/series", instrument="SP1")["points"]) == 42
    assert max(one["value"] for one in site.alarms() if one["rule"] == "settlement_rate") == pytest.approx(63, abs=1)
