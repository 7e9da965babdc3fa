"""Whether a track is real: it must do what this camera's false tracks have not done.

Snow and insects give tracks that are over at once, so where those are common a small track needs more
sightings. A clock, a flag or a drop on the lens gives tracks that go nowhere, so where those are common a
track must travel. One that travels teaches nothing, so no road is ever learned away.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int
from ircur.stream.foreground.labels import STEPS, UNDECIDED
from ircur.stream.frames.arrays import FloatPlane, Indices
from ircur.stream.objects.geometry import AXES, box_area, cells_of, moved
from ircur.stream.objects.motion import CAUGHT_SECONDS, FAR
from ircur.stream.objects.records import Detections, Tracks

LARGE = 0.0025  # of the frame: one sure sighting of so much is proof, and a smaller track needs up to three
SURE_LOGIT = 1.6  # the classifier's mean over a blob
KINDS_OF_FALSE_TRACK = 3
FLEETING, LINGERING, INSECTS = range(3)  # of tracks that came to nothing; the last are large
PALE, SWARMING = 120, 2.0  # the luma of one of those; and their count, less the dark ones, that means insects
BRIEF_SECONDS, SMALL = 1.0, 0.005  # a fleeting track's life; and the share of the frame that both stay under
COUNTED_SECONDS, USUAL = 20.0, 8.0  # the memory of those counts, and how many of them mean nothing
OFTEN, MOST = 4.0, 12.0  # false tracks in one place, from which it is restless; and where the count stops
RESTLESS_SHARE = 0.6  # of a track's box
GRACE_SECONDS, STIRRING = 3.0, 0.25  # after the first, a track that stirs in place counts so often a second
FADING = 0.005  # counts a second
CHANGING = 0.1  # share of a blob's cells that stir, from which it is not just something left lying
FAINT = 16  # levels of Y, U and V in all; less may be the encoder's doing, and must travel or last
LEAST_WAY = 2.0  # cells that something small must have moved, as a flaw of the picture does not
WHITE, SLENDER = 190, 0.4  # luma, and thickness over length: an insect in the camera's lamp, however large
TALL, UPRIGHT = 0.08, 1.3  # of the frame's height, and height over width: someone who stands is no fixture
SOLID = 0.3  # of its box, which such a one fills and a thread does not
TEXT_LINE = 8  # heights to each side of a small fixture, where the rest of a clock is


@kernel
def learn_from(
    track: np.void,
    is_a_part: bool,
    found: Detections,
    seconds: float,
    restless_map: FloatPlane,
    counts: Array,
) -> None:
    """Count a track that has come to nothing, or goes nowhere. `restless_map` has rows."""
    (width, height), life = track["size"], track["age"] - track["unseen"]
    is_small, is_tall = track["area"] < SMALL * restless_map.size, height > TALL * len(restless_map)
    is_changing = not track["unseen"] and found[to_int(track["detection"])]["stirring"] > CHANGING
    may_be_caught = track["has_travelled"] < FAR or box_area(track) < SMALL * restless_map.size
    if may_be_caught and is_changing and track["lingered"] > CAUGHT_SECONDS:
        track["has_travelled"] = False
    has_ended, count = 0 < track["unseen"] <= seconds and not is_a_part, 0.0
    if has_ended and life <= BRIEF_SECONDS:
        counts[FLEETING] += _is_a_streak(track) or (is_small and not track["has_travelled"])
        # Cars at a low frame rate are as brief, but some of those are dark.
        if track["area"] >= LARGE * restless_map.size and not track["has_travelled"]:
            counts[INSECTS] += 1 if track["luma"] > PALE else -3
    is_a_flaw = is_small and not (track["unseen"] or is_changing)  # or a lit window
    is_someone = is_tall and height > UPRIGHT * width and track["area"] > SOLID * box_area(track)
    if track["has_travelled"] or (track["was_left"] and is_a_flaw) or (is_someone and not is_a_flaw):
        return
    if has_ended:
        counts[LINGERING] += is_small and life > BRIEF_SECONDS
        count = life > 2.5 * seconds
    elif not track["unseen"] and life > GRACE_SECONDS:
        count = seconds * (1 if is_a_flaw else STIRRING * (is_changing or not is_tall))
    if count and track["contrast"] >= FAINT:  # a faint one is held back already
        rows, columns = cells_of(track, 2.0 + TEXT_LINE * height * (not is_tall), 2.0, restless_map.shape)
        for y in rows:
            for x in columns:
                restless_map[y, x] = minimum(restless_map[y, x] + count, MOST)


@kernel
def confirm(track: np.void, is_a_part: bool, seen: np.void, restless_map: FloatPlane, counts: Array) -> None:
    """Set `is_real`, after a sighting."""
    logit, track["contrast"] = (seen["belief"] - UNDECIDED) / STEPS, seen["contrast"]
    is_plain = track["area"] >= LARGE * restless_map.size and logit > SURE_LOGIT and not _is_a_streak(track)
    track["evidence"] += 1.0 if is_plain and not is_a_part else minimum(maximum(logit, 0.0) / 4, 0.36)
    track["was_left"] = is_a_part if track["sightings"] == 1 else track["was_left"]
    needed = 1.0 if is_plain else 1 + np.log(maximum(counts[FLEETING] / USUAL, 1.0))
    must_travel = not track["is_real"] and (
        (track["area"] < SMALL * restless_map.size and counts[LINGERING] > USUAL / 2)
        or (not is_plain and not has_stirred(track))
        or (track["contrast"] < FAINT and not (is_plain and track["age"] > BRIEF_SECONDS))
    )
    has_proof = track["has_travelled"] or not (must_travel or _is_restless(track, restless_map))
    has_proof = has_proof and (counts[INSECTS] < SWARMING or track["sightings"] >= 3)
    track["is_real"] = has_proof and (track["is_real"] or track["evidence"] >= needed)


@kernel
def has_stirred(track: np.void) -> bool:
    """From its first place, with both of its edges."""
    return moved(track, track["first_middle"], track["first_size"], -1) >= LEAST_WAY


@kernel
def _is_a_streak(track: np.void) -> bool:
    width, height = track["size"]
    return bool(track["luma"] > WHITE and track["area"] < SLENDER * (width**2 + height**2))


@kernel
def _is_restless(track: np.void, restless_map: FloatPlane) -> bool:
    (rows, columns), restless = cells_of(track, 0.0, 0.0, restless_map.shape), 0
    for y in rows:
        for x in columns:
            restless += restless_map[y, np.uintp(x)] >= OFTEN
    return restless > RESTLESS_SHARE * len(rows) * len(columns)


@kernel
def is_a_part(track: np.void, tracks: Tracks, live: Indices) -> bool:
    """Of something that travels, from which it has broken off."""
    for t in live:
        is_within = tracks[t]["has_travelled"] > 0 and tracks[t]["area"] > track["area"]
        for axis in AXES:
            is_within &= abs(tracks[t]["middle"][axis] - track["middle"][axis]) < tracks[t]["size"][axis]
        if is_within:
            return True
    return False
