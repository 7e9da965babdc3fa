"""A coarse colour template of each track, which tells people apart while they share a blob and afterwards."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.frames.arrays import CellMask, Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects.geometry import X, Y

F = np.float32
ROWS, COLUMNS = 8, 4
SHAPE = ROWS * COLUMNS, 4  # for each sample: how often it is foreground, and its Y, U and V then
UNLIKE = F(50)  # levels at which two colours have nothing in common
SEARCH_STEPS, SEARCH_REACH = 2, 0.3  # on each side of the expected place, and their reach in widths
STRAYING = 0.12  # likeness that the furthest place must gain
Template = NDArray[np.float32]
View = tuple[CellMask, Planes]  # the foreground, with rows; and the frame


@inlined
def _sampled(box: np.void, sample: int, view: View) -> tuple[bool, F, F, F]:
    mask, frame = view
    x = box["middle"][X] + ((sample % COLUMNS + 0.5) / COLUMNS - 0.5) * box["size"][X]
    y = box["middle"][Y] + ((sample // COLUMNS + 0.5) / ROWS - 0.5) * box["size"][Y]
    row = to_int(minimum(maximum(y, MARGIN), len(mask) - MARGIN - 1))
    column = to_int(minimum(maximum(x, MARGIN), mask.shape[1] - MARGIN - 1))
    cell = row * mask.shape[1] + column
    u, v = np.int8(frame[mask.size + cell]), np.int8(frame[2 * mask.size + cell])
    return mask[row, column], F(frame[cell]), F(u), F(v)


@kernel
def learn(template: Template, track: np.void, view: View, rate: float) -> None:
    total, count = F(0), 0
    for sample in range(len(template)):
        (is_foreground, y, u, v), usual = _sampled(track, sample, view), template[sample]
        usual[0] += rate * (is_foreground - usual[0])
        if is_foreground:
            total, count = total + y, count + 1
            for plane, level in enumerate((y, u, v), 1):
                usual[plane] += minimum(rate / usual[0], 1.0) * (level - usual[plane])
    track["luma"] = total / maximum(count, 1)


@kernel
def likeness(template: Template, box: np.void, view: View) -> float:
    """From 0 to 1."""
    total, weight = F(0), F(1e-6)
    for sample in range(len(template)):
        is_foreground, y, u, v = _sampled(box, sample, view)
        usual = template[sample]
        apart = abs(y - usual[1]) / F(2) + abs(u - usual[2]) + abs(v - usual[3])
        total += F(is_foreground) * usual[0] * maximum(F(1) - apart / UNLIKE, F(0))
        weight += usual[0]
    return to_float(total / weight)


@kernel
def search(template: Template, track: np.void, view: View) -> None:
    """Move a track to where it is seen best, near its expected place."""
    middle, step = track["middle"], SEARCH_REACH * track["size"][X] / SEARCH_STEPS
    x, y = middle
    best = -1.0, x, y
    for down in range(-1, 2):
        for across in range(-SEARCH_STEPS, SEARCH_STEPS + 1):
            middle[X], middle[Y] = x + across * step, y + down * step
            straying = STRAYING * (across * across + down * down) / SEARCH_STEPS**2
            score = likeness(template, track, view) - straying
            best = (score, middle[X], middle[Y]) if score > best[0] else best
    _, middle[X], middle[Y] = best
