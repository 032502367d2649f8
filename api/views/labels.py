"""Words for the names in code, settings and results."""

from pipeline.alarms.wording import RULES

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
    "passed": ("ok", "Accepted"),
    "failed": ("action", "Failed"),
    "imported": ("ok", "Imported"),
    "delivered": ("ok", "Delivered"),
    "pending": ("waiting", "Waiting"),
    "cancelled": ("unknown", "Cancelled"),
}
SYMBOLS = {"ok": "✓", "warning": "▲", "action": "■", "unknown": "?", "waiting": "○"}
UNITS = {
    "mm_day": "mm/d",
    "mm_month": "mm/month",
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
}
WORDS = {
    **{rule: words[0] for rule, words in RULES.items() if not rule.startswith("differential")},
    "value_limit": "Limit on value",
    "rate_limit": "Limit on rate",
    "beta": "β",
    "beta1": "β1",
    "su": "Strength su",
    "phi": "φ",
    "phi_cu": "φcu",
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
    "measured_rate": "Measured pace",
    "every": "Once a",
    "html": "HTML",
    "docx": "Word",
    "xlsx": "Excel",
    "en": "English",
    "zh": "中文",
}


def label(name: str) -> tuple[str, str]:
    """Words and unit."""
    if name in WORDS:
        return WORDS[name], ""
    suffix = next((suffix for suffix in UNITS if name.endswith(f"_{suffix}")), "")
    stem = name.removesuffix(f"_{suffix}")
    words = WORDS.get(stem) or stem.replace("_", " ")
    return words if stem in WORDS else words[:1].upper() + words[1:], UNITS.get(suffix, "")
