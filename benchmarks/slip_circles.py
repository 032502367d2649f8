"""Bishop circles a second against pyslope, which is installed in an environment of its own."""

import json
import subprocess

import numpy as np

from benchmarks.support import own_environment, print_table, timed
from pipeline.methods.slip_circle import Slope, Stratum, factors_of_safety

SLICES = 50
PYSLOPE_RUN = f"""
import json, time
from pyslope import Material, Slope
slope = Slope(height=6, angle=None, length=12)
slope.set_materials(Material(unit_weight=18, friction_angle=15, cohesion=12, depth_to_bottom=30))
slope.update_analysis_options(slices={SLICES}, iterations=10000)
started = time.perf_counter()
slope.analyse_slope()
seconds, (toe_x, toe_y) = time.perf_counter() - started, slope.get_bottom_coordinates()
circles = [[c["c_x"] - toe_x, c["c_y"] - toe_y, c["radius"], c["l_c"][0] - toe_x, c["r_c"][0] - toe_x]
           for c in slope._search]
print(json.dumps([seconds, slope.get_min_FOS(), circles]))
"""


def main():
    needed = ("plotly", "narwhals", "packaging", "numpy", "colour", "tqdm")
    with own_environment("--no-deps", "pyslope==1.4.0", *needed) as python:
        output = subprocess.run([python, "-c", PYSLOPE_RUN], check=True, capture_output=True).stdout
    their_seconds, their_least, circles = json.loads(output.splitlines()[-1])
    slope, circles = (
        Slope((-60, -12, 0), (6, 6, 0), (Stratum(30, 18, 12, 15, drained=True),), 18, 12, 15),
        np.array(circles),
    )
    own_seconds = float(
        np.median([timed(lambda: factors_of_safety(slope, circles, "bishop", SLICES)) for _ in range(5)])
    )
    rows = [
        ["pyslope 1.4.0", f"{len(circles) / their_seconds:.0f}", "1", f"{their_least:.3f}"],
        [
            "softground",
            f"{len(circles) / own_seconds:.0f}",
            f"{their_seconds / own_seconds:.0f}",
            f"{factors_of_safety(slope, circles, 'bishop', SLICES).min():.3f}",
        ],
    ]
    print_table(
        f"The same {len(circles)} circles, {SLICES} slices",
        ["Program", "Circles a second", "Ratio", "Least factor"],
        rows,
    )
