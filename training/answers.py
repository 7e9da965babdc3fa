"""What the classifier should have said of each cell, from the generator's truth and the model's errors."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.foreground.noise import Noise
from ircur.stream.frames.arrays import Plane, Planes
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.frames.reduction import ReducedFrame
from training.scenes import Explanation

UNSEEN = 0.6  # This is the true answer for a part of an object that looks just like the background.
TRACE_LEVELS = 5  # An object leaves a trace where it differs by so many levels, beyond the noise.
STALE_LEVELS = 4  # The background is stale where it is wrong by so many levels, beyond the noise, ...
UNREST_LEVELS = 15  # ... and by so many more where leaves or water move.
SLIGHT = 0.05  # A cause counts for a cell from this share on.
_NEARBY = 9, 9  # Traces are looked for within so many cells.


def true_answers(
    truth: Explanation, *, frame: ReducedFrame, background: Planes, last_background: Plane, noise: Noise
) -> Array:
    """Return four pictures of cells: the chances of an object, a shadow, a ghost and a light.

    `last_background` is the luma from before this frame, which may have been absorbed into `background`.
    """
    layout = frame.layout
    objects, shadows, empty, haunted, visited, relit, unrest = (_in_cells(each, frame) for each in truth)
    objects = objects.clip(0, 1)
    luma_noise = layout.inside(noise.levels[LUMA])
    before = layout.inside(last_background)

    error_before = np.abs(before - empty)
    error_now = np.abs(layout.inside(background[: layout.cells]) - empty)
    was_absorbed = layout.inside(noise.seen) == 0
    error = np.where(was_absorbed, error_before, np.minimum(error_before, error_now))
    is_stale = cv2.blur(error, (3, 3)) > STALE_LEVELS + luma_noise + UNREST_LEVELS * unrest
    is_stale &= objects < 0.5
    is_ghost = is_stale & ((haunted > SLIGHT) | ((visited > SLIGHT) & (relit < SLIGHT)))
    is_light = is_stale & ~is_ghost & (relit >= SLIGHT)

    # What shows no trace of itself, even nearby, is only probably there. The network must not invent freely.
    luma_change = np.abs(layout.inside(frame.luma) - before.astype(float))
    colour_changes = np.abs(frame.chroma - background[layout.cells :].view(np.int8).astype(float))
    has_a_trace = luma_change > TRACE_LEVELS + luma_noise
    has_a_trace |= (layout.pictures(colour_changes) > TRACE_LEVELS).any(axis=0)
    traces_nearby = cv2.blur((has_a_trace * objects).astype(np.float32), _NEARBY)
    shown = np.clip(UNSEEN + 2 * traces_nearby / (cv2.blur(objects, _NEARBY) + 1e-3), 0, 1)

    # A shadow is sure once it takes an eighth of the light.
    is_shadow = np.clip(shadows * 12 - 0.5, 0, 1) * (1 - objects)
    return np.array([objects * shown, is_shadow, is_ghost, is_light], np.float32)


def _in_cells(pixels: Array, frame: ReducedFrame) -> Array:
    """Average a picture of the truth to cells, moved onto the model as the frame was."""
    if frame.shift is not None:
        pixels = cv2.warpAffine(
            pixels,
            frame.shift.detail_warp,
            dsize=pixels.shape,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
    return cv2.resize(pixels, frame.layout.inner, interpolation=cv2.INTER_AREA)
