"""Each kind of instrument, described once. The rest of the code asks what a kind watches, and not what it is called."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import Literal

from pipeline.model.quantities import OTHER_QUANTITY, STORED_QUANTITIES, Measure

InstrumentKind = Literal[
    "plate",
    "deep_marker",
    "side_stake",
    "inclinometer",
    "piezometer",
    "vacuum_gauge",
    "fill_gauge",
    "vane",
    "cone",
    "pressure_cell",
    "benchmark",
    "profile_gauge",
    "other",
]
DEFAULT_KIND: InstrumentKind = "plate"


class Watches(Flag):
    """An instrument's job. The rules, fits and verdicts that use it follow from this."""

    SURFACE = auto()  # the settlement of the original ground surface
    DEEP_GROUND = auto()  # the settlement at a depth
    TOE_POINT = auto()  # the lateral movement of one point
    TOE_PROFILE = auto()  # the lateral movement over depth, read one whole survey at a time
    PORE_PRESSURE = auto()
    VACUUM = auto()
    FILL = auto()
    STRENGTH = auto()
    EARTH_PRESSURE = auto()
    DATUM = auto()  # the level from which a run starts. No verdict reads it
    OTHER = auto()  # anything else. It bears on a verdict only by an action alarm

    SETTLEMENT = SURFACE | DEEP_GROUND
    TOE = TOE_POINT | TOE_PROFILE
    LOAD = VACUUM | FILL
    ANYTHING = SETTLEMENT | TOE | LOAD | PORE_PRESSURE | STRENGTH | EARTH_PRESSURE


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    name: InstrumentKind
    title: str
    watches: Watches
    quantities: tuple[str, ...]  # what its files hold
    also_takes: tuple[InstrumentKind, ...] = ()  # other kinds whose readings may be stored under its name
    # What every survey must give: the first of these that it has. Empty if it is read only when there is cause.
    main_series: tuple[Measure, ...]
    # One row of a report for each group: the first of the group that it has, or those with a threshold.
    reported: tuple[tuple[Measure, ...], ...]
    typed_in: tuple[str, ...] = ()  # on the phone page. Empty if it is read by depth
    templates: dict[str, str] = field(default_factory=dict)  # blank files: the name, and the header
    settings: tuple[str, ...] = ()  # those that not every kind has, by the start of their path
    called: str  # a pattern for what files call it
    usual_names: str | None = None  # a pattern. It is only a hint, which orders the choices of a question
    usual_column: str | None = None  # what a column holds when only the instrument is named
    is_read_across: bool = False  # by distance, which its readings keep in place of a depth


_MOVEMENT_SETTINGS = ("limits.code", "limits.survey_noise", "limits.pairing", "limits.failure_load")
_SETTLEMENT_SETTINGS = (
    "fit",
    "baselines",
    "rod_extensions",
    "limits.settlement_mm_day",
    "predicted",
    "limits.predicted",
)
_TOE_SETTINGS = ("outward_is_negative", "limits.lateral", "limits.tominaga", "limits.matsuo")
_SETTLEMENTS = ("settlement_mm", "settlement_step_mm", "level_m", "rod_extension_m", "rod_length_m")

_TABLE = (
    Kind(
        name="plate",
        title="Plate",
        watches=Watches.SURFACE,
        quantities=_SETTLEMENTS,
        also_takes=("deep_marker", "side_stake"),
        main_series=("settlement_mm",),
        reported=(("settlement_mm",),),
        typed_in=("settlement_mm", "fill_height_m"),
        templates={
            "plate": "instrument,time,settlement_mm,fill_height_m",
            "plate-levels": "instrument,time,level_m,rod_extension_m,ground_level_m",
        },
        settings=(*_MOVEMENT_SETTINGS, *_SETTLEMENT_SETTINGS, *_TOE_SETTINGS, "ground_level_m"),
        called=r"\bplates?\b|settlement (marker|point|rod|gauge)|沉降[板标点杆]|沉降观测[点标]|침하[판계]",
        usual_names=r"^(sp|sm|s|cj|cjb|zb)[-_ #]?\d|^plate|^zakbaak|沉降板|침하판",
        usual_column="settlement_mm",
    ),
    Kind(
        name="deep_marker",
        title="Deep marker",
        watches=Watches.DEEP_GROUND,
        quantities=_SETTLEMENTS,
        also_takes=("plate",),
        main_series=("settlement_mm",),
        reported=(("settlement_mm",),),
        typed_in=("settlement_mm",),
        templates={"deep-marker": "instrument,time,depth_m,settlement_mm"},
        settings=(*_MOVEMENT_SETTINGS, *_SETTLEMENT_SETTINGS),
        called=r"deep (settlement )?(marker|plate)|extensometer|magnet|分层沉降|深层沉降|층별",
        usual_column="settlement_mm",
    ),
    Kind(
        name="inclinometer",
        title="Inclinometer",
        watches=Watches.TOE_PROFILE,
        quantities=(
            *("a0", "a180", "b0", "b180", "probe_constant", "interval_m"),
            *("cumulative_a_mm", "cumulative_b_mm", "incremental_a_mm", "incremental_b_mm"),
        ),
        main_series=("lateral_mm",),
        reported=(("lateral_mm",),),
        templates={
            "inclinometer": "instrument,time,depth_m,a0,a180,b0,b180,probe_constant",
            "inclinometer-profile": "instrument,time,depth_m,cumulative_a_mm,cumulative_b_mm",
        },
        settings=(*_MOVEMENT_SETTINGS, *_TOE_SETTINGS, "casing", "limits.checksum"),
        called=r"inclinom|测斜|深层水平位移|경사계",
    ),
    Kind(
        name="side_stake",
        title="Side stake",
        watches=Watches.TOE_POINT,
        quantities=("lateral_mm", "lateral_step_mm", "easting_m", "northing_m"),
        also_takes=("plate",),
        main_series=("lateral_mm",),
        reported=(("lateral_mm",),),
        typed_in=("lateral_mm",),
        templates={
            "side-stake": "instrument,time,lateral_mm",
            "side-stake-coordinates": "instrument,time,easting_m,northing_m",
        },
        settings=(*_MOVEMENT_SETTINGS, *_TOE_SETTINGS, "baselines", "outward_bearing_deg"),
        called=r"stake|\bpeg\b|toe marker|边桩|位移桩|변위 ?말뚝",
        usual_names=r"^(ss|st|bz|wy|sw|stake|边桩)[-_ #]?\w|\d[-_ ]?s[lr]\d?$|边桩",
        usual_column="lateral_mm",
    ),
    Kind(
        name="piezometer",
        title="Piezometer",
        watches=Watches.PORE_PRESSURE,
        quantities=(
            *("pore_pressure_kpa", "excess_pressure_kpa", "head_m", "water_depth_m"),
            *("digits", "temperature_c", "barometer_kpa"),
        ),
        main_series=("excess_pressure_kpa",),
        reported=(("pore_pressure_kpa", "excess_pressure_kpa", "head_m", "water_depth_m", "digits"),),
        typed_in=("pore_pressure_kpa",),
        templates={
            "piezometer": "instrument,time,pore_pressure_kpa",
            "vibrating-wire": "instrument,time,digits,temperature_c",
        },
        settings=("calibrations", "pressure_baselines", "tip_level_m", "limits.pore_pressure"),
        called=r"piezo|standpipe|孔压计|孔隙水压力?计|渗压计|水位[计管]|간극 ?수압계|수위계",
        usual_names=r"^(pz|pp|pw|vwp?|ky|kx|piezo\w*)[-_ #]?\d",
        usual_column="pore_pressure_kpa",
    ),
    Kind(
        name="vacuum_gauge",
        title="Vacuum gauge",
        watches=Watches.VACUUM,
        quantities=("vacuum_kpa",),
        also_takes=("piezometer",),
        main_series=("vacuum_kpa",),
        reported=(("vacuum_kpa",),),
        typed_in=("vacuum_kpa",),
        templates={"vacuum": "instrument,time,vacuum_kpa"},
        settings=("calibrations", "limits.pump_stop"),
        called=r"vacuum (gauge|meter)|真空表|진공계",
        usual_column="vacuum_kpa",
    ),
    Kind(
        name="fill_gauge",
        title="Fill gauge",
        watches=Watches.FILL,
        quantities=("fill_height_m", "ground_level_m", "load_kpa"),
        main_series=(),
        reported=(("fill_height_m", "load_kpa"),),
        typed_in=("fill_height_m",),
        templates={"load-history": "section,time,fill_height_m"},
        settings=("ground_level_m",),
        called=r"fill gauge",
        usual_column="fill_height_m",
    ),
    Kind(
        name="pressure_cell",
        title="Pressure cell",
        watches=Watches.EARTH_PRESSURE,
        quantities=("pile_pressure_kpa", "soil_pressure_kpa"),
        main_series=("pile_pressure_kpa", "soil_pressure_kpa"),
        reported=(("pile_pressure_kpa",), ("soil_pressure_kpa",)),
        typed_in=("pile_pressure_kpa", "soil_pressure_kpa"),
        templates={"pressure-cells": "instrument,time,pile_pressure_kpa,soil_pressure_kpa"},
        settings=("replacement_ratio",),
        called=r"pressure cell|土压力[盒计]|토압계",
    ),
    Kind(
        name="vane",
        title="Vane",
        watches=Watches.STRENGTH,
        quantities=("vane_kpa",),
        main_series=(),
        reported=(("vane_kpa",),),
        templates={"vane": "instrument,time,depth_m,vane_kpa"},
        called=r"\bvane\b|十字板",
    ),
    Kind(
        name="cone",
        title="Cone",
        watches=Watches.STRENGTH,
        quantities=("cone_kpa",),
        main_series=(),
        reported=(("cone_kpa",),),
        templates={"cone": "instrument,time,depth_m,cone_kpa"},
        called=r"\bcone\b|\bcptu?\b|静力触探",
    ),
    Kind(
        name="benchmark",
        title="Benchmark",
        watches=Watches.DATUM,
        quantities=("level_m",),
        also_takes=("plate",),
        main_series=(),
        reported=(("settlement_mm",),),
        templates={"level-book": "time,point,backsight_m,intermediate_m,foresight_m,distance_m,level_m"},
        settings=("levels",),
        called=r"bench ?marks?|\bt?bm\b|水准(基)?点|基准点|工作基点|수준점",
        usual_names=r"^(t?bm|kbm|rp|gr|jd)[-_ #.]?\w{0,6}$|水准|基[准点]",
    ),
    Kind(
        name="profile_gauge",
        title="Profile gauge",
        watches=Watches.SURFACE,
        quantities=("settlement_mm", "settlement_step_mm", "level_m"),
        also_takes=("deep_marker",),
        main_series=("settlement_mm",),
        reported=(("settlement_mm",),),
        templates={"profile-gauge": "instrument,time,distance_m,settlement_mm"},
        settings=(*_MOVEMENT_SETTINGS, *_SETTLEMENT_SETTINGS),
        called=r"profile (gauge|tube)|profiler|剖面沉降|沉降剖面",
        is_read_across=True,
    ),
    Kind(
        name="other",
        title="Other",
        watches=Watches.OTHER,
        quantities=(OTHER_QUANTITY,),
        main_series=("value",),
        reported=(("value",),),
        typed_in=(OTHER_QUANTITY,),
        templates={"other": "instrument,time,value"},
        settings=("unit",),
        called=r"^other$|^其[他它]$|(rain|tide|flow|crack|strain) ?(gauge|meter)"
        r"|[雨流]量计|潮位[计仪]|(裂|测)缝计|应变计",
    ),
)
KINDS: dict[str, Kind] = {kind.name: kind for kind in _TABLE}
READ_ACROSS = next(kind.name for kind in _TABLE if kind.is_read_across)
KIND_OF_QUANTITY = {name: next(kind for kind in _TABLE if name in kind.quantities) for name in STORED_QUANTITIES}


def kinds_watching(what: Watches) -> list[InstrumentKind]:
    return [kind.name for kind in _TABLE if kind.watches in what]


def watches(kind: str | None, what: Watches) -> bool:
    """False too for what is no kind of instrument."""
    return kind in KINDS and KINDS[kind].watches in what


def quantity_shows(quantity: str | None, what: Watches) -> bool:
    return quantity in KIND_OF_QUANTITY and KIND_OF_QUANTITY[quantity].watches in what


def kind_for(quantities: Iterable[str], by_depth: bool) -> InstrumentKind:
    present = set(quantities)
    kind = next(kind for quantity, kind in KIND_OF_QUANTITY.items() if quantity in present)
    return kinds_watching(Watches.DEEP_GROUND)[0] if by_depth and kind.watches is Watches.SURFACE else kind.name
