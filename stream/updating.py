"""What the background must take in at once. Everything else reaches it slowly, through the window."""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, minimum, to_int, zeros
from ircur.core.kernels.lanes import LANES, has_any, signed
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.features import GHOST, LIGHT, NOTHING, OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Plane, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.tracks import Claims

F = np.float32
SETTLED_SECONDS = 0.3  # for which a ghost or a light must have held still; one that passes is left alone
SPOT_SECONDS, SPOT_LEVELS = 1.0, 8  # the same for a light that gets no component; a fainter one can wait
NO_OBJECT = np.uint8(UNDECIDED - 1.5 * STEPS)  # the belief must be under this, since mending is for good
COMPONENT_SHARE = 0.01  # of the region of interest, from which a light deserves one
NEARLY_HELD = 0.8  # of `hold_seconds`: what has appeared in place may then be a screen, and gets a component
UNCOVERED_LEVELS = 10  # within which a cell looks as it did before something was learned over it
LONG_SEEN_SECONDS = 5.0  # a bright spot that goes after so long may be no ghost, but sunlight under a shadow
MENDED_SECONDS = 0.7  # for which a mended cell counts as new
PLAINER = 1.3  # a ghost's outline in the background, over that in the frame
MOTIONLESS, CLEARER = 0.1, 1.2  # a blob of which so little stirs must have it so much plainer in the frame
LEAST_OUTLINE, SHARP_LEVELS = 7, 50  # by which an object's outline steps; and the most that a step counts
STALE, BARED, OVERDUE, MISTAKEN, NEAR_AN_OBJECT = 1, 2, 4, 8, 16  # bits: for mending a cell, or against


def mend(
    background: Background,
    reduced: ReducedFrame,
    verdict: Verdict,
    foreground: Foreground,
    claims: Claims,
    seen: FloatPlane,
    roi: RegionOfInterest,
    hold_seconds: float,
    free: CellMask,
) -> tuple[Indices, CellMask]:
    """Returns those of the `free` cells that it has rewritten, and the update mask that then holds.

    What has come from elsewhere is no light, however faint it is. What has appeared in place may be a part
    of a light, or be one itself, as a screen is.
    """
    found = (*verdict[:4], foreground.blobs, foreground.cells, *claims, seen, free)
    pictures, most_lit = (
        (reduced.column, background.planes, background.covered),
        COMPONENT_SHARE * len(roi.indices),
    )
    is_lit, cells = _examine(
        *found, *pictures, background.stride, hold_seconds, most_lit if background.has_room else np.inf
    )
    if is_lit:
        update_mask = np.asarray(foreground.update_mask & (claims.unproven ^ 1), np.uint8)
        background.add_light(reduced, update_mask | claims.proven | roi.cells & (free ^ 1), roi)
        return cells, update_mask
    if len(cells):
        background.absorb(cells, reduced)
    return cells, foreground.update_mask


@kernel
def _examine(
    labels: Plane,
    belief: Plane,
    recent: FloatPlane,
    still: FloatPlane,
    blobs: Blobs,
    objects: CellMask,
    proven: CellMask,
    unproven: CellMask,
    seen: FloatPlane,
    free: CellMask,
    frame: Planes,
    background: Planes,
    covered: Planes,
    stride: int,
    hold: float,
    most_lit: float,
) -> tuple[bool, Indices]:
    """Whether a light deserves a component; or else the cells that are to look as they do in this frame."""
    size, false = len(free), _false_blobs(blobs, objects, unproven, seen, frame, background, stride)
    reasons, lit, anything = empty(size, np.uint8), np.int32(0), np.uint8(0)
    for i in range(size):
        is_settled, is_clear = still[i] > F(SETTLED_SECONDS), belief[i] < NO_OBJECT
        is_light = (labels[i] == LIGHT) & is_clear & (proven[i] == 0)
        is_screen = objects[i] & unproven[i] & (still[i] > F(NEARLY_HELD * hold))
        lit = np.int32(lit + (((is_light & is_settled) | is_screen) & free[i]))
        is_spot = (still[i] > F(SPOT_SECONDS)) & (abs(recent[i]) > F(SPOT_LEVELS))
        is_stale = ((labels[i] == GHOST) & is_clear & is_settled) | (is_spot & is_light)
        is_overdue = ((labels[i] == OBJECT) | (labels[i] == SHADOW)) & (still[i] > F(hold))
        reason = (
            STALE * is_stale
            | OVERDUE * is_overdue
            | (MISTAKEN * false[i] | BARED * (covered[i] > 0)) * is_settled
        )
        reasons[i], anything = reason | NEAR_AN_OBJECT * objects[i], np.uint8(anything | reason)
    if lit > most_lit or not anything:
        return bool(lit > most_lit), empty(0, np.int64)

    # Twice around what is overdue, since noise has kept some of its cells from counting as still.
    near = grown(reasons, stride)
    further, due = grown(near, stride), empty(size, np.uint8)
    for i in range(size):
        is_another = (objects[i] | (labels[i] == SHADOW)) & (false[i] ^ 1)
        is_due = (further[i] & (OVERDUE | MISTAKEN * (is_another ^ 1)) != 0) | (
            near[i] & (STALE | NEAR_AN_OBJECT) == STALE
        )
        due[i] = (is_due | reasons[i] & BARED) * free[i]
    cells, count = _where(due), 0
    for i in cells:
        is_bare = due[i] & BARED != 0 and _looks_as_before(frame, background, covered, size, i)
        if is_bare or due[i] & 1:
            is_covering = labels[i] != NOTHING and labels[i] != GHOST and not false[i]
            may_be_shade = frame[i] + UNCOVERED_LEVELS < background[i] and seen[i] > LONG_SEEN_SECONDS
            for at in range(i, 3 * size if is_bare or not covered[i] else 0, size):
                covered[at] = background[at] * ((is_covering or may_be_shade) and not is_bare)
            cells[count], count = i, count + 1
    return False, cells[:count]


@kernel
def _where(mask: CellMask) -> Indices:
    """The cells that are not 0, for a mask of few."""
    cells, count = empty(len(mask), np.int64), 0
    for at in range(0, len(mask) - LANES, LANES):  # the rest is margin
        for i in range(at, at + LANES * has_any(mask, at)):
            cells[count], count = i, count + (mask[i] != 0)
    return cells[:count]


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
    false, cells = zeros(len(objects), np.uint8), len(objects)
    for blob in blobs:
        is_unproven = unproven[blob["top"] * stride + blob["left"]]
        if blob["stirring"] == blob["area"] and not is_unproven:
            continue
        rows, left, right = (
            range(blob["top"] * stride, blob["bottom"] * stride, stride),
            blob["left"],
            blob["right"],
        )
        in_frame = in_background = in_difference = mended = length = 0
        for row in rows:
            for i in range(row + left, row + right):
                for way in (-1, 1, -stride, stride):
                    if objects[i] and not objects[i + way]:
                        y0, u0, v0 = _step(frame, frame, cells, i - way, i + 2 * way)
                        y1, u1, v1 = _step(background, background, cells, i - way, i + 2 * way)
                        in_frame += _size(y0, u0, v0)
                        in_background += _size(y1, u1, v1)
                        in_difference += _size(y0 - y1, u0 - u1, v0 - v1)
                        mended += 0 <= i + 4 * way < cells and seen[i + 4 * way] < MENDED_SECONDS
                        length += 1
        is_ghost = in_background > PLAINER * in_frame or 2 * mended > length
        is_left_over = blob["stirring"] < MOTIONLESS * blob["area"] and in_frame < CLEARER * in_background
        if in_difference < LEAST_OUTLINE * length or (is_ghost and is_unproven) or is_left_over:
            for row in rows:
                for i in range(row + left, row + right):
                    false[i] = objects[i]
    return false


@inlined
def _step(planes: Planes, others: Planes, cells: int, first: int, second: int) -> tuple[int, int, int]:
    """In Y, U and V, from a cell of some planes to a cell of others."""
    chroma, other_chroma = signed(planes), signed(others)
    return (
        to_int(planes[first]) - to_int(others[second]),
        to_int(chroma[cells + first]) - to_int(other_chroma[cells + second]),
        to_int(chroma[2 * cells + first]) - to_int(other_chroma[2 * cells + second]),
    )


@inlined
def _size(y: int, u: int, v: int) -> int:
    return to_int(minimum(abs(y) + abs(u) + abs(v), SHARP_LEVELS))


@inlined
def _looks_as_before(frame: Planes, background: Planes, covered: Planes, cells: int, i: int) -> bool:
    """As it did before a light or a parked thing was learned over it."""
    (y0, u0, v0), (y1, u1, v1) = _step(frame, covered, cells, i, i), _step(frame, background, cells, i, i)
    return bool(_size(y0, u0, v0) < minimum(UNCOVERED_LEVELS, _size(y1, u1, v1) // 2))
