"""On a full machine, what is nearest to being published goes first: the hub, then masks, then decoding.

The hub serves all workers. A decoded frame is half paid for, and is wasted if its mask has to wait. Decoding
also costs about the same for every camera, so busy and idle ones lose alike when it is what falls behind.
"""

import math
import os
import sys
from contextlib import suppress

import psutil

from ircur.cores import usable_cores

WEIGHT_STEP = 1.25  # Each level of niceness divides a thread's share of a core by this.
BUSY_THREADS = 2  # They are a worker's reader and its loop.
LOOP_LEAD = 6  # With so many levels, a busy camera's masks may take four times as long as its decoding.
NICEST = 19


def niceness_for(workers: int, cores: int) -> int:
    """At which all the workers on a core together weigh no more than the hub."""
    return math.ceil(math.log(max(1.0, BUSY_THREADS * workers / cores), WEIGHT_STEP))


class Priority:
    """One for all workers, so that they lose frames evenly. Only root could raise it, so it only falls."""

    def __init__(self) -> None:
        self._workers: set[int] = set()
        self._niceness = 0

    def add(self, pid: int) -> None:
        if sys.platform == "win32":
            return
        self._workers.add(pid)
        before = self._niceness
        self._niceness = max(before, niceness_for(len(self._workers), usable_cores()))
        for worker in self._workers if self._niceness > before else [pid]:
            self._lower(worker)

    def remove(self, pid: int) -> None:
        self._workers.discard(pid)

    def _lower(self, pid: int) -> None:
        ours = os.getpriority(os.PRIO_PROCESS, 0)
        niceness = min(ours + self._niceness, NICEST)
        with suppress(OSError, psutil.Error):
            if sys.platform != "linux":  # Elsewhere the threads of a process share one niceness.
                os.setpriority(os.PRIO_PROCESS, pid, niceness)
                return
            os.setpriority(os.PRIO_PROCESS, pid, max(ours, niceness - LOOP_LEAD))
            for thread in psutil.Process(pid).threads():
                if thread.id != pid:
                    os.setpriority(os.PRIO_PROCESS, thread.id, niceness)
