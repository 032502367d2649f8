"""Simulated settlement plates, from physics that the forecast does not share.

Eight layers each follow an isotache law (elastic strain plus creep that depends on stress and on the creep so far),
and drain radially and vertically through a permeability that falls with strain. Fill that sinks below the
water table loses weight. Readings have uneven dates, white and wandering noise, and outliers.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.support import simulated_case, simulated_gauge

LAYERS = 8
DAYS = 900


@dataclass(frozen=True)
class SimulatedPlate:
    days: np.ndarray
    settlement_mm: np.ndarray
    load_kpa: np.ndarray
    hold_day: float
    vacuum: bool


def _loading(random, vacuum):
    """The load on each day, and the start and length of the last hold."""
    corners, day, load = [(0.0, 0.0)], 0.0, 0.0
    for stage in range(random.integers(1, 3) if vacuum else random.integers(1, 6)):
        if stage:
            day += random.uniform(15, 75)
            corners.append((day, load))
        day += random.uniform(3, 25)
        load += random.uniform(65, 85) if vacuum and not stage else random.uniform(10, 45)
        corners.append((day, load))
    return np.interp(np.arange(DAYS), *np.array(corners).T), day, random.uniform(90, 365)


def _settlement_mm(random, loads_kpa):
    count = len(loads_kpa)

    def per_plate(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), (count, 1)))

    def per_layer(spread):
        return np.exp(random.normal(0, spread, (count, LAYERS)))

    thickness_m = per_plate(4, 35) / LAYERS
    depth_m = (np.arange(LAYERS) + 0.5) * thickness_m
    initial_kpa = 6 + per_plate(1.5, 7) * depth_m
    yield_kpa = initial_kpa * per_plate(1.05, 1.5) + per_plate(1, 15)
    virgin = per_plate(0.07, 0.2) * per_layer(0.25)
    elastic, creep = virgin * per_plate(0.08, 0.2), virgin * per_plate(0.025, 0.08)
    to_boundary_m = np.minimum(depth_m, LAYERS * thickness_m - depth_m + 0.5)
    decay = 1 / per_plate(15, 350) * per_layer(0.5) + per_plate(0.5, 5) / 365 / to_boundary_m**2
    conductance, clogging = decay * virgin / (yield_kpa + 30), per_plate(1.5, 5)
    submerged = random.random((count, 1)) < 0.7
    immediate_m_kpa = per_plate(2e-5, 1e-4) * LAYERS * thickness_m

    strain, log_age = np.zeros((count, LAYERS)), np.zeros((count, LAYERS))
    settlement_m = np.zeros((count, DAYS))
    for day in range(1, DAYS):
        load = loads_kpa[:, [day]]
        total_kpa = initial_kpa + np.maximum(load - 8 * submerged * settlement_m[:, [day - 1]], 0.3 * load)
        flow = conductance * np.exp(-clogging * (strain - 0.05))
        low, high = 0.5 * initial_kpa, total_kpa + 50
        for _ in range(24):  # the effective stress at which the skeleton compresses as much as water leaves
            stress = (low + high) / 2
            aged = np.logaddexp(log_age, (virgin - elastic) / creep * np.log(stress / yield_kpa))
            skeleton = elastic * np.log(stress / initial_kpa) + creep * aged
            too_high = skeleton > strain + flow * (total_kpa - stress)
            low, high = np.where(too_high, low, stress), np.where(too_high, stress, high)
        strain, log_age = skeleton, aged
        settlement_m[:, day] = (-np.expm1(-strain) * thickness_m).sum(axis=1) + (immediate_m_kpa * load)[:, 0]
    return 1000 * settlement_m


def simulate_plates(count, seed):
    random = np.random.default_rng(seed)
    vacuum = random.random(count * 3 // 2) < 0.3
    loads, hold_days, lengths = zip(*(_loading(random, flag) for flag in vacuum), strict=True)
    plates = []
    for index, truth in enumerate(_settlement_mm(random, np.array(loads))):
        interval = random.choice([2, 4, 7, 7, 10])
        days = np.unique(np.cumsum(random.gamma(5, interval / 5, 600)).round())
        days = np.append(0.0, days[(days > 0) & (days <= hold_days[index] + lengths[index])])
        settlement = truth[days.astype(int)]
        if not 300 <= settlement[-1] <= 7000:
            continue
        noise_mm = random.uniform(1, 8)
        wander = np.cumsum(random.normal(0, noise_mm * random.uniform(0.05, 0.4) * np.sqrt(np.diff(days, prepend=0))))
        outliers = (random.random(len(days)) < 0.02) * random.normal(0, 10 * noise_mm, len(days))
        outliers[[0, -1]] = 0  # the last reading is the truth that predictions are scored against
        load = loads[index][days.astype(int)]
        load = np.maximum(
            load + (load > 0) * random.normal(0, random.choice([0, 0.7, 2 if vacuum[index] else 1]), len(days)), 0
        )
        measured = settlement + random.normal(0, noise_mm, len(days)) + wander + outliers
        plates.append(SimulatedPlate(days, measured.round(), load, hold_days[index], bool(vacuum[index])))
    return plates[:count]


def simulated_cases(count, seed, with_load):
    """Each with the day on which its last hold starts."""
    for number, plate in enumerate(simulate_plates(count, seed)):
        load = {"vacuum_kpa" if plate.vacuum else "load_kpa": plate.load_kpa} if with_load else {}
        gauge = simulated_gauge(f"simulated-{number}", "plate", plate.days, settlement_mm=plate.settlement_mm, **load)
        yield simulated_case("instrument", [gauge], gauge.today), plate.hold_day
