"""The hub serves all workers, so on a full machine it must go before them."""

import os
import sys
import threading
from contextlib import suppress
from functools import cache

USUAL_NICENESS, MOST_NICENESS = 5, 19


def step_back() -> None:
    """Before the process has other threads."""
    if hasattr(os, "nice"):
        os.nice(USUAL_NICENESS)


@cache
def yield_to_the_hub() -> None:
    """Once it has fallen behind. Only root could undo this, so it lasts as long as the worker."""
    if sys.platform == "linux":  # where each thread has its own
        for thread in threading.enumerate():
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, thread.native_id or 0, MOST_NICENESS)
