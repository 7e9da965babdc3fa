"""The boxes of tracks and detections, each of which has a `middle` and a `size` in cells."""

import numpy as np

from ircur.core.compiled import Array, kernel

X, Y = AXES = 0, 1


@kernel
def box_area(box: np.void) -> float:
    return float(box["size"][X] * box["size"][Y])


@kernel
def shared_area(first: np.void, second: np.void, margin: float) -> float:
    """Of two boxes, the second grown by a share of its size on each side."""
    area = 1.0
    for axis in AXES:
        one, other = first["size"][axis], second["size"][axis] * (1 + 2 * margin)
        overlap = (one + other) / 2 - abs(first["middle"][axis] - second["middle"][axis])
        area *= max(min(overlap, one, other), 0)
    return area


@kernel
def moved(box: np.void, middle: Array, size: Array, edges: int) -> float:
    """How far it is from another box: by the edge that has moved most if `edges` is 1, and by both if -1."""
    across = abs(box["middle"][X] - middle[X]) + edges * abs(box["size"][X] - size[X]) / 2
    return float(max(across, abs(box["middle"][Y] - middle[Y]) + edges * abs(box["size"][Y] - size[Y]) / 2))


@kernel
def cells_of(box: np.void, across: float, down: float, plane: Array) -> Array:
    """The part of a plane with rows that lies in a box, grown by so many cells on each side."""
    (x, y), across, down = box["middle"], box["size"][X] / 2 + across, box["size"][Y] / 2 + down
    top, left = int(max(y - down, 0)), int(max(x - across, 0))
    return plane[top : int(max(y + down + 0.5, 0)), left : int(max(x + across + 0.5, 0))]
