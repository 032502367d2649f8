"""Compression of the ground between each pair of settlement markers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import Series
from pipeline.methods.stability import interpolate_within
from pipeline.model.site import FitSettings


class Marker(NamedTuple):
    name: str
    settlement: Series


@dataclass(frozen=True)
class Interval:
    top_m: float
    bottom_m: float
    markers: tuple[str, str]
    fitting: Fitting


def _compression(upper: Series, lower: Series, pairing_gap_days: float) -> Series | None:
    compression_mm = interpolate_within(lower.days, upper.days, upper.values, pairing_gap_days) - lower.values
    paired = ~np.isnan(compression_mm)
    if not paired.any():
        return None
    days = lower.days[paired]
    # A jump in either marker is a jump in the layer.
    jumps = {
        min(int(days.searchsorted(marker.days[at])), len(days) - 1): flag
        for marker in (upper, lower)
        for at, flag in marker.flags.items()
        if flag in ("step", "unit_slip")
    }
    return Series(days, compression_mm[paired], {at: flag for at, flag in jumps.items() if at})


def intervals_between(markers: dict[float, Marker], scope: Scope, load: Loading | None) -> list[Interval]:
    """`markers` are by depth."""
    found = []
    for (top_m, upper), (bottom_m, lower) in pairwise(sorted(markers.items())):
        if series := _compression(upper.settlement, lower.settlement, scope.limits.pairing_gap_days):
            found.append(
                Interval(top_m, bottom_m, (upper.name, lower.name), Fitting(scope, series, load, FitSettings()))
            )
    return found
