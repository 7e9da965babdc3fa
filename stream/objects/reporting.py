"""Which of a frame's blobs the user gets a box for, and which are left out of the mask as leaves."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, to_int, zeros
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, FloatPlane
from ircur.stream.objects.confirmation import has_come_directly, may_be_leaves
from ircur.stream.objects.records import Detections, Tracks

# A blob is the highest of these that any of its tracks is.
LEAVES = 1
DOUBTFUL = 2  # It is in the mask, but has no box yet.
REAL = 3


@kernel
def to_report(
    tracks: Tracks, found: Detections, blobs: Blobs, cells: CellMask, restless_map: FloatPlane
) -> tuple[Blobs, CellMask]:
    """Return the blobs that deserve a box, and the cells to paint. Both planes have rows."""
    ranks = zeros(len(found), np.int64)
    for track in tracks:
        if track["sightings"] and track["detection"] >= 0:
            index = to_int(track["detection"])
            ranks[index] = maximum(ranks[index], _rank_of(track, restless_map))
    blob_ranks = zeros(len(blobs), np.int64)
    for each in found:
        blob_ranks[each["blob"]] = maximum(blob_ranks[each["blob"]], ranks[each["whole"]])

    boxed = empty(len(blobs), BLOB)
    count = 0
    has_leaves = False
    for index, blob in enumerate(blobs):
        has_leaves |= blob_ranks[index] == LEAVES
        if blob_ranks[index] == REAL:
            boxed[count] = blob
            count += 1
    if not has_leaves:
        return boxed[:count], cells
    painted = cells.copy()
    # Boxes may overlap, so those of the other blobs are put back afterwards.
    for are_leaves in (True, False):
        for index, blob in enumerate(blobs):
            if (blob_ranks[index] == LEAVES) != are_leaves:
                continue
            for y in range(blob["top"], blob["bottom"]):
                for x in range(blob["left"], blob["right"]):
                    painted[y, x] = 0 if are_leaves else cells[y, x]
    return boxed[:count], painted


@kernel
def _rank_of(track: np.void, restless_map: FloatPlane) -> int:
    if track["id"] or track["is_credible"]:
        return REAL
    is_on_its_way = track["has_travelled"] and has_come_directly(track)
    return LEAVES if may_be_leaves(track, restless_map) and not is_on_its_way else DOUBTFUL
