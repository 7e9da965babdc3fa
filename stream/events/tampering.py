"""From what each frame says of tampering to its start and its end."""

from ircur.stream.events.types import Event, TamperEnd, TamperStart


class TamperEvents:
    def __init__(self) -> None:
        self.kind: str | None = None
        self.began = 0.0
        self._paused_at = 0.0
        self._resumed_at = 0.0
        self._is_accepted = False

    def accept(self) -> None:
        """The view of the next frame is the right one, whatever it shows."""
        self._is_accepted = True

    def note_a_pause(self, start: float, end: float) -> None:
        """Tampering that is told after it may have begun before it, unless that was told already."""
        self._paused_at = end if self.kind else start
        self._resumed_at = end

    def update(self, now: float, kind: str | None, patience: float) -> list[Event]:
        """It had lasted `patience` seconds when it was first told."""
        reason = "accepted" if self._is_accepted else "cleared"
        self._is_accepted = False
        if kind == self.kind:
            return []
        ended = self.endings(now, reason)
        self.kind = kind
        self.began = now if ended else self._earlier(now, patience)
        return [*ended, TamperStart(kind=kind)] if kind else ended

    def interrupt(self, now: float) -> list[Event]:
        ended = self.endings(now, reason="camera_down")
        self.kind = None
        return ended

    def endings(self, now: float, reason: str) -> list[Event]:
        if not self.kind:
            return []
        return [TamperEnd(kind=self.kind, duration=round(now - self.began, 3), reason=reason)]

    def _earlier(self, now: float, seconds: float) -> float:
        """Return the time that lies so many `seconds` of video before `now`."""
        before_the_pause = seconds - (now - self._resumed_at)
        if before_the_pause <= 0:
            return now - seconds
        if self._paused_at == self._resumed_at:
            return self._resumed_at
        return max(self._paused_at - before_the_pause, 0.0)
