"""What a command shows while it works."""

import errno
import os
import sys
import time
from contextlib import suppress
from datetime import timedelta
from typing import TextIO

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

LINE_SECONDS = 10.0  # Without a terminal for a bar, a line of progress is written this often.


def say(text: str, stream: TextIO) -> None:
    """A closed pipe, or a terminal that has hung up, must not cost the work."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):
            raise
        # Python would otherwise fail again on what is buffered, when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def progress_bar() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)


class Countdown:
    """The share of some work that is done, and the time that is left."""

    def __init__(self, total: float) -> None:
        columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left")
        self._bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, transient=True)
        self._total = max(total, 1)
        self._task = self._bar.add_task("", total=self._total)
        self._started = self._told_at = time.monotonic()

    def __enter__(self) -> "Countdown":
        if self._bar.console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.live.is_started:
            with suppress(OSError):
                self._bar.stop()

    def show(self, done: float) -> None:
        self._bar.update(self._task, completed=done)
        now = time.monotonic()
        share = done / self._total
        if share and not self._bar.console.is_terminal and now - self._told_at >= LINE_SECONDS:
            self._told_at = now
            left = timedelta(seconds=round((now - self._started) * (1 / share - 1)))
            with suppress(OSError):
                say(f"{share:.0%} done, {left} left", sys.stderr)
