"""Bringing the tracks up to date with the detections that were assigned to them."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int, zeros
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template, View
from ircur.stream.objects.geometry import (
    AXES,
    TOUCHING_CELLS,
    X,
    Y,
    box_area,
    gap_between,
    gap_to_the_edge,
    longer_side,
    shared_area,
)
from ircur.stream.objects.motion import account, correct, note_a_move
from ircur.stream.objects.records import (
    COVERED,
    DEPARTED,
    LOST,
    RESTING,
    TRACK,
    Detections,
    Tracks,
    is_established,
    is_lying,
    speed,
)
from ircur.stream.objects.sharing import join_a_blob, share
from ircur.stream.objects.splitting import UPRIGHT

LOOK_SECONDS = 1.0  # This is the memory of a template.
OCCLUDED_SECONDS = 2.0  # A track outlives its blob for so long, ...
OCCLUDED_LENGTHS = 4.0  # ... or until it would have gone so many lengths.
# A traveller that vanishes at under so many lengths a second has stopped behind something, ...
HALTING = 0.25
HALTED_SECONDS = 6.0  # ... and is waited for so long.
DISTANT_SECONDS = 0.15  # One that has receded is waited for no longer than this, lest its id go to another.
COVERED_SECONDS = 0.4  # A resting track is handed to the registry after so long without its blob.
HIDDEN_SECONDS = 2.5  # A track lasts for so long in a blob that an older track explains alone, ...
HIDDEN_LENGTHS = 1.5  # ... or until it has gone so many lengths.
PARTING = 0.2  # If other detections take up this share of a track's box, it has been two things.


@kernel
def follow(
    tracks: Tracks,
    live: Indices,
    templates: Template,
    found: Detections,
    view: View,
    seconds: float,
    now: float,
) -> None:
    """Each live track has its `detection`, or none. A detection without a track begins one."""
    for place in live:
        track = tracks[place]
        if (
            track["detection"] < 0
            and is_established(track)
            and track["unseen"] < OCCLUDED_SECONDS / 2
            and not track["has_receded"]
        ):
            join_a_blob(track, found)
    for seen in found:
        if seen["members"] > 1:
            share(tracks, live, templates, seen, view, seconds)

    grid = view[0].shape
    for place in live:
        track = tracks[place]
        track["age"] += seconds
        if track["detection"] < 0:
            _miss(track, seconds, grid)
            continue
        seen = found[to_int(track["detection"])]
        is_shared = seen["members"] > 1
        track["shared"] += seconds
        if is_lying(track) and not is_alone(track, tracks, live):
            # Whoever has come up to it may hide a part of it, or add to it.
            track["velocity"][:] = 0
        elif not is_shared:
            is_whole = seen["is_in_a_crowd"] > 0 or _has_parted(track, found)
            correct(track, seen, is_whole, seconds=seconds, grid=grid)
            track["hidden"] = track["shared"] = 0
            for axis in AXES:
                track["alone_middle"][axis] = track["middle"][axis]
            # A young template is the mean of its sightings.
            rate = maximum(1 / (track["sightings"] + 1), minimum(seconds / LOOK_SECONDS, 0.5))
            appearance.learn(templates[place], track, view, rate)
        account(track, is_shared, seconds, now, width=grid[1])
        if _outlasts(track, track["hidden"], minimum(HIDDEN_SECONDS, track["age"] / 2), HIDDEN_LENGTHS):
            track["state"] = COVERED if track["state"] == RESTING else LOST

    free = 0
    for seen in found:
        while free < len(tracks) and tracks[free]["sightings"]:
            free += 1
        if seen["parts"] and not seen["members"] and free < len(tracks):
            tracks[free] = zeros(1, TRACK)[0]
            templates[free] = 0
            _begin(tracks[free], seen, now)
            appearance.learn(templates[free], tracks[free], view, rate=1.0)


@kernel
def is_alone(track: np.void, tracks: Tracks, live: Indices) -> bool:
    """Whether no other real track touches it."""
    for place in live:
        other = tracks[place]
        if other["id"] and other["id"] != track["id"] and gap_between(track, other) < TOUCHING_CELLS:
            return False
    return True


@kernel
def leap(track: np.void, seen: np.void) -> None:
    """Put a track that has stalled where it is found again, at the speed that it had."""
    for axis in AXES:
        track["middle"][axis] = track["expected"][axis] = seen["middle"][axis]
        track["velocity"][axis] = track["cruise"][axis]


@kernel
def _begin(track: np.void, seen: np.void, now: float) -> None:
    for axis in AXES:
        track["middle"][axis] = track["origin"][axis] = track["first_middle"][axis] = seen["middle"][axis]
        track["size"][axis] = track["first_size"][axis] = seen["size"][axis]
    note_a_move(track, now)
    track["born_at"] = track["seen_at"] = now
    track["area"] = track["whole_area"] = seen["area"]
    track["sightings"] = 1
    track["detection"] = seen["whole"]
    seen["members"] = 1


@kernel
def _has_parted(track: np.void, found: Detections) -> bool:
    """Whether a track has turned out to be two things. One upright figure or a resting thing never does."""
    taken = 0.0
    for other in found:
        if other["whole"] != track["detection"]:
            taken += shared_area(other, track, 0.0)
    is_one_figure = track["size"][Y] > UPRIGHT * track["size"][X]
    return taken > PARTING * box_area(track) and not (is_one_figure or track["state"] == RESTING)


@kernel
def _outlasts(track: np.void, seconds: float, most_seconds: float, most_lengths: float) -> bool:
    """Whether so many `seconds` are too long, or take the track too far at its speed."""
    return bool(seconds > most_seconds or seconds * speed(track) > most_lengths * longer_side(track))


@kernel
def _miss(track: np.void, seconds: float, grid: tuple[int, ...]) -> None:
    """Let a track go on unseen, or end it."""
    track["unseen"] += seconds
    if track["state"] == RESTING:
        track["velocity"][:] = 0
        if track["unseen"] > COVERED_SECONDS:
            track["state"] = COVERED
        return
    if gap_to_the_edge(track, grid) < 1:
        track["state"] = DEPARTED
        return

    # A young track is waited for only a little longer than it has been seen.
    patience = minimum(OCCLUDED_SECONDS, track["age"] - track["unseen"] + 0.5)
    if track["has_travelled"] and speed(track) <= HALTING * longer_side(track):
        track["velocity"][:] = 0
        patience = HALTED_SECONDS
    if track["has_receded"]:
        patience = DISTANT_SECONDS
    if not is_established(track) or _outlasts(track, track["unseen"], patience, OCCLUDED_LENGTHS):
        track["state"] = LOST
