"""Scanning on every core."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import cv2

from ircur.core.kernel_cache import notice
from ircur.cores import usable_cores
from ircur.scan.cutting import ClipFolder, copy_pictures
from ircur.scan.findings import Findings
from ircur.scan.jobs import Job, Wishes
from ircur.scan.listing import places
from ircur.scan.pictures import scan_pictures
from ircur.scan.video import scan_video

REPORTING_SECONDS = 0.25


class Scan:
    """One job has the decoder's threads. More have a process each, which a crashing decoder may take down."""

    def __init__(self, jobs: list[Job], wishes: Wishes) -> None:
        self._jobs, self._wishes = jobs, wishes
        self._context = multiprocessing.get_context("spawn")
        self._shares = self._context.RawArray("d", len(jobs) + 1)  # the last is set to stop

    def stop(self) -> None:
        """Safe in a signal handler. What has been found is still given."""
        self._shares[-1] = 1

    @property
    def is_stopped(self) -> bool:
        return bool(self._shares[-1])

    def findings(self, tell: Callable[[float], None]) -> Iterator[Findings]:
        """As they end. `tell` gets the bytes that are done."""
        cores = usable_cores()
        waiting = sorted(
            range(len(self._jobs)), key=lambda place: self._jobs[place].size
        )  # the largest first
        threads, done = max(1, cores // len(waiting)), 0
        free = [self._new_pool() for _ in range(min(cores, len(waiting)))]
        running: dict[Future[Findings], tuple[int, ProcessPoolExecutor]] = {}
        while running or (waiting and not self.is_stopped):
            while free and waiting and not self.is_stopped:
                place, pool = waiting.pop(), free.pop()
                running[pool.submit(_work, place, self._jobs[place], self._wishes, threads)] = place, pool
            for future in wait(running, REPORTING_SECONDS, FIRST_COMPLETED).done:
                place, pool = running.pop(future)
                job = self._jobs[place]
                try:
                    yield future.result()
                except BrokenProcessPool:
                    pool = self._new_pool()
                    if not self.is_stopped:
                        yield Findings(job.path, problems=[f"cannot read {job.path}: it crashed the decoder"])
                free.append(pool)
                done += job.size
            tell(done + sum(self._jobs[place].size * self._shares[place] for place, _ in running.values()))
        for pool in free:
            pool.shutdown()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, self._context, _begin, (self._shares,))


_shared: list[Any] = []


def _begin(shares: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal's Ctrl-C is for the parent to act on
    notice.wanted = False
    cv2.setNumThreads(1)
    _shared.append(shares)


def _work(place: int, job: Job, wishes: Wishes, threads: int) -> Findings:
    shares, parent = _shared[0], os.getppid()

    def progress(share: float) -> bool:
        if os.getppid() != parent:
            os._exit(1)
        shares[place] = min(share, 1)
        return not shares[-1]

    try:
        findings = (
            scan_pictures(job, wishes, progress) if job.stills else scan_video(job, wishes, threads, progress)
        )
        if wishes.only_places:
            findings.sightings = [
                each for each in findings.sightings if places(each, "zone") or places(each, "line")
            ]
        if wishes.clips and job.stills:
            copy_pictures(wishes.clips, findings)
        elif wishes.clips and findings.sightings:
            ClipFolder(wishes.clips, findings).cut(wishes.options.given_fps)
    except Exception as error:  # one strange file must not cost a night's scan
        return Findings(job.path, problems=[f"cannot scan {job.path}: {type(error).__name__}: {error}"])
    return findings
