"""Upload to alarm, and page times under 20 clients, on a small and a large site, with a separate worker."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np

from benchmarks.sites import KEY, import_path, scratch, vacuum, write_plates, yesterday
from benchmarks.support import print_table, timed
from tests.support import ADMIN_TOKEN, Process, Site, client

READINGS, PLATES_PER_SECTION = 1000, 10
CLIENTS, REQUESTS = 20, 300


def upload_to_alarm(site, last_mm, plates):
    """The median time from sending a section's daily file, with one plate too fast, to seeing its alarm."""
    seconds = []
    for fast in plates:
        first = fast - fast % PLATES_PER_SECTION
        when = yesterday() + timedelta(days=1, minutes=fast % PLATES_PER_SECTION)
        rows = "".join(
            f"SP-{n},{when},{last_mm[n] + 80 * (n == fast)}\n" for n in range(first, first + PLATES_PER_SECTION)
        )
        started = time.perf_counter()
        site.upload("instrument,time,settlement_mm\n" + rows)
        while not site.items("/alarms", subject=f"SP-{fast}", state="open"):
            assert time.perf_counter() - started < 120
            time.sleep(0.01)
        seconds.append(time.perf_counter() - started)
        time.sleep(0.5)
    return float(np.median(seconds))


def percentile_95(url, path_of):
    def visitor(_):
        with client(url, ADMIN_TOKEN) as http:
            return [timed(lambda: http.get(url + path_of()).raise_for_status()) for _ in range(REQUESTS // CLIENTS)]

    with ThreadPoolExecutor(CLIENTS) as pool:
        return float(np.percentile(list(pool.map(visitor, range(CLIENTS))), 95))


def measure(folder, url, plates):
    last_mm = write_plates(folder / "site.csv", plates, READINGS, PLATES_PER_SECTION)
    import_path(url, folder / "site.csv")
    processes = [
        Process(folder, *command, database_url=url) for command in (("serve", "--port", 0, "--no-worker"), ("worker",))
    ]
    try:
        api = processes[0].ready()
        site = Site(api.http, KEY)
        while site.get("/jobs")["stale"]:
            time.sleep(1)
        vacuum(url)
        figures = {"Upload to alarm, median": upload_to_alarm(site, last_mm, range(0, 100, PLATES_PER_SECTION))}
        figures["Overview page, 95th percentile"] = percentile_95(api.url, lambda: f"/projects/{KEY}")
        figures["A plate's chart data, 95th percentile"] = percentile_95(
            api.url, lambda: f"/api/v1/projects/{KEY}/series?instrument=SP-{random.randrange(plates)}"
        )
        figures["A plate's whole page, 95th percentile"] = percentile_95(
            api.url, lambda: f"/projects/{KEY}/instrument/SP-{random.randrange(plates)}"
        )
        busy = "Upload to alarm during a full recompute of the large site"
        figures[busy] = figures["Upload to alarm, median"]
        if plates > 100:
            site.post("/recompute")
            time.sleep(3)
            figures[busy] = upload_to_alarm(site, last_mm, range(plates // 2, plates // 2 + 100, PLATES_PER_SECTION))
            assert site.get("/jobs")["stale"], "the recompute ended before the measurement did"
        return figures
    finally:
        for process in processes:
            process.stop()


def main():
    with scratch() as (folder, new_database):
        small, large = (measure(folder, new_database(), plates) for plates in (100, 10_000))
    rows = [
        [name, f"{1000 * small[name]:.0f} ms", f"{1000 * large[name]:.0f} ms", f"{large[name] / small[name]:.1f}"]
        for name in small
    ]
    print_table(
        f"Sites of plates with {READINGS} readings each", ["Measure", "100 plates", "10,000 plates", "Ratio"], rows
    )
