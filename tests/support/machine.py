"""What tests need of the machine: programs, ports and patience."""

import itertools
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

import ircur

ROOT = Path(__file__).parents[2]
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) + int(os.environ.get("FIRST_PORT_BLOCK", "0"))
_PORTS = itertools.cycle(range(20_000 + _WORKER % 12 * 1000, 21_000 + _WORKER % 12 * 1000))


def missing(what, fix):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}: {fix}")


def program(name, package):
    return (
        shutil.which(name)
        or shutil.which(name, path="/usr/sbin")
        or missing(name, f"apt-get install {package}")
    )


def free_port():
    """From a range of this test process's own, below those that the system hands out."""
    for port in _PORTS:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise AssertionError


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(check, seconds=20, explain=str):
    """The first true value of `check`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"not within {seconds} s\n{explain()}"
        time.sleep(0.05)
    return value


def succeeds(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def copy_sources(target):
    """What a build reads, without what an earlier build has left."""
    for name in ("core", "stream", "adapters", "app", "deploy"):
        shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, target)
    return target


def copy_kernels(site):
    """Spares another install of the same sources the compiling."""
    folder = site / "ircur/core/kernels/__pycache__"
    folder.mkdir(exist_ok=True)
    for kernel in Path(ircur.__file__).parent.glob("core/kernels/__pycache__/*.kernel"):
        shutil.copy(kernel, folder)
