"""Objects side by side make one blob. Its columns are tall, then short, then tall; or they take a step."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, zeros
from ircur.stream.frames.arrays import Blobs, CellMask, Indices
from ircur.stream.objects.crowds import figures_of_a_crowd
from ircur.stream.objects.geometry import X, Y, box_area, shared_area
from ircur.stream.objects.records import DETECTION, Detections, Tracks, is_established

MOST_ABREAST = 4  # A blob is cut into at most so many figures.
UPRIGHT = 1.8  # One person's height is at least this multiple of their width.
WIDEST = 1.2  # A figure that is cut out may be wider than that by this factor.
THINNEST = 6  # Its height is at most this multiple of its width.
LEAST_HEIGHT = 12  # A blob of fewer cells has no shape to speak of.
TOO_NARROW = 3  # One whose height is this multiple of its width has no room for two.
PEAK = 0.55  # A body's columns have this share of the blob's height.
VALLEY = 0.66  # In the gap between two people, they have under this share of the lower body's.
NECK = 0.4  # This is the same for things that are not upright, such as vehicles that a shadow joins.
STEP = 0.17  # The head and the feet of someone further back are both higher by this share of the height.
DENT = 0.05  # Where the two meet, the outline is hollow by this share of the height.
CROSSING = 0.3  # Two tracks cross while an oncoming one covers this share of the other's box.


@kernel
def side_by_side(blobs: Blobs, mask: CellMask, tracks: Tracks, live: Indices) -> Detections:
    """Return a detection for each blob, or for each figure in it. The mask has rows."""
    found = zeros(MOST_ABREAST * len(blobs), DETECTION)
    count = 0
    is_done = zeros(len(blobs), np.bool_)
    for figure in figures_of_a_crowd(blobs, mask, most=(MOST_ABREAST - 1) * len(blobs)):
        box = figure["left"], figure["top"], figure["right"], figure["bottom"]
        _describe(found, count, blobs, figure["blob"], box, figure["area"])
        found[count]["is_in_a_crowd"] = is_done[figure["blob"]] = True
        count += 1
    is_a_crowd = count > 0

    cuts = empty(MOST_ABREAST + 1, np.int64)  # Each figure lies between two of these columns.
    for index, blob in enumerate(blobs):
        if is_done[index]:
            continue
        width = blob["right"] - blob["left"]
        height = blob["bottom"] - blob["top"]
        cuts[0] = blob["left"]
        figures = 1
        has_room = LEAST_HEIGHT <= height < TOO_NARROW * width and not is_a_crowd
        if has_room and not _holds_a_crossing(blob, tracks, live):
            figures = _cut(mask, blob, cuts)
        cuts[figures] = blob["right"]

        for number in range(figures):
            left = cuts[number]
            right = cuts[number + 1]
            top, bottom, area = blob["top"], blob["bottom"], blob["area"]
            if figures > 1:
                top, bottom, area = _extent(mask[:, left:right], top, bottom)
            _describe(found, count, blobs, index, (left, top, right, bottom), area)
            count += 1
    return found[:count]


@kernel
def _describe(
    found: Detections, index: int, blobs: Blobs, blob_index: int, box: tuple[int, int, int, int], area: int
) -> None:
    """Fill in a detection that is a blob, or a figure in it. Its box is left, top, right and bottom."""
    left, top, right, bottom = box
    blob = blobs[blob_index]
    each = found[index]
    each["middle"][X] = (left + right) / 2
    each["middle"][Y] = (top + bottom) / 2
    each["size"][X] = right - left
    each["size"][Y] = bottom - top
    each["area"] = area
    each["contrast"] = blob["contrast"] / blob["area"]
    each["belief"] = blob["belief"] / blob["area"]
    each["stirring"] = blob["stirring"] / blob["area"]
    each["blob"] = blob_index
    each["whole"] = index
    each["parts"] = 1
    each["has_legs"] = bottom - top > right - left


@kernel
def _holds_a_crossing(blob: np.void, tracks: Tracks, live: Indices) -> bool:
    """While one passes behind another, no cut would part them, and their courses tell more."""
    for place in live:
        one = tracks[place]
        x, y = one["middle"]
        if not (
            blob["left"] < x < blob["right"] and blob["top"] < y < blob["bottom"] and is_established(one)
        ):
            continue
        for other_place in live:
            other = tracks[other_place]
            is_oncoming = one["velocity"][X] * other["velocity"][X] < 0 and is_established(other)
            if is_oncoming and shared_area(one, other, 0.0) > CROSSING * box_area(one):
                return True
    return False


@kernel
def _cut(mask: CellMask, blob: np.void, cuts: Indices) -> int:
    """Fill in the columns between a blob's figures, and return how many figures there are."""
    width = blob["right"] - blob["left"]
    height = blob["bottom"] - blob["top"]
    heights = zeros(width, np.int32)
    row_sums = zeros(width, np.int32)  # Over a column's height, this is its middle.
    for y in range(height):
        row = mask[blob["top"] + y, blob["left"] : blob["right"]]
        for x in range(width):
            heights[x] += row[x]
            row_sums[x] += row[x] * y

    figures = _cut_at_gaps(heights, blob, cuts, gap=VALLEY, widest=height / UPRIGHT * WIDEST)
    if figures == 1:
        figures = _cut_at_gaps(heights, blob, cuts, gap=NECK, widest=np.inf)
    if figures > 1:
        return figures

    one = width // 4
    other = width - 1 - width // 4
    are_both_tall = minimum(heights[one], heights[other]) > (1 - 2 * STEP) * height > width
    if not are_both_tall:
        return 1
    has_a_step = abs(row_sums[one] / heights[one] - row_sums[other] / heights[other]) > STEP * height
    if has_a_step and _is_dented(heights, row_sums, DENT * height):
        cuts[1] = blob["left"] + width // 2
        return 2
    return 1


@kernel
def _is_dented(heights: Array, row_sums: Array, least_depth: float) -> bool:
    """Whether its top or its bottom is hollow somewhere. One body that lies aslant is convex."""
    middles = empty(len(heights), np.float64)
    for x in range(len(heights)):
        middles[x] = row_sums[x] / maximum(heights[x], 1)
    reach = len(heights) // 4
    for x in range(reach, len(heights) - reach):
        thinning = (heights[x - reach] + heights[x + reach]) / 2 - heights[x]
        bend = (middles[x - reach] + middles[x + reach]) / 2 - middles[x]
        if thinning / 2 + abs(bend) > least_depth:
            return True
    return False


@kernel
def _cut_at_gaps(heights: Array, blob: np.void, cuts: Indices, gap: float, widest: float) -> int:
    """Cut at each valley under the share `gap` of the peaks beside it. Returns 1 if a figure does not fit."""
    height = blob["bottom"] - blob["top"]
    figures = 1
    peak = valley = 0
    for x in range(len(heights)):
        lower_peak = minimum(heights[peak], heights[x])
        if lower_peak > PEAK * height and heights[valley] < gap * lower_peak and figures < MOST_ABREAST:
            cuts[figures] = blob["left"] + valley
            figures += 1
            peak = valley = x
        elif heights[x] > heights[peak]:
            peak = valley = x
        elif heights[x] < heights[valley]:
            valley = x
    cuts[figures] = blob["right"]
    for figure in range(figures):
        if not height / THINNEST < cuts[figure + 1] - cuts[figure] < widest:
            return 1
    return figures


@kernel
def _extent(columns: CellMask, top: int, bottom: int) -> tuple[int, int, int]:
    """Return the top, the bottom and the area of what some columns hold between two rows."""
    first = bottom
    last = top
    area = 0
    for y in range(top, bottom):
        for cell in columns[y]:
            if cell:
                first = minimum(first, y)
                last = y + 1
                area += 1
    return first, last, area
