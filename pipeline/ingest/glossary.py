"""The words of headers and titles, in English, Chinese and Korean. Other languages are put into English first."""

import re
from typing import Literal

from pipeline.model.instrument_kinds import KINDS
from pipeline.model.quantities import NAMED_QUANTITIES

Aspect = Literal["", "total", "step", "this", "current", "before", "after", "previous", "initial", "rate", "interval"]
IGNORED = "ignore"
CHANGE = r"\b(incr\w*|interval|change|delta|diff\w*|step)\b|δ(?=s|h)|增量|变化|变量|差值|差$|간격|증분|구간|변화"
THIS = (
    r"\b(this|period|daily|weekly|monthly|per (day|week|survey))\b"
    r"|本次|本期|本级|本周|本月|单次|每次|当日|当次|[日周月]沉|금회|일침하"
)
CURRENT = r"\b(current|latest|present|today'?s?|now|new)\b|当前|目前|今日|本日|현재|금일"
_STEP = f"{CHANGE}|{THIS}|{CURRENT}"
LIFT = r"\b(lifts?|layer|placed|added)\b|本层|每层|分层|单层|层厚|松铺|층 ?두께"
TOTAL = r"\b(cum\w*|total|accum\w*|overall)\b|累计|累積|累积|累計|总|누적|누계|총"
# Columns that are no readings, but with which a sheet can prove the others.
WITNESSES: tuple[tuple[Aspect, str], ...] = (
    ("rate", r"\b(rate|speed|velocity)\b|速率|速度|속도"),
    ("interval", r"^(time )?interval( days?)?$|days? (between|change)|间隔(天|时|$)|时间间隔|^(측정 ?)?간격( ?일수)?$"),
    ("previous", r"\b(previous|prev|prior|last)\b|上次|上期|上周|上月|前次|전회|이전"),
    ("initial", r"\b(initial|original|baseline|install\w*)\b|初始|初测|原始|首次|埋设|安装|초기|최초"),
)
NO_READING = (
    r"\b(remarks?|notes?|comments?|weather|rain(fall)?|observer|operator|surveyor|checksum|predicted|forecast|design|calc\w*"
    r"|theor\w*|fitted|residual|limit|allow\w*|alarm|final|record|differential|relative|uncertainty|error|accuracy"
    r"|backsight|foresight|benchmark)\b"
    r"|备注|说明|天气|降[雨水]量|观测人|观测者|记录|预测|设计|计算|理论|预警|报警|允许|控制值|最终|差异|后视|前视|비고|예측|설계|잔류"
)
# What an instrument of kind other usually measures
OTHER_THINGS = re.compile(
    r"\b(rain(fall)?|precip\w*|tid(e|al)|flow|discharge|crack\w*|(micro)?strain|batt\w*|voltage)\b"
    r"|降?雨量|降水量|潮[位汐高]|流量|裂缝|应变|电池|电压|강우|조위|유량|균열"
)
RAIN = re.compile(r"(?<![a-z])rain|precip|^rg[-_ ]?\d|雨|降水|강우", re.I)
DISTANCE_ACROSS = re.compile(
    r"^(distance|dist|offset|position)( (along|across|from) .*)?( m)?$"
    r"|^(水平|横向|测点)?(距离|位置)$|^距(管口|中线|中心)"
)
# Phrases whose single words would mislead.
PHRASES = (
    (r"\b(since|from) (the )?(last|previous|prev)( reading| survey| visit)?\b|较上次|比上次|전회 ?대비", " change "),
    (
        r"(?<!days )(?<!day )\b(since|from) (the )?(start|install\w*|initial|baseline|first)( reading)?\b|\bto date\b",
        " total ",
    ),
    (r"\b(this|last) time\b", r"\1"),
    (
        r"\bsettlement (plate|marker|gauge|rod|point)s? (?=.*(level|elev|\brl\b|fill))"
        r"|沉降[板杆管](?=.*(高程|标高|填))",
        "",
    ),
)
_SETTLEMENT = (
    r"settl|\bsett?\b|subsid|zetting|zakking|setzung|tassement|vertical (disp|mov|def)|沉降|沉陷|下沉|竖向位移"
    r"|垂直位移|침하|^s$"
)
_LATERAL = r"\b(lateral|horizontal|outward|toe)\b|水平位移|侧向|侧移|水平变|수평 ?변위|측방"
_MOVEMENT = r"\b(disp\w*|movement|deflection|deformation)\b|位移|变形|변위"
_NAMED = r"( ?(no|nr|id|name|number|ref|code))?"
# The first match wins, so the particular comes before the general.
_PATTERNS = (
    (IGNORED, NO_READING),
    (IGNORED, r"^(?!.*(settl|沉降|pore|孔)).*(\btid(e|al)\b|潮[位汐高]|조위)"),
    (
        "row_number",
        r"^(no|nr|#|n|index|idx|row|item|seq|s n|sn|serial|unnamed \d+|序号|编号|次数|期数|观测次数|번호|순번|연번"
        r"|회차)$",
    ),
    ("pile_capacity_kn", r"pile capacity|^\W*r\W*[ak]\W*$|单桩承载力"),
    ("soil_capacity_kpa", r"soil capacity|^\W*f\W*sk\W*$|桩间土承载力|^桩间土$"),
    ("composite_capacity_kpa", r"composite capacity|^\W*f\W*spk[ $}]*$|复合地基承载力"),
    ("replacement_ratio", r"replacement|置换率"),
    ("diameter_m", r"^(pile )?dia(meter)?$|桩径"),
    ("plate_width_m", r"^plate (width|diameter|side|size)$|板宽|板径|承压板"),
    ("length_m", r"^(pile )?length$|桩长"),
    ("modulus_gpa", r"^modulus( gpa)?$|弹性模量"),
    ("axial_stiffness_kn", r"^(axial stiffness|ea)$"),
    ("test_kind", r"^(test )?kind$|试[验桩]类型"),
    ("test", rf"^(test|pile){_NAMED}$|^test pile{_NAMED}$|(试验|测试)点?(编号|号)|试验点$|试验桩|试桩|시험 ?번호"),
    ("site", r"^(site|foundation)$|^楼号$|场地|工程名称"),
    ("force_kn", r"^(axial )?force (at )?\d|轴力"),
    ("gauge_mm", r"^(dial ?|gauge ?|dial gauge ?|lvdt ?|set ?|表|百分表|位移计)\d$"),
    ("tip_mm", r"^(pile )?tip( settlement| movement)?$|桩端沉降"),
    ("quantity", r"^(quantity|parameter|measure|variable|监测项目)$"),
    ("value", rf"^(({_STEP}|{TOTAL}) ?)?(value|reading|measurement|监测值|观测值|测值|读数|측정값|측정치)$"),
    ("value", r"^(measured|actual|observed|实测值?|실측치?)$"),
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
        r"^((settlement |monitoring |survey )?(instrument|plate|point|marker|stake|peg|sensor|gauge|rod|borehole|hole"
        rf"|piezometer|inclinometer|station|mark){_NAMED}|id|name)$"
        r"|^(测点|測點|点号|点名|孔号|桩号|仪器|沉降板|观测点|监测点|沉降观测点|沉降点|边桩"
        r"|계측기|측점|계측점|침하판)(编号|名称|号|名|명| ?번호)?$",
    ),
    ("section", rf"^(cross )?section{_NAMED}$|^(观测|监测)?断面(编号|名称|号|桩号|里程)?$|^단면$"),
    ("chainage", r"^(chainage|ch|sta|里程|里程桩号|测点里程|측점 ?위치)$"),
    ("place", r"^(location|position|side|place|tag|label|ref|code|(测点|观测)?(位置|部位|点位)|위치|구분)$"),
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
        r"(ground|surface|fill|embankment) (levels?|elev\w*|r ?l\b|reduced levels?)"
        r"|(地面|填土面?|填筑面?|路基面?)(高程|标高)|지반고|성토 ?표고",
    ),
    ("settlement_mm", _SETTLEMENT),
    (
        "fill_height_m",
        r"\bfill(ing)?\b|(emb\w*|surcharge|lift) (height|ht|thickness)|^lifts?$"
        r"|填土|填筑|填方|填高|堆载高|层厚|성토",
    ),
    ("lateral_mm", _LATERAL),
    ("load_kpa", r"\b(load|surcharge)\b|applied pressure|^[pq]$|荷载|荷重|堆载|加载|하중"),
    ("pressure", r"\bpressure\b|压力|압력"),
    ("depth_m", r"\bdepth\b|深度|埋深|深|심도|깊이"),
    ("easting_m", r"^(e|east|easting)$|东坐标"),
    ("northing_m", r"^(n|north|northing)$|北坐标"),
    ("level_m", r"\b(levels?|elev\w*|rl|rod top|top of (rod|pipe|riser))\b|^z$|高程|标高|표고|레벨"),
    (
        "movement",
        rf"{_MOVEMENT}|^offset$|^(({_STEP}|{TOTAL}) ?){{1,2}}([ab]|值|量|량|week|month|day|survey|visit)?$"
        r"|^[ab]( axis)?$",
    ),
)
PATTERNS = tuple((role, re.compile(pattern)) for role, pattern in _PATTERNS)
ROLES = {role for role, _ in PATTERNS} | set(NAMED_QUANTITIES) | {"clock", "minutes", "load_kn"}
# SP-1, K12+300, 3#, CJ2-1
_NUMBERED = r"[A-Za-z]{1,6}[-_#]?\d+[A-Za-z]?(?:[-+.][A-Za-z]{0,3}\d+[A-Za-z]?)*|\d+[#号]|\d{1,3}\+\d{3}"
_SUFFIX = r"(?:[-_/][A-Za-z]{1,2}\d{0,2}| [SP]?[LCR]\d{0,2})?"
LETTERED = r"(?i:plate|stake|marker|point|pile|piezometer) (?:[A-Z]|\d+)|(?:测点|沉降板|边桩|침하판) ?-?\d+"
NAME = re.compile(rf"(?<![A-Za-z0-9])(?:(?:{_NUMBERED}){_SUFFIX}|{LETTERED})(?![A-Za-z0-9])")
QUANTITY_OF_KIND = {name: kind.usual_column for name, kind in KINDS.items() if kind.usual_column}
