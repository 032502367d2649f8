"""What a column header means, in English, Chinese and Korean."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pipeline.ingest.units import DURATION_DAYS, FORCE_KN, LENGTH_M, PRESSURE_KPA, RATE, split_unit, tidy
from pipeline.model.quantities import KIND_OF_QUANTITY

IGNORED = "ignore"
_STEP = (
    r"\b(incr\w*|interval|this|current|period|change|delta|diff\w*|daily|weekly|step|since last)\b|δ(?=s|h)|本次"
    r"|本期|本级|单次|当日|日沉|增量|간격|금회|증분|구간|일침하"
)
_TOTAL = r"\b(cum\w*|total|accum\w*)\b|累计|累積|累积|累計|总|누적|누계|총"
_SETTLEMENT = (
    r"settl|\bsett?\b|subsid|zetting|zakking|setzung|tassement|vertical (disp|mov|def)|沉降|沉陷|下沉|竖向位移"
    r"|垂直位移|침하|^s$"
)
_LATERAL = r"\b(lateral|horizontal|outward|toe)\b|水平位移|侧向|侧移|水平变|수평 ?변위|측방"
_MOVEMENT = r"\b(disp\w*|movement|deflection|deformation)\b|位移|变形|변위"
_NAMED = r"( ?(no|nr|id|name|number|ref|code))?"
# The first match wins, so the particular comes before the general.
_PATTERNS = (
    (
        IGNORED,
        r"\b(rate|speed|velocity|remarks?|notes?|comments?|weather|observer|operator|surveyor|checksum|predicted"
        r"|forecast|design|calc\w*|theor\w*|fitted|residual|limit|allow\w*|alarm|initial|previous|prev|final|install\w*"
        r"|record|differential|relative|uncertainty|error|accuracy)\b"
        r"|速率|速度|备注|说明|天气|观测人|观测者|记录|预测|设计|计算|理论|预警|报警|允许|初始|上次|上期|最终|埋设"
        r"|差异|间隔天|间隔时|时间间隔"
        r"|속도|비고|예측|설계|초기|전회|잔류",
    ),
    (
        "row_number",
        r"^(no|nr|#|n|index|idx|row|item|seq|s n|sn|serial|unnamed \d+|序号|编号|次数|期数|观测次数|번호|순번|연번"
        r"|회차)$",
    ),
    ("pile_capacity_kn", r"pile capacity|^ra$|单桩承载力"),
    ("soil_capacity_kpa", r"soil capacity|^fsk$|桩间土承载力"),
    ("composite_capacity_kpa", r"composite capacity|^fspk$|复合地基承载力"),
    ("replacement_ratio", r"replacement|置换率"),
    ("diameter_m", r"^(pile )?diameter$|桩径"),
    ("plate_width_m", r"^plate (width|diameter|side)$|板宽|板径|承压板"),
    ("length_m", r"^(pile )?length$|桩长"),
    ("modulus_gpa", r"^modulus( gpa)?$|弹性模量"),
    ("axial_stiffness_kn", r"^(axial stiffness|ea)$"),
    ("test_kind", r"^(test )?kind$|试验类型"),
    ("test", rf"^(test|pile){_NAMED}$|试验编号|试验号|试桩|시험 ?번호"),
    ("site", r"^(site|foundation)$|场地|工程名称"),
    ("force_kn", r"^(axial )?force (at )?\d|轴力"),
    ("gauge_mm", r"^(dial ?|gauge ?|dial gauge ?|lvdt ?|set ?|表|百分表|位移计)\d$"),
    ("tip_mm", r"^(pile )?tip( settlement| movement)?$|桩端沉降"),
    ("quantity", r"^(quantity|parameter|measure|variable|监测项目)$"),
    ("value", r"^(value|reading|measurement|监测值|观测值|读数|측정값)$"),
    ("unit", r"^(units?|单位|단위)$"),
    ("review", r"^review$"),
    ("year", r"^(year|年|년)$"),
    ("month", r"^(month|月|월)$"),
    (
        "day",
        r"^(elapsed|days?|day no|(elapsed|cumulative|total) (days?|time)|days? (since|from|after|elapsed).*)$|天数"
        r"|历时|累计时间|경과|일수",
    ),
    (
        "time",
        r"\b(date|time|datetime|timestamp|datum|when|epoch)\b|日期|时间|時間|时刻|측정일|계측일|일자|날짜|일시|시간",
    ),
    (
        "instrument",
        r"^((settlement |monitoring |survey )?(instrument|plate|point|marker|stake|sensor|gauge|rod|borehole|hole"
        rf"|piezometer|inclinometer|station|mark){_NAMED}|id|name)$"
        r"|^(测点|測點|点号|点名|孔号|桩号|仪器|沉降板|观测点|监测点|边桩|계측기|측점|침하판)(编号|名称|号|名|명"
        r"| ?번호)?$",
    ),
    ("section", rf"^(cross )?section{_NAMED}$|^断面(编号|名称|号)?$|^단면$"),
    ("ring", rf"^(magnet )?(ring|magnet){_NAMED}$|^磁?环号$"),
    ("a180", r"^(face )?a ?(180|-)$|^a ?180 |^a ?(反测|负向)"),
    ("a0", r"^(face )?a ?(0|\+)$|^a ?0 |^a ?(正测|正向)"),
    ("b180", r"^(face )?b ?(180|-)$|^b ?180 |^b ?(反测|负向)"),
    ("b0", r"^(face )?b ?(0|\+)$|^b ?0 |^b ?(正测|正向)"),
    ("probe_constant", r"constant|^k$"),
    ("rod_extension_m", r"extension|rod added|接管|接杆|接长|연장"),
    ("rod_length_m", r"(rod|pipe) length|杆长|管长"),
    ("vacuum_kpa", r"vacuum|真空|진공"),
    ("barometer_kpa", r"\bbaro|\batm|气压|기압"),
    ("temperature_c", r"\btemp|\btherm|温度|온도"),
    ("digits", r"\bdigits?\b|\bfreq|模数|频率|주파수"),
    ("excess_pressure_kpa", r"excess|超静|超孔|과잉"),
    ("pile_pressure_kpa", r"pile (pressure|stress)|桩顶(应力|压力|土压力)"),
    ("soil_pressure_kpa", r"(soil|earth) (pressure|stress)|桩间土(应力|压力)|土压力"),
    ("pore_pressure_kpa", r"\bpore\b|\bpwp\b|water pressure|孔隙水压|孔压|간극 ?수압|^u$"),
    ("water_depth_m", r"water depth|depth to water|水位埋深|水位深"),
    ("head_m", r"^((water|pressure|total|piezometric) )?head$|water level|piezometric|水头|水位|수위|수두"),
    ("vane_kpa", r"\bvane\b|^(su|cu)$|undrained|十字板|베인"),
    ("cone_kpa", r"\bcone\b|^(qc|qt|ps)$|比贯入|锥尖|콘"),
    (
        "ground_level_m",
        r"(ground|surface|fill|embankment) (level|elev\w*)|(地面|填土面?|填筑面?|路基面?)(高程|标高)|지반고|성토 ?표고",
    ),
    ("settlement_mm", _SETTLEMENT),
    ("fill_height_m", r"\bfill\b|(embankment|surcharge) (height|thickness)|填土|填筑|填高|堆载高|성토"),
    ("lateral_mm", _LATERAL),
    ("load_kpa", r"\b(load|surcharge)\b|applied pressure|^[pq]$|荷载|荷重|堆载|加载|하중"),
    ("pressure", r"\bpressure\b|压力|압력"),
    ("depth_m", r"\bdepth\b|深度|埋深|深|심도|깊이"),
    ("easting_m", r"^(e|east|easting)$|东坐标"),
    ("northing_m", r"^(n|north|northing)$|北坐标"),
    ("level_m", r"\b(level|elev\w*|rl|rod top)\b|^z$|高程|标高|표고|레벨"),
    ("movement", rf"{_MOVEMENT}|^offset$|^({_STEP}|{_TOTAL})( ?[ab]|值|量|变化量?)?$|^[ab]( axis)?$"),
)
PATTERNS = tuple((role, re.compile(pattern)) for role, pattern in _PATTERNS)
ROLES = {role for role, _ in PATTERNS} | set(KIND_OF_QUANTITY) | {"clock", "minutes", "load_kn"}
# SP-1, K12+300, 3#, CJ2-1
NAME = re.compile(
    r"(?<![A-Za-z0-9])(?:[A-Za-z]{1,6}[-_#]?\d+[A-Za-z]?(?:[-+.][A-Za-z]{0,3}\d+[A-Za-z]?)*|\d+[#号])(?![A-Za-z0-9])"
)


@dataclass(frozen=True)
class Meaning:
    role: str | None
    unit: str | None = None
    instrument: str | None = None
    is_step: bool = False
    is_total: bool = False
    axis: str | None = None


def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold()
    plain = " ".join(re.sub(r"[_./\\():*\[\]]|-(?=\w)", " ", spaced).split())
    return re.sub(r"(?<=[^\x00-\x7f]) (?=[^\x00-\x7f])", "", plain)  # a line break inside a Chinese word


def _role(text: str) -> str | None:
    return next((role for role, pattern in PATTERNS if pattern.search(text)), None)


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    header = tidy(header)[:200]
    text, unit = split_unit(header)
    if unit == RATE:
        return Meaning(IGNORED)
    plain = words(text)
    if (canonical := header.casefold()) in ROLES and canonical not in ("movement", "pressure"):
        return Meaning(canonical, unit if canonical != "day" else "d", is_step="_step_" in canonical)
    role, instrument = _role(plain), None
    if (name := NAME.search(text)) and role not in ("a0", "a180", "b0", "b180", "gauge_mm", "force_kn", "row_number"):
        rest = words(text.replace(name[0], " "))
        if _role(rest) or not role:
            role, instrument, plain = _role(rest), name[0] if rest else text, rest
    if role is None and unit is not None:
        role = _role(words(header)) if unit in DURATION_DAYS and plain else None
        role = role or {"digits": "digits", "Hz": "digits", "°C": "temperature_c"}.get(unit)
        if unit in DURATION_DAYS and plain in ("", "t"):
            role = "day"
    if role == "row_number" and plain == "n" and unit:
        role = "northing_m"
    if role in ("time", "day") and unit in DURATION_DAYS and not re.search("date|日期", plain):
        role = "minutes" if unit in ("min", "h") else "day"
    if role in ("load_kpa", "pressure") and unit in FORCE_KN:
        role = "load_kn"
    if role == "fill_height_m" and unit in PRESSURE_KPA:
        role = "load_kpa"
    elif role == "load_kpa" and unit in LENGTH_M and re.search("surcharge|堆载", plain):
        role = "fill_height_m"
    if role == "head_m" and unit in PRESSURE_KPA:
        role = "pore_pressure_kpa"
    axis = re.search(r"(?<![a-z])([ab])(?![a-z])", plain)
    is_total = bool(re.search(_TOTAL, plain))
    return Meaning(
        role, unit, instrument, bool(re.search(_STEP, plain)) and not is_total, is_total, axis[1] if axis else None
    )


def movement_named(text: str) -> str | None:
    """Settlement or lateral movement, if a title speaks of one and not the other."""
    plain = words(tidy(text))
    down, out = re.search(_SETTLEMENT, plain), re.search(rf"{_LATERAL}|side stake|inclinom|边桩|测斜|경사계", plain)
    return None if bool(down) == bool(out) else "settlement_mm" if down else "lateral_mm"


def speaks_of_increments(text: str) -> bool:
    plain = words(tidy(text))
    return bool(re.search(r"\bincrement|增量|本次|증분", plain)) and not re.search(_TOTAL, plain)
