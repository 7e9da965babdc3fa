"""The first seconds of a process."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ircur.daemon.hub.source_proxy import HUNG_SECONDS
from support.daemon import IRCUR, Daemon
from support.machine import succeeds

pytestmark = pytest.mark.release
SPAWNING = """
import multiprocessing
multiprocessing.get_all_start_methods = lambda: ["spawn"]
from ircur.__main__ import main
main()
"""
# The install seems to lack its last kernel, and whoever compiles that one says so.
ONE_KERNEL_SHORT = """
import os
from ircur.core.kernels.cache import KernelCache
read, save = KernelCache._read, KernelCache.save_overload
KernelCache._read = lambda self, path: None if path.match("__pycache__/*_finish_pans*") else read(self, path)
KernelCache.save_overload = lambda *all: (os.write(2, b"compiled by %d\\n" % os.getpid()), save(*all))
"""
# As with thousands of cameras.
SLOW_SHARDING = """
import time, ircur.sharding
ircur.sharding.shard_of = lambda *_: time.sleep(1) or 0
"""


@pytest.mark.parametrize("library", ["_multiarray_umath", "cv2", "llvmlite", "libavcodec"])
def test_ctrl_c_during_the_imports_is_quiet(library):
    with subprocess.Popen([*IRCUR, "run", "demo:"], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and library not in Path(f"/proc/{process.pid}/maps").read_text():
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "")


def test_the_library_says_once_that_it_is_compiling(tmp_path):
    program = "import ircur, numpy; ircur.decompose(numpy.eye(9), 1)"
    cold = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    said = [succeeds([sys.executable, "-c", program], env=cold).stderr.count("compiling") for _ in range(2)]
    assert said == [1, 0]


def test_spawned_workers_start_with_a_cold_cache(tmp_path, bystander):
    cold = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path / "kernels"),
    }
    cameras = {"a": bystander, "b": bystander}
    with Daemon(tmp_path, cameras, command=[sys.executable, "-c", SPAWNING], environment=cold) as daemon:
        daemon.next_masks("a", seconds=300)
        daemon.ready("a", "b")
        assert (daemon.log().count("compiling"), "restarted" in daemon.log()) == (1, False)


def test_workers_are_not_forked_from_a_process_that_has_compiled(tmp_path, bystander):
    (tmp_path / "sitecustomize.py").write_text(ONE_KERNEL_SHORT)
    cold = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    with Daemon(tmp_path, {"a": bystander}, environment=cold) as daemon:
        daemon.ready("a")
        (compiler,) = re.findall(r"compiled by (\d+)", daemon.log())
        assert int(compiler) not in [process.pid for process in daemon.family()]


def test_a_spawned_worker_that_is_slow_to_import_is_not_taken_for_hung(tmp_path, bystander):
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys, time\ntime.sleep({HUNG_SECONDS + 1} * ('--multiprocessing-fork' in sys.orig_argv))\n"
    )
    slow, spawning = {"PYTHONPATH": str(tmp_path)}, [sys.executable, "-c", SPAWNING]
    with Daemon(tmp_path, {"a": bystander}, command=spawning, environment=slow) as daemon:
        daemon.ready("a")
        assert "restarted" not in daemon.log()


def test_the_limit_of_open_files_is_raised_or_named(tmp_path, bystander):
    cameras = {f"door{number}": bystander for number in range(14)}

    def limited(flag):
        return ["sh", "-c", f'ulimit {flag} 48 && exec "$@"', "sh", *IRCUR]

    with Daemon(tmp_path, cameras, command=limited("-Sn")) as daemon:
        daemon.ready(*cameras)
    done = subprocess.run([*limited("-n"), "serve", daemon.file], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "ulimit -n" in done.stderr) == (1, True)


def test_the_first_request_finds_the_cameras(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLOW_SHARDING)
    with Daemon(tmp_path, {"door": "whip:"}, environment={"PYTHONPATH": str(tmp_path)}) as daemon:
        assert daemon.request("/api/cameras/door").status == 200
