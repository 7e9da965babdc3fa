"""Where a new process begins. The worker is imported only there, since the hub needs no decoder."""

import signal
import socket

from ircur.daemon.link import Assignment

PRELOAD = "ircur.daemon.worker.preload"


def work(assignment: Assignment, channel: socket.socket) -> None:
    from ircur.daemon.worker.process import main

    main(assignment, channel)


def load_kernels() -> None:
    for name in {"SIGINT", "SIGHUP"} & set(dir(signal)):  # A terminal's signals are for the hub to act on.
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    from ircur.daemon.worker import process

    process.load_kernels()
