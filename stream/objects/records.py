"""What the tracker keeps of each track, and sees of each blob. Places are in cells, and times in seconds."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, to_float
from ircur.stream.frames.arrays import Indices
from ircur.stream.objects.geometry import AXES, X, Y

ESTABLISHING_SIGHTINGS = 3  # After so many, a track's speed and looks are known.
STILL_SECONDS = 0.7  # A track that has kept still for so long is not moving.
_PAIR = np.dtype((np.float64, len(AXES)))
DETECTION = np.dtype(
    [
        ("middle", _PAIR),
        ("size", _PAIR),
        ("area", np.float64),
        ("stirring", np.float64),  # This share of its cells has changed lately.
        ("belief", np.float64),  # This is the classifier's mean over them.
        ("contrast", np.float64),  # This is their mean difference from the background.
        ("blob", np.int64),  # It was cut from this blob.
        ("whole", np.int64),  # This is its own index, or that of the first part of the same object.
        ("parts", np.int64),  # It is made of so many. This is 0 once it has been joined to another.
        ("has_legs", np.int64),  # Whether one of those parts is higher than it is wide.
        ("is_in_a_crowd", np.int64),  # Whether it is one figure of a crowd, and so no part of another.
        ("members", np.int64),  # So many tracks share it.
    ]
)
# These are the states of a track. `life.py` moves it between them.
TENTATIVE = 0  # It may be chance, and has no id.
DORMANT = 1  # It was there when the scene began, and has not moved since.
STIRRING = 2  # It moves about its first place.
TRAVELLING = 3  # It moves, and has come from elsewhere.
RESTING = 4  # Neither its outline nor anything within it has moved for a moment.
DISMISSED = 5  # It goes nowhere in a restless place. It loses its id, and is tentative again.
# Each of the following ends the track.
DEPARTED = 6  # It has left by the frame's edge.
LOST = 7  # It has vanished in mid-view, or into another.
COVERED = 8  # It has lost its blob while at rest, so it may well be there still.

# Every field is a float, so that the table of tracks is also a plain array.
TRACK = np.dtype(
    [
        ("middle", _PAIR),
        ("size", _PAIR),
        ("velocity", _PAIR),
        ("cruise", _PAIR),  # This was its velocity when it last moved.
        ("expected", _PAIR),  # This is where its middle was expected in the latest frame.
        ("alone_middle", _PAIR),  # This is where it last had a blob of its own, `shared` seconds ago.
        ("origin", _PAIR),  # This is where it was first seen.
        ("first_middle", _PAIR),  # This and the next were its box `lingered` seconds ago.
        ("first_size", _PAIR),
        ("tick_middle", _PAIR),  # This is where it was at the first of its `ticks`.
        ("rest_middle", _PAIR),  # This and the next were its box when it last moved.
        ("rest_size", _PAIR),
        ("area", np.float64),
        ("whole_area", np.float64),  # This is its area when nothing hides it.
        ("largest_area", np.float64),  # This is the most that that has been.
        ("nearest_top", np.float64),  # Its box began in this row then.
        ("luma", np.float64),
        ("contrast", np.float64),
        ("age", np.float64),
        ("unseen", np.float64),  # So long has passed since its last sighting.
        ("lingered", np.float64),
        (
            "fickleness",
            np.float64,
        ),  # Its area lately differs by this logarithm from one sighting to the next.
        ("ticks", np.float64),  # So often something has moved within it, while its outline was still.
        ("wandered", np.float64),  # This is the length of its path.
        ("still", np.float64),  # For so long nothing of it has moved.
        ("calm", np.float64),  # For so much longer it has lain or crept than it has done anything else.
        ("compared", np.float64),  # It was so long still when its inside was last looked at, or 0.
        ("born_at", np.float64),  # These three are real times, as in `Tick.elapsed`.
        ("moved_at", np.float64),
        ("seen_at", np.float64),
        ("state", np.float64),
        ("told_state", np.float64),  # This is the state that the registry knows of.
        ("has_travelled", np.float64),  # This is 0, 1, or `FAR`.
        ("has_come_far", np.float64),  # Whether it has been too far from its origin for any swinging.
        ("has_receded", np.float64),  # Whether it has gone far off, where objects overlap and look alike.
        ("is_original", np.float64),  # Whether it was there when the scene began.
        ("is_vouched_for", np.float64),  # Whether it is known to be no ghost, though it has not travelled.
        ("is_a_trace", np.float64),  # Whether it began where an object had been, and has been faint since.
        ("is_a_blur", np.float64),  # Whether it was only the ground out of focus, when it last moved.
        ("began_at_the_edge", np.float64),  # Whether it touched the frame's edge when it was first seen.
        ("follows_out", np.float64),  # Whether it began at the frame's edge, just where an object has left.
        ("is_in_doubt", np.float64),  # Whether the light has been changing ever since it began.
        ("began_in_doubt", np.float64),  # Whether it was changing when it began.
        ("attached", np.float64),  # It began beside another, and counts as a part of that for so long yet.
        ("carrier", np.float64),  # This is the id of that other, or 0.
        ("was_carried", np.float64),  # Whether that other had come from elsewhere.
        ("is_credible", np.float64),  # Whether it deserves a box, as a part of an object does too.
        ("id", np.float64),  # This is 0 while it is tentative.
        ("sightings", np.float64),  # This is 0 in a free place of the table.
        ("shared", np.float64),
        ("hidden", np.float64),  # For so long it has added nothing to a blob that it shares.
        ("evidence", np.float64),  # That it is real counts in sure sightings of something large.
        ("detection", np.float64),  # This is its detection's index in the latest frame, or -1.
    ]
)
# This is the part of a track or a detection that `geometry.py` needs.
BOX = np.dtype([("middle", _PAIR), ("size", _PAIR)])
Boxes = NDArray[np.void]
Detections = NDArray[np.void]
Tracks = NDArray[np.void]


@inlined
def is_established(track: np.void) -> bool:
    may_be_real = track["id"] or (track["is_credible"] and not track["attached"])
    return bool(may_be_real and track["sightings"] >= ESTABLISHING_SIGHTINGS)


@kernel
def speed(track: np.void) -> float:
    """Return it in cells a second."""
    return to_float(np.hypot(track["velocity"][X], track["velocity"][Y]))


@inlined
def has_ended(track: np.void) -> bool:
    return bool(track["state"] >= DEPARTED)


@inlined
def is_lying(track: np.void) -> bool:
    """Whether it rests where it has appeared, as a thing does that someone has put down."""
    return bool(track["state"] == RESTING and not track["has_travelled"])


@inlined
def is_shown(track: np.void) -> bool:
    """Whether it is real, and was seen in the latest frame."""
    return bool(track["sightings"] and track["id"] and track["detection"] >= 0)


@kernel
def in_use(tracks: Tracks) -> Indices:
    """Return the places in the table that hold a track."""
    live = empty(len(tracks), np.int64)
    count = 0
    for place in range(len(tracks)):
        if tracks[place]["sightings"] > 0:
            live[count] = place
            count += 1
    return live[:count]
