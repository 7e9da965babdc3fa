"""From what each frame says of tampering to its start and its end."""

from ircur.stream.events.motion import Event


class TamperEvents:
    def __init__(self) -> None:
        self.kind: str | None = None
        self.began = 0.0

    def update(self, now: float, kind: str | None, patience: float) -> list[Event]:
        """It had lasted `patience` seconds when it was first told."""
        if kind == self.kind:
            return []
        ended = self.endings(now)
        self.kind, self.began = kind, now if ended else max(now - patience, 0.0)
        return ended + [{"type": "tamper_start", "kind": kind}] * bool(kind)

    def endings(self, now: float) -> list[Event]:
        duration = round(now - self.began, 3)
        return [{"type": "tamper_end", "kind": self.kind, "duration": duration}] * bool(self.kind)
