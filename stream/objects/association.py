"""Which detection continues which track."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects.appearance import Template, View, likeness
from ircur.stream.objects.geometry import AXES, X, Y, box_area, longer_side, shared_area
from ircur.stream.objects.motion import is_parked
from ircur.stream.objects.records import Detections, Tracks, is_established, speed
from ircur.stream.objects.splitting import UPRIGHT

UNMATCHED, NEWCOMER = 6.0, 4.0  # the cost of a pair that cannot be, and of a track that may be chance
LOOKS = 4.0  # the weight of looks, beside place and size
PART_INSIDE, PART_MARGIN = 0.6, 0.2  # a part has this share within a track's box, grown by so much
LOOSE = 0.7  # people side by side fill less of their box than this; a vehicle fills more
FAST = 3.0  # lengths a second, at which nothing turns back: what is behind it is the next one
MOST_SWELLING = 25.0  # of its area at once; a blob that is larger still has only covered it
MOST_GROWTH = 1.3  # of a track's width or height, that its parts may span together


@kernel
def join_parts(found: Detections, tracks: Tracks, live: Indices) -> None:
    """Of an object that something thin has cut, or hides in part."""
    firsts = np.full(len(tracks), -1, np.int64)
    for b, part in enumerate(found):
        best, owner = 0.0, -1
        for t in live:
            is_inside = shared_area(part, tracks[t], PART_MARGIN) > PART_INSIDE * box_area(part)
            if is_inside and is_established(tracks[t]):
                fit = shared_area(part, tracks[t], PART_MARGIN / 2) / np.sqrt(box_area(tracks[t]))
                fit /= 1 + tracks[t]["unseen"]
                best, owner = (fit, t) if fit > best else (best, owner)
        if owner >= 0 and firsts[owner] < 0:
            firsts[owner] = b
        elif owner >= 0:
            _join(found[firsts[owner]], part, tracks[owner])


@kernel
def _join(whole: np.void, part: np.void, track: np.void) -> None:
    start, span = empty((2, 2), np.float64)
    for axis in AXES:
        one, other = whole["size"][axis] / 2, part["size"][axis] / 2
        start[axis] = minimum(whole["middle"][axis] - one, part["middle"][axis] - other)
        span[axis] = maximum(whole["middle"][axis] + one, part["middle"][axis] + other) - start[axis]
        if span[axis] > MOST_GROWTH * track["size"][axis] + 2:
            return
    are_two = span[Y] < UPRIGHT * span[X] and track["area"] < LOOSE * box_area(track)
    for each in (whole, part):
        are_two &= each["size"][Y] > maximum(UPRIGHT * each["size"][X], 0.65 * span[Y])
    if not (are_two or (whole["blob"] == part["blob"] and span[Y] < span[X])):  # or it was cut at a neck
        for axis in AXES:
            whole["middle"][axis], whole["size"][axis] = start[axis] + span[axis] / 2, span[axis]
        whole["area"], whole["parts"] = whole["area"] + part["area"], whole["parts"] + 1
        part["whole"], part["parts"] = whole["whole"], 0


@kernel
def _distance(track: np.void, seen: np.void, seconds: float) -> float:
    """From 0 where the track is expected, to 1 at the end of its reach; beyond that, infinite."""
    growth, way, distance, ahead = seen["area"] / track["area"], speed(track) * seconds, 0.0, 0.0
    for axis in AXES:
        off = seen["middle"][axis] - track["middle"][axis]
        reach = (seen["size"][axis] + track["size"][axis]) / 2
        if track["sightings"] == 1:  # its speed is not known yet
            reach = maximum(1.5, 3 * seconds) * (longer_side(seen) + longer_side(track)) / 2
        elif track["id"]:  # it may have stopped or turned
            horizon = seconds + minimum(track["unseen"], 1.0) / 2
            reach += 1 + minimum((abs(track["velocity"][axis]) + speed(track) / 3) * horizon, reach)
        else:  # a steady course is what tells it from chance
            reach = 1 + way / 2 + reach / 3
        if abs(off) > reach:
            return np.inf
        distance, ahead = distance + abs(off) / reach / 2, ahead + off * track["velocity"][axis]
    is_within = shared_area(seen, track, 0.0) > minimum(box_area(seen), box_area(track)) / 2
    is_alike = 0.4 < growth < 2.5 or (is_within and growth < MOST_SWELLING)
    if track["id"] and track["sightings"] > 1:  # what has been learned shows only its front at first
        size, way = np.sqrt(box_area(track)), way + speed(track) * track["unseen"]
        is_alike |= 0.25 < growth < 4 or (is_parked(track) and track["unseen"] > 0)
        is_alike &= speed(track) < FAST * size or ahead / speed(track) + way > -size / 3
    return distance + minimum(abs(np.log(growth)), 2.0) / 4 if is_alike else np.inf


@kernel
def costs_of(
    tracks: Tracks, live: Indices, templates: Template, found: Detections, view: View, seconds: float
) -> Array:
    """Live tracks × detections. An established track goes before a newcomer, which may be chance."""
    costs = np.full((len(live), len(found)), UNMATCHED)
    for row, t in enumerate(live):
        for b, seen in enumerate(found):
            cost = _distance(tracks[t], seen, seconds) if seen["parts"] else np.inf
            if cost < UNMATCHED:
                costs[row, b] = cost + NEWCOMER
                if is_established(tracks[t]):
                    unlike = 1 - likeness(templates[t], seen, view)
                    costs[row, b] = cost + LOOKS * unlike + minimum(tracks[t]["unseen"], 1.0) / 4
    return costs
