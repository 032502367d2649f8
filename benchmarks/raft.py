"""The raft beside PyNite, which is installed in an environment of its own; and the time that a large one takes."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np

from api.calculations import CALCULATIONS
from benchmarks.support import own_environment, print_table, timed
from tests.rafts import FRAME, REGULAR, regular

LARGE = regular(9, 9, 58 / 9, 38 / 9, 1, 180, thickness_m=0.8, subgrade_kn_m3=10_000, pressure_kpa=20)
calculate = CALCULATIONS["raft"].run


def _by_pynite():
    with own_environment("PyNiteFEA==3.2.0") as python:
        command, started = [python, "-I", Path(__file__).with_name("pynite_run.py")], time.perf_counter()
        output = subprocess.run(command, input=json.dumps(REGULAR).encode(), check=True, stdout=subprocess.PIPE).stdout
        return json.loads(output.splitlines()[-1]), time.perf_counter() - started


def main():
    (theirs, their_seconds), own = _by_pynite(), calculate(REGULAR)
    compared = {
        "Settlement, mm": ([*own["settlement_mm"], *(one["settlement_mm"] for one in own["columns"])], "settlement_mm"),
        "Column load, kN": ([one["load_kn"] for one in own["columns"]], "load_kn"),
        "Hogging in mid-span, kN·m/m": (np.abs(own["moment_x_knm_m"][1:]), "moment_x_knm_m"),
    }
    rows = []
    for title, (values, name) in compared.items():
        at = int(np.argmax(differences := np.abs(np.divide(values, theirs[name]) - 1)))
        rows.append(
            [title, len(values), f"{values[at]:.2f}", f"{theirs[name][at]:.2f}", f"{100 * differences[at]:.1f} %"]
        )
    print_table("The worst differences", ["Quantity", "Places", "softground", "PyNite", "Difference"], rows)

    cases = {
        "20 × 12 m, 12 columns, 3 storeys": REGULAR,
        "60 × 40 m, 100 columns": LARGE,
        "The same, under 15 storeys": LARGE | {"frame": FRAME | {"storeys": 15}},
    }
    rows = [["PyNite, the first", "", f"{their_seconds:.1f} s", "1"]]
    for title, case in cases.items():
        nodes, seconds = calculate(case)["mesh"]["nodes"], timed(lambda case=case: calculate(case))
        rows.append([title, nodes, f"{seconds:.1f} s", f"{seconds / their_seconds:.2f}"])
    print_table("Time, with the second mesh", ["Raft", "Nodes", "Time", "Ratio"], rows)
