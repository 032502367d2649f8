"""Simulated sections whose true state is known, and what softground says of them. Day 0 is the latest survey.

The ground here is not the forecast's: Terzaghi's series with radial drainage, an undrained part, and creep.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.analyses.registry import ANALYSES
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import gather
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.scope import Scope
from pipeline.model import clock
from pipeline.model.quantities import READING
from pipeline.model.site import Instrument, Project, Section

DAY_ZERO = 20_000.375
FILL_KN_M3, WATER_KN_M3, WATER_DEPTH_M, CRUST_M, LIFT_M = 19.0, 9.81, 1.0, 1.0, 0.4
MODES = np.pi * (np.arange(12) + 0.5)
NO_LOAD = ((0.0, 0.0),)
JUDGED = ("monitoring", "stage", "stability", "safety", "unloading", "service", "strength")


def along(days, corners):
    return np.interp(days, *np.transpose(corners), left=0)


def time_of(day):
    return clock.from_day(DAY_ZERO + day)


@dataclass(frozen=True)
class Ground:
    clay_m: float = 10.0
    su_kpa: float = 22.0
    phi_cu_deg: float = 15.0
    mm_per_kpa: float = 9.0
    cv_m2_year: float = 2.0
    drain_spacing_m: float | None = 1.3
    ch_m2_year: float = 5.0
    undrained_share: float = 0.08  # of the primary settlement, at once
    creep_share: float = 0.0  # of the primary settlement, for each tenfold of time
    lateral_share: float = 0.12  # of the settlement
    skempton: float = 0.9  # the share of a lift that goes into the water

    @property
    def radial_per_day(self):
        """Barron's ideal drain of 66 mm, on a triangular grid."""
        if self.drain_spacing_m is None:
            return 0.0
        cell_m = 1.05 * self.drain_spacing_m
        return 8 * self.ch_m2_year / 365.25 / cell_m**2 / (np.log(cell_m / 0.066) - 0.75)

    def _summed(self, days, corners, answer):
        """Each half day's load, times the ground's answer at its age."""
        grid = np.arange(corners[0][0], corners[-1][0] + 0.5, 0.5)
        added = np.diff(along(grid, corners))
        ages = np.maximum(np.asarray(days, float)[:, None] - (grid[1:] - 0.25)[added != 0], 0)
        table_days = np.append(0, np.geomspace(0.01, 40_000, 1500))
        return np.interp(ages, table_days, answer(table_days)) @ added[added != 0]

    def _degree(self, ages):
        time_factor = self.cv_m2_year * ages / 365.25 / (self.clay_m / 2) ** 2
        pending = np.exp(-np.outer(time_factor, MODES**2)) @ (2 / MODES**2)
        return 1 - pending / pending[0] * np.exp(-self.radial_per_day * ages)

    def consolidated_kpa(self, days, corners):
        return self._summed(days, corners, self._degree)

    def crept_kpa(self, days, corners):
        end_of_primary_days = 3 / (self.radial_per_day + np.pi**2 * self.cv_m2_year / 365.25 / self.clay_m**2)
        return self.creep_share * self._summed(days, corners, lambda ages: np.log10(1 + ages / end_of_primary_days))


@dataclass(frozen=True)
class Truth:
    ground: Ground
    fill_m: tuple  # (day, height) corners
    vacuum_kpa: tuple = NO_LOAD

    def fill_kpa(self, days):
        return FILL_KN_M3 * along(days, self.fill_m)

    def _sucked_mm(self, days):
        """Ground that a lost vacuum has consolidated hardly swells back."""
        grid = np.arange(min(self.vacuum_kpa[0][0], -1), max(np.max(days), 0) + 1)
        free_mm = self.ground.mm_per_kpa * self.ground.consolidated_kpa(grid, self.vacuum_kpa)
        reached_mm = np.maximum.accumulate(free_mm)
        return np.interp(days, grid, reached_mm + 0.1 * (free_mm - reached_mm))

    def _pressed_mm(self, days):
        ground = self.ground
        slow_kpa = ground.consolidated_kpa(days, self.fill_m) + ground.crept_kpa(days, self.fill_m)
        return ground.mm_per_kpa * (FILL_KN_M3 * slow_kpa + ground.undrained_share * self.fill_kpa(days))

    def settlement_mm(self, days):
        return self._pressed_mm(days) + self._sucked_mm(days)

    def lateral_mm(self, days):
        return self.ground.lateral_share * self._pressed_mm(days) - 0.15 * self._sucked_mm(days)

    def excess_kpa(self, days):
        pending_kpa = self.fill_kpa(days) - FILL_KN_M3 * self.ground.consolidated_kpa(days, self.fill_m)
        return self.ground.skempton * pending_kpa - self.ground.consolidated_kpa(days, self.vacuum_kpa)

    def bearing_factor(self, day, lift_m=0.0):
        """Prandtl's, with half of the strength that the centre has gained."""
        gain_kpa = FILL_KN_M3 * self.ground.consolidated_kpa([day], self.fill_m)[0]
        su_kpa = self.ground.su_kpa + 0.5 * gain_kpa * np.tan(np.radians(self.ground.phi_cu_deg))
        return 5.14 * su_kpa / max(float(self.fill_kpa(day)) + FILL_KN_M3 * lift_m, 1)

    @property
    def consolidation(self):
        """Today's, of the largest load that the ground has been meant to carry."""
        pressed_kpa = FILL_KN_M3 * self.ground.consolidated_kpa([0], self.fill_m)[0]
        full_kpa = self.fill_kpa(0) + max(kpa for _, kpa in self.vacuum_kpa)
        return (pressed_kpa + self._sucked_mm([0])[0] / self.ground.mm_per_kpa) / full_kpa

    @property
    def monthly_rate_mm(self):
        """The worse of the last two months."""
        return float(np.diff(self.settlement_mm(np.array([-60.9, -30.4, 0]))).max())


@dataclass(frozen=True)
class Survey:
    every_days: float = 2.0
    noise_mm: float = 1.0
    resolution: float = 0.1  # of a reading, in mm or kPa
    skipped_share: float = 0.0
    cycle_mm: float = 0.0  # a logger's, half by the sun and half by the tide
    fill_record: str = "plate"  # or "gauge", "written" or "both"
    fill_noise_m: float = 0.0
    toes: tuple = ("stake",)  # or "casing", or both
    has_piezometer: bool = True
    design_error: float = 1.0  # the design's coefficients over the true ones
    roughness: float = 0.0  # of the plate; 1 is that of the real ones
    seed: int = 0


@dataclass
class Readings:
    settings: dict
    days: np.ndarray
    values: dict  # by quantity; a casing's has a column for each depth. NaN where nothing was read
    depths_m: np.ndarray = field(default_factory=lambda: np.zeros(1))

    def keep(self, kept):
        self.days, self.values = self.days[kept], {name: values[kept] for name, values in self.values.items()}

    def rows(self, quantity):
        """Days, depths and values."""
        values = np.round(self.values[quantity], 2).ravel()
        days, depths_m = np.repeat(self.days, len(self.depths_m)), np.tile(self.depths_m, len(self.days))
        return tuple(column[~np.isnan(values)] for column in (days, depths_m, values))


def roughened(settlement_mm, days, roughness, seed):
    """As the real plates go: days behind the smooth curve, by a lag that wanders, and now and then with a step.

    The lag's wander makes the rate stray by about a third from week to week.
    """
    random, grid = np.random.default_rng([seed, 4]), days[0] + np.arange(0.0, 4000, 7)
    lag_days = roughness * np.interp(days, grid, np.abs(random.normal(0, 2.5, len(grid))))
    steps = (random.random(len(grid)) < 7 / 400) * random.normal(0, 0.005 * roughness, len(grid))
    stepped_mm = np.cumsum(steps * settlement_mm(np.minimum(grid, days[-1])))
    return settlement_mm(days - lag_days) + stepped_mm[grid.searchsorted(days, "right") - 1]


def gauges_of(instruments, today):
    for readings in instruments:
        stored = {}
        for quantity in readings.values:
            days, depths_m, values = readings.rows(quantity)
            rows = stored[quantity] = np.zeros(len(days), READING)
            rows["time_us"] = np.round((DAY_ZERO + days) * 1440) * 60e6
            rows["depth_m"], rows["value"] = depths_m, values
        yield Gauge(Instrument.model_validate(readings.settings), stored, DAY_ZERO + today)


def _survey_days(first_day, survey, random):
    days = -np.arange(0.0, -first_day + 2 * survey.every_days, survey.every_days)[::-1]
    if survey.every_days >= 1:  # people are not punctual
        days[:-1] += random.uniform(-0.08, 0.08, len(days) - 1)
    is_read = random.random(len(days)) >= survey.skipped_share
    is_read[[0, -1]] = True
    return days[is_read]


def _section(truth, survey):
    ground, error = truth.ground, survey.design_error
    paces = {"cv_m2_year": ground.cv_m2_year * error, "ch_m2_year": ground.ch_m2_year * error}
    drains = {"spacing_m": ground.drain_spacing_m, "length_m": CRUST_M + ground.clay_m}
    return {
        "name": "A",
        "geometry": {"base_width_m": 46, "side_slope": 2},
        "fill": {"unit_weight_kn_m3": FILL_KN_M3, "cohesion_kpa": 5, "phi_deg": 30},
        "water_depth_m": WATER_DEPTH_M,
        "planned_lift_m": LIFT_M,
        "drains": drains if ground.drain_spacing_m else None,
        "base_drains": True,
        "layers": [
            {"name": "Crust", "thickness_m": CRUST_M, "su_kpa": ground.su_kpa + 10, **paces},
            {"name": "Clay", "thickness_m": ground.clay_m, "su_kpa": ground.su_kpa, "phi_cu_deg": ground.phi_cu_deg}
            | paces,
            {"name": "Sand", "thickness_m": 3, "drained": True, "phi_deg": 33},
        ],
    }


class SimulatedSite:
    """The settings and readings of one section. `told` is what the site believes of its load, if not the truth."""

    def __init__(self, truth, survey, told=None, **project):
        self.truth, self.survey, self.told, self.project = truth, survey, told or truth, project
        self.random, self.today = np.random.default_rng(survey.seed), 0.1
        self.days = _survey_days(min(truth.fill_m[0][0], truth.vacuum_kpa[0][0]), survey, self.random)
        self.section, self.instruments = _section(truth, survey), {}
        self.plate_mm = roughened(truth.settlement_mm, self.days, survey.roughness, survey.seed)
        self.add("SP", "plate", offset_m=0, settlement_mm=self.as_read(self.plate_mm))
        self._record_load()
        if "stake" in survey.toes:
            self.add("ST", "side_stake", offset_m=24, lateral_mm=self.as_read(truth.lateral_mm(self.days)))
        if "casing" in survey.toes:
            self._add_casing()
        if survey.has_piezometer:
            depth_m = CRUST_M + truth.ground.clay_m / 2
            sunk_m = truth.settlement_mm(self.days) / 2000
            total_kpa = WATER_KN_M3 * (depth_m - WATER_DEPTH_M + sunk_m) + truth.excess_kpa(self.days)
            self.add("PZ", "piezometer", depth_m=depth_m, pore_pressure_kpa=self.as_read(total_kpa, 0.3))

    def add(self, name, kind, **given):
        values = {key: given.pop(key) for key in list(given) if isinstance(given[key], np.ndarray)}
        self.instruments[name] = Readings({"name": name, "kind": kind, "section": "A", **given}, self.days, values)
        return self.instruments[name]

    def as_read(self, values, scale=1.0):
        phases = self.random.uniform(0, 2 * np.pi, 2)
        cycles = np.sin(2 * np.pi * self.days[:, None] / (1.0, 0.5175) + phases).mean(axis=1)
        errors = self.random.normal(0, self.survey.noise_mm, len(values)) + self.survey.cycle_mm * cycles
        return np.round((values + scale * errors) / self.survey.resolution) * self.survey.resolution

    def _record_load(self):
        survey, told = self.survey, self.told
        height_m = along(self.days, told.fill_m)
        read_m = np.abs(height_m + self.random.normal(0, survey.fill_noise_m, len(height_m))) * (height_m > 0)
        if survey.fill_record in ("plate", "both"):
            self.instruments["SP"].values["fill_height_m"] = read_m
        if survey.fill_record == "gauge":
            self.add("Fill", "fill_gauge", fill_height_m=read_m)
        if survey.fill_record in ("written", "both"):
            self.section["loads"] = [{"time": time_of(day), "fill_height_m": height} for day, height in told.fill_m]
        if (vacuum_kpa := along(self.days, self.truth.vacuum_kpa)).any():
            wander_kpa = self.random.normal(0, 1.5, len(vacuum_kpa))
            self.add("VG", "vacuum_gauge", vacuum_kpa=np.abs(vacuum_kpa + wander_kpa) * (vacuum_kpa > 0))

    def _add_casing(self):
        """Read by hand, so once a day at most."""
        clay_m, days = self.truth.ground.clay_m, self.days[::-1][:: max(round(1 / self.survey.every_days), 1)][::-1]
        depths_m = np.arange(1.0, clay_m + 4)
        bulge = np.exp(-(((depths_m - 0.3 * clay_m) / (0.3 * clay_m)) ** 2)) * (depths_m < CRUST_M + clay_m)
        # Each step's error adds up from the foot.
        steps_mm = self.random.normal(0, self.survey.noise_mm / len(depths_m) ** 0.5, (len(days), len(depths_m)))
        moved_mm = np.outer(self.truth.lateral_mm(days), bulge) + np.cumsum(steps_mm, axis=1)[:, ::-1]
        casing = self.add("IN", "inclinometer", offset_m=-24, cumulative_a_mm=moved_mm)
        casing.days, casing.depths_m = days, depths_m

    def with_truth(self, told=None, **changes):
        """The same site and noise, under another true load."""
        return SimulatedSite(replace(self.truth, **changes), self.survey, told, **self.project)

    def gauges(self):
        return gauges_of(self.instruments.values(), self.today)


class Judged:
    """The section's results and alarms, as the jobs would store them. `held_back` is from its run before."""

    def __init__(self, site, held_back=None):
        project = Project.model_validate({"key": "simulated", "name": "Simulated", **site.project})
        scope = Scope(project, DAY_ZERO + site.today, section=Section.model_validate(site.section))
        members = gather(scope, list(site.gauges()))
        self.case = Case("section", "A", scope, members, held_back=held_back or {})
        self.results, self.alarms, self.held_back = {}, set(), dict(held_back or {})
        for case in (self.case, *(Case("instrument", one.name, scope, [one]) for one in members)):
            for analysis in ANALYSES:
                if analysis.name in JUDGED and case.kind in analysis.kinds and (outcome := analysis.run(case)):
                    self.results[analysis.name, case.name] = outcome.result
                    self.alarms |= {(one.rule, episode.level) for one in outcome.signals for episode in one.episodes()}
                    self.held_back |= outcome.held_back
        self.safety, self.stage = self.results["safety", "A"], self.results["stage", "A"]
        self.unloading, self.service = self.results.get(("unloading", "A")), self.results.get(("service", "A"))
        self.next_lift = self.safety.next_lift

    def is_green(self, verdict):
        result = getattr(self, verdict)
        return result is not None and result.status in ("yes", "ready", "ok")

    def unmet(self, verdict):
        result = getattr(self, verdict)
        return {one.name for one in result.conditions if one.blocks} if result else set()

    @property
    def action_rules(self):
        return {rule for rule, level in self.alarms if level == "action"}
