"""What most of some frames agree on. This is the paper's own setting: whole columns, objects and all."""

from collections.abc import Sequence

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.solver import decompose
from ircur.stream.frames.arrays import Column, Planes
from ircur.stream.frames.layout import Layout

# Bytes need no finer fit, and a fast decay keeps the iterations few.
_SOLVER = {"rank": 1, "resample": False, "sampling": 12, "gamma": 0.7, "max_iter": 12, "tol": 1e-4}


def consensus(columns: Sequence[Column], layout: Layout, place: int) -> Planes:
    """The cells of L, in the light of the column at `place`."""
    cells = layout.cells
    luma = np.stack([column[:cells] for column in columns])
    picture, gains = _rank_one(luma)
    # Colour is taken from the frames that show the background there.
    shows = np.abs(luma - gains[:, None] * picture) <= np.float32(8)
    shows[:, ~shows.any(axis=0)] = True
    chroma = np.stack([column[cells : 3 * cells].view(np.int8) for column in columns]).reshape(
        len(luma), 2, cells
    )
    colour = (chroma * shows[:, None]).sum(axis=0, dtype=np.float32) / np.maximum(gains @ shows, 0.01)
    levels = np.rint(gains[place] * picture).clip(0, 255).astype(np.uint8)
    return np.concatenate(
        [levels, np.rint(gains[place] * colour).clip(-128, 127).astype(np.int8).view(np.uint8).ravel()]
    )


def with_pixels(planes: Planes, columns: Sequence[Column], layout: Layout) -> Column:
    """Each cell gets its pixels from the column that is most like it."""
    if layout.factor == 1:
        return planes
    least, pixels = np.full(layout.inner, np.inf, np.float32), np.zeros(layout.detail, np.uint8)
    for column in columns:
        luma, _, detail = layout.split(column)
        apart = cv2.blur(
            np.abs(layout.inside(luma) - layout.inside(planes[: layout.cells]).astype(np.float32)), (3, 3)
        )
        better = cv2.resize(
            (apart < least).view(np.uint8), layout.detail[::-1], interpolation=cv2.INTER_NEAREST
        )
        cv2.copyTo(detail.reshape(layout.detail), better, pixels)
        least = np.minimum(least, apart)
    return np.concatenate([planes, pixels.ravel()])


def _rank_one(luma: Planes) -> tuple[Array, Array]:
    """A picture and each row's gain, whose mean is 1."""
    W, sigma, Vt = decompose(luma.T, **_SOLVER).svd()  # type: ignore[arg-type]
    mean = float(Vt[0].mean()) or 1.0
    return (W[:, 0] * sigma[0] * mean).astype(np.float32), (Vt[0] / mean).astype(np.float32)
