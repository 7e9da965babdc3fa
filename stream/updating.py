"""What the background must take in at once. Everything else reaches it slowly, through the window."""

import numpy as np

from ircur.core.compiled import inlined, kernel
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.features import GHOST, LIGHT, OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Plane, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.tracks import Claims

F = np.float32
MENDED_SECONDS = 0.7  # for which a mended cell counts as new
SETTLED_SECONDS = 0.3  # for which a ghost or a light must have held still; one that passes is left alone
SPOT_SECONDS, SPOT_LEVELS = 1.0, 8  # the same for a light that gets no component; a fainter one can wait
NO_OBJECT = np.uint8(UNDECIDED - 1.5 * STEPS)  # the belief must be under this, since mending is for good
# A ghost's outline in the background over that in the frame; the most that a step counts.
PLAINER, SHARP_LEVELS = 1.3, 50
LEAST_OUTLINE = 10  # levels, by which the difference steps across an object's outline
COMPONENT_SHARE = 0.01  # of the region of interest, from which a light deserves one


def mend(
    background: Background,
    reduced: ReducedFrame,
    verdict: Verdict,
    foreground: Foreground,
    claims: Claims,
    seen: FloatPlane,
    roi: RegionOfInterest,
    known: CellMask,
    hold_seconds: float,
) -> tuple[Indices, CellMask]:
    """Returns the cells that it has rewritten, and the update mask that then holds. What is `known` stays in it.

    `claims` are the tracker's. What has come from elsewhere is no light, however faint it is. What
    has appeared in place may be a part of a light, or be one itself, as a screen is.
    """
    proven, unproven = claims
    stride, objects, free = background.stride, foreground.cells, roi.cells & (known ^ 1)
    false = _false_blobs(foreground.blobs, objects, unproven, seen, reduced.column, background.planes, stride)
    cells, is_new_light = _due(
        *verdict[:4], objects, false, proven, unproven, free, stride, float(hold_seconds), background.has_room
    )
    if len(cells):
        background.absorb(cells, reduced)
    update_mask = np.asarray(foreground.update_mask & (unproven * is_new_light ^ 1) | known, np.uint8)
    if is_new_light:
        background.add_light(reduced, update_mask | proven, roi)
    return cells, update_mask


@kernel
def _false_blobs(
    blobs: Blobs,
    objects: CellMask,
    unproven: CellMask,
    seen: FloatPlane,
    frame: Planes,
    background: Planes,
    stride: int,
) -> CellMask:
    """Those whose outline gives them away. The classifier sees only a part of a large one.

    A ghost has its outline in the background, or is what remains amid cells that were just mended. What has
    crept up under the mask, such as a cloud, has hardly any outline.
    """
    false, cells = np.zeros_like(objects), len(objects)
    for blob in blobs:
        in_frame = in_background = in_difference = mended = length = 0
        for y in range(
            blob["top"],
            blob["bottom"]
            if blob["stirring"] < blob["area"] or unproven[blob["top"] * stride + blob["left"]]
            else 0,
        ):
            for i in range(y * stride + blob["left"], y * stride + blob["right"]):
                for way in (-1, 1, -stride, stride):
                    if objects[i] and not objects[i + way]:
                        y0, u0, v0 = _step(frame, cells, i - way, i + 2 * way)
                        y1, u1, v1 = _step(background, cells, i - way, i + 2 * way)
                        in_frame, in_background = (
                            in_frame + _size(y0, u0, v0),
                            in_background + _size(y1, u1, v1),
                        )
                        in_difference, length = in_difference + _size(y0 - y1, u0 - u1, v0 - v1), length + 1
                        mended += 0 <= i + 4 * way < cells and seen[i + 4 * way] < MENDED_SECONDS
        is_ghost = in_background > PLAINER * in_frame or 2 * mended > length
        if in_difference < LEAST_OUTLINE * length or (
            is_ghost and unproven[blob["top"] * stride + blob["left"]]
        ):
            for y in range(blob["top"], blob["bottom"]):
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
def _size(y: int, u: int, v: int) -> int:
    return min(abs(y) + abs(u) + abs(v), SHARP_LEVELS)


@kernel
def _due(
    labels: Plane,
    belief: Plane,
    recent: FloatPlane,
    still: FloatPlane,
    objects: CellMask,
    false: CellMask,
    proven: CellMask,
    unproven: CellMask,
    roi: CellMask,
    stride: int,
    hold_seconds: float,
    has_room: bool,
) -> tuple[Indices, bool]:
    """The cells that are to look as they do in this frame, and whether it is to become a component."""
    lit = area = np.int32(0)
    hold, settled = F(hold_seconds), F(SETTLED_SECONDS)
    for i in range(len(roi)):
        is_lit = (labels[i] == LIGHT) & (proven[i] == 0) & (belief[i] < NO_OBJECT) & (still[i] > settled)
        lit, area = (
            np.int32(lit + (is_lit | (objects[i] & unproven[i] & (still[i] > F(0.8) * hold)))),
            np.int32(area + roi[i]),
        )
    is_new_light = has_room and bool(lit > COMPONENT_SHARE * area)
    stale, overdue, anything = np.empty_like(roi), np.empty_like(roi), np.uint8(0)
    for i in range(len(roi) * (not is_new_light)):
        is_spot = (
            (labels[i] == LIGHT)
            & (proven[i] == 0)
            & (still[i] > F(SPOT_SECONDS))
            & (abs(recent[i]) > F(SPOT_LEVELS))
        )
        stale[i] = (is_spot | ((labels[i] == GHOST) & (still[i] > settled))) & (belief[i] < NO_OBJECT)
        is_held = (labels[i] == OBJECT) | (labels[i] == SHADOW)
        overdue[i] = (is_held & (still[i] > hold)) | (false[i] & (still[i] > settled))
        anything |= stale[i] | overdue[i]
    cells, count = np.empty(len(roi) if anything else 0, np.int64), 0
    if (
        anything
    ):  # twice around what is overdue, since noise has kept some of its cells from counting as still
        stale, overdue, near_objects = (
            grown(stale, stride),
            grown(grown(overdue, stride), stride),
            grown(objects, stride),
        )
        for i in range(len(roi)):
            cells[count] = i
            count += roi[i] & (overdue[i] | (stale[i] & (near_objects[i] ^ 1)))
    return cells[:count], is_new_light
