"""All that an analysis may read, and the form of what it publishes. Neither knows the database."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property

from pipeline.alarms.signals import Signal
from pipeline.analyses.gauge import Gauge
from pipeline.methods.common import Verdict
from pipeline.methods.rates import RateLimits, code_limits
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.foundations import Foundation, LoadTest, Structure, TestRecord
from pipeline.model.limits import Limits
from pipeline.model.site import Project, Section
from pipeline.model.subjects import SubjectKind

NO_USABLE_READINGS = "There are no usable readings."
SILENT_INTERVALS, MIN_SILENT_DAYS, UNKNOWN_INTERVAL_DAYS = 3, 2.0, 7.0


@dataclass(frozen=True)
class StoredTest:
    settings: LoadTest
    record: TestRecord | None
    foundation: Foundation | None = None
    upload_id: int | None = None


@dataclass
class Case:
    kind: SubjectKind
    name: str
    project: Project
    today: float
    zone: tzinfo = UTC
    section: Section | None = None
    structure: Structure | None = None
    foundation: Foundation | None = None
    # An instrument comes first, then the gauges of its section that it depends on. A group lists its members.
    gauges: list[Gauge] = field(default_factory=list)
    tests: list[StoredTest] = field(default_factory=list)
    in_elapsed_days: bool = False
    at_day: float | None = None  # a day for which settlement is asked
    memo: dict[object, object] = field(default_factory=dict)

    @property
    def gauge(self) -> Gauge:
        return self.gauges[0]

    @cached_property
    def shared_limits(self) -> Limits:
        return self.project.limits.overridden_by(self.section.limits if self.section else None)

    def limits(self, gauge: Gauge) -> Limits:
        return self.shared_limits.overridden_by(gauge.settings.limits)

    def rate_limits(self, gauge: Gauge) -> RateLimits:
        limits = self.limits(gauge)
        code = code_limits(limits.code, bool(self.section and self.section.drains))
        return RateLimits(
            limits.settlement_mm_day or code.settlement_mm_day, limits.lateral_mm_day or code.lateral_mm_day
        )

    def active(self, *kinds: str) -> list[Gauge]:
        return [gauge for gauge in self.gauges if gauge.settings.kind in kinds and not gauge.settings.retired]

    def day(self, moment: datetime) -> float:
        return clock.to_day(moment, self.zone)

    def when(self, day: float) -> datetime | float:
        return round(float(day), 6) if self.in_elapsed_days else clock.from_day(day, self.zone)

    def silent_after_days(self, gauge: Gauge) -> float | None:
        """None for an instrument from which no reading is expected."""
        set_days = self.limits(gauge).silent_after_days
        if gauge.settings.retired or set_days == 0 or self.in_elapsed_days:
            return None
        if set_days or gauge.settings.kind in ("vane", "cone", "fill_gauge"):
            return set_days
        return max(SILENT_INTERVALS * (gauge.usual_interval_days or UNKNOWN_INTERVAL_DAYS), MIN_SILENT_DAYS)

    def is_overdue(self, gauge: Gauge, last_day: float) -> bool:
        allowed = self.silent_after_days(gauge)
        return bool(allowed is not None and self.today - last_day > allowed)


@dataclass
class Outcome:
    result: Json
    verdict: Verdict | None = None  # its part in the subject's status; None for what only informs
    summary: Json = field(default_factory=dict)  # a few figures for lists and overviews
    signals: list[Signal] = field(default_factory=list)
    due_day: float | None = None  # when time alone will change the result


@dataclass(frozen=True)
class Analysis:
    name: str
    version: int  # raise it when the result for the same input changes; the sweep then recomputes
    kinds: tuple[SubjectKind, ...]
    run: Callable[[Case], Outcome | None]  # None where there is nothing to analyse


def unknown(reason: str, verdict: Verdict | None = "unknown") -> Outcome:
    return Outcome({"status": "unknown", "reason": reason}, verdict)
