"""Units as people write them."""

import re
import unicodedata

LENGTH_M = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
DIVISIONS_MM = {"0.1mm": 0.1, "0.01mm": 0.01, "0.001mm": 0.001}  # of a dial gauge or a precise level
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
    "cmH2O": 0.0980665,
    "mmH2O": 0.00980665,
    "ftH2O": 2.989067,
    "inH2O": 0.2490889,
    "mmHg": 0.1333224,
    "cmHg": 1.333224,
}
FORCE_KN = {"kN": 1.0, "MN": 1000.0, "t": 9.80665, "kip": 4.448222, "lbf": 0.004448222}
DURATION_DAYS = {"d": 1.0, "h": 1 / 24, "min": 1 / 1440, "week": 7.0}
_SPELLINGS = {
    "mm": "millimeter millimeters millimetre millimetres 毫米 公釐 мм มม มม.",
    "cm": "centimeter centimeters centimetre centimetres 厘米 公分 см ซม ซม.",
    "m": "meter meters metre metres 米 公尺 м ม. เมตร",
    "in": "inch inches",
    "ft": "feet foot",
    "kPa": "kn/m2 千帕 кпа",
    "mbar": "hpa",
    "t/m2": "tf/m2",
    "kgf/cm2": "kg/cm2",
    "t": "tonne tonnes ton tons mt tf tonf 吨 tấn",
    "kip": "kips",
    "d": "day days 天 日 일 dagen tage jours días dias hari ngày วัน сут",
    "h": "hr hrs hour hours 小时",
    "min": "mins minute minutes 分钟 分",
    "week": "weeks 周",
    "Hz": "",
    "digits": "digit",
    "°C": "c degc",
}
UNITS = {unit.casefold(): unit for unit in (*PRESSURE_KPA, *FORCE_KN, *DIVISIONS_MM)} | {
    spelling.casefold(): unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())
}
RATE = "rate"
_ANY = "|".join(re.escape(spelling) for spelling in sorted(UNITS, key=len, reverse=True))
_RATE = re.compile(
    r"(?<![a-z])(mm|cm|m|kpa|毫米)\s*(?:/|[_ ]per[_ ]|·|\.|\s|_)\s*"
    r"(d|days?|天|日|일|h|wk|week|mo|month|月|yr?|year|a|dag|tag|j|jour|d[ií]a|hari|ngày)"
    r"(?![a-z])",
    re.I,
)
_DATUMS = r"a?od[nm]?|pd|hkpd|[ac]d|acd|ahd|nap|taw|ngf|n[h]?n|a?msl|a\.?s\.?l\.?|rl|el|bgl|navd ?(?:88)?|ngvd ?(?:29)?"
_ON_A_DATUM = re.compile(
    rf"(?<![a-z0-9])(?:(m|ft)[ .,+]{{0,3}}(?:(?:above|below) (?:\w+ )?(?:datum|level)|{_DATUMS})"
    r"|(?:el|rl)[ .,+]+(m)(?= ?\)))"
    r"(?![a-z0-9]| ?[-_#]\d)",
    re.I,
)
_OF_WATER = re.compile(
    r"(?<![a-z])(mm|cm|m|ft|in|metres?|meters?|feet|米)[ _.]?"
    r"(?:(?:head )?(?:of )?(?:water|h2o)(?: head| column)?|w\.?[cgs]\.?|水柱|水头)"
    r"(?![a-z])",
    re.I,
)
_DIVISIONS = re.compile(r"(?:(?<=[(\[])[x×*] ?)?(?<![\d.])(0\.0{0,2}1) ?(?:mm|毫米)", re.I)
_BRACKETED = re.compile(
    rf"[(\[{{【]\s*(?:(?:units?|单位|単位|單位|단위)\s*[:=]?\s*|in\s+)?({_ANY})(?:\s*[,;][^)\]]*)?\s*[)\]}}】]",
    re.I,
)
_TRAILING = re.compile(rf"(?:^|\sin\s|[\s_/,.-]|(?<=[^\x00-\x7f])(?=[a-z]))\s*({_ANY})\s*$", re.I)
_CAMEL = re.compile(r"(?<=[a-z]{3})(Mm|Cm|M|Kpa|KPa|Kn|KN)$")


def tidy(text: str) -> str:
    """Full-width forms to plain ones, invisible characters out, white space folded."""
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\xad]", "", unicodedata.normalize("NFKC", text))
    return " ".join(text.split())


def _plainly(text: str) -> str:
    """Metres on any datum are metres, and a height of water is a unit of pressure."""
    text = _DIVISIONS.sub(r"\1mm", text)
    text = _OF_WATER.sub(lambda match: f"{UNITS[match[1].casefold()]}H2O", text)
    return _ON_A_DATUM.sub(lambda match: (match[1] or match[2]).lower(), text)


def unit_named(text: str) -> str | None:
    return UNITS.get(_plainly(tidy(text)).strip("()[] ").casefold())


def _ends_a_name(header: str, match: re.Match[str]) -> bool:
    """The C of K1+000-C or of Plate C is no unit, nor the M of SP1-M."""
    letter, before = match[1], header[: match.start(1)]
    if len(letter) > 1 or not letter.isascii():
        return False
    if letter in "cC":
        return not re.search("temp|therm|温|온도", before, re.I)
    return bool(re.search(r"\d-$", before) or (letter.isupper() and re.search(r"\d[\s_.-]*$", before)))


def split_unit(header: str) -> tuple[str, str | None]:
    """A header without its unit, and the unit."""
    header = _plainly(header)
    if _RATE.search(header):
        return header, RATE
    trailing = _TRAILING.search(header)
    match = _BRACKETED.search(header) or (None if not trailing or _ends_a_name(header, trailing) else trailing)
    if (match := match or _CAMEL.search(header)) is None:
        return header, None
    return f"{header[: match.start()]} {header[match.end() :]}".strip(), UNITS[match[1].casefold()]


def length_per_day(header: str) -> str | None:
    """The unit of length in a daily rate's unit."""
    match = _RATE.search(header)
    unit = UNITS[match[1].casefold()] if match and UNITS.get(match[2].casefold()) == "d" else None
    return unit if unit in LENGTH_M else None


def scale_table(quantity: str) -> dict[str, float]:
    """Factors from each unit that a quantity may come in to the one in its name."""
    match quantity.rpartition("_")[2]:
        case "mm":
            return {unit: round(metres * 1000, 6) for unit, metres in LENGTH_M.items()} | DIVISIONS_MM
        case "m":
            return LENGTH_M
        case "kpa":
            return PRESSURE_KPA
        case "kn":
            return FORCE_KN
    return {}


def factor_to(quantity: str, unit: str | None) -> float | None:
    """None where the unit is none of this quantity's. A pore pressure in a unit of length is that height of water."""
    table = scale_table(quantity)
    if quantity in ("pore_pressure_kpa", "excess_pressure_kpa") and unit in LENGTH_M:
        unit = f"{unit}H2O"
    return table.get(unit or "") if table else 1.0


def unit_option(quantity: str) -> str:
    """The option that answers for a quantity's unit."""
    return {"mm": "unit", "m": "length_unit"}.get(quantity.rpartition("_")[2], "load_unit")


def unit_choices(quantity: str) -> tuple[str, ...]:
    """The one in the quantity's name first."""
    table = scale_table(quantity)
    usual = [unit for unit in ("mm", "cm", "m", "ft", "kPa", "MPa", "kN", "t", "kip") if unit in table]
    return tuple(sorted(usual, key=lambda unit: table[unit] != 1))
