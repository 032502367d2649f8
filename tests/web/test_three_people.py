"""A surveyor, a site engineer and a supervising engineer, each in a browser of their own."""

import re

import pytest
from playwright.sync_api import expect

from tests.sites import later_readings, person, resting, upload_section
from tests.support import eventually
from tests.web.hands import charts_drawn, drop, press, tab


@pytest.fixture
def signed_in(open_page, service, site):
    def sign_in(role, path, width=1280):
        page = open_page(service, width)
        page.goto(f"/projects/{site.key}{path}")
        page.get_by_label("Access token").fill(person(service, site, role).token)
        press(page, "Sign in")
        return page

    return sign_in


def send(surveyor, content):
    surveyor.reload()
    drop(surveyor, "today.csv", content.encode())
    surveyor.get_by_role("button", name="Import").click()
    expect(surveyor.get_by_role("link", name="See the verdicts")).to_be_visible()


def pages_printed(page, address):
    page.goto(address)
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


def test_from_a_survey_through_a_permit_and_its_suspension_to_the_report(signed_in, site, receiver):
    simulated = resting()
    upload_section(site, simulated).patch("", approvals=True)
    site.post("/destinations", name="Foreman", url=receiver.url, secret="not a real secret", levels=["ready"])
    surveyor = signed_in("uploader", "/upload")
    send(surveyor, later_readings(simulated, "SP", "settlement_mm", 0.1))

    site.settle()
    engineer = signed_in("engineer", "/section/A")
    press(engineer, "Ask for a permit for this lift")
    expect(engineer.get_by_text("It waits for an approver.")).to_be_visible()

    approver = signed_in("approver", "", width=390)
    approver.get_by_role("link", name="Waiting for an approver: 1.").click()
    approver.get_by_role("link", name="the next lift").click()
    charts_drawn(approver)
    expect(approver.get_by_text("Factor of safety with the lift").first).to_be_attached()
    assert approver.evaluate("document.documentElement.scrollWidth") <= 390
    press(approver, "Grant")
    expect(approver.get_by_role("heading", level=1)).to_have_text("P001 A, a lift of up to 0.30 m")
    (permit,) = site.items("/permits")
    address = f"/api/v1/projects/{site.key}/permits/{permit['id']}/file"
    assert [pages_printed(engineer, f"{address}?language={language}") for language in ("en", "zh")] == [1, 1]

    send(surveyor, later_readings(simulated, "ST", "lateral_mm", 30, 60))
    eventually(lambda: [one for one in receiver.messages if one["event"] == "permit.suspended"])
    approver.reload()
    expect(approver.locator(".heading")).to_contain_text("Suspended")
    engineer.goto(f"/api/v1/projects/{site.settle().key}/report")
    expect(engineer.get_by_role("row", name="P001")).to_contain_text("Suspended")


def test_a_looser_limit_waits_for_the_approver(signed_in, site):
    site.post("/sections", name="A")
    site.patch("", approvals=True)
    engineer = signed_in("engineer", "/section/A")
    tab(engineer, "Settings")
    form = engineer.locator("details:has([name='limits.lateral_mm_day'])").last
    form.locator("summary").first.click()
    form.locator("[name='limits.lateral_mm_day']").fill("9")
    form.get_by_role("button", name="Save").click()
    expect(engineer.get_by_text("Nothing has changed yet.")).to_be_visible()
    approver = signed_in("approver", "/permits")
    expect(approver.locator("#changes")).to_contain_text("9")
    press(approver, "Approve")
    assert site.get("/sections/A")["limits"] == {"lateral_mm_day": 9}


def test_a_save_from_a_stale_page_is_refused_and_then_undoes_nothing(signed_in, site):
    site.post("/sections", name="A")
    page = signed_in("engineer", "/section/A")
    site.patch("/sections/A", limits={"settlement_mm_day": 7})
    tab(page, "Settings")
    form = page.locator("details:has([name='limits.lateral_mm_day'])").last
    form.locator("summary").first.click()
    form.locator("[name='limits.lateral_mm_day']").fill("3")
    form.get_by_role("button", name="Save").click()
    expect(form.get_by_role("alert")).to_contain_text("7")
    expect(form.locator("[name='limits.lateral_mm_day']")).to_have_value("3")
    press(form, "Save")
    assert site.get("/sections/A")["limits"] == {"settlement_mm_day": 7, "lateral_mm_day": 3}
