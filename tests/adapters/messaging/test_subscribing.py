"""Slow and asynchronous readers, against a real publishing socket."""

import asyncio
import gc
import itertools
import threading
import time
from contextlib import suppress

import cv2
import numpy as np
import pytest
import zmq

import ircur
from ircur.adapters.messaging import mailbox, wire
from ircur.adapters.messaging.sockets import Sockets
from support.machine import eventually, free_port

JPEG = cv2.imencode(".jpg", np.zeros((8, 8, 3), np.uint8))[1].tobytes()


class Daemon:
    """Like the real one, it drops what a subscriber's queue has no room for."""

    def __init__(self, sockets):
        self.endpoint = f"tcp://127.0.0.1:{free_port()}"
        self._socket = sockets.bind(zmq.XPUB, self.endpoint, None, {zmq.RCVTIMEO: 20_000, zmq.SNDHWM: 5000})

    def subscribed(self, **wishes):
        messages, wanted = (
            ircur.subscribe(self.endpoint, **{"timeout": 20} | wishes),
            2 + ("frames" in wishes),
        )
        assert all(self._socket.recv()[0] == 1 for _ in range(wanted))
        return messages

    def send(self, kind, seq, camera="door", **more):
        header = {"camera": camera, "seq": seq, "width": 8, "height": 8, "encoding": "packbits"} | more
        payload = {"mask": seq.to_bytes(8), "frame": JPEG, "event": b""}[kind]
        self._socket.send_multipart(wire.encode(kind, header, payload))

    def end(self):
        self.send("event", 0, type="stream_end", last=True)


@pytest.fixture
def daemon():
    with Sockets() as sockets:
        yield Daemon(sockets)


def number_in(mask):
    return int.from_bytes(np.packbits(mask).tobytes())


def readers():
    return [thread for thread in threading.enumerate() if thread.name == "ircur subscriber"]


def test_a_slow_reader_gets_the_latest_of_each_camera_and_every_event(daemon):
    with daemon.subscribed(newest=True, events=True, frames=True) as messages:
        for seq in range(600):
            for kind, camera in ("mask", "door"), ("frame", "door"), ("mask", "yard"), ("event", "yard"):
                daemon.send(kind, seq, camera)
        daemon.end()
        eventually(lambda: not readers())
        got = list(messages)
    assert [each.seq for each in got if each.kind == "event"] == [*range(600), 0]
    assert [
        (each.kind, each.camera, each.seq, number_in(each.mask)) for each in got if each.kind != "event"
    ] == [
        ("mask", "door", 599, 599),
        ("frame", "door", 599, 599),
        ("mask", "yard", 599, 599),
    ]


def test_a_frame_never_has_the_mask_of_another(daemon):
    with daemon.subscribed(frames=True) as messages:
        for message in ("mask", 1), ("mask", 7, "yard"), ("frame", 1), ("mask", 2), ("frame", 3):
            daemon.send(*message)
        daemon.end()
        own, orphan = (each for each in messages if each.kind == "frame")
    assert (number_in(own.mask), own.image.shape, orphan.mask) == (1, (8, 8, 3), None)


@pytest.mark.parametrize("newest", [False, True])
def test_cancelled_tasks_lose_no_event(daemon, newest):
    def publish():
        for seq in range(1, 300):
            daemon.send("event", seq)
            time.sleep(0.001)
        daemon.end()

    async def read(messages):
        async for message in messages:
            got.append(message.seq)

    async def keep_cancelling():
        cancelled = 0
        async with daemon.subscribed(events=True, newest=newest) as messages:
            threading.Thread(target=publish).start()
            while True:
                task = asyncio.create_task(read(messages))
                await asyncio.sleep(0.0005 * (cancelled % 4))
                if not task.cancel():
                    return cancelled
                cancelled += 1
                with suppress(asyncio.CancelledError):
                    await task

    got = []
    assert asyncio.run(keep_cancelling()) > 10
    assert (got, readers()) == ([*range(1, 300), 0], [])


def test_waiting_leaves_the_loop_free_and_may_go_on_after_a_timeout(daemon):
    async def read():
        async with daemon.subscribed(timeout=0.3) as messages:
            other = asyncio.create_task(asyncio.sleep(0.05))
            with pytest.raises(TimeoutError, match=r"no message came for 0\.3 s"):
                await anext(messages)
            assert other.done()
            daemon.send("mask", 5)
            while True:
                with suppress(TimeoutError):
                    return await anext(messages)

    assert asyncio.run(read()).seq == 5


def test_closing_ends_a_task_that_waits_and_a_forgotten_subscription_ends_its_thread(daemon):
    async def read():
        messages = daemon.subscribed()
        asyncio.get_running_loop().call_later(0.05, messages.close)
        return [each async for each in messages]

    assert asyncio.run(read()) == []
    ircur.subscribe(daemon.endpoint, newest=True)
    gc.collect()
    eventually(lambda: not readers())


def test_unread_events_are_bounded(daemon, monkeypatch, caplog):
    monkeypatch.setattr(mailbox, "MOST_WAITING", 5)
    with daemon.subscribed(newest=True, events=True) as messages:
        for seq in range(1, 20):
            daemon.send("event", seq)
        daemon.end()
        eventually(lambda: not readers())
        assert [each.seq for each in messages] == [16, 17, 18, 19, 0]
    assert caplog.text.count("dropping the oldest") == 1


@pytest.mark.parametrize("clock_step", [0, -3600], ids=["a steady clock", "one that is set back"])
def test_a_reader_that_falls_behind_misses_masks_but_no_event_and_keeps_their_order(clock_step):
    endpoint, moments = f"tcp://127.0.0.1:{free_port()}", itertools.count(10_000)
    with Sockets() as sockets, ircur.subscribe(endpoint, timeout=20, events=True) as messages:
        limits = {zmq.RCVTIMEO: 20_000, zmq.SNDHWM: 256, zmq.XPUB_VERBOSE: 1}
        publisher = sockets.bind(zmq.XPUB, endpoint, None, limits)
        assert sorted(publisher.recv() for _ in range(3)) == [b"\1event/", b"\1event/", b"\1mask/"]

        def send(kind, seq, **more):
            header = {"camera": "door", "seq": seq, "published_at": next(moments) + clock_step * (seq > 100)}
            header |= {"width": 640, "height": 360, "encoding": "packbits"} | more
            publisher.send_multipart(wire.encode(kind, header, bytes(28_800 * (kind == "mask"))))

        for seq in range(3000):
            send("mask", seq)
            if seq % 30 == 0:
                send("event", seq, type="zone_enter")
        send("event", 3000, type="stream_end", last=True)
        got = list(messages)
    assert [each.seq for each in got if each.kind == "event"] == list(range(0, 3001, 30))
    assert 256 <= sum(each.kind == "mask" for each in got) < 3000
    assert clock_step or [each.seq for each in got] == sorted(each.seq for each in got)
