"""Real processes, killed at a known point: the test holds a lock that the process must wait for."""

import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import psycopg
import pytest

from pipeline.store.embedded import USER, EmbeddedServer
from pipeline.store.launcher import IS_ROOT
from tests.alarms.test_delivery import SECRET, TOO_FAST
from tests.support import Site, eventually, exponential, table


@contextmanager
def held_up(url, table_name):
    """Yields a function that waits until some process is blocked writing to the table."""
    with suppress(psycopg.OperationalError), psycopg.connect(url) as connection:
        connection.execute(f"LOCK {table_name} IN SHARE MODE")
        yield lambda: eventually(
            lambda: connection.execute(
                "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass", [table_name]
            ).fetchone()
        )


def test_killing_the_api_and_the_worker(start, new_database_url, receiver):
    url = new_database_url()
    first, second, worker = (
        start(*command, database_url=url) for command in (*[("serve", "--port", 0, "--no-worker")] * 2, ("worker",))
    )
    site = Site(first.ready().http)
    survivor = Site(second.ready().http, site.key)
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    worker.ready()

    with held_up(url, "upload_chunks") as blocked, ThreadPoolExecutor() as pool:  # the readings are written by then
        attempt = pool.submit(site.upload, TOO_FAST)
        blocked()
        first.kill()
        assert isinstance(attempt.exception(), httpx.TransportError)
    assert survivor.items("/instruments") == survivor.items("/uploads") == []

    receiver.released.clear()
    with held_up(url, "runs") as blocked:  # results, the alarm and its message are written by then
        survivor.upload(TOO_FAST)
        blocked()
        worker.kill()
    assert survivor.items("/alarms") == [] and survivor.get("/jobs")["stale"] == 1

    worker = start("worker", database_url=url)
    eventually(lambda: receiver.received)
    worker.kill()  # in the middle of sending
    receiver.released.set()
    with psycopg.connect(url) as connection:
        connection.execute("UPDATE workers SET seen_at = now() - interval '1 minute'")
    assert second.http.get(f"{second.url}/readyz").status_code == 503
    assert "softground_pending_deliveries 1.0" in second.http.get(f"{second.url}/metrics").text

    worker = start("worker", database_url=url)
    eventually(lambda: survivor.items("/deliveries", state="delivered"))
    assert len(survivor.alarms()) == len({headers["X-Softground-Delivery"] for headers, _ in receiver.received}) == 1
    assert second.http.get(f"{second.url}/readyz").status_code == 200
    assert (worker.ready().stop(), second.stop()) == (0, 0)
    assert "Traceback" not in worker.output


def test_killing_postgresql(start, tmp_path):
    service = start("serve", "--port", 0, data_dir=tmp_path / "data").ready()
    site, server = Site(service.http), EmbeddedServer(tmp_path / "data")
    site.upload(table("kept", range(3), settlement_mm=[0, 1, 2]))

    def url():
        port = (server.cluster / "postmaster.pid").read_text().splitlines()[3]
        return f"postgresql://{USER}:{server.password}@127.0.0.1:{port}/postgres"

    def crash():
        postmaster = server.postmaster()
        postmaster.suspend()
        for process in (*postmaster.children(), postmaster):
            process.kill()

    with ThreadPoolExecutor() as pool, held_up(url(), "upload_chunks") as blocked:
        attempt = pool.submit(site.upload, TOO_FAST, expect=503)
        blocked()
        crash()
    attempt.result()
    eventually(lambda: service.http.get(f"{service.url}/healthz").is_success)
    assert [(instrument["name"], instrument["readings"]) for instrument in site.settle().items("/instruments")] == [
        ("kept", 3)
    ]

    with held_up(url(), "runs") as blocked:
        site.upload(TOO_FAST)
        blocked()
        crash()
    eventually(lambda: service.http.get(f"{service.url}/healthz").is_success)
    assert [alarm["subject"] for alarm in site.alarms()] == ["SP-1"] and len(site.items("/events")) == 1
    assert service.stop() == 0 and server.postmaster() is None


@pytest.fixture
def ordinary_server():
    """The system's own PostgreSQL, not the wheel's."""
    binaries = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not binaries and not os.environ.get("CI"):
        pytest.skip("no PostgreSQL server is installed under /usr/lib/postgresql")
    folder, account = tempfile.mkdtemp(dir="/tmp"), {"user": "nobody"} if IS_ROOT else {}
    if IS_ROOT:
        shutil.chown(folder, "nobody")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def run(program, *arguments):
        subprocess.run(
            [binaries[-1].with_name(program), "-D", folder, *arguments],
            check=True,
            cwd="/",
            stdout=subprocess.DEVNULL,
            **account,
        )

    run("initdb", "-U", "engineer", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
    run("pg_ctl", "start", "-w", "-l", f"{folder}/log", "-o", f"-p {port} -k '' -h 127.0.0.1")
    yield f"postgres://engineer@127.0.0.1:{port}/postgres"
    run("pg_ctl", "stop", "-m", "immediate")
    shutil.rmtree(folder)


def test_two_apis_and_three_workers_agree_with_one_process(ordinary_server, start, site):
    processes = [
        start(*command, database_url=ordinary_server)
        for command in (*[("serve", "--port", 0, "--no-worker")] * 2, *[("worker",)] * 3)
    ]
    for process in processes:  # all five start, and migrate, at once
        process.ready()
    doors = [Site(processes[0].http)]
    doors.append(Site(processes[1].http, doors[0].key))
    days = np.arange(0, 120, 2)
    curves = {f"SP-{n}": exponential(days, 200 + 20 * n, 50) + 60 * (n % 2) * (days == days[-1]) for n in range(6)}
    files = [
        table(name, days[part], days[-1], settlement_mm=curve[part])
        for name, curve in curves.items()
        for part in (slice(0, 30), slice(20, 50), slice(40, 60), slice(0, 60))
    ]
    with ThreadPoolExecutor(6) as pool:
        added = sum(
            report["added"] for report in pool.map(lambda job: doors[job[0] % 2].upload(job[1]), enumerate(files))
        )
    for file in files[3::4]:
        site.upload(file)
    assert added == 6 * 60
    assert [doors[0].result("settlement", name) for name in curves] == [
        site.result("settlement", name) for name in curves
    ]
    together, alone = (
        sorted(a["subject"] for a in one.alarms(state="open") if a["rule"] == "settlement_rate")
        for one in (doors[1], site)
    )
    assert together == alone == ["SP-1", "SP-3", "SP-5"]
    assert not any("Traceback" in process.output for process in processes)


def test_it_is_not_ready_while_a_live_worker_is_late_with_new_readings(start, new_database_url):
    url = new_database_url()
    api, worker = start("serve", "--port", 0, "--no-worker", database_url=url), start("worker", database_url=url)
    site = Site(api.ready().http).settle()
    worker.ready()
    with held_up(url, "runs") as blocked:
        site.upload(TOO_FAST)
        blocked()
        assert api.http.get(f"{api.url}/readyz").status_code == 200
        site.upload(TOO_FAST.replace("SP-1", "SP-2"))
        with psycopg.connect(url) as connection:
            connection.execute(
                """UPDATE stale SET since = now() - interval '3 minutes'
                   WHERE subject_id = (SELECT id FROM subjects WHERE name = 'SP-2')"""
            )
        assert "Alarms are late" in api.http.get(f"{api.url}/readyz").json()["detail"]
    site.settle()
    assert api.http.get(f"{api.url}/readyz").status_code == 200
