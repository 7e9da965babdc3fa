"""Events reach the log, the metrics, a broker and a webhook."""

import json
import signal
import subprocess

import cv2
import numpy as np
import pytest

from ircur.adapters.mqtt import client as outgoing
from ircur.adapters.mqtt.options import MqttOptions
from ircur.sharding import shard_of
from support.broker import Mosquitto
from support.cameras import PASSWORD, image_sender
from support.daemon import IRCUR, Daemon, ircur_command
from support.machine import eventually, free_port
from support.videos import picture
from support.webhook import receiver

pytestmark = pytest.mark.release
ZONE, LINE = "Haustür/#1", "gate"
PLACES = {f'zones."{ZONE}"': [[0.5, 0.5], [1, 0.5], [1, 1], [0.5, 1]], f"lines.{LINE}": [[0.4, 0], [0.4, 1]]}
ZONE_TOPIC = "ircur/door/zone/Haustür%2F%231"


@pytest.fixture
def door(clip):
    return {"source": clip, "loop": True, **PLACES}


def daemon_topics(retained):
    return {topic: payload for topic, payload in retained.items() if topic.startswith("ircur/daemon.")}


def devices(retained):
    configs = [json.loads(payload) for topic, payload in retained.items() if topic.endswith("/config")]
    return {(config["device"]["name"], config["name"]) for config in configs}


def test_a_passer_by_reaches_everything_over_tls_with_a_login(tmp_path, door, pem):
    with Mosquitto(tmp_path, pem) as broker, broker.listening() as client:
        top = f'{broker.table}username = "admin"\npassword = "{PASSWORD}"\nca_file = "{pem}"'
        with Daemon(tmp_path, {"door": door}, top) as daemon:
            daemon.until(
                lambda: daemon.events("door", "zone_exit") and daemon.events("door", "motion_end"), 60
            )
            assert daemon.metric("zone_entries_total", camera="door", zone=ZONE) >= 1
            assert daemon.metric("line_crossings_total", camera="door", line=LINE, direction="forward") >= 1
            assert daemon.metric("mqtt_connected") == 1
            checked = ircur_command("check", daemon.file)
            assert (checked.returncode, "[mqtt]  ok" in checked.stdout) == (0, True)
            assert daemon.stop() == 0
        retained = broker.retained()

    def said(topic):
        return [message.payload for message in client.heard if message.topic == topic]

    events = [json.loads(each) for each in said("ircur/door/event")]
    kinds = ["motion_start", "line_cross", "zone_enter"]
    assert [event["type"] for event in events if event["type"] in kinds][:3] == kinds
    assert all(f"door: {event['type']}" in daemon.log() for event in events if event["type"] in kinds)
    assert (said(ZONE_TOPIC)[:3], said("ircur/door/motion")[:3]) == ([b"OFF", b"ON", b"OFF"],) * 2
    assert cv2.imdecode(np.frombuffer(said("ircur/door/snapshot")[-1], np.uint8), 1).shape == (120, 160, 3)
    assert (retained["ircur/door/available"], list(daemon_topics(retained).values())) == (
        b"offline",
        [b"offline"],
    )
    assert {name for _, name in devices(retained)} == {
        "Motion",
        "Tampering",
        "Abandoned object",
        ZONE,
        "gate forward",
        "gate backward",
        "Snapshot",
    }
    assert not {"ircur/door/event", "ircur/door/snapshot"} & retained.keys()
    assert any(
        mask.objects
        and mask.objects[0].keys()
        == {"id", "box", "velocity", "moving", "age", "state", "travelled", "label"}
        for mask in daemon.masks("door")
    )
    assert PASSWORD not in daemon.log()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("", "ca_file"), ('verify_tls = false\nusername = "a"\npassword = "hunter2"', "password")],
)
def test_check_names_what_is_wrong_with_the_broker(tmp_path, pem, keys, cause):
    with Mosquitto(tmp_path, pem) as broker:
        (tmp_path / "a.toml").write_text(f'{broker.table}{keys}\n[cameras.a]\nsource = "whip:"')
        done = ircur_command("check", tmp_path / "a.toml")
    assert (done.returncode, cause in done.stdout, "hunter2" in done.stdout) == (1, True, False)


def test_a_broker_that_is_late_frozen_and_restarted_and_a_daemon_that_is_killed(tmp_path, door, bystander):
    broker = Mosquitto(tmp_path)
    with Daemon(tmp_path, {"door": door, "other": bystander}, broker.table) as daemon:
        daemon.ready("door", "other")
        assert daemon.log().count("cannot reach the broker") == 1
        with broker:
            daemon.until(lambda: broker.retained().get("ircur/door/available") == b"online")
            broker.process.send_signal(signal.SIGSTOP)
            daemon.next_masks("door", 40)
        with broker:
            daemon.until(lambda: broker.retained().get("ircur/door/available") == b"online")
            assert ("door", "Motion") in devices(broker.retained())
            with broker.listening() as client:
                client.publish("homeassistant/status", "online")
                daemon.until(
                    lambda: any(each.topic.endswith("config") and not each.retain for each in client.heard)
                )
            daemon.assert_missed_nothing("other")
            daemon.process.kill()
            daemon.until(lambda: list(daemon_topics(broker.retained()).values()) == [b"offline"])


def test_the_queue_for_a_dead_broker_is_bounded_and_its_drops_are_counted():
    drops = []
    broker = outgoing.MqttClient(
        MqttOptions(url=f"mqtt://127.0.0.1:{free_port()}"), "a", "a", [], print, lambda: drops.append(1)
    )
    for number in range(outgoing.QUEUE + 7):
        broker.send("event", b"%d" % number)
    assert len(drops) == 7


def test_what_is_removed_leaves_no_ghost_and_what_moves_to_another_shard_stays(tmp_path, door):
    idle = dict.fromkeys(("attic", "barn", "cellar", "drive"), "whip:")
    moving = [name for name in idle if shard_of(name, 2) != shard_of("door", 2)]
    with (
        Mosquitto(tmp_path) as broker,
        Daemon(
            tmp_path,
            idle | {"door": door, "yard": "whip:", "shed": "whip:"},
            broker.table + 'daemon_id = "home"',
        ) as daemon,
    ):
        daemon.until(lambda: ("yard", "Motion") in devices(broker.retained()))
        daemon.reload(idle | {"door": door, "shed": "whip:"})
        daemon.until(lambda: not any("yard" in topic for topic in broker.retained()))
        assert daemon.stop() == 0
        daemon.configure(idle | {"door": {"source": door["source"], "loop": True}})
        daemon.command += ["--shard", f"{shard_of('door', 2)}/2"]
        daemon.start()
        daemon.until(
            lambda: (
                not any("shed" in topic or "zone" in topic or "line" in topic for topic in broker.retained())
            )
        )
        assert moving
        assert {camera for camera, _ in devices(broker.retained())} == {*idle, "door"}


def test_a_senders_name_stays_text(tmp_path):
    port = free_port()
    with (
        Mosquitto(tmp_path) as broker,
        Daemon(
            tmp_path, {"pis": {"source": f"zmq+rep://127.0.0.1:{port}", "timeout_seconds": 60}}, broker.table
        ) as daemon,
        image_sender(port) as sender,
    ):
        for name in ("a+b/#\uffff", "A+b/#\uffff"):
            sender.send_image(name, picture(0))
        daemon.until(lambda: broker.retained().get("ircur/pis:A%2Bb%2F%23%EF%BF%BF/available") == b"online")
        assert len({camera for camera, _ in devices(broker.retained())}) == 3


def test_a_webhook_gets_each_event_in_order_after_retries_and_follows_no_redirect(tmp_path, door):
    with (
        receiver(iter([307, 503, "hang"])) as (url, posts),
        Daemon(tmp_path, {"door": door | {"webhook": url}}) as daemon,
    ):
        daemon.until(lambda: any(event["type"] == "motion_end" for *_, event in posts), 60)
        taken = [event["type"] for status, _, event in posts if status == 200]
        published = [each.type for each in daemon.messages if each.kind == "event" and each.type != "status"]
        assert taken == published[1 : len(taken) + 1]
        assert {path for _, path, _ in posts} == {"/hunter2"}
        assert daemon.metric("webhook_failures_total", camera="door") == 1
        daemon.assert_missed_nothing("door")
        shown = daemon.log() + daemon.request("/api/cameras/door").body.decode()
        assert ("redirects" in shown, "hunter2" in shown) == (True, False)


def test_check_connects_to_a_webhook_and_posts_nothing(tmp_path):
    with receiver(iter([])) as (url, posts):
        hooks = url, f"http://127.0.0.1:{free_port()}/hunter2", url.replace("http:", "https:")
        tables = (f'[cameras.c{n}]\nsource = "whip:"\nwebhook = "{hook}"\n' for n, hook in enumerate(hooks))
        (tmp_path / "a.toml").write_text("".join(tables))
        done = ircur_command("check", tmp_path / "a.toml")
    assert (done.returncode, posts, "hunter2" in done.stdout + done.stderr) == (1, [], False)
    assert "c0  webhook ok" in done.stdout
    assert "c1  webhook FAILED: it cannot be reached" in done.stdout
    assert "c2  webhook FAILED: it does not speak TLS" in done.stdout


def test_run_takes_zones_lines_and_a_webhook_and_writes_tracks(tmp_path, clip):
    with receiver(iter([])) as (url, posts):
        (tmp_path / "hook").write_text(f" {url} \r\n", "utf-16")
        flags = "--zone", "a=b=[[0.5,0.5],[1,0.5],[1,1],[0.5,1]]", "--line", "gate=[[0.4,1],[0.4,0]]"
        done = ircur_command("run", clip, *flags, "--webhook-file=hook", "--tracks=a.txt", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    events = {event["type"]: event for *_, event in posts}
    assert (events["zone_exit"]["zone"], events["line_cross"]["direction"]) == ("a=b", "backward")
    rows = np.loadtxt(tmp_path / "a.txt", delimiter=",")
    assert np.abs(rows[rows[:, 0] == 31] - [31, 1, 64, 75, 20, 30, 1, -1, -1, -1]).max() <= 3


def test_tail_shows_a_status_only_when_it_is_news(tmp_path):
    with Daemon(tmp_path, {"phone": {"source": "whip:", "timeout_seconds": 3600}}) as daemon:
        command = [*IRCUR, "tail", daemon.endpoint, "--events"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as tail:
            assert " status " in tail.stdout.readline()
            before = len(daemon.events("phone", "status"))
            eventually(lambda: len(daemon.events("phone", "status")) > before + 1)
            tail.terminate()
            assert not tail.stdout.read()
