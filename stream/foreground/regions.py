"""Connected regions of a mask, as runs along its rows: the work follows the outlines, not the area."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.layout import Layout

U = np.uintp
START, STOP, REGION = range(3)  # a run's fields; the first two index a flat plane
AREA = 4  # in a row of `extents`


def room_for_runs(layout: Layout) -> Array:
    return np.empty((layout.cells // 2 + layout.grid[0], 3), np.int32)


@inlined
def _root(runs: Array, run: int) -> int:
    while runs[run, REGION] != run:
        runs[run, REGION] = runs[runs[run, REGION], REGION]
        run = runs[run, REGION]
    return run


@kernel
def find(mask: Array, value: bool | np.bool_, stride: int, runs: Array) -> tuple[Array, int]:
    """The runs of `value` in a mask of 0 and 1, as a part of `runs`, and how many regions they form."""
    words = mask[: len(mask) // 8 * 8].view(np.uint64)
    count = above = 0
    for row in range(0, len(mask), stride):
        i = row
        while i < row + stride:
            start, here = i, mask[i]
            same = np.uint64(0x0101010101010101) * np.uint64(here)
            while i < row + stride and mask[U(i)] == here:
                i = (i | 7) + 1 if i >> 3 < len(words) and words[U(i >> 3)] == same else i + 1
            i = min(i, row + stride)
            if here != value:
                continue
            runs[count, START], runs[count, STOP], runs[count, REGION] = start, i, count
            # Foreground joins at corners too, so the gaps in it must not.
            while above < count and runs[above, STOP] + value <= start - stride:
                above += 1
            other = above
            while other < count and runs[other, START] < min(row, i - stride + value):
                mine, theirs = _root(runs, count), _root(runs, other)
                runs[max(mine, theirs), REGION] = min(mine, theirs)
                other += 1
            count += 1
    regions = 0
    for run in range(count):  # a parent comes before its child, so it has its number by then
        parent = runs[run, REGION]
        runs[run, REGION] = regions if parent == run else runs[parent, REGION]
        regions += parent == run
    return runs[:count], regions


@kernel
def paint(runs: Array, chosen: Array, mask: Array, value: np.uint8) -> None:
    for run in range(len(runs)):
        if chosen[runs[run, REGION]]:
            mask[runs[run, START] : runs[run, STOP]] = value


@kernel
def totals(runs: Array, regions: int, plane: Array) -> Array:
    """The sum of a plane over each region."""
    sums = np.zeros(regions)
    for run in range(len(runs)):
        values, total = plane[runs[run, START] : runs[run, STOP]], np.float32(0)
        for i in range(len(values)):
            total += np.float32(values[i])
        sums[runs[run, REGION]] += total
    return sums


@kernel
def extents(runs: Array, regions: int, stride: int) -> Array:
    """Left, top, right, bottom (both exclusive) and area of each region."""
    found = np.zeros((regions, 5), np.int64)
    for run in range(len(runs)):
        box, length = found[runs[run, REGION]], runs[run, STOP] - runs[run, START]
        y, x = divmod(runs[run, START], stride)
        if box[4] == 0:
            box[0], box[1] = x, y
        box[0], box[2], box[3] = min(box[0], x), max(box[2], x + length), y + 1
        box[4] += length
    return found


@inlined
def _step(planes: Array, cells: int, a: int, b: int) -> int:
    step = abs(np.int64(planes[a]) - np.int64(planes[b]))
    for start in (cells, 2 * cells):
        step += abs(np.int64(np.int8(planes[start + a])) - np.int64(np.int8(planes[start + b])))
    return min(int(step), 50)


@kernel
def outlines(
    runs: Array,
    regions: int,
    stride: int,
    own: Array,
    busy: Array,
    watched: Array,
    frame: Array,
    background: Array,
) -> Array:
    """For each region of `own`: the length of its border towards cells that are not `busy`, there the summed
    step in the frame and in the background, and the length of the rest of its border within `watched`.

    An object has its outline in the frame; a ghost has it in the background.
    """
    found = np.zeros((regions, 4))
    for run in range(len(runs)):
        region, start, stop = runs[run, REGION], runs[run, START], runs[run, STOP]
        for side in range(4):
            way = (-1, 1, -stride, stride)[side]
            for i in range(stop - 1 if side == 1 else start, start + 1 if side == 0 else stop):
                if own[i + way] or not watched[i + way]:
                    continue
                if busy[i + way] and busy[i + 2 * way]:
                    found[region, 3] += 1
                else:
                    # A little way in, where the region is that wide: a ghost's edge may have been blurred.
                    inner = (
                        i - 2 * way if own[i - way] and own[i - 2 * way] else i - way if own[i - way] else i
                    )
                    found[region, 0] += 1
                    found[region, 1] += _step(frame, len(own), inner, i + 2 * way)
                    found[region, 2] += _step(background, len(own), inner, i + 2 * way)
    return found
