"""Staying current when even decoding is more than the machine can do."""

import time
from collections.abc import Iterator
from typing import Any

from ircur.adapters.media.packets import times_of
from ircur.adapters.sources.timeline import USUAL_FPS

MOST_SECONDS = 1.0  # This much video may wait in the camera's connection.


class Backlog:
    def __init__(self) -> None:
        self._shed = 0

    def shedding(self, packets: Iterator[Any]) -> Iterator[Any]:
        """Once too much waits, packets are left out up to the next key frame.

        Only our own time counts, so a camera whose clock is wrong is not taken to be ahead of us.
        """
        behind = 0.0
        before = None
        is_shedding = False
        for packet in packets:
            now = times_of(packet)[1]
            step = now - before if now is not None and before is not None and now > before else 1 / USUAL_FPS
            behind = max(0.0, behind - step)
            before = now
            is_shedding = behind > MOST_SECONDS or (is_shedding and not packet.is_keyframe)
            if is_shedding and packet.size:
                self._shed += 1
                continue
            started = time.monotonic()
            yield packet
            # A single stall counts only in part, since it is made up for by itself.
            behind += min(time.monotonic() - started, MOST_SECONDS / 2)

    def take_shed(self) -> int:
        shed = self._shed
        self._shed = 0
        return shed
