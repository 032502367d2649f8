"""Load tests, the composite foundations they belong to, and settling structures."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pipeline.methods.codes import BUILDINGS, GENERAL, PROJECTS_OWN
from pipeline.methods.rafts.plan import MOST_COLUMNS, MOST_CORNERS, Column, Frame, Point, Raft
from pipeline.model.base import Model, Name, NonNegative, Positive, Reason, Text
from pipeline.model.rafts import BuildingColumn, Corner, OpeningCorner, Slab


def _a_gradient(value: float) -> float:
    if value > 0.1:
        raise ValueError("write it as a ratio: 1 in 500 is 0.002")
    return value


TestKind = Literal["soil", "pile", "composite"]
ColumnType = Literal["cfg", "cfg_in_gravel", "stone", "lime_soil", "mixed"]
BuildingType = Literal[
    "building_to_24_m",
    "building_to_60_m",
    "frame",
    "frame_on_soft_soil",
    "masonry",
    "masonry_on_soft_soil",
    "crane_rails_along",
    "crane_rails_across",
]
Ratio = Annotated[float, Field(gt=0, lt=1)]
RAFT_LIMITS = ("final_tilt", "final_distortion", "moment_knm_m", "column_gain_percent")
Gradient = Annotated[Positive, AfterValidator(_a_gradient)]
Factor = Annotated[float, Field(gt=0, le=2)]


class Override(Model):
    characteristic: Positive
    """kN for a pile, kPa for a plate."""
    reason: Reason


class PileLayer(Model):
    """Replaces the pile's own section or modulus down to `bottom_m`."""

    bottom_m: Positive
    diameter_m: Positive | None = None
    modulus_gpa: Positive | None = None


class LoadTest(Model):
    name: Name
    kind: TestKind
    foundation: Name | None = None
    description: Text = ""
    plate_width_m: Positive | None = None
    """Diameter of a round plate, side of a square one."""
    plate_shape: Literal["round", "square"] = "square"
    diameter_m: Positive | None = None
    length_m: Positive | None = None
    modulus_gpa: Positive | None = None
    axial_stiffness_kn: Positive | None = None
    """EA. It replaces the modulus."""
    pile_layers: Annotated[list[PileLayer], Field(max_length=50)] = []
    replacement_ratio: Ratio | None = None
    relative_settlement: Annotated[float, Field(ge=0.004, le=0.02)] | None = None
    """s/b at which a smooth plate curve is read."""
    poisson: Annotated[float, Field(ge=0, le=0.5)] = 0.35
    unstable_load: Positive | None = None
    """The load at which the soil squeezed out or did not settle down in 24 hours, in the record's unit."""
    override: Override | None = None


class TestRecord(Model):
    """What a file says of one test: its readings in order, or values already interpreted."""

    load_unit: Literal["kN", "kPa"] = "kN"
    load: list[float] = []
    settlement_mm: list[float] = []
    minutes: list[float] | None = None
    gauges_mm: list[list[float | None]] = []
    tip_mm: list[float] | None = None
    force_depths_m: list[float] = []
    forces_kn: list[list[float]] = []
    rows: list[int] = []
    characteristic: float | None = None
    lower_bound: bool = False
    pile_capacity_kn: float | None = None
    soil_capacity_kpa: float | None = None

    def extends(self, earlier: "TestRecord") -> bool:
        count = len(earlier.load)
        same_start = self.load[:count] == earlier.load and self.settlement_mm[:count] == earlier.settlement_mm
        return 0 < count < len(self.load) and same_start and self.load_unit == earlier.load_unit

    def measured(self) -> dict[str, object]:
        return self.model_dump(exclude={"rows"})


class Design(Model):
    composite_capacity_kpa: Positive
    pile_capacity_kn: Positive
    soil_capacity_kpa: Positive
    beta: Factor
    depth_m: NonNegative = 0.5
    overburden_kn_m3: Positive = 18.0
    column_strength_kpa: Positive | None = None


class Foundation(Model):
    """A group of load tests on one design of composite foundation."""

    name: Name
    description: Text = ""
    column_type: ColumnType = "cfg"
    diameter_m: Positive | None = None
    replacement_ratio: Ratio | None = None
    pile_factor: Factor = 1.0
    """The share of a pile's capacity that is used under the foundation."""
    soil_factor: Factor = 1.0
    """How much the piles' installation has strengthened the soil between them."""
    beta_range: tuple[NonNegative, Positive] | None = None
    small_pile_group: bool = False
    """Three piles or fewer under a cap: the lowest test governs."""
    required_tests: Annotated[int, Field(ge=1, le=1000)] = int(GENERAL["required_tests"].value)
    """Of each kind that the acceptance rests on."""
    design: Design | None = None


class Structure(Model):
    """A building or tank whose marks are plates with a position."""

    name: Name
    description: Text = ""
    preset: BuildingType | None = None
    """It gives the action limits of GB 50007 that are not set here."""
    tilt_warning: Positive | None = None
    """Tilts and distortions are ratios: 1 in 500 is 0.002."""
    tilt_action: Positive | None = None
    tilt_per_day_warning: Positive | None = None
    tilt_per_day_action: Positive | None = None
    distortion_warning: Positive | None = None
    """Differential settlement between neighbours over their distance."""
    distortion_action: Positive | None = None
    differential_mm_warning: Positive | None = None
    differential_mm_action: Positive | None = None
    differential_mm_day_warning: Positive | None = None
    differential_mm_day_action: Positive | None = None
    mean_settlement_mm_warning: Positive | None = None
    mean_settlement_mm_action: Positive | None = None
    settled_mm_day: Annotated[float, Field(gt=0, le=1)] = GENERAL["settled_mm_day"].value
    """It has settled once every mark has been slower than this for 100 days. The region's code gives 0.01 to 0.04."""
    final_tilt_warning: Gradient | None = None
    """This limit and those after it need a raft."""
    final_tilt_action: Gradient | None = None
    final_distortion_warning: Gradient | None = None
    final_distortion_action: Gradient | None = None
    moment_knm_m_warning: Positive | None = None
    """The raft's greatest, sagging or hogging, now or in the end."""
    moment_knm_m_action: Positive | None = None
    column_gain_percent_warning: Positive | None = None
    """Over a column's load on fixed bases. It needs a frame."""
    column_gain_percent_action: Positive | None = None
    raft: Slab | None = None
    outline: Annotated[list[Corner], Field(max_length=MOST_CORNERS)] = []
    """The raft's corners, in order round its edge."""
    openings: Annotated[list[OpeningCorner], Field(max_length=MOST_CORNERS)] = []
    """The corners of each, in order, under one name."""
    columns: Annotated[list[BuildingColumn], Field(max_length=MOST_COLUMNS)] = []
    frame: Frame | None = None

    def limits_on(self, name: str) -> tuple[float | None, float | None]:
        """For a warning, and for action."""
        own = self.with_its_preset()
        return getattr(own, f"{name}_warning"), getattr(own, f"{name}_action")

    def with_its_preset(self) -> Self:
        limits = BUILDINGS[self.preset] if self.preset else {}
        return self.model_copy(update={name: one.value for name, one in limits.items() if getattr(self, name) is None})

    def source_of(self, name: str) -> str:
        """Of its limits on this."""
        cited = BUILDINGS[self.preset].get(f"{name}_action") if self.preset else None
        return cited.source if cited and getattr(self, f"{name}_action") is None else PROJECTS_OWN

    @property
    def has_raft_limits(self) -> bool:
        return any(any(self.limits_on(name)) for name in RAFT_LIMITS)

    def as_raft(self) -> Raft | None:
        """None until it has a slab and an outline."""
        if not (self.raft and self.outline):
            return None
        openings: dict[str, list[Point]] = {}
        for corner in self.openings:
            openings.setdefault(corner.opening, []).append((corner.x_m, corner.y_m))
        return Raft(
            [(corner.x_m, corner.y_m) for corner in self.outline],
            self.raft.thickness_m,
            self.raft.modulus_gpa,
            self.raft.poisson,
            self.raft.pressure_kpa,
            [Column(one.x_m, one.y_m, one.load_kn, one.name or "") for one in self.columns],
            list(openings.values()),
            self.frame,
        )

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        self.as_raft()
        for name in RAFT_LIMITS:
            warning, action = self.limits_on(name)
            if warning and action and warning > action:
                raise ValueError(f"{name}_warning: the warning limit must be reached before the action limit")
        return self
