"""What tests need of the machine: programs, ports and patience."""

import itertools
import os
import shutil
import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_PORTS = itertools.cycle(range(20_000 + _WORKER % 12 * 1000, 21_000 + _WORKER % 12 * 1000))


def missing(what, fix):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}: {fix}")


def program(name, package):
    return shutil.which(name) or missing(name, f"apt-get install {package}")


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
