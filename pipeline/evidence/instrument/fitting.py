"""Cut a settlement record into holds and fit each by the classical methods."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.evidence.instrument.jumps import LASTING_READINGS, is_small_jump
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import Series
from pipeline.methods.common import Check, at_least
from pipeline.methods.holds import Hold, holds_from_load, load_tolerance_kpa
from pipeline.methods.settlement import Fit, HoldRecord, refused
from pipeline.methods.trends import Trend
from pipeline.methods.wander import Curve, holds_from_both, holds_from_curve
from pipeline.model.site import FitSettings

MAX_HOLDS = 12
PARABOLA_BEND = 0.8  # the late slope against √t over the early one. Judgement
# The share is of the time since loading began:
SHORT_HOLD_DAYS = 30.0  # judgement
SHORT_HOLD_SHARE = 0.15  # judgement
GOOD_HOLD_DAYS = 60.0  # the two months of JTG D30 7.7.15


class Break(NamedTuple):
    day: float
    flag: str
    reason: str


class ClassicalFits(NamedTuple):
    asaoka: Fit
    hyperbolic: Fit
    hyperbolic_two_point: Fit
    three_point: Fit
    hoshino: Fit

    @classmethod
    def all_refused(cls, reason: str) -> "ClassicalFits":
        return cls(*[refused(reason)] * len(cls._fields))


@dataclass(frozen=True)
class FittedHold:
    hold: Hold
    fits: ClassicalFits
    record: HoldRecord | None = None
    loaded_day: float | None = None  # the middle of the loading before it

    @cached_property
    def _bend(self) -> Trend | None:
        return self.record.root_time_bend(self.loaded_day) if self.record and self.loaded_day is not None else None

    @property
    def bend(self) -> float | None:
        return self._bend.slope if self._bend else None

    @property
    def has_left_parabola(self) -> bool:
        """Surely so. A fitted curve too flat to tell has."""
        return self._bend is None or self._bend.slope + self._bend.error < PARABOLA_BEND

    @property
    def is_still_parabola(self) -> bool:
        """Surely so."""
        return self._bend is not None and self._bend.slope - 2 * self._bend.error > PARABOLA_BEND

    @property
    def follows_parabola(self) -> bool:
        """So closely that drains, which give an exponential, are unlikely."""
        return bool(self.record and self.loaded_day is not None and self.record.is_parabola(self.loaded_day))

    @property
    def fastest_decay_per_day(self) -> float:
        return self.record.fastest_decay_per_day if self.record else math.inf

    @property
    def final_mm(self) -> float | None:
        """The mean of Asaoka and the hyperbola, as in Lin; one alone if the other is refused."""
        finals = [fit.final_mm for fit in (self.fits.asaoka, self.fits.hyperbolic) if fit.final_mm is not None]
        return sum(finals) / len(finals) if finals else None

    @property
    def consolidation(self) -> float | None:
        return min(float(self.record.settlement_mm[-1]) / self.final_mm, 1.0) if self.record and self.final_mm else None


def _refuse_all(hold: Hold, reason: str) -> FittedHold:
    return FittedHold(hold, ClassicalFits.all_refused(reason))


@dataclass(eq=False)
class Fitting:
    scope: Scope
    series: Series  # not empty, and without outliers
    load: Loading | None
    settings: FitSettings

    @cached_property
    def tolerance_kpa(self) -> float:
        return self.settings.load_tolerance_kpa or (load_tolerance_kpa(self.load.load_kpa) if self.load else 0.0)

    @cached_property
    def holds(self) -> list[Hold]:
        days = self.series.days
        if self.load is None:
            return holds_from_curve(days, self.series.values)
        # Load changes between two readings end a hold too.
        inside = self.load.days[(self.load.days > days[0]) & (self.load.days < days[-1])]
        times = days if np.array_equal(inside, days[1:-1]) else np.union1d(days, inside)
        if self.settings.load_tolerance_kpa or self.load.vacuum_kpa.any():  # only a survey of the fill wanders
            return holds_from_load(times, self.load.at(times), self.tolerance_kpa)
        return holds_from_both(Curve(days, self.series.values), times, self.load.at(times), self.tolerance_kpa)

    @cached_property
    def broken_by(self) -> Break | None:
        """The first flagged reading that makes every later value wrong, and so allows no fit."""
        days, values = self.series.days, self.series.values
        for at, flag in sorted(self.series.flags.items()):
            date = self.scope.date(days[at])
            if flag == "misdated":
                reason = f"The first reading, of {date}, seems to have the wrong date. Exclude or confirm it."
            elif flag == "unit_slip":
                reason = f"The unit seems to change at {date}. Correct, exclude or confirm that reading."
            elif flag == "step" and values[at] < values[at - 1]:
                reason = (
                    f"The plate seems to jump up at {date}. "
                    "Record the rod extension or new baseline, or confirm that reading."
                )
            else:
                continue
            return Break(float(days[at]), flag, reason)
        return None

    @cached_property
    def unconfirmed_jump_day(self) -> float | None:
        """Of a large or a new one under the present load, which would set the final value if it were believed."""
        series, since_day = self.series, self.holds[-1].start_day if self.holds else -np.inf

        def would_tell(at: int, flag: str) -> bool:
            is_new = at + LASTING_READINGS > len(series)
            return flag == "step" or (flag == "knock" and is_new and not is_small_jump(series, at))

        jumped_days = (float(series.days[at]) for at, flag in series.flags.items() if would_tell(at, flag))
        return max((day for day in jumped_days if day > since_day), default=None)

    @cached_property
    def load_has_changed(self) -> bool:
        """Since the last reading, so that the readings describe a load that is no longer there."""
        if self.load is None:
            return False
        then, now = self.load.at(np.array([self.series.days[-1], max(self.scope.today, self.series.days[-1])]))
        return bool(abs(now - then) > 2 * self.tolerance_kpa)

    @cached_property
    def current(self) -> FittedHold:
        """The engineer's window, or else the hold that lasts to the latest reading."""
        days, settings = self.series.days, self.settings
        start = None if settings.start is None else max(self.scope.day(settings.start), float(days[0]))
        end = float(days[-1] if settings.end is None else min(self.scope.day(settings.end), days[-1]))
        around = next((hold for hold in reversed(self.holds) if hold.start_day < end <= hold.end_day), None)
        if start is None:
            if around:
                return self.fit(
                    Hold(around.start_day, end, around.load_kpa, around.loading_began_day), self.scope.at_day
                )
            reason = (
                "The load is changing, or has been constant for too short a record."
                if self.load
                else "The curve is not slowing, or the record is too short: the load seems to be changing."
            )
            return _refuse_all(
                Hold(end, end), reason if len(days) >= 3 else "The record is too short: fewer than three readings."
            )
        window = Hold(start, end, around.load_kpa if around else None, around.loading_began_day if around else start)
        if start >= end:
            return _refuse_all(window, "The window holds no readings.")
        inside = days[(days >= start) & (days <= end)]
        if self.load and len(inside) >= 3 and (around is None or around.start_day > inside[0]):
            load = self.load.at(inside)
            if np.ptp(load) > self.tolerance_kpa and not any(
                hold.start_day == inside[0] and hold.end_day == inside[-1]
                for hold in holds_from_load(inside, load, self.tolerance_kpa)
            ):
                return _refuse_all(
                    window, f"The load is changing in this window, from {load.min():.0f} to {load.max():.0f} kPa."
                )
        return self.fit(window, self.scope.at_day)

    @cached_property
    def each(self) -> list[FittedHold]:
        """Every loaded hold, oldest first."""
        loaded = [hold for hold in self.holds if hold.load_kpa is None or hold.load_kpa > self.tolerance_kpa][
            -MAX_HOLDS:
        ]
        return [self.current if hold == self.current.hold else self.fit(hold) for hold in loaded]

    def _span(self, hold: Hold) -> tuple[int, int]:
        days = self.series.days
        return int(days.searchsorted(hold.start_day - 1e-7)), int(days.searchsorted(hold.end_day + 1e-7))

    def record(self, hold: Hold) -> HoldRecord:
        """The hold's readings. A window that the engineer starts between two readings gets a point there."""
        (first, last), start = self._span(hold), self.settings.start
        days, values = self.series.days[first:last], self.series.values[first:last]
        starts_between = 0 < first < last and days[0] > hold.start_day + 1e-7
        if starts_between and start is not None and abs(hold.start_day - self.scope.day(start)) < 1e-7:
            start_mm = np.interp(hold.start_day, self.series.days, self.series.values)
            return HoldRecord(np.append(hold.start_day, days), np.append(start_mm, values))
        return HoldRecord(days, values)

    def fit(self, hold: Hold, at_day: float | None = None) -> FittedHold:
        days, values, settings = self.series.days, self.series.values, self.settings
        first, last = self._span(hold)
        if self.broken_by:
            return _refuse_all(hold, self.broken_by.reason)
        if any(first < at < last and flag == "step" for at, flag in self.series.flags.items()):
            return _refuse_all(hold, "The settlement jumps within this hold. Exclude or confirm the flagged reading.")
        record = self.record(hold)
        began = hold.start_day if hold.loading_began_day is None else min(hold.loading_began_day, hold.start_day)
        # Lin counts from the middle of the ramp. For a later stage, the settlement before it stands in for Sd.
        ramp_end = next((other.start_day for other in self.holds if other.loading_began_day == began), hold.start_day)
        before_mm = float(np.interp(began, days, values)) if began > days[0] else 0.0
        loaded_day = (began + min(ramp_end, hold.start_day)) / 2
        fits = ClassicalFits(
            record.asaoka(settings.step_days, at_day, settings.asaoka_order),
            record.hyperbolic(at_day, settings.tan_factor),
            record.two_point(loaded_day, before_mm + settings.immediate_mm, at_day),
            record.three_point(at_day),
            record.hoshino(at_day),
        )
        return self._within_their_range(FittedHold(hold, fits, record if len(record.days) else None, loaded_day))

    def _within_their_range(self, fitted: FittedHold) -> FittedHold:
        """A few weeks late in a long record are refused. A short hold, or a curve still on its parabola, is marked."""
        span_days = fitted.hold.end_day - fitted.hold.start_day
        loaded_days = fitted.hold.end_day - float(self.series.days[0])
        if self.settings.start is None and span_days < min(SHORT_HOLD_DAYS, SHORT_HOLD_SHARE * loaded_days):
            too_short = refused(f"A window of {span_days:.0f} days is too short to show the end of so long a record.")
            return replace(
                fitted, fits=ClassicalFits(*(too_short if fit.status == "ok" else fit for fit in fitted.fits))
            )
        marks = [at_least("window_days", span_days, GOOD_HOLD_DAYS, "warning")] if span_days < GOOD_HOLD_DAYS else []
        if not self._has_drains and (fitted.is_still_parabola or fitted.follows_parabola):
            marks.append(Check("root_time_bend", fitted.bend, PARABOLA_BEND, "warning"))
        if not marks:
            return fitted
        marked = (replace(fit, checks=(*fit.checks, *marks)) if fit.status == "ok" else fit for fit in fitted.fits)
        return replace(fitted, fits=ClassicalFits(*marked))

    @property
    def _has_drains(self) -> bool:
        return bool(self.scope.section and self.scope.section.drains) or bool(self.load and self.load.vacuum_kpa.any())

    @cached_property
    def shows_no_end(self) -> bool:
        """Ground without drains that is still on Terzaghi's early parabola."""
        if self._has_drains or self.current.hold.end_day < self.series.days[-1]:
            return False
        is_described = bool(self.scope.section and self.scope.section.layers)
        return self.current.follows_parabola or (is_described and self.current.is_still_parabola)
