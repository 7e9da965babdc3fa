"""Whether the light is changing now. The model is least sure then, as while an exposure hunts."""

import math

from ircur.stream.state.limits import SIGNED
from ircur.stream.state.model_state import ModelState

MEMORY_SECONDS = 1.0  # Changes add up within about so long.
CHANGING = 0.08  # The light is changing once they come to this share of it, ...
UNSTEADY_SECONDS = 3.0  # ... and for so long after that.
BLACK = 8  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.


class LightChange:
    def __init__(self, state: ModelState) -> None:
        self._change = 0.0
        self._noted_at = 0.0
        self._steady_from = 0.0
        state.values("light_change", self, _change=SIGNED, _noted_at=SIGNED, _steady_from=SIGNED)

    def note(self, before: float, after: float, now: float) -> None:
        """The background's mean grey level has changed."""
        self._change *= math.exp(min(self._noted_at - now, 0) / MEMORY_SECONDS)
        self._change += math.log((after + BLACK) / (before + BLACK))
        self._noted_at = now
        if abs(self._change) > CHANGING:
            self._steady_from = now + UNSTEADY_SECONDS

    def is_going_on(self, now: float) -> bool:
        return now < self._steady_from
