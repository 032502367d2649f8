"""A logger's old readings are summarised, and nothing that matters is lost. All sites are simulated."""

import io
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.logger_site import LoggerSite
from pipeline.analyses.registry import analyse_now
from pipeline.jobs.cases import load_case
from pipeline.store import projects, subjects
from pipeline.store.records import ALL_TIME
from tests.support import Site

SECTION = "K0+000"


def results(site):
    return {(one["subject"], one["analysis"]): one["result"] for one in site.settle().items("/results", latest=True)}


def rows_of(file):
    return pd.read_csv(io.StringIO(file))


@pytest.fixture(scope="module")
def logged(service):
    simulated = LoggerSite(400, sections=1, step_minutes=60)
    return simulated.set_up(Site(service.http)).settle(), simulated


def test_summaries_give_what_all_the_readings_give(service, logged):
    with service.database.transaction() as connection:
        section = subjects.get(connection, projects.get(connection, logged[0].key).id, "section", SECTION)
        short, whole = (load_case(connection, section, raw) for raw in (None, ALL_TIME))
    for few, every in zip(short.instruments, whole.instruments, strict=True):
        name = few.main_measure
        assert len(few.measure(name)) < len(every.measure(name)) / 6
        assert few.with_extremes(name).values.min() == every.measure(name).values.min()
        assert few.with_extremes(name).values.max() == every.measure(name).values.max()
    got, expected = (analyse_now(case)[1] for case in (short, whole))
    assert (got.stage, got.stability, got.unloading.status) == (expected.stage, "ok", expected.unloading.status)
    assert got.final_mm == approx(expected.final_mm, rel=0.005)
    assert got.headline.final_mm == approx(expected.headline.final_mm, rel=0.02)


def test_every_raw_reading_stays_and_is_judged(logged):
    site, simulated = logged
    assert site.alarms() == [] and site.get("/series", instrument=f"{SECTION}-C1")["total"] == simulated.count
    time = simulated.start + timedelta(days=200, minutes=7)
    site.upload(f"instrument,time,pore_pressure_kpa\n{SECTION}-PZ1,{time},171\n")
    (alarm,) = (one for one in site.alarms() if one["rule"] == "value_limit")
    assert (alarm["level"], alarm["value"], alarm["observed_at"][:16]) == ("action", 171, time.isoformat()[:16])


def test_a_limit_that_is_set_later_finds_the_peak_of_an_old_tide(service):
    site, simulated = Site(service.http), LoggerSite(120, sections=1, step_minutes=60)
    site.upload(file := simulated.files(SECTION)["PZ2"])
    peak_kpa = rows_of(file).pore_pressure_kpa.max()
    site.patch(
        f"/instruments/{SECTION}-PZ2", thresholds=[{"quantity": "pore_pressure_kpa", "action": peak_kpa - 0.005}]
    )
    assert {one["value"] for one in site.alarms()} == {peak_kpa}


@pytest.mark.parametrize("seed", range(3))
def test_results_are_those_from_scratch_after_late_rows_corrections_and_withdrawals(service, seed):
    random, simulated = np.random.default_rng(seed), LoggerSite(130, sections=1, step_minutes=60, seed=seed)
    site, fresh = Site(service.http), Site(service.http)
    for one in (site, fresh):
        one.request("PUT", "/site", json=simulated.described(one.key))
    for name, file in simulated.files(SECTION).items():
        rows = rows_of(file)
        times, quantity = rows.time.unique(), rows.columns[-1]
        edges = np.sort(random.choice(len(times), 4, replace=False))
        for part in random.permutation(5):
            site.upload(rows[rows.time.isin(np.split(times, edges)[part])].to_csv(index=False), sign="down_positive")
        for is_withdrawn in (True, False):
            wrong = rows[rows.time.isin(random.choice(times, 2))].copy()
            wrong[quantity] += random.choice([0.3, 30])
            made = site.upload(wrong.to_csv(index=False), sign="down_positive", on_conflict="replace")
            if is_withdrawn:
                site.post(f"/uploads/{made['id']}/withdraw", reason="Wrong")
        site.post("/readings/exclude", instrument=f"{SECTION}-{name}", time=random.choice(times), reason="Noise")
    stored = rows_of(site.get("/readings.csv").text)
    fresh.upload(stored.assign(review="none").to_csv(index=False))
    for row in stored[stored.review == "excluded"].drop_duplicates(["instrument", "time"]).itertuples():
        fresh.post("/readings/exclude", instrument=row.instrument, time=row.time, reason="Noise")
    # A section's verdicts also remember what was taken away, so it is the instruments' results that must agree.
    own, scratch = ({key: one for key, one in results(each).items() if key[0] != SECTION} for each in (site, fresh))
    assert len(own) >= 9 and own == scratch
