"""A coarse colour template of each track, which tells people apart while they share a blob and afterwards."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import CellMask, Planes
from ircur.stream.frames.layout import MARGIN

F = np.float32
ROWS, COLUMNS = 8, 4
SHAPE = ROWS, COLUMNS, 4  # for each sample: how often it is foreground, and its Y, U and V then
UNLIKE = F(50)  # levels at which two colours have nothing in common
SEARCH_STEPS, SEARCH_REACH = 2, 0.3  # on each side of the expected place, and their reach in widths
STRAYING = 0.12  # likeness that the furthest place must gain
Template = NDArray[np.float32]


@inlined
def _cell(mask: CellMask, x: float, y: float, box: np.void, row: int, column: int) -> int:
    across = min(max(x + ((column + 0.5) / COLUMNS - 0.5) * box["width"], MARGIN), mask.shape[1] - MARGIN - 1)
    down = min(max(y + ((row + 0.5) / ROWS - 0.5) * box["height"], MARGIN), mask.shape[0] - MARGIN - 1)
    return int(int(down) * mask.shape[1] + int(across))


@kernel
def learn(template: Template, box: np.void, mask: CellMask, frame: Planes, rate: float) -> None:
    """`mask` has rows."""
    flat, total, count = mask.ravel(), 0, 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            cell, sample = _cell(mask, box["x"], box["y"], box, row, column), template[row, column]
            sample[0] += rate * (flat[cell] - sample[0])
            if flat[cell]:
                total, count = total + frame[cell], count + 1
                share = min(rate / sample[0], 1.0)
                sample[1] += share * (frame[cell] - sample[1])
                for plane in (1, 2):
                    sample[plane + 1] += share * (
                        np.int8(frame[plane * mask.size + cell]) - sample[plane + 1]
                    )
    box["luma"] = total / max(count, 1)


@kernel
def likeness(template: Template, x: float, y: float, box: np.void, mask: CellMask, frame: Planes) -> float:
    """From 0 to 1, for a box of that size around (x, y)."""
    flat, total, weight = mask.ravel(), F(0), F(1e-6)
    for row in range(ROWS):
        for column in range(COLUMNS):
            cell, usual = _cell(mask, x, y, box, row, column), template[row, column, 0]
            weight += usual
            if flat[cell]:
                apart = abs(F(frame[cell]) - template[row, column, 1]) / F(2)
                for plane in (1, 2):
                    apart += abs(
                        F(np.int8(frame[plane * mask.size + cell])) - template[row, column, plane + 1]
                    )
                total += usual * max(F(1) - apart / UNLIKE, F(0))
    return float(total / weight)


@kernel
def search(template: Template, track: np.void, mask: CellMask, frame: Planes) -> None:
    """Move a track to where it is seen best, near its expected place."""
    best, x, y, step = -1.0, track["x"], track["y"], SEARCH_REACH * track["width"] / SEARCH_STEPS
    for down in range(-1, 2):
        for across in range(-SEARCH_STEPS, SEARCH_STEPS + 1):
            score = likeness(template, x + across * step, y + down * step, track, mask, frame)
            score -= STRAYING * (across * across + down * down) / SEARCH_STEPS**2
            if score > best:
                best, track["x"], track["y"] = score, x + across * step, y + down * step
