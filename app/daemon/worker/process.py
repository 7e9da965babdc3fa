"""A worker as a process of its own."""

import logging
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache

import cv2

from ircur import logs
from ircur.adapters.errors import UserError
from ircur.adapters.sources.opening import source_for
from ircur.core.kernels.cache import notice
from ircur.daemon import link
from ircur.daemon.worker.loop import PULSE_SECONDS, Worker
from ircur.orphans import die_with_the_parent
from ircur.stream.compiling.warming_up import warm_up

log = logging.getLogger(__name__)


def main(assignment: link.Assignment, channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal's Ctrl-C is for the hub to act on.
    die_with_the_parent()
    logs.configure(assignment.log_format)
    try:
        _pulse_while_loading(channel)
        worker = Worker(
            assignment,
            source_for(assignment.options, assignment.options.given_fps, assignment.curve),
            channel,
        )
        signal.signal(signal.SIGTERM, lambda *_: worker.stop())
        worker.run()
    except UserError as error:
        with suppress(ConnectionError):
            link.WorkerEnd(channel).send(link.Ended(str(error)))
    except ConnectionError:
        pass  # The hub has stopped meanwhile.
    except Exception:
        log.exception("the worker failed", extra={"camera": assignment.name})
        os._exit(1)
    os._exit(0)  # This does not wait for a reader that may be hung.


@cache
def load_kernels() -> None:
    notice.wanted = False  # The hub gives it, in the log's own format.
    cv2.setNumThreads(1)  # Threads do not survive a fork.
    warm_up()


def _pulse_while_loading(channel: socket.socket) -> None:
    """A forked worker has its kernels. A spawned one may have to compile them, and is not hung meanwhile."""
    channel.sendall(link.packed(link.Pulse(0)))  # From now on, silence is a hang.
    if load_kernels.cache_info().currsize:
        return
    with ThreadPoolExecutor(1) as loader:
        loading = loader.submit(load_kernels)
        while not wait([loading], PULSE_SECONDS).done:
            channel.sendall(link.packed(link.Pulse(0)))
        loading.result()
