"""Kernels that change some cells of the window in every light, as if they had always looked so."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.stream.frames.arrays import Coefficients, Components, Indices, Planes
from ircur.stream.frames.colours import as_byte

F = np.float32
REACH = 3  # The cells at this distance from a rewritten one tell how each light falls there.
DARK_LEVEL = 8  # Under this grey level they tell nothing, and the first component takes the whole change.
FAINTEST_WEIGHT = F(0.05)  # The change is divided by that component's weight, but by no less than this.


@kernel
def write_basis(
    basis: Components,
    coefficients: Coefficients,
    cells: Indices,
    levels: NDArray[np.float32],
    plane_size: int,
    stride: int,
) -> None:
    """Make the model give `levels` (planes × cells). Each component gets its share of the light there."""
    rank = len(basis)
    planes = len(levels)
    reach = REACH if rank > 1 else 0
    around = empty((len(cells), planes, rank), F)
    for i, cell in enumerate(cells):
        for plane in range(planes):
            for component in range(rank):
                total = F(0)
                for way in (0, reach, -reach, reach * stride, -reach * stride):
                    neighbour = minimum(maximum(cell + way, 0), plane_size - 1)
                    total += basis[component, plane * plane_size + neighbour]
                around[i, plane, component] = total / F(5)
    for i, cell in enumerate(cells):
        luma = _lit(around, i, 0, coefficients)
        for plane in range(planes):
            change = levels[plane, i] - _lit(around, i, plane, coefficients)
            for component in range(rank):
                if luma > DARK_LEVEL:
                    share = around[i, 0, component] / luma
                else:
                    share = F(component == 0) / maximum(coefficients[0], FAINTEST_WEIGHT)
                basis[component, plane * plane_size + cell] = around[i, plane, component] + change * share


@inlined
def _lit(around: Array, i: int, plane: int, coefficients: Coefficients) -> F:
    level = F(0)
    for component in range(len(coefficients)):
        level += around[i, plane, component] * coefficients[component]
    return level


@kernel
def write_columns(
    basis: Components, cells: Indices, planes: int, plane_size: int, weights: Coefficients, columns: Planes
) -> None:
    """Make those cells of each column what the basis and the column's `weights` give."""
    for plane in range(planes):
        lowest = F(-128) if plane else F(0)
        for column in range(len(weights)):
            for cell in cells:
                row = np.uintp(plane * plane_size + cell)
                columns[column, row] = as_byte(_combined(basis, row, weights, column), lowest)


@kernel
def write_next_basis(
    basis: Components,
    cells: Indices,
    planes: int,
    plane_size: int,
    change: Coefficients,
    next_basis: Components,
) -> None:
    """Make those cells of the next basis `change` times the present one."""
    for plane in range(planes):
        for component in range(len(change)):
            for cell in cells:
                row = np.uintp(plane * plane_size + cell)
                next_basis[component, row] = _combined(basis, row, change, component)


@inlined
def _combined(basis: Components, row: np.uintp, weights: Coefficients, which: int) -> F:
    level = F(0)
    for component in range(len(basis)):
        level += weights[which, component] * basis[component, row]
    return level
