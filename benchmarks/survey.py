"""A day's survey of a whole contract: how long its alarms and verdicts take, with soil and geometry and without."""

import time

import numpy as np

from benchmarks.sites import scratch
from benchmarks.support import print_table
from tests.support import Process, Site, days_ago, eventually

SECTIONS, ROUNDS, RUNNING_TOES = 200, 2, 5
DAYS = np.arange(0, 160, 2.0)
STAGES = ([0, 15, 60, 75, 120, 135], [0, 1.5, 1.5, 2.8, 2.8, 3.8])  # days, and metres of fill
SHARES = {"C": (0, 1.0), "L": (-11, 0.8), "R": (11, 0.8), "SL": (-24, 0.1), "SR": (24, 0.1)}  # offset, and movement
DITCH = [(24, 0), (26, -1.2), (28, -1.2), (30, 0)]


def _ground(at):
    """No two sections are alike, and every fourth has a ditch, so that its sides differ."""
    layers = [
        {"name": "Crust", "thickness_m": 1.5, "su_kpa": 32, "modulus_kpa": 5000, "cv_m2_year": 6},
        {"name": "Mud", "thickness_m": 7 + at / 100, "su_kpa": 17 + at % 7, "su_gradient_kpa_m": 1, "phi_cu_deg": 15}
        | {"modulus_kpa": 1800, "cv_m2_year": 2, "ch_m2_year": 4},
    ]
    ditch = [{"offset_m": x, "level_m": y} for x, y in DITCH * (at % 4 == 0)]
    geometry, drains = {"base_width_m": 44, "side_slope": 1.5}, {"spacing_m": 1.4, "length_m": 11}
    return {"layers": layers, "geometry": geometry, "drains": drains, "ground_profile": ditch, "traffic_kpa": 10}


def _describe(site, with_ground):
    sections = [{"name": f"S{at}", **(_ground(at) if with_ground else {})} for at in range(SECTIONS)]
    instruments = [
        {
            "name": f"S{at}-{end}",
            "section": f"S{at}",
            "offset_m": offset_m,
            "kind": "side_stake" if "S" in end else "plate",
        }
        for at in range(SECTIONS)
        for end, (offset_m, _) in SHARES.items()
    ]
    project = {"key": site.key, "name": "Simulated", "simulated": True}
    site.request("PUT", "/site", json={"project": project, "sections": sections, "instruments": instruments})


def _running(survey):
    """The sections whose toe starts to run on this day. The last in the file is among them."""
    return range(SECTIONS - 1 - survey, 0, -SECTIONS // RUNNING_TOES)


def _file(rows):
    random, fill_m = np.random.default_rng(18), np.interp(DAYS, *STAGES)
    settled_mm = 110 * np.convolve(np.diff(fill_m, prepend=0), -np.expm1(-DAYS / 45))[: len(DAYS)]
    lines = ["instrument,time,settlement_mm,lateral_mm,fill_height_m"]
    for at in range(SECTIONS):
        for end, (_, share) in SHARES.items():
            moved_mm = share * settled_mm * (1 + at / 1000) + random.normal(0, 0.5, len(DAYS))
            for survey in (survey for survey in range(ROUNDS) if end == "SR" and at in _running(survey)):
                moved_mm[survey - ROUNDS :] += 30 * np.arange(1, ROUNDS - survey + 1)
            for day, value_mm, height_m in zip(DAYS[rows], moved_mm[rows], fill_m[rows], strict=True):
                cells = f",{value_mm:.1f}," if "S" in end else f"{value_mm:.1f},,{f'{height_m:.2f}' * (end == 'C')}"
                lines.append(f"S{at}-{end},{days_ago(DAYS[-1] - day)},{cells}")
    return "\n".join(lines)


def _settle(site):
    while site.get("/jobs")["stale"]:
        time.sleep(0.2)


def _survey(site, survey):
    """Seconds from sending the file to its last Tominaga alarm, and to the last verdict."""
    at, wanted = len(DAYS) - ROUNDS + survey, {f"S{at}" for at in _running(survey)}
    content, started = _file(slice(at, at + 1)), time.perf_counter()
    site.upload(content)

    def has_alarmed():
        time.sleep(0.15)
        alarms = site.items("/alarms", state="open", limit=1000)
        return wanted <= {one["subject"] for one in alarms if one["rule"] == "tominaga"}

    eventually(has_alarmed, 300)
    alarmed = time.perf_counter() - started
    _settle(site)
    return alarmed, time.perf_counter() - started


def main():
    with scratch() as (folder, new_database):
        process = Process(folder, "serve", "--port", 0, database_url=new_database()).ready()
        try:
            sites = [Site(process.http), Site(process.http)]
            for site, with_ground in zip(sites, (False, True), strict=True):
                _describe(site, with_ground)
                site.upload(_file(slice(0, -ROUNDS)))
                _settle(site)
            seconds = [[_survey(site, survey) for site in sites] for survey in range(ROUNDS)]
        finally:
            process.stop()
    rows = [
        [name, f"{bare:.1f} s", f"{full:.1f} s", f"{full / bare:.2f}"]
        for name, (bare, full) in zip(("The last alarm", "All verdicts"), np.median(seconds, axis=0).T, strict=True)
    ]
    print_table(f"A survey of {SECTIONS} sections", ["Time to", "No geometry", "Soil and geometry", "Ratio"], rows)
