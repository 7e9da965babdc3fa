"""Driving the daemon's page, also as a finger does."""

import numpy as np


def visit(page, daemon, camera=None):
    page.goto(f"http://127.0.0.1:{daemon.port}/" + (f"#camera={camera}" if camera else ""))


def until(page, daemon, check, seconds=30):
    """Playwright hears of events only while it is called."""
    return daemon.until(lambda: page.wait_for_timeout(1) or check(), seconds)


def spot(page, selector, x=0.5, y=0.5):
    """A point on the screen, by fractions of that element, once it is in view."""
    element = page.locator(selector).first
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    return np.array([box["x"] + x * box["width"], box["y"] + y * box["height"]])


def swipe(page, start, way):
    """Chromium takes these for a real finger's, so they scroll whatever lets them."""
    session = page.context.new_cdp_session(page)

    def touch(kind, *points):
        fingers = [{"x": float(x), "y": float(y)} for x, y in points]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    touch("touchStart", start)
    for share in np.linspace(0, 1, 7)[1:]:
        touch("touchMove", start + share * np.array(way))
    page.wait_for_timeout(120)  # or the page would fly on
    touch("touchEnd")
    session.detach()
