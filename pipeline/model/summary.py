"""The few figures of a subject that lists and overviews show."""

from typing import Literal

from pipeline.methods.common import Verdict
from pipeline.model.permits import Unpermitted
from pipeline.model.records import Record, When
from pipeline.model.stages import Stage

Readiness = Literal["ready", "not_ready", "unknown"]

Treatment = Literal["vacuum", "drains", "other"]
MOST_TEACHERS = 30
AWAITING = "New data are being analysed. These figures will update."


class Headline(Record):
    """A plate's one answer, by the forecast, if no load comes off. Intervals are 90 %."""

    final_mm: float | None
    """Primary settlement and creep together."""
    final_interval_mm: tuple[float, float] | None = None
    primary_mm: float | None = None
    """When consolidation is over, with no further creep."""
    primary_interval_mm: tuple[float, float] | None = None
    creep_mm: float | None = None
    """From now to the horizon."""
    creep_from: Literal["assumed", "layers"] | None = None
    horizon_years: float | None = None
    consolidation: float | None
    """The settlement over `primary_mm`. The unloading decision uses it."""
    consolidation_interval: tuple[float, float] | None = None
    informed_by: list[str] = []
    """The project's plates that informed a young record."""
    reason: str | None
    """Why there is no answer."""


class Experience(Record):
    """What a plate that has run its course tells the project's young ones."""

    treatment: Treatment
    time_constant_days: float
    shapes: tuple[float, ...]
    """The weights of the forecast's three shapes."""
    miss_sigmas: float
    """By how much its own forecast from half way through its hold missed the latest reading."""


class UnloadingDate(Record):
    status: Readiness
    expected: When | None
    """When every criterion is expected to be met."""
    earliest: When | None
    latest: When | None
    by_waiver: bool = False
    """Ready only because a condition is waived."""
    applies: bool = True
    """False in a stage that does not ask this. The status is then `unknown`."""


class NextLift(Record):
    status: Literal["yes", "no", "unknown"]
    reason: str
    allowable_m: float | None
    """What the factor of safety allows today."""
    planned_m: float | None
    earliest: When | None
    """For the planned lift, by the factor of safety alone."""
    by_waiver: bool = False
    """Yes only because a condition is waived."""
    applies: bool = True
    """False in a stage that does not ask this. The status is then `unknown`."""
    permitted_m: float | None = None
    """The lift that may go on today: the planned one, cut by the factor of safety and the final height. 0 for none."""
    no_edge_watched: bool = False
    """Of a zone with no edge section: nothing judges its slopes."""


class InService(Record):
    status: Verdict
    since: When
    settled_mm: float | None
    """Since the stage began, by the plate that has settled most."""
    allowance_mm: float
    expected_mm: float | None
    """From when the stage began to the end of the design life."""
    by_waiver: bool = False


class ZoneFigures(Record):
    """A zone's other figures are the means of its plates."""

    plates: int
    plates_ready: int
    """Those that meet the criteria for unloading."""
    area_m2: float | None
    settlement_range_mm: tuple[float, float] | None
    least_consolidation: float | None
    lost_volume_m3: float | None


class Need(Record):
    """What a verdict lacks."""

    text: str
    instrument: str | None


class Summary(Record):
    """Each analysis gives the fields that it knows; the others are left out."""

    # Instruments and sections
    settlement_mm: float | None = None
    rate_mm_day: float | None = None
    headline: Headline | None = None
    final_mm: float | None = None
    """The mean of Asaoka and the hyperbola."""
    consolidation: float | None = None
    """By that mean."""
    forecast_mm: float | None = None
    lateral_mm: float | None = None
    unloading: UnloadingDate | None = None
    stability: Verdict | None = None
    stability_reason: str | None = None
    read_at: When | None = None
    """The latest reading; of a section, its centre plate's."""
    # Instruments
    latest: dict[str, float] = {}
    """The last value of each quantity."""
    flagged: int = 0
    overdue: bool = False
    under_maintenance: bool = False
    is_young: bool = False
    """Its forecast would draw on other plates' `experience`."""
    experience: Experience | None = None
    due_at: When | None = None
    """When the reading schedule next wants it read."""
    # Sections
    stage: Stage | None = None
    unpermitted: list[Unpermitted] | None = None
    stage_since: When | None = None
    service: InService | None = None
    centre_plate: str | None = None
    zone: ZoneFigures | None = None
    next_lift: NextLift | None = None
    factor_of_safety: float | None = None
    height_m: float | None = None
    lift_needs: list[Need] = []
    unloading_needs: list[Need] = []
    # Load tests
    characteristic: float | None = None
    unit: str = ""
    rule: str | None = None
    lower_bound: bool = False
    # Foundations, and the project
    beta: float | None = None
    beta_tests: int = 0
    acceptance: Verdict | None = None
    accepted_by_waiver: bool = False
    # Structures
    tilt: float | None = None
    distortion: float | None = None
    differential_mm: float | None = None
    tilt_per_day: float | None = None
    differential_mm_day: float | None = None

    def without_old_greens(self) -> "Summary":
        """While something new waits to be analysed, a green verdict from before it does not stand."""
        awaited: dict[str, object] = {}
        if self.next_lift and (self.next_lift.status == "yes" or self.next_lift.permitted_m):
            awaited["next_lift"] = NextLift(
                status="unknown", reason=AWAITING, allowable_m=None, planned_m=None, earliest=None
            )
        if self.unloading and self.unloading.status == "ready":
            awaited["unloading"] = UnloadingDate(status="unknown", expected=None, earliest=None, latest=None)
        if self.stability == "ok":
            awaited |= {"stability": "unknown", "stability_reason": AWAITING}
        if self.service and self.service.status == "ok":
            awaited["service"] = self.service.model_copy(update={"status": "unknown"})
        return self.model_copy(update=awaited)

    @property
    def residual_mm(self) -> float | None:
        """The final settlement, less what has come."""
        if self.headline is None or self.headline.final_mm is None or self.settlement_mm is None:
            return None
        return max(self.headline.final_mm - self.settlement_mm, 0.0)
