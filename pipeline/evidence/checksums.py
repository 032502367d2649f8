"""Checksums of a subject's readings and limits, by which an alarm can say truly why it ended."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.gauge import Gauge, usable
from pipeline.model import clock
from pipeline.model.averaging import FEWEST_A_DAY
from pipeline.model.events import Basis
from pipeline.model.records import dumps

# Settings that change what a stored reading means
CORRECTING = {
    "baselines",
    "levels",
    "rod_extensions",
    "calibrations",
    "pressure_baselines",
    "casing",
    "outward_is_negative",
    "outward_bearing_deg",
}


EVER_US = -(2**62)


def _since_us(gauge: Gauge, until_us: int) -> int:
    """A logger's checksum is of one day, since its earlier days will be summarised."""
    day, since_us = until_us / clock.MICROSECONDS_PER_DAY, until_us - clock.MICROSECONDS_PER_DAY
    is_logged = np.diff(gauge.reading_days.searchsorted([day - 1, day + 1e-6]))[0] >= FEWEST_A_DAY
    return since_us if is_logged or gauge.averaged_days else EVER_US


def _last_time_us(gauge: Gauge, until_us: int) -> int | None:
    times = [readings["time_us"][readings["time_us"] <= until_us] for readings in gauge.readings.values()]
    return max((int(own.max()) for own in times if len(own)), default=None)


@dataclass
class CaseChecksums:
    case: Case
    _checksums: dict[tuple[str, int, int], int] = field(default_factory=dict)

    @property
    def _gauges(self) -> list[Gauge]:
        return self.case.gauges[:1] if self.case.kind == "instrument" else self.case.gauges

    @cached_property
    def _limits(self) -> int:
        own = [(gauge.settings.limits, *gauge.settings.thresholds) for gauge in self._gauges]
        models = [self.case.scope.limits, self.case.settings, *(model for models in own for model in models)]
        if self.case.kind == "section" and (section := self.case.scope.section):
            models += [section.service, *section.stages]
        written = (model.model_dump(mode="json", exclude_defaults=True, exclude={"name"}) for model in models if model)
        return zlib.crc32(dumps(list(filter(None, written))))

    def _checksum(self, gauge: Gauge, until_us: int, since_us: int) -> int:
        if (gauge.name, until_us, since_us) not in self._checksums:
            checksum = zlib.crc32(gauge.settings.model_dump_json(include=CORRECTING, exclude_defaults=True).encode())
            for _, readings in sorted(gauge.readings.items()):
                counted = readings[slice(*readings["time_us"].searchsorted([since_us, until_us], "right"))]
                for column in ("time_us", "value"):
                    checksum = zlib.crc32(np.ascontiguousarray(counted[usable(counted)][column]).tobytes(), checksum)
            self._checksums[gauge.name, until_us, since_us] = checksum
        return self._checksums[gauge.name, until_us, since_us]

    def _may_match(self, gauge: Gauge, until_us: int, checksum: int) -> bool:
        """Of days that have since been summarised, nothing can be said."""
        day = until_us // clock.MICROSECONDS_PER_DAY
        if gauge.averaged_days & {day - 1, day}:
            return True
        return any(
            self._checksum(gauge, until_us, since_us) == checksum for since_us in (_since_us(gauge, until_us), EVER_US)
        )

    def basis(self, until_day: float) -> Basis:
        """Each instrument up to its own last reading, so that a later one is no change."""
        until_us = round(until_day * clock.MICROSECONDS_PER_DAY) + 1000
        lasts = [(gauge, _last_time_us(gauge, until_us)) for gauge in self._gauges]
        readings = [
            (last_us, self._checksum(gauge, last_us, _since_us(gauge, last_us)))
            for gauge, last_us in lasts
            if last_us is not None
        ]
        return Basis(limits=self._limits, readings=readings)

    def limits_differ(self, basis: Basis) -> bool:
        return basis.limits != self._limits

    def readings_differ(self, basis: Basis) -> bool:
        """Instruments are matched by content, since they may be renamed."""
        return not all(
            any(self._may_match(gauge, until_us, checksum) for gauge in self._gauges)
            for until_us, checksum in basis.readings
        )
