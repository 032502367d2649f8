"""A settlement plate or deep marker: settlement from values, increments or rod levels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge, days_of, summed, usable
from pipeline.evidence.series import Series
from pipeline.methods import instruments
from pipeline.methods.common import Floats
from pipeline.methods.quality import starts_out_of_place
from pipeline.model.quantities import SETTLEMENT_QUANTITIES

SAME_SURVEY_DAYS = 0.9  # a sheet may give only the date of a run. Judgement


def _expected_mm(own: Series, day: float) -> float:
    """Between two readings: at the pace before, so that a movement in that interval is not spread over it."""
    after = min(int(own.days.searchsorted(day)), len(own) - 1)
    if after < 2:
        return float(np.interp(day, own.days, own.values))
    (earlier_day, last_day), (earlier_mm, last_mm, next_mm) = (
        own.days[after - 2 : after],
        own.values[after - 2 : after + 1],
    )
    ahead_mm = last_mm + (last_mm - earlier_mm) * (day - last_day) / (last_day - earlier_day)
    return float(np.clip(ahead_mm, min(last_mm, next_mm), max(last_mm, next_mm)))


def _with_dates_of(other: Series, own: Series, has_one_zero: bool) -> Series:
    """A plate may be levelled on some days and typed in on others. The other form fills the dates that this one lacks.
    It is tied to this one at a survey that they share, or else by their common zero, or else at its own start."""
    nearest_days = own.days[np.rint(np.interp(other.days, own.days, range(len(own)))).astype(int)]
    is_shared = np.abs(other.days - nearest_days) <= SAME_SURVEY_DAYS
    is_tied_at_zero = has_one_zero and not is_shared.any()
    lacking = np.flatnonzero(~is_shared & (is_tied_at_zero | (other.days > own.days[0])))
    if not len(lacking):
        return own
    shared = np.flatnonzero(is_shared)
    if len(shared):
        tie = shared[np.abs(shared - lacking[0]).argmin()]
        shift_mm = float(np.interp(nearest_days[tie], own.days, own.values) - other.values[tie])
    else:
        shift_mm = 0 if is_tied_at_zero else _expected_mm(own, other.days[lacking[0]]) - other.values[lacking[0]]
    days = np.append(own.days, other.days[lacking])
    order = days.argsort(kind="stable")
    flagged = {one.days[at]: flag for one in (other, own) for at, flag in one.flags.items()}
    flags = {at: flagged[day] for at, day in enumerate(days[order]) if day in flagged}
    return Series(days[order], np.append(own.values, other.values[lacking] + shift_mm)[order], flags)


def _go_on_from(by_levels: Series, totals: Series) -> bool:
    """The levels came first, and the totals count from the first level, and not from a zero of their own."""
    then_mm = np.interp(totals.days[0], by_levels.days, by_levels.values)
    return bool(by_levels.days[0] < totals.days[0] and then_mm / 2 < totals.values[0] < 2 * then_mm)


@dataclass(eq=False)
class Plate:
    gauge: Gauge

    def settlement_at(self, depth_m: float | None) -> Series:
        sources: dict[str, Series] = {}
        for quantity in SETTLEMENT_QUANTITIES:
            if len(readings := self.gauge.at_depth(quantity, depth_m)):
                days, values = days_of(readings), readings["value"]
                added_m = np.zeros(len(days))
                for extension in self.gauge.settings.rod_extensions:
                    added_m += extension.length_m * (days >= self.gauge.day(extension.time))
                if quantity == "level_m":
                    first = int(usable(readings).argmax())
                    settlement = instruments.settlement_from_levels(
                        values, self._with_rod_readings(days, values, added_m)
                    )
                    settlement = settlement - settlement[first]
                else:
                    settlement = (summed(readings) if quantity == "settlement_step_mm" else values) + 1000 * added_m
                series = self.gauge.series(readings, settlement, is_movement=True)
                sources[quantity] = self._with_false_zero_flagged(series)
        totals = sources.get("settlement_mm") or sources.get("settlement_step_mm")
        if totals and (by_levels := sources.get("level_m")) and totals.days[-1] < by_levels.days[-1]:
            sources["level_m"] = self._after(totals, by_levels)
        if totals and (by_levels := sources.get("level_m")):
            earlier, later = sorted((by_levels, totals), key=lambda own: own.days[-1])
            joined = _with_dates_of(earlier, later, _go_on_from(by_levels, totals))
            sources = {name: joined if own is later else own for name, own in sources.items()}
        return self.gauge.latest_source(list(sources.values()), "settlement")

    def _after(self, totals: Series, by_levels: Series) -> Series:
        """Levels have no zero of their own, so they go on from the totals. Without a common date there is a gap."""
        first_day = float(by_levels.days[0])
        if first_day < totals.days[0] or any(
            self.gauge.day(one.time) >= first_day for one in self.gauge.settings.baselines
        ):
            return by_levels
        _, in_totals, in_levels = np.intersect1d(totals.days, by_levels.days, return_indices=True)
        count = int(totals.days.searchsorted(first_day))
        flags = {at: flag for at, flag in totals.flags.items() if at < count}
        flags |= {count + at: flag for at, flag in by_levels.flags.items()}
        if len(in_totals):
            carried_mm = totals.values[in_totals[0]] - by_levels.values[in_levels[0]]
        else:
            carried_mm, flags[count] = totals.values[count - 1], "gap"
        days = np.concatenate([totals.days[:count], by_levels.days])
        return Series(days, np.concatenate([totals.values[:count], by_levels.values + carried_mm]), flags)

    def _with_false_zero_flagged(self, series: Series) -> Series:
        if not starts_out_of_place(series.days, series.values) or float(series.days[0]) in self.gauge.confirmed_days:
            return series
        return replace(series, flags=series.flags | {0: "misdated"})

    def _with_rod_readings(self, days: Floats, level_m: Floats, added_m: Floats) -> Floats:
        """A file may give each extension once, or the running total, or a level that needs neither."""
        candidates = [added_m]
        for quantity in ("rod_length_m", "rod_extension_m"):
            if len(rod := self.gauge.raw(quantity)):
                latest = rod.days.searchsorted(days, side="right")
                start = rod.values[0] if quantity == "rod_length_m" else 0.0
                candidates += [
                    np.append(start, totals)[latest] + base
                    for totals in (rod.values, np.cumsum(rod.values))
                    for base in (added_m, 0)
                ]
        return min(candidates, key=lambda rod_m: float(np.abs(np.diff(level_m - rod_m)).sum()))

    @cached_property
    def across(self) -> dict[float, Series]:
        """A profile gauge's settlement, by distance."""
        places_m = self.gauge.depths(*SETTLEMENT_QUANTITIES) if self.gauge.kind.is_read_across else ()
        return {at: series for at in places_m if len((series := self.settlement_at(at)).fitted)}

    @cached_property
    def main_place_m(self) -> float | None:
        """The depth of its top ring; or across the fill, the distance at which it has settled most. A survey that
        misses that point does not speak for it."""
        if not self.gauge.kind.is_read_across:
            return next(iter(self.gauge.depths(*SETTLEMENT_QUANTITIES)), None)
        return max(self.across, key=lambda at: self.across[at].fitted.values[-1], default=None)

    @cached_property
    def settlement(self) -> Series:
        return self.settlement_at(self.main_place_m if self.gauge.kind.is_read_across else None)
