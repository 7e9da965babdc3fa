"""What most of some frames agree on. This is the paper's own setting: whole columns, objects and all."""

from collections.abc import Sequence

import cv2
import numpy as np

from ircur.core.compiled import Array
from ircur.core.solver import decompose
from ircur.stream.foreground.regions import extents, find, outlines, paint, room_for_runs, totals
from ircur.stream.frames.arrays import CellMask, Column, Indices, Plane, Planes
from ircur.stream.frames.layout import SIGN_BITS, Layout

APART_LEVELS, LEAST_CELLS = 14, 16  # of a region in which two pictures differ
BLUR_CELLS = 12  # around such an object, in which the consensus has a trace of its coming and going
LEAST_STEP = 8  # levels by which it must be stronger too: a clipped highlight has a faint one
SUSPECT_SHARE = 0.15  # of a region of the first frame, from which it may be an object
PLAINER = 1.5  # its outline in the one that holds an object, over that in the other
_SQUARE = np.ones((3, 3), np.uint8)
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


def empty_scene(
    agreed: Planes, columns: Sequence[Column], layout: Layout, roi: CellMask, is_video: bool = True
) -> Column:
    """Whoever stays for most of the time is in the consensus.

    What is behind them looks the same before and after, or is plainer in outline in some column.
    """
    scene, relit = agreed.copy(), [_in_the_light_of(agreed, column, layout) for column in columns]

    def paste(picture: Planes, cells: Indices) -> None:
        scene.reshape(3, -1)[:, cells] = picture.reshape(3, -1)[:, cells]

    returns = _apart(relit[0], relit[-1]) <= APART_LEVELS
    hidden = _regions(returns & (_apart(relit[0], scene) > APART_LEVELS), layout)
    paste(relit[0], np.flatnonzero(_grown(hidden, layout, BLUR_CELLS) & returns))
    for picture in relit:
        paste(picture, held_objects(scene, picture, layout, roi))
    if is_video:
        paste(relit[0], _innocent(relit, scene, layout, roi))
    return with_pixels(scene, columns, layout)


def _innocent(pictures: Sequence[Planes], scene: Planes, layout: Layout, roi: CellMask) -> Indices:
    """Where the first frame is unlike the scene, but neither moves nor has an object's outline.

    What is left in the scene there is a trace of someone who came later, and would begin with a false event.
    """
    first = pictures[0]
    suspect = (
        sum(_regions(_apart(first, later) > APART_LEVELS, layout) for later in pictures[1:3]) + 0 * roi
    )
    suspect[held_objects(first, scene, layout, roi)] = 1
    mask = _regions((_apart(first, scene) > APART_LEVELS / 2) & roi, layout)
    runs, count = find(mask, True, layout.grid[1], room_for_runs(layout))
    shares = totals(runs, count, suspect.clip(0, 1)) / extents(runs, count, layout.grid[1])["area"]
    paint(runs, shares > SUSPECT_SHARE, mask, np.uint8(0))
    return np.flatnonzero(_grown(mask, layout, 2))


def _in_the_light_of(scene: Planes, column: Column, layout: Layout) -> Planes:
    gain = np.median((scene[: layout.cells : 17] + 4.0) / (column[: layout.cells : 17] + 4.0))
    levels = (column[: len(scene)].reshape(3, -1) ^ SIGN_BITS).astype(np.float32) - SIGN_BITS
    return np.asarray((levels * gain + SIGN_BITS).round().clip(0, 255).astype(np.uint8) ^ SIGN_BITS).ravel()


def _apart(first: Planes, second: Planes) -> Plane:
    return np.asarray(
        cv2.absdiff(first.reshape(3, -1) ^ SIGN_BITS, second.reshape(3, -1) ^ SIGN_BITS).max(axis=0)
    )


def _regions(chosen: Array, layout: Layout) -> CellMask:
    """Without what is thin, as the edges of a shaken picture are."""
    opened = cv2.morphologyEx(chosen.astype(np.uint8).reshape(layout.grid), cv2.MORPH_OPEN, _SQUARE)
    return np.asarray(opened, np.uint8).ravel()


def _grown(mask: CellMask, layout: Layout, cells: int) -> CellMask:
    return np.asarray(cv2.dilate(mask.reshape(layout.grid), _SQUARE, iterations=cells), np.uint8).ravel()


def held_objects(scene: Planes, other: Planes, layout: Layout, roi: CellMask) -> Indices:
    """Where a scene has the outline of something that another picture lacks."""
    mask = _regions((_apart(scene, other) > APART_LEVELS) & roi, layout)
    runs, count = find(mask, True, layout.grid[1], room_for_runs(layout))
    borders = outlines(runs, count, layout.grid[1], mask, mask, roi, other, scene)
    is_object = borders["in_background"] > PLAINER * borders["in_frame"]
    is_object &= borders["in_background"] - borders["in_frame"] > LEAST_STEP * borders["length"]
    paint(runs, ~is_object | (extents(runs, count, layout.grid[1])["area"] < LEAST_CELLS), mask, np.uint8(0))
    return np.flatnonzero(_grown(mask, layout, 2))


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
