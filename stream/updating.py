"""What the background must take in at once. Everything else reaches it slowly, through the window."""

import numpy as np

from ircur.core.compiled import inlined, kernel
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.features import GHOST, LIGHT, NOTHING, OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Planes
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
MENDED_SECONDS = 0.7  # for which a mended cell counts as new
PLAINER = 1.3  # a ghost's outline in the background, over that in the frame
MOTIONLESS, CLEARER = 0.1, 1.2  # a blob of which so little stirs must have it so much plainer in the frame
LEAST_OUTLINE, SHARP_LEVELS = 10, 50  # by which an object's outline steps; and the most that a step counts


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
    objects, stride, pictures = foreground.cells, background.stride, (reduced.column, background.planes)
    if background.has_room and _lit(
        verdict, objects, *claims[:2], free, hold_seconds
    ) > COMPONENT_SHARE * len(roi.indices):
        update_mask = np.asarray(foreground.update_mask & (claims.unproven ^ 1), np.uint8)
        background.add_light(reduced, update_mask | claims.proven | roi.cells & (free ^ 1), roi)
        return roi.indices[:0], update_mask
    false = _false_blobs(foreground.blobs, objects, claims.unproven, seen, *pictures, stride)
    uncovered = _uncovered(verdict.still, *pictures, background.covered)
    cells = _due(verdict, objects, false, uncovered, claims.proven, free, stride, hold_seconds)
    if len(cells):
        covered, ground = (each.reshape(3, -1) for each in (background.covered, background.planes))
        is_covering = ~np.isin(verdict.labels[cells], (NOTHING, GHOST)) & ((false | uncovered)[cells] == 0)
        is_kept = (covered[0, cells] > 0) & (uncovered[cells] == 0)
        covered[:, cells] = np.where(is_kept, covered[:, cells], ground[:, cells] * is_covering)
        background.absorb(cells, reduced)
    return cells, foreground.update_mask


@inlined
def _is_light(label: int, belief: int, is_proven: int) -> bool:
    return bool((label == LIGHT) & (belief < NO_OBJECT) & (is_proven == 0))


@kernel
def _lit(
    verdict: Verdict, objects: CellMask, proven: CellMask, unproven: CellMask, free: CellMask, hold: float
) -> int:
    """How many cells show a light that has settled."""
    (labels, belief, _, still, _), lit = verdict, np.int32(0)
    for i in range(len(free)):
        is_lit = _is_light(labels[i], belief[i], proven[i]) & (still[i] > F(SETTLED_SECONDS))
        is_screen = objects[i] & unproven[i] & (still[i] > F(NEARLY_HELD * hold))
        lit = np.int32(lit + ((is_lit | is_screen) & free[i]))
    return int(lit)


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
    signed, signed_others = planes.view(np.int8), others.view(np.int8)
    return (
        int(np.int64(planes[first]) - np.int64(others[second])),
        int(signed[cells + first]) - int(signed_others[cells + second]),
        int(signed[2 * cells + first]) - int(signed_others[2 * cells + second]),
    )


@inlined
def _size(y: int, u: int, v: int) -> int:
    return min(abs(y) + abs(u) + abs(v), SHARP_LEVELS)


@kernel
def _uncovered(still: FloatPlane, frame: Planes, background: Planes, covered: Planes) -> CellMask:
    """The cells that look as they did before a light or a parked thing was learned over them."""
    cells, size, any_settled = np.empty(len(still), np.uint8), len(still), np.uint8(0)
    for i in range(size):
        cells[i] = (covered[i] > 0) & (still[i] > F(SETTLED_SECONDS))
        any_settled |= cells[i]
    for i in range(size if any_settled else 0):
        if not cells[i]:
            continue
        (y0, u0, v0), (y1, u1, v1) = _step(frame, covered, size, i, i), _step(frame, background, size, i, i)
        cells[i] = _size(y0, u0, v0) < min(UNCOVERED_LEVELS, _size(y1, u1, v1) // 2)
    return cells


@kernel
def _due(
    verdict: Verdict,
    objects: CellMask,
    false: CellMask,
    uncovered: CellMask,
    proven: CellMask,
    free: CellMask,
    stride: int,
    hold: float,
) -> Indices:
    """The cells that are to look as they do in this frame."""
    labels, belief, recent, still, _ = verdict
    stale, overdue, mistaken = np.empty_like(free), np.empty_like(free), np.empty_like(free)
    anything = np.uint8(0)
    for i in range(len(free)):
        is_settled, is_held = still[i] > F(SETTLED_SECONDS), (labels[i] == OBJECT) | (labels[i] == SHADOW)
        is_spot = (still[i] > F(SPOT_SECONDS)) & (abs(recent[i]) > F(SPOT_LEVELS))
        is_ghost = (labels[i] == GHOST) & (belief[i] < NO_OBJECT) & is_settled
        stale[i] = is_ghost | (is_spot & _is_light(labels[i], belief[i], proven[i]))
        overdue[i], mistaken[i] = is_held & (still[i] > F(hold)), false[i] & is_settled
        anything |= stale[i] | overdue[i] | mistaken[i] | uncovered[i]
    cells, count = np.empty(len(free) if anything else 0, np.int64), 0
    if anything:
        # Twice around what is overdue, since noise has kept some of its cells from counting as still.
        overdue, mistaken = grown(grown(overdue, stride), stride), grown(grown(mistaken, stride), stride)
        stale, near_objects = grown(stale, stride), grown(objects, stride)
        for i in range(len(free)):
            cells[count] = i
            is_another = (objects[i] | (labels[i] == SHADOW)) & (false[i] ^ 1)
            count += free[i] & (
                overdue[i]
                | uncovered[i]
                | (mistaken[i] & (is_another ^ 1))
                | (stale[i] & (near_objects[i] ^ 1))
            )
    return cells[:count]
