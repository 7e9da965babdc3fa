"""The boxes of tracks and detections, each of which has a `middle` and a `size` in cells."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.frames.layout import MARGIN

X = 0
Y = 1
AXES = X, Y
TOUCHING_CELLS = 2  # Two boxes touch if fewer cells than this lie between them.


@inlined
def longer_side(box: np.void) -> float:
    return to_float(maximum(box["size"][X], box["size"][Y]))


@inlined
def clamped(value: float, middle: float, reach: float) -> float:
    """Return the nearest value that lies within `reach` of `middle`."""
    return to_float(minimum(maximum(value, middle - reach), middle + reach))


@kernel
def box_area(box: np.void) -> float:
    return to_float(box["size"][X] * box["size"][Y])


@kernel
def shared_area(first: np.void, second: np.void, margin: float) -> float:
    """Return the area that two boxes share, with the second grown by a share of its size on each side."""
    area = 1.0
    for axis in AXES:
        one = first["size"][axis]
        other = second["size"][axis] * (1 + 2 * margin)
        overlap = (one + other) / 2 - abs(first["middle"][axis] - second["middle"][axis])
        area *= maximum(minimum(overlap, one, other), 0)
    return area


@kernel
def gap_between(first: np.void, second: np.void) -> float:
    """Return the cells between two boxes along the axis that parts them most, or under 0 if they overlap."""
    gap = -np.inf
    for axis in AXES:
        touching = (first["size"][axis] + second["size"][axis]) / 2
        gap = maximum(gap, abs(first["middle"][axis] - second["middle"][axis]) - touching)
    return gap


@kernel
def gap_to_the_edge(box: np.void, grid: tuple[int, ...]) -> float:
    """Return the cells between a box and the nearest edge of the frame."""
    gap = np.inf
    for axis in AXES:
        half_of_the_grid = grid[1 - axis] / 2
        reach = abs(box["middle"][axis] - half_of_the_grid) + box["size"][axis] / 2
        gap = minimum(gap, half_of_the_grid - MARGIN - reach)
    return gap


@kernel
def way_of_edges(box: np.void, middle: Array, size: Array, of_both: bool) -> float:
    """Return how far a box's edges are from another's: the one that has moved most, or both of a pair."""
    way = -np.inf
    for axis in AXES:
        shift = abs(box["middle"][axis] - middle[axis])
        stretch = abs(box["size"][axis] - size[axis]) / 2
        way = maximum(way, shift - stretch if of_both else shift + stretch)
    return way


@inlined
def cells_of(box: np.void, across: float, down: float, grid: tuple[int, ...]) -> tuple[range, range]:
    """Return the rows and the columns of a box that is grown by so many cells on each side."""
    x, y = box["middle"][X], box["middle"][Y]
    half_width = box["size"][X] / 2 + across
    half_height = box["size"][Y] / 2 + down
    rows = range(to_int(maximum(y - half_height, 0)), to_int(minimum(y + half_height + 0.5, grid[0])))
    columns = range(to_int(maximum(x - half_width, 0)), to_int(minimum(x + half_width + 0.5, grid[1])))
    return rows, columns


@kernel
def fill(box: np.void, reach: float, grid: tuple[int, int], mask: Array, value: float) -> None:
    """Set the cells of a flat mask in a box, and within `reach` of it."""
    rows, columns = cells_of(box, across=reach, down=reach, grid=grid)
    for y in rows:
        mask[y * grid[1] + columns.start : y * grid[1] + maximum(columns.stop, columns.start)] = value
