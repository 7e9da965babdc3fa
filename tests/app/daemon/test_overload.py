"""Past its capacity the daemon drops frames evenly, and stays current."""

import itertools
import time
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from ircur.adapters.sources import backlog, pacing
from ircur.adapters.sources.source import Description, Frame
from support.daemon import IRCUR, Daemon
from support.videos import write_traffic

pytestmark = pytest.mark.release


def heard(message):
    return SimpleNamespace(kind=message.kind, heard=time.time(), **message.header)


def test_at_more_than_twice_its_capacity(tmp_path):
    file = write_traffic(tmp_path / "quick.mp4", 4, 250, (320, 240))
    cameras = {f"camera{number}": {"source": file, "loop": True, "encoding": "none"} for number in range(16)}
    with Daemon(tmp_path, cameras, keep=heard) as daemon:
        daemon.until(
            lambda: {each.camera for each in daemon.messages if each.kind == "mask"} == set(cameras), 90
        )
        core = psutil.Process().cpu_affinity()[:1]
        for process in daemon.family():
            for thread in process.threads():
                psutil.Process(thread.id).cpu_affinity(core)
        time.sleep(3)
        first = len(daemon.messages)
        time.sleep(10)
        masks = [each for each in daemon.messages[first:] if each.kind == "mask"]
        restarts = [each.value for each in daemon.samples() if each.name == "ircur_worker_restarts_total"]
    assert restarts == [0] * len(cameras)
    counts = [sum(mask.camera == name for mask in masks) for name in cameras]
    assert sum(counts) < 16 * 250 * 10 / 2
    assert min(counts) > np.mean(counts) / 3
    assert max(mask.heard - mask.received_at for mask in masks) < 5


def test_workers_step_back_as_cameras_are_added_and_decoding_furthest(tmp_path, bystander):
    def niceness():
        return {
            (
                "loop" if thread.id == worker.pid else "other",
                psutil.Process(thread.id).nice() - psutil.Process().nice(),
            )
            for worker in daemon.workers()
            for thread in worker.threads()
        }

    cameras = {f"camera{number}": bystander for number in range(4)}
    on_one_core = ["taskset", "-c", str(psutil.Process().cpu_affinity()[0]), *IRCUR]
    with Daemon(tmp_path, {"camera0": bystander}, command=on_one_core) as daemon:
        daemon.ready("camera0")
        assert niceness() == {("loop", 0), ("other", 4)}
        daemon.reload(cameras)
        daemon.ready(*cameras)
        assert niceness() == {("loop", 4), ("other", 10)}


def test_a_decoder_that_cannot_keep_up_skips_to_key_frames(monkeypatch):
    """Each packet is a tenth of a second of video, and takes twice as long."""
    now = [0.0]
    monkeypatch.setattr(backlog, "time", SimpleNamespace(monotonic=lambda: now[0]))
    packets = (
        SimpleNamespace(
            pts=number, dts=number, time_base=Fraction(1, 10), size=1, is_keyframe=number % 10 == 0
        )
        for number in range(1000)
    )
    shedder, decoded = backlog.Backlog(), []
    for packet in shedder.shedding(packets):
        now[0] = max(now[0], packet.pts / 10) + 0.2
        assert now[0] - packet.pts / 10 < 1.5
        decoded.append(packet)
    assert all(
        after.is_keyframe or after.pts == before.pts + 1 for before, after in itertools.pairwise(decoded)
    )
    assert (len(decoded) > 400, len(decoded) + shedder.take_shed()) == (True, 1000)


def test_a_looped_file_that_cannot_keep_up_loses_frames_and_not_time(monkeypatch):
    now = [0.0]

    def sleep(seconds):
        now[0] += seconds

    def frames():
        for _ in range(7):
            sleep(0.2)  # twice the time that there is
            yield Frame(np.zeros((1, 1), np.uint8))

    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: now[0], sleep=sleep))
    looped, lost = pacing.Looped(SimpleNamespace(description=Description(fps=10), frames=frames)), 0
    for frame in itertools.islice(looped.frames(), 200):
        assert abs(now[0] - frame.source_time) < 0.6
        lost += frame.lost_before
    assert 190 < lost <= 200
