"""The design codes' limits, each with its clause and with how well that clause is known.

The methods take their defaults from here, and so do the settings, the conditions' citations and the manual's table.
"""

from dataclasses import dataclass
from typing import Literal

Known = Literal["text", "excerpt", "recalled", "own"]  # read in the code, seen in a quotation, only recalled, or ours
OWN = "softground's own"
PROJECTS_OWN = "the project's own"


@dataclass(frozen=True)
class Cited:
    value: float
    clause: str = OWN
    known: Known = "own"

    @property
    def source(self) -> str:
        return f"{self.clause} (recalled)" if self.known == "recalled" else self.clause


Limits = dict[str, Cited]  # by the name of the setting
_ROAD_RATES = "JTG D30-2015 7.7.13"
_ROAD_RESIDUALS = "JTG D30-2015 table 7.7.1-2"
_ROAD_UNLOADING = "JTG D30-2015 7.7.15"
_VACUUM_ENDS = "JTG/T 3610-2019 7.6.11"
_BUILDINGS = "GB 50007 table 5.3.4"

CODES: dict[str, Limits] = {
    "JGJ 79": {
        "settlement_mm_day": Cited(10.0, "JGJ 79-2012", "recalled"),
        "settlement_with_drains_mm_day": Cited(15.0, "JGJ 79-2012", "recalled"),
        "lateral_mm_day": Cited(5.0, "JGJ 79-2012", "recalled"),
        "required_factor_of_safety": Cited(1.2),
    },
    "JTG D30": {
        "settlement_mm_day": Cited(10.0, _ROAD_RATES, "text"),  # the stricter end of 10 to 15
        "lateral_mm_day": Cited(5.0, _ROAD_RATES, "text"),
        # For vane or cone strengths, with consolidation counted
        "required_factor_of_safety": Cited(1.3, "JTG D30-2015 table 7.7.1-1", "text"),
        "least_vacuum_kpa": Cited(70.0, "JTG D30-2015 7.7.6", "text"),
    },
    "TB 10035": {
        "settlement_mm_day": Cited(10.0, "TB 10035", "excerpt"),
        "lateral_mm_day": Cited(5.0, "TB 10035", "excerpt"),
        "required_factor_of_safety": Cited(1.2),
    },
}


def _road(residual_mm: float, consolidation: float = 0.0) -> Limits:
    """The code itself asks for no degree of consolidation."""
    return {
        "consolidation": Cited(consolidation),
        "residual_mm": Cited(residual_mm, _ROAD_RESIDUALS, "text"),
        "record_days": Cited(60.0, _ROAD_UNLOADING, "text"),
        "rate_mm_month": Cited(5.0, _ROAD_UNLOADING, "text"),
    }


def _ballasted(residual_mm: float) -> Limits:
    return {
        "consolidation": Cited(0.75),
        "residual_mm": Cited(residual_mm, "GB 55033", "excerpt"),
        "record_days": Cited(90.0),
        "rate_mm_month": Cited(4.1, "GB 55033", "excerpt"),  # 50 mm a year
    }


UNLOADING: dict[str, Limits] = {
    "highway": _road(300.0, consolidation=0.9),
    "highway_culvert": _road(200.0, consolidation=0.9),
    "highway_abutment": _road(100.0, consolidation=0.9),
    "highway_d30": _road(300.0),
    "highway_d30_culvert": _road(200.0),
    "highway_d30_abutment": _road(100.0),
    "highway_class2": _road(500.0),
    "highway_class2_culvert": _road(300.0),
    "highway_class2_abutment": _road(200.0),
    "railway_ballastless": {
        "consolidation": Cited(0.75, "TB 10621", "recalled"),
        "residual_mm": Cited(15.0, "TB 10621", "excerpt"),
        "record_days": Cited(90.0, "TB 10621", "excerpt"),
        "correlation": Cited(0.92, "TB 10621", "recalled"),
    },
    "railway_ballasted": _ballasted(200.0),
    "railway_ballasted_bridge": _ballasted(100.0),
    "vacuum": {
        "consolidation": Cited(0.8, _VACUUM_ENDS, "text"),
        "residual_mm": Cited(300.0, _ROAD_RESIDUALS, "text"),
        "record_days": Cited(60.0),
        "rate_mm_day": Cited(0.5, _VACUUM_ENDS, "text"),
        "rate_days": Cited(5, _VACUUM_ENDS, "text"),
    },
    "building": {
        "consolidation": Cited(0.9),
        "residual_mm": Cited(200.0, _BUILDINGS, "excerpt"),
        "record_days": Cited(60.0),
        "rate_mm_month": Cited(5.0),
    },
}

BUILDINGS: dict[str, Limits] = {
    "building_to_24_m": {"tilt_action": Cited(0.004, _BUILDINGS, "recalled")},
    "building_to_60_m": {
        "tilt_action": Cited(0.003, _BUILDINGS, "excerpt"),
        "mean_settlement_mm_action": Cited(200.0, _BUILDINGS, "excerpt"),
    },
    "frame": {"distortion_action": Cited(0.002, _BUILDINGS, "excerpt")},
    "frame_on_soft_soil": {"distortion_action": Cited(0.003, _BUILDINGS, "excerpt")},
    "masonry": {"distortion_action": Cited(0.002, _BUILDINGS, "excerpt")},
    "masonry_on_soft_soil": {"distortion_action": Cited(0.003, _BUILDINGS, "excerpt")},
    "crane_rails_along": {"distortion_action": Cited(0.004, _BUILDINGS, "excerpt")},
    "crane_rails_across": {"distortion_action": Cited(0.003, _BUILDINGS, "excerpt")},
}

# Under any code
GENERAL: Limits = {
    "tominaga_margin": Cited(0.5, "Lin, Guo and Zhang", "text"),
    "tominaga_ceiling": Cited(0.7, "Tominaga and Hashimoto", "recalled"),
    "matsuo_warning": Cited(0.8, "Matsuo and Kawamura", "recalled"),
    "matsuo_action": Cited(0.9, "Matsuo and Kawamura", "recalled"),
    "pore_pressure_ratio_warning": Cited(0.6),
    "pore_pressure_ratio_action": Cited(1.0),
    "preloading_days": Cited(180.0, "JTG D30-2015 7.7.6", "text"),
    "pull_out_factor_in_clay": Cited(2.0, "JTG/T D31-02-2013 6.6.7", "text"),
    "pull_out_factor": Cited(1.5, "JTG/T D31-02-2013 6.6.7", "text"),
    "least_anchorage_m": Cited(2.0, "JTG/T D31-02-2013 6.6.7", "text"),
    "pile_settlement_mm": Cited(40.0, "JTG/T 3512-2020 5.4.2", "text"),
    "least_plate_m2": Cited(0.25, "GB 50007 C.0.1", "excerpt"),
    "fewest_load_steps": Cited(8, "GB 50007 C.0.3", "excerpt"),
    "required_tests": Cited(3, "JTG/T D31-02-2013 7.5.7", "text"),
    "settled_mm_day": Cited(0.01, "JGJ/T 8-97", "excerpt"),  # the strictest of 0.01 to 0.04, by region
    "settled_days": Cited(100.0, "JGJ 8", "recalled"),
    "track_grade_percent": Cited(0.1, "TB 10621", "excerpt"),
    "road_grade_percent": Cited(0.5),
}


def rate_limit(code: str, name: str, has_drains: bool) -> Cited:
    """`name` is settlement_mm_day or lateral_mm_day."""
    limits = CODES.get(code, CODES["JTG D30"])
    with_drains = limits.get("settlement_with_drains_mm_day") if has_drains and name == "settlement_mm_day" else None
    return with_drains or limits[name]
