"""Connected regions of a mask, as runs along its rows.

The work follows the outlines, not the area. For a dozen people on the grid of a 1080p frame, OpenCV's
`connectedComponentsWithStats` takes fifty times as long.
"""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int, trailing_zeros, zeros
from ircur.core.kernels.lanes import LANES, load, positive
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, Plane, Runs

U = np.uintp
# These are a run's fields. The first two are places in a flat plane.
START = 0
STOP = 1
REGION = 2  # While regions are being joined, this is the run's parent in a union-find forest.


@inlined
def end_of_run(plane: Plane, start: int, stop: int) -> int:
    """Return the first place with another value than at `start`, or `stop`, which is not in the last row."""
    for at in range(start, stop, LANES):
        differing = positive(abs(load(plane, at) - plane[U(start)]))
        if differing:
            return to_int(minimum(at + trailing_zeros(differing), stop))
    return stop


@kernel
def find_runs(mask: CellMask, stride: int, room: Runs) -> tuple[Runs, int]:
    """Return the runs of 1 in a mask whose margin is 0, as a part of `room`; and how many regions they form.

    Runs that touch, even at a corner, are one region.
    """
    runs = room
    count = 0
    first_above = 0  # This is the first run that may still touch one in the present row.
    last = len(mask) - stride
    start = end_of_run(mask, stride, last)
    while start < last:
        stop = end_of_run(mask, start, last)  # The margin ends a run at the end of its row.
        runs[count, START] = start
        runs[count, STOP] = stop
        runs[count, REGION] = count
        while runs[first_above, STOP] < start - stride:
            first_above += 1
        above = first_above
        while runs[above, START] <= stop - stride:
            our_root = _root(runs, count)
            their_root = _root(runs, above)
            runs[maximum(our_root, their_root), REGION] = minimum(our_root, their_root)
            above += 1
        count += 1
        start = end_of_run(mask, stop, last)

    # A parent comes before its child, so it has its region's number by then.
    regions = 0
    for run in range(count):
        parent = runs[run, REGION]
        if parent == run:
            runs[run, REGION] = regions
            regions += 1
        else:
            runs[run, REGION] = runs[parent, REGION]
    return runs[:count], regions


@inlined
def _root(runs: Runs, run: int) -> int:
    """Find the root of a run's tree, and halve the path to it."""
    while runs[run, REGION] != run:
        runs[run, REGION] = runs[runs[run, REGION], REGION]
        run = runs[run, REGION]
    return run


@kernel
def extents(runs: Runs, regions: int, stride: int) -> Blobs:
    """Return a blob for each region, with its box and its area filled in."""
    blobs = zeros(regions, BLOB)
    for run in range(len(runs)):
        blob = blobs[runs[run, REGION]]
        length = runs[run, STOP] - runs[run, START]
        y, x = divmod(runs[run, START], stride)
        if blob["area"] == 0:
            blob["left"] = x
            blob["top"] = y
        blob["left"] = minimum(blob["left"], x)
        blob["right"] = maximum(blob["right"], x + length)
        blob["bottom"] = y + 1
        blob["area"] += length
    return blobs
