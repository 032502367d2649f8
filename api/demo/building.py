"""A simulated L-shaped building of six storeys, with soft ground under the end of one wing."""

from datetime import datetime, timedelta

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.rafts.system import System
from pipeline.model.foundations import Structure
from pipeline.model.site import Instrument

NAME = "Depot office"
FILE = "simulated-building-marks.csv"
BAY_M = 6
FLOORS_KPA = 6 * 13.0
ORIGIN_M = (520.0, 90.0)
GRID = [(x, y) for y in range(5) for x in range(6) if x <= 2 or y <= 2]
MARKS = [(0, 0), (2, 0), (4, 0), (5, 0), (5, 2), (3, 2), (2, 2), (2, 4), (0, 4), (0, 2), (1, 1), (4, 1)]
FINAL_KN_M3 = 1400.0
SOFT_CORNER_M = (31.0, 0.0)
SOFTEST_BETA = 0.6
SOFT_REACH_M = 12.0
DAYS = np.arange(0.0, 421, 14)
TIME_CONSTANT_DAYS = 170.0
NOISE_MM = 0.4


def _column(x: int, y: int) -> dict[str, object]:
    """It carries a quarter of each bay that it touches."""
    bays = sum({(x + dx, y), (x, y + dy), (x + dx, y + dy)} <= set(GRID) for dx in (-1, 1) for dy in (-1, 1))
    load_kn = FLOORS_KPA * BAY_M**2 * bays / 4 + 300 * (bays < 4)  # with the outer wall
    return {"name": f"{'ABCDE'[y]}{x + 1}", "x_m": 1 + BAY_M * x, "y_m": 1 + BAY_M * y, "load_kn": load_kn}


STRUCTURE = Structure.model_validate(
    {
        "name": NAME,
        "description": "Simulated. The ground under the end of the east wing is softer than the rest.",
        "raft": {
            "thickness_m": 0.6,
            "pressure_kpa": 15,
            "origin_easting_m": ORIGIN_M[0],
            "origin_northing_m": ORIGIN_M[1],
        },
        "outline": [{"x_m": x, "y_m": y} for x, y in ((0, 0), (32, 0), (32, 14), (14, 14), (14, 26), (0, 26))],
        "columns": [_column(x, y) for x, y in GRID],
        "frame": {"storeys": 6, "column_width_m": 0.5, "beam_width_m": 0.3, "beam_depth_m": 0.6},
        "tilt_warning": 0.003,
        "tilt_action": 0.004,
        "final_tilt_warning": 0.003,
        "final_tilt_action": 0.004,
        "moment_knm_m_warning": 650,
        "moment_knm_m_action": 850,
        "column_gain_percent_warning": 20,
    }
)
PLACES_M = 1.0 + BAY_M * np.array(MARKS)
INSTRUMENTS = [
    Instrument(name=f"M{number:02}", structure=NAME, easting_m=easting_m, northing_m=northing_m)
    for number, (easting_m, northing_m) in enumerate((PLACES_M + ORIGIN_M).tolist(), 1)
]


def true_beta(places_m: Floats) -> Floats:
    return np.asarray(1 - (1 - SOFTEST_BETA) * np.exp(-((np.hypot(*(places_m - SOFT_CORNER_M).T) / SOFT_REACH_M) ** 2)))


def readings(last_round: datetime) -> str:
    raft, random = STRUCTURE.as_raft(), np.random.default_rng(1994)
    assert raft
    system = System(raft, FINAL_KN_M3)
    final_m = system.solve(FINAL_KN_M3 * true_beta(system.mesh.nodes_m)).settlement_m
    final_mm, lines = 1000 * system.mesh.interpolation(PLACES_M) @ final_m, ["instrument,time,settlement_mm"]
    for day in DAYS:
        read_mm = final_mm * -np.expm1(-day / TIME_CONSTANT_DAYS) + random.normal(0, NOISE_MM, len(MARKS)) * (day > 0)
        time = last_round - timedelta(days=DAYS[-1] - day)
        lines += [f"{one.name},{time:%Y-%m-%d %H:%M},{mm:.1f}" for one, mm in zip(INSTRUMENTS, read_mm, strict=True)]
    return "\n".join([*lines, ""])
