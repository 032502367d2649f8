"""The load on a plate or a section over time: fill, surcharge and vacuum."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.analyses.case import Case
from pipeline.analyses.gauge import EMPTY, Gauge, Series
from pipeline.methods.common import Floats
from pipeline.methods.holds import fill_thickness_m
from pipeline.methods.thinning import evenly_spread
from pipeline.model.quantities import LOAD_QUANTITIES
from pipeline.model.site import Fill, LoadPoint

INSTANT_DAYS = 1e-4


@dataclass(frozen=True)
class Loading:
    days: Floats
    fill_kpa: Floats
    vacuum_kpa: Floats
    source: str

    @property
    def load_kpa(self) -> Floats:
        return self.fill_kpa + self.vacuum_kpa

    def at(self, days: Floats) -> Floats:
        """Nothing before the record starts; its last value after it ends."""
        return np.asarray(np.interp(days, self.days, self.load_kpa, left=0))


def fill_weight_kn_m3(case: Case) -> float:
    return (case.section.fill if case.section else Fill()).unit_weight_kn_m3


def corners(case: Case, points: list[LoadPoint]) -> tuple[Series, Series]:
    """The fill and the vacuum of a written history. A corner that names only one leaves the other running."""
    days = np.array([case.day(point.time) for point in points]) + INSTANT_DAYS * np.cumsum(
        [0, *(a.time == b.time for a, b in pairwise(points))]
    )
    fill = np.array(
        [
            point.load_kpa if point.fill_height_m is None else point.fill_height_m * fill_weight_kn_m3(case)
            for point in points
        ],
        dtype=float,
    )
    vacuum = np.array([point.vacuum_kpa if "vacuum_kpa" in point.model_fields_set else np.nan for point in points])
    return Series(days[~np.isnan(fill)], fill[~np.isnan(fill)]), Series(
        days[~np.isnan(vacuum)], vacuum[~np.isnan(vacuum)]
    )


def fill_height(gauge: Gauge) -> Series:
    """Thickness of fill in metres, from heights or from ground levels."""
    height, ground, plate = gauge.raw("fill_height_m").past, gauge.raw("ground_level_m").past, gauge.settlement.fitted
    read = height if len(height) and (not len(ground) or height.days[-1] >= ground.days[-1]) else ground
    if not len(read):
        return EMPTY
    sunk_mm = np.interp(read.days, plate.days, plate.values) if len(plate) else np.zeros(len(read))
    if read is height:
        return Series(read.days, np.maximum(fill_thickness_m(read.values, sunk_mm), 0))
    original_m = gauge.settings.ground_level_m
    if original_m is None:
        original_m = read.values[0] + sunk_mm[0] / 1000
    return Series(read.days, np.maximum(read.values - original_m + sunk_mm / 1000, 0))


def _fill_kpa(case: Case, gauge: Gauge) -> Series:
    load, height = gauge.raw("load_kpa").past, fill_height(gauge)
    if len(load) and (not len(height) or load.days[-1] >= height.days[-1]):
        return Series(load.days, np.maximum(load.values, 0))
    return Series(height.days, height.values * fill_weight_kn_m3(case))


def loading(case: Case, plate: Gauge | None) -> Loading | None:
    """From the plate's own columns, else the section's fill gauge, else the section's written history."""
    if plate and "loading" in plate.memo:
        return plate.memo["loading"]  # type: ignore[return-value]
    written_fill, written_vacuum = (
        corners(case, case.section.loads) if case.section and case.section.loads else (EMPTY, EMPTY)
    )
    own = [plate] if plate else []
    fill, source = written_fill, "the section's load history"
    for candidates in (own, case.active("fill_gauge")):
        read = [
            (series, gauge.name)
            for gauge in candidates
            if gauge.has(*LOAD_QUANTITIES) and len(series := _fill_kpa(case, gauge))
        ]
        if read:
            series, name = max(read, key=lambda entry: entry[0].days[-1])
            # Lifts written down after the readings stop still count.
            later = written_fill.days > series.days[-1]
            if (
                later.any()
                and (
                    written_fill.values[later] == np.interp(series.days[-1], written_fill.days, written_fill.values)
                ).all()
            ):
                later[:] = False
            fill, source = (
                Series(
                    np.append(series.days, written_fill.days[later]),
                    np.append(series.values, written_fill.values[later]),
                ),
                name,
            )
            break
    vacuums = [gauge.vacuum.past for gauge in own if len(gauge.vacuum.past)] or [
        gauge.vacuum.past for gauge in case.active("vacuum_gauge") if len(gauge.vacuum.past)
    ]
    if vacuums and not len(fill):
        source = "vacuum readings"
    vacuums = vacuums or ([written_vacuum] if len(written_vacuum) else [])
    found = None
    if len(fill) or vacuums:
        days = np.unique(np.concatenate([series.days for series in (fill, *vacuums)])) if vacuums else fill.days
        fill_kpa = np.interp(days, fill.days, fill.values, left=0) if len(fill) else np.zeros(len(days))
        vacuum_kpa = np.zeros(len(days))
        if vacuums:  # the mean of the gauges installed by each day
            each = np.array([np.interp(days, series.days, series.values, left=np.nan) for series in vacuums])
            vacuum_kpa = np.nansum(each, axis=0) / np.maximum((~np.isnan(each)).sum(axis=0), 1)
        found = Loading(days, fill_kpa, vacuum_kpa, source) if (fill_kpa + vacuum_kpa).max() > 0 else None
    if plate:
        plate.memo["loading"] = found
    return found


def planned(case: Case, placed: Loading, after_day: float) -> tuple[Floats, Floats]:
    """Corners of the total load after a day: what has been placed since, then the plan."""
    later = placed.days > after_day
    days, load = placed.days[later], placed.load_kpa[later]
    if len(days) > 20:
        keep = evenly_spread(len(days), 20)
        days, load = days[keep], load[keep]
    if not (case.section and case.section.planned_loads):
        return days, load
    now = max(after_day, float(placed.days[-1]), case.today)
    fill, vacuum = corners(case, case.section.planned_loads)
    ahead = np.unique(np.concatenate([[now], fill.days[fill.days > now], vacuum.days[vacuum.days > now]]))
    total = np.zeros(len(ahead))
    for plan, current in ((fill, placed.fill_kpa[-1]), (vacuum, placed.vacuum_kpa[-1])):
        total += np.interp(
            ahead, np.append(now, plan.days[plan.days > now]), np.append(current, plan.values[plan.days > now])
        )
    return np.append(days, ahead), np.append(load, total)
