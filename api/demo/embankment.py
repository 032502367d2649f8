"""A simulated embankment with the loads and soils of the Ligang trial (Lin, Guo and Zhang). No reading here is real."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.methods.common import Floats
from pipeline.methods.consolidation import load_ramps, ramp_consolidation
from pipeline.model.base import Json
from pipeline.model.subjects import Site

KEY = "demo"
ZONE = ZoneInfo("Asia/Shanghai")
FILL_KN_M3 = 17.7  # 107 kPa from 6.05 m
FINAL_HEIGHT_M = 6.05
FINISHED_LEVEL_M = 5.0
DECAY_PER_DAY = 0.026
MM_PER_KPA = {0.0: 4.3, 1.6: 3.8, 5.1: 1.5}  # by marker depth; 460 mm at the surface under 107 kPa
LAYERS = [
    {
        "name": "Crust",
        "thickness_m": 1.6,
        "unit_weight_kn_m3": 18.2,
        "su_kpa": 30,
        "phi_cu_deg": 18,
        "modulus_kpa": 3200,
        "cv_m2_year": 4,
        "ch_m2_year": 8,
    },
    {
        "name": "Mud",
        "thickness_m": 3.5,
        "unit_weight_kn_m3": 18.2,
        "su_kpa": 15,
        "phi_cu_deg": 16,
        "strength_ratio": 0.24,
        "modulus_kpa": 1400,
        "cv_m2_year": 4,
        "ch_m2_year": 8,
    },
    {
        "name": "Firm silt",
        "thickness_m": 4.8,
        "unit_weight_kn_m3": 18.9,
        "su_kpa": 60,
        "modulus_kpa": 3500,
        "cv_m2_year": 20,
    },
]
GROUND: Json = {
    "geometry": {"base_width_m": 30, "side_slope": 1.5},
    "fill": {"unit_weight_kn_m3": FILL_KN_M3, "cohesion_kpa": 10, "phi_deg": 30},
    "layers": LAYERS,
    "water_depth_m": 1.0,
    "drains": {"spacing_m": 1.6, "length_m": 6.5},
    "base_drains": True,
}


@dataclass(frozen=True)
class Story:
    number: int
    description: str
    days: int
    interval_days: int
    load_days: tuple[float, ...]
    load_kpa: tuple[float, ...]
    planned_lift_m: float | None = None
    yields_above_kpa: float = np.inf
    slip_method: str = "spencer"

    @property
    def section(self) -> str:
        return f"K0+{self.number}00"


STORIES = (
    Story(1, "Simulated: both stages placed and rested.", 340, 4, (0, 20, 110, 130), (0, 59.4, 59.4, 107)),
    Story(2, "Simulated: resting under the first stage.", 96, 3, (0, 20), (0, 59.4), planned_lift_m=1.0),
    Story(
        3,
        "Simulated: filled too fast.",
        26,
        1,
        (0, 16, 26),
        (0, 59.4, 100),
        planned_lift_m=0.4,
        yields_above_kpa=72,
        slip_method="lin",
    ),
)


def site(profiles: list[Json]) -> Site:
    sections, instruments = [], []
    for story in STORIES:
        n = story.number
        section: Json = {
            "name": story.section,
            "description": story.description,
            "chainage_m": 100 * n,
            **GROUND,
            "final_height_m": FINAL_HEIGHT_M,
            "finished_level_m": FINISHED_LEVEL_M,
            "planned_lift_m": story.planned_lift_m,
            "slip_method": story.slip_method,
        }
        sections.append(section)
        for name, kind, offset_m, depth_m in (
            (f"SP-{n}", "plate", 0, None),
            (f"DM-{n}A", "deep_marker", 2, 1.6),
            (f"DM-{n}B", "deep_marker", 4, 5.1),
            (f"ST-{n}L", "side_stake", -17, None),
            (f"IN-{n}R", "inclinometer", 16, None),
            (f"PZ-{n}", "piezometer", -3, 3.3),
            *([("FV-1", "vane", -6, None)] if n == 1 else []),
        ):
            instruments.append(
                {
                    "name": name,
                    "kind": kind,
                    "section": story.section,
                    "offset_m": offset_m,
                    **({"depth_m": depth_m} if depth_m else {}),
                }
            )
    description = "Simulated readings, with the loads and soils of the Ligang power station trial (Lin, Guo and Zhang)."
    project = {
        "key": KEY,
        "name": "Ligang example",
        "timezone": ZONE.key,
        "simulated": True,
        "description": description,
        "profiles": profiles,
    }
    return Site.model_validate({"project": project, "sections": sections, "instruments": instruments})


def _response(story: Story, days: Floats) -> tuple[Floats, Floats, Floats]:
    """Load, the consolidated part of it, and the plastic flow in mm."""
    starts, ends, sizes = load_ramps(story.load_days, story.load_kpa)
    load_kpa = np.interp(days, story.load_days, story.load_kpa)
    flow_mm = np.cumsum(np.maximum(load_kpa - story.yields_above_kpa, 0) * 0.9 * story.interval_days)
    return load_kpa, ramp_consolidation(days, starts, ends, DECAY_PER_DAY) @ sizes, flow_mm


def files(last_round: datetime) -> dict[str, str]:
    random = np.random.default_rng(1991)
    rows: dict[str, list[str]] = defaultdict(list)
    depths = np.arange(0.5, 10.1, 0.5)
    bulge = np.exp(-(((depths - 3) / 2.2) ** 2))
    tilt = bulge - np.append(bulge[1:], 0)
    for story in STORIES:
        n, days = story.number, np.arange(0.0, story.days + 1, story.interval_days)
        for day, load, consolidated, flow in zip(days, *_response(story, days), strict=True):
            time = f"{last_round - timedelta(days=days[-1] - day):%Y-%m-%d %H:%M}"
            plate, upper, lower = (
                mm * (0.9 * consolidated + 0.1 * load) + random.normal(0, 0.8) * (day > 0) for mm in MM_PER_KPA.values()
            )
            lateral = 0.2 * consolidated + 0.2 * load + flow
            rows["plates"].append(
                f"SP-{n},{time},{plate + 0.6 * flow:.1f},"
                f"{max(load / FILL_KN_M3 + random.normal(0, 0.02) * (day > 0), 0):.2f}"
            )
            rows["deep-markers"] += [f"DM-{n}A,{time},{upper + 0.5 * flow:.1f}", f"DM-{n}B,{time},{lower:.1f}"]
            rows["side-stakes"].append(f"ST-{n}L,{time},{0.8 * lateral + random.normal(0, 0.5) * (day > 0):.1f}")
            rows["piezometers"].append(
                f"PZ-{n},{time},{22.6 + 0.6 * (load - consolidated) + 0.2 * flow + random.normal(0, 0.3):.1f}"
            )
            faces = np.round(50 * (lateral * tilt + np.sin(depths)) + random.normal(0, 1.5, (2, len(depths))))
            rows["inclinometers"] += [
                f"IN-{n}R,{time},{z},{a + 6:.0f},{6 - b:.0f},25000" for z, a, b in zip(depths, *faces, strict=True)
            ]
    for day, crust, mud in ((0, 30, 15), (108, 45, 29), (330, 61, 43)):
        time = f"{last_round - timedelta(days=STORIES[0].days - day):%Y-%m-%d %H:%M}"
        rows["vanes"] += [
            f"FV-1,{time},{z},{(crust if z < 1.6 else mud) + random.normal(0, 1):.1f}" for z in (1, 2, 3, 4, 5)
        ]
    headers = {
        "plates": "settlement_mm,fill_height_m",
        "deep-markers": "settlement_mm",
        "side-stakes": "lateral_mm",
        "piezometers": "pore_pressure_kpa",
        "inclinometers": "depth_m,a0,a180,probe_constant",
        "vanes": "depth_m,vane_kpa",
    }
    return {
        f"simulated-{name}.csv": "\n".join([f"instrument,time,{header}", *rows[name], ""])
        for name, header in headers.items()
    }
