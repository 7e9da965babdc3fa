"""Which detection continues which track. The costs go to the Hungarian method."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects.appearance import Template, View, likeness
from ircur.stream.objects.confirmation import SUSPECT
from ircur.stream.objects.geometry import AXES, X, Y, box_area, gap_to_the_edge, longer_side, shared_area
from ircur.stream.objects.records import (
    ESTABLISHING_SIGHTINGS,
    RESTING,
    Detections,
    Tracks,
    is_established,
    is_lying,
    speed,
)
from ircur.stream.objects.splitting import UPRIGHT

UNMATCHED = 6.0  # A pair that cannot be has this cost.
NEWCOMER = 4.0  # A track that may be chance has this added, so that established ones go first.
LOOKS = 4.0  # Looks have this weight, where place and size have about 1.
PART_INSIDE = 0.6  # A part of an object has this share of its box within the track's, ...
PART_MARGIN = 0.2  # ... which is grown by this share on each side.
MOST_GROWTH = 1.3  # The parts may span this multiple of the track's width or height, ...
GROWTH_CELLS = 2  # ... and so many cells more.
LOOSE = 0.7  # People side by side fill less of their box than this. A vehicle fills more.
SCATTERED = 0.3  # Parts whose boxes fill less of their span than this are several things.
FIGURE_HEIGHT = 0.65  # Each of them has at least this share of that box's height.
FAST = 3.0  # At so many lengths a second nothing turns back, so what is behind a track is the next one.
FASTEST = 10.0  # Nothing large goes more lengths a second than this.
NEW_GROWTH = 2.5  # From one sighting to the next, an area may change by this factor either way.
KNOWN_GROWTH = 4.0  # That of a track that has been reported may change by this one.
# This share of its area shows. Any clear part will do for someone who may stand behind a sign.
LEAST_SHOWN = 0.2
DISTANT_GROWTH = 1.8  # The box of one that has receded may grow only by this one, ...
DISTANT_UNLIKENESS = 0.65  # ... and its looks may change by this share.
LYING_GROWTH = 1.6  # The box of a thing that lies may grow only by this one.
MOST_SWELLING = 25.0  # In place, it may grow by this one. A blob that is larger still has only covered it.
# These are for a track that leaps ahead, after the picture has frozen or frames were missing.
LEAP = 5.5  # It has this cost, so that any other match goes first.
# One that turns out not to have gone into a crowd has this one, so that it goes before a new track.
RETURN = 3.9
LONGEST_STALL = 6.0  # It may have stalled for so many seconds.
LEAPING_ERROR = 0.4  # It may miss the place that its speed gives by this share of the way.
LEAPING_GROWTH = 1.6  # Its area may differ by this factor, ...
LEAPING_LIKENESS = 0.4  # ... and its looks must agree by this share.


@kernel
def join_parts(found: Detections, tracks: Tracks, live: Indices) -> None:
    """Join the detections of an object that something thin has cut, or hides in part."""
    first_parts = np.full(len(tracks), -1, np.int64)
    for index, part in enumerate(found):
        owner = -1 if part["is_in_a_crowd"] else _owner_of(part, tracks, live)
        if owner < 0:
            continue
        if first_parts[owner] < 0:
            first_parts[owner] = index
        else:
            _join(found[first_parts[owner]], part, tracks[owner])


@kernel
def _owner_of(part: np.void, tracks: Tracks, live: Indices) -> int:
    """Return the established track whose box holds a detection best, or -1."""
    best_fit = 0.0
    owner = -1
    for place in live:
        track = tracks[place]
        if (
            is_established(track)
            and not track["has_receded"]
            and shared_area(part, track, PART_MARGIN) > PART_INSIDE * box_area(part)
        ):
            fit = shared_area(part, track, PART_MARGIN / 2) / np.sqrt(box_area(track))
            fit /= 1 + track["unseen"]
            if fit > best_fit:
                best_fit = fit
                owner = place
    return owner


@kernel
def _join(whole: np.void, part: np.void, track: np.void) -> None:
    """Add a part to the whole, unless the two are too large for the track, or are two things."""
    start = empty(2, np.float64)
    span = empty(2, np.float64)
    for axis in AXES:
        whole_half = whole["size"][axis] / 2
        part_half = part["size"][axis] / 2
        start[axis] = minimum(whole["middle"][axis] - whole_half, part["middle"][axis] - part_half)
        end = maximum(whole["middle"][axis] + whole_half, part["middle"][axis] + part_half)
        span[axis] = end - start[axis]
        if span[axis] > MOST_GROWTH * track["size"][axis] + GROWTH_CELLS:
            return
    are_two_people = span[Y] < UPRIGHT * span[X] and track["area"] < LOOSE * box_area(track)
    for each in (whole, part):
        are_two_people &= each["size"][Y] > maximum(UPRIGHT * each["size"][X], FIGURE_HEIGHT * span[Y])
    were_cut_at_a_neck = whole["blob"] == part["blob"] and span[Y] < span[X]
    is_a_figure = track["size"][Y] > UPRIGHT * track["size"][X]
    are_scattered = box_area(whole) + box_area(part) < SCATTERED * span[X] * span[Y] and not is_a_figure
    if are_two_people or were_cut_at_a_neck or (are_scattered and track["state"] != RESTING):
        return
    for axis in AXES:
        whole["middle"][axis] = start[axis] + span[axis] / 2
        whole["size"][axis] = span[axis]
    whole["area"] += part["area"]
    whole["parts"] += 1
    whole["has_legs"] |= part["has_legs"]
    part["whole"] = whole["whole"]
    part["parts"] = 0


@kernel
def costs_of(
    tracks: Tracks,
    live: Indices,
    templates: Template,
    found: Detections,
    view: View,
    seconds: float,
    now: float,
) -> Array:
    """Return live tracks × detections."""
    costs = np.full((len(live), len(found)), UNMATCHED)
    for row, place in enumerate(live):
        track = tracks[place]
        for column, seen in enumerate(found):
            if not seen["parts"]:
                continue
            distance = _distance(track, seen, seconds, view[0].shape)
            if distance >= UNMATCHED:
                if (
                    may_have_leapt(track, seen, seconds, now)
                    and likeness(templates[place], seen, view) > LEAPING_LIKENESS
                ):
                    costs[row, column] = LEAP
                elif (
                    _may_have_turned_back(track, seen)
                    and likeness(templates[place], seen, view) > LEAPING_LIKENESS
                ):
                    costs[row, column] = RETURN
            elif is_established(track):
                unlikeness = 1 - likeness(templates[place], seen, view)
                if track["has_receded"] and unlikeness > DISTANT_UNLIKENESS:
                    continue
                costs[row, column] = distance + LOOKS * unlikeness + minimum(track["unseen"], 1.0) / 4
            else:
                costs[row, column] = distance + NEWCOMER
    return costs


@kernel
def may_have_leapt(track: np.void, seen: np.void, seconds: float, now: float) -> bool:
    """Whether a detection lies where the track would be, had it gone on while the picture stalled."""
    stalled = now - track["moved_at"]
    growth = seen["area"] / track["area"]
    is_alike = 1 / LEAPING_GROWTH < growth < LEAPING_GROWTH
    if not (
        is_established(track) and is_alike and not track["unseen"] and 2 * seconds < stalled < LONGEST_STALL
    ):
        return False
    across = seen["middle"][X] - track["rest_middle"][X]
    down = seen["middle"][Y] - track["rest_middle"][Y]
    miss = np.hypot(across - stalled * track["cruise"][X], down - stalled * track["cruise"][Y])
    return bool(miss < LEAPING_ERROR * np.hypot(across, down))


@kernel
def _may_have_turned_back(track: np.void, seen: np.void) -> bool:
    """Whether a detection lies where the track was before it seemed to go into another's blob."""
    if not (
        0 < track["shared"] < LONGEST_STALL / 2
        and 1 / NEW_GROWTH < seen["area"] / track["whole_area"] < LEAPING_GROWTH
    ):
        return False
    across = seen["middle"][X] - track["alone_middle"][X]
    down = seen["middle"][Y] - track["alone_middle"][Y]
    return bool(np.hypot(across, down) < longer_side(track))


@kernel
def _distance(track: np.void, seen: np.void, seconds: float, grid: tuple[int, ...]) -> float:
    """Return 0 where the track is expected, about 1 at the end of its reach, and infinity beyond."""
    distance = 0.0
    ahead = 0.0  # This is the detection's lead along the track's course, times the track's speed.
    for axis in AXES:
        offset = seen["middle"][axis] - track["middle"][axis]
        reach = _reach(track, seen, axis, seconds)
        if abs(offset) > reach:
            return np.inf
        distance += abs(offset) / reach / 2
        ahead += offset * track["velocity"][axis]

    growth = seen["area"] / track["area"]
    is_in_place = shared_area(seen, track, 0.0) > minimum(box_area(seen), box_area(track)) / 2
    if is_lying(track) and box_area(seen) > LYING_GROWTH * box_area(track):
        return np.inf  # Someone has come up to it.
    if track["has_receded"] and box_area(seen) > DISTANT_GROWTH * box_area(track):
        return np.inf  # It has merged with others, and cannot be told from them when they part.
    # What is seen only a few times may show just a sliver when it comes in, or goes out.
    is_cut_off = (gap_to_the_edge(track, grid) if growth > 1 else gap_to_the_edge(seen, grid)) < 1
    if (
        is_cut_off
        and track["sightings"] <= ESTABLISHING_SIGHTINGS
        and ahead + speed(track) ** 2 * seconds >= 0
    ):
        return to_float(distance + minimum(abs(np.log(growth)), 2.0) / 4)
    is_a_figure = track["size"][Y] > UPRIGHT * track["size"][X]
    may_be_half_hidden = (is_a_figure or track["state"] == RESTING) and seen["contrast"] >= SUSPECT
    if seen["area"] < (0 if may_be_half_hidden else LEAST_SHOWN) * track["whole_area"]:
        return np.inf  # It has gone, and something small has come in its wake.
    is_alike = 1 / NEW_GROWTH < growth < NEW_GROWTH or (is_in_place and growth < MOST_SWELLING)
    if track["id"] and track["sightings"] > 1:
        is_alike |= 1 / KNOWN_GROWTH < growth < KNOWN_GROWTH
        length = np.sqrt(box_area(track))
        way_since_seen = speed(track) * seconds + speed(track) * track["unseen"]
        is_alike &= speed(track) < FAST * length or ahead / speed(track) + way_since_seen > -length / 3
    if not is_alike:
        return np.inf
    return to_float(distance + minimum(abs(np.log(growth)), 2.0) / 4)


@kernel
def _reach(track: np.void, seen: np.void, axis: int, seconds: float) -> float:
    """Return how many cells a detection may lie from where the track is expected, along one axis."""
    if track["sightings"] == 1:
        # Its speed is not known yet, and may be that of a car on a road.
        lengths_a_second = FASTEST if track["id"] else FAST
        return to_float(
            maximum(1.5, lengths_a_second * seconds) * (longer_side(seen) + longer_side(track)) / 2
        )
    touching = (seen["size"][axis] + track["size"][axis]) / 2
    if not track["id"]:
        # A steady course is what tells it from chance.
        return to_float(1 + speed(track) * seconds / 2 + touching / 3)
    # It may have stopped or turned, the more so the longer it has been unseen.
    horizon = seconds + minimum(track["unseen"], 1.0) / 2
    swerve = (abs(track["velocity"][axis]) + speed(track) / 3) * horizon
    return to_float(touching + (1 + minimum(swerve, touching)))
