"""The cells that the tracks lay claim to: where the model must not learn, and where it looks closer."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, zeros
from ircur.stream.foreground.blobs import GUARD
from ircur.stream.frames.arrays import CellMask
from ircur.stream.objects.confirmation import LARGE, VAST, lies_calm
from ircur.stream.objects.following import OCCLUDED_SECONDS
from ircur.stream.objects.geometry import fill, longer_side
from ircur.stream.objects.motion import has_stirred, predict
from ircur.stream.objects.records import STILL_SECONDS, TRACK, Tracks, in_use

TRACE = 0.25  # An object may leave a shadow or a ghost within this share of its length.
LIFELESS = 0.75  # A ghost or a lit patch has kept its shape for this share of its life. An animal fidgets.


class Claims(NamedTuple):
    """The cells in the boxes of three kinds of track."""

    real: CellMask  # These tracks are confirmed, so the registry decides when they become background.
    travelled: CellMask  # These are the real ones that have come from elsewhere, or are vouched for.
    in_place: CellMask  # These have appeared where they are, and keep still. They may be tentative.


@kernel
def claimed(
    tracks: Tracks, grid: tuple[int, int], rest: float, visited: Array, now: float
) -> tuple[CellMask, CellMask, CellMask]:
    """Return the fields of `Claims`, and write the time `now` into the cells of `visited` that are real."""
    real = zeros(grid[0] * grid[1], np.uint8)
    travelled = zeros(len(real), np.uint8)
    in_place = zeros(len(real), np.uint8)
    for place in in_use(tracks):
        track = tracks[place]
        is_real = track["id"] and track["unseen"] < OCCLUDED_SECONDS
        if is_real:
            fill(track, reach=GUARD + 1.0, grid=grid, mask=real, value=1)
        if is_real or (track["is_credible"] and not track["unseen"]):
            fill(track, reach=TRACE * longer_side(track), grid=grid, mask=visited, value=now)
        has_moved = track["has_travelled"] > 0 or has_stirred(track)
        is_lifeless = track["still"] > maximum(rest, LIFELESS * track["age"])
        # Someone who walks up to the lens grows rather than travels.
        has_come_near = track["area"] > VAST * len(real) and not is_lifeless
        is_creeping = lies_calm(track, len(real)) and has_moved
        if is_real and (track["has_travelled"] or track["is_vouched_for"] or has_come_near or is_creeping):
            fill(track, reach=GUARD + 1.0, grid=grid, mask=travelled, value=1)
        elif is_lifeless and not has_moved and not track["unseen"]:
            fill(track, reach=GUARD + 1.0, grid=grid, mask=in_place, value=1)
    return real, travelled, in_place


@kernel
def expected(tracks: Tracks, grid: tuple[int, int], seconds: float) -> CellMask:
    cells = zeros(grid[0] * grid[1], np.uint8)
    copies = empty(1, TRACK)
    for place in in_use(tracks):
        track = tracks[place]
        is_moving = track["id"] and track["still"] < STILL_SECONDS and track["unseen"] < OCCLUDED_SECONDS / 2
        if is_moving and track["area"] < LARGE * len(cells):
            copies[0] = track
            predict(copies[0], seconds)
            fill(copies[0], reach=0.0, grid=grid, mask=cells, value=1)
    return cells
