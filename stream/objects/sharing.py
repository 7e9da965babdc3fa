"""Tracks that share one blob. Each finds itself in it by its colours, and each edge pulls the nearest."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, to_int
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template, View
from ircur.stream.objects.geometry import AXES, box_area, clamped, shared_area
from ircur.stream.objects.motion import STILL_CELLS
from ircur.stream.objects.records import RESTING, Detections, Tracks, is_lying

JOINING_SHARE = 0.35  # A track shares a blob if this share of its box lies within it.
LYING_SHARE = 0.7  # One that lies needs this share, since it does not go along with the blob.
# A shared blob may put a slow track off its course by this share of its width and height.
SWERVE = 0.25, 0.03
ALONE = 1.3  # A blob under this multiple of a track's box has no room for another.
SAME_PLACE = 0.7  # A track that has this share of its box within another's adds nothing either.
DWARFED = 10.0  # For a track that is smaller than another by this factor, being older counts for nothing.


@kernel
def join_a_blob(track: np.void, found: Detections) -> None:
    """Let a track without a detection share that of another track, if it lies well within it."""
    most = (LYING_SHARE if is_lying(track) else JOINING_SHARE) * box_area(track)
    for index, seen in enumerate(found):
        area = shared_area(track, seen, 0.0)
        if seen["members"] and area > most:
            most = area
            track["detection"] = index
    if track["detection"] >= 0:
        found[to_int(track["detection"])]["members"] += 1


@kernel
def share(
    tracks: Tracks, live: Indices, templates: Template, seen: np.void, view: View, seconds: float
) -> None:
    """Place each of a detection's tracks in it."""
    members = [place for place in live if tracks[place]["detection"] == seen["whole"]]
    for place in members:
        track = tracks[place]
        if track["state"] != RESTING:
            appearance.search(templates[place], track, view)
        for axis in AXES:
            room = maximum(seen["size"][axis] - track["size"][axis], 0.0) / 2
            track["middle"][axis] = clamped(track["middle"][axis], seen["middle"][axis], room)
        is_spare = False
        for other in members:
            is_spare |= _is_explained_by(track, tracks[other], seen)
        track["hidden"] = maximum(track["hidden"] + (seconds if is_spare else -seconds), 0.0)

    for axis in AXES:
        for side in (-1, 1):
            _pull_the_nearest(tracks, members, seen, axis, side)

    for place in members:
        track = tracks[place]
        for axis in AXES:
            swerve = SWERVE[axis] * track["size"][axis] + seconds * abs(track["velocity"][axis]) / 2
            if is_lying(track):
                swerve = 0.0
            track["middle"][axis] = clamped(track["middle"][axis], track["expected"][axis], swerve)


@kernel
def _is_explained_by(track: np.void, other: np.void, seen: np.void) -> bool:
    """Whether another track, which is older or much larger, leaves this one nothing to add to the blob."""
    larger = box_area(other) / box_area(track)
    comes_first = larger > (1 / DWARFED if other["age"] > track["age"] else DWARFED)
    has_no_room = box_area(seen) < ALONE * maximum(box_area(other), box_area(track))
    return bool(
        comes_first and (has_no_room or shared_area(track, other, 0.0) > SAME_PLACE * box_area(track))
    )


@kernel
def _pull_the_nearest(tracks: Tracks, members: list[int], seen: np.void, axis: int, side: int) -> None:
    """Move the track that is nearest to one edge of the blob up to it. `side` is -1 or 1."""
    least_gap = np.inf
    nearest = -1
    for place in members:
        track = tracks[place]
        gap = (
            side * (seen["middle"][axis] - track["middle"][axis])
            + (seen["size"][axis] - track["size"][axis]) / 2
        )
        if track["state"] == RESTING:
            # A resting track keeps its own edges, and the others explain the rest.
            gap = np.inf if gap > STILL_CELLS else 0.0
        if gap < least_gap:
            least_gap = gap
            nearest = place
    if nearest >= 0:
        tracks[nearest]["middle"][axis] += side * maximum(least_gap, 0.0)
