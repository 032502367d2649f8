"""A vacuum gauge: suction under the membrane, as a positive number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.instrument.sensors.piezometer import Piezometer
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.loading import INSTANT_DAYS, LEAST_VACUUM_KPA, corners
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.codes import CODES
from pipeline.methods.common import Floats
from pipeline.methods.trends import runs_of
from pipeline.methods.vacuum import LEAST_LEVEL_KPA, VacuumWatch, as_load_kpa, watch_vacuum
from pipeline.model.instrument_kinds import Watches


@dataclass(eq=False)
class VacuumGauge:
    gauge: Gauge
    scope: Scope
    pump_stop_days: float

    @cached_property
    def vacuum(self) -> Series:
        sources = [self.gauge.raw("vacuum_kpa")]
        if self.gauge.watches(Watches.VACUUM):
            pressures = (Piezometer(self.gauge).wire_pressure, self.gauge.raw("pore_pressure_kpa"))
            sources += [Series(read.days, np.maximum(-read.values, 0), read.flags) for read in pressures]
        return self.gauge.latest_source(sources, "vacuum")

    @cached_property
    def _switched_off_day(self) -> float:
        """When the section's written or planned loads end the vacuum."""
        section = self.scope.section
        for points in (section.planned_loads, section.loads) if section else ():
            written = corners(self.scope, points)[1]
            running = np.flatnonzero(written.values > 0)
            if len(written) and written.values[-1] == 0:
                off_day = float(written.days[running[-1] if len(running) else -1])
                pumped = self.vacuum.days[self.vacuum.values > LEAST_LEVEL_KPA]
                if len(pumped) and off_day > pumped[0]:
                    return off_day - 1  # a date gives no hour
        return np.inf

    @cached_property
    def watch(self) -> VacuumWatch:
        """Of the readings up to now."""
        read, section = self.vacuum.past, self.scope.section
        design_kpa, floor = (
            section.design_vacuum_kpa if section else None,
            CODES[self.scope.limits.code].get("least_vacuum_kpa"),
        )
        found = watch_vacuum(read.days, read.values, design_kpa, self.pump_stop_days, floor.value if floor else 0.0)
        is_on = read.days < self._switched_off_day
        return VacuumWatch(found.level_kpa * is_on, found.lost & is_on, found.stopped & is_on, found.floor_kpa)

    def _without_strays(self, read: Series, off_day: float) -> Floats:
        """One reading alone is no vacuum, unless it may be the first of one."""
        vacuum_kpa = read.values.copy()
        for first, end in runs_of(read.values >= LEAST_VACUUM_KPA):
            is_lone = first > 0 and end == first + 1
            vacuum_kpa[first] *= not (is_lone and (end < len(read) or read.days[first] > off_day))
        return vacuum_kpa

    @cached_property
    def as_load(self) -> Series:
        """A gauge that was no longer read when the pumps were switched off does not keep the vacuum on."""
        read, off_day = self.vacuum.past, self._switched_off_day + 1
        if not len(read):
            return EMPTY
        days, vacuum_kpa = as_load_kpa(read.days, self._without_strays(read, off_day), self.watch.stopped)
        if not (read.days[-1] < off_day + 1 and off_day <= self.scope.today and vacuum_kpa[-1] >= LEAST_VACUUM_KPA):
            return Series(days, vacuum_kpa)
        last_day = max(off_day, float(days[-1]) + INSTANT_DAYS)
        return Series(np.append(days, [last_day, last_day + INSTANT_DAYS]), np.append(vacuum_kpa, [vacuum_kpa[-1], 0]))
