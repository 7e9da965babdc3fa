"""What goes wrong with a machine: a disk that is really full, and a clock that is wrong."""

import os
import subprocess
from contextlib import contextmanager, suppress

from support.machine import missing

DAY = 86_400
_WRONG_CLOCK = """
import os, time
_true_time = time.time
time.time = lambda: _true_time() + float(os.environ["CLOCK_ERROR"])
"""


class SmallDisk:
    def __init__(self, path):
        self.path, self._filler = path, path / "filler"

    def fill(self):
        with self._filler.open("ab", buffering=0) as file, suppress(OSError):
            while True:
                file.write(bytes(4096))

    def free(self):
        self._filler.unlink(missing_ok=True)


@contextmanager
def small_disk(folder, megabytes):
    path = folder / "disk"
    path.mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", f"size={round(1000 * megabytes)}k", "none", path]
    if os.name != "posix" or subprocess.run(mounting, capture_output=True).returncode:
        missing("a small disk of its own", "run the tests on Linux, as root or under `unshare -rm`")
    try:
        yield SmallDisk(path)
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)


def wrong_clock(folder, seconds):
    """The environment for a Python whose clock is so far ahead, as are those of its children."""
    (folder / "clock").mkdir(exist_ok=True)
    (folder / "clock/sitecustomize.py").write_text(_WRONG_CLOCK)
    return {"PYTHONPATH": str(folder / "clock"), "CLOCK_ERROR": str(seconds)}
