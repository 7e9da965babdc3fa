"""The last scenes that the camera has shown. Lights and infrared switch back."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, zeros
from ircur.stream.background.robust_fit import median, robust_fit
from ircur.stream.frames.arrays import Column, Indices, NoiseLevels, Planes
from ircur.stream.frames.layout import Layout

F = np.float32
KEPT_SCENES = 2
MATCHING_SHARE = 0.55  # of the sample points, for a kept scene to be the one in view
LIGHT_STEP = 2.3  # exposure changes by up to a stop at once; lights change by more
COLOUR_STEP = 3  # infrared has no colour
GREY_SPREAD = 0.7  # levels of colour that are only noise


class Scene(NamedTuple):
    column: Column
    noise: NoiseLevels | None = None  # where it is known
    lights: Planes | None = None  # the same cells in other lights, one in each row


class KeptScenes:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.scenes = deque[Scene](maxlen=KEPT_SCENES)
        self.is_locked = False  # while the camera is tampered with: what it then shows is not worth keeping

    def keep(self, scene: Scene) -> None:
        """Just as a checkpoint stores it, so that a restart changes nothing."""
        if not self.is_locked and scene.noise is not None and scene.lights is not None:
            scene.noise[:] = scene.noise.astype(np.float16)
            for planes in (scene.column[: 3 * self._layout.cells], scene.noise, scene.lights):
                planes[...] = self._layout.with_margins(self._layout.pictures(planes)).reshape(planes.shape)
            self.scenes.append(scene)

    def recall(self, frame: Column, points: Indices, to_beat: float = 0) -> Scene | None:
        """The kept scene that the frame shows."""
        shares = [self.likeness(scene.column, frame, points) for scene in self.scenes]
        if not shares or max(shares) < max(MATCHING_SHARE, to_beat):
            return None
        return self.scenes[int(np.argmax(shares))]

    def likeness(self, column: Column, frame: Column, points: Indices) -> float:
        """The share of the sample points on which a scene fits the frame, given a change of exposure."""
        (luma, chroma, _), (seen, seen_chroma, _) = self._layout.split(column), self._layout.split(frame)
        if apart(colour_spread(chroma, points), colour_spread(seen_chroma, points), COLOUR_STEP):
            return 0.0
        known, seen = luma[points].astype(F), seen[points].astype(F)
        gain = median((seen + 4) / (known + 4))
        if apart(gain, 1, LIGHT_STEP):
            return 0.0
        features, fitted = np.array([known, known * known / 256], F), np.array([gain, 0.0])
        robust_fit(features, seen, fitted, fitted.copy(), np.ones(2), 4, 0.0)
        misfit = np.abs((fitted @ features).clip(0, 255) - seen)
        return float(np.mean(misfit < 2 + seen.std() / 4))


def apart(first: float, second: float, ratio: float) -> bool:
    return max(first, second) > ratio * min(first, second)


@kernel
def colour_spread(chroma: Array, points: Indices) -> float:
    """The median distance from the median colour, which a tinted grey picture lacks as well."""
    distances, values = zeros(len(points), F), empty(len(points), F)
    for start in (0, len(chroma) // 2):
        for i in range(len(points)):
            values[i] = chroma[start + points[i]]
        middle = F(median(values))
        for i in range(len(points)):
            distances[i] += abs(values[i] - middle)
    return median(distances) + GREY_SPREAD
