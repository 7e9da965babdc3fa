"""Tracks that begin beside another, and may be only a part of it: a tail, a foot, or a bag in a hand.

Such a track stays tentative until it has shown that it is a thing of its own. It does so by going its own
way, or by staying behind when the other goes, which is then its carrier.
"""

from typing import NamedTuple

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_int, zeros
from ircur.stream.frames.arrays import Indices, Plane
from ircur.stream.objects.geometry import (
    AXES,
    TOUCHING_CELLS,
    X,
    Y,
    cells_of,
    gap_between,
    gap_to_the_edge,
    longer_side,
)
from ircur.stream.objects.motion import FAR
from ircur.stream.objects.records import Boxes, Detections, Tracks, has_ended
from ircur.stream.objects.splitting import UPRIGHT

LIMB = 2.0  # A limb has at most the area of its body, divided by this.
LIMB_REACH = 0.15  # It lies within this share of the body's length, ...
TAIL_REACH = 2.0  # ... or within so many lengths, if a trace that is too thin for the mask joins the two.
TRACE_LEVELS = 7  # Such a trace differs from the background by at least so many levels.
THIN = 0.4  # A tail has at most this share of a square of its length, ...
THINNEST_CELLS = 3  # ... or a side of no more cells than this.
LARGEST_TAIL = 0.001  # It has at most this share of the frame.
PARTING_SECONDS = 0.25  # A part is let go once it has been apart for so long.
CUT_SECONDS = 0.3  # A figure that is cut out of an older object's blob must last for so long.
CROWDED_SECONDS = 0.5  # One in a crowd must last for so long.
TWIN_SECONDS = 0.5  # What starts out of the background shows in pieces, which begin within so long, ...
TWIN_REACH = 2.0  # ... and in a row, within so many lengths of one another.
OUTGROWN = 1.5  # The id goes to a piece that is larger by this factor, ...
HEIR_REACH = 1.5  # ... and is still within so many lengths.
WAKING_SECONDS = 1.5  # A track that begins on a remembered object may be that one for so long.


class Lumas(NamedTuple):
    """Both have rows."""

    frame: Plane
    background: Plane


@kernel
def review(
    track: np.void, tracks: Tracks, live: Indices, found: Detections, lumas: Lumas, seconds: float
) -> None:
    """Attach a new track to what it begins beside, or let a tentative one go that has got away."""
    if found[to_int(track["detection"])]["is_in_a_crowd"]:
        # It is no part of its neighbours, but a cut may be chance.
        track["attached"] = maximum(CROWDED_SECONDS - track["age"], 0.0)
        track["carrier"] = 0
        return
    # What it begins beside may get its id only later in the same frame.
    is_new = track["sightings"] <= 2
    may_be_a_tail = _is_thin(track, lumas.frame.size) and not track["has_travelled"]
    may_be_a_limb = is_new or track["attached"] > 0 or may_be_a_tail
    may_be_a_twin = track["age"] <= TWIN_SECONDS and not track["began_at_the_edge"]
    if not (may_be_a_limb or may_be_a_twin):
        return
    track["attached"] = maximum(track["attached"] - seconds, 0.0)
    for place in live:
        other = tracks[place]
        if not other["id"] or has_ended(other):
            continue
        is_a_limb = may_be_a_limb and _is_a_limb(track, other, lumas)
        if is_a_limb and (_is_a_figure(other) or _is_thin(track, lumas.frame.size)):
            # The way that it is carried is not its own.
            track["has_travelled"] = track["has_come_far"] = 0
            for axis in AXES:
                track["first_middle"][axis] = track["middle"][axis]
        is_cut_off = (
            may_be_a_limb
            and track["age"] < CUT_SECONDS
            and _is_a_figure(track)
            and _share_a_blob(track, other, found)
        )
        if (
            (is_a_limb and not track["has_travelled"])
            or is_cut_off
            or _is_a_piece(track, other, lumas.frame.shape)
        ):
            track["attached"] = PARTING_SECONDS
            track["carrier"] = other["id"]
        elif is_new and not track["carrier"] and gap_between(track, other) < LIMB_REACH * longer_side(other):
            track["carrier"] = other["id"]
        if track["carrier"] == other["id"] and other["has_travelled"]:
            track["was_carried"] = True


@kernel
def is_beside_a_traveller(track: np.void, tracks: Tracks, live: Indices) -> bool:
    """Whether it may have broken off something larger that travels, and so says nothing of its place."""
    for place in live:
        other = tracks[place]
        is_larger = other["has_travelled"] > 0 and other["area"] > track["area"]
        if is_larger and gap_between(track, other) < longer_side(other) / 2:
            return True
    return False


@kernel
def is_on_a_remembered_object(track: np.void, remembered: Boxes) -> bool:
    """Whether it may be the first motion of something in the background, which has an id already."""
    if track["age"] > WAKING_SECONDS or track["has_travelled"]:
        return False
    is_near = False
    for box in remembered:
        is_near |= gap_between(track, box) < TOUCHING_CELLS
    return is_near


@kernel
def heir_of(track: np.void, tracks: Tracks, live: Indices) -> int:
    """Return the place of the twin that has outlasted or outgrown a young track, or -1."""
    heir = -1
    least_area = OUTGROWN * track["area"] if track["detection"] >= 0 and not has_ended(track) else 0.0
    for place in live:
        other = tracks[place]
        is_a_twin = not other["id"] and other["carrier"] == track["id"] and _are_twins(other, track)
        is_near = gap_between(track, other) < HEIR_REACH * maximum(longer_side(track), longer_side(other))
        if (
            is_a_twin
            and is_near
            and other["is_credible"]
            and not has_ended(other)
            and other["area"] > least_area
        ):
            heir = place
            least_area = other["area"]
    return heir


@kernel
def _are_twins(track: np.void, other: np.void) -> bool:
    return bool(abs(track["born_at"] - other["born_at"]) <= TWIN_SECONDS and not track["is_original"])


@kernel
def _share_a_blob(track: np.void, older: np.void, found: Detections) -> bool:
    if older["detection"] < 0 or older["age"] < track["age"] + 2 * TWIN_SECONDS:
        return False
    return bool(found[to_int(track["detection"])]["blob"] == found[to_int(older["detection"])]["blob"])


@kernel
def _is_a_figure(track: np.void) -> bool:
    return bool(track["size"][Y] > UPRIGHT * track["size"][X])


@kernel
def _is_thin(track: np.void, cells: int) -> bool:
    shorter_side = minimum(track["size"][X], track["size"][Y])
    is_slender = shorter_side <= THINNEST_CELLS or track["area"] < THIN * longer_side(track) ** 2
    return bool(is_slender and track["area"] < LARGEST_TAIL * cells)


@kernel
def _is_a_piece(track: np.void, other: np.void, grid: tuple[int, ...]) -> bool:
    if not _are_twins(track, other) or track["has_travelled"] >= (1 if _is_a_figure(track) else FAR):
        return False
    is_in_a_row = False
    for axis in AXES:
        offset = abs(track["middle"][axis] - other["middle"][axis])
        is_in_a_row |= 2 * offset <= maximum(track["size"][axis], other["size"][axis])
    is_near = gap_between(track, other) < TWIN_REACH * maximum(longer_side(other), longer_side(track))
    return is_in_a_row and is_near and minimum(gap_to_the_edge(track, grid), gap_to_the_edge(other, grid)) > 1


@kernel
def _is_a_limb(track: np.void, body: np.void, lumas: Lumas) -> bool:
    if body["area"] < LIMB * track["area"]:
        return False
    lengths = gap_between(track, body) / longer_side(body)
    if lengths < LIMB_REACH:
        return True
    return lengths < TAIL_REACH and _is_thin(track, lumas.frame.size) and _is_joined(track, body, lumas)


@kernel
def _is_joined(track: np.void, body: np.void, lumas: Lumas) -> bool:
    """Whether a thin trace of cells that differ leads from one box to the other. It is a flood fill."""
    height, width = lumas.frame.shape
    # A longer search would be in a shadow or on leaves, and no trace.
    most_cells = to_int(track["area"] + 4 * TAIL_REACH * longer_side(body))
    queue = empty((most_cells, 2), np.int64)
    is_reached = zeros(lumas.frame.shape, np.bool_)
    count = 0
    rows, columns = cells_of(track, across=0.0, down=0.0, grid=lumas.frame.shape)
    body_rows, body_columns = cells_of(body, across=1.0, down=1.0, grid=lumas.frame.shape)
    done = 0
    while True:
        for y in rows:
            for x in columns:
                difference = to_int(lumas.frame[y, x]) - to_int(lumas.background[y, x])
                if is_reached[y, x] or abs(difference) < TRACE_LEVELS:
                    continue
                if y in body_rows and x in body_columns:
                    return True
                if count == most_cells:
                    return False
                is_reached[y, x] = True
                queue[count, Y] = y
                queue[count, X] = x
                count += 1
        if done == count:
            return False
        x, y = queue[done]
        done += 1
        rows = range(maximum(y - 1, 0), minimum(y + 2, height))
        columns = range(maximum(x - 1, 0), minimum(x + 2, width))
