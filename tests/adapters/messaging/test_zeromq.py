"""ZeroMQ peers that misbehave."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress

import cv2
import numpy as np
import pytest
import zmq

import ircur
from ircur.adapters.errors import UserError
from ircur.adapters.messaging import imagezmq_format, wire
from ircur.adapters.messaging.curve import Curve, write_keys
from ircur.adapters.messaging.sockets import Sockets
from ircur.adapters.sources import zeromq
from ircur.adapters.sources.opening import source_for
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Frame, Skipped
from support.cameras import frames_of
from support.daemon import IRCUR
from support.machine import ROOT, eventually, free_port, program, succeeds
from support.videos import picture

HEADER = {"camera": "door", "width": 8, "height": 8, "encoding": "packbits"}
MASK = wire.encode("mask", HEADER, bytes(8))
FRAME = imagezmq_format.pack("pi", picture(0))


@contextmanager
def publishing(endpoint, messages, kind=zmq.PUB, curve=None):
    stop = threading.Event()

    def send():
        while not stop.wait(0.05):
            for parts in messages:
                publisher.send_multipart(parts)

    with Sockets() as sockets:
        publisher, thread = sockets.bind(kind, endpoint, curve, {}), threading.Thread(target=send)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@contextmanager
def reading(reader, endpoint, **keys):
    """Yields a function that waits a moment, and tells whether a good message came."""
    if reader == "source":
        options = SourceOptions(source=endpoint.replace("tcp", "zmq+sub"), server_key=keys.get("server_key"))
        own = Curve.read(keys["key_file"], []) if keys else None
        with closing(source_for(options, curve=own).frames()) as frames:
            yield lambda: any(isinstance(next(frames), Frame) for _ in range(4))
        return

    def heard():
        with suppress(TimeoutError):
            return next(messages)

    with ircur.subscribe(endpoint, timeout=0.2, **keys) as messages:
        yield heard


@pytest.mark.parametrize("reader", ["source", "subscribe"])
@pytest.mark.parametrize("fault", ["wrong type", "refused key"])
def test_a_peer_that_was_once_wrong_is_reconnected(reader, fault, tmp_path):
    endpoint, keys, refusing, admitting = f"tcp://127.0.0.1:{free_port()}", {}, None, None
    if fault == "refused key":
        (server, server_secret), (client, client_secret) = (write_keys(tmp_path / name) for name in "ab")
        keys = {"server_key": server, "key_file": client_secret}
        refusing, admitting = (Curve.read(server_secret, [key]) for key in (server, client))
    with reading(reader, endpoint, **keys) as heard:
        with publishing(endpoint, [MASK, FRAME] if keys else [], zmq.PUB if keys else zmq.REP, refusing):
            assert not any(heard() for _ in range(4))
        with publishing(endpoint, [MASK, FRAME], curve=admitting):
            eventually(heard)


@pytest.mark.parametrize(
    "command", ["tail tcp://six.example:{} --count=1", "run zmq+sub://six.example:{} --max-frames=1"]
)
def test_a_name_with_only_an_ipv6_address_connects(command, tmp_path):
    (tmp_path / "hosts").write_text("::1 six.example\n")
    port, private_hosts = free_port(), f'mount --bind {tmp_path}/hosts /etc/hosts && exec "$@"'
    with publishing(f"tcp://[::1]:{port}", [MASK, FRAME]):
        unshare = [program("unshare", "util-linux"), "-rm", "sh", "-c", private_hosts, "sh"]
        succeeds([*unshare, *IRCUR, *command.format(port).split()], timeout=60)


def test_curve_needs_no_event_loop(monkeypatch, tmp_path):
    """Windows's default loop cannot watch a socket."""
    monkeypatch.setattr("asyncio.new_event_loop", lambda: pytest.fail("a loop was made"))
    (public, secret), endpoint = write_keys(tmp_path / "both"), f"tcp://127.0.0.1:{free_port()}"
    with (
        publishing(endpoint, [MASK], curve=Curve.read(secret, [public])),
        reading("subscribe", endpoint, server_key=public, key_file=secret) as heard,
    ):
        eventually(heard)


def test_subscribe_skips_what_is_no_mask():
    small = cv2.imencode(".png", np.zeros((4, 4), np.uint8))[1].tobytes()
    bad = [
        [MASK[0], b"[" * 100_000, b""],
        wire.encode("mask", HEADER | {"height": 8.0}, bytes(8)),
        wire.encode("mask", HEADER | {"encoding": "png"}, small),
        [*MASK, b"more"],
    ]
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with publishing(endpoint, [*bad, MASK]), ircur.subscribe(endpoint, timeout=20) as messages:
        assert [next(messages).header for _ in range(6)] == [json.loads(MASK[1])] * 6


def test_a_message_without_end_is_cut_off(monkeypatch):
    monkeypatch.setattr(zeromq, "MOST_UNFINISHED_BYTES", 40 << 20)
    port = free_port()
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00NULL" + bytes(48)
    ready = b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03REQ"

    def flood():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as peer:
            peer.sendall(greeting + ready)
            time.sleep(0.5)  # for the other side's half of the handshake
            peer.sendall(b"\x01\x00")
            for _ in range(300):
                peer.sendall(b"\x03" + (1 << 20).to_bytes(8) + b"x" * (1 << 20))
            peer.recv(999)
            done.wait(20)

    with closing(source_for(SourceOptions(source=f"zmq+rep://127.0.0.1:{port}")).frames()) as frames:
        next(frames)
        done = threading.Event()
        threading.Thread(target=flood, daemon=True).start()
        skipped = eventually(lambda: next(frames))
        done.set()
    assert isinstance(skipped, Skipped)
    assert "cut off" in skipped.reason


def test_an_ipc_path_is_taken_only_from_the_dead(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipc")
    (folder / "file").write_text("precious")
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(folder / "socket"))
    with Sockets() as sockets:
        sockets.bind(zmq.PUB, f"ipc://{folder}/socket", None, {})
        for name, message in ("socket", "in use"), ("file", "no socket"):
            with pytest.raises(UserError, match=message):
                sockets.bind(zmq.PUB, f"ipc://{folder}/{name}", None, {})
    assert (folder / "file").read_text() == "precious"


def test_the_patient_sender_outlasts_a_hub_that_dies_before_its_reply(long_clip):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with subprocess.Popen(
        [sys.executable, ROOT / "examples/patient_sender.py", endpoint, long_clip]
    ) as sender:
        try:
            with Sockets() as sockets:
                hub = sockets.bind(zmq.REP, endpoint, None, {zmq.RCVTIMEO: 30_000})
                hub.recv_multipart()
            assert len(frames_of(source=endpoint.replace("tcp", "zmq+rep"))) == 5
        finally:
            sender.kill()
