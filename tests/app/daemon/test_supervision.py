"""Signals at awkward moments, faults in the hub itself, and a second daemon."""

import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from ircur.daemon.hub import supervisor
from support.daemon import Daemon, ircur_command
from support.machine import eventually, listening

pytestmark = pytest.mark.release


@pytest.mark.parametrize("delay", [0.5, 1.5])
def test_a_reload_and_a_stop_in_the_first_seconds_do_no_harm(tmp_path, bystander, delay):
    daemon = Daemon(tmp_path, {"door": bystander})
    with (tmp_path / "log").open("wb") as log:
        daemon.process = subprocess.Popen(daemon.command, stdout=log, stderr=log)
    try:
        time.sleep(delay)
        daemon.process.send_signal(signal.SIGHUP)
        eventually(lambda: listening(daemon.port) or daemon.process.poll() is not None, 60)
        daemon.process.send_signal(signal.SIGTERM)
        assert daemon.process.wait(20) == 0
        assert not any(word in daemon.log() for word in ("Traceback", "BrokenPipe"))
    finally:
        daemon.__exit__()


def test_a_fault_in_the_hub_does_not_end_a_cameras_supervision(tmp_path, clip):
    faulty = """
import ircur.__main__ as m, ircur.daemon.hub.source_proxy as s
handle, faults = s.SourceProxy._handle, iter(range(10**9))
s.SourceProxy._handle = lambda *given: 1 / (next(faults) - 20) and handle(*given)
m.main()"""
    with Daemon(
        tmp_path, {"door": {"source": clip, "loop": True}}, command=[sys.executable, "-c", faulty]
    ) as daemon:
        daemon.until(lambda: "ZeroDivisionError" in daemon.log(), 60)
        daemon.next_masks("door", 20, 40)


def test_a_reload_starts_a_camera_again_that_has_failed(tmp_path, clip):
    (tmp_path / "a.mp4").write_bytes(b"no video yet")
    cameras = {"door": tmp_path / "a.mp4"}
    with Daemon(tmp_path, cameras) as daemon:
        daemon.until(lambda: "cannot read" in daemon.log(), 60)
        shutil.copy(clip, tmp_path / "a.mp4")
        time.sleep(1)
        daemon.reload(cameras)
        daemon.until(lambda: daemon.masks("door"), 40)


def test_a_second_daemon_may_share_the_state_folder_but_not_a_camera(tmp_path):
    state, (first, second) = tmp_path / "state", (tmp_path / name for name in "ab")
    for folder in (state, first, second):
        folder.mkdir()
    (left := state / ".door.tuning.json.x1.partial").touch()
    top = f'state_dir = "{state}"'
    with Daemon(first, {"door": "whip:"}, top) as daemon:
        daemon.until(lambda: not left.exists())
        with Daemon(second, {"yard": "whip:"}, top) as other:
            other.until(lambda: other.request("/api/cameras/yard").status == 200)
        other.configure({"door": "whip:"})
        done = ircur_command("serve", other.file)
        assert (done.returncode, "state_dir" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("".join(f'[cameras.c{n}]\nsource = "whip:"\n' for n in range(513)), "512"),
        (f'[cameras.a]\nsource = "rtsp://127.0.0.1/a"\nusername = "a"\npassword = "{"x" * 200}"', "log in"),
    ],
    ids=["cameras", "login"],
)
def test_an_offline_check_refuses_what_the_daemon_would(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    done = ircur_command("check", "--offline", tmp_path / "a.toml")
    assert (done.returncode, cause in done.stderr) == (1, True)


def test_on_macos_workers_are_spawned(monkeypatch):
    monkeypatch.setattr(supervisor, "sys", SimpleNamespace(platform="darwin"))
    assert supervisor.Supervisor()._context.get_start_method() == "spawn"
