"""A coarse colour template of each track, which tells people apart while they share a blob and afterwards."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.frames.arrays import CellMask, Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects.geometry import X, Y

F = np.float32
ROWS = 8  # A template samples a box in so many rows, ...
COLUMNS = 4  # ... and so many columns.
# Each sample has how often it is foreground, and then its Y, U and V at those times.
SHAPE = ROWS * COLUMNS, 4
PRESENCE = 0
UNLIKE = F(50)  # Two colours that differ by so many levels have nothing in common.
SEARCH_STEPS = 2  # A search tries so many places on each side of the expected one, ...
SEARCH_REACH = 0.3  # ... as far as this share of the track's width.
STRAYING = 0.12  # The furthest of them must gain so much likeness.
Template = NDArray[np.float32]
View = tuple[CellMask, Planes]  # This is the foreground, with rows, and the frame.


@inlined
def _sampled(box: np.void, sample: int, view: View) -> tuple[bool, F, F, F]:
    """Return whether a box's sample is foreground, and its Y, U and V."""
    mask, frame = view
    height, width = mask.shape
    x = box["middle"][X] + ((sample % COLUMNS + 0.5) / COLUMNS - 0.5) * box["size"][X]
    y = box["middle"][Y] + ((sample // COLUMNS + 0.5) / ROWS - 0.5) * box["size"][Y]
    row = to_int(minimum(maximum(y, MARGIN), height - MARGIN - 1))
    column = to_int(minimum(maximum(x, MARGIN), width - MARGIN - 1))
    cell = row * width + column
    u = np.int8(frame[mask.size + cell])
    v = np.int8(frame[2 * mask.size + cell])
    return mask[row, column], F(frame[cell]), F(u), F(v)


@kernel
def learn(template: Template, track: np.void, view: View, rate: float) -> None:
    """Move the template towards what the track's box shows, and set the track's `luma`."""
    total_luma = F(0)
    count = 0
    for sample in range(len(template)):
        is_foreground, y, u, v = _sampled(track, sample, view)
        usual = template[sample]
        usual[PRESENCE] += rate * (is_foreground - usual[PRESENCE])
        if is_foreground:
            total_luma += y
            count += 1
            for plane, level in enumerate((y, u, v), 1):
                usual[plane] += minimum(rate / usual[PRESENCE], 1.0) * (level - usual[plane])
    track["luma"] = total_luma / maximum(count, 1)


@kernel
def likeness(template: Template, box: np.void, view: View) -> float:
    """Return from 0 to 1 how much a box looks like the template. Luma counts half, since light changes it."""
    total = F(0)
    weight = F(1e-6)
    for sample in range(len(template)):
        is_foreground, y, u, v = _sampled(box, sample, view)
        usual = template[sample]
        difference = abs(y - usual[1]) / F(2) + abs(u - usual[2]) + abs(v - usual[3])
        total += F(is_foreground) * usual[PRESENCE] * maximum(F(1) - difference / UNLIKE, F(0))
        weight += usual[PRESENCE]
    return to_float(total / weight)


@kernel
def search(template: Template, track: np.void, view: View) -> None:
    """Move a track to where it is seen best, near its expected place."""
    middle = track["middle"]
    step = SEARCH_REACH * track["size"][X] / SEARCH_STEPS
    x, y = middle
    best_score = -1.0
    best_place = x, y
    for down in range(-1, 2):
        for across in range(-SEARCH_STEPS, SEARCH_STEPS + 1):
            middle[X] = x + across * step
            middle[Y] = y + down * step
            straying = STRAYING * (across * across + down * down) / SEARCH_STEPS**2
            score = likeness(template, track, view) - straying
            if score > best_score:
                best_score = score
                best_place = middle[X], middle[Y]
    middle[X], middle[Y] = best_place
