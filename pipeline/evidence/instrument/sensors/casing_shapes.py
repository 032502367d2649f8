"""A casing's readings as its shape at each survey. Surveys that are read alike are taken together, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge, days_of, usable
from pipeline.methods.common import Floats, median, require
from pipeline.methods.inclinometer import offsets_mm
from pipeline.model.quantities import Readings

CONSTANTS = ("probe_constant", "interval_m")


class Column(NamedTuple):
    depth_m: Floats
    values: Floats  # a row for each survey


@dataclass(frozen=True)
class AlikeSurveys:
    """One after another, with the same quantities, depths and constants."""

    days: Floats
    columns: dict[str, Column]

    @property
    def reached_m(self) -> float:
        return max(float(column.depth_m.max()) for column in self.columns.values())

    def at(self, name: str, depth_m: Floats) -> Floats | None:
        """None unless it was read at all these depths."""
        column = self.columns.get(name)
        if column is None or not np.isin(depth_m, column.depth_m).all():
            return None
        return np.asarray(column.values[:, column.depth_m.searchsorted(depth_m)])

    def constant(self, name: str) -> float | None:
        return float(self.columns[name].values[0, 0]) if name in self.columns else None


@dataclass
class CasingShapes:
    days: Floats
    depth_m: Floats
    is_raw: bool
    incremental_mm: dict[str, Floats] = field(default_factory=dict)  # by axis
    checksum_mm: dict[str, Floats] = field(default_factory=dict)


def survey_days(gauge: Gauge) -> Floats:
    return np.unique(np.concatenate([[], *(days_of(own)[usable(own)] for own in gauge.readings.values())]))


def _differs_from_the_one_before(quantity: str, readings: Readings, days: Floats) -> Floats:
    """For each survey but the first."""
    survey = days.searchsorted(days_of(readings))
    counts = np.bincount(survey, minlength=len(days))
    before = np.maximum(np.arange(len(readings)) - counts[survey], 0)  # the same row of the survey before
    differs = readings["depth_m"] != readings["depth_m"][before]
    differs |= (readings["value"] != readings["value"][before]) & (quantity in CONSTANTS)
    return np.asarray((np.diff(counts) != 0) | (np.bincount(survey, differs, len(days))[1:] > 0))


def alike_surveys(gauge: Gauge, days: Floats, groups: Floats) -> Iterator[AlikeSurveys]:
    """Those of different `groups` are not taken together."""
    kept = {quantity: readings[usable(readings)] for quantity, readings in gauge.readings.items()}
    changes = [np.diff(groups) != 0, *(_differs_from_the_one_before(*own, days) for own in kept.items())]
    edges = [0, *(np.flatnonzero(np.any(changes, axis=0)) + 1).tolist(), len(days)]
    firsts = {quantity: days_of(own).searchsorted(np.append(days, np.inf)) for quantity, own in kept.items()}
    for first, end in pairwise(edges) if len(days) else ():
        tables = {
            quantity: own[firsts[quantity][first] : firsts[quantity][end]].reshape(end - first, -1)
            for quantity, own in kept.items()
        }
        columns = {quantity: Column(own["depth_m"][0], own["value"]) for quantity, own in tables.items() if own.size}
        yield AlikeSurveys(days[first:end], columns)


def _add_processed(shapes: CasingShapes, read: AlikeSurveys) -> None:
    for axis in "ab":
        total, steps = (read.at(f"{form}_{axis}_mm", shapes.depth_m) for form in ("cumulative", "incremental"))
        if (increments := steps if total is None else -np.diff(total, axis=1, append=0)) is not None:
            shapes.incremental_mm[axis] = increments


def _add_raw(shapes: CasingShapes, read: AlikeSurveys, default_constant: float | None) -> None:
    constant, spacing_m = read.constant("probe_constant") or default_constant or 0, np.diff(shapes.depth_m)
    require(constant > 0, "it has no probe constant; set casing.probe_constant")
    require(len(spacing_m), "it has one depth only")
    interval_m = read.constant("interval_m") or median(spacing_m)
    is_even = np.abs(spacing_m - interval_m).max() < 0.02 * interval_m
    require(is_even, "a depth is missing, or the depths are not one interval apart")
    for axis in "ab":
        forward, reverse = read.at(f"{axis}0", shapes.depth_m), read.at(f"{axis}180", shapes.depth_m)
        require(axis == "b" or reverse is not None, "an A180 reading is missing")
        if forward is not None and reverse is not None:
            shapes.incremental_mm[axis] = offsets_mm(forward, reverse, interval_m, constant)
            shapes.checksum_mm[axis] = offsets_mm(forward, -reverse, interval_m, constant)


def shapes_of(read: AlikeSurveys, default_constant: float | None) -> CasingShapes:
    lead = next((name for name in ("a0", "cumulative_a_mm", "incremental_a_mm") if name in read.columns), None)
    require(lead, "it has no readings on the A axis")
    shapes = CasingShapes(read.days, read.columns[lead or ""].depth_m, is_raw=lead == "a0")
    if shapes.is_raw:
        _add_raw(shapes, read, default_constant)
    else:
        _add_processed(shapes, read)
    return shapes
