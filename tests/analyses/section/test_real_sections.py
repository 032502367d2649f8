import math

import numpy as np
import pytest
from pytest import approx

from pipeline.analyses.section import safety
from pipeline.analyses.section.filling_plan import PlanRequest, plan_filling
from pipeline.analyses.section.ground_today import embankment_of
from pipeline.evidence.section.embankment import LoadCase
from pipeline.methods.slip_circle import critical_slip
from pipeline.methods.slips.tables import tables_of
from pipeline.model.errors import RefusalError
from pipeline.model.records import dumps
from pipeline.model.site import Section
from tests.methods.test_slip_circle import STRIP
from tests.slopes import COLUMNS, DITCH, OTHERS, PLAIN, PUBLISHED, SAND, bank, clay, embankment, profile, section_case
from tests.support import case_of, gauge, on_day

# By xslope 1.1.1, from `scripts/benchmark slip_references`: its own circle, and its factor on our non-circular slip.
XSLOPE = {
    "A canal": (1.194, 1.119),
    "Sloping ground": (1.063, 1.001),
    "Traffic": (1.271, 1.165),
    "A geotextile": (1.224, 1.172),
    "Wet sand over a weak seam": (1.380, 1.228),
}
MUD = clay(8, 14, phi_cu_deg=16, cv_m2_year=3)
DRAINED = bank(2.5, 2, (19, 0, 32), [MUD], 50, drains={"spacing_m": 1.3, "length_m": 8})


def result_of(described, **changes):
    result = safety.run(section_case(**described | changes)).result
    return type(result).model_validate_json(dumps(result))  # as it is stored


def factor_of(described, **changes):
    return embankment_of(section_case(**described | changes).section).factor(changes.get("today", 0.0))


def by_kind(result):
    return {(slip.method, slip.shape): slip.factor_of_safety for slip in result.slips}


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_reference_is_met_by_a_slip_of_its_kind(name):
    described, circle, non_circular = PUBLISHED[name]
    result = result_of(described)
    found = by_kind(result)
    assert [found["bishop", "circle"], found["spencer", "circle"]] == approx([circle, circle], rel=0.03)
    assert result.method == "spencer" and result.factor_of_safety <= found["spencer", "circle"]
    assert non_circular is None or result.factor_of_safety == approx(non_circular, rel=0.03)
    assert circle < 1.1 or result.status != "action"


@pytest.mark.parametrize("name", XSLOPE)
def test_a_second_program_agrees(name):
    found = by_kind(result_of(OTHERS[name]))
    assert (found["spencer", "circle"], found["spencer", "non_circular"]) == approx(XSLOPE[name], rel=0.01)


def test_a_strip_load_fails_near_prandtls_5_14_su():
    assert critical_slip(STRIP).factor_of_safety * 100 / 20 == approx(2 + math.pi, rel=0.04)


def test_lins_method_governs_where_it_is_chosen():
    result = result_of(PUBLISHED["Duncan and Wright 7.12"][0], slip_method="lin")
    assert result.factor_of_safety == result.circles["lin"].factor_of_safety < 0.9


def test_both_sides_are_searched():
    mirrored = [{**point, "offset_m": -point["offset_m"]} for point in DITCH]
    left, right = (result_of(PLAIN, ground_profile=ditch) for ditch in (mirrored, DITCH))
    assert (left.side, right.side) == ("left", "right") and max(left.slips[0].offset_m) < 0
    assert (left.by_side["left"], left.by_side["right"]) == approx((right.by_side["right"], factor_of(PLAIN)), rel=0.01)

    geometry = {"base_width_m": 70, "side_slope": 2, "berm_width_m": 14, "berm_height_m": 1.4}
    one_berm = result_of(PLAIN, geometry=geometry | {"left_berm_width_m": 0})
    assert one_berm.by_side == approx(
        {"left": factor_of(PLAIN), "right": factor_of(PLAIN, geometry=geometry)}, rel=0.02
    )


def test_columns_count_by_their_share_of_the_ground():
    everywhere = COLUMNS | {"from_offset_m": -100, "to_offset_m": 100}
    mixed = [clay(1.5, 0.85 * 30 + 18), clay(10, 0.85 * 16 + 18)]
    assert result_of(PLAIN, treated_zones=[everywhere]).factor_of_safety == approx(
        factor_of(PLAIN, layers=mixed), rel=0.005
    )


def test_a_geotextile_holds_no_more_than_its_grip():
    strong = {"level_m": 2.75, "strength_kn_m": 5000}  # under 5 cm of fill
    assert factor_of(PLAIN, geotextiles=[strong]) < 1.1 * factor_of(PLAIN)


def test_strength_is_gained_by_the_stress_under_each_point():
    """At depth z under the toe of a wide fill with a slope of width a, Boussinesq gives (q/π)·atan(z/a)."""
    slope = embankment(**DRAINED).slope(5000)
    gain_kpa, tan, load_kpa = tables_of(slope).gain_kpa[0], math.tan(math.radians(16)), 2.5 * 19
    under_toe_kpa = load_kpa / math.pi * math.atan(4 / 5)
    assert [gain_kpa[3, 40], gain_kpa[3, -1]] == approx([load_kpa * tan, under_toe_kpa * tan], rel=0.02)


def test_widening_gains_only_under_the_old_embankment():
    old = {"height_m": 2.5, "crest_width_m": 20, "side_slope": 2, "offset_m": -10}  # its left toe is the new one
    result = result_of(DRAINED, old_embankment=old)
    assert result.by_side["right"] == approx(factor_of(DRAINED), rel=0.02)
    assert result.by_side["left"] == approx(factor_of(DRAINED, today=5000), rel=0.05)


def test_a_vane_is_set_against_the_strength_at_its_own_depth():
    layers = [clay(10, 10, su_gradient_kpa_m=2)]
    loads = [{"time": on_day(0), "load_kpa": 0}, {"time": on_day(1), "fill_height_m": 2}]
    section = {"geometry": PLAIN["geometry"], "layers": layers, "loads": loads}

    def strata(vane_kpa):
        vane = gauge("V", [2], {"kind": "vane"}, depth_m=8, vane_kpa=[vane_kpa])
        return embankment_of(case_of(vane, section=section, kind="section").section).strata[0]

    assert [(one.cohesion_kpa, one.su_gradient_kpa_m) for one in (strata(26), strata(13))] == [(10, 2), (5, 1)]


def test_the_sensitivity_is_what_editing_the_layer_would_give():
    own = result_of(PLAIN).sensitivity
    assert (own.layer, own.su_kpa) == ("Clay 16", 16)
    weaker, failing = (factor_of(PLAIN, layers=[clay(1.5, 30), clay(10, su)]) for su in (12.8, own.su_at_failure_kpa))
    assert (weaker, failing) == approx((own.factor_if_weaker, 1), rel=0.01)


def test_each_planned_lift_is_safe_and_could_be_no_earlier():
    case = section_case(**DRAINED)
    plan = plan_filling(case, PlanRequest(section="S", final_height_m=4.2))
    assert plan.status == "ok" and plan.lifts[-1].height_m == 4.2 and plan.finished == plan.lifts[-1].time

    def as_built(count, day, lift_m):
        loads, height_m = [{"time": on_day(-1), "load_kpa": 0}, {"time": on_day(-0.5), "fill_height_m": 2.5}], 2.5
        for lift in plan.lifts[:count]:
            start = case.scope.day(lift.time)
            loads += [{"time": on_day(start), "fill_height_m": height_m}]
            loads += [{"time": on_day(start + 0.99), "fill_height_m": (height_m := lift.height_m)}]
        return embankment_of(section_case(**DRAINED, loads=loads, today=day).section).factor(day, lift_m)

    days = [case.scope.day(lift.time) for lift in plan.lifts]
    for at, lift in enumerate(plan.lifts):
        assert as_built(at, days[at], lift.lift_m) == approx(lift.factor_of_safety, rel=0.015)
        assert lift.factor_of_safety >= 1.2
    waited = int(np.argmax(np.diff(days))) + 1
    assert as_built(waited, days[waited] - 3, min(plan.lifts[waited].lift_m, 0.2)) < 1.2


def test_a_height_that_no_waiting_reaches_is_said_to_be_so():
    plan = plan_filling(section_case(**PLAIN), PlanRequest(section="S", final_height_m=6))
    assert (plan.status, plan.finished) == ("out_of_reach", None) and "gains nothing" in plan.notes[1]
    assert 3.4 < plan.lifts[-1].height_m < 3.9  # 2.8 m has a factor of 1.6, and 1/F grows with the height


def test_levels_above_the_sea_are_refused_as_a_profile():
    with pytest.raises(RefusalError, match="centre line"):
        Section.checked({"name": "S", "ground_profile": profile((-30, 3.2), (30, 3.1))})


def test_a_slope_that_runs_into_a_ditch_is_never_lost():
    ditch, layers = profile((21, 0), (24, -2), (28, -2), (31, 0)), [clay(2.6, 28), clay(0.2, 5), clay(6, 38)]
    for base_m in (48, 50, 52):
        own = embankment(**bank(3, 2, (20, 0, 30), layers, base_m, ground_profile=ditch))
        factors = [own.searched(LoadCase(0, lift_m)) for lift_m in (0, 0.05, 0.1, 0.2, 0.3, 0.5, 1)]
        assert max(factors) < 1.2 and max(np.diff(factors)) < 0.03


def test_a_seam_that_runs_out_in_a_ditch_is_followed():
    ditch = profile((19.3, 0), (22.2, -1.34), (25.2, -1.34), (28, 0))
    layers = [clay(0.31, 38), clay(0.45, 8), clay(6.9, 26)]
    own = embankment(**bank(2.03, 2.22, (20, 0, 30), layers, 39.8, ground_profile=ditch))
    for lift_m in (0, 0.05, 0.2, 0.3):
        assert own.search(LoadCase(0, lift_m))[0].slips.critical.path_m[:, 1].min() == approx(-0.76, abs=0.02)


def test_no_geotextile_gives_more_than_a_rigid_footing():
    """Mandel and Salençon's Nc is 9.05 for B/D = 10."""
    result = result_of(bank(6, 2, (20, 0, 30), [clay(4, 10), SAND], 40, geotextile_kn_m=2000))
    assert result.factor_of_safety == result.bearing == approx(9.05 * 10 / (20 * 6 * 28 / 40), rel=0.05)


def test_water_above_the_ground_is_asked_about():
    assert "stands_in_water" in result_of(PLAIN, open_water_level_m=1.5).reason
    assert factor_of(PLAIN, open_water_level_m=1.5, stands_in_water=True) > factor_of(PLAIN)


def test_a_thin_weak_layer_does_not_hide_the_one_that_matters():
    own = result_of(PLAIN, layers=[clay(1.5, 30), clay(0.4, 12), clay(9, 14)]).sensitivity
    assert (own.layer, own.telling_layer) == ("Clay 12", "Clay 14")
    weaker = factor_of(PLAIN, layers=[clay(1.5, 30), clay(0.4, 12), clay(9, 11.2)])
    assert own.factor_if_that_is_weaker == approx(weaker, rel=0.01)


def test_an_old_embankment_has_a_factor_before_any_new_fill():
    old = {"height_m": 2.8, "crest_width_m": 32.8, "side_slope": 2}
    assert result_of(PLAIN, height_m=0, old_embankment=old).factor_of_safety == approx(factor_of(PLAIN), rel=0.02)


def test_how_the_layers_are_written_changes_nothing():
    firm = bank(3, 1.5, (20, 0, 30), [clay(10.3, 60)], 40)
    assert factor_of(firm, layers=[clay(0.3, 60), clay(10, 60)]) == approx(factor_of(firm), rel=0.02)
    assert factor_of(firm, layers=[SAND | {"thickness_m": 0.3}, clay(10, 60)]) > 2
    short = DRAINED | {"drains": {"spacing_m": 1.3, "length_m": 3}, "today": 300}
    assert factor_of(short) == approx(factor_of(short, layers=[MUD | {"thickness_m": 3}, MUD | {"thickness_m": 5}]))
