"""All that is known of one instrument, among the others of its section."""

import math
from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.instrument.jumps import shared_shifts_mm, with_jumps_flagged
from pipeline.evidence.instrument.last_reading import LastReading, last_reading
from pipeline.evidence.instrument.neighbourhood import Neighbourhood
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.evidence.instrument.own_load import Place
from pipeline.evidence.instrument.pore_pressure import PorePressureEvidence
from pipeline.evidence.instrument.sensors import Sensors
from pipeline.evidence.instrument.sensors.inclinometer import Inclinometer
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.intervals import Marker
from pipeline.evidence.section.life import Life
from pipeline.evidence.section.loading import Loading, noise_under
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.rates import USUAL_NOISE_MM, RateLimits, code_limits
from pipeline.methods.trends import roughness
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import SETTLEMENT_QUANTITIES, Measure

LEAST_NOISE_MM = 0.4  # however smooth a record is. Judgement: what precise levelling achieves on site
NEIGHBOURS_IN_A_ZONE = 8  # those round it, on a grid


class InstrumentEvidence(Sensors):
    def __init__(self, gauge: Gauge, neighbourhood: Neighbourhood) -> None:
        super().__init__(gauge, neighbourhood.scope)
        self.neighbourhood = neighbourhood
        self.name, self.settings, self.kind = gauge.name, gauge.settings, gauge.kind
        self.together = [self]  # all that stand with it, itself included

    def watches(self, what: Watches) -> bool:
        return self.kind.watches in what

    @cached_property
    def place(self) -> Place:
        return Place(self, self.neighbourhood)

    @property
    def load(self) -> Loading | None:
        """What its rules take for the load. A plate's fits take that of its `place`."""
        has_its_own = self.watches(Watches.SETTLEMENT) or self.scope.is_zone
        return self.place.felt_load if has_its_own else self.neighbourhood.load

    @cached_property
    def phases(self) -> Phases | None:
        return self.neighbourhood.phases if self.load is self.neighbourhood.load or not self.load else Phases(self.load)

    @cached_property
    def life(self) -> Life:
        """In a zone, that of its own place."""
        return Life(self.scope, self.phases) if self.scope.is_zone else self.neighbourhood.life

    @cached_property
    def inclinometer(self) -> Inclinometer:
        top = next(
            (one for one in self.neighbourhood.sensors if one.gauge.name == self.settings.casing.top_stake), None
        )
        return Inclinometer(self.gauge, self.limits, top.stake.lateral.fitted if top else EMPTY)

    @cached_property
    def pore_pressure(self) -> PorePressureEvidence:
        return PorePressureEvidence(self, self.load, self.phases)

    @cached_property
    def settlement(self) -> Series:
        """With the flags that only the load history can give."""
        read = self.plate.settlement
        return with_jumps_flagged(read, self.phases, self.settlement_noise_mm, self.gauge.confirmed_days)

    def noise_mm(self, movement: Series) -> float:
        return self.limits.survey_noise_mm or max(
            noise_under(self.load, movement.fitted, USUAL_NOISE_MM), LEAST_NOISE_MM
        )

    @cached_property
    def settlement_noise_mm(self) -> float:
        return self.noise_mm(self.plate.settlement)

    @cached_property
    def roughness_mm(self) -> float:
        """What a kink in its settlement is judged against."""
        daily, load = self.plate.settlement.fitted.daily, self.load
        is_calm = np.abs(np.diff(load.at(daily.days))) <= load.tolerance_kpa if load else np.ones(len(daily), bool)
        return max(self.settlement_noise_mm, roughness(daily.days, daily.values, is_calm))

    def distance_m(self, other: "InstrumentEvidence") -> float:
        """Infinite where either has no coordinates."""
        here, there = self.settings.coordinates, other.settings.coordinates
        return math.dist(here, there) if here and there else math.inf

    def beside(self, watching: Watches) -> list["InstrumentEvidence"]:
        """The others of its section. In a zone the nearest ones, in that order."""
        others = [one for one in active(self.together, watching) if one is not self] if self.scope.section else []
        return sorted(others, key=self.distance_m)[:NEIGHBOURS_IN_A_ZONE] if self.scope.is_zone else others

    @cached_property
    def plates_beside(self) -> list["InstrumentEvidence"]:
        return self.beside(Watches.SURFACE)

    @cached_property
    def survey_shifts_mm(self) -> dict[float, float]:
        others = [one.plate.settlement.fitted for one in self.plates_beside]
        return shared_shifts_mm(self.plate.settlement.fitted, others, self.settlement_noise_mm)

    @cached_property
    def rate_limits(self) -> RateLimits:
        code = code_limits(self.limits.code, bool(self.scope.section and self.scope.section.drains))
        return RateLimits(
            self.limits.settlement_mm_day or code.settlement_mm_day, self.limits.lateral_mm_day or code.lateral_mm_day
        )

    @cached_property
    def maintenance_end_day(self) -> float | None:
        """Of its present or last maintenance."""
        return self.scope.day(self.settings.maintenance.end) if self.settings.maintenance else None

    @cached_property
    def maintenance_days(self) -> tuple[float, float] | None:
        given, end_day = self.settings.maintenance, self.maintenance_end_day
        if given is None or end_day is None or self.settings.retired:
            return None
        return self.scope.day(given.since) if given.since else -float("inf"), end_day

    @property
    def is_under_maintenance(self) -> bool:
        return bool(self.maintenance_days and self.maintenance_days[0] <= self.scope.today < self.maintenance_days[1])

    @property
    def maintenance_words(self) -> str:
        given = self.settings.maintenance
        return f"It is under maintenance until {given.until:%Y-%m-%d} ({given.reason})." if given else ""

    def measure(self, name: str) -> Series:
        """Any series that can be charted, exported or given a limit."""
        match name:
            case "settlement_mm":
                return self.settlement
            case "lateral_mm":
                return self.inclinometer.largest if self.watches(Watches.TOE_PROFILE) else self.stake.lateral
            case "pore_pressure_kpa" if self.watches(Watches.PORE_PRESSURE):
                return self.piezometer.pore_pressure
            case "excess_pressure_kpa" if self.watches(Watches.PORE_PRESSURE):
                return self.pore_pressure.excess
            case "vacuum_kpa":
                return self.vacuum_gauge.vacuum
            case "fill_height_m":
                return self.fill_gauge.height
        return self.gauge.raw(name)

    @cached_property
    def _at_its_extremes(self) -> "InstrumentEvidence":
        gauge = replace(self.gauge, readings=self.gauge.readings | self.gauge.extreme, extreme={}, notes=[])
        return InstrumentEvidence(gauge, self.neighbourhood)

    def with_extremes(self, name: str) -> Series:
        """For limits and charts: a logger's old days by their highest and lowest readings, and not by their means."""
        steady = self.measure(name)
        if not self.gauge.extreme:
            return steady
        other = self._at_its_extremes
        read = other.plate.settlement if name == "settlement_mm" else other.measure(name)
        flagged = {float(steady.days[at]): flag for at, flag in steady.flags.items()}
        among = np.flatnonzero(np.isin(read.days, list(flagged))).tolist()
        return Series(read.days, read.values, {at: flagged[float(read.days[at])] for at in among})

    @property
    def main_measure(self) -> str:
        """The one to chart where none is named."""
        names = [name for group in self.kind.reported for name in group]
        return next((name for name in names if len(self.measure(name))), names[0])

    @cached_property
    def measures(self) -> dict[str, Series]:
        return {name: series for name in get_args(Measure) if len(series := self.measure(name))}

    @property
    def watches_toe(self) -> bool:
        return self.watches(Watches.TOE) or self.gauge.has("lateral_mm", "lateral_step_mm")

    @cached_property
    def main_series(self) -> dict[str, Series]:
        """What each survey must give, by measure. A file may add a toe or a vacuum to another kind's readings."""
        own = self.kind.main_series
        names: list[str] = [next((name for name in own if len(self.measure(name))), own[0])] if own else []
        names += ["lateral_mm"] * self.watches_toe + ["vacuum_kpa"] * self.gauge.has("vacuum_kpa")
        return {name: self.measure(name) for name in names}

    @cached_property
    def last_readings(self) -> list[LastReading]:
        return [last_reading(self.gauge, series, name) for name, series in self.main_series.items()]

    @cached_property
    def fitting(self) -> Fitting | None:
        """None with no usable settlement."""
        series = self.settlement.fitted.evened
        return Fitting(self.scope, series, self.place.load, self.settings.fit) if len(series) else None

    @cached_property
    def outlook(self) -> Outlook | None:
        if self.fitting is None:
            return None
        name = self.name if self.watches(Watches.SURFACE) else None
        unloaded = self.phases if self.life.is_in("unloaded", "service") else None
        return Outlook(self.scope, self.fitting, name, self.place.service_kpa, unloaded, self.settlement_noise_mm)

    @property
    def is_under_fill(self) -> bool:
        outline = self.scope.section.geometry if self.scope.section else None
        return outline is None or -0.9 * outline.left.toe_m < (self.settings.offset_m or 0) < 0.9 * outline.right.toe_m

    @property
    def is_on_crest(self) -> bool:
        return self.place.is_on_crest

    @cached_property
    def markers(self) -> dict[float, Marker]:
        """Its rings by depth, or itself at its own depth."""
        depths, found = self.gauge.depths(*SETTLEMENT_QUANTITIES), {}
        for depth in () if self.kind.is_read_across else depths:
            depth_m = self.settings.depth_m if depths == [0] else depth
            if depth_m is not None and len(series := self.plate.settlement_at(depth).fitted):
                found[depth_m] = Marker(self.name, series)
        return found


def gather(scope: Scope, gauges: list[Gauge]) -> list[InstrumentEvidence]:
    """Instruments that stand together."""
    neighbourhood = Neighbourhood(scope, [])
    together = [InstrumentEvidence(gauge, neighbourhood) for gauge in gauges]
    neighbourhood.sensors += together
    for one in together:
        one.together = together
    return together


def active(instruments: list[InstrumentEvidence], watching: Watches = Watches.ANYTHING) -> list[InstrumentEvidence]:
    """Those not retired."""
    return [one for one in instruments if one.watches(watching) and not one.settings.retired]
