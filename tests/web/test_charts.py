import json

from playwright.sync_api import expect

from tests.sites import moment, resting, upload_section
from tests.web.hands import charts_drawn, press, tab


def drawn(page):
    charts_drawn(page)
    chart = json.loads(page.locator("[data-chart]:visible").first.get_attribute("data-chart"))
    return [*(lane["label"] for lane in chart["above"]), chart["y_label"]], {one["name"] for one in chart["traces"]}


def test_a_sections_chart_is_changed_saved_downloaded_and_reported(page, site):
    upload_section(site, resting()).upload(f"Date,Rain (mm)\n{moment(-9)},0\n{moment(-8)},31\n{moment(0)},2\n")
    page.goto(f"/projects/{site.settle().key}/section/A#settings")
    file = f"Date,Settlement (mm)\n{moment(-130)},0\n{moment(50)},500\n".encode()
    page.get_by_label("Designer's prediction", exact=True).set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": file}
    )
    press(page, "Upload the prediction")
    tab(page, "Chart")
    lanes, names = drawn(page)
    assert lanes == ["Fill (m)", "Settlement (mm)", "Lateral movement (mm)", "Pore pressure (kPa)", "Rain (mm)"]
    assert {"SP", "ST", "Rain", "Designer's prediction"} <= names

    page.get_by_role("link", name="Change, save or download").click()
    page.get_by_label("Rain", exact=True).uncheck()
    page.get_by_label("Against").select_option("fill")
    press(page, "Draw")
    page.get_by_label("Name").fill("<b>Toe</b> / fill")
    page.get_by_label("Put it in the monitoring reports").check()
    press(page, "Save the chart")
    expect(page.locator("figcaption")).to_have_text("<b>Toe</b> / fill")
    assert "Rain" not in drawn(page)[1]
    for link, start in (("Download the picture", b"\x89PNG"), ("Download the numbers", "\ufeffinstrument,".encode())):
        assert page.request.get(page.get_by_role("link", name=link).get_attribute("href")).body().startswith(start)
    site.patch("/instruments/ST", name="Toe")
    assert "&lt;b&gt;Toe&lt;/b&gt; / fill" in site.get("/report").text
    press(page, "Delete <b>Toe</b> / fill")
    assert site.items("/charts") == []
