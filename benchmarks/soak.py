"""A fault every few seconds. Memory, file descriptors and threads must end where they stood after warm-up.

soak.py [--minutes M]
"""

import argparse
import random
import re
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import zmq

from ircur.stream.compiling.warming_up import warm_up
from support.broker import Mosquitto
from support.cameras import RtspCamera, image_sender
from support.daemon import Daemon
from support.detector import DetectionServer
from support.machine import free_port
from support.videos import picture, write_traffic
from support.webhook import receiver

PAUSE_SECONDS, SETTLING_SECONDS = 1.2, 40
STREAM_SECONDS = 60  # after which the RTSP camera hangs up, and its worker is without a socket for a moment
CLIP_BYTES, HISTORY_BYTES = 5e6, 2e6
MEMORY_SLACK = 1.05


class Faults:
    """`steady` meets no fault. The workers of `flaky` and `pushed` meet many, and are never restarted."""

    def __init__(self, folder, stack):
        self._folder, self._files = (
            folder,
            [write_traffic(folder / f"{side}.mp4", STREAM_SECONDS, size=(side, 240)) for side in (320, 400)],
        )
        self._victim, port = write_traffic(folder / "victim.mp4", size=(320, 240)), free_port()
        self._camera = stack.enter_context(RtspCamera(self._files[0]))
        self._locked = stack.enter_context(RtspCamera(self._files[0], auth="digest"))
        self._cameras = {
            "steady": {"source": write_traffic(folder / "steady.mp4", fps=5, size=(640, 360)), "loop": True},
            "victim": {"source": self._victim, "loop": True},
            "flaky": {"source": self._camera.url, "timeout_seconds": 2},
            "pushed": {"source": f"zmq+rep://127.0.0.1:{port}"},
        }
        self._broker, self._answer = stack.enter_context(Mosquitto(folder)), 200
        url, self.posts = stack.enter_context(receiver(iter(lambda: self._answer, None)))
        told = {"clips": True, "webhook": url, "zones.right": [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]}
        told |= {"labels": ["person"], "webhook_snapshot": True}
        self.detector = stack.enter_context(DetectionServer())
        self._cameras = {name: camera | told for name, camera in self._cameras.items()}
        top = f'state_dir = "state"\ncheckpoint_seconds = 2\nclips_max_gb = {CLIP_BYTES / 1e9}\n'
        top += f"history_max_gb = {HISTORY_BYTES / 1e9}\n{self._broker.table}{self.detector.table}"
        self.daemon = stack.enter_context(Daemon(folder, self._cameras, top, keep=self._brief))
        self._sender = stack.enter_context(image_sender(port))
        self.all = [getattr(self, name) for name in vars(Faults) if not name.startswith("_")]

    def camera_killed_and_resized(self):
        self._camera.kill()
        self._files.reverse()
        self._camera.file = self._files[0]
        self._camera.start()

    def camera_frozen(self):
        self._camera.process.send_signal(signal.SIGSTOP)
        time.sleep(4)
        self._camera.process.send_signal(signal.SIGCONT)

    def wrong_password_added_and_removed(self):
        self.daemon.reload(self._cameras | {"locked": {"source": self._locked.url, "password": "wrong"}})
        time.sleep(1)
        self.daemon.reload(self._cameras)

    def invalid_file(self):
        self.daemon.reload(self._cameras | {"broken": {"sauce": 1}})

    def worker_killed_and_checkpoint_damaged(self):
        with suppress(psutil.Error):
            self.daemon.worker_of(self._victim).kill()
        (self._folder / "state/victim.ircur").write_bytes(b"PK")

    def worker_hung(self):
        with suppress(psutil.Error):
            self.daemon.worker_of(self._victim).suspend()

    def disk_full(self):
        processes = [*self.daemon.workers(), self.daemon.family()[0]]
        for limit, seconds in (9000, 2), (psutil.RLIM_INFINITY, 0):
            for process in processes:
                with suppress(psutil.Error):
                    process.rlimit(psutil.RLIMIT_FSIZE, (limit, psutil.RLIM_INFINITY))
            time.sleep(seconds)

    def flood_and_corrupt_messages(self):
        for index in range(200):
            self._sender.send_image("pi", picture(index / 10, (320, 240)))
            self._sender.send_jpg("pi", b"\xff\xd8 corrupt")

    def subscriber_stalls(self):
        with zmq.Context() as context, context.socket(zmq.SUB) as stalled:
            stalled.rcvhwm, stalled.rcvbuf = 1, 4096
            stalled.subscribe(b"")
            stalled.connect(self.daemon.endpoint)
            time.sleep(3)

    def broker_restarted(self):
        self._broker.__exit__()
        time.sleep(0.5)
        self._broker.__enter__()

    def broker_frozen(self):
        self._broker.process.send_signal(signal.SIGSTOP)
        time.sleep(2)
        self._broker.process.send_signal(signal.SIGCONT)

    def webhook_fails_or_hangs(self):
        self._answer = random.choice([500, 404, "hang"])
        time.sleep(3)
        self._answer = 200

    def detector_fails_or_hangs(self):
        self.detector.fault = random.choice([500, b"<html>", b" " * 300_000, "hang", "trickle"])
        time.sleep(3)
        self.detector.fault = None

    def history_searched(self):
        self.daemon.request("/api/events.csv")
        for event in self.daemon.request("/api/events?label=person&limit=20").json.get("events", []):
            self.daemon.request(f"/api/events/{event['id']}/snapshot.jpg")

    def history_damaged_now_and_then(self):
        """Seldom, so that it has time to fill its room."""
        if random.random() < 0.1:
            with suppress(FileNotFoundError), (self._folder / "state/history.sqlite").open("r+b") as file:
                file.write(random.randbytes(100_000))

    def clips_deleted(self):
        shutil.rmtree(self._folder / "clips" / random.choice(["victim", "flaky"]), ignore_errors=True)

    @staticmethod
    def _brief(message):
        return SimpleNamespace(
            kind=message.header.get("type", message.kind),
            camera=message.camera,
            seq=message.seq,
            state=message.header.get("state"),
        )


def megabytes(process):
    """Anonymous memory only, since the share of the libraries' pages depends on what else runs.

    First its share, and then all that it maps. Copying a page of the fork server's raises only the first.
    """
    rollup = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
    return [int(re.search(rf"{name}:\s*(\d+)", rollup)[1]) / 1000 for name in ("Pss_Anon", "Anonymous")]


def torment(faults, seconds, tally):
    """Returns the sums of each process's lowest figures afterwards: clips open and close all the time."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for fault in random.sample(faults.all, len(faults.all)):
            fault()
            tally[fault.__name__] += 1
            time.sleep(PAUSE_SECONDS)
    time.sleep(SETTLING_SECONDS)
    faults.daemon.ready("steady", "victim", "flaky")
    family, readings = faults.daemon.family(), []
    for _ in range(2 * (STREAM_SECONDS + 10)):  # a whole round, so that each reading has that moment
        readings.append([(*megabytes(each), each.num_fds(), each.num_threads()) for each in family])
        time.sleep(0.5)
    lowest = np.min(readings, axis=0)
    memory, _, files, threads = lowest.sum(axis=0)
    print(
        f"after {tally.total()} faults: {memory:.0f} MB, {files:.0f} file descriptors, {threads:.0f} threads",
        flush=True,
    )
    for each in lowest:
        print("  {:.1f} MB of {:.1f} MB mapped, {:.0f} descriptors, {:.0f} threads".format(*each), flush=True)
    return memory, files, threads


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    minutes, tally = parser.parse_args().minutes, Counter()
    random.seed(0)
    warm_up()  # a first compile would outlast the wait for the daemon
    with ExitStack() as stack:
        faults = Faults(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
        faults.daemon.ready("steady", "victim", "flaky")
        before, after = torment(faults, 90, tally), torment(faults, 60 * minutes, tally)
        numbers = [mask.seq for mask in faults.daemon.masks("steady")]
        missed = numbers[-1] - numbers[0] + 1 - len(numbers)
        print(f"the steady camera missed {missed} of {len(numbers)} frames")
        print(f"tracebacks in the log: {faults.daemon.log().count('Traceback')}")
        kept = sum(path.stat().st_size for path in faults.daemon.folder.glob("clips/*/*") if path.exists())
        clips = sum(each.kind == "clip" for each in faults.daemon.messages)
        print(f"{clips} clips written, {kept / CLIP_BYTES:.0%} of their room used; {len(faults.posts)} posts")
        kept = sum(
            path.stat().st_size
            for path in faults.daemon.folder.glob("state/history.sqlite*")
            if "damaged" not in path.name
        )
        newest = faults.daemon.request("/api/events?camera=steady&type=zone_enter&limit=1").json["events"][0]
        is_current = time.time() - newest["time"] < 15 and newest["label"] == "person"
        print(f"{len(faults.detector.forms)} crops; the history uses {kept / HISTORY_BYTES:.0%} of its room")
        print(f"it has the latest visitor, with a label: {is_current}")
        print(f"the broker has us connected: {faults.daemon.metric('mqtt_connected') == 1}")
    if after[0] > MEMORY_SLACK * before[0] or after[1] > before[1] or after[2] > before[2] or missed:
        sys.exit("something has grown, or frames were missed")
    if not is_current:
        sys.exit("the history or the labels have not recovered")
