"""False and missed alarms on simulated embankments, judged after each survey as the service would.

The ground consolidates and gains strength under staged fill. Shear movement grows with the load ratio
r = q/qf; past r = 0.8 the ground also creeps, at a rate that grows without bound as r nears 1, which is failure.
A stable embankment is filled so that r stays under 0.55-0.75 and its true rates under 80 % of the limits.
A failing one is filled on regardless. The plate and both stakes are read every 0.6 to 2.5 days with 2 mm of noise.
"""

import numpy as np

from benchmarks.support import print_table, simulated_case, simulated_gauge
from pipeline.analyses.section.stability import watched_rules
from pipeline.methods.consolidation import Drains
from pipeline.methods.rates import ACTION, WARNING
from pipeline.model.site import Section

EMBANKMENTS, SEED = 200, 5
STEP_DAYS, NOISE_MM = 0.1, 2.0


def simulate(random, fails):
    """A section with its readings, and the day of failure if there is one."""
    su_kpa, gain, decay = random.uniform(12, 25), random.uniform(0.2, 0.28), 1 / random.uniform(30, 150)
    mm_per_kpa, drained_ratio, shear_mm = random.uniform(3, 12), random.uniform(0.05, 0.2), random.uniform(10, 40)
    creep_mm_day, safe_ratio = random.uniform(3, 12), random.uniform(0.55, 0.75)
    lift_kpa, pause_days, target_kpa = random.uniform(4, 7), random.uniform(3, 7), random.uniform(60, 120)
    if fails:
        lift_kpa, pause_days, target_kpa, decay = (
            random.uniform(4, 7),
            random.uniform(1.5, 3),
            np.inf,
            min(decay, 1 / 60),
        )
    load = aimed = consolidated = creep = lifted_on = 0.0
    history = [(0.0, 0.0, 0.0, 0.0)]
    for day in np.arange(STEP_DAYS, 200, STEP_DAYS):
        strength = 5.14 * (su_kpa + gain * consolidated)
        if day - lifted_on >= pause_days and aimed < target_kpa:
            prudent = (aimed + lift_kpa) / strength < safe_ratio and decay * (
                aimed + lift_kpa - consolidated
            ) * mm_per_kpa < 8
            if fails or prudent:
                aimed, lifted_on = aimed + lift_kpa, day
        load = min(load + lift_kpa * STEP_DAYS / 1.5, aimed)
        consolidated += decay * (load - consolidated) * STEP_DAYS
        if (ratio := load / strength) >= 1:
            break
        creep += creep_mm_day * max(ratio - 0.8, 0) / max(1 - ratio, 0.01) * STEP_DAYS
        shear = shear_mm * ratio / (1.25 - ratio) * load / (5.14 * su_kpa) * 0.5 + creep
        history.append(
            (day, load, mm_per_kpa * consolidated + 0.8 * shear, drained_ratio * mm_per_kpa * consolidated + shear)
        )
    days, loads, settlement, lateral = np.array(history).T
    if fails != (ratio >= 1) or (
        not fails
        and max((settlement[10:] - settlement[:-10]).max() / 15, (lateral[10:] - lateral[:-10]).max() / 5) > 0.8
    ):
        return simulate(random, fails)
    rounds = np.append(0, np.cumsum(random.choice([1, 1, 1, 2], 400) + random.uniform(-0.4, 0.5, 400)))
    rounds = rounds[rounds < days[-1] - 0.1]

    def surveyed(values, delay_days):
        return np.interp(rounds + delay_days, days, values) + random.normal(0, NOISE_MM, len(rounds))

    gauges = [
        simulated_gauge(
            "plate", "plate", rounds, settlement_mm=surveyed(settlement, 0), load_kpa=np.interp(rounds, days, loads)
        )
    ]
    gauges += [
        simulated_gauge(side, "side_stake", rounds + delay, lateral_mm=surveyed(lateral * share, delay))
        for side, share, delay in (("left", 1.0, 0.04), ("right", random.uniform(0.5, 1), 0.08))
    ]
    section = Section(name="simulated", drains=Drains(1.5, 10))
    return (
        simulated_case("section", gauges, rounds[-1], section),
        rounds + 0.09,
        days[-1],
    )


def first_alarms(case, survey_days):
    """The first day on which a warning, and an action alarm, would have been open, seeing only the readings so far."""
    first = {}
    for day in survey_days:
        known = case.as_of(day)
        signals = [signal for _, signal in watched_rules(known)]
        lasting = {episode.level for signal in signals for episode in signal.episodes() if episode.end_day is None}
        for level, names in ((WARNING, {"warning", "action"}), (ACTION, {"action"})):
            if lasting & names:
                first.setdefault(level, day)
        if ACTION in first:
            break
    return first


def run(count, seed):
    random = np.random.default_rng(seed)
    stable = [first_alarms(*simulate(random, False)[:2]) for _ in range(count)]
    failing = [simulate(random, True) for _ in range(count)]
    return stable, [
        {level: failure_day - day for level, day in first_alarms(case, days).items()}
        for case, days, failure_day in failing
    ]


def main():
    stable, leads = run(EMBANKMENTS, SEED)
    rows = []
    for name, level in (("Warning or action", WARNING), ("Action", ACTION)):
        days, raised = [lead[level] for lead in leads if level in lead], sum(level in first for first in stable)
        rows.append(
            [
                name,
                f"{len(days)} of {len(leads)}",
                f"{np.median(days):.1f}",
                f"{np.percentile(days, 5):.1f}",
                f"{min(days):.1f}",
                f"{raised} of {len(stable)}",
            ]
        )
    print_table(
        "Simulated embankments",
        [
            "Level",
            "Failures flagged in time",
            "Median days ahead",
            "5th percentile",
            "Least",
            "Stable ones ever alarmed",
        ],
        rows,
    )
