"""Whether the light is changing now. The model is least sure then, as while an exposure hunts."""

import math

from ircur.stream.state.limits import SIGNED
from ircur.stream.state.model_state import ModelState

MEMORY_SECONDS = 1.0  # A change is forgotten within about so long.
CHANGING = 0.05  # The light is changing while the recent changes add up to this share of it.
BLACK = 8  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.


class LightChange:
    def __init__(self, state: ModelState) -> None:
        self._change = 0.0
        self._noted_at = 0.0
        state.values("light_change", self, _change=SIGNED, _noted_at=SIGNED)

    def note(self, before: float, after: float, now: float) -> None:
        """The background's mean grey level has changed."""
        self._change = self._recent(now) + math.log((after + BLACK) / (before + BLACK))
        self._noted_at = now

    def is_going_on(self, now: float) -> bool:
        return abs(self._recent(now)) > CHANGING

    def _recent(self, now: float) -> float:
        return self._change * math.exp(min(self._noted_at - now, 0) / MEMORY_SECONDS)
