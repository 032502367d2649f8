"""A file is checked against what the project holds."""

import pytest

REGISTER = """Name,Type,Chainage,Offset (m),Depth (m)
P7,Settlement plate,K2+300,0,
T7,边桩,K2+300,左14,
Z7,Piezometer,K2+350,3,6
"""


def daily(date, header, *numbers):
    return f"Point,Date,{header}\n" + "".join(f"P{at},{date},{number}\n" for at, number in enumerate(numbers, 1))


def names(site, kind):
    return sorted(one["name"] for one in site.items(f"/{kind}"))


def test_a_register_makes_sections_and_instruments_and_its_withdrawal_takes_them_back(site):
    upload = site.upload(REGISTER)
    made = {one["name"]: (one["kind"], one["section"], one["offset_m"]) for one in site.items("/instruments")}
    assert made == {
        "P7": ("plate", "K2+300", 0),
        "T7": ("side_stake", "K2+300", -14),
        "Z7": ("piezometer", "K2+350", 3),
    }
    assert site.get("/sections/K2+350")["chainage_m"] == 2350 and site.get("/instruments/Z7")["depth_m"] == 6
    site.upload("Date,T7 (mm)\n2025-05-02,0\n2025-05-09,4\n")
    assert site.values("T7", "lateral_mm") == [0, 4]
    site.post(f"/uploads/{upload['id']}/withdraw", reason="Another contract's")
    assert names(site, "instruments") == ["T7"] and names(site, "sections") == []


def test_a_register_asks_before_it_changes_what_is_set(site):
    site.upload(REGISTER)
    moved = REGISTER.replace("K2+350,3", "K2+350,5")
    assert site.upload(moved, expect=409)["questions"][0]["option"] == "on_conflict"
    upload = site.upload(moved, on_conflict="replace")
    assert site.get("/instruments/Z7")["offset_m"] == 5
    site.post(f"/uploads/{upload['id']}/withdraw", reason="An old revision")
    assert site.get("/instruments/Z7")["offset_m"] == 3


def test_a_name_places_its_instrument(site):
    site.upload("Settlement (mm)\nDate,K2+300-L,K2+300-C\n2025-05-02,0,0\n2025-05-09,9,6\n")
    placed = {one["name"]: (one["section"], one["side"]) for one in site.items("/instruments")}
    assert placed == {"K2+300-L": ("K2+300", "left"), "K2+300-C": ("K2+300", "centre")}


def test_the_stored_values_settle_unit_and_sign(site):
    site.upload(daily("2025-05-02", "Settlement (mm)", 140, 260, 310))
    site.upload(daily("2025-05-09", "Total settlement", -14.6, -26.9, -32.1))
    assert site.values("P1") == [140, 146]


def test_a_sheet_that_starts_again_from_zero_is_asked_about(site):
    site.upload(daily("2025-05-02", "Settlement (mm)", 140, 260, 310))
    steps = daily("2025-05-09", "Settlement (mm)", 6, 9, 11)
    (question,) = site.upload(steps, expect=422)["questions"]
    site.upload(steps, columns=f'{{"{question["key"]}": "{question["choices"][0]}"}}')
    assert site.values("P1") == [140, 146]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_lifts_go_on_from_the_height_before_them_whatever_comes_or_goes(site, order):
    lifts = (("2025-05-02", 0.4), ("2025-05-09", 0.3), ("2025-05-16", 0.5))
    ids = {at: site.upload(daily(lifts[at][0], "Lift thickness (m)", lifts[at][1]))["id"] for at in order}
    assert site.values("P1", "fill_height_m") == [0.4, 0.7, 1.2]
    site.post(f"/uploads/{ids[0]}/withdraw", reason="Another section's")
    assert site.values("P1", "fill_height_m") == [0.3, 0.8]


def test_steps_lose_the_total_that_is_withdrawn_from_under_them(site):
    total = site.upload(daily("2025-05-02", "Total settlement (mm)", 140))
    for date, step_mm in (("2025-05-09", 6), ("2025-05-16", 5)):
        site.upload(daily(date, "Settlement increment (mm)", step_mm))
    assert site.values("P1") == [140, 146, 151]
    site.post(f"/uploads/{total['id']}/withdraw", reason="Another section's")
    assert site.values("P1") == [6, 11]


def test_levels_go_on_from_the_totals_before_them(site):
    site.upload(daily("2025-05-02", "Settlement (mm)", 140))
    (warning,) = site.upload(daily("2025-05-09", "Level (m)", 5.212))["warnings"]
    assert "is not known" in warning["text"] and site.result("settlement", "P1")["settlement_mm"] == 140
    assert [flag["flag"] for flag in site.result("monitoring", "P1")["flags"]] == ["gap"]
    site.upload(daily("2025-05-02", "Level (m)", 5.218))
    assert site.result("settlement", "P1")["settlement_mm"] == pytest.approx(146)
    assert site.result("monitoring", "P1")["flags"] == []
