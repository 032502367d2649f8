import math

import pytest
from pytest import approx

from pipeline.methods import compaction, composite, load_sharing, replacement, structures
from pipeline.methods.common import InputError
from pipeline.methods.replacement import BuiltPile, PileCount

ZHOU = {
    "composite_capacity_kpa": 400,
    "pile_capacity_kn": 600,
    "soil_capacity_kpa": 150,
    "diameter_m": 0.4,
    "beta": 0.95,
    "depth_m": 8.5,
    "pile_factor": 0.9,
}
SHARING = [
    (0.56, 0.42, 33.2, 25.0),
    (1.02, 0.82, 45.3, 19.6),
    (1.41, 1.15, 48.9, 18.4),
    (1.79, 1.50, 57.2, 16.2),
    (2.18, 1.78, 49.2, 18.3),
    (2.62, 2.02, 37.2, 22.9),
    (3.10, 2.25, 29.3, 27.4),
]


def test_beta_is_flagged_not_clipped():
    found = composite.beta(0.4, 0.18, 180, 195, 420)
    assert (found.beta, found.status) == (approx(1.0142, abs=1e-4), "warning")
    assert composite.beta(0.4, 0.096, 222, 250, 380).error_at_beta_1 == approx(0.041, abs=5e-4)


def test_zhous_depth_correction_and_its_remedies():
    found = composite.acceptance(**ZHOU, tested_pile_kn=600, tested_soil_kpa=150)
    assert (found.status, found.corrected_capacity_kpa, found.required_pile_capacity_kn) == (
        "action",
        approx(544),
        approx(816),
    )
    assert (found.replacement_ratio, found.remedy.replacement_ratio) == approx((0.0620, 0.0853), abs=1e-4)
    assert found.remedy.pile_capacity_kn == approx(816)
    assert 0.907 * 0.16 / found.remedy.triangle_spacing_m**2 == approx(0.0853, abs=1e-4)
    assert found.required_column_strength_kpa == approx(4 * 0.9 * 600 / (math.pi * 0.04) * (1 + 144 / 544))


def test_acceptance_needs_both_parts():
    assert composite.acceptance(**ZHOU, tested_pile_kn=816, tested_soil_kpa=150).status == "ok"
    assert composite.acceptance(**ZHOU, tested_pile_kn=816, tested_soil_kpa=140).status == "action"
    assert composite.acceptance(**ZHOU, tested_pile_kn=816).status == "unknown"


def test_mixed_pile_types_add():
    piles = [composite.PileType(0.4, 0.04, 500), composite.PileType(0.5, 0.1, 150)]
    assert composite.composite_capacity_kpa(piles, 100, 0.9) == approx(159.15 + 76.39 + 77.4, abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "rows", "expected"),
    [
        ("equilateral", None, 0.9069 / 4),
        ("square", None, math.pi / 16),
        *((name, 3, math.pi / 24) for name in ("rectangle", "isosceles", "parallelogram", "trapezoid_1")),
        ("trapezoid_2", 3, math.pi / 36),
    ],
)
def test_dais_layouts(pattern, rows, expected):
    assert replacement.replacement_ratio(pattern, 1, 2, rows) == approx(expected, rel=1e-4)


def test_a_strip_counts_part_piles_in_part():
    assert replacement.footing_ratios(11.52, [PileCount(0.4, 6)]) == approx([0.0654], abs=1e-4)
    piles = [BuiltPile(x, 0.5, 0.4) for x in (0, 1.6, 3.2, 4.8)] + [BuiltPile(x, 1.9, 0.4) for x in (0.8, 2.4, 4.0, 9)]
    assert replacement.as_built_ratios([(0, 0), (4.8, 0), (4.8, 2.4), (0, 2.4)], piles) == approx(
        {"pile": 0.0654}, abs=1e-4
    )
    with pytest.raises(InputError, match="crosses itself"):
        replacement.as_built_ratios([(0, 0), (1, 1), (1, 0), (0, 1)], piles)


@pytest.mark.parametrize(("total", "pile", "stress_ratio", "percent"), SHARING)
def test_zhou_ye_and_hans_table(total, pile, stress_ratio, percent):
    found = load_sharing.load_sharing(total, pile, 0.04, 0.065)
    assert (found.stress_ratio, 100 * found.soil_share) == approx((stress_ratio, percent), abs=0.06)


def test_sharing_from_whole_curves_and_from_cells():
    relative, (totals, piles, ratios, _) = load_sharing.RELATIVE_SETTLEMENTS, zip(*SHARING, strict=True)
    found = load_sharing.sharing_from_tests(
        totals, [r * 225.676 for r in relative], piles, [r * 65 for r in relative], 0.04, 0.065
    )
    assert [step.stress_ratio for step in found] == approx(ratios, abs=0.06)
    assert load_sharing.sharing_from_cells(1000, 100, 0.1).soil_share == approx(90 / 190)
    assert load_sharing.cap_capacity_kn(4, 300, 0.2) == approx(1500)


def test_wangs_compaction():
    found = compaction.quasi_static_depth(150, 12, 2.2, 5000, 1 / 3, 18)
    assert (found.pressure_kpa, found.depth_m) == (approx(588.8, abs=0.1), approx(7.93, abs=0.005))
    assert compaction.compaction_depth(150, 12).depth_m == approx(7.77, abs=0.005)
    assert compaction.compaction_depth(150, 12, measured_depth_m=7.77).alpha == approx(0.579, abs=5e-4)
    assert compaction.impact_pressure_kpa(150, 12, 4, 0.3) == approx(2010)


def test_tilt_and_underpinning():
    found = structures.structure_tilt([0, 10, 10, 0], [0, 0, 8, 8], [20, 160, 160, 20])
    assert (found.tilt, found.bearing_deg, found.differential_mm, found.distortion) == approx((0.014, 90, 140, 0.014))
    assert structures.structure_tilt([0, 0, 0], [0, 10, 20], [0, 27, 54]).tilt == approx(0.0027)
    gains = [structures.aged_bearing_capacity(100, years) for years in (5, 15, 25, 40)]
    assert [(round(gain.low_kpa), round(gain.high_kpa)) for gain in gains] == [
        (100, 100),
        (110, 115),
        (115, 125),
        (125, 135),
    ]
    assert [structures.jacked_pile(200, force).verdict for force in (299, 300)] == ["action", "ok"]


@pytest.mark.parametrize(("pile_kn", "soil_kpa"), [(340, 200), (200, 100), (500, 60), (349, 400)])
def test_a_remedy_never_has_fewer_piles(pile_kn, soil_kpa):
    found = composite.acceptance(
        300, 350, 100, 0.4, 0.9, replacement_ratio=0.12, tested_pile_kn=pile_kn, tested_soil_kpa=soil_kpa
    )
    assert found.status == "action" and (found.remedy is None or found.remedy.replacement_ratio >= 0.12)
