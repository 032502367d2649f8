"""A 40-section contract run from the browser, with no YAML, JSON or terminal."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from api.calculations import CALCULATIONS
from tests import contract
from tests.api.test_housekeeping import picture, series
from tests.support import Site, days_ago, table
from tests.web.hands import charts_drawn, press, tab


class Hand:
    """Counts a click for every button, link, field and file chosen, though Tab would save most of the fields'."""

    def __init__(self, page):
        self.page, self.clicks = page, 0

    def click(self, role, name):
        self.clicks += 1
        self.page.get_by_role(role, name=name, exact=True).first.click()

    def type(self, place, **fields):
        for selector, value in fields.items():
            self.clicks += 1
            place.locator(f"[name$={selector}], [data-field={selector}]").first.fill(str(value))

    def choose(self, name, content):
        self.clicks += 1
        self.page.locator("[data-ready] input").set_input_files({"name": name, "mimeType": "", "buffer": content})

    @contextmanager
    def at_most(self, clicks):
        self.clicks = 0
        yield
        assert self.clicks <= clicks


def test_from_an_empty_project_to_forty_verdicts_and_the_next_days_file(page, service):
    hand = Hand(page)
    with hand.at_most(30):
        hand.type(page, name="G15 contract 3")
        hand.click("button", "Create project")
        hand.click("link", "Set up the site")
        hand.choose("register.xlsx", contract.register(40))
        hand.click("button", "Import")
        hand.click("link", "Next: soil and geometry")
        form = page.get_by_role("form", name="New profile")
        hand.type(form, name="Marsh", from_m="K12+000", to_m="K14+000", base_width_m=44, side_slope=1.5)
        hand.type(form.locator("table"), name="Mud", thickness_m=8, su_kpa=25, phi_cu_deg=15)
        hand.type(form, spacing_m=1.3, length_m=8)
        with page.expect_navigation():
            hand.click("button", "Add profile")
        hand.click("link", "Add readings")
        hand.choose("readings.xlsx", contract.readings(40, slice(0, -1)))
        hand.click("button", "Import")
        expect(page.get_by_role("link", name="See the verdicts")).to_be_visible()
        site = Site(service.http, "g15-contract-3").settle()
        hand.click("link", "See the verdicts")
    rows = page.locator("[data-sortable] tbody").first.locator("tr:visible")
    expect(rows).to_have_count(40)
    expect(rows.locator(".status.unknown")).to_have_count(0)
    assert (site.get("")["limits"]["code"], site.get("")["unloading"]["preset"]) == ("JTG D30", "highway")

    page.get_by_role("button", name="Settlement (mm)").first.dblclick()
    expect(rows.first).to_contain_text("K12+300")  # the trough
    page.get_by_label("Filter").first.fill("K13+")
    expect(rows).to_have_count(20)
    charts_drawn(page)
    assert page.evaluate("document.querySelector('#along [data-chart]').data[0].y.filter(Boolean).length") == 40

    with hand.at_most(3):
        hand.click("link", "Add readings")
        hand.choose("today.xlsx", contract.readings(40, slice(-1, None)))
        expect(page.get_by_role("button", name="Import")).to_be_in_viewport()
        expect(page.locator("#previews tbody").first.locator("tr")).to_have_count(240)
        hand.click("button", "Import")
    expect(page.get_by_role("link", name="See the verdicts")).to_be_visible()
    assert len(site.settle().values("K13+950-SR", "lateral_mm")) == len(contract.DAYS)


def test_the_round_queries_an_odd_value_and_outlasts_a_lost_connection(page, site):
    contract.set_up(site, 2, with_readings=False).upload(contract.readings(2, slice(0, -1)), "readings.xlsx")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"/projects/{site.key}/enter")
    first, second = (page.locator(f"[data-instrument='{name}-C']").first for name in contract.section_names(2))
    expect(page.locator(".entry:visible b")).to_have_text(
        [f"K12+000{end}" for end in ("-SL", "-L", "-C", "-R", "-SR", "")]
    )
    first.fill("2965")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Is 2965 right?")).to_be_visible()
    first.fill("296.5")
    page.get_by_label("Next section").click()
    page.reload()
    expect(first).to_have_value("296.5")
    page.context.set_offline(True)
    second.fill("297")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("There is no connection")).to_be_visible()
    page.locator("[data-instrument='K12+050-L']").first.fill("5530")
    page.get_by_role("button", name="Save").click()
    page.get_by_label("Previous section").click()
    page.context.set_offline(False)
    expect(page.get_by_text("Values saved: 2. Not sent until you confirm or correct them: K12+050-L.")).to_be_visible()
    assert [site.values(f"{name}-C")[-1] for name in contract.section_names(2)] == [296.5, 297]


def test_saving_one_form_keeps_what_is_typed_in_the_others_and_the_history_says_what_changed(page, site):
    site.post("/sections", name="A")
    page.goto(f"/projects/{site.key}/section/A#settings")
    for title in ("Layers", "Drains", "Geometry"):
        page.locator("summary", has_text=title).click()
    page.get_by_role("button", name="Add a row").click()
    page.locator("[data-field=thickness_m]").nth(1).fill("7")
    page.locator("[name='drains.spacing_m']").fill("1.3")
    page.locator("[name='geometry.base_width_m']").fill("44")
    page.locator("[name='geometry.side_slope']").fill("1.5")
    press(page.locator("form", has=page.locator("[name='geometry.side_slope']")), "Save")
    expect(page.locator("[name='drains.spacing_m']")).to_have_value("1.3")
    expect(page.locator("[data-field=thickness_m]").nth(1)).to_have_value("7")
    page.goto(f"/projects/{site.key}/settings#history")
    expect(page.get_by_text("Geometry · Side slope (run over rise): – → 1.5")).to_be_visible()


def test_a_reading_is_corrected_a_rod_extended_and_a_note_drawn(page, site):
    site.upload(table("A", range(5), level_m=[3.000, 2.998, 3.996, 3.994, 3.892]))
    page.goto(f"/projects/{site.settle().key}/instrument/A#work")
    form = page.get_by_role("form", name="The rod was extended")
    form.get_by_label("When").fill(f"{days_ago(2.5):%Y-%m-%dT%H:%M}")
    form.get_by_label("Length added").fill("1")
    form.get_by_role("button", name="Show the effect").click()
    expect(form.locator("tbody tr").nth(2)).to_contain_text(re.compile(r"-996\.0\s*4\.0"))
    press(form, "Save")
    tab(page, "Readings")
    page.get_by_text("Correct", exact=True).first.click()
    page.get_by_label("The right value").first.fill("3.992")
    page.get_by_label("Reason").locator("visible=true").fill("Typed wrongly")
    press(page, "Save")
    assert series(site, "A") == pytest.approx([0, 2, 4, 6, 8])
    tab(page, "Diary")
    page.get_by_label("What happened").fill("<b>Lorry</b>")
    page.get_by_label("Photos").set_input_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": picture()})
    press(page, "Add note")
    expect(page.get_by_alt_text("Photo 1")).to_be_visible()
    tab(page, "Results")
    expect(page.locator("[data-chart] .annotation").first).to_have_text("<b>Lorry</b>")


def test_sections_are_edited_together_and_the_workbook_shows_its_changes(page, site):
    contract.set_up(site, 10, with_readings=False)
    before = site.get("/site.xlsx").content
    page.goto(f"/projects/{site.key}/sections")
    page.get_by_label("Filter").fill("K12+1")
    page.get_by_role("checkbox", name="Tick all that are shown").check()
    page.locator("#together summary").first.click()
    page.get_by_label("Planned lift").fill("0.3")
    press(page, "Apply to the ticked ones")
    assert [one["name"] for one in site.items("/sections") if one.get("planned_lift_m")] == ["K12+100", "K12+150"]
    page.goto(f"/projects/{site.key}/set-up#workbook")
    page.locator("[accept='.xlsx']").set_input_files({"name": "site.xlsx", "mimeType": "", "buffer": before})
    page.get_by_role("button", name="Show the changes").click()
    expect(page.get_by_text("0 to create, 2 to change.")).to_be_visible()
    page.get_by_label("It is right all the same").check()
    press(page, "Apply")
    assert not any(one.get("planned_lift_m") for one in site.items("/sections"))


def test_three_load_tests_dropped_together_give_beta(page, site):
    page.goto(f"/projects/{site.key}/upload")
    curves = {"pile": ("load_kn", 700), "soil": ("load_kpa", 200), "composite": ("load_kpa", 600)}
    files = []
    for kind, (load, largest) in curves.items():
        rows = [f"T-{kind},{kind},{largest * step / 8},{0.5 * step}" for step in range(9)]
        content = "\n".join([f"test,test_kind,{load},settlement_mm", *rows]).encode()
        files.append({"name": f"{kind}.csv", "mimeType": "text/csv", "buffer": content})
    page.locator("[data-ready] input").set_input_files(files)
    expect(page.get_by_role("button", name="Import")).to_have_count(3)
    for name, value in {
        "foundation": "Block A",
        "diameter_m": 0.4,
        "replacement_ratio": 0.08,
        "plate_width_m": 1,
    }.items():
        page.locator(f"[name={name}]").first.fill(str(value))
    for left in (2, 1, 0):
        page.get_by_role("button", name="Import").first.click()
        expect(page.get_by_role("button", name="Import")).to_have_count(left)
    page.get_by_role("link", name="See the foundation").first.click()
    # Half the largest loads: β = (300 − 0.08·350/0.12566)/(0.92·100)
    expect(page.locator("#beta")).to_contain_text("0.839")


def test_a_colleague_joins_by_a_link(page, open_page, service, site):
    page.goto("/people")
    form = page.locator("form[data-send$=invitations]")
    form.get_by_label("Name", exact=True).fill("Wang")
    form.locator(f"[value={site.key}]").check()
    form.get_by_role("button", name="Make a link").click()
    expect(form.get_by_label("Invitation link")).to_be_visible()
    colleague = open_page(service)
    colleague.goto(form.get_by_label("Invitation link").input_value())
    press(colleague, "Join")
    colleague.get_by_role("link", name="Go to the projects").click()
    expect(colleague.locator("a.card")).to_have_count(1)


def test_every_calculations_form_answers_its_example(page):
    for name in CALCULATIONS:
        page.goto(f"/calculations/{name}")
        page.get_by_role("button", name="Calculate").click()
        expect(page.locator(".answer td, [role=alert]").first).to_be_visible()
        assert page.get_by_role("alert").all_text_contents() == [], name
        assert re.findall(r"\b[a-z]{2,}_[a-z_]+\b", page.locator("main").inner_text()) == [], name
    page.goto("/calculations/degree-of-consolidation")
    page.get_by_label("Predicted final settlements").fill("500\n700")
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator(".answer")).to_contain_text("0.7")  # 420 over the mean of the two


def test_a_section_is_drawn_as_it_is_typed_and_its_lifts_are_planned(page, site):
    contract.set_up(site, 1).post("/profiles", **contract.PROFILE)
    page.goto(f"/projects/{site.settle().key}/section/K12+000#settings")
    page.locator("summary", has_text="General").click()
    page.locator("[name=traffic_kpa]").fill("15")
    expect(page.locator("[data-drawing] .legend")).to_contain_text("Traffic, 15 kPa")
    assert "traffic_kpa" not in site.get("/sections/K12+000")
    page.goto(f"/projects/{site.key}/section/K12+000#safety")
    page.locator("summary", has_text="Filling plan").click()
    page.locator("form[data-look$=filling-plan]").get_by_label("Final height").fill("4")
    page.get_by_role("button", name="Plan the lifts").click()
    expect(page.get_by_text("Each lift still needs the day's verdict.")).to_be_visible()


def test_a_report_is_issued_from_its_page(page, site):
    page.goto(f"/projects/{contract.set_up(site, 1).settle().key}/reports")
    form = page.get_by_role("form", name="Monitoring report")
    form.get_by_label("The engineer's remarks").fill("Rain on Tuesday")
    form.locator("summary").click()
    form.get_by_role("button", name="Issue the report").click()
    expect(page.get_by_text("001 · Weekly monitoring report")).to_be_visible()
    assert "Rain on Tuesday" in site.get(f"/reports/{site.items('/reports')[0]['id']}/file", format="html").text
