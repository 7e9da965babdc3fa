"""Finding an event among all cameras', and playing its clip."""

import csv
import shutil
import time
from contextlib import closing
from datetime import datetime

import cv2
import pytest
from playwright.sync_api import expect

from ircur.adapters.clips.store import ClipStore
from ircur.adapters.history.database import Database
from ircur.adapters.history.trimming import Limits
from ircur.daemon.link import stamp
from support.browsing import until, visit
from support.daemon import Daemon
from support.videos import picture, write_traffic

NOW, JPEG = time.time(), cv2.imencode(".jpg", picture(3))[1].tobytes()


def keep(folder, moment, clip=None, **fields):
    event = {"camera": "door", "type": "zone_enter", "zone": "porch", "object": 1} | fields | stamp(moment)
    with closing(Database(folder / "state/history.sqlite", Limits("a", 1e9, 1e9))) as database:
        database.add(event, JPEG)
        database.name_clip(clip, {event["id"]: 3.5})


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, clip, bystander):
    folder = tmp_path_factory.mktemp("events")
    store = ClipStore(folder / "clips", 1e9)
    makers = {
        "person": lambda path: shutil.copy(clip, path),
        "foreign": lambda path: write_traffic(path, 1, codec="mpeg4"),
        "gone": lambda path: path.with_suffix(".json").unlink(),
    }
    for age, (label, make) in enumerate(makers.items(), 1):
        store.describe(
            path := store.new_path("shed", ".mp4", NOW - age),
            {"camera": "shed", "start": NOW, "end": None},
            None,
        )
        make(path)
        keep(folder, NOW - age, path.name, camera="shed", label=label)
    for number in range(45):
        keep(folder, NOW - 3 * 86_400, label="<b>cat", object=number)
    cameras = {
        "door": bystander | {"motion_seconds": 60},
        "drive": {"source": "whip:", "timeout_seconds": 3600},
    }
    with Daemon(folder, cameras, 'state_dir = "state"') as daemon:
        yield daemon


@pytest.fixture
def phone(phone, daemon):
    visit(phone, daemon)
    phone.get_by_role("link", name="Events").tap()
    expect(phone.locator("#events li")).to_have_count(40)
    return phone


def test_events_are_filtered_paged_and_downloaded(phone):
    expect(phone.locator("#events img").first).to_have_js_property("naturalWidth", 160)
    phone.locator("[name=label]").select_option("<b>cat")
    phone.get_by_text("Show older events").tap()
    expect(phone.locator("#events li", has_text="<b>cat entered porch")).to_have_count(45)
    with phone.expect_download() as download:
        phone.get_by_text("Download as CSV").tap()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [row["object"] for row in rows] == [str(number) for number in reversed(range(45))]
    phone.locator("[name=from]").fill(f"{datetime.fromtimestamp(NOW - 2 * 86_400):%F}")
    expect(phone.locator("#no-events")).to_be_visible()
    phone.locator("[name=label]").select_option("")
    phone.reload()
    expect(phone.locator("#events li", has_text="entered porch")).to_have_count(3)
    assert phone.evaluate("document.documentElement.scrollWidth") == 390


def test_one_tap_plays_from_the_moment_or_says_why_not_and_the_list_holds_still(phone, daemon):
    keep(daemon.folder, time.time(), label="fox", type="line_cross", line="gate", direction="forward")
    before = phone.locator("#events").inner_text()
    phone.get_by_text("Person entered porch").tap()
    until(phone, daemon, lambda: phone.evaluate("document.getElementById('clip').played.length"))
    assert phone.evaluate("document.getElementById('clip').played.start(0)") == pytest.approx(3, abs=0.1)
    for label, words, downloads in ("Foreign", "cannot play", 1), ("Gone", "is gone", 0):
        phone.locator("#close-player").tap()
        phone.get_by_text(f"{label} entered porch").tap()
        expect(phone.locator("#unplayable")).to_contain_text(words)
        expect(phone.get_by_role("link", name="Download the clip")).to_have_count(downloads)
    phone.locator("#close-player").tap()
    expect(phone.locator("#newer")).to_be_visible()
    assert phone.locator("#events").inner_text() == before
    phone.locator("#newer").tap()
    expect(phone.locator("#events")).to_contain_text("Fox crossed gate")
    phone.errors[:] = [error for error in phone.errors if " 404 " not in error]


def test_the_overview_is_searched_puts_trouble_first_and_leads_to_a_removed_cameras_clips(phone, daemon):
    daemon.next_masks("door", 1, 60)
    phone.get_by_role("link", name="Cameras").tap()
    expect(phone.locator(".card strong")).to_have_text(["door", "drive"])
    phone.get_by_text("need attention first").tap()
    expect(phone.locator(".card strong")).to_have_text(["drive", "door"])
    phone.locator("#search").fill(" DO")
    expect(phone.locator(".card strong")).to_have_text(["door"])
    phone.locator("#search").fill("")
    phone.get_by_role("link", name="shed").tap()
    expect(phone.locator("#clips li")).to_have_count(2)
    phone.errors[:] = [error for error in phone.errors if " 404 " not in error]
