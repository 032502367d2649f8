"""Twelve more simulated sections, set up as a contract is: by a register, a profile, and sheets with a column each."""

from datetime import datetime, timedelta

import numpy as np

from api.demo.embankment import DECAY_PER_DAY, FILL_KN_M3, GROUND, MM_PER_KPA
from pipeline.methods.consolidation import load_ramps, ramp_consolidation
from pipeline.model.base import Json
from pipeline.model.places import written_chainage

INTERVAL_DAYS = 7
FILL_KPA = 56.0
ROAD_KPA = 44.0
FORMATION_KPA = 37.0
UNLOADING_DAY = 294
# The same programme everywhere, begun at different times: fill, hold, unload, pave.
LOAD_DAYS = (0, 28, UNLOADING_DAY, 301, 350, 364)
LOAD_KPA = (0, FILL_KPA, FILL_KPA, FORMATION_KPA, FORMATION_KPA, ROAD_KPA)
REBOUND_SHARE = 0.1
CREEP_MM = 20.0  # for each e-fold of time, once the surcharge is off
PROFILE: Json = {
    "name": "Tidal flat",
    "from_m": 400,
    "to_m": 1500,
    **GROUND,
    "final_height_m": round(FILL_KPA / FILL_KN_M3, 2),
    "unloading": {"service_load_kpa": ROAD_KPA},
}
# By chainage: days since filling began, and how soft the ground is. A buried channel crosses at K0+700.
SECTIONS = {
    400: (280, 1.0),
    500: (280, 1.05),
    600: (280, 1.25),
    700: (224, 1.7),
    800: (224, 1.3),
    900: (140, 1.0),
    1000: (140, 0.9),
    1100: (84, 0.85),
    1200: (84, 0.8),
    1300: (336, 0.8),
    1400: (770, 0.9),
    1500: (770, 1.2),
}
# By the end of its name: kind, offset, and its share of the centre's settlement
INSTRUMENTS = {
    "SL": ("Side stake", -17, 0.07),
    "L": ("Plate", -8, 0.8),
    "C": ("Plate", 0, 1.0),
    "R": ("Plate", 8, 0.83),
    "SR": ("Side stake", 17, 0.08),
}


def _register() -> str:
    rows = [
        f"{written_chainage(along_m)}-{ending},{kind},{written_chainage(along_m)},{offset_m}"
        for along_m in SECTIONS
        for ending, (kind, offset_m, _) in INSTRUMENTS.items()
    ]
    return "\n".join(["Instrument,Type,Chainage,Offset (m)", *rows, ""])


def _sheet(title: str, columns: dict[str, list[str]], last_round: datetime) -> str:
    """Every column ends on the last round."""
    rounds = max(map(len, columns.values()))
    times = [f"{last_round - timedelta(days=INTERVAL_DAYS * back):%Y-%m-%d %H:%M}" for back in range(rounds)][::-1]
    padded = [[""] * (rounds - len(column)) + column for column in columns.values()]
    return "\n".join([title, ",".join(["Date", *columns]), *map(",".join, zip(times, *padded, strict=True)), ""])


def files(last_round: datetime) -> dict[str, str]:
    random = np.random.default_rng(1992)
    sheets: dict[str, dict[str, list[str]]] = {"Plate": {}, "Side stake": {}, "Fill": {}}
    starts, ends, sizes = load_ramps(LOAD_DAYS[:2], LOAD_KPA[:2])
    for along_m, (elapsed_days, softness) in SECTIONS.items():
        section, days = written_chainage(along_m), np.arange(0.0, elapsed_days + 1, INTERVAL_DAYS)
        load_kpa = np.interp(days, LOAD_DAYS, LOAD_KPA)
        consolidated_kpa = ramp_consolidation(days, starts, ends, DECAY_PER_DAY / softness) @ sizes
        pressed_mm = MM_PER_KPA[0] * ((1 - REBOUND_SHARE) * consolidated_kpa + REBOUND_SHARE * load_kpa)
        centre_mm = softness * (pressed_mm + CREEP_MM * np.log(np.maximum(days / LOAD_DAYS[-1], 1)))
        sheets["Fill"][section] = [f"{load / FILL_KN_M3:.2f}" for load in load_kpa]
        for ending, (kind, _, share) in INSTRUMENTS.items():
            read_mm = share * centre_mm + random.normal(0, 0.6, len(days)) * (days > 0)
            sheets[kind][f"{section}-{ending}"] = [f"{value:.1f}" for value in read_mm]
    return {
        "simulated-register.csv": _register(),
        "simulated-fill-sheet.csv": _sheet("Fill height (m)", sheets["Fill"], last_round),
        "simulated-plate-sheet.csv": _sheet("Cumulative settlement (mm)", sheets["Plate"], last_round),
        "simulated-stake-sheet.csv": _sheet("Lateral displacement (mm)", sheets["Side stake"], last_round),
    }
