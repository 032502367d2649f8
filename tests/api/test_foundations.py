import math

import pytest
from pytest import approx

from tests.support import Site, client

EXACT_BETAS = [1.0142, 0.9246, 0.9943, 0.9943, 0.9898, 0.9898, 0.9080, 0.9310, 0.9752]


def test_hes_nine_tests(demo):
    site = Site(demo.http, "published-tests")
    result = site.result("beta", "published-tests")
    assert [test["beta"] for test in result["tests"]] == approx(EXACT_BETAS, abs=1e-3)
    assert (result["mean"], result["largest_error_at_beta_1"]) == approx((0.969, 0.041), abs=5e-4)
    assert [(alarm["rule"], alarm["source"]) for alarm in site.alarms()] == [("beta", "Beiyuan 4-02/D2")]
    assert demo.http.get("/beta").json()["items"][0]["count"] == 9
    outsider = demo.http.post("/tokens", json={"name": "other", "projects": ["demo"]}).json()["token"]
    assert client(demo.url, outsider).get("/beta").json()["items"] == []
    assert site.result("load_transfer", "Pan's pile")["predicted_head_mm"][9] == approx(7.20, rel=0.1)


def curve(name, unit, loads, settlements, kind, width=""):
    return f"foundation,test,test_kind,plate_width_m,load_{unit},settlement_mm\n" + "".join(
        f"A,{name},{kind},{width},{q},{s}\n" for q, s in zip(loads, settlements, strict=True)
    )


def test_beta_and_acceptance_follow_the_tests(site):
    design = {
        "composite_capacity_kpa": 400,
        "pile_capacity_kn": 600,
        "soil_capacity_kpa": 150,
        "beta": 0.95,
        "depth_m": 8.5,
    }
    site.post("/foundations", name="A", diameter_m=0.4, replacement_ratio=0.062, pile_factor=0.9, design=design)
    site.patch("/foundations/A", required_tests=1)
    site.upload(curve("C", "kpa", range(200, 1001, 200), [5, 14, 26, 40, 58], "composite", 1.4))
    assert (site.result("beta", "A")["status"], site.result("acceptance", "A")["status"]) == ("unknown", "unknown")

    site.upload(curve("S", "kpa", range(50, 401, 50), [2.5, 6, 10, 15, 21, 28, 36, 45], "soil", 1))
    site.upload(curve("P", "kn", range(300, 1201, 300), [2, 4, 7, 11], "pile"))
    (test,) = site.result("beta", "A")["tests"]
    assert test["beta"] == approx((400 - 0.9 * 0.062 * 600 / (math.pi * 0.04)) / (0.938 * 150))
    assert test["rests_on_lower_bound"] and "at most" in test["note"]
    assert site.result("acceptance", "A")["remedy"]["replacement_ratio"] == approx(0.0853, abs=1e-4)
    stopped_early = next(one for one in site.result("acceptance", "A")["checks"] if one["name"] == "pile_capacity_kn")
    assert (stopped_early["value"], stopped_early["limit"], stopped_early["verdict"]) == (600, 816, "unknown")
    assert site.result("load_sharing", "A")["pairs"][0]["steps"]
    assert site.result("load_test", "A/S")["modulus_kpa"] == approx(0.886 * 0.8775 * 15_000)

    site.upload(curve("P", "kn", range(300, 1201, 300), [2, 4, 7, 12], "pile"), expect=409)
    site.patch("/load-tests/A/P", override={"characteristic": 820, "reason": "Retested to 1640 kN"})
    picked = site.result("load_test", "A/P")
    assert (
        picked["characteristic"]["value"],
        picked["automatic"]["value"],
        site.result("acceptance", "A")["status"],
    ) == (820, 600, "ok")
    assert [alarm["rule"] for alarm in site.alarms(state="open")] == ["beta"]


PILE_KN, SOUND_MM = range(100, 801, 100), [0.8, 1.7, 2.7, 3.8, 5, 6.4, 8, 10]


def _tested(site, kind, count, loads, settlements_mm, width=""):
    for number in range(count):
        site.upload(curve(f"{kind}{number}", "kn" if kind == "pile" else "kpa", loads, settlements_mm, kind, width))
    result = site.result("acceptance", "A")
    return result["status"], {one["name"]: one["status"] for one in result["conditions"] if one["status"] != "met"}


def test_acceptance_needs_enough_tests_and_heeds_composite_plates(site):
    design = {"composite_capacity_kpa": 280, "pile_capacity_kn": 380, "soil_capacity_kpa": 100, "beta": 0.9}
    site.post("/foundations", name="A", diameter_m=0.4, replacement_ratio=0.08, design=design)
    _tested(site, "soil", 3, range(30, 241, 30), [1, 2.1, 3.3, 4.7, 6.3, 8.2, 10.5, 13], 1)
    assert _tested(site, "pile", 1, PILE_KN, SOUND_MM) == ("unknown", {"pile_tests": "unknown"})
    site.upload(curve("P2", "kn", PILE_KN, SOUND_MM, "pile"))
    site.upload(curve("P3", "kn", PILE_KN, SOUND_MM, "pile"))
    assert site.result("acceptance", "A")["status"] == "ok"
    weak = _tested(site, "composite", 1, range(80, 401, 80), [5, 12, 22, 40, 140], 1.25)
    assert weak == ("action", {"composite_capacity_kpa": "failed"})


def piles(*names):
    rows = (f"{name},{load},{mm}" for name in names for load, mm in zip(PILE_KN, SOUND_MM, strict=True))
    return "\n".join(["Test,Load (kN),Settlement (mm)", *rows])


def test_two_foundations_may_each_have_a_p1(site):
    site.upload(piles("P1"), foundation="A")
    site.upload(piles("P1").replace(",10", ",11"), foundation="B")
    assert {one["name"]: one["foundation"] for one in site.items("/load-tests")} == {"P1": "A", "B/P1": "B"}


def test_a_force_on_a_plate_is_asked_about(site):
    (question,) = site.upload(piles("F1"), expect=422, plate_width_m=1.5)["questions"]
    assert question["option"] == "test_kind" and question["choices"][0] == "composite"


def test_a_test_that_stopped_early_is_unknown_and_a_later_failure_shows_beside_the_report(site):
    design = {"composite_capacity_kpa": 280, "pile_capacity_kn": 450, "soil_capacity_kpa": 100, "beta": 0.9}
    site.post("/foundations", name="A", diameter_m=0.4, replacement_ratio=0.08, design=design)
    assert _tested(site, "pile", 3, PILE_KN, SOUND_MM)[1]["pile_capacity_kn"] == "unknown"
    site.post("/reports", kind="foundation", foundation="A")
    site.upload(curve("P4", "kn", PILE_KN, [*SOUND_MM[:-1], 60], "pile"))
    assert site.result("acceptance", "A")["status"] == "action" and site.items("/reports")[0]["corrections"]


def test_a_plate_test_needs_the_codes_plate_and_steps(site):
    loads_kpa, settled_mm = range(30, 241, 30), [1, 2.1, 3.3, 4.7, 6.3, 8.2, 10.5, 13]
    for name, width_m, steps, cause in (("S1", 0.3, 8, "0.25 m²"), ("S2", 1, 5, "5 load steps"), ("S3", 0.5, 8, "")):
        site.upload(curve(name, "kpa", loads_kpa[:steps], settled_mm[:steps], "soil", width_m))
        status = next(row["status"] for row in site.settle().items("/status") if row["name"] == f"A/{name}")
        assert status == ("unknown" if cause else "ok")
        assert cause in str(site.result("load_test", f"A/{name}")["characteristic"])


@pytest.mark.parametrize(
    "other_gauge", [lambda mm: 90 - mm, lambda mm: min(mm, 2)], ids=["runs the other way", "is stuck"]
)
def test_a_faulty_gauge_does_not_hide_a_failure(site, other_gauge):
    rows = (f"P,{100 * at},{mm},{other_gauge(mm)}" for at, mm in enumerate([0, *SOUND_MM, 45, 80]))
    assert "gauge" in str(site.upload("\n".join(["test,load_kn,gauge_1_mm,gauge_2_mm", *rows]))["warnings"])
    assert site.result("load_test", "P")["characteristic"]["value"] == 400


@pytest.mark.parametrize(
    ("loads", "settlements", "cause"),
    [
        (PILE_KN, [mm / 1000 for mm in SOUND_MM], "the unit is mm"),
        ([1000 * kn for kn in PILE_KN], SOUND_MM, "the unit is kN"),
        ([*PILE_KN[:-1], 8000], SOUND_MM, "several times"),
    ],
)
def test_a_slip_in_a_pile_test_gives_no_capacity(site, loads, settlements, cause):
    site.upload(curve("P", "kn", loads, settlements, "pile"))
    found = site.result("load_test", "A/P")["characteristic"]
    assert found["value"] is None and cause in found["reason"]
