"""The ground and the noise of some stills in one light, with whatever stays in many of them left out."""

from collections.abc import Sequence

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.foreground.labels import GHOST, OBJECT
from ircur.stream.frames.arrays import Column, FloatPlane, NoiseLevels, Plane, Planes
from ircur.stream.frames.layout import SIGN_BITS, Layout

# A picture counts so many times more where it shows the ground, and less where it has an object.
SURER = 100.0
AGREEING = 6  # A picture agrees with the median within so many grey levels.
GAIN_SPACING = 17  # A picture's exposure is measured on one cell in so many.
BLACK = 4.0  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
ONE_OF_TWO = 0.7  # One picture has this share of the noise in the difference of two.
MEAN_OVER_QUARTILE = 2.5  # The mean size of normal noise is this multiple of its lower quartile.
LEAST_NOISE = 0.5  # So many grey levels are added, since a quartile of bytes is often 0.
# The mean of five cells keeps this share of the noise, as that of leaves is not independent.
MEAN_SHARE = 0.8
_SQUARE = np.ones((3, 3), np.uint8)


def trust_in(labels: Plane, layout: Layout) -> FloatPlane:
    """Return how surely each cell of a picture shows the ground. It does where the consensus has a ghost."""

    def around(label: int) -> Array:
        cells = (labels == label).view(np.uint8).reshape(layout.grid)
        without_specks = cv2.morphologyEx(cells, cv2.MORPH_OPEN, _SQUARE)
        return np.ravel(cv2.dilate(without_specks, _SQUARE, iterations=2) > 0)

    return np.select([around(GHOST), around(OBJECT)], [SURER, 1 / SURER], default=1).astype(np.float32)


def without_objects(scene: Planes, columns: Sequence[Column], trust: FloatPlane, layout: Layout) -> Planes:
    """Return the mean of the pictures that agree with each cell's median, both weighted by `trust`.

    The consensus, which is `scene`, holds some of whatever stays in many pictures. This does not.
    """
    levels = _in_the_light_of(scene, columns, layout)
    luma = levels[:, 0]
    order = np.argsort(luma, axis=0, kind="stable")
    trust_below = np.take_along_axis(trust, order, axis=0).cumsum(axis=0)
    halfway = np.argmax(trust_below >= trust_below[-1] / 2, axis=0)
    median_picture = np.take_along_axis(order, halfway[None], axis=0)
    median = np.take_along_axis(luma, median_picture, axis=0).astype(np.int16)
    weights = (trust * (np.abs(luma - median) <= AGREEING))[:, None]
    mean = (levels * weights).sum(axis=0) / weights.sum(axis=0)
    return np.ravel(np.rint(mean).astype(np.uint8) ^ SIGN_BITS)


def noise_of(columns: Sequence[Column], scene: Planes, layout: Layout) -> NoiseLevels:
    """Measure how pictures differ from their next two, by the lower quartile: an animal may be in half."""
    levels = _in_the_light_of(scene, columns, layout).astype(np.int16)
    differences = np.abs(np.concatenate([levels[step:] - levels[:-step] for step in (1, 2)]))
    quartiles = np.sort(differences, axis=0)[len(differences) // 4].astype(np.float32) * ONE_OF_TWO
    luma, u, v = (
        MEAN_OVER_QUARTILE * cv2.blur(plane.reshape(layout.grid), (5, 5)).ravel() + LEAST_NOISE
        for plane in quartiles
    )
    return np.array([luma, MEAN_SHARE * luma, np.maximum(u, v), luma])


def _in_the_light_of(scene: Planes, columns: Sequence[Column], layout: Layout) -> Array:
    """Return pictures × planes × cells in the scene's exposure, as unsigned bytes."""
    samples = slice(0, layout.cells, GAIN_SPACING)
    relit = np.empty((len(columns), 3, layout.cells), np.uint8)
    for target, column in zip(relit, columns, strict=True):
        gain = np.median((scene[samples] + BLACK) / (column[samples] + BLACK))
        levels = (column[: len(scene)].reshape(3, -1) ^ SIGN_BITS).astype(np.float32) - SIGN_BITS
        target[:] = (levels * gain + SIGN_BITS).round().clip(0, 255)
    return relit
