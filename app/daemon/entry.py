"""Where a new process begins. The worker is imported only there, since the hub needs no decoder."""

import importlib
import socket

from ircur.daemon.link import Assignment

PRELOAD = "ircur.daemon.worker.preload"


def work(assignment: Assignment, channel: socket.socket) -> None:
    from ircur.daemon.worker.process import main

    main(assignment, channel)


def compile_kernels() -> None:
    importlib.import_module(PRELOAD)
