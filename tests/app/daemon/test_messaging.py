"""What goes in and out over ZeroMQ."""

import json
import subprocess
import sys

import cv2
import imagezmq
import numpy as np
import pytest
import zmq
import zmq.auth

import ircur
from ircur.adapters.messaging.imagezmq_format import unpack
from ircur.adapters.messaging.sockets import Sockets
from support.cameras import image_sender
from support.daemon import Daemon, Listener, ircur_command
from support.machine import ROOT, free_port
from support.videos import picture

JPEG = cv2.imencode(".jpg", picture(0))[1].tobytes()
HUGE_JPEG = JPEG.replace(b"\x08\x00\x78\x00\xa0", b"\x08\xff\x00\xff\x00")
BAD_MESSAGES = [
    ([b"alone"], "two parts"),
    ([b"{", JPEG], "not JSON"),
    ([b"[" * 9000, JPEG], "not JSON"),
    ([b'{"msg": ' + b"[" * 700 + b"]" * 700 + b"}", JPEG], "nested"),
    ([b'{"msg": ' + b"9" * 5000 + b"}", JPEG], "digits"),
    ([b"{}", JPEG, JPEG, JPEG, JPEG], "two parts"),
    ([b"{}", JPEG[:1500]], "damaged"),
    ([b"7", JPEG], "object"),
    ([b'{"msg": "a"}', b"no picture"], "no JPEG"),
    ([b'{"msg": "a"}', HUGE_JPEG], "8192"),
    ([b'{"msg": "a", "dtype": "O", "shape": [1, 1]}', bytes(8)], "dtype"),
    ([b'{"msg": "a", "dtype": "uint8", "shape": [-1, 4]}', bytes(8)], "shape"),
    ([b'{"msg": "a", "dtype": "uint8", "shape": [3, 3]}', bytes(8)], "length"),
    ([b'{"msg": "a", "dtype": "uint8", "shape": [2, 2, 2]}', bytes(8)], "BGR"),
]


@pytest.mark.parametrize(("parts", "reason"), BAD_MESSAGES, ids=range(len(BAD_MESSAGES)))
def test_nothing_that_a_message_states_is_trusted(parts, reason):
    with pytest.raises(ValueError, match=reason):
        unpack([memoryview(part) for part in parts])


def test_senders_share_a_port_and_their_names_stay_text(tmp_path):
    names = {"Küche 1": "Küche 1", "../../up": "..%2F..%2Fup", '"}\n50%': '"}%0A50%25'}
    port = free_port()
    cameras = {"pis": {"source": f"zmq+rep://127.0.0.1:{port}", "max_senders": 3}}
    with Daemon(tmp_path, cameras, 'state_dir = "state"') as daemon, image_sender(port) as sender:
        sender.zmq_socket.rcvtimeo = 90_000
        for parts, _ in BAD_MESSAGES:
            sender.zmq_socket.send_multipart(parts)
            assert sender.zmq_socket.recv() == b"OK"
        while not all(
            daemon.masks(f"pis:{name}")[-1:] and daemon.masks(f"pis:{name}")[-1].state == "ready"
            for name in names.values()
        ):
            for turns, (msg, name) in enumerate(names.items()):
                before = len(daemon.masks(f"pis:{name}"))
                assert sender.send_image(msg, np.rot90(picture(0), turns)) == b"OK"
                (mask,) = daemon.until(lambda: daemon.masks(f"pis:{name}")[before:])  # noqa: B023
                assert (mask.msg, mask.foreground_fraction, mask.width) == (msg, 0, 120 if turns % 2 else 160)
        assert sender.send_image("one too many", picture(0)) == b"OK"
        sender.send_jpg({"frame": 7}, JPEG)
        assert daemon.until(lambda: daemon.masks("pis"))[0].msg == {"frame": 7}
        daemon.until(lambda: daemon.metric("bad_messages_total", camera="pis") == len(BAD_MESSAGES) + 1)
        assert daemon.metric("camera_up", camera='pis:"}%0A50%25') == 1
        assert daemon.request("/api/cameras/pis:..%252F..%252Fup/snapshot.jpg").status == 200
        assert daemon.stop() == 0
        assert (daemon.log().count("skipped a message"), "JPEG" in daemon.log()) == (1, False)
    assert [path.parent for path in tmp_path.rglob("*.ircur")] == [tmp_path / "state"] * 3


@pytest.fixture(scope="module")
def street(tmp_path_factory, clip):
    raw = f"tcp://127.0.0.1:{free_port()}"
    looped = {"source": clip, "loop": True}
    cameras = {"cam1": looped | {"publish_frames": True}, "cam10": looped | {"encoding": "png"}}
    with Daemon(
        tmp_path_factory.mktemp("street"), cameras, f'publish_imagezmq = "{raw}"\nlog_format = "json"'
    ) as daemon:
        daemon.raw = raw
        daemon.until(lambda: daemon.events("cam1", "motion_end") and daemon.events("cam10", "motion_end"), 90)
        yield daemon


def test_one_passer_by_is_one_event_and_frames_come_with_foreground(street):
    start, end = street.events("cam1", "motion_start", "motion_end")[:2]
    assert (start.type, len(start.boxes), end.type, end.reason) == ("motion_start", 1, "motion_end", "quiet")
    assert end.duration == pytest.approx(1.9, abs=0.3)
    frames = [each for each in street.messages if each.kind == "frame" and each.seq < 50]
    assert [frame.seq for frame in frames] == [
        mask.seq for mask in street.masks("cam1") if mask.seq < 50 and mask.mask.any()
    ]
    assert frames[0].image.shape == (120, 160, 3)
    assert street.events("cam1", "status")[-1].up is True


def test_both_encodings_give_the_same_mask(street):
    packed, png = ({mask.seq: mask.mask for mask in street.masks(name)} for name in ("cam1", "cam10"))
    assert packed[30].any()
    assert np.mean(packed[30] != png[30]) < 0.002


def test_a_camera_is_chosen_by_its_whole_name(street):
    with ircur.subscribe(street.endpoint, cameras=["cam1"], timeout=20) as messages:
        assert {(each.kind, each.camera) for each, _ in zip(messages, range(12), strict=False)} == {
            ("mask", "cam1")
        }


def test_a_stock_image_hub_reads_the_masks(street):
    with imagezmq.ImageHub(street.raw, REQ_REP=False) as hub:
        hub.zmq_socket.rcvtimeo = 20_000
        name, mask = hub.recv_image()
    assert (name in ("cam1", "cam10"), mask.shape, mask.dtype) == (True, (120, 160), np.uint8)


def test_logs_are_json_on_request(street):
    lines = [json.loads(line) for line in street.log().splitlines()]
    assert {"level": "info", "camera": "cam1", "message": "up"}.items() <= next(
        line for line in lines if line.get("camera") == "cam1"
    ).items()


@pytest.mark.parametrize(
    ("example", "wanted"), [("plain_subscriber.py", "foreground pixels"), ("crops_to_detector.py", "red")]
)
def test_the_subscribing_examples_run(street, example, wanted):
    command = [sys.executable, "-u", ROOT / "examples" / example, street.endpoint]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.kill()
    assert wanted in line


def test_a_subscription_to_a_recording_that_has_ended_ends(tmp_path, clip):
    with Daemon(tmp_path, {"file": clip}) as daemon:
        daemon.until(lambda: daemon.events("file", "stream_end"), 90)
        with ircur.subscribe(daemon.endpoint, cameras=["file"], timeout=20) as messages:
            assert list(messages) == []


def test_curve_admits_only_listed_clients_on_every_socket(tmp_path):
    for name in ("daemon", "friend", "stranger"):
        assert ircur_command("keys", tmp_path / name).returncode == 0
    assert "never overwritten" in ircur_command("keys", tmp_path / "friend").stderr
    assert (tmp_path / "friend.key_secret").stat().st_mode & 0o077 == 0
    port, raw = free_port(), f"tcp://127.0.0.1:{free_port()}"
    top = f'curve_key_file = "daemon.key_secret"\ncurve_clients = ["friend.key"]\npublish_imagezmq = "{raw}"'

    def keys(name):
        return {"server_key": tmp_path / "daemon.key", "key_file": tmp_path / f"{name}.key_secret"}

    def client(kind, endpoint, name):
        socket = context.socket(kind)
        if name:
            socket.curve_publickey, socket.curve_secretkey = zmq.auth.load_certificate(keys(name)["key_file"])
            socket.curve_serverkey = zmq.auth.load_certificate(tmp_path / "daemon.key")[0]
        socket.connect(endpoint)
        socket.subscribe(b"") if kind == zmq.SUB else socket.send_multipart([b"{}", JPEG])
        return socket

    context = zmq.Context()
    with (
        Daemon(tmp_path, {"pi": f"zmq+rep://127.0.0.1:{port}"}, top, **keys("friend")) as daemon,
        Listener(daemon.endpoint, **keys("stranger")) as stranger,
        Listener(daemon.endpoint) as keyless,
    ):
        hubs = [client(zmq.SUB, raw, name) for name in ("friend", "stranger", None)]
        senders = [client(zmq.REQ, f"tcp://127.0.0.1:{port}", name) for name in ("friend", "stranger", None)]
        daemon.until(lambda: daemon.masks("pi") and daemon.events("pi", "status"), 90)
        assert [bool(socket.poll(500)) for socket in hubs + senders] == [True, False, False] * 2
        assert stranger.messages == keyless.messages == []
        assert "refused a client on 127.0.0.1" in daemon.log()
    context.destroy(0)


def test_binding_beyond_loopback_without_keys_is_warned_of(caplog, monkeypatch):
    monkeypatch.setattr(zmq.Socket, "bind", lambda *_: None)  # tests listen on loopback only
    with Sockets() as sockets:
        sockets.bind(zmq.PUB, "tcp://127.0.0.1:5556", None, {})
        assert not caplog.text
        sockets.bind(zmq.PUB, "tcp://0.0.0.0:5556", None, {})
    assert "without CURVE keys" in caplog.text
