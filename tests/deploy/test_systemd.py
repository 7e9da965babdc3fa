import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ircur.configuration import load
from support.daemon import IRCUR, Daemon
from support.machine import ROOT, eventually, program

FOLDER = ROOT / "deploy/systemd"


@pytest.fixture
def unit(tmp_path):
    text = (FOLDER / "ircur.service").read_text().replace("/opt/ircur/bin", str(Path(sys.executable).parent))
    (tmp_path / "ircur.service").write_text(text)
    return tmp_path / "ircur.service"


def analyze(*arguments):
    return subprocess.run([program("systemd-analyze", "systemd"), *arguments], capture_output=True, text=True)


def test_the_unit_is_valid_and_a_typo_would_be_found(unit):
    done = analyze("verify", "--recursive-errors=no", unit)
    assert (done.returncode, done.stderr) == (0, "")
    unit.write_text(unit.read_text().replace("ProtectHome", "ProtectHom"))
    assert analyze("verify", "--recursive-errors=no", unit).returncode


def test_systemd_would_load_the_video_driver_first_and_make_the_manuals_folder_for_ipc(unit, monkeypatch):
    """Without the driver, it cannot resolve the class of devices that the unit allows."""
    monkeypatch.setenv("SYSTEMD_LOG_LEVEL", "debug")
    done = analyze("verify", unit)
    plan = done.stdout + done.stderr
    assert "modprobe@videodev.service/start" in plan and "After: modprobe@videodev.service" in plan
    promised = set(re.findall(r"/run/(\w+)", (ROOT / "docs/deployment.md").read_text()))
    assert promised and promised == set(re.findall(r"RuntimeDirectory: (\w+)", plan))


def test_the_unit_is_hardened(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level for ircur.service: ([\d.]+)", report)[1]) <= 2, report


def test_under_the_units_umask_its_group_may_use_the_socket_and_read_nothing_else(tmp_path, clip):
    unit = dict(re.findall(r"^(\w+)=(.*)", (FOLDER / "ircur.service").read_text(), re.M))
    flags = "--max-frames=45", "--publish", f"ipc://{tmp_path}/masks", "--clips", tmp_path / "clips"
    with subprocess.Popen([*IRCUR, "run", clip, "--loop", *flags], umask=int(unit["UMask"], 8)):
        eventually((tmp_path / "masks").exists, 60)
        assert (tmp_path / "masks").stat().st_mode & 0o077 == 0o070
    assert {path.stat().st_mode & 0o077 for path in (tmp_path / "clips").rglob("*")} == {0}
    assert (unit["RuntimeDirectoryMode"], unit["Group"] in (ROOT / "docs/deployment.md").read_text()) == (
        "0750",
        True,
    )


def test_the_password_comes_as_a_credential(tmp_path, monkeypatch):
    name = re.search(r"^LoadCredential=(.*):", (FOLDER / "ircur.service").read_text(), re.M)[1]
    (tmp_path / name).write_text("hunter2\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert load(FOLDER / "ircur.toml").cameras["door"].password.get_secret_value() == "hunter2"


def test_the_daemon_sends_its_notices(tmp_path, bystander):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(30)

        def change():
            return next(notice for notice in iter(lambda: systemd.recv(99), None) if notice != b"WATCHDOG=1")

        with Daemon(
            tmp_path, {"door": bystander}, environment={"NOTIFY_SOCKET": str(tmp_path / "notify")}
        ) as daemon:
            assert [change(), systemd.recv(99), systemd.recv(99)] == [
                b"READY=1",
                b"WATCHDOG=1",
                b"WATCHDOG=1",
            ]
            daemon.process.send_signal(signal.SIGHUP)
            assert (change().split()[0], change()) == (b"RELOADING=1", b"READY=1")
            assert (daemon.stop(), change()) == (0, b"STOPPING=1")
