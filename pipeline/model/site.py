"""A project with its cross-sections and instruments, as an engineer describes them."""

import math
from datetime import datetime, time, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, WrapSerializer, model_validator

from pipeline.methods.areas import Corner
from pipeline.methods.consolidation import Drains
from pipeline.methods.embankment import OldEmbankment, Outline
from pipeline.model.base import (
    Angle,
    Bearing,
    Chainage,
    Json,
    Key,
    Model,
    Moment,
    Name,
    NonNegative,
    Number,
    Positive,
    Reason,
    Share,
    Text,
    Zone,
)
from pipeline.model.charts import Prediction, SavedCharts
from pipeline.model.cross_section import ColumnZones, Geotextiles, GroundProfile, Level
from pipeline.model.instrument_kinds import DEFAULT_KIND, InstrumentKind
from pipeline.model.limits import Limits, Threshold, Unloading
from pipeline.model.permits import PermitTerms
from pipeline.model.quantities import OTHER_QUANTITY, unit_of
from pipeline.model.stages import ReadingSchedule, Service, WrittenStages
from pipeline.model.triggers import TriggerPlan
from pipeline.model.zones import ZoneOutline, is_a_zone

Language = Literal["en", "zh"]
ReportFormat = Literal["html", "docx", "xlsx"]
WHOLE_GROUPS = ("drains", "geometry", "old_embankment")
# What is not said of the left side is not written.
Geometry = Annotated[
    Outline,
    WrapSerializer(lambda outline, write: {name: value for name, value in write(outline).items() if value is not None}),
]
UnitWeight = Annotated[float, Field(ge=0.1, le=30)]


class ReportSchedule(Model):
    every: Literal["week", "day", "month"] = "week"
    """A monthly report goes on the first of the month."""
    weekday: Annotated[int, Field(ge=1, le=7)] = 1
    """1 is Monday."""
    hour: Annotated[int, Field(ge=0, le=23)] = 8
    format: ReportFormat = "html"


class Reporting(Model):
    """For the head of each report."""

    contract: Text = ""
    client: Text = ""
    designer: Text = ""
    contractor: Text = ""
    supervisor: Text = ""
    monitored_by: Text = ""
    number_prefix: Annotated[Text, Field(max_length=40)] = ""
    """Such as G15-JC-. The reports are counted after it."""


class Fill(Model):
    unit_weight_kn_m3: UnitWeight = 19.0
    cohesion_kpa: NonNegative = 0.0
    phi_deg: Angle = 30.0


class LoadPoint(Model):
    """A corner of the load history. The load runs in straight lines between corners."""

    time: Moment
    load_kpa: NonNegative | None = None
    fill_height_m: Annotated[float, Field(ge=0, le=200)] | None = None
    vacuum_kpa: Annotated[float, Field(ge=0, le=101)] = 0.0

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if self.load_kpa is not None and self.fill_height_m is not None:
            raise ValueError("give load_kpa or fill_height_m, not both")
        if not self.model_fields_set - {"time"}:
            raise ValueError("give load_kpa, fill_height_m or vacuum_kpa")
        return self


class Layer(Model):
    name: Name
    thickness_m: Annotated[float, Field(ge=0.01, le=500)]
    unit_weight_kn_m3: UnitWeight = 18.0
    su_kpa: NonNegative | None = None
    """Undrained strength before filling; the cohesion of a drained layer."""
    su_gradient_kpa_m: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """Its rise for each metre down. The strength is then that at the layer's top."""
    phi_deg: Angle = 0.0
    phi_cu_deg: Angle | None = None
    strength_ratio: Share | None = None
    """cu/p."""
    drained: bool = False
    modulus_kpa: Positive | None = None
    """Constrained modulus Es."""
    cv_m2_year: Positive | None = None
    ch_m2_year: Positive | None = None
    compression_index: Annotated[float, Field(gt=0, le=20)] | None = None
    """Cc. It needs e0, and replaces the modulus."""
    recompression_index: Annotated[float, Field(gt=0, le=5)] | None = None
    """Cr. Not set: a tenth of Cc."""
    void_ratio: Annotated[float, Field(gt=0, le=30)] | None = None
    """e0."""
    creep_index: Annotated[float, Field(ge=0, le=1)] | None = None
    """Cα, the fall of the void ratio for each tenfold of time. It needs e0."""
    preconsolidation_kpa: Positive | None = None
    ocr: Annotated[float, Field(ge=1, le=100)] | None = None
    """With neither this nor a preconsolidation pressure, the layer is normally consolidated."""

    @model_validator(mode="after")
    def _compressible(self) -> Self:
        if (self.compression_index or self.creep_index) and not self.void_ratio:
            raise ValueError("compression_index and creep_index need the void_ratio")
        if self.su_at(self.thickness_m) < 0:
            raise ValueError("su_gradient_kpa_m leaves no strength at the layer's bottom")
        if self.ocr and self.preconsolidation_kpa:
            raise ValueError("give ocr or preconsolidation_kpa, not both")
        if (self.recompression_index or 0) > (self.compression_index or math.inf):
            raise ValueError("recompression_index cannot be more than compression_index")
        return self

    def su_at(self, below_top_m: float) -> float:
        return (self.su_kpa or 0.0) + self.su_gradient_kpa_m * below_top_m

    @property
    def mean_su_kpa(self) -> float:
        return self.su_at(self.thickness_m / 2)

    @property
    def gain_angle_deg(self) -> float:
        """Its tangent is the strength gained for each kPa that has consolidated."""
        return math.degrees(math.atan(self.strength_ratio or 0)) if self.phi_cu_deg is None else self.phi_cu_deg


class GroundAndFill(Model):
    """What a section may take from a profile."""

    name: Name
    layers: Annotated[list[Layer], Field(max_length=50)] = []
    """From the ground surface down."""
    geometry: Geometry | None = None
    drains: Drains | None = None
    fill: Fill = Fill()
    water_depth_m: NonNegative = 0.0
    """Of the water table, below the ground."""
    base_drains: bool = False
    """Whether water can leave through the bottom of the soft ground."""
    geotextile_kn_m: NonNegative = 0.0
    """One that lies on the ground."""
    traffic_kpa: Annotated[float, Field(ge=0, le=500)] = 0.0
    """On the whole crest. It bears on the factor of safety alone."""
    open_water_level_m: Level | None = None
    """Of a canal or a pond, from the ground at the centre line; below it is negative. Not set: ditches are dry."""
    stands_in_water: bool = False
    """The open water is above the ground, and never falls below that level. It holds the toe down."""
    ground_profile: GroundProfile = []
    """For ditches, canals and sloping ground. Left is negative, and levels are from the ground at the centre line."""
    old_embankment: OldEmbankment | None = None
    geotextiles: Geotextiles = []
    """Each runs across the whole fill, at its level above the ground at the centre line."""
    treated_zones: ColumnZones = []
    """Ground with columns. Give their shear strength, or for sand or stone their friction angle."""
    design_vacuum_kpa: Annotated[float, Field(ge=15, le=101)] | None = None
    """Not set: the level that has been held."""
    planned_lift_m: Annotated[float, Field(gt=0, le=50)] | None = None
    final_height_m: Annotated[float, Field(gt=0, le=200)] | None = None
    """The thickness of fill at which filling ends, surcharge included."""
    limiting_height_m: Annotated[float, Field(gt=0, le=200)] | None = None
    """What the ground can carry with no gain in strength. Up to this, a lift needs no instrument at the toe."""
    finished_level_m: Annotated[float, Field(gt=0, le=200)] | None = None
    """Of the finished road, above the original ground at the centre line."""
    stages: WrittenStages = []
    """Each replaces the stage that the load record gives, from its time on."""
    limits: Limits = Limits()
    unloading: Unloading = Unloading()
    service: Service = Service()
    schedule: ReadingSchedule = ReadingSchedule()


class Profile(GroundAndFill):
    """Soil, drains and geometry, given once for all the sections of a stretch."""

    from_m: Chainage | None = None
    """Such as K12+000. Not set: from the start."""
    to_m: Chainage | None = None
    """Not set: to the end."""

    @property
    def span_m(self) -> tuple[float, float]:
        return -1e10 if self.from_m is None else self.from_m, 1e10 if self.to_m is None else self.to_m

    def covers(self, chainage_m: float | None) -> bool:
        if chainage_m is None:
            return self.from_m is None and self.to_m is None
        return self.span_m[0] <= chainage_m <= self.span_m[1]

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.span_m[0] > self.span_m[1]:
            raise ValueError("the stretch must not end before it starts")
        return self


class Section(GroundAndFill):
    description: Text = ""
    chainage_m: Chainage | None = None
    """Such as K12+050, or in metres."""
    loads: Annotated[list[LoadPoint], Field(max_length=2000)] = []
    """What has been placed. It is reconciled with any readings of the fill."""
    planned_loads: Annotated[list[LoadPoint], Field(max_length=200)] = []
    predicted: Prediction = []
    """The designer's settlement, for the centre plate; in a zone, for every plate."""
    settlement_factor: Annotated[float, Field(ge=0.2, le=3)] = 1.0
    strength_reduction: Annotated[float, Field(gt=0, le=1)] = 0.85
    cone_factor: Annotated[float, Field(ge=5, le=40)] = 16.0
    slip_method: Literal["spencer", "lin", "bishop", "lower"] = "spencer"
    """The one that governs. The last is the lower of Lin's and Bishop's."""
    centre_plate: Name | None = None
    is_zone: bool = False
    """An area of fill, and no cross-section. One that has an outline always is."""
    outline_m: ZoneOutline = []
    """Of a zone: the easting and northing of each corner, in order."""
    edges: Annotated[list[Name], Field(max_length=50)] = []
    """The sections that watch a zone's slopes. Its lifts need their verdicts too."""
    plate_reach_m: Annotated[float, Field(ge=5, le=500)] | None = None
    """How far a zone's plate speaks for the ground. Not set: by the spacing of the plates, from 40 to 80 m."""

    def depths_m(self, layer: int) -> tuple[float, float]:
        """A layer's top and bottom."""
        top_m = sum(above.thickness_m for above in self.layers[:layer])
        return top_m, top_m + self.layers[layer].thickness_m

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for name in ("loads", "planned_loads"):
            times = [point.time for point in getattr(self, name)]
            if len({moment.tzinfo is None for moment in times}) > 1:
                raise ValueError(f"{name}: give all times with an offset, or none")
            if times != sorted(times):
                raise ValueError(f"{name} must be in time order")
        return self


class Project(Model):
    key: Key
    name: Name
    timezone: Zone = "UTC"
    description: Text = ""
    simulated: bool = False
    """Says so on every page, report and message."""
    limits: Limits = Limits()
    unloading: Unloading = Unloading()
    reminder_hours: Positive = 4.0
    """How often an unacknowledged action alarm is sent again. Warnings wait six times as long."""
    escalate_after_minutes: Positive = 30.0
    """An action alarm that nobody acknowledges in this time goes to the second list."""
    report: ReportSchedule | None = None
    reporting: Reporting = Reporting()
    approvals: bool = False
    """An approver must agree to any change that makes the monitoring less strict."""
    permits: PermitTerms = PermitTerms()
    trigger_plan: TriggerPlan = []
    """The contract's own words for each rule and level."""
    profiles: Annotated[list[Profile], Field(max_length=200)] = []
    charts: SavedCharts = []
    archived: bool = False
    """An archived project can be read, takes no change, and is no longer analysed."""

    @model_validator(mode="after")
    def _profiles_named_once(self) -> Self:
        if len({profile.name for profile in self.profiles}) < len(self.profiles):
            raise ValueError("two profiles have the same name")
        return self

    def profiles_at(self, chainage_m: float | None) -> list[Profile]:
        """The shortest stretch last, as it overrides the longer ones."""
        covering = [profile for profile in self.profiles if profile.covers(chainage_m)]
        return sorted(covering, key=lambda profile: profile.span_m[0] - profile.span_m[1])

    def with_profiles(self, section: Json) -> Json:
        """A section's settings, with what it leaves to the profiles at its chainage."""
        given = [profile.written() for profile in self.profiles_at(section.get("chainage_m"))]
        merged: Json = {}
        for name, value in (item for document in (*given, section) for item in document.items()):
            if name in ("fill", "limits", "unloading", "service", "schedule"):
                merged[name] = {**merged.get(name, {}), **value}
            elif name not in ("from_m", "to_m") and value not in (None, []):
                merged[name] = value
        if is_a_zone(section) and not section.get("geometry"):  # a profile's is that of the slopes
            merged.pop("geometry", None)
        return merged

    def completed(self, section: Json, edited: Json) -> Json:
        """To change one figure of a profile's drains or geometry, a section takes over the rest of them."""
        inherited = self.with_profiles(section)
        begun = [name for name in WHOLE_GROUPS if name not in section and isinstance(edited.get(name), dict)]
        return edited | {name: inherited.get(name, {}) | edited[name] for name in begun}


class FitSettings(Model):
    start: Moment | None = None
    """Start of the fitted window. Not set: the start of the last hold."""
    end: Moment | None = None
    step_days: Positive | None = None
    asaoka_order: Annotated[int, Field(ge=1, le=2)] = 1
    tan_factor: Annotated[float, Field(ge=0.5, le=1)] = 1.0
    immediate_mm: NonNegative = 0.0
    load_tolerance_kpa: Positive | None = None
    horizon_years: Annotated[float, Field(ge=1, le=100)] = 15.0
    """How far the forecast's final settlement counts creep."""


class Baseline(Model):
    """A new zero, as after a replaced plate or stake. Earlier readings keep the earlier baseline."""

    time: Moment
    value_mm: Number | None = None
    """The true movement at the first reading from that time on. Not set: the last value before it."""
    note: Text = ""


class RodExtension(Model):
    time: Moment
    length_m: Annotated[float, Field(ge=-20, le=20)]


class Calibration(Model):
    time: Moment
    kpa_per_digit: Number
    zero_digits: Number
    kpa_per_digit_squared: Number = 0.0
    kpa_per_c: Number = 0.0
    zero_temperature_c: Number = 20.0
    zero_barometer_kpa: Positive | None = None
    """Set it to take changes of air pressure out of a sealed gauge."""


class PressureBaseline(Model):
    time: Moment
    static_kpa: Number
    """Pore pressure with no load."""


class Casing(Model):
    base_survey: Moment | None = None
    """The first survey from this time on is the base. Not set: the earliest."""
    probe_constant: Positive | None = None
    """For surveys whose file gave none."""
    toe_angle_deg: Bearing | None = None
    """Rotation Z that turns A onto the outward direction. Not set: A0 points outward."""
    stable_below_m: Positive | None = None
    """Turns on the bias-shift correction."""
    top_stake: Name | None = None
    """A side stake on the casing's top, whose survey replaces the fixed bottom."""


class Maintenance(Model):
    until: Moment
    """A date alone counts to its end. Until then it sends nothing, and supports no green verdict."""
    reason: Reason
    since: Moment | None = None
    """Not set: when it is saved. Readings from then until its end are not judged."""

    @property
    def end(self) -> datetime:
        return self.until + timedelta(days=self.until.tzinfo is None and self.until.time() == time())


MOST_BENCHMARK_MOVEMENT_M = 0.5  # judgement: more is another datum, or a slip


class Installation(Model):
    date: Moment | None = None
    serial_number: Name | None = None
    installed_by: Name | None = None


class BenchmarkLevel(Model):
    time: Moment
    """Of the check that found this level."""
    level_m: Annotated[float, Field(ge=-500, le=9000)]
    steady_until: Moment | None = None
    """It was still at its earlier level then. Not set: it has moved evenly since the check before."""
    note: Text = ""


class Instrument(Model):
    name: Name
    kind: InstrumentKind = DEFAULT_KIND
    section: Name | None = None
    structure: Name | None = None
    description: Text = ""
    aliases: Annotated[list[Name], Field(max_length=50)] = []
    retired: bool = False
    """No more readings are expected. Its section's verdicts leave it out."""
    maintenance: Maintenance | None = None
    easting_m: Number | None = None
    northing_m: Number | None = None
    offset_m: Number | None = None
    """From the centre line; left is negative."""
    side: Literal["left", "centre", "right"] | None = None
    """Of the embankment, where the offset is not known."""
    depth_m: NonNegative | None = None
    tip_level_m: Number | None = None
    """Level of a piezometer's tip, on the datum of its head readings."""
    ground_level_m: Number | None = None
    """Before filling. Not set: the first ground level read."""
    outward_bearing_deg: Bearing | None = None
    """Clockwise from north. Turns a stake's coordinates into lateral movement."""
    outward_is_negative: bool = False
    """For a stake or casing whose offsets fall as it moves away from the fill."""
    replacement_ratio: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Of the composite ground around a pair of pressure cells."""
    unit: Annotated[Name, Field(max_length=20)] | None = None
    """Of an instrument of kind other, such as mm, V or L/s."""
    predicted: Prediction = []
    """The designer's settlement. It counts from the same zero as the readings."""
    installation: Installation = Installation()
    levels: Annotated[list[BenchmarkLevel], Field(max_length=200)] = []
    """A benchmark's, at each check. Between two checks it is taken to have moved evenly."""
    baselines: Annotated[list[Baseline], Field(max_length=200)] = []
    rod_extensions: Annotated[list[RodExtension], Field(max_length=200)] = []
    calibrations: Annotated[list[Calibration], Field(max_length=200)] = []
    pressure_baselines: Annotated[list[PressureBaseline], Field(max_length=200)] = []
    casing: Casing = Casing()
    fit: FitSettings = FitSettings()
    limits: Limits = Limits()
    thresholds: Annotated[list[Threshold], Field(max_length=20)] = []

    @property
    def coordinates(self) -> Corner | None:
        return None if self.easting_m is None or self.northing_m is None else (self.easting_m, self.northing_m)

    def unit_of(self, quantity: str) -> str:
        return (self.unit or "") if quantity == OTHER_QUANTITY else unit_of(quantity)

    @property
    def known_side(self) -> Literal["left", "centre", "right"] | None:
        if self.offset_m is None:
            return self.side
        return "centre" if self.offset_m == 0 else "left" if self.offset_m < 0 else "right"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.section and self.structure:
            raise ValueError("an instrument belongs to a section or to a structure, not both")
        if len({(limit.quantity, limit.on, limit.direction) for limit in self.thresholds}) < len(self.thresholds):
            raise ValueError("two thresholds watch the same thing")
        if len({one.time for one in self.levels}) < len(self.levels):
            raise ValueError("levels: two have the same time")
        if any(abs(one.level_m - self.levels[0].level_m) > MOST_BENCHMARK_MOVEMENT_M for one in self.levels):
            raise ValueError("levels: they differ by over 0.5 m. To change the datum, correct the earlier ones")
        return self
