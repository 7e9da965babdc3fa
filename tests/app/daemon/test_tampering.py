"""Tampering reaches people by every way."""

import json
import queue

import cv2
import numpy as np
import pytest

from ircur.daemon.worker.saver import Saver
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from ircur.stream.settings import Settings
from support.broker import Mosquitto
from support.daemon import Daemon, ircur_command
from support.scenes import footage
from support.views import turned_recording


def test_a_turned_camera_is_told_everywhere_also_after_a_restart_until_it_is_accepted(tmp_path):
    door = {"source": turned_recording(tmp_path / "turned.mkv", 2, 120), "loop": True, "tamper_seconds": 1}
    with Mosquitto(tmp_path) as broker, broker.listening() as client:

        def told():
            return [each.payload for each in client.heard if each.topic == "ircur/door/tampering"]

        with Daemon(tmp_path, {"door": door}, f'state_dir = "state"\n{broker.table}') as daemon:
            (start,) = daemon.until(lambda: daemon.events("door", "tamper_start"), 60)
            assert (start.kind, start.header["kind"]) == ("event", "moved")
            daemon.until(lambda: any(each.tampering == "moved" for each in daemon.events("door", "status")))
            daemon.until(lambda: told() == [b"OFF", b"ON"])
            assert [
                daemon.metric("camera_tampered", camera="door", kind=kind) for kind in ("moved", "covered")
            ] == [1, 0]
            assert daemon.stop() == 0
            daemon.until(lambda: daemon.events("door", "tamper_end"))

            daemon.configure({"door": door | {"source": turned_recording(tmp_path / "still.mkv", -1, 4)}})
            daemon.start()
            daemon.until(lambda: len(daemon.events("door", "tamper_start")) == 2, 60)
            known, present = (
                cv2.imdecode(
                    np.frombuffer(
                        daemon.request(f"/api/cameras/door/snapshot.jpg?view={view}").body, np.uint8
                    ),
                    0,
                )
                for view in ("known", "picture")
            )
            assert cv2.absdiff(known, present).mean() > 15

            daemon.request("/api/cameras/door/relearn", "POST")
            daemon.until(lambda: len(daemon.events("door", "tamper_end")) == 2 and told()[-1] == b"OFF")
            assert [each.reason for each in daemon.events("door", "tamper_end")] == [
                "camera_down",
                "accepted",
            ]
            assert daemon.request("/api/cameras/door").json["tampering"] is None
            assert daemon.metric("camera_tampered", camera="door", kind="moved") == 0
        sensor = json.loads(broker.retained()["homeassistant/binary_sensor/ircur_door/tampering/config"])
    assert (sensor["device_class"], sensor["state_topic"]) == ("tamper", "ircur/door/tampering")


@pytest.mark.parametrize("earlier", [None, b"an earlier checkpoint"])
def test_a_stop_while_it_relearns_keeps_the_view_and_replaces_no_checkpoint(tmp_path, earlier):
    engine, saver, path = Engine(Settings()), Saver(tmp_path, lambda *_: None), tmp_path / "door.ircur"
    for t, frame, _ in footage(2.3, disturb=lambda picture, t: picture[::-1] if t > 2 else picture):
        engine.process(frame, t)
    assert engine.state == "relearning"
    if earlier:
        path.write_bytes(earlier)
    saver.save("door", engine, last=True)
    saver.finish()
    if earlier:
        assert path.read_bytes() == earlier
    else:
        assert np.array_equal(Engine.load(path).known_view(), engine.known_view())


def test_a_scan_lists_the_stretch(tmp_path):
    video, listing, report = (
        turned_recording(tmp_path / "turned.mkv", 5, 30),
        tmp_path / "a.json",
        tmp_path / "a.html",
    )
    done = ircur_command("scan", video, "--json", listing, "--report", report)
    (stretch,) = json.loads(listing.read_text())["tampering"]
    assert (stretch["kind"], 4.5 < stretch["start"] < 7, stretch["end"] > 29) == ("moved", True, True)
    assert all("moved from 0:00:0" in text for text in (done.stdout, report.read_text()))
    assert "moved" not in ircur_command("scan", video, "--tamper-seconds", "false").stdout


def test_a_newer_checkpoint_is_left_in_place_until_it_is_moved_away(tmp_path, monkeypatch, caplog):
    engine, path = Engine(Settings()), tmp_path / "door.ircur"
    for t, frame, _ in footage(2):
        engine.process(frame, t)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "VERSION", 99)
        archive.write(path, *engine.contents(whole=False))
    newer, counted = path.read_bytes(), queue.Queue()
    saver = Saver(tmp_path, lambda _, name: counted.put(name))
    saver.resume("door", engine)
    saver.save("door", engine)
    assert [counted.get(timeout=20) for _ in range(2)] == ["checkpoint_failures"] * 2
    assert (path.read_bytes() == newer, "newer than" in caplog.text) == (True, True)
    path.unlink()
    saver.save("door", engine, last=True)
    saver.finish()
    assert Engine.load(path).state == "ready"
