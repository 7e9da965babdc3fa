"""The motion filter: each track's place, size and velocity, corrected by what is seen of it.

It is an alpha-beta filter. Its memory is in seconds for what is slow, and in the object's own lengths for
what is fast, so that one filter serves a stroller, a car that grows as it comes near, and any frame rate.
"""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.frames.arrays import Indices, Warp
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects.geometry import AXES, X, Y, box_area, clamped, way_of_edges
from ircur.stream.objects.records import RESTING, Tracks, speed
from ircur.stream.objects.splitting import UPRIGHT

# Each memory is in seconds, and in lengths.
SIZE_MEMORY = 0.5, 0.5
SPEED_MEMORY = 0.56, 0.65  # It spans a stride.
SHARED_SPEED_MEMORY = 1.5, 1.5  # A shared blob says less of a track's place.
HIDDEN_PART_MEMORY = 8.0, 1.0  # Something that has travelled may stand behind something for long.
HIDDEN_FIGURE_MEMORY = 8.0, 6.0  # Someone upright keeps their height for many steps.
NEW_HIDDEN_PART_MEMORY = 1.0, 1.0
PARTIAL = 0.75  # A blob under this share of its track's width or height shows only a part of it.
LEAST_AREA_GAIN = 0.3  # The area follows each sighting by at least this share.
FICKLE_SECONDS = 2.0  # This is the memory of how much its area jumps.
STILL_CELLS = 1.5  # An edge of a still object may wander by so many cells, ...
STILL_SHARE = 0.12  # ... or by this share of its shorter side.
# Something has stirred once it has moved by so many cells, as a flaw of the picture does not.
RECEDED = 3.0  # A traveller has gone into the distance once its area has shrunk by this factor, ...
DISTANT = 0.004  # ... to under this share of the frame.
FALLING_APART = 0.28  # One that is more fickle than this has only lost pieces of its blob.
LARGEST_SECONDS = 20.0  # This is the memory of its largest area.
LEAST_WAY = 2.0
TRAVEL = 0.03  # A track has travelled after this share of the frame's width, beyond its own size.
ESCAPE = 0.09  # A flag hops as far, so it must then go this share ...
CAUGHT_SECONDS = 15.0  # ... within so long.
SWING = 0.2  # Nothing swings by this share, so a track that has come so far is a traveller for good.
FAR = 2  # This is `has_travelled`, once it has.


@kernel
def predict(track: np.void, seconds: float) -> None:
    """Move a track on at its velocity."""
    for axis in AXES:
        track["middle"][axis] += seconds * track["velocity"][axis]
        track["expected"][axis] = track["middle"][axis]


@kernel
def _gain(track: np.void, seconds: float, memory: tuple[float, float]) -> float:
    """Return the weight of a sighting. For a young track it is that of a mean."""
    memory_seconds, memory_lengths = memory
    lengths = seconds * speed(track) / np.sqrt(box_area(track))
    forgotten = 1 - np.exp(-seconds / memory_seconds - lengths / memory_lengths)
    return to_float(maximum(forgotten, 1 / track["sightings"]))


@kernel
def correct(track: np.void, seen: np.void, is_whole: bool, seconds: float, grid: tuple[int, ...]) -> None:
    """Correct a track by a detection that is all its own. If that `is_whole`, the rest was something else."""
    gain = 1.0 if is_whole else _gain(track, seconds, SIZE_MEMORY)
    hidden_gain = _gain(
        track, seconds, HIDDEN_PART_MEMORY if track["has_travelled"] else NEW_HIDDEN_PART_MEMORY
    )
    if track["has_travelled"] and track["size"][Y] > UPRIGHT * track["size"][X]:
        hidden_gain = _gain(track, seconds, HIDDEN_FIGURE_MEMORY)
    earlier_box_area = box_area(track)
    for axis in AXES:
        predicted = track["middle"][axis]
        size = track["size"][axis]
        middle = seen["middle"][axis]
        seen_size = seen["size"][axis]
        # Parts that drift apart are two objects and must not stretch their track, unlike a head and its legs.
        if seen["parts"] > 1 and not (
            axis == Y and seen["has_legs"] and seen_size > UPRIGHT * seen["size"][X]
        ):
            seen_size = minimum(seen_size, size)
        is_at_the_end = middle + seen_size / 2 >= grid[1 - axis] - MARGIN
        is_at_the_start = middle - seen_size / 2 <= MARGIN
        outwards = to_int(is_at_the_end) - to_int(is_at_the_start)

        if outwards and not is_whole:
            # The frame cuts it off, so only its inner edge tells anything.
            inner_edge = middle - outwards * seen_size / 2
            surprise = inner_edge - (predicted - outwards * size / 2)
            size = maximum(seen_size, size + gain / 4 * (seen_size - size))
            middle = inner_edge + outwards * size / 2
        elif seen_size > PARTIAL * size or gain == 1:
            # Only what both edges agree on counts, since one that goes behind a post says nothing of speed.
            doubt = (1.0 if is_whole else 1 - gain) * abs(seen_size - size) / 2
            surprise = np.sign(middle - predicted) * maximum(abs(middle - predicted) - doubt, 0.0)
            size += _size_gain(gain, size, seen_size) * (seen_size - size)
        else:
            # A part of it is hidden, so it moves only as far as it must to hold the part that is seen.
            if not (track["state"] == RESTING and track["has_travelled"]):
                size += hidden_gain * (seen_size - size)
            middle = clamped(predicted, middle, reach=(size - seen_size) / 2)
            surprise = middle - predicted
        track["middle"][axis] = middle
        track["size"][axis] = size
        track["expected"][axis] = middle - surprise
    surprise = abs(np.log(seen["area"] / track["area"]))
    track["fickleness"] += minimum(seconds / FICKLE_SECONDS, 0.2) * (surprise - track["fickleness"])
    track["area"] += maximum(gain, LEAST_AREA_GAIN) * (seen["area"] - track["area"])
    if box_area(seen) > PARTIAL * box_area(track) and seen["parts"] == 1:
        track["whole_area"] += gain * (seen["area"] - track["whole_area"])
    else:
        track["whole_area"] = maximum(track["whole_area"] * box_area(track) / earlier_box_area, track["area"])
    faded = track["largest_area"] * np.exp(-seconds / LARGEST_SECONDS)
    track["largest_area"] = maximum(faded, track["whole_area"])
    if track["whole_area"] >= faded:
        track["nearest_top"] = track["middle"][Y] - track["size"][Y] / 2
    has_gone_up = track["middle"][Y] < track["nearest_top"]
    is_far_off = track["whole_area"] < minimum(track["largest_area"] / RECEDED, DISTANT * grid[0] * grid[1])
    has_shrunk_steadily = track["fickleness"] < FALLING_APART
    track["has_receded"] = is_far_off and has_gone_up and has_shrunk_steadily and track["has_travelled"] > 0


@inlined
def _size_gain(gain: float, size: float, seen_size: float) -> float:
    """Masks lose parts more often than they gain any, so a size grows sooner than it shrinks."""
    if PARTIAL**2 * seen_size > size:
        return to_float(maximum(gain, 0.5))
    return to_float(gain**1.5 if seen_size < size else gain)


@kernel
def account(track: np.void, is_shared: bool, seconds: float, now: float, width: int) -> None:
    """After a sighting, bring a track's velocity, stillness and travel up to date. `width` is the grid's."""
    waited = seconds + track["unseen"]
    middle = track["middle"]
    size = track["size"]
    gain = _gain(track, waited, SHARED_SPEED_MEMORY if is_shared else SPEED_MEMORY) / waited
    is_caught = track["lingered"] > CAUGHT_SECONDS
    way = -np.inf
    for axis in AXES:
        track["velocity"][axis] += gain * (middle[axis] - track["expected"][axis])
        largest = maximum(size[axis], track["first_size"][axis])
        if is_caught:
            # It must then get clear of the largest that it has been.
            track["first_size"][axis] = largest
        way = maximum(way, abs(middle[axis] - track["first_middle"][axis]) - largest / 2)
        if abs(middle[axis] - track["origin"][axis]) - largest / 2 > SWING * width:
            track["has_come_far"] = True
    track["unseen"] = 0
    track["seen_at"] = now
    track["sightings"] += 1
    track["still"] += seconds
    track["lingered"] += waited
    track["wandered"] += waited * speed(track)

    wander = maximum(STILL_CELLS, STILL_SHARE * minimum(size[X], size[Y]))
    # Once its cells are watched, they tell whether one edge alone has moved, or the mask has only changed.
    if way_of_edges(track, track["rest_middle"], track["rest_size"], of_both=track["compared"] > 0) > wander:
        note_a_move(track, now)

    if way > TRAVEL * width and not is_caught:
        track["has_travelled"] = maximum(track["has_travelled"], 1)
    if way > ESCAPE * width:
        track["has_travelled"] = FAR
        track["lingered"] = 0
        for axis in AXES:
            track["first_middle"][axis] = middle[axis]
            track["first_size"][axis] = size[axis]


@kernel
def note_a_move(track: np.void, now: float) -> None:
    """Start a track's clocks again."""
    track["still"] = 0
    track["compared"] = 0
    track["moved_at"] = now
    for axis in AXES:
        track["rest_middle"][axis] = track["middle"][axis]
        track["rest_size"][axis] = track["size"][axis]
        track["cruise"][axis] = track["velocity"][axis]


@kernel
def has_stirred(track: np.void) -> bool:
    """Whether it has moved from its first place, with both of its edges."""
    return way_of_edges(track, track["first_middle"], track["first_size"], of_both=True) >= LEAST_WAY


@kernel
def carry(tracks: Tracks, live: Indices, warp: Warp) -> None:
    """Move the tracks into the coordinates that a homography leads to."""
    for place in live:
        track = tracks[place]
        x, y = track["middle"]
        depth = warp[2, 0] * x + warp[2, 1] * y + warp[2, 2]
        for axis in AXES:
            before = track["middle"][axis]
            now = (warp[axis, 0] * x + warp[axis, 1] * y + warp[axis, 2]) / depth
            scale = (warp[axis, axis] - now * warp[2, axis]) / depth  # This is the warp's derivative there.
            for middle in (
                track["middle"],
                track["alone_middle"],
                track["origin"],
                track["tick_middle"],
                track["first_middle"],
                track["rest_middle"],
            ):
                middle[axis] = now + scale * (middle[axis] - before)
            for length in (
                track["size"],
                track["first_size"],
                track["rest_size"],
                track["velocity"],
                track["cruise"],
            ):
                length[axis] *= scale
            track["area"] *= scale
            track["wandered"] *= np.sqrt(scale)
            track["whole_area"] *= scale
            track["largest_area"] *= scale
        track["compared"] = 0
