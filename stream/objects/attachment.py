"""Tracks that begin beside another, and may be only a part of it: a tail, a foot, or a bag in a hand.

Such a track stays tentative until it has shown that it is a thing of its own. It does so by going its own way, or
by staying behind when the other goes, which is then its carrier.
"""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects.geometry import AXES, gap_between, gap_to_the_edge, longer_side
from ircur.stream.objects.motion import FAR
from ircur.stream.objects.records import Boxes, Tracks, has_ended

LIMB = 2.5  # A limb has at most the area of its body, divided by this, ...
LIMB_REACH = 0.15  # ... and lies within this share of the body's length.
TIP = 10.0  # The tip of something too thin to see is smaller than its body by this factor, ...
TIP_AREA = 0.001  # ... has at most this share of the frame, ...
TIP_REACH = 1.2  # ... and lies within so many of the body's lengths.
# What starts to move out of the background shows in pieces, which begin within so long, ...
TWIN_SECONDS = 0.5
TWIN_REACH = 2.0  # ... and within so many lengths of one another.
OUTGROWN = 1.5  # The id goes to a piece that is larger by this factor.
WAKING_SECONDS = 1.5  # A track that begins on a remembered object may be that one for so long.


@kernel
def review(track: np.void, tracks: Tracks, live: Indices, grid: tuple[int, ...]) -> None:
    """Attach a new track to what it begins beside, or release a tentative one that has got away."""
    is_new = track["sightings"] == 1
    if not (is_new or track["is_attached"]):
        return
    track["is_attached"] = False
    for place in live:
        other = tracks[place]
        if not other["id"] or has_ended(other):
            continue
        is_touching = gap_between(track, other) < LIMB_REACH * longer_side(other)
        is_a_limb = is_touching and other["area"] > LIMB * track["area"]
        if is_a_limb:
            # The way that it is carried is not its own.
            track["has_travelled"] = 0
            for axis in AXES:
                track["first_middle"][axis] = track["middle"][axis]
        if is_a_limb or _is_a_tip_or_a_piece(track, other, grid):
            track["is_attached"] = True
            track["carrier"] = other["id"]
        elif is_new and is_touching and not track["carrier"]:
            track["carrier"] = other["id"]


@kernel
def is_on_a_remembered_object(track: np.void, remembered: Boxes) -> bool:
    """Whether it may be the first motion of something in the background, which has an id already."""
    if track["age"] > WAKING_SECONDS or track["has_travelled"]:
        return False
    is_near = False
    for box in remembered:
        is_near |= gap_between(track, box) < 2
    return is_near


@kernel
def heir_of(track: np.void, tracks: Tracks, live: Indices) -> int:
    """Return the place of the twin that has outlasted or outgrown a young track, or -1."""
    heir = -1
    least_area = OUTGROWN * track["area"] if track["detection"] >= 0 and not has_ended(track) else 0.0
    for place in live:
        other = tracks[place]
        is_a_twin = other["is_attached"] and other["carrier"] == track["id"] and _are_twins(other, track)
        if is_a_twin and not has_ended(other) and other["area"] > least_area:
            heir = place
            least_area = other["area"]
    return heir


@kernel
def _are_twins(track: np.void, other: np.void) -> bool:
    return bool(abs(track["born_at"] - other["born_at"]) <= TWIN_SECONDS and not track["is_original"])


@kernel
def _is_a_tip_or_a_piece(track: np.void, other: np.void, grid: tuple[int, ...]) -> bool:
    gap = gap_between(track, other)
    length = longer_side(other)
    is_tiny = track["area"] < TIP_AREA * grid[0] * grid[1] and other["area"] > TIP * track["area"]
    is_a_tip = is_tiny and gap < TIP_REACH * length
    is_in_mid_view = gap_to_the_edge(track, grid) > 1 and gap_to_the_edge(other, grid) > 1
    is_a_piece = (
        is_in_mid_view and _are_twins(track, other) and gap < TWIN_REACH * maximum(length, longer_side(track))
    )
    return bool((is_a_tip or is_a_piece) and track["has_travelled"] < FAR)
