import math

import numpy as np
import pytest
import shapely
from pytest import approx

from api.calculations import CALCULATIONS
from pipeline.methods.rafts.frame import base_stiffness
from pipeline.methods.rafts.mesh import mesh_of
from pipeline.methods.rafts.plan import Frame
from pipeline.model.errors import RefusalError
from tests.rafts import FRAME, REGULAR, rectangle, regular

PYNITE_MM = [6.937, 6.208, 5.053]
L_SHAPE = [[0, 0], [26, 0], [26, 14], [14, 14], [14, 26], [0, 26]]


def raft(outline_m, thickness_m=0.5, subgrade_kn_m3=5000, loads=(), **rest):
    given = {"outline_m": outline_m, "thickness_m": thickness_m, "subgrade_kn_m3": subgrade_kn_m3}
    columns = [{"x_m": x, "y_m": y, "load_kn": load_kn} for x, y, load_kn in loads]
    answer = CALCULATIONS["raft"].run({"modulus_gpa": 30, "poisson": 0.2, "columns": columns} | given | rest)
    assert answer["total_reaction_kn"] == approx(answer["total_load_kn"], rel=1e-3)
    return answer


def test_even_pressure_settles_q_over_k_with_no_moment():
    answer = raft(L_SHAPE, pressure_kpa=80, openings_m=[[[3, 3], [7, 3], [5, 8]]], points_m=[[0, 0], [14, 14], [5, 3]])
    assert answer["settlement_mm"] == approx([16] * 3) and answer["contact_pressure_kpa"] == approx([80] * 3)
    assert answer["total_load_kn"] == approx(80 * (26 * 26 - 12 * 12 - 10))
    assert (answer["sagging_knm_m"]["value"], answer["hogging_knm_m"]["value"], answer["notes"]) == (0, 0, [])


@pytest.mark.parametrize(("thickness_m", "subgrade_kn_m3"), [(0.5, 5000), (0.3, 50_000)])
def test_a_point_load_far_from_the_edges(thickness_m, subgrade_kn_m3):
    answer = raft(
        rectangle(50, 50), thickness_m, subgrade_kn_m3, [(25, 25, 1000)], pressure_kpa=20, points_m=[[25, 25]]
    )
    rigidity_knm = 30e6 * thickness_m**3 / (12 * (1 - 0.2**2))
    under_it_mm = answer["settlement_mm"][0] - 20_000 / subgrade_kn_m3
    assert under_it_mm == approx(1e6 / (8 * math.sqrt(subgrade_kn_m3 * rigidity_knm)), rel=0.01)
    assert answer["mesh"]["settlement_change_percent"] < 3


def test_a_very_stiff_raft_tilts_as_a_rigid_body():
    answer = raft(rectangle(10, 6), 5, loads=[(6, 3.5, 3000)], modulus_gpa=3e4, points_m=rectangle(10, 6))
    expected = [10 * (1 + 6 * 1 / 10 * x + 6 * 0.5 / 6 * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    assert answer["settlement_mm"] == approx(expected, abs=0.05)
    assert answer["is_thick"] and "too thick" in answer["notes"][0]


def test_a_long_strip_is_hetenyis_beam():
    answer = raft(rectangle(60, 1), loads=[(30, 0.5, 500)], pressure_kpa=30, points_m=[[30, 0.5], [32, 0.5], [35, 0.5]])
    per_m = (5000 / (4 * 30e6 * 0.5**3 / 12)) ** 0.25
    turns = per_m * np.array([0, 2, 5])
    settlement_mm = 500 * per_m / (2 * 5000) * np.exp(-turns) * (np.cos(turns) + np.sin(turns)) * 1000
    assert np.array(answer["settlement_mm"]) - 6 == approx(settlement_mm, rel=0.01)
    moments = 500 / (4 * per_m) * np.exp(-turns) * (np.cos(turns) - np.sin(turns))
    assert answer["moment_x_knm_m"][1:] == approx(moments[1:], rel=0.02)


def test_springs_take_no_tension():
    """Outside the middle third the pressure is a triangle, three times as long as the load's distance from the edge."""
    answer = raft(rectangle(12, 4), 3, loads=[(10, 2, 1200)], modulus_gpa=3000, points_m=[[12, 2], [6, 2], [0, 2]])
    assert answer["contact_pressure_kpa"] == approx([2 * 1200 / (6 * 4), 0, 0], abs=1)
    assert answer["settlement_mm"] == approx([20, 0, -20], abs=0.2) and answer["lifted_percent"] == approx(50, abs=2)


def test_beta_scales_the_springs():
    given = [{"x_m": x, "y_m": 2, "beta": beta} for x, beta in ((0, 0.5), (60, 2))]
    answer = raft(rectangle(60, 4), 0.1, pressure_kpa=50, beta_points=given, points_m=[[20, 2], [40, 2]])
    assert answer["settlement_mm"] == approx([10 / 1.0, 10 / 1.5], rel=0.01)


def test_a_regular_case_agrees_with_pynite():
    """Its figures are from `scripts/benchmark raft`: rectangular plates, and the whole frame in one model."""
    answer = CALCULATIONS["raft"].run(REGULAR)
    assert answer["settlement_mm"] == approx(PYNITE_MM, rel=0.02)
    assert [answer["columns"][at]["load_kn"] for at in (0, 1, 4, 5)] == approx([402.9, 758.1, 737.0, 1441.0], rel=0.01)
    assert answer["moment_x_knm_m"][1:] == approx([-65.51, -60.41], rel=0.03)


def test_a_portal_frame_resists_as_slope_deflection_says():
    frame, span_m, height_m = Frame(1, 0.4, 0.3, 0.6, 3), 6, 3
    column, beam = 30e6 * 0.4**4 / 12 / height_m, 30e6 * 0.3 * 0.6**3 / 12 / span_m
    in_bending = 12 * beam / span_m**2 * column / (column + 6 * beam)  # it sways, so each column carries an even moment
    stiffness = base_stiffness(frame, np.array([[0.0, 0], [3.6, 4.8]]), [(0, 1)])
    assert stiffness[0, 0] == approx(1 / (1 / in_bending + 2 * height_m / (30e6 * 0.4**2)))
    assert stiffness @ [0, 0.01, 0.02, 0.036 + 0.096, 0.01, 0.02] == approx(np.zeros(6), abs=1e-6)


def zhangs(thickness_m=0.5, subgrade_kn_m3=5000, **frame):
    """An L, with the load that leaves the inner columns for the outer ones."""
    columns = [one for one in regular(4, 4, 6, 6, 1, 90)["columns"] if one["x_m"] < 14 or one["y_m"] < 14]
    for one in columns:
        bays = sum(
            shapely.Polygon(L_SHAPE).contains(shapely.Point(one["x_m"] + x, one["y_m"] + y))
            for x in (-3, 3)
            for y in (-3, 3)
        )
        one |= {"load_kn": 90 * 9 * bays, "name": f"{bays} bays"}
    answer = raft(L_SHAPE, thickness_m, subgrade_kn_m3, columns=columns, frame=FRAME | {"storeys": 6} | frame)
    gains = {
        bays: [one["gain_percent"] for one in answer["columns"] if one["name"] == f"{bays} bays"] for bays in (1, 4)
    }
    assert sum(gains[4]) < 0 < min(gains[1])
    assert sum(one["load_kn"] for one in answer["columns"]) == approx(answer["total_load_kn"])
    return sum(abs(one["load_kn"] - one["fixed_base_kn"]) for one in answer["columns"])


def test_zhangs_trends():
    usual = zhangs()
    assert zhangs(subgrade_kn_m3=3000) > usual > zhangs(subgrade_kn_m3=8000)
    assert zhangs(thickness_m=0.3) > usual > zhangs(thickness_m=1.0)
    assert zhangs(storeys=12) > usual > zhangs(storeys=1)
    assert zhangs(beam_depth_m=0.9) > usual


def test_moments_gather_at_the_inner_corner():
    peak = raft(L_SHAPE, 1.5, loads=[(25, 7, 3000), (7, 25, 3000)], pressure_kpa=50)["hogging_knm_m"]
    assert math.dist((peak["x_m"], peak["y_m"]), (14, 14)) < 1


def test_a_survey_grid_and_a_turn_change_nothing():
    def moved(x, y):
        return [4e5 + 0.8 * x - 0.6 * y, 3.4e6 + 0.6 * x + 0.8 * y]

    given = REGULAR | {name: [moved(*point) for point in REGULAR[name]] for name in ("outline_m", "points_m")}
    columns = [
        one | dict(zip(("x_m", "y_m"), moved(one["x_m"], one["y_m"]), strict=True)) for one in REGULAR["columns"]
    ]
    answer = CALCULATIONS["raft"].run(given | {"columns": columns, "outline_m": given["outline_m"][::-1]})
    assert answer["settlement_mm"] == approx(PYNITE_MM, rel=0.02)


def test_any_plan_is_covered_exactly():
    random = np.random.default_rng(19)
    for _ in range(30):
        angles, radii = np.linspace(0, 2 * np.pi, 9)[:-1] + random.uniform(0, 0.7, 8), random.uniform(3, 20, 8)
        plan = shapely.Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])) - shapely.box(
            0, 0, 0.05, 1
        )
        mesh = mesh_of(plan, np.array([plan.exterior.coords[0], (-0.5, -0.5)]), 1.5)
        assert mesh.node_areas_m2.sum() == approx(plan.area) and mesh.triangle_areas_m2.min() > 1e-8


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"outline_m": rectangle(600, 400)}, "too large: it needs about"),
        ({"outline_m": rectangle(20_000, 12_000)}, "use metres"),
        ({"outline_m": [[0, 0], [20, 12], [20, 0], [0, 12]]}, "does not cross itself"),
        ({"openings_m": [[[6, 5], [8, 5], [8, 7], [6, 7]]]}, "column 6 is not on the raft"),
        ({"openings_m": [[[9, -1], [11, -1], [11, 13], [9, 13]]]}, "in one piece"),
        ({"points_m": [[1, 1], [21, 1]]}, "point 2 is not on the raft"),
        ({"columns": [{"x_m": 20, "y_m": 6, "load_kn": 100}], "frame": None, "pressure_kpa": 0}, "overturn"),
        ({"columns": [], "frame": None, "pressure_kpa": 0}, "needs a load"),
        ({"columns": [{"x_m": 5, "y_m": 5, "load_kn": 100}] * 2}, "columns 1 and 2 are in one place"),
        ({"modulus_gpa": 0}, "modulus_gpa"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(RefusalError, match=cause):
        CALCULATIONS["raft"].run(REGULAR | changes)
