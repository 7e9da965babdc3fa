"""Blobs whose outline gives them away. The classifier sees only a part of a large one.

A ghost has its outline in the background, or is what remains amid cells that were just absorbed. What has
crept up under the mask, such as a cloud, has hardly any outline.
"""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import minimum, to_int, zeros
from ircur.core.kernels.lanes import signed
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Planes

ABSORBED_SECONDS = 0.7  # A cell whose background has been seen for less has just been absorbed.
KNOWN_SECONDS = 1.0  # The ground is known where frames have borne it out for so long.
BEYOND = 4  # That is looked up so many cells outside the outline, past the guard.
PLAINER = 1.3  # A ghost's outline is stronger in the background than in the frame by this factor.
PLAINEST = 2.0  # A blob on which a real track has come to lie needs this factor.
MOTIONLESS = 0.1  # A blob of which a smaller share stirs ...
CLEARER = 1.2  # ... must have its outline stronger in the frame by this factor.
LEAST_OUTLINE = 7  # An object's outline steps by at least so many levels, on average.
SHARP_LEVELS = 50  # No step counts for more, so that one sharp edge does not decide.
Step = tuple[int, int, int]  # This is a difference in Y, U and V.


@kernel
def false_blobs(
    blobs: Blobs,
    objects: CellMask,
    real: CellMask,
    travelled: CellMask,
    in_place: CellMask,
    seen: FloatPlane,
    frame: Planes,
    background: Planes,
    stride: int,
) -> CellMask:
    """Return their cells. `in_place` has the boxes of tracks that have appeared where they are."""
    is_false = zeros(len(objects), np.uint8)
    for blob in blobs:
        has_appeared = in_place[blob["top"] * stride + blob["left"]]
        if blob["stirring"] == blob["area"] and not has_appeared:
            continue
        outline = _measure_outline(blob, objects, seen, frame, background, stride)
        length, in_frame, in_background, in_difference, beside_absorbed = outline
        is_ghost = in_background > PLAINER * in_frame or 2 * beside_absorbed > length
        is_left_over = blob["stirring"] < MOTIONLESS * blob["area"] and in_frame < CLEARER * in_background
        is_vague = in_difference < LEAST_OUTLINE * length
        middle = (blob["top"] + blob["bottom"]) // 2 * stride + (blob["left"] + blob["right"]) // 2
        is_on_known_ground = seen[middle] > KNOWN_SECONDS
        if travelled[middle] and is_on_known_ground and in_background < PLAINEST * in_frame:
            continue
        # On patterned ground, a plain thing has no stronger an outline than the pattern had.
        is_left_over &= not (real[middle] and is_on_known_ground) or in_background > PLAINER * in_frame
        if is_vague or is_left_over or (is_ghost and has_appeared):
            for y in range(blob["top"], blob["bottom"]):
                for cell in range(y * stride + blob["left"], y * stride + blob["right"]):
                    is_false[cell] = objects[cell]
    return is_false


@inlined
def _measure_outline(
    blob: np.void, objects: CellMask, seen: FloatPlane, frame: Planes, background: Planes, stride: int
) -> tuple[int, int, int, int, int]:
    """Return the outline's length, three sums of steps across it, and its length beside absorbed cells."""
    cells = len(objects)
    length = in_frame = in_background = in_difference = beside_absorbed = 0
    for y in range(blob["top"], blob["bottom"]):
        for cell in range(y * stride + blob["left"], y * stride + blob["right"]):
            for outwards in (-1, 1, -stride, stride):
                if not objects[cell] or objects[cell + outwards]:
                    continue
                inside = cell - outwards
                outside = cell + 2 * outwards
                now = step_between(frame, inside, frame, outside, cells)
                usual = step_between(background, inside, background, outside, cells)
                in_frame += size_of(now)
                in_background += size_of(usual)
                in_difference += size_of((now[0] - usual[0], now[1] - usual[1], now[2] - usual[2]))
                beyond = cell + BEYOND * outwards
                beside_absorbed += 0 <= beyond < cells and seen[beyond] < ABSORBED_SECONDS
                length += 1
    return length, in_frame, in_background, in_difference, beside_absorbed


@inlined
def step_between(planes: Planes, cell: int, others: Planes, other_cell: int, cells: int) -> Step:
    """Return a cell of some planes, less a cell of others. A plane has so many `cells`."""
    chroma = signed(planes)
    other_chroma = signed(others)
    return (
        to_int(planes[cell]) - to_int(others[other_cell]),
        to_int(chroma[cells + cell]) - to_int(other_chroma[cells + other_cell]),
        to_int(chroma[2 * cells + cell]) - to_int(other_chroma[2 * cells + other_cell]),
    )


@inlined
def size_of(step: Step) -> int:
    y, u, v = step
    return to_int(minimum(abs(y) + abs(u) + abs(v), SHARP_LEVELS))
