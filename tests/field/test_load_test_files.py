import math

import numpy as np
import pandas as pd
from pytest import approx

from pipeline.methods.pile_tests import pile_capacity
from pipeline.methods.plate_tests import plate_capacity

METHODS = ("ultimate", "davisson", "chin", "decourt", "hansen")
KIP_KN, INCH_M = 4.448222, 0.0254


def assert_sensible(result):
    largest = max(result["record"]["load"]) / (1 if result["kind"] == "pile" else math.pi * 0.305**2)
    for pick in (result[method] for method in METHODS):
        assert (
            pick["reason"]
            if pick["status"] == "refused"
            else pick["rule"] and 0.2 * largest <= pick["value"] <= 2 * largest
        ), (result["name"], pick)


def test_davisson_on_olsons_pile(field_data, site):
    site.post(
        "/load-tests",
        name="olson93",
        kind="pile",
        diameter_m=14.695 * INCH_M,
        length_m=1,
        axial_stiffness_kn=1147 * KIP_KN / INCH_M,
    )
    site.upload((field_data / "piles" / "olson93.csv").read_bytes(), "olson93.csv")
    result = site.result("load_test", "olson93")
    assert result["davisson"]["value"] / KIP_KN == approx(437, rel=0.005)
    assert not result["ultimate"]["lower_bound"] and 470 < result["ultimate"]["value"] / KIP_KN < 499


def test_all_56_piles(field_data, site):
    sheets = pd.concat(
        pd.read_excel(
            field_data / "piles" / "pile_data.xlsx", sheet_name=None, engine="calamine", header=None, skiprows=1
        ).values()
    )
    rows = ["test,diameter_m,length_m,axial_stiffness_kn,load_kn,settlement_mm"]
    for number, (_, pile) in enumerate(sheets.dropna(subset=[20, 21]).groupby(list(range(20)), dropna=False)):
        rows += [
            f"pile {number},{p[6] / 100 / math.pi},{p[7]},{p[4] * 1000},{p[20]},{p[21]}"
            for _, p in pile.sort_values([21, 20]).iterrows()
        ]
    site.upload("\n".join(rows))
    results = site.settle().items("/results", analysis="load_test", latest=True)
    assert len(results) == 56
    for item in results:
        assert_sensible(item["result"])


def test_the_seven_ags4_plates(field_data, site):
    names = site.upload(next(field_data.glob("ags/A96*")).read_bytes())["load_tests"]
    assert len(names) == 7
    for result in (site.result("load_test", name) for name in names):
        assert_sensible(result)
        assert result["characteristic"]["lower_bound"] and result["characteristic"]["value"] == approx(
            116.2 / 2 / (math.pi * 0.305**2)
        )


def test_every_published_curve_gets_a_pick_that_its_own_points_bear_out(field_data):
    curves, picks = pd.read_csv(field_data / "piles" / "curves.csv"), {}
    for (site, number, kind), rows in curves.groupby(["site", "curve", "kind"]):
        load, settled_mm = rows["load"].to_numpy(), rows["settlement_mm"].to_numpy()
        found = (
            pile_capacity(load, settled_mm) if kind == "pile" else plate_capacity(load, settled_mm, 1.5, composite=True)
        )
        ultimate = picks[site, number] = found.ultimate
        assert 0.4 * load.max() <= ultimate.value <= load.max(), (site, number)
        assert found.characteristic.value <= ultimate.value / 2
        assert ultimate.lower_bound or np.ptp(settled_mm) > 20, (site, number)
    assert len(picks) == 318 + 279 and sum(pick.lower_bound for pick in picks.values()) > 0.9 * len(picks)
    assert (picks["GEQpssB1", 1].value, picks["GEQpssB1", 1].lower_bound) == (4000, True)
