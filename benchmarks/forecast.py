"""Back-test of the forecast against Asaoka and the hyperbola, on simulated plates and on real ones."""

import os
from pathlib import Path

import numpy as np

from benchmarks.simulated_plates import simulate_plates
from benchmarks.support import print_table, simulated_case, simulated_gauge
from pipeline.analyses.backtest import backtest_plate, score
from pipeline.ingest.options import ImportOptions
from pipeline.jobs.offline import cases_of, read_files

# The forecast's constants were chosen on seed 1, so the figures come from another.
PLATES, SEED = 300, 2
DELTARES_LAST_LIFT_DAY = 379.0


def simulated_trials(count, seed, with_load):
    trials = []
    for number, plate in enumerate(simulate_plates(count, seed)):
        load = {"vacuum_kpa" if plate.vacuum else "load_kpa": plate.load_kpa} if with_load else {}
        gauge = simulated_gauge(f"simulated-{number}", "plate", plate.days, settlement_mm=plate.settlement_mm, **load)
        case = simulated_case("instrument", [gauge], gauge.today)
        trials += backtest_plate(case, hold_day=plate.hold_day)
    return trials


def real_trials(folder):
    trials = []
    for case in cases_of(read_files(sorted(folder.glob("baec/*.csv")), ImportOptions()), {}):
        trials += backtest_plate(case)
    for case in cases_of(read_files([folder / "deltares" / "Tutorial-3.txt"], ImportOptions(unit="m")), {}):
        trials += backtest_plate(case, hold_day=DELTARES_LAST_LIFT_DAY)
    return trials


def report(title, trials):
    scores, rows = {(row.cut, row.method): row for row in score(trials)}, []
    for cut in (0.3, 0.5, 0.7, None):
        own, *classical = (scores[cut, method] for method in ("forecast", "asaoka", "hyperbolic"))
        # Against whichever classical method leaves the forecast the smaller lead, on the trials that it answered.
        ratio = max(
            (row.forecast_error_on_same / row.mean_error for row in classical if row.mean_error),
            default=np.nan,
        )
        errors = [f"{100 * (row.mean_error or np.nan):.1f} % ({row.refused})" for row in (own, *classical)]
        rows.append(
            [
                f"{100 * cut:.0f} %" if cut else "All",
                *errors,
                f"{ratio:.2f}",
                f"{100 * own.coverage:.0f} %",
                f"{100 * own.interval_width:.0f} %",
            ]
        )
    print_table(
        f"{title}, {len(trials) // 3} plates: mean error (refusals)",
        ["Cut", "Forecast", "Asaoka", "Hyperbolic", "Ratio", "In band", "Band width"],
        rows,
    )


def main():
    report("Simulated, with the load record", simulated_trials(PLATES, SEED, True))
    report("Simulated, with no load record", simulated_trials(PLATES, SEED, False))
    if folder := os.environ.get("SOFTGROUND_FIELD_DATA"):
        report("Real", real_trials(Path(folder)))
    else:
        print("Set SOFTGROUND_FIELD_DATA to back-test the real plates too.")
