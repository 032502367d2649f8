"""The simulated building of the demo, whose true ground is known."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from docx import Document
from pytest import approx

from api.demo import building
from pipeline.analyses.structure import raft, tilt
from pipeline.methods.rafts.effects import effects_of
from pipeline.methods.rafts.system import System
from pipeline.model.foundations import Structure
from tests.support import START_OF_RUN, case_of, exponential, gauge, on_day

DAYS = building.DAYS


@cache
def truth(is_soft):
    """Its settlement at each mark by the last day, in mm, and the effects then."""
    system = System(building.STRUCTURE.as_raft(), 1500)
    solution = system.solve(1500 * (building.true_beta(system.mesh.nodes_m) if is_soft else np.ones(system.nodes)))
    return 1000 * system.mesh.interpolation(building.PLACES_M) @ solution.settlement_m, effects_of(solution)


def marks(is_soft=True, seed=0, noise_mm=1.0, days=DAYS, change=lambda at, days, read_mm: (days, read_mm), **settings):
    random, found = np.random.default_rng(seed), []
    for at, (one, last_mm) in enumerate(zip(building.INSTRUMENTS, truth(is_soft)[0], strict=True)):
        read_mm = exponential(days, last_mm, 170) / exponential(DAYS[-1], 1, 170) + random.normal(
            0, noise_mm, len(days)
        )
        own_days, read_mm = change(at, days, read_mm - read_mm[0])
        found.append(
            gauge(one.name, own_days, one.written() | settings.get(one.name, {}), days[-1], settlement_mm=read_mm)
        )
    return found


def case(gauges, today=None, **settings):
    described = Structure.model_validate(building.STRUCTURE.written() | settings)
    return replace(case_of(*gauges, kind="structure", today=today), settings=described)


def failing(result):
    return {check.name for check in result.checks if check.verdict != "ok"}


@pytest.mark.parametrize("seed", range(2))
def test_a_soft_corner_is_recovered_from_twelve_noisy_marks(seed):
    result, true = raft.run(case(marks(seed=seed))).result, truth(True)[1]
    now, softest = result.now, result.now.least_beta
    assert np.hypot(softest.x_m - 31, softest.y_m) < 4
    assert softest.value * now.subgrade_kn_m3 == approx(0.6 * 1500, rel=0.12)
    found_kn_m3 = [mark.beta * now.subgrade_kn_m3 for mark in now.marks]
    assert found_kn_m3 == approx(1500 * building.true_beta(building.PLACES_M), rel=0.12)
    assert now.hogging_knm_m.value == approx(true.hogging_knm_m.value, rel=0.1)
    assert [one.load_kn for one in now.columns] == approx([one.load_kn for one in true.columns], rel=0.08)
    assert result.status == "ok" and result.final.tilt.value > now.tilt.value


@pytest.mark.parametrize("seed", range(2))
def test_noise_is_not_taken_for_soft_ground(seed):
    result = raft.run(case(marks(False, seed))).result
    assert result.now.subgrade_kn_m3 == approx(1500, rel=0.02) and result.status == "ok"
    assert 0.93 < result.now.least_beta.value < result.now.greatest_beta.value < 1.07


def test_few_marks_give_a_uniform_ground_that_says_so_and_fewer_a_refusal(coarse_rafts):
    result = raft.run(case([marks()[at] for at in (0, 3, 4, 7)])).result
    assert result.now.is_uniform and result.now.least_beta.value == approx(1) and "uniform" in result.notes[0]
    assert result.status == "unknown" and "final_tilt" not in failing(result)
    assert "moment_knm_m" in failing(raft.run(case([marks(False)[at] for at in (0, 3, 4, 7)])).result)
    assert result.final.tilt.value > 0.0007  # from the marks, which a uniform ground cannot follow
    refused = raft.run(case(marks()[:2]))
    assert (refused.verdict, "three or more marks" in refused.result.reason) == ("unknown", True)
    assert "coordinates" in raft.run(case(marks(), raft={"thickness_m": 0.6})).result.reason


def test_no_green_on_a_record_with_a_fault(coarse_rafts):
    def off_by_30_mm(at, days, read_mm):
        return days, read_mm * (1 + 0.5 * (at == 10))

    def zeroed_late(at, days, read_mm):
        return (days[9:], read_mm[9:] - read_mm[9]) if at == 3 else (days, read_mm)

    def no_longer_read(at, days, read_mm):
        return (days[:-3], read_mm[:-3]) if at == 3 else (days, read_mm)

    serviced = {"maintenance": {"until": on_day(999), "reason": "Scaffold"}}
    for gauges in (
        marks(change=zeroed_late),
        marks(change=no_longer_read),
        marks(M04=serviced),
        marks(M04={"easting_m": 560}),
    ):
        result = raft.run(case(gauges)).result
        assert (result.status, list(result.left_out)) == ("unknown", ["M04"])
    odd = raft.run(case(marks(change=off_by_30_mm), column_gain_percent_action=21)).result
    assert odd.status == "warning" and "M11" in odd.notes[0]
    assert "recent_reading" in failing(raft.run(case(marks(), today=DAYS[-1] + 60)).result)
    assert "furthest_from_a_mark_m" in failing(raft.run(case([marks()[at] for at in (0, 6, 7, 8, 9, 10)])).result)


def test_the_scatter_of_the_forecasts_is_no_distortion():
    """A rigid tilt of 1 in 1000, read for a year."""
    days, random, gauges = DAYS[:26], np.random.default_rng(3), []
    for one, (x_m, _) in zip(building.INSTRUMENTS, building.PLACES_M, strict=True):
        read_mm = exponential(days, 45 + x_m, 150) + random.normal(0, 0.4, len(days)) * (days > 0)
        gauges.append(gauge(one.name, days, one.written(), settlement_mm=read_mm))
    final = raft.run(case(gauges)).result.final
    assert 0.001 < final.tilt.value < final.distortion.value < 0.0017  # creep adds a fifth


def test_a_young_record_has_no_final_state_but_can_alarm(coarse_rafts):
    young = marks(days=DAYS[:4], noise_mm=0.3)
    assert (raft.run(case(young)).result.final, raft.run(case(young)).verdict) == (None, "unknown")
    assert raft.run(case(young, moment_knm_m_warning=200, moment_knm_m_action=300)).verdict == "action"


def test_the_rafts_limits_are_enough_for_a_verdict_and_a_hurried_run_gives_none():
    only_the_rafts = case(marks(), tilt_warning=None, tilt_action=None)
    assert tilt.run(only_the_rafts).verdict is None
    assert raft.run(replace(only_the_rafts, is_hurried=True)).verdict == "unknown"


def test_the_drawings_axes_may_be_turned():
    turned = {
        one.name: {"easting_m": -y, "northing_m": x}
        for one, (x, y) in zip(building.INSTRUMENTS, building.PLACES_M.tolist(), strict=True)
    }
    now = raft.run(case(marks(**turned), raft={"thickness_m": 0.6, "pressure_kpa": 15, "x_bearing_deg": 0})).result.now
    assert now.least_beta.x_m > 27 and now.bearing_deg == approx(tilt.run(case(marks())).result.bearing_deg - 90)


def test_a_forecast_past_its_limit_alarms_and_is_reported(site):
    site.post("/structures", **building.STRUCTURE.written() | {"final_tilt_warning": 0.0008})
    for mark in building.INSTRUMENTS:
        site.post("/instruments", **mark.written())
    site.upload(building.readings(START_OF_RUN))
    [alarm] = site.alarms(state="open")
    assert (alarm["rule"], alarm["level"], alarm["subject"]) == ("final_tilt", "warning", building.NAME)
    assert site.result("structure", building.NAME)["tilt"] < 0.0008 < alarm["value"]
    report = Document(io.BytesIO(site.get("/report", kind="structure", structure=building.NAME, format="docx").content))
    text = " ".join(paragraph.text for paragraph in report.paragraphs)
    assert "[Warning] Final tilt" in text and "These columns gain load" in text and len(report.inline_shapes) == 8
    site.patch(f"/structures/{building.NAME}", final_tilt_warning=0.002)
    assert [one["ended_because"] for one in site.alarms()] == ["limit_changed"]
    refusal = site.patch(
        f"/structures/{building.NAME}", 422, columns=[{"name": "Z9", "x_m": 20, "y_m": 20, "load_kn": 1}] * 2
    )
    assert "column Z9 is not on the raft" in refusal["detail"]
