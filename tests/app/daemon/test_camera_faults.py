"""What cameras and subscribers do to a daemon. In every case the other camera misses nothing."""

import itertools
import signal
import socket
import time

import numpy as np
import psutil
import pytest
import zmq

from support.cameras import PASSWORD, RtspCamera, image_sender, lossy_link, mjpeg_camera
from support.daemon import Daemon
from support.machine import free_port
from support.videos import picture, write_traffic, write_video

pytestmark = pytest.mark.release


def test_a_camera_absent_killed_and_frozen(tmp_path, long_clip, bystander):
    camera = RtspCamera(long_clip)
    with Daemon(tmp_path, {"door": camera.url, "other": bystander}) as daemon:

        def becomes(up):
            daemon.until(lambda: daemon.metric("camera_up", camera="door") == up, 10)

        daemon.next_masks("other", 9, 90)
        assert (daemon.metric("camera_up", camera="door"), daemon.request("/healthz").status) == (0, 200)
        with camera:
            daemon.next_masks("door", seconds=10)
            daemon.until(lambda: daemon.events("door", "motion_start"))
        becomes(0)
        daemon.next_masks("other", 9)
        with camera:
            daemon.next_masks("door", seconds=10)
            camera.process.send_signal(signal.SIGSTOP)
            becomes(0)
            daemon.next_masks("other", 24)
            camera.process.send_signal(signal.SIGCONT)
            daemon.next_masks("door", seconds=10)
            daemon.assert_missed_nothing("other")
            changes = [line.split()[3] for line in daemon.log().splitlines() if " door: " in line]
            assert [word for word in changes if word in ("down:", "up")] == ["down:", "up"] * 3
            assert daemon.metric("reconnects_total", camera="door") == 2
        events = daemon.events("door", "motion_start", "motion_end", "camera_down", "camera_up")
        story = [event.type for event in events]
        assert story[story.index("motion_start") :][:4] == [
            "motion_start",
            "motion_end",
            "camera_down",
            "camera_up",
        ]


def test_a_wrong_password_or_path_is_named_and_retried_slowly(tmp_path, long_clip, bystander):
    with RtspCamera(long_clip, auth="digest") as locked, RtspCamera(long_clip) as other:
        login = {"source": locked.url, "username": "admin", "password": PASSWORD[:-1]}
        with Daemon(tmp_path, {"login": login, "path": other.url + "/../main", "other": bystander}) as daemon:
            daemon.next_masks("other", 24, 90)
            reasons = {camera["name"]: camera["reason"] for camera in daemon.request("/api/cameras").json}
            assert "check the username and password" in reasons["login"]
            assert "no stream at that path" in reasons["path"]
            assert locked.said().count("connection") == 1
            daemon.assert_missed_nothing("other")


@pytest.mark.parametrize(("codec", "harm"), [("h264", "lost"), ("h264", "garbled"), ("h265", "lost")])
def test_damaged_frames_show_no_motion(tmp_path, bystander, codec, harm):
    rng, counter = np.random.default_rng(0), itertools.count()
    grainy = (
        (picture(0, (320, 240)) + rng.normal(0, 4, (240, 320, 1))).clip(0, 255).astype(np.uint8)
        for _ in range(400)
    )
    file = write_video(tmp_path / "empty.mp4", grainy, f"libx{codec[1:]}", fps=20)
    harming = False

    def spoil(packet):
        if not harming or len(packet) < 200 or next(counter) % 11:
            return packet
        return None if harm == "lost" else packet[:40] + rng.bytes(len(packet) - 40)

    with (
        RtspCamera(file, codec) as camera,
        lossy_link(camera.port, spoil) as port,
        Daemon(tmp_path, {"door": f"rtsp://127.0.0.1:{port}/stream", "other": bystander}) as daemon,
    ):
        daemon.ready("door")
        harming = True
        daemon.next_masks("door", 100)
        harming = False
        assert not daemon.next_masks("door", 45)[-1].header.get("damaged")
        assert daemon.metric("frames_damaged_total", camera="door") > 0
        assert not daemon.events("door", "motion_start", "scene_change")
        assert not any(mask.boxes for mask in daemon.masks("door"))
        daemon.assert_missed_nothing("other")


def test_a_new_resolution_shows_no_motion(tmp_path, bystander):
    size = (160, 120)
    with (
        mjpeg_camera(frame=lambda t: picture(0, size)) as url,
        Daemon(tmp_path, {"door": url, "other": bystander}) as daemon,
    ):
        daemon.ready("door")
        size = (320, 200)
        last = daemon.next_masks("door", 20)[-1]
        assert (last.mask.shape, last.state) == ((200, 320), "ready")
        assert len(daemon.events("door", "scene_change")) == 1
        assert not any(mask.foreground_fraction for mask in daemon.masks("door"))
        daemon.assert_missed_nothing("other")


def test_when_frames_come_too_fast_the_newest_wins(tmp_path, bystander):
    port, frame = free_port(), picture(0, (960, 540))[..., 0] / np.float32(255)
    cameras = {"fast": {"source": f"zmq+rep://127.0.0.1:{port}", "ignore_msg": True}, "other": bystander}
    with Daemon(tmp_path, cameras) as daemon, image_sender(port) as sender:
        daemon.ready("other")
        count, end = 0, time.monotonic() + 4
        while time.monotonic() < end:
            sender.send_image(count, frame)
            count += 1
        daemon.until(lambda: daemon.masks("fast")[-1].msg == count - 1)
        masks = daemon.masks("fast")
        daemon.until(lambda: daemon.metric("frames_dropped_total", camera="fast") == count - len(masks) > 0)
        assert all(mask.seq == mask.msg for mask in masks)
        assert np.median([mask.published_at - mask.received_at for mask in masks[-10:]]) < 0.5
        daemon.assert_missed_nothing("other")


def test_max_fps_skips_and_does_not_drop(tmp_path):
    file = write_traffic(tmp_path / "a.mp4", 4, fps=30)
    with Daemon(tmp_path, {"door": {"source": file, "loop": True, "max_fps": 3}}) as daemon:
        steps = np.diff([mask.seq for mask in daemon.next_masks("door", 10, 90)])
        assert 8 <= np.median(steps) <= 12
        assert daemon.metric("frames_dropped_total", camera="door") == 0
        assert daemon.metric("frames_skipped_total", camera="door") > 60


def test_a_subscriber_that_stops_reading_costs_nothing(tmp_path, bystander):
    port, frame = free_port(), picture(0, (1280, 720))[..., 0].copy()
    cameras = {"large": {"source": f"zmq+rep://127.0.0.1:{port}", "ignore_msg": True}, "other": bystander}
    with Daemon(tmp_path, cameras) as daemon, image_sender(port) as sender, zmq.Context() as context:
        stalled = context.socket(zmq.SUB)
        stalled.rcvhwm, stalled.rcvbuf, stalled.linger = 1, socket.SOMAXCONN, 0
        stalled.subscribe(b"")
        stalled.connect(daemon.endpoint)
        daemon.ready("other")

        def memory_after(masks):
            for _ in range(masks):
                before = len(daemon.messages)
                sender.send_image(None, frame)
                deadline = time.monotonic() + 20
                while not any(
                    each.camera == "large" and each.kind == "mask" for each in daemon.messages[before:]
                ):
                    assert time.monotonic() < deadline
                    time.sleep(0.002)
            return psutil.Process(daemon.process.pid).memory_info().rss

        full = memory_after(400)
        assert memory_after(300) - full < 10e6  # those masks are 35 MB
        assert [mask.seq for mask in daemon.masks("large")] == list(range(700))
        daemon.assert_missed_nothing("other")
        stalled.close()
