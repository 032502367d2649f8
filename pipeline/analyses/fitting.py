"""Cut a settlement record into holds and fit each by the classical methods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.analyses.case import Case
from pipeline.analyses.gauge import Gauge, Series
from pipeline.analyses.loading import Loading, loading
from pipeline.methods.holds import Hold, holds_from_load, holds_from_settlement, load_tolerance_kpa
from pipeline.methods.settlement import Fit, HoldRecord, refused
from pipeline.model.base import Json
from pipeline.model.site import FitSettings

METHODS = ("asaoka", "hyperbolic", "hyperbolic_two_point", "three_point", "hoshino")
MAX_HOLDS = 12


@dataclass(frozen=True)
class FittedHold:
    hold: Hold
    fits: dict[str, Fit]
    record: HoldRecord | None = None

    @property
    def final_mm(self) -> float | None:
        """The mean of Asaoka and the hyperbola, as in Lin; one alone if the other is refused."""
        finals = [final for method in METHODS[:2] if (final := self.fits[method].final_mm) is not None]
        return sum(finals) / len(finals) if finals else None

    @property
    def consolidation(self) -> float | None:
        return min(float(self.record.settlement_mm[-1]) / self.final_mm, 1.0) if self.record and self.final_mm else None

    def published(self, case: Case) -> Json:
        window = {
            "start": case.when(self.hold.start_day),
            "end": case.when(self.hold.end_day),
            "load_kpa": self.hold.load_kpa,
        }
        return {"window": window, "final_mm": self.final_mm, "consolidation": self.consolidation, **self.fits}


def _refuse_all(hold: Hold, reason: str) -> FittedHold:
    return FittedHold(hold, dict.fromkeys(METHODS, refused(reason)))


@dataclass(eq=False)
class Fitting:
    case: Case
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
            return holds_from_settlement(days, self.series.values)
        # Load changes between two readings end a hold too.
        inside = self.load.days[(self.load.days > days[0]) & (self.load.days < days[-1])]
        times = days if np.array_equal(inside, days[1:-1]) else np.union1d(days, inside)
        return holds_from_load(times, self.load.at(times), self.tolerance_kpa)

    @cached_property
    def fault(self) -> str | None:
        """A lasting jump that makes every later value wrong."""
        for at, flag in sorted(self.series.flags.items()):
            if flag == "unit_slip" or (flag == "step" and self.series.values[at] < self.series.values[at - 1]):
                when = self.case.when(self.series.days[at])
                date = f"{when:g}" if isinstance(when, float) else f"{when:%Y-%m-%d}"
                if flag == "unit_slip":
                    return f"The unit seems to change at {date}. Correct, exclude or confirm that reading."
                return (
                    f"The plate seems to jump up at {date}. "
                    "Record the rod extension or new baseline, or confirm that reading."
                )
        return None

    @cached_property
    def load_has_changed(self) -> bool:
        """Since the last reading, so that the readings describe a load that is no longer there."""
        if self.load is None:
            return False
        then, now = self.load.at(np.array([self.series.days[-1], max(self.case.today, self.series.days[-1])]))
        return bool(abs(now - then) > 2 * self.tolerance_kpa)

    @cached_property
    def current(self) -> FittedHold:
        """The engineer's window, or else the hold that lasts to the latest reading."""
        days, settings = self.series.days, self.settings
        start = None if settings.start is None else max(self.case.day(settings.start), float(days[0]))
        end = float(days[-1] if settings.end is None else min(self.case.day(settings.end), days[-1]))
        around = next((hold for hold in reversed(self.holds) if hold.start_day < end <= hold.end_day), None)
        if start is None:
            if around:
                return self.fit(
                    Hold(around.start_day, end, around.load_kpa, around.loading_began_day), self.case.at_day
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
        return self.fit(window, self.case.at_day)

    @cached_property
    def each(self) -> list[FittedHold]:
        """Every loaded hold, oldest first."""
        loaded = [hold for hold in self.holds if hold.load_kpa is None or hold.load_kpa > self.tolerance_kpa][
            -MAX_HOLDS:
        ]
        return [self.current if hold == self.current.hold else self.fit(hold) for hold in loaded]

    def fit(self, hold: Hold, at_day: float | None = None) -> FittedHold:
        days, values, settings = self.series.days, self.series.values, self.settings
        first, last = int(days.searchsorted(hold.start_day - 1e-7)), int(days.searchsorted(hold.end_day + 1e-7))
        if self.fault:
            return _refuse_all(hold, self.fault)
        if any(first < at < last and flag == "step" for at, flag in self.series.flags.items()):
            return _refuse_all(hold, "The settlement jumps within this hold. Exclude or confirm the flagged reading.")
        t, s = days[first:last], values[first:last]
        if (
            settings.start is not None
            and 0 < first < last
            and hold.start_day == self.case.day(settings.start)
            and t[0] > hold.start_day + 1e-7
        ):
            t, s = np.append(hold.start_day, t), np.append(np.interp(hold.start_day, days, values), s)
        record = HoldRecord(t, s)
        began = hold.start_day if hold.loading_began_day is None else min(hold.loading_began_day, hold.start_day)
        # Lin counts from the middle of the ramp. For a later stage, the settlement before it stands in for Sd.
        ramp_end = next((other.start_day for other in self.holds if other.loading_began_day == began), hold.start_day)
        before_mm = float(np.interp(began, days, values)) if began > days[0] else 0.0
        fits = (
            record.asaoka(settings.step_days, at_day, settings.asaoka_order),
            record.hyperbolic(at_day, settings.tan_factor),
            record.two_point((began + min(ramp_end, hold.start_day)) / 2, before_mm + settings.immediate_mm, at_day),
            record.three_point(at_day),
            record.hoshino(at_day),
        )
        return FittedHold(hold, dict(zip(METHODS, fits, strict=True)), record if len(t) else None)


def plate_fitting(case: Case, plate: Gauge) -> Fitting | None:
    """None for a plate with no usable reading."""
    if "fitting" not in plate.memo:
        series = plate.settlement.fitted
        plate.memo["fitting"] = Fitting(case, series, loading(case, plate), plate.settings.fit) if len(series) else None
    return plate.memo["fitting"]  # type: ignore[return-value]
