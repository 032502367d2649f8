"""A real Chromium. Every test also fails on a console error or a request to another host."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import ADMIN_TOKEN
from tests.web.hands import press

expect.set_options(timeout=30_000)
# The last is plotly's, for a chart that is hidden while it is being drawn.
EXPECTED = re.compile("INTERNET_DISCONNECTED|status of (401|409|412)|<text> attribute y: Expected length, .-Infinity")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("no Chromium, Chrome or Edge is on PATH")
    assert path, "CI must install Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def open_page(browser):
    contexts, faults = [], []

    def opener(process, width=1280, locale="en-GB"):
        contexts.append(
            browser.new_context(base_url=process.url, viewport={"width": width, "height": 850}, locale=locale)
        )
        page = contexts[-1].new_page()
        page.on(
            "console",
            lambda message: (
                message.type == "error" and not EXPECTED.search(message.text) and faults.append(message.text)
            ),
        )
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on(
            "request",
            lambda request: request.url.startswith((process.url, "data:", "blob:")) or faults.append(request.url),
        )
        return page

    yield opener
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(open_page, service):
    signed_in = open_page(service)
    signed_in.goto("/")
    signed_in.get_by_label("Access token").fill(ADMIN_TOKEN)
    press(signed_in, "Sign in")
    return signed_in
