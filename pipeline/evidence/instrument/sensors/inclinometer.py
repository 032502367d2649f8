"""An inclinometer: each survey's displacement profile against the base survey."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS, Gauge, days_of, usable
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods import inclinometer
from pipeline.methods.common import Check, Floats, InputError, Mask, at_most, median, require
from pipeline.methods.stability import interpolate_within
from pipeline.model.limits import Limits

LATELY_DAYS = (0.8, 7.0, 21.0)  # a day, a week and three weeks. Judgement
Columns = dict[str, dict[float, float]]  # quantity: value by depth


@dataclass
class CasingShape:
    day: float
    depth_m: Floats
    incremental_mm: dict[str, Floats]  # by axis
    checksum_mm: dict[str, Floats] = field(default_factory=dict)
    is_raw: bool = False


@dataclass(frozen=True)
class Survey:
    """Movement since the base survey."""

    day: float
    depth_m: Floats
    incremental_mm: dict[str, Floats]  # by axis
    bias_shift_mm: dict[str, float]
    incremental_toe_mm: Floats
    cumulative_toe_mm: Floats
    checks: list[Check]

    @property
    def peak(self) -> int:
        return int(np.abs(self.cumulative_toe_mm).argmax())

    def cumulative_mm(self, axis: str) -> Floats:
        return inclinometer.cumulative_mm(self.incremental_mm[axis])

    def rate_mm_day(self, previous: "Survey") -> float | None:
        """At the depth that has moved most. None for surveys under half a day apart."""
        if self.day - previous.day < 0.5:
            return None
        rows = min(len(previous.depth_m), len(self.depth_m))
        now_mm, before_mm = self.cumulative_toe_mm[-rows:].round(5), previous.cumulative_toe_mm[-rows:].round(5)
        return float((now_mm - before_mm)[np.abs(now_mm).argmax()] / (self.day - previous.day))


@dataclass(frozen=True)
class RefusedSurvey:
    day: float
    reason: str
    reached_m: float  # the deepest reading


def _by_survey(gauge: Gauge) -> dict[float, Columns]:
    surveys: dict[float, Columns] = {}
    for quantity, readings in gauge.readings.items():
        kept = readings[usable(readings)]
        for day, depth, value in zip(
            days_of(kept).tolist(), kept["depth_m"].tolist(), kept["value"].tolist(), strict=True
        ):
            surveys.setdefault(day, {}).setdefault(quantity, {})[depth] = value
    return dict(sorted(surveys.items()))


def _profile(day: float, columns: Columns, default_constant: float | None) -> CasingShape:
    lead = next((name for name in ("a0", "cumulative_a_mm", "incremental_a_mm") if name in columns), None)
    require(lead, "it has no readings on the A axis")
    depths = sorted(columns[lead or ""])

    def column(name: str) -> Floats | None:
        values = columns.get(name, {})
        return np.array([values[depth] for depth in depths]) if values.keys() >= set(depths) else None

    profile = CasingShape(day, np.array(depths), {}, is_raw=lead == "a0")
    if not profile.is_raw:
        for axis in "ab":
            total, steps = column(f"cumulative_{axis}_mm"), column(f"incremental_{axis}_mm")
            if (increments := steps if total is None else total - np.append(total[1:], 0)) is not None:
                profile.incremental_mm[axis] = increments
        return profile
    constant = next(iter(columns.get("probe_constant", {}).values()), default_constant)
    require(constant, "it has no probe constant; set casing.probe_constant")
    require(len(depths) > 1, "it has one depth only")
    spacing = np.diff(depths)
    interval_m = next(iter(columns.get("interval_m", {}).values()), median(spacing))
    require(
        np.abs(spacing - interval_m).max() < 0.02 * interval_m,
        "a depth is missing, or the depths are not one interval apart",
    )
    for axis in "ab":
        forward, reverse = column(f"{axis}0"), column(f"{axis}180")
        require(axis == "b" or reverse is not None, "an A180 reading is missing")
        if forward is not None and reverse is not None:
            profile.incremental_mm[axis] = inclinometer.deviation_mm(forward, reverse, interval_m, constant or 0)
            profile.checksum_mm[axis] = inclinometer.deviation_mm(forward, -reverse, interval_m, constant or 0)
    return profile


@dataclass(eq=False)
class Inclinometer:
    gauge: Gauge
    limits: Limits
    top_lateral: Series  # of the stake on the casing's top, if it has one

    @cached_property
    def _outcomes(self) -> list[Survey | RefusedSurvey]:
        settings = self.gauge.settings.casing
        outcomes: list[Survey | RefusedSurvey] = []
        base: CasingShape | None = None
        for day, columns in _by_survey(self.gauge).items():
            if settings.base_survey and day < self.gauge.day(settings.base_survey):
                continue
            try:
                profile = _profile(day, columns, settings.probe_constant)
                outcomes.append(self._against_base(profile, base or profile))
                base = base or profile
            except InputError as error:
                outcomes.append(
                    RefusedSurvey(day, f"The survey is not used: {error}.", max(map(max, columns.values())))
                )
        return outcomes

    @cached_property
    def surveys(self) -> list[Survey]:
        """The usable ones; the first is the base."""
        return [outcome for outcome in self._outcomes if isinstance(outcome, Survey)]

    @cached_property
    def refused(self) -> list[RefusedSurvey]:
        return [outcome for outcome in self._outcomes if isinstance(outcome, RefusedSurvey)]

    @property
    def latest_is_refused(self) -> bool:
        return bool(self._outcomes) and isinstance(self._outcomes[-1], RefusedSurvey)

    @cached_property
    def largest(self) -> Series:
        """Outward movement, the largest over depth."""
        return self._series(np.array([survey.cumulative_toe_mm[survey.peak] for survey in self.surveys]))

    def outermost(self, afresh_day: float) -> Series:
        """The largest movement away from the fill. It counts afresh from a vacuum's end, which leaves it drawn in."""
        values_mm = np.array([survey.cumulative_toe_mm.max() for survey in self.surveys])
        first = int(self.largest.days.searchsorted(afresh_day, "right")) - 1
        for at in range(first + 1, len(self.surveys)) if first >= 0 else ():
            then_mm, now_mm = self.surveys[first].cumulative_toe_mm, self.surveys[at].cumulative_toe_mm
            rows = min(len(then_mm), len(now_mm))
            values_mm[at] = values_mm[first] + (now_mm[-rows:] - then_mm[-rows:]).max()
        return self._series(values_mm)

    def fastest(self, either_way: bool) -> list[Series]:
        """Movement at the depths that have lately moved out fastest: a new shear zone can open below an old bulge.

        `either_way` is for a casing whose sign is in doubt.
        """
        if not self.surveys:
            return [EMPTY]
        rows, days = min(len(survey.depth_m) for survey in self.surveys), self.largest.days
        table = np.array([survey.cumulative_toe_mm[-rows:] for survey in self.surveys])
        table = np.hstack([table, -table]) if either_way else table
        earlier = np.maximum(days.searchsorted(days[-1] - np.array(LATELY_DAYS), side="right") - 1, 0)
        return [self._series(table[:, column]) for column in np.unique((table[-1] - table[earlier]).argmax(axis=1))]

    @cached_property
    def blocked(self) -> list[RefusedSurvey]:
        """The latest surveys, if each stopped short of the bottom."""
        if not self.surveys:
            return []
        latest = self.surveys[-1]
        return [
            survey
            for survey in self.refused
            if survey.day > latest.day and survey.reached_m < latest.depth_m[-1] - 0.01
        ]

    def _series(self, values_mm: Floats) -> Series:
        flags = {}
        for at, survey in enumerate(self.surveys):
            if survey.day > self.gauge.today + FUTURE_GRACE_DAYS:
                flags[at] = "future"
            elif any(check.verdict != "ok" for check in survey.checks):
                flags[at] = "checksum"
        return Series(np.array([survey.day for survey in self.surveys]), values_mm, flags)

    def _against_base(self, profile: CasingShape, base: CasingShape) -> Survey:
        settings = self.gauge.settings
        own, shared = _common_depths(profile, base)
        depth_m = profile.depth_m[own]
        moved_mm, bias_mm, checks = {}, {}, []
        for axis in sorted(profile.incremental_mm.keys() & base.incremental_mm.keys()):
            moved_mm[axis] = profile.incremental_mm[axis][own] - base.incremental_mm[axis][shared]
            if stable_m := settings.casing.stable_below_m:
                moved_mm[axis], bias_mm[axis] = inclinometer.without_bias_shift(depth_m, moved_mm[axis], stable_m)
            if axis in profile.checksum_mm:
                checks += self._checksums(axis, profile.checksum_mm[axis], base.checksum_mm[axis])
        angle_deg = (settings.casing.toe_angle_deg or 0) + 180 * settings.outward_is_negative
        require("b" in moved_mm or angle_deg % 180 == 0, "turning it towards the toe needs the B axis")
        outward_mm = inclinometer.rotate(moved_mm["a"], moved_mm.get("b", np.zeros(len(depth_m))), angle_deg)[0]
        toe_mm = inclinometer.cumulative_mm(outward_mm, self._surveyed_top_mm(profile.day, base.day))
        return Survey(profile.day, depth_m, moved_mm, bias_mm, outward_mm, toe_mm, checks)

    def _checksums(self, axis: str, sums_mm: Floats, base_sums_mm: Floats) -> list[Check]:
        leeway = 1 if axis == "a" else 2  # the B sensor is the less precise
        scatter_mm, shift_mm = float(sums_mm.std()), abs(float(sums_mm.mean() - base_sums_mm.mean()))
        return [
            at_most(f"checksum_scatter_{axis}_mm", scatter_mm, leeway * self.limits.checksum_scatter_mm, "warning"),
            at_most(f"checksum_shift_{axis}_mm", shift_mm, leeway * self.limits.checksum_shift_mm, "warning"),
        ]

    def _surveyed_top_mm(self, day: float, base_day: float) -> float | None:
        name, top = self.gauge.settings.casing.top_stake, self.top_lateral
        if name is None:
            return None
        require(len(top), f"the top stake {name} has no readings in this section")
        then, now = interpolate_within(np.array([base_day, day]), top.days, top.values, self.limits.pairing_gap_days)
        require(np.isfinite(now - then), f"the top stake {name} was not read around this survey and the base")
        return float(now - then)


def _common_depths(profile: CasingShape, base: CasingShape) -> tuple[Mask, Mask]:
    """Which rows of each to compare. A casing may be extended or cut at its top, and nowhere else."""
    require(profile.is_raw == base.is_raw, "it and the base survey are not both raw or both processed")
    own, shared = np.isin(profile.depth_m, base.depth_m), np.isin(base.depth_m, profile.depth_m)
    require((profile.depth_m[~own] < base.depth_m[0]).all(), "its depths differ from the base survey's")
    require(
        shared[-1] and shared[int(shared.argmax()) :].all(),
        "it misses depths of the base survey, so it cannot be summed from the bottom",
    )
    return own, shared
