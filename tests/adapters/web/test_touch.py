"""On a phone, a change needs a deliberate gesture, is never lost in silence, and can be undone."""

import re

import pytest
from playwright.sync_api import expect

from support.browsing import spot, swipe, until, visit
from support.daemon import Daemon

pytestmark = pytest.mark.release
SETTINGS = "/api/cameras/door/settings"
SQUARE, CORNER = [[0.3, 0.3], [0.7, 0.3], [0.7, 0.7], [0.3, 0.7]], [[0, 0], [0.2, 0], [0, 0.2]]
PLACES = {"zones": {"porch": SQUARE, "path": CORNER}, "lines": {"gate": [[0.8, 0.1], [0.8, 0.9]]}}
TOO_SMALL = """() =>
  [...document.querySelectorAll("button, .button, select, #handles span, input[type=range]")]
  .filter((each) => each.checkVisibility() && Math.min(each.offsetWidth, each.offsetHeight) < 44)
  .map((each) => each.outerHTML)"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, bystander):
    cameras = {"door": bystander, "yard": "whip:"}
    with Daemon(tmp_path_factory.mktemp("touch"), cameras, 'state_dir = "state"') as daemon:
        daemon.next_masks("door", 1, 60)
        yield daemon


@pytest.fixture
def phone(phone, daemon):
    """At a camera with some places. Its `saved` gives the daemon's settings, once the page has sent all."""

    def saved():
        expect(phone.locator("#saving")).to_be_hidden()
        return daemon.request("/api/cameras/door").json["settings"]

    daemon.request(SETTINGS, "DELETE")
    phone.saved, phone.first = saved, daemon.request(SETTINGS, "PATCH", PLACES).json["settings"]
    phone.add_init_script("delete window.RTCPeerConnection")
    visit(phone, daemon, "door")
    expect(phone.locator("#draw")).to_be_enabled()
    return phone


def tap_corners(phone, *corners):
    for corner in corners:
        phone.touchscreen.tap(*spot(phone, "#areas", *corner))


def excuse(page, status):
    page.errors[:] = [error for error in page.errors if f" {status} " not in error]


def test_a_swipe_only_scrolls_wherever_it_starts(phone):
    for place in ("#areas", 0.5, 0.5), ("#areas", 0.7, 0.7), ("#sensitivity", 0.5), ("#min_area", 0.9):
        start, before = spot(phone, *place), phone.evaluate("scrollY")
        swipe(phone, start, (25, 90 if before > 90 else -90))
        assert phone.evaluate("scrollY") != before
    phone.touchscreen.tap(*spot(phone, "#min_area", 0.9))
    assert phone.saved() == phone.first


def test_a_drag_along_a_slider_or_of_a_handle_is_saved_and_can_be_undone(phone):
    tap_corners(phone, (0.5, 0.5))
    expect(phone.locator("#handles span")).to_have_count(5)
    assert phone.evaluate(TOO_SMALL) == []
    swipe(phone, spot(phone, "#areas", 0.7, 0.7), (0, 55))
    swipe(phone, spot(phone, "#sensitivity"), (66, 5))
    assert phone.saved()["zones"]["porch"] == [*SQUARE[:2], pytest.approx([0.7, 0.9], abs=0.01), SQUARE[3]]
    assert phone.saved()["sensitivity"] == pytest.approx(0.7, abs=0.03)
    phone.locator("#undo").tap()
    assert (phone.saved()["sensitivity"], phone.saved()["zones"] != PLACES["zones"]) == (0.5, True)
    phone.locator("#undo").press("Enter")
    assert phone.saved() == phone.first


def test_a_double_tap_deletes_one_place_and_a_reset_asks_first(phone):
    delete = spot(phone, "[aria-label='Delete porch']")
    for _ in range(2):
        phone.touchscreen.tap(*delete)
    assert list(phone.saved()["zones"]) == ["path"]
    phone.locator("#undo").tap()
    phone.once("dialog", lambda dialog: dialog.dismiss())
    phone.locator("#reset").tap()
    assert phone.saved() == phone.first
    phone.once("dialog", lambda dialog: dialog.accept())
    phone.locator("#reset").press("Enter")
    assert phone.saved()["zones"] == {}
    phone.locator("#undo").press("Enter")
    assert phone.saved() == phone.first


def test_finish_is_on_the_screen_and_refuses_a_row_and_any_area_can_be_removed(phone, daemon):
    daemon.request(SETTINGS, "PATCH", {"ignore": [CORNER, SQUARE]})
    phone.locator("#draw").tap()
    tap_corners(phone, (0.2, 0.8), (0.5, 0.8), (0.8, 0.8))
    for selector in "#finish", "#cancel", "#areas":
        expect(phone.locator(selector)).to_be_in_viewport(ratio=1)
    assert phone.evaluate(TOO_SMALL) == []
    phone.locator("#finish").tap()
    expect(phone.locator("#notice")).to_contain_text("in a row")
    tap_corners(phone, (0.5, 0.5))
    phone.locator("#finish").press("Enter")
    phone.get_by_label("Remove area 2").tap()
    first, drawn = phone.saved()["ignore"]
    assert (first, drawn[3]) == (CORNER, pytest.approx([0.5, 0.5], abs=0.01))
    excuse(phone, 412)


def test_the_first_tap_after_typing_a_name_counts(phone):
    phone.get_by_label("Name of the line gate").fill("way")
    phone.get_by_role("button", name="Reverse").tap()
    assert phone.saved()["lines"] == {"way": PLACES["lines"]["gate"][::-1]}
    expect(phone.locator("#places output").last).to_have_text(re.compile(r"\d+ backward since \d"))


def test_a_drag_and_its_undoing_keep_a_zone_that_someone_else_has_just_added(phone, daemon):
    def add_theirs(route):
        daemon.request(SETTINGS, "PATCH", {"zones": PLACES["zones"] | {"theirs": CORNER[::-1]}})
        route.continue_()

    phone.route("**/settings", add_theirs, times=1)
    tap_corners(phone, (0.5, 0.5))
    swipe(phone, spot(phone, "#areas"), (0, 55))
    zones = phone.saved()["zones"]
    assert (list(zones), zones["porch"][0][1]) == (["porch", "path", "theirs"], pytest.approx(0.5, abs=0.01))
    phone.locator("#undo").tap()
    assert phone.saved()["zones"] == zones | {"porch": SQUARE}
    excuse(phone, 412)


def test_a_refused_change_is_told_until_one_is_saved(phone, daemon):
    file, answers = daemon.folder / "state/door.tuning.json", []
    file.unlink()
    file.mkdir()
    phone.get_by_label("Delete porch").tap()
    expect(phone.locator("#failed")).to_be_visible()
    phone.on("response", lambda reply: reply.url.endswith("/door") and answers.append(reply))
    until(phone, daemon, lambda: len(answers) >= 2)
    file.rmdir()
    expect(phone.locator("#notice")).to_contain_text("was not saved")
    expect(phone.locator("#saved")).to_be_hidden()
    phone.get_by_label("Delete porch").press("Enter")
    expect(phone.locator("#notice")).to_be_hidden()
    expect(phone.locator("#saved")).to_be_visible()
    excuse(phone, 507)


def test_nothing_of_one_camera_stands_under_the_next_ones_name(phone):
    expect(phone.locator("#still")).to_be_visible()
    phone.route("**/api/cameras/yard", lambda _: None)  # its answer is slow
    phone.evaluate("location.hash = 'camera=yard'")
    expect(phone.locator("#name")).to_have_text("yard")
    expect(phone.locator("#places li, #shapes *, #still[src]")).to_have_count(0)
    expect(phone.locator("#draw")).to_be_disabled()
