import io
import os
import time
from dataclasses import replace

import numpy as np
import pytest

from pipeline.analyses.analysis import Analysis, Outcome, unknown
from pipeline.analyses.instrument import monitoring
from pipeline.ingest.options import ImportOptions
from pipeline.jobs.edits import editing
from pipeline.jobs.intake import importing
from pipeline.jobs.intake.watching import FolderWatch
from pipeline.jobs.recompute import recompute_all, recompute_batch
from pipeline.jobs.worker import sweep
from pipeline.model.site import Project
from pipeline.model.summary import Summary
from pipeline.store import work
from pipeline.store.database import rows, run
from tests.support import exponential, table


@pytest.fixture
def upload(database):
    with database.transaction() as connection:
        project = editing.create_project(connection, Project(key="p", name="p"), "test")
    return lambda text, name="f.csv": importing.import_file(
        database, project, io.BytesIO(text.encode()) if isinstance(text, str) else text, name, ImportOptions(), "test"
    )


def query(database, statement):
    with database.transaction() as connection:
        return [tuple(row.values()) for row in rows(connection, statement)]


@pytest.mark.parametrize("fault", ["in the analysis", "in storing"])
def test_one_failing_subject_stops_no_other_and_alarms_when_it_keeps_failing(database, upload, fault):
    def fragile(case):
        if case.name == "bad" and fault == "in the analysis":
            raise ZeroDivisionError
        return Outcome(unknown("None").result, "ok", Summary(rule="\0" if case.name == "bad" else ""))

    for name in ("bad", "good"):
        upload(table(name, range(2), settlement_mm=[0, 1]))
    for _ in range(3):
        recompute_batch(database, True, "test", [Analysis("fragile", 1, ("instrument",), fragile)])
        with database.transaction() as connection:
            work.mark_stale(connection, [2])
    standings = (
        "SELECT name, severity, failures FROM standings JOIN subjects ON id = subject_id WHERE subjects.kind = "
        "'instrument' ORDER BY name"
    )
    assert query(database, standings) == [("bad", 1, 3), ("good", 0, 0)]
    assert query(database, "SELECT rule, state FROM alarms") == [("analysis_failing", "open")]
    assert query(database, "SELECT failures -> 0 ->> 'subject' FROM runs") == [("bad",)] * 3
    recompute_all(database)
    assert query(database, "SELECT state FROM alarms") == [("cleared",)]


def test_a_reading_that_arrives_during_a_run_leaves_its_subject_stale(database, upload):
    def interrupted(case):
        upload(table("SP-1", range(3), settlement_mm=[0, 1, 2]))
        return monitoring.run(case)

    upload(table("SP-1", range(2), until=2, settlement_mm=[0, 1]))
    recompute_batch(database, True, "test", [replace(monitoring.ANALYSIS, run=interrupted)])
    assert query(database, "SELECT count(*) FROM stale") == [(1,)]


def test_the_sweep_recomputes_what_an_older_version_wrote(database, upload):
    upload(table("SP-1", range(2), settlement_mm=[0, 1]))
    for expected, versions in ((0, None), (2, "older")):
        with database.transaction() as connection:
            sweep(connection)
        recompute_all(database)
        with database.transaction() as connection:
            if versions:
                run(connection, """UPDATE standings SET digests = digests || '{"versions": "older"}'""")
            sweep(connection)
            assert work.pending(connection) == expected


def test_a_watched_folder_never_takes_a_half_written_row(database, upload, tmp_path):
    watch, file = FolderWatch(tmp_path, upload, quiet_seconds=0), tmp_path / "logger.csv"
    (tmp_path / "broken.csv").write_text("not a table\n")
    (tmp_path / "other.csv.part").write_text("date,settlement_mm\n2025-03-01,9\n")

    def after(text, age_seconds=0):
        file.write_text("date,settlement_mm\n2025-03-01,1\n" + text)
        os.utime(file, (time.time() - age_seconds,) * 2)
        watch.scan()
        return [value for (value,) in query(database, "SELECT value FROM readings ORDER BY time")]

    assert after("2025-03-02,12") == [1]
    assert after("2025-03-02,1234\n2025-03-03,1240") == [1, 1234]
    assert after("2025-03-02,1234\n2025-03-03,1240", age_seconds=7200) == [1, 1234, 1240]


def test_a_young_plate_is_analysed_again_when_an_older_one_arrives(site):
    young, old = np.arange(0, 41, 4), np.arange(0, 201, 4)
    site.upload(table("Young", young, settlement_mm=exponential(young, 500, 25), load_kpa=60 + 0 * young))
    assert not site.result("settlement", "Young")["headline"].get("informed_by")
    site.upload(table("Old", old, settlement_mm=exponential(old, 700, 25), load_kpa=60 + 0 * old))
    assert site.result("settlement", "Young")["headline"]["informed_by"] == ["Old"]
    assert site.result("settlement", "Old")["headline"]["informed_by"] == []
