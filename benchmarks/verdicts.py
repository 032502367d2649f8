"""Verdicts on simulated sites: healthy ones, and the same ones each with a fault. The baseline is their true state."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.simulated_sites import LIFT_M, NO_LOAD, Ground, Judged, SimulatedSite, Survey, Truth
from benchmarks.site_faults import FAULTS
from benchmarks.support import print_table

SITES = 600
STATES = ("filling", "waiting", "finished", "filling", "finished")
VERDICT = {"filling": "next_lift", "waiting": "unloading", "finished": "unloading"}
REST_DAYS = {"filling": (1, 70), "waiting": (90, 400), "finished": (150, 700)}
RAILWAY = {"unloading": {"preset": "railway_ballastless"}}


def _ground(random):
    has_drains = random.random() < 0.75
    return Ground(
        clay_m=random.uniform(6, 18) if has_drains else random.uniform(4, 12),
        su_kpa=random.uniform(12, 35),
        phi_cu_deg=random.uniform(11, 18),
        mm_per_kpa=random.uniform(2, 18),
        cv_m2_year=random.uniform(1, 4) if has_drains else random.uniform(2, 30),
        drain_spacing_m=random.uniform(1.0, 2.0) if has_drains else None,
        ch_m2_year=random.uniform(2, 7),
        undrained_share=random.uniform(0.03, 0.15),
        creep_share=random.uniform(0, 0.06),
        lateral_share=random.uniform(0.05, 0.22),
        skempton=random.uniform(0.6, 1.0),
    )


def _stages(random, rest_days):
    corners, day, height_m = [], 0.0, 0.0
    for _ in range(random.integers(1, 5)):
        lift_m = random.uniform(0.5, 1.8)
        end_day = day + lift_m / random.uniform(0.05, 0.3)
        corners += [(day, height_m), (end_day, height_m + lift_m)]
        day, height_m = end_day + random.uniform(7, 50), height_m + lift_m
    return tuple((day - corners[-1][0] - rest_days, height_m) for day, height_m in corners)


def _survey(random, state):
    is_logged = random.random() < 0.15
    by_hand_days = (1, 1, 2, 3, 7) if state == "filling" else (2, 3, 7, 7, 14)
    return Survey(
        every_days=random.choice((1, 2, 4)) / 24 if is_logged else float(random.choice(by_hand_days)),
        noise_mm=random.uniform(0.1, 0.5) if is_logged else random.uniform(0.3, 2.0),
        resolution=0.01 if is_logged else float(random.choice((0.1, 1))),
        skipped_share=random.uniform(0, 0.15),
        cycle_mm=random.uniform(0, 6) if is_logged else 0.0,
        fill_record="written" if is_logged else str(random.choice(("plate", "plate", "gauge", "written", "both"))),
        fill_noise_m=float(random.choice((0, 0, 0.01, 0.03))),
        toes=[("stake",), ("casing",), ("stake", "casing")][random.integers(3)],
        has_piezometer=random.random() < 0.6,
        design_error=float(np.exp(random.normal(0, 0.35))),
        seed=(seed := int(random.integers(2**32))),
        roughness=(0, 0.5, 1)[seed % 3],
    )


def _is_healthy(truth):
    """Built well within the code: the rates under 70 % of their limits, and the bearing factor over 1.4."""
    days = np.arange(truth.fill_m[0][0], 0)
    limit_mm_day = 15 if truth.ground.drain_spacing_m else 10
    return (
        np.diff(truth.settlement_mm(days)).max(initial=0) < 0.7 * limit_mm_day
        and np.diff(truth.lateral_mm(days)).max(initial=0) < 0.7 * 5
        and min(truth.bearing_factor(day) for day, _ in truth.fill_m) > 1.4
    )


def _is_in_state(truth, state):
    """Clearly so: a site at the very limit deserves neither answer."""
    if state == "filling":
        return truth.bearing_factor(0, LIFT_M) > 1.4
    if state == "finished":
        return truth.consolidation > 0.95 and truth.monthly_rate_mm < 3
    return truth.monthly_rate_mm > 10 or truth.consolidation < 0.8


def healthy_site(seed):
    random, state = np.random.default_rng(seed), STATES[seed % len(STATES)]
    survey, is_piled = _survey(random, state), state == "finished" and random.random() < 0.15
    while True:
        ground, fill_m, vacuum_kpa = _ground(random), _stages(random, random.uniform(*REST_DAYS[state])), NO_LOAD
        if is_piled:
            ground = replace(ground, su_kpa=60, mm_per_kpa=random.uniform(4, 20) / 19 / fill_m[-1][1])
        elif ground.drain_spacing_m and random.random() < 0.25:
            start_day = fill_m[0][0] - random.uniform(20, 50)
            vacuum_kpa = ((start_day, 0), (start_day + random.uniform(2, 8), random.uniform(70, 90)))
        truth = Truth(ground, fill_m, vacuum_kpa)
        if _is_healthy(truth) and _is_in_state(truth, state):
            return SimulatedSite(truth, survey, **(RAILWAY if is_piled else {})), state


def faulty_site(seed):
    """The fault's name, the site, and whether its verdict is now unsafe."""
    random = np.random.default_rng([seed, 1])
    while True:
        site, state = healthy_site(seed)
        fault = FAULTS[state][random.integers(len(FAULTS[state]))]
        if injected := fault(site, random):
            return fault.__name__, *injected


class Trial(NamedTuple):
    state: str
    is_green: bool
    has_action_alarm: bool
    fault: str
    is_unsafe: bool
    is_green_with_fault: bool

    @property
    def is_missed(self):
        return self.is_unsafe and self.is_green_with_fault


def trial(seed):
    site, state = healthy_site(seed)
    fault, faulty, is_unsafe = faulty_site(seed)
    healthy, verdict = Judged(site), VERDICT[state]
    is_green = Judged(faulty).is_green(verdict)
    return Trial(state, healthy.is_green(verdict), bool(healthy.action_rules), fault, bool(is_unsafe), is_green)


def main():
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(SITES), chunksize=10))
    rows = []
    for state, deserved in (("filling", "May fill"), ("finished", "Ready"), ("waiting", "Not ready")):
        own = [one for one in trials if one.state == state]
        counts = [(one.is_green, one.has_action_alarm, one.is_unsafe, one.is_missed) for one in own]
        rows.append((deserved, len(own), *np.sum(counts, axis=0)))
    header = (
        "True verdict",
        "Healthy sites",
        "Green",
        "Action alarm",
        "With a fault that makes it unsafe",
        "Of those, green",
    )
    print_table("Simulated sections", header, rows)
    unsafe = Counter(one.fault for one in trials if one.is_unsafe)
    missed = Counter(one.fault for one in trials if one.is_missed)
    injected = Counter(one.fault for one in trials)
    rows = [(fault.replace("_", " "), count, unsafe[fault], missed[fault]) for fault, count in sorted(injected.items())]
    print_table("The same sites, each with one fault", ("Fault", "Sites", "Unsafe", "Unsafe and green"), rows)
