"""Events, their pictures and their clips outlast a kill, and even their camera."""

import csv
import json
from datetime import datetime
from urllib.parse import quote

import cv2
import numpy as np
import pytest

from ircur.adapters.clips.store import ClipStore
from support.broker import Mosquitto
from support.daemon import Daemon
from support.detector import RED
from support.videos import picture, read_video, write_video

ZONE = "=1+1, Tür"


def approach(now):
    """Someone comes closer from 2 s to 4 s."""
    image, side = picture(0), round(16 + (now - 2) * 24)
    if 2 <= now < 4:
        left = round(10 + (now - 2) * 40)
        image[110 - side : 110, left : left + side] = RED
    return image


def red_pixels(image):
    image = cv2.imdecode(np.frombuffer(image, np.uint8), 1) if isinstance(image, bytes) else image
    return int((np.abs(image.astype(int) - RED).max(axis=2) < 30).sum())


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """It has seen one visit, was killed, and now runs without that camera."""
    folder = tmp_path_factory.mktemp("kept")
    source = write_video(folder / "approach.mp4", (approach(index / 10) for index in range(300)))
    door = {
        "source": source,
        "loop": True,
        "clips": True,
        f'zones."{ZONE}"': [[0.5, 0], [1, 0], [1, 1], [0.5, 1]],
    }
    with (
        Mosquitto(folder) as broker,
        broker.listening() as client,
        Daemon(folder, {"door": door}, f'state_dir = "state"\n{broker.table}') as daemon,
    ):
        daemon.until(lambda: daemon.events("door", "clip"), 60)
        daemon.next_masks("door", 10)
        daemon.process.kill()
        daemon.process.wait()
        daemon.latest = {each.topic: each.payload for each in client.heard}
        daemon.configure({"phone": {"source": "whip:", "timeout_seconds": 3600}})
        yield daemon.start()


def found(daemon, query):
    return daemon.request(f"/api/events?{query}").json["events"]


def test_the_history_has_each_published_event_once_and_in_order(daemon):
    told = [
        each
        for each in daemon.messages
        if (each.kind, each.camera) == ("event", "door") and each.type != "status"
    ]
    kept, cursor = [], ""
    while cursor is not None:
        page = daemon.request(f"/api/events?camera=door&type=&limit=2&cursor={cursor}").json
        kept, cursor = kept + page["events"], page["next"]
    assert [(each["id"], each["time"]) for each in kept[::-1]] == [(each.id, each.time) for each in told]
    (entry,) = found(daemon, f"zone={quote(ZONE)}&type=zone_enter&type=clip")
    assert entry in found(daemon, f"after={entry['time']}")
    assert entry not in found(daemon, f"before={entry['time']}")


def test_an_event_names_its_clip_and_the_moment_in_it(daemon, tmp_path):
    events = {each["type"]: each for each in found(daemon, "camera=door")}
    entry = events["zone_enter"]
    assert {events[kind]["clip"] for kind in ("motion_start", "zone_exit", "motion_end", "clip")} == {
        entry["clip"]
    }
    assert daemon.request("/api/clips").json == ["door"]
    (tmp_path / "a.mp4").write_bytes(daemon.request(f"/api/cameras/door/clips/{entry['clip']}").body)
    frame = read_video(tmp_path / "a.mp4")[round(10 * entry["clip_seconds"])]
    snapshot = daemon.request(f"/api/events/{entry['id']}/snapshot.jpg").body
    assert red_pixels(frame) == pytest.approx(red_pixels(snapshot), rel=0.07)


def test_a_motions_picture_is_true_and_of_a_better_moment_than_its_first(daemon):
    (motion,) = found(daemon, "type=motion_start")
    snapshot = daemon.request(f"/api/events/{motion['id']}/snapshot.jpg").body
    assert red_pixels(snapshot) > 0.7 * red_pixels(approach(3.9)) > 2 * np.prod(motion["boxes"][0][2:])
    beside_the_clip = daemon.request(f"/api/cameras/door/clips/{motion['clip'].replace('mp4', 'jpg')}").body
    assert snapshot == beside_the_clip == daemon.latest["ircur/door/snapshot"]


def test_a_download_has_local_times_and_no_formula(daemon):
    reply = daemon.request("/api/events.csv?type=zone_enter&time_zone=Asia/Kolkata")
    (row,), (entry,) = (
        csv.DictReader(reply.body.decode("utf-8-sig").splitlines()),
        found(daemon, "type=zone_enter"),
    )
    assert (row["zone"], row["id"], row["time"][-6:]) == (f"'{ZONE}", entry["id"], "+05:30")
    assert datetime.fromisoformat(row["time"]).timestamp() == int(entry["time"])


def test_every_clip_can_be_reached(daemon):
    store = ClipStore(daemon.folder / "clips")
    paths = [store.new_path("gone", ".mp4", 1767225600 + 60 * minute) for minute in range(230)]
    for path in paths:
        store.describe(path, {"camera": "gone"}, None)
    names = [""]
    while clips := daemon.request(f"/api/cameras/gone/clips?before={names[-1]}").json:
        names += [clip["file"] for clip in clips]
    assert names[:0:-1] == [path.name for path in paths]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("events?limit=1001", 400, "from 1 to 1000"),
        ("events?after=yesterday", 400, "Unix seconds"),
        ("events?before=nan", 400, "Unix seconds"),
        ("events?cursor=0x1p9999_1", 400, "`next`"),
        ("events?lable=cat", 400, "label"),
        ("events?" + "zone=a&" * 101, 400, "at most 100"),
        ("events.csv?time_zone=../a", 400, "Europe/Paris"),
        ("events?label=%27%20OR%201--%00%ED%A0%80%FF", 200, '"events": []'),
        ("events/%27%ED%A0%80/snapshot.jpg", 404, "no such snapshot"),
        ("cameras/door/clips?before=a", 400, "`file`"),
        ("cameras/..%2Fstate/clips", 404, "no such camera"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_told_why(daemon, path, status, words):
    reply = daemon.request(f"/api/{path}")
    assert (reply.status, words in json.dumps(reply.json)) == (status, True)
    assert daemon.metric("history_failures_total") == 0
