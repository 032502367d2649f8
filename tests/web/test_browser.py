"""The dashboard in a real Chromium."""

import os
import re
import uuid
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.sites import upload_section, with_a_silent_piezometer
from tests.support import ADMIN_TOKEN, exponential, table
from tests.web.hands import charts_drawn, drop, press, tab
from tests.web.proxy import PrefixProxy

DAYS = np.arange(0, 201, 5)


def test_from_an_empty_project_to_a_plates_chart(page):
    folder = os.environ.get("SOFTGROUND_FIELD_DATA")
    generated = table("E790M", DAYS, settlement_mm=1747 * exponential(DAYS) / exponential(200)).encode()
    page.get_by_label("Name").fill("Dyke")
    page.get_by_label("Key").fill(f"dyke-{uuid.uuid4().hex[:8]}")
    page.get_by_label("Timezone").fill("Europe/Amsterdam")
    press(page, "Create project")
    page.get_by_role("main").get_by_role("link", name="Add readings").click()
    drop(page, "E790M.csv", (Path(folder) / "baec" / "E790M.csv").read_bytes() if folder else generated)
    expect(page.get_by_text("New instruments: E790M")).to_be_visible()
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="E790M", exact=True).click()
    expect(page.locator(".figures").first).to_contain_text("1747 mm")
    expect(page.locator("[data-chart]").first).to_contain_text(re.compile("Forecast.*Asaoka.*Readings"))


def test_from_an_alarm_to_its_acknowledgement(page, site):
    name = "<img src=x onerror=alert(1)>"
    site.upload(table(name, range(5), settlement_mm=[0, 2, 4, 34, 70]))
    page.goto(f"/projects/{site.settle().key}")
    page.get_by_text("Acknowledge", exact=True).click()
    page.get_by_label("What was done").fill("Filling stopped")
    press(page, "Confirm")
    expect(page.get_by_text(re.compile(r"Acknowledged by admin on .*\. Filling stopped"))).to_be_visible()
    page.get_by_role("link", name=name).first.click()
    expect(page.locator("#monitoring .legend")).to_contain_text(name)


def test_a_condition_is_waived_and_revoked_on_its_sections_page(page, site):
    def next_lift():
        lift = site.result("safety", "A")["next_lift"]
        return lift["status"], lift["by_waiver"]

    page.goto(f"/projects/{upload_section(site, with_a_silent_piezometer()).settle().key}")
    page.get_by_role("link", name="A", exact=True).first.click()
    expect(page.get_by_text("Its last reading is too old to decide on.").first).to_be_visible()
    page.get_by_text("Waive a condition").first.click()
    form = page.get_by_role("form", name="Fresh reading, PZ").first
    form.get_by_label("Reason").fill("<i>Cable cut</i>")
    press(form, "Waive")
    assert next_lift() == ("yes", True)
    in_force = page.locator("#waivers")
    expect(in_force).to_contain_text("until the load changes: <i>Cable cut</i>")
    in_force.get_by_text("Revoke").click()
    in_force.get_by_label("Reason").fill("Mended")
    press(in_force, "Confirm")
    assert next_lift() == ("unknown", False)
    expect(in_force).to_have_count(0)


def test_a_section_answers_how_much_more_surcharge(open_page, demo):
    page = open_page(demo)
    page.goto(re.search(r"http://\S+", demo.output[demo.output.rindex("http://") :])[0])
    page.get_by_role("link", name="K0+200", exact=True).first.click()
    tab(page, "Settlement")
    expect(page.locator("#design")).to_contain_text("ch, times the design's")
    page.get_by_label("Ready by").fill(f"{date.today() + timedelta(days=20)}")
    page.get_by_role("button", name="How much more surcharge?").click()
    expect(page.locator("#design output")).to_contain_text(re.compile(r"m more \(.*service load"))


def test_the_preview_asks_and_takes_answers(page, site):
    page.goto(f"/projects/{site.key}/upload")
    drop(page, "SP-9.csv", b"03/04/2025;7;1,5\n05/04/2025;8;2,5\n")
    expect(page.get_by_role("button", name="Import")).to_be_disabled()
    page.locator("[data-column='3']").select_option("settlement_mm")
    page.locator("[name=unit]").select_option("cm")
    page.locator("[name=date_order]").select_option("dmy")
    expect(page.get_by_text("2 values to add")).to_be_visible()
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("Imported", exact=False).first).to_be_visible()
    expect(page.get_by_role("link", name="SP-9", exact=True)).to_be_visible()
    assert site.values("SP-9") == [15, 25]


def test_the_likeliest_answers_import_a_sheet_in_an_unknown_language(page, site):
    page.goto(f"/projects/{site.key}/upload")
    rows = ["Point,Date,Kote (m),Vajumine (mm)", "P7,2025-03-01,5.212,0", "P7,2025-03-08,5.198,14"]
    drop(page, "olcum.csv", "\n".join([*rows, "P7,2025-03-15,5.189,23"]).encode())
    questions = page.locator(".question select")
    expect(questions).to_have_count(2)
    for question in questions.all():
        question.select_option(index=1)
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_role("link", name="P7", exact=True)).to_be_visible()
    assert (site.values("P7"), site.values("P7", "level_m")) == ([0, 14, 23], [5.212, 5.198, 5.189])


def test_the_daily_work(page, site, receiver):
    def save(group, **values):
        form = page.locator("details:visible", has=page.get_by_text(group, exact=True)).last
        form.locator("summary").click()
        for name, value in values.items():
            form.locator(f"[name$='{name}'], [data-field='{name}']").first.fill(value)
        press(form, "Save")

    page.goto(f"/projects/{site.key}/sections")
    page.get_by_placeholder("Name").fill("K1+000")
    press(page, "Add section")
    save("Geometry", base_width_m="40", side_slope="2")
    save("Layers", name="Mud", thickness_m="6", su_kpa="20")
    site.upload(table("SP-1", DAYS, 202, settlement_mm=exponential(DAYS), load_kpa=40 + 0 * DAYS), section="K1+000")
    page.goto(f"/projects/{site.settle().key}/section/{quote('K1+000')}")
    tab(page, "Stability")
    page.get_by_label("Lift (m)", exact=True).fill("0.5")
    page.get_by_role("button", name="Try a lift").click()
    expect(page.locator("output")).to_contain_text(re.compile(r"Factor of safety \d\.\d\d with this lift"))

    page.goto(f"/projects/{site.key}/enter")
    page.get_by_label("Settlement (mm)").fill("694")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved: 694", exact=True)).to_be_visible()
    site.settle()
    page.goto(f"/projects/{site.key}/instrument/SP-1")
    expect(page.locator(".figures").first).to_contain_text("694 mm")
    tab(page, "Readings")
    page.get_by_text("Exclude", exact=True).first.click()
    page.get_by_label("Reason").locator("visible=true").fill("Typed wrongly")
    press(page, "Confirm")
    expect(page.locator(".figures").first).to_contain_text("692 mm")
    tab(page, "Fits")
    save("Fit window", step_days="20")
    expect(page.locator("#fits")).to_contain_text("Every 20 days")

    page.goto(f"/projects/{site.key}/settings")
    save("Limits", settlement_mm_day="12")
    tab(page, "Recipients")
    recipients = page.locator("#recipients")
    for label, value in (("Name", "Office"), ("Address", receiver.url), ("Secret", "long enough")):
        recipients.get_by_label(label).first.fill(value)
    press(recipients, "Add recipient")
    mail = page.get_by_role("form", name="Add email")
    given = {"Name": "Crew", "Mail server": "127.0.0.1", "Sender": "a@example.com", "Recipients": "b@example.com"}
    for label, value in given.items():
        mail.get_by_label(label).first.fill(value)
    press(mail, "Add email")
    assert [to["channel"] for to in site.items("/destinations")] == ["webhook", "email"]
    press(recipients, "Send a test")
    assert site.get("")["limits"]["settlement_mm_day"] == 12 and site.items("/deliveries")[0]["event"] == "test"


@pytest.mark.parametrize(("width", "locale", "word"), [(1280, "en-GB", "Overview"), (390, "zh-CN", "总览")])
def test_every_page_of_the_demo_draws_fits_the_screen_and_is_accessible(open_page, demo, width, locale, word):
    page = open_page(demo, width, locale)
    page.goto(re.search(r"http://\S+", demo.output)[0])
    expect(page.locator("nav")).to_contain_text(word)
    own = [
        "",
        "/alarms",
        "/sections",
        "/instruments",
        "/upload",
        "/enter",
        "/diary",
        "/reports",
        "/set-up",
        "/settings",
    ]
    own += ["/section/K0%2B100", "/structure/Depot office", "/instrument/SP-2", "/instrument/IN-3R", "/instrument/FV-1"]
    tests = ["/foundations", "/foundation/Zongcan", "/load_test/Pan's pile"]
    paths = [
        "/",
        "/people",
        "/calculations",
        "/calculations/critical-circle",
        *(f"/projects/demo{tail}" for tail in own),
    ]
    faults = []
    for path in (*paths, *(f"/projects/published-tests{tail}" for tail in tests)):
        assert page.goto(path).ok
        for one in page.get_by_role("tab").all() or [page.locator("h1")]:
            one.dispatch_event("click")
            charts_drawn(page)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        page.evaluate("document.querySelectorAll('[data-tab]').forEach((one) => (one.hidden = false))")
        faults += [(path, name) for name in re.findall(r"\b[a-z]+_[a-z_]+\b", page.locator("main").text_content())]
        for found in Axe().run(page).response["violations"]:
            if found["impact"] in ("serious", "critical") or found["id"] in (
                "page-has-heading-one",
                "empty-table-header",
            ):
                faults.append((path, found["id"], found["nodes"][0]["html"][:150]))
    assert faults == []


def test_the_api_docs_work_offline(open_page, service):
    page = open_page(service)
    page.goto("/docs")
    expect(page.get_by_text("/api/v1/projects/{key}/uploads").first).to_be_visible()


@pytest.mark.parametrize("strips", [False, True])
def test_the_dashboard_works_under_a_proxys_path(open_page, service, site, strips):
    site.upload(table("SP-1", range(5), settlement_mm=[0, 2, 4, 34, 70]))
    with PrefixProxy(service.url, "/monitoring", strips) as proxy:
        page = open_page(proxy)
        page.goto(f"/monitoring/projects/{site.settle().key}")
        page.get_by_label("Access token").fill(ADMIN_TOKEN)
        press(page, "Sign in")
        page.get_by_role("link", name="SP-1").first.click()
        charts_drawn(page)
        page.get_by_text("Acknowledge", exact=True).click()
        page.get_by_label("What was done").fill("Filling stopped")
        press(page, "Confirm")
        page.get_by_role("link", name="Add readings").click()
        drop(page, "more.csv", table("SP-2", range(3), settlement_mm=[0, 1, 2]).encode())
        expect(page.get_by_text("New instruments: SP-2")).to_be_visible()
        page.goto("/monitoring/docs")
        expect(page.get_by_text("/api/v1/projects/{key}/uploads").first).to_be_visible()
        assert proxy.strays == [] and site.alarms()[0]["note"] == "Filling stopped"
