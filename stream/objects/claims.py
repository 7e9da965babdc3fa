"""The cells that the tracks lay claim to: where the model must not learn, and where it looks closer."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, zeros
from ircur.stream.foreground.blobs import GUARD
from ircur.stream.frames.arrays import CellMask, FloatPlane
from ircur.stream.objects.confirmation import (
    LARGE,
    PLAIN,
    SPRAY,
    VAST,
    has_come_directly,
    lies_calm,
    may_be_leaves,
    may_be_someone,
)
from ircur.stream.objects.following import OCCLUDED_SECONDS
from ircur.stream.objects.geometry import AXES, fill, longer_side
from ircur.stream.objects.motion import FAR, has_stirred, predict
from ircur.stream.objects.records import BOX, STILL_SECONDS, TRACK, Tracks, in_use

TRACE = 0.25  # An object may leave a shadow or a ghost within this share of its length.
SETTING_OUT_SECONDS = 15.0  # Even someone slow is known to be a traveller by this age.
LIFELESS = 0.75  # A ghost or a lit patch has kept its shape for this share of its life. An animal fidgets.


class Claims(NamedTuple):
    """The cells in the boxes of some kinds of track."""

    real: CellMask  # These tracks are confirmed, so the registry decides when they become background.
    travelled: CellMask  # These are the real ones that have come from elsewhere, or are vouched for.
    in_place: CellMask  # These have appeared where they are, and keep still. They may be tentative.
    trusted: CellMask  # These are not taken for leaves, even where a part of them is in a restless place.
    spared: CellMask  # These may be someone, or lie still, or are faint. They make no place restless.
    ways: CellMask  # These are the ways that travellers have just come.


@kernel
def claimed(
    tracks: Tracks, restless_map: FloatPlane, rest: float, visited: Array, now: float
) -> tuple[CellMask, ...]:
    """Return the fields of `Claims`, and write the time `now` into the cells of `visited` that are real."""
    grid = restless_map.shape
    real = zeros(restless_map.size, np.uint8)
    travelled = zeros(len(real), np.uint8)
    in_place = zeros(len(real), np.uint8)
    trusted = zeros(len(real), np.uint8)
    spared = zeros(len(real), np.uint8)
    ways = zeros(len(real), np.uint8)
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

        is_trusted = is_real or not may_be_leaves(track, restless_map)
        is_someone = is_trusted and may_be_someone(track, grid[0])
        if is_trusted:
            fill(track, reach=GUARD + 1.0, grid=grid, mask=trusted, value=1)
        may_swing = track["area"] < SPRAY * len(real) and not has_come_directly(track)
        if is_real and track["has_travelled"] == FAR and not may_swing:
            fill(_way_of(track), reach=GUARD + 1.0, grid=grid, mask=ways, value=1)
        elif (
            is_someone
            or track["contrast"] < PLAIN
            or (is_real and (has_come_near or lies_calm(track, len(real))))
        ):
            fill(track, reach=GUARD + 1.0, grid=grid, mask=spared, value=1)
    return real, travelled, in_place, trusted, spared, ways


@kernel
def _way_of(track: np.void) -> np.void:
    """Return its box, which reaches back to its origin until that is long ago or far off."""
    way: np.void = empty(1, BOX)[0]
    has_just_set_out = track["age"] < SETTING_OUT_SECONDS and not track["has_come_far"]
    for axis in AXES:
        back = track["origin"][axis] - track["middle"][axis] if has_just_set_out else 0.0
        way["middle"][axis] = track["middle"][axis] + back / 2
        way["size"][axis] = track["size"][axis] + abs(back)
    return way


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
