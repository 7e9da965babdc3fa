"""Bringing the tracks up to date with the detections that were assigned to them."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int, zeros
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects import appearance
from ircur.stream.objects.appearance import Template, View
from ircur.stream.objects.geometry import AXES, X, Y, box_area, longer_side, shared_area
from ircur.stream.objects.motion import PARKED_AFTER, account, correct, is_parked
from ircur.stream.objects.records import TRACK, Detections, Tracks, is_established, speed
from ircur.stream.objects.sharing import join_a_blob, share
from ircur.stream.objects.splitting import UPRIGHT

LOOK_SECONDS = 1.0  # This is the memory of a template.
OCCLUDED_SECONDS = 2.0  # A track outlives its blob for so long, ...
OCCLUDED_LENGTHS = 4.0  # ... or until it would have gone so many lengths.
PARKED_SECONDS = 600.0  # One that has parked gets so long, since its blob may have been absorbed.
HIDDEN_SECONDS = 2.5  # A track lasts for so long in a blob that an older track explains alone, ...
HIDDEN_LENGTHS = 1.5  # ... or until it has gone so many lengths.
HALTING = 0.25  # A track that vanishes at under so many lengths a second has stopped behind something.
PARTING = 0.2  # If other detections take up this share of a track's box, it has been two things.


@kernel
def follow(
    tracks: Tracks, live: Indices, templates: Template, found: Detections, view: View, seconds: float
) -> None:
    """Each live track has its `detection`, or none. A detection without a track begins one."""
    for place in live:
        track = tracks[place]
        if track["detection"] < 0 and is_established(track) and track["unseen"] < OCCLUDED_SECONDS / 2:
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
        if not is_shared:
            correct(track, seen, is_whole=_has_parted(track, found), seconds=seconds, grid=grid)
            track["hidden"] = 0
            # A young template is the mean of its sightings.
            rate = maximum(1 / (track["sightings"] + 1), minimum(seconds / LOOK_SECONDS, 0.5))
            appearance.learn(templates[place], track, view, rate)
        account(track, is_shared, seconds, width=grid[1])
        if _outlasts(track, track["hidden"], minimum(HIDDEN_SECONDS, track["age"] / 2), HIDDEN_LENGTHS):
            track["sightings"] = 0

    free = 0
    for seen in found:
        while free < len(tracks) and tracks[free]["sightings"]:
            free += 1
        if seen["parts"] and not seen["members"] and free < len(tracks):
            tracks[free] = zeros(1, TRACK)[0]
            templates[free] = 0
            _begin(tracks[free], seen)
            appearance.learn(templates[free], tracks[free], view, rate=1.0)


@kernel
def _begin(track: np.void, seen: np.void) -> None:
    for axis in AXES:
        track["middle"][axis] = track["first_middle"][axis] = track["rest_middle"][axis] = seen["middle"][
            axis
        ]
        track["size"][axis] = track["first_size"][axis] = track["rest_size"][axis] = seen["size"][axis]
    track["area"] = seen["area"]
    track["sightings"] = 1
    track["detection"] = seen["whole"]
    seen["members"] = 1


@kernel
def _has_parted(track: np.void, found: Detections) -> bool:
    """Whether a track has turned out to be two things. One upright figure or a parked thing never does."""
    taken = 0.0
    for other in found:
        if other["whole"] != track["detection"]:
            taken += shared_area(other, track, 0.0)
    is_one_figure = track["size"][Y] > UPRIGHT * track["size"][X]
    return taken > PARTING * box_area(track) and not (is_one_figure or is_parked(track))


@kernel
def _outlasts(track: np.void, seconds: float, most_seconds: float, most_lengths: float) -> bool:
    """Whether so many `seconds` are too long, or take the track too far at its speed."""
    return bool(seconds > most_seconds or seconds * speed(track) > most_lengths * longer_side(track))


@kernel
def _miss(track: np.void, seconds: float, grid: tuple[int, ...]) -> None:
    """Let a track go on unseen, or end it."""
    track["unseen"] += seconds
    if track["has_travelled"] and speed(track) <= HALTING * longer_side(track):
        track["still"] = maximum(track["still"], PARKED_AFTER)
    has_parked = is_parked(track)
    has_left_the_view = False
    for axis in AXES:
        if has_parked:
            track["velocity"][axis] = 0
        # A moving track has left with its leading edge, and a parked one only with its middle.
        extent = 0.0 if has_parked else track["size"][axis] / 2
        half_of_the_view = grid[1 - axis] / 2
        has_left_the_view |= abs(track["middle"][axis] - half_of_the_view) + extent > half_of_the_view

    # A young track is waited for only a little longer than it has been seen.
    patience = (
        PARKED_SECONDS if has_parked else minimum(OCCLUDED_SECONDS, track["age"] - track["unseen"] + 0.5)
    )
    if (
        has_left_the_view
        or not is_established(track)
        or _outlasts(track, track["unseen"], patience, OCCLUDED_LENGTHS)
    ):
        track["sightings"] = 0
