"""Ten sections of loggers: two years of readings beside a tenth of that, and beside an earlier release."""

import subprocess
import tarfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.logger_site import LoggerSite
from benchmarks.sites import scratch, vacuum
from benchmarks.support import print_table, timed
from tests import support
from tests.support import ROOT, Process, Site, days_ago, eventually, table

RELEASE, DAYS, REPEATS, REPORTS = "a702ab0", 730, 3, 16
PAGES = {
    "Overview": "",
    "A section's page": "/section/K1+000",
    "A cell's page": "/instrument/K1+000-C1",
    "A piezometer's page": "/instrument/K1+000-PZ1",
    "The inclinometer's page": "/instrument/K1+000-IPI",
}


def serve(folder, url, source=ROOT):
    support.ROOT = source  # the process runs the code of the folder that it starts in
    try:
        process = Process(folder, "serve", "--port", 0, database_url=url).ready()
    finally:
        support.ROOT = ROOT
    process.http.timeout = 3600
    return process


def settled(site):
    eventually(lambda: site.get("/jobs")["stale"] == 0, 3600)


def send(site, files):
    for file in files:
        site.upload(file, sign="down_positive")


def round_seconds(site, simulated):
    files = simulated.next_round()
    return timed(lambda: (send(site, files), settled(site)))


def peak_mb(process):
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


class Alarms:
    """Each time, a plate that has not alarmed yet moves by 200 mm."""

    def __init__(self, site, simulated):
        self.site, self.simulated, self.other = site, simulated, Site(site.http)
        self.cells = [(section, cell) for cell in ("C1", "C2") for section in simulated.sections]
        self.plates = [f"SP{at}" for at in range(4 * REPEATS)]
        for name in self.plates:
            self.other.upload(table(name, range(30), until=30, settlement_mm=np.arange(30.0)))
        settled(self.other)

    def _seconds(self, site, name, file):
        started = time.perf_counter()
        send(site, [file])
        while not any(one["level"] == "action" for one in site.items("/alarms", subject=name, state="open")):
            assert time.perf_counter() - started < 600
            time.sleep(0.02)
        return time.perf_counter() - started

    def here(self):
        section, cell = self.cells.pop()
        row, _, value = self.simulated.files(section, [self.simulated.count - 0.5])[cell].rpartition(",")
        return self._seconds(self.site, f"{section}-{cell}", f"{row},{float(value) + 200}\n")

    def elsewhere(self):
        name = self.plates.pop()
        return self._seconds(self.other, name, table(name, [0], settlement_mm=[230]))

    def _behind_a_round(self, alarm):
        files = self.simulated.next_round()
        self.site.post("/recompute")
        send(self.site, files)
        assert self.site.get("/jobs")["stale"], "the backlog ended before the measurement began"
        return alarm()

    def _median(self, measure):
        return np.median([(measure(), settled(self.site), settled(self.other))[0] for _ in range(REPEATS)])

    def rows(self):
        alarms = {"In the same project": self.here, "In another project": self.elsewhere}
        alone = {name: self._median(alarm) for name, alarm in alarms.items()}
        queued = {name: self._median(lambda own=alarm: self._behind_a_round(own)) for name, alarm in alarms.items()}
        with ThreadPoolExecutor(REPORTS) as pool:
            ends = [f"{days_ago(30) - timedelta(days=7 * at):%Y-%m-%d}" for at in range(REPORTS)]
            reports = [pool.submit(self.site.get, "/report", until=end) for end in ends]
            time.sleep(2)
            reported = {name: self._median(alarm) for name, alarm in alarms.items()}
            assert not all(one.done() for one in reports), "the reports ended before the measurement did"
        assert all(one.result() for one in reports)
        return [
            [
                name,
                f"{alone[name]:.2f} s",
                *(f"{own[name]:.2f} s ({own[name] / alone[name]:.1f})" for own in (queued, reported)),
            ]
            for name in alarms
        ]


def costs(process, site, simulated):
    def page(path):
        return lambda: process.http.get(f"{process.url}/projects/{site.key}{path}").raise_for_status()

    asked = {name: page(path) for name, path in PAGES.items()}
    asked["The weekly report"] = lambda: site.get("/report", format="docx")
    found = {"A round of 60 files, until all is analysed": min(round_seconds(site, simulated) for _ in range(REPEATS))}
    return found | {name: min(timed(ask) for _ in range(REPEATS)) for name, ask in asked.items()}


def loaded(folder, url, days, source=ROOT):
    process, simulated = serve(folder, url, source), LoggerSite(days)
    site = simulated.set_up(Site(process.http))
    settled(site)
    vacuum(url)
    return process, site, simulated


def release_seconds(folder, url):
    subprocess.run(["git", "archive", "-o", folder / "release.tar", RELEASE], cwd=ROOT, check=True)
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder / "release", filter="data")
    process, site, simulated = loaded(folder, url, DAYS, folder / "release")
    try:
        return round_seconds(site, simulated), peak_mb(process)
    finally:
        process.kill()


def main():
    with scratch() as (folder, new_database):
        measured, peaks_mb = [], []
        for days in (DAYS // 10, DAYS):
            process, site, simulated = loaded(folder, new_database(), days)
            try:
                measured.append(costs(process, site, simulated))
                alarms = Alarms(site, simulated).rows() if days == DAYS else []
                peaks_mb.append(peak_mb(process))
            finally:
                process.stop()
        short, long = measured
        rows = [
            [name, f"{short[name]:.2f} s", f"{long[name]:.2f} s", f"{long[name] / short[name]:.2f}"] for name in long
        ]
        rows.append(["Peak memory of the service", *(f"{mb:.0f} MB" for mb in peaks_mb), ""])
        print_table("Simulated loggers", ["Measure", f"{DAYS // 10} days", f"{DAYS} days", "Ratio"], rows)
        header = ["Upload to action alarm", "Alone", "Behind a round and a full pass", f"Behind {REPORTS} reports"]
        print_table("With the ratio to its time alone", header, alarms)
        then_s, then_mb = release_seconds(folder, new_database(is_empty=True))
    row = [RELEASE, f"{then_s:.0f} s", f"{then_mb:.0f} MB", f"{next(iter(long.values())) / then_s:.3f}"]
    print_table("The same round", ["Version", "Time", "Peak memory", "This checkout's share of that time"], [row])
