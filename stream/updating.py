"""What the background must take in at once. Everything else reaches it slowly, through the window."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.classifier import STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.features import GHOST, LIGHT, OBJECT, SHADOW
from ircur.stream.frames.arrays import Blobs, CellMask, Indices, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import MARGIN
from ircur.stream.frames.reduction import ReducedFrame

SETTLED_SECONDS = 0.3  # for which a ghost or a light must have held still; one that passes is left alone
SPOT_SECONDS = 1.0  # the same for a light that gets no component
NO_OBJECT = np.uint8(UNDECIDED - 1.5 * STEPS)  # the belief must be under this, since mending is for good
PLAINER, SHARP_LEVELS = (
    1.3,
    50,
)  # a ghost's outline in the background over that in the frame; the most that a step counts
LEAST_OUTLINE = 7  # levels, by which the difference steps across an object's outline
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
    ghosts = left_behind(foreground.blobs, unproven, objects, reduced.column, background.planes, stride)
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
def left_behind(
    blobs: Blobs, unproven: Array, objects: CellMask, frame: Planes, background: Planes, stride: int
) -> CellMask:
    """The blobs whose outline shows that they are no objects. The classifier sees only a part of a large one.

    A ghost has its outline in the background, and not in the frame. What has crept up under the mask, such
    as a cloud or the light, has none in either.
    """
    false, cells = np.zeros_like(objects), len(objects)
    for blob in blobs:
        in_frame = in_background = in_difference = length = 0
        for y in range(blob["top"], blob["bottom"]):
            for i in range(y * stride + blob["left"], y * stride + blob["right"]):
                for way in (-1, 1, -stride, stride):
                    if objects[i] and not objects[i + way] and MARGIN <= (i + way) % stride < stride - MARGIN:
                        seen, usual = (
                            _step(frame, cells, i - way, i + 2 * way),
                            _step(background, cells, i - way, i + 2 * way),
                        )
                        in_frame, in_background = in_frame + _size(seen), in_background + _size(usual)
                        in_difference += _size((seen[0] - usual[0], seen[1] - usual[1], seen[2] - usual[2]))
                        length += 1
        is_false = in_difference < LEAST_OUTLINE * length
        for left, top, right, bottom in unproven:
            if (
                left <= blob["left"]
                and top <= blob["top"]
                and blob["right"] <= right
                and blob["bottom"] <= bottom
            ):
                is_false |= in_background > PLAINER * in_frame
        for y in range(blob["top"], blob["bottom"] if is_false else 0):
            for i in range(y * stride + blob["left"], y * stride + blob["right"]):
                false[i] = objects[i]
    return false


@inlined
def _step(planes: Planes, cells: int, first: int, second: int) -> tuple[int, int, int]:
    signed = planes.view(np.int8)
    return (
        int(np.int64(planes[first]) - np.int64(planes[second])),
        int(signed[cells + first]) - int(signed[cells + second]),
        int(signed[2 * cells + first]) - int(signed[2 * cells + second]),
    )


@inlined
def _size(step: tuple[int, int, int]) -> int:
    return min(abs(step[0]) + abs(step[1]) + abs(step[2]), SHARP_LEVELS)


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
