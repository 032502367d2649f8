"""A load history reduced to a few straight lines, free of survey wobble."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.methods.common import Floats, require
from pipeline.methods.consolidation import INSTANT_DAYS
from pipeline.methods.holds import Hold, holds_from_load, load_tolerance_kpa
from pipeline.methods.wander import holds_from_curve

SHORTEST_RAMP_DAYS = 0.05
MAX_CORNERS = 24
MAX_PLANNED_CORNERS = 200


@dataclass(frozen=True)
class LoadPath:
    days: Floats  # increasing; the load is zero on the first
    load_kpa: Floats
    last_stage_day: float  # when the last loading began
    hold_day: float  # when it ended
    known_until_day: float
    is_recorded: bool = True  # else the "loads" are only the stages' relative sizes

    def continued(self, days: Floats, load_kpa: Floats) -> "LoadPath":
        """With these corners in place of any after the last reading."""
        require(len(days) <= MAX_PLANNED_CORNERS, f"a plan may have {MAX_PLANNED_CORNERS} corners")
        past = self.days < self.known_until_day
        today_kpa = np.interp(self.known_until_day, self.days, self.load_kpa)
        all_days = np.concatenate([self.days[past], [self.known_until_day], days])
        return replace(
            self, days=_spaced(all_days), load_kpa=np.concatenate([self.load_kpa[past], [today_kpa], load_kpa])
        )


def _spaced(days: Floats, least_days: float = SHORTEST_RAMP_DAYS) -> Floats:
    """Give sudden changes a short duration."""
    offsets = least_days * np.arange(len(days))
    return np.asarray(np.maximum.accumulate(days - offsets) + offsets)


def corner_indices(days: Floats, load: Floats, tolerance: float) -> np.ndarray:
    """Indices of a polyline within the tolerance, adding the worst point first."""
    kept = sorted({0, len(days) - 1})
    while len(kept) < MAX_CORNERS:
        error = np.abs(np.interp(days, days[kept], load[kept]) - load)
        if error.max() <= tolerance:
            break
        kept = sorted([*kept, int(error.argmax())])
    return np.array(kept)


def recorded_path(
    reading_days: Floats, load_days: Floats, load_kpa: Floats, holds: list[Hold] | None = None
) -> LoadPath | None:
    """None if the record shows no load. `holds` saves finding them again."""
    today = float(reading_days[-1])
    if (np.diff(load_days) <= 0).any():
        load_days = _spaced(load_days, INSTANT_DAYS)  # any more would push a logger's readings into the future
    days = np.union1d(load_days[load_days < today], reading_days[reading_days >= load_days[0]])
    load = np.interp(days, load_days, load_kpa)
    if not len(days) or load.max() <= 0:
        return None
    tolerance = load_tolerance_kpa(load_kpa[load_days <= today]) if load_days[0] <= today else 0.0
    holds = holds_from_load(days, load, tolerance) if holds is None else holds
    for hold in holds:
        load[(days >= hold.start_day) & (days <= hold.end_day)] = hold.load_kpa
    load = np.maximum(load, 0)
    # A dip within the noise is no unloading.
    highest = np.maximum.accumulate(load)
    load = np.where(highest - load <= tolerance, highest, load)
    if load[0] > 0:
        days, load = np.append(days[0] - 1, days), np.append(0.0, load)
    loaded = max(int((load > 0).argmax()) - 1, 0)
    days, load = days[loaded:], load[loaded:]
    if len(days) < 2 or load.max() <= 0:
        return None
    kept = corner_indices(days, load, max(tolerance / 3, 0.005 * float(load.max())))
    days, load = _spaced(days[kept]), load[kept]
    rising = np.diff(load) > tolerance / 3
    last = int(np.flatnonzero(rising)[-1]) if rising.any() else 0
    hold_day = float(days[last + 1])
    resting = [hold.end_day for hold in holds if hold.end_day < hold_day and hold.load_kpa]
    stage_day = float(days[min(int(days.searchsorted(max(resting) - 1e-6)), last)]) if resting else float(days[0])
    path = LoadPath(days, load, stage_day, hold_day, today)
    planned = load_days > today
    return path.continued(load_days[planned], load_kpa[planned]) if planned.any() else path


def guessed_path(days: Floats, settlement_mm: Floats, holds: list[Hold] | None = None) -> LoadPath:
    """Stages from the dents in the curve, each as large as the settlement that followed it."""
    holds = holds_from_curve(days, settlement_mm) if holds is None else holds
    today = float(days[-1])
    ramps = [
        (hold.loading_began_day if hold.loading_began_day is not None else hold.start_day, hold.start_day)
        for hold in holds
    ]
    if not holds or holds[-1].end_day < today:
        ramps.append((holds[-1].end_day if holds else float(days[0]), today))
    ramps = ramps[-MAX_CORNERS // 2 :]
    ramps[0] = (float(days[0]) - 1e-3, ramps[0][1])
    reached = np.interp([*(began for began, _ in ramps), today], days, settlement_mm)
    sizes = np.cumsum(np.maximum(np.diff(reached), 0.02 * max(float(np.ptp(settlement_mm)), 1.0)))
    corners = _spaced(np.array(ramps).ravel())
    loads = np.column_stack([np.append(0.0, sizes[:-1]), sizes]).ravel() / sizes[-1]
    return LoadPath(corners, loads, float(corners[-2]), float(corners[-1]), today, is_recorded=False)
