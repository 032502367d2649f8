"""Every real plate of the field data, judged at each of its readings on the readings up to it.

`python -m benchmarks.replay FOLDER` also plots each plate into that folder, with what fired.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.real_plates import real_plates
from benchmarks.support import print_table
from pipeline.analyses.faults.rules import faults_of
from pipeline.analyses.instrument.alarm_rules import own_signals
from pipeline.analyses.section.unloading import plate_unloading

FIRST_READING = 5
MONTH_DAYS = 30


class Cut(NamedTuple):
    day: float
    doubts: frozenset  # the faults that hold a verdict back
    needless_alarms: frozenset  # none of these plates failed, so all are needless but those on the code's rate
    status: str
    ready_days: tuple | None  # expected, earliest and latest


def _day(scope, when):
    return np.inf if when is None else when if isinstance(when, float) else scope.day(when)


def cut_at(case, day):
    then = case.as_of(day)
    plate, unloading = then.instrument, plate_unloading(then).result
    raised = {one.rule for one in own_signals(plate) if one.verdict in ("warning", "action")}
    dates = (unloading.expected, unloading.earliest, unloading.latest)
    return Cut(
        day=day,
        doubts=frozenset(one.rule.name for one in faults_of(plate)),
        needless_alarms=frozenset(raised - {"settlement_rate"}),
        status=unloading.status,
        ready_days=tuple(_day(then.scope, when) for when in dates) if unloading.expected else None,
    )


def replay(case, every=1):
    return [cut_at(case, day) for day in case.instrument.settlement.days[FIRST_READING::every].tolist()]


def figures(replays):
    """Shares: of the cuts with a doubt, and with a needless alarm; of the dates that the next reading moved by over a
    month, and out of their range. Then how often "ready" was lost."""
    cuts, pairs = [cut for own in replays for cut in own], [pair for own in replays for pair in pairwise(own)]
    dated = [(one.ready_days, later.ready_days[0]) for one, later in pairs if one.ready_days and later.ready_days]
    return (
        np.mean([bool(cut.doubts) for cut in cuts]),
        np.mean([bool(cut.needless_alarms) for cut in cuts]),
        np.mean([abs(later - days[0]) > MONTH_DAYS for days, later in dated] or [np.nan]),
        np.mean([not days[1] <= later <= days[2] for days, later in dated] or [np.nan]),
        sum(one.status == "ready" != later.status for one, later in pairs),
    )


def plot(plate, cuts, path):
    read, figure = plate.case.instrument.settlement, Figure(figsize=(8, 5))
    settled, ready = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    settled.plot(read.days, read.values, ".-", color="grey", linewidth=0.5, label=plate.case.name)
    for name in sorted({name for cut in cuts for name in cut.doubts | cut.needless_alarms}):
        days = [cut.day for cut in cuts if name in cut.doubts | cut.needless_alarms]
        settled.plot(days, np.interp(days, read.days, read.values), "o", fillstyle="none", label=name)
    if load := plate.case.instrument.load:
        settled.twinx().plot(load.days, load.load_kpa, color="tan")
    settled.invert_yaxis()
    settled.legend(loc="lower left")
    if dated := [(cut.day, *cut.ready_days) for cut in cuts if cut.ready_days]:
        days, expected, earliest, latest = np.transpose(dated)
        ready.plot(days, expected, ".", days, earliest, "_", days, latest, "_")
    figure.savefig(path)


def _row(name, plates, cuts, values):
    shares = ["–" if np.isnan(share) else f"{100 * share:.1f} %" for share in values[:-1]]
    return [name, plates, cuts, *shares, f"{values[-1]:.0f}"]


def main(plots=None):
    if not (folder := os.environ.get("SOFTGROUND_FIELD_DATA")):
        return print("Set SOFTGROUND_FIELD_DATA to replay the real plates.")
    plates = real_plates(Path(folder))
    with ProcessPoolExecutor() as pool:
        replays = list(pool.map(replay, [plate.case.rebuilt(plate.case.scope) for plate in plates]))
    by_site = {plate.site: [] for plate in plates}
    for plate, cuts in zip(plates, replays, strict=True):
        by_site[plate.site].append(cuts)
        if plots:
            plot(plate, cuts, Path(plots) / f"{plate.case.name}.png")
    rows = [_row(site, len(own), sum(map(len, own)), figures(own)) for site, own in by_site.items()]
    rows.append(_row("All", len(plates), sum(map(len, replays)), figures(replays)))
    header = ["Site", "Plates", "Cuts", "A doubt", "A needless alarm", "Date moved by over a month"]
    print_table("Real plates, replayed", [*header, "Date left its range", "Ready was lost"], rows)
    fired = Counter(name for own in replays for cut in own for name in cut.doubts | cut.needless_alarms)
    return print_table("What fired", ["Rule", "Cuts"], fired.most_common())


if __name__ == "__main__":
    main(*sys.argv[1:])
