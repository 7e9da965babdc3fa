"""The one time that a source's frames have: for the engine, the events, the scan and the clips."""

import math

USUAL_FPS = 25.0  # This rate is assumed where neither the video nor the user tells one.
# A shorter step is no step, since muxers move a repeated timestamp on by a tick of at most a millisecond.
STUCK_SECONDS = 0.0015
MOST_AHEAD = 1.0  # Filled-in times may have outrun a clock that then goes on by so many seconds.
LONGEST_PAUSE = 90 * 86_400.0  # A pause of more seconds than this is a clock being set.
MOST_BURST = 10.0  # A camera's times may lead its frames' arrival by so many seconds.
MOST_LAG = 3.0  # They may trail it by so many.


class Timeline:
    """A recording's own times, with its pauses. Those that are missing, stick or start again are mended."""

    def __init__(self) -> None:
        self._latest: float | None = None
        self._own: float | None = None
        self._shift = 0.0

    def place(self, own: float | None, step: float) -> float:
        """The next frame's time, which is later than all before it. `step` is the usual one."""
        before = self._own
        latest = self._latest
        self._own = before if own is None else own
        if latest is None:
            self._latest = own or 0.0
        elif own is None or (before is not None and 0 <= own - before < min(STUCK_SECONDS, step / 2)):
            self._latest = latest + step
        elif before is None or own < before or not -MOST_AHEAD < own + self._shift - latest < LONGEST_PAUSE:
            self._latest = latest + step
            self._shift = latest + step - own
        else:
            self._latest = own + self._shift if own + self._shift > latest else latest + step / 2
        return self._latest


class LiveTimeline:
    """Seconds since a camera's first frame. Its own times are smoother than arrivals, so they lead."""

    def __init__(self) -> None:
        self._own: float | None = None
        self._arrival = self._least_delay = math.inf
        self._seconds = 0.0

    def place(self, own: float | None, arrival: float) -> float:
        waited = max(arrival - self._arrival, 0.0)
        step = 0.0 if own is None or self._own is None else own - self._own
        self._own = own
        self._arrival = arrival
        self._seconds += step if 0 < step <= waited + MOST_BURST else waited
        self._least_delay = min(self._least_delay, arrival - self._seconds)
        self._seconds = max(self._seconds, arrival - self._least_delay - MOST_LAG)
        return self._seconds
