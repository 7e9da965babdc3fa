"""What an object looks like: a shape, with its paints and its shading."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training import shapes
from training.shapes import BODY, DARK_BOTTOM, DARK_TOP, DETAIL, PARTS, SKIN, TRIM, Canvas, Shape
from training.textures import chance, colour, field, log_uniform, photograph

POSES = 8  # A gait's cycle is drawn in so many phases, each of them once.
SMALLEST_SIDE = 4  # A smaller figure is scaled down from so many pixels when it is placed.
SMALLEST_CANVAS = 48  # A smaller figure is drawn in so many pixels and averaged down, for soft edges.
LARGEST_SIDE = 256  # A larger figure is scaled up from so many pixels when it is placed.


class Figure:
    """A shape in its colours, for an object of about `size` pixels.

    With a `camouflage` colour, its parts differ from that by only about `contrast` levels.
    """

    def __init__(
        self,
        rng: Generator,
        kind: Callable[[Generator], Shape],
        size: float,
        camouflage: Array | None,
        contrast: float,
    ) -> None:
        self.side = int(np.clip(size, SMALLEST_SIDE, LARGEST_SIDE))
        self._canvas_side = int(np.clip(size, SMALLEST_CANVAS, LARGEST_SIDE))
        self._shape = kind(rng)
        self._has_a_gait = kind in (shapes.person, shapes.animal, shapes.bird)
        self._poses: dict[int, Array] = {}

        paints = _paints(rng, kind)
        is_flat = kind is shapes.block or (kind is shapes.thing and not chance(rng, 0.7))
        relief = 0.0 if is_flat else 1.0
        if camouflage is not None:
            paints = _faint_paints(rng, camouflage, contrast)
            relief /= 2
        self._paints = paints.clip(2, 280)

        self._shading = np.exp(_folds(rng, self._canvas_side) * np.float32(relief))[..., None]
        if camouflage is None and not is_flat and chance(rng, 0.2):
            printed = photograph(rng, self._canvas_side).transpose(1, 2, 0)
            self._shading = self._shading * (0.4 + printed / 200)

    def pose(self, phase: float) -> Array:
        """Its image at a phase of its gait, as side × side × 4: premultiplied blue, green, red and alpha."""
        index = int(phase / (2 * np.pi) * POSES) % POSES if self._has_a_gait else 0
        if index not in self._poses:
            canvas = Canvas(self._canvas_side)
            self._shape(canvas, 2 * np.pi * index / POSES)
            alpha = (canvas.parts > 0).astype(np.float32)[..., None]
            colours = self._paints.take(canvas.parts, axis=0) * self._shading
            image = np.dstack([colours * alpha, alpha])
            self._poses[index] = cv2.resize(image, (self.side, self.side), interpolation=cv2.INTER_AREA)
        return self._poses[index]


def _paints(rng: Generator, kind: Callable[[Generator], Shape]) -> Array:
    """A colour for each part, as PARTS × 3."""
    saturation = log_uniform(rng, 5, 75)
    colours = [colour(rng, saturation) * rng.choice([0.25, 0.6, 1, 1, 1]) for _ in range(PARTS)]
    paints = np.array(colours, np.float32)
    if kind is shapes.person:
        paints[SKIN] = np.float32([0.62, 0.74, 1]) * rng.uniform(60, 220)
    paints[[DARK_TOP, DARK_BOTTOM]] *= rng.uniform(0.1, 0.6, (2, 1)).astype(np.float32)
    has_matching_trim = kind is shapes.animal or chance(rng, 0.2)
    if has_matching_trim:
        paints[TRIM] = paints[BODY] * rng.uniform(0.7, 1.2)
    is_vivid = chance(rng, 0.15)
    if is_vivid:
        paints[BODY] = rng.permutation([rng.uniform(90, 230), rng.uniform(10, 120), 30])
    is_black_or_white = chance(rng, 0.35 if kind is shapes.block else 0.08)
    if is_black_or_white:
        paints[BODY] = rng.choice([0, 235, 255, 280]) + rng.uniform(0, 20)
    return paints


def _faint_paints(rng: Generator, camouflage: Array, contrast: float) -> Array:
    """Colours, as PARTS × 3, that are brighter or darker than `camouflage` by about `contrast` levels."""
    sign = rng.choice([-1, 1])
    spread = rng.uniform(0, 0.7)
    steps = sign * contrast * rng.normal(1, spread, (PARTS, 1))
    steps[DETAIL] *= rng.choice([-1, 1])
    tints = rng.normal(0, contrast / 10, (PARTS, 3))
    return (camouflage + steps + tints).astype(np.float32)


def _folds(rng: Generator, side: int) -> Array:
    """The logarithm of the shading of cloth, as side × side: broad folds, and fine upright creases."""
    fold_grain = side / log_uniform(rng, 3, 8)
    folds = field(rng, fold_grain, side) * log_uniform(rng, 0.03, 0.22)
    crease_grain = max(1.5, side / log_uniform(rng, 10, 60))
    creases = field(rng, crease_grain, side, stretch=0.5) * log_uniform(rng, 0.01, 0.18)
    return folds + creases
