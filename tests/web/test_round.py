"""From the level to the verdicts, and the round on a phone that has no signal."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.api.test_levelling import with_benchmarks
from tests.ingest.test_level_runs import gsi
from tests.sites import resting, upload_section
from tests.support import ADMIN_TOKEN, eventually, table
from tests.web.hands import press, tab
from tests.web.test_contract import Hand


def test_a_levels_file_becomes_the_days_verdicts_in_three_clicks(page, site):
    simulated = resting()
    level_m = (9 - simulated.instruments["SP"].values.pop("settlement_mm") / 1000).round(4)
    simulated.instruments["SP"].values["level_m"] = level_m
    with_benchmarks(upload_section(site, simulated), BM1=10)
    sights = [("BM1", "back", 1.5), ("V1", "fore", 1.2), ("V1", "back", 0.9), ("SP", "between", 11.2 - level_m[-1])]
    hand = Hand(page)
    page.goto(f"/projects/{site.key}")
    with hand.at_most(3):
        hand.click("link", "Add readings")
        hand.choose("TODAY.GSI", gsi([*sights, ("BM1", "fore", 1.2)], start_m=0).encode())
        expect(page.get_by_role("row", name="V1 0.9000 1.2000 11.2000 10.3000")).to_be_visible()
        hand.click("button", "Import")
        expect(page.locator("[data-verdicts] tbody")).to_contain_text("May fill")
    page.goto(f"/projects/{site.key}/instrument/SP")
    tab(page, "Readings")
    page.get_by_role("link", name="Level run").click()
    expect(page.get_by_role("heading", name="Level run from BM1 to BM1")).to_be_visible()

    page.goto(f"/projects/{site.key}/instrument/BM1")
    tab(page, "Site work")
    page.get_by_role("form", name="Its level was checked").get_by_label("Level (m)").fill("9.996")
    page.get_by_role("button", name="Show the effect").click()
    expect(page.locator("[data-effect] tbody").first).to_contain_text(f"{level_m[-1] - 0.004:.4f}")
    press(page, "Save")
    press(page.locator("#recorded"), "Undo")
    assert site.values("SP", "level_m")[-1] == pytest.approx(level_m[-1])


@pytest.fixture
def phone(page, site):
    for name in ("SP-1", "SP-2"):
        site.upload(table(name, range(4), until=6, settlement_mm=[0, 3, 6, 9]))
    page.set_viewport_size({"width": 390, "height": 800})
    return page


def field(page, name):
    return page.locator(f"[data-instrument='{name}']").first


def typed(site, name):
    return [(one["time"][:16], one["value"]) for one in site.items("/readings", instrument=name)[4:]]


def test_a_round_left_unsent_overnight_keeps_its_own_time(phone, site):
    yesterday = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(days=1)
    phone.clock.set_fixed_time(yesterday)
    phone.goto(f"/projects/{site.key}/enter")
    expect(phone.get_by_text("This page now opens with no connection.")).to_be_visible()
    phone.context.set_offline(True)
    field(phone, "SP-1").fill("15")
    field(phone, "SP-1").press("Enter")
    expect(phone.get_by_text("There is no connection")).to_be_visible()
    field(phone, "SP-2").fill("15.5")  # and never saved

    phone.clock.set_fixed_time(today := yesterday + timedelta(days=1))
    phone.reload()
    expect(field(phone, "SP-2")).to_have_value("")
    expect(phone.locator("[data-unsent] li")).to_have_count(2)
    site.patch("/instruments/SP-1", name="Renamed")
    field(phone, "SP-1").fill("18")
    phone.get_by_role("button", name="Save").click()
    field(phone, "SP-2").fill("1")  # half typed as the signal returns
    phone.context.set_offline(False)
    expect(phone.get_by_text("Values saved: 3.")).to_be_visible()
    expect(field(phone, "SP-2")).to_have_value("1")
    first, second = (f"{time:%Y-%m-%dT%H:%M}" for time in (yesterday, today))
    assert (typed(site, "Renamed"), typed(site, "SP-2")) == ([(first, 15), (second, 18)], [(first, 15.5)])


def test_values_outlast_an_ended_session_and_can_replace_stored_ones(phone, site):
    phone.goto(f"/projects/{site.key}/enter")
    field(phone, "SP-1").fill("18")
    phone.context.clear_cookies()
    phone.get_by_role("button", name="Save").click()
    phone.get_by_role("link", name="Sign in").click()
    phone.get_by_label("Access token").fill(ADMIN_TOKEN)
    press(phone, "Sign in")
    expect(phone.get_by_text("Saved: 18", exact=True)).to_be_visible()
    field(phone, "SP-1").fill("18.5")
    field(phone, "SP-2").fill("17")
    phone.get_by_role("button", name="Save").click()
    expect(phone.get_by_text("18 is stored for that time.")).to_be_visible()
    phone.get_by_role("button", name="Replace it").click()
    eventually(lambda: [value for _, value in typed(site, "SP-1") + typed(site, "SP-2")] == [18.5, 17])
