"""The worker's end of the pipe over which it tells how far it is, and hears that it should stop."""

import math
import time
from multiprocessing.connection import Connection

TELLING_SECONDS = 0.1  # So long lies between two uses of the pipe.


class _ProgressTeller:
    """A process has one. Until it is connected, it tells nobody and never stops."""

    def __init__(self) -> None:
        self._parent: Connection | None = None
        self._told_at = -math.inf
        self._goes_on = True

    def connect(self, parent: Connection) -> None:
        self._parent = parent

    def __call__(self, share: float) -> bool:
        if self._parent is not None and time.monotonic() - self._told_at >= TELLING_SECONDS:
            self._told_at = time.monotonic()
            self._parent.send(min(share, 1))
            # The parent sends only one message, which is to stop. It stays in the pipe.
            self._goes_on = not self._parent.poll()
        return self._goes_on


tell_progress = _ProgressTeller()
