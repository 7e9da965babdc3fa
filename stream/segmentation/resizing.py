"""Carrying a model over to another frame size of the same view, as WebRTC's senders give."""

from dataclasses import replace

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.frames.arrays import CellMask, Pixels
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.layout import Layout
from ircur.stream.segmentation import transitions
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.state.model_state import Lifetime

MOVED_LEVELS = 10  # A cell that differs from the resampled background by no more than this is only sharper.
MOVED_REACH = 0.01  # Around any other, this share of the width is left alone too.


def carry_over(old: Segmenter, new: Segmenter, frame: Pixels | YuvFrame) -> None:
    """Make a new segmenter go on from an old one of another layout. `frame` is the first of the new size."""
    is_resized = old.layout.frame != new.layout.frame
    if not old.layout.has_the_shape_of(new.layout):
        new.scenes.follow_another_model(transitions.RESHAPED)
        return
    transition = transitions.RESIZED if is_resized else transitions.REGRIDDED
    new.state.take_over(old.state)
    if old.scenes.is_warming_up:
        # So young a scene knows less than a frame of the new size does.
        new.scenes.follow_another_model(replace(transition, ends=Lifetime.SCENE))
        return
    new.scenes.carry_over(transition, _resized_scene(old, new), new.roi)
    _sharpen(new, frame, coarser=min(old.layout, new.layout, key=lambda layout: layout.cells))


def _resized_scene(old: Segmenter, new: Segmenter) -> Scene:
    """The luma comes from the background's pixels, which are sharper than its cells."""
    layout = new.layout
    pixels = cv2.resize(old.background.image(grey=True), layout.frame[::-1], interpolation=cv2.INTER_AREA)
    new.frame.load(np.asarray(pixels, np.uint8))
    column = new.frame.unsteadied().copy()
    chroma = slice(layout.cells, 3 * layout.cells)
    column[chroma] = layout.resampled_colours(old.background.planes, old.layout)[chroma]
    return old.scenes.scene().resized(old.layout, layout)._replace(column=column)


def _sharpen(segmenter: Segmenter, frame: Pixels | YuvFrame, coarser: Layout) -> None:
    """Absorb all of the frame that is plain background, which gives the model the new size's sharpness."""
    layout = segmenter.layout
    segmenter.frame.load(frame)
    taken = _moved_cells(segmenter, coarser) | segmenter.update_mask
    side = 2 * round(MOVED_REACH * layout.inner[1]) + 1
    around = cv2.dilate(taken.reshape(layout.grid), np.ones((side, side), np.uint8))
    cells = np.flatnonzero(around == 0)
    if len(cells):
        segmenter.background.absorb(cells, segmenter.frame)


def _moved_cells(segmenter: Segmenter, coarser: Layout) -> CellMask:
    """The frame and the background are compared on the coarser grid, where both are equally sharp."""
    layout = segmenter.layout
    seen, usual = coarser.resampled(np.array([segmenter.frame.luma, segmenter.background.luma]), layout)
    difference = cv2.blur(np.subtract(seen, usual, dtype=np.float32).reshape(coarser.grid), (3, 3))
    has_moved = (np.abs(difference) > MOVED_LEVELS).view(np.uint8)
    return np.ravel(layout.resampled(has_moved.reshape(1, -1), coarser, nearest=True))
