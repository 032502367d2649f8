"""The default Word report of 200 sections, beside the first release's on the same readings."""

import subprocess
import tarfile

import yaml

from benchmarks.sites import scratch
from benchmarks.support import print_table, timed
from tests import contract, support
from tests.support import ROOT, Process, Site, eventually

RELEASE, SECTIONS = "94aedff", 200


def _serve(folder, source):
    support.ROOT = source  # the process runs the code of the folder that it starts in
    try:
        return Process(folder, "serve", "--port", 0, data_dir=folder / f"data-{source.name}").ready()
    finally:
        support.ROOT = ROOT


def _plain_site(site, key):
    """With only the settings that the release knows."""
    described = yaml.safe_load(site.get("/site").text)
    instruments = [{name: one[name] for name in one if name != "side"} for one in described["instruments"]]
    return {"project": {"key": key, "name": "Simulated"}, "sections": described["sections"], "instruments": instruments}


def _seconds(site):
    eventually(lambda: site.get("/jobs")["stale"] == 0, 900)
    return min(timed(lambda: site.get("/report", format="docx")) for _ in range(2))


def main():
    with scratch() as (folder, _):
        subprocess.run(["git", "archive", "-o", folder / "release.tar", RELEASE], cwd=ROOT, check=True)
        with tarfile.open(folder / "release.tar") as archive:
            archive.extractall(folder / "release", filter="data")
        processes = [_serve(folder, source) for source in (ROOT, folder / "release")]
        try:
            site = contract.set_up(Site(processes[0].http), SECTIONS)
            for name in contract.section_names(SECTIONS)[::20]:  # so that there is something to chart
                site.upload(support.table(f"{name}-X", range(4), lateral_mm=[0, 1, 15, 40]), section=name)
            now = _seconds(site)
            old = Site(processes[1].http)
            old.request("PUT", "/site", json=_plain_site(site, old.key))
            old.upload(site.get("/readings.csv").content)
            then = _seconds(old)
        finally:
            for process in processes:
                process.stop()
    rows = [[RELEASE, f"{then:.1f} s", ""], ["This checkout", f"{now:.1f} s", f"{now / then:.2f}"]]
    print_table(f"The default Word report of {SECTIONS} sections", ["Version", "Time", "Ratio"], rows)
