"""Telling a new scene from a large object: that grows over the view, and leaves the rest as it was."""

import numpy as np

from ircur.stream.background.fit import Fit
from ircur.stream.background.kept_scenes import COLOUR_STEP, LIGHT_STEP, differ_by
from ircur.stream.state.limits import AMOUNT
from ircur.stream.state.model_state import ModelState

MOST = 0.6  # A new scene has at least this share of outliers, or of lost edges.
SUDDENLY = 0.35  # It also has this share more of them than the recent frames had.
LEAST_OUTLIERS = 0.12  # Lost edges count only with this share of outliers. A jolt or waves lose little else.
CROWDED = 0.25  # If this share of the last frame was masked, what now grows over the view is that object.
RELIT = 0.45  # This share of outliers is a change of light ...
ALIGNED = 0.75  # ... if this share of their edges is still in place.
FULL = 0.96  # A mask that covers this share of the view says nothing.
FULL_SECONDS = 1.0  # A view that is that full, or as unlike as a new scene, is one after so long.
POOR_FIT = 0.2  # With this share of outliers, a young model may be worse than a kept scene.
RECENT_SECONDS = 0.5  # This is the memory of the recent fit.
BLACK = 2  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.


class SceneChange:
    """The evidence for another scene: how a frame's fit compares with the recent ones."""

    def __init__(self, state: ModelState) -> None:
        self._recent = np.array(Fit())
        self._unlike_seconds = 0.0
        state.values("scene_change", self, _recent=AMOUNT, _unlike_seconds=AMOUNT)

    def restart(self, brightness: float) -> None:
        self._recent[:] = Fit(brightness=brightness)
        self._unlike_seconds = 0.0

    def is_suspected(self, now: Fit) -> bool:
        """Whether a frame looks like another scene than the recent ones."""
        before = Fit(*self._recent.tolist())
        has_outliers = now.outliers > max(MOST, before.outliers + SUDDENLY)
        has_lost_edges = now.outliers > LEAST_OUTLIERS and now.lost > max(MOST, before.lost + SUDDENLY)
        has_other_colours = differ_by(COLOUR_STEP, now.colour, before.colour)
        is_sudden = now.masked < CROWDED and (has_outliers or has_lost_edges or has_other_colours)
        is_relit = now.outliers > RELIT and now.aligned > ALIGNED
        is_switched = differ_by(LIGHT_STEP, now.brightness + BLACK, before.brightness + BLACK)
        return is_sudden or is_relit or is_switched or self._unlike_seconds > FULL_SECONDS

    def is_poor(self, now: Fit, is_young: bool) -> bool:
        """Whether a kept scene may fit better. Lights may come up over several frames, with none sudden."""
        return max(now.outliers, now.masked) > (POOR_FIT if is_young else 2 * POOR_FIT)

    def follow(self, now: Fit, seconds: float) -> None:
        """Count a frame that is trusted among the recent ones."""
        is_unlike = now.outliers > MOST or (now.outliers > LEAST_OUTLIERS and now.lost > MOST)
        self._unlike_seconds = self._unlike_seconds + seconds if is_unlike or now.masked > FULL else 0.0
        self._recent += min(0.5, seconds / RECENT_SECONDS) * (now - self._recent)
