"""Sorting stills by their light, so that each light gets a background of its own."""

from collections.abc import Sequence

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import Column
from ircur.stream.frames.layout import Layout

SAMPLE_SPACING = 41  # One cell in so many is compared. It is a prime, so that they form no columns.
BLACK = np.float32(16)  # So many grey levels are added before a logarithm, so that it stays calm in the dark.
SAME_LIGHT = 0.15  # A cell differs if it has changed by this share more than the picture as a whole.
OTHER_LIGHT = 0.25  # Two pictures are in different lights if this share of their cells differs.
FEWEST_ALIKE = 3  # A light has a background of its own if so many pictures are in it.
KEPT_TEXTURE = 0.1  # The texture of one ground has at least this correlation between two lights.


def lights_of(columns: Sequence[Column], layout: Layout) -> list[int]:
    """Return for each picture the most typical one in its light. A lone one joins the nearest light."""
    distances = _distances(columns, layout)
    is_left = np.ones(len(columns), bool)
    typical: list[int] = []
    while True:
        are_alike = (distances < OTHER_LIGHT) & is_left & is_left[:, None]
        # The picture with the most others like it is next. Its mean distance, under 1, only breaks ties.
        best = int(np.argmax(are_alike.sum(axis=1) - distances.mean(axis=1)))
        if typical and are_alike[best].sum() < FEWEST_ALIKE:
            return [typical[nearest] for nearest in distances[typical].argmin(axis=0)]
        if not typical or _shows_the_same_ground(columns[typical[0]], columns[best], layout):
            typical.append(best)
        is_left &= ~are_alike[best]


def _distances(columns: Sequence[Column], layout: Layout) -> Array:
    """Return for each pair of pictures the share of the cells that differ, beyond a change of exposure."""
    samples = np.array([column[: layout.cells : SAMPLE_SPACING] for column in columns], np.float32)
    logarithms = np.log(samples + BLACK)
    changes = logarithms[None] - logarithms[:, None]
    exposures = np.median(changes, axis=2, keepdims=True)
    return np.asarray(np.mean(np.abs(changes - exposures) > SAME_LIGHT, axis=2))


def _shows_the_same_ground(first: Column, second: Column, layout: Layout) -> bool:
    """Where two pictures differ, light keeps some of the texture, and a large animal keeps none."""
    one = np.log(layout.inside(first[: layout.cells]) + BLACK)
    other = np.log(layout.inside(second[: layout.cells]) + BLACK)
    differs = np.abs(cv2.blur(one - other, (5, 5)) - np.median(one - other)) > SAME_LIGHT
    texture = np.sign(one - cv2.blur(one, (9, 9)))[differs]
    other_texture = np.sign(other - cv2.blur(other, (9, 9)))[differs]
    return bool(np.sum(texture * other_texture) > KEPT_TEXTURE * differs.sum())
