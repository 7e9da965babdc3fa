"""When each kind of work is due that need not be done for every frame."""

from typing import NamedTuple

LEARNING_SECONDS = 0.09  # between updates of the model
FULL_PASS_SECONDS = 0.47  # between passes that take in the sleeping tiles too
IDLE_SECONDS = 0.99  # between passes of any kind, while all tiles sleep
CALM_SPACING = 2.0  # seconds between the window's frames while they do


class Due(NamedTuple):
    seconds: float  # since the last frame that was worked on
    learning: float  # the seconds that the model is due to learn, or 0
    full_pass: bool


class Pace:
    def __init__(self) -> None:
        self.rested = self.since_learning = self.since_full_pass = 0.0

    def may_rest(self, seconds: float) -> bool:
        return self.rested + seconds < IDLE_SECONDS

    def rest(self, seconds: float) -> None:
        """Pass over a frame in which nothing has changed."""
        self.rested += seconds

    def advance(self, seconds: float, is_hurried: bool) -> Due:
        """Go on to a frame that is worked on."""
        seconds, self.rested = seconds + self.rested, 0.0
        learning, waited = self.since_learning + seconds, self.since_full_pass + seconds
        full_pass = is_hurried or waited >= FULL_PASS_SECONDS
        learns = full_pass or learning >= LEARNING_SECONDS
        self.since_learning, self.since_full_pass = learning * (not learns), waited * (not full_pass)
        return Due(seconds, learning * learns, full_pass)
