"""A vacuum gauge: suction under the membrane, as a positive number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.gauge import Gauge
from pipeline.evidence.instruments.piezometer import Piezometer
from pipeline.evidence.series import Series


@dataclass(eq=False)
class VacuumGauge:
    gauge: Gauge

    @cached_property
    def vacuum(self) -> Series:
        sources = [self.gauge.raw("vacuum_kpa")]
        if self.gauge.settings.kind == "vacuum_gauge":
            pressures = (Piezometer(self.gauge).wire_pressure, self.gauge.raw("pore_pressure_kpa"))
            sources += [Series(read.days, np.maximum(-read.values, 0), read.flags) for read in pressures]
        return self.gauge.latest_source(sources, "vacuum")
