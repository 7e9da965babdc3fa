"""The page and WebRTC, in real Chromium."""

import re
import shutil
import tomllib
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from support.browsing import until, visit
from support.cameras import image_sender
from support.daemon import Daemon, ircur_command
from support.machine import free_port
from support.videos import picture, write_traffic
from support.views import turned_recording

pytestmark = pytest.mark.release
FRAMES_SHOWN = "document.getElementById('video').getVideoPlaybackQuality().totalVideoFrames"
PREFER = """
const add = RTCPeerConnection.prototype.addTransceiver;
RTCPeerConnection.prototype.addTransceiver = function (...given) {
  const transceiver = add.apply(this, given);
  const codecs = RTCRtpReceiver.getCapabilities("video").codecs;
  const wanted = ["video/CODEC", "video/rtx"];
  transceiver.setCodecPreferences(codecs.filter((codec) => wanted.includes(codec.mimeType)));
  return transceiver;
};
"""


@pytest.fixture
def daemon(tmp_path, clip):
    with Daemon(
        tmp_path, {"door": {"source": clip, "loop": True}, "phone": "whip:"}, "state_dir = false"
    ) as running:
        running.ready("door")
        yield running


def excuse_late_pictures(page):
    """One that was asked for as its camera went down is rightly answered with 503."""
    page.errors[:] = [error for error in page.errors if not re.search(r"/snapshot\.jpg.* 503 ", error)]


@pytest.mark.parametrize("codec", ["VP8", "H264"])
def test_live_frames_keep_arriving_over_whep(page, daemon, codec):
    page.add_init_script(PREFER.replace("CODEC", codec))
    visit(page, daemon, "door")
    for view in ("Mask", "Background"):
        page.get_by_text(view, exact=True).click()
        expect(page.locator("#transport")).to_have_text("Live by WebRTC")
        start = page.evaluate(FRAMES_SHOWN)
        until(page, daemon, lambda start=start: page.evaluate(FRAMES_SHOWN) > start + 20)
    assert page.evaluate("document.getElementById('video').videoWidth") == 160


@pytest.mark.parametrize("codec", ["VP8", "H264"])
def test_the_browsers_camera_goes_in_over_whip_and_may_come_back(page, daemon, codec):
    page.add_init_script(PREFER.replace("CODEC", codec))
    visit(page, daemon, "phone")
    page.locator("#share").click()
    until(page, daemon, lambda: len(daemon.masks("phone")) >= 100, 90)
    assert any(mask.mask.any() for mask in daemon.masks("phone"))
    downs = len(daemon.events("phone", "camera_down"))
    page.get_by_text("Stop sharing").click()
    until(page, daemon, lambda: len(daemon.events("phone", "camera_down")) > downs)
    page.get_by_text("Share this device's camera").click()
    assert daemon.next_masks("phone", 5, 40)
    excuse_late_pictures(page)


def test_a_publisher_that_vanishes_is_a_camera_down(page, daemon):
    page.route("**/api/sessions/*", lambda route: route.fulfill(status=200))  # no goodbye
    visit(page, daemon, "phone")
    page.locator("#share").click()
    daemon.next_masks("phone", 5, 40)
    page.goto("about:blank")
    until(page, daemon, lambda: daemon.metric("camera_up", camera="phone") == 0, 12)
    excuse_late_pictures(page)


def test_a_drawn_polygon_leaves_the_published_masks(page, daemon):
    visit(page, daemon, "door")
    expect(page.locator("#transport")).not_to_be_empty()
    page.locator("#draw").click()
    stage = page.locator("#areas").bounding_box()
    for x, y in (0.008, 0.5), (0.5, 0.5), (0.5, 0.95), (0.008, 0.95), (0.008, 0.5):
        page.mouse.click(stage["x"] + x * stage["width"], stage["y"] + y * stage["height"])
    expect(page.locator("#toml")).to_contain_text("ignore")
    assert len(tomllib.loads(page.locator("#toml").inner_text())["ignore"][0]) == 4
    masks = daemon.next_masks("door", 55)[3:]
    assert not any(mask.mask[:, :79].any() for mask in masks)
    assert any(mask.mask[:, 81:].any() for mask in masks)
    assert {mask.state for mask in masks} == {"ready"}


def test_tuning_works_by_keyboard(page, daemon):
    def settings():
        return daemon.request("/api/cameras/door").json

    visit(page, daemon)
    expect(page.locator(".card").nth(1)).to_contain_text("No publisher")
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#sensitivity-value")).to_have_text("0.50")
    page.locator("#sensitivity").press("ArrowRight")
    page.locator("#draw").press("Enter")
    for key in ("Space", "Shift+ArrowRight", "Space", "Shift+ArrowDown", "Space", "Enter"):
        page.keyboard.press(key)
    page.locator("#freeze").press("Enter")
    until(page, daemon, lambda: settings()["frozen"])
    assert settings()["settings"]["sensitivity"] == 0.52
    assert settings()["settings"]["ignore"] == [[[0.5, 0.5], [0.6, 0.5], [0.6, 0.6]]]
    page.locator("#relearn").press("Enter")
    until(page, daemon, lambda: any(mask.state == "relearning" for mask in daemon.masks("door")))


def test_without_webrtc_a_phone_gets_pictures(page, daemon):
    page.add_init_script("delete window.RTCPeerConnection")
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, daemon, "door")
    expect(page.locator("#transport")).to_have_text("JPEG pictures")
    expect(page.locator("#still")).to_be_visible()
    first = page.locator("#still").get_attribute("src")
    expect(page.locator("#still")).not_to_have_attribute("src", first)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_login_over_https_under_a_prefix_and_names_stay_text(page, tmp_path, pem):
    port, senders, name = free_port(), free_port(), "<img src=x onerror=alert(1)> & ü"
    address, hosts = f"https://127.0.0.1:{port}/home/cameras", set()
    top = f'http = "{port}"\ntoken = "open sesame"\npublic_url = "{address}"\n'
    top += f'tls_certificate = "{pem}"\ntls_key = "{pem}"'
    daemon = Daemon(
        tmp_path, {"pis": {"source": f"zmq+rep://127.0.0.1:{senders}", "timeout_seconds": 60}}, top
    )
    daemon.port = port
    page.on("request", lambda request: hosts.add(request.url.removeprefix("blob:").split("/")[2]))
    with daemon, image_sender(senders) as sender:
        sender.send_image(name, picture(0))
        page.goto(address)
        page.locator("#token").fill("open sesame")
        page.keyboard.press("Enter")
        page.get_by_text(f"pis:{name}").click()
        expect(page.locator("#name")).to_have_text(f"pis:{name}")
        expect(page.locator("#transport")).not_to_be_empty()
        page.reload()
        assert "sesame" not in page.url + daemon.log() + page.evaluate("document.cookie")
        page.locator("#log-out").click()
        expect(page.locator("#login")).to_be_visible()
        page.errors[:] = [error for error in page.errors if " 401 " not in error]  # what was under way
    assert hosts == {f"127.0.0.1:{port}"}


WATCH_BRIEFLY = """async (count) => {
  const { connect } = await import("./static/webrtc.js");
  for (let viewer = 0; viewer < count; viewer++) {
    const control = new AbortController();
    let track;
    const receive = (peer) => ({ track } = peer.addTransceiver("video", { direction: "recvonly" }).receiver);
    await connect("api/cameras/door/whep", receive, control.signal);
    const frame = await new MediaStreamTrackProcessor({ track }).readable.getReader().read();
    frame.value.close();
    control.abort();
  }
}"""


def test_memory_is_back_after_fifty_viewers(page, daemon):
    hub = psutil.Process(daemon.process.pid)

    def after(viewers):
        page.evaluate(WATCH_BRIEFLY, viewers)
        daemon.next_masks("door", 15)
        return hub.memory_info().rss, hub.num_fds()

    page.goto(f"http://127.0.0.1:{daemon.port}/#camera=phone")
    (memory, files), (later_memory, later_files) = after(10), after(50)
    assert later_memory - memory < 10e6
    assert later_files <= files + 4  # the browser's own connections


@pytest.mark.parametrize("width", [1280, 360])
def test_zones_and_lines_are_drawn_named_moved_counted_and_deleted(page, daemon, width):
    def settings():
        return daemon.request("/api/cameras/door").json["settings"]

    def at(x, y):
        page.locator("#areas").scroll_into_view_if_needed()
        stage = page.locator("#areas").bounding_box()
        return stage["x"] + x * stage["width"], stage["y"] + y * stage["height"]

    page.set_viewport_size({"width": width, "height": 800})
    visit(page, daemon, "door")
    expect(page.locator("#unsaved")).to_be_visible()
    drawn = {
        "zone": [(0.5, 0.6), (0.8, 0.6), (0.8, 0.95), (0.5, 0.95), (0.5, 0.6)],
        "line": [(0.3, 0.4), (0.3, 0.97)],
    }
    for kind, corners in drawn.items():
        page.locator(f"#draw-{kind}").click()
        for corner in corners:
            page.mouse.click(*at(*corner))
        page.keyboard.type(f"<b>{kind}")
        page.keyboard.press("Enter")
    until(
        page,
        daemon,
        lambda: (list(settings()["zones"]), list(settings()["lines"])) == (["<b>zone"], ["<b>line"]),
    )
    page.mouse.move(*at(0.6, 0.7))
    page.mouse.down()
    page.mouse.move(*at(0.7, 0.7), steps=3)
    page.mouse.up()
    until(page, daemon, lambda: settings()["zones"]["<b>zone"][0] == pytest.approx([0.6, 0.6], abs=0.01))
    expect(page.locator("#places output").last).to_have_text(re.compile(r"[1-9]\d* forward, 0 backward"))
    entered = page.locator("#events li", has_text="entered <b>zone").first
    expect(entered.locator("img")).to_have_js_property("naturalWidth", 160)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    page.get_by_label("Delete <b>zone").click()
    until(page, daemon, lambda: not settings()["zones"])
    page.once("dialog", lambda dialog: dialog.accept())
    page.locator("#reset").click()
    expect(page.locator("#places li")).to_have_count(0)


def test_clips_are_listed_and_played_behind_the_token(page, tmp_path, clip):
    (tmp_path / "token").write_text("a long enough secret")
    camera = {"source": clip, "loop": True, "clips": True}
    with Daemon(tmp_path, {"door": camera}, 'token_file = "token"') as daemon:
        name = Path(daemon.until(lambda: daemon.events("door", "clip"), 90)[0].file).name
        assert daemon.request(f"/api/cameras/door/clips/{name}").status == 401
        page.set_extra_http_headers({"Authorization": "Bearer a long enough secret"})
        visit(page, daemon, "door")
        page.locator("#clips button").last.click()
        until(page, daemon, lambda: page.evaluate("document.getElementById('clip').currentTime") > 1)
        page.goto("about:blank")


def test_a_scans_report_needs_no_network_and_links_its_clips(page, tmp_path, clip):
    shutil.copy(clip, tmp_path / "<i>#1 ?.mp4")
    ircur_command("scan", ".", "--clips=my clips", "--report=out/report.html", cwd=tmp_path)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "out/report.html").as_uri())
    expect(page.locator("h2")).to_have_text("<i>#1 ?.mp4 1 event")
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth)") == [160, 160]
    assert len([url for url in asked if not url.startswith("data:")]) == 1
    page.get_by_text("clip", exact=True).click()
    expect(page.locator("video")).to_have_js_property("videoWidth", 160)
    (saved,) = tmp_path.glob("my clips/**/*.mp4")
    for spoil, words, downloads in (
        (lambda: write_traffic(saved, 1, codec="mpeg4"), "clip cannot be played", 1),
        (saved.unlink, "clip is gone:", 0),
    ):
        spoil()
        page.reload()
        page.get_by_text("clip", exact=True).click()
        expect(page.locator("#failure")).to_contain_text(words)
        expect(page.get_by_role("link", name="Download the clip")).to_have_count(downloads)
    page.errors[:] = [error for error in page.errors if "FILE_NOT_FOUND" not in error]


def test_a_turned_camera_shows_both_views_until_the_new_one_is_accepted(page, tmp_path):
    door = {"source": turned_recording(tmp_path / "turned.mkv", 2, 120), "loop": True, "tamper_seconds": 1}
    with Daemon(tmp_path, {"door": door}) as daemon:
        daemon.ready("door")
        visit(page, daemon)
        expect(page.locator(".card .badge")).to_have_text("Turned away")
        page.locator(".card").click()
        for view in ("#known-view", "#present-view"):
            expect(page.locator(view)).to_have_js_property("naturalWidth", 320)
        page.get_by_role("button", name="Accept the new view").click()
        expect(page.locator("#tampering")).to_be_hidden()
        expect(page.locator("#events")).to_contain_text("No longer turned away")
        page.goto("about:blank")
