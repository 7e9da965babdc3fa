"""Whether a track is real: it must do what this camera's false tracks have not done.

Snow and insects give tracks that are over at once, so where those are common a small track needs more
sightings. A clock, a flag or a drop on the lens gives tracks that go nowhere, so where those are common a
track must travel. One that travels teaches nothing, so no road is ever learned away.
"""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.foreground.features import STEPS, UNDECIDED
from ircur.stream.frames.arrays import FloatPlane, Indices
from ircur.stream.objects.records import Detections, Tracks, box_area, cells_of

LARGE = 0.0025  # of the frame: one sure sighting of so much is proof, and a smaller track needs up to three
SURE_LOGIT = 1.6  # the classifier's mean over a blob
FLEETING, LINGERING = range(2)  # the camera's counts of small tracks that came to nothing
BRIEF_SECONDS, SMALL = 1.0, 0.005  # a fleeting track's life; and the share of the frame that both stay under
COUNTED_SECONDS, USUAL = 20.0, 8.0  # the memory of those counts, and how many of them mean nothing
OFTEN, MOST = 4.0, 12.0  # false tracks in one place, from which it is restless; and where the count stops
GRACE_SECONDS, STIRRING = 3.0, 0.25  # after the first, a track that stirs in place counts so often a second
FADING = 0.005  # counts a second
CHANGING = 0.1  # share of a blob's cells that stir, from which it is not just something left lying
FAINT = 16  # levels; what stands out by less may be the encoder's doing, and must travel
LEAST_WAY = 2.0  # cells that something small must have moved, as a flaw of the picture does not
CAUGHT_SECONDS = (
    15.0  # after which something small that stirs in one place no longer counts as having travelled
)
WHITE, SLENDER = 190, 0.4  # luma, and thickness over length: an insect in the camera's lamp, however large
TALL, UPRIGHT = 0.08, 1.3  # of the frame's height, and height over width: someone who stands is no fixture
SOLID = 0.3  # of its box, which such a one fills and a thread does not
TEXT_LINE = 8  # heights to each side of a small fixture, where the rest of a clock is


@kernel
def prove(
    tracks: Tracks,
    were_live: Indices,
    live: Indices,
    found: Detections,
    seconds: float,
    places: FloatPlane,
    counts: Array,
) -> None:
    """Set `is_real`, and learn from the tracks that go nowhere. `places` has rows."""
    for kind in (FLEETING, LINGERING):
        counts[kind] *= max(0.0, 1 - seconds / COUNTED_SECONDS)
    for t in were_live:
        track = tracks[t]
        is_small, life = track["area"] < SMALL * places.size, track["age"] - track["unseen"]
        is_changing = not track["unseen"] and found[int(track["detection"])]["stirring"] > CHANGING
        if box_area(track) < SMALL * places.size and is_changing and track["lingered"] > CAUGHT_SECONDS:
            track["has_travelled"] = False
        has_ended = 0 < track["unseen"] <= seconds and not _is_a_part(track, tracks, live)
        counts[FLEETING] += (
            has_ended
            and life <= BRIEF_SECONDS
            and (_is_a_streak(track) or (is_small and not track["has_travelled"]))
        )
        is_upright = track["height"] > max(TALL * len(places), UPRIGHT * track["width"])
        if track["has_travelled"] or (is_upright and track["area"] > SOLID * box_area(track)):
            continue
        if has_ended:
            counts[LINGERING] += is_small and life > BRIEF_SECONDS
            _mark(track, 1.0 * (life > 2.5 * seconds), places)
        elif not track["unseen"] and life > GRACE_SECONDS:
            _mark(
                track,
                STIRRING * seconds * (is_small or is_changing or track["height"] < TALL * len(places)),
                places,
            )
    for t in live:
        track = tracks[t]
        if track["detection"] >= 0:
            logit = (found[int(track["detection"])]["belief"] - UNDECIDED) / STEPS
            is_plain = track["area"] >= LARGE * places.size and logit > SURE_LOGIT and not _is_a_streak(track)
            track["evidence"] += (
                1.0 if is_plain and not _is_a_part(track, tracks, live) else min(max(logit, 0.0) / 4, 0.36)
            )
            needed = 1.0 if is_plain else 1 + np.log(max(counts[FLEETING] / USUAL, 1.0))
            is_suspect = (
                track["area"] < SMALL * places.size and counts[LINGERING] > USUAL / 2 and not track["is_real"]
            )
            across = abs(track["x"] - track["first_x"]) - abs(track["width"] - track["first_width"]) / 2
            down = abs(track["y"] - track["first_y"]) - abs(track["height"] - track["first_height"]) / 2
            is_suspect |= not (is_plain or track["is_real"]) and max(across, down) < LEAST_WAY
            is_faint = found[int(track["detection"])]["contrast"] < FAINT and track["sightings"] > 1
            is_suspect |= is_faint and not track["is_real"]
            has_proof = track["has_travelled"] or not (is_suspect or _restless_share(track, places) > 0.6)
            track["is_real"] = has_proof and (track["is_real"] or track["evidence"] >= needed)


@inlined
def _is_a_streak(track: np.void) -> bool:
    return bool(
        track["luma"] > WHITE and track["area"] < SLENDER * (track["width"] ** 2 + track["height"] ** 2)
    )


@kernel
def _is_a_part(track: np.void, tracks: Tracks, live: Indices) -> bool:
    """Of something that travels, from which it broke off for a moment."""
    for t in live:
        other = tracks[t]
        across, down = (
            abs(other["x"] - track["x"]) / other["width"],
            abs(other["y"] - track["y"]) / other["height"],
        )
        if other["has_travelled"] and other["area"] > track["area"] and max(across, down) < 1:
            return True
    return False


@inlined
def _mark(track: np.void, count: float, places: FloatPlane) -> None:
    reach = TEXT_LINE * track["height"] * (track["height"] < TALL * len(places))
    left, top, right, bottom = cells_of(track, reach + 2, 2.0, places.shape)
    for y in range(top, bottom if count else top):
        for x in range(left, right):
            places[y, x] = min(places[y, x] + count, MOST)


@inlined
def _restless_share(track: np.void, places: FloatPlane) -> float:
    left, top, right, bottom = cells_of(track, 0.0, 0.0, places.shape)
    restless = 0
    for y in range(top, bottom):
        for x in range(left, right):
            restless += places[y, x] >= OFTEN
    return restless / max((right - left) * (bottom - top), 1)
