"""No alert is lost in silence."""

import asyncio
import itertools
import os
import resource
import time

import pytest

from ircur.adapters import webhook as webhooks
from ircur.adapters.addresses import split_login
from ircur.adapters.mqtt.client import HANG_UPS, MqttClient
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.mqtt.outlet import MqttOutlet
from ircur.adapters.webhook import Webhook
from support.broker import Mosquitto, strict_about_its_receive_maximum
from support.daemon import Daemon, ircur_command
from support.machine import eventually
from support.webhook import receiver


def posted(url, events=1, patience=10):
    """What was counted."""
    counts = []

    async def post():
        webhook = Webhook(url, "door", counts.append)
        for number in range(events):
            webhook.post({"number": number})
        await webhook.close(patience)

    asyncio.run(post())
    return counts


@pytest.mark.parametrize("path", ["/a@127.0.0.1:9/b", "/a%2Fb?c=d%2Fe&f=g@127.0.0.1", "/u:p@localhost"])
def test_a_url_is_posted_to_as_it_is_written(path):
    with receiver(iter([])) as (url, posts):
        posted(url + path)
    assert [each[1] for each in posts] == [f"/hunter2{path}"]


@pytest.mark.parametrize(
    ("rest", "parts"),
    [
        ("camera.example/live@main.sdp", ("", "", "camera.example/live@main.sdp")),
        ("admin:pw@10.0.0.2/a@b.example/c", ("admin", "pw", "10.0.0.2/a@b.example/c")),
        ("admin:p@s/s#w@camera.example:554/a", ("admin", "p@s/s#w", "camera.example:554/a")),
        ("admin:12/34@10.0.0.2/a", ("admin", "12/34", "10.0.0.2/a")),
    ],
)
def test_an_at_sign_in_a_cameras_path_is_no_login_and_a_pasted_password_still_is(rest, parts):
    assert split_login(rest) == parts


def test_retry_after_is_waited_for():
    with receiver(iter([429]), retry_after="2") as (url, posts):
        started = time.monotonic()
        assert posted(url) == ["webhook_posts"]
    assert (time.monotonic() - started >= 2, [each[0] for each in posts]) == (True, [429, 200])


def test_a_webhook_that_is_away_gets_every_event_when_it_is_back(monkeypatch):
    monkeypatch.setattr(webhooks, "FIRST_PAUSE", 0.01)
    monkeypatch.setattr(webhooks, "LONGEST_PAUSE", 0.01)
    with receiver(iter([503] * 30)) as (url, posts):
        assert posted(url, events=3) == ["webhook_posts"] * 3
    assert [event["number"] for status, _, event in posts if status == 200] == [0, 1, 2]


def test_an_event_is_given_up_by_its_age_so_that_a_queue_waits_no_longer_than_one(monkeypatch, caplog):
    monkeypatch.setattr(webhooks, "PATIENCE_SECONDS", 1)
    with receiver(itertools.repeat(503)) as (url, posts):
        assert posted(url, events=20) == ["webhook_failures"] * 20
    assert (len(posts) < 25, "an event is lost" in caplog.text) == (True, True)


def test_what_still_waits_at_a_stop_is_counted_and_logged(caplog):
    with receiver(iter([200, "hang"])) as (url, _):
        assert posted(url, events=4, patience=2) == ["webhook_posts", *["webhook_dropped"] * 3]
    assert "3 events are lost" in caplog.text


def test_the_snapshot_is_there_before_motion_is(tmp_path, clip):
    with (
        Mosquitto(tmp_path) as broker,
        broker.listening() as client,
        Daemon(tmp_path, {"door": {"source": clip, "loop": True}}, broker.table) as daemon,
    ):

        def order():
            heard = [(each.topic.rpartition("/")[2], each.payload) for each in client.heard]
            return [
                topic
                for topic, payload in heard
                if (topic, payload) == ("motion", b"ON") or (topic == "snapshot" and payload)
            ]

        daemon.until(lambda: "motion" in order(), 60)
        assert order()[:2] == ["snapshot", "motion"]


@pytest.fixture
def connect():
    clients = []

    def connected(broker):
        options = MqttOptions(url=f"mqtt://127.0.0.1:{broker.port}")
        clients.append(client := MqttClient(options, "a", "ircur/status", ["x"], print, lambda: None))
        client.start()
        eventually(lambda: client.connected)
        return client

    yield connected
    for client in clients:
        client.close(1)


def has_heard(listener, payload):
    return eventually(lambda: payload in [each.payload for each in listener.heard])


def test_an_acl_that_denies_us_is_named_by_check_and_the_log(tmp_path, connect, caplog):
    (tmp_path / "acl").write_text("topic read #\ntopic write ircur/status\n")
    with Mosquitto(tmp_path, more=[f"acl_file {tmp_path / 'acl'}"]) as broker:
        (tmp_path / "a.toml").write_text(f'{broker.table}[cameras.a]\nsource = "whip:"')
        done = ircur_command("check", tmp_path / "a.toml")
        assert (done.returncode, "ACL" in done.stdout) == (1, True)
        connect(broker).send("ircur/a/event", b"{}")
        eventually(lambda: "ACL" in caplog.text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_packet_size 3000", "max_packet_size"),
        ("message_size_limit 3000", "as large as"),
        ("retain_available false", "retained"),
    ],
)
def test_a_brokers_limit_is_named_and_the_rest_is_delivered(tmp_path, connect, caplog, line, cause):
    with Mosquitto(tmp_path, more=[line]) as broker, broker.listening() as listener:
        client = connect(broker)
        client.show("ircur/a/snapshot", bytes(50_000))
        client.retain("ircur/a/motion", b"ON")
        client.send("ircur/a/event", b"{}")
        assert has_heard(listener, b"ON") and has_heard(listener, b"{}")
        eventually(lambda: cause in caplog.text)
        assert (client.connected, caplog.text.count("lost") <= HANG_UPS) == (True, True)


def test_a_broker_is_reached_with_over_a_thousand_files_open(tmp_path, connect):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with Mosquitto(tmp_path) as broker, broker.listening() as listener:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
        try:
            connect(broker).send("ircur/a/event", b"{}")
            assert has_heard(listener, b"{}")
        finally:
            for file in files:
                os.close(file)
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_no_picture_stays_on_the_broker_and_home_assistant_gets_the_latest_again(tmp_path):
    with Mosquitto(tmp_path) as broker, broker.listening() as listener:
        for topic in "ircur/door/snapshot", "ircur/removed/snapshot", "other/door/snapshot":
            listener.publish(topic, b"old", qos=1, retain=True).wait_for_publish()
        options = MqttOptions(url=f"mqtt://127.0.0.1:{broker.port}", discovery=False)
        outlet = MqttOutlet(options, "a", 0, lambda: None)
        outlet.show("door", b"latest")
        outlet.start(["door"])
        try:
            eventually(
                lambda: (
                    [topic for topic in broker.retained() if "snapshot" in topic] == ["other/door/snapshot"]
                )
            )
            assert [each.payload for each in listener.heard if each.topic == "ircur/door/snapshot"][
                -1
            ] == b"latest"
            with broker.listening() as home_assistant:
                home_assistant.publish("homeassistant/status", "online")
                assert has_heard(home_assistant, b"latest")
        finally:
            outlet.client.close(1)


def test_the_daemon_and_check_keep_to_a_brokers_receive_maximum(tmp_path, connect):
    with (
        Mosquitto(tmp_path, more=["max_inflight_messages 10"]) as broker,
        strict_about_its_receive_maximum(broker, 10) as strict,
        broker.listening() as listener,
    ):
        client = connect(strict)
        for number in range(60):
            client.send("ircur/a/event", b"%d" % number)
        assert has_heard(listener, b"59")
        cameras = "".join(f'[cameras.c{number}]\nsource = "whip:"\n' for number in range(30))
        (tmp_path / "a.toml").write_text(f'[mqtt]\nurl = "mqtt://127.0.0.1:{strict.port}"\n{cameras}')
        assert (ircur_command("check", tmp_path / "a.toml").returncode, strict.hang_ups) == (0, 0)
