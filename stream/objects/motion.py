"""The motion filter: each track's place, size and velocity, corrected by what is seen of it.

Its memory is in seconds for what is slow, and in the object's own lengths for what is fast, so that one
filter serves a stroller, a car that grows as it comes near, and any frame rate.
"""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.frames.arrays import Indices, Warp
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects.geometry import AXES, X, Y, box_area, moved
from ircur.stream.objects.records import Tracks, speed
from ircur.stream.objects.splitting import UPRIGHT

SIZE_MEMORY = 0.5, 0.5  # in seconds, and in lengths
SPEED_MEMORIES = (0.56, 0.65), (1.5, 1.5)  # which span a stride; longer in a shared blob
PARTIAL = 0.75  # a blob under this share of its track's width or height shows only a part of it
PARTIAL_SECONDS, PARTIAL_LENGTHS = 8.0, 1.0  # the memory of the rest: it may stand behind something
STILL_CELLS, STILL_SHARE = 1.5, 0.12  # by which an edge of a still object may wander; the second, of its size
PARKED_AFTER = 1.5  # seconds of standing still, after it has travelled
TRAVEL = 0.03  # of the frame's width: with its own size, the way after which a track has travelled
CAUGHT_SECONDS, ESCAPE = 15.0, 0.09  # a flag hops as far, so within that time it must go this much further
FAR = 2  # `has_travelled`, once it has


@inlined
def is_parked(track: np.void) -> bool:
    return bool(track["has_travelled"] and track["still"] >= PARKED_AFTER)


@kernel
def _gain(track: np.void, seconds: float, memory: float, lengths: float) -> float:
    way = seconds * speed(track) / np.sqrt(box_area(track))
    return to_float(maximum(1 - np.exp(-seconds / memory - way / lengths), 1 / track["sightings"]))


@kernel
def correct(track: np.void, seen: np.void, is_whole: bool, seconds: float, shape: tuple[int, ...]) -> None:
    """By a detection that is all its own. If that `is_whole`, the rest of its box was something else."""
    gain = 1.0 if is_whole else _gain(track, seconds, *SIZE_MEMORY)
    slow_gain = _gain(track, seconds, PARTIAL_SECONDS if track["has_travelled"] else 1.0, PARTIAL_LENGTHS)
    for axis in AXES:
        place, size = track["middle"][axis], track["size"][axis]
        middle, extent = seen["middle"][axis], seen["size"][axis]
        # Parts that drift apart are two objects and must not stretch their track, unlike a head and its legs.
        if seen["parts"] > 1 and not (axis == Y and extent > UPRIGHT * seen["size"][X]):
            extent = minimum(extent, size)
        outward = to_int(middle + extent / 2 >= shape[1 - axis] - MARGIN) - to_int(
            middle - extent / 2 <= MARGIN
        )
        if outward and not is_whole:  # the frame cuts it off, so only its other edge tells anything
            edge, whole = middle - outward * extent / 2, maximum(extent, size + gain / 4 * (extent - size))
            middle, size, surprise = edge + outward * whole / 2, whole, edge - (place - outward * size / 2)
        elif extent > PARTIAL * size or gain == 1:
            # What both edges agree on: the one that goes behind a post says nothing of its speed.
            doubt = (1.0 if is_whole else 1 - gain) * abs(extent - size) / 2
            surprise = np.sign(middle - place) * maximum(abs(middle - place) - doubt, 0.0)
            # Masks lose parts more often than they gain any.
            share = maximum(gain, 0.5) if PARTIAL**2 * extent > size else gain ** (1 + (extent < size) / 2)
            size += share * (extent - size)
        else:
            size += slow_gain * (extent - size) * (not is_parked(track))
            middle = minimum(maximum(place, middle - (size - extent) / 2), middle + (size - extent) / 2)
            surprise = middle - place
        track["middle"][axis], track["size"][axis], track["expected"][axis] = middle, size, middle - surprise
    track["area"] += maximum(gain, 0.3) * (seen["area"] - track["area"])


@kernel
def account(track: np.void, is_shared: bool, seconds: float, width: int) -> None:
    """After a sighting: its velocity, its stillness, and whether it has travelled."""
    waited, middle, size, way = seconds + track["unseen"], track["middle"], track["size"], -np.inf
    gain = _gain(track, waited, *SPEED_MEMORIES[to_int(is_shared)]) / waited
    is_caught = track["lingered"] > CAUGHT_SECONDS  # it must then get clear of the largest that it has been
    for axis in AXES:
        track["velocity"][axis] += gain * (middle[axis] - track["expected"][axis])
        extent = maximum(size[axis], track["first_size"][axis])
        track["first_size"][axis] = extent if is_caught else track["first_size"][axis]
        way = maximum(way, abs(middle[axis] - track["first_middle"][axis]) - extent / 2)
    track["unseen"], track["sightings"] = 0, track["sightings"] + 1
    track["still"], track["lingered"] = track["still"] + seconds, track["lingered"] + waited
    wander = maximum(STILL_CELLS, STILL_SHARE * minimum(size[X], size[Y]))
    has_stirred = moved(track, track["rest_middle"], track["rest_size"], 1) > wander
    if way > TRAVEL * width and not is_caught:
        track["has_travelled"] = maximum(track["has_travelled"], 1)
    for axis in AXES:
        if has_stirred:
            track["rest_middle"][axis], track["rest_size"][axis], track["still"] = middle[axis], size[axis], 0
        if way > ESCAPE * width:
            track["first_middle"][axis], track["first_size"][axis] = middle[axis], size[axis]
            track["has_travelled"], track["lingered"] = FAR, 0


@kernel
def carry(tracks: Tracks, live: Indices, warp: Warp) -> None:
    """Into the coordinates that a homography leads to."""
    for t in live:
        track = tracks[t]
        x, y = track["middle"]
        depth = warp[2, 0] * x + warp[2, 1] * y + warp[2, 2]
        for axis in AXES:
            before = track["middle"][axis]
            now = (warp[axis, 0] * x + warp[axis, 1] * y + warp[axis, 2]) / depth
            scale = (warp[axis, axis] - now * warp[2, axis]) / depth
            for middle in (track["middle"], track["first_middle"], track["rest_middle"]):
                middle[axis] = now + scale * (middle[axis] - before)
            for length in (track["size"], track["first_size"], track["rest_size"], track["velocity"]):
                length[axis] *= scale
            track["area"] *= scale
