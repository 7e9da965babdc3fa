"""The boxes of tracks and detections, each of which has a `middle` and a `size` in cells."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int

X, Y = AXES = 0, 1


@inlined
def longer_side(box: np.void) -> float:
    return to_float(maximum(box["size"][X], box["size"][Y]))


@kernel
def box_area(box: np.void) -> float:
    return to_float(box["size"][X] * box["size"][Y])


@kernel
def shared_area(first: np.void, second: np.void, margin: float) -> float:
    """Of two boxes, the second grown by a share of its size on each side."""
    area = 1.0
    for axis in AXES:
        one, other = first["size"][axis], second["size"][axis] * (1 + 2 * margin)
        overlap = (one + other) / 2 - abs(first["middle"][axis] - second["middle"][axis])
        area *= maximum(minimum(overlap, one, other), 0)
    return area


@kernel
def moved(box: np.void, middle: Array, size: Array, edges: int) -> float:
    """How far it is from another box: by the edge that has moved most if `edges` is 1, and by both if -1."""
    across = abs(box["middle"][X] - middle[X]) + edges * abs(box["size"][X] - size[X]) / 2
    return to_float(
        maximum(across, abs(box["middle"][Y] - middle[Y]) + edges * abs(box["size"][Y] - size[Y]) / 2)
    )


@inlined
def cells_of(box: np.void, across: float, down: float, grid: tuple[int, ...]) -> tuple[range, range]:
    """The rows and columns of a box, grown by so many cells on each side."""
    x, y = box["middle"][X], box["middle"][Y]
    across, down = box["size"][X] / 2 + across, box["size"][Y] / 2 + down
    rows = range(to_int(maximum(y - down, 0)), to_int(minimum(y + down + 0.5, grid[0])))
    return rows, range(to_int(maximum(x - across, 0)), to_int(minimum(x + across + 0.5, grid[1])))


@kernel
def fill(box: np.void, reach: float, grid: tuple[int, int], mask: Array) -> None:
    rows, columns = cells_of(box, reach, reach, grid)
    for y in rows:
        for x in columns:
            mask[np.uintp(y * grid[1] + x)] = 1
