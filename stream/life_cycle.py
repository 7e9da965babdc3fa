"""Whether the model is warming up, ready, in doubt of its scene, or relearning."""

from typing import Literal

State = Literal["warming_up", "ready", "relearning"]
WARM_UP_SECONDS = 0.8  # in which noise is learned everywhere
CONFIRMING_FRAMES, CONFIRMING_SECONDS = 2, 0.07  # of doubt; a flash or a damaged frame is over sooner
JOLT_SECONDS = 0.4  # the same for a camera that shakes, and may be back in a moment
MOST_FALSE_STARTS = 4  # restarts without getting ready; then the scene is just that dynamic, and is learned
SWINGING = 10  # times as many, for a camera that may be swinging round too fast to follow


class LifeCycle:
    def __init__(self, may_move: bool = False) -> None:
        self._most_false_starts = MOST_FALSE_STARTS * (SWINGING if may_move else 1)
        self.started = self.relearning = False
        self.age = 0.0  # seconds that the model has learned
        self.doubt_frames, self.doubt_seconds = 0, 0.0
        self.false_starts = 0

    @property
    def state(self) -> State:
        if self.doubt_frames:
            return "relearning"
        if not self.is_warming_up:
            return "ready"
        return "relearning" if self.relearning else "warming_up"

    @property
    def is_warming_up(self) -> bool:
        return self.age < WARM_UP_SECONDS

    @property
    def has_stopped_doubting(self) -> bool:
        return self.is_warming_up and self.false_starts >= self._most_false_starts

    def begin(self, age: float = 0.0) -> None:
        self.started, self.age = True, age
        self.trust()

    def relearn(self, false_start: bool = False) -> None:
        """Call it before `begin`."""
        self.false_starts = self.false_starts * self.is_warming_up + false_start
        self.relearning = True

    def trust(self) -> None:
        self.doubt_frames, self.doubt_seconds = 0, 0.0

    def doubt(self, seconds: float, is_shaking: bool) -> bool:
        """Returns whether the doubt has lasted long enough to act on."""
        self.doubt_frames += 1
        self.doubt_seconds += seconds
        return self.doubt_frames >= CONFIRMING_FRAMES and self.doubt_seconds >= (
            JOLT_SECONDS if is_shaking else CONFIRMING_SECONDS
        )
