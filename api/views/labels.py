"""Words for the names in code, settings and results."""

from functools import cache

from api.views.fields import leaves
from pipeline.alarms.wording import CONDITIONS, RULES
from pipeline.ingest.options import ImportOptions
from pipeline.model.site import Project
from pipeline.model.subjects import MODELS

# status: how it is drawn, and its word
STATUSES = {
    "ok": ("ok", "OK"),
    "warning": ("warning", "Warning"),
    "action": ("action", "Action"),
    "unknown": ("unknown", "Unknown"),
    "refused": ("unknown", "Refused"),
    "doubtful": ("warning", "Doubtful"),
    "yes": ("ok", "May fill"),
    "no": ("action", "Do not fill"),
    "ready": ("ok", "Ready"),
    "not_ready": ("waiting", "Not yet"),
    "met": ("ok", "Met"),
    "waived": ("warning", "Waived"),
    "yes_by_waiver": ("warning", "May fill, by waiver"),
    "ready_by_waiver": ("warning", "Ready, by waiver"),
    "passed_by_waiver": ("warning", "Accepted, by waiver"),
    "passed": ("ok", "Accepted"),
    "failed": ("action", "Failed"),
    "imported": ("ok", "Imported"),
    "delivered": ("ok", "Delivered"),
    "pending": ("waiting", "Waiting"),
    "cancelled": ("unknown", "Cancelled"),
    "maintenance": ("unknown", "Under maintenance"),
    "not_read": ("unknown", "Not read"),
    "has_alarmed": ("warning", "Alarmed"),
    "void": ("waiting", "Void"),
}
SYMBOLS = {"ok": "✓", "warning": "▲", "action": "■", "unknown": "?", "waiting": "○"}
UNITS = {
    "mm_day": "mm/d",
    "mm_month": "mm/month",
    "kpa_mm": "kPa/mm",
    "kpa_m": "kPa/m",
    "kn_m3": "kN/m³",
    "kn_m": "kN/m",
    "m2_year": "m²/year",
    "m3_year": "m³/year",
    "m_s": "m/s",
    "mm": "mm",
    "m": "m",
    "kpa": "kPa",
    "gpa": "GPa",
    "kn": "kN",
    "deg": "°",
    "days": "days",
    "hours": "hours",
    "years": "years",
    "minutes": "minutes",
    "m2": "m²",
}
WORDS = {
    "su_gradient": "Rise of su with depth",
    "column_su": "Columns' shear strength",
    "column_phi": "Columns' φ",
    "left_side_slope": "Left side slope, 1 in",
    "left_toe": "Left toe from the centre line",
    **{rule: words[0] for rule, words in RULES.items() if not rule.startswith("differential")},
    "value_limit": "Limit on value",
    "rate_limit": "Limit on rate",
    "sound_readings": CONDITIONS["sound_readings"],
    "in_service": CONDITIONS["in_service"],
    "escalation": "Second list",
    "escalate_after": "To the second list after",
    "misdated": "Wrong date",
    "knock": "Knocked",
    "gap": "Gap at a new baseline",
    "beta": "β",
    "beta1": "β1",
    "su": "Strength su",
    "phi": "φ",
    "phi_cu": "φcu",
    "compression_index": "Cc",
    "recompression_index": "Cr",
    "void_ratio": "e0",
    "creep_index": "Cα",
    "ocr": "OCR",
    "root_time_bend": "Still a parabola",
    "window": "Length of the window",
    "cv": "cv",
    "ch": "ch",
    "kh": "kh",
    "strength_ratio": "cu/p",
    "permeability_ratio": "kh/ks",
    "tominaga_alpha1": "Tominaga α1",
    "pile_factor": "λ",
    "soil_factor": "α",
    "lateral": "Lateral movement",
    "differential": "Differential settlement",
    "residual": "Residual settlement",
    "record": "Length of record",
    "hyperbolic_two_point": "Hyperbolic, two-point",
    "three_point": "Three-point",
    "share_seen": "Share of the settlement seen",
    "primary_seen": "Share of consolidation seen",
    "late_to_early_rate": "Late rate over early rate",
    "side_slope": "Side slope, 1 in",
    "base_drains": "Drains at its base",
    "tan_factor": "Tan's factor",
    "poisson": "Poisson's ratio",
    "start": "Window start",
    "end": "Window end",
    "kpa_per_digit": "kPa per digit",
    "kpa_per_digit_squared": "kPa per digit²",
    "kpa_per_c": "kPa per °C",
    "temperature_c": "Temperature, °C",
    "zero_temperature_c": "Zero temperature, °C",
    "cfg": "CFG",
    "cfg_in_gravel": "CFG in gravel",
    "fit": "Fit window",
    "on": "Applies to",
    "pile_capacity": "Pile capacity",
    "dmy": "Day, month, year",
    "mdy": "Month, day, year",
    "ymd": "Year, month, day",
    "down_positive": "Down is positive",
    "down_negative": "Down is negative",
    "keep": "Keep the stored values",
    "replace": "Take the file's values",
    "settlement_step": "Settlement since the last reading",
    "lateral_step": "Lateral movement since the last reading",
    "lateral_cumulative": "Displacement summed from the bottom",
    "lateral_incremental": "Displacement of each interval",
    "fill_lift": "Thickness of each lift",
    "apart": "Different instruments",
    "together": "One instrument",
    "measured_rate": "Measured pace",
    "every": "Once a",
    "html": "HTML",
    "docx": "Word",
    "xlsx": "Excel",
    "en": "English",
    "zh": "中文",
    "from": "From chainage",
    "to": "To chainage",
    "base_width": "Base width, toe to toe",
    "since": "Start",
    "profiles": "Soil profiles",
    "modulus_kpa": "Constrained modulus Es (kPa)",
    "alpha": "α",
    "alpha1": "α1",
    "alpha2": "α2",
    "t1": "t1",
    "t2": "t2",
    "x": "x",
    "y": "y",
    "days": "Days",
    "at_day": "On day",
    "at": "Settlement on that day",
    "at_interval": "Its range",
    "finals": "Predicted final settlements",
    "load_days": "Days of the load history",
    "face_0": "Reading, face 0",
    "face_180": "Reading, face 180",
    "capacity_at_beta_1": "Capacity with β = 1",
    "error_at_beta_1": "Error with β = 1",
    "surface_x": "Outline, x",
    "surface_y": "Outline, y",
    "ok": "OK",
    "dingtalk": "DingTalk",
    "wecom": "WeCom",
    "json": "JSON",
}


def is_setting(name: str) -> bool:
    last = name.rpartition(".")[2]
    return last in WORDS or last in _setting_names() or last.endswith(tuple(f"_{suffix}" for suffix in UNITS))


@cache
def _setting_names() -> set[str]:
    fields = [one for model in (Project, ImportOptions, *MODELS.values()) for one in leaves(model)]
    fields += [part for one in fields if one.record for part in leaves(one.record)]
    return {part for one in fields for part in one.path.split(".")}


def label(name: str) -> tuple[str, str]:
    """Words and unit."""
    if name in WORDS:
        return WORDS[name], ""
    suffix = next((suffix for suffix in UNITS if name.endswith(f"_{suffix}")), "")
    stem = name.removesuffix(f"_{suffix}")
    words = WORDS.get(stem) or stem.replace("_", " ")
    return words if stem in WORDS else words[:1].upper() + words[1:], UNITS.get(suffix, "")
