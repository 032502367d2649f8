"""Whether an instrument still follows the ground, and whether the recorded load explains a plate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import Series
from pipeline.methods import soundness
from pipeline.methods.trends import trend

RESPONSE_DAYS = 2.0  # the ground takes this long to answer a change of load
LARGE_JUMP_SHARE, LARGE_JUMP_SIGMAS = 0.05, 15.0  # a jump of more, of the settlement and the noise, spoils the fits
SLOWED_SHARE, RUN_ON_MULTIPLE = 0.75, 4.0
LONG_GAP_DAYS = 15.0  # half of a monthly rate's readings
LEAST_RESPONSE_KPA, LEAST_RESPONSE_DAYS, SOFT_KPA = 30.0, 14.0, 40.0


@dataclass(frozen=True)
class Doubt:
    text: str  # what was seen, and what would settle it
    value_mm: float | None = None
    limit_mm: float | None = None


def with_knocks(series: Series, load: Loading | None, noise_mm: float, confirmed_days: set[float]) -> Series:
    """The settlement with its lasting jumps flagged: as a step if it spoils the fits, else as a knock."""
    days, values = series.fitted.days, series.fitted.steady.values
    if len(days) < 4:
        return series
    steady, unloaded = np.zeros(len(days) - 1, bool), np.zeros(len(days) - 1, bool)
    if load:
        earlier_days = np.minimum(np.append(days[0], days[:-2]), days[:-1] - RESPONSE_DAYS)
        loads_kpa = np.array([load.at(at) for at in (earlier_days, days[:-1], days[1:], np.append(days[2:], days[-1]))])
        tolerance_kpa = load.tolerance_kpa
        steady = np.ptp(loads_kpa, axis=0) <= tolerance_kpa
        unloaded = loads_kpa[:2].max(axis=0) - loads_kpa[2:].min(axis=0) > 2 * tolerance_kpa
    large_mm, flags = max(LARGE_JUMP_SHARE * float(np.abs(values).max()), LARGE_JUMP_SIGMAS * noise_mm), {}
    for at, jump_mm in soundness.knocks(days, values, noise_mm, steady, unloaded).items():
        if float(days[at]) not in confirmed_days:
            has_lasted = at + 3 <= len(days)  # until then it may be two misreadings
            is_large = load is not None and abs(jump_mm) > large_mm and has_lasted
            flags[int(series.days.searchsorted(days[at]))] = "step" if is_large else "knock"
    return replace(series, flags=flags | series.flags) if flags else series


def knocked_inward(
    scope: Scope, outward: Series, load: Loading | None, noise_mm: float, confirmed: set[float]
) -> Doubt | None:
    """Under the present load. An outward jump is an alarm, and vacuum draws a toe in."""
    if load is None or load.vacuum_kpa.any():
        return None
    days, never = outward.days, np.zeros(max(len(outward) - 1, 0), bool)
    for at, jump_mm in soundness.knocks(days, outward.steady.values, noise_mm, never, never).items():
        if days[at] > load.rest_day and float(days[at]) not in confirmed and not load.was_last_lightened:
            return _jumped(scope, float(days[at]), jump_mm)
    return None


def _jumped(scope: Scope, day: float, jump_mm: float) -> Doubt:
    text = f"It jumps at {scope.date(day)}, as if knocked. Give it a new baseline there, or confirm that reading."
    return Doubt(text, jump_mm)


def is_soft(scope: Scope) -> bool:
    """Known to be soft, and not piled."""
    layers = scope.section.layers if scope.section else []
    has_soft = any(not layer.drained and layer.su_kpa is not None and layer.su_kpa < SOFT_KPA for layer in layers)
    return has_soft and scope.unloading.preset != "railway_ballastless"


def repeated(scope: Scope, series: Series) -> Doubt | None:
    """The same value, or the same change, written down time after time."""
    if len(series) < 8:
        return None
    change = np.diff(series.values)
    same_change = np.abs(np.diff(change)) < 1e-6
    for alike in (np.append(False, change == 0), np.append([False, False], same_change)):
        if (first := soundness.too_alike(series.days, series.values, alike)) is not None:
            date = scope.date(series.days[first])
            return Doubt(
                f"The readings repeat exactly from {date} on, as if copied. Read it again, or check its logger."
            )
    return None


def copied(scope: Scope, series: Series, other: Series, other_name: str) -> Doubt | None:
    """The same changes as another instrument's, reading for reading."""
    count = min(len(series), len(other))
    if count < 8 or abs(series.days[-1] - other.days[-1]) > 1:
        return None
    days, values = series.days[-count:], series.values[-count:]
    alike = np.append(False, np.abs(np.diff(values - other.values[-count:])) < 1e-6)
    if (first := soundness.too_alike(days, values, alike)) is None:
        return None
    return Doubt(f"From {scope.date(days[first])} on it moves exactly as {other_name}, as if copied. Read both again.")


@dataclass(eq=False)
class PlateSoundness:
    fitting: Fitting
    noise_mm: float
    is_under_fill: bool
    confirmed_days: set[float]

    @cached_property
    def _rest_day(self) -> float:
        """Since when its readings have been under the present load."""
        load, holds, last_day = self.fitting.load, self.fitting.holds, float(self.fitting.series.days[-1])
        if load:
            return load.rest_day_before(last_day)
        return holds[-1].start_day if holds and holds[-1].end_day == last_day else last_day

    def _since(self, day: float) -> Series:
        return self.fitting.series.daily.since(max(day, self._confirmed_jump_day))

    @cached_property
    def _confirmed_jump_day(self) -> float:
        """The engineer has vouched for it, so the shape of the record is judged from there."""
        series = self.fitting.series
        jumped_days = series.days[1:][np.abs(np.diff(series.values)) > soundness.LEAST_KNOCK_MM]
        return max(self.confirmed_days.intersection(jumped_days.tolist()), default=-np.inf)

    @cached_property
    def unfinished_record(self) -> Doubt | None:
        """A record of the fill that broke off while it rose means "no change" only if it never repeats a level,
        and the plate then slowed."""
        load, daily = self.fitting.load, self.fitting.series.daily
        if load is None or load.fill is None or any(source.record.is_polyline for source in load.sources):
            return None
        end_day, since = float(load.fill.days[-1]), daily.since(float(load.fill.days[-1]))
        if load.rest_day != end_day or len(since) < 5 or since.days[-1] - end_day < LEAST_RESPONSE_DAYS:
            return None
        early = trend(since.days[: len(since) // 2 + 1], since.values[: len(since) // 2 + 1], self.noise_mm)
        late = trend(since.days[len(since) // 2 :], since.values[len(since) // 2 :], self.noise_mm)
        has_run_on = np.ptp(since.values) > RUN_ON_MULTIPLE * max(float(since.values[0]), 10 * self.noise_mm)
        logs_rests = ((np.diff(load.fill.load_kpa) == 0) & (load.fill.load_kpa[1:] > 0)).sum() >= 3
        if not (has_run_on or logs_rests) and late.slope - 2 * late.error < SLOWED_SHARE * early.slope:
            return None
        date = self.fitting.scope.date(end_day)
        return Doubt(f"The record of the fill breaks off during filling, on {date}. Record today's height.")

    def doubt(self, since_day: float = -np.inf) -> Doubt | None:
        """The first reason not to trust it. A jump or gap before `since_day`, or under an earlier load, is past."""
        since_day = max(since_day, self._rest_day)
        if self.fitting.fault:
            return Doubt(self.fitting.fault)
        return self._jump(since_day) or self._gap(since_day) or self._lasting_doubt

    @cached_property
    def _lasting_doubt(self) -> Doubt | None:
        return self._rising() or self._stalled() or self._unmoved()

    def unexplained(self, since_day: float = -np.inf) -> Doubt | None:
        """Settlement that sped up while the load is said to have been constant."""
        resting = self._since(max(since_day, self._rest_day + RESPONSE_DAYS))
        is_telling = self.fitting.load is not None and not self.fitting.load.was_last_lightened
        if not is_telling or (sign := soundness.dent(resting.days, resting.values, self.noise_mm)) is None:
            return None
        date = self.fitting.scope.date(sign.day)
        text = f"Settlement sped up around {date}, though no load is recorded. Survey the fill and record it."
        return Doubt(text, sign.size_mm, sign.allowed_mm)

    def _flagged(self, since_day: float, *flags: str) -> list[int]:
        series = self.fitting.series
        return [at for at, flag in sorted(series.flags.items()) if flag in flags and series.days[at] > since_day and at]

    def _jump(self, since_day: float) -> Doubt | None:
        series = self.fitting.series
        for at in self._flagged(since_day, "knock", "step"):
            return _jumped(self.fitting.scope, float(series.days[at]), float(series.values[at] - series.values[at - 1]))
        return None

    def _gap(self, since_day: float) -> Doubt | None:
        """A new baseline with no value carries on from the last reading, as if nothing had settled in between."""
        days, values = self.fitting.series.days, self.fitting.series.values
        for at in self._flagged(self._rest_day, "gap"):
            gap_days = float(days[at] - days[at - 1])
            before = slice(max(min(int(days.searchsorted(days[at - 1] - 20)), at - 3), 0), at)
            hidden_mm = gap_days * trend(days[before], values[before], 0).slope if at > 1 else np.inf
            is_recent = days[at] > since_day and (gap_days > LONG_GAP_DAYS or hidden_mm > 3 * self.noise_mm + 3)
            if is_recent or hidden_mm > LARGE_JUMP_SHARE * values[-1]:
                text = (
                    f"The new baseline at {self.fitting.scope.date(days[at])} hides what settled in the {gap_days:.0f} "
                    "days before it. Give the baseline its value, or confirm that reading."
                )
                return Doubt(text, hidden_mm if np.isfinite(hidden_mm) else None)
        return None

    def _rising(self) -> Doubt | None:
        load, resting = self.fitting.load, self._since(self._rest_day if self.fitting.load else -np.inf)
        if not self.is_under_fill or (load and load.was_last_lightened):
            return None
        if (sign := soundness.rising(resting.days, resting.values, self.noise_mm)) is None:
            return None
        date = self.fitting.scope.date(sign.day)
        text = f"It has been rising since {date}. Check the benchmark, or record the unloading."
        return Doubt(text, sign.size_mm, sign.allowed_mm)

    def _stalled(self) -> Doubt | None:
        load = self.fitting.load
        if not self.is_under_fill or (load and load.was_last_lightened):
            return None
        record = self._since(-np.inf if load else self._rest_day)
        sign = soundness.stall(record.days, record.values, self.noise_mm, load.ramps if load else None)
        resting = self._since(self._rest_day)
        sign = sign or (soundness.sudden_stop(resting.days, resting.values, self.noise_mm) if load else None)
        if sign is None:
            return None
        text = (
            f"It stopped around {self.fitting.scope.date(sign.day)}, sooner than its own pace and the load allow. "
            "Check that the rod is free and that the load is still on."
        )
        return Doubt(text, sign.size_mm, sign.allowed_mm)

    def _unmoved(self) -> Doubt | None:
        """Soft ground that is not piled cannot ignore a fill."""
        scope, load, series = self.fitting.scope, self.fitting.load, self.fitting.series
        if load is None or not self.is_under_fill or not is_soft(scope):
            return None
        first_kpa, later_kpa = load.at(np.array([series.days[0], series.days[-1] - LEAST_RESPONSE_DAYS]))
        settled_mm, least_mm = float(series.values[-1] - series.values[0]), 4 * self.noise_mm
        if later_kpa - first_kpa < LEAST_RESPONSE_KPA or settled_mm > least_mm:
            return None
        return Doubt(
            "It has not settled under the fill. Check the rod, and the unit of its readings.", settled_mm, least_mm
        )
