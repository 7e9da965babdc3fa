"""Bringing the tracks up to date with the detections that were assigned to them."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import kernel
from ircur.stream.frames.arrays import CellMask, Indices, Planes
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template
from ircur.stream.objects.association import PARKED_AFTER, UNMATCHED, is_parked
from ircur.stream.objects.motion import STILL_CELLS, account, correct
from ircur.stream.objects.records import TRACK, Detections, Tracks, box_area, is_established, shared_area

LOOK_SECONDS = 1.0  # the memory of a template
OCCLUDED_SECONDS, OCCLUDED_LENGTHS = 2.0, 4.0  # a track outlives its blob until it has done either, ...
PARKED_SECONDS = 600.0  # ... or for this long if it has parked, since its blob may have been learned
HIDDEN_SECONDS, HIDDEN_LENGTHS = 2.5, 1.5  # the same in a blob that an older track explains alone
HALTING = 0.25  # lengths a second
JOINING_SHARE = 0.35  # of a track's box within a blob, for it to share that blob
SAME_PLACE = 0.7  # of a track's box within an older one's, from which it adds nothing either
ALONE = 1.3  # a blob under this multiple of a track's box has no room for another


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
            tracks[live[rows[pair]]]["detection"], found[columns[pair]]["members"] = columns[pair], 1
    expected = np.empty((len(tracks), 2))
    for t in live:
        expected[t, 0], expected[t, 1] = tracks[t]["x"], tracks[t]["y"]
        if (
            tracks[t]["detection"] < 0
            and is_established(tracks[t])
            and tracks[t]["unseen"] < OCCLUDED_SECONDS / 2
        ):
            _join_a_blob(tracks[t], found)
    for b in range(len(found)):
        if found[b]["members"] > 1:
            _share(tracks, live, templates, found[b], mask, frame, seconds)
    for t in live:
        track = tracks[t]
        track["age"] += seconds
        if track["detection"] < 0:
            _miss(track, seconds, mask.shape)
            continue
        seen, across, down = (
            found[int(track["detection"])],
            track["x"] - expected[t, 0],
            track["y"] - expected[t, 1],
        )
        is_fading = (
            is_parked(track) and seen["stirring"] < 0.5 and seen["area"] < track["area"]
        )  # being learned
        if seen["members"] == 1 and not is_fading:
            (across, down), track["hidden"] = correct(track, seen, seconds, mask.shape), 0
            appearance.learn(
                templates[t],
                track,
                mask,
                frame,
                max(1 / (track["sightings"] + 1), min(seconds / LOOK_SECONDS, 0.5)),
            )
        account(track, across, down, seen["members"] > 1, seconds, mask.shape[1])
        if _outlasts(track, track["hidden"], min(HIDDEN_SECONDS, track["age"] / 2), HIDDEN_LENGTHS):
            track["sightings"] = 0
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
def _outlasts(track: np.void, seconds: float, most_seconds: float, most_lengths: float) -> bool:
    way = seconds * np.hypot(track["dx"], track["dy"])
    return bool(seconds > most_seconds or way > most_lengths * max(track["width"], track["height"]))


@kernel
def _miss(track: np.void, seconds: float, shape: tuple[int, ...]) -> None:
    track["unseen"] += seconds
    life = min(OCCLUDED_SECONDS, track["age"] - track["unseen"] + 0.5)
    if track["has_travelled"] and not _outlasts(track, 1.0, 1.0, HALTING):  # it has stopped behind something
        track["still"] = max(track["still"], PARKED_AFTER)
    if is_parked(track):
        track["dx"], track["dy"], life = 0, 0, PARKED_SECONDS
    across = abs(track["x"] - shape[1] / 2) + track["width"] / 2 * (not is_parked(track))
    down = abs(track["y"] - shape[0] / 2) + track["height"] / 2 * (not is_parked(track))
    has_left = across > shape[1] / 2 or down > shape[0] / 2
    if not is_established(track) or has_left or _outlasts(track, track["unseen"], life, OCCLUDED_LENGTHS):
        track["sightings"] = 0


@kernel
def _join_a_blob(track: np.void, found: Detections) -> None:
    best = JOINING_SHARE * box_area(track)
    for b in range(len(found)):
        if found[b]["members"] and shared_area(track, found[b], 0.0) > best:
            best, track["detection"] = shared_area(track, found[b], 0.0), b
    if track["detection"] >= 0:
        found[int(track["detection"])]["members"] += 1


@kernel
def _share(
    tracks: Tracks,
    live: Indices,
    templates: Template,
    seen: np.void,
    mask: CellMask,
    frame: Planes,
    seconds: float,
) -> None:
    """Each track finds itself in the blob by its colours, and each edge pulls the nearest track."""
    members = [t for t in live if tracks[t]["detection"] == seen["whole"]]
    for t in members:
        track, is_spare = tracks[t], False
        if track["still"] < PARKED_AFTER:
            appearance.search(templates[t], track, mask, frame)
        room_x, room_y = (
            max(seen["width"] - track["width"], 0.0) / 2,
            max(seen["height"] - track["height"], 0.0) / 2,
        )
        track["x"] = min(max(track["x"], seen["x"] - room_x), seen["x"] + room_x)
        track["y"] = min(max(track["y"], seen["y"] - room_y), seen["y"] + room_y)
        for other in members:
            is_older = tracks[other]["age"] > track["age"]
            is_spare |= is_older and (
                box_area(seen) < ALONE * max(box_area(tracks[other]), box_area(track))
                or shared_area(track, tracks[other], 0.0) > SAME_PLACE * box_area(track)
            )
        track["hidden"] = max(track["hidden"] + (seconds if is_spare else -seconds), 0.0)
    for side in (-1, 1):
        beside = above = -1
        gap_x = gap_y = np.inf
        for t in members:
            across = side * (seen["x"] - tracks[t]["x"]) + (seen["width"] - tracks[t]["width"]) / 2
            down = side * (seen["y"] - tracks[t]["y"]) + (seen["height"] - tracks[t]["height"]) / 2
            if tracks[t]["still"] >= PARKED_AFTER:  # it keeps its own edges, and others explain the rest
                across, down = np.inf if across > STILL_CELLS else 0.0, np.inf if down > STILL_CELLS else 0.0
            beside, gap_x = (t, across) if across < gap_x else (beside, gap_x)
            above, gap_y = (t, down) if down < gap_y else (above, gap_y)
        if beside >= 0:
            tracks[beside]["x"] += side * min(max(gap_x, 0.0), tracks[beside]["width"] / 2)
        if above >= 0:
            tracks[above]["y"] += side * min(max(gap_y, 0.0), tracks[above]["height"] / 4)
