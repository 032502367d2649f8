"""Back-test of the forecast against Asaoka and the hyperbola, on simulated plates and on real ones."""

import os
from pathlib import Path

from benchmarks import left_out
from benchmarks.simulated_plates import simulated_cases
from benchmarks.support import print_table
from pipeline.analyses.instrument.backtest import backtest_plate, score

# Seed 1 was in view when the forecast's form was chosen, so the figures come from another.
PLATES, SEED = 300, 2


def simulated_trials(count, seed, with_load):
    cases = simulated_cases(count, seed, with_load)
    return [trial for case, hold_day in cases for trial in backtest_plate(case, hold_day=hold_day)]


def row_of(name, trials):
    scores = {row.method: row for row in score(trials) if row.cut is None}
    own, *classical = (scores[method] for method in ("forecast", "asaoka", "hyperbolic"))
    # Against whichever classical method leaves the forecast the smaller lead, on the trials that it answered.
    ratio = max(row.forecast_error_on_same / row.mean_error for row in classical)
    errors = [f"{100 * row.mean_error:.1f} % ({row.refused})" for row in (own, *classical)]
    return [name, *errors, f"{ratio:.2f}", f"{100 * own.coverage:.0f} %", f"{100 * own.interval_width:.0f} %"]


def main():
    if folder := os.environ.get("SOFTGROUND_FIELD_DATA"):
        left_out.report(Path(folder))
    else:
        print("Set SOFTGROUND_FIELD_DATA to back-test the real plates too.")
    rows = [row_of(name, simulated_trials(PLATES, SEED, name == "Given")) for name in ("Given", "None")]
    header = ["Load record", "Forecast", "Asaoka", "Hyperbolic", "Ratio", "In band", "Band width"]
    print_table(f"{PLATES} simulated plates: mean error (refusals)", header, rows)
