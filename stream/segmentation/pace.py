"""When each kind of work is due that need not be done for every frame."""

from typing import NamedTuple

from ircur.stream.state.limits import AMOUNT
from ircur.stream.state.model_state import ModelState

# Each of these is just under a round time, so that it falls on a frame at the usual frame rates.
LEARNING_SECONDS = 0.09  # So long lies between two updates of the model.
FULL_PASS_SECONDS = 0.47  # So long lies between two passes that take in the sleeping tiles too.
IDLE_SECONDS = 0.99  # So long lies between two passes of any kind, while all tiles sleep.


class Due(NamedTuple):
    seconds: float  # So long has passed since the last frame that was worked on.
    learning: float  # The model is due to learn so many seconds, or none.
    full_pass: bool


class Pace:
    def __init__(self, state: ModelState) -> None:
        self._rested = 0.0
        self._since_learning = 0.0
        self._since_full_pass = 0.0
        state.values("pace", self, _rested=AMOUNT, _since_learning=AMOUNT, _since_full_pass=AMOUNT)

    def rests(self, seconds: float) -> bool:
        """Pass over a frame in which nothing has changed, unless a pass is due. Returns whether it does."""
        if self._rested + seconds >= IDLE_SECONDS:
            return False
        self._rested += seconds
        return True

    def advance(self, seconds: float, is_hurried: bool) -> Due:
        """Go on to a frame that is worked on. While it `is_hurried`, everything is due."""
        seconds += self._rested
        self._rested = 0.0
        self._since_learning += seconds
        self._since_full_pass += seconds
        is_full_pass = is_hurried or self._since_full_pass >= FULL_PASS_SECONDS
        if is_full_pass:
            self._since_full_pass = 0.0
        learning = 0.0
        if is_full_pass or self._since_learning >= LEARNING_SECONDS:
            learning = self._since_learning
            self._since_learning = 0.0
        return Due(seconds, learning, is_full_pass)
