"""Failures that the user can mend, raised or logged."""

import logging
import math
import time

COMPLAINT_SECONDS = 60.0  # At least this long passes between two log lines of one kind.


class UserError(ValueError):
    """Its message names the cause and the fix, holds no secret, and is shown without a traceback."""


class Complaints:
    """Warnings of faults that may come with every frame or message."""

    def __init__(self, log: logging.Logger, camera: str | None = None) -> None:
        self._log = log
        self._extra = {"camera": camera} if camera else None
        self._made_at: dict[str, float] = {}

    def make(self, line: str, *details: object) -> None:
        if time.monotonic() - self._made_at.get(line, -math.inf) > COMPLAINT_SECONDS:
            self._made_at[line] = time.monotonic()
            self._log.warning(line, *details, extra=self._extra)
