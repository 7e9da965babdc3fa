"""Connected regions of a mask, as runs along its rows: the work follows the outlines, not the area."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, Runs
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.memory import untouched

U = np.uintp
START, STOP, REGION = range(3)  # a run's fields; the first two index a flat plane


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
def find(mask: CellMask, stride: int, runs: Runs) -> tuple[Runs, int]:
    """The runs of 1 in a mask of 0 and 1, as a part of `runs`, and how many regions they form."""
    words = mask[: len(mask) // 8 * 8].view(np.uint64)
    count = above = 0
    for row in range(0, len(mask), stride):
        i = row
        while i < row + stride:
            start, here = i, mask[i]
            i = end_of_run(mask, words, i, row + stride)
            if not here:
                continue
            runs[count, START], runs[count, STOP], runs[count, REGION] = start, i, count
            while above < count and runs[above, STOP] < start - stride:  # corners join too
                above += 1
            other = above
            while other < count and runs[other, START] < min(row, i - stride + 1):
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
def extents(runs: Runs, regions: int, stride: int) -> Blobs:
    """Right and bottom are exclusive."""
    found = np.zeros(regions, BLOB)
    for run in range(len(runs)):
        blob, length = found[runs[run, REGION]], runs[run, STOP] - runs[run, START]
        y, x = divmod(runs[run, START], stride)
        if blob["area"] == 0:
            blob["left"], blob["top"] = x, y
        blob["left"], blob["right"] = min(blob["left"], x), max(blob["right"], x + length)
        blob["bottom"], blob["area"] = y + 1, blob["area"] + length
    return found
