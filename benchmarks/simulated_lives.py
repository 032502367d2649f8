"""Simulated sections from the first lift to years in service, with their true state. Day 0 is the instruments' zero.

The clay is not the forecast's. It is in slices that yield and creep by Yin and Graham's equivalent time, and is stiff
and quick below its yield stress. So it swells when load comes off, and hardly settles under the pavement.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from benchmarks.simulated_sites import (
    CRUST_M,
    FILL_KN_M3,
    NO_LOAD,
    WATER_DEPTH_M,
    WATER_KN_M3,
    Readings,
    along,
    gauges_of,
    roughened,
    time_of,
)

STEP_DAYS = 0.5
SLICES = 6
PLATFORM_M = 0.6
PAVEMENT_LAYERS, PAVEMENT_LAYER_M = 3, 0.2
SERVICE_DAYS = 800


@dataclass(frozen=True)
class Clay:
    thickness_m: float
    su_kpa: float
    compression: float  # strain for each e-fold of stress, above the yield stress
    swelling_share: float  # of that, below it
    creep_share: float  # of that, for each e-fold of time
    overconsolidation: float
    cv_m2_year: float
    ch_m2_year: float
    drain_spacing_m: float | None
    lateral_share: float  # of the consolidation settlement
    shear_mm_kpa: float  # at once, under a light fill

    @property
    def decay_per_day(self):
        """Of the excess pressure: Terzaghi's first term, and Barron's drain with a smear of 2."""
        vertical = np.pi**2 * self.cv_m2_year / self.thickness_m**2
        cell_m = 1.05 * (self.drain_spacing_m or np.inf)
        return (vertical + 8 * self.ch_m2_year / cell_m**2 / (np.log(cell_m / 0.066) + 1.25)) / 365.25


class Works(NamedTuple):
    """What was built, and when."""

    fill_m: tuple
    vacuum_kpa: tuple
    lift_m: float
    top_m: float
    road_m: float  # what stays, with the pavement
    filling_day: float  # the first layer above the platform
    holding_day: float
    unloading_day: float
    service_day: float

    def stage(self, day):
        begun = (day >= self.holding_day) + (day > self.unloading_day) + (day >= self.service_day)
        return ("filling", "holding", "unloaded", "service")[int(begun)]


class Response(NamedTuple):
    settlement_mm: np.ndarray
    lateral_mm: np.ndarray
    excess_kpa: np.ndarray  # in the middle of the clay
    capacity_kpa: np.ndarray  # Prandtl's, with 60 % of the strength that the centre has gained
    consolidation: np.ndarray  # by the pressure


def respond(clay, days, fill_kpa, vacuum_kpa):
    depths_m = CRUST_M + (np.arange(SLICES) + 0.5) * clay.thickness_m / SLICES
    first_kpa = 12 + 7 * depths_m
    stress_kpa, yield_kpa = first_kpa.copy(), first_kpa * clay.overconsolidation
    pace = clay.decay_per_day * np.array([1.5, 1.0, 0.8, 0.75, 0.9, 1.3])  # the edges drain first
    kappa = clay.swelling_share * clay.compression
    power = (1 - clay.swelling_share) / clay.creep_share
    reference_days, first_yield_kpa = 1 / clay.decay_per_day, yield_kpa.copy()
    found, most_kpa, sheared_mm, to_shear_mm, drawn_mm, before = [], 0.0, 0.0, 0.0, 0.0, (0.0, 0.0)
    for load_kpa, suction_kpa in zip(fill_kpa, vacuum_kpa, strict=True):
        pressed_kpa = first_kpa + load_kpa * (1 - 0.008 * depths_m)
        pending_kpa = pressed_kpa + suction_kpa * (1 - 0.012 * depths_m) - stress_kpa
        stiffness = 1 + 4 * np.clip((1.02 - stress_kpa / yield_kpa) / 0.15, 0, 1)
        stress_kpa = stress_kpa - pending_kpa * np.expm1(-pace * stiffness * STEP_DAYS)
        yield_kpa = yield_kpa * (1 + (stress_kpa / yield_kpa) ** power * STEP_DAYS / reference_days) ** (1 / power)
        strain = kappa * np.log(stress_kpa / first_kpa) + (clay.compression - kappa) * np.log(
            yield_kpa / first_yield_kpa
        )
        consolidated_mm = 1000 * clay.thickness_m * strain.mean()
        gained_kpa = 0.25 * np.mean(np.maximum(stress_kpa, 0.75 * yield_kpa) - first_kpa)
        capacity_kpa = 5.14 * (clay.su_kpa + 0.6 * max(gained_kpa, 0))
        softening = 1 / (1 - min(load_kpa / capacity_kpa, 0.8)) if load_kpa > most_kpa else 0.3
        to_shear_mm += (load_kpa - before[0]) * clay.shear_mm_kpa * softening
        sheared_mm, to_shear_mm = sheared_mm + 0.3 * to_shear_mm, 0.7 * to_shear_mm
        by_vacuum = suction_kpa / max(suction_kpa + load_kpa, 1)
        drawn_mm += (consolidated_mm - before[1]) * (clay.lateral_share * (1 - by_vacuum) - 0.2 * by_vacuum)
        most_kpa, before = max(most_kpa, load_kpa), (load_kpa, consolidated_mm)
        degree = 1 - np.mean(pending_kpa) / max(load_kpa + suction_kpa, 1)
        excess_kpa = (pressed_kpa - stress_kpa)[SLICES // 2]
        found.append((consolidated_mm + sheared_mm, drawn_mm + sheared_mm, excess_kpa, capacity_kpa, degree))
    return Response(*np.transpose(found))


def _clay(random, has_drains):
    return Clay(
        thickness_m=random.uniform(6, 14) if has_drains else random.uniform(4, 6.5),
        su_kpa=random.uniform(17, 30),
        compression=random.uniform(0.05, 0.12),
        swelling_share=random.uniform(0.08, 0.16),
        creep_share=random.uniform(0.02, 0.04),
        overconsolidation=random.uniform(1.1, 1.5),
        cv_m2_year=random.uniform(1, 3) if has_drains else random.uniform(5, 12),
        ch_m2_year=random.uniform(3, 7),
        drain_spacing_m=random.uniform(1.1, 1.6) if has_drains else None,
        lateral_share=random.uniform(0.05, 0.16),
        shear_mm_kpa=random.uniform(0.15, 0.5),
    )


def _layers(random, day, from_m, to_m, lift_m, every_days):
    corners = []
    while from_m < to_m - 1e-6:
        day += int(random.integers(5, 25)) * (random.random() < 0.12)  # rain, or no fill to be had
        height_m = min(from_m + lift_m * random.uniform(0.85, 1.1), to_m)
        height_m = to_m if to_m - height_m < 0.1 else round(height_m, 2)
        corners += [(day + 0.1, from_m), (day + 0.4, height_m)]
        day, from_m = day + every_days + int(random.integers(0, 3)), height_m
    return corners


def _works(random, vacuum):
    """`vacuum` is None, "before" the fill, or "under" it until the surcharge comes off."""
    lift_m, top_m = float(random.choice((0.2, 0.25, 0.3))), round(random.uniform(2.8, 5.0), 1)
    pump_day = 6 + int(random.choice((5, 15, 30, 120)))
    pumped_days = int(random.integers(80, 130)) if vacuum == "before" else 25 * bool(vacuum)
    filling_day = pump_day + pumped_days + int(random.integers(4, 25)) * (vacuum == "before")
    fill_m = [(0, 0), (2.1, 0), (4.4, PLATFORM_M)]
    fill_m += _layers(random, filling_day, PLATFORM_M, top_m, lift_m, int(random.integers(4, 10)))
    holding_day = fill_m[-1][0]
    unloading_day = int(holding_day) + int(random.integers(300, 650)) + 0.1
    road_m = round(top_m - random.uniform(0.3, 1.3), 1)
    formation_m = road_m - PAVEMENT_LAYERS * PAVEMENT_LAYER_M
    fill_m += [(unloading_day, top_m), (unloading_day + random.uniform(1, 8), formation_m)]
    day = int(unloading_day) + int(random.integers(20, 70))
    for layer in range(PAVEMENT_LAYERS):
        below_m = formation_m + layer * PAVEMENT_LAYER_M
        fill_m += [(day + 0.1, below_m), (day + 0.4, below_m + PAVEMENT_LAYER_M)]
        day += int(random.integers(7, 25))
    off_day, kpa = pump_day + pumped_days if vacuum == "before" else int(unloading_day), random.uniform(72, 88)
    pumps = ((pump_day, 0), (pump_day + 4, kpa), (off_day + 0.1, kpa), (off_day + 1, 0)) if vacuum else NO_LOAD
    return Works(tuple(fill_m), pumps, lift_m, top_m, road_m, filling_day, holding_day, unloading_day, fill_m[-1][0])


@dataclass(frozen=True)
class Practice:
    """How the site is read and set up."""

    noise_mm: float
    fill_noise_m: float
    fill_record: str  # "plate" or "written"
    toe: str  # "stake" or "casing"
    has_piezometer: bool
    filling_days: int  # between surveys
    gives_final_height: bool
    gives_service_load: bool
    retires_after_days: float  # an instrument that is no longer read
    roughness: float
    seed: int


@dataclass(frozen=True)
class SimulatedLife:
    clay: Clay
    works: Works
    practice: Practice

    @cached_property
    def days(self):
        return np.arange(0, self.works.service_day + SERVICE_DAYS, STEP_DAYS)

    @cached_property
    def response(self):
        works = self.works
        fill_kpa, vacuum_kpa = FILL_KN_M3 * along(self.days, works.fill_m), along(self.days, works.vacuum_kpa)
        return respond(self.clay, self.days, fill_kpa, vacuum_kpa)

    def true(self, name, days):
        return np.interp(days, self.days, getattr(self.response, name))

    def bearing_factor(self, day, lift_m=0.0):
        return self.true("capacity_kpa", day) / np.maximum(FILL_KN_M3 * (along(day, self.works.fill_m) + lift_m), 1)

    def monthly_rate_mm(self, day):
        """The worse of the last two months."""
        return float(np.diff(self.true("settlement_mm", day - np.array([60.9, 30.4, 0]))).max())

    @property
    def is_healthy(self):
        """Under fill the rates stay under 70 % of their limits, and the bearing factor over 1.4."""
        days = np.arange(0.0, self.days[-1])
        has_fill = days[1:] > self.works.filling_day
        settling, spreading = (np.diff(self.true(name, days)) for name in ("settlement_mm", "lateral_mm"))
        judged = has_fill | (along(days[1:], self.works.vacuum_kpa) < 10)
        limit_mm_day = 15 if self.clay.drain_spacing_m else 10
        is_slow = settling[judged].max() < 0.7 * limit_mm_day and spreading.max() < 0.7 * 5
        return is_slow and self.bearing_factor(days).min() > 1.4

    @cached_property
    def survey_days(self):
        """As the code for roads asks, with one in ten missed."""
        works, random = self.works, np.random.default_rng([self.practice.seed, 1])
        hold, off, service = int(works.holding_day) + 1, int(works.unloading_day), int(works.service_day) + 1
        days = [
            *range(0, hold, self.practice.filling_days),
            *range(hold, hold + 30, 3),
            *range(hold + 30, hold + 90, 7),
            *range(hold + 90, off - 3, 15),
            *range(off, off + 12, 3),
            *range(off + 12, service, 7),
        ]
        kept = [day for day in days if day == 0 or random.random() > 0.1]
        return np.array([*kept, *range(service, int(self.days[-1]), 91)], float)

    @cached_property
    def last_read_days(self):
        """The specification gives the toes up after filling, and the piezometer some time in the hold or after it."""
        works, random = self.works, np.random.default_rng([self.practice.seed, 2])
        return {
            "SP": np.inf,
            "ST": works.holding_day + random.uniform(45, 150),
            "IN": works.holding_day + random.uniform(90, 400),
            "PZ": random.uniform(works.holding_day + 200, works.service_day),
            "VG": works.vacuum_kpa[-1][0] + random.choice((4, 40)),
        }

    @cached_property
    def instruments(self):
        practice, days, random = self.practice, self.survey_days, np.random.default_rng([self.practice.seed, 3])
        found = {}

        def add(name, kind, values, **settings):
            found[name] = Readings({"name": name, "kind": kind, "section": "A", **settings}, days, values)

        def error(sigma):
            return random.normal(0, sigma, len(days)) * (days > 0)

        settled_mm = roughened(partial(self.true, "settlement_mm"), days, practice.roughness, practice.seed)
        moved_mm = self.true("lateral_mm", days)
        add("SP", "plate", {"settlement_mm": np.round(settled_mm + error(practice.noise_mm))}, offset_m=0)
        if practice.fill_record == "plate":
            height_m = along(days, self.works.fill_m)
            found["SP"].values["fill_height_m"] = np.abs(height_m + error(practice.fill_noise_m)) * (height_m > 0)
        if practice.toe == "stake":
            add("ST", "side_stake", {"lateral_mm": np.round(moved_mm + error(practice.noise_mm))}, offset_m=24)
        else:
            depths_m = np.arange(1.0, self.clay.thickness_m + 4)
            bulge = np.exp(-(((depths_m / self.clay.thickness_m - 0.35) / 0.3) ** 2))
            add("IN", "inclinometer", {"cumulative_a_mm": np.outer(moved_mm + error(0.5), bulge)}, offset_m=24)
            found["IN"].depths_m = depths_m
        if practice.has_piezometer:
            depth_m = CRUST_M + self.clay.thickness_m * (SLICES // 2 + 0.5) / SLICES
            static_kpa = WATER_KN_M3 * (depth_m - WATER_DEPTH_M + settled_mm / 2500)
            season_kpa = 2 * np.sin(2 * np.pi * days / 365 + random.uniform(0, 6))
            total_kpa = static_kpa + self.true("excess_kpa", days) + season_kpa + error(0.4)
            add("PZ", "piezometer", {"pore_pressure_kpa": total_kpa}, depth_m=depth_m)
        if (vacuum_kpa := along(days, self.works.vacuum_kpa)).any():
            add("VG", "vacuum_gauge", {"vacuum_kpa": np.abs(vacuum_kpa + error(1.5)) * (vacuum_kpa > 0)})
        return found

    def _section(self, day):
        clay, works, practice = self.clay, self.works, self.practice
        paces = {"cv_m2_year": clay.cv_m2_year, "ch_m2_year": clay.ch_m2_year}
        drains = {"spacing_m": clay.drain_spacing_m, "length_m": CRUST_M + clay.thickness_m}
        loads = [{"time": time_of(at), "fill_height_m": height_m} for at, height_m in works.fill_m if at <= day]
        if works.unloading_day < day < works.fill_m[-2 * PAVEMENT_LAYERS - 1][0] or 2.1 < day < 4.4:  # in a ramp
            loads.append({"time": time_of(day), "fill_height_m": float(along(day, works.fill_m))})
        off_day = works.vacuum_kpa[-1][0]
        return {
            "name": "A",
            "geometry": {"base_width_m": 46, "side_slope": 2},
            "fill": {"unit_weight_kn_m3": FILL_KN_M3, "cohesion_kpa": 5, "phi_deg": 30},
            "water_depth_m": WATER_DEPTH_M,
            "planned_lift_m": works.lift_m,
            "final_height_m": works.top_m if practice.gives_final_height else None,
            "unloading": {"service_load_kpa": FILL_KN_M3 * works.road_m if practice.gives_service_load else None},
            "drains": drains | {"smear_ratio": 2.5, "permeability_ratio": 3} if clay.drain_spacing_m else None,
            "base_drains": True,
            "loads": loads if practice.fill_record == "written" else [],
            "planned_loads": [{"time": time_of(off_day), "vacuum_kpa": 0}] if 0 < off_day <= day + 1 else [],
            "layers": [
                {"name": "Crust", "thickness_m": CRUST_M, "su_kpa": clay.su_kpa + 10, **paces},
                {"name": "Clay", "thickness_m": clay.thickness_m, "su_kpa": clay.su_kpa, "strength_ratio": 0.25}
                | paces,
                {"name": "Sand", "thickness_m": 3, "drained": True, "phi_deg": 33},
            ],
        }

    def on(self, day):
        """The settings and readings just after that day's survey."""
        instruments = {}
        for name, whole in self.instruments.items():
            last_day = self.last_read_days[name]
            is_retired = bool(day > last_day + self.practice.retires_after_days)
            own = instruments[name] = replace(whole, settings=whole.settings | {"retired": is_retired})
            own.keep(own.days <= min(day, last_day))
        return Moment(self._section(day), instruments, day + 0.05)


@dataclass
class Moment:
    section: dict
    instruments: dict
    today: float

    @property
    def project(self):
        return {}

    def gauges(self):
        return gauges_of(self.instruments.values(), self.today)


def healthy_life(seed):
    """One in three has a vacuum: half of those before the fill, and half under it."""
    random = np.random.default_rng([seed, 0])
    vacuum = {0: "before", 3: "under"}.get(seed % 6)
    practice = Practice(
        noise_mm=random.uniform(0.5, 1.5),
        fill_noise_m=float(random.choice((0, 0, 0.01, 0.02))),
        fill_record=str(random.choice(("plate", "plate", "written"))),
        toe=str(random.choice(("stake", "stake", "casing"))),
        has_piezometer=random.random() < 0.7,
        filling_days=int(random.choice((1, 2, 3, 3))),
        gives_final_height=random.random() < 0.7,
        gives_service_load=random.random() < 0.7,
        retires_after_days=float(random.choice((0, 40, np.inf))),
        roughness=float(random.choice((0, 0.5, 1))),
        seed=seed,
    )
    has_drains = bool(vacuum) or random.random() < 0.8
    while not (life := SimulatedLife(_clay(random, has_drains), _works(random, vacuum), practice)).is_healthy:
        pass
    return life
