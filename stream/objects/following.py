"""Bringing the tracks up to date with the detections that were assigned to them."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int, zeros
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template, View
from ircur.stream.objects.geometry import AXES, X, Y, box_area, longer_side, shared_area
from ircur.stream.objects.motion import PARKED_AFTER, STILL_CELLS, account, correct, is_parked
from ircur.stream.objects.records import TRACK, Detections, Tracks, is_established, speed
from ircur.stream.objects.splitting import UPRIGHT

LOOK_SECONDS = 1.0  # the memory of a template
OCCLUDED_SECONDS, OCCLUDED_LENGTHS = 2.0, 4.0  # a track outlives its blob until it has done either, ...
PARKED_SECONDS = 600.0  # ... or for this long if it has parked, since its blob may have been learned
HIDDEN_SECONDS, HIDDEN_LENGTHS = 2.5, 1.5  # the same in a blob that an older track explains alone
SWERVE = 0.25, 0.03  # of its width and height, by which a shared blob may put a slow track off its course
HALTING = 0.25  # lengths a second
JOINING_SHARE = 0.35  # of a track's box within a blob, for it to share that blob
SAME_PLACE = 0.7  # of a track's box within an older one's, from which it adds nothing either
ALONE = 1.3  # a blob under this multiple of a track's box has no room for another
DWARFED = 10.0  # times smaller than another track, so that being older counts for nothing
PARTING = 0.2  # of a track's box that another detection takes up, when it has been two things


@kernel
def follow(
    tracks: Tracks, live: Indices, templates: Template, found: Detections, view: View, seconds: float
) -> None:
    """Each live track has its `detection`, or none. A detection without a track begins one."""
    for t in live:
        track = tracks[t]
        if track["detection"] < 0 and is_established(track) and track["unseen"] < OCCLUDED_SECONDS / 2:
            _join_a_blob(track, found)
    for seen in found:
        if seen["members"] > 1:
            _share(tracks, live, templates, seen, view, seconds)
    for t in live:
        track = tracks[t]
        track["age"] += seconds
        if track["detection"] < 0:
            _miss(track, seconds, view[0].shape)
            continue
        seen = found[to_int(track["detection"])]
        if seen["members"] == 1:
            correct(track, seen, _has_parted(track, found), seconds, view[0].shape)
            rate, track["hidden"] = (
                maximum(1 / (track["sightings"] + 1), minimum(seconds / LOOK_SECONDS, 0.5)),
                0,
            )
            appearance.learn(templates[t], track, view, rate)
        account(track, seen["members"] > 1, seconds, view[0].shape[1])
        if _outlasts(track, track["hidden"], minimum(HIDDEN_SECONDS, track["age"] / 2), HIDDEN_LENGTHS):
            track["sightings"] = 0
    free = 0
    for seen in found:
        while free < len(tracks) and tracks[free]["sightings"]:
            free += 1
        if seen["parts"] and not seen["members"] and free < len(tracks):
            tracks[free], templates[free] = zeros(1, TRACK)[0], 0
            _begin(tracks[free], seen)
            appearance.learn(templates[free], tracks[free], view, 1.0)


@kernel
def _begin(track: np.void, seen: np.void) -> None:
    for axis in AXES:
        middle, size = seen["middle"][axis], seen["size"][axis]
        track["middle"][axis] = track["first_middle"][axis] = track["rest_middle"][axis] = middle
        track["size"][axis] = track["first_size"][axis] = track["rest_size"][axis] = size
    track["area"], track["sightings"], track["detection"], seen["members"] = seen["area"], 1, seen["whole"], 1


@kernel
def _has_parted(track: np.void, found: Detections) -> bool:
    taken = 0.0
    for other in found:
        if other["whole"] != track["detection"]:
            taken += shared_area(other, track, 0.0)
    is_one_figure = track["size"][Y] > UPRIGHT * track["size"][X]
    return taken > PARTING * box_area(track) and not (is_one_figure or is_parked(track))


@kernel
def _outlasts(track: np.void, seconds: float, most_seconds: float, most_lengths: float) -> bool:
    return bool(seconds > most_seconds or seconds * speed(track) > most_lengths * longer_side(track))


@kernel
def _miss(track: np.void, seconds: float, shape: tuple[int, ...]) -> None:
    track["unseen"] += seconds
    if track["has_travelled"] and not _outlasts(track, 1.0, 1.0, HALTING):  # it has stopped behind something
        track["still"] = maximum(track["still"], PARKED_AFTER)
    is_over, is_moving = not is_established(track), not is_parked(track)
    for axis in AXES:
        track["velocity"][axis] *= is_moving
        half = shape[1 - axis] / 2
        is_over |= abs(track["middle"][axis] - half) + track["size"][axis] / 2 * is_moving > half
    life = minimum(OCCLUDED_SECONDS, track["age"] - track["unseen"] + 0.5) if is_moving else PARKED_SECONDS
    if is_over or _outlasts(track, track["unseen"], life, OCCLUDED_LENGTHS):
        track["sightings"] = 0


@kernel
def _join_a_blob(track: np.void, found: Detections) -> None:
    best = JOINING_SHARE * box_area(track)
    for b, seen in enumerate(found):
        if seen["members"] and shared_area(track, seen, 0.0) > best:
            best, track["detection"] = shared_area(track, seen, 0.0), b
    if track["detection"] >= 0:
        found[to_int(track["detection"])]["members"] += 1


@kernel
def _share(
    tracks: Tracks, live: Indices, templates: Template, seen: np.void, view: View, seconds: float
) -> None:
    """Each track finds itself in the blob by its colours, and each edge pulls the nearest track."""
    members = [t for t in live if tracks[t]["detection"] == seen["whole"]]
    for t in members:
        track, is_spare = tracks[t], False
        if track["still"] < PARKED_AFTER:
            appearance.search(templates[t], track, view)
        for axis in AXES:
            middle, room = seen["middle"][axis], maximum(seen["size"][axis] - track["size"][axis], 0.0) / 2
            track["middle"][axis] = minimum(maximum(track["middle"][axis], middle - room), middle + room)
        for other in members:
            larger = box_area(tracks[other]) / box_area(track)
            is_spare |= larger > (1 / DWARFED if tracks[other]["age"] > track["age"] else DWARFED) and (
                box_area(seen) < ALONE * maximum(box_area(tracks[other]), box_area(track))
                or shared_area(track, tracks[other], 0.0) > SAME_PLACE * box_area(track)
            )
        track["hidden"] = maximum(track["hidden"] + (seconds if is_spare else -seconds), 0.0)
    for axis, side in (0, -1), (0, 1), (1, -1), (1, 1):
        least, nearest = np.inf, -1
        for t in members:
            middle, size = tracks[t]["middle"][axis], tracks[t]["size"][axis]
            gap = side * (seen["middle"][axis] - middle) + (seen["size"][axis] - size) / 2
            if tracks[t]["still"] >= PARKED_AFTER:  # it keeps its own edges, and others explain the rest
                gap = np.inf if gap > STILL_CELLS else 0.0
            least, nearest = (gap, t) if gap < least else (least, nearest)
        if nearest >= 0:
            tracks[nearest]["middle"][axis] += side * maximum(least, 0.0)
    for t in members:
        for axis in AXES:
            expected, middle = tracks[t]["expected"][axis], tracks[t]["middle"][axis]
            most = SWERVE[axis] * tracks[t]["size"][axis] + seconds * abs(tracks[t]["velocity"][axis]) / 2
            tracks[t]["middle"][axis] = minimum(maximum(middle, expected - most), expected + most)
