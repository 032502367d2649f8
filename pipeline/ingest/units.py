"""Units as people write them."""

import re
import unicodedata

LENGTH_M = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
PRESSURE_KPA = {
    "kPa": 1.0,
    "MPa": 1000.0,
    "Pa": 0.001,
    "bar": 100.0,
    "mbar": 0.1,
    "psi": 6.894757,
    "psf": 0.04788026,
    "ksf": 47.88026,
    "t/m2": 9.80665,
    "kgf/cm2": 98.0665,
    "mH2O": 9.80665,
    "mmHg": 0.1333224,
    "cmHg": 1.333224,
}
FORCE_KN = {"kN": 1.0, "MN": 1000.0, "t": 9.80665, "kip": 4.448222, "lbf": 0.004448222}
DURATION_DAYS = {"d": 1.0, "h": 1 / 24, "min": 1 / 1440, "week": 7.0}
_SPELLINGS = {
    "mm": "millimeter millimeters millimetre millimetres 毫米",
    "cm": "centimeter centimeters centimetre centimetres 厘米 公分",
    "m": "meter meters metre metres 米 公尺 mod maod mnap masl mrl mbgl",
    "in": "inch inches",
    "ft": "feet foot",
    "kPa": "kn/m2 千帕",
    "mbar": "hpa",
    "t/m2": "tf/m2",
    "kgf/cm2": "kg/cm2",
    "t": "tonne tonnes tf tonf 吨",
    "kip": "kips",
    "d": "day days 天 日 일",
    "h": "hr hrs hour hours 小时",
    "min": "mins minute minutes 分钟 分",
    "week": "weeks 周",
    "Hz": "",
    "digits": "digit",
    "°C": "c degc",
}
UNITS = {unit.casefold(): unit for unit in (*PRESSURE_KPA, *FORCE_KN)} | {
    spelling.casefold(): unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())
}
RATE = "rate"
_ANY = "|".join(re.escape(spelling) for spelling in sorted(UNITS, key=len, reverse=True))
_RATE = re.compile(
    r"(?<![a-z])(mm|cm|m|kpa|毫米)\s*(/|_per_|·|\.|\s|_)\s*(d|days?|天|日|일|h|wk|week|mo|month|月|yr?|year|a)(?![a-z])",
    re.I,
)
_BRACKETED = re.compile(
    rf"[(\[{{【]\s*(?:(?:units?|单位|단위)\s*[:=]?\s*|in\s+)?({_ANY})(?:\s*[,;][^)\]]*|\s+(?:od|aod|nap|bgl|asl))?\s*[)\]}}】]",
    re.I,
)
_TRAILING = re.compile(rf"(?:^|\sin\s|[\s_/,.-]|(?<=[^\x00-\x7f])(?=[a-z]))\s*({_ANY})\s*$", re.I)
_CAMEL = re.compile(r"(?<=[a-z]{3})(Mm|Cm|M|Kpa|KPa|Kn|KN)$")


def tidy(text: str) -> str:
    """Full-width forms to plain ones, invisible characters out, white space folded."""
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\xad]", "", unicodedata.normalize("NFKC", text))
    return " ".join(text.split())


def unit_named(text: str) -> str | None:
    return UNITS.get(tidy(text).strip("()[] ").casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """A header without its unit, and the unit."""
    if _RATE.search(header):
        return header, RATE
    match = _BRACKETED.search(header) or _TRAILING.search(header) or _CAMEL.search(header)
    if match is None:
        return header, None
    return f"{header[: match.start()]} {header[match.end() :]}".strip(), UNITS[match[1].casefold()]


def scale_table(quantity: str) -> dict[str, float]:
    """Factors from each unit that a quantity may come in to the one in its name."""
    match quantity.rpartition("_")[2]:
        case "mm":
            return {unit: round(metres * 1000, 6) for unit, metres in LENGTH_M.items()}
        case "m":
            return LENGTH_M
        case "kpa":
            return PRESSURE_KPA
        case "kn":
            return FORCE_KN
    return {}
