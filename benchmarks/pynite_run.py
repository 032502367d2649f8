"""Run in PyNite's own environment: a rectangular raft and its whole frame, from JSON on standard input."""

import json
import sys
from itertools import pairwise, product

from Pynite import FEModel3D

STEP_M = 0.25
case = json.load(sys.stdin)
(length_m, width_m), frame, modulus_kpa = case["outline_m"][2], case["frame"], case["modulus_gpa"] * 1e6
last_x, last_y = round(length_m / STEP_M), round(width_m / STEP_M)
model = FEModel3D()  # its Y is up
model.add_material("concrete", modulus_kpa, modulus_kpa / (2 + 2 * case["poisson"]), case["poisson"], 0)


def joint(x_m, y_m, floor=0):
    return f"{round(x_m / STEP_M)}/{round(y_m / STEP_M)}/{floor}"


for x, y in product(range(last_x + 1), range(last_y + 1)):
    name = model.add_node(f"{x}/{y}/0", x * STEP_M, 0, y * STEP_M)
    area_m2 = STEP_M**2 / (1 + (x in (0, last_x))) / (1 + (y in (0, last_y)))
    model.def_support(name, support_DX=True, support_DZ=True, support_RY=True)
    model.def_support_spring(name, "DY", case["subgrade_kn_m3"] * area_m2)
    model.add_node_load(name, "FY", -case["pressure_kpa"] * area_m2)
for x, y in product(range(last_x), range(last_y)):
    corners = (f"{x + dx}/{y + dy}/0" for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1)))
    model.add_plate(f"plate {x}/{y}", *corners, case["thickness_m"], "concrete")

for name, width, depth, torsion in (
    ("column", frame["column_width_m"], frame["column_width_m"], 0.141),  # Saint-Venant's factors
    ("beam", frame["beam_width_m"], frame["beam_depth_m"], 0.243),
):
    model.add_section(name, width * depth, depth * width**3 / 12, width * depth**3 / 12, torsion * depth * width**3)
places = [(column["x_m"], column["y_m"]) for column in case["columns"]]
lines_x, lines_y = (sorted({place[axis] for place in places}) for axis in (0, 1))
beams = [((a, y), (b, y)) for y in lines_y for a, b in pairwise(lines_x)]
beams += [((x, a), (x, b)) for x in lines_x for a, b in pairwise(lines_y)]
for floor in range(1, frame["storeys"] + 1):
    for x_m, y_m in places:
        head = model.add_node(joint(x_m, y_m, floor), x_m, floor * frame["storey_height_m"], y_m)
        model.add_member(f"column {head}", joint(x_m, y_m, floor - 1), head, "concrete", "column")
    for start, end in beams:
        model.add_member(f"beam {start} {end} {floor}", joint(*start, floor), joint(*end, floor), "concrete", "beam")
for place, column in zip(places, case["columns"], strict=True):
    model.add_node_load(joint(*place), "FY", -column["load_kn"])
model.analyze_linear(check_stability=False)


def moment_x(x_m, y_m):
    """The mean of the two plates that meet there."""
    x, y = round(x_m / STEP_M), round(y_m / STEP_M)
    return sum(float(model.plates[f"plate {x + dx}/{y}"].moment(-dx * STEP_M, 0)[0, 0]) for dx in (0, -1)) / 2


answer = {
    "settlement_mm": [-1000 * model.nodes[joint(*place)].DY["Combo 1"] for place in (*case["points_m"], *places)],
    "load_kn": [
        column["load_kn"] + model.members[f"column {joint(*place, 1)}"].axial(0)
        for place, column in zip(places, case["columns"], strict=True)
    ],
    "moment_x_knm_m": [abs(moment_x(*place)) for place in case["points_m"][1:]],
}
print(json.dumps(answer))
