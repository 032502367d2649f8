"""The dashboards' status table, for 400 sections beside 40."""

from benchmarks.sites import scratch, vacuum
from benchmarks.support import print_table, timed
from tests import contract
from tests.support import Process, Site, eventually

SECTIONS, REPEATS = (40, 400), 15
ASKED = {
    "Sections, as JSON": "/status?kind=section",
    "Sections, as CSV": "/status.csv?kind=section",
    "Every subject, as JSON": "/status",
    "Every subject, as CSV": "/status.csv",
}


def _seconds(folder, url, sections):
    process = Process(folder, "serve", "--port", 0, database_url=url).ready()
    try:
        site = Site(process.http)
        site.upload(contract.register(sections), "register.xlsx")
        site.upload(contract.readings(sections, slice(None)), "readings.xlsx")
        eventually(lambda: site.get("/jobs")["stale"] == 0, 900)
        vacuum(url)

        def ask(path):
            return timed(lambda: process.http.get(f"/projects/{site.key}{path}").raise_for_status())

        return {name: min(ask(path) for _ in range(REPEATS)) for name, path in ASKED.items()}
    finally:
        process.stop()


def main():
    with scratch() as (folder, new_database):
        few, many = (_seconds(folder, new_database(), count) for count in SECTIONS)
    rows = [
        [name, f"{1000 * few[name]:.0f} ms", f"{1000 * many[name]:.0f} ms", f"{many[name] / few[name]:.1f}"]
        for name in ASKED
    ]
    print_table("Simulated sections", ["Rows", *(f"{count} sections" for count in SECTIONS), "Ratio"], rows)
