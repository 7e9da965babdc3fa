"""The motion filter: each track's place, size and speed, corrected by what is seen of it.

Its memory is in seconds for what is slow, and in the object's own lengths for what is fast, so that one
filter serves a stroller, a car that grows as it comes near, and any frame rate.
"""

import numpy as np

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.layout import MARGIN

SPEED_SECONDS, SIZE_SECONDS, LENGTHS = 0.35, 0.5, 0.5  # its memories
SHARED_SPEED_SECONDS = 1.5  # in a shared blob, where a track's place is less sure
PARTIAL = 0.75  # a blob under this share of its track's width or height shows only a part of it
STILL_CELLS, STILL_SHARE = 1.5, 0.12  # by which an edge of a still object may wander; the second, of its size
TRAVEL = 0.03  # of the frame's width: with its own size, the way after which a track has travelled


@inlined
def _gain(track: np.void, seconds: float, memory: float) -> float:
    lengths = seconds * np.hypot(track["dx"], track["dy"]) / np.sqrt(track["width"] * track["height"])
    return float(max(1 - np.exp(-seconds / memory - lengths / LENGTHS), 1 / track["sightings"]))


@kernel
def _along(
    place: float, size: float, seen: float, extent: float, side: int, gain: float
) -> tuple[float, float, float]:
    """A track's place and size on one axis, and how far it was from where it was expected."""
    outward = int(seen + extent / 2 >= side - MARGIN) - int(seen - extent / 2 <= MARGIN)
    if outward:  # the frame cuts it off, so only its other edge tells anything
        edge, whole = seen - outward * extent / 2, max(extent, size + gain / 4 * (extent - size))
        return edge + outward * whole / 2, whole, edge - (place - outward * size / 2)
    if extent > PARTIAL * size or gain == 1:  # masks lose parts more often than they gain any
        doubt = 1.0 - gain
        gain = max(gain, 0.5) if PARTIAL**2 * extent > size else gain ** (1 + (extent < size) / 2)
        # What both edges agree on: the one that goes behind a post says nothing of its speed.
        agreed = np.sign(seen - place) * max(abs(seen - place) - doubt * abs(extent - size) / 2, 0.0)
        return seen, size + gain * (extent - size), agreed
    size += gain**2 * (extent - size)  # slowly if it is slow: it may stand behind something
    within = min(max(place, seen - (size - extent) / 2), seen + (size - extent) / 2)
    return within, size, within - place


@kernel
def correct(track: np.void, seen: np.void, seconds: float, shape: tuple[int, ...]) -> tuple[float, float]:
    """By a detection that is all its own. Returns how far that has moved it."""
    gain, width, height = _gain(track, seconds, SIZE_SECONDS), seen["width"], seen["height"]
    if seen["parts"] > 1:  # parts that drift apart are two objects, so they must not stretch their track
        width, height = min(width, track["width"]), min(height, track["height"])
    track["x"], track["width"], across = _along(track["x"], track["width"], seen["x"], width, shape[1], gain)
    track["y"], track["height"], down = _along(track["y"], track["height"], seen["y"], height, shape[0], gain)
    track["area"] += max(gain, 0.3) * (seen["area"] - track["area"])
    return across, down


@kernel
def account(track: np.void, across: float, down: float, is_shared: bool, seconds: float, width: int) -> None:
    """After a sighting that was so far off: its speed, its stillness, and whether it has travelled."""
    waited = seconds + track["unseen"]
    gain = _gain(track, waited, SHARED_SPEED_SECONDS if is_shared else SPEED_SECONDS) / waited
    track["dx"], track["dy"] = track["dx"] + gain * across, track["dy"] + gain * down
    track["unseen"], track["sightings"], track["still"] = 0, track["sightings"] + 1, track["still"] + seconds
    across = abs(track["x"] - track["rest_x"]) + abs(track["width"] - track["rest_width"]) / 2
    down = abs(track["y"] - track["rest_y"]) + abs(track["height"] - track["rest_height"]) / 2
    if max(across, down) > max(STILL_CELLS, STILL_SHARE * min(track["width"], track["height"])):
        track["rest_x"], track["rest_y"], track["still"] = track["x"], track["y"], 0
        track["rest_width"], track["rest_height"] = track["width"], track["height"]
    across = abs(track["x"] - track["first_x"]) - max(track["width"], track["first_width"]) / 2
    down = abs(track["y"] - track["first_y"]) - max(track["height"], track["first_height"]) / 2
    track["lingered"] += waited
    if max(across, down) > TRAVEL * width:
        track["has_travelled"], track["lingered"] = True, 0
        track["first_x"], track["first_y"] = track["x"], track["y"]
        track["first_width"], track["first_height"] = track["width"], track["height"]
