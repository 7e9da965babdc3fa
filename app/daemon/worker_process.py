"""A worker as a process of its own."""

import logging
import multiprocessing
import os
import signal
import socket
import sys

import cv2

from ircur import logs
from ircur.adapters.errors import UserError
from ircur.adapters.sources.opening import source_for
from ircur.daemon import link
from ircur.daemon.worker import Worker

log = logging.getLogger(__name__)
_F_SETSIG = 10


def main(assignment: link.Assignment, channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal's Ctrl-C is for the hub to act on
    _die_with_the_hub()
    logs.configure(assignment.log_format)
    cv2.setNumThreads(1)
    try:
        worker = Worker(
            assignment, source_for(assignment.options, assignment.options.fps, assignment.curve), channel
        )
        signal.signal(signal.SIGTERM, lambda *_: worker.stop())
        worker.run()
    except UserError as error:
        link.WorkerEnd(channel).send(link.Ended(str(error)))
    except Exception:
        log.exception("the worker failed", extra={"camera": assignment.name})
        os._exit(1)
    os._exit(0)  # without waiting for a reader that may be hung


def _die_with_the_hub() -> None:
    """Have the kernel kill us when the hub's pipe closes: that works even while we are hung or stopped."""
    hub = multiprocessing.parent_process()
    if sys.platform == "linux" and hub is not None:
        import fcntl

        fcntl.fcntl(hub.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(hub.sentinel, _F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(hub.sentinel, fcntl.F_SETFL, fcntl.fcntl(hub.sentinel, fcntl.F_GETFL) | os.O_ASYNC)
