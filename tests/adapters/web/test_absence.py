"""What the page says while the daemon hangs or restarts, and what logging out ends."""

import signal

import pytest
from playwright.sync_api import expect

from ircur.adapters.web.logins import Logins
from support.browsing import until, visit
from support.daemon import Daemon

TOKEN = "open sesame"
HURRY = (
    "const timeout = AbortSignal.timeout; AbortSignal.timeout = (wait) => timeout(window.patience ?? wait)"
)
KEEP_STREAM = """const get = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = async (wish) => (window.stream = await get(wish))"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, bystander):
    cameras = {"door": bystander | {"lines.gate": [[0.5, 0], [0.5, 1]]}, "phone": "whip:"}
    with Daemon(
        tmp_path_factory.mktemp("away"), cameras, f'state_dir = "state"\ntoken = "{TOKEN}"'
    ) as daemon:
        yield daemon


@pytest.fixture
def phone(phone):
    yield phone
    phone.errors[:] = [error for error in phone.errors if "Failed to load resource" not in error]


def log_in(phone, daemon, camera):
    visit(phone, daemon, camera)
    phone.locator("#token").fill(TOKEN)
    phone.get_by_role("button", name="Log in").tap()
    expect(phone.locator("#draw")).to_be_enabled()


def test_a_hung_daemon_is_not_live_and_takes_no_change(phone, daemon):
    phone.add_init_script(HURRY)
    log_in(phone, daemon, "door")
    expect(phone.locator("#places output")).to_be_visible()
    phone.evaluate("window.patience = 1000")
    phone.wait_for_timeout(600)  # for the request that is under way
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        phone.get_by_label("Delete gate").tap()
        expect(phone.locator("#notice")).to_contain_text("The daemon does not answer")
        expect(phone.locator("#notice")).to_contain_text("may not have been saved")
        expect(phone.locator("#state")).to_have_text("Unknown")
        expect(phone.locator("#transport")).to_be_empty()
        expect(phone.locator("#rates, #places output").filter(visible=True)).to_have_count(0)
        expect(phone.locator("#sensitivity")).to_be_disabled()
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    expect(phone.locator("#sensitivity")).to_be_enabled()
    expect(phone.locator("#notice p")).to_have_count(1)


def test_a_login_outlasts_a_restart_and_so_does_the_warning_that_sharing_has_stopped(phone, daemon):
    phone.add_init_script(KEEP_STREAM)
    log_in(phone, daemon, "phone")
    phone.locator("#share").tap()
    daemon.next_masks("phone", 1, 40)
    assert daemon.stop() == 0
    expect(phone.locator("#notice")).to_contain_text("cannot be reached")
    expect(phone.locator("#notice")).to_contain_text("has stopped")
    daemon.start()
    expect(phone.locator("#draw")).to_be_enabled()
    expect(phone.locator("#notice span")).to_contain_text("Sharing as phone has stopped")

    phone.locator("#share").tap()
    daemon.next_masks("phone", 1, 40)
    expect(phone.locator("#notice")).to_be_hidden()
    cookie = "{name}={value}".format(**phone.context.cookies()[0])
    assert daemon.request("/api/cameras", Cookie=cookie).status == 200
    phone.locator("#log-out").tap()
    expect(phone.locator("#login")).to_be_visible()
    assert phone.evaluate("stream.getTracks()[0].readyState") == "ended"
    assert daemon.request("/api/cameras", Cookie=cookie).status == 401
    daemon.headers = {"Authorization": f"Bearer {TOKEN}"}
    until(phone, daemon, lambda: daemon.metric("camera_up", camera="phone") == 0)
    assert not Logins(TOKEN, next(daemon.folder.glob("state/logins/*"))).knows(cookie.partition("=")[2])


def test_an_error_about_sharing_ends_with_its_cause(phone, daemon):
    log_in(phone, daemon, "phone")
    phone.route("**/api/ice-servers", lambda route: route.abort())
    phone.locator("#share").tap()
    expect(phone.locator("#notice")).to_contain_text("cannot be shared")
    phone.route("**/api/cameras/phone", lambda route: route.abort(), times=1)
    expect(phone.locator("#notice")).to_be_hidden()


def test_a_login_that_has_ended_asks_for_the_token_and_nothing_else(phone, daemon):
    log_in(phone, daemon, "door")
    phone.route("**/api/**", lambda route: route.abort())
    expect(phone.locator("#notice")).to_contain_text("cannot be reached")
    phone.context.clear_cookies()
    phone.unroute("**/api/**")
    expect(phone.locator("#login")).to_be_visible()
    expect(phone.locator("#notice")).to_be_hidden()
