"""A person alerts and a cat does not, and a detector that fails costs no visitor and no mask."""

import base64
import json

import cv2
import numpy as np
import pytest

from support.broker import Mosquitto
from support.daemon import Daemon, ircur_command
from support.detector import RED, DetectionServer, write_visitors
from support.machine import free_port
from support.scanning import scan
from support.videos import read_video, write_traffic
from support.webhook import receiver

PLACES = {"zones.right": [[0.5, 0], [1, 0], [1, 1], [0.5, 1]], "lines.gate": [[0.4, 0], [0.4, 1]]}


@pytest.fixture(scope="module")
def door(media):
    return {"source": write_visitors(media / "visitors.mp4"), "loop": True, "labels": ["person"], **PLACES}


def test_only_a_person_reaches_the_zones_the_counts_and_the_webhook(tmp_path, door):
    empty = {"source": write_traffic(tmp_path / "empty.mp4", traffic=False), "loop": True}
    (tmp_path / "key").write_text(" hunter2 \r\n", "utf-16")
    with DetectionServer() as server, Mosquitto(tmp_path) as broker, receiver(iter([])) as (url, posts):
        hook = {"webhook": url, "webhook_events": ["Zone_Enter"], "webhook_snapshot": True}
        top = f'{server.table}api_key_file = "key"\n{broker.table}'
        with Daemon(tmp_path, {"door": door | hook, "empty": empty}, top) as daemon:
            daemon.until(lambda: daemon.events("door", "zone_exit") and posts, 60)
            counts = [
                daemon.metric(f"detector_{name}_total", camera="empty") for name in ("requests", "failures")
            ]
            assert (counts, daemon.metric("detector_seconds_count", camera="door") >= 2) == ([0, 0], True)
            shown = b"".join(daemon.request(path).body for path in ("/metrics", "/api/cameras/door"))
            assert daemon.stop() == 0
        crossings = broker.retained()["ircur/door/line/gate/forward"]
    labels = {each.object: each.label for each in daemon.events("door", "object_label")}
    assert (set(labels.values()), len(labels)) == (
        {"person", "cat"},
        len(daemon.events("door", "object_label")),
    )
    assert len(server.forms) <= len({each["id"] for mask in daemon.masks("door") for each in mask.objects})
    assert {each.label for each in daemon.events("door", "zone_enter", "zone_exit", "line_cross")} == {
        "person"
    }
    assert int(crossings) == len(daemon.events("door", "line_cross")) > 0
    assert {each["label"] for mask in daemon.masks("door") for each in mask.objects} == {
        None,
        "person",
        "cat",
    }
    assert (server.forms[0]["api_key"], "hunter2" in shown.decode() + daemon.log()) == (b"hunter2", False)
    assert {event["type"] for *_, event in posts} == {"zone_enter"}
    x, y, width, height = posts[0][2]["box"]
    snapshot = cv2.imdecode(np.frombuffer(base64.b64decode(posts[0][2]["snapshot"]), np.uint8), 1)
    assert snapshot[y + height // 2, x + width // 2].tolist() == pytest.approx(RED, abs=15)


def test_while_the_detector_hangs_or_fails_events_go_out_without_a_label(tmp_path, door):
    with DetectionServer("hang") as server, Daemon(tmp_path, {"door": door}, server.table) as daemon:
        daemon.until(lambda: len(daemon.events("door", "line_cross")) >= 2, 60)
        server.closing.set()
        daemon.until(lambda: daemon.metric("detector_failures_total", camera="door") >= 2)
        daemon.assert_missed_nothing("door")
    for event in daemon.events("door", "line_cross")[:2]:
        assert (event.label, 1.8 < event.published_at - event.time < 3) == (None, True)
    assert max(mask.published_at - mask.received_at for mask in daemon.masks("door")) < 1
    assert daemon.log().count("events go out without a label") == 1


def test_check_tries_the_detector(tmp_path):
    def checked(table):
        (tmp_path / "a.toml").write_text(f'{table}[cameras.a]\nsource = "whip:"\nlabels = ["person"]')
        done = ircur_command("check", tmp_path / "a.toml")
        assert (done.returncode, "hunter2" in done.stdout + done.stderr) == (1, False)
        return done.stdout + done.stderr

    with DetectionServer(401) as server:
        assert "status 401; check its api_key" in checked(f'{server.table}api_key = "hunter2"\n')
    assert "cannot be reached" in checked(f'[detector]\nurl = "http://a:hunter2@127.0.0.1:{free_port()}"\n')
    assert "labels needs a detector" in checked("")


def test_a_scan_counts_only_people_or_everything_if_the_detector_fails(tmp_path, door):
    def scanned(server):
        flags = (
            "--line=gate=[[0.4,0],[0.4,1]]",
            "--label=person",
            "--json=a.json",
            "--report=a.html",
            "--csv=a.csv",
        )
        done = ircur_command(
            "scan", door["source"], f"--detector={server.url}", *flags, "--overwrite", cwd=tmp_path
        )
        (event,) = json.loads((tmp_path / "a.json").read_text())["events"]
        crossings = [each["label"] for each in event["details"] if each["type"] == "line_cross"]
        return done.returncode, event["labels"], crossings

    with DetectionServer() as server:
        assert (scanned(server), len(server.forms)) == ((0, ["cat", "person"], ["person"]), 2)
        server.fault = 500
        assert scanned(server) == (1, [], [None, None])
        whole = {"x_min": 0, "y_min": 0, "x_max": 99, "y_max": 99, "confidence": 1}
        server.fault = json.dumps({"predictions": [{"label": "=<b>"} | whole]}).encode()
        assert scanned(server) == (0, ["=<b>"], [])
    assert (
        "=&lt;b&gt;" in (tmp_path / "a.html").read_text(),
        "'=<b>" in (tmp_path / "a.csv").read_text(),
    ) == (True, True)


def test_a_scan_labels_stills(tmp_path, door):
    for index, frame in enumerate(read_video(door["source"])[:35:5]):
        cv2.imwrite(str(tmp_path / f"{index}.png"), frame)
    with DetectionServer() as server:
        flags = f"--detector={server.url}", "--label=cat", "--zone=all=[[0,0],[1,0],[1,1],[0,1]]"
        details = [each for event in scan(tmp_path, ".", *flags)[1] for each in event["details"]]
    assert {(each["type"], each["label"]) for each in details} == {
        ("object_label", "cat"),
        ("object_label", "person"),
        ("zone_enter", "cat"),
    }


def test_a_label_that_comes_after_the_entry_reaches_it_in_the_history_and_in_a_scan(tmp_path, door):
    """The zone is at the frame's edge, so the visitor is in it before they are shown to the detector."""
    zone = [[0, 0.5], [0.3, 0.5], [0.3, 1], [0, 1]]
    camera = {"source": door["source"], "loop": True, "zones.edge": zone}
    with DetectionServer() as server:
        with Daemon(tmp_path, {"door": camera}, server.table) as daemon:
            search = "/api/events?type=zone_enter&zone=edge&label=person"
            found = daemon.until(lambda: daemon.request(search).json["events"], 60)[-1]
        (event,) = scan(tmp_path, door["source"], f"--detector={server.url}", f"--zone=edge={zone}")[1]
    assert [each.label for each in daemon.events("door", "zone_enter") if each.id == found["id"]] == [None]
    assert [each["label"] for each in event["details"] if each["type"] == "zone_enter"] == ["person"]
