"""Signals that come before anyone listens for them.

Within an import or the compiler, a KeyboardInterrupt is printed, lost, or made another error.
"""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130
STOPPING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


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


def heard_stopping_signals() -> list[signal.Signals]:
    """Under `nohup`, a hang-up stays ignored."""
    return [
        each for each in STOPPING_SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN
    ]


@contextmanager
def holding_signals() -> Iterator[None]:
    """They wait until the block has ended. A process that is started within it holds them for good."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def unwinding_on_interrupt() -> Iterator[None]:
    """For work that has files to close."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
