"""Connected regions of a mask, as runs along its rows: the work follows the outlines, not the area."""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int, trailing_zeros, zeros
from ircur.core.kernels.lanes import LANES, load, positive
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, Plane, Runs

U = np.uintp
START, STOP, REGION = range(3)  # a run's fields; the first two index a flat plane


@inlined
def _root(runs: Runs, run: int) -> int:
    while runs[run, REGION] != run:
        runs[run, REGION] = runs[runs[run, REGION], REGION]
        run = runs[run, REGION]
    return run


@inlined
def end_of_run(plane: Plane, start: int, stop: int) -> int:
    """The first place with another value than at `start`, or `stop`, which lies before the last margin."""
    for at in range(start, stop, LANES):
        bits = positive(abs(load(plane, at) - plane[U(start)]))
        if bits:
            return to_int(minimum(at + trailing_zeros(bits), stop))
    return stop


@kernel
def find(mask: CellMask, stride: int, runs: Runs) -> tuple[Runs, int]:
    """The runs of 1 in a mask whose margin is 0, as a part of `runs`, and how many regions they form."""
    count, above, last = 0, 0, len(mask) - stride
    start = end_of_run(mask, stride, last)
    while start < last:  # the margins end each run
        stop = end_of_run(mask, start, last)
        runs[count, START], runs[count, STOP], runs[count, REGION] = start, stop, count
        while runs[above, STOP] < start - stride:  # corners join too
            above += 1
        other = above
        while runs[other, START] <= stop - stride:
            mine, theirs = _root(runs, count), _root(runs, other)
            runs[maximum(mine, theirs), REGION] = minimum(mine, theirs)
            other += 1
        start, count = end_of_run(mask, stop, last), count + 1
    regions = 0
    for run in range(count):  # a parent comes before its child, so it has its number by then
        parent = runs[run, REGION]
        runs[run, REGION] = regions if parent == run else runs[parent, REGION]
        regions += parent == run
    return runs[:count], regions


@kernel
def extents(runs: Runs, regions: int, stride: int) -> Blobs:
    """Right and bottom are exclusive."""
    found = zeros(regions, BLOB)
    for run in range(len(runs)):
        blob, length = found[runs[run, REGION]], runs[run, STOP] - runs[run, START]
        y, x = divmod(runs[run, START], stride)
        if blob["area"] == 0:
            blob["left"], blob["top"] = x, y
        blob["left"], blob["right"] = minimum(blob["left"], x), maximum(blob["right"], x + length)
        blob["bottom"], blob["area"] = y + 1, blob["area"] + length
    return found
