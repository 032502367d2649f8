"""Where and when a subject is looked at: its project, its section and the day."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property

from pipeline.methods.common import Floats
from pipeline.methods.priors import Calibration
from pipeline.model import clock
from pipeline.model.held_back import Closure
from pipeline.model.limits import Limits, Unloading
from pipeline.model.records import When
from pipeline.model.site import Fill, Project, Section
from pipeline.model.summary import Experience


@dataclass(frozen=True, eq=False)
class Scope:
    project: Project
    today: float
    zone: tzinfo = UTC
    section: Section | None = None
    in_elapsed_days: bool = False
    is_live: bool = True  # whether readings can be overdue: so on a site, but not in a file
    at_day: float | None = None  # a day for which settlement is asked
    experience: dict[str, Experience] = field(default_factory=dict)  # of the project's older plates, by name
    closures: dict[tuple[str, str, str], Closure] = field(default_factory=dict)  # by subject, rule and source
    calibration: Calibration = field(default_factory=Calibration)

    @cached_property
    def limits(self) -> Limits:
        return self.project.limits.overridden_by(self.section.limits if self.section else None)

    @cached_property
    def unloading(self) -> Unloading:
        return self.project.unloading.overridden_by(self.section.unloading if self.section else None)

    @cached_property
    def fill_weight_kn_m3(self) -> float:
        return (self.section.fill if self.section else Fill()).unit_weight_kn_m3

    @property
    def is_zone(self) -> bool:
        return bool(self.section and (self.section.is_zone or self.section.outline_m))

    def day(self, moment: datetime) -> float:
        return clock.to_day(moment, self.zone)

    def when(self, day: float) -> When:
        return round(float(day), 6) if self.in_elapsed_days else clock.from_day(day, self.zone)

    def times(self, days: Floats) -> list[When]:
        return [self.when(day) for day in days.tolist()]

    def date(self, day: float) -> str:
        """For a sentence."""
        when = self.when(day)
        return f"{when:g}" if isinstance(when, float) else f"{when:%Y-%m-%d}"
