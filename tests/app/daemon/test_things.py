"""What is left or taken reaches people by every way."""

import base64
import csv
import json

import cv2
import numpy as np
import pytest

from support.broker import Mosquitto
from support.daemon import Daemon
from support.scanning import scan
from support.scenes import PARCEL, courier, footage, parcel
from support.videos import write_video
from support.webhook import receiver

STEP = [[0.55, 0.6], [0.8, 0.6], [0.8, 1], [0.55, 1]]
THINGS = "object_abandoned", "object_removed"


def recording(path, seconds, *actors):
    return write_video(path, (frame for _, frame, _ in footage(seconds, *actors, fps=10)))


def halves_with_the_parcel(jpeg):
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    is_its_colour = np.abs(picture - np.array([150, 200, 30])).max(axis=2) < 30
    return [bool(half.sum() > 100) for half in np.array_split(is_its_colour, 2, axis=1)]


@pytest.mark.release
def test_a_parcel_is_told_everywhere_and_only_once_through_a_restart(tmp_path):
    with Mosquitto(tmp_path) as broker, broker.listening() as client, receiver(iter(())) as (url, posts):
        door = {
            "source": recording(tmp_path / "left.mkv", 90, courier()),
            "loop": True,
            "zones.step": STEP,
            "abandoned_seconds": 4,
            "webhook": url,
            "webhook_events": THINGS,
            "webhook_snapshot": True,
        }

        def sensor():
            return [each.payload for each in client.heard if each.topic == "ircur/door/abandoned"]

        with Daemon(tmp_path, {"door": door}, f'state_dir = "state"\n{broker.table}') as daemon:
            (left,) = daemon.until(lambda: daemon.events("door", *THINGS), 60)
            assert (left.type, left.zones, left.box) == (THINGS[0], ["step"], pytest.approx(PARCEL, abs=3))
            assert left.time - left.since > 3
            daemon.until(lambda: posts and sensor() == [b"OFF", b"ON"])
            daemon.until(lambda: daemon.metric("abandoned_objects", camera="door") == 1)
            assert daemon.stop() == 0

            fetched = recording(tmp_path / "taken.mkv", 60, courier(comes=-10, fetches=5))
            daemon.configure({"door": door | {"source": fetched}})
            daemon.start()
            (taken,) = daemon.until(lambda: daemon.events("door", *THINGS)[1:], 60)
            assert (taken.type, taken.object) == (THINGS[1], left.object)
            daemon.until(lambda: len(posts) == 2 and sensor()[-1] == b"OFF")
            assert sensor().count(b"OFF") == 2
            assert daemon.metric("events_total", camera="door", type=THINGS[1]) == 1

            def kept():
                events = daemon.request("/api/events?zone=step").json["events"]
                return [event["id"] for event in events if event["type"] in THINGS]

            daemon.until(lambda: kept() == [taken.id, left.id])
            pictures = [daemon.request(f"/api/events/{each.id}/snapshot.jpg").body for each in (left, taken)]
        announced = json.loads(broker.retained()["homeassistant/binary_sensor/ircur_door/abandoned/config"])
    assert announced["state_topic"] == "ircur/door/abandoned"
    assert [halves_with_the_parcel(each) for each in pictures] == [[False, True], [True, False]]
    assert [base64.b64decode(body["snapshot"]) for _, _, body in posts] == pictures


def test_a_scan_tells_both_with_their_pictures(tmp_path):
    video = recording(tmp_path / "door.mkv", 55, courier(fetches=42))
    done, events = scan(tmp_path, video, f"--zone=step={STEP}", "--csv=a.csv", "--report=a.html")
    assert [event["what"] for event in events] == [["abandoned"], ["removed"]]
    assert [row["what"] for row in csv.DictReader((tmp_path / "a.csv").open())] == ["abandoned", "removed"]
    assert "was abandoned at 210, 192 in step; it was put down at 0:00:0" in done.stdout
    assert (tmp_path / "a.html").read_text("utf-8").count("The place, before and after") == 2


@pytest.mark.parametrize("until", [30, 70], ids=["seen by hindsight", "later"])
def test_a_scan_tells_of_what_lay_there_from_the_start_only_when_it_goes(tmp_path, until):
    _, (event,) = scan(tmp_path, recording(tmp_path / "shelf.mkv", until + 10, parcel(until=until)))
    assert (event["what"], event["start"]) == (["removed"], pytest.approx(until, abs=1))
