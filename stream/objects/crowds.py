"""In a crowd, most blobs are several people. Those who walk alone show how large one is at each row.

Each larger blob is then covered with boxes of that size, from its head down, much as in Zhao and Nevatia's
segmentation of crowds (2003).
"""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_int, zeros
from ircur.stream.frames.arrays import Blobs, CellMask, Indices

CROWD = 9  # It takes so many lone figures to make a crowd, and the nearest so many tell a figure's size.
LEAST_HEIGHT = 6  # A figure has at least so many cells, and a smaller blob has no shape to speak of.
SLENDERNESS = 1.6, 3.6  # Its height is between these multiples of its width.
GROUP = 1.4  # A blob is several figures from this multiple of one's area, ...
MOST_FIGURES = 24  # ... and up to this one. No more can be told apart in one blob.
LEAST_SHOWN = 0.45  # A figure must add this share of its area to what those before it explain.
HEAD_CELLS = 2  # Its top may lie so many cells under a bump of the outline.
SOLID = 0.7  # A blob that fills this share of its box, ...
ABREAST = 2.5  # ... and is wider than so many figures, is a vehicle among them.
FIGURE = np.dtype([(name, np.int64) for name in ("blob", "left", "top", "right", "bottom", "area")])


@kernel
def figures_of_a_crowd(blobs: Blobs, mask: CellMask, most: int) -> Blobs:
    """Return at most so many `FIGURE`s, or none unless the blobs are a crowd. The mask has rows.

    A blob that is too small or too solid to be people has none.
    """
    loners = _loners(blobs)
    if len(loners) < CROWD:
        return empty(0, FIGURE)
    figures = empty(most, FIGURE)
    count = 0
    unexplained = mask.copy()
    # The small blobs go first, since a large one's box may hold them.
    for index in _in_rising_order(blobs["area"]):
        blob = blobs[index]
        width, height, area = _usual_figure(blobs, loners, blob["bottom"])
        blob_width = blob["right"] - blob["left"]
        box_area = blob_width * (blob["bottom"] - blob["top"])
        is_a_vehicle = blob_width > ABREAST * width and blob["area"] > SOLID * box_area
        if is_a_vehicle or not LEAST_SHOWN * area <= blob["area"] <= MOST_FIGURES * area or count == most:
            continue
        if blob["area"] < GROUP * area:
            _take(
                figures[count],
                index,
                blob["left"],
                blob["top"],
                blob["right"],
                blob["bottom"],
                mask,
                unexplained,
            )
            count += figures[count]["area"] > 0
            continue
        for y in range(blob["top"], blob["bottom"]):
            for x in range(blob["left"], blob["right"]):
                if not unexplained[y, x] or count == most:
                    continue
                left, top, gain = _best_box(mask, unexplained, x, y, width, height)
                if gain >= LEAST_SHOWN * area:
                    _take(figures[count], index, left, top, left + width, top + height, mask, unexplained)
                    count += 1
    return figures[:count]


@kernel
def _loners(blobs: Blobs) -> Indices:
    """Return the blobs that have the shape of one figure."""
    loners = empty(len(blobs), np.int64)
    count = 0
    for index, blob in enumerate(blobs):
        width = blob["right"] - blob["left"]
        height = blob["bottom"] - blob["top"]
        if height >= LEAST_HEIGHT and SLENDERNESS[0] * width <= height <= SLENDERNESS[1] * width:
            loners[count] = index
            count += 1
    return loners[:count]


@kernel
def _usual_figure(blobs: Blobs, loners: Indices, row: int) -> tuple[int, int, int]:
    """Return a figure's width, height and area, from the loners whose feet are nearest to a row.

    Two who walk one behind the other pass for a loner too, so it is the lower third that tells.
    """
    distances = empty(len(loners), np.int64)
    for number, index in enumerate(loners):
        distances[number] = abs(blobs[index]["bottom"] - row)
    measures = empty((3, CROWD), np.int64)
    for number, nearest in enumerate(_in_rising_order(distances)[:CROWD]):
        loner = blobs[loners[nearest]]
        measures[0, number] = loner["right"] - loner["left"]
        measures[1, number] = loner["bottom"] - loner["top"]
        measures[2, number] = loner["area"]
    return _lower_third(measures[0]), _lower_third(measures[1]), _lower_third(measures[2])


@kernel
def _lower_third(values: Indices) -> int:
    return to_int(values[_in_rising_order(values)[len(values) // 3]])


@kernel
def _in_rising_order(values: Indices) -> Indices:
    """Return their indices. An insertion sort does for so few, and compiles far sooner than NumPy's."""
    order = zeros(len(values), np.int64)
    for index in range(len(values)):
        place = index
        while place and values[order[place - 1]] > values[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order


@kernel
def _best_box(
    mask: CellMask, unexplained: CellMask, x: int, y: int, width: int, height: int
) -> tuple[int, int, int]:
    """Return the left and the top of the best box whose head is at a cell, and the cells that it explains."""
    rows, columns = mask.shape
    best = 0, 0, 0
    best_score = -np.inf
    for top in range(maximum(y - height // 2, 0), minimum(y + HEAD_CELLS, rows - height) + 1):
        for left in range(maximum(x - width + 1, 0), minimum(x + 1, columns - width) + 1):
            gain = covered = 0
            for row in range(top, top + height):
                for column in range(left, left + width):
                    gain += unexplained[row, column]
                    covered += mask[row, column]
            if gain + covered > best_score:
                best_score = gain + covered
                best = left, top, gain
    return best


@kernel
def _take(
    figure: np.void,
    blob: int,
    left: int,
    top: int,
    right: int,
    bottom: int,
    mask: CellMask,
    unexplained: CellMask,
) -> None:
    figure["blob"] = blob
    figure["left"] = left
    figure["top"] = top
    figure["right"] = right
    figure["bottom"] = bottom
    figure["area"] = 0
    for y in range(top, bottom):
        for x in range(left, right):
            figure["area"] += mask[y, x]
            unexplained[y, x] = 0
