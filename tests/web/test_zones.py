"""A zone is drawn on the plan, and then has contours and volumes. The site is simulated."""

import pytest
from playwright.sync_api import expect

from tests.web.hands import press, tab
from tests.zones import readings, register


def test_a_zone_is_drawn_round_its_plates(page, site):
    site.upload(register())
    site.upload(readings())
    page.goto(f"/projects/{site.settle().key}")
    expect(page.locator("#plan")).to_contain_text("the extent of its plates serves")
    page.goto(f"/projects/{site.key}/section/A")
    tab(page, "Outline")
    page.locator("#plan svg").scroll_into_view_if_needed()
    boxes = [page.locator(f"#plan a[href$='/{name}'] path").bounding_box() for name in ("P1", "P3", "P6")]
    for box in boxes:
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    press(page.locator("[data-outline]"), "Save")
    drawn = site.get("/sections/A")["outline_m"]
    assert [value for corner in drawn for value in corner] == pytest.approx([25, 25, 125, 25, 125, 75], abs=1)
    page.goto(f"/projects/{site.settle().key}/earthworks")
    page.get_by_label("Quantity").select_option("fill_m")
    press(page, "Draw")
    expect(page.locator("#contours .js-plotly-plot")).to_be_visible()
    expect(page.locator("#contours")).to_contain_text("leaving each plate out")
