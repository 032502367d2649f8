"""Run in xslope's own environment: its factor by Spencer's method for each slip given, and by its own search."""

import contextlib
import io
import json
import sys
import tempfile

from shapely.geometry import Polygon
from xslope.fileio import load_slope_data, save_slope_data_to_xlsx
from xslope.search import circular_search
from xslope.slice import generate_slices
from xslope.solve import spencer


def loaded(case):
    model = {
        "unit_system": "si",
        "gamma_water": 9.81,
        "tcrack_depth": 0,
        "tcrack_water": 0,
        "k_seismic": 0,
        **case["model"],
        "polygons": [{"mat_id": at, "polygon": Polygon(corners)} for at, corners in case["bodies"]],
    }
    with tempfile.TemporaryDirectory() as folder:
        return load_slope_data(save_slope_data_to_xlsx(model, f"{folder}/case.xlsx"))


def factors(case):
    data = loaded(case)
    searched = circular_search(data, "spencer")[0][0]["FS"]
    is_cut, (slices, _) = generate_slices(data, non_circ=data["non_circ"], num_slices=60, debug=False)
    is_solved, found = spencer(slices)
    return searched, found["FS"] if is_cut and is_solved else None


with contextlib.redirect_stdout(io.StringIO()):
    answers = [factors(case) for case in json.load(sys.stdin)]
print(json.dumps(answers))
