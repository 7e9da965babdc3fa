"""Scanning on every core."""

import math
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

import cv2

from ircur.cli.interrupts import STOPPING_SIGNALS, holding_signals
from ircur.core.kernels.cache import notice
from ircur.cores import usable_cores
from ircur.orphans import die_with_the_parent
from ircur.scanning.cutting import save_clips
from ircur.scanning.findings import Findings
from ircur.scanning.jobs import Job, ScanOptions
from ircur.scanning.listing import places
from ircur.scanning.pictures import scan_pictures
from ircur.scanning.video import scan_video

REPORTING_SECONDS = 0.25
STOPPING_SECONDS = 30.0  # After a stop, a worker that has not finished by then is taken to hang.


@dataclass
class _Task:
    place: int  # Of its job.
    pool: ProcessPoolExecutor
    found: Findings | None = None  # Once only the clips are left to do.


class Scan:
    """One job has the decoder's threads. More have a process each, which a crashing decoder may take down."""

    def __init__(self, jobs: list[Job], wishes: ScanOptions) -> None:
        self._jobs, self._wishes = jobs, wishes
        self._context = multiprocessing.get_context("spawn")
        self._shares = self._context.RawArray("d", len(jobs) + 1)  # the last is set to stop
        self._running: dict[Future[Findings], _Task] = {}
        self._stopped_at = math.inf

    def stop(self) -> None:
        """Safe in a signal handler. What has been found is still given."""
        self._shares[-1] = 1
        self._stopped_at = min(self._stopped_at, time.monotonic())

    @property
    def is_stopped(self) -> bool:
        return bool(self._shares[-1])

    def findings(self, tell: Callable[[float], None]) -> Iterator[Findings]:
        """As they end. `tell` gets the bytes that are done."""
        cores = usable_cores()
        # The largest are taken first, from the end of this list.
        waiting = sorted(range(len(self._jobs)), key=lambda place: self._jobs[place].size)
        threads = max(1, cores // len(waiting))
        done = 0
        free = [self._new_pool() for _ in range(min(cores, len(waiting)))]
        while self._running or (waiting and not self.is_stopped):
            while free and waiting and not self.is_stopped:
                place = waiting.pop()
                self._submit(
                    _Task(place, free.pop()), _search, place, self._jobs[place], self._wishes, threads
                )
            for future in wait(self._running, REPORTING_SECONDS, FIRST_COMPLETED).done:
                task = self._running.pop(future)
                if found := self._take(future, task):
                    yield found
                    free.append(task.pool)
                    done += self._jobs[task.place].size
            tasks = self._running.values()
            tell(done + sum(self._jobs[each.place].size * self._shares[each.place] for each in tasks))
            if time.monotonic() > self._stopped_at + STOPPING_SECONDS:
                for worker in multiprocessing.active_children():
                    worker.kill()
        for pool in free:
            pool.shutdown()

    def _take(self, future: Future[Findings], task: _Task) -> Findings | None:
        """None if its clips come next. They are a task of their own, so a failure there costs no event."""
        job = self._jobs[task.place]
        try:
            found = future.result()
        except BrokenProcessPool:
            task.pool = self._new_pool()
            return _failed(job, task.found, "it crashed or hung the decoder")
        except Exception as error:
            # One strange file must not cost a night's scan.
            return _failed(job, task.found, f"{type(error).__name__}: {error}")
        if task.found or not self._wishes.clips:
            return found
        task.found = found
        self._submit(task, save_clips, job, self._wishes, found)
        return None

    def _submit(self, task: _Task, function: Callable[..., Findings], *arguments: object) -> None:
        # This may start a worker, which a signal must not reach before it has learned to ignore that.
        with holding_signals():
            try:
                future = task.pool.submit(function, *arguments)
            except BrokenProcessPool:
                task.pool = self._new_pool()
                future = task.pool.submit(function, *arguments)
        self._running[future] = task

    def _new_pool(self) -> ProcessPoolExecutor:
        # The first one starts multiprocessing's own helper process, which must outlast a hang-up too.
        with holding_signals():
            return ProcessPoolExecutor(1, self._context, _begin, (self._shares,))


def _failed(job: Job, found: Findings | None, cause: str) -> Findings:
    if found is None:
        return Findings(job.path, problems=[f"cannot scan {job.path}: {cause}"])
    found.problems.append(f"cannot write the clips of {job.path}: {cause}")
    return found


_shared: list[Any] = []


def _begin(shares: Any) -> None:
    # A terminal and `timeout` signal the whole group, but only the parent can keep what was found.
    for number in STOPPING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    die_with_the_parent()
    notice.wanted = False
    cv2.setNumThreads(1)
    _shared.append(shares)


def _search(place: int, job: Job, wishes: ScanOptions, threads: int) -> Findings:
    shares = _shared[0]

    def progress(share: float) -> bool:
        shares[place] = min(share, 1)
        return not shares[-1]

    found = scan_pictures(job, wishes, progress) if job.stills else scan_video(job, wishes, threads, progress)
    found.is_complete = not shares[-1] and not found.problems
    if wishes.only_places:
        found.sightings = [each for each in found.sightings if places(each, "zone") or places(each, "line")]
    return found
