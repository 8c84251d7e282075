import os
import shutil

import pytest

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, from MVALIB_BROWSER or from PATH."""
    names = [os.environ["MVALIB_BROWSER"]] if os.environ.get("MVALIB_BROWSER") else []
    path = next(
        filter(None, map(shutil.which, names or ["chromium", "google-chrome", "chromium-browser"])), None
    )
    if path is None:
        stop = pytest.fail if os.environ.get("MVALIB_REQUIRE_BROWSER") else pytest.skip
        stop("no browser: install Chromium, or give its path in MVALIB_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 1400, "height": 1600})
    context.set_default_timeout(120_000)
    yield context.new_page()
    context.close()
