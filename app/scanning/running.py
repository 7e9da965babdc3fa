"""Taking the recordings through their steps, on every core."""

import math
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cv2

from ircur.cli.interrupts import STOPPING_SIGNALS, holding_signals
from ircur.core.kernels.cache import notice
from ircur.cores import usable_cores
from ircur.orphans import die_with_the_parent
from ircur.scanning.findings import Findings
from ircur.scanning.progress import tell_progress
from ircur.scanning.recordings import Recording, ScanOptions
from ircur.scanning.steps import StepFailed, Steps, steps_of

REPORTING_SECONDS = 0.25  # So long lies between two reports of the progress.
STOPPING_SECONDS = 30.0  # After a stop, a worker that has not finished by then is taken to hang.


class _Worker:
    """A process of its own, so that a decoder which crashes costs one recording."""

    def __init__(self) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._pipe, self._far_end = self._context.Pipe()
        self._pool = self._new_pool()
        self._is_stopped = False
        self._share = 0.0

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        # This may start the process, which a signal must not reach before it has learned to ignore that.
        with holding_signals():
            try:
                return self._pool.submit(call)
            except BrokenProcessPool:
                self._pool = self._new_pool()
                return self._pool.submit(call)

    def share_done(self) -> float:
        """Return how far the process is with its recording."""
        while self._pipe.poll():
            self._share = self._pipe.recv()
        return self._share

    def forget_progress(self) -> None:
        self.share_done()
        self._share = 0.0

    def stop(self) -> None:
        if not self._is_stopped:
            self._is_stopped = True
            self._pipe.send("stop")

    def close(self) -> None:
        self._pool.shutdown()
        self._pipe.close()
        self._far_end.close()

    def _new_pool(self) -> ProcessPoolExecutor:
        # The first one starts multiprocessing's own helper process, which must outlast a hang-up too.
        with holding_signals():
            return ProcessPoolExecutor(1, self._context, initializer=_begin, initargs=(self._far_end,))


class _Task(NamedTuple):
    recording: Recording
    steps: Steps
    worker: _Worker


class Scan:
    """A lone recording has all cores for its decoder's threads. Several have a process each."""

    def __init__(self, recordings: list[Recording], options: ScanOptions) -> None:
        self._recordings = recordings
        self._options = options
        self._running: dict[Future[Any], _Task] = {}
        self._stopped_at = math.inf

    def stop(self) -> None:
        """It is safe in a signal handler. What has been found is still given."""
        self._stopped_at = min(self._stopped_at, time.monotonic())

    @property
    def is_stopped(self) -> bool:
        return self._stopped_at < math.inf

    def findings(self, tell: Callable[[float], None]) -> Iterator[Findings]:
        """Yield each recording's as it ends. `tell` gets the bytes that are done."""
        cores = usable_cores()
        # The largest are taken first, from the end of this list.
        waiting = sorted(self._recordings, key=lambda recording: recording.size)
        threads = max(1, cores // len(waiting))
        free = [_Worker() for _ in range(min(cores, len(waiting)))]
        done_bytes = 0
        while self._running or (waiting and not self.is_stopped):
            while free and waiting and not self.is_stopped:
                recording = waiting.pop()
                task = _Task(recording, steps_of(recording, self._options, threads), free.pop())
                self._running[task.worker.submit(next(task.steps))] = task
            for future in wait(self._running, REPORTING_SECONDS, FIRST_COMPLETED).done:
                task = self._running.pop(future)
                if found := self._take_next_step(task, future):
                    yield found
                    task.worker.forget_progress()
                    free.append(task.worker)
                    done_bytes += task.recording.size
            tasks = self._running.values()
            tell(done_bytes + sum(task.recording.size * task.worker.share_done() for task in tasks))
            if self.is_stopped:
                self._stop_the_workers()
        for worker in free:
            worker.close()

    def _take_next_step(self, task: _Task, finished: Future[Any]) -> Findings | None:
        """Return the recording's findings if it has no further step."""
        error = finished.exception()
        try:
            call = task.steps.send(finished.result()) if error is None else task.steps.throw(_failure(error))
        except StopIteration as end:
            found: Findings = end.value
            return found
        self._running[task.worker.submit(call)] = task
        return None

    def _stop_the_workers(self) -> None:
        for task in self._running.values():
            task.worker.stop()
        if time.monotonic() > self._stopped_at + STOPPING_SECONDS:
            for process in multiprocessing.active_children():
                process.kill()


def _failure(error: BaseException) -> StepFailed:
    if isinstance(error, BrokenProcessPool):
        return StepFailed("it crashed or hung the decoder")
    return StepFailed(f"{type(error).__name__}: {error}")


def _begin(parent: Connection) -> None:
    # A terminal and `timeout` signal the whole group, but only the parent can keep what was found.
    for number in STOPPING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    die_with_the_parent()
    notice.wanted = False
    cv2.setNumThreads(1)
    tell_progress.connect(parent)
