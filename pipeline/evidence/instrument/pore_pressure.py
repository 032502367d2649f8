"""A piezometer beside the load: its static pressure, its excess, and what that says of consolidation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pipeline.evidence.instrument.sensors import Sensors
from pipeline.evidence.section.loading import RESPONSE_DAYS, Loading, noise_under
from pipeline.evidence.section.phases import Phases
from pipeline.evidence.series import Series, thinned
from pipeline.methods.common import Floats
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.pore_pressure import Responses, hydrostatic_kpa, responses
from pipeline.methods.trends import without_lone_outliers
from pipeline.methods.vacuum import LOST_SHARE

StaticSource = Literal["given", "first_reading", "water_table", "unknown"]
LEAST_LOAD_KPA = 10.0  # under less, a ratio to the load is only noise. Judgement
WATER_TABLE_ERROR_KPA = 15.0  # judgement: 1.5 m of water, for the seasons and the tip's depth
USUAL_NOISE_KPA = 0.5  # judgement: a vibrating-wire gauge read by hand
SUCTION_FADES_DAYS = 120.0  # its time constant once the pumps stop. Judgement: slow clay with drains
PUMP_MEMORY_DAYS = np.linspace(0, 3, 13)  # a pump stop shows in the pressure this long. Judgement


@dataclass(eq=False)
class PorePressureEvidence:
    sensors: Sensors
    load: Loading | None
    phases: Phases | None

    @cached_property
    def _static(self) -> tuple[float | None, StaticSource]:
        """The pressure with no load, for the readings that no dated baseline covers."""
        gauge, section, total = self.sensors.gauge, self.sensors.scope.section, self.sensors.piezometer.pore_pressure
        if not len(total):
            return None, "given"
        is_given = gauge.has("excess_pressure_kpa") or any(
            gauge.day(baseline.time) <= total.days[-1] for baseline in gauge.settings.pressure_baselines
        )
        first_kpa, first_round = float(total.values[0]), total.days[:1] + SAME_ROUND_DAYS
        if self.load is None or self.load.at(first_round)[0] <= LEAST_LOAD_KPA:
            return first_kpa, "given" if is_given else "first_reading"
        if gauge.settings.depth_m is not None and section and "water_depth_m" in section.model_fields_set:
            static_kpa = hydrostatic_kpa(gauge.settings.depth_m, section.water_depth_m)
            # Far under the static pressure, the gauge was zeroed in the ground or its depth is wrong.
            if first_kpa > static_kpa - self.load.vacuum_at(first_round)[0] - WATER_TABLE_ERROR_KPA:
                return static_kpa, "given" if is_given else "water_table"
        return first_kpa, "given" if is_given else "unknown"

    @property
    def static_source(self) -> StaticSource:
        return self._static[1]

    @cached_property
    def excess(self) -> Series:
        return self.sensors.piezometer.excess_over(self._static[0] or 0.0)

    @cached_property
    def _shown(self) -> np.ndarray:
        return thinned(self.excess.past.days)

    @cached_property
    def judged(self) -> Series:
        """The excess without tides or lone misreadings, and thinned. The latest reading is always as read."""
        past = self.excess.past
        doubtful = np.flatnonzero(past.doubtful[self._shown]).tolist()
        values = without_lone_outliers(past.steady.values)[self._shown]
        return Series(past.days[self._shown], values, dict.fromkeys(doubtful, "doubtful"))

    @cached_property
    def noise_kpa(self) -> float:
        return noise_under(self.load, self.excess.past, USUAL_NOISE_KPA)

    def most_suction_kpa(self, load: Loading) -> Floats:
        """What a vacuum can have left in the ground at each judged reading."""
        days = np.union1d(load.days[load.days < self.judged.days[-1]], self.judged.days)
        age = (days - days[0]) / SUCTION_FADES_DAYS
        log_kpa = np.maximum.accumulate(np.log(np.maximum(load.vacuum_at(days), 1e-9)) + age) - age
        return np.asarray(np.interp(self.judged.days, days, np.exp(log_kpa)))

    def _swelling_suction_kpa(self) -> Floats:
        """Clay from which fill comes off draws water in, and its pressure then comes back up to the static one."""
        days, left_kpa = self.judged.days, np.zeros(len(self.judged))
        for removal in self.phases.removals if self.phases else ():
            fading = np.exp(-np.maximum(days - removal.end_day, 0) / SUCTION_FADES_DAYS) * (days > removal.start_day)
            left_kpa += (removal.from_kpa - removal.to_kpa) * fading
        return np.asarray(np.clip(WATER_TABLE_ERROR_KPA - self.judged.values, 0, left_kpa))

    def _suction_kpa(self, load: Loading) -> Floats:
        """Suction outlasts the vacuum by weeks, and its loss is no rise."""
        vacuum_kpa, strongest_kpa = load.vacuum_at(self.judged.days), self.most_suction_kpa(load)
        left_kpa = np.clip(WATER_TABLE_ERROR_KPA - self.judged.values, 0, strongest_kpa)
        return np.asarray(
            np.where(vacuum_kpa < LOST_SHARE * strongest_kpa, np.maximum(vacuum_kpa, left_kpa), vacuum_kpa)
        )

    def responses(self, load: Loading, vacuums: list[Series]) -> Responses:
        """Of the pressure itself, so that a new static baseline is no rise. Lost vacuum counts as load added."""
        days, total = self.judged.days, self.sensors.piezometer.pore_pressure.past
        pressure_kpa = self.judged.values
        if len(total) == len(self.excess.past):
            pressure_kpa = without_lone_outliers(total.steady.values)[self._shown]
        fill_kpa = load.fill_bounds_kpa(days - RESPONSE_DAYS)[0], load.fill_bounds_kpa(days + SAME_ROUND_DAYS)[1]
        least_kpa = fill_kpa[0] - self._suction_kpa(load) - self._swelling_suction_kpa()
        most_kpa = fill_kpa[1] - _weakest_vacuum_kpa(days, load, vacuums)
        return responses(days, pressure_kpa, least_kpa, most_kpa, fill_kpa)

    @cached_property
    def consolidation(self) -> Floats:
        """At each judged reading, not clipped. NaN with no static pressure or too little load."""
        days = self.judged.days
        if self.load is None or self.static_source == "unknown":
            return np.full(len(days), np.nan)
        load_kpa = self.load.at(days)
        # Under vacuum the pressure ends that far below the static one.
        pending_kpa = self.judged.values + self.load.vacuum_at(days)
        return np.asarray(1 - pending_kpa / np.where(load_kpa >= LEAST_LOAD_KPA, load_kpa, np.nan))


def _weakest_vacuum_kpa(days: Floats, load: Loading, vacuums: list[Series]) -> Floats:
    lately = (days[:, None] - PUMP_MEMORY_DAYS).ravel()
    read = [np.interp(lately, vacuum.days, vacuum.values, left=0) for vacuum in vacuums]
    return np.asarray(np.min([load.vacuum_at(lately), *read], axis=0).reshape(len(days), -1).min(axis=1))
