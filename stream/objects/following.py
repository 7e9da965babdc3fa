"""Bringing the tracks up to date with the detections that were assigned to them."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import CellMask, Indices, Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template
from ircur.stream.objects.association import UNMATCHED
from ircur.stream.objects.records import TRACK, Detections, Tracks, box_area, shared_area

SPEED_SECONDS, SIZE_SECONDS, LOOK_SECONDS = 0.35, 0.5, 1.0  # the memory of each
SHARED_SPEED_SECONDS = 1.5  # in a shared blob, where a track's place is less sure
OCCLUDED_SECONDS = 2.0  # for which a track outlives its blob, ...
PARKED_SECONDS = 120.0  # ... or one that arrived and then stood still, whose blob may have been learned
PARKED_AFTER = 1.5  # seconds of standing still
HIDDEN_SECONDS = 2.5  # in a blob that another track explains alone
JOINING_SHARE = 0.35  # of a track's box within a blob, for it to share that blob
PARTIAL = 0.75  # a blob under this share of its track's width or height shows only a part of it
STILL_CELLS, STILL_SHARE = 1.5, 0.12  # by which an edge of a still object may wander; the second, of its size
TRAVEL = 0.03  # of the frame's width: with its own size, the way after which a track has arrived


@kernel
def follow(
    tracks: Tracks,
    live: Indices,
    templates: Template,
    found: Detections,
    costs: NDArray[np.float64],
    rows: Indices,
    columns: Indices,
    mask: CellMask,
    frame: Planes,
    seconds: float,
) -> None:
    """`rows` and `columns` are the assignment of `costs`. A detection without a track begins one."""
    for t in live:
        tracks[t]["detection"] = -1
    for pair in range(len(rows)):
        if costs[rows[pair], columns[pair]] < UNMATCHED:
            tracks[live[rows[pair]]]["detection"] = columns[pair]
            found[columns[pair]]["members"] = 1
    for t in live:
        if tracks[t]["detection"] < 0 and tracks[t]["id"] and tracks[t]["unseen"] < OCCLUDED_SECONDS / 2:
            _join_a_blob(tracks[t], found)
    expected = tracks[live]
    for t in live:
        track, seen = tracks[t], found[int(max(tracks[t]["detection"], 0)) :]
        if track["detection"] >= 0 and seen[0]["members"] == 1:
            _take(track, seen[0], seconds, mask.shape)
            track["likeness"] = appearance.likeness(templates[t], track["x"], track["y"], track, mask, frame)
            rate = max(1 / (track["sightings"] + 1), min(seconds / LOOK_SECONDS, 0.5))
            appearance.learn(templates[t], track, mask, frame, rate)
        elif track["detection"] >= 0:
            if track["still"] < PARKED_AFTER:
                appearance.search(templates[t], track, mask, frame)
            _keep_within(track, seen[0])
    for b in range(len(found)):
        if found[b]["members"] > 1:
            _share(tracks, live, found[b], seconds)
    for row, t in enumerate(live):
        _keep_time(tracks[t], expected[row], found, seconds, mask.shape)
    free, blank = 0, np.zeros(1, TRACK)
    for b in range(len(found)):
        while free < len(tracks) and tracks[free]["sightings"]:
            free += 1
        if found[b]["parts"] and not found[b]["members"] and free < len(tracks):
            tracks[free], templates[free] = blank[0], 0
            _begin(tracks[free], found[b])
            appearance.learn(templates[free], tracks[free], mask, frame, 1.0)


@kernel
def _begin(track: np.void, seen: np.void) -> None:
    track["x"] = track["first_x"] = track["rest_x"] = seen["x"]
    track["y"] = track["first_y"] = track["rest_y"] = seen["y"]
    track["width"] = track["first_width"] = track["rest_width"] = seen["width"]
    track["height"] = track["first_height"] = track["rest_height"] = seen["height"]
    track["area"], track["sightings"], track["detection"], seen["members"] = seen["area"], 1, seen["whole"], 1


@kernel
def _join_a_blob(track: np.void, found: Detections) -> None:
    best = JOINING_SHARE * box_area(track)
    for b in range(len(found)):
        if found[b]["members"] and shared_area(track, found[b], 0.0) > best:
            best, track["detection"] = shared_area(track, found[b], 0.0), b
    if track["detection"] >= 0:
        found[int(track["detection"])]["members"] += 1


@inlined
def _along(
    place: float, size: float, seen: float, extent: float, rate: float, whole: bool
) -> tuple[float, float]:
    """A track's place and size on one axis. A blob that is much smaller only has to lie within it."""
    if whole or extent > PARTIAL * size:
        return seen, extent if whole else size + max(rate, 0.5 * (PARTIAL**2 * extent > size)) * (
            extent - size
        )
    size += rate / 2 * (extent - size)
    return min(max(place, seen - (size - extent) / 2), seen + (size - extent) / 2), size


@kernel
def _take(track: np.void, seen: np.void, seconds: float, shape: tuple[int, ...]) -> None:
    at_side = abs(seen["x"] - shape[1] / 2) + seen["width"] / 2 >= shape[1] / 2 - MARGIN
    at_end = abs(seen["y"] - shape[0] / 2) + seen["height"] / 2 >= shape[0] / 2 - MARGIN
    rate, is_new = min(seconds / SIZE_SECONDS, 1.0), not track["is_real"] or track["sightings"] < 3
    # Parts that drift apart are two objects, so they must not stretch their track.
    width = min(seen["width"], track["width"]) if seen["parts"] > 1 else seen["width"]
    height = min(seen["height"], track["height"]) if seen["parts"] > 1 else seen["height"]
    track["x"], track["width"] = _along(track["x"], track["width"], seen["x"], width, rate, is_new or at_side)
    track["y"], track["height"] = _along(
        track["y"], track["height"], seen["y"], height, rate, is_new or at_end
    )
    track["area"] += (1.0 if is_new else max(rate, 0.3)) * (seen["area"] - track["area"])
    track["hidden"] = 0


@kernel
def _keep_within(track: np.void, seen: np.void) -> None:
    room_x, room_y = (
        max(seen["width"] - track["width"], 0.0) / 2,
        max(seen["height"] - track["height"], 0.0) / 2,
    )
    track["x"] = min(max(track["x"], seen["x"] - room_x), seen["x"] + room_x)
    track["y"] = min(max(track["y"], seen["y"] - room_y), seen["y"] + room_y)


@kernel
def _share(tracks: Tracks, live: Indices, seen: np.void, seconds: float) -> None:
    """Each edge of a shared blob is somebody's: that of the track that is nearest to it."""
    for side in (-1, 1):
        beside = above = -1
        gap_x = gap_y = np.inf
        for t in live:
            if tracks[t]["detection"] == seen["whole"]:
                across = side * (seen["x"] - tracks[t]["x"]) + (seen["width"] - tracks[t]["width"]) / 2
                down = side * (seen["y"] - tracks[t]["y"]) + (seen["height"] - tracks[t]["height"]) / 2
                if tracks[t]["still"] >= PARKED_AFTER:  # it keeps its own edges, and others explain the rest
                    across, down = (
                        np.inf if across > STILL_CELLS else 0.0,
                        np.inf if down > STILL_CELLS else 0.0,
                    )
                beside, gap_x = (t, across) if across < gap_x else (beside, gap_x)
                above, gap_y = (t, down) if down < gap_y else (above, gap_y)
        if beside >= 0:
            tracks[beside]["x"] += side * min(max(gap_x, 0.0), tracks[beside]["width"] / 2)
        if above >= 0:
            tracks[above]["y"] += side * min(max(gap_y, 0.0), tracks[above]["height"] / 4)
    for t in live:
        if tracks[t]["detection"] == seen["whole"]:
            is_spare = False
            for other in live:
                if tracks[other]["detection"] == seen["whole"] and tracks[other]["age"] > tracks[t]["age"]:
                    is_spare |= box_area(seen) < 1.3 * max(box_area(tracks[other]), box_area(tracks[t]))
            tracks[t]["hidden"] = tracks[t]["hidden"] + seconds if is_spare else 0.0


@kernel
def _keep_time(
    track: np.void, expected: np.void, found: Detections, seconds: float, shape: tuple[int, ...]
) -> None:
    """Its speed, how long it has been still, whether it has arrived, and its end."""
    track["age"] += seconds
    if track["detection"] < 0:
        track["unseen"] += seconds
        is_parked = track["has_travelled"] and track["still"] >= PARKED_AFTER
        track["dx"], track["dy"] = (0.0, 0.0) if is_parked else (track["dx"], track["dy"])
        has_left = not (0 < track["x"] < shape[1] and 0 < track["y"] < shape[0])
        life = PARKED_SECONDS if is_parked else min(OCCLUDED_SECONDS, track["age"] - track["unseen"] + 0.5)
        if not track["is_real"] or has_left or track["unseen"] > life:
            track["sightings"] = 0
        return
    memory = SPEED_SECONDS if found[int(track["detection"])]["members"] == 1 else SHARED_SPEED_SECONDS
    waited = seconds + track["unseen"]
    rate = max(1 / track["sightings"], waited / (waited + memory)) / waited
    track["dx"] += rate * (track["x"] - expected["x"])
    track["dy"] += rate * (track["y"] - expected["y"])
    track["unseen"], track["sightings"] = (
        0,
        0 if track["hidden"] > min(HIDDEN_SECONDS, track["age"] / 2) else track["sightings"] + 1,
    )
    across = abs(track["x"] - track["rest_x"]) + abs(track["width"] - track["rest_width"]) / 2
    down = abs(track["y"] - track["rest_y"]) + abs(track["height"] - track["rest_height"]) / 2
    track["still"] += seconds
    if max(across, down) > max(STILL_CELLS, STILL_SHARE * min(track["width"], track["height"])):
        track["rest_x"], track["rest_y"], track["still"] = track["x"], track["y"], 0
        track["rest_width"], track["rest_height"] = track["width"], track["height"]
    across = abs(track["x"] - track["first_x"]) - max(track["width"], track["first_width"]) / 2
    down = abs(track["y"] - track["first_y"]) - max(track["height"], track["first_height"]) / 2
    track["has_travelled"] = track["has_travelled"] or max(across, down) > TRAVEL * shape[1]
