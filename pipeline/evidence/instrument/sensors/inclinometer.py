"""An inclinometer: each survey's displacement profile against the base survey."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS, Gauge
from pipeline.evidence.instrument.sensors.casing_shapes import CasingShapes, alike_surveys, shapes_of, survey_days
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods import inclinometer
from pipeline.methods.common import Check, Floats, InputError, Mask, at_most, require
from pipeline.methods.stability import interpolate_within
from pipeline.model.limits import Limits

LATELY_DAYS = (0.8, 7.0, 21.0)  # a day, a week and three weeks. Judgement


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


@dataclass
class SurveyTable:
    """The same for surveys that were read alike, with a row for each."""

    days: Floats
    depth_m: Floats
    incremental_mm: dict[str, Floats] = field(default_factory=dict)
    bias_shift_mm: dict[str, Floats] = field(default_factory=dict)
    checksums_mm: dict[str, tuple[Floats, float]] = field(default_factory=dict)  # by the check's name, with its limit
    incremental_toe_mm: Floats = field(init=False)
    cumulative_toe_mm: Floats = field(init=False)

    def survey(self, at: int) -> Survey:
        return Survey(
            float(self.days[at]),
            self.depth_m,
            {axis: own[at] for axis, own in self.incremental_mm.items()},
            {axis: float(own[at]) for axis, own in self.bias_shift_mm.items()},
            self.incremental_toe_mm[at],
            self.cumulative_toe_mm[at],
            [at_most(name, float(own[at]), limit, "warning") for name, (own, limit) in self.checksums_mm.items()],
        )

    @property
    def fails_a_checksum(self) -> Mask:
        failing = [own > limit for own, limit in self.checksums_mm.values()]
        return np.asarray(np.any([np.zeros(len(self.days), bool), *failing], axis=0))


@dataclass(frozen=True)
class RefusedSurvey:
    day: float
    reason: str
    reached_m: float  # the deepest reading


@dataclass(eq=False)
class Inclinometer:
    gauge: Gauge
    limits: Limits
    top_lateral: Series  # of the stake on the casing's top, if it has one

    @cached_property
    def _outcomes(self) -> tuple[list[SurveyTable], list[RefusedSurvey]]:
        settings, days = self.gauge.settings.casing, survey_days(self.gauge)
        first_day = self.gauge.day(settings.base_survey) if settings.base_survey else -np.inf
        groups = np.where(days < first_day, -1, np.isfinite(self._top_mm(days)))
        tables, refused = list[SurveyTable](), list[RefusedSurvey]()
        base: CasingShapes | None = None
        for read in (one for one in alike_surveys(self.gauge, days, groups) if one.days[0] >= first_day):
            try:
                shapes = shapes_of(read, settings.probe_constant)
                tables.append(self._against_base(shapes, base or shapes))
                base = base or shapes
            except InputError as error:
                reason, reached_m = f"The survey is not used: {error}.", read.reached_m
                refused += [RefusedSurvey(day, reason, reached_m) for day in read.days.tolist()]
        return tables, refused

    @property
    def _tables(self) -> list[SurveyTable]:
        return self._outcomes[0]

    @property
    def refused(self) -> list[RefusedSurvey]:
        return self._outcomes[1]

    @cached_property
    def days(self) -> Floats:
        """Of the usable surveys; the first is the base."""
        return np.concatenate([[], *(table.days for table in self._tables)])

    def survey(self, at: int) -> Survey:
        day = self.days[at]
        table = next(table for table in self._tables if table.days[-1] >= day)
        return table.survey(int(table.days.searchsorted(day)))

    @property
    def surveys(self) -> list[Survey]:
        return [table.survey(at) for table in self._tables for at in range(len(table.days))]

    @property
    def latest_is_refused(self) -> bool:
        return bool(self.refused and self.refused[-1].day > self.days.max(initial=-np.inf))

    @cached_property
    def largest(self) -> Series:
        """Outward movement, the largest over depth."""
        tables = [table.cumulative_toe_mm for table in self._tables]
        return self._series(
            np.concatenate([[], *(own[np.arange(len(own)), np.abs(own).argmax(axis=1)] for own in tables)])
        )

    def outermost(self, afresh_day: float) -> Series:
        """The largest movement away from the fill. It counts afresh from a vacuum's end, which leaves it drawn in."""
        tables = [table.cumulative_toe_mm for table in self._tables]
        values_mm = np.concatenate([[], *(own.max(axis=1) for own in tables)])
        if (first := int(self.days.searchsorted(afresh_day, "right")) - 1) >= 0:
            then_mm = self.survey(first).cumulative_toe_mm
            since_mm = [(own[:, -len(then_mm) :] - then_mm[-own.shape[1] :]).max(axis=1) for own in tables]
            values_mm[first:] = values_mm[first] + np.concatenate(since_mm)[first:]
        return self._series(values_mm)

    def fastest(self, either_way: bool) -> list[Series]:
        """Movement at the depths that have lately moved out fastest: a new shear zone can open below an old bulge.

        `either_way` is for a casing whose sign is in doubt.
        """
        if not self._tables:
            return [EMPTY]
        rows, days = min(len(own.depth_m) for own in self._tables), self.days
        table = np.vstack([own.cumulative_toe_mm[:, -rows:] for own in self._tables])
        table = np.hstack([table, -table]) if either_way else table
        earlier = np.maximum(days.searchsorted(days[-1] - np.array(LATELY_DAYS), side="right") - 1, 0)
        return [self._series(table[:, column]) for column in np.unique((table[-1] - table[earlier]).argmax(axis=1))]

    @cached_property
    def blocked(self) -> list[RefusedSurvey]:
        """The latest surveys, if each stopped short of the bottom."""
        if not self._tables:
            return []
        latest = self.survey(-1)
        return [
            survey
            for survey in self.refused
            if survey.day > latest.day and survey.reached_m < latest.depth_m[-1] - 0.01
        ]

    @cached_property
    def _flags(self) -> dict[int, str]:
        is_failing = np.concatenate([[], *(table.fails_a_checksum for table in self._tables)])
        ahead = np.flatnonzero(self.days > self.gauge.today + FUTURE_GRACE_DAYS).tolist()
        return dict.fromkeys(np.flatnonzero(is_failing).tolist(), "checksum") | dict.fromkeys(ahead, "future")

    def _series(self, values_mm: Floats) -> Series:
        return Series(self.days, values_mm, self._flags)

    def _against_base(self, shapes: CasingShapes, base: CasingShapes) -> SurveyTable:
        """The base is the first of its surveys."""
        settings, (own, shared) = self.gauge.settings, _common_depths(shapes, base)
        table = SurveyTable(shapes.days, shapes.depth_m[own])
        moved_mm = table.incremental_mm
        for axis in sorted(shapes.incremental_mm.keys() & base.incremental_mm.keys()):
            moved_mm[axis] = shapes.incremental_mm[axis][:, own] - base.incremental_mm[axis][0, shared]
            if stable_m := settings.casing.stable_below_m:
                table.bias_shift_mm[axis] = inclinometer.bias_shifts_mm(table.depth_m, moved_mm[axis], stable_m)
                moved_mm[axis] -= table.bias_shift_mm[axis][:, None]
            if axis in shapes.checksum_mm:
                table.checksums_mm |= self._checksums(axis, shapes.checksum_mm[axis], base.checksum_mm[axis][0])
        angle_deg = (settings.casing.toe_angle_deg or 0) + 180 * settings.outward_is_negative
        require("b" in moved_mm or angle_deg % 180 == 0, "turning it towards the toe needs the B axis")
        outward_mm = inclinometer.rotate(moved_mm["a"], moved_mm.get("b", np.zeros(len(table.depth_m))), angle_deg)[0]
        top_mm = self._surveyed_top_mm(shapes.days, base.days[:1])
        table.incremental_toe_mm, table.cumulative_toe_mm = outward_mm, inclinometer.cumulative_mm(outward_mm, top_mm)
        return table

    def _checksums(self, axis: str, sums_mm: Floats, base_sums_mm: Floats) -> dict[str, tuple[Floats, float]]:
        leeway = 1 if axis == "a" else 2  # the B sensor is the less precise
        scatter_mm, shift_mm = sums_mm.std(axis=1), np.abs(sums_mm.mean(axis=1) - base_sums_mm.mean())
        return {
            f"checksum_scatter_{axis}_mm": (scatter_mm, leeway * self.limits.checksum_scatter_mm),
            f"checksum_shift_{axis}_mm": (shift_mm, leeway * self.limits.checksum_shift_mm),
        }

    def _top_mm(self, days: Floats) -> Floats:
        """NaN where the stake on its top was not read around a day."""
        top = self.top_lateral
        if not len(top) or not len(days):
            return np.full(len(days), np.nan)
        return interpolate_within(days, top.days, top.values, self.limits.pairing_gap_days)

    def _surveyed_top_mm(self, days: Floats, base_day: Floats) -> Floats | None:
        if (name := self.gauge.settings.casing.top_stake) is None:
            return None
        require(len(self.top_lateral), f"the top stake {name} has no readings in this section")
        moved_mm = self._top_mm(days) - self._top_mm(base_day)
        require(np.isfinite(moved_mm).all(), f"the top stake {name} was not read around this survey and the base")
        return moved_mm


def _common_depths(profile: CasingShapes, base: CasingShapes) -> tuple[Mask, Mask]:
    """Which rows of each to compare. A casing may be extended or cut at its top, and nowhere else."""
    require(profile.is_raw == base.is_raw, "it and the base survey are not both raw or both processed")
    own, shared = np.isin(profile.depth_m, base.depth_m), np.isin(base.depth_m, profile.depth_m)
    require((profile.depth_m[~own] < base.depth_m[0]).all(), "its depths differ from the base survey's")
    require(
        shared[-1] and shared[int(shared.argmax()) :].all(),
        "it misses depths of the base survey, so it cannot be summed from the bottom",
    )
    return own, shared
