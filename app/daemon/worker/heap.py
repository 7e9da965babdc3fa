"""Giving freed memory back to the system.

glibc keeps each thread's heap as large as it has ever been, so a worker would grow with every rare peak,
such as a clip and a checkpoint at once.
"""

import ctypes
import sys
import time
from collections.abc import Callable

TRIMMING_SECONDS = 20.0
_trim: Callable[[ctypes.c_size_t], int] | None = (
    getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
)


class Heap:
    def __init__(self) -> None:
        self._trimmed_at = time.monotonic()

    def trim_if_due(self, now: float) -> None:
        if _trim and now - self._trimmed_at >= TRIMMING_SECONDS:
            self._trimmed_at = now
            _trim(ctypes.c_size_t(0))
