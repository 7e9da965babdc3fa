"""What the background must take in at once. Everything else reaches it slowly, through the window."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.classifier import STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.features import GHOST, LIGHT, OBJECT, SHADOW
from ircur.stream.frames.arrays import CellMask, Indices, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame

SETTLED_SECONDS = 0.3  # for which a ghost or a light must have held still; one that passes is left alone
SPOT_SECONDS = 1.0  # the same for a light that gets no component
NO_OBJECT = np.uint8(UNDECIDED - 1.5 * STEPS)  # the belief must be under this, since mending is for good
PLAINER, SHARP_LEVELS = (
    1.3,
    50,
)  # a ghost's outline in the background over that in the frame; the most that a step counts
COMPONENT_SHARE = 0.01  # of the region of interest, from which a light deserves one


def mend(
    background: Background,
    reduced: ReducedFrame,
    verdict: Verdict,
    foreground: Foreground,
    unproven: Array,
    roi: RegionOfInterest,
    known: CellMask,
    hold_seconds: float,
) -> Indices:
    """Returns the cells that it has rewritten, which are never among those `known` to be foreground.

    `unproven` are the boxes of what has appeared in place, and has not moved since.
    """
    stride, objects, free = background.stride, foreground.cells, roi.cells & (known ^ 1)
    ghosts = left_behind(unproven, objects, reduced.column, background.planes, stride)
    cells, is_new_light = _due(
        verdict, objects, ghosts, free, stride, float(hold_seconds), background.has_room
    )
    if len(cells):
        background.absorb(cells, reduced)
    if is_new_light:
        hidden = foreground.update_mask.reshape(-1, stride).copy()
        for left, top, right, bottom in unproven.tolist():
            hidden[top:bottom, left:right] = 0  # it is more likely a part of the light
        background.add_light(reduced, hidden.ravel() | known, roi)
    return cells


@kernel
def left_behind(boxes: Array, objects: CellMask, frame: Planes, background: Planes, stride: int) -> CellMask:
    """The objects in those boxes whose outline is in the background, and not in the frame.

    The classifier sees only so far, and takes a part of a large ghost for an object.
    """
    ghosts = np.zeros_like(objects)
    for left, top, right, bottom in boxes:
        in_frame = in_background = 0
        for y in range(top, bottom):
            for i in range(y * stride + left, y * stride + right):
                for way in (-1, 1, -stride, stride):
                    if objects[i] and not objects[i + way]:
                        in_frame += _step(frame, len(objects), i - way, i + 2 * way)
                        in_background += _step(background, len(objects), i - way, i + 2 * way)
        for y in range(top, bottom if in_background > PLAINER * in_frame else top):
            for i in range(y * stride + left, y * stride + right):
                ghosts[i] = objects[i]
    return ghosts


@inlined
def _step(planes: Planes, cells: int, first: int, second: int) -> int:
    step = abs(np.int64(planes[first]) - np.int64(planes[second]))
    for start in (cells, 2 * cells):
        step += abs(np.int64(np.int8(planes[start + first])) - np.int64(np.int8(planes[start + second])))
    return min(int(step), SHARP_LEVELS)


@kernel
def _due(
    verdict: Verdict,
    objects: CellMask,
    ghosts: CellMask,
    roi: CellMask,
    stride: int,
    hold_seconds: float,
    has_room: bool,
) -> tuple[Indices, bool]:
    labels, belief, still = verdict
    lit = area = np.int32(0)
    for i in range(len(roi)):
        lit += np.int32(
            (labels[i] == LIGHT) & (belief[i] < NO_OBJECT) & (still[i] > np.float32(SETTLED_SECONDS))
        )
        area += np.int32(roi[i])
    is_new_light = has_room and bool(lit > COMPONENT_SHARE * area)
    stale, overdue, anything = np.empty_like(roi), np.empty_like(roi), np.uint8(0)
    spot, hold = np.float32(np.inf if is_new_light else SPOT_SECONDS), np.float32(hold_seconds)
    for i in range(len(roi)):
        is_ghost = (labels[i] == GHOST) & (still[i] > np.float32(SETTLED_SECONDS))
        stale[i] = (is_ghost | ((labels[i] == LIGHT) & (still[i] > spot))) & (belief[i] < NO_OBJECT)
        overdue[i] = ((labels[i] == OBJECT) | (labels[i] == SHADOW)) & (still[i] > hold)
        overdue[i] |= ghosts[i] & (still[i] > np.float32(SETTLED_SECONDS))
        anything |= stale[i] | overdue[i]
    cells, count = np.empty(len(roi) if anything else 0, np.int64), 0
    if anything:
        stale, overdue, near_objects = grown(stale, stride), grown(overdue, stride), grown(objects, stride)
        for i in range(len(roi)):
            cells[count] = i
            count += roi[i] & (overdue[i] | (stale[i] & (near_objects[i] ^ 1)))
    return cells[:count], is_new_light
