from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support.machine import program

expect.set_options(timeout=20_000)
FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--allow-loopback-in-peer-connection", "--disable-features=WebRtcHideLocalIpsWithMdns"),
    *("--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"),
]


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    with opened(browser, viewport={"width": 1280, "height": 800}) as page:
        yield page


@pytest.fixture
def phone(browser):
    with opened(browser, viewport={"width": 390, "height": 740}, has_touch=True, is_mobile=True) as page:
        yield page


@contextmanager
def opened(browser, **device):
    """A page whose `errors` are those of the console, and must be none at the end."""
    context = browser.new_context(ignore_https_errors=True, **device)
    page = context.new_page()
    page.errors = []

    def note(message):
        if message.type == "error":
            page.errors.append(f"{message.location['url']}: {message.text}")

    page.on("console", note)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    yield page
    errors = list(page.errors)
    context.close()
    assert not errors
