"""Objects side by side make one blob. Its columns are tall, then short, then tall; or they take a step."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, minimum, to_int, zeros
from ircur.stream.frames.arrays import Blobs, CellMask, Indices
from ircur.stream.objects.geometry import X, Y, box_area, shared_area
from ircur.stream.objects.records import DETECTION, Detections, Tracks, is_established

UPRIGHT = 1.8  # height over width, of one person at least
LEAST_HEIGHT = 12  # cells; a smaller blob has no shape to speak of
PEAK, VALLEY = 0.55, 0.66  # of the blob's height for a body, and of the lower body for the gap between two
NECK = 0.4  # the same gap between things that are not upright, such as vehicles that a shadow joins
STEP = 0.17  # of the height, by which both the head and the feet of someone further back are higher
CROSSING = 0.3  # of a track's box that an oncoming one covers
MOST_ABREAST = 4


@kernel
def side_by_side(blobs: Blobs, mask: CellMask, tracks: Tracks, live: Indices) -> Detections:
    """One detection for each blob, or for each upright figure in it."""
    found, count = zeros(MOST_ABREAST * len(blobs), DETECTION), 0
    cuts = empty(MOST_ABREAST + 1, np.int64)
    for b, blob in enumerate(blobs):
        left, top, right, bottom = blob["left"], blob["top"], blob["right"], blob["bottom"]
        height, cuts[0] = bottom - top, left
        may_be_two = LEAST_HEIGHT <= height < 3 * (right - left) and not _holds_a_crossing(blob, tracks, live)
        figures = _cut(mask, left, top, right, bottom, cuts) if may_be_two else 1
        cuts[figures] = right
        for k in range(figures):
            each = found[count]
            each["contrast"], each["belief"] = blob["contrast"] / blob["area"], blob["belief"] / blob["area"]
            each["stirring"], each["area"] = blob["stirring"] / blob["area"], blob["area"]
            columns = mask[:, cuts[k] : cuts[k + 1]]
            first, last = (top, bottom) if figures == 1 else _measure(columns, top, bottom, each)
            each["middle"][X], each["size"][X] = (cuts[k] + cuts[k + 1]) / 2, cuts[k + 1] - cuts[k]
            each["middle"][Y], each["size"][Y] = (first + last) / 2, last - first
            each["blob"], each["whole"], each["parts"] = b, count, 1
            count += 1
    return found[:count]


@kernel
def _holds_a_crossing(blob: np.void, tracks: Tracks, live: Indices) -> bool:
    """While one passes behind another, no cut would part them, and their courses tell more."""
    for t in live:
        one, (x, y) = tracks[t], tracks[t]["middle"]
        if blob["left"] < x < blob["right"] and blob["top"] < y < blob["bottom"] and is_established(one):
            for u in live:
                meets = one["velocity"][X] * tracks[u]["velocity"][X] < 0 and is_established(tracks[u])
                if meets and shared_area(one, tracks[u], 0.0) > CROSSING * box_area(one):
                    return True
    return False


@kernel
def _cut(mask: CellMask, left: int, top: int, right: int, bottom: int, cuts: Indices) -> int:
    """Fill in the columns between the figures, and return their number."""
    width, height = right - left, bottom - top
    heights, middles = zeros(width, np.int32), zeros(width, np.int32)
    for y in range(top, bottom):
        row = mask[y, left:right]
        for x in range(width):
            heights[x] += row[x]
            middles[x] += row[x] * (y - top)
    for gap in (VALLEY, NECK):
        figures, peak, valley = 1, 0, 0
        for x in range(width):
            lower = minimum(heights[peak], heights[x])
            if lower > PEAK * height and heights[valley] < gap * lower and figures < MOST_ABREAST:
                cuts[figures], figures, peak, valley = left + valley, figures + 1, x, x
            elif heights[x] > heights[peak]:
                peak = valley = x
            elif heights[x] < heights[valley]:
                valley = x
        cuts[figures], fits = right, figures > 1
        for k in range(figures):
            fits &= height / 6 < cuts[k + 1] - cuts[k] < (height / UPRIGHT * 1.2 if gap == VALLEY else np.inf)
        if fits:
            return figures
    one, other = width // 4, width - 1 - width // 4
    if minimum(heights[one], heights[other]) > (1 - 2 * STEP) * height > width:
        cuts[1], cuts[2] = left + width // 2, right
        return 1 + to_int(abs(middles[one] / heights[one] - middles[other] / heights[other]) > STEP * height)
    return 1


@kernel
def _measure(columns: CellMask, top: int, bottom: int, figure: np.void) -> tuple[int, int]:
    """Set a figure's area, and return the rows that it spans."""
    first, last, area = bottom, top, 0
    for y in range(top, bottom):
        for cell in columns[y]:
            if cell:
                first, last, area = minimum(first, y), y + 1, area + 1
    figure["area"] = area
    return first, last
