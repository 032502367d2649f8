"""A simulated reclamation of three zones: one under surcharge, one under vacuum, and one that is being filled."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from api.demo.embankment import FILL_KN_M3, GROUND, ZONE
from pipeline.methods.common import Floats
from pipeline.methods.consolidation import load_ramps, ramp_consolidation
from pipeline.model.subjects import Site

KEY = "demo-reclamation"
INTERVAL_DAYS = 7
DECAY_PER_DAY = 0.016
MM_PER_KPA = 9.0
WIDTH_M = 150
DEPTH_M = 100
ORIGIN_M = (52_000, 18_000)
EDGE = "C east edge"


@dataclass(frozen=True)
class Works:
    name: str
    days: int
    load_days: tuple[float, ...]
    fill_m: tuple[float, ...]
    vacuum_kpa: float = 0.0
    settings: tuple[tuple[str, object], ...] = ()


CONTRACT = {"consolidation_by": "asaoka", "rate_mm_day": 1.0, "rate_days": 14, "surcharge_m": 1.5}
WORKS = (
    Works("A", 364, (0, 56), (0, 5.0), settings=(("unloading", CONTRACT), ("final_height_m", 5.0))),
    Works(
        "B",
        112,
        (0, 7),
        (0, 1.0),
        82,
        (("unloading", {"preset": "vacuum"}), ("design_vacuum_kpa", 80), ("final_height_m", 1.0)),
    ),
    Works("C", 63, (0, 63), (0, 2.0), settings=(("edges", [EDGE]), ("final_height_m", 5.0), ("planned_lift_m", 0.4))),
)


def _outline_m(number: int) -> list[tuple[float, float]]:
    west, south = ORIGIN_M[0] + number * WIDTH_M, ORIGIN_M[1]
    return [(west, south), (west + WIDTH_M, south), (west + WIDTH_M, south + DEPTH_M), (west, south + DEPTH_M)]


def _places(number: int) -> dict[str, tuple[int, int]]:
    """On a 50 m grid, from the origin."""
    grid = [(number * WIDTH_M + x_m, y_m) for y_m in (25, 75) for x_m in (25, 75, 125)]
    return {f"{WORKS[number].name}-{at}": place for at, place in enumerate(grid, 1)}


SITE = Site.model_validate(
    {
        "project": {
            "key": KEY,
            "name": "Reclamation example",
            "timezone": ZONE.key,
            "simulated": True,
            "description": "Simulated readings of a small reclamation.",
        },
        "sections": [
            *(
                {"name": works.name, "outline_m": _outline_m(number), "fill": GROUND["fill"], **dict(works.settings)}
                for number, works in enumerate(WORKS)
            ),
            {"name": EDGE, **GROUND, "geometry": {"base_width_m": 120, "side_slope": 3}, "final_height_m": 5.0},
        ],
        "instruments": [
            *(
                {"name": name, "easting_m": ORIGIN_M[0] + x_m, "northing_m": ORIGIN_M[1] + y_m}
                for number in range(len(WORKS))
                for name, (x_m, y_m) in _places(number).items()
            ),
            {"name": "VG-B", "kind": "vacuum_gauge", "section": "B"},
            {"name": "E-1", "section": EDGE, "offset_m": 0},
            {"name": "E-2", "kind": "side_stake", "section": EDGE, "offset_m": 62},
        ],
    }
)


def _consolidated_kpa(works: Works, days: Floats, thickness: float) -> Floats:
    load_kpa = FILL_KN_M3 * thickness * np.array(works.fill_m) + works.vacuum_kpa * (np.array(works.load_days) > 0)
    starts, ends, sizes = load_ramps(works.load_days, load_kpa)
    return np.asarray(ramp_consolidation(days, starts, ends, DECAY_PER_DAY) @ sizes)


def files(last_round: datetime) -> dict[str, str]:
    random, plates, others = np.random.default_rng(1993), [], []
    for number, works in enumerate(WORKS):
        days = np.arange(0.0, works.days + 1, INTERVAL_DAYS)
        times = [f"{last_round - timedelta(days=works.days - day):%Y-%m-%d %H:%M}" for day in days]
        places = _places(number) | ({"E-1": (3 * WIDTH_M - 40, 50)} if works.name == "C" else {})
        for name, (x_m, y_m) in places.items():
            softness, thickness = (
                1 + 0.3 * np.sin(x_m / 70 + y_m / 60),
                0.92 + 0.0016 * y_m,
            )  # the seabed falls northward
            settled_mm = MM_PER_KPA * softness * _consolidated_kpa(works, days, thickness)
            settled_mm += random.normal(0, 0.8, len(days)) * (days > 0)
            fill_m = thickness * np.interp(days, works.load_days, works.fill_m)
            plates += [f"{name},{time},{mm:.1f},{m:.2f}" for time, mm, m in zip(times, settled_mm, fill_m, strict=True)]
            if name == "E-1":
                moved_mm = 0.12 * settled_mm + random.normal(0, 0.5, len(days)) * (days > 0)
                others += [f"E-2,{time},{mm:.1f}," for time, mm in zip(times, moved_mm, strict=True)]
        if works.vacuum_kpa:
            read_kpa = (works.vacuum_kpa + random.normal(0, 0.7, len(days))) * (days > 0)
            others += [f"VG-B,{time},,{kpa + 0:.1f}" for time, kpa in zip(times, read_kpa, strict=True)]
    return {
        "simulated-plates.csv": "\n".join(["instrument,time,settlement_mm,fill_height_m", *plates, ""]),
        "simulated-gauges.csv": "\n".join(["instrument,time,lateral_mm,vacuum_kpa", *others, ""]),
    }
