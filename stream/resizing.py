"""Carrying a model over to another frame size of the same view, as WebRTC's senders give."""

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.detector import Detector
from ircur.stream.frames.arrays import Pixels, Planes
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.layout import SIGN_BITS, Layout

MOVED_LEVELS = 10  # by which a cell may differ from the resampled background and still be only sharper
MOVED_REACH = 0.01  # of the width, around such cells


def carry_over(old: Detector, new: Detector, frame: Pixels | YuvFrame) -> None:
    """`frame` is the first of the new size. Its plain background gives the model its sharpness."""
    source, layout = old.layout, new.layout
    planes, pixels = _resampled(old.background.planes, source, layout), old.background.image(grey=True)
    new.reduced.load(
        np.asarray(cv2.resize(pixels, layout.frame[::-1], interpolation=cv2.INTER_AREA), np.uint8)
    )
    column = new.reduced.unsteadied().copy()  # luma from the pixels, which are sharper than the cells
    column[layout.cells : len(planes)], planes[: layout.cells] = (
        planes[layout.cells :],
        column[: layout.cells],
    )
    lights = np.array([_resampled(each, source, layout) for each in old.background.window.lights()], np.uint8)
    new.restart(Scene(column, layout.resampled(old.noise.levels, source), lights), old.life.age)
    new.tracker.take_over(old.tracker)
    new.update_mask[:] = layout.resampled(old.update_mask[None], source, nearest=True)
    for place in range(len(old.classifier.memory)):
        ours, theirs = (np.asarray(each.classifier.memory[place]) for each in (new, old))
        ours[:] = layout.resampled(theirs[None], source, nearest=True)
    new.classifier.blocks = new.tiles.all_blocks

    new.reduced.load(frame)
    # Compared where both are equally sharp: on the coarser grid.
    coarse = min(source, layout, key=lambda each: each.cells)
    seen, expected = (
        coarse.resampled(each[None], layout) for each in (new.reduced.luma, planes[: layout.cells])
    )
    difference = cv2.blur(np.subtract(seen, expected, dtype=np.float32).reshape(coarse.grid), (3, 3))
    moved = layout.resampled(
        (np.abs(difference) > MOVED_LEVELS).view(np.uint8).reshape(1, -1), coarse, nearest=True
    )
    side = 2 * round(MOVED_REACH * layout.inner[1]) + 1
    taken = cv2.dilate(
        np.asarray(moved | new.update_mask, np.uint8).reshape(layout.grid), np.ones((side, side), np.uint8)
    )
    if len(cells := np.flatnonzero(taken == 0)):
        new.background.absorb(cells, new.reduced)


def _resampled(planes: Planes, source: Layout, layout: Layout) -> Planes:
    return np.asarray(layout.resampled(planes.reshape(3, -1) ^ SIGN_BITS, source) ^ SIGN_BITS).ravel()
