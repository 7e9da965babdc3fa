"""The last scenes that the camera has shown. Lights and infrared switch back."""

from collections import deque
from typing import NamedTuple, Self

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, zeros
from ircur.stream.background.least_squares import median, robust_fit
from ircur.stream.frames.arrays import Column, Indices, NoiseLevels, Planes
from ircur.stream.frames.layout import Layout
from ircur.stream.state.limits import FLAG
from ircur.stream.state.model_state import ModelState, Part

F = np.float32
KEPT_SCENES = 2
MATCHING_SHARE = 0.55  # A kept scene is the one in view if it fits this share of the sample points.
LIGHT_STEP = 2.3  # Exposure changes by up to a stop at once. Lights change by more than this factor.
COLOUR_STEP = 3  # Colours that spread more or less by this factor are another light, as infrared is.
GREY_SPREAD = 0.7  # So many levels of colour are only noise.
BLACK = 4  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.


class Scene(NamedTuple):
    column: Column
    noise: NoiseLevels | None = None  # It is None where it is not known yet.
    lights: Planes | None = None  # These are the same cells in other lights, one in each row.

    def resized(self, source: Layout, layout: Layout) -> "Scene":
        """Return a scene of the layout `source` as one of `layout`."""
        planes, pixels = np.split(self.column, [3 * source.cells])
        column = layout.resampled_colours(planes, source)
        if layout.factor > 1:
            luma = (
                pixels.reshape(source.detail) if source.factor > 1 else source.inside(planes[: source.cells])
            )
            detail = cv2.resize(luma, layout.detail[::-1], interpolation=cv2.INTER_AREA)
            column = np.append(column, np.asarray(detail, np.uint8))
        noise = None if self.noise is None else layout.resampled(self.noise, source)
        lights = None
        if self.lights is not None:
            rows = [layout.resampled_colours(light, source) for light in self.lights]
            lights = np.array(rows, np.uint8).reshape(-1, 3 * layout.cells)
        return Scene(column, noise, lights)


class KeptScenes(Part):
    def __init__(self, state: ModelState) -> None:
        self._layout = state.layout
        self.scenes = deque[Scene](maxlen=KEPT_SCENES)  # They are in the lasting part of a checkpoint.
        self.is_locked = False  # While the camera is tampered with, what it shows is not worth keeping.
        state.values("kept_scenes", self, is_locked=FLAG)
        state.part("kept_scenes", self)

    def keep(self, scene: Scene) -> None:
        if not self.is_locked:
            self._append(scene)

    def recall(self, frame: Column, points: Indices, to_beat: float = 0) -> Scene | None:
        """Return the kept scene that the frame shows, if its likeness is at least `to_beat`."""
        shares = [self.likeness(scene.column, frame, points) for scene in self.scenes]
        if not shares or max(shares) < max(MATCHING_SHARE, to_beat):
            return None
        return self.scenes[int(np.argmax(shares))]

    def likeness(self, column: Column, frame: Column, points: Indices) -> float:
        """Return the share of the sample points on which a scene fits the frame, in some exposure."""
        known_luma, known_chroma, _ = self._layout.split(column)
        seen_luma, seen_chroma, _ = self._layout.split(frame)
        if differ_by(COLOUR_STEP, colour_spread(known_chroma, points), colour_spread(seen_chroma, points)):
            return 0.0
        known = known_luma[points].astype(F)
        seen = seen_luma[points].astype(F)
        gain = median((seen + BLACK) / (known + BLACK))
        if differ_by(LIGHT_STEP, gain, 1):
            return 0.0
        features = np.array([known, known * known / 256], F)  # They allow a gain, and a tone curve.
        fitted = np.array([gain, 0.0])
        robust_fit(features, seen, fitted, prior=fitted.copy(), ridge=np.ones(2), rounds=4, first_reach=0.0)
        misfits = np.abs((fitted @ features).clip(0, 255) - seen)
        tolerance = 2 + seen.std() / 4
        return float(np.mean(misfits < tolerance))

    def take_over(self, old: Self) -> None:
        for scene in old.scenes:
            self._append(scene.resized(old._layout, self._layout))

    def _append(self, scene: Scene) -> None:
        """The scene is rounded just as a checkpoint stores it, so that a restart changes nothing."""
        if scene.noise is None or scene.lights is None:
            return
        layout = self._layout
        scene.noise[:] = scene.noise.astype(np.float16)
        for planes in (scene.column[: 3 * layout.cells], scene.noise, scene.lights):
            planes[...] = layout.with_margins(layout.pictures(planes)).reshape(planes.shape)
        self.scenes.append(scene)


def differ_by(factor: float, first: float, second: float) -> bool:
    return max(first, second) > factor * min(first, second)


@kernel
def colour_spread(chroma: Array, points: Indices) -> float:
    """Return the median distance from the median colour, which a tinted grey picture lacks as well."""
    distances = zeros(len(points), F)
    values = empty(len(points), F)
    for plane_start in (0, len(chroma) // 2):
        for i in range(len(points)):
            values[i] = chroma[plane_start + points[i]]
        middle = F(median(values))
        for i in range(len(points)):
            distances[i] += abs(values[i] - middle)
    return median(distances) + GREY_SPREAD
