"""Signals that come before anyone listens for them.

Within an import or the compiler, a KeyboardInterrupt is printed, lost, or made another error.
"""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130


def exit_on_interrupt() -> None:
    """At once, for as long as there is nothing to close."""
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))


def hold_hang_ups() -> None:
    """SIGHUP waits for a thread that hears it. Threads and processes that this one starts hold it too."""
    if hasattr(signal, "SIGHUP"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})


def hear_hang_ups() -> None:
    if hasattr(signal, "SIGHUP"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})


@contextmanager
def unwinding_on_interrupt() -> Iterator[None]:
    """For work that has files to close."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
