"""Track confirmation: to be real, a track must do what this camera's false tracks have not done.

Snow and insects give tracks that are over at once, so where those are common a small track needs more
sightings. A clock, a flag or a drop on the lens gives tracks that go nowhere, so where those are common a
track must travel. One that travels or lies still teaches nothing, so no road and no parcel is learned away.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float, to_int
from ircur.stream.foreground.labels import STEPS, UNDECIDED
from ircur.stream.frames.arrays import FloatPlane
from ircur.stream.objects.geometry import AXES, X, Y, box_area, cells_of, longer_side
from ircur.stream.objects.motion import CAUGHT_SECONDS, FAR, has_stirred
from ircur.stream.objects.records import ESTABLISHING_SIGHTINGS, STILL_SECONDS, Detections
from ircur.stream.objects.restless import MOST, restlessness_at

LARGE = 0.0025  # One sure sighting of this share of the frame confirms a track.
SMALL = 0.005  # Only a track under this share counts as snow or as a flaw.
SURE_LOGIT = 1.6  # A sighting is sure if the classifier's mean over its blob is above this.
MOST_EVIDENCE = 0.36  # Any other counts for at most so much, so that it takes three.
FAINT = 16  # Less contrast, in Y, U and V together, may be the encoder's doing, and must travel or stir.
PLAIN = 26  # With less, a real thing flickers in the mask too, so it makes no place restless.
SUSPECT = 45  # A shadow or a ghost that an object leaves behind has less contrast than this.
HOPPING_SECONDS = 0.35  # For so long, the pieces of a shadow may seem to travel.
VAST = 0.05  # While the light changes, a track under this share of the frame must go far.
CALM = 0.4  # A still track is calm while under this share of its cells stirs, as noise makes them.
MOST_CALM = 30.0  # It saves up at most so many seconds of that. A third of them is always enough.
LYING_SECONDS = 0.8  # A thing lies once it has been calm for this long, ...
LYING_SHARE = 0.5  # ... and for this share of its life.
LEAST_THING = 0.0008  # It has this share of the frame, or half of that if someone has put it down.
CHANGING = 0.1  # If this share of a blob's cells stirs, it is not just something left lying.

# These are the kinds of false track that are counted for the whole view.
FLEETING = 0  # It was small, and over at once.
LINGERING = 1  # It was small, and went nowhere.
INSECTS = 2  # It was large, pale, and over at once.
KINDS_OF_FALSE_TRACK = 3
BRIEF_SECONDS = 1.0  # A track with no longer a life is over at once.
COUNTED_SECONDS = 20.0  # This is the memory of those counts.
USUAL = 8.0  # So many fleeting tracks mean nothing, and nor do half as many lingering ones.
PALE = 120  # An insect in the camera's lamp is brighter than this.
STREAKING_SIGHTINGS = 7  # One that flies through the view is seen fewer times than this.
DARK_WEIGHT = 3  # A dark track cancels so many pale ones. Cars at a low frame rate are as brief.
SWARMING = 2.0  # This count of insects means that a large track, too, needs three sightings.
WHITE = 190  # A streak is brighter than this, ...
SLENDER = 0.4  # ... and its thickness is under this share of its length. It is an insect, however large.

SPRAY = 0.012  # A spray of leaves has under this share of the frame.
SWINGING = 0.5  # A track swings if it gets nowhere on a path of this share of the frame's width.
DETOUR = 2.0  # A path that is longer than the way by this factor may be a swing.
FICKLE = 0.1  # The area of leaves in the mask jumps by more than this, and that of a body by less.
STRANDED_SECONDS = 6.0  # A traveller that is so fickle and gets no further for so long has lost its object.
TICKS = 4  # What never moves, and has changed within so many times, ...
TICKING_SECONDS = 70.0  # ... once in so long or more often, is a display.

# A false track also counts on the map of restless places, since a clock or a screen seldom flips.
LEAST_FRAMES = 2.5  # A track that has ended counts there only if it lived for so many frames.
GRACE_SECONDS = 3.0  # A younger track that is still there is never counted as false.
STIRRING = 0.25  # So much is added to a place's count for each second of moving there.
REACH = 2.0  # A false track counts within so many cells of its box.
TEXT_LINE = 8  # A low one also counts within so many heights to each side, where the rest of a clock is.
TALL = 0.08  # Someone who stands has this share of the frame's height, ...
UPRIGHT = 1.3  # ... this multiple of their width, ...
SOLID = 0.3  # ... and fills this share of their box, as a thread does not. They are never a fixture.


@kernel
def kept_share(seconds: float) -> float:
    """Return the share of the counts that outlasts so many seconds."""
    return to_float(maximum(0.0, 1 - seconds / COUNTED_SECONDS))


@kernel
def learn_from(
    track: np.void,
    is_a_part: bool,
    found: Detections,
    seconds: float,
    restless_map: FloatPlane,
    counts: Array,
) -> None:
    """Count a track that has come to nothing, or goes nowhere. The map has rows."""
    cells = restless_map.size
    height = track["size"][Y]
    life = track["age"] - track["unseen"]
    is_small = track["area"] < SMALL * cells
    is_tall = height > TALL * len(restless_map)
    is_seen = not track["unseen"]
    is_changing = is_seen and found[to_int(track["detection"])]["stirring"] > CHANGING
    has_ended = 0 < track["unseen"] <= seconds and not is_a_part

    may_be_caught = not track["has_come_far"] and (
        track["has_travelled"] < FAR or box_area(track) < SMALL * cells
    )
    if may_be_caught and is_changing and track["lingered"] > CAUGHT_SECONDS:
        track["has_travelled"] = False
    is_someone = may_be_someone(track, len(restless_map))
    if track["has_travelled"] and not is_someone and _is_a_spray(track, restless_map):
        track["has_travelled"] = track["has_come_far"] = False
        for axis in AXES:
            track["origin"][axis] = track["first_middle"][axis] = track["middle"][axis]
    if has_ended and life <= BRIEF_SECONDS:
        counts[FLEETING] += _is_a_streak(track) or (is_small and not track["has_travelled"])
        if track["area"] >= LARGE * cells and not track["has_travelled"]:
            counts[INSECTS] += 1 if track["luma"] > PALE else -DARK_WEIGHT

    is_a_flaw = is_small and is_seen and not is_changing  # It may also be a lit window.
    lies = lies_calm(track, cells) and not _keeps_ticking(track)
    if track["has_travelled"] or is_a_part or lies or (is_someone and not is_a_flaw):
        return
    amount = 0.0
    if has_ended:
        counts[LINGERING] += is_small and life > BRIEF_SECONDS
        amount = 1.0 if life > LEAST_FRAMES * seconds else 0.0
    elif is_seen and life > GRACE_SECONDS:
        if is_a_flaw or _keeps_ticking(track):
            amount = seconds
        elif is_changing or not is_tall:
            amount = seconds * STIRRING
    amount = minimum(amount, 1.0)  # One frame of a time-lapse is only one sighting.
    if amount and track["contrast"] >= PLAIN:
        across = REACH if is_tall else REACH + TEXT_LINE * height
        rows, columns = cells_of(track, across=across, down=REACH, grid=restless_map.shape)
        for y in rows:
            for x in columns:
                restless_map[y, x] = minimum(restless_map[y, x] + amount, MOST)


@kernel
def is_credible(track: np.void, seen: np.void, restless_map: FloatPlane, counts: Array) -> bool:
    """Weigh a sighting of a tentative track. Returns whether that deserves a box by now."""
    cells = restless_map.size
    logit = (seen["belief"] - UNDECIDED) / STEPS
    is_plain = track["area"] >= LARGE * cells and logit > SURE_LOGIT and not _is_a_streak(track)
    track["evidence"] += 1.0 if is_plain else minimum(maximum(logit, 0.0) / 4, MOST_EVIDENCE)
    needed = 1.0 if is_plain else 1 + np.log(maximum(counts[FLEETING] / USUAL, 1.0))
    may_be_an_insect = counts[INSECTS] >= SWARMING and track["sightings"] < 3
    if track["evidence"] < needed or may_be_an_insect:
        return False
    if track["is_vouched_for"] or (lies_calm(track, cells) and track["was_carried"]):
        return True
    if may_be_leaves(track, restless_map):
        return False
    if track["has_travelled"]:
        return True

    is_among_lingerers = track["area"] < SMALL * cells and counts[LINGERING] > USUAL / 2
    may_be_a_flaw = not (is_plain or has_stirred(track) or lies_calm(track, cells))
    is_alive = is_plain and track["age"] > BRIEF_SECONDS and track["still"] < track["age"] / 2
    may_be_the_encoder = track["contrast"] < FAINT and not is_alive
    return not (is_among_lingerers or may_be_a_flaw or may_be_the_encoder)


@kernel
def may_be_leaves(track: np.void, restless_map: FloatPlane) -> bool:
    """Whether it has not yet come as far as its place asks, which is further if it is like a spray."""
    if track["has_come_far"]:
        return False
    doubt = restlessness_at(track, restless_map) + (track["area"] < SPRAY * restless_map.size)
    if track["has_travelled"] == FAR:
        return bool(doubt > 2 and not may_be_someone(track, len(restless_map)))
    return bool(doubt > 1)


@kernel
def is_its_own(track: np.void, cells: int) -> bool:
    """Whether a credible track is an object, and neither a part or a trace of one, nor the light's doing."""
    # A blob may fall apart for a frame or two.
    may_be_a_part = track["attached"] or (track["carrier"] and track["sightings"] < ESTABLISHING_SIGHTINGS)
    # A new light leaves thin fringes along strong edges, which outlast its change.
    is_a_fringe = track["began_in_doubt"] and track["area"] < SOLID * box_area(track)
    is_in_doubt = track["is_in_doubt"] or is_a_fringe
    may_be_the_light = is_in_doubt and track["has_travelled"] < FAR and track["area"] < VAST * cells

    track["is_a_trace"] = track["is_a_trace"] and track["contrast"] < SUSPECT
    has_gone_its_way = track["has_travelled"] and track["age"] > HOPPING_SECONDS
    was_left = track["carrier"] and lies_calm(track, cells)
    may_be_a_trace = track["is_a_trace"] and not (has_gone_its_way or was_left)

    has_grown = box_area(track) > 2 * track["first_size"][X] * track["first_size"][Y]
    has_come_in = has_gone_its_way or (has_grown and track["contrast"] >= SUSPECT)
    may_be_leaving = track["follows_out"] and track["age"] <= BRIEF_SECONDS and not has_come_in
    return not (may_be_a_part or may_be_the_light or may_be_a_trace or may_be_leaving)


@kernel
def is_to_be_dismissed(track: np.void, restless_map: FloatPlane) -> bool:
    """Whether a confirmed track only swings about its first place, and that has turned out to be restless."""
    cells = restless_map.size
    has_come = track["has_travelled"] >= (1 if may_be_someone(track, len(restless_map)) else FAR)
    is_a_display = may_be_a_display(track, cells) or _keeps_ticking(track)
    if has_come or (lies_calm(track, cells) and not is_a_display):
        return False
    return may_be_leaves(track, restless_map)


@kernel
def may_be_someone(track: np.void, rows: int) -> bool:
    """Whether it has the steady shape of someone who stands, in a grid of so many rows."""
    width, height = track["size"]
    is_upright = height > maximum(TALL * rows, UPRIGHT * width)
    return bool(is_upright and track["area"] > SOLID * box_area(track) and track["fickleness"] < FICKLE)


@kernel
def has_come_directly(track: np.void) -> bool:
    distance = np.hypot(track["middle"][X] - track["origin"][X], track["middle"][Y] - track["origin"][Y])
    return bool(track["has_come_far"] or track["wandered"] < DETOUR * distance)


@kernel
def has_passed(track: np.void, cells: int) -> bool:
    """Whether it has come a good way, and was seen too often for an insect."""
    is_solid = track["area"] > maximum(SLENDER * longer_side(track) ** 2 / 2, SMALL * cells)
    least_sightings = STREAKING_SIGHTINGS if track["luma"] > PALE and not is_solid else 2
    return bool(track["has_travelled"] == FAR and track["sightings"] >= least_sightings)


@kernel
def calm_after(track: np.void, seen: np.void, seconds: float) -> float:
    """Return a track's calm after a sighting. What has lain for long may be disturbed for a while."""
    most_stirring = CALM if track["still"] >= STILL_SECONDS else CHANGING
    change = seconds if seen["stirring"] < most_stirring else -seconds
    return to_float(minimum(maximum(track["calm"] + change, 0.0), MOST_CALM))


@kernel
def may_be_a_display(track: np.void, cells: int) -> bool:
    """Whether it is small and has come from nowhere, like a clock's digit, which is calm between ticks."""
    return bool(track["area"] < SMALL * cells and _is_from_nowhere(track))


@kernel
def lies_calm(track: np.void, cells: int) -> bool:
    """Whether it has lain or crept for most of its life, and is more than a digit of a clock or a flaw."""
    lies_still = track["calm"] > maximum(LYING_SECONDS, minimum(LYING_SHARE * track["age"], MOST_CALM / 3))
    least_area = LEAST_THING / 2 if track["was_carried"] else LEAST_THING
    return bool(lies_still and track["area"] >= least_area * cells and track["contrast"] >= FAINT)


@kernel
def _is_a_spray(track: np.void, restless_map: FloatPlane) -> bool:
    """Whether a traveller only swings or hops, or was left on a spray by whoever has passed the tree."""
    is_small = track["area"] < SPRAY * restless_map.size
    swings = is_small and track["wandered"] > SWINGING * restless_map.shape[1] and not track["has_come_far"]
    is_stranded = track["lingered"] > STRANDED_SECONDS and track["fickleness"] > FICKLE and not track["calm"]
    # A young track has no course yet, and hops from spray to spray.
    may_have_hopped = is_small and track["sightings"] <= 2 * ESTABLISHING_SIGHTINGS
    return bool((swings or is_stranded or may_have_hopped) and restlessness_at(track, restless_map))


@kernel
def _keeps_ticking(track: np.void) -> bool:
    """Whether it has come from nowhere and never moved, but changes within, like the bar of a clock."""
    return bool(track["ticks"] >= maximum(TICKS, track["age"] / TICKING_SECONDS) and _is_from_nowhere(track))


@kernel
def _is_from_nowhere(track: np.void) -> bool:
    return not (track["has_travelled"] or track["was_carried"] or track["is_original"])


@kernel
def _is_a_streak(track: np.void) -> bool:
    squared_diagonal = track["size"][X] ** 2 + track["size"][Y] ** 2
    return bool(track["luma"] > WHITE and track["area"] < SLENDER * squared_diagonal)
