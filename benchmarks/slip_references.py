"""Factors of safety beside published ones, and beside xslope's, which is installed in an environment of its own."""

import json
import subprocess
from pathlib import Path

import numpy as np
import shapely

from benchmarks.support import own_environment, print_table
from pipeline.evidence.section.embankment import LoadCase
from pipeline.methods.slip_circle import critical_circle, critical_slip
from tests.slopes import OTHERS, PUBLISHED, embankment

FAR_M = 60


def _bodies(slope):
    """Polygons and materials, as xslope takes them. Columns become a material of their own."""
    left_m, right_m, floor_m = slope.surface_x_m[0], slope.surface_x_m[-1] + FAR_M, -slope.boundaries_m[-1]
    ground_x_m = [x for x in (slope.ground.x_m if slope.ground else ()) if left_m < x < right_m]

    def below(x_m, y_m):
        return shapely.Polygon([*zip(x_m, y_m, strict=True), (right_m, floor_m), (left_m, floor_m)])

    x_m = np.array([left_m, *ground_x_m, right_m])
    ground = below(x_m, slope.ground.at(x_m) if slope.ground else 0 * x_m)
    x_m = np.array([*slope.surface_x_m, right_m])
    fill = {"gamma": slope.fill_unit_weight_kn_m3, "c": slope.fill_cohesion_kpa, "phi": slope.fill_phi_deg}
    parts = [(below(x_m, slope.height_m(x_m)) - ground, fill | {"option": "mc", "u": "piezo"})]
    for at, (one, top_m) in enumerate(zip(slope.strata, slope.boundaries_m, strict=False)):
        body = ground & shapely.box(left_m, -top_m - one.thickness_m, right_m, -top_m if at else FAR_M)
        own = {"gamma": one.unit_weight_kn_m3, "c": one.cohesion_kpa, "phi": one.phi_deg, "option": "mc"}
        own |= {"u": "piezo" if one.drained else "none"}
        own |= {"option": "cp", "cp": one.su_gradient_kpa_m, "r_elev": -top_m} if one.su_gradient_kpa_m else {}
        for zone in slope.treated_zones:
            box, ratio = shapely.box(zone.from_offset_m, -zone.depth_m, zone.to_offset_m, FAR_M), zone.replacement_ratio
            parts.append((body & box, own | {"c": ratio * zone.column_su_kpa + (1 - ratio) * one.cohesion_kpa}))
            body -= box
        parts.append((body, own))
    bodies = [
        (at, list(piece.exterior.coords)[:-1])
        for at, (body, _) in enumerate(parts)
        for piece in shapely.get_parts(body)
        if piece.area > 0.01
    ]
    return bodies, [{"name": f"m{at}", **material} for at, (_, material) in enumerate(parts)]


def _for_xslope(slope, slips):
    (bodies, materials), circle = _bodies(slope), slips.circle
    water_m = -slope.water_depth_m if slope.open_water_level_m is None else slope.open_water_level_m
    traffic = [
        {"X": x, "Y": float(slope.height_m(x)), "Normal": slope.surcharge_kpa}
        for x in (slope.surcharge_from_x_m, slope.surcharge_to_x_m)
    ]
    is_dry = slope.open_water_level_m is None and slope.ground is not None
    fabric = {"t_res": 0, "lp1": 0, "lp2": 0, "E": 0, "area": 0, "dir": "axial", "appl": "passive"}
    model = {
        "materials": [one | {"u": "none"} if is_dry else one for one in materials],
        "piezo_line": [] if is_dry else [(slope.surface_x_m[0], water_m), (slope.surface_x_m[-1] + FAR_M, water_m)],
        "water_loads": "auto",
        "dloads": [traffic] * bool(slope.surcharge_kpa),
        "circles": [
            {
                "Xo": circle.centre_x_m + 1,
                "Yo": circle.centre_y_m + 1,
                "Depth": circle.centre_y_m - circle.radius_m + 0.2,
            }
        ],
        "non_circ": [
            {"X": x, "Y": y + 1e-3 * (y < 0), "Movement": "Free"} for x, y in slips.non_circular.path_m.tolist()
        ],
        "reinforcement_lines": [
            {"x1": slope.surface_x_m[0] + 3, "x2": -3, "y1": one.level_m, "y2": one.level_m, "t_max": one.strength_kn_m}
            | fabric
            for one in slope.geotextiles
        ],
    }
    return {"bodies": bodies, "model": model}


def _slope(case):
    return embankment(**case).slope_of(LoadCase(0.0), "right")


def main():
    rows = []
    for name, (case, circle, non_circular) in PUBLISHED.items():
        slips, bishop = critical_slip(_slope(case)), critical_circle(_slope(case), "bishop")
        found = (bishop.factor_of_safety, slips.circle.factor_of_safety, slips.factor_of_safety)
        rows.append([name, f"{circle:.2f}", non_circular or "", *(f"{factor:.3f}" for factor in found)])
    header = ["Case", "Its circle", "Its non-circular", "Bishop", "Spencer, circle", "Spencer, any shape"]
    print_table("References", header, rows)

    found = {name: (slope := _slope(case), critical_slip(slope)) for name, case in OTHERS.items()}
    cases = json.dumps([_for_xslope(*one) for one in found.values()]).encode()
    with own_environment("xslope==1.1.1") as python:
        script = Path(__file__).with_name("xslope_run.py")
        output = subprocess.run([python, "-I", script], input=cases, check=True, stdout=subprocess.PIPE).stdout
    rows = [
        [
            name,
            *(
                f"{factor or np.nan:.3f}"
                for factor in (own.circle.factor_of_safety, circle, own.non_circular.factor_of_safety, same)
            ),
        ]
        for (name, (_, own)), (circle, same) in zip(found.items(), json.loads(output.splitlines()[-1]), strict=True)
    ]
    print_table("Spencer's method", ["Case", "Circle", "xslope's search", "Non-circular", "xslope on that slip"], rows)
