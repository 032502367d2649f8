"""A small simulated project that fills every table and runs every analysis, built over HTTP."""

import numpy as np

from api.demo.published_tests import PAN_PILE
from api.demo.published_tests import files as published_files
from tests import zones
from tests.api.test_housekeeping import picture
from tests.support import Site, days_ago, exponential, table

KEY = "example"
DAYS = np.arange(0.0, 201, 10)
SETTLED_MM = exponential(DAYS, 600, 70)
CLAY = {"name": "Clay", "thickness_m": 8, "su_kpa": 18, "phi_cu_deg": 16, "modulus_kpa": 900, "cv_m2_year": 3}
SETTINGS = {
    "project": {
        "key": KEY,
        "name": "示例 example",
        "timezone": "Asia/Shanghai",
        "simulated": True,
        "reporting": {"contract": "C2", "number_prefix": "JC-"},
        "profiles": [{"name": "Flats", "from_m": 1000, "to_m": 2000, "traffic_kpa": 10}],
    },
    "sections": [
        {
            "name": "K1+200",
            "chainage_m": 1200,
            "geometry": {"base_width_m": 40, "side_slope": 2},
            "layers": [CLAY, {"name": "Sand", "thickness_m": 3, "drained": True, "phi_deg": 32}],
            "drains": {"spacing_m": 1.4, "length_m": 8},
            "planned_lift_m": 0.5,
            "ground_profile": [{"offset_m": x, "level_m": y} for x, y in ((24, 0), (26, -1), (28, 0))],
            "open_water_level_m": -0.5,
            "old_embankment": {"height_m": 1, "crest_width_m": 8, "side_slope": 2},
            "geotextiles": [{"level_m": 0.3, "strength_kn_m": 50}],
            "treated_zones": [
                {"from_offset_m": 12, "to_offset_m": 20, "depth_m": 8, "replacement_ratio": 0.1, "column_su_kpa": 100}
            ],
        },
        {"name": "Bare", "loads": [{"time": days_ago(50).isoformat(), "fill_height_m": 1}]},
    ],
    "structures": [
        {
            "name": "Silo",
            "tilt_warning": 0.003,
            "final_tilt_warning": 0.004,
            "raft": {"thickness_m": 0.5, "pressure_kpa": 12},
            "outline": [{"x_m": x, "y_m": y} for x, y in ((0, 0), (10, 0), (10, 10), (0, 10))],
            "openings": [{"opening": "Shaft", "x_m": x, "y_m": y} for x, y in ((4, 4), (6, 4), (5, 6))],
            "columns": [{"x_m": x, "y_m": y, "load_kn": 900} for x in (2, 8) for y in (2, 8)],
            "frame": {"storeys": 2, "column_width_m": 0.4, "beam_width_m": 0.3, "beam_depth_m": 0.5},
        }
    ],
    "foundations": [
        {
            "name": "Block A",
            "diameter_m": 0.4,
            "replacement_ratio": 0.08,
            "design": {"composite_capacity_kpa": 300, "pile_capacity_kn": 380, "soil_capacity_kpa": 100, "beta": 0.9},
        }
    ],
    "instruments": [
        {"name": "SP-1", "section": "K1+200", "offset_m": 0, "aliases": ["沉降板1"]},
        {"name": "DM-1", "kind": "deep_marker", "section": "K1+200", "depth_m": 8},
        {"name": "ST-1", "kind": "side_stake", "section": "K1+200", "offset_m": -21},
        {"name": "IN-1", "kind": "inclinometer", "section": "K1+200", "offset_m": 21, "casing": {"stable_below_m": 3}},
        {"name": "PZ-1", "kind": "piezometer", "section": "K1+200", "depth_m": 4},
        {"name": "FV-1", "kind": "vane", "section": "K1+200"},
        {"name": "SP-2", "section": "Bare", "maintenance": {"until": days_ago(-9).isoformat(), "reason": "Bent"}},
        {"name": "PC-1", "kind": "pressure_cell", "replacement_ratio": 0.1},
        *(
            {"name": name, "structure": "Silo", "easting_m": east, "northing_m": north}
            for name, east, north in (("M1", 0, 0), ("M2", 10, 0), ("M3", 0, 10))
        ),
    ],
    "load_tests": [
        {"name": PAN_PILE, "kind": "pile", "diameter_m": 1.1, "length_m": 26.6, "modulus_gpa": 27},
        {"name": "P1", "kind": "pile", "foundation": "Block A"},
        {"name": "S1", "kind": "soil", "foundation": "Block A", "plate_width_m": 0.707},
        {"name": "C1", "kind": "composite", "foundation": "Block A", "plate_width_m": 1.25},
        {"name": "P2", "kind": "pile", "override": {"characteristic": 400, "reason": "Tested elsewhere"}},
    ],
}


def _load_test(name, kind, unit, loads, settlements):
    rows = "".join(f"{name},{kind},{load},{mm}\n" for load, mm in zip(loads, settlements, strict=True))
    return f"test,test_kind,load_{unit},settlement_mm\n{rows}"


def _files():
    fill_m, every = np.minimum(DAYS / 10, 2), np.ones(len(DAYS))
    yield table("SP-1", DAYS, settlement_mm=SETTLED_MM + 80 * (DAYS == 120), fill_height_m=fill_m)
    yield table("DM-1", DAYS, settlement_mm=0.1 * SETTLED_MM)
    yield table("ST-1", DAYS, lateral_mm=0.1 * SETTLED_MM)
    yield table("PZ-1", DAYS, pore_pressure_kpa=39 + 10 * fill_m * np.exp(-DAYS / 70))
    yield table("FV-1", [190, 190], until=200, depth_m=[3, 6], vane_kpa=[27, 29])
    yield table("PC-1", DAYS, pile_pressure_kpa=900 * every, soil_pressure_kpa=90 * every)
    days, depths = np.repeat(DAYS[::4], 4), np.tile([1.0, 2, 3, 4], len(DAYS[::4]))
    face = 25 * 0.04 * exponential(days, 600, 70) * (depths < 3)
    columns = {"a0": face + 3, "a180": 3 - face, "b0": face / 9, "b180": -face / 9, "probe_constant": 25000 + 0 * days}
    yield table("IN-1", days, depth_m=depths, **columns)
    yield table("Loose", range(6), settlement_mm=[0, 5, 10, 15, 45, 80], lateral_mm=[0, 1, 2, 3, 4, 5])
    for name, share in (("M1", 0.1), ("M2", 0.12), ("M3", 0.1)):
        yield table(name, DAYS, settlement_mm=share * SETTLED_MM)
    yield _load_test("P1", "pile", "kn", range(100, 701, 100), [0.7, 1.5, 2.5, 3.7, 5.2, 7, 9.3])
    yield _load_test("S1", "soil", "kpa", range(40, 241, 40), [1.6, 3.6, 6, 9, 13, 18])
    yield _load_test("C1", "composite", "kpa", range(100, 701, 100), [3, 6.5, 10.5, 15, 20, 26, 33])
    yield published_files()["pan-instrumented-pile.csv"]


def _contract_records(site):
    """A zone, a level run, a logger with summaries, a chart, a permit and a change that waits for approval."""
    site.upload(zones.register("Yard"), "zone-register.csv")
    site.patch("/sections/Yard", outline_m=zones.OUTLINE_M)
    site.upload(zones.readings(), "simulated-zone.csv")
    book = "Point,BS,IS,FS,RL\nBM1,1.5,,,10\nL1,,1.1,,\nBM1,,,1.5,\n"
    site.upload(book, "level-book.csv", time=days_ago(1).isoformat(), answers='{"point@L1": "plate"}')
    site.request(
        "POST", "/certificates", files={"file": ("certificate.jpg", picture(40, 30))}, data={"instrument": "PZ-1"}
    )
    site.post("/instruments", name="Tide", kind="other", unit="m")
    hours = np.arange(2100.0)
    for count in (2090, 2100):
        tide = table("Tide", hours[:count] / 24, until=hours[-1] / 24, value=np.sin(hours[:count] / 2))
        site.request("PUT", "/uploads/simulated-tide.csv", content=tide)
    site.patch(
        "/instruments/SP-1",
        predicted=[{"time": days_ago(day).isoformat(), "settlement_mm": 600 - 3 * day} for day in (200, 0)],
    )
    site.patch(
        "",
        charts=[{"name": "Tide", "instruments": ["SP-1", "Tide"]}],
        trigger_plan=[{"level": "warning", "name": "Alert"}],
    )
    permit = site.settle().post("/permits", section="Yard", kind="unloading")
    site.post(f"/permits/{permit['id']}/approve")
    site.patch("", approvals=True)
    site.patch("/sections/K1+200", 202, limits={"lateral_mm_day": 50})


def build(http, receiver_url):
    """Readings, a correction, an exclusion, a withdrawal, a remembered answer, alarms, a waiver, people, a report."""
    site = Site(http, KEY)
    site.request("PUT", "/site", json=SETTINGS)
    site.post("/destinations", name="Office", url=receiver_url, secret="not a real secret")
    for number, text in enumerate(_files()):
        site.upload(text, f"simulated-{number}.csv")
    site.upload(table("DM-1", DAYS[-1:], settlement_mm=[57]), "correction.csv", on_conflict="replace")
    site.post(
        "/readings/exclude", instrument="ST-1", time=site.items("/readings", instrument="ST-1")[5]["time"], reason="Fog"
    )
    mistaken = site.upload(table("ST-1", [195], until=200, lateral_mm=[56]), "mistaken.csv")
    site.post(f"/uploads/{mistaken['id']}/withdraw", reason="Another site's")
    site.upload(table("No unit", [0, 9], settlement=[0, 1]), "no-unit.csv", unit="cm")
    site.post(f"/alarms/{site.alarms(state='open')[0]['id']}/acknowledge", note="Seen")
    waived = next(one for one in site.result("unloading", "K1+200")["conditions"] if one["status"] != "met")
    names = {"condition": waived["name"], "instrument": waived["instrument"]}
    site.post("/waivers", subject="K1+200", verdict="unloading", **names, reason="Agreed with the designer")
    http.post("/tokens", json={"name": "Grafana", "projects": [KEY]}).raise_for_status()
    http.post("/invitations", json={"name": "Li", "role": "engineer", "projects": [KEY]}).raise_for_status()
    site.upload("Instrument,Type,Chainage,Offset (m)\nSP-3,Settlement plate,K1+400,0\n", "register.csv")
    site.post("/instruments", name="Mistake")
    site.request("DELETE", "/instruments/Mistake")
    site.request(
        "POST", "/notes", files={"photo": ("crack.jpg", picture(40, 30))}, data={"text": "A crack", "subject": "SP-1"}
    )
    site.request("PUT", "/drawing", content=picture(60, 40, "PNG"))
    site.request("PUT", "/stationery/logo", content=picture(40, 30))
    _contract_records(site)
    site.settle().request(
        "POST", "/reports", params={"progress": "first"}, json={"kind": "foundation", "foundation": "Block A"}
    )
    return site.settle()
