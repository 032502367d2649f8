"""Volumes against closed forms, and against simulated uneven ground."""

import numpy as np
import pytest
import shapely
from pytest import approx

from pipeline.methods.areas import are_in_one_line, checked_outline, out_of_reach, usual_reach_m
from pipeline.methods.common import InputError
from pipeline.methods.surfaces import Surface
from pipeline.methods.volumes import plate_areas, trough_m2

YARD = shapely.box(0, 0, 200, 150)
GRID = np.array([(x, y) for x in (25, 75, 125, 175) for y in (25, 75, 125)], float)
SCATTERED = GRID + np.random.default_rng(1).uniform(-12, 12, GRID.shape)


def volume_m3(area, places, field):
    settled_mm = field(*places.T)
    areas = plate_areas(area, Surface(places, settled_mm, usual_reach_m(places)))
    assert areas.areas_m2.sum() == approx(area.area) == areas.nearest_m2.sum()
    return areas.estimate_m3(*[settled_mm / 1000] * 3)


@pytest.mark.parametrize("places", [GRID, SCATTERED], ids=["grid", "scattered"])
@pytest.mark.parametrize(
    ("field", "mean_mm"),
    [
        (lambda x, y: 800 + 0 * x, 800),
        (lambda x, y: 500 + 3 * x - y, 725),
        (lambda x, y: 1000 - 400 * ((x - 100) / 100) ** 2 - 300 * ((y - 75) / 75) ** 2, 1000 - 700 / 3),
    ],
    ids=["level", "plane", "bowl"],
)
def test_closed_forms(places, field, mean_mm):
    assert volume_m3(YARD, places, field).value == approx(30 * mean_mm, rel=0.01)


def test_a_plane_over_an_l_shape_far_from_the_origin():
    shape, shift = YARD.difference(shapely.box(100, 100, 200, 150)), np.array([500_000, 3_400_000])
    places = SCATTERED[shapely.contains_xy(shape, *SCATTERED.T)]
    moved = shapely.transform(shape, lambda corners: corners + shift)
    found = volume_m3(moved, places + shift, lambda x, y: 500 + 3 * (x - shift[0]))
    assert found.value == approx(25 * (500 + 3 * 90), rel=0.01)  # its centroid is at x = 90


def test_uneven_ground_is_within_five_per_cent_and_mostly_within_its_range():
    x, y = np.meshgrid(np.arange(0.5, 200), np.arange(0.5, 150))
    errors, is_held = [], []
    for seed in range(40):
        random = np.random.default_rng(seed)
        waves = random.normal(0, 1 / 60, (8, 2)), random.uniform(0, 7, 8)

        def field(east, north, waves=waves):
            return 1000 + sum(80 * np.cos(k[0] * east + k[1] * north + p) for k, p in zip(*waves, strict=True))

        true_m3, found = field(x, y).sum() / 1000, volume_m3(YARD, GRID + random.uniform(-8, 8, GRID.shape), field)
        errors.append(abs(found.value / true_m3 - 1))
        is_held.append(found.low <= true_m3 <= found.high)
    assert max(errors) < 0.05 and np.mean(is_held) >= 0.85


def test_the_error_is_that_of_leaving_each_plate_out():
    corners = np.array([(0, 0), (100, 0), (100, 100), (0, 100), (50, 50)], float)
    assert Surface(corners, 3 * corners[:, 0], 80).error == approx(0, abs=1e-6)
    assert Surface(corners[:2], np.array([100.0, 130]), 80).error == approx(30)


def test_two_plates_at_one_place_count_by_their_mean():
    surface = Surface(np.array([(0, 0), (0, 0.2), (50, 0), (0, 50)], float), np.array([90.0, 110, 100, 100]), 60)
    assert surface.at(np.array([(20.0, 20)])) == approx([100])


def test_ground_out_of_reach_and_plates_in_one_line():
    assert out_of_reach(YARD, GRID, usual_reach_m(GRID)).is_empty
    west = GRID[GRID[:, 0] < 50]
    assert out_of_reach(YARD, west, 60).area == approx(150 * 117, rel=0.02)
    assert are_in_one_line(west) and not are_in_one_line(GRID)


@pytest.mark.parametrize("offsets_m", [[0], [-8, 0, 8], [-12, 3], [-20, 0, 20]])
def test_a_parabolic_trough(offsets_m):
    across_m = np.array(offsets_m, float)
    found = trough_m2(across_m, 600 * (1 - (across_m / 20) ** 2), (-20, 20))
    assert found.value == approx(2 / 3 * 40 * 0.6, rel=0.01) and found.low < found.value <= found.high


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([(0, 0), (9, 9)], "3 corners"),
        ([(0, 0), (9, 9), (9, 0), (0, 9)], "crosses"),
        ([(0, 0), (1, 0), (0, 1)], "metres"),
    ],
)
def test_an_outline_that_cannot_be_meant(corners, cause):
    with pytest.raises(InputError, match=cause):
        checked_outline(corners)
