"""No worker process outlives the one that started it, however that one ends."""

import multiprocessing
import os
import signal
import sys
import threading

_F_SETSIG = 10  # Linux has this command, and Python does not always name it.


def die_with_the_parent() -> None:
    """Call it in a process that `multiprocessing` has started."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return
    if sys.platform == "linux":
        import fcntl

        # The kernel then kills us when the parent's pipe closes, even while we are hung or stopped.
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(parent.sentinel, _F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, fcntl.fcntl(parent.sentinel, fcntl.F_GETFL) | os.O_ASYNC)
        if not parent.is_alive():
            os._exit(1)
    else:
        threading.Thread(target=_exit_after, args=(parent,), name="parent", daemon=True).start()


def _exit_after(parent: multiprocessing.process.BaseProcess) -> None:
    parent.join()
    os._exit(1)
