"""What a user does in a browser."""

from playwright.sync_api import expect


def press(place, name):
    """For buttons that end in a new page."""
    with getattr(place, "page", place).expect_navigation():
        place.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def drop(page, name, content):
    page.locator("[data-ready] input").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def charts_drawn(page):
    expect(page.locator("[data-chart]:not(.js-plotly-plot):visible")).to_have_count(0)


def tab(page, name):
    page.get_by_role("tab", name=name).click()
