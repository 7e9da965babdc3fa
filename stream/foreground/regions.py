"""Connected regions of a mask, as runs along its rows: the work follows the outlines, not the area."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, Column, Planes, Runs
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.memory import untouched

U = np.uintp
START, STOP, REGION = range(3)  # a run's fields; the first two index a flat plane
Borders = NDArray[np.void]  # records of `BORDER`
BORDER = np.dtype(
    [
        ("length", np.float64),  # in cells, towards plain background
        ("in_frame", np.float64),  # the summed step across that, in the frame
        ("in_background", np.float64),
        ("hidden_length", np.float64),  # the rest of the border
    ]
)


def room_for_runs(layout: Layout) -> Runs:
    return untouched((layout.cells // 2 + layout.grid[0], 3), np.int32)


@inlined
def _root(runs: Runs, run: int) -> int:
    while runs[run, REGION] != run:
        runs[run, REGION] = runs[runs[run, REGION], REGION]
        run = runs[run, REGION]
    return run


@kernel
def end_of_run(plane: Array, words: Array, start: int, stop: int) -> int:
    """The first place with another value than at `start`, or `stop`. `words` is the plane in eights."""
    here, i, other = plane[U(start)], start, np.uint64(0)
    same = np.uint64(0x0101010101010101) * np.uint64(here)
    while other == 0 and i < stop and i < 8 * len(words):
        other = (words[U(i >> 3)] ^ same) >> np.uint64(8 * (i & 7))
        i = (i | 7) + 1 if other == 0 else i + (int(np.int64(trailing_zeros(other))) >> 3)
    while other == 0 and i < stop and plane[U(i)] == here:
        i += 1
    return min(i, stop)


@kernel
def find(mask: CellMask, value: bool | np.bool_, stride: int, runs: Runs) -> tuple[Runs, int]:
    """The runs of `value` in a mask of 0 and 1, as a part of `runs`, and how many regions they form."""
    words = mask[: len(mask) // 8 * 8].view(np.uint64)
    count = above = 0
    for row in range(0, len(mask), stride):
        i = row
        while i < row + stride:
            start, here = i, mask[i]
            i = end_of_run(mask, words, i, row + stride)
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
def paint(runs: Runs, chosen: Array, mask: CellMask, value: np.uint8) -> None:
    for run in range(len(runs)):
        if chosen[runs[run, REGION]]:
            for i in range(U(runs[run, START]), U(runs[run, STOP])):
                mask[i] = value


@kernel
def totals(runs: Runs, regions: int, plane: Array) -> Array:
    """The sum of a plane over each region."""
    sums = np.zeros(regions)
    for run in range(len(runs)):
        total = np.float32(0)
        for i in range(U(runs[run, START]), U(runs[run, STOP])):
            total += np.float32(plane[i])
        sums[runs[run, REGION]] += total
    return sums


@kernel
def extents(runs: Runs, regions: int, stride: int) -> Blobs:
    """Right and bottom are exclusive."""
    found = np.zeros(regions, BLOB)
    for run in range(len(runs)):
        blob, length = found[runs[run, REGION]], runs[run, STOP] - runs[run, START]
        y, x = divmod(runs[run, START], stride)
        if blob["area"] == 0:
            blob["left"], blob["top"] = x, y
        blob["left"], blob["right"], blob["bottom"] = (
            min(blob["left"], x),
            max(blob["right"], x + length),
            y + 1,
        )
        blob["area"] += length
    return found


@inlined
def _step(planes: Planes, cells: int, a: int, b: int) -> int:
    step = abs(np.int64(planes[a]) - np.int64(planes[b]))
    for start in (cells, 2 * cells):
        step += abs(np.int64(np.int8(planes[start + a])) - np.int64(np.int8(planes[start + b])))
    return min(int(step), 50)


@kernel
def outlines(
    runs: Runs,
    regions: int,
    stride: int,
    own: CellMask,
    busy: CellMask,
    roi: CellMask,
    frame: Column,
    background: Planes,
) -> Borders:
    """Each region's border within `roi`. Cells that are `busy` are not plain background.

    An object has its outline in the frame; a ghost has it in the background.
    """
    found = np.zeros(regions, BORDER)
    for run in range(len(runs)):
        region, start, stop = runs[run, REGION], runs[run, START], runs[run, STOP]
        for side in range(4):
            way = (-1, 1, -stride, stride)[side]
            for i in range(stop - 1 if side == 1 else start, start + 1 if side == 0 else stop):
                if own[i + way] or not roi[i + way]:
                    continue
                if busy[i + way] and busy[i + 2 * way]:
                    found[region]["hidden_length"] += 1
                else:
                    # A little way in, where the region is that wide: a ghost's edge may have been blurred.
                    inner = (
                        i - 2 * way if own[i - way] and own[i - 2 * way] else i - way if own[i - way] else i
                    )
                    found[region]["length"] += 1
                    found[region]["in_frame"] += _step(frame, len(own), inner, i + 2 * way)
                    found[region]["in_background"] += _step(background, len(own), inner, i + 2 * way)
    return found
