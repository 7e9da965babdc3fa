"""The life cycle of a track. The states are in `records.py`, and the registry hears of each change.

tentative ──▶ dormant, stirring or travelling ⇄ resting ──▶ departed, lost or covered
    ▲                     └──▶ dismissed ─┐
    └─────────────────────────────────────┘
"""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, to_int
from ircur.stream.frames.arrays import CellMask, FloatPlane, Indices, Planes
from ircur.stream.objects import attachment, confirmation
from ircur.stream.objects.appearance import View
from ircur.stream.objects.blurs import differ_in_focus
from ircur.stream.objects.following import is_alone
from ircur.stream.objects.geometry import AXES, X, Y, cells_of
from ircur.stream.objects.inner_motion import look_inside
from ircur.stream.objects.motion import has_stirred
from ircur.stream.objects.records import (
    BOX,
    DISMISSED,
    DORMANT,
    RESTING,
    STIRRING,
    TENTATIVE,
    TRACK,
    TRAVELLING,
    Boxes,
    Detections,
    Tracks,
    has_ended,
)

REST_SECONDS = 1.5  # A track rests once it has been still for so long.
YOUNG_SECONDS = 10.0  # By this age, something that has begun in pieces is whole.
SETTLING_SECONDS = 1.0  # For so long, an outline may change as the mask fills in, which is no motion.


NO_BOXES: Boxes = np.zeros(0, BOX)


class Circumstances(NamedTuple):
    """What a change in this frame may be, instead of something new."""

    remembered: Boxes = NO_BOXES  # These objects lie in the background.
    is_a_new_scene: bool = False
    is_light_changing: bool = False


@kernel
def move_on(
    tracks: Tracks,
    live: Indices,
    found: Detections,
    view: View,
    lumas: attachment.Lumas,
    copies: Planes,
    circumstances: Circumstances,
    restless_map: FloatPlane,
    counts: Array,
    seconds: float,
    now: float,
    last_id: int,
) -> int:
    """Give each track its state after this frame, and each newly confirmed one an id. Returns the last id."""
    for place in live:
        track = tracks[place]
        if track["id"] and track["age"] < YOUNG_SECONDS:
            _pass_the_id_on(track, tracks, live)
    for place in live:
        track = tracks[place]
        if has_ended(track) or track["detection"] < 0:
            continue
        seen = found[to_int(track["detection"])]
        track["contrast"] = seen["contrast"]
        track["calm"] = confirmation.calm_after(track, seen, seconds)
        if not track["id"]:
            attachment.review(track, tracks, live, found, lumas, seconds)
            track["is_credible"] = confirmation.is_credible(track, seen, restless_map, counts)
            if track["is_credible"] and _is_only_a_blur(track, view[0], lumas):
                track["is_credible"] = False
            if not (track["is_credible"] and confirmation.is_its_own(track, restless_map.size)):
                continue
            if attachment.is_on_a_remembered_object(track, circumstances.remembered):
                continue
            last_id += 1
            track["id"] = last_id
        elif confirmation.is_to_be_dismissed(track, restless_map):
            track["state"] = DISMISSED
            track["is_credible"] = track["is_vouched_for"] = False
            continue
        if seen["members"] == 1 and track["still"] > 0 and is_alone(track, tracks, live):
            look_inside(track, view, copies, circumstances.is_light_changing, now)
            if not track["still"]:
                _count_a_tick(track)
            has_ticked = not track["still"] and seen["stirring"] > confirmation.CHANGING
            if has_ticked and confirmation.may_be_a_display(track, restless_map.size):
                track["calm"] = 0
        _let_settle(track)
        track["state"] = _state_of(track)
    return last_id


@kernel
def take_transitions(tracks: Tracks, live: Indices) -> Tracks:
    """Return a copy of each track that the registry must hear of, and free those that have ended."""
    changed = empty(len(live), TRACK)
    count = 0
    for place in live:
        track = tracks[place]
        if track["id"] and track["state"] != track["told_state"]:
            changed[count] = track
            count += 1
        if track["state"] == DISMISSED:
            track["state"] = TENTATIVE
            track["id"] = 0
        track["told_state"] = track["state"]
        if has_ended(track):
            track["sightings"] = 0
    return changed[:count]


@kernel
def _is_only_a_blur(track: np.void, mask: CellMask, lumas: attachment.Lumas) -> bool:
    """What has come from elsewhere is none. What keeps still need not be looked at again."""
    if track["has_travelled"] or track["was_carried"]:
        return False
    if not (track["is_a_blur"] and track["still"] > SETTLING_SECONDS):
        rows, columns = cells_of(track, across=0.0, down=0.0, grid=mask.shape)
        box = columns.start, rows.start, columns.stop, rows.stop
        track["is_a_blur"] = differ_in_focus(lumas.frame, lumas.background, mask, box, track["contrast"])
    return bool(track["is_a_blur"])


@kernel
def _count_a_tick(track: np.void) -> None:
    """What creeps changes within too, so the count begins again once the track has shifted by a cell."""
    across = track["middle"][X] - track["tick_middle"][X]
    down = track["middle"][Y] - track["tick_middle"][Y]
    if np.hypot(across, down) > 1:
        track["ticks"] = 0
        for axis in AXES:
            track["tick_middle"][axis] = track["middle"][axis]
    track["ticks"] += 1


@kernel
def _let_settle(track: np.void) -> None:
    """What hindsight has shown to lie there from the start takes its place from the first frames."""
    if track["is_original"] and track["age"] < SETTLING_SECONDS < track["calm"]:
        for axis in AXES:
            track["first_middle"][axis] = track["middle"][axis]
            track["first_size"][axis] = track["size"][axis]


@kernel
def _state_of(track: np.void) -> int:
    if track["still"] >= REST_SECONDS:
        return RESTING
    has_moved = has_stirred(track) or track["moved_at"] > track["born_at"] + SETTLING_SECONDS
    if track["is_original"] and track["state"] <= DORMANT and not has_moved:
        return DORMANT
    return TRAVELLING if track["has_travelled"] else STIRRING


@kernel
def _pass_the_id_on(track: np.void, tracks: Tracks, live: Indices) -> None:
    """The first piece of something may turn out to be its ghost, or may merge with a larger piece."""
    place = attachment.heir_of(track, tracks, live)
    if place < 0:
        return
    heir = tracks[place]
    heir["id"] = track["id"]
    heir["state"] = STIRRING
    heir["attached"] = 0
    heir["carrier"] = 0
    track["id"] = 0
    track["told_state"] = TENTATIVE
    track["attached"] = attachment.PARTING_SECONDS
    track["carrier"] = heir["id"]
    if not has_ended(track):
        track["state"] = TENTATIVE
