"""What most of some frames agree on. This is the paper's own setting: whole columns, objects and all."""

from collections.abc import Sequence

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.solver import decompose
from ircur.stream.frames.arrays import Column, Planes
from ircur.stream.frames.layout import Layout

SHOWING_LEVELS = np.float32(8)  # A frame shows the background where its luma is within so many levels of L.


def consensus(columns: Sequence[Column], layout: Layout, place: int) -> Planes:
    """Return the cells of the low-rank part L, in the light of the column at `place`."""
    cells = layout.cells
    luma = np.stack([column[:cells] for column in columns])
    chroma = np.stack([column[cells : 3 * cells].view(np.int8).reshape(2, cells) for column in columns])
    picture, gains = _rank_one(luma)

    # Each cell's colour is the mean of the frames that show the background there, or else of all.
    shows = np.abs(luma - gains[:, None] * picture) <= SHOWING_LEVELS
    shows[:, ~shows.any(axis=0)] = True
    colour = (chroma * shows[:, None]).sum(axis=0, dtype=np.float32) / np.maximum(gains @ shows, 0.01)

    lit_luma = np.rint(gains[place] * picture).clip(0, 255).astype(np.uint8)
    lit_chroma = np.rint(gains[place] * colour).clip(-128, 127).astype(np.int8)
    return np.concatenate([lit_luma, lit_chroma.view(np.uint8).ravel()])


def with_pixels(planes: Planes, columns: Sequence[Column], layout: Layout) -> Column:
    """Return a whole column, in which each cell has its pixels from the column that is most like it."""
    if layout.factor == 1:
        return planes
    wanted = layout.inside(planes[: layout.cells]).astype(np.float32)
    least = np.full(layout.inner, np.inf, np.float32)
    pixels = np.zeros(layout.detail, np.uint8)
    for column in columns:
        luma, _, detail = layout.split(column)
        difference = cv2.blur(np.abs(layout.inside(luma) - wanted), (3, 3))
        is_better = (difference < least).view(np.uint8)
        better_pixels = cv2.resize(is_better, layout.detail[::-1], interpolation=cv2.INTER_NEAREST)
        cv2.copyTo(detail.reshape(layout.detail), better_pixels, dst=pixels)
        least = np.minimum(least, difference)
    return np.concatenate([planes, pixels.ravel()])


def _rank_one(luma: Planes) -> tuple[Array, Array]:
    """Return a picture, and a gain for each row of `luma`. The mean of the gains is 1."""
    # Bytes need no finer fit, and a fast decay of the threshold keeps the iterations few.
    low_rank = decompose(luma.T, rank=1, resample=False, sampling=12, gamma=0.7, max_iter=12, tol=1e-4)
    W, sigma, Vt = low_rank.svd()
    mean = float(Vt[0].mean()) or 1.0
    return (W[:, 0] * sigma[0] * mean).astype(np.float32), (Vt[0] / mean).astype(np.float32)
