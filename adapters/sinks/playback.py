"""When each frame is shown in a written video, in which nobody wants to wait through a pause."""

from ircur.adapters.sources.source import Frame

LONGEST_STEP = 10.0  # A step of more seconds than this is a pause, unless the source is that slow.
MOST_DRIFT = 0.4  # A camera's own times may depart from its frames' arrival by so many seconds.


class Playback:
    def __init__(self, live: bool) -> None:
        self._live = live
        self._before: tuple[float, float] | None = None  # This has the last frame's time and its arrival.
        self._seconds = self._elapsed = 0.0

    def seconds(self, frame: Frame, usual_step: float) -> float:
        """Since the first frame. A camera's video keeps step with the wall clock, however its own runs."""
        before = self._before
        self._before = (frame.seconds, frame.arrival)
        if before is None:
            return 0.0
        waited = frame.arrival - before[1]
        step = frame.seconds - before[0]
        if self._live:
            self._elapsed += waited
            own = self._seconds + (step if 0 < step < waited + MOST_DRIFT else waited)
            self._seconds = max(
                self._seconds, min(max(own, self._elapsed - MOST_DRIFT), self._elapsed + MOST_DRIFT)
            )
        else:
            self._seconds += step if 0 < step <= max(LONGEST_STEP, 4 * usual_step) else usual_step
        return self._seconds
